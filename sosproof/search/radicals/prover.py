"""The portfolio for claims with radicals: each way to a polynomial claim, with its delay."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from sosproof.algebra import Poly, Symbol
from sosproof.kernel import Statement, Theorem, rules
from sosproof.search.outcomes import is_acceptable
from sosproof.search.radicals import cases, powers
from sosproof.search.radicals.claim import Definition, RadicalClaim, radicals_in
from sosproof.search.radicals.clearing import cleared, strict_signs, without_inverse_sizes
from sosproof.search.radicals.naming import named
from sosproof.search.radicals.substitution import simplified, substituted
from sosproof.search.radicals.sums import by_isolated_bounds
from sosproof.search.scalar.claim import ScalarClaim
from sosproof.search.scalar.hierarchy import Context
from sosproof.search.scalar.prover import ScalarProver
from sosproof.search.scheduler import ProofSearch, Steps, Strategy, race, within
from sosproof.search.settings import MILLISECOND, SETTINGS
from sosproof.tactics import Leftover, close

_SOON, _LATER = 50 * MILLISECOND, 500 * MILLISECOND
_MANY = 8  # absolute values, whose cases are then too many to favour


def _roots(claim: RadicalClaim) -> set[Symbol]:
    return {d.atom.entries[0].symbol for d in claim.definitions if d.order > 1}


@dataclass(frozen=True)
class RadicalProver:
    """`polynomial` is the search for statements with no radicals."""

    source: Statement
    polynomial: Callable[[Statement], ProofSearch]
    context: Context

    def prove(self, claim: RadicalClaim) -> ProofSearch:
        for fact in claim.facts:
            if fact.relation.is_absurd:
                return rules.absurd(fact, claim.goal)
        if claim.goal.kind == "!=":
            claim = claim.showing(claim.goal.poly**2, ">")
        reduction = simplified(claim.pruned())
        claim = reduction.problem.pruned()
        if not claim.definitions:
            return (yield from reduction.restored(self._named(claim)))
        ways = [Strategy("the radicals as they are", self._unsplit(claim))]
        if self.is_free(claim) and cases.open_sign(claim):
            count = sum(bool(powers.square_root(d)) for d in claim.definitions)
            search = cases.by_signs(claim, self.prove)
            wait = self._wait(claim) + _SOON
            ways.append(Strategy("cases by signs", search, wait, 0.25 if 1 < count < _MANY else 1))
        return (yield from reduction.restored(race(ways)))

    def _unsplit(self, claim: RadicalClaim) -> ProofSearch:
        claim = yield from self.signed(claim)
        evident = claim.signs.nonnegative(claim.goal.poly)
        if evident and rules.implies(evident, claim.goal) and not self._wait(claim):
            return evident
        return (yield from race(self._with_quotients(claim)))

    def signed(self, claim: RadicalClaim) -> Steps[RadicalClaim]:
        """The claim with the sign of each denominator, if a short search finds it."""
        for definition in claim.definitions:
            if (poly := definition.denominator).constant is not None:
                continue
            claim = claim.knowing(*strict_signs(claim)) if radicals_in(poly) else claim
            square = poly * poly
            others = replace(claim, known=tuple(f for f in claim.known if f.poly != square))
            sign = claim.signs.nonnegative(poly) or claim.signs.nonnegative(-poly)
            if sign is None:
                searches = (self.prove(others.showing(p, ">=").lean()) for p in (poly, -poly))
                ways = race(Strategy("the sign of a denominator", search) for search in searches)
                sign = yield from within(SETTINGS.denominator_sign, ways)
            if sign and (sign := claim.signs.sharpened(sign)).kind == ">":
                claim = others.knowing(sign) if sign.degree == 0 or poly.degree else claim
        return claim.knowing(*strict_signs(claim))

    def _with_quotients(self, claim: RadicalClaim) -> Iterator[Strategy[Theorem]]:
        wait, groups = self._wait(claim), powers.grouped(claim, claim.goal.poly)
        roots = sum(bool(claim.reached([Poly({m: 1})]) & _roots(claim)) for m in groups)
        yield Strategy("clearing denominators", self._cleared(claim), rate=2 if roots > 2 else 1)
        if self._is_scalar and self.is_free(claim):
            if len(groups.keys() - {()}) > 1 and claim.goal.kind != "==":
                search = by_isolated_bounds(claim, self.context.budget, self.prove)
                delay, rate = (0, 0.3) if roots > 2 else (4 * _SOON, 1)
                yield Strategy("isolated bounds", search, wait + delay, rate)
            if reduction := substituted(claim):
                yield Strategy("roots as the unknowns", reduction.solved(self.prove), wait, 0.7)
        if any(definition.order == 1 for definition in claim.definitions):
            yield Strategy("a variable for each quotient", self._named(claim), 2 * _LATER, 6)

    def _cleared(self, claim: RadicalClaim) -> ProofSearch:
        reduction = cleared(claim)
        yield None
        return (yield from reduction.restored(race(self._with_roots(reduction.problem))))

    def _with_roots(self, claim: RadicalClaim) -> Iterator[Strategy[Theorem]]:
        ways = []
        if len((lean := claim.lean()).given) < len(claim.given):
            lean = claim.assuming(*powers.raised_hypotheses(claim)).lean()
            ways.append(Strategy("the hypotheses without roots", self.prove(lean)))
        if claim.definitions and self.is_free(claim):
            ways += self._without_roots(claim)
        yield from ways
        if claim.goal.poly.degree and not self._is_real:
            for definition in claim.definitions:
                yield Strategy("the goal times a root", self._times(claim, definition), _SOON, 2)
        is_direct = not ways or self._wait(claim)
        delay, rate = (0, 1) if is_direct else (_SOON, 3)
        yield Strategy("a variable for each root", self._named(claim), delay, rate)

    def _without_roots(self, claim: RadicalClaim) -> Iterator[Strategy[Theorem]]:
        wait = self._wait(claim)
        if claim.goal.kind == "==":
            yield Strategy("both inequalities", self._both_sides(claim), wait)
            return
        for way in powers.sides(claim):
            yield Strategy("raising to a power", powers.by_powers(claim, way, self.prove), wait)

    def is_free(self, claim: RadicalClaim) -> bool:
        """Whether a proof may divide by the goal's terms, or split on them."""
        needs_degree = self.context.limit is not None or self.source.pe is not None
        return not (needs_degree and claim.goal.poly.degree)

    def _wait(self, claim: RadicalClaim) -> int:
        """An SoS proof is worth more than one over the reals, so it gets a head start."""
        return SETTINGS.reals_delay if claim.goal.poly.degree and not self._is_real else 0

    @cached_property
    def _is_scalar(self) -> bool:
        return not (self.source.sorts or self.source.pe or self.source.universals)

    @cached_property
    def _is_real(self) -> bool:
        """Whether no proof can have an SoS degree."""
        return any(symbol.kind == "var" for symbol in radicals_in(self.source.goal.poly))

    def _times(self, claim: RadicalClaim, definition: Definition) -> ProofSearch:
        """A root r of `param`s divides at no degree, as in `2*r*(r - x) >= r^2 - x^2`."""
        factor = Poly.of_atom(definition.atom) ** (definition.order - 1)
        if (positive := claim.signs.positive(factor)) is None or positive.degree != 0:
            return None
        theorem = yield from self._named(claim.showing(claim.goal.poly * factor))
        return theorem and rules.divide(theorem, positive, claim.goal.poly)

    def _both_sides(self, claim: RadicalClaim) -> ProofSearch:
        above = yield from self.prove(claim.showing(claim.goal.poly, ">="))
        below = above and (yield from self.prove(claim.showing(-claim.goal.poly, ">=")))
        return above and below and rules.antisymmetry(above, below)

    def _named(self, claim: RadicalClaim) -> ProofSearch:
        whole = without_inverse_sizes(claim)
        return (yield from whole.then(named(whole.problem, self.source)).solved(self._plain))

    def _plain(self, statement: Statement) -> ProofSearch:
        """The scalar searches share a context, so that like cases are solved once."""
        if not self._is_scalar:
            return (yield from self.polynomial(statement))
        with suppress(Leftover):
            theorem = close(statement.goal, list(map(rules.hypothesis, statement.hypotheses)))
            if is_acceptable(statement, theorem, self.context.limit):
                return theorem
        claim = ScalarClaim.of(statement.goal.poly, statement.hypotheses)
        prover = ScalarProver(self.context, is_real=self._is_real)
        return (yield from prover.relation(claim, statement.goal.kind))
