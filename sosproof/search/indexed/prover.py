"""The ways to a proof, run side by side: directly, by a chain, and by contradiction."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial, reduce
from heapq import merge
from typing import NamedTuple

from sosproof.algebra import Poly
from sosproof.errors import InputError, LimitError, ProofError
from sosproof.kernel import PseudoExpectations, Relation, Statement, Theorem, rules
from sosproof.search import scalar
from sosproof.search.indexed.chains import best_chain, chain
from sosproof.search.indexed.hierarchy import hierarchy
from sosproof.search.indexed.masks import without_mask
from sosproof.search.indexed.matching import Matcher
from sosproof.search.indexed.projections import projected
from sosproof.search.indexed.reductions import Finish, Restate, lowest_powers, one_mask
from sosproof.search.indexed.scalarisation import by_moments, pointwise
from sosproof.search.indexed.setting import Setting
from sosproof.search.indexed.variables import LinearChange, without_pe
from sosproof.tactics import Leftover, close, positive_size, power

_INDIRECT = 6.0  # how much dearer an attempt counts if it divides or argues by contradiction
# Proofs by Hölder's inequality wait for the smaller programs, whose proofs have lower degrees.
_CHAIN_COST, _MASK_COST = 1_000, 5_000
# The search without indices starts at this cost, and adds as much for each second that it takes.
_PLAIN_COST, _PLAIN_SECONDS = 8_000, 5.0
# A proof up to this degree gives way to a lower one found within this cost and share of the time.
_LOWERED, _LOWERING_COST, _LOWERING_SHARE = 12, 2_000, 0.2
_PATIENCE = 12.0  # how much dearer than the attempt behind the best bound a later one may be


class _Turn(NamedTuple):
    """One step of a way to a proof. A `theorem` ends it."""

    cost: float
    degree: int
    theorem: Theorem | None = None


def attempts(
    statement: Statement, degree: int | None, deadline: float
) -> Iterator[Theorem | str | None]:
    """Search for a proof that holds at every size, of SoS degree at most `degree` if given."""
    prover = _Prover(statement.hypotheses, statement.pe, degree, deadline)
    reached = 0
    try:
        for turn in prover.search(statement.goal):
            reached = max(reached, turn.degree)
            if turn.theorem is not None:
                yield turn.theorem
                return
            yield None
            if time.monotonic() > deadline:
                raise TimeoutError
    except TimeoutError:
        yield f"time ran out in the search for every size, at degree {reached}"
    else:
        yield (
            f"the search for every size found no proof up to degree {reached}; "
            "try proving a smaller step first, and adding it as a hypothesis"
        )


def bounds(
    poly: Poly,
    hypotheses: Sequence[Relation],
    degree: int | None,
    deadline: float,
    unit: Poly | None = None,
    pe: PseudoExpectations | None = None,
) -> Iterator[tuple[Fraction, Theorem] | str | None]:
    """Ever greater b, each with the theorem `poly - b*unit >= 0`, where `unit` is 1 or given."""
    change = LinearChange([poly, Poly.of(1) if unit is None else unit], hypotheses)
    poly, unit = change.targets
    setting = Setting([poly, unit], _facts(change.hypotheses), pe)
    matcher = Matcher(setting, deadline)
    best, patience, reached = None, float("inf"), 0
    chained = best_chain(setting)
    prover = _Prover(change.hypotheses, pe, degree, deadline)
    if chained and prover.is_allowed(chained[1]):
        best, patience = chained[0], _CHAIN_COST * _PATIENCE
        yield best, change.undo(prover.lowered(chained[1]))
    try:
        for cost, level, blocks in hierarchy(setting, degree):
            if cost > patience:
                return
            if time.monotonic() > deadline:
                raise TimeoutError
            reached = max(reached, level.degree)
            try:
                for b, theorem in matcher.bounds(blocks, poly, unit, best) if blocks else ():
                    best, patience = b, cost * _PATIENCE
                    yield b, change.undo(theorem)
            except LimitError:
                continue
            yield None
    except TimeoutError:
        yield f"time ran out in the search for every size, at degree {reached}"
    else:
        if best is None:
            yield f"the search for every size found no bound up to degree {reached}"


def _facts(hypotheses: Iterable[Relation]) -> list[Theorem]:
    """The hypotheses as theorems, in an order of their own so that the given one cannot matter."""
    relations = sorted(set(hypotheses), key=lambda r: (sorted(r.poly.terms.items()), r.kind))
    return [rules.hypothesis(relation) for relation in relations if relation.poly]


def _within_limits(way: Iterator[_Turn]) -> Iterator[_Turn]:
    """A way whose polynomials grow too large leaves the others to go on."""
    with suppress(LimitError):
        yield from way


def _side_by_side(ways: Iterable[Iterator[_Turn]]) -> Iterator[_Turn]:
    yield from merge(*map(_within_limits, ways), key=lambda turn: 0 if turn.theorem else turn.cost)


class _Prover:
    def __init__(
        self,
        hypotheses: Sequence[Relation],
        pe: PseudoExpectations | None,
        degree: int | None,
        deadline: float,
    ) -> None:
        self._hypotheses, self._pe = tuple(hypotheses), pe
        self._degree, self._deadline = degree, deadline
        self._facts = _facts(hypotheses)

    def search(self, goal: Relation) -> Iterator[_Turn]:
        """The turns of the statement in its best variables, and of smaller ones that imply it."""
        ways = [self._changed(goal)]
        if goal.kind in (">=", ">"):
            # Without coordinates, an entry of a Gram matrix is quicker to work out.
            lighter = self._restated(goal, projected, _CHAIN_COST)
            ways.append(turn._replace(cost=turn.cost / 2) for turn in lighter)
            ways.append(self._restated(goal, one_mask, _MASK_COST))
        return _side_by_side(ways)

    def _given(self, hypotheses: Sequence[Relation]) -> _Prover:
        return _Prover(hypotheses, self._pe, self._degree, self._deadline)

    def _finished(self, way: Iterator[_Turn], finish: Finish) -> Iterator[_Turn]:
        for turn in way:
            theorem = turn.theorem and finish(turn.theorem)
            yield turn._replace(theorem=theorem if theorem and self.is_allowed(theorem) else None)

    def _changed(self, goal: Relation) -> Iterator[_Turn]:
        change = LinearChange([goal.poly], self._hypotheses)
        prover = self._given(change.hypotheses)
        way = prover.turns(Relation(change.targets[0], goal.kind))
        return self._finished(way, lambda theorem: change.undo(prover.lowered(theorem)))

    def _restated(self, goal: Relation, restate: Restate, cost: float) -> Iterator[_Turn]:
        yield _Turn(cost, 0)
        if new := restate(Setting([goal.poly], self._facts, self._pe)):
            way = self._given(new.hypotheses).search(Relation(new.goal, goal.kind))
            yield from self._finished(way, new.finish)

    def lowered(self, theorem: Theorem) -> Theorem:
        """A proof of the same of lower degree, if one of the smallest programs has it."""
        degree, now = theorem.degree or 0, time.monotonic()
        if theorem.kind == "==" or not max(theorem.poly.degree, 1) + 1 < degree <= _LOWERED:
            return theorem
        deadline = now + (self._deadline - now) * _LOWERING_SHARE
        prover = _Prover(self._hypotheses, self._pe, degree - 2 + degree % 2, deadline)
        with suppress(TimeoutError, LimitError):
            for turn in prover._direct(theorem.relation, self._facts):
                if turn.theorem is not None:
                    return self.lowered(turn.theorem)
                if turn.cost > _LOWERING_COST or time.monotonic() > deadline:
                    break
        return theorem

    def turns(self, goal: Relation) -> Iterator[_Turn]:
        try:
            theorem = close(goal, self._facts)
            if self.is_allowed(theorem):
                yield _Turn(0, 0, theorem)
        except Leftover:
            pass
        # To assume a relation between `var`s is a step for the reals only.
        may_assume = self._degree is None or not goal.poly.degree
        if goal.kind == "==":
            ways = [self._both_sides(goal.poly), *[self._vanishing(goal)] * may_assume]
        elif goal.kind == "!=":
            ways = [self.turns(Relation(p, ">")) for p in (goal.poly, -goal.poly, goal.poly**2)]
        else:
            ways = [
                self._direct(goal, self._facts),
                self._chain(goal),
                self._unmasked(goal),
                self._lifted(goal),
                *self._multiples(goal),
            ]
            if may_assume:
                ways += self._contradictions(goal)
                ways += [self._plain(goal, restate) for restate in (pointwise, by_moments)]
        yield from _side_by_side(ways)

    def _direct(self, goal: Relation, facts: Sequence[Theorem]) -> Iterator[_Turn]:
        new = lowest_powers(goal.poly, facts)
        return self._way(new.goal, goal.kind == ">", _facts(new.hypotheses), 1, new.finish)

    def _plain(self, goal: Relation, restate: Restate) -> Iterator[_Turn]:
        """Hand a statement with no indices to the search for those, for a short while."""
        yield _Turn(_PLAIN_COST, 0)
        if (new := restate(Setting([goal.poly], self._facts, self._pe))) is None:
            return
        statement = Statement(tuple(new.hypotheses), Relation(new.goal, goal.kind))
        spent, start = 0.0, time.process_time()
        for finding in scalar.attempts(statement, None, self._deadline):
            spent += time.process_time() - start
            if isinstance(finding, Theorem) and self.is_allowed(theorem := new.finish(finding)):
                yield _Turn(0, 0, theorem)
            if spent > _PLAIN_SECONDS:
                return
            yield _Turn(_PLAIN_COST * (1 + spent), 0)
            start = time.process_time()

    def _both_sides(self, poly: Poly) -> Iterator[_Turn]:
        sides = []
        for side in (poly, -poly):
            for turn in self.turns(Relation(side, ">=")):
                if turn.theorem is not None:
                    sides.append(turn.theorem)
                    break
                yield turn
            else:
                return
        yield _Turn(0, 0, rules.antisymmetry(*sides))

    def _vanishing(self, goal: Relation) -> Iterator[_Turn]:
        """An equality that only the reals force, since its square is at most 0."""
        yield _Turn(_CHAIN_COST, 0)
        square, indices = rules.assume(goal.negation()), sorted(goal.poly.free)

        def finish(proof: Theorem) -> Theorem:
            return rules.absurd(rules.add(proof, square), goal)

        def each_term(proof: Theorem) -> Theorem:
            """If the squares average to 0, then each is 0."""
            for k, index in enumerate(indices):
                term = reduce(rules.average, indices[k + 1 :], rules.square(goal.poly))
                whole = rules.multiply(positive_size(index.sort), proof)
                proof = rules.add(whole, rules.others(term, index))
            return finish(proof)

        ways = [self._way(-square.poly, False, self._facts, 1, finish)]
        if indices:
            ways.append(self._way(-square.poly.average(*indices), False, self._facts, 1, each_term))
        yield from _side_by_side(ways)

    def _chain(self, goal: Relation) -> Iterator[_Turn]:
        """Bound one product of moments by another, through Hölder's inequality."""
        yield _Turn(_CHAIN_COST, 0)
        theorem = chain(Setting([goal.poly], self._facts, self._pe))
        if theorem is not None and rules.implies(theorem, goal) and self.is_allowed(theorem):
            yield _Turn(0, 0, theorem)

    def _unmasked(self, goal: Relation) -> Iterator[_Turn]:
        """Take Hölder's inequality on a small set as a hypothesis, in place of that set."""
        yield _Turn(_MASK_COST, 0)
        for facts in without_mask(Setting([goal.poly], self._facts, self._pe)):
            yield from self._direct(goal, facts)

    def _lifted(self, goal: Relation) -> Iterator[_Turn]:
        """Prove the goal with every pE left out, take pE of that, and go on from there."""
        if self._pe is None or goal.poly.degree or not (bare := without_pe(goal.poly)).degree:
            return
        hypotheses = [h for h in self._hypotheses if without_pe(h.poly) == h.poly]
        degree = min(self._pe.degree, self._degree or self._pe.degree)
        prover = _Prover(hypotheses, None, degree, self._deadline)
        for turn in prover.turns(Relation(bare, ">=")):
            if turn.theorem is not None and self.is_allowed(fact := rules.expect(turn.theorem)):
                data = [other for other in self._facts if not other.degree]
                yield from self._way(goal.poly, goal.kind == ">", [fact, *data], 1, lambda t: t)
                return
            yield turn._replace(theorem=None)

    def _multiples(self, goal: Relation) -> Iterator[Iterator[_Turn]]:
        """Prove the goal times a size or a positive `param`. Dividing by it keeps the degree."""
        sizes = {symbol.name for symbol in goal.poly.symbols if symbol.kind == "size"}
        sorts = sorted(sizes | {index.sort for index in goal.poly.free})
        data = [f for f in self._facts if f.kind == ">" and not f.degree and not f.poly.free]
        for divisor in (*map(positive_size, sorts), *data):
            finish = partial(rules.divide, divisor=divisor, quotient=goal.poly)
            poly = goal.poly * divisor.poly
            yield self._way(poly, goal.kind == ">", self._facts, _INDIRECT, finish)

    def _contradictions(self, goal: Relation) -> Iterator[Iterator[_Turn]]:
        """Suppose the opposite, and show that something positive is at most 0."""
        opposite = rules.assume(goal.negation())
        facts = [*self._facts, opposite]
        if opposite.kind == ">":
            positives = [opposite, power(opposite, 2)]
        else:
            strict = [fact for fact in self._facts if fact.kind == ">" and not fact.poly.free]
            positives = [rules.constant(1), *(power(fact, k) for k in (1, 2) for fact in strict)]
        for positive in positives:

            def finish(proof: Theorem, positive: Theorem = positive) -> Theorem:
                return rules.absurd(rules.add(proof, positive), goal)

            yield self._way(-positive.poly, False, facts, _INDIRECT, finish)

    def _way(
        self, poly: Poly, strict: bool, facts: Sequence[Theorem], penalty: float, finish: Finish
    ) -> Iterator[_Turn]:
        yield _Turn((penalty - 1) * 1000, 0)
        setting = Setting([poly], facts, self._pe)
        matcher = Matcher(setting, self._deadline)
        for cost, level, blocks in hierarchy(setting, self._degree):
            # Announcing the cost first lets a cheaper attempt of another way go ahead.
            yield _Turn(cost * penalty, level.degree)
            try:
                proof = matcher.prove(blocks, poly, strict) if blocks else None
            except LimitError:
                continue
            if proof is not None and self.is_allowed(theorem := finish(proof)):
                yield _Turn(0, level.degree, theorem)

    def is_allowed(self, theorem: Theorem) -> bool:
        try:
            statement = Statement(self._hypotheses, theorem.relation, self._pe)
            degree = rules.conclude(statement, theorem)
        except (InputError, ProofError):
            return False
        return self._degree is None or (degree is not None and degree <= self._degree)
