"""Witnesses and moments, to and from JSON."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from math import prod
from typing import Any

from sosproof import limits
from sosproof.algebra import Monomial, Poly, Symbol
from sosproof.elaborate.scope import Scope
from sosproof.errors import InputError
from sosproof.kernel import Moments, Witness
from sosproof.kernel.witness import Table
from sosproof.render.polynomials import show
from sosproof.syntax.expressions import parse_expression
from sosproof.syntax.numerals import read_rational, show_rational


def _shape(symbol: Symbol, sizes: Mapping[str, int]) -> list[int]:
    """A distribution's points are the last axis of each `var`."""
    points = [sizes["pE"]] if symbol.kind == "var" and "pE" in sizes else []
    return [*(sizes.get(sort, 1) for sort in symbol.shape), *points]


def write_witness(witness: Witness, scope: Scope, params_only: bool = False) -> dict[str, object]:
    """A name that cancels out of the statement gets the value 0, and a size the value 1."""

    def nested(table: Table, shape: list[int], at: tuple[int, ...]) -> object:
        if len(at) == len(shape):
            return show_rational(table.get(at, 0))
        return [nested(table, shape, (*at, k)) for k in range(shape[len(at)])]

    kinds = ("param",) if params_only else ("param", "var")
    values = {
        name: nested(witness.values.get(name, {}), _shape(symbol, witness.sizes), ())
        for name, symbol in scope.symbols.items()
        if symbol.kind in kinds
    }
    sizes = dict.fromkeys(scope.sorts, 1) | dict(witness.sizes)
    return {**sizes, "values": values} if sizes else values


def show_witness(data: Mapping[str, Any]) -> str:
    """The JSON form of a witness as `n = 2, p = [0, 1/2]`, which `counterexample` reads."""

    def text(value: object) -> str:
        return f"[{', '.join(map(text, value))}]" if isinstance(value, list) else str(value)

    flat = dict(data)
    if isinstance(flat.get("values"), dict):
        flat |= flat.pop("values")
    return ", ".join(f"{name} = {text(value)}" for name, value in flat.items())


def read_witness(data: object, scope: Scope) -> Witness:
    if not isinstance(data, dict):
        raise InputError("a witness is a JSON object")
    if not isinstance(data.get("values"), dict):
        return read_tables({}, data, scope)
    return read_tables({k: v for k, v in data.items() if k != "values"}, data["values"], scope)


def read_tables(sizes: Mapping[str, object], values: Mapping[str, object], scope: Scope) -> Witness:
    """Sizes, and values as nested lists."""
    counts = {name: read_rational(size) for name, size in sizes.items()}
    for name, size in counts.items():
        if size.denominator != 1 or size < 1:
            raise InputError(f"the size '{name}' must be a positive integer")
    whole = {name: int(size) for name, size in counts.items()}

    def table(name: str, data: object) -> Table:
        shape = _shape(scope.symbols[name], whole)
        limits.require("evaluations", prod(shape), f"the number of values of '{name}'")
        level: dict[tuple[int, ...], object] = {(): data}
        for length in shape:
            rows = {
                at: row for at, row in level.items() if isinstance(row, list) and len(row) == length
            }
            if len(rows) < len(level):
                raise InputError(f"'{name}' must be lists of shape {' by '.join(map(str, shape))}")
            level = {(*at, k): item for at, row in rows.items() for k, item in enumerate(row)}
        return {at: read_rational(item) for at, item in level.items()}

    return Witness(whole, {k: table(k, v) for k, v in values.items() if k in scope.symbols})


def write_moments(moments: Moments, scope: Scope) -> dict[str, object]:
    ordered = sorted(moments.values.items(), key=lambda pair: (len(pair[0]), pair[0]))
    return {
        "degree": moments.degree,
        "at": write_witness(moments.at, scope, params_only=True),
        "moments": {show(Poly({m: 1})): show_rational(value) for m, value in ordered if value},
    }


def read_moments(data: object, scope: Scope) -> Moments:
    if (
        not isinstance(data, dict)
        or not isinstance(data.get("moments"), dict)
        or type(data.get("degree")) is not int
    ):
        raise InputError('a pseudo-expectation is an object with a "degree" and its "moments"')
    plain = Scope()
    values: dict[Monomial, Fraction] = {}
    for text, value in data["moments"].items():
        terms = plain.poly(parse_expression(text, "moments")).terms
        if list(terms.values()) != [1] or terms.keys() & values.keys():
            raise InputError(f"'{text:.40}' is not a monomial, or is listed twice")
        values |= dict.fromkeys(terms, read_rational(value))
    return Moments(data["degree"], values, read_witness(data.get("at", {}), scope))
