"""Exact positive semidefiniteness."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from math import isqrt
from operator import mul

from sosproof.algebra import common_denominator


def is_psd(matrix: Sequence[Sequence[Fraction]]) -> bool:
    """Decide whether a rational matrix is square, symmetric and positive semidefinite."""
    size = len(matrix)
    if any(len(row) != size for row in matrix):
        return False
    if any(matrix[i][j] != matrix[j][i] for i in range(size) for j in range(i)):
        return False
    d = common_denominator(c for row in matrix for c in row)
    lower = [
        [c.numerator * (d // c.denominator) for c in row[: i + 1]] for i, row in enumerate(matrix)
    ]
    return _is_nearly_factored(lower) or _has_nonnegative_pivots(lower)


def _is_nearly_factored(lower: list[list[int]]) -> bool:
    """Try to write a multiple of the matrix as L L^T + R with R diagonally dominant.

    This is Cholesky in fixed point. It settles definite matrices without the long numbers of exact
    elimination, and False means nothing.
    """
    lower = [[c << 256 for c in row] for row in lower]
    room = len(lower) * isqrt(max((abs(row[-1]) for row in lower), default=0))
    factor: list[list[int]] = []
    dominance: list[int] = []  # for each row of R, its diagonal less its other absolute values
    for row in lower:
        new: list[int] = []
        spilled = 0
        for j, earlier in enumerate(factor):
            quotient, remainder = divmod(row[j] - sum(map(mul, new, earlier)), earlier[-1])
            new.append(quotient)
            dominance[j] -= remainder
            spilled += remainder
        pivot = row[-1] - sum(map(mul, new, new))
        if pivot <= room:
            return False
        root = isqrt(pivot - room)
        factor.append([*new, root])
        dominance.append(pivot - root * root - spilled)
    return all(margin >= 0 for margin in dominance)


def _has_nonnegative_pivots(lower: list[list[int]]) -> bool:
    """Bareiss elimination, whose divisions are exact. A zero pivot needs a zero row."""
    previous = 1
    while lower:
        *column, pivot = lower.pop()
        if pivot < 0 or (pivot == 0 and any(column)):
            return False
        if pivot > 0:
            lower = [
                [(pivot * c - a * b) // previous for c, b in zip(row, column, strict=False)]
                for row, a in zip(lower, column, strict=True)
            ]
            previous = pivot
    return True
