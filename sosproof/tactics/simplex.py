"""Nonnegative solutions of small linear systems, exactly."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction

Row = list[Fraction]


def _pivot(rows: list[Row], r: int, column: int) -> None:
    rows[r] = pivot = [c / rows[r][column] for c in rows[r]]
    for k, row in enumerate(rows):
        if k != r and row[column]:
            rows[k] = [c - row[column] * p for c, p in zip(row, pivot, strict=True)]


def nonnegative_solution(equations: Iterable[Sequence[Fraction]], size: int) -> Row | None:
    """An x >= 0 with `row[:-1] . x == row[-1]` for every row, or None."""
    rows: list[Row] = []
    basis: list[int] = []
    for equation in equations:
        row = list(equation)
        for known, b in zip(rows, basis, strict=True):
            if row[b]:
                row = [c - row[b] * p for c, p in zip(row, known, strict=True)]
        column = next((j for j, c in enumerate(row) if c), None)
        if column == size:
            return None
        if column is not None:
            rows.append(row)
            basis.append(column)
            _pivot(rows, len(rows) - 1, column)
    # The dual simplex method with no objective; Bland's least-index rule keeps it from cycling.
    while negative := [r for r, row in enumerate(rows) if row[-1] < 0]:
        r = min(negative, key=basis.__getitem__)
        column = next((j for j in range(size) if rows[r][j] < 0), None)
        if column is None:
            return None
        _pivot(rows, r, column)
        basis[r] = column
    values = {b: row[-1] for b, row in zip(basis, rows, strict=True)}
    return [values.get(j, Fraction(0)) for j in range(size)]
