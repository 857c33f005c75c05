"""Facial reduction from zeros: where the goal vanishes, every summand does, to the same order."""

from __future__ import annotations

from functools import lru_cache
from itertools import product
from math import ceil
from typing import NamedTuple

import numpy as np
from flint import fmpq_poly, fmpz_mat

from sosproof.search.plain import polynomials as P
from sosproof.search.plain.ansatz import Block
from sosproof.search.plain.claim import Claim
from sosproof.search.plain.polynomials import Exponents
from sosproof.search.rounding.integers import Floats, Indices

_DENOMINATOR = 6
_VALUES = (0, 6, -6, 12, 3, -12, 18, -3, 2, 24, -18, 4, 9, -2)  # in sixths, the likeliest first
_GRID = 2500  # points
_MOST_ZEROS = 200
_MOST_CENTRES = 24  # zeros from which rays are followed
_RAYS = 90
_NEVER = 10**6  # the order to which 0 vanishes


class _Ray(NamedTuple):
    """`(point + t * direction) / _DENOMINATOR` for small t > 0, and orders of vanishing in t."""

    point: Exponents
    direction: Exponents
    goal: int
    facts: tuple[int, ...]


@lru_cache(maxsize=64)
def _grid(is_signed: tuple[bool, ...], values: tuple[int, ...], most: int) -> Indices:
    """Points whose coordinates are among the first few values: all of them, or else a sample."""
    size = len(is_signed)
    count = max(2, int(most ** (1 / size) + 1e-9))
    axes = [[v for v in values if v >= 0 or not signed][:count] for signed in is_signed]
    if count**size <= most:
        return np.array(list(product(*axes)), dtype=np.intp)
    rng = np.random.default_rng(0)
    sample = np.column_stack([rng.choice(axis, most) for axis in axes])
    return np.vstack([np.outer(values[:3], np.ones(size, dtype=np.intp)), sample])


class Zeros:
    """The zeros of the goal at small fractions, and the feasible rays that leave them.

    `is_false` says that one of the points tried is a counterexample.
    """

    def __init__(self, claim: Claim) -> None:
        self._claim, self.is_false = claim, False
        self._rays: list[_Ray] = []
        self._tables = [P.table(poly) for poly in (claim.goal, *(f.poly for f in claim.facts))]
        signed = tuple(k in claim.signs for k in range(claim.size))
        grid = _grid(signed, _VALUES, _GRID)
        if claim.is_homogeneous:
            grid = np.vstack([grid[np.gcd.reduce(grid, axis=1) == _DENOMINATOR], grid[:1]])
        for fact, table in zip(claim.facts, self._tables[1:], strict=True):
            signs = _signs(table, grid / _DENOMINATOR)
            grid = grid[signs == 0 if fact.kind == "==" else signs >= 0]
        signs = _signs(self._tables[0], grid / _DENOMINATOR)
        self.is_false = any(map(self._refutes, grid[signs < claim.strict][:8].tolist()))
        if self.is_false or claim.goal.is_zero():
            return
        zeros = grid[signs == 0]
        zeros = zeros[np.argsort(np.abs(zeros).sum(axis=1), kind="stable")][:_MOST_ZEROS]
        for k, point in enumerate(zeros):
            if point.any() or not claim.is_homogeneous:
                self._follow(point, k < _MOST_CENTRES and not claim.equalities)

    def kernel(self, block: Block) -> list[list[int]]:
        """Vectors that the block's Gram matrix must annihilate."""
        needs: dict[tuple[Exponents, Exponents], int] = {}
        top = max(map(sum, block.basis))
        for ray in self._rays:
            order = min(top + 1, ceil((ray.goal - sum(ray.facts[k] for k in block.weight)) / 2))
            if order > 0:
                key = ray.point, ray.direction if order > 1 else ()
                needs[key] = order
        rows = [row for key, order in needs.items() for row in _jets(block, top, *key, order)]
        if len(rows) <= len(block.basis):
            return rows
        echelon, _, rank = fmpz_mat(rows).rref()
        return [list(map(int, row)) for row in echelon.tolist()[:rank]]

    def _values(self, point: list[int]) -> list[object]:
        return [P.exact(c) / _DENOMINATOR for c in point]

    def _refutes(self, point: list[int]) -> bool:
        claim, at = self._claim, self._values(point)
        holds = all(
            {">": value > 0, ">=": value >= 0, "==": value == 0}[fact.kind]
            for fact in claim.facts
            for value in [fact.poly(*at)]
        )
        return holds and bool(claim.goal(*at) <= 0 if claim.strict else claim.goal(*at) < 0)

    def _follow(self, point: Indices, with_rays: bool) -> None:
        claim, at = self._claim, self._values(point.tolist())
        values = [fact.poly(*at) for fact in claim.inequalities]
        if claim.goal(*at) or min(values, default=0) < 0 or any(f.poly(*at) for f in claim.equalities):
            return
        centre = tuple(point.tolist())
        self._rays.append(_Ray(centre, (), 1, tuple(0 if v else _NEVER for v in values)))
        if not with_rays:
            return
        signed = tuple(k in claim.signs and not c for k, c in enumerate(centre))
        directions = _grid(signed, (0, 1, -1, 2, -2), _RAYS if claim.size > 3 else 64)
        shift = [x + c for x, c in zip(claim.ring.gens(), at, strict=True)]
        feasible, orders = directions.any(axis=1), []
        for poly, value in zip(
            (claim.goal, *(f.poly for f in claim.inequalities)), (0, *values), strict=True
        ):
            if value:
                orders.append(np.zeros(len(directions), dtype=np.intp))
            else:
                order, sign = _orders(poly.compose(*shift), directions)
                orders.append(order)
                feasible &= sign >= 0
        for direction, (goal, *facts) in zip(
            directions[feasible].tolist(), np.array(orders).T[feasible].tolist(), strict=True
        ):
            facts = [3 * _NEVER if order == _NEVER else order for order in facts]
            self._rays.append(_Ray(centre, tuple(direction), goal, tuple(facts)))


