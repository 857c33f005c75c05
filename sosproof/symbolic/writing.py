"""Syntax trees and polynomials as SymPy objects."""

from __future__ import annotations

import re
from collections.abc import Mapping
from fractions import Fraction
from itertools import count
from typing import Any

import sympy

from sosproof.algebra import Index, Poly
from sosproof.elaborate.scope import Scope
from sosproof.render.polynomials import Unparser
from sosproof.syntax import tree as s
from sosproof.syntax.printer import text_of

PE = sympy.Function("pE")


def to_sympy(value: Poly | s.Assertion | s.Link | s.Expression, scope: Scope | None = None) -> Any:
    """An index becomes an `Idx` over 1..n, and an average a `Sum` divided by n.

    A tree keeps its shape, with each `let` of `scope` written out; a chain becomes an `And`.
    """
    scope = Scope(scope)
    if isinstance(value, s.Assertion):
        return sympy.And(*(to_sympy(link, scope) for link in value.links))
    if isinstance(value, s.Link):
        left, right = to_sympy(value.left, scope), to_sympy(value.right, scope)
        return sympy.Rel(left, right, value.at.kind, evaluate=False)
    if not isinstance(value, Poly):
        return _expression(value, scope, {})
    tree = (unparser := Unparser()).poly(value)
    scope.indices.update({index.name: index for index in unparser.invented})
    return _expression(tree, scope, {unparser.index(i): to_index(i) for i in value.free})


def number(value: Fraction) -> Any:
    return sympy.Rational(value.numerator, value.denominator)


def to_index(index: Index) -> Any:
    return sympy.Idx(index.name, (1, sympy.Symbol(index.sort)))


def named(name: str, indices: list[Any]) -> Any:
    """A scalar or an entry. The scalar `x[1,2]` is an entry too."""
    if numbered := re.fullmatch(r"(.+)\[([0-9]+(?:,[0-9]+)*)\]", name):
        name, indices = numbered[1], list(map(int, numbered[2].split(",")))
    return sympy.IndexedBase(name)[tuple(indices)] if indices else sympy.Symbol(name)


def summed(body: Any, indices: list[Any], is_average: bool) -> Any:
    total = sympy.Sum(body, *((index, 1, index.upper) for index in reversed(indices)))
    return total / sympy.Mul(*(index.upper for index in indices)) if is_average else total


def _expression(node: s.Expression, scope: Scope, at: Mapping[str, Any]) -> Any:
    """`at` holds the indices that stand for others, inside an abbreviation."""

    def of(part: s.Expression) -> Any:
        return _expression(part, scope, at)

    match node:
        case s.Number(_, value):
            return number(value)
        case s.Sum(_, terms):
            return sympy.Add(*(of(term) if sign == "+" else -of(term) for sign, term in terms))
        case s.Product(_, factors):
            return sympy.Mul(*(of(f) if sign == "*" else 1 / of(f) for sign, f in factors))
        case s.Power(_, base, exponent):
            return of(base) ** scope.exponent(exponent)
        case s.Binder(name, (), body):
            return PE(of(body))
        case s.Binder(name, tokens, body):
            inner = dict(at)
            for index in scope.index_list(tokens):
                taken = {*scope.indices, *scope.values, *(i.name for i in inner.values())}
                fresh = index.name
                if any(i.name == fresh for formal, i in inner.items() if formal != fresh):
                    fresh = next(n for k in count(1) if (n := f"{fresh}{k}") not in taken)
                inner[index.name] = to_index(Index(fresh, index.sort))
            indices = [inner[token.text] for token in tokens]
            return summed(_expression(body, scope, inner), indices, name.text == "E")
        case s.Name(name, tokens) if all(token.text in scope.indices for token in tokens):
            indices = [at.get(i.name) or to_index(i) for i in scope.index_list(tokens)]
            if (let := scope.values.get(name.text)) is None or let.body is None:
                return named(name.text, indices)
            actual = {formal.name: i for formal, i in zip(let.formals, indices, strict=True)}
            return _expression(let.body, scope, actual)
    return named(text_of(node), [])  # a scalar such as `x[1]`
