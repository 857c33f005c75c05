"""Facial reduction from exact zeros of the goal.

If `goal = sum w_k * m' Q_k m` vanishes at a feasible x with w_k(x) > 0, then `Q_k m(x) = 0`. Along
a feasible ray every summand vanishes at least to the goal's order, which gives the same equation
for Taylor coefficients of m.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from flint import fmpq

from sosproof import limits
from sosproof.exact import polynomials as P
from sosproof.exact import rationals
from sosproof.exact.matrices import Floats, Indices, Integers
from sosproof.search.counterexample.grounding import satisfies
from sosproof.search.scalar.ansatz import Summand
from sosproof.search.scalar.claim import ScalarClaim
from sosproof.sos.bases import powers, tabulated

_DENOMINATOR = 6
_VALUES = (0, 6, -6, 12, 3, -12, 18, -3, 2, 24, -18, 4, 9, -2)  # in sixths, the likeliest first
_GRID = 2500  # points
_MOST_ZEROS = 200
_MOST_CENTRES = 24  # zeros from which rays are followed
_RAYS = 90
_MIX = 16
_NEVER = 10**6  # the order to which 0 vanishes


class _Rays(NamedTuple):
    """The rays `(point + t * direction) / _DENOMINATOR` for small t > 0, one in each row.

    `orders` has the order in t to which the goal vanishes, and then that of each inequality.
    """

    points: Indices
    directions: Indices
    orders: Indices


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

    def __init__(self, claim: ScalarClaim) -> None:
        self._claim, self.is_false = claim, False
        self._rays: _Rays | None = None
        tables = [tabulated(poly) for poly in (claim.goal, *(f.poly for f in claim.facts))]
        signed = tuple(k in claim.signs for k in range(claim.size))
        grid = _grid(signed, _VALUES, _GRID)
        if claim.is_homogeneous:
            grid = np.vstack([grid[np.gcd.reduce(grid, axis=1) == _DENOMINATOR], grid[:1]])
        limits.spend(500 + len(grid) * claim.size * sum(map(len, claim.polys)) // 200)
        inside = np.ones(len(grid), dtype=bool)
        for fact, table in zip(claim.facts, tables[1:], strict=True):
            signs = _signs(table, grid / _DENOMINATOR)
            kept = signs == 0 if fact.kind == "==" else signs >= 0
            grid, inside = grid[kept], (inside & ((signs > 0) | (fact.kind != ">")))[kept]
        signs = _signs(tables[0], grid / _DENOMINATOR)
        self.is_false = any(map(self._refutes, grid[inside & (signs < claim.strict)][:8].tolist()))
        if self.is_false or claim.goal.is_zero():
            return
        zeros = grid[signs == 0]
        zeros = zeros[np.argsort(np.abs(zeros).sum(axis=1), kind="stable")][:_MOST_ZEROS]
        rays = [
            found
            for k, point in enumerate(zeros)
            if point.any() or not claim.is_homogeneous
            for found in self._follow(point, k < _MOST_CENTRES and not claim.equalities)
        ]
        if rays:
            self._rays = _Rays(*map(np.vstack, zip(*rays, strict=True)))

    def kernel(self, block: Summand) -> list[list[int]]:
        """Vectors that the block's Gram matrix must annihilate."""
        if self._rays is None:
            return []
        points, directions, orders = self._rays
        basis = np.array(block.basis)
        left = orders[:, 0] - orders[:, 1:][:, list(block.weight)].sum(axis=1)
        needed = np.minimum((left + 1) // 2, basis.sum(axis=1).max() + 1)
        if not (chosen := needed > 0).any():
            return []
        limits.spend(200 + len(basis) ** 2 * int(needed[chosen].sum()) // 20)
        rows = _jets(basis, points[chosen], directions[chosen], needed[chosen])
        rows = rows[(rows != 0).any(axis=1)]
        if len(rows) > len(basis) + 2:  # random combinations span the same space
            rows = _mixture(len(basis) + 2, len(rows)) @ rows
        return list(rows.tolist())

    def _values(self, point: list[int]) -> list[fmpq]:
        return [rationals.exact(c) / _DENOMINATOR for c in point]

    def _refutes(self, point: list[int]) -> bool:
        claim, at = self._claim, self._values(point)
        holds = all(satisfies(f.poly(*at), f.kind) for f in claim.facts)
        return holds and not satisfies(claim.goal(*at), ">" if claim.strict else ">=")

    def _follow(self, point: Indices, with_rays: bool) -> Iterator[_Rays]:
        claim, at = self._claim, self._values(point.tolist())
        limits.spend(claim.pass_cost // (10 if with_rays else 100))
        values = [fact.poly(*at) for fact in claim.inequalities]
        if (
            claim.goal(*at)
            or min(values, default=0) < 0
            or any(f.poly(*at) for f in claim.equalities)
        ):
            return
        yield _Rays(point, 0 * point, np.array([1, *(0 if v else _NEVER for v in values)]))
        if not with_rays:
            return
        signed = tuple(k in claim.signs and not c for k, c in enumerate(point))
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
        table = np.array(orders).T
        # A ray says more than its start only if it is flat, or leaves the boundary.
        feasible &= (table[:, 0] > 2) | ((table[:, 1:] > 0) & (table[:, 1:] < table[:, :1])).any(
            axis=1
        )
        yield _Rays(np.tile(point, (int(feasible.sum()), 1)), directions[feasible], table[feasible])


@np.errstate(all="ignore")
def _signs(table: tuple[Indices, Floats], points: Floats) -> Floats:
    """The signs of a polynomial, with 0 wherever rounding errors leave it in doubt."""
    exponents, values = table
    monomials = powers(exponents, points)
    total = values @ monomials
    return np.where(np.abs(total) > 1e-13 * (np.abs(values) @ np.abs(monomials)), np.sign(total), 0)


@np.errstate(all="ignore")
def _orders(poly: P.Polynomial, directions: Indices) -> tuple[Indices, Floats]:
    """The order to which `poly` vanishes along each ray from the origin, and its sign there."""
    exponents, values = tabulated(poly)
    monomials = values[:, None] * powers(exponents, directions.astype(float))
    layers = np.arange(P.degree(poly) + 1)[:, None] == exponents.sum(axis=1)
    parts = layers @ monomials
    present = np.abs(parts) > 1e-14 * (layers @ np.abs(monomials))
    first = present.argmax(axis=0)
    signs = np.sign(parts[first, np.arange(len(first))]) * present.any(axis=0)
    return np.where(signs, first, _NEVER), signs


def _jets(basis: Indices, points: Indices, directions: Indices, counts: Indices) -> Integers:
    """The first `counts` Taylor coefficients of the basis along each ray, as rows of integers."""
    top = int(basis.sum(axis=1).max())
    size = max(_DENOMINATOR, int((np.abs(points) + np.abs(directions)).max()))
    kind = np.int64 if size**top * len(points) * int(counts.max()) * _MIX < 2**62 else object
    series = np.zeros((counts.max(), len(points), len(basis)), dtype=kind)
    series[0] = _DENOMINATOR ** (top - basis.sum(axis=1)).astype(kind)
    for k, column in enumerate(basis.T):
        start, slope = points[:, k, None].astype(kind), directions[:, k, None].astype(kind)
        for power in range(column.max()):
            old = series[:, :, column > power]
            new = old * start
            new[1:] += old[:-1] * slope
            series[:, :, column > power] = new
    return series[np.arange(counts.max())[:, None] < counts]


@lru_cache(maxsize=64)
def _mixture(height: int, width: int) -> Indices:
    return np.random.default_rng(0).integers(-_MIX, _MIX, (height, width), dtype=np.intp)
