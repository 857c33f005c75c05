"""Statements that mix SymPy objects and text, as a problem or as polynomials."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import product
from math import prod
from typing import Any

import sympy
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanAtom, BooleanFunction
from sympy.matrices.expressions.matexpr import MatrixElement

from sosproof import limits
from sosproof.algebra import Poly, Symbol
from sosproof.elaborate.names import Definition
from sosproof.elaborate.problem import Problem
from sosproof.elaborate.scope import Scope
from sosproof.errors import InputError
from sosproof.kernel import Relation
from sosproof.symbolic.names import SIGNS, Names, sign
from sosproof.symbolic.ranges import Axis, Range, as_entry, check_numbers, free_ranges, is_index
from sosproof.symbolic.text import NODE_WORK, Writer
from sosproof.syntax.expressions import parse_expression
from sosproof.syntax.lexer import NAME
from sosproof.syntax.parser import parse_assertion

Link = tuple[str, str, str]  # left, sign and right; an expression has only the first
_TURNED = {">=": "<=", ">": "<"}


def to_problem(
    goal: object, given: Sequence[object] = (), declare: Sequence[Any] = (), constant: str = ""
) -> Problem:
    """The goal may be an expression, for a bound. Signs assumed of symbols become hypotheses.

    A Symbol is never a typing slip, so each is declared, except the unknown `constant` of a bound.
    """
    lines = Problem.from_json({"goal": "", "declare": list(declare)}).declare
    texts = [item for item in (goal, *given) if isinstance(item, str)]
    # What SymPy found true follows from the assumptions, which are kept unless text hides them.
    given = [item for item in given if texts or item is not sympy.true]
    objects = [_checked(goal, "the goal")]
    objects += [_checked(h, f"hypothesis {k}", is_relation=True) for k, h in enumerate(given, 1)]
    writer, (goals, *hypotheses) = _translated(objects, lines, texts)
    stated = [
        text
        for item, links in zip(given, hypotheses, strict=True)
        for text in ([item] if isinstance(item, str) else map(" ".join, links))
    ]
    stated += _signs(writer)
    claim = goal if isinstance(goal, str) else _chain(goals)
    known = {constant, *writer.names.sizes, *writer.names.shapes, *writer.names.sorts}
    words = [name for name in writer.scalars if name not in known and "[" not in name]
    ours = [*_declarations(writer), *[f"var {' '.join(words)}"] * bool(words)]
    return Problem((*ours, *lines), tuple(stated), claim, tuple(writer.names.notices))


def to_poly(value: object) -> Poly:
    """An expression for numerical work: a float is its shortest decimal, and a sign is refused."""
    scope, links = _numeric(_checked(value, "the expression"))
    if len(links) != 1 or links[0][1]:
        raise InputError(f"one polynomial is needed here, not {value}")
    return scope.poly(parse_expression(links[0][0]))


def to_relations(value: object) -> list[Relation]:
    """A relation or a conjunction, read as `to_poly` reads an expression."""
    scope, links = _numeric(_checked(value, "a constraint", is_relation=True))
    return [scope.relation(parse_assertion("given", " ".join(k)).links[0]) for k in links]


def _numeric(item: Any) -> tuple[Scope, list[Link]]:
    with limits.bounded_work():
        writer, [links] = _translated([item], (), (), any_float=True)
    scope = Scope.parsed(_declarations(writer))
    # A symbol keeps its own name, so that separate calls agree on which is which.
    for text, symbol in writer.scalars.items():
        suffix = f"_{symbol.dummy_index}" if isinstance(symbol, sympy.Dummy) else ""
        name = symbol.name + suffix + "".join(text.partition("[")[1:])
        if text not in writer.names.sizes:
            if relation := sign(symbol):
                word = next(word for word in SIGNS if SIGNS[word] == relation)
                raise InputError(
                    f"'{symbol.name}' is assumed {word}, which a relaxation does not read; "
                    "use a plain symbol, and list what you need of it as constraints"
                )
            scope.values[text] = Definition.of(Symbol(name))
    return scope, links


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


def _translated(
    items: Sequence[Any], declare: Sequence[str], texts: Sequence[str], any_float: bool = False
) -> tuple[Writer, list[list[Link]]]:
    try:
        sizes: dict[int, int] = {}
        size = sum(_size(item, sizes) for item in items)
        limits.allow(len(sizes))
        limits.foresee(size * NODE_WORK)
        names = Names(declare, (s for item in items for s in item.atoms(sympy.Symbol)), texts)
        values = {name for item in items for name in _values(item, frozenset())}
        names.not_indices |= values
        for name in sorted(_indices(items)):
            if name in values or any(_is_scalar(name, text) for text in texts):
                raise InputError(
                    f"'{name}' is an index in one place and a value in another; a free index "
                    "stands for every value and takes no conditions, so rename one of the two"
                )
        inferred: dict[Axis, tuple[Any, Range]] = {}
        ranges, writer = free_ranges(items, names, inferred), Writer(names, any_float)
        links = [list(_links(*pair, writer)) for pair in zip(items, ranges, strict=True)]
        check_numbers(writer.numbers, inferred, names)
        return writer, links
    except RecursionError:
        raise InputError("the expression is nested too deeply for Python's stack") from None


def _size(node: Any, known: dict[int, int]) -> int:
    """The number of nodes as a tree, which sharing can make exponential in the memory taken."""
    if id(node) not in known:
        known[id(node)] = 1 + sum(_size(argument, known) for argument in node.args)
    return known[id(node)]


def _values(node: Any, bound: frozenset[Any]) -> Iterator[str]:
    """The names of the scalars and families."""
    if entry := as_entry(node):
        yield entry[0].name
    elif is_index(node):
        yield from [] if node in bound else [node.name]
    elif isinstance(node, sympy.Sum | sympy.Product):
        yield from _values(node.function, bound | set(node.variables))
    else:
        yield from (name for argument in node.args for name in _values(argument, bound))


def _indices(items: Sequence[Any]) -> set[str]:
    kinds = (sympy.Indexed, MatrixElement)
    entries = (as_entry(node) for item in items for node in item.atoms(*kinds))
    found = (i for entry in entries if entry for k in entry[1] for i in k.free_symbols)
    return {index.name for index in found if not isinstance(index, sympy.Dummy)}


def _is_scalar(name: str, text: str) -> bool:
    return name in re.findall(NAME, re.sub(r"\[[^\]]*\]", " ", text))


def _links(item: Any, free: dict[Any, Range], writer: Writer) -> Iterator[Link]:
    """Each relation, once for each value of the free indices that run between numbers."""
    counted = {i: range(r.first, r.first + r.size) for i, r in free.items() if type(r.size) is int}
    limits.require("terms", prod(map(len, counted.values())), "the number of relations")
    for values in product(*counted.values()):
        at: dict[Any, Range | int] = {**free, **dict(zip(counted, values, strict=True))}
        if isinstance(item, sympy.Expr):
            yield writer.expression(item, at), "", ""
            continue
        for part in [item] if isinstance(item, Relational) else item.args:
            yield writer.expression(part.lhs, at), part.rel_op, writer.expression(part.rhs, at)


def _chain(links: Sequence[Link]) -> str:
    """Several goals as one chain. Where two do not meet, the second is shifted until they do."""
    if len(links) == 1:
        return " ".join(links[0]).strip()
    if not links or not all(kind for _, kind, _ in links):
        raise InputError("the goal has a free index; put a number in its place")
    rest = [(b, _TURNED[k], a) if k in _TURNED else (a, k, b) for a, k, b in links]
    ends = {right for _, _, right in rest}
    words = [min(rest, key=lambda link: link[0] in ends)[0]]
    while rest:
        rest.remove(link := min(rest, key=lambda link: link[0] != words[-1]))
        left, kind, right = link
        words += [kind, right if left == words[-1] else f"{words[-1]} + ({right}) - ({left})"]
    return " ".join(words)


def _signs(writer: Writer) -> list[str]:
    names = writer.names
    entries = {text: symbol for text, symbol in writer.scalars.items() if text not in names.sizes}
    for family, shape in writer.families.items():
        if shape is not None and sign(family):
            entries[f"{names.of(family)}[{','.join(names.spanning(r.size for r in shape))}]"] = (
                family
            )
    return [f"{text} {relation}" for text, symbol in entries.items() if (relation := sign(symbol))]


def _declarations(writer: Writer) -> list[str]:
    """The lines that the user's own do not cover."""
    names = writer.names
    sorts: dict[str, list[str]] = {}
    for name in names.indices.values():
        sorts.setdefault(names.sorts[name], []).append(name)
    families = [
        f"{names.of(family)}[{','.join(str(r.size) for r in shape)}]"
        for family, shape in writer.families.items()
        if shape is not None and names.of(family) not in names.shapes
    ]
    lines = [f"index {' '.join(indices)} : {sort}" for sort, indices in sorts.items()]
    return [*lines, f"var {' '.join(families)}"] if families else lines
