"""Monomial bases, as tables with a row of exponents for each monomial, and their reducers.

A reducer takes a table and names the rows that each smaller Gram block keeps. One that prunes
names a single block, and one that splits names several, which may overlap. `reduced` chains them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sosproof.exact import polynomials as P
from sosproof.exact.echelon import BinarySpan
from sosproof.exact.matrices import Floats, Indices, logarithms, scaled

Reducer = Callable[[Indices], Iterable[NDArray[Any]]]  # each block is a mask or a list of rows


def reduced(table: Indices, *reducers: Reducer) -> list[Indices]:
    """The rows of each block that is left, and not empty, after every reducer in turn."""
    blocks = [np.arange(len(table))]
    for reducer in reducers:
        blocks = [rows[kept] for rows in blocks for kept in reducer(table[rows])]
    return [rows for rows in blocks if len(rows)]


def polytope(directions: ArrayLike, heights: ArrayLike) -> Reducer:
    """Keep the exponents m with `m @ directions <= heights`.

    This is Newton polytope pruning when the heights are half those of the target.
    """
    normals = np.asarray(directions, dtype=float)  # a product of floats is many times faster
    return lambda table: [(table @ normals <= heights).all(axis=1)]


def standard_monomials(leads: Sequence[Indices]) -> Reducer:
    """Keep what no leading monomial of an equality divides: that spans the quotient ring."""
    return lambda table: [
        ~np.any([np.zeros(len(table)), *((table >= lead).all(axis=1) for lead in leads)], axis=0)
    ]


class SignSymmetry:
    """Split by the changes of sign that keep the problem.

    Averaging over them makes X[a, b] zero unless the parity of a + b is a sum of `parities`.
    """

    def __init__(self, size: int, parities: Iterable[int]) -> None:
        span = BinarySpan(set(parities))
        self.classes = tuple(span.reduce(1 << k) for k in range(size))  # of the variables
        self._classes = np.array(self.classes, dtype=object)

    def of(self, monomials: ArrayLike) -> Any:
        """The class of a monomial, or of each row of a table."""
        return np.bitwise_xor.reduce((np.asarray(monomials) & 1) * self._classes, axis=-1)

    def __call__(self, table: Indices) -> Iterator[Indices]:
        blocks: dict[int, list[int]] = {}
        for row, label in enumerate(self.of(table) if any(self.classes) else [0] * len(table)):
            blocks.setdefault(label, []).append(row)
        return map(np.array, blocks.values())


def parities(monomials: Iterable[Iterable[int]], is_equation: bool = False) -> list[int]:
    """What a polynomial asks of `SignSymmetry`. A monomial lists the numbers of its odd variables.

    An inequality must keep its sign, whereas all terms of an equation may change sign together.
    """
    found = [sum(1 << k for k in odd) for odd in monomials]
    return [bits ^ found[0] for bits in found] if is_equation else found


@lru_cache(maxsize=256)
def exponents_between(size: int, among: tuple[int, ...], low: int, high: int) -> Indices:
    """The monomials in the variables `among` with a degree from `low` to `high`, lowest first."""
    rows = [
        np.bincount(np.array(chosen, dtype=np.intp), minlength=size)
        for total in range(low, high + 1)
        for chosen in combinations_with_replacement(among, total)
    ]
    return np.array(rows, dtype=np.intp).reshape(-1, size)


def preordering(degrees: Mapping[int, int], most: int, top: float) -> Iterator[tuple[int, ...]]:
    """The sets of at most `most` keys whose degrees add up to at most `top`, the smallest first.

    These are the products of inequalities in a Putinar certificate if `most` is 1, and in a
    Schmüdgen certificate if it is large.
    """
    layer: list[tuple[tuple[int, ...], int]] = [((), 0)]
    yield ()
    for _ in range(min(most, len(degrees))):
        shorter, layer = layer, []
        for factors, total in shorter:
            for k, degree in degrees.items():
                if (not factors or k > factors[-1]) and total + degree <= top:
                    layer.append(((*factors, k), total + degree))
                    yield layer[-1][0]


def tabulated(poly: P.Polynomial) -> tuple[Indices, Floats]:
    """The exponents, a row for each term, and the coefficients scaled to at most about 1."""
    exponents = np.array(P.monomials(poly), dtype=np.intp).reshape(-1, poly.context().nvars())
    values = np.array([int(c.p) for c in (poly / P.content(poly)).coeffs()], dtype=object)
    return exponents, scaled(values, -int(logarithms(values).max(initial=0)))


def powers(exponents: Indices, points: Floats) -> Floats:
    """The value of each monomial (a row) at each point (a column)."""
    values = np.ones((len(exponents), len(points)))
    for column, coordinate in zip(exponents.T, points.T, strict=True):
        if top := column.max(initial=0):
            values *= np.vander(coordinate, top + 1, increasing=True).T[column]
    return values
