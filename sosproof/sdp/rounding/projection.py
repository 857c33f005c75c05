"""Rounding and projection, after Peyrl and Parrilo, of an interior solution of `A x = 0`.

Split A into a square part B and the rest N. Then x_N is rounded to a grid, and x_B = -B^-1 N x_N.
"""

from __future__ import annotations

from fractions import Fraction
from math import lcm

import numpy as np
from scipy import linalg

from sosproof import limits
from sosproof.exact.matrices import Floats, Indices, Integers, nearest, solve
from sosproof.kernel.psd import is_psd
from sosproof.sdp.rounding.numeric import matrices
from sosproof.sdp.rounding.system import HomogeneousSystem, symmetric

Exact = list[list[list[Fraction]]]  # the Q of each block

_BITS = (0, 1, 2, 3, 4, 6, 8, 10, 13, 16, 20, 25, 30, 36, 44)
_SMALLEST_PIVOT = 1 / 16  # relative to the largest entry of its row


def project(
    system: HomogeneousSystem, exponents: Indices, values: Floats, point: Floats, coarsest: int = 0
) -> Exact | None:
    """An exact solution near `point`, on the coarsest grid that keeps every block definite.

    The grid has at least `coarsest` bits.
    """
    anchor = int(system.offsets[system.wanted[0]])
    if point[anchor] <= 0:
        return None
    point = point / point[anchor]
    pivots = _Pivots(system, values, anchor)
    if not pivots.complete:
        return None
    shifts = exponents[system.pairs[0]] + exponents[system.pairs[1]]
    shifts = shifts - shifts[anchor]
    diagonal = point[system.pairs[0] == system.pairs[1]]
    if diagonal.min() <= 0:
        return None
    sizes = np.log2(diagonal) / 2
    sizes = np.floor(sizes[system.pairs[0]] + sizes[system.pairs[1]]).astype(np.intp)
    failures = 0
    for bits in _BITS[_BITS.index(coarsest) :]:
        limits.spend(50 + 15 * len(system.sides) + len(values) // 30)
        steps = sizes - bits
        grid = np.rint(np.ldexp(point, -steps))
        if not _definite(system, pivots.corrected(np.ldexp(grid, steps))):
            continue
        limits.spend(sum(30 + 3 * side**2 + side**3 * (4 + bits) // 20 for side in system.sides))
        powers = steps + shifts
        entries = pivots.solved(nearest(grid) << (powers - powers.min()).astype(object))
        if entries is not None:
            fractions = np.array([Fraction(n, entries[anchor]) for n in entries], dtype=object)
            blocks = [
                symmetric(part, side).tolist()
                for part, side in zip(
                    np.split(fractions, system.offsets[1:-1]), system.sides, strict=True
                )
            ]
            if all(map(is_psd, blocks)):
                return blocks
        failures += 1
        if failures == 2:
            break
    return None


def _definite(system: HomogeneousSystem, point: Floats) -> bool:
    if point[system.pairs[0] == system.pairs[1]].min() <= 0:
        return False
    return all(
        len(matrix) == 1 or not linalg.lapack.dpotrf(matrix - 1e-13 * np.diag(np.diag(matrix)))[1]
        for matrix in matrices(system, point)
    )


class _Pivots:
    """One column for each row. Those in `layers` are found by substitution, the rest together."""

    def __init__(self, system: HomogeneousSystem, values: Floats, anchor: int) -> None:
        self.system, self.values = system, values
        rows, columns, _ = system.matrix
        self.layers: list[Indices] = []  # positions among the matrix's entries
        core = columns != anchor
        large = np.abs(values) >= _SMALLEST_PIVOT
        while True:
            counts = np.bincount(columns[core], minlength=system.offsets[-1])
            alone = np.flatnonzero(core & large & (counts == 1)[columns])
            if not len(alone):
                break
            # The shortest integer makes the smallest denominator.
            alone = alone[np.argsort(np.abs(system.matrix.values[alone]), kind="stable")]
            done, first = np.unique(rows[alone], return_index=True)
            self.layers.append(alone[first])
            core &= ~np.isin(rows, done)
        self.rows, i = np.unique(rows[core], return_inverse=True)
        self.complete = len(self.rows) + sum(map(len, self.layers)) == system.height
        if len(self.rows):
            used, j = np.unique(columns[core], return_inverse=True)
            dense = np.zeros((len(self.rows), len(used)))
            dense[i, j] = values[core]
            limits.spend(400 + dense.size * len(self.rows) // 1000)
            # Pivoting on orthonormal rows finds columns that magnify a rounding error little.
            orthonormal = linalg.qr(dense.T, mode="economic", check_finite=False)[0].T
            order = linalg.qr(orthonormal, mode="r", pivoting=True, check_finite=False)[1]
            chosen = np.sort(order[: len(self.rows)])
            self.columns = used[chosen]
            self.complete &= len(chosen) == len(self.rows)
            self.inverse = np.linalg.pinv(dense[:, chosen])

    def corrected(self, point: Floats) -> Floats:
        """What `solved` would give, in floats and scaled unknowns."""
        rows, columns, _ = self.system.matrix

        def residual() -> Floats:
            sums = np.bincount(rows, self.values * point[columns], minlength=self.system.height)
            return np.asarray(sums, dtype=float)

        if len(self.rows):
            point[self.columns] -= self.inverse @ residual()[self.rows]
        for layer in reversed(self.layers):
            point[columns[layer]] -= residual()[rows[layer]] / self.values[layer]
        return point

    def solved(self, point: Integers) -> Integers | None:
        """A multiple of `point` in which the pivots are changed so that every row holds."""
        matrix, height = self.system.matrix, self.system.height
        if len(self.rows):
            point[self.columns] = 0
            part = matrix.select(
                np.isin(matrix.rows, self.rows) & np.isin(matrix.columns, self.columns)
            )
            square = np.zeros((len(self.rows), len(self.rows)), dtype=object)
            i, j = (
                np.searchsorted(self.rows, part.rows),
                np.searchsorted(self.columns, part.columns),
            )
            square[i, j] = part.values
            right = -matrix.apply(point, height)[self.rows, None]
            try:
                numerators, d = solve(square, right)
            except ZeroDivisionError:
                return None
            point = point * d
            point[self.columns] = numerators[:, 0]
        for layer in reversed(self.layers):
            point = point * lcm(*set(matrix.values[layer]))
            residual = matrix.apply(point, height)[matrix.rows[layer]]
            point[matrix.columns[layer]] -= residual // matrix.values[layer]
        return point
