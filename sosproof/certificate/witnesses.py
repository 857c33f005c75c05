"""Witnesses and moments, from JSON."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from math import prod

from sosproof import limits
from sosproof.algebra import Monomial, Symbol
from sosproof.elaborate.scope import Scope
from sosproof.errors import InputError
from sosproof.kernel import Moments, Witness
from sosproof.kernel.witness import Table
from sosproof.syntax.expressions import parse_expression
from sosproof.syntax.numerals import read_rational


def shape_at(symbol: Symbol, sizes: Mapping[str, int]) -> list[int]:
    """A distribution's points are the last axis of each `var`."""
    points = [sizes["pE"]] if symbol.kind == "var" and "pE" in sizes else []
    return [*(sizes.get(sort, 1) for sort in symbol.shape), *points]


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
        shape = shape_at(scope.symbols[name], whole)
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
