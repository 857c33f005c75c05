"""Exact, sparse Gauss-Jordan elimination on linear relations among monomials."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping

from flint import fmpq

from sosproof import limits
from sosproof.algebra import Monomial

# A key that is a number labels a relation. It is never eliminated, and so records the derivation.
Key = Monomial | int
Vector = dict[Key, fmpq]


def combine(terms: Iterable[tuple[Key, fmpq]]) -> Vector:
    total: Vector = {}
    for key, c in terms:
        total[key] = total[key] + c if key in total else c
    return {key: c for key, c in total.items() if c}


class Echelon:
    """`solved` gives each eliminated monomial in terms of those that remain."""

    def __init__(self) -> None:
        self.solved: dict[Key, Vector] = {}
        self._users: dict[Key, dict[Key, None]] = defaultdict(dict)

    def reduce(self, vector: Mapping[Key, fmpq]) -> Vector:
        terms: list[tuple[Key, fmpq]] = []
        for key, c in vector.items():
            if key in self.solved:
                terms += [(other, c * d) for other, d in self.solved[key].items()]
            else:
                terms.append((key, c))
        limits.spend(2 + len(terms))
        return combine(terms)

    def add(self, relation: Mapping[Key, fmpq]) -> bool:
        """Impose `relation == 0`, and return whether that was news."""
        row = self.reduce(relation)
        sizes = {key: abs(c) for key, c in row.items() if isinstance(key, tuple)}
        if not sizes:
            return False
        # Products of long monomials vanish most often, so keeping those keeps matrices sparse.
        # A small pivot would make them ill-conditioned.
        floor = max(sizes.values()) / 16
        pivot = min(
            (key for key, size in sizes.items() if size >= floor),
            key=lambda key: (len(key), len(self._users[key]), key),
        )
        scale = -row.pop(pivot)
        row = {key: c / scale for key, c in row.items()}
        for user in self._users.pop(pivot):
            self._substitute(user, pivot, row)
        self.solved[pivot] = row
        for key in row:
            self._users[key][pivot] = None
        return True

    def _substitute(self, user: Key, pivot: Key, row: Vector) -> None:
        target = self.solved[user]
        c = target.pop(pivot)
        limits.spend(1 + len(row))
        for key, d in row.items():
            if value := target.get(key, 0) + c * d:
                target[key] = value
                self._users[key][user] = None
            else:
                del target[key], self._users[key][user]
