"""The best bound on an expression, and the best value of a constant in an inequality."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

from sosproof.algebra import Evaluator, Poly
from sosproof.certificate.verdict import Certificate
from sosproof.certificate.witnesses import write_witness
from sosproof.elaborate.problem import Problem
from sosproof.errors import InputError, ProofError
from sosproof.kernel import Relation, Statement, Theorem, Witness, check_witness
from sosproof.search.portfolio import at_degree, guarded, prover_for
from sosproof.search.result import Result
from sosproof.syntax.expressions import parse_expression
from sosproof.syntax.lexer import RELATIONS, tokenize
from sosproof.syntax.numerals import show_rational

_POINT_SHARE = 0.15  # of the time, for the search for a point that attains the bound
_FIRST_LOOK = 1.0  # CPU seconds for such a point, before the search for a better bound goes on


def best(
    problem: Problem, upper: bool | None, constant: str | None, degree: int | None, deadline: float
) -> Iterator[Result]:
    """Ever better results. The goal is an expression, or an inequality with an unknown constant."""
    if any(token.kind in RELATIONS for token in tokenize(problem.goal, "goal")):
        return _constants(problem, constant or "C", upper, degree, deadline)
    if constant is not None:
        raise InputError(f"to find the constant {constant}, give an inequality that holds it")
    return _extremes(problem, bool(upper), degree, deadline)


def _lower_bounds(
    statement: Statement, unit: Poly, degree: int | None, deadline: float
) -> Iterator[Any]:
    """Pairs of b and a theorem `goal - b*unit >= 0`, and notes."""
    whole = replace(statement, hypotheses=(*statement.hypotheses, Relation(unit, ">=")))
    poly, hypotheses = statement.goal.poly, statement.hypotheses
    options = {"unit": unit} | ({"pe": statement.pe} if statement.pe else {})
    return guarded(lambda: prover_for(whole).bounds(poly, hypotheses, degree, deadline, **options))


def _certified(problem: Problem, theorem: Theorem, degree: int | None) -> Result | None:
    try:
        certificate = Certificate.of_proofs(problem, [theorem])
    except ProofError:
        return None
    found = certificate.degree
    return (
        Result.of(certificate)
        if degree is None or (found is not None and found <= degree)
        else None
    )


def _no_bound(note: str) -> Result:
    doubt = "" if "every bound holds" in note else ", and there may be none"
    return Result("unknown", reason=f"no bound was certified{doubt}{note and '; '}{note}")


def _extremes(
    problem: Problem, upper: bool, degree: int | None, deadline: float
) -> Iterator[Result]:
    from sosproof.search import counterexample

    def claim(bound: Fraction) -> Problem:
        goal = f"{problem.goal.strip()} {'<=' if upper else '>='} {show_rational(bound)}"
        return at_degree(replace(problem, goal=goal), degree)

    parse_expression(problem.goal, "goal")  # so that an error points into the user's own text
    start = claim(Fraction(0))
    statement, seconds = start.statement, _POINT_SHARE * (deadline - time.monotonic())
    poly = statement.goal.poly
    if doubt := start.doubt():
        raise doubt

    yield _no_bound("")
    result = None
    for result in _improving(claim, upper, Poly.of(1), degree, deadline - seconds):
        yield result
    if result is not None and result.bound is not None and not result.optimal:
        lower = -result.bound if upper else result.bound
        soon = min(deadline, time.monotonic() + seconds)
        if point := counterexample.minimiser(poly, statement.hypotheses, soon, lower):
            optimal = _value_at(statement, point) == lower
            yield replace(result, minimiser=write_witness(point, start.scope), optimal=optimal)


def _improving(
    claim: Callable[[Fraction], Problem],
    upper: bool,
    unit: Poly,
    degree: int | None,
    deadline: float,
) -> Iterator[Result]:
    """The `claim` at ever better values. `unit` is what a step to a better one takes from it.

    The search for every size cannot tell by itself that it has the best value, so it takes turns
    with the search for a point that attains the last one.
    """
    statement = claim(Fraction(0)).statement
    result, lower = _no_bound(""), None
    points: Iterator[Result | None] = iter(())
    resumed = time.process_time()
    for finding in _lower_bounds(statement, unit, degree, deadline):
        turn = (time.process_time() - resumed) / 2
        if isinstance(finding, str) and lower is None:
            yield _no_bound(finding)
        elif isinstance(finding, tuple) and (lower is None or finding[0] > lower):
            value = -finding[0] if upper else finding[0]
            if certified := _certified(claim(value), finding[1], degree):
                lower, result = finding[0], replace(certified, bound=value, optimal=False)
                yield result
                if statement.sorts:
                    points = _attained(result, claim(value), unit, deadline)
                    turn = min(_FIRST_LOOK, (deadline - time.monotonic()) * _POINT_SHARE)
        stop = time.process_time() + turn
        for attained in points:
            if attained is not None:
                yield attained
                return
            if time.process_time() > stop:
                break
        resumed = time.process_time()


def _value_at(statement: Statement, witness: Witness) -> Fraction:
    """The least value of the goal's polynomial at a point, which must be feasible."""
    check_witness(replace(statement, goal=Relation(Poly(), ">")), witness)
    evaluator = Evaluator(witness.sizes, witness.lookup, Fraction)
    return min(value for _, value in evaluator.instances(statement.goal.poly))


