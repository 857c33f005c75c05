"""Statements that mix SymPy objects and text, as a problem or as polynomials."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate, product
from math import prod
from typing import Any

import sympy
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanAtom, BooleanFunction

from sosproof import limits
from sosproof.algebra import Poly, Symbol
from sosproof.elaborate.names import Definition
from sosproof.elaborate.problem import Problem
from sosproof.elaborate.scope import Scope
from sosproof.errors import InputError
from sosproof.kernel import Relation
from sosproof.symbolic.expressions import NODE_WORK, Converter, added
from sosproof.symbolic.names import SIGNS, Names, sign
from sosproof.symbolic.ranges import Range, check_numbers, free_ranges
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.lexer import NAME
from sosproof.syntax.printer import text_of

_Parts = list[s.Link | s.Expression]  # of a conjunction, for each value of its free indices
_TURNED = {">=": "<=", ">": "<"}
_NO_TEXT = Problem(goal="0")


def to_problem(
    goal: object, given: Sequence[object] = (), declare: Sequence[Any] = (), constant: str = ""
) -> Problem:
    """The goal may be an expression, for a bound. Signs assumed of symbols become hypotheses.

    A Symbol is never a typing slip, so each is declared, except the unknown `constant` of a bound.
    """
    if not any(isinstance(item, str) for item in (goal, *given)):
        # What SymPy found true follows from the assumptions, which are kept unless text hides them.
        given = [item for item in given if item is not sympy.true]
    # SymPy objects keep their places, so that an error in the text has the right number.
    first, *rest = (item if isinstance(item, str) else "0 == 0" for item in (goal, *given))
    text = Problem.from_json({"goal": first, "given": rest, "declare": list(declare)})
    objects = [_checked(goal, "the goal")]
    objects += [_checked(h, f"hypothesis {k}", is_relation=True) for k, h in enumerate(given, 1)]
    with _bounded():
        converter, (goals, *hypotheses) = _converted(objects, text)
        stated: list[s.Assertion] = []
        for item, parsed, parts in zip(given, text.written.given, hypotheses, strict=True):
            stated += [parsed] if isinstance(item, str) else map(_given, _links(parts))
        signs = [_given(link) for link in _signs(converter)]  # which may add indices
        problem = Problem.of(
            s.Question(
                (*_declarations(converter, constant), *text.written.declarations),
                (*stated, *signs),
                text.written.goal if isinstance(goal, str) else _goal(goals),
                (*text.written.notices, *converter.names.notices),
            )
        )
    for line in (*problem.given, problem.goal):  # a certificate's text must parse
        depths = accumulate((c in "([") - (c in ")]") for c in line)
        limits.require("nesting", max(depths) + 1, "the depth of nesting")
    return problem


def to_poly(value: object) -> Poly:
    """An expression for numerical work: a float is its shortest decimal, and a sign is refused."""
    with _bounded():
        scope, parts = _numeric(_checked(value, "the expression"))
        if len(parts) != 1 or isinstance(parts[0], s.Link):
            raise InputError(f"one polynomial is needed here, not {value}")
        return scope.poly(parts[0])


def to_relations(value: object) -> list[Relation]:
    """A relation or a conjunction, read as `to_poly` reads an expression."""
    with _bounded():
        scope, parts = _numeric(_checked(value, "a constraint", is_relation=True))
        return list(map(scope.relation, _links(parts)))


@contextmanager
def _bounded() -> Iterator[None]:
    try:
        with limits.bounded_work():
            yield
    except RecursionError:
        raise InputError("the expression is nested too deeply for Python's stack") from None


def _numeric(item: Any) -> tuple[Scope, _Parts]:
    converter, [parts] = _converted([item], _NO_TEXT, any_float=True)
    scope = Scope.of(_declarations(converter))
    for text, symbol in converter.scalars.items():
        if text in converter.names.sizes:
            continue
        if assumption := sign(symbol):
            raise InputError(
                f"'{symbol.name}' is assumed {assumption}, which a relaxation does not read; "
                "use a plain symbol, and list what you need of it as constraints"
            )
        # A symbol keeps its own name, so that separate calls agree on which is which.
        suffix = f"_{symbol.dummy_index}" if isinstance(symbol, sympy.Dummy) else ""
        name = symbol.name + suffix + "".join(text.partition("[")[1:])
        scope.values[text] = Definition.of(Symbol(name))
    return scope, parts


def _checked(value: object, what: str, is_relation: bool = False) -> Any:
    """`value` as a SymPy object; text is left to the parser, and stands here as an empty tuple."""
    if isinstance(value, str):
        return sympy.Tuple()
    if isinstance(value, BooleanAtom):
        raise InputError(
            f"SymPy has already turned {what} into {value}, so what it said is lost; "
            "write Ge(a, b, evaluate=False), or use symbols with no assumptions"
        )
    if isinstance(value, bool) or type(value).__name__ in ("bool", "bool_"):
        raise InputError(
            f"{what} is Python's {value}: == and != compare SymPy expressions at once; "
            "write Eq(a, b) or Ne(a, b), and give a relation between numbers as text"
        )
    try:
        item = sympy.sympify(value, strict=True)
    except sympy.SympifyError:
        item = None
    if isinstance(item, sympy.Poly):
        if item.domain.is_FiniteField:
            raise InputError(f"{what} is over a finite field, but unknowns range over the reals")
        item = item.as_expr()
    parts = item.args if isinstance(item, sympy.And) else [item]
    if all(isinstance(part, Relational) for part in parts):
        return item
    if isinstance(item, BooleanFunction):
        raise InputError(
            f"{what} may join relations with And only; state each case of an Or on its own, "
            "and give the premise of an implication as a hypothesis"
        )
    if not isinstance(item, sympy.Expr):
        raise InputError(f"{what} must be text or SymPy, not {type(value).__name__}")
    if is_relation:
        raise InputError(f"{what} is an expression; write a relation, such as p >= 0 or Eq(p, 0)")
    return item


def _converted(
    items: Sequence[Any], text: Problem, any_float: bool = False
) -> tuple[Converter, list[_Parts]]:
    sizes: dict[int, int] = {}
    work = NODE_WORK * sum(_size(item, sizes) for item in items)
    limits.allow(len(sizes))
    limits.foresee(work)
    taken = re.findall(NAME, " ".join([*text.declare, *text.given, text.goal]))
    taken += (symbol.name for item in items for symbol in item.atoms(sympy.Symbol))
    names, in_text = Names(text.written.declarations, taken), _names_in(text.written)
    names.not_indices |= {node.at.text for node in in_text}
    (ranges, inferred), converter = free_ranges(items, names), Converter(names, any_float)
    parts = [list(_parts(*pair, converter)) for pair in zip(items, ranges, strict=True)]
    for node in in_text:  # a family's shape and sign hold for its entries in the text too
        family = names.owners.get(node.at.text)
        if converter.families.get(family, ()) is None and re.search(r"\[[\d,]+]", text_of(node)):
            converter.entry(family, [sympy.Integer(k.text) for k in node.indices], {})
    check_numbers(converter.numbers, inferred, names)
    return converter, parts


def _names_in(tree: s.Question) -> list[s.Name]:
    formulas = (*tree.given, tree.goal)
    sides = (e for f in formulas for e in (s.sides(f) if isinstance(f, s.Assertion) else [f]))
    return [node for side in sides for node in s.walk(side) if isinstance(node, s.Name)]


def _size(node: Any, known: dict[int, int]) -> int:
    """The number of nodes as a tree, which sharing can make exponential in the memory taken."""
    if id(node) not in known:
        known[id(node)] = 1 + sum(_size(argument, known) for argument in node.args)
    return known[id(node)]


def _parts(
    item: Any, free: dict[Any, Range], converter: Converter
) -> Iterator[s.Link | s.Expression]:
    """Each relation, once for each value of the free indices that run between numbers."""
    counted = {i: range(r.first, r.first + r.size) for i, r in free.items() if type(r.size) is int}
    limits.require("terms", prod(map(len, counted.values())), "the number of relations")
    for values in product(*counted.values()):
        at: dict[Any, Range | int] = {**free, **dict(zip(counted, values, strict=True))}
        for part in item.args if isinstance(item, sympy.And | sympy.Tuple) else [item]:
            if isinstance(part, Relational):
                left, right = (converter.expression(side, at) for side in part.args)
                yield build.link(left, part.rel_op, right)
            else:
                yield converter.expression(part, at)


def _links(parts: _Parts) -> list[s.Link]:
    return [part for part in parts if isinstance(part, s.Link)]


def _given(link: s.Link) -> s.Assertion:
    return build.assertion("given", [link])


def _goal(parts: _Parts) -> s.Assertion | s.Expression:
    if len(parts) == 1 and not isinstance(parts[0], s.Link):
        return parts[0]
    if not (links := _links(parts)):
        raise InputError("the goal has a free index; put a number in its place")
    return build.assertion("goal", _chain(links) if links[1:] else links)


def _chain(links: Sequence[s.Link]) -> Iterator[s.Link]:
    """Several goals as one chain. Where two do not meet, the second is shifted until they do."""
    if any(link.at.kind == "!=" for link in links):
        raise InputError("Ne cannot be one of several goals; prove it on its own")
    limits.spend(NODE_WORK * len(links) ** 2)
    signed = ((link.left, link.at.kind, link.right) for link in links)
    rest = [(b, _TURNED[k], a) if k in _TURNED else (a, k, b) for a, k, b in signed]
    ends = {right for _, _, right in rest}
    last = min(rest, key=lambda link: link[0] in ends)[0]
    while rest:
        rest.remove(link := min(rest, key=lambda link: link[0] != last))
        left, kind, right = link
        right = right if left == last else added([last, right, build.negative(left)])
        yield build.link(last, kind, right)
        last = right


def _signs(converter: Converter) -> list[s.Link]:
    names, scalars = converter.names, converter.scalars
    entries = {build.name(name): scalars[name] for name in scalars if name not in names.sizes}
    for family, shape in converter.families.items():
        if shape is not None and sign(family):
            entries[build.name(names.of(family), names.spanning(r.size for r in shape))] = family
    signs = ((entry, SIGNS[sign(symbol)]) for entry, symbol in entries.items())
    return [build.link(entry, kind, build.number(0)) for entry, kind in signs if kind]


def _declarations(converter: Converter, constant: str = "") -> list[s.Declaration]:
    """Those that the user's own do not cover. A name such as `x[0]` takes none."""
    names, indices = converter.names, converter.names.indices.values()
    known = {constant, *names.sizes, *names.shapes, *names.sorts}
    shapes: dict[str, list[str]] = {name: [] for name in converter.scalars if "[" not in name}
    shapes |= {names.of(f): [str(r.size) for r in rs] for f, rs in converter.families.items() if rs}
    members = [(name, shape) for name, shape in shapes.items() if name not in known]
    sorts = dict.fromkeys(names.sorts[i] for i in indices)
    lines = [build.indices((i for i in indices if names.sorts[i] == n), n) for n in sorts]
    return [*lines, *[build.families("var", members)] * bool(members)]
