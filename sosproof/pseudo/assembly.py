"""From polynomials to the conic form, for the Gram side and the moment side at once.

Each row of the SDP belongs to a monomial of the quotient. On the Gram side the row equates that
monomial's coefficients; on the moment side `-y[row]` is its moment.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sosproof import sdp
from sosproof.algebra import Monomial, Poly
from sosproof.errors import InputError
from sosproof.pseudo.constraints import Constraint, Position
from sosproof.pseudo.monomials import times
from sosproof.pseudo.quotient import Quotient
from sosproof.pseudo.rewriting import Term
from sosproof.sdp.problem import Array, Indices


class Entries(NamedTuple):
    """A matrix that is linear in the moments: entry `(i[k], j[k])` has `values[k]` of `rows[k]`."""

    rows: Indices
    i: Indices
    j: Indices
    values: Array


class Products(NamedTuple):
    """The nonzero products of a basis: `basis[i[k]] * basis[j[k]]` is `distinct[which[k]]`."""

    i: Indices
    j: Indices
    which: Indices
    distinct: list[Monomial]


class Assembly:
    """Builds the identity `target == sum of weight * (basis^T X basis) + sum of scalar * poly`."""

    def __init__(self, quotient: Quotient) -> None:
        self.quotient = quotient
        self.builder = sdp.Builder()
        self.rows: dict[Hashable, int] = {}
        self._products: dict[tuple[Monomial, ...], Products] = {}

    def vector(self, poly: Poly) -> tuple[list[int], list[float]]:
        """The rows and coefficients of a polynomial, as `builder.free` takes them."""
        return self._vector(poly.terms.items())

    def gram(self, weight: Poly, basis: Sequence[Monomial], cost: Array | None = None) -> int:
        """Add `weight` times a sum of squares, and return its position in `Solution.grams`."""
        return self.builder.block(len(basis), *self.entries(weight, basis), cost)

    def problem(self, target: Poly) -> sdp.Problem:
        rows, values = self.vector(target)
        b = np.zeros(len(self.rows))
        b[rows] = values
        return self.builder.build(b)

    def entries(self, weight: Poly, basis: Sequence[Monomial], label: Hashable = None) -> Entries:
        """The localising matrix of `weight`, both triangles.

        With a `label`, it is that of another linear functional, which gets rows of its own.
        """
        i, j, which, distinct = self.products(basis)
        degree = None if label is None else weight.degree + 2 * max(map(len, basis), default=0)
        rows: list[int] = []
        values: list[float] = []
        starts = [0]
        for product in distinct:
            terms = ((times(product, monomial), c) for monomial, c in weight.terms.items())
            where, numbers = self._vector(terms, label, degree)
            rows += where
            values += numbers
            starts.append(len(rows))
        shape = (len(distinct), max(len(self.rows), 1))
        table = sparse.csr_array((values, rows, starts), shape=shape)[which].tocoo()
        return Entries(table.col.astype(np.intp), i[table.row], j[table.row], table.data)

    def matrix(self, constraint: Constraint, basis: Sequence[Monomial], label: Hashable) -> Entries:
        """The localising matrix of a matrix constraint. Its freedom gets rows under `label`."""
        cells = {
            poly: self.entries(poly, basis) for poly in dict.fromkeys(constraint.entries.values())
        }
        parts = [_placed(cells[poly], at, len(basis)) for at, poly in constraint.entries.items()]
        return _joined([*parts, self.freedom(constraint, basis, label)])

    def freedom(
        self, constraint: Constraint, basis: Sequence[Monomial], label: Hashable
    ) -> Entries:
        """Each constant matrix of the freedom, times the moment matrix of a new functional."""
        parts = []
        for number, matrix in enumerate(constraint.freedom):
            cell = self.entries(Poly.of(1), basis, (label, number))
            for at, factor in matrix.items():
                parts.append(_placed(cell._replace(values=factor * cell.values), at, len(basis)))
        return _joined(parts)

    def products(self, basis: Sequence[Monomial]) -> Products:
        key = tuple(basis)
        if key not in self._products:
            i, j = np.nonzero(np.triu(self._compatible(key)))
            numbers: dict[Monomial, int] = {}
            which = np.array(
                [
                    numbers.setdefault(times(key[a], key[b]), len(numbers))
                    for a, b in zip(i.tolist(), j.tolist(), strict=True)
                ],
                dtype=np.intp,
            )
            off = i != j
            self._products[key] = Products(
                np.r_[i, j[off]], np.r_[j, i[off]], np.r_[which, which[off]], list(numbers)
            )
        return self._products[key]

    def _compatible(self, basis: tuple[Monomial, ...]) -> np.typing.NDArray[np.bool_]:
        """False where one atom of a monomial is enough to annihilate the other."""
        rewriting, atoms = self.quotient.rewriting, self.quotient.atoms
        if not (rewriting.has_zeros and basis and atoms):
            return np.ones((len(basis), len(basis)), dtype=bool)
        holds = np.array([[atom in m for atom in atoms] for m in basis], dtype=np.float32)
        kills = [[not rewriting.normal(times(m, (atom,)))[1] for atom in atoms] for m in basis]
        clashes = holds @ np.array(kills, dtype=np.float32).T
        return np.asarray(clashes + clashes.T == 0)

    def _vector(
        self, terms: Iterable[Term], label: Hashable = None, degree: int | None = None
    ) -> tuple[list[int], list[float]]:
        vector = self.quotient.coordinates(terms, degree)
        keys = vector if label is None else [(label, key) for key in vector]
        try:
            values = [float(c) for c in vector.values()]
        except OverflowError:
            raise InputError("a coefficient is too large for floating point; rescale") from None
        return [self.rows.setdefault(key, len(self.rows)) for key in keys], values


def _placed(cell: Entries, at: Position, size: int) -> Entries:
    """A symmetric cell of a block matrix, at a position and at its mirror image."""
    places = dict.fromkeys([at, (at[1], at[0])])
    return _joined([cell._replace(i=cell.i + a * size, j=cell.j + b * size) for a, b in places])


def _joined(parts: Sequence[Entries]) -> Entries:
    nothing = np.zeros(0, dtype=np.intp)
    empty = Entries(nothing, nothing, nothing, np.zeros(0))
    return Entries(*map(np.concatenate, zip(empty, *parts, strict=True)))
