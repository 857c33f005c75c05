"""Witnesses, moments and the proofs of their obligations, from JSON."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from fractions import Fraction
from math import prod

from sosproof import limits
from sosproof.algebra import Monomial, Poly, Symbol
from sosproof.certificate.replay import replay
from sosproof.elaborate.scope import Scope
from sosproof.errors import InputError
from sosproof.kernel import Moments, Relation, Statement, Theorem, Witness
from sosproof.kernel.expansion import Table
from sosproof.syntax import tree as s
from sosproof.syntax.expressions import parse_expression
from sosproof.syntax.numerals import read_rational
from sosproof.syntax.parser import parse_assertion
from sosproof.syntax.printer import text_of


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
    pairs = ((parse_expression(text, "moments"), value) for text, value in data["moments"].items())
    return Moments(data["degree"], moment_table(pairs), read_witness(data.get("at", {}), scope))


def moment_table(pairs: Iterable[tuple[s.Expression, object]]) -> dict[Monomial, Fraction]:
    """The values of monomials in scalars such as `x[1,2]`."""
    plain = Scope()
    values: dict[Monomial, Fraction] = {}
    for node, value in pairs:
        terms = plain.poly(node).terms
        if list(terms.values()) != [1] or terms.keys() & values.keys():
            raise InputError(f"'{text_of(node):.40}' is not a monomial, or is listed twice")
        values |= dict.fromkeys(terms, read_rational(value))
    return values


def read_proofs(data: object) -> tuple[Theorem, ...]:
    """The proofs of obligations: steps as in any proof, from the relations under `given`."""
    if data is None:
        return ()
    given = data.get("given") if isinstance(data, dict) else None
    if not isinstance(given, list) or not all(isinstance(text, str) for text in given):
        raise InputError('"obligations" is a proof, with a list of relations under "given"')
    plain = Scope()
    links = (link for text in given for link in parse_assertion("given", text, "obligations").links)
    conditions = Statement(tuple(map(plain.relation, links)), Relation(Poly(), ">="))
    return tuple(replay(data, conditions, plain))
