"""A block: one Gram matrix, the hypotheses it multiplies and the indices it is averaged over."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from math import prod

from sosproof.algebra import Index, Poly
from sosproof.kernel import Theorem, rules
from sosproof.tactics import positive_size

Pairs = tuple[tuple[Index, Index], ...]
Instance = tuple[Theorem, Pairs]  # a fact, with its indices renamed


@dataclass(frozen=True)
class Frame:
    """All that surrounds the squares of a block: `E[indices](sizes * factors * squares)`.

    For each pair (a, b) in `apart`, the index b is summed over all its values but a. With
    `expected`, the whole lies in a pE.
    """

    indices: tuple[Index, ...]
    factors: tuple[Instance, ...] = ()
    sizes: tuple[str, ...] = ()
    apart: Pairs = ()
    expected: bool = False

    @cached_property
    def weight(self) -> Poly:
        polys = [fact.poly.rename(dict(names)) for fact, names in self.factors]
        return prod([*polys, *map(Poly.size, self.sizes)], start=Poly.of(1))

    @property
    def binder(self) -> Frame:
        """The frame without its weight."""
        return replace(self, factors=(), sizes=())

    def bind(self, poly: Poly) -> Poly:
        """What `prove` makes of a polynomial that has the weight in it already."""
        for kept, summed in self.apart:
            poly = poly.average(summed) * Poly.size(summed.sort) - poly.rename({summed: kept})
        poly = poly.average(*self.indices)
        return poly.expectation() if self.expected else poly

    def prove(self, squares: Theorem | None) -> Theorem:
        """The theorem of the block, from that of its squares; None stands for 1."""
        parts = [
            rules.rename(fact, dict(names)) if any(i != j for i, j in names) else fact
            for fact, names in self.factors
        ]
        parts += [squares] if squares else []
        theorem = reduce(rules.multiply, parts) if parts else rules.constant(1)
        for kept, summed in self.apart:
            theorem = rules.rename(rules.others(theorem, summed), {summed: kept})
        for index in reversed(self.indices):
            if index in theorem.poly.free:
                theorem = rules.average(theorem, index)
        for sort in self.sizes:
            theorem = rules.multiply(positive_size(sort), theorem)
        return rules.expect(theorem) if self.expected and theorem.degree != 0 else theorem


@dataclass(frozen=True)
class Block:
    frame: Frame
    basis: tuple[Poly, ...]
