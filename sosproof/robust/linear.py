"""The linear engine: a moment relaxation that is linear in each w_i, of a size independent of n.

It is weaker than the paper's degree-12 program, and the paper's theorems do not speak of it.

Let mu and c = x' - mu have weight 1 and Sigma weight 2. The unknowns are linear functionals on the
monomials of weight at most 4. R, on (c, mu, Sigma), stands for E_i pE[(1 - w_i) .] / eps, and on
(mu, Sigma) alone it is the pE itself. W_g, on (mu, Sigma), stands for pE[w_i .] at every point i of
the group g. Tying the points of a group restricts the feasible set, which keeps it sound.
"""

from __future__ import annotations

import time
from collections.abc import Iterable, Sequence
from itertools import combinations, combinations_with_replacement, product
from math import comb

import numpy as np
from scipy import sparse

from sosproof import limits, sdp
from sosproof.errors import SolverError
from sosproof.robust.kurtosis import pairs, sandwich, vanishing_grams
from sosproof.robust.program import (
    Array,
    Gaussian,
    Objective,
    Residuals,
    RobustProgram,
    Rows,
    Stage,
    Undecided,
)
from sosproof.sdp.problem import Sparse

MultiIndex = tuple[int, ...]  # sorted variables: first the d of c, then the d of mu, then Sigma

_GROUPS = (24, 72)
_TOLERANCE = 1e-4
_ITERATIONS = 4000


