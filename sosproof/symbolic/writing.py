"""Polynomials, relations and `.sos` text as SymPy objects."""

from __future__ import annotations

import re
from collections.abc import Mapping
from fractions import Fraction
from itertools import count
from typing import Any

import sympy

from sosproof.algebra import HIDDEN, Atom, Entry, Index, Poly
from sosproof.elaborate.scope import Scope
from sosproof.kernel import Relation
from sosproof.syntax import tree as s
from sosproof.syntax.parser import parse_formula

PE = sympy.Function("pE")


def to_sympy(value: Poly | Relation | str, scope: Scope | None = None) -> Any:
    """An index becomes an `Idx` over 1..n, and an average a `Sum` divided by n.

    Text keeps its shape, with each `let` of `scope` written out; a chain becomes an `And`.
    """
    if isinstance(value, Poly):
        names = {symbol.name for symbol in value.symbols} | {index.name for index in value.free}
        atoms = {atom: _atom(atom, names) for atom in value.atoms}
        terms = (sympy.Mul(number(c), *map(atoms.get, m)) for m, c in value.terms.items())
        return sympy.Add(*terms)
    if isinstance(value, Relation):
        return sympy.Rel(to_sympy(value.poly), 0, value.kind, evaluate=False)
    inner, formula = Scope(scope), parse_formula(value)
    if not isinstance(formula, s.Assertion):
        inner.poly(formula)  # for its errors, and to declare the scalars
        return _expression(formula, inner, {})
    for link in formula.links:
        inner.relation(link)
    sides = [[_expression(side, inner, {}) for side in (k.left, k.right)] for k in formula.links]
    relations = (
        sympy.Rel(left, right, link.at.kind, evaluate=False)
        for (left, right), link in zip(sides, formula.links, strict=True)
    )
    return sympy.And(*relations)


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


def _atom(atom: Atom, taken: set[str]) -> Any:
    spare = (name for k in count() for c in "ijkl" if (name := f"{c}{k or ''}") not in taken)
    hidden = [index for index in atom.bound if index.sort == HIDDEN.sort]
    bound = {i: to_index(Index(next(spare), i.sort)) for i in atom.bound if i not in hidden}

    def product(entries: list[Entry]) -> Any:
        factors = (
            named(e.symbol.name, [bound[i] if i in bound else to_index(i) for i in e.indices])
            for e in entries
        )
        return sympy.Mul(*factors)

    body = product([entry for entry in atom.entries if not set(hidden) & set(entry.slots)])
    for index in hidden:
        body *= PE(product([entry for entry in atom.entries if index in entry.slots]))
    return summed(body, list(bound.values()), is_average=True) if bound else body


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
        case s.Name(name, tokens) if name.text in scope.values:
            indices = [at.get(i.name) or to_index(i) for i in scope.index_list(tokens)]
            formals, _, definition, _ = scope.values[name.text]
            if definition is None:
                return named(name.text, indices)
            actual = {formal.name: i for formal, i in zip(formals, indices, strict=True)}
            return _expression(definition, scope, actual)
    return to_sympy(scope.poly(node))
