"""Case splits: orderings, signs, halves of a box, and the factors of an equality."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from sosproof.exact import polynomials as P
from sosproof.exact import rationals
from sosproof.exact.polynomials import Polynomial
from sosproof.kernel import Kind, Relation, Theorem, rules
from sosproof.search.cases import by_cases
from sosproof.search.scalar.claim import Premise, ScalarClaim
from sosproof.search.scalar.coordinates import box
from sosproof.search.scalar.symmetry import Group
from sosproof.search.scheduler import ProofSearch
from sosproof.sos.bases import tabulated

Prove = Callable[[ScalarClaim], ProofSearch]
Split = Callable[[ScalarClaim, Sequence[Polynomial], Prove], ProofSearch]

_MOST_ORDERED = 5  # variables, which make 120 cases
_MOST_UNLIKE = 4  # the same, if no symmetry lets one case stand for others


def either(
    claim: ScalarClaim, poly: Polynomial, kind: Kind, if_so: Prove, if_not: Prove
) -> ProofSearch:
    """Prove the claim if `poly kind 0`, which is >= or ==, and if not."""

    def otherwise() -> ProofSearch:
        return if_not(claim.assuming(poly, "!=") if kind == "==" else claim.assuming(-poly, ">"))

    relation = claim.relation(poly, kind)
    return (yield from by_cases(relation, lambda: if_so(claim.assuming(poly, kind)), otherwise))


def by_signs(claim: ScalarClaim, polys: Sequence[Polynomial], prove: Prove) -> ProofSearch:
    """A case for each pattern of signs."""
    if not polys:
        return prove(claim)
    rest = partial(by_signs, polys=polys[1:], prove=prove)
    return either(claim, polys[0], ">=", rest, rest)


def to_compare(claim: ScalarClaim, group: Group) -> list[Polynomial]:
    """Variables whose order is worth knowing: a whole orbit, or else those of an orthant."""
    orbits = (group.orbit(k, lambda g, i: g.sources[i]) for k in range(claim.size))
    chosen = max(orbits, key=len)
    if len(chosen) < 2 and claim.is_homogeneous and len(claim.signs) <= _MOST_UNLIKE:
        chosen = list(claim.signs)
    return [claim.ring.gen(k) for k in sorted(chosen)] if len(chosen) > 1 else []


def by_order(claim: ScalarClaim, polys: Sequence[Polynomial], prove: Prove) -> ProofSearch:
    """A case for each order, by insertion sort. In each, the differences become the variables."""

    def insert(claim: ScalarClaim, chain: Sequence[Polynomial], place: int) -> ProofSearch:
        if len(chain) == len(polys):
            return prove(claim)
        new = polys[len(chain)]
        here = partial(insert, chain=[*chain[:place], new, *chain[place:]], place=0)
        if place == len(chain):
            return here(claim)
        later = partial(insert, chain=chain, place=place + 1)
        return either(claim, chain[place] - new, ">=", here, later)

    return (yield from insert(claim, [], 0)) if 2 < len(polys) <= _MOST_ORDERED else None


def by_least(claim: ScalarClaim, polys: Sequence[Polynomial], prove: Prove) -> ProofSearch:
    """A case for each of the polynomials being the least."""
    count, theorems = len(polys), []
    above = [[claim.relation(other - poly, ">=") for other in polys] for poly in polys]
    for poly in polys:
        case = claim
        for other in polys:
            case = case if other is poly else case.assuming(other - poly, ">=")
        if (theorem := (yield from prove(case))) is None:
            return None
        theorems.append(theorem)
    # After the round for k, theorem i assumes only that i is the least of the first k.
    for k in reversed(range(1, count)):
        for i in range(k):
            below, theorem = rules.assume(above[i][k].negation()), theorems[k]
            for j in range(k):
                chain = below if j == i else rules.add(below, rules.assume(above[i][j]))
                theorem = _discharged(theorem, above[k][j], chain)
            theorems[i] = rules.cases(above[i][k], theorems[i], theorem)
    return theorems[0]


def _discharged(theorem: Theorem, assumption: Relation, proof: Theorem) -> Theorem:
    """Replace an assumption by its proof."""
    if assumption not in theorem.assumptions:
        return theorem
    contradiction = rules.add(proof, rules.assume(assumption.negation()))
    return rules.cases(assumption, theorem, rules.absurd(contradiction, theorem.relation))


def to_halve(claim: ScalarClaim) -> list[Polynomial]:
    """The cut through the middle of the box, across the variable that is most nonlinear in it."""
    ends = box(claim)
    exponents, values = tabulated(claim.goal)
    masses = (abs(values) * (exponents.sum(axis=1) - 1).clip(0)) @ exponents
    k = max(ends, key=masses.__getitem__, default=None)
    return [] if k is None else [claim.ring.gen(k) - rationals.exact((ends[k][0] + ends[k][1]) / 2)]


def to_sign(claim: ScalarClaim) -> list[Polynomial]:
    """What is known not to vanish; or else the variables of unknown sign, if they are few."""
    squares = (fact.poly.factor_squarefree() for fact in claim.facts if fact.kind == ">")
    roots = [f for c, factors in squares for f, e in factors if c > 0 and e == 2]
    free = set(range(claim.size)) - claim.signs.keys() - box(claim).keys()
    return roots[:3] or [claim.ring.gen(k) for k in sorted(free) if len(free) <= _MOST_UNLIKE]


def by_factors(claim: ScalarClaim, prove: Prove) -> ProofSearch:
    """If `f^k * g == 0`, then `f == 0` or `g == 0`."""
    for equality in claim.equalities:
        factors = equality.poly.factor()[1]
        if sum(e for _, e in factors) > 1:
            break
    else:
        return None
    factor, power = min(factors, key=lambda pair: (P.degree(pair[0]), len(pair[0])))
    other = equality.poly / factor**power

    def if_not(case: ScalarClaim) -> ProofSearch:
        def proof() -> Theorem:
            divisor = square = case.facts[-1].proof()
            for _ in range((power - 1) // 2):
                divisor = rules.multiply(divisor, square)
            dividend = equality.times(claim.chart.lift(factor ** (power % 2)))
            return rules.divide(dividend, divisor, claim.chart.lift(other))

        return prove(case.given((*case.facts[:-1], Premise.of(other, "==", proof))))

    rest = claim.given(fact for fact in claim.facts if fact is not equality)
    return (yield from either(rest, factor, "==", prove, if_not))
