"""Reasoning at distinct indices, by cases on the guard G, which is a product of `1 - delta[i,j]`.

A relation `p >= 0 for i != j` is held as `G*p >= 0`, and a strict one as `G*p + 1 - G > 0`.
"""

from __future__ import annotations

from collections.abc import Iterable
from math import prod

from sosproof.algebra import Poly
from sosproof.elaborate.expressions import guarded
from sosproof.kernel import Relation, Theorem, rules


def guard_of(deltas: Iterable[Poly]) -> Poly:
    return prod((1 - delta for delta in deltas), start=Poly.of(1))


def unguarded(relation: Relation) -> tuple[Relation, list[Poly]]:
    """R and each `delta[i,j]`, if the relation is `R for i != j`."""
    poly, kind = relation.poly, relation.kind
    deltas = [Poly.of_atom(atom) for atom in sorted(poly.atoms) if atom.reduces and atom.free]
    deltas = [delta for delta in deltas if guarded(relation, 1 - delta) == relation]
    inner = Relation(off_diagonal(poly, deltas), kind)
    if not deltas or guarded(inner, guard_of(deltas)) != relation:
        return relation, []
    return inner, deltas


def off_diagonal(poly: Poly, deltas: Iterable[Poly]) -> Poly:
    """`poly` where these deltas are 0."""
    atoms = {atom for delta in deltas for atom in delta.atoms}
    if atoms.isdisjoint(poly.atoms):
        return poly
    return Poly((m, c) for m, c in poly.terms.items() if atoms.isdisjoint(m))


class Distinct:
    """The case in which a guard is 1."""

    def __init__(self, guard: Poly) -> None:
        self.guard, self._case = guard, Relation(guard, ">")
        self._is_one = rules.divide(rules.constant(0), rules.assume(self._case), guard - 1)

    def restated(self, theorem: Theorem, poly: Poly) -> Theorem:
        """The same fact about `poly`, which equals the theorem's polynomial in this case."""
        if poly == theorem.poly:
            return theorem
        return rules.add(theorem, rules.multiple(self._is_one, theorem.poly - poly))

    def discharged(self, theorem: Theorem, goal: Relation) -> Theorem:
        """`goal for i != j`, from a proof of `goal` in this case."""
        if goal.kind == "!=" and theorem.poly == -goal.poly:
            theorem = rules.multiply(theorem, theorem)
        poly = guarded(Relation(theorem.poly, goal.kind), self.guard).poly
        is_zero = rules.antisymmetry(rules.square(self.guard), rules.assume(self._case.negation()))
        if goal.kind in (">", "!="):
            otherwise = rules.add(rules.constant(1), rules.multiple(is_zero, theorem.poly - 1))
        else:
            otherwise = rules.multiple(is_zero, theorem.poly)
        return rules.cases(self._case, self.restated(theorem, poly), otherwise)
