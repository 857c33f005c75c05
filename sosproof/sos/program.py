"""The Gram program: linear equations, one for each key, in PSD blocks and free variables.

    Gram side     sum over k of M_k^*(X_k) + sum over l of t_l * f_l = target,  with X_k PSD
    moment side   every M_k(y) is PSD, and every f_l(y) has a given value

Here M_k is a `LinearMatrix` and M_k^* its adjoint. A key is usually a monomial, so that the Gram
side matches coefficients and y lists moments, but nothing here depends on that.
"""

from __future__ import annotations

from collections.abc import Collection, Generator, Hashable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import gcd, lcm
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from sosproof import limits, sdp
from sosproof.errors import InputError
from sosproof.exact.echelon import Echelon
from sosproof.exact.lattice import annihilator
from sosproof.exact.matrices import Floats, Indices, Integers, SparseMatrix, dot, gather, identity
from sosproof.exact.rationals import exact, fraction
from sosproof.sdp.rounding import rounded
from sosproof.sdp.rounding.projection import Exact
from sosproof.sdp.rounding.system import Face, HomogeneousSystem, triangle
from sosproof.sos.localising import Form, LinearMatrix, Products

Vectors = Sequence[Sequence[Fraction | int]]


@dataclass(frozen=True)
class GramMatrix:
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

    grams: list[GramMatrix]
    free: list[Fraction]


