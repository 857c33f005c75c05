"""`verify`: a proof as one expression, which is the goal's slack and evidently nonnegative."""

from __future__ import annotations

import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from sosproof import limits
from sosproof.calculus.signs import Signs
from sosproof.calculus.steps import Step
from sosproof.checking import read_statement
from sosproof.claims import Certificate
from sosproof.elaborate.problem import Problem
from sosproof.elaborate.scope import Scope
from sosproof.errors import InputError, ProofError
from sosproof.kernel import Relation, Theorem, rules
from sosproof.render.polynomials import show
from sosproof.script.proofs import opened
from sosproof.search.result import Result
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.tactics import Leftover, scale


def verify(
    goal: object, by: object, given: object = (), *, declare: Iterable[str] | str = ()
) -> Result:
    """Check, with no solver, that `by` proves `goal` from the hypotheses `given`.

    `by` is the goal's larger side minus the smaller, modulo the equalities, written in squares,
    hypotheses and sums. A wrong proof gives the verdict `unknown`, and bad input `error`.
    """
    start = time.monotonic()
    try:
        with limits.bounded_work():
            result = Result.of(_certificate(read_statement(goal, given, declare), by))
    except InputError as error:
        result = Result.of_error(error)
    except ProofError as error:
        result = Result("unknown", reason=f"this is not a proof: {error.message}")
    return replace(result, seconds=time.monotonic() - start)


def _certificate(problem: Problem, by: object) -> Certificate:
    """The proof may bring in indices and unknowns of its own, but never a hypothesis."""
    statement, notation = problem.statement, Step()
    notation.include(problem)
    known = notation.declarations
    node = notation.expression(by)
    notation.bind(problem.claim)
    if new := [declaration for declaration in notation.declarations if declaration not in known]:
        problem = problem.changed(after=new)
    if problem.statement != statement:
        raise InputError("the proof gives a name of the statement another meaning")
    step = Step()
    step.include(problem)
    reading, context = opened(problem.claim, step.context())
    context.give_implied(reading, is_goal=True)
    signs, goal = Signs(context), statement.goal
    if goal.kind == "!=":
        raise InputError("verify takes >=, > and Eq; for Ne(a, b), show a > b or a < b")
    theorem = _quotient(goal, node, signs, context.scope) or _proof(
        goal, node, signs, context.scope
    )
    if statement.pe and not goal.poly.degree and theorem.degree != 0:
        theorem = rules.expect(theorem)
    return Certificate.of_proofs(problem, [theorem])


def _proof(goal: Relation, node: s.Expression, signs: Signs, scope: Scope) -> Theorem:
    written = scope.poly(node)
    # Which side of an equality is subtracted is a matter of convention.
    sign = -1 if goal.kind == "==" and written == -goal.poly else 1
    try:
        difference = signs.zero(goal.poly - written * sign)
    except Leftover as error:
        left = show(error.poly, scope, 400)
        raise ProofError(f"it is not the goal's slack; left over: {left}") from None
    theorem = scale(signs.theorem(node, goal.kind), sign)
    return rules.add(theorem, difference) if difference.poly else theorem


def _quotient(goal: Relation, node: s.Expression, signs: Signs, scope: Scope) -> Theorem | None:
    """Artin's form: a proof of the goal times a positive denominator, over that denominator."""
    factors = node.factors if isinstance(node, s.Product) else ()
    below = build.multiply(part for operator, part in factors if operator == "/")
    if any(operator == "@" for operator, _ in factors) or not scope.poly(below).degree:
        return None
    above = build.multiply(part for operator, part in factors if operator == "*")
    with suppress(ProofError):
        divisor = signs.theorem(below, ">")
        multiple = _proof(Relation(goal.poly * divisor.poly, goal.kind), above, signs, scope)
        return rules.divide(multiple, divisor, goal.poly)
    return None
