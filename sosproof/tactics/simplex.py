"""The dual simplex method, exact and sparse: find x >= 0 with A x = b.

Gauss-Jordan elimination gives a basis, and Bland's least-index rule keeps the pivots from cycling.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction

from sosproof import limits

Row = dict[int, Fraction]  # the nonzero entries, by column


class _Tableau:
    def __init__(self, size: int) -> None:
        self.size = size
        self.rows: dict[int, Row] = {}  # by their basic column
        self.negative: set[int] = set()  # the rows whose right side is below 0
        self._users: defaultdict[int, set[int]] = defaultdict(set)  # the rows that have a column

    def pivot(self, row: Row, column: int) -> None:
        """Add `row` with `column` as its basic column, and clear that column from the others."""
        row = {j: c / row[column] for j, c in row.items()}
        for basic in self._users.pop(column, ()):
            if column in (other := self.rows.get(basic, {})):
                _subtract(other, other[column], row)
                self._note(basic, row)
        self.rows[column] = row
        self._note(column, row)

    def _note(self, basic: int, columns: Iterable[int]) -> None:
        for column in columns:
            self._users[column].add(basic)
        self.negative.discard(basic)
        if self.rows[basic].get(self.size, 0) < 0:
            self.negative.add(basic)


def _subtract(row: Row, factor: Fraction, other: Row) -> None:
    limits.spend(3 * len(other))
    for column, c in other.items():
        if value := row.get(column, 0) - factor * c:
            row[column] = value
        else:
            del row[column]


def nonnegative_solution(
    equations: Iterable[Mapping[int, Fraction]], size: int
) -> list[Fraction] | None:
    """A solution in `size` unknowns, or None. The column `size` holds the right side."""
    tableau = _Tableau(size)
    for row in map(dict, equations):
        for basic in [column for column in row if column in tableau.rows]:
            _subtract(row, row[basic], tableau.rows[basic])
        if row and min(row) == size:
            return None
        if row:
            tableau.pivot(row, min(row))
    while tableau.negative:
        tableau.negative.remove(basic := min(tableau.negative))
        row = tableau.rows.pop(basic)
        if (column := min(j for j, c in row.items() if c < 0)) == size:
            return None
        tableau.pivot(row, column)
    return [tableau.rows.get(j, {}).get(size, Fraction(0)) for j in range(size)]
