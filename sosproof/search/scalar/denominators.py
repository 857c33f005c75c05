"""Proofs with a denominator (Artin): `q*goal = s`, where q and s are in the preordering.

Where q > 0, divide by it. Where q = 0, each of its squares vanishes, and those equalities are new
hypotheses for a separate proof.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial

from sosproof.exact import echelon, rationals
from sosproof.exact import polynomials as P
from sosproof.kernel import Relation, Theorem, rules
from sosproof.search.scalar.claim import Premise, ScalarClaim
from sosproof.search.scalar.decomposition import Decomposition, GramTerm, summands
from sosproof.search.scheduler import ProofSearch
from sosproof.tactics import added, scale


def divided(
    claim: ScalarClaim, found: Decomposition, prove: Callable[[ScalarClaim], ProofSearch]
) -> ProofSearch:
    """Prove the claim from a decomposition with a denominator. `prove` is for its zeros."""
    terms, goal = list(found.denominator), claim.chart.lift(claim.goal)
    for k, term in enumerate(terms):
        is_strict = all(claim.inequalities[i].kind == ">" for i in term.weight)
        if is_strict and len(term.basis) > 1 and term.basis[-1].is_constant():
            terms[k : k + 1] = _peeled(term, len(term.basis) - 1)
            break
    divisor = added(summands(claim, terms))
    if divisor.kind == ">":
        return rules.divide(found.theorem(claim), divisor, goal)
    positive = Relation(divisor.poly, ">")
    zeros = _vanishing(claim, terms, rules.assume(positive.negation()))
    elsewhere = yield from prove(claim.given((*claim.facts, *zeros)))
    if elsewhere is None:
        return None
    quotient = rules.divide(found.theorem(claim), rules.assume(positive), goal)
    return rules.cases(positive, quotient, elsewhere)


def _peeled(term: GramTerm, k: int) -> list[GramTerm]:
    """The term as the greatest multiple of the square of `basis[k]` in it, and the rest."""
    multiple = 1 / rationals.fraction(echelon.matrix(term.matrix).inv()[k, k])
    rest = [list(row) for row in term.matrix]
    rest[k][k] -= multiple
    single = GramTerm(term.weight, [term.basis[k]], [[multiple]])
    return [single, term._replace(matrix=rest)] if len(rest) > 1 else [single]


def _vanishing(
    claim: ScalarClaim, terms: Sequence[GramTerm], not_positive: Theorem
) -> Iterator[Premise]:
    """If the terms add up to 0, each weight times each polynomial of its basis is 0."""
    facts = claim.inequalities
    parts = [added(summands(claim, [term])) for term in terms]

    def proof(j: int, k: int, poly: P.Polynomial) -> Theorem:
        single, *rest = _peeled(terms[j], k)
        opposite = rules.add(not_positive, *parts[:j], *parts[j + 1 :], *summands(claim, rest))
        # `opposite` is -c*w*b^2. Times the weak factors of w, it is a negative multiple of poly^2.
        zero = claim.relation(poly, "==")
        positive = scale(rules.assume(zero.negation()), Fraction(single.matrix[0][0]))
        for fact in (facts[i] for i in single.weight):
            if fact.kind == ">":
                positive = rules.multiply(positive, fact.theorem())
            else:
                opposite = rules.multiply(opposite, fact.theorem())
        return rules.absurd(rules.add(positive, opposite), zero)

    for j, term in enumerate(terms):
        weak = P.product(claim.ring, (facts[i].poly for i in term.weight if facts[i].kind != ">"))
        for k, poly in enumerate(term.basis):
            yield Premise.of(weak * poly, "==", partial(proof, j, k, weak * poly))
