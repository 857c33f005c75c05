"""The portfolio for statements with indices: flag-algebra programs, Hölder chains, reductions.

A strategy here yields each theorem that it finds and can then go on, because a proof may turn out
to have too high a degree once its reduction is undone. Delays are counted in Gram entries, so a
strategy with the delay k starts when the direct search reaches programs of about that size.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from typing import NamedTuple

from sosproof.algebra import Poly
from sosproof.errors import InputError, LimitError
from sosproof.kernel import PseudoExpectations, Relation, Statement, Theorem, rules
from sosproof.search import scalar
from sosproof.search.indexed.chains import best_chain, chain
from sosproof.search.indexed.hierarchy import hierarchy
from sosproof.search.indexed.masks import without_mask
from sosproof.search.indexed.matching import Matcher
from sosproof.search.indexed.projections import projected
from sosproof.search.indexed.reductions import Restate, Subgoal, lowest_powers, one_mask
from sosproof.search.indexed.scalarisation import by_moments, pointwise
from sosproof.search.indexed.setting import Setting
from sosproof.search.indexed.variables import shortened, without_pe
from sosproof.search.outcomes import Cause, LowerBound, Note, is_acceptable
from sosproof.search.scheduler import Budget, Steps, Strategy, metered, race
from sosproof.search.settings import SETTINGS
from sosproof.tactics import Leftover, close, positive_size, power

Restore = Callable[[Theorem], Theorem]

# Proofs by Hölder's inequality wait for the smaller programs, whose proofs have lower degrees.
_CHAIN_DELAY, _MASK_DELAY, _INDIRECT_DELAY, _SCALAR_DELAY = 1_000, 5_000, 5_000, 8_000
_SCALAR_RATE = 16
# A proof up to this degree gives way to a lower one, found within this size and part of the budget.
_LOWERED, _LOWERING_SIZE, _LOWERING_FRACTION = 12, 2_000, 0.2
_PATIENCE = 12.0  # how much larger than the program behind the best bound a later one may be


class _Tried(NamedTuple):
    degree: int


def attempts(
    statement: Statement, degree: int | None, budget: Budget
) -> Iterator[Theorem | Note | None]:
    """Search for a proof that holds at every size, of SoS degree at most `degree` if given."""
    reached, note = 0, "the search for every size found no proof up to degree"
    for step in _Prover(statement.hypotheses, statement.pe, degree, budget).search(statement.goal):
        if isinstance(step, _Tried) and step.degree > reached:
            yield Note(Cause.EXHAUSTED, f"{note} {(reached := step.degree)}")
        yield step if isinstance(step, Theorem | Note) else None
    advice = "try proving a smaller step first, and adding it as a hypothesis"
    yield Note(Cause.EXHAUSTED, f"{note} {reached}; {advice}")


def bounds(statement: Statement, unit: Poly, degree: int | None, budget: Budget) -> Steps[None]:
    """Ever greater b, each with the theorem `goal - b*unit >= 0`."""
    change = shortened(Subgoal(statement.goal.poly, statement.hypotheses, unit))
    poly, hypotheses, unit = change.problem
    prover = _Prover(hypotheses, statement.pe, degree, budget)
    setting = Setting([poly, unit], prover.facts, statement.pe)
    matcher = Matcher(setting, budget.deadline)
    best, patience, reached = None, math.inf, 0
    if (chained := best_chain(setting)) and prover.is_allowed(chained[1]):
        best, patience = chained[0], _CHAIN_DELAY * _PATIENCE
        yield LowerBound(best, change.restore(prover.lowered(chained[1])))
    for cost, level, blocks in hierarchy(setting, degree):
        if cost > patience:
            return
        with suppress(LimitError):
            for b, theorem in matcher.bounds(blocks, poly, unit, best) if blocks else ():
                best, patience = b, cost * _PATIENCE
                yield LowerBound(b, change.restore(theorem))
        note = f"the search for every size found no bound up to degree {level.degree}"
        yield Note(Cause.EXHAUSTED, note) if level.degree > reached else None
        reached = max(reached, level.degree)


def _facts(hypotheses: Iterable[Relation]) -> list[Theorem]:
    """The hypotheses as theorems, in an order of their own so that the given one cannot matter."""
    relations = sorted(set(hypotheses), key=lambda r: (sorted(r.poly.terms.items()), r.kind))
    return [rules.hypothesis(relation) for relation in relations if relation.poly]


def _strategy(name: str, steps: Steps[None], delay: float = 0, rate: float = 1) -> Strategy[None]:
    """The delay pays in advance for the strategy's first programs, so it catches up at once."""

    def prepaid() -> Steps[None]:
        credit = delay * SETTINGS.entry / rate
        for step in steps:
            if isinstance(step, int | float):
                step, credit = max(step - credit, 0), max(credit - step, 0)
            yield step

    return Strategy(name, prepaid(), delay * SETTINGS.entry, rate)


def _first(steps: Steps[None]) -> Steps[Theorem | None]:
    for step in steps:
        if isinstance(step, Theorem):
            return step
        yield step
    return None


