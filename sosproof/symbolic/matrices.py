"""SymPy's matrices as syntax trees: whole if their sides are sizes, and else entry by entry."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any

import sympy
from sympy.core.function import AppliedUndef
from sympy.matrices.expressions import DotProduct, HadamardPower
from sympy.matrices.expressions.matexpr import MatrixElement

from sosproof import limits
from sosproof.errors import InputError
from sosproof.symbolic.blocks import Block, Side, indexed, total
from sosproof.symbolic.expressions import (
    COMPLEX,
    NODE_WORK,
    Bindings,
    Converter,
    short,
    substituted,
    summand,
)
from sosproof.symbolic.ranges import Range, as_entry, as_part
from sosproof.syntax import build
from sosproof.syntax import tree as s


class AsMatrix(sympy.MatrixExpr):  # type: ignore[misc]
    """A `Sum` or a `pE` of matrices as a matrix. SymPy itself takes the two for scalars."""

    def __new__(cls, value: Any) -> Any:
        if isinstance(value := sympy.sympify(value, strict=True), sympy.MatrixExpr):
            return value
        if not shape_of(value):
            raise InputError(f"AsMatrix takes a Sum or a pE of matrices, not {short(value)}")
        return sympy.Basic.__new__(cls, value)

    @property
    def shape(self) -> Any:
        return shape_of(self.args[0])

    def doit(self, **_: object) -> Any:
        """Matrix arithmetic calls this at every step, and SymPy's fails on a sum over a size."""
        return self

    def _entry(self, i: Any, j: Any, **_: object) -> Any:
        return MatrixElement(self, i, j)


def shape_of(node: Any) -> tuple[Any, ...]:
    """The rows and columns of what stands for a matrix, and nothing for a scalar."""
    match node:
        case sympy.MatrixExpr():
            return tuple(map(sympy.sympify, node.shape))
        case sympy.Add() | sympy.Mul() if not node.is_commutative:
            shapes = list(filter(None, map(shape_of, node.args)))
            return (shapes[0][0], shapes[-1][1]) if shapes else ()
        case sympy.Pow() | sympy.Sum() | sympy.UnevaluatedExpr() | AppliedUndef(name="pE"):
            return shape_of(node.args[0]) if node.args else ()
    return ()


