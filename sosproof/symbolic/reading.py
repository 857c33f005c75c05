"""Statements that mix SymPy objects and text, as a problem or as polynomials."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import accumulate
from typing import Any, NamedTuple

import sympy

from sosproof import limits
from sosproof.algebra import Poly, Symbol
from sosproof.elaborate.names import Definition
from sosproof.elaborate.problem import Problem
from sosproof.elaborate.relations import Reading
from sosproof.elaborate.scope import Scope
from sosproof.errors import InputError
from sosproof.symbolic.assertions import Asserter
from sosproof.symbolic.expressions import NODE_WORK
from sosproof.symbolic.inputs import Item, checked
from sosproof.symbolic.names import Names, sign
from sosproof.symbolic.origins import Origins
from sosproof.symbolic.ranges import check_numbers, free_ranges, require_no_size
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.lexer import NAME
from sosproof.syntax.printer import text_of

_Formula = s.Assertion | s.Expression
_NAMED = sympy.Symbol, sympy.MatrixSymbol
_NO_TEXT, _NO_ORIGINS = Problem(goal="0"), Origins()


class Translation(NamedTuple):
    problem: Problem
    origins: Origins


def to_problem(
    goal: object, given: Sequence[object] = (), declare: Sequence[Any] = (), constant: str = ""
) -> Problem:
    return translated(goal, given, declare, constant).problem


def translated(
    goal: object,
    given: Sequence[object] = (),
    declare: Sequence[Any] = (),
    constant: str = "",
    earlier: Origins = _NO_ORIGINS,
    taken: Iterable[str] = (),
) -> Translation:
    """The goal may be an expression, for a bound. Signs assumed of symbols become hypotheses.

    A Symbol is never a typing slip, so each is declared, except the unknown `constant` of a bound.
    Symbols keep the names that they had `earlier`, and one that is renamed avoids those `taken`.
    """
    # What SymPy found true follows from the assumptions, which are kept unless text hides them.
    has_text = any(isinstance(item, str) for item in (goal, *given))
    dropped = [k for k, item in enumerate(given, 1) if item is sympy.true and not has_text]
    # SymPy objects keep their places, so that an error in the text has the right number.
    first, *rest = (item if isinstance(item, str) else "0 == 0" for item in (goal, *given))
    text = Problem.from_json({"goal": first, "given": rest, "declare": list(declare)})
    with _bounded():
        items = [checked(goal, "the goal")]
        for k, h in enumerate(given, 1):
            items.append(Item() if k in dropped else checked(h, f"hypothesis {k}", True))
        converter, (claim, *hypotheses) = _converted(items, text, earlier, taken)
        if dropped:
            _note_dropped(dropped[0], text.written, items, converter.names)
        stated: list[s.Assertion] = []
        for item, parsed, formula in zip(given, text.written.given, hypotheses, strict=True):
            stated += [parsed] if isinstance(item, str) else _one_by_one(formula)
        signs = converter.signs(converter.scalars, list(converter.families))  # may add indices
        declarations = (*_declarations(converter, constant), *text.written.declarations)
        _require_symmetric(converter, declarations)
        problem = Problem.of(
            s.Question(
                declarations,
                (*stated, *(build.assertion("given", [link]) for link in signs)),
                text.written.goal if isinstance(goal, str) else _goal(claim, declarations),
                (*text.written.notices, *converter.names.notices),
            )
        )
    for line in (*problem.given, problem.goal):  # a certificate's text must parse
        depths = accumulate((c in "([") - (c in ")]") for c in line)
        limits.require("nesting", max(depths) + 1, "the depth of nesting")
    shapes = {converter.names.of(family): shape for family, shape in converter.families.items()}
    indices = converter.names.indices.items()
    free = {name: index for (index, _), name in indices if index in converter.free}
    return Translation(problem, Origins(converter.names.owners, shapes, free))


def _note_dropped(number: int, tree: s.Question, items: Sequence[Item], names: Names) -> None:
    """A hypothesis that became True may have been about a name that only text still has."""
    bodies = (line.body for line in tree.declarations if isinstance(line, s.Let))
    nodes = [*(node for body in bodies for node in s.walk(body)), *_names_in(tree, items)]
    in_text = {node.at.text for node in nodes if isinstance(node, s.Name)}
    if unknown := sorted(in_text - names.owners.keys() - names.abbreviations):
        names.notices[
            f"SymPy has turned hypothesis {number} into True, so it is left out; if it was about "
            f"{' or '.join(unknown)}, give it as text"
        ] = None


def to_poly(value: object) -> Poly:
    """An expression for numerical work: a float is its shortest decimal, and a sign is refused."""
    with _bounded():
        scope, formula = _numeric(checked(value, "the expression"))
        if isinstance(formula, s.Assertion):
            raise InputError(f"one polynomial is needed here, not {value}")
        return scope.poly(formula)


def to_reading(value: object) -> Reading:
    """A relation or a conjunction, read as `to_poly` reads an expression."""
    with _bounded():
        scope, formula = _numeric(checked(value, "a constraint", is_relation=True))
        if not isinstance(formula, s.Assertion) or formula.quantifier:
            raise InputError(f"a plain relation is needed here, not {type(value).__name__}")
        return scope.read(formula, is_given=True) if formula.links else Reading((), None)


@contextmanager
def _bounded() -> Iterator[None]:
    try:
        with limits.bounded_work():
            yield
    except RecursionError:
        raise InputError("the expression is nested too deeply for Python's stack") from None


def _numeric(item: Item) -> tuple[Scope, _Formula]:
    converter, [formula] = _converted([item], _NO_TEXT, _NO_ORIGINS, (), any_float=True)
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
    return scope, formula


def _converted(
    items: Sequence[Item],
    text: Problem,
    earlier: Origins,
    outside: Iterable[str],
    any_float: bool = False,
) -> tuple[Asserter, list[_Formula]]:
    sizes: dict[int, int] = {}
    objects = [item.objects for item in items]
    work = NODE_WORK * sum(_size(each, sizes) for each in objects)
    limits.allow(len(sizes))
    limits.foresee(work)
    in_text = _names_in(text.written, items)
    bound = sympy.Tuple(*(v for i in items for v in i.variables if isinstance(v, sympy.Basic)))
    taken = re.findall(NAME, " ".join([*text.declare, *text.given, text.goal]))
    taken += (node.at.text for node in in_text)
    taken += (x.name for each in (*objects, bound) for x in each.atoms(*_NAMED))
    names = Names(text.written.declarations, [*taken, *outside], earlier.owners, earlier.indices)
    names.not_indices |= {node.at.text for node in in_text}
    (ranges, inferred), converter = free_ranges(objects, names), Asserter(names, any_float)
    parts = [converter.formula(*pair) for pair in zip(items, ranges, strict=True)]
    for node in in_text:  # a family's shape and sign hold for its entries in the text too
        family = names.owners.get(node.at.text)
        if converter.families.get(family, ()) is None and re.search(r"\[[\d,]+]", text_of(node)):
            converter.entry(family, [sympy.Integer(k.text) for k in node.indices], {})
    require_no_size(converter.free, names)
    check_numbers(converter.numbers, inferred, names)
    return converter, parts


def _names_in(tree: s.Question, items: Sequence[Item]) -> list[s.Name]:
    formulas = (*tree.given, tree.goal)
    sides = [e for f in formulas for e in (s.sides(f) if isinstance(f, s.Assertion) else [f])]
    sides += (side for item in items for side in item.trees)
    return [node for side in sides for node in s.walk(side) if isinstance(node, s.Name)]


def _size(node: Any, known: dict[int, int]) -> int:
    """The number of nodes as a tree, which sharing can make exponential in the memory taken."""
    if id(node) not in known:
        known[id(node)] = 1 + sum(_size(argument, known) for argument in node.args)
    return known[id(node)]


def _one_by_one(formula: _Formula) -> list[s.Assertion]:
    """Each relation of a conjunction as a hypothesis of its own, unless they share bound names."""
    if not isinstance(formula, s.Assertion):
        return []
    if formula.quantifier and formula.links:
        return [formula]
    return [formula._replace(links=(link,)) for link in formula.links]


def _goal(formula: _Formula, declarations: Sequence[s.Declaration]) -> _Formula:
    if not isinstance(formula, s.Assertion):
        return formula
    if not formula.links:
        raise InputError("the goal has a free index that takes no value")
    lines = (line for line in declarations if isinstance(line, s.Families))
    free = {member.at.text for line in lines for member in line.members}
    for member in formula.quantifier.members if formula.quantifier else ():
        if member.at.text in free:
            raise InputError(
                f"'{member.at.text}' is bound in the goal, but is free or declared elsewhere; "
                "give the goal's ForEvery a variable of its own"
            )
    return formula._replace(at=build.token("goal"))


def _require_symmetric(converter: Asserter, declarations: Sequence[s.Declaration]) -> None:
    declared = Scope.of(declarations) if converter.mirrored else None
    for above, below, place, members in converter.mirrored:
        scope = Scope(declared)
        with ExitStack() as stack:
            for member in members:
                stack.enter_context(scope.bound(member, is_given=True))
            if scope.poly(above) != scope.poly(below):
                raise InputError(
                    f"the matrix is not symmetric at {place}; "
                    "write a symmetric one as a Matrix of symbols, such as [[x, y], [y, z]]"
                )


def _declarations(converter: Asserter, constant: str = "") -> list[s.Declaration]:
    """Those that the user's own do not cover. A name such as `x[0]` takes none."""
    names, indices = converter.names, converter.names.indices.values()
    known = {constant, *names.sizes, *names.shapes, *names.sorts}
    shapes: dict[str, list[str]] = {name: [] for name in converter.scalars if "[" not in name}
    shapes |= {names.of(f): [str(r.size) for r in rs] for f, rs in converter.families.items() if rs}
    members = [(name, shape) for name, shape in shapes.items() if name not in known]
    declared = set(names.sorts.values()).union(*shapes.values(), *names.shapes.values())
    names.spanning(sorted(names.sizes - declared))  # an index declares its size
    sorts = dict.fromkeys(names.sorts[i] for i in indices)
    lines = [build.indices((i for i in indices if names.sorts[i] == n), n) for n in sorts]
    return [*lines, *[build.families("var", members)] * bool(members)]
