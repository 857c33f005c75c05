"""Flag types and their Gram blocks, as in Razborov's flag algebras.

A flag type fixes some indices and a product w of hypotheses at them. For a basis m in those indices
and a PSD matrix Q, the block `E[indices](w * m' Q m)` is nonnegative at every size.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod

from sosproof.algebra import Atom, Index, Monomial, Poly
from sosproof.kernel import Theorem, rules
from sosproof.tactics import positive_size, product, total

Pairs = tuple[tuple[Index, Index], ...]
RenamedFact = tuple[Theorem, Pairs]  # a fact, with its indices renamed


@dataclass(frozen=True)
class FlagType:
    """All that surrounds the squares of a block: `E[indices](sizes * factors * squares)`.

    For each pair (a, b) in `apart`, the index b is summed over all its values but a. With
    `expected`, the whole lies in a pE.
    """

    indices: tuple[Index, ...]
    factors: tuple[RenamedFact, ...] = ()
    sizes: tuple[str, ...] = ()
    apart: Pairs = ()
    expected: bool = False

    @cached_property
    def weight(self) -> Poly:
        polys = [fact.poly.rename(dict(names)) for fact, names in self.factors]
        return prod([*polys, *map(Poly.size, self.sizes)], start=Poly.of(1))

    @property
    def binder(self) -> FlagType:
        """The flag type without its weight."""
        return replace(self, factors=(), sizes=())

    def bind(self, poly: Poly) -> Poly:
        """What `prove` makes of a polynomial that has the weight in it already."""
        for kept, summed in self.apart:
            poly = poly.average(summed) * Poly.size(summed.sort) - poly.rename({summed: kept})
        poly = poly.average(*self.indices)
        return poly.expectation() if self.expected else poly

    def outside(self, basis: Sequence[Poly]) -> tuple[FlagType, Sequence[Poly]]:
        """Move sizes from inside the squares to the weight, where they turn averages into sums."""
        flag = self
        for sort in sorted({index.sort for index in self.indices}):
            [size] = Poly.size(sort).atoms
            wanted = sum(index.sort == sort for index in self.indices)
            while flag.sizes.count(sort) + 2 <= wanted and all(
                size in monomial for poly in basis for monomial in poly.terms
            ):
                flag = replace(flag, sizes=(*flag.sizes, sort, sort))
                basis = [Poly((_less(m, size), c) for m, c in b.terms.items()) for b in basis]
        return flag, basis

    def prove(self, squares: Theorem | None) -> Theorem:
        """The theorem of the block, from that of its squares; None stands for 1."""
        parts = [
            rules.rename(fact, dict(names)) if any(i != j for i, j in names) else fact
            for fact, names in self.factors
        ]
        parts += [squares] if squares else []
        theorem = product(parts)
        for kept, summed in self.apart:
            theorem = rules.rename(rules.others(theorem, summed), {summed: kept})
        sizes = list(self.sizes)
        for index in reversed(self.indices):
            if index in theorem.poly.free and index.sort in sizes:
                sizes.remove(index.sort)
                theorem = total(theorem, index)
            elif index in theorem.poly.free:
                theorem = rules.average(theorem, index)
        for sort in sizes:
            theorem = rules.multiply(positive_size(sort), theorem)
        return rules.expect(theorem) if self.expected and theorem.degree != 0 else theorem


@dataclass(frozen=True)
class FlagBlock:
    flag: FlagType
    basis: tuple[Poly, ...]


def _less(monomial: Monomial, atom: Atom) -> Monomial:
    k = monomial.index(atom)
    return monomial[:k] + monomial[k + 1 :]
