"""Polynomials and indexed expressions, as SymPy objects."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count
from typing import Any

import sympy
from hypothesis import strategies as st

from sosproof.algebra import Index
from sosproof.elaborate.scope import Scope
from sosproof.errors import InputError
from sosproof.pseudo import reading
from sosproof.strategies.basics import RATIONALS, combinations, require_integer
from sosproof.symbolic.writing import named, summed, to_index


def polynomials(
    variables: object = "x y",
    *,
    max_degree: int = 3,
    max_terms: int = 5,
    coefficients: st.SearchStrategy[Any] = RATIONALS,
) -> st.SearchStrategy[Any]:
    """Expanded polynomials in `variables`: SymPy symbols, or names in a string. Shrinks to 0."""
    if not isinstance(coefficients, st.SearchStrategy):
        raise InputError("coefficients must be a strategy, such as integers(-5, 5)")
    most = require_integer("max_degree", max_degree), require_integer("max_terms", max_terms)
    return combinations(_symbols(variables), sympy.S.One, *most, coefficients)


def sos_polynomials(
    variables: object = "x y",
    *,
    max_degree: int = 4,
    max_squares: int = 3,
    max_terms: int = 4,
    coefficients: st.SearchStrategy[Any] = RATIONALS,
    expand: bool = True,
) -> st.SearchStrategy[Any]:
    """Sums of squares of polynomials with up to `max_terms` terms each. Shrinks to 0."""
    half = require_integer("max_degree", max_degree) // 2
    roots = polynomials(variables, max_degree=half, max_terms=max_terms, coefficients=coefficients)
    lists = st.lists(roots, min_size=1, max_size=require_integer("max_squares", max_squares, 1))
    sums = lists.map(lambda drawn: sympy.Add(*(root**2 for root in drawn)))
    return sums.map(sympy.expand) if expand else sums


def indexed_expressions(
    families: str = "p[n] q[n]", *, max_degree: int = 4, max_depth: int = 3
) -> st.SearchStrategy[Any]:
    """Nested averages, sums and products of entries, with no free index. Shrinks to 0.

    `families` is written as after `var`. An average is a `Sum` over 1..n, divided by n.
    """
    if not isinstance(families, str):
        raise InputError('families must be text, such as "p[n] x[n,d]"')
    scope = Scope.parsed([f"var {families}"])
    symbols = [symbol for symbol in scope.symbols.values() if symbol.kind == "var"]
    if any(symbol.symmetric for symbol in symbols):
        raise InputError("a SymPy IndexedBase cannot be symmetric; leave that word out")
    sorts = list(dict.fromkeys(sort for symbol in symbols for sort in symbol.shape))

    def fresh(sort: str, bound: Sequence[Any]) -> Any:
        taken = {*scope.symbols, *(index.name for index in bound)}
        letters = "abc" if sort == "d" else "ijk"
        names = (f"{letter}{k or ''}" for k in count() for letter in letters)
        return to_index(Index(next(name for name in names if name not in taken), sort))

    def entry(draw: st.DrawFn, bound: list[Any]) -> Any:
        """An entry such as p[i]. An index that is not in scope is made, and averaged over."""
        symbol, made, indices = draw(st.sampled_from(symbols)), list[Any](), []
        for sort in symbol.shape:
            if not any(index.upper.name == sort for index in bound + made):
                made.append(fresh(sort, bound + made))
            fitting = [index for index in reversed(bound + made) if index.upper.name == sort]
            indices.append(draw(st.sampled_from(fitting)))
        value = named(symbol.name, indices)
        return summed(value, made, is_average=True) if made else value

    def expression(draw: st.DrawFn, degree: int, depth: int, bound: list[Any]) -> Any:
        def part(degree: int, *inner: Any) -> Any:
            return expression(draw, degree, depth - 1, [*bound, *inner])

        kinds = ["0", "number", "number", *["entry"] * (6 if degree else 0)]
        if degree and depth:
            kinds += ["+", "-", "*", "*"] * 2 + ["^"] * (2 if degree > 1 else 0)
            kinds += ["E", "E", "E", "sum"] * (2 if sorts else 0)
        match kind := draw(st.sampled_from(kinds)):
            case "0":
                return sympy.S.Zero
            case "number":
                return sympy.Rational(draw(RATIONALS))
            case "entry":
                return entry(draw, bound)
            case "+" | "-":
                return part(degree) + part(degree) * (1 if kind == "+" else -1)
            case "*":
                first = draw(st.integers(min(1, degree - 1), degree - 1))
                return part(first) * part(degree - first)
            case "^":
                return part(degree // 2) ** 2
            case _:
                index = fresh(draw(st.sampled_from(sorts)), bound)
                return summed(part(degree, index), [index], is_average=kind == "E")

    most = require_integer("max_degree", max_degree), require_integer("max_depth", max_depth)

    @st.composite
    def expressions(draw: st.DrawFn) -> Any:
        return expression(draw, *most, [])

    return expressions()


def _symbols(variables: object) -> list[Any]:
    """SymPy symbols are kept as they are, with their assumptions."""
    symbols = []
    for item in reading.several(variables):
        if isinstance(item, sympy.Symbol | sympy.Indexed):
            symbols.append(item)
        else:
            symbols += [sympy.Symbol(reading.name(atom)) for atom in reading.unknowns(item)]
    if not symbols:
        raise InputError('name at least one variable, as in "x y"')
    return symbols