@dataclass(frozen=True)
class _Prover:
    hypotheses: Sequence[Relation]
    pe: PseudoExpectations | None
    degree: int | None
    budget: Budget

    @cached_property
    def facts(self) -> list[Theorem]:
        return _facts(self.hypotheses)

    def search(self, goal: Relation) -> Steps[None]:
        """Try the statement in its best variables, and smaller statements that imply it."""
        ways = [_strategy("the statement as it stands", self._changed(goal))]
        if goal.kind in (">=", ">"):
            # Without coordinates, an entry of a Gram matrix is quicker to work out.
            lighter = self._restated(goal, projected)
            ways.append(_strategy("inner products as variables", lighter, _CHAIN_DELAY / 2, 0.5))
            ways.append(_strategy("the union bound", self._restated(goal, one_mask), _MASK_DELAY))
        return race(ways)

    def lowered(self, theorem: Theorem) -> Theorem:
        """A proof of the same of lower degree, if one of the smallest programs has it."""
        degree, size = theorem.degree or 0, 0.0
        if theorem.kind == "==" or not max(theorem.poly.degree, 1) + 1 < degree <= _LOWERED:
            return theorem
        budget = self.budget.part(_LOWERING_FRACTION)
        prover = replace(self, degree=degree - 2 + degree % 2, budget=budget)
        with suppress(TimeoutError, LimitError):
            for step in prover._direct(theorem.relation, self.facts):
                if isinstance(step, Theorem):
                    return self.lowered(step)
                size += step / SETTINGS.entry if isinstance(step, int | float) else 0
                if size > _LOWERING_SIZE or budget.is_over():
                    break
        return theorem

    def is_allowed(self, theorem: Theorem) -> bool:
        with suppress(InputError):
            statement = Statement(tuple(self.hypotheses), theorem.relation, self.pe)
            return is_acceptable(statement, theorem, self.degree)
        return False

    def _setting(self, goal: Relation) -> Setting:
        return Setting([goal.poly], self.facts, self.pe)

    def _restored(self, steps: Iterable[object], restore: Restore) -> Steps[None]:
        for step in steps:
            if not isinstance(step, Theorem):
                yield step
            elif self.is_allowed(theorem := restore(step)):
                yield theorem

    def _changed(self, goal: Relation) -> Steps[None]:
        change = shortened(Subgoal(goal.poly, self.hypotheses))
        prover = replace(self, hypotheses=change.problem.hypotheses)
        steps = prover._relation(Relation(change.problem.goal, goal.kind))
        yield from self._restored(steps, lambda theorem: change.restore(prover.lowered(theorem)))

    def _restated(self, goal: Relation, restate: Restate) -> Steps[None]:
        if new := restate(self._setting(goal)):
            prover = replace(self, hypotheses=new.problem.hypotheses)
            steps = prover.search(Relation(new.problem.goal, goal.kind))
            yield from self._restored(steps, new.restore)

    def _relation(self, goal: Relation) -> Steps[None]:
        with suppress(Leftover):
            if self.is_allowed(theorem := close(goal, self.facts)):
                yield theorem
        yield from race(self._strategies(goal))

    def _strategies(self, goal: Relation) -> Iterator[Strategy[None]]:
        # To assume a relation between `var`s is a step for the reals only.
        may_assume = self.degree is None or not goal.poly.degree
        if goal.kind == "==":
            yield _strategy("both inequalities", self._both_sides(goal.poly))
            if may_assume:
                yield _strategy("a vanishing square", self._vanishing(goal), _CHAIN_DELAY)
        elif goal.kind == "!=":
            for poly in (goal.poly, -goal.poly, goal.poly**2):
                yield _strategy("a strict sign", self._relation(Relation(poly, ">")))
        else:
            yield _strategy("the flag-algebra hierarchy", self._direct(goal, self.facts))
            yield _strategy("a chain of Hölder's inequality", self._chain(goal), _CHAIN_DELAY)
            yield _strategy("Hölder on a small set", self._unmasked(goal), _MASK_DELAY)
            yield _strategy("a proof without pE", self._lifted(goal))
            yield from self._multiples(goal)
            if may_assume:
                yield from self._contradictions(goal)
                for name, restate in (("pointwise", pointwise), ("by moments", by_moments)):
                    steps = self._scalarised(goal, restate)
                    yield _strategy(f"scalarisation {name}", steps, _SCALAR_DELAY, _SCALAR_RATE)

    def _direct(self, goal: Relation, facts: Sequence[Theorem]) -> Steps[None]:
        new = lowest_powers(goal.poly, facts)
        steps = self._programs(new.problem.goal, goal.kind == ">", _facts(new.problem.hypotheses))
        yield from self._restored(steps, new.restore)

    def _scalarised(self, goal: Relation, restate: Restate) -> Steps[None]:
        """Hand a statement with no indices to the search for those, for a short while."""
        if (new := restate(self._setting(goal))) is None:
            return
        statement = Statement(tuple(new.problem.hypotheses), Relation(new.problem.goal, goal.kind))
        for step, work in metered(scalar.attempts(statement, None, self.budget)):
            yield from self._restored([step if isinstance(step, Theorem) else None], new.restore)
            if work > SETTINGS.scalarisation:
                return

    def _both_sides(self, poly: Poly) -> Steps[None]:
        above = yield from _first(self._relation(Relation(poly, ">=")))
        if above and (below := (yield from _first(self._relation(Relation(-poly, ">="))))):
            yield rules.antisymmetry(above, below)

    def _vanishing(self, goal: Relation) -> Steps[None]:
        """An equality that only the reals force, since its square is at most 0."""
        square, indices = rules.assume(goal.negation()), sorted(goal.poly.free)

        def each_term(proof: Theorem) -> Theorem:
            """If the squares average to 0, then each is 0."""
            for k, index in enumerate(indices):
                term = reduce(rules.average, indices[k + 1 :], rules.square(goal.poly))
                whole = rules.multiply(positive_size(index.sort), proof)
                proof = rules.add(whole, rules.others(term, index))
            return proof

        ways = [_strategy("the square", self._programs(-square.poly, False, self.facts))]
        if indices:
            steps = self._programs(-square.poly.average(*indices), False, self.facts)
            terms = (each_term(step) if isinstance(step, Theorem) else step for step in steps)
            ways.append(_strategy("the mean square", terms))
        yield from self._restored(race(ways), partial(_absurd, square, goal))

    def _chain(self, goal: Relation) -> Steps[None]:
        """Bound one product of moments by another, through Hölder's inequality."""
        theorem = chain(self._setting(goal))
        if theorem is not None and rules.implies(theorem, goal) and self.is_allowed(theorem):
            yield theorem

    def _unmasked(self, goal: Relation) -> Steps[None]:
        """Take Hölder's inequality on a small set as a hypothesis, in place of that set."""
        for facts in without_mask(self._setting(goal)):
            yield from self._direct(goal, facts)

    def _lifted(self, goal: Relation) -> Steps[None]:
        """Prove the goal with every pE left out, take pE of that, and go on from there."""
        if self.pe is None or goal.poly.degree or not (bare := without_pe(goal.poly)).degree:
            return
        hypotheses = [h for h in self.hypotheses if without_pe(h.poly) == h.poly]
        degree = min(self.pe.degree, self.degree or self.pe.degree)
        steps = _Prover(hypotheses, None, degree, self.budget)._relation(Relation(bare, ">="))
        if fact := (yield from _first(self._restored(steps, rules.expect))):
            facts = [fact, *(other for other in self.facts if not other.degree)]
            yield from self._restored(
                self._programs(goal.poly, goal.kind == ">", facts), lambda t: t
            )

    def _multiples(self, goal: Relation) -> Iterator[Strategy[None]]:
        """Prove the goal times a size or a positive `param`. Dividing by it keeps the degree."""
        sizes = {symbol.name for symbol in goal.poly.symbols if symbol.kind == "size"}
        sorts = sorted(sizes | {index.sort for index in goal.poly.free})
        data = [f for f in self.facts if f.kind == ">" and not f.degree and not f.poly.free]
        for divisor in (*map(positive_size, sorts), *data):
            divide = partial(rules.divide, divisor=divisor, quotient=goal.poly)
            multiple = Relation(goal.poly * divisor.poly, goal.kind)
            yield self._indirect("a positive multiple", multiple, self.facts, divide)

    def _contradictions(self, goal: Relation) -> Iterator[Strategy[None]]:
        """Suppose the opposite, and show that something positive is at most 0."""
        opposite = rules.assume(goal.negation())
        if opposite.kind == ">":
            positives = [opposite, power(opposite, 2)]
        else:
            strict = [fact for fact in self.facts if fact.kind == ">" and not fact.poly.free]
            positives = [rules.constant(1), *(power(fact, k) for k in (1, 2) for fact in strict)]
        for positive in positives:
            wrong, restore = Relation(-positive.poly, ">="), partial(_absurd, positive, goal)
            yield self._indirect("a contradiction", wrong, [*self.facts, opposite], restore)

    def _indirect(
        self, name: str, goal: Relation, facts: Sequence[Theorem], restore: Restore
    ) -> Strategy[None]:
        steps = self._restored(self._programs(goal.poly, goal.kind == ">", facts), restore)
        return _strategy(name, steps, _INDIRECT_DELAY, SETTINGS.indirect_rate)

    def _programs(self, poly: Poly, strict: bool, facts: Sequence[Theorem]) -> Steps[None]:
        """Solve ever larger programs, each after a forecast of what it adds to the last one."""
        setting = Setting([poly], facts, self.pe)
        matcher, charged = Matcher(setting, self.budget.deadline), 0.0
        for cost, level, blocks in hierarchy(setting, self.degree):
            yield max(cost - charged, 0) * SETTINGS.entry
            charged, proof = max(cost, charged), None
            with suppress(LimitError):
                proof = matcher.prove(blocks, poly, strict) if blocks else None
            yield proof or _Tried(level.degree)


def _absurd(positive: Theorem, goal: Relation, proof: Theorem) -> Theorem:
    return rules.absurd(rules.add(proof, positive), goal)
