"""Making each term of a sum homogeneous, by a hypothesis `A == B` between two forms.

Since B/A is 1 and has a degree d, a factor B/A fills a gap of d in the degrees. The hypothesis is
then dropped. A point of equality such as a = b = c = 1/sqrt(3) becomes a ray with rational points.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from sosproof.exact import polynomials as P
from sosproof.exact.polynomials import Polynomial
from sosproof.kernel import Theorem, rules
from sosproof.search.radicals.claim import RadicalClaim
from sosproof.search.radicals.terms import Term, TermSum, lowest_terms
from sosproof.search.scalar.claim import Premise
from sosproof.search.scalar.presolve import tidied
from sosproof.tactics import power

_HIGHEST = 12  # the degree of a numerator or a denominator


def _parts(poly: Polynomial) -> dict[int, Polynomial]:
    terms = P.terms(poly)
    degrees = sorted(set(map(sum, terms)))
    return {
        d: poly.context().from_dict({m: poly[m] for m in terms if sum(m) == d}) for d in degrees
    }


class _Form(NamedTuple):
    """`poly` equals `A^exponent` times the polynomial that it came from."""

    poly: Polynomial
    exponent: int


class _Gauge:
    """`low == high`, where both are positive forms and `high` has the greater degree."""

    def __init__(self, whole: TermSum, low: Polynomial, high: Polynomial, sign: Theorem) -> None:
        self._lift, [self._equality] = whole.plain.chart.lift, whole.plain.equalities
        self.low, self.high, self.gap = low, high, P.degree(high) - P.degree(low)
        known = low if sign.poly == self._lift(low) else high
        self.signs = [self._equal(sign, known, side) for side in (low, high)]

    def _equal(self, theorem: Theorem, old: Polynomial, new: Polynomial) -> Theorem:
        quotient = self._lift((new - old) / self._equality.poly)
        return rules.add(theorem, self._equality.times(quotient)) if quotient else theorem

    def form(self, poly: Polynomial) -> _Form | None:
        parts = _parts(poly)
        least, top = min(parts, default=0), max(parts, default=0)
        if any((top - degree) % self.gap for degree in parts):
            return None
        filled = (
            part * self.high ** ((top - d) // self.gap) * self.low ** ((d - least) // self.gap)
            for d, part in parts.items()
        )
        return _Form(sum(filled, poly * 0), (top - least) // self.gap)

    def fact(self, poly: Polynomial, theorem: Theorem) -> Premise | None:
        if (form := self.form(poly)) is None:
            return None
        if form.exponent:
            multiple = rules.multiply(power(self.signs[0], form.exponent), theorem)
            theorem = self._equal(multiple, poly * self.low**form.exponent, form.poly)
        return Premise.known(form.poly, theorem)

    def term(self, term: Term, degree: int) -> Term | None:
        """The same term, as a homogeneous one of this degree."""
        if term.numerator.is_zero():
            return term
        if not P.is_homogeneous(size := term.coefficient * term.sign):
            value, top = term.value * self._lift(size), term.numerator * size**term.order
            term = replace(term, coefficient=term.coefficient / size, value=value, numerator=top)
        above, below = self.form(term.numerator), self.form(term.denominator)
        if above is None or below is None:
            return None
        top, bottom = above.poly * self.low**below.exponent, below.poly * self.low**above.exponent
        wanted = term.order * (degree - P.degree(term.coefficient))
        count, rest = divmod(wanted - P.degree(top) + P.degree(bottom), self.gap)
        up, down = (self.high, self.low) if count > 0 else (self.low, self.high)
        ratio = lowest_terms(term.order, top * up ** abs(count), bottom * down ** abs(count))
        if rest or max(P.degree(ratio.numerator), P.degree(ratio.denominator)) > _HIGHEST:
            return None
        return replace(term, numerator=ratio.numerator, denominator=ratio.denominator)


def homogenised(claim: RadicalClaim, whole: TermSum) -> Iterator[tuple[RadicalClaim, TermSum]]:
    """The simplest homogeneous sum for each residue of its degree, with the signs that it needs."""
    if (gauge := _gauge(claim, whole)) is None:
        return
    plain, lift = whole.plain, whole.plain.chart.lift
    signs = (claim.signs.positive(lift(term.denominator)) for term in whole.terms)
    pairs = zip((term.denominator for term in whole.terms), signs, strict=True)
    denominators = (gauge.fact(poly, sign) for poly, sign in pairs if sign)
    claim = claim.knowing(*gauge.signs, *(fact.theorem() for fact in denominators if fact))
    facts = (gauge.fact(fact.poly, fact.theorem()) for fact in plain.inequalities)
    sides = Premise.known(gauge.high, gauge.signs[1])
    level = tidied(plain.given([*filter(None, facts), sides]))
    for residue in range(gauge.gap):
        sums = []
        for degree in range(residue - 2 * gauge.gap, 2 * gauge.gap + 1, gauge.gap):
            terms = tuple(filter(None, (gauge.term(term, degree) for term in whole.terms)))
            if len(terms) == len(whole.terms):
                sums.append(TermSum(level, terms, plain))
        best = min(sums, key=_size, default=None)
        if best and all(claim.signs.positive(lift(term.denominator)) for term in best.terms):
            yield claim, best


def _size(whole: TermSum) -> int:
    return sum(t.order * max(P.degree(t.numerator), P.degree(t.denominator)) for t in whole.terms)


def _gauge(claim: RadicalClaim, whole: TermSum) -> _Gauge | None:
    """A linear equality needs none: its quotient ring is already that of the forms."""
    equalities, lift = whole.plain.equalities, whole.plain.chart.lift
    if len(equalities) != 1 or equalities[0].degree < 2:
        return None
    if len(parts := _parts(equalities[0].poly)) != 2:
        return None
    if P.degree(parts[min(parts)].gcd(parts[max(parts)])) > 0:
        return None  # cancelling that factor would need the equality divided by it
    for sign in (1, -1):
        low, high = -sign * parts[min(parts)], sign * parts[max(parts)]
        if positive := claim.signs.positive(lift(low)) or claim.signs.positive(lift(high)):
            return _Gauge(whole, low, high, positive)
    return None
