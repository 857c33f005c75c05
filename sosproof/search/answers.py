"""From a problem to results: what the search is asked, and how its outcomes are certified."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction

from sosproof.algebra import Poly
from sosproof.certificate.verdict import Certificate
from sosproof.certificate.witnesses import write_witness
from sosproof.elaborate.problem import Problem
from sosproof.errors import InputError
from sosproof.kernel import Moments, Relation, Witness
from sosproof.search import bounding, portfolio
from sosproof.search.outcomes import Cause, LowerBound, Note, Proofs, Unknown
from sosproof.search.result import Result
from sosproof.search.scheduler import Budget
from sosproof.syntax.expressions import parse_expression
from sosproof.syntax.lexer import RELATIONS, tokenize
from sosproof.syntax.numerals import show_rational

_ABOUT_PE = (
    "only true distributions are tried as counterexamples; "
    "to look for a pE that violates a claim, state it without pE and give --degree"
)


def at_degree(problem: Problem, degree: int | None) -> Problem:
    """A pE whose degree is not declared takes the degree that the proof may have."""
    implied = max((s.pe.degree for s in problem.statements if s.pe), default=None)
    if degree is None or implied is None or problem.scope.pe is not None or degree <= implied:
        return problem
    return replace(problem, declare=(*problem.declare, f"pE degree {degree}"))


def verdicts(problem: Problem, degree: int | None, budget: Budget) -> Iterator[Result]:
    """The results of `prove`, of which the last one stands."""
    problem = at_degree(problem, degree)
    doubt = problem.doubt()
    hints = [str(doubt)] if doubt else []
    hints += [_ABOUT_PE] if any(statement.pe for statement in problem.statements) else []
    yield Result("unknown", reason="; ".join(hints))
    for outcome in portfolio.decide(problem.statements, degree, budget):
        match outcome:
            case Unknown(notes):
                yield Result("unknown", reason="; ".join([*(note.text for note in notes), *hints]))
            case Proofs(theorems):
                yield Result.of(Certificate.of_proofs(problem, theorems))
            case _ if doubt:
                yield Result.of_error(doubt)
            case Witness():
                yield Result.of(Certificate.of_witness(problem, outcome))
            case Moments():
                yield Result.of(Certificate.of_moments(problem, outcome))


def best(
    problem: Problem, upper: bool | None, constant: str | None, degree: int | None, budget: Budget
) -> Iterator[Result]:
    """Ever better results. The goal is an expression, or an inequality with an unknown constant."""
    if any(token.kind in RELATIONS for token in tokenize(problem.goal, "goal")):
        return _constants(problem, constant or "C", upper, degree, budget)
    if constant is not None:
        raise InputError(f"to find the constant {constant}, give an inequality that holds it")
    return _extremes(problem, bool(upper), degree, budget)


def _extremes(
    problem: Problem, upper: bool, degree: int | None, budget: Budget
) -> Iterator[Result]:
    def claim(bound: Fraction) -> Problem:
        goal = f"{problem.goal.strip()} {'<=' if upper else '>='} {show_rational(bound)}"
        return at_degree(replace(problem, goal=goal), degree)

    parse_expression(problem.goal, "goal")  # so that an error points into the user's own text
    start = claim(Fraction(0))
    if doubt := start.doubt():
        raise doubt
    yield _no_bound()
    yield from _certified(claim, upper, bounding.minimum(start.statement, degree, budget))


def _constants(
    problem: Problem, name: str, upper: bool | None, degree: int | None, budget: Budget
) -> Iterator[Result]:
    """Write the goal as `A + C*B >= 0`, and find the least C or, if B is negative, the greatest."""

    def claim(value: Fraction) -> Problem:
        return at_degree(
            replace(problem, declare=(f"let {name} = {show_rational(value)}", *problem.declare)),
            degree,
        )

    slope, start = _slope(problem, name), claim(Fraction(0))
    if doubt := start.doubt():
        raise doubt
    yield _no_bound()
    if upper is None:
        sign = bounding.sampled_sign(replace(start.statement, goal=Relation(slope, ">=")), budget)
        if sign is None:
            raise InputError(
                f"the coefficient of '{name}' has no fixed sign that was found; "
                f"ask for the least {name} with --upper or the greatest with --lower"
            )
        upper = sign > 0
    steps = bounding.bounds(start.statement, slope if upper else -slope, degree, budget)
    for result in _certified(claim, upper, steps):
        is_bound = result.bound is not None
        yield replace(result, constant=name, optimal=result.optimal or None) if is_bound else result


def _certified(
    claim: Callable[[Fraction], Problem], upper: bool, steps: Iterable[LowerBound | Note]
) -> Iterator[Result]:
    """The result for each bound, whose claim is `claim` at its value."""
    result = _no_bound()
    for step in steps:
        if isinstance(step, Note):
            yield _no_bound(step)
            continue
        problem = claim(value := -step.value if upper else step.value)
        if value != result.bound:
            result = replace(Result.of(Certificate.of_proofs(problem, [step.theorem])), bound=value)
        point = None if step.point is None else write_witness(step.point, problem.scope)
        yield replace(result, minimiser=point, optimal=step.is_attained)


def _no_bound(note: Note | None = None) -> Result:
    doubt = "" if note and note.cause is Cause.INFEASIBLE else ", and there may be none"
    detail = f"; {note.text}" if note else ""
    return Result("unknown", reason=f"no bound was certified{doubt}{detail}")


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
