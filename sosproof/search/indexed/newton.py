"""Newton polytope pruning for averages, by sampling directions.

Split the values of every index into two classes. Let the number of values in each class, and the
entries on it, be powers of a large t. Along this curve a monomial m grows as t^ord(m), where

    ord(a*b) = ord(a) + ord(b),   ord(E[i](a[i])) = max over classes of (ord(fraction) + ord(a)).

The squares in a proof cannot cancel each other, so a monomial whose square outgrows the goal along
one such curve is in none of them. A curve that the sample misses only leaves the bases larger.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from sosproof import limits
from sosproof.algebra import HIDDEN, Atom, Index, Monomial, Poly, Symbol
from sosproof.kernel import Relation

Orders = NDArray[np.float32]  # one axis for each index, and last one for the curves

_SIZES = ("size", "inverse")
_CURVES = 256
_REPAIRS = 25
_ENTRY_ORDERS = np.array([-np.inf] * 3 + [0] * 5 + [-3, -2, -1, -1, 1, 1, 2, 3], dtype=np.float32)
_COUNT_ORDERS = np.array([0, 0, 0, 1, 2, 2, 3, 4, 6], dtype=np.float32)


class NewtonPolytope:
    """The support function `of`, on random curves along which the relations `kept` can hold."""

    def __init__(self, symbols: Iterable[Symbol], kept: Sequence[Relation], hidden: bool) -> None:
        self._random = np.random.default_rng(0)
        self._hidden = hidden
        self._known: dict[tuple[Atom, tuple[Index, ...]], Orders] = {}
        self._entries: dict[Symbol, Orders] = {}
        self._counts: dict[str, Orders] = {HIDDEN.sort: self._draw_count(HIDDEN.sort)}
        for symbol in sorted(symbols):
            for sort in _sorts(symbol):
                self._counts[sort] = self._draw_count(sort)
            if symbol.kind not in _SIZES:
                self._entries[symbol] = self._draw_entries(symbol)
        self._repair(kept)

    def size(self, sort: str) -> Orders:
        return np.asarray(self._counts[sort].max(axis=0))

    def fraction(self, index: Index, axes: tuple[Index, ...]) -> Orders:
        """The order of the fraction of its values that each class of `index` holds."""
        return self._counts[index.sort][self._positions(index, axes)] - self.size(index.sort)

    def spread(self, orders: Orders, axes: tuple[Index, ...]) -> Orders:
        """List `orders` for every curve and every choice of classes for the `axes`."""
        shape = [*(self._classes(index.sort) for index in axes), orders.shape[-1]]
        return np.broadcast_to(orders, shape).ravel()

    def of(self, monomials: Iterable[Monomial], axes: tuple[Index, ...]) -> Orders:
        """The order of a sum of monomials, all of whose free indices are among the `axes`."""
        zero = np.zeros((1,) * len(axes) + (self._counts[HIDDEN.sort].shape[-1],), np.float32)
        greatest = zero - np.inf
        for monomial in monomials:
            greatest = np.maximum(greatest, sum((self._atom(a, axes) for a in monomial), zero))
        return greatest

    def _atom(self, atom: Atom, axes: tuple[Index, ...]) -> Orders:
        if (atom, axes) not in self._known:
            self._known[atom, axes] = self._contract(atom, axes)
        return self._known[atom, axes]

    def _contract(self, atom: Atom, axes: tuple[Index, ...]) -> Orders:
        if atom.entries[0].symbol.kind == "size":
            return self.size(atom.entries[0].symbol.name)
        if atom.entries[0].symbol.kind == "inverse":
            return -self.size(atom.entries[0].symbol.name)
        every = (*atom.bound, *axes)
        factors = [
            (set(slots), self._entries[symbol][tuple(self._positions(i, every) for i in slots)])
            for symbol, slots in atom.entries
        ]
        # Taking the rarest indices first keeps the arrays small.
        for index in sorted(atom.bound, key=lambda i: sum(i in e.slots for e in atom.entries)):
            inside = [factor for factor in factors if index in factor[0]]
            total = sum((orders for _, orders in inside), self.fraction(index, every))
            factors = [factor for factor in factors if index not in factor[0]]
            slots = set().union(*(slots for slots, _ in inside))
            factors.append((slots, total.max(axis=every.index(index), keepdims=True)))
        return np.asarray(factors[0][1][(0,) * len(atom.bound)])

    def _classes(self, sort: str) -> int:
        return 2 if self._hidden or sort != HIDDEN.sort else 1

    def _positions(self, index: Index, axes: tuple[Index, ...]) -> NDArray[np.intp]:
        shape = [-1 if axis == index else 1 for axis in axes]
        return np.arange(self._classes(index.sort)).reshape(shape)

    def _draw_count(self, sort: str) -> Orders:
        return self._random.choice(_COUNT_ORDERS, (self._classes(sort), _CURVES))

    def _draw_entries(self, symbol: Symbol) -> Orders:
        sorts = (*symbol.shape, HIDDEN.sort) if symbol.kind == "var" else symbol.shape
        orders = self._random.choice(_ENTRY_ORDERS, (*map(self._classes, sorts), _CURVES))
        if symbol.kind == "delta":  # which is 0 between two classes, and at most 1 within one
            orders[...] = np.where(np.eye(2, dtype=bool), 0, -np.inf)[..., None]
        elif symbol.symmetric:
            for position in np.ndindex(orders.shape[: len(symbol.shape)]):
                orders[position] = orders[tuple(sorted(position))]
        return orders

    def _repair(self, kept: Sequence[Relation]) -> None:
        """Redraw parts of the curves that break a relation, and drop those that still do."""
        for _ in range(_REPAIRS):
            for relation in kept:
                broken = self._breaks(relation)
                if not broken.any():
                    continue
                for symbol in sorted(relation.poly.symbols):
                    chosen = broken & (self._random.random(_CURVES) < 0.5)
                    if symbol.kind in _SIZES:
                        old, new = self._counts[symbol.name], self._draw_count(symbol.name)
                    else:
                        old, new = self._entries[symbol], self._draw_entries(symbol)
                    if not symbol.symmetric:
                        chosen = chosen & (self._random.random(old.shape) < 0.6)
                    np.copyto(old, new, where=chosen)
        good = ~np.any([np.zeros(_CURVES, bool), *map(self._breaks, kept)], axis=0)
        self._entries = {symbol: orders[..., good] for symbol, orders in self._entries.items()}
        self._counts = {sort: orders[..., good] for sort, orders in self._counts.items()}
        self._known.clear()

    def _breaks(self, relation: Relation) -> NDArray[np.bool_]:
        """Where the leading terms of the relation have the wrong sign, for positive entries."""
        limits.spend(100 + 150 * len(relation.poly.atoms))
        self._known.clear()
        axes = (HIDDEN, *sorted(relation.poly.free))
        above, below = _positive(relation.poly), _positive(-relation.poly)
        if not (above and below) and not all(map(_is_even, relation.poly.terms)):
            # Entries of either sign can meet such a relation at any order.
            return np.zeros(_CURVES, bool)
        high, low = self.of(above, axes), self.of(below, axes)
        wrong = high != low if relation.kind == "==" else high < low
        return np.asarray(wrong.reshape(-1, _CURVES).any(axis=0))


def _sorts(symbol: Symbol) -> tuple[str, ...]:
    return (symbol.name,) if symbol.kind in _SIZES else symbol.shape


def _is_even(monomial: Monomial) -> bool:
    counts = Counter(entry.symbol for atom in monomial for entry in atom.entries)
    return all(count % 2 == 0 or symbol.kind in _SIZES for symbol, count in counts.items())


def _positive(poly: Poly) -> list[Monomial]:
    return [monomial for monomial, c in poly.terms.items() if c > 0]


def fitting(
    loads: Orders, lengths: Sequence[int], room: Orders, longest: int, most: int
) -> list[tuple[int, ...]] | None:
    """Every multiset of items whose `loads` add up to at most `room`, in each column.

    Its `lengths`, which are positive, add up to at most `longest`. None if the search visits more
    than `most` multisets.
    """
    columns = room < np.inf
    loads, room, length = loads[:, columns], room[columns], np.array(lengths, dtype=np.intp)
    # relief[k, r] is the least that items from the k-th on can add within a length of r.
    relief = np.zeros((len(length) + 1, longest + 1, len(room)), np.float32)
    limits.spend(50 + 3 * len(length) * longest + relief.size // 1000)
    for k in reversed(range(len(length))):
        relief[k] = relief[k + 1]
        for r in range(length[k], longest + 1):
            np.minimum(relief[k, r], loads[k] + relief[k, r - length[k]], out=relief[k, r])
    found: list[tuple[int, ...]] = []
    stack: list[tuple[tuple[int, ...], Orders, int]] = [((), np.zeros_like(room), longest)]
    for _ in range(most):
        if not stack:
            return found
        chosen, load, left = stack.pop()
        if (load <= room).all():
            found.append(chosen)
        first = chosen[-1] if chosen else 0
        items = first + np.flatnonzero(length[first:] <= left)
        limits.spend(25 + len(items) * len(room) // 500)
        grown, remaining = load + loads[items], left - length[items]
        for j in np.flatnonzero((grown + relief[items, remaining] <= room).all(axis=1)):
            stack.append(((*chosen, int(items[j])), grown[j].copy(), remaining[j]))
    return None
