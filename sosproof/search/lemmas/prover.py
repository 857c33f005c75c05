"""The search by lemmas: derive facts at the claim's own terms, and combine them into its goal."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, MutableMapping, Sequence
from fractions import Fraction
from functools import cache, partial

from sosproof.elaborate.problem import Problem
from sosproof.kernel import Statement, Theorem, quantifiers, rules
from sosproof.render.proofs import WrittenProof
from sosproof.script.proofs import Wording
from sosproof.search.lemmas import library
from sosproof.search.lemmas.bounds import Bounds
from sosproof.search.lemmas.cancellation import positives
from sosproof.search.lemmas.facts import Known, combination, small_side
from sosproof.search.lemmas.knowledge import Knowledge
from sosproof.search.lemmas.notation import Notation
from sosproof.search.lemmas.universals import Values, use
from sosproof.search.lemmas.writing import Rejected, Writer
from sosproof.search.outcomes import Cause, Note, is_acceptable
from sosproof.search.reduction import Reduction
from sosproof.search.scheduler import Budget, ProofSearch, Steps, Strategy, charged, log, race
from sosproof.search.settings import MILLISECOND, SETTINGS
from sosproof.tactics import Substitution

Direct = Callable[[Statement], ProofSearch]
_MOST_CHOICES = 8  # of values for the hypotheses "for every v", each with a search of its own
_NEXT_CHOICE = 800 * MILLISECOND
_LATER_RATE = 15  # once the textbook lemmas have failed, the other searches are the likelier
_SIZES = (200, 1_000, 4_000, 12_000)  # products in the linear programs
_PRODUCT = 80  # the work that one of them takes
_MOST_REJECTED = 3
_MOST_SHOWN = 3
_STRICTLY = Fraction(1, 10**6)


class LemmaProver:
    """`written` receives the text of each proof. The lemmas of `file` join the library."""

    def __init__(
        self,
        problem: Problem,
        statement: Statement,
        degree: int | None,
        written: MutableMapping[Theorem, WrittenProof],
        file: str | None = None,
        wording: Wording | None = None,
    ) -> None:
        self._notation, self._statement = Notation(problem, statement, wording), statement
        self._degree, self._written, self._file = degree, written, file

    def search(self, direct: Direct, budget: Budget) -> ProofSearch:
        """`direct` is the search without lemmas, which is also given instances as hypotheses."""
        found = yield from race(self._strategies(direct))
        if found is not None and found.degree is None:  # a proof with a degree has its chance
            yield min(SETTINGS.lemma_reals_delay, budget.work / 2)
            yield None
        return found

    def _strategies(self, direct: Direct) -> Iterator[Strategy[Theorem]]:
        notation, is_inequality = self._notation, self._statement.goal.kind in (">=", ">")
        universals = [h for h in notation.hypotheses if h.clause.bound]
        values = Values(notation) if universals else None
        choices = [values.choices(hypothesis) for hypothesis in universals] if values else []

        def known(first: int, stop: int | None, most_degree: float = math.inf) -> Knowledge:
            uses = (
                use(notation, h, choice)
                for h, own in zip(universals, choices, strict=True)
                if quantifiers.degree_in(h.clause.relation.poly, h.clause.bound) <= most_degree
                for choice in own[first:stop]
            )
            return Knowledge(notation, list(filter(None, uses)), self._degree)

        if universals and is_inequality:
            yield Strategy("every instance", self._linear(partial(known, 0, None, 2)), 0, 2)
        for k in range(min(max([1, *map(len, choices)]), _MOST_CHOICES)):
            chosen, delay = cache(partial(known, k, k + 1)), k * _NEXT_CHOICE
            if is_inequality:
                yield Strategy("the lemmas", self._by_lemmas(chosen), delay, 1 + 4 * k)
            if universals:
                steps = self._as_hypotheses(chosen, direct)
                yield Strategy(
                    "instances as hypotheses", steps, delay + 3 * _NEXT_CHOICE, 4 + 6 * k
                )

    def _as_hypotheses(self, known: Callable[[], Knowledge], direct: Direct) -> ProofSearch:
        knowledge, statement = known(), self._statement
        supply = {t.relation: t for t in Writer(knowledge.table).instances(knowledge.uses)}
        if not supply:
            return None
        back = Substitution({}, supply=lambda h: supply.get(h) or rules.hypothesis(h))
        larger = Statement((*statement.hypotheses, *supply), statement.goal, statement.pe)
        theorem = yield from Reduction(larger, back.theorem).solved(direct)
        return theorem if theorem and is_acceptable(statement, theorem, self._degree) else None

    def _linear(self, known: Callable[[], Knowledge]) -> ProofSearch:
        knowledge = known()
        yield None
        if not knowledge.uses:
            return None
        return (yield from self._combined(knowledge, knowledge.facts, _SIZES[1:2], is_linear=True))

    def _by_lemmas(self, known: Callable[[], Knowledge]) -> ProofSearch:
        knowledge = known()
        yield None
        if found := (yield from self._combined(knowledge, knowledge.relevant(), _SIZES[:1])):
            return found
        bounds, (first, rest) = Bounds(knowledge), library.tiers(self._file)
        yield from knowledge.add_lemmas(first)
        yield from bounds.add_linear()
        yield from bounds.add_roots(may_lose_degree=False)
        if found := (yield from race(self._endings(knowledge, _SIZES[:-1]))):
            return found
        return (yield from charged(_LATER_RATE, self._by_the_rest(knowledge, bounds, rest)))

    def _by_the_rest(
        self, knowledge: Knowledge, bounds: Bounds, templates: Sequence[library.Template]
    ) -> ProofSearch:
        yield from self._derived(knowledge)
        yield from knowledge.add_lemmas(templates)
        yield from bounds.add_linear()
        may_lose_degree = self._degree is None and not knowledge.expects
        yield from bounds.add_roots(may_lose_degree)
        yield from bounds.add_ratios() if may_lose_degree else ()
        return (yield from race(self._endings(knowledge, _SIZES)))

    def _endings(self, knowledge: Knowledge, sizes: Sequence[int]) -> Iterator[Strategy[Theorem]]:
        """Without `var`s in the goal, a contradiction costs no degree and can do all the more."""
        facts, has_vars = knowledge.relevant(), knowledge.goal.degree > 0
        sizes = sizes[:1] if knowledge.has_unknown_average() else sizes
        may_suppose = self._statement.goal.kind == ">=" and (self._degree is None or not has_vars)
        own = sizes[:2] if may_suppose and not has_vars else sizes
        near = knowledge.nearest(facts)
        ways: list[tuple[Known | None, Sequence[int], float]] = [(None, own, 1)]
        if may_suppose:
            opposite = knowledge.supposition(knowledge.goal)
            opposite.link = self._notation.opposite()
            ways.append((opposite, sizes, 3 if has_vars else 1))
        for supposed, own, rate in ways:
            name = "cancellation" if supposed else "the goal"
            steps = self._combined(knowledge, near, own[:3], supposed, has_squares=False)
            yield Strategy(f"{name} by the nearest facts", steps, 0, rate / 2)
            yield Strategy(name, self._combined(knowledge, facts, own, supposed), 0, rate)

    def _combined(
        self,
        knowledge: Knowledge,
        facts: Sequence[Known],
        sizes: Sequence[int],
        opposite: Known | None = None,
        is_linear: bool = False,
        has_squares: bool = True,
    ) -> ProofSearch:
        """The goal as a combination of the facts or, from its `opposite`, a contradiction."""
        goal, strict = knowledge.goal, positives(knowledge, opposite) if opposite else []
        targets = [-fact.poly for fact in strict]
        targets = targets or [goal - _STRICTLY * (self._statement.goal.kind == ">")]
        used_up = knowledge.reader.roots.keys() - {
            a for poly in (*targets, *(f.poly for f in facts if f.citation)) for a in poly.atoms
        }
        facts = [fact for fact in facts if used_up.isdisjoint(fact.poly.atoms)]
        combiner = knowledge.combiner([*facts, *strict[:1]], goal, is_linear, has_squares)
        combiner.aim(targets)
        attempts = iter(range(_MOST_REJECTED))
        for size in sizes:
            yield size * _PRODUCT
            if not combiner.grow(size) and size > sizes[0]:
                break
            while found := combiner.shortest(targets, knowledge.banned):
                used = [fact for fact, weight in zip(strict, found.weights, strict=False) if weight]
                last = combination(goal, [*used, *found.facts])
                last.supposed = opposite
                if theorem := self._checked(knowledge, last):
                    return theorem
                if next(attempts, None) is None:
                    return None
                if knowledge.banned.isdisjoint(last.behind()):
                    break
                yield None
        return None

    def _checked(self, knowledge: Knowledge, last: Known) -> Theorem | None:
        """A step can fail on its degree or its size, which were estimates. It is then banned."""
        writer = Writer(knowledge.table)
        try:
            theorem = writer.theorem(last, self._statement.goal)
        except Rejected as error:
            log.info("a step was rejected: %s", error)
            culprit = error.fact
        else:
            if is_acceptable(self._statement, theorem, self._degree):
                self._written[theorem] = writer.written(last)
                return theorem
            culprit = last
        if culprit is last:
            steps = (fact for fact in last.behind() if fact.lemma and fact.label)
            culprit = max(steps, key=writer.degree, default=last)
        knowledge.banned |= {culprit} - {last}
        return None

    def _derived(self, knowledge: Knowledge) -> Steps[None]:
        """Report a few facts about the terms of the goal, once the kernel has checked them."""
        writer, shown = Writer(knowledge.table), []
        about = (f for f in knowledge.instances if small_side(f.poly) & small_side(knowledge.goal))
        for fact in sorted(about, key=lambda fact: fact.degree)[:_MOST_SHOWN]:
            try:
                writer.theorem(fact)
            except Rejected:
                continue
            shown.append(writer.statement(fact))
        if shown:
            yield Note(Cause.DERIVED, f"the lemmas gave {', and '.join(shown)}")
