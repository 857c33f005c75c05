"""Instantiating a theorem, by running its proof again on other polynomials.

The kernel has no rule for this. Replaying gives the exact degree of the instance, and leaves
capture and the difference between `var` and `param` for the kernel's own checks to catch.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from itertools import count
from math import prod
from typing import assert_never

from sosproof import limits
from sosproof.algebra import HIDDEN, Atom, Entry, Index, Poly, Symbol
from sosproof.kernel import Relation, Theorem, rules, steps
from sosproof.tactics.derived import positive_size, total
from sosproof.tactics.opening import entry_poly, multiply_entries, open_monomial

Image = tuple[Sequence[Index], Poly]  # a polynomial, with the indices that stand for the axes


class Substitution:
    """Polynomials for symbols, and tuples of sizes for sizes: n may become the pairs (n, n).

    A symbol or size that is not listed stays. `supply` proves each hypothesis of the instance.
    """

    def __init__(
        self,
        images: Mapping[Symbol, Image],
        sorts: Mapping[str, tuple[str, ...]] | None = None,
        supply: Callable[[Relation], Theorem] = rules.hypothesis,
    ) -> None:
        self._images, self._sorts, self._supply = images, sorts or {}, supply
        self._taken = {i for formals, poly in images.values() for i in poly.free - set(formals)}
        self._indices: dict[Index, tuple[Index, ...]] = {}
        self._atoms: dict[Atom, Poly] = {}
        self._theorems: dict[Theorem, Theorem] = {}

    def indices(self, indices: Iterable[Index]) -> tuple[Index, ...]:
        """The indices that stand for these, apart from any that the images leave free."""
        return tuple(part for index in indices for part in self._index(index))

    def _index(self, index: Index) -> tuple[Index, ...]:
        if index not in self._indices:
            parts = []
            for sort in self._sorts.get(index.sort, (index.sort,)):
                names = (Index(f"{index.name}{k or ''}", sort) for k in count())
                parts.append(next(name for name in names if name not in self._taken))
                self._taken.add(parts[-1])
            self._indices[index] = tuple(parts)
        return self._indices[index]

    def poly(self, poly: Poly) -> Poly:
        images = {atom: self._atom(atom) for atom in poly.atoms}
        if all(image.terms == {(atom,): 1} for atom, image in images.items()):
            return poly
        return Poly.sum(
            prod((images[a] for a in m), start=Poly.of(c)) for m, c in poly.terms.items()
        )

    def relation(self, relation: Relation) -> Relation:
        return Relation(self.poly(relation.poly), relation.kind)

    def _atom(self, atom: Atom) -> Poly:
        if atom not in self._atoms:
            entries, opened = open_monomial((atom,), atom.free)
            bound = self.indices(index for index in opened if index.sort != HIDDEN.sort)
            self._atoms[atom] = multiply_entries(entries, self._entry).average(*bound)
        return self._atoms[atom]

    def _entry(self, entry: Entry) -> Poly:
        symbol, indices = entry.symbol, self.indices(entry.indices)
        if symbol.kind == "size":
            return prod(
                map(Poly.size, self._sorts.get(symbol.name, (symbol.name,))), start=Poly.of(1)
            )
        if symbol not in self._images:
            return entry_poly(Entry(symbol, indices))
        formals, poly = self._images[symbol]
        return poly.rename(dict(zip(formals, indices, strict=True)))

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
                first, *rest = self._sorts.get(sort, (sort,))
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

    def _hypothesis(self, original: Theorem, relation: Relation) -> Theorem:
        theorem = self._supply(relation)
        if theorem.step == original.step:
            return original
        if relation.kind == "!=" and theorem.poly != relation.poly**2:
            return rules.multiply(theorem, theorem)
        return theorem
