"""The portfolio: every way to prove a claim, and what each is charged for its time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from sosproof.kernel import Kind, Relation, Theorem, rules
from sosproof.search.scalar import splits
from sosproof.search.scalar.ansatz import Ansatzes, Clique
from sosproof.search.scalar.claim import Reduction, ScalarClaim
from sosproof.search.scalar.denominators import divided
from sosproof.search.scalar.hierarchy import Context, decompose, levels
from sosproof.search.scalar.presolve import polya_multiples, restatements, simplified
from sosproof.search.scalar.race import Entrant, Search, race
from sosproof.search.scalar.relevance import binding, relevant, subsets
from sosproof.search.scalar.sparsity import cliques
from sosproof.search.scalar.symmetry import permutations
from sosproof.search.scalar.trivial import evident, factored, false_fact, refuted

_HEAD_START = 0.5  # seconds that true SoS proofs get before those for the reals only
_REFUTER_TURNS = 12
_DEEPEST = 24  # nested case splits


@dataclass(frozen=True)
class ScalarProver:
    """`depth` counts the case splits and other steps for the reals only that lead here."""

    context: Context
    depth: int = 0

    def relation(self, claim: ScalarClaim, kind: Kind) -> Search:
        """Prove `claim.goal kind 0`."""
        if kind in (">=", ">"):
            return self.prove(claim.showing(claim.goal, kind == ">"))
        if kind == "==":
            entrants = [Entrant(self._member(claim)), Entrant(self._both_sides(claim), 0.02)]
        else:
            sides = (claim.goal, -claim.goal, claim.goal**2)
            entrants = [Entrant(self.prove(claim.showing(side, True))) for side in sides]
        if self.context.limit is None:
            entrants.append(Entrant(self._contradiction(claim, kind), _HEAD_START, 0.5))
        return race(entrants)

    def prove(self, claim: ScalarClaim) -> Search:
        """Try the hypotheses that bear on the goal first, then fewer, and all."""
        core = relevant(claim)
        entrants = [Entrant(self._attempt(core))]
        if len((lean := binding(core)).facts) < len(core.facts):
            entrants = [Entrant(self._unless_refuted(lean)), entrants[0]._replace(rate=3)]
        if len(core.facts) < len(claim.facts):
            rest = claim.given(fact for fact in claim.facts if fact not in core.facts)
            entrants.append(Entrant(self._attempt(claim), _HEAD_START, 8))
            if self.context.limit is None:
                entrants.append(Entrant(self._absurd(rest, claim.conclusion), 2 * _HEAD_START, 4))
        fewer = (Entrant(self._unless_refuted(subset)) for subset in subsets(core))
        entrants.append(Entrant(race(list(fewer)), _HEAD_START + 0.2, 5))
        return race(entrants)

    def _unless_refuted(self, claim: ScalarClaim) -> Search:
        """With fewer hypotheses a claim is often false, and a counterexample is quick to find."""
        if (yield from refuted(claim, _REFUTER_TURNS, self.context.deadline)):
            return None
        return (yield from self._attempt(claim))

    def _attempt(self, claim: ScalarClaim) -> Search:
        """Simplify, and let all methods race."""
        yield claim.pass_cost
        reduction = simplified(Reduction(claim))
        simple = reduction.claim
        # An SoS proof can use -1 >= 0, but not 0 > 0.
        is_void = any(fact.poly.is_zero() for fact in simple.facts)
        theorem = evident(simple) or (false_fact(simple) if self.depth or is_void else None)
        if theorem is not None and self._fits(reduction.restore(theorem)):
            return reduction.restore(theorem)
        if is_void or self.context.zeros(simple).is_false:
            return None
        entrants = [Entrant(self._climb(claim, reduction), 0, 0.7)]
        if not self.depth:
            entrants.append(Entrant(self._unscaled(claim, simple), 0.5, 4))
        entrants += (
            entrant._replace(search=_restored(reduction, entrant.search))
            for entrant in (*self._sos_methods(simple), *self._real_methods(simple))
        )
        return (yield from race(entrants))

    def _sos_methods(self, claim: ScalarClaim) -> Iterator[Entrant]:
        if (product := factored(claim)) is not None:
            yield Entrant(_mapped(self._attempt(product.rest), product.finish), -1, 0.3)
        for restated in restatements(claim):
            yield Entrant(_restored(restated, self._attempt(restated.claim)), 0.02, 1.5)
        if parts := cliques(claim):
            yield Entrant(self._direct(claim, parts))

    def _real_methods(self, claim: ScalarClaim) -> Iterator[Entrant]:
        if self.context.limit is not None or self.depth > _DEEPEST:
            return
        wait = 0.02 if self.depth else _HEAD_START
        case = replace(self, depth=self.depth + 1)._attempt
        if not claim.goal.is_zero():
            if claim.strict:
                yield Entrant(self._contradiction(claim, ">"), wait)
            else:
                if claim.degree:
                    yield Entrant(self._denominators(claim, case), wait)
                if not self.depth or not claim.degree:
                    yield Entrant(self._contradiction(claim, ">="), wait, 1 + claim.degree / 2)
        yield Entrant(splits.by_factors(claim, case), wait, 0.7)
        for split, rate in ((splits.by_least, 1.5), (splits.by_order, 2)):
            yield Entrant(self._compare(claim, split, case), wait + 0.1, rate + 2 * self.depth)
        if cut := splits.to_halve(claim):
            yield Entrant(splits.by_signs(claim, cut, case), wait + 0.1, 1 if self.depth else 2)
        if self.depth < 2 and (polys := splits.to_sign(claim)):
            yield Entrant(splits.by_signs(claim, polys, case), wait + 0.3, 4)

    def _fits(self, theorem: Theorem) -> bool:
        limit = self.context.limit
        return limit is None or (theorem.degree is not None and theorem.degree <= limit)

    def _climb(self, claim: ScalarClaim, first: Reduction, rescale: bool = True) -> Search:
        for reduction in polya_multiples(claim, first, rescale):
            theorem = yield from _restored(reduction, self._direct(reduction.claim))
            if theorem is not None and self._fits(theorem):
                return theorem
        return None

    def _unscaled(self, claim: ScalarClaim, scaled: ScalarClaim) -> Search:
        """A box can be far larger than the region in which the goal is small."""
        reduction = simplified(Reduction(claim), rescale=False)
        if reduction.claim.key == scaled.key:
            return None
        return (yield from self._climb(claim, reduction, rescale=False))

    def _direct(self, claim: ScalarClaim, parts: tuple[Clique, ...] = ()) -> Search:
        ansatzes = Ansatzes(claim, self.context.limit)
        for level, ansatz in levels(self.context, ansatzes, cliques=parts):
            if found := (yield from decompose(self.context, ansatzes, level, ansatz)):
                theorem = found.theorem(claim)
                if theorem.kind == ">" or not claim.strict:
                    return theorem
        return None

    def _denominators(self, claim: ScalarClaim, case: splits.Prove) -> Search:
        ansatzes = Ansatzes(claim, None)
        for level, ansatz in levels(self.context, ansatzes, divide=True):
            if found := (yield from decompose(self.context, ansatzes, level, ansatz)):
                return (yield from divided(claim, found, case))
        return None

    def _compare(self, claim: ScalarClaim, split: splits.Split, case: splits.Prove) -> Search:
        polys = splits.to_compare(claim, permutations(claim))
        return (yield from split(claim, polys, case)) if polys else None

    def _contradiction(self, claim: ScalarClaim, kind: Kind) -> Search:
        """The Positivstellensatz: assume that the goal is false, and derive `0 > 0`."""
        poly = claim.goal if kind in ("==", "!=") else -claim.goal
        goal = claim.relation(claim.goal, kind)
        return (yield from self._absurd(claim.assuming(poly, goal.negation().kind), goal))

    def _absurd(self, impossible: ScalarClaim, goal: Relation) -> Search:
        search = replace(self, depth=self.depth + 1)._attempt(impossible.contradiction)
        return _mapped(search, partial(rules.absurd, relation=goal))

    def _member(self, claim: ScalarClaim) -> Search:
        """Write the goal as a sum of multiples of the equalities, by linear algebra alone."""
        ideal = claim.given(claim.equalities)
        ansatzes = Ansatzes(ideal, self.context.limit)
        for level, ansatz in levels(self.context, ansatzes, squares=False):
            if found := (yield from decompose(self.context, ansatzes, level, ansatz)):
                return found.theorem(ideal)
        return None

    def _both_sides(self, claim: ScalarClaim) -> Search:
        above = yield from self.prove(claim)
        if above is None or above.kind == "==":
            return above
        below = yield from self.prove(claim.showing(-claim.goal))
        return below and rules.antisymmetry(above, below)


def _mapped(search: Search, finish: Callable[[Theorem], Theorem]) -> Search:
    theorem = yield from search
    return theorem and finish(theorem)


def _restored(reduction: Reduction, search: Search) -> Search:
    return _mapped(search, reduction.restore)