class MatrixConverter(Converter):
    """A 1 x 1 matrix may stand for its entry."""

    def expression(self, node: Any, at: Bindings) -> s.Expression:
        match node:
            case sympy.Trace():
                matrix = self.square(node.arg, at, "Trace")
                if matrix.sizes:
                    return self.call("tr", matrix.cells[0][0])
                return build.flat_sum(row[k] for k, row in enumerate(matrix.cells))
            case DotProduct():
                left, right = (self.matrix(u if u.cols == 1 else u.T, at) for u in node.args)
                return left.transposed().times(right, self.call).cells[0][0]
            case MatrixElement() if not as_entry(node):
                return self._part(node, at).cells[0][0]
            case _ if shape_of(node):
                if (matrix := self.matrix(node, at)).shape != (1, 1):
                    raise InputError(
                        f"a scalar is needed here, but {short(node)} is {matrix.description}; "
                        "take its Trace or an entry, or state Eq or PSD of it"
                    )
                return matrix.cells[0][0]
        return super().expression(node, at)

    def square(self, node: Any, at: Bindings, user: str) -> Block:
        if (matrix := self.matrix(node, at)).rows != matrix.columns:
            raise InputError(
                f"{user} needs a square matrix, but {short(node)} is {matrix.description}"
            )
        return matrix

    def matrix(self, node: Any, at: Bindings) -> Block:
        """Each kind of SymPy matrix that the language can state has one case here."""
        limits.spend(NODE_WORK)
        if not (shape := shape_of(node)):
            return Block.scalar(self.expression(node, at))
        rows, columns = (self._side(length, node) for length in shape)
        match node:
            case sympy.MatrixSymbol():
                return self._named(node, rows, columns)
            case sympy.MatrixBase():
                return Block.of(rows, columns, lambda a, b: self.expression(node[a, b], at))
            case sympy.Identity():
                return self._identity(rows)
            case sympy.ZeroMatrix() | sympy.OneMatrix():
                return self._filled(rows, columns, int(isinstance(node, sympy.OneMatrix)))
            case sympy.Transpose():
                return self.matrix(node.arg, at).transposed()
            case sympy.Adjoint():
                raise InputError(f"{short(node)} is about complex matrices; {COMPLEX}")
            case sympy.HadamardProduct():
                return self._hadamard([self.matrix(f, at) for f in node.args], build.multiply)
            case HadamardPower():
                base, k = self.matrix(node.base, at), self.exponent(node, at)
                return self._hadamard([base], lambda entries: self.power(entries[0], k))
            case sympy.MatrixSlice():
                return self._part(node, at)
            case sympy.Add():
                terms = sorted(node.args, key=lambda term: term.could_extract_minus_sign())
                return total([self.matrix(term, at) for term in terms])
            case sympy.Mul() | sympy.Sum():
                return self._matrix_product(sympy.Mul.make_args(node), at)
            case sympy.MatPow() | sympy.Pow():
                return self._matrix_power(node, at)
            case AsMatrix() | sympy.UnevaluatedExpr():
                return self.matrix(node.args[0], at)
            case AppliedUndef(name="pE", args=[body]):
                return self.matrix(body, at).mapped(lambda cell: build.binder("pE", (), cell))
        raise InputError(
            f"{type(node).__name__} cannot be read; write {short(node)} in its entries, "
            "as with .as_explicit()"
        )

    def _side(self, length: Any, node: Any) -> Side:
        if length.is_Integer and length > 0:
            return int(length)
        if not isinstance(length, sympy.Symbol):
            raise InputError(
                f"{short(node)} has a side of length {length}, but a shape takes numbers from 1 "
                "or plain sizes, such as d"
            )
        return self.names.size(length)

    def _named(self, node: Any, rows: Side, columns: Side) -> Block:
        if isinstance(rows, int) and isinstance(columns, int):
            return Block.of(rows, columns, lambda *at: self.entry(node, sympy.Tuple(*at), {}))
        whole = Block(rows, columns, [[build.name(name := self.names.of(node, "family"))]])
        if len(whole.sizes) == 1 and 1 not in whole.shape:
            raise InputError(
                f"'{name}' is {whole.description}, which mixes a size and a number; "
                "use a size for both sides, or a vector for each of its columns"
            )
        declared = self.names.shapes.get(name)
        if name not in self.names.abbreviations and declared not in (None, tuple(whole.sizes)):
            sizes = ",".join(declared or ())
            raise InputError(f"'{name}' has the shape {node.shape}, but is declared over [{sizes}]")
        self.note_family(node, tuple(Range(0, size) for size in whole.sizes))
        return whole

    def _identity(self, side: Side) -> Block:
        if isinstance(side, str):
            return Block(side, side, [[self.call("eye", build.name(side))]])
        return Block.of(side, side, lambda a, b: build.number(int(a == b)))

    def _filled(self, rows: Side, columns: Side, value: int) -> Block:
        matrix = Block.of(rows, columns, lambda *_: build.number(value))
        return self._as_arrays(matrix, self.names.spanning(matrix.sizes))

    def _hadamard(
        self, parts: Sequence[Block], entry: Callable[[list[s.Expression]], s.Expression]
    ) -> Block:
        # The indices are new ones, since a part such as X[i, :] has free indices.
        indices = [self.names.index(sympy.Dummy("a"), size) for size in parts[0].sizes]

        def cell(a: int, b: int) -> s.Expression:
            return entry([reduce(indexed, indices, part.cells[a][b]) for part in parts])

        return self._as_arrays(Block.of(*parts[0].shape, cell), indices)

    def _as_arrays(self, entries: Block, indices: Sequence[str]) -> Block:
        """Each cell is an entry at `indices`, and becomes the array of those entries."""
        if not indices:
            return entries
        self.require_unused("array")
        return entries.mapped(lambda cell: build.binder("array", indices, cell))

    def _part(self, node: Any, at: Bindings) -> Block:
        """An entry or a slice. The rows are picked, and then those of the transpose."""
        parent, *slices = as_part(node)
        matrix, row, column = self.matrix(parent, at), *slices
        for turn, (start, stop, step) in enumerate((row, column)):
            side, ends = matrix.shape[turn], [substituted(end, at) for end in (start, stop, step)]
            which: str | range
            if (start, stop, step) == (0, parent.shape[turn], 1):
                continue
            if (stop - start, step) == (1, 1) and at.get(start) == Range(0, str(side)):
                which = self.names.index(start, str(side))
            elif (
                isinstance(side, int)
                and all(end.is_Integer for end in ends)
                and (0 <= ends[0] < ends[1] <= side and ends[2] > 0)
            ):
                which = range(*ends)
            else:
                raise InputError(
                    f"{short(node)} cannot be read: its rows and columns count from 0, and along "
                    "a size it takes all of them or the one at an index, as in X[i, :] "
                    "with (i, 0, n - 1)"
                )
            matrix = (
                matrix.transposed().picked(which).transposed() if turn else matrix.picked(which)
            )
        return matrix

    def _matrix_product(self, factors: Any, at: Bindings) -> Block:
        """A sum over a size is written as an average if the product divides by that size."""
        scalars = [p for f in factors if not shape_of(f) for p in sympy.Mul.make_args(f)]
        matrices = [self._matrix_factor(f, at, scalars) for f in factors if shape_of(f)]
        product = reduce(lambda left, right: left.times(right, self.call), matrices)
        return product.scaled(self.product(scalars, at))

    def _matrix_factor(self, node: Any, at: Bindings, scalars: list[Any]) -> Block:
        if not isinstance(node, sympy.Sum):
            return self.matrix(node, at)
        (index, *ends), bounds = node.limits[-1], self.range_of(node.limits[-1], at)
        if isinstance(bounds.size, int):
            terms = [self.matrix(summand(node), inner) for inner in self.unrolled(node, at)]
            return total(terms) if terms else self.matrix(sympy.ZeroMatrix(*shape_of(node)), at)
        word, name = "sum", self.names.index(index, bounds.size)
        if (divisor := 1 / (ends[1] - ends[0] + 1)) in scalars:
            word = "E"
            scalars.remove(divisor)
        body = self._matrix_factor(summand(node), {**at, index: bounds}, scalars)
        return body.mapped(lambda cell: build.binder(word, [name], cell))

    def _matrix_power(self, node: Any, at: Bindings) -> Block:
        base, k = self.square(node.base, at, "a power"), self.exponent(node, at)
        if base.shape == (1, 1):
            return base.mapped(lambda cell: self._scalar_power(cell, k))
        if k < 0 or k.denominator > 1:
            raise InputError(
                f"{short(node)} is no polynomial in the entries; name the inverse or the root B, "
                "and give Eq(A*B, Identity(d)), or Eq(B*B, A) and PSD(B)"
            )
        if base.sizes:
            return base.mapped(lambda cell: build.power(cell, k))
        limits.require("exponent", int(k), "an exponent")
        powers = [base] * int(k) or [self._identity(base.rows)]
        return reduce(lambda left, right: left.times(right, self.call), powers)

    def _scalar_power(self, base: s.Expression, k: Fraction) -> s.Expression:
        match base:
            case s.Call(_, "inner", [u, v]) if u == v and k.denominator == 2:
                return build.power(self.call("norm", u), 2 * k)
        return self.power(base, k)
