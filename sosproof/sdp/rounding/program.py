"""A Gram program with exact data, and its exact solution."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import gcd, lcm
from typing import Any

import numpy as np

from sosproof import limits
from sosproof.sdp.rounding.descent import Descent, reduced
from sosproof.sdp.rounding.elimination import Echelon
from sosproof.sdp.rounding.integers import Integers, Matrix, dot
from sosproof.sdp.rounding.lattice import annihilator
from sosproof.sdp.rounding.projection import Exact
from sosproof.sdp.rounding.steps import Pauses, finished
from sosproof.sdp.rounding.system import Block, System, identity, triangle
from sosproof.sdp.rounding.vertex import vertex

Rational = Fraction | int
Column = Mapping[Any, Rational]  # a coefficient for each row's key
Vectors = Sequence[Sequence[Rational]]


@dataclass(frozen=True)
class Gram:
    """The PSD matrix `V^T Q V`, where V has the rows `vectors` and Q is `matrix`. It may be empty.

    So for a basis b, the sum of squares is the form Q in the polynomials `v . b`.
    """

    side: int
    vectors: list[list[int]]
    matrix: list[list[Fraction]]

    def dense(self) -> list[list[Fraction]]:
        """`V^T Q V` written out."""
        numerators, d = self.integral()
        return [[Fraction(n, d) for n in row] for row in numerators]

    def integral(self) -> tuple[Integers, int]:
        """`V^T Q V` as integers over one denominator."""
        if not self.vectors:
            return np.zeros((self.side, self.side), dtype=object), 1
        d = lcm(*(c.denominator for row in self.matrix for c in row))
        rows = [[c.numerator * (d // c.denominator) for c in row] for row in self.matrix]
        span = np.array(self.vectors, dtype=object)
        return dot(dot(span.T, np.array(rows, dtype=object)), span), d


@dataclass(frozen=True)
class Rounded:
    """An exact solution: a matrix for each block, and a value for each free variable."""

    grams: list[Gram]
    free: list[Fraction]


@dataclass(frozen=True)
class _Given:
    """A block as it was given. Its true coefficients are `unit` times those of `matrix`."""

    side: int
    matrix: Matrix
    unit: Fraction
    spans: list[Integers] | None = None
    kernel: Vectors = ()

    def faces(self) -> list[Integers] | list[None]:
        if not len(self.kernel):
            return [None] if self.spans is None else self.spans
        kernel = _integral(self.kernel)
        if self.spans is None:
            return [annihilator(kernel)]
        return [dot(annihilator(dot(kernel, span.T)), span) for span in self.spans]


def _integral(vectors: Vectors) -> Integers:
    scales = [lcm(*(c.denominator for c in vector)) for vector in vectors]
    rows = [[int(c * d) for c in vector] for vector, d in zip(vectors, scales, strict=True)]
    return np.array(rows, dtype=object)


class Program:
    """Linear equations, one for each key, in PSD blocks and free variables.

    >>> program = Program()  # x^2 - 2x + 1 in the basis (1, x); a row's key is the exponent
    >>> program.block(2, [(0, 0, 0, 1), (1, 0, 1, 2), (2, 1, 1, 1)])
    0
    >>> program.solve({0: 1, 1: -2, 2: 1}, deadline=float("inf")).grams[0].dense()[0]
    [Fraction(1, 1), Fraction(-1, 1)]
    """

    def __init__(self) -> None:
        self._rows: dict[Hashable, int] = {}
        self._blocks: list[_Given] = []
        self._free: list[dict[int, Rational]] = []
        self._echelon: Echelon | None = None

    def block(
        self,
        side: int,
        entries: Iterable[tuple[Hashable, int, int, Rational]],
        kernel: Vectors = (),
        spans: Sequence[Vectors] | None = None,
    ) -> int:
        """Add a PSD matrix X, and return its position. A side of 1 is a nonnegative number.

        An entry `(key, i, j, c)` adds `c * X[i,j]` to that row. Repeats add up, so a term off the
        diagonal is either listed both ways or doubled. X must annihilate the vectors of `kernel`.
        With `spans`, X is a sum of one PSD matrix on each span, which is how symmetry is used.
        """
        bases = None if spans is None else [_integral(span) for span in spans if len(span)]
        self._blocks.append(_Given(side, *self._entries(entries), bases, kernel))
        return len(self._blocks) - 1

    def free(self, column: Column) -> int:
        """Add a variable of any sign with these coefficients, and return its position."""
        rows = self._rows
        self._free.append({rows.setdefault(key, len(rows)): c for key, c in column.items()})
        self._echelon = None
        return len(self._free) - 1

    def solve(
        self, target: Column, deadline: float, nonzero: Collection[int] = ()
    ) -> Rounded | None:
        """A solution of "each row equals its value in `target`", or None if none was found.

        Its blocks have the greatest ranks found. With `nonzero` the target must be empty, and the
        solution is one in which some of those blocks is not zero.
        """
        return finished(self.search(target, deadline, nonzero))

    def search(
        self,
        target: Column,
        deadline: float,
        nonzero: Collection[int] = (),
        short: bool = False,
        favoured: Collection[int] = (),
    ) -> Pauses[Rounded | None]:
        """`solve`, as a generator that yields None before each LP or SDP.

        With `short`, a solution with few squares is tried first; it counts only if one of the
        `favoured` blocks, if there are any, is not zero in it.
        """
        given = self._blocks if nonzero else [*self._blocks, self._scalar(target, -1)]
        system = reduced(self._system(given, nonzero or [len(self._blocks)]))
        if system is None:
            return None
        found = None
        if short:
            yield None
            found = vertex(system, favoured, deadline)
        found = found or (yield from Descent(deadline).run(system))
        return None if found is None else self._completed(given, _grams(given, *found))

    def _completed(self, given: Sequence[_Given], grams: list[Gram]) -> Rounded | None:
        """Find the free variables that go with these matrices."""
        limits.spend(sum(50 + 2 * len(block.matrix.rows) for block in given))
        residual = np.zeros(len(self._rows), dtype=object)
        for block, gram in zip(given, grams, strict=True):
            if gram.vectors:
                numerators, d = gram.integral()
                image = block.matrix.apply(numerators[triangle(block.side)], len(residual))
                rows = np.flatnonzero(image)
                residual[rows] -= image[rows] * (block.unit / d)
        free = self._eliminated().express(dict(enumerate(residual)))
        return None if free is None else Rounded(grams[: len(self._blocks)], free)

    def parametric(self, target: Column, unit: Column) -> tuple[System, Fraction]:
        """The system for `target - b * unit`, and the factor from its unknowns to b.

        Its last three blocks are the weights of the target, of `-unit` and of `unit`.
        """
        extra = [self._scalar(target, -1), self._scalar(unit, 1), self._scalar(unit, -1)]
        system = self._system(
            [*self._blocks, *extra], range(len(self._blocks), len(self._blocks) + 3)
        )
        return system, extra[0].unit / extra[1].unit

    def _scalar(self, column: Column, sign: int) -> _Given:
        return _Given(1, *self._entries((key, 0, 0, sign * c) for key, c in column.items()))

    def _entries(
        self, entries: Iterable[tuple[Hashable, int, int, Rational]]
    ) -> tuple[Matrix, Fraction]:
        keys, first, second, values = tuple(zip(*entries, strict=True)) or ((),) * 4
        rows = self._rows
        i, j = np.array(first, dtype=np.intp), np.array(second, dtype=np.intp)
        limits.spend(50 + 3 * len(keys) // 2)
        high = np.maximum(i, j)
        d = lcm(*{c.denominator for c in values})
        matrix = Matrix.of(
            [rows.setdefault(key, len(rows)) for key in keys],
            high * (high + 1) // 2 + np.minimum(i, j),
            [c.numerator * (d // c.denominator) for c in values],
        )
        content = gcd(*matrix.values) or 1
        return matrix._replace(values=matrix.values // content), Fraction(content, d)

    def _eliminated(self) -> Echelon:
        self._echelon = self._echelon or Echelon(self._free)
        return self._echelon

    def _system(self, given: Sequence[_Given], wanted: Collection[int]) -> System:
        limits.spend(200 + 20 * len(given))
        offsets = np.cumsum([0, *(block.side * (block.side + 1) // 2 for block in given)])
        matrix = Matrix.of(
            np.concatenate([block.matrix.rows for block in given]),
            np.concatenate([block.matrix.columns + offsets[k] for k, block in enumerate(given)]),
            np.concatenate([block.matrix.values for block in given]),
        )
        if self._free:
            matrix = self._eliminated().quotient(len(self._rows)).times(matrix)
        present = [k for k, block in enumerate(given) if block.side]
        system = System(
            tuple(Block(k, identity(given[k].side), k in wanted) for k in present), matrix
        )
        if all(block.spans is None and not len(block.kernel) for block in given):
            return system
        return system.restricted(
            [(n, face) for n, k in enumerate(present) for face in given[k].faces()]
        )


def _grams(given: Sequence[_Given], system: System, exact: Exact) -> list[Gram]:
    """Undo the scaling to integers, and gather the parts of each block along a diagonal."""
    anchor = system.blocks[system.wanted[0]]
    unit = given[anchor.origin].unit / sum(c * c for c in anchor.vectors[0])
    grams = [Gram(block.side, [], []) for block in given]
    for block, matrix in zip(system.blocks, exact, strict=True):
        gram, factor = grams[block.origin], unit / given[block.origin].unit
        for row in gram.matrix:
            row += [Fraction(0)] * len(matrix)
        padding = [Fraction(0)] * len(gram.vectors)
        gram.matrix.extend(padding + [factor * c for c in row] for row in matrix)
        gram.vectors.extend(block.vectors.tolist())
    return grams