@dataclass(frozen=True)
class _Given:
    """A block with numbered rows: `rows[k]` gains `values[terms[k]] * X[i[k], j[k]]`.

    An entry off the diagonal counts twice.
    """

    side: int
    rows: Indices
    i: Indices
    j: Indices
    terms: Indices
    values: list[Any]
    spans: list[Integers] | None
    kernel: Vectors

    @cached_property
    def integral(self) -> tuple[SparseMatrix, Fraction]:
        """Coprime integers, in a column for each entry i <= j, and the unit of which they count."""
        d = lcm(*{c.denominator for c in self.values})
        whole = np.array([int(c.numerator * (d // c.denominator)) for c in self.values], object)
        values = whole[self.terms] * np.where(self.i == self.j, 1, 2)
        matrix = SparseMatrix.of(self.rows, self.j * (self.j + 1) // 2 + self.i, values)
        content = gcd(*matrix.values) or 1
        return matrix._replace(values=matrix.values // content), Fraction(content, d)

    @cached_property
    def floats(self) -> Floats:
        return np.asarray(_floats(self.values)[self.terms] * np.where(self.i == self.j, 1, 2))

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


def _floats(values: Iterable[Any]) -> Floats:
    try:
        return np.array(list(map(float, values)))
    except OverflowError:
        raise InputError("a coefficient is too large for floating point; rescale") from None


class GramProgram:
    """`rows` numbers the keys in the order in which they first occur.

    >>> program = GramProgram()  # x^2 - 2x + 1 in the basis (1, x); a row's key is the exponent
    >>> program.block(Products.of([0, 1], int.__add__).matrix(lambda k: {k: 1}))
    >>> program.solve({0: 1, 1: -2, 2: 1}, deadline=float("inf")).grams[0].dense()[0]
    [Fraction(1, 1), Fraction(-1, 1)]
    """

    def __init__(self, matrices: Iterable[LinearMatrix] = ()) -> None:
        self.rows: dict[Hashable, int] = {}
        self._blocks: list[_Given] = []
        self._free: list[dict[int, Any]] = []
        for matrix in matrices:
            self.block(matrix)

    def block(
        self, matrix: LinearMatrix, kernel: Vectors = (), spans: Sequence[Vectors] | None = None
    ) -> None:
        """Add a PSD matrix X. A side of 1 is a nonnegative number.

        In an exact solution, X annihilates the vectors of `kernel`. With `spans`, it is a sum of
        one PSD matrix on each span, which is how symmetry under permutations is used.
        """
        bases = None if spans is None else [_integral(span) for span in spans if len(span)]
        self._blocks.append(self._numbered(matrix, bases, kernel))

    def free(self, form: Form) -> None:
        """Add a variable of any sign with these coefficients."""
        self._free.append(self._column(form))
        self.__dict__.pop("_echelon", None)

    def conic(self, target: Form, costs: Sequence[ArrayLike] = ()) -> sdp.ConicProgram:
        """The program in floats. Row k of it has the key numbered k, whose moment is `-y[k]`.

        The costs are those of the free variables and then of the blocks; missing ones are 0.
        """
        wanted = self._column(target)
        cone = sdp.Cone(len(self._free), 0, tuple(block.side for block in self._blocks))
        b, c = np.zeros(len(self.rows)), np.concatenate([[], *map(np.ravel, costs)])
        b[list(wanted)] = _floats(wanted.values())
        parts: list[tuple[ArrayLike, ...]] = [([], [], [])]
        parts += [(list(f), [k] * len(f), _floats(f.values())) for k, f in enumerate(self._free)]
        for start, block in zip(cone.offsets, self._blocks, strict=False):
            parts.append((block.rows, start + block.i * block.side + block.j, block.floats))
        rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
        limits.spend(500 + len(values) // 3)
        where = rows.astype(np.intp), columns.astype(np.intp)
        a = sparse.coo_array((values, where), shape=(len(b), cone.dimension))
        return sdp.ConicProgram(cone, a, b, np.pad(c, (0, cone.dimension - len(c))))

    def solve(self, target: Form, deadline: float, short: bool = False) -> Rounded | None:
        """An exact solution of the Gram side, with the greatest ranks found; or None."""
        steps = self.search(target, deadline, short=short)
        try:
            while True:
                next(steps)
        except StopIteration as end:
            found: Rounded | None = end.value
            return found

    def search(
        self,
        target: Form,
        deadline: float,
        nonzero: Collection[int] = (),
        short: bool = False,
        favoured: Collection[int] = (),
    ) -> Generator[None, None, Rounded | None]:
        """`solve`, as a generator that yields None before each LP or SDP.

        With `short`, a solution with few squares is tried first; it counts only if one of the
        `favoured` blocks, if there are any, is not zero in it. With `nonzero` the target must be
        empty, and the solution is one in which some of those blocks is not zero.
        """
        given = self._blocks if nonzero else [*self._blocks, self._scalar(target, -1)]
        system = self._system(given, nonzero or [len(self._blocks)])
        found = yield from rounded(system, deadline, short, favoured)
        return None if found is None else self._completed(given, _grams(given, *found))

    def moments(self, values: Sequence[int], deadline: float) -> dict[Any, Fraction] | None:
        """An exact solution of the moment side, in which the free variables' forms have `values`.

        It is the Gram side of the program `X_k = M_k(y)`, whose free variables are the moments.
        """
        dual = GramProgram()
        columns: list[dict[Hashable, Any]] = [{} for _ in self.rows]
        for n, block in enumerate(self._blocks):
            cells = Products.of([(n, k) for k in range(block.side)], tuple.__add__)
            dual.block(cells.matrix(lambda cell: {cell: -1}))
            entries = np.transpose([block.rows, block.i, block.j, block.terms]).tolist()
            for row, i, j, term in entries:
                columns[row][n, i, n, j] = block.values[term] * (1 if i == j else 2)
        for k, column in enumerate(self._free):
            for row, c in column.items():
                columns[row][k] = c
        for form in columns:
            dual.free(form)
        found = dual.solve(dict(enumerate(values)), deadline)
        return None if found is None else dict(zip(self.rows, found.free, strict=True))

    def parametric(self, target: Form, unit: Form) -> tuple[HomogeneousSystem, Fraction]:
        """The system for `target - b * unit`, and the factor from its unknowns to b.

        Its last three blocks are the weights of the target, of `-unit` and of `unit`.
        """
        extra, count = self._parameters(target, unit), len(self._blocks)
        system = self._system([*self._blocks, *extra], range(count, count + 3))
        return system, extra[0].integral[1] / extra[1].integral[1]

    def parametric_solution(
        self, target: Form, unit: Form, system: HomogeneousSystem, matrices: Exact
    ) -> tuple[Fraction, Rounded] | None:
        """The b and the solution that an exact solution of the `parametric` system stands for."""
        given = [*self._blocks, *self._parameters(target, unit)]
        grams = _grams(given, system, matrices)
        found = self._completed(given, grams)
        return None if found is None else (grams[-2].dense()[0][0] - grams[-1].dense()[0][0], found)

    def _parameters(self, target: Form, unit: Form) -> list[_Given]:
        return [self._scalar(target, -1), self._scalar(unit, 1), self._scalar(unit, -1)]

    def _column(self, form: Form) -> dict[int, Any]:
        return {self.rows.setdefault(key, len(self.rows)): c for key, c in form.items()}

    def _numbered(
        self, matrix: LinearMatrix, spans: list[Integers] | None = None, kernel: Vectors = ()
    ) -> _Given:
        side, i, j, which, forms = matrix
        number = self.rows.setdefault
        rows = np.array([number(key, len(self.rows)) for form in forms for key in form], np.intp)
        entries, terms = gather(np.array(list(map(len, forms)), np.intp), which)
        limits.spend(50 + len(rows) + len(terms) // 2)
        values = [c for form in forms for c in form.values()]
        return _Given(side, rows[terms], i[entries], j[entries], terms, values, spans, kernel)

    def _scalar(self, form: Form, sign: int) -> _Given:
        return self._numbered(LinearMatrix.of(1, {(0, 0): {k: sign * c for k, c in form.items()}}))

    @cached_property
    def _echelon(self) -> Echelon[int]:
        """The span of the free variables' columns. Short columns go first, which limits fill."""
        echelon: Echelon[int] = Echelon()
        for k, column in sorted(enumerate(self._free), key=lambda pair: len(pair[1])):
            echelon.add({row: exact(c) for row, c in column.items() if c}, k)
        return echelon

    def _elimination(self) -> SparseMatrix:
        """Integer combinations of the rows that together vanish on that span and nowhere else."""
        images = [self._echelon.solved.get(row, {row: exact(1)}) for row in self.rows.values()]
        terms = [(row, k, c) for k, image in enumerate(images) for row, c in image.items()]
        scales = [1] * len(images)
        for row, _, c in terms:
            scales[row] = lcm(scales[row], int(c.q))
        values = [int((c * scales[row]).p) for row, _, c in terms]
        return SparseMatrix.of([term[0] for term in terms], [term[1] for term in terms], values)

    def _system(self, given: Sequence[_Given], wanted: Collection[int]) -> HomogeneousSystem:
        limits.spend(200 + 20 * len(given))
        offsets = np.cumsum([0, *(block.side * (block.side + 1) // 2 for block in given)])
        parts = [block.integral[0] for block in given]
        matrix = SparseMatrix.of(
            np.concatenate([part.rows for part in parts]),
            np.concatenate([part.columns + offsets[k] for k, part in enumerate(parts)]),
            np.concatenate([part.values for part in parts]),
        )
        if self._free:
            matrix = self._elimination().times(matrix)
        present = [k for k, block in enumerate(given) if block.side]
        system = HomogeneousSystem(
            tuple(Face(k, identity(given[k].side), k in wanted) for k in present), matrix
        )
        if all(block.spans is None and not len(block.kernel) for block in given):
            return system
        return system.restricted(
            [(n, face) for n, k in enumerate(present) for face in given[k].faces()]
        )

    def _completed(self, given: Sequence[_Given], grams: list[GramMatrix]) -> Rounded | None:
        """Find the free variables that go with these matrices."""
        limits.spend(sum(50 + 2 * len(block.rows) for block in given))
        residual = np.zeros(len(self.rows), dtype=object)
        for block, gram in zip(given, grams, strict=True):
            if gram.vectors:
                (matrix, unit), (numerators, d) = block.integral, gram.integral()
                rows, sums = matrix.sums(numerators[triangle(block.side)])
                residual[rows] -= sums * exact(unit / d)
        weights = self._echelon.express({row: exact(c) for row, c in enumerate(residual) if c})
        if weights is None:
            return None
        free = [fraction(weights.get(k, exact(0))) for k in range(len(self._free))]
        return Rounded(grams[: len(self._blocks)], free)


def _grams(given: Sequence[_Given], system: HomogeneousSystem, matrices: Exact) -> list[GramMatrix]:
    """Undo the scaling to integers, and gather the parts of each block along a diagonal."""
    anchor = system.blocks[system.wanted[0]]
    unit = given[anchor.origin].integral[1] / sum(c * c for c in anchor.vectors[0])
    grams = [GramMatrix(block.side, [], []) for block in given]
    for block, matrix in zip(system.blocks, matrices, strict=True):
        gram, factor = grams[block.origin], unit / given[block.origin].integral[1]
        for row in gram.matrix:
            row += [Fraction(0)] * len(matrix)
        padding = [Fraction(0)] * len(gram.vectors)
        gram.matrix.extend(padding + [factor * c for c in row] for row in matrix)
        gram.vectors.extend(block.vectors.tolist())
    return grams