def _constants(
    problem: Problem, name: str, upper: bool | None, degree: int | None, deadline: float
) -> Iterator[Result]:
    """Write the goal as `A + C*B >= 0`, and find the least C or, if B is negative, the greatest."""

    def claim(value: Fraction) -> Problem:
        return at_degree(
            replace(problem, declare=(f"let {name} = {show_rational(value)}", *problem.declare)),
            degree,
        )

    slope = _slope(problem, name)
    statement = claim(Fraction(0)).statement
    if doubt := claim(Fraction(0)).doubt():
        raise doubt
    yield _no_bound("")
    if upper is None:
        upper = _is_positive(replace(statement, goal=Relation(slope, ">=")), name, deadline)
    for result in _improving(claim, upper, slope if upper else -slope, degree, deadline):
        is_bound = result.bound is not None
        yield replace(result, constant=name, optimal=result.optimal or None) if is_bound else result


def _attained(
    result: Result, problem: Problem, unit: Poly, deadline: float
) -> Iterator[Result | None]:
    """Look for a point at which a proved inequality is an equality, and a better one would fail."""
    from sosproof.search import counterexample

    statement = problem.statement
    given = (*statement.hypotheses, *[Relation(unit, ">")] * (unit != Poly.of(1)))
    strict = replace(statement, hypotheses=given, goal=Relation(statement.goal.poly, ">"))
    for finding in guarded(lambda: counterexample.attempts(strict, deadline)):
        if isinstance(finding, Witness):
            check_witness(strict, finding)
            yield replace(result, minimiser=write_witness(finding, problem.scope), optimal=True)
        yield None


def _slope(problem: Problem, name: str) -> Poly:
    """The coefficient of the unknown in the goal, where alone it may stand, and only linearly."""
    if name in problem.scope.values.keys() - problem.scope.undeclared.keys():
        raise InputError(f"the unknown constant '{name}' must not be declared")
    if name not in problem.scope.undeclared:
        raise InputError(
            f"the inequality has no unknown constant '{name}'; name yours with --constant"
        )
    symbolic = replace(problem, declare=(f"param {name}", *problem.declare))
    statement = symbolic.statement
    [atom] = Poly.entry(symbolic.scope.symbols[name]).atoms
    if statement.goal.kind != ">=":
        raise InputError(f"the best value of '{name}' is found for <= and >= only")
    if any(atom in h.poly.atoms for h in statement.hypotheses):
        raise InputError(
            f"the unknown constant '{name}' may stand in the goal only, not in a hypothesis"
        )
    terms = statement.goal.poly.terms
    if any(monomial.count(atom) > 1 for monomial in terms):
        raise InputError(
            f"the unknown constant '{name}' must enter linearly, but it is multiplied by itself"
        )
    slope = Poly((tuple(a for a in m if a != atom), c) for m, c in terms.items() if atom in m)
    if not slope:
        raise InputError(f"the unknown constant '{name}' cancels out of the inequality")
    return slope


def _is_positive(statement: Statement, name: str, deadline: float) -> bool:
    """Whether a greater constant makes the claim weaker, judged by the sign of its coefficient."""
    from sosproof.search import counterexample

    def takes_sign(sign: int, hypotheses: tuple[Relation, ...]) -> bool:
        opposite = Statement(hypotheses, Relation(statement.goal.poly * -sign, ">="), statement.pe)
        soon = min(deadline, time.monotonic() + 0.5)
        return any(
            isinstance(f, Witness) for f in guarded(lambda: counterexample.attempts(opposite, soon))
        )

    # Most coefficients have one sign everywhere, and points that meet hypotheses are slow to find.
    for hypotheses in dict.fromkeys([(), statement.hypotheses]):
        if (positive := takes_sign(1, hypotheses)) != takes_sign(-1, hypotheses):
            return positive
    raise InputError(
        f"the coefficient of '{name}' has no fixed sign that was found; "
        f"ask for the least {name} with --upper or the greatest with --lower"
    )
