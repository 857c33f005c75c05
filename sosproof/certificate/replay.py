"""The replay of a certificate's steps through the kernel."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from sosproof import limits
from sosproof.algebra import Image, Index, Poly
from sosproof.elaborate.scope import Scope
from sosproof.errors import InputError, ProofError, SosproofError
from sosproof.kernel import Relation, Statement, Theorem, rules, steps
from sosproof.syntax import tree as s
from sosproof.syntax.expressions import parse_expression
from sosproof.syntax.numerals import read_rational
from sosproof.syntax.parser import Parser, parse_assertion


def replay(data: object, statement: Statement, outer: Scope) -> list[Theorem]:
    """Run the steps from the hypotheses of `statement`, and return the conclusions."""
    if not isinstance(data, dict):
        raise InputError('"proof" must be a JSON object')
    scope = Scope(outer)
    for text in _typed(data, "indices", list, str):
        for declaration in Parser(text, "indices").declarations():
            if not isinstance(declaration, s.Indices):
                raise declaration.at.error("a proof may declare indices and nothing else")
            scope.declare(declaration)
    listed = _typed(data, "steps", list, dict)
    limits.require("steps", len(listed), "the length of the proof")
    theorems: list[Theorem] = []
    for number, item in enumerate(listed, 1):
        try:
            premises = _cited(_typed(item, "from", list, int), theorems)
            limits.allow(1 + len(premises))
            theorems.append(rules.apply(_step(item, statement, scope), premises))
        except SosproofError as error:
            error.source = f"step {number}"
            raise
    return _cited(_typed(data, "conclusions", list, int), theorems)


def _typed(data: Mapping[str, object], key: str, kind: type, of: type = object) -> Any:
    value = data.get(key, [] if key in ("from", "indices") else None)
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    if type(value) is not kind or not all(type(item) is of for item in items):
        raise InputError(f'"{key}" is missing or has the wrong type')
    return value


def _cited(numbers: Sequence[int], theorems: Sequence[Theorem]) -> list[Theorem]:
    if not all(1 <= number <= len(theorems) for number in numbers):
        raise ProofError("only an earlier step can be cited")
    return [theorems[number - 1] for number in numbers]


def _step(data: Mapping[str, object], statement: Statement, scope: Scope) -> steps.Step:
    def text(key: str) -> str:
        return str(_typed(data, key, str))

    def poly(text: str) -> Poly:
        return scope.poly(parse_expression(text, names=scope.values))

    def index(name: str) -> Index:
        if name not in scope.indices:
            raise InputError(f"the index '{name:.40}' is not declared")
        return scope.indices[name]

    def image(text: str) -> Image:
        parser = Parser(text, names=scope.values)
        definition = scope.definition(parser.finish(parser.definition()))
        return Image(definition.formals, definition.poly)

    def relation() -> Relation:
        link, *more = parse_assertion("goal", text("relation"), names=scope.values).links
        if more:
            raise InputError("a step takes one relation, not a chain")
        return scope.relation(link)

    if (rule := steps.BY_NAME.get(text("rule"))) is None:
        raise InputError(f"there is no rule '{text('rule'):.40}'")
    match rule:
        case steps.Hypothesis:
            if not 1 <= (number := _typed(data, "number", int)) <= len(statement.hypotheses):
                raise ProofError(f"the statement has no hypothesis {number}")
            return steps.Hypothesis(statement.hypotheses[number - 1])
        case steps.Constant:
            return steps.Constant(read_rational(data.get("value")))
        case steps.Size:
            return steps.Size(text("size"))
        case steps.Gram:
            rows = (tuple(map(read_rational, row)) for row in _typed(data, "matrix", list, list))
            return steps.Gram(tuple(map(poly, _typed(data, "basis", list, str))), tuple(rows))
        case steps.Rename:
            names = _typed(data, "names", dict, str)
            return steps.Rename({index(i): index(j) for i, j in names.items()})
        case steps.Instantiate:
            if not 1 <= (number := _typed(data, "number", int)) <= len(statement.universals):
                raise ProofError(f"the statement has no hypothesis for every v numbered {number}")
            images = map(image, _typed(data, "values", list, str))
            return steps.Instantiate(statement.universals[number - 1], tuple(images))
        case steps.Square | steps.Multiple | steps.Divide | steps.Sign | steps.Define:
            return rule(poly(text("poly")))
        case steps.Average | steps.Others:
            return rule(index(text("index")))
        case steps.Assume | steps.Cases | steps.Absurd:
            return rule(relation())
    return rule()
