"""The portfolio for claims with radicals: each way to a polynomial claim, with its delay."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from sosproof.kernel import Statement, Theorem, rules
from sosproof.search.outcomes import is_acceptable
from sosproof.search.radicals import powers
from sosproof.search.radicals.claim import RadicalClaim, radicals_in
from sosproof.search.radicals.clearing import cleared, without_inverse_sizes
from sosproof.search.radicals.naming import named
from sosproof.search.scalar.claim import ScalarClaim
from sosproof.search.scalar.hierarchy import Context
from sosproof.search.scalar.prover import ScalarProver
from sosproof.search.scheduler import ProofSearch, Steps, Strategy, race, within
from sosproof.search.settings import MILLISECOND, SETTINGS
from sosproof.tactics import Leftover, close

_SOON, _LATER = 50 * MILLISECOND, 500 * MILLISECOND


@dataclass(frozen=True)
class RadicalProver:
    """`polynomial` is the search for statements with no radicals."""

    source: Statement
    polynomial: Callable[[Statement], ProofSearch]
    context: Context

    def prove(self, claim: RadicalClaim) -> ProofSearch:
        claim = claim.pruned()
        if not claim.definitions:
            return (yield from self._named(claim))
        if claim.goal.kind == "!=":
            claim = claim.showing(claim.goal.poly**2, ">")
        claim = yield from self.signed(claim)
        return (yield from race(self._with_quotients(claim)))

    def signed(self, claim: RadicalClaim) -> Steps[RadicalClaim]:
        """The claim with the sign of each denominator, if a short search finds it."""
        for definition in claim.definitions:
            if (poly := definition.denominator).constant is not None:
                continue
            square = poly * poly
            others = replace(claim, known=tuple(f for f in claim.known if f.poly != square))
            sign = claim.signs.nonnegative(poly) or claim.signs.nonnegative(-poly)
            if sign is None:
                searches = (self.prove(others.showing(p, ">=").lean()) for p in (poly, -poly))
                ways = race(Strategy("the sign of a denominator", search) for search in searches)
                sign = yield from within(SETTINGS.denominator_sign, ways)
            if sign and (sign := claim.signs.sharpened(sign)).kind == ">":
                claim = others.knowing(sign) if sign.degree == 0 or poly.degree else claim
        return claim

    def _with_quotients(self, claim: RadicalClaim) -> Iterator[Strategy[Theorem]]:
        yield Strategy("clearing denominators", self._cleared(claim))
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
        needs_degree = self.context.limit is not None or self.source.pe is not None
        if claim.definitions and not (needs_degree and claim.goal.poly.degree):
            ways += self._without_roots(claim)
        yield from ways
        is_direct = not ways or (claim.goal.poly.degree and not self._is_real)
        delay, rate = (0, 1) if is_direct else (_SOON, 3)
        yield Strategy("a variable for each root", self._named(claim), delay, rate)

    def _without_roots(self, claim: RadicalClaim) -> Iterator[Strategy[Theorem]]:
        # An SoS proof is worth more than one over the reals, so it gets a head start.
        wait = _LATER if claim.goal.poly.degree and not self._is_real else 0
        if claim.goal.kind == "==":
            yield Strategy("both inequalities", self._both_sides(claim), wait)
            return
        for way in powers.sides(claim):
            yield Strategy("raising to a power", powers.by_powers(claim, way, self.prove), wait)

    @cached_property
    def _is_real(self) -> bool:
        """Whether no proof can have an SoS degree."""
        return any(symbol.kind == "var" for symbol in radicals_in(self.source.goal.poly))

    def _both_sides(self, claim: RadicalClaim) -> ProofSearch:
        above = yield from self.prove(claim.showing(claim.goal.poly, ">="))
        below = above and (yield from self.prove(claim.showing(-claim.goal.poly, ">=")))
        return above and below and rules.antisymmetry(above, below)

    def _named(self, claim: RadicalClaim) -> ProofSearch:
        whole = without_inverse_sizes(claim)
        return (yield from whole.then(named(whole.problem, self.source)).solved(self._plain))

    def _plain(self, statement: Statement) -> ProofSearch:
        """The scalar searches share a context, so that like cases are solved once."""
        if statement.sorts or statement.pe or statement.universals:
            return (yield from self.polynomial(statement))
        with suppress(Leftover):
            theorem = close(statement.goal, list(map(rules.hypothesis, statement.hypotheses)))
            if is_acceptable(statement, theorem, self.context.limit):
                return theorem
        claim = ScalarClaim.of(statement.goal.poly, statement.hypotheses)
        prover = ScalarProver(self.context, is_real=self._is_real)
        return (yield from prover.relation(claim, statement.goal.kind))