def solve(
    points: Array, guide: Stage, program: RobustProgram, objective: Objective, end: float
) -> Stage | None:
    """Solve with few groups, then with more. None means that no solution was found.

    The data are whitened by the witness `guide`. `end` is on the monotonic clock.
    """
    d = points.shape[1]
    entries = 2 * _GROUPS[-1] * (1 + d + d * (d + 1)) ** 2
    what = f"the linear relaxation of {d} columns (the witness engine needs far less)"
    limits.require("sdp_megabytes", entries * 1000 // 10**6, what)
    white = guide.fit.clipped(points)
    for count in _GROUPS:
        relaxation = _Relaxation(white, group(white, guide.outliers, count), program, guide.fit)
        problem, seconds = relaxation.problem(objective), end - time.monotonic()
        found = sdp.solve(
            problem, "scs", tolerance=_TOLERANCE, iterations=_ITERATIONS, time_limit=seconds
        )
        if found.status == "time_limit":
            raise SolverError("the linear engine reached the time limit; raise the timeout")
        if found.usable:
            residuals = Residuals(
                float(np.abs(found.s[: problem.cone.free]).max()),
                max(0.0, -problem.cone.least_eigenvalue(found.s)),
            )
            fit = guide.fit.compose(*relaxation.moments(found.y))
            return Stage("linear", program, fit, guide.outliers, residuals)
        if count >= len(points):
            break
    if found.status == "failed":
        raise Undecided(f"SCS ended without an answer ({found.message})")
    return None


def group(white: Array, suspects: Rows, count: int) -> Rows:
    """Farthest-point clustering, coarse at the centre and fine in the tails, suspects apart."""
    radius = np.maximum(np.linalg.norm(white, axis=1, keepdims=True), 1e-12)
    damped = np.minimum(radius, 4 + np.log1p(np.log(np.maximum(radius / 4, 1))))
    places = white / radius * damped**2
    suspect = np.isin(np.arange(len(white)), suspects)
    labels, first = np.zeros(len(white), dtype=np.intp), 0
    for rows, share in ((np.flatnonzero(~suspect), count), (np.flatnonzero(suspect), count // 6)):
        nearest = np.full(len(rows), np.inf)
        for label in range(first, first + min(share, len(rows))):
            centre = np.argmax(nearest) if label > first else np.argmin(radius[rows])
            distances = np.linalg.norm(places[rows] - places[rows[centre]], axis=1)
            labels[rows[distances < nearest]] = label
            nearest = np.minimum(nearest, distances)
        first += share
    return np.unique(labels, return_inverse=True)[1]


class _Relaxation:
    """Builds linear forms in the unknowns, each a row of a sparse matrix.

    The unknowns are the moments of R, then those of each W_g, then the free part of (4).
    """

    def __init__(self, white: Array, labels: Rows, program: RobustProgram, fit: Gaussian) -> None:
        n, self.d = white.shape
        self.program, self.eps = program, program.budget / n
        self.unit, self.trace_weights = program.unit(fit), fit.trace_weights
        self.pairs = list(combinations_with_replacement(range(self.d), 2))
        self.r_index = {m: k for k, m in enumerate(self.monomials(4, with_c=True))}
        self.w_index = {m: k for k, m in enumerate(self.monomials(4))}
        sizes = np.bincount(labels)
        # W_g is stored in units of `scales`: without them, far points wreck the conditioning.
        lengths = np.bincount(labels, np.sum(white**2, axis=1)) / sizes
        self.scales = np.maximum(1, lengths / (self.d + 8)) ** -2.0
        self.power_sums = {
            m: np.bincount(labels, white[:, list(m)].prod(axis=1)) * self.scales / n
            for degree in range(5)
            for m in combinations_with_replacement(range(self.d), degree)
        }
        self.starts = len(self.r_index) + len(self.w_index) * np.arange(len(sizes))
        self.grams = vanishing_grams(self.d if program.algorithm == 1 else 1)
        self.width = self.starts[-1] + len(self.w_index) + len(self.grams)

    def monomials(self, weight: int, with_c: bool = False) -> list[MultiIndex]:
        light = range(0 if with_c else self.d, 2 * self.d)
        heavy = range(2 * self.d, 2 * self.d + comb(self.d + 1, 2))
        return [
            first + second
            for count in range(weight // 2 + 1)
            for second in combinations_with_replacement(heavy, count)
            for degree in range(weight - 2 * count + 1)
            for first in combinations_with_replacement(light, degree)
        ]

    def sigma(self, a: int, b: int) -> MultiIndex:
        return (2 * self.d + self.pairs.index((min(a, b), max(a, b))),)

    def r(self, monomials: Iterable[MultiIndex]) -> Sparse:
        return self._picks([self.r_index[tuple(sorted(m))] for m in monomials])

    def average(self, monomials: Sequence[MultiIndex]) -> Sparse:
        """E_i pE[m], with x'_i - mu for c: that is y_i - mu under W, and c under R."""
        rows, columns, values = [], [], []
        for row, monomial in enumerate(monomials):
            c, rest = (
                sorted(v for v in monomial if v < self.d),
                [v for v in monomial if v >= self.d],
            )
            for count in range(len(c) + 1):
                for chosen in combinations(range(len(c)), count):
                    mu = [v + self.d for k, v in enumerate(c) if k not in chosen]
                    rows.append(row)
                    columns.append(self.w_index[tuple(sorted(mu + rest))])
                    values.append((-1) ** len(mu) * self.power_sums[tuple(c[k] for k in chosen)])
        places = np.repeat(rows, len(self.starts)), np.add.outer(columns, self.starts).ravel()
        kept = sparse.csr_array((np.ravel(values), places), shape=(len(monomials), self.width))
        return kept + self.eps * self.r(monomials)

    def problem(self, objective: Objective) -> sdp.ConicProgram:
        equalities, blocks = self._links(), [*self._moment_matrices(), *self._fourth_moments()]
        forms = sparse.vstack([self.r([()]), equalities, *blocks])
        sides = tuple(round(block.shape[0] ** 0.5) for block in blocks)
        constants = np.zeros(forms.shape[0])
        constants[0] = -1  # R(1) = 1
        cone = sdp.Cone(1 + equalities.shape[0], 0, sides)
        return sdp.ConicProgram(cone, -forms.T, -self._cost(objective), constants)

    def moments(self, unknowns: Array) -> tuple[Array, Array]:
        axes = range(self.d)
        covariance = self.r(self.sigma(a, b) for a, b in product(axes, axes)) @ unknowns
        return self.r((self.d + a,) for a in axes) @ unknowns, covariance.reshape(self.d, self.d)

    def _picks(self, columns: Sequence[int] | Rows) -> Sparse:
        entries = np.ones(len(columns)), (np.arange(len(columns)), columns)
        return sparse.csr_array(entries, shape=(len(columns), self.width))

    def _links(self) -> Sparse:
        """The weights add up, and mu and Sigma are the mean and the covariance of x'."""
        plain, by_pair = self.monomials(4), list(product(self.pairs, self.monomials(2)))
        return sparse.vstack(
            [
                self.average(plain) - self.r(plain),
                self.average([(a, *m) for a in range(self.d) for m in self.monomials(3)]),
                self.average([pair + m for pair, m in by_pair])
                - self.r(self.sigma(*pair) + m for pair, m in by_pair),
            ]
        )

    def _moment_matrices(self) -> Iterable[Sparse]:
        yield self.r(a + b for a, b in product(self.monomials(2, with_c=True), repeat=2))
        entries = [tuple(sorted(a + b)) for a, b in product(self.monomials(2), repeat=2)]
        whole, places = self.r(entries), np.array([self.w_index[m] for m in entries])
        for start, scale in zip(self.starts, self.scales, strict=True):
            part = self._picks(start + places)
            yield part
            yield whole - scale * part

    def _fourth_moments(self) -> Iterable[Sparse]:
        slack, weights = self.program.slack, pairs(self.d)[2]
        scale = sparse.diags_array(np.outer(weights, weights).ravel())
        quads = [p + q for p, q in product(self.pairs, repeat=2)]
        squared = scale @ self.r(self.sigma(a, b) + self.sigma(c, e) for a, b, c, e in quads)
        spread = scale @ self.average(quads) - squared
        if self.program.algorithm == 1:
            free = self._picks(np.arange(self.width - len(self.grams), self.width))
            vanishing = sparse.csr_array(self.grams.reshape(len(self.grams), len(quads)).T) @ free
            yield (2 + slack) * squared - spread + vanishing
            return
        if self.program.repair == "a":
            crossed = self.r(self.sigma(a, c) + self.sigma(b, e) for a, b, c, e in quads)
            crossed += self.r(self.sigma(a, e) + self.sigma(b, c) for a, b, c, e in quads)
            spread = (spread + scale @ crossed) / 2
        norm = sparse.csr_array(sandwich(self.unit).reshape(-1, 1)) @ self.r([()])
        yield (2 + slack) * norm - spread
        if self.program.repair == "b":
            entries = list(product(product(range(self.d), self.monomials(1)), repeat=2))
            bound = sparse.diags_array([self.unit[a, b] for (a, _), (b, _) in entries])
            yield (1 + slack) * bound @ self.r(p + q for (_, p), (_, q) in entries) - self.r(
                self.sigma(a, b) + p + q for (a, p), (b, q) in entries
            )

    def _cost(self, objective: Objective) -> Array:
        axes = range(self.d)
        if objective == "none":
            return np.zeros(self.width)
        sigma = self.r(self.sigma(a, b) for a, b in product(axes, axes))
        if objective == "trace":
            return np.asarray(self.trace_weights.ravel() @ sigma)
        # 2 |mu|^2 + |Sigma - I|^2, minus its constant
        squares = self.r(self.sigma(a, b) * 2 for a, b in product(axes, axes)).sum(axis=0)
        squares += 2 * self.r((self.d + a,) * 2 for a in axes).sum(axis=0)
        return np.asarray(squares - 2 * np.eye(self.d).ravel() @ sigma)
