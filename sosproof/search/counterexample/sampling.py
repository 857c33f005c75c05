"""An evolutionary search over corners, small rationals, ties, zeros and all scales."""

from __future__ import annotations

from collections.abc import Generator

import numpy as np

from sosproof import limits
from sosproof.exact.polynomials import variables
from sosproof.search.counterexample.floats import NOISE, Array, FloatSystem
from sosproof.search.counterexample.system import approximate, univariate

_ENUMERATED = 20_000_000  # terms evaluated in an enumeration
_SIMPLE = np.array([0, 0, 0, 1, 1, 1, 1, -1, -1, 2, 2, -2, 3, -3, 4, 1 / 2, -1 / 2, 1 / 3, 3 / 2])


class Sampler:
    """An evolving population of points within the bounds and finite ranges of the variables."""

    def __init__(self, floats: FloatSystem, rng: np.random.Generator) -> None:
        self._floats, self._rng = floats, rng
        self._count = int(np.clip(200_000 // (floats.terms + 1), 16, 256))
        self._roots: dict[int, Array] = {}
        for poly in floats.system.equalities:
            used = variables(poly)
            if len(used) == 1:
                roots = [approximate(root) for root, _ in univariate(poly, used[0]).roots()]
                if roots:
                    self._roots[floats.used.index(used[0])] = np.array(roots)
        self.is_discrete = len(self._roots) == floats.size
        self._elite = np.empty((0, floats.size))
        self._generation = 0

    def fresh(self, count: int, generic: bool = False) -> Array:
        """Random points. Generic ones avoid the zeros and ties at which gradients vanish."""
        rng, shape = self._rng, (count, self._floats.size)
        limits.spend(300 + count * (2 + self._floats.size // 3))
        lower, upper = self._floats.lower, self._floats.upper
        spread = rng.choice([0, 0, 0, 0.5, 1, 3], (count, 1))
        scale = rng.choice([0, 0, 0, 0, 1, 2, 5, 15], (count, 1)) * rng.normal(size=(count, 1))
        x = rng.normal(size=shape) * np.exp(scale + spread * rng.normal(size=shape))
        evenness = rng.choice([0.3, 1.0], (count, 1))
        fraction = rng.beta(evenness, evenness, shape)
        if not generic:
            simple = rng.random(shape) < rng.choice([0, 0.5, 1, 1, 1], (count, 1))
            x = np.where(simple, rng.choice(_SIMPLE, shape), x)
            fraction = np.where(simple, rng.choice([0, 0, 0.5, 1, 1], shape), fraction)
            tied = rng.random(shape) < rng.choice([0, 0, 0.5, 0.9], (count, 1))
            x = np.where(tied, np.take_along_axis(x, rng.integers(shape[1], size=(count, 1)), 1), x)
        boxed = np.isfinite(lower) & np.isfinite(upper)
        x = np.where(x < lower, lower + np.abs(x), np.where(x > upper, upper - np.abs(x), x))
        spanned = boxed & ((x < lower) | (x > upper) | (rng.random((count, 1)) < 0.7))
        x = np.where(spanned, lower + fraction * (upper - lower), x)
        for k, roots in self._roots.items():
            bias = rng.dirichlet(np.ones(len(roots)), count).cumsum(axis=1)[:, :-1]
            x[:, k] = roots[(rng.random((count, 1)) > bias).sum(axis=1)]
        return np.asarray(x)

    def generation(self) -> Array:
        """Breed once, and return the few points that look like solutions."""
        rng, points = self._rng, self.fresh(self._count)
        self._generation += 1
        if self._generation % 40 == 0:
            self._elite = self._elite[:0]
        if len(self._elite):
            parents = self._elite[rng.integers(len(self._elite), size=len(points))]
            rate = rng.choice([1, 2, 3, points.shape[1]], (len(points), 1)) / points.shape[1]
            points = np.where(rng.random(points.shape) < rate, points, parents)
        points = np.unique(np.vstack([self._elite, points]), axis=0)
        values, magnitudes = self._floats.at_each(points)
        relative = np.nan_to_num(values / magnitudes, nan=-1.0)
        relative[0, ~np.isfinite(magnitudes[0])] = 1
        miss = self._misses(values, magnitudes).sum(axis=0)
        by_value = self.is_discrete or self._generation // 40 % 2
        order = np.lexsort((rng.random(len(points)), values[0] if by_value else relative[0], miss))
        self._elite = points[order[:24]]
        wanted = (miss == 0) & (relative[0] <= NOISE)
        doubtful = relative[0, wanted] >= -NOISE
        order = np.lexsort((np.abs(points[wanted]).sum(axis=1), doubtful))
        return np.asarray(points[wanted][order[:4]])

    def enumerated(self) -> Generator[None, None, Array]:
        """The best points when all ranges are finite: of all points, unless there are too many.

        Variables are set one at a time, and a constraint prunes as soon as its last one is set.
        """
        floats = self._floats
        last = np.array([max(variables(poly), default=-1) for poly in floats.polys])
        widest = max(8, _ENUMERATED // (floats.terms + floats.size) // floats.size)
        points = np.zeros((1, floats.size))
        for k, roots in sorted(self._roots.items()):
            points = np.repeat(self._rng.permutation(points)[:widest], len(roots), axis=0)
            points[:, k] = np.resize(roots, len(points))
            values, magnitudes = floats.at_each(points)
            kept = ~self._misses(values, magnitudes)[last == floats.used[k]].any(axis=0)
            points, objective = points[kept], values[0, kept]
            if not len(points):
                break
            yield None
        return points[np.argsort(objective)[:4]]

    def _misses(self, values: Array, magnitudes: Array) -> Array:
        """By how much each point misses each constraint, with rounding errors forgiven."""
        kinds = self._floats.kinds[:, None]
        shortfalls = self._floats.shortfalls(np.nan_to_num(values / magnitudes, nan=-1.0))
        on_edge = ((kinds == ">") | (kinds == "!=")) & (values == 0)
        return np.where(shortfalls > NOISE, shortfalls, on_edge)

    def best(self) -> Array:
        """The best point of the last generation."""
        return np.asarray(self._elite[0])

    def start(self) -> Array:
        """A point to descend from: a fresh one, the best of some fresh ones, or near a good one."""
        rng = self._rng
        choice = rng.random()
        if choice < 0.25 and len(self._elite):
            x = self._elite[rng.integers(len(self._elite))]
            x = x + 0.03 * rng.normal(size=len(x)) * (np.abs(x) + 0.1 * np.abs(x).max())
            return np.asarray(np.clip(x, self._floats.lower, self._floats.upper))
        points = self.fresh(1 if choice > 0.6 else 16, generic=True)
        values, magnitudes = self._floats.at_each(points)
        relative = np.nan_to_num(values / magnitudes, nan=1.0)
        merit = relative[0] + 2 * self._floats.shortfalls(relative).sum(axis=0)
        return np.asarray(points[merit.argmin()])
