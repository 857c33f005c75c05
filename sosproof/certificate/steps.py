"""A proof as a JSON list of kernel steps, and its replay."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from sosproof import limits
from sosproof.algebra import Index, Poly
from sosproof.elaborate.problem import Problem
from sosproof.elaborate.scope import Scope
from sosproof.errors import InputError, ProofError, SosproofError
from sosproof.kernel import Relation, Theorem, rules
from sosproof.render.polynomials import Printer
from sosproof.syntax.expressions import parse_expression
from sosproof.syntax.numerals import read_rational, show_rational
from sosproof.syntax.parser import Parser, parse_assertion
from sosproof.syntax.tree import Line
from sosproof.tactics import postorder

# For each rule: how many premises it takes (None for any number), and the key of its argument.
_RULES: Mapping[str, tuple[int | None, str | None]] = {
    "hypothesis": (0, "number"),
    "constant": (0, "value"),
    "size": (0, "size"),
    "square": (0, "poly"),
    "gram": (0, "basis"),
    "add": (None, None),
    "multiply": (2, None),
    "multiple": (1, "poly"),
    "antisymmetry": (2, None),
    "rename": (1, "names"),
    "average": (1, "index"),
    "others": (1, "index"),
    "expect": (1, None),
    "divide": (2, "poly"),
    "assume": (0, "relation"),
    "cases": (2, "relation"),
    "absurd": (1, "relation"),
}


def write_proof(problem: Problem, theorems: Sequence[Theorem]) -> dict[str, object]:
    printer, hypotheses = Printer(problem.scope), problem.statements[0].hypotheses
    writers: dict[str, Callable[[Any], object]] = {
        "number": lambda relation: hypotheses.index(relation) + 1,
        "value": show_rational,
        "size": str,
        "poly": printer.poly,
        "basis": lambda gram: [printer.poly(b) for b in gram[0]],
        "names": lambda names: {printer.index(i): printer.index(j) for i, j in names.items()},
        "index": printer.index,
        "relation": printer.relation,
    }
    numbers: dict[Theorem, int] = {}
    steps: dict[str, tuple[int, dict[str, object]]] = {}  # by their text, so that each stands once
    for theorem in postorder(theorems):
        step: dict[str, object] = {"rule": theorem.rule}
        if theorem.premises:
            step["from"] = [numbers[premise] for premise in theorem.premises]
        if key := _RULES[theorem.rule][1]:
            step[key] = writers[key](theorem.argument)
        if key == "basis":
            step["matrix"] = [[show_rational(c) for c in row] for row in theorem.argument[1]]
        numbers[theorem] = steps.setdefault(repr(step), (len(steps) + 1, step))[0]
    return {
        "indices": printer.declarations(),
        "steps": [step for _, step in steps.values()],
        "conclusions": [numbers[theorem] for theorem in theorems],
    }


def _typed(data: Mapping[str, object], key: str, kind: type, of: type = object) -> Any:
    value = data.get(key, [] if key in ("from", "indices") else None)
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    if type(value) is not kind or not all(of is object or type(item) is of for item in items):
        raise InputError(f'"{key}" is missing or has the wrong type')
    return value


def replay(problem: Problem, data: object) -> list[Theorem]:
    """Run the steps through the kernel, and return the conclusions."""
    if not isinstance(data, dict):
        raise InputError('"proof" must be a JSON object')
    hypotheses, scope = problem.statements[0].hypotheses, Scope(problem.scope)
    for text in _typed(data, "indices", list, str):
        for line in Parser(text, "indices").declarations():
            if not isinstance(line, Line) or line.at.text != "index":
                raise line.at.error("a proof may declare indices and nothing else")
            scope.declare(line)
    steps = _typed(data, "steps", list, dict)
    limits.require("steps", len(steps), "the length of the proof")
    theorems: list[Theorem] = []
    for number, step in enumerate(steps, 1):
        try:
            theorems.append(_step(step, theorems, hypotheses, scope))
        except SosproofError as error:
            error.source = f"step {number}"
            raise
    return _cited(_typed(data, "conclusions", list, int), theorems)


def _cited(numbers: Sequence[int], theorems: Sequence[Theorem]) -> list[Theorem]:
    if not all(1 <= number <= len(theorems) for number in numbers):
        raise ProofError("only an earlier step can be cited")
    return [theorems[number - 1] for number in numbers]


def _step(
    step: Mapping[str, object],
    earlier: Sequence[Theorem],
    hypotheses: Sequence[Relation],
    scope: Scope,
) -> Theorem:
    def poly(text: str) -> Poly:
        return scope.poly(parse_expression(text))

    def index(name: str) -> Index:
        if name not in scope.indices:
            raise InputError(f"the index '{name:.40}' is not declared")
        return scope.indices[name]

    name = _typed(step, "rule", str)
    if name not in _RULES:
        raise InputError(f"there is no rule '{name:.40}'")
    count, key = _RULES[name]
    premises = _cited(_typed(step, "from", list, int), earlier)
    if count not in (None, len(premises)):
        raise InputError(f"the rule '{name}' takes {count} premises, not {len(premises)}")
    rule: Callable[..., Theorem] = getattr(rules, name)
    match key:
        case "number":
            number = _typed(step, key, int)
            if not 1 <= number <= len(hypotheses):
                raise ProofError(f"the statement has no hypothesis {number}")
            return rule(hypotheses[number - 1])
        case "value":
            return rule(read_rational(step.get(key)))
        case "size":
            return rule(_typed(step, key, str))
        case "poly":
            return rule(*premises, poly(_typed(step, key, str)))
        case "basis":
            matrix = [list(map(read_rational, row)) for row in _typed(step, "matrix", list, list)]
            return rule(list(map(poly, _typed(step, key, list, str))), matrix)
        case "names":
            names = _typed(step, key, dict, str)
            return rule(*premises, {index(i): index(j) for i, j in names.items()})
        case "index":
            return rule(*premises, index(_typed(step, key, str)))
        case "relation":
            link, *more = parse_assertion("goal", _typed(step, key, str)).links
            if more:
                raise InputError("a step takes one relation, not a chain")
            relation = scope.relation(link)
            return rule(relation, *premises) if name == "cases" else rule(*premises, relation)
    return rule(*premises)
