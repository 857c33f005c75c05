"""A sum of squares that the text already shows, which expanding it would hide.

c + w_1 * p_1^2 + ... + w_k * p_k^2 >= c,  for numbers w_i >= 0
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from math import prod

from sosproof.algebra import Poly
from sosproof.elaborate.problem import Problem
from sosproof.elaborate.scope import Scope
from sosproof.errors import InputError
from sosproof.kernel import Theorem, rules
from sosproof.search.outcomes import LowerBound, is_acceptable
from sosproof.syntax import tree as s
from sosproof.tactics import scale

_Square = tuple[Fraction, Sequence[tuple[s.Expression, int]]]  # a weight; the root's powers


class _NotSquares(Exception):
    """Some term is neither a number nor a positive multiple of a square."""


def lower_bound(problem: Problem, degree: int | None) -> LowerBound | None:
    """The constant c, if the goal's greater side less its smaller one is written in that form."""
    links, scope = problem.claim.links, problem.scope
    if len(problem.statements) > 1 or links[0].at.kind not in (">=", ">", "<=", "<"):
        return None
    sign = Fraction(1 if links[0].at.kind[0] == ">" else -1)
    try:
        squares = [*_squares(links[0].left, sign, scope), *_squares(links[0].right, -sign, scope)]
        parts = [scale(rules.square(_root(powers, scope)), weight) for weight, powers in squares]
    except (_NotSquares, InputError):
        return None
    statement, theorem = problem.statement, rules.add(*parts)
    value = (statement.goal.poly - theorem.poly).constant
    shown = replace(statement, goal=theorem.relation)
    if value is None or not parts or not is_acceptable(shown, theorem, degree):
        return None
    return LowerBound(value, theorem)


def proof(problem: Problem, degree: int | None) -> Theorem | None:
    """The proof of the goal, if that constant is large enough."""
    if (found := lower_bound(problem, degree)) is None or found.value < 0:
        return None
    theorem = found.theorem
    if found.value:
        theorem = rules.add(*theorem.premises, rules.constant(found.value))
    return theorem if is_acceptable(problem.statement, theorem, degree) else None


def _squares(node: s.Expression, weight: Fraction, scope: Scope) -> Iterator[_Square]:
    """The squares in `weight * node`. Nothing is expanded but numbers."""
    if _is_number(node) or not weight:
        return
    match node:
        case s.Sum(_, terms):
            for sign, term in terms:
                yield from _squares(term, weight if sign == "+" else -weight, scope)
        case s.Name(at, ()) if at.text in scope.values and (body := scope.values[at.text].body):
            yield from _squares(body, weight, scope)
        case s.Product(_, factors):
            others = [(operator, factor) for operator, factor in factors if not _is_number(factor)]
            if any(operator != "*" for operator, _ in others):
                raise _NotSquares
            for operator, factor in factors:
                if _is_number(factor):
                    weight *= _value(factor, scope) ** (-1 if operator == "/" else 1)
            if len(others) == 1:
                yield from _squares(others[0][1], weight, scope)
            else:
                yield _square([factor for _, factor in others], weight, scope)
        case _:
            yield _square([node], weight, scope)


def _square(factors: Sequence[s.Expression], weight: Fraction, scope: Scope) -> _Square:
    powers = [(f.base, _value(f.exponent, scope)) for f in factors if isinstance(f, s.Power)]
    if weight < 0 or len(powers) < len(factors) or any(e % 2 or e < 0 for _, e in powers):
        raise _NotSquares
    return weight, [(base, e // 2) for base, e in powers]


def _root(powers: Sequence[tuple[s.Expression, int]], scope: Scope) -> Poly:
    return prod((scope.poly(base) ** exponent for base, exponent in powers), start=Poly.of(1))


def _is_number(node: s.Expression) -> bool:
    return not any(isinstance(part, s.Name | s.Binder) for part in s.walk(node))


def _value(node: s.Expression, scope: Scope) -> Fraction:
    if (value := scope.poly(node).constant) is None:
        raise _NotSquares
    return value
