"""Low feasible points in many variables, by the augmented Lagrangian method over L-BFGS-B.

    minimise f(x) + sum of max(0, l_j - r * g_j(x))^2 / (2 r),  then set l_j to that maximum

For an equality the maximum is left out. One evaluation takes time linear in the number of terms.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import optimize

from sosproof import limits
from sosproof.algebra import Poly
from sosproof.exact.matrices import Floats
from sosproof.kernel import Relation, Witness
from sosproof.search.counterexample.grounding import least_value, satisfies
from sosproof.search.scalar.sparse import SparseClaim

_ROUNDS, _ITERATIONS = 12, 400
_INSIDE = 1e-8  # the margin in each inequality, which rounding must not use up
_FAR = Fraction(10**9)  # the box that keeps a descent on an unbounded goal finite


class LowPoint(NamedTuple):
    """An exact feasible point, and the goal's value there."""

    value: Fraction
    point: Witness
    is_far: bool  # the descent ran away, as it does where the goal has no lower bound


class LocalMinima:
    def __init__(self, claim: SparseClaim, goal: Poly, hypotheses: Sequence[Relation]) -> None:
        self._claim, self._goal, self._hypotheses = claim, goal, hypotheses
        self._size, self._rng = len(claim.atoms), np.random.default_rng(0)
        self._box = np.tile(np.array([-_FAR, _FAR], dtype=float), (self._size, 1))
        top = max(map(abs, claim.goal.values()))
        self._depth = top * _FAR / 1000 - claim.constant
        polys = [{term: c / top for term, c in claim.goal.items()}]
        for g in claim.inequalities:
            if g.degree == len(g.variables) == 1:
                [k], slope = g.variables, g.terms[min(g.variables),]
                end = float(max(-_FAR, min(-g.terms.get((), Fraction(0)) / slope, _FAR)))
                low, high = self._box[k]
                self._box[k] = (max(low, end), high) if slope > 0 else (low, min(high, end))
            else:
                polys.append(g.terms)
        self._is_inequality = np.arange(len(polys) - 1 + len(claim.equalities)) < len(polys) - 1
        polys += (h.terms for h in claim.equalities)
        # A term is padded to the greatest degree with a last variable, which is always 1.
        width = max(len(term) for poly in polys for term in poly)
        terms = [term + (self._size,) * (width - len(term)) for poly in polys for term in poly]
        self._factors = np.array(terms).T
        self._coefficients = np.array([float(c) for poly in polys for c in poly.values()])
        self._rows = np.repeat(np.arange(len(polys)), list(map(len, polys)))

    def near(self, start: Floats | float, noise: float) -> LowPoint | None:
        """The better rounding of a local minimum, if one is feasible."""
        x = self._rng.normal(0, noise, self._size) + start
        if (self._box[:, 0] > self._box[:, 1]).any():
            return None
        with np.errstate(all="ignore"):
            x = self._descended(np.clip(x, *self._box.T))
        return min(self._roundings(x), key=lambda found: found.value, default=None)

    def _values(self, x: Floats) -> tuple[Floats, Floats]:
        """The goal and the constraints, and each term's derivative in each of its factors."""
        limits.spend(150 + self._size // 5 + self._factors.size // 30)
        factors = np.append(x, 1)[self._factors]
        slopes = np.empty_like(factors)
        before, after = self._coefficients, np.ones(factors.shape[1])
        for k, factor in enumerate(factors):
            slopes[k], before = before, before * factor
        for slope, factor in zip(slopes[::-1], factors[::-1], strict=True):
            slope *= after
            after = after * factor
        values = np.bincount(self._rows, before).astype(float)
        values[1:] -= _INSIDE * self._is_inequality
        return values, slopes

    def _descended(self, x: Floats) -> Floats:
        multipliers, penalty = np.zeros(len(self._is_inequality)), 1.0

        def pulls(values: Floats) -> Floats:
            pull = multipliers - penalty * values[1:]
            return np.where(self._is_inequality, np.maximum(pull, 0), pull)

        def lagrangian(x: Floats) -> tuple[float, Floats]:
            values, slopes = self._values(x)
            pull = pulls(values)
            weighted = slopes * np.append(1, -pull)[self._rows]
            gradient = np.bincount(self._factors.ravel(), weighted.ravel(), self._size + 1)
            return values[0] + pull @ pull / (2 * penalty), gradient[:-1].astype(float)

        options, violation = {"maxiter": _ITERATIONS, "ftol": 1e-16, "gtol": 1e-11}, np.inf
        box = optimize.Bounds(*self._box.T)
        for _ in range(_ROUNDS):
            x = optimize.minimize(
                lagrangian, x, jac=True, method="L-BFGS-B", bounds=box, options=options
            ).x
            pull = pulls(self._values(x)[0])
            before, violation = violation, np.abs(pull - multipliers).max(initial=0) / penalty
            if not violation > _INSIDE / 2:
                break
            multipliers, penalty = pull, penalty * (10 if violation > before / 30 else 1)
        return x

    def _roundings(self, x: Floats) -> Iterator[LowPoint]:
        if not np.isfinite(x).all():
            return
        limits.spend(60 * self._size + 20 * len(self._rows))
        simple = [Fraction(value).limit_denominator(64) for value in x.tolist()]
        fine = [Fraction(round(value * 10**10), 10**10) for value in x.tolist()]
        is_far = bool(np.abs(x).max() >= float(_FAR))
        for values in (simple, fine):
            cells = zip(self._claim.atoms, values, self._claim.scales, strict=True)
            point = Witness({}, {atom.entries[0].symbol.name: {(): v * s} for atom, v, s in cells})
            if all(satisfies(least_value(h.poly, point), h.kind) for h in self._hypotheses):
                value = least_value(self._goal, point)
                yield LowPoint(value, point, is_far and value < -self._depth)