def _signs(table: tuple[Indices, Floats], points: Floats) -> Floats:
    """The signs of a polynomial, with 0 wherever rounding errors leave it in doubt."""
    exponents, values = table
    monomials = P.powers(exponents, points)
    total = values @ monomials
    return np.where(np.abs(total) > 1e-13 * (np.abs(values) @ np.abs(monomials)), np.sign(total), 0)


def _orders(poly: P.Polynomial, directions: Indices) -> tuple[Indices, Floats]:
    """The order to which `poly` vanishes along each ray from the origin, and its sign there."""
    exponents, values = P.table(poly)
    monomials = values[:, None] * P.powers(exponents, directions.astype(float))
    layers = np.arange(P.degree(poly) + 1)[:, None] == exponents.sum(axis=1)
    parts = layers @ monomials
    present = np.abs(parts) > 1e-14 * (layers @ np.abs(monomials))
    first = present.argmax(axis=0)
    signs = np.sign(parts[first, np.arange(len(first))]) * present.any(axis=0)
    return np.where(signs, first, _NEVER), signs


def _jets(
    block: Block, top: int, point: Exponents, direction: Exponents, order: int
) -> list[list[int]]:
    """The first Taylor coefficients of the basis along a ray, each as a row of integers."""
    exponents = np.array(block.basis)
    rows = np.zeros((order, len(exponents)), dtype=object)
    rows[0] = _DENOMINATOR ** (top - exponents.sum(axis=1)).astype(object)
    for k, column in enumerate(exponents.T):
        series = _series(point[k], direction[k] if direction else 0, top, order)[:, column]
        rows = np.array([(rows[: j + 1] * series[j::-1]).sum(axis=0) for j in range(order)])
    return list(rows.tolist())


@lru_cache(maxsize=4096)
def _series(start: int, slope: int, top: int, order: int) -> np.typing.NDArray[np.object_]:
    """The coefficient of t^j in (start + slope * t)^e, at [j, e]."""
    line = fmpq_poly([start, slope])
    return np.array(
        [[int((line**e)[j].p) for e in range(top + 1)] for j in range(order)], dtype=object
    )
