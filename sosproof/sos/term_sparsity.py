"""Term sparsity (TSSOS: Wang, Magron and Lasserre), as a reducer of bases.

For the localising matrix of g, join the monomials a and b of its basis if

    a * b * m is in the support A, or is a square, for some monomial m of g.

The blocks are the maximal cliques of a chordal extension of that graph. At step 1, A holds the
monomials of the problem, and each further step adds those that the last step's blocks reach.
Any choice of blocks gives a valid relaxation, so monomials are compared by their hashes alone.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from sosproof import limits
from sosproof.exact.matrices import Indices
from sosproof.sdp import chordal
from sosproof.sos.bases import Reducer, reduced

Term = tuple[int, ...]  # a monomial, as the sorted numbers of its variables with repeats

_OVERHEAD = 10  # what a block costs beyond its entries, in entries
_LARGEST = 150  # clique that is worth telling apart from the rest of its graph


class Localiser(NamedTuple):
    """A localising matrix. The columns of its basis `table` are the variables `among`."""

    weight: Sequence[Term]
    table: Indices
    among: Sequence[int]


class TermSparsity:
    """The support at one step. `folds` has the degree that x^2 loses: 1 if it is x, 2 if 1."""

    def __init__(self, size: int, terms: Iterable[Term], folds: Mapping[int, int]) -> None:
        self._hashes = np.random.default_rng(0).integers(0, 2**52, size)
        self._losses = self._hashes * np.array([folds.get(k, 0) for k in range(size)], dtype=int)
        self._support = np.unique([0, *map(self._hash, terms)])

    def reducer(self, weight: Sequence[Term], among: Sequence[int]) -> Reducer:
        def split(table: Indices) -> list[Indices]:
            limits.spend(100 + len(table) ** 2 * len(weight) // 20)
            products = self._products(table, among)
            parities = np.bitwise_xor.reduce((table & 1) * self._hashes[list(among)], axis=1)
            odd = parities[:, None] ^ parities
            linked = np.zeros(products.shape, dtype=bool)
            for term in weight:
                wanted = products + self._hash(term)
                linked |= (
                    self._support.take(self._support.searchsorted(wanted), mode="clip") == wanted
                )
                linked |= odd == np.bitwise_xor.reduce(self._hashes[list(term)])
            limits.spend(10 * len(table) + int(linked.sum()))
            found = chordal.cliques((np.flatnonzero(row).tolist() for row in linked), _LARGEST)
            if sum(_cost(len(rows)) for rows in found) >= _cost(len(table)):
                return [np.arange(len(table))]
            return list(map(np.array, found))

        return split

    def steps(self, localisers: Sequence[Localiser]) -> Iterator[list[list[Indices]]]:
        """At each step, the rows of each localiser's blocks. It ends when the support is stable."""
        while True:
            blocks = [reduced(table, self.reducer(g, among)) for g, table, among in localisers]
            yield blocks
            reached = [self._support]
            for (weight, table, among), parts in zip(localisers, blocks, strict=True):
                products = self._products(table, among)
                inside = [products[np.ix_(rows, rows)].ravel() for rows in parts]
                distinct = np.unique(np.concatenate([self._support[:1], *inside]))
                limits.spend(20 * len(parts) + len(distinct) * len(weight) // 10)
                reached += (distinct + self._hash(term) for term in weight)
            before, self._support = len(self._support), np.unique(np.concatenate(reached))
            if len(self._support) == before:
                return

    def _hash(self, term: Term) -> int:
        return int(self._hashes[list(term)].sum())

    def _products(self, table: Indices, among: Sequence[int]) -> Indices:
        hashes, losses = table @ self._hashes[list(among)], self._losses[list(among)]
        products = hashes[:, None] + hashes
        return np.asarray(products - (table * losses) @ table.T if losses.any() else products)


def _cost(side: int) -> int:
    return _OVERHEAD + side * (side + 1) // 2


def correlative_cliques(size: int, groups: Iterable[Iterable[int]]) -> list[tuple[int, ...]]:
    """The maximal cliques of a chordal graph that joins the variables of each group."""
    near: list[set[int]] = [set() for _ in range(size)]
    for group in map(set, groups):
        for k in group:
            near[k] |= group
    return chordal.cliques(near, _LARGEST)


def clique_holding(cliques: Iterable[tuple[int, ...]]) -> Callable[[set[int]], tuple[int, ...]]:
    """A function that gives the largest clique around some variables, which one must hold."""
    holders = defaultdict(list)
    for clique in cliques:
        for k in clique:
            holders[k].append(clique)
    return lambda own: max((c for c in holders[min(own)] if own.issubset(c)), key=len)


def shared_terms(cliques: Iterable[tuple[int, ...]]) -> list[Term]:
    """The variables, and the pairs of them, that lie in several cliques.

    With these in the support, term sparsity is at least as strong as Shor's relaxation.
    """
    counts = Counter(term for c in cliques for size in (1, 2) for term in combinations(c, size))
    return [term for term, count in counts.items() if count > 1]
