"""Comparisons `x <= c*y` between quantities, which shorten the chains that the goal needs."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import islice, product

from sosproof.algebra import Atom, Poly, radicals
from sosproof.search.lemmas.facts import Known, combination, small_side
from sosproof.search.lemmas.knowledge import Knowledge
from sosproof.search.lemmas.quantities import ONE, term
from sosproof.search.scheduler import Steps
from sosproof.syntax import build
from sosproof.syntax import tree as s

_LINEAR, _NONLINEAR = 150, 4_000  # products in the program for one bound
_DENOMINATOR = 10_000
_ROUNDS = 3
_MOST_RATIOS = 4


def rounded_up(value: float) -> Fraction:
    """To two significant digits."""
    unit = Fraction(10) ** (math.floor(math.log10(value)) - 1)
    return math.ceil(Fraction(value) / unit - Fraction(1, 10**7)) * unit


class Bounds:
    def __init__(self, knowledge: Knowledge) -> None:
        self._knowledge, self._table = knowledge, knowledge.table
        self._bounded: set[Atom] = set()
        self._rooted: set[Known] = set()

    def add_linear(self) -> Steps[None]:
        """The sign of each factor, and the best linear bounds on the mass of each weight."""
        knowledge, table, masses = self._knowledge, self._table, self._knowledge.terms.masses
        facts, goal = knowledge.relevant(), knowledge.goal
        linear = [fact for fact in knowledge.facts if not fact.lemma and "mass" not in fact.label]
        about_masses = (f for f in linear if f.citation and f.poly.atoms & masses)
        units = {m: None for f in about_masses for m in f.poly.terms if masses.isdisjoint(m)}
        products = [m for poly in (goal, *(f.poly for f in facts)) for m in poly.terms if m[1:]]
        factors = {atom for m in (*products, *units, *goal.terms) for atom in m} - self._bounded
        self._bounded |= factors
        plain = [a for a in sorted(factors - masses) if not isinstance(table.of[a].node, s.Binder)]
        for atom in plain:
            if table.of[atom].sign is None and (found := self._best(linear, term([atom]), None)):
                table.note_sign(found)
            yield None
        signed = [term(m) for m in units if m and table.signs(m) is not None]
        for atom in (*sorted(factors & masses), *(a for a in plain if table.of[a].sign)):
            x = term([atom])
            ways = [(x, ONE), *[(y, unit) for unit in signed for y in (x, -x)], (-x, ONE)]
            for poly, unit in ways if atom in masses else ways[:1]:
                if found := self._best(linear, poly, unit):
                    knowledge.add(found, "mass" if atom in masses else "bound")
            yield None
        for fact in knowledge.facts if knowledge.expects else ():  # for its powers outside pE
            is_short = len(fact.poly.terms) == 2 and fact.poly.degree == 1
            if is_short and fact.kind != "==" and not fact.lemma:
                knowledge.add(table.under("pE", None, fact))

    def add_ratios(self) -> Steps[None]:
        """Where a hypothesis bounds something by x, compare x with the goal's larger side."""
        knowledge, table = self._knowledge, self._table
        facts, goal = knowledge.relevant(), knowledge.goal
        given = (fact for fact in facts if fact.citation and not fact.label and fact.kind != "==")
        larger = {atom for fact in given for atom in small_side(-fact.poly)} - goal.atoms
        averages = {a for a, q in table.of.items() if q.sign and a in knowledge.written}
        averages = {a for a in averages - knowledge.terms.masses if table.of[a].degree}
        pairs = product(sorted(larger & averages), sorted(small_side(-goal) & averages))
        for x, y in islice(pairs, _MOST_RATIOS):
            # The roots have said all that is known of higher moments.
            most = 2 * max(table.of[x].degree, table.of[y].degree)
            lower = [f for f in facts if all(table.of[a].degree < most for a in f.poly.atoms)]
            if found := self._best(lower, -term([x]), term([y]), is_linear=False):
                knowledge.add(found, "ratio")
            yield None

    def _best(
        self, facts: Sequence[Known], poly: Poly, unit: Poly | None, is_linear: bool = True
    ) -> Known | None:
        """`poly >= c*unit` for the greatest c, if that is more than a sign; or else c = 0."""
        combiner = self._knowledge.combiner(facts, poly, is_linear)
        combiner.aim([poly, *([unit, -unit] if unit and is_linear else [])])
        is_grown = combiner.grow(_LINEAR if is_linear else _NONLINEAR)
        if not is_grown or (found := combiner.solve([poly], unit=unit)) is None:
            return None
        if unit is None:
            return combination(poly, found.facts)
        value = found.weights[-1]
        if not value or (value < 0) != (min(poly.terms.values()) < 0):
            return None
        if not is_linear:  # with some slack, fewer facts will do
            poly += unit * rounded_up(-1.02 * value)
            found = combiner.shortest([poly], self._knowledge.banned)
            return found and combination(poly, found.facts)
        c = Fraction(value).limit_denominator(_DENOMINATOR)
        return combination(poly - unit * c, found.facts) if abs(c - value) < 1e-9 else None

    def add_roots(self, may_lose_degree: bool) -> Steps[None]:
        """From `x^2 <= y*z` and bounds on y and z whose product is a square, bound x itself."""
        knowledge = self._knowledge
        for _ in range(_ROUNDS):
            ceilings: dict[Atom, list[Poly]] = defaultdict(list)
            for atom, bound in (pair for fact in knowledge.facts for pair in self._ceiling(fact)):
                ceilings[atom].append(bound)
            for fact in knowledge.instances:
                if fact not in self._rooted and (may_lose_degree or not fact.degree):
                    for root in islice(self._roots(fact, ceilings), 1):
                        self._rooted.add(fact)
                        knowledge.add(root, "root")
                        yield None

    def _ceiling(self, fact: Known) -> Iterator[tuple[Atom, Poly]]:
        """The x and the bound, if the fact bounds x by one term in the claim's quantities."""
        knowledge, poly = self._knowledge, fact.poly
        if len(poly.terms) != 2 or fact.lemma:
            return
        if knowledge.expects and poly.degree:
            poly = self._table.bound("pE", None, poly)
        for m, c in poly.terms.items() if len(poly.terms) == 2 else ():
            rest = term(m) - poly * (1 / c)
            is_above = (c < 0 or fact.kind == "==") and min(rest.terms.values()) > 0
            if len(m) == 1 and is_above and rest.atoms <= knowledge.written:
                yield m[0], rest

    def _roots(self, fact: Known, ceilings: dict[Atom, list[Poly]]) -> Iterator[Known]:
        knowledge, table = self._knowledge, self._table
        if len(fact.poly.terms) != 2:
            return
        (small, c), (large, e) = sorted(fact.poly.terms.items(), key=lambda item: item[1])
        if c > 0 or len(small) != 2 or small[0] != small[1] or small[0] in ceilings:
            return
        for bounds in product(*(ceilings.get(atom, ()) for atom in large)):
            [(monomial, value)] = math.prod(bounds, start=Poly.of(e / -c)).terms.items()
            half = monomial[::2]
            is_square = half and half == monomial[1::2] and half != small[:1]
            if not is_square or (sign := table.nonnegative(half)) is None:
                continue
            unit = radicals.root(Poly.of(value), 2).constant or rounded_up(math.sqrt(value))
            x, y = term(small[:1]), term(half, unit)
            others = (other for other in knowledge.facts if other is fact or not other.lemma)
            if squared := knowledge.derive(y * y - x * x, others):
                opposite = knowledge.supposition(y - x)
                total = build.add([*opposite.citation, build.scaled(2 * unit, sign.reasons)])
                reasons = (*squared.reasons, build.multiply([*opposite.citation, total]))
                degree = math.inf if squared.degree or opposite.degree else 0
                needs = (*squared.needs, opposite, sign)
                yield Known(y - x, reasons, needs, degree, supposed=opposite)
