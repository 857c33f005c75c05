"""A system in floating point: values, gradients, and how far a point is from being wanted."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from sosproof import limits
from sosproof.search.counterexample.system import Point, PolySystem, approximate, normalised

Array: TypeAlias = NDArray[np.float64]
_Step = TypeVar("_Step")

FEASIBLE = 1e-7  # the relative violation of a constraint that is put down to the optimiser
NOISE = 1e-11  # the relative size of an objective whose sign floats cannot be trusted with


class Values(NamedTuple):
    """Row 0 is the objective, and the constraints follow."""

    values: Array
    jacobian: Array
    magnitudes: Array  # the Euclidean norm of each row's terms
    magnitude_gradient: Array  # for the objective


class FloatSystem:
    """The polynomials of a system, scaled to coefficients of at most 1, in its used variables."""

    def __init__(self, system: PolySystem) -> None:
        self.system, self.used = system, system.used
        self.polys = [normalised(system.objective), *(c.poly for c in system.constraints)]
        self.kinds = np.array(["", *(c.kind for c in system.constraints)])
        self.size = size = len(self.used)
        monomials = [[int(m[k]) for k in self.used] for p in self.polys for m in p.monoms()]
        exponents = np.array(monomials, dtype=np.intp).reshape(len(monomials), size)
        self.terms = len(exponents)
        limits.spend(200 + 40 * len(self.polys) + self.terms * (4 + size // 2))
        self._rows = np.repeat(np.arange(len(self.polys)), [len(p) for p in self.polys])
        coefficients = np.array([approximate(c) for p in self.polys for c in p.coeffs()])
        self._powers = np.arange(exponents.max(initial=0) + 1)

        # The terms of the derivatives are evaluated along with the terms themselves.
        self._parents, self._wrt = np.nonzero(exponents)
        lowered = exponents[self._parents]
        lowered[np.arange(len(lowered)), self._wrt] -= 1
        slopes = coefficients[self._parents] * exponents[self._parents, self._wrt]
        self._coefficients = np.concatenate([coefficients, slopes])
        self._cells = self._rows[self._parents] * size + self._wrt
        self._of_objective = int(np.count_nonzero(self._rows[self._parents] == 0))
        every = np.vstack([exponents, lowered])
        width = int(np.count_nonzero(every, axis=1).max(initial=0))
        support = np.argsort(every == 0, axis=1, kind="stable")[:, :width]
        self._factors = (support * len(self._powers) + np.take_along_axis(every, support, 1)).T

        degrees = [set(exponents[self._rows == r].sum(axis=1)) for r in range(len(self.polys))]
        self.degree = int(max(degrees[0], default=0))
        self.is_homogeneous = all(len(d) <= 1 for d in degrees)
        self.lower, self.upper = np.full(size, -np.inf), np.full(size, np.inf)
        self.is_bound = np.zeros(len(self.polys), dtype=bool)
        for r in np.flatnonzero((self.kinds == ">=") | (self.kinds == ">")):
            mine = self._rows == r
            if exponents[mine].sum() == 1 and coefficients[mine][0] != 0:
                self._bound(int(exponents[mine].sum(axis=0).argmax()), *coefficients[mine])
                self.is_bound[r] = True

    def _bound(self, k: int, slope: float, constant: float = 0.0) -> None:
        if slope > 0:
            self.lower[k] = max(self.lower[k], -constant / slope)
        else:
            self.upper[k] = min(self.upper[k], -constant / slope)

    def coordinates(self, point: Point) -> Array:
        return np.array([approximate(point[k]) for k in self.used])

    def at(self, x: Array) -> Values:
        rows, size, mine = len(self.polys), self.size, self._of_objective
        limits.spend(60 + self._factors.size // 100)
        table = (x[:, None] ** self._powers).ravel()
        every = self._coefficients * table[self._factors].prod(axis=0)
        terms, slopes = every[: self.terms], every[self.terms :]
        magnitudes = np.sqrt(_totals(self._rows, terms * terms, rows)) + 1e-150
        pull = _totals(self._wrt[:mine], slopes[:mine] * terms[self._parents[:mine]], size)
        jacobian = _totals(self._cells, slopes, rows * size).reshape(rows, size)
        return Values(_totals(self._rows, terms, rows), jacobian, magnitudes, pull / magnitudes[0])

    def at_each(self, points: Array) -> tuple[Array, Array]:
        """The values of the rows and the total size of their terms, with a column to a point."""
        limits.spend(150 + len(self._factors) * self.terms * len(points) // 300)
        table = np.ones((self.size, len(self._powers), len(points)))
        for power in self._powers[1:]:
            table[:, power] = table[:, power - 1] * points.T
        flat = table.reshape(-1, len(points))
        terms = np.repeat(self._coefficients[: self.terms, None], len(points), axis=1)
        for factor in self._factors[:, : self.terms]:
            terms *= flat[factor]
        values, magnitudes = np.zeros((2, len(self.polys), len(points)))
        rows, starts = np.unique(self._rows, return_index=True)
        values[rows] = np.add.reduceat(terms, starts)
        magnitudes[rows] = np.add.reduceat(np.abs(terms), starts)
        return values, magnitudes + 1e-300

    def shortfalls(self, relative: Array) -> Array:
        """By how much each row, given relative to its size, misses its closed constraint."""
        kinds = self.kinds if relative.ndim == 1 else self.kinds[:, None]
        below = np.where((kinds == ">=") | (kinds == ">"), np.maximum(-relative, 0), 0)
        return np.where(kinds == "==", np.abs(relative), below)

    def relative(self, x: Array) -> Array:
        """Each row at x, as a fraction of what its terms and small changes in x can amount to."""
        values, jacobian, magnitudes, _ = self.at(x)
        reach = max(1e-3, float(np.abs(x).max(initial=0))) * 1e-2
        sizes = magnitudes + reach * np.abs(jacobian).sum(axis=1) + 1e-6 * (self.kinds != "")
        return np.asarray(values / sizes)


def _totals(groups: NDArray[np.intp], weights: Array, count: int) -> Array:
    return np.bincount(groups, weights, count).astype(np.float64, copy=False)


def quietly(steps: Iterator[_Step]) -> Iterator[_Step]:
    """Far-away trial points overflow floats, which only means that they are passed over."""
    while True:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            taken = list(islice(steps, 1))
        if not taken:
            return
        yield taken[0]
