"""Polynomials and relations from text, in the names of `tests.oracle`."""

from sosproof.algebra import Index
from sosproof.claims import Certificate
from sosproof.elaborate.problem import Problem
from sosproof.elaborate.scope import Scope
from sosproof.kernel import rules
from sosproof.render.scripts import Script
from sosproof.syntax.expressions import parse_expression
from tests.oracle import DECLARE, SORTS

i, j, k, a, b = (Index(name, sort) for name, sort in SORTS.items())


def poly(text):
    return Scope.parsed(DECLARE).poly(parse_expression(text))


def statement(goal, *given, pe=None):
    return Problem((*DECLARE, *([f"pE degree {pe}"] if pe else [])), given, goal).statement


def relation(text):
    return statement(text).goal


def fact(text):
    return rules.hypothesis(relation(text))


def proof_script(problem, theorems):
    return str(Script(Certificate.of_proofs(problem, theorems)))


def finished(steps):
    """What a generator returns."""
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value
