"""The greatest b for which `poly - b*unit >= 0` is proved, and a point that attains it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from sosproof import limits
from sosproof.algebra import Poly
from sosproof.kernel import Relation, Statement, Witness, check_witness
from sosproof.search import counterexample
from sosproof.search.counterexample.grounding import least_value
from sosproof.search.outcomes import LowerBound, Note, is_acceptable
from sosproof.search.portfolio import prover_for
from sosproof.search.scheduler import Budget, Steps, guarded, until
from sosproof.search.settings import SETTINGS


def minimum(
    statement: Statement, degree: int | None, budget: Budget
) -> Iterator[LowerBound | Note]:
    """Ever greater lower bounds on the goal's polynomial, and then the lowest point found."""
    best = None
    for step in bounds(statement, Poly.of(1), degree, budget.reserving(SETTINGS.point_fraction)):
        best = step if isinstance(step, LowerBound) else best
        yield step
    if best is not None and not best.is_attained:
        poly, rest = statement.goal.poly, budget.part(SETTINGS.point_fraction)
        if point := counterexample.minimiser(poly, statement.hypotheses, rest, best.value):
            check_witness(replace(statement, goal=Relation(Poly(), ">")), point)  # it is feasible
            yield best._replace(point=point, is_attained=least_value(poly, point) == best.value)


def bounds(
    statement: Statement, unit: Poly, degree: int | None, budget: Budget
) -> Iterator[LowerBound | Note]:
    """Ever greater b with a checked proof of `goal - b*unit >= 0`, and notes until there is one.

    The search for every size cannot tell by itself that it has the best value, so it takes turns
    with the search for a point that attains the last one.
    """
    best: LowerBound | None = None
    points: Iterator[object] = iter(())
    prover = prover_for(
        replace(statement, hypotheses=(*statement.hypotheses, Relation(unit, ">=")))
    )
    search = guarded("a lower bound", prover.bounds(statement, unit, degree, budget))
    resumed = limits.spent()
    for step in until(budget.is_over, search):
        turn = budget.part(most=(limits.spent() - resumed) / 2)
        if isinstance(step, Note) and best is None:
            yield step
        elif isinstance(step, LowerBound) and (best is None or step.value > best.value):
            claim = replace(statement, goal=Relation(statement.goal.poly - unit * step.value, ">="))
            if is_acceptable(claim, step.theorem, degree):
                yield (best := step)
                if statement.sorts:
                    points = guarded("a point of equality", _tight(claim, unit, budget))
                    turn = budget.part(SETTINGS.point_fraction, SETTINGS.first_point)
        for point in points:
            if best is not None and isinstance(point, Witness):
                yield best._replace(point=point, is_attained=True)
                return
            if turn.is_over():
                break
        resumed = limits.spent()


def sampled_sign(statement: Statement, budget: Budget) -> int | None:
    """1 or -1 if the goal's polynomial was seen to take that sign only. This is a heuristic."""

    def takes_sign(sign: int, hypotheses: tuple[Relation, ...]) -> bool:
        opposite = Statement(hypotheses, Relation(statement.goal.poly * -sign, ">="), statement.pe)
        short = budget.part(most=SETTINGS.sign_test)
        search = guarded("a sign", _witnesses(opposite, short))
        return any(isinstance(step, Witness) for step in until(short.is_over, search))

    # Most coefficients have one sign everywhere, and points that meet hypotheses are slow to find.
    for hypotheses in dict.fromkeys([(), statement.hypotheses]):
        if sign := takes_sign(1, hypotheses) - takes_sign(-1, hypotheses):
            return sign
    return None


def _tight(claim: Statement, unit: Poly, budget: Budget) -> Steps[None]:
    """Look for a point at which a proved inequality is an equality, and a better one would fail."""
    given = (*claim.hypotheses, *[Relation(unit, ">")] * (unit != Poly.of(1)))
    return _witnesses(Statement(given, Relation(claim.goal.poly, ">"), claim.pe), budget)


def _witnesses(statement: Statement, budget: Budget) -> Steps[None]:
    for step in counterexample.attempts(statement, budget):
        if isinstance(step, Witness):
            check_witness(statement, step)
        yield step
