"""Trivial cases: proofs, counterexamples and factors that need no solver."""

from __future__ import annotations

from itertools import islice

from sosproof.exact import polynomials as P
from sosproof.kernel import Statement, Theorem, Witness, rules
from sosproof.search import counterexample
from sosproof.search.counterexample.grounding import satisfies
from sosproof.search.reduction import Reduction
from sosproof.search.scalar.claim import Reduced, ScalarClaim
from sosproof.search.scalar.decomposition import Decomposition, GramTerm
from sosproof.search.scalar.presolve import is_evident
from sosproof.search.scheduler import Budget, Steps

_LONG = 30


def evident(claim: ScalarClaim) -> Theorem | None:
    """The proof of a goal whose terms are each a square times variables that are not negative."""
    if not is_evident(claim, claim.goal):
        return None
    # Horner's rule on the inequalities is cheaper than many squares of long polynomials.
    is_long, terms = claim.degree < _LONG < len(claim.goal), []
    for monomial, c in P.terms(claim.goal).items():
        root = tuple(0 if is_long and k in claim.signs else e // 2 for k, e in enumerate(monomial))
        weight = sorted(i for k, i in claim.signs.items() for _ in range(monomial[k] - 2 * root[k]))
        terms.append(GramTerm(tuple(weight), [claim.ring.term(1, root)], [[c]]))
    theorem = Decomposition(terms).theorem(claim)
    return theorem if theorem.kind == ">" or not claim.strict else None


def false_fact(claim: ScalarClaim) -> Theorem | None:
    """The proof of any goal from a fact about a number that is false."""
    for fact in claim.facts:
        if not fact.degree and not satisfies(P.constant_term(fact.poly), fact.kind):
            return rules.absurd(fact.proof(), claim.conclusion)
    return None


def refuted(claim: ScalarClaim, turns: int, budget: Budget) -> Steps[bool]:
    """Whether a short search finds a counterexample."""
    given = tuple(claim.relation(fact.poly, fact.kind) for fact in claim.facts)
    for step in islice(counterexample.attempts(Statement(given, claim.conclusion), budget), turns):
        if isinstance(step, Witness):
            return True
        yield claim.pass_cost / 2
    return False


def factored(claim: ScalarClaim) -> Reduced | None:
    """Take out of the goal its square factors, and those that are inequalities' polynomials."""
    if claim.strict or claim.degree < 2:
        return None
    factors = claim.goal.factor()[1]
    root = P.product(claim.ring, (f ** (e // 2) for f, e in factors))
    odd = {str(f * sign / P.content(f)) for f, e in factors if e % 2 for sign in (1, -1)}
    known = [fact for fact in claim.inequalities if fact.text in odd]
    rest, remainder = divmod(claim.goal, root**2 * P.product(claim.ring, (f.poly for f in known)))
    if P.degree(rest) == claim.degree or not remainder.is_zero():
        return None

    def restore(theorem: Theorem) -> Theorem:
        if not root.is_constant():
            theorem = rules.multiply(theorem, rules.square(claim.chart.lift(root)))
        for fact in known:
            theorem = rules.multiply(theorem, fact.theorem())
        return theorem

    return Reduction(claim.showing(rest), restore)
