"""A plain symbol for each radical, with its sign and its defining equation as hypotheses.

This is the only way from a claim with radicals to the searches that know nothing about them.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count

from sosproof.algebra import Entry, Image, Poly, Substituter, Symbol, radicals
from sosproof.algebra.opening import entry_poly
from sosproof.kernel import Relation, Statement, Theorem, Universal
from sosproof.search.radicals.claim import RadicalClaim, radicals_in, stated
from sosproof.search.radicals.powers import square_root
from sosproof.search.radicals.signs import lowered
from sosproof.search.reduction import Reduction
from sosproof.tactics import Substitution


def named(claim: RadicalClaim, source: Statement) -> Reduction[Statement, Theorem]:
    """The claim as a statement with no radicals, under the pE and the universals of `source`."""
    facts = [*claim.facts, *(d.equation for d in claim.definitions), *_absolute_bounds(claim)]
    facts = [fact for fact in facts if fact.poly.atoms or fact.relation.is_absurd]
    taken = {symbol.name for symbol in source.symbols}
    fresh = (name for k in count(1) if (name := f"root{k}") not in taken)
    symbols = sorted(radicals_in(claim.goal.poly, *(fact.poly for fact in facts)))
    names = {s: s._replace(name=next(fresh), radical=None) for s in symbols}
    forth = _Naming(names)
    proofs = {stated(fact): fact for fact in facts}
    universals = {forth.universal(universal): universal for universal in source.universals}
    statement = replace(
        source,
        hypotheses=tuple(map(forth.relation, proofs)),
        goal=forth.relation(claim.goal),
        universals=tuple(universals),
    )

    def restore(theorem: Theorem) -> Theorem:
        if not names and theorem.hypotheses <= set(source.hypotheses):
            return theorem
        return _Unnaming(names, proofs, universals).theorem(theorem)

    return Reduction(statement, restore)


def _absolute_bounds(claim: RadicalClaim) -> Iterator[Theorem]:
    """`|t| >= t` and `|t| >= -t`, which have a lower degree than the definition of `|t|`."""
    for definition in claim.definitions:
        size = Poly.of_atom(definition.atom)
        if (inside := square_root(definition)) and (sign := claim.signs.nonnegative(size)):
            for side in (inside, -inside):
                yield lowered(definition.equation, sign, Relation(size - side, ">="), 2)


class _Naming(Substituter):
    def __init__(self, names: Mapping[Symbol, Symbol]) -> None:
        super().__init__({})
        self._names = names

    def relation(self, relation: Relation) -> Relation:
        return Relation(self.poly(relation.poly), relation.kind)

    def universal(self, universal: Universal) -> Universal:
        """A radical of a bound name changes with it, so such a hypothesis stays as it is."""
        if not set(radicals.nested(r.poly for r in universal.relations)[1]) <= self._names.keys():
            return universal
        *conditions, relation = map(self.relation, universal.relations)
        return replace(universal, conditions=tuple(conditions), relation=relation)

    def _entry(self, entry: Entry) -> Poly:
        if entry.symbol in self._names:
            return entry_poly(Entry(self._names[entry.symbol], entry.indices))
        return super()._entry(entry)


class _Unnaming(Substitution):
    def __init__(
        self,
        names: Mapping[Symbol, Symbol],
        proofs: Mapping[Relation, Theorem],
        universals: Mapping[Universal, Universal],
    ) -> None:
        images = {name: Image.of(symbol) for symbol, name in names.items()}
        super().__init__(images, supply=proofs.__getitem__)
        self._universals = universals

    def _instantiate(
        self, theorem: Theorem, universal: Universal, images: Sequence[Image], met: list[Theorem]
    ) -> Theorem:
        return super()._instantiate(theorem, self._universals[universal], images, met)
