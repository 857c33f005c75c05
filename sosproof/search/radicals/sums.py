"""Sums of roots and quotients: from the bounds that `isolation` finds to a proof of the goal."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import count
from typing import NamedTuple

from sosproof.algebra import Poly
from sosproof.errors import ProofError
from sosproof.exact import polynomials as P
from sosproof.exact.polynomials import Polynomial
from sosproof.kernel import Relation, Theorem, rules
from sosproof.search.radicals.cases import where_positive
from sosproof.search.radicals.claim import RadicalClaim
from sosproof.search.radicals.clearing import remainder
from sosproof.search.radicals.homogenisation import homogenised
from sosproof.search.radicals.isolation import Bound, Isolation, Shape, form
from sosproof.search.radicals.powers import Prove
from sosproof.search.radicals.signs import lowered
from sosproof.search.radicals.terms import TermSum
from sosproof.search.scalar.claim import Chart, Premise, ScalarClaim
from sosproof.search.scalar.decomposition import summands
from sosproof.search.scheduler import Budget, ProofSearch, Strategy, race
from sosproof.tactics import added, power, scale

_LOCAL_DEGREES = 4
_OPTIMISM = 2  # a program is tried while its forecast is within this many budgets


class _Variant(NamedTuple):
    """The goal of `claim` is the sum, and it is the original goal times `unit`."""

    claim: RadicalClaim
    whole: TermSum
    unit: Poly


def by_isolated_bounds(claim: RadicalClaim, budget: Budget, prove: Prove) -> ProofSearch:
    if (whole := TermSum.of(claim)) is None:
        return None

    def search(variant: _Variant) -> ProofSearch:
        theorem = yield from _bounded(variant.claim, variant.whole, budget, prove)
        if theorem is None or variant.unit.constant:
            return theorem
        divided = partial(rules.divide, theorem, quotient=claim.goal.poly)
        return (yield from where_positive(claim, variant.unit, divided, prove))

    # A rational bound can be tight only where the term is rational, and has a whole degree.
    variants = [
        variant
        for variant in _variants(claim, whole)
        if not variant.whole.is_homogeneous or variant.whole.degree.denominator == 1
        if not variant.whole.seems_false
    ]
    most = max((variant.whole.tightness for variant in variants), default=0)
    best = [variant for variant in variants if variant.whole.tightness == most]
    best.sort(key=lambda variant: (not variant.whole.is_homogeneous, -len(variant.whole.zeros)))
    ways = (Strategy("a form of the sum", search(v), rate=1 + k) for k, v in enumerate(best))
    return (yield from race(ways))


def _variants(claim: RadicalClaim, whole: TermSum) -> Iterator[_Variant]:
    variants = [_Variant(claim, whole, Poly.of(1))]
    if (unit := _unit(whole)) and (other := TermSum.of(claim.showing(claim.goal.poly * unit))):
        variants.append(_Variant(claim.showing(claim.goal.poly * unit), other, unit))
    for variant in variants:
        yield from (_Variant(*pair, variant.unit) for pair in homogenised(*variant[:2]))
        yield variant


def _unit(whole: TermSum) -> Poly | None:
    """What makes rational a root that stands on its side alone, or with one more."""
    sides = [[t for t in whole.terms if t.order > 1 and t.sign == sign] for sign in (1, -1)]
    side = min(filter(None, sides), key=len, default=[])
    return side[0].value ** (side[0].order - 1) if 0 < len(side) < 3 else None


def _bounded(claim: RadicalClaim, whole: TermSum, budget: Budget, prove: Prove) -> ProofSearch:
    def climb(shapes: Iterable[Shape]) -> ProofSearch:
        for shape in shapes:
            yield 0  # every shape may be empty, and the other strategies must still get turns
            isolation = Isolation(whole, shape)
            if isolation.cost > _OPTIMISM * budget.work:
                break
            if found := (yield from isolation.search(budget.deadline)):
                proof = _Proof(claim, whole, *found)
                return (yield from where_positive(claim, proof.q, proof.goal, prove))
        return None

    ways = [Strategy("rational bounds", climb(Shape(degree, False) for degree in count()))]
    sizes = (
        len({k for p in t.polys for k in P.variables(p)}) for t in whole.terms if t.value.atoms
    )
    if min(sizes) < whole.size:
        degrees = range(1 if whole.is_homogeneous else _LOCAL_DEGREES)
        ways.append(Strategy("tangent lines", climb(Shape(degree, True) for degree in degrees)))
    return (yield from race(ways))


class _Proof:
    def __init__(
        self, claim: RadicalClaim, whole: TermSum, q: Polynomial, bounds: list[Bound]
    ) -> None:
        self._claim, self._plain, self._q, self._bounds = claim, whole.plain, q, bounds
        self._source, self.q = whole.source, whole.plain.chart.lift(q)

    def goal(self, positive: Theorem) -> Theorem:
        """The goal, from `q > 0`."""
        parts, lift = [], self._plain.chart.lift
        for bound in self._bounds:
            theorem, term = self._bound(bound, positive), bound.term
            size = lift(term.coefficient) * term.sign
            if size.constant is None:
                parts.append(rules.multiply(self._sign(size), theorem))
            else:
                parts.append(scale(theorem, size.constant))
        total = sum((b.term.coefficient * b.p for b in self._bounds), self._q * 0)
        parts += _multiples(self._plain, total)
        return rules.divide(added(parts), positive, self._claim.goal.poly)

    def _sign(self, poly: Poly) -> Theorem:
        if (theorem := self._claim.signs.nonnegative(poly)) is None:
            raise ProofError("the sign of a term is not known")
        return theorem

    def _bound(self, bound: Bound, positive: Theorem) -> Theorem:
        """`q*y >= p` or `q*y <= p`."""
        term, lift, one = bound.term, self._plain.chart.lift, rules.constant(1)
        k, p, q = term.order, lift(bound.p), self.q
        goal = Relation((q * term.value - p) * term.sign, ">=")
        bottom, top = self._sign(lift(term.denominator)), lift(term.numerator)
        zero = remainder(self._claim, Relation(bottom.poly * term.value**k - top, "=="))
        rest = P.from_poly(zero.problem.poly, self._source.chart.atoms)
        rest = rest.compose(*self._source.ring.gens()[:-2], ctx=self._source.ring)
        equation = zero.restore(added([*_multiples(self._source, rest)] or [rules.constant(0)]))
        if k == 1:
            theorem = rules.add(self._form(bound, one, one), rules.multiple(equation, q))
            return theorem if bottom.poly == one.poly else rules.divide(theorem, bottom, goal.poly)
        y, failure = self._sign(term.value), rules.assume(goal.negation())

        def divided(root: Theorem) -> Theorem:
            """At Y = y and Z = 1, the form is a multiple of the bound."""
            at_root = self._form(bound, root, one)
            divisor = scale(rules.multiply(bottom, power(root, k - (term.sign > 0))), k)
            factor = q if term.sign > 0 else (k - 1) * p - k * q * term.value
            theorem = rules.add(at_root, rules.multiple(equation, factor))
            return rules.divide(theorem, divisor, goal.poly)

        if y.kind == ">":
            return divided(y)
        if term.sign < 0:  # p >= 0, so the bound can fail only where y > 0
            sign = rules.divide(self._form(bound, one, rules.constant(0)), bottom, p)
            root = rules.divide(rules.add(failure, sign), positive, term.value)
            return rules.absurd(rules.add(failure, divided(root)), goal)
        # The bound can fail only where p > 0. At Y = p and Z = q, the form compares k-th powers.
        larger = rules.multiply(positive, y)
        at_bound = self._form(bound, rules.add(failure, larger), positive)
        theorem = rules.add(at_bound, rules.multiple(equation, q ** (k + 1)))
        powers = rules.divide(theorem, rules.multiply(positive, bottom), larger.poly**k - p**k)
        return lowered(powers, larger, goal, k)

    def _form(self, bound: Bound, *values: Theorem) -> Theorem:
        """The form is nonnegative at the Y and Z that these theorems show to be nonnegative."""
        plain = self._plain
        own = plain.chart.atoms
        atoms = (*own, *sorted({atom for value in values for atom in value.poly.atoms} - {*own}))
        coordinates = (
            *P.ring(len(atoms)).gens()[: len(own)],
            *(P.from_poly(v.poly, atoms) for v in values),
        )
        signs = map(_premise, plain.ring.gens()[-2:], values)
        claim = replace(plain, chart=Chart(atoms, coordinates), facts=(*plain.facts, *signs))
        rest = form(bound.term, bound.p, self._q)
        for weight, basis, matrix in bound.certificate:
            square = P.quadratic_form(basis, matrix)
            rest -= square * P.product(plain.ring, (claim.inequalities[j].poly for j in weight))
        return added([*summands(claim, bound.certificate), *_multiples(claim, rest)])


def _premise(variable: Polynomial, theorem: Theorem) -> Premise:
    return Premise(variable, ">=", lambda: theorem, Fraction(1))


def _multiples(claim: ScalarClaim, poly: Polynomial) -> Iterator[Theorem]:
    """`poly == 0`, for a polynomial that division by the equalities reduces to 0."""
    for fact in claim.equalities:
        quotient, poly = divmod(poly, fact.poly)
        if not quotient.is_zero():
            yield fact.times(claim.chart.lift(quotient))
