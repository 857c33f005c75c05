"""The CS-TSSOS hierarchy: its relaxations by degree and by step, for bounds and for proofs."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sosproof import limits
from sosproof.exact.matrices import Floats
from sosproof.exact.rationals import between
from sosproof.kernel import Theorem, rules
from sosproof.search.outcomes import LowerBound
from sosproof.search.scalar.hierarchy import Context
from sosproof.search.scalar.sparse import Block, SparseClaim, SparseProgram, SparseRelaxation
from sosproof.search.scheduler import ProofSearch, Steps
from sosproof.sos import Rounded, maximise
from sosproof.sos.perturbation import Perturbation

_ONE = {(): Fraction(1)}
_MORE_DEGREES = 4  # past those of the goal and the hypotheses
_FACIAL_REDUCTION = 6  # solves, as a forecast
_TIGHT = Fraction(1, 10**4)  # of the largest coefficient


class Means(NamedTuple):
    """The pseudo-expectation of each variable in a relaxation, from which to start a descent."""

    point: Floats


class Solved:
    """One relaxation is finished, with or without a bound."""


class _Level(NamedTuple):
    blocks: Sequence[Block]
    program: SparseProgram
    perturbation: Perturbation


def lower_bounds(context: Context, claim: SparseClaim, is_close: Callable[[], bool]) -> Steps[None]:
    """A `LowerBound` or two from each relaxation, and its `Means`, until the bound `is_close`."""
    for level in _levels(context, claim):
        if not isinstance(level, _Level):
            yield level
            continue
        found, cost = None, level.perturbation.cost
        yield cost
        for k, found in enumerate(level.perturbation.bounds(context.budget.deadline)):
            value = claim.constant + found[0]
            yield _bound(claim, level, *found, _just_under(value))
            if not k:
                yield Means(_means(claim, level))
                yield cost
        if found is None and _is_affordable(context, _FACIAL_REDUCTION * cost):
            yield _FACIAL_REDUCTION * cost
            for b, rounded in maximise(
                level.program.gram, claim.goal, _ONE, context.budget.deadline
            ):
                yield _bound(claim, level, b, rounded, claim.constant + b)
        yield Solved()
        if is_close():
            return


def proof(context: Context, claim: SparseClaim, strict: bool) -> ProofSearch:
    """A lower bound of 0. If a relaxation is tight, that needs facial reduction."""
    deadline, size = context.budget.deadline, max(map(abs, claim.goal.values()))
    for level in _levels(context, claim):
        if not isinstance(level, _Level):
            yield level
            continue
        yield (cost := level.perturbation.cost)
        value = None
        for b, rounded in level.perturbation.bounds(deadline):
            if (value := claim.constant + b) > 0:
                return _bound(claim, level, b, rounded, Fraction(0)).theorem
        is_tight = value is None or value > -_TIGHT * size
        if is_tight and not strict and _is_affordable(context, _FACIAL_REDUCTION * cost):
            yield _FACIAL_REDUCTION * cost
            target = claim.goal | {(): claim.constant}
            if found := (yield from level.program.gram.search(target, deadline)):
                return rules.add(*level.program.summands(found))
    return None


def _levels(context: Context, claim: SparseClaim) -> Iterator[_Level | int]:
    """Each program that the budget affords, after a forecast of the work of building it."""
    first = max(map(len, claim.goal))
    last = max([first, *(g.degree for g in (*claim.inequalities, *claim.equalities))])
    last = last + _MORE_DEGREES if claim.inequalities or claim.equalities else first
    is_first = True
    if context.limit is not None:
        last = min(last, context.limit)
    for degree in range(first + first % 2, min(last, limits.current().exponent) + 1, 2):
        relaxation, previous = SparseRelaxation(claim, degree), None
        left = math.inf if is_first else context.budget.work - context.budget.used
        for blocks in relaxation.ansatzes(left):
            if blocks == previous:
                continue
            entries = sum(len(b.basis) ** 2 * len(relaxation.weight(b)) for b in blocks)
            work = 300 * len(blocks) + 4 * entries
            if not _is_affordable(
                context, work + (0 if is_first else _least_solve(blocks)), is_first
            ):
                break
            yield work
            program = SparseProgram(relaxation, blocks)
            most = context.budget.work / 2 if is_first else math.inf
            perturbation = Perturbation(program.gram, claim.goal, _ONE, most)
            if not _is_affordable(context, perturbation.cost, is_first):
                break
            context.reached, previous = max(context.reached, degree), blocks
            is_first = False
            yield _Level(blocks, program, perturbation)
        if previous is None:
            context.obstacle = f"degree {degree} needs more time, so try a longer --timeout"
            return


def _least_solve(blocks: Sequence[Block]) -> int:
    """A low forecast of a solve: by a dense matrix for each block, or by one for all the rows."""
    sides = [len(block.basis) for block in blocks]
    rows = sum(side**2 for side in sides) // 10
    return min(sum(side**4 for side in sides) // 5, rows**3 // 10_000)


def _is_affordable(context: Context, work: float, is_first: bool = False) -> bool:
    """The first relaxation is worth a gamble, since there may be no answer without it."""
    budget = context.budget
    return work < (2 * budget.work if is_first else budget.work - budget.used)


def _just_under(value: Fraction) -> Fraction:
    slack = abs(value) / 10**9
    return between(value - slack, value)


def _bound(
    claim: SparseClaim, level: _Level, b: Fraction, rounded: Rounded, value: Fraction
) -> LowerBound:
    """The bound `value`, from a solution that proves at least as much."""
    slack = claim.constant + b - value
    parts: list[Theorem] = level.program.summands(rounded)
    return LowerBound(value, rules.add(*parts, *[rules.constant(slack)] * bool(slack)))


def _means(claim: SparseClaim, level: _Level) -> Floats:
    point = np.zeros(len(claim.atoms))
    for number, matrix in level.perturbation.moment_matrices():
        weight, basis = level.blocks[number]
        if weight is None and not basis[0] and matrix[0, 0] > 0:
            for term, moment in zip(basis, matrix[0], strict=True):
                if len(term) == 1 and moment:
                    point[term[0]] = moment / matrix[0, 0]
    return point
