"""A claim in which each root and reciprocal is an unknown with a defining equation."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations
from typing import NamedTuple

from sosproof.algebra import Atom, Image, Index, Poly, Symbol, radicals
from sosproof.algebra.opening import entry_poly
from sosproof.kernel import Kind, Relation, Statement, Theorem, rules
from sosproof.kernel.steps import Hypothesis
from sosproof.search.radicals.signs import Signs
from sosproof.search.reduction import Reduction
from sosproof.tactics.radicals import guarded_definitions, squared_norm


class Definition(NamedTuple):
    """`equation` proves `denominator * atom^order - numerator == 0`.

    A reciprocal has the order 1. In a substitution `x = numerator`, the atom is no radical.
    """

    atom: Atom
    equation: Theorem

    @property
    def order(self) -> int:
        return max((m.count(self.atom) for m in self.equation.poly.terms), default=0)

    @property
    def denominator(self) -> Poly:
        return coefficient(self.equation.poly, self.atom, self.order)

    @property
    def numerator(self) -> Poly:
        return -coefficient(self.equation.poly, self.atom, 0)


def coefficient(poly: Poly, atom: Atom, exponent: int) -> Poly:
    terms = ((m, c) for m, c in poly.terms.items() if m.count(atom) == exponent)
    return Poly((tuple(a for a in m if a != atom), c) for m, c in terms)


def radicals_in(*polys: Poly) -> set[Symbol]:
    return {symbol for poly in polys for symbol in poly.symbols if symbol.radical}


@dataclass(frozen=True, eq=False)
class RadicalClaim:
    """The facts imply the goal.

    `given` has the hypotheses and the assumptions of a case. `known` has the domain and what the
    radicals satisfy, which matters only while they occur. `definitions` has inner radicals first.
    """

    goal: Relation
    given: tuple[Theorem, ...]
    known: tuple[Theorem, ...]
    definitions: tuple[Definition, ...]

    @staticmethod
    def of(statement: Statement) -> RadicalClaim:
        polys, symbols = radicals.nested(relation.poly for relation in statement.relations)
        hypotheses = [rules.hypothesis(h) for h in dict.fromkeys(statement.hypotheses)]
        atoms = sorted({atom for poly in polys for atom in poly.atoms if not atom.bound})
        atoms = [a for a in atoms if not any(i.name.startswith("_") for i in a.free)]
        known, domain, definitions = list[Theorem](), list[Theorem](), []

        def lookup(condition: Relation) -> Theorem | None:
            return next(iter(_implying(condition, hypotheses).values()), None)

        for symbol in symbols:
            here = [atom for atom in atoms if atom.entries[0].symbol == symbol]
            everywhere = entry_poly(radicals.generic(symbol)).atoms if symbol.shape else ()
            for atom in (*here, *everywhere):
                radical = Poly.of_atom(atom)
                known += root_signs(radical)
                if (condition := rules.domain(radical)) is None:
                    equation = rules.define(radical)
                elif (value := condition.poly.constant) is not None:
                    if condition.is_absurd:  # a diagonal entry that the statement leaves out
                        continue
                    equation = rules.define(radical, rules.constant(abs(value)))
                elif found := _implying(condition, hypotheses):
                    domain += (fact for fact in found if stated(fact).kind == condition.kind)
                    equation = rules.define(radical, next(iter(found.values())))
                else:
                    if atom not in here:
                        known += guarded_definitions(radical, condition, lookup)
                    continue
                if atom in here:
                    definitions.append(Definition(atom, equation))
                else:
                    known.append(equation)
        given = tuple(h for h in hypotheses if h not in domain)
        conditions = (h for h in hypotheses if h in domain)
        return RadicalClaim(statement.goal, given, (*conditions, *known), tuple(definitions))

    @property
    def facts(self) -> tuple[Theorem, ...]:
        return (*self.given, *self.known)

    @cached_property
    def signs(self) -> Signs:
        return Signs(self.facts)

    @property
    def defined(self) -> Mapping[Atom, Definition]:
        return {definition.atom: definition for definition in self.definitions}

    def showing(self, poly: Poly, kind: Kind | None = None) -> RadicalClaim:
        return replace(self, goal=Relation(poly, kind or self.goal.kind))

    def assuming(self, *facts: Theorem) -> RadicalClaim:
        return replace(self, given=(*self.given, *facts))

    def knowing(self, *facts: Theorem) -> RadicalClaim:
        return replace(self, known=(*self.known, *facts))

    def reached(self, polys: Iterable[Poly]) -> set[Symbol]:
        """The radicals of `polys`, and those in their definitions."""
        found, count = radicals_in(*polys), -1
        equations = {d.atom.entries[0].symbol: d.equation.poly for d in self.definitions}
        while len(found) > count:
            count = len(found)
            found |= radicals_in(*(equations[symbol] for symbol in found & equations.keys()))
            families = (entry_poly(radicals.generic(symbol)) for symbol in found if symbol.shape)
            found |= set(radicals.nested(families)[1])
        return found

    def pruned(self) -> RadicalClaim:
        """Forget the radicals that occur neither in the goal nor in what is given."""
        return self._within(self.reached([self.goal.poly, *(fact.poly for fact in self.given)]))

    def lean(self) -> RadicalClaim:
        """Forget the radicals that the goal does not have, and what is given about them."""
        return self._within(self.reached([self.goal.poly]))

    def of_some_degree(self) -> RadicalClaim:
        """Forget the radicals of `var`s, which no SoS proof can use."""
        symbols = radicals_in(self.goal.poly, *(fact.poly for fact in self.facts))
        return self._within(self.reached(Image.of(s).poly for s in symbols if s.kind == "param"))

    def _within(self, symbols: set[Symbol]) -> RadicalClaim:
        given, known = (
            tuple(fact for fact in facts if radicals_in(fact.poly) <= symbols)
            for facts in (self.given, self.known)
        )
        definitions = tuple(d for d in self.definitions if d.atom.entries[0].symbol in symbols)
        return RadicalClaim(self.goal, given, known, definitions)


Reduced = Reduction[RadicalClaim, Theorem]


def root_signs(radical: Poly) -> Iterator[Theorem]:
    found = radicals.as_radical(radical)
    if found and found[1].order >= 2:
        yield rules.sign(radical)
        if found[1].axes:
            yield squared_norm(radical)


def stated(fact: Theorem) -> Relation:
    """Its relation, in which a hypothesis `p != 0` has not become `p^2 > 0`."""
    return fact.step.relation if isinstance(fact.step, Hypothesis) else fact.relation


def _implying(condition: Relation, hypotheses: Sequence[Theorem]) -> dict[Theorem, Theorem]:
    """Each hypothesis that gives `condition` at some indices, with that instance."""
    pairs = ((fact, t) for fact in hypotheses for t in instances(fact, condition.poly.free))
    return {fact: theorem for fact, theorem in pairs if rules.implies(theorem, condition)}


def instances(fact: Theorem, indices: Collection[Index]) -> Iterator[Theorem]:
    """The fact with these indices for its own, in each order that fits."""
    free = sorted(fact.poly.free)
    for order in permutations(sorted(indices)) if len(free) == len(indices) else ():
        if [i.sort for i in free] == [i.sort for i in order]:
            names = dict(zip(free, order, strict=True))
            yield fact if list(order) == free else rules.rename(fact, names)
