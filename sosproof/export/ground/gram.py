"""A rounded Cholesky decomposition with a diagonally dominant (DSOS) remainder.

Exact LDL factors have numbers whose length grows with the size of the matrix, and Coq multiplies
bit by bit. So a definite matrix is written as L L^T + R instead: L is its Cholesky factor, rounded
to a few bits, and the remainder R is diagonally dominant, which is to say a sum of small squares.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from math import gcd, isqrt, lcm
from operator import mul
from typing import NamedTuple

from sosproof.algebra import Poly
from sosproof.exact.echelon import row_echelon
from sosproof.exact.rationals import fraction
from sosproof.tactics import weighted_squares

_FractionRows = Sequence[Sequence[Fraction]]
_LARGEST_FACTORED = 8
_SHORT = 2**16


class RoundedCholesky(NamedTuple):
    """`scale*Q = L L^T + R/denominator`. Each row starts at the diagonal."""

    scale: Fraction
    rows: list[list[int]]  # of L^T
    denominator: int
    pairs: list[list[int]]  # of R, its diagonal minus the absolute values in the rest of the row


def short_factors(
    basis: Sequence[Poly], matrix: _FractionRows
) -> list[tuple[Fraction, Poly]] | None:
    """The exact weighted squares, if their numbers are short."""
    if len(basis) > _LARGEST_FACTORED:
        return None
    factors = weighted_squares(basis, matrix)
    numbers = (c for weight, poly in factors for c in (weight, *poly.terms.values()))
    return factors if len(basis) < 2 or lcm(*(c.denominator for c in numbers)) < _SHORT else None


def definite(basis: Sequence[Poly], matrix: _FractionRows) -> tuple[list[Poly], _FractionRows]:
    """The same form with a definite matrix: Q = B^T Q' B, for B the echelon form of Q."""
    echelon, pivots = row_echelon(matrix)
    rows = [list(map(fraction, row)) for row in echelon]
    combined = [Poly.sum(b * c for b, c in zip(basis, row, strict=True) if c) for row in rows]
    return combined, [[matrix[i][j] for j in pivots] for i in pivots]


def squares(matrix: _FractionRows) -> RoundedCholesky:
    """Round with more and more bits until the remainder of a definite matrix is dominant."""
    denominator = lcm(*(c.denominator for row in matrix for c in row))
    whole = [[c.numerator * (denominator // c.denominator) for c in row] for row in matrix]
    least = min(row[i] for i, row in enumerate(matrix))
    bits = least.denominator.bit_length() - least.numerator.bit_length() + 8
    step = 8
    while not (found := _rounded(whole, denominator, Fraction(2) ** bits)):
        bits, step = bits + step, max(step, bits // 8)
    return found


def _rounded(whole: list[list[int]], denominator: int, scale: Fraction) -> RoundedCholesky | None:
    size, denominator = len(whole), denominator * scale.denominator
    scaled = [[c * scale.numerator for c in row] for row in whole]
    lower: list[list[int]] = []
    for i, row in enumerate(scaled):
        new: list[int] = []
        for j, earlier in enumerate(lower):
            new.append((row[j] // denominator - sum(map(mul, new, earlier))) // earlier[-1])
        pivot = row[i] // denominator - sum(map(mul, new, new))
        # Rounding leaves less than L[j][j] in each entry of R below the diagonal in column j.
        pivot -= sum(earlier[-1] for earlier in lower) + (size - 1 - i) * isqrt(max(pivot, 0))
        if pivot < 1:
            return None
        lower.append([*new, isqrt(pivot)])
    rest = [
        [c - denominator * sum(map(mul, lower[i], lower[j])) for j, c in enumerate(row)]
        for i, row in enumerate(scaled)
    ]
    pairs = [[2 * row[i] - sum(map(abs, row)), *row[i + 1 :]] for i, row in enumerate(rest)]
    rows = [[lower[j][i] for j in range(i, size)] for i in range(size)]
    common = gcd(denominator, *(c for row in pairs for c in row))
    return RoundedCholesky(
        scale, rows, denominator // common, [[c // common for c in r] for r in pairs]
    )
