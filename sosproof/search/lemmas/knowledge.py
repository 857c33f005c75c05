"""All that the search derives for one goal: hypotheses, signs, bounds and instances of lemmas."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from sosproof.algebra import Atom, Poly
from sosproof.render import trees
from sosproof.search.lemmas.combination import Combiner
from sosproof.search.lemmas.facts import Known, combination, small_side
from sosproof.search.lemmas.instances import instances
from sosproof.search.lemmas.library import Template
from sosproof.search.lemmas.notation import Hypothesis, Notation
from sosproof.search.lemmas.quantities import Quantities, term
from sosproof.search.lemmas.reading import ClaimReader
from sosproof.search.lemmas.terms import Terms
from sosproof.search.lemmas.universals import Use
from sosproof.search.scheduler import Steps
from sosproof.syntax import build
from sosproof.syntax import tree as s

_SMALL = 150  # products in the program for a sign, a bound or a condition
_MOST_EXPECTED = 12


class Knowledge:
    def __init__(self, notation: Notation, uses: Sequence[Use], degree: int | None) -> None:
        self.table = table = Quantities(notation)
        self.reader = reader = ClaimReader(table)
        self.most_degree = math.inf if degree is None else degree
        stated = [fact for h in notation.hypotheses for fact in self._hypothesis(h)]
        slacks = [reader.value(use.slack) for use in uses]
        goal = notation.without_deltas(notation.statement.goal.poly)
        self.goal = reader.value(notation.slack(notation.goal.link, goal))
        self.expects = table.has_pe and not goal.degree
        used = [
            Known(slack, (use.reason,), (), use.degree, use.products, use.relation.kind)
            for use, slack in zip(uses, slacks, strict=True)
        ]
        conditions = [[(c.kind, reader.value(node)) for c, node in use.conditions] for use in uses]
        for fact in stated:  # the checker finds such a sign for itself
            if fact.kind != "==" and table.single(fact.poly):
                table.note_sign(replace(fact, kind=">="), is_evident=True)
        self.written = set(table.of)
        self.terms = Terms(reader, [*stated, *used], self.goal)
        self.terms.averages()
        self._own = set(table.of)
        self._facts: dict[tuple[Poly, bool], Known] = {}
        self._open = [fact for fact in stated if table.free(fact.poly)]
        for fact in stated:
            self.add(fact)
        self.uses = [fact for fact, c in zip(used, conditions, strict=True) if self._met(fact, c)]
        for fact in self.uses:
            self.add(fact)
        self.instances: list[Known] = []
        self.banned: set[Known] = set()  # those that the checker has rejected

    def _hypothesis(self, hypothesis: Hypothesis) -> Iterator[Known]:
        """At the indices that the search averages over, and at those of the goal."""
        name, formals, clause, _ = hypothesis
        table, notation = self.table, self.table.notation
        poly, kind = clause.relation.poly, clause.relation.kind
        if clause.bound or kind == "!=" or (kind == "==" and not table.reduce(poly)):
            return
        if any("." in index.name for index in poly.free):
            return
        node, products = notation.slack(clause.link, poly), int(kind != "==" and poly.degree > 0)
        ways = [(node, build.name(name))]
        if len(formals) == 1:
            [own] = formals
            fixed = (i for i in sorted(notation.fixed) if i.sort == own.sort)
            ways = [
                (trees.swapped(node, own.name, i.name), build.name(name, [i.name] * (i != own)))
                for i in (notation.indices(own.sort)[0], *fixed)
            ]
        for tree, reason in ways:
            yield Known(self.reader.value(tree), (reason,), (), poly.degree, products, kind)

    def _met(self, fact: Known, conditions: Sequence[tuple[str, Poly]]) -> bool:
        """Whether the conditions of a hypothesis follow. Their steps then come before its use."""
        for kind, poly in conditions:
            if kind == "==" and not poly:
                continue
            if kind != ">=" or (found := self.derive(poly)) is None:
                return False
            fact.needs += (self.table.stated(found, "condition"),)
        return True

    def add(self, fact: Known, stem: str = "") -> list[Known]:
        """Keep the averages of a fact. With a `stem`, each is a step of its own."""
        found = []
        for closed in self.terms.closed(fact):
            if not closed.poly or (closed.degree == math.inf and self.expects):
                continue
            scale = 1 / abs(closed.poly.terms[max(closed.poly.terms)])
            if (key := (closed.poly * scale, closed.kind == "==")) not in self._facts:
                is_bare = self.table.has_pe and closed.degree and not closed.poly.degree
                if stem or (is_bare and self.expects):
                    self.table.stated(closed, stem or "bound")
                self._facts[key] = closed
                found.append(closed)
        return found

    @property
    def facts(self) -> list[Known]:
        signs = (fact for fact in self.table.facts if not self.table.free(fact.poly))
        return [*self._facts.values(), *signs]

    def relevant(self) -> list[Known]:
        """Without the facts that bound something by a quantity which has no bound itself."""
        table, waiting, found = self.table, self.facts, set[Known]()
        bounded = self.written | self.terms.masses
        bounded |= {a for a, q in table.of.items() if not isinstance(q.node, s.Binder)}

        def is_bounded(atom: Atom) -> bool:
            return atom in bounded or any(bounded.issuperset(m) for m in table.of[atom].expects)

        def bounds(fact: Known, sign: int) -> bool:
            large = (m for m, c in fact.poly.terms.items() if c * sign > 0)
            return all(is_bounded(atom) for monomial in large for atom in monomial)

        while ready := [f for f in waiting if bounds(f, 1) or (f.kind == "==" and bounds(f, -1))]:
            found.update(ready)
            bounded.update(atom for fact in ready for atom in fact.poly.atoms)
            bounded.update(a for x in [*bounded] for m in table.of[x].expects for a in m)
            waiting = [fact for fact in waiting if fact not in found]
        return [
            fact for fact in self.facts if fact in found or not (fact.lemma or fact.kind == "==")
        ]

    def has_unknown_average(self) -> bool:
        """Whether no fact mentions some average that stands on one side of the goal alone."""
        table, goal = self.table, self.goal
        known = {atom for fact in self.facts for atom in fact.poly.atoms}
        averages = (a for a in small_side(goal) ^ small_side(-goal) if a not in known)
        return any(
            isinstance(table.of[atom].node, s.Binder) and not table.of[atom].expects
            for atom in averages
        )

    def nearest(self, facts: Sequence[Known]) -> list[Known]:
        """Of the lemmas that multiply averages, only those that bound a quantity of the goal."""
        table, roots = self.table, self.reader.roots
        wanted = set(self.goal.atoms).union(
            *(roots[a][0].atoms for a in self.goal.atoms if a in roots)
        )
        wanted |= {atom for outer in wanted for m in table.of[outer].expects for atom in m}
        wanted -= self.terms.masses

        def is_near(fact: Known) -> bool:
            small = small_side(fact.poly)
            is_linear = fact.lemma is None or not fact.lemma.binders
            return is_linear or (bool(small & wanted) and small <= wanted | self.terms.masses)

        return list(filter(is_near, facts))

    def combiner(
        self, facts: Iterable[Known], poly: Poly, is_linear: bool = False, has_squares: bool = True
    ) -> Combiner:
        expects = self.table.has_pe and not poly.degree
        pe = self.table.notation.statement.pe
        most = min(self.most_degree, pe.degree) if pe and self.expects else self.most_degree
        if self.expects:
            for atom in [a for a in self.table.of if a in self._own and a.degree]:
                self.table.expectation((atom,))
        return Combiner(self.table, facts, most, expects, is_linear, has_squares)

    def derive(self, poly: Poly, facts: Iterable[Known] | None = None) -> Known | None:
        """`poly >= 0`, if a small program shows it."""
        if facts is None:
            facts = [*self._facts.values(), *self._open, *self.table.facts]
        combiner = self.combiner(facts, poly)
        combiner.aim([poly])
        combiner.grow(_SMALL)
        found = combiner.solve([poly])
        return found and combination(poly, found.facts)

    def add_lemmas(self, templates: Sequence[Template]) -> Steps[None]:
        """Those about pE come last, at the terms that the others have bounded."""
        self.terms.expected = []
        for template in sorted(templates, key=lambda template: template.has_pe):
            if template.has_pe and not self.expects:
                return
            if template.has_pe and not self.terms.expected:
                self._note_expected()
            for fact in instances(template, self.terms):
                small = small_side(fact.poly)
                is_pair = template.has_pe and not template.has_families and template.symbols[1:]
                if not is_pair or small <= self.written:
                    self.instances += self.add(fact, "step")
            yield None

    def _note_expected(self) -> None:
        table = self.table
        wanted = [atom for atom in self.goal.atoms for m in table.of[atom].expects for atom in m]
        wanted += (a for atom in sorted(self._own) for m in table.of[atom].expects for a in m)
        bounded = (m for f in self.facts for m, c in f.poly.terms.items() if c < 0)
        wanted += (atom for m in bounded for atom in m if m.count(atom) > 1)
        atoms = [atom for atom in dict.fromkeys(wanted) if atom.degree]
        self.terms.expected = [term([atom]) for atom in atoms[:_MOST_EXPECTED]]
        for atom in atoms[:_MOST_EXPECTED]:
            table.expectation((atom,))

    def supposition(self, goal: Poly) -> Known:
        """That `goal >= 0` is false."""
        label = self.table.notation.placeholder("opposite")
        degree = math.inf if goal.degree else 0
        return Known(-goal, degree=degree, kind=">", label=label, is_supposed=True)
