"""Gauss-Jordan elimination: sparse and dense over the rationals, and over GF(2)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Generic, TypeVar

from flint import fmpq, fmpq_mat

from sosproof import limits
from sosproof.exact.rationals import Rational, exact

Key = TypeVar("Key", bound=Hashable)


def combine(terms: Iterable[tuple[Key, fmpq]]) -> dict[Key, fmpq]:
    """Add up the terms that have the same key, and drop the zeros."""
    total: dict[Key, fmpq] = {}
    for key, c in terms:
        total[key] = total[key] + c if key in total else c
    return {key: c for key, c in total.items() if c}


class Echelon(Generic[Key]):
    """The reduced echelon form of sparse relations `sum of c * key == 0`.

    `solved` gives each pivot in terms of the keys that are not pivots.
    """

    def __init__(self) -> None:
        self.solved: dict[Key, dict[Key, fmpq]] = {}
        self._users: dict[Key, dict[Key, None]] = defaultdict(dict)
        # For each independent relation: its label, its pivot and the pivot's coefficient, its
        # coefficients at earlier pivots, and the multiple of it that each earlier row gained.
        self._steps: list[tuple[int, Key, fmpq, dict[Key, fmpq], dict[Key, fmpq]]] = []

    def reduce(self, vector: Mapping[Key, fmpq]) -> dict[Key, fmpq]:
        """The vector with every pivot replaced."""
        terms: list[tuple[Key, fmpq]] = []
        for key, c in vector.items():
            if key in self.solved:
                terms += [(other, c * d) for other, d in self.solved[key].items()]
            else:
                terms.append((key, c))
        limits.spend(2 + len(terms))
        return combine(terms)

    def add(self, relation: Mapping[Key, fmpq], label: int = 0) -> None:
        """Impose `relation == 0`. The label is its name in `express`."""
        if not (row := self.reduce(relation)):
            return
        pivot = self._pivot(row)
        lead = row.pop(pivot)
        row = {key: -c / lead for key, c in row.items()}
        gained = {user: self._substitute(user, pivot, row) for user in self._users.pop(pivot, ())}
        self._steps.append((label, pivot, lead, self._at_pivots(relation), gained))
        self.solved[pivot] = row
        for key in row:
            self._users[key][pivot] = None

    def express(self, vector: Mapping[Key, fmpq]) -> dict[int, fmpq] | None:
        """The weights, by label, of relations that add up to `vector`; None if there are none."""
        if self.reduce(vector):
            return None
        weights, rows = {}, defaultdict(fmpq, self._at_pivots(vector))
        for label, pivot, lead, earlier, gained in reversed(self._steps):
            limits.spend(2 + len(earlier) + len(gained))
            total = sum((rows[user] * c for user, c in gained.items()), rows[pivot])
            weights[label] = total / lead
            for key, c in earlier.items():
                rows[key] -= weights[label] * c
        return weights

    def _pivot(self, row: Mapping[Any, fmpq]) -> Key:
        """The greatest key. A subclass may choose otherwise."""
        pivot: Key = max(row)
        return pivot

    def _at_pivots(self, vector: Mapping[Key, fmpq]) -> dict[Key, fmpq]:
        return {key: c for key, c in vector.items() if key in self.solved}

    def _substitute(self, user: Key, pivot: Key, row: Mapping[Key, fmpq]) -> fmpq:
        target = self.solved[user]
        c = target.pop(pivot)
        limits.spend(1 + len(row))
        for key, d in row.items():
            if value := target.get(key, 0) + c * d:
                target[key] = value
                self._users[key][user] = None
            else:
                del target[key], self._users[key][user]
        return c


def matrix(rows: Iterable[Iterable[Rational]]) -> fmpq_mat:
    return fmpq_mat([list(map(exact, row)) for row in rows])


def row_echelon(rows: Iterable[Iterable[Rational]]) -> tuple[list[list[fmpq]], list[int]]:
    """The nonzero rows B of the reduced echelon form of a dense matrix, and their pivots P.

    For a symmetric matrix Q this is a rank factorisation: Q = B^T Q[P, P] B.
    """
    echelon, rank = matrix(rows).rref()
    limits.spend(10 + echelon.nrows() * echelon.ncols() * (10 + rank) // 10)
    basis = echelon.tolist()[:rank]
    return basis, [next(k for k, c in enumerate(row) if c) for row in basis]


class BinarySpan:
    """A subspace over GF(2). A vector is the bits of an integer."""

    def __init__(self, vectors: Iterable[int] = ()) -> None:
        self._basis: dict[int, int] = {}  # by the position of the leading bit
        self._pivots = 0
        for bits in vectors:
            self.add(bits)

    def add(self, bits: int) -> None:
        if rest := self.reduce(bits):
            self._basis[rest.bit_length()] = rest
            self._pivots |= 1 << rest.bit_length() - 1

    def reduce(self, bits: int) -> int:
        """The least vector of the coset of `bits`."""
        while found := bits & self._pivots:
            bits ^= self._basis[found.bit_length()]
        return bits
