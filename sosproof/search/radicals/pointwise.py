"""Scalarisation of a claim at free indices, such as `p[i]/p[j] + p[j]/p[i] >= 2 for i != j`.

Each entry, average and norm becomes a variable, and each hypothesis is taken at the goal's indices.
The methods for claims without indices then apply.
"""

from __future__ import annotations

from sosproof.algebra import Atom, Image, Poly, Substituter, Symbol, radicals
from sosproof.kernel import Relation, Statement, Theorem, rules
from sosproof.search.indexed.atoms import assignments
from sosproof.search.radicals.claim import root_signs, stated
from sosproof.search.reduction import Reduction
from sosproof.tactics import Substitution
from sosproof.tactics.distinct import Distinct, guard_of, off_diagonal, unguarded

_MOST_INDICES = 4


def scalarised(statement: Statement) -> Reduction[Statement, Theorem] | None:
    goal, deltas = unguarded(statement.goal)
    if len(indices := sorted(statement.goal.poly.free)) > _MOST_INDICES:
        return None
    case, scalars = Distinct(guard_of(deltas)), _Scalars()
    facts: dict[Relation, Theorem] = {}
    for relation in (h for h in statement.hypotheses if len(h.poly.free) <= len(indices)):
        for names in assignments(relation.poly.free, indices):
            poly = off_diagonal(relation.poly.rename(names), deltas)
            if poly.atoms:
                fact = rules.rename(rules.hypothesis(relation), names)
                held = poly**2 if relation.kind == "!=" else poly
                facts[Relation(poly, relation.kind)] = case.restated(fact, held)
    flat = scalars.relation(goal)
    facts |= {stated(sign): sign for atom in scalars.atoms for sign in root_signs(atom)}
    hypotheses = dict.fromkeys(map(scalars.relation, facts))
    back = Substitution(scalars.images, supply=facts.__getitem__)
    # A radical at a repeated index may come back in another form, such as a number.
    smaller = Statement(tuple(h for h in hypotheses if back.relation(h) in facts), flat)

    def restore(theorem: Theorem) -> Theorem:
        theorem = back.theorem(theorem)
        return case.discharged(theorem, goal) if deltas else theorem

    return Reduction(smaller, restore)


class _Scalars(Substituter):
    def __init__(self) -> None:
        super().__init__({})
        self.atoms: dict[Poly, Symbol] = {}

    @property
    def images(self) -> dict[Symbol, Image]:
        return {symbol: Image((), atom) for atom, symbol in self.atoms.items()}

    def relation(self, relation: Relation) -> Relation:
        return Relation(self.poly(relation.poly), relation.kind)

    def _atom(self, atom: Atom) -> Poly:
        poly = Poly.of_atom(atom)
        if (found := radicals.as_radical(poly)) and not found[1].axes:
            return radicals.remade(found[1], self.poly(radicals.argument(found[0])[0]))
        new = Symbol(f"x{len(self.atoms)}", (), "var" if atom.degree else "param")
        return Poly.entry(self.atoms.setdefault(poly, new))
