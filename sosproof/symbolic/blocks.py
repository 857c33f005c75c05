"""The algebra of matrices whose sides are numbers or sizes, on syntax trees."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from sosproof import limits
from sosproof.errors import InputError
from sosproof.syntax import build
from sosproof.syntax import tree as s

Side = int | str  # a number, or the name of a size


class Block(NamedTuple):
    """A side that is a number is written out in `cells`, and a size is an axis of each cell.

    So a 2 x 3 matrix has six scalars, a d x 1 matrix one vector, and a d x d matrix one matrix.
    """

    rows: Side
    columns: Side
    cells: Sequence[Sequence[s.Expression]]

    @staticmethod
    def of(rows: Side, columns: Side, cell: Callable[[int, int], s.Expression]) -> Block:
        height, width = (side if isinstance(side, int) else 1 for side in (rows, columns))
        limits.require("terms", height * width, "the number of entries")
        return Block(rows, columns, [[cell(a, b) for b in range(width)] for a in range(height)])

    @staticmethod
    def scalar(node: s.Expression) -> Block:
        return Block(1, 1, [[node]])

    @property
    def shape(self) -> tuple[Side, Side]:
        return self.rows, self.columns

    @property
    def sizes(self) -> list[str]:
        return [side for side in self.shape if isinstance(side, str)]

    @property
    def description(self) -> str:
        return f"{self.rows} x {self.columns}"

    def flat(self) -> Iterator[s.Expression]:
        return (cell for row in self.cells for cell in row)

    def mapped(self, change: Callable[[s.Expression], s.Expression]) -> Block:
        return self._replace(cells=[list(map(change, row)) for row in self.cells])

    def scaled(self, factor: s.Expression) -> Block:
        match factor:
            case s.Sum(_, [("-", positive)]):
                return self.scaled(positive).mapped(build.negative)
            case s.Number(_, 1):
                return self
        return self.mapped(lambda cell: build.multiply([factor, cell]))

    def transposed(self) -> Block:
        flipped = Block.of(self.columns, self.rows, lambda a, b: self.cells[b][a])
        return flipped.mapped(_transposed) if len(self.sizes) == 2 else flipped

    def picked(self, which: str | range) -> Block:
        """The row at an index over a size, or some of the rows that are written out."""
        if isinstance(which, range):
            return Block(len(which), self.columns, [self.cells[k] for k in which])
        return self._replace(rows=1).mapped(lambda cell: indexed(cell, which))

    def times(self, other: Block, call: Callable[..., s.Expression]) -> Block:
        """The matrix product. `call` writes a built-in function."""
        if self.columns != other.rows:
            raise InputError(f"a {self.description} matrix cannot multiply {other.description}")
        axes = sum(isinstance(side, str) for side in (self.rows, other.columns))

        def product(left: s.Expression, right: s.Expression) -> s.Expression:
            # Cells are shared, but their text is not, and each product makes it longer.
            limits.spend(sum(1 for part in (left, right) for _ in s.walk(part)))
            if isinstance(self.columns, int):
                return call("outer", left, right) if axes == 2 else build.multiply([left, right])
            if not axes:
                return build.call("inner", left, right)
            return build.matrix_product([*_matrix_factors(left), right])

        def cell(a: int, b: int) -> s.Expression:
            return build.flat_sum(map(product, self.cells[a], (row[b] for row in other.cells)))

        return Block.of(self.rows, other.columns, cell)


def total(terms: Sequence[Block]) -> Block:
    first = terms[0]
    if other := next((term for term in terms if term.shape != first.shape), None):
        raise InputError(f"a {first.description} matrix cannot be added to {other.description}")
    return Block.of(*first.shape, lambda a, b: build.flat_sum(term.cells[a][b] for term in terms))


def _transposed(node: s.Expression) -> s.Expression:
    if isinstance(node, s.Call) and node.function == "transpose":
        return node.arguments[0]
    return build.call("transpose", node)


def indexed(node: s.Expression, index: str) -> s.Expression:
    if isinstance(node, s.Name):
        return node._replace(indices=(*node.indices, build.token(index)))
    return build.subscript(node, [index])


def _matrix_factors(node: s.Expression) -> list[s.Expression]:
    if isinstance(node, s.Product) and all(sign == "@" for sign, _ in node.factors[1:]):
        return [factor for _, factor in node.factors]
    return [node]
