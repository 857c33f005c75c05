"""Instantiating a theorem, by running its proof again on other polynomials.

The kernel has no rule for this. Replaying gives the exact degree of the instance, and leaves
capture and the difference between `var` and `param` for the kernel's own checks to catch.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import count
from math import prod

from sosproof import limits
from sosproof.algebra import HIDDEN, Atom, Entry, Index, Poly, Symbol
from sosproof.kernel import Relation, Theorem, rules
from sosproof.tactics.derived import positive_size, postorder, total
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
        for step in postorder([theorem], self._theorems):
            limits.require("steps", len(self._theorems), "the length of an instantiated proof")
            self._theorems[step] = self._replay(step, [self._theorems[p] for p in step.premises])
        return self._theorems[theorem]

    def _replay(self, step: Theorem, premises: list[Theorem]) -> Theorem:
        argument = step.argument
        match step.rule:
            case "hypothesis":
                return self._hypothesis(step)
            case "size":
                result, *rest = (rules.size(n) for n in self._sorts.get(argument, (argument,)))
                for size in rest:  # a*b - 1 == (a - 1)*b + (b - 1)
                    result = rules.add(rules.multiply(result, positive_size(size.argument)), size)
                return result
            case "gram":
                return rules.gram([self.poly(b) for b in argument[0]], argument[1])
            case "rename":
                old, new = self.indices(argument), self.indices(argument.values())
                return rules.rename(premises[0], dict(zip(old, new, strict=True)))
            case "average":
                for index in self._index(argument):
                    premises = [rules.average(premises[0], index)]
                return premises[0]
            case "others":
                parts, summed = [], premises[0]
                for index in self._index(argument):
                    parts.append(rules.others(summed, index))
                    summed = total(summed, index)
                return rules.add(*parts)
        if isinstance(argument, Poly | Relation):
            argument = (
                self.poly(argument) if isinstance(argument, Poly) else self.relation(argument)
            )
        if argument == step.argument and tuple(premises) == step.premises:
            return step
        if step.rule == "cases":
            return rules.cases(argument, *premises)
        rule: Callable[..., Theorem] = getattr(rules, step.rule)
        return rule(*premises) if argument is None else rule(*premises, argument)

    def _hypothesis(self, step: Theorem) -> Theorem:
        relation = self.relation(step.argument)
        theorem = self._supply(relation)
        if theorem.rule == "hypothesis" and theorem.argument == step.argument:
            return step
        if relation.kind == "!=" and theorem.poly != relation.poly**2:
            return rules.multiply(theorem, theorem)
        return theorem
