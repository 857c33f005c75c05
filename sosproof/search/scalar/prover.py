"""The portfolio for statements without indices: each way to a proof, with its delay and rate.

SoS proofs come first: Putinar and Schmüdgen certificates of the claim and of its reductions.
Proofs over the reals follow: a denominator (Artin), a Positivstellensatz refutation, case splits.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from sosproof.kernel import Kind, Relation, Theorem, rules
from sosproof.search.reduction import Reduction
from sosproof.search.scalar import splits
from sosproof.search.scalar.ansatz import Ansatzes, Clique
from sosproof.search.scalar.claim import Reduced, ScalarClaim
from sosproof.search.scalar.denominators import divided
from sosproof.search.scalar.hierarchy import Context, decompose, levels
from sosproof.search.scalar.presolve import polya_multiples, restatements, simplified
from sosproof.search.scalar.relevance import binding, relevant, subsets
from sosproof.search.scalar.sparsity import cliques
from sosproof.search.scalar.symmetry import permutations
from sosproof.search.scalar.trivial import evident, factored, false_fact, refuted
from sosproof.search.scheduler import ProofSearch, Strategy, race
from sosproof.search.settings import MILLISECOND, SETTINGS

_SOON, _LATER = 20 * MILLISECOND, 100 * MILLISECOND
_REFUTER_TURNS = 12


@dataclass(frozen=True)
class ScalarProver:
    """`depth` counts the case splits and other steps for the reals only that lead here.

    With `is_real` the result will have no SoS degree anyway, so SoS proofs get no head start.
    """

    context: Context
    depth: int = 0
    is_real: bool = False

    def relation(self, claim: ScalarClaim, kind: Kind) -> ProofSearch:
        """Prove `claim.goal kind 0`."""
        if kind in (">=", ">"):
            return self.prove(claim.showing(claim.goal, kind == ">"))
        if kind == "==":
            ways = [
                Strategy("ideal membership", self._member(claim)),
                Strategy("both inequalities", self._both_sides(claim), _SOON),
            ]
        else:
            sides = (claim.goal, -claim.goal, claim.goal**2)
            ways = [Strategy("a strict sign", self.prove(claim.showing(p, True))) for p in sides]
        if self.context.limit is None:
            search = self._contradiction(claim, kind)
            ways.append(Strategy("the Positivstellensatz", search, SETTINGS.reals_delay, 0.5))
        return race(ways)

    def prove(self, claim: ScalarClaim) -> ProofSearch:
        return race(self._choices_of_hypotheses(claim))

    def _choices_of_hypotheses(self, claim: ScalarClaim) -> Iterator[Strategy[Theorem]]:
        """Try the hypotheses that bear on the goal first, then fewer, and all."""
        core, wait = relevant(claim), SETTINGS.reals_delay
        if is_leaner := len((lean := binding(core)).facts) < len(core.facts):
            yield Strategy("the binding hypotheses", self._unless_refuted(lean))
        yield Strategy("the relevant hypotheses", self._attempt(core), rate=3 if is_leaner else 1)
        if len(core.facts) < len(claim.facts):
            yield Strategy("all hypotheses", self._attempt(claim), wait, 8)
            if self.context.limit is None:
                rest = claim.given(fact for fact in claim.facts if fact not in core.facts)
                search = self._absurd(rest, claim.conclusion)
                yield Strategy("a contradiction in the other hypotheses", search, 2 * wait, 4)
        fewer = (Strategy("a subset", self._unless_refuted(subset)) for subset in subsets(core))
        yield Strategy("fewer hypotheses", race(fewer), wait + 2 * _LATER, 5)

    def _unless_refuted(self, claim: ScalarClaim) -> ProofSearch:
        """With fewer hypotheses a claim is often false, and a counterexample is quick to find."""
        if (yield from refuted(claim, _REFUTER_TURNS, self.context.budget)):
            return None
        return (yield from self._attempt(claim))

    def _attempt(self, claim: ScalarClaim) -> ProofSearch:
        """Presolve the claim, then interleave all the strategies until one finds a proof."""
        yield claim.pass_cost
        reduction = simplified(claim)
        simple = reduction.problem
        # An SoS proof can use -1 >= 0, but not 0 > 0.
        is_void = any(fact.poly.is_zero() for fact in simple.facts)
        theorem = evident(simple) or (false_fact(simple) if self.depth or is_void else None)
        if theorem is not None and self._fits(theorem := reduction.restore(theorem)):
            return theorem
        if is_void or self.context.zeros(simple).is_false:
            return None
        ways = [Strategy("the SoS hierarchy", self._climb(claim, reduction), rate=0.7)]
        if not self.depth:
            ways.append(Strategy("no rescaling", self._unscaled(claim, simple), 5 * _LATER, 4))
        for way in (*self._sos_methods(simple), *self._real_methods(simple)):
            ways.append(replace(way, steps=reduction.restored(way.steps)))
        return (yield from race(ways))

    def _sos_methods(self, claim: ScalarClaim) -> Iterator[Strategy[Theorem]]:
        if quotient := factored(claim):
            yield Strategy(
                "dividing out factors", quotient.solved(self._attempt), -10 * _LATER, 0.3
            )
        for name, reduction in restatements(claim):
            yield Strategy(name, reduction.solved(self._attempt), _SOON, 1.5)
        if parts := cliques(claim):
            yield Strategy("correlative sparsity", self._direct(claim, parts))

    def _real_methods(self, claim: ScalarClaim) -> Iterator[Strategy[Theorem]]:
        if self.context.limit is not None or self.depth > SETTINGS.deepest_split:
            return
        wait = _SOON if self.depth or self.is_real else SETTINGS.reals_delay
        case = replace(self, depth=self.depth + 1)._attempt
        if not claim.goal.is_zero():
            if claim.degree and not claim.strict:
                yield Strategy("a denominator", self._denominators(claim, case), wait)
            if claim.strict or not self.depth or not claim.degree:
                search = self._contradiction(claim, ">" if claim.strict else ">=")
                rate = 1 if claim.strict else 1 + claim.degree / 2
                yield Strategy("the Positivstellensatz", search, wait, rate)
        yield Strategy("cases by factors", splits.by_factors(claim, case), wait, 0.7)
        wait, deeper = wait + _LATER, 2 * self.depth
        least, order = (self._compare(claim, s, case) for s in (splits.by_least, splits.by_order))
        yield Strategy("cases by the least variable", least, wait, 1.5 + deeper)
        yield Strategy("cases by the order of variables", order, wait, 2 + deeper)
        if cut := splits.to_halve(claim):
            yield Strategy("bisection", splits.by_signs(claim, cut, case), wait, 1 if deeper else 2)
        if self.depth < 2 and (polys := splits.to_sign(claim)):
            search = splits.by_signs(claim, polys, case)
            yield Strategy("cases by signs", search, wait + 2 * _LATER, 4)

    def _fits(self, theorem: Theorem) -> bool:
        limit = self.context.limit
        return limit is None or (theorem.degree is not None and theorem.degree <= limit)

    def _climb(self, claim: ScalarClaim, first: Reduced, rescale: bool = True) -> ProofSearch:
        for reduction in polya_multiples(claim, first, rescale):
            theorem = yield from reduction.solved(self._direct)
            if theorem is not None and self._fits(theorem):
                return theorem
        return None

    def _unscaled(self, claim: ScalarClaim, scaled: ScalarClaim) -> ProofSearch:
        """A box can be far larger than the region in which the goal is small."""
        reduction = simplified(claim, rescale=False)
        if reduction.problem.key == scaled.key:
            return None
        return (yield from self._climb(claim, reduction, rescale=False))

    def _direct(
        self, claim: ScalarClaim, parts: tuple[Clique, ...] = (), squares: bool = True
    ) -> ProofSearch:
        ansatzes = Ansatzes(claim, self.context.limit)
        for level, ansatz in levels(self.context, ansatzes, cliques=parts, squares=squares):
            if found := (yield from decompose(self.context, ansatzes, level, ansatz)):
                theorem = found.theorem(claim)
                if theorem.kind == ">" or not claim.strict:
                    return theorem
        return None

    def _denominators(self, claim: ScalarClaim, case: splits.Prove) -> ProofSearch:
        ansatzes = Ansatzes(claim, None)
        for level, ansatz in levels(self.context, ansatzes, divide=True):
            if found := (yield from decompose(self.context, ansatzes, level, ansatz)):
                return (yield from divided(claim, found, case))
        return None

    def _compare(self, claim: ScalarClaim, split: splits.Split, case: splits.Prove) -> ProofSearch:
        polys = splits.to_compare(claim, permutations(claim))
        return (yield from split(claim, polys, case)) if polys else None

    def _contradiction(self, claim: ScalarClaim, kind: Kind) -> ProofSearch:
        """The Positivstellensatz: assume that the goal is false, and derive `0 > 0`."""
        poly = claim.goal if kind in ("==", "!=") else -claim.goal
        goal = claim.relation(claim.goal, kind)
        return (yield from self._absurd(claim.assuming(poly, goal.negation().kind), goal))

    def _absurd(self, impossible: ScalarClaim, goal: Relation) -> ProofSearch:
        reduction = Reduction(impossible.contradiction, partial(rules.absurd, relation=goal))
        return reduction.solved(replace(self, depth=self.depth + 1)._attempt)

    def _member(self, claim: ScalarClaim) -> ProofSearch:
        """Write the goal as a sum of multiples of the equalities, by linear algebra alone."""
        return self._direct(claim.given(claim.equalities), squares=False)

    def _both_sides(self, claim: ScalarClaim) -> ProofSearch:
        above = yield from self.prove(claim)
        if above is None or above.kind == "==":
            return above
        below = yield from self.prove(claim.showing(-claim.goal))
        return below and rules.antisymmetry(above, below)
