"""The greatest b for which `poly - b*unit >= 0` is proved, and a point that attains it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from sosproof.algebra import Poly
from sosproof.kernel import Kind, Relation, Statement, Witness, check_witness
from sosproof.search import bisection, counterexample
from sosproof.search.counterexample.grounding import least_value
from sosproof.search.outcomes import Cause, LowerBound, Note, is_acceptable
from sosproof.search.portfolio import candidate_bounds, proof
from sosproof.search.scheduler import Budget, Steps, Strategy, guarded, race, until
from sosproof.search.settings import SETTINGS

_MET = Fraction(1, 10**12)  # a gap this small, relative to the bound, is not worth closing
_SIMPLE = 100  # the greatest denominator of a bound that a point may well attain
_ASIDE = 4  # the rate of a search that leaves some hypotheses out


def minimum(
    statement: Statement,
    degree: int | None,
    budget: Budget,
    decide: bisection.Decide,
    known: LowerBound | None = None,
) -> Iterator[LowerBound | Note]:
    """Ever greater lower bounds on the goal's polynomial, with the lowest point found so far.

    A `known` bound, which the caller has checked, is the first.
    """
    poly = statement.goal.poly

    def lowest_point(best: LowerBound) -> Steps[None]:
        rest = budget.part(SETTINGS.point_fraction)
        point = counterexample.minimiser(poly, statement.hypotheses, rest, best.value)
        if point and (not best.point or least_value(poly, point) < least_value(poly, best.point)):
            yield _with_point(statement, best, point)

    best, most = None, budget.reserving(SETTINGS.point_fraction)
    for step in bounds(statement, Poly.of(1), degree, most, decide, known):
        best = step if isinstance(step, LowerBound) else best
        yield step
    is_huge = len(statement.symbols) > SETTINGS.most_dense
    if best is None or best.is_attained or statement.universals or is_huge:
        return
    if best.point is None or (best.value.denominator <= _SIMPLE and not _is_met(poly, best)):
        steps = guarded("the lowest point", lowest_point(best))
        yield from (step for step in steps if isinstance(step, LowerBound))


def _with_point(statement: Statement, best: LowerBound, point: Witness) -> LowerBound:
    check_witness(replace(statement, goal=Relation(Poly(), ">")), point)  # it is feasible
    value = least_value(statement.goal.poly, point)
    return best._replace(point=point, is_attained=value == best.value)


def _is_met(poly: Poly, best: LowerBound) -> bool:
    if best.is_attained or best.point is None:
        return best.is_attained
    size = abs(best.value) + min(max(abs(c) for c in poly.terms.values()), Fraction(1))
    return least_value(poly, best.point) - best.value <= _MET * size


def bounds(
    statement: Statement,
    unit: Poly,
    degree: int | None,
    budget: Budget,
    decide: bisection.Decide,
    known: LowerBound | None = None,
) -> Iterator[LowerBound | Note]:
    """Ever greater b with a checked proof of `goal - b*unit >= 0`, and notes.

    The search for every size cannot tell by itself that it has the best value, so after each bound
    it races with the search for a point that attains that bound. The relaxations do not use
    hypotheses for every v, so with those, `decide` is asked about one b after another as well.
    """
    candidates = guarded("the bounds", candidate_bounds(statement, unit, degree, budget))
    if statement.universals:
        guesses = Strategy[None]("bisection", bisection.bounds(decide, budget))
        candidates = race([guesses, Strategy("the relaxations", candidates, rate=_ASIDE)])

    point: Witness | None = None  # the lowest that the prover has reported

    def first() -> Steps[LowerBound | Cause]:
        return known or (yield from better(None))

    def claim(bound: LowerBound, kind: Kind) -> Statement:
        return replace(statement, goal=Relation(statement.goal.poly - unit * bound.value, kind))

    def better(best: LowerBound | None) -> Steps[LowerBound | Cause]:
        nonlocal point
        for step in candidates:
            if isinstance(step, Witness) and not statement.universals:
                point = step
                if best is not None:
                    return _with_point(statement, best, point)
            elif (
                isinstance(step, LowerBound)
                and (best is None or step.value > best.value)
                and is_acceptable(claim(step, ">="), step.theorem, degree)
            ):
                return step if point is None else _with_point(statement, step, point)
            yield step if isinstance(step, Note) else None
        return Cause.EXHAUSTED

    def attained(best: LowerBound) -> Steps[LowerBound | None]:
        """Where the inequality is an equality and the unit is positive, a better one would fail."""
        given = (*statement.hypotheses, *[Relation(unit, ">")] * (unit != Poly.of(1)))
        for step in _witnesses(replace(claim(best, ">"), hypotheses=given), budget):
            if isinstance(step, Witness):
                return best._replace(point=step, is_attained=True)
            yield None
        return None

    def search() -> Steps[None]:
        lead = budget.part(SETTINGS.point_fraction, SETTINGS.first_point).work
        ways = [Strategy("a first bound", first())]
        while isinstance(best := (yield from race(ways)), LowerBound):
            yield best
            if _is_met(statement.goal.poly, best):
                return
            ways = [Strategy("a better bound", better(best))]
            if statement.sorts or statement.universals:
                ways.append(Strategy("a point of equality", attained(best), -2 * lead, rate=2))

    return (step for step in until(budget.is_over, search()) if isinstance(step, LowerBound | Note))


def sampled_sign(statement: Statement, budget: Budget) -> int | None:
    """1 or -1 if the goal's polynomial was seen to take that sign only. This is a heuristic."""

    def takes_sign(sign: int, given: Statement) -> bool:
        opposite = replace(given, goal=Relation(statement.goal.poly * -sign, ">="), sos_in=())
        short = budget.part(most=SETTINGS.sign_test)
        search = guarded("a sign", _witnesses(opposite, short))
        return any(isinstance(step, Witness) for step in until(short.is_over, search))

    # Most coefficients have one sign everywhere, and points that meet hypotheses are slow to find.
    for given in dict.fromkeys([replace(statement, hypotheses=(), universals=()), statement]):
        if sign := takes_sign(1, given) - takes_sign(-1, given):
            return sign
    return None


def _witnesses(statement: Statement, budget: Budget) -> Steps[None]:
    for step in counterexample.attempts(statement, budget, proof):
        if isinstance(step, Witness):
            check_witness(statement, step)
        yield step
