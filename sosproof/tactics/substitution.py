"""Instantiating a theorem, by running its proof again on other polynomials.

The kernel substitutes only into hypotheses "for every v". Replaying gives the exact degree of
the instance, and leaves capture and the difference between `var` and `param` for the
kernel's own checks to catch.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from itertools import count
from typing import assert_never

from sosproof import limits
from sosproof.algebra import Image, Index, Substituter, Symbol
from sosproof.kernel import Relation, Theorem, Universal, rules, steps
from sosproof.tactics.derived import positive_size, total
from sosproof.tactics.radicals import defined, nonnegative

# From values of v and proofs of the conditions on them, proves what a hypothesis gives there.
SupplyAt = Callable[[Universal, Sequence[Image], Sequence[Theorem], Relation], Theorem]


class Substitution(Substituter):
    """Polynomials for symbols, and tuples of sizes for sizes: n may become the pairs (n, n).

    A symbol or size that is not listed stays. `supply` proves each hypothesis of the instance,
    and `supply_at` each use of a hypothesis "for every v". By default these stay as they are.
    """

    def __init__(
        self,
        images: Mapping[Symbol, Image],
        sorts: Mapping[str, tuple[str, ...]] | None = None,
        supply: Callable[[Relation], Theorem] = rules.hypothesis,
        supply_at: SupplyAt | None = None,
    ) -> None:
        super().__init__(images)
        self._sorts, self._supply, self._supply_at = sorts or {}, supply, supply_at
        self._indices: dict[Index, tuple[Index, ...]] = {}
        self._theorems: dict[Theorem, Theorem] = {}

    def indices(self, indices: Iterable[Index]) -> tuple[Index, ...]:
        """The indices that stand for these, apart from any that the images leave free."""
        return tuple(part for index in indices for part in self._index(index))

    def sorts(self, sort: str) -> tuple[str, ...]:
        return self._sorts.get(sort, (sort,))

    def _index(self, index: Index) -> tuple[Index, ...]:
        if index not in self._indices:
            parts = []
            for sort in self.sorts(index.sort):
                names = (Index(f"{index.name}{k or ''}", sort) for k in count())
                parts.append(next(name for name in names if name not in self._taken))
                self._taken.add(parts[-1])
            self._indices[index] = tuple(parts)
        return self._indices[index]

    def relation(self, relation: Relation) -> Relation:
        return Relation(self.poly(relation.poly), relation.kind)

    def theorem(self, theorem: Theorem) -> Theorem:
        for step in rules.postorder([theorem], self._theorems):
            limits.require("steps", len(self._theorems), "the length of an instantiated proof")
            self._theorems[step] = self._replay(step, [self._theorems[p] for p in step.premises])
        return self._theorems[theorem]

    def _replay(self, theorem: Theorem, premises: list[Theorem]) -> Theorem:
        new: steps.Step
        match step := theorem.step:
            case steps.Hypothesis(relation):
                return self._hypothesis(theorem, self.relation(relation))
            case steps.Size(sort):
                first, *rest = self.sorts(sort)
                result = rules.size(first)
                for n in rest:  # a*b - 1 == (a - 1)*b + (b - 1)
                    result = rules.add(rules.multiply(result, positive_size(n)), rules.size(n))
                return result
            case steps.Average(index):
                return reduce(rules.average, self._index(index), premises[0])
            case steps.Others(index):
                parts, summed = [], premises[0]
                for part in self._index(index):
                    parts.append(rules.others(summed, part))
                    summed = total(summed, part)
                return rules.add(*parts)
            case steps.Sign(poly):
                return nonnegative(self.poly(poly))
            case steps.Define(poly):
                return defined(self.poly(poly), self.poly(theorem.poly), premises)
            case steps.Instantiate(universal, images):
                return self._instantiate(theorem, universal, images, premises)
            case steps.Gram(basis, matrix):
                new = steps.Gram(tuple(map(self.poly, basis)), matrix)
            case steps.Rename(names):
                pairs = zip(self.indices(names), self.indices(names.values()), strict=True)
                new = steps.Rename(dict(pairs))
            case steps.Square(poly) | steps.Multiple(poly) | steps.Divide(poly):
                new = type(step)(self.poly(poly))
            case steps.Assume(relation) | steps.Cases(relation) | steps.Absurd(relation):
                new = type(step)(self.relation(relation))
            case (
                steps.Constant()
                | steps.Add()
                | steps.Multiply()
                | steps.Antisymmetry()
                | steps.Expect()
            ):
                new = step
            case _:
                assert_never(step)
        is_same = new == step and tuple(premises) == theorem.premises
        return theorem if is_same else rules.apply(new, premises)

    def _instantiate(
        self, theorem: Theorem, universal: Universal, images: Sequence[Image], met: list[Theorem]
    ) -> Theorem:
        new = [Image(self.indices(formals), self.poly(poly)) for formals, poly in images]
        if self._supply_at is None:
            return rules.instantiate(universal, new, *met)
        return self._supply_at(universal, new, met, self.relation(theorem.relation))

    def _hypothesis(self, original: Theorem, relation: Relation) -> Theorem:
        theorem = self._supply(relation)
        if theorem.step == original.step:
            return original
        if relation.kind == "!=" and theorem.poly != relation.poly**2:
            return rules.multiply(theorem, theorem)
        return theorem
