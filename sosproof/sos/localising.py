"""Localising matrices: M(y)[i, j] = y(weight * b[i] * b[j]), for a basis b and moments y.

The moment side of a program asks that M(y) be positive semidefinite. The Gram side uses the
adjoint map, which sends a matrix X to the coefficients of weight * (b^T X b).
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement, product
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from sosproof import limits
from sosproof.exact.matrices import Indices
from sosproof.sdp.rounding.system import triangle

# A linear form in the moments, or a polynomial's coefficients: a number for each row's key. The
# numbers are rational, unless the program is only solved in floats.
Form = Mapping[Any, Any]
Position = tuple[int, int]
_Factor = TypeVar("_Factor")
_Product = TypeVar("_Product", bound=Hashable)


class LinearMatrix(NamedTuple):
    """A symmetric matrix whose entry `(i[k], j[k])`, with i <= j, is `forms[which[k]]`."""

    side: int
    i: Indices
    j: Indices
    which: Indices
    forms: Sequence[Form]

    @staticmethod
    def of(side: int, entries: Mapping[Position, Form]) -> LinearMatrix:
        i, j = np.array(list(entries), dtype=np.intp).reshape(-1, 2).T
        return LinearMatrix(side, i, j, np.arange(len(i)), list(entries.values()))

    def restricted(self, kept: ArrayLike) -> LinearMatrix:
        """The principal submatrix on these indices, which must be in ascending order."""
        place = np.full(self.side, -1)
        place[np.asarray(kept, dtype=np.intp)] = np.arange(np.size(kept))
        i, j = place[self.i], place[self.j]
        inside = (i >= 0) & (j >= 0)
        used, which = np.unique(self.which[inside], return_inverse=True)
        forms = [self.forms[k] for k in used.tolist()]
        return LinearMatrix(np.size(kept), i[inside], j[inside], which, forms)

    def normalised(self) -> LinearMatrix:
        """In floats, and scaled so that the largest coefficient of the adjoint map is 1."""
        sizes = [max(map(abs, form.values()), default=0) for form in self.forms]
        twice = (2 * sizes[k] for k in set(self.which[self.i != self.j].tolist()))
        top = max([0, *sizes, *twice]) or 1
        return self._replace(forms=[{k: float(c / top) for k, c in f.items()} for f in self.forms])

    def components(self) -> list[LinearMatrix]:
        """The diagonal blocks into which the matrix falls, without its rows of zeros."""
        nonzero = np.array(list(map(bool, self.forms)), dtype=bool)[self.which]
        i, j = self.i[nonzero], self.j[nonzero]
        graph = sparse.coo_array((np.ones(len(i)), (i, j)), shape=(self.side, self.side))
        labels = sparse.csgraph.connected_components(graph, directed=False)[1]
        return [self.restricted(np.flatnonzero(labels == k)) for k in np.unique(labels[i])]


@dataclass(frozen=True)
class Products(Generic[_Product]):
    """A basis b times itself: `b[i[k]] * b[j[k]]`, with i <= j, is `distinct[which[k]]`."""

    side: int
    i: Indices
    j: Indices
    which: Indices
    distinct: list[_Product]

    @staticmethod
    def of(
        basis: Sequence[_Factor],
        times: Callable[[_Factor, _Factor], _Product],
        pattern: NDArray[np.bool_] | None = None,
    ) -> Products[_Product]:
        """A symmetric `pattern` leaves out the products where it is false, as if they were 0."""
        j, i = triangle(len(basis))[::-1] if pattern is None else np.nonzero(np.tril(pattern))
        limits.spend(10 + len(i) // 2)
        numbers: dict[_Product, int] = {}
        pairs = zip(i.tolist(), j.tolist(), strict=True)
        which = [numbers.setdefault(times(basis[a], basis[b]), len(numbers)) for a, b in pairs]
        return Products(len(basis), i, j, np.array(which, dtype=np.intp), list(numbers))

    def matrix(self, form: Callable[[_Product], Form]) -> LinearMatrix:
        """The matrix whose entries are the forms of the products."""
        return LinearMatrix(self.side, self.i, self.j, self.which, list(map(form, self.distinct)))

    def positions(self) -> dict[_Product, list[Position]]:
        """Where each product occurs in the upper triangle."""
        found: dict[_Product, list[Position]] = {item: [] for item in self.distinct}
        for i, j, k in sorted(np.transpose([self.i, self.j, self.which]).tolist()):
            found[self.distinct[k]].append((i, j))
        return found

    def kronecker(self, side: int) -> Products[tuple[Position, _Product]]:
        """For a matrix constraint of this side: a copy of the products in each of its cells."""
        cells = [(a, b) for a, b in combinations_with_replacement(range(side), 2)]
        upper = np.array([self.i, self.j, self.which])
        whole = np.hstack([upper, upper[[1, 0, 2]][:, self.i != self.j]])
        i, j, which = np.hstack(
            [
                (upper if a == b else whole)
                + np.array([[a * self.side], [b * self.side], [k * len(self.distinct)]])
                for k, (a, b) in enumerate(cells)
            ]
        )
        return Products(side * self.side, i, j, which, list(product(cells, self.distinct)))
