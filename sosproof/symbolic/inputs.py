"""What a user passes as a goal or a hypothesis, checked and taken apart."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import sympy
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanAtom, BooleanFunction

from sosproof.errors import InputError
from sosproof.forms import PSD, ForEvery, several
from sosproof.symbolic.ranges import different
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.expressions import parse_expression
from sosproof.syntax.parser import parse_assertion, parse_declarations


class Semidefinite(NamedTuple):
    """The argument of `PSD`: a SymPy matrix, or rows of SymPy expressions and syntax trees."""

    whole: Any = None
    rows: Sequence[Sequence[Any]] = ()

    @property
    def nodes(self) -> list[Any]:
        return [entry for row in self.rows for entry in row] or [self.whole]


class Item(NamedTuple):
    """A conjunction, for every value of `variables` that meets the conditions; or one expression.

    A part is a SymPy object, a `Semidefinite` or, if it was text, a syntax tree.
    """

    parts: Sequence[Any] = ()
    variables: Sequence[Any] = ()
    conditions: Sequence[Any] = ()
    is_sos: bool = True
    is_expression: bool = False

    def _leaves(self) -> Iterator[Any]:
        for part in (*self.parts, *self.conditions):
            yield from part.nodes if isinstance(part, Semidefinite) else [part]

    @property
    def objects(self) -> Any:
        """Everything in its relations that is SymPy's, as one object."""
        return sympy.Tuple(*(leaf for leaf in self._leaves() if isinstance(leaf, sympy.Basic)))

    @property
    def trees(self) -> Iterator[s.Expression]:
        """Everything in it that was text."""
        yield from (s.Name(v.at) for v in self.variables if isinstance(v, s.Family))
        for leaf in self._leaves():
            if isinstance(leaf, s.Link):
                yield from (leaf.left, leaf.right)
            elif isinstance(leaf, s.Expression):
                yield leaf


def checked(value: object, what: str, is_relation: bool = False) -> Item:
    """Text on its own is left to the parser, and stands here as an empty item."""
    if isinstance(value, str):
        return Item()
    if isinstance(value, ForEvery):
        return _quantified(value, what)
    if is_relation or isinstance(value, PSD):
        return Item(_relations(value, what))
    node = _object(value, what)
    return Item([node], is_expression=not _is_relation(node))


def _quantified(value: ForEvery, what: str) -> Item:
    if not (variables := [v for each in several(value.variables) for v in _variables(each)]):
        raise InputError(f"the ForEvery in {what} has no variable")
    given, where = several(value.given), f"a condition in {what}"
    conditions = [p for each in given if each is not sympy.true for p in _relations(each, where)]
    if not (parts := [p for each in several(value.relation) for p in _relations(each, what)]):
        raise InputError(f"the ForEvery in {what} has no relation")
    has_text = any(isinstance(part, s.Link) for part in (*parts, *conditions))
    if has_text and any(isinstance(v, sympy.IndexedBase) for v in variables):
        raise InputError(f"{what} has text, so name its arrays in text too, as in 'v[d]'")
    item = Item(parts, variables, conditions, value.sos)
    # What SymPy found true follows from the assumptions, which are kept unless text hides them.
    if any(each is sympy.true for each in given) and any(item.trees):
        raise _evaluated(where, sympy.true)
    return item


def _variables(value: Any) -> Sequence[Any]:
    if isinstance(value, str):
        numbered = value.replace(" ", "")
        if numbered.endswith("]") and numbered[:-1].partition("[")[2].replace(",", "").isdigit():
            return [s.Family(build.token(numbered))]
        [line, *_] = parse_declarations([f"param {' '.join(value.split())}"])
        return line.members if isinstance(line, s.Families) else ()
    if isinstance(value, Iterable):
        return [variable for each in value for variable in _variables(each)]
    return [_object(value, "a variable of ForEvery")]


def _relations(value: object, what: str) -> Sequence[Any]:
    if isinstance(value, PSD):
        return [_semidefinite(value.matrix, f"the matrix in {what}")]
    if isinstance(value, str):
        if not (parsed := parse_assertion("given", value, what)).quantifier:
            return parsed.links
    elif not isinstance(value, ForEvery):
        if not _is_relation(node := _object(value, what)):
            raise InputError(
                f"{what} is an expression; write a relation, such as p >= 0 or Eq(p, 0)"
            )
        return [node]
    raise InputError(f"{what} has a quantifier inside a ForEvery; list all variables in one")


def _semidefinite(matrix: Any, what: str) -> Semidefinite:
    if isinstance(matrix, sympy.Basic | sympy.MatrixBase):
        return Semidefinite(_expression(matrix, what))
    if isinstance(matrix, str):
        raise InputError(f"PSD takes a matrix, not text; write the text '{matrix} >> 0' alone")
    rows = [
        several(row) for row in several(matrix.tolist() if hasattr(matrix, "tolist") else matrix)
    ]
    if not rows or any(len(row) != len(rows) for row in rows):
        raise InputError("PSD needs a square matrix, such as [[1, x], [x, y]]")
    return Semidefinite(rows=[[_expression(entry, what) for entry in row] for row in rows])


def _expression(value: object, what: str) -> Any:
    if isinstance(value, str):
        return parse_expression(value, what)
    if _is_relation(node := _object(value, what)):
        raise InputError(f"{what} is a relation; write PSD(A - B) for the Loewner order")
    return node


def _is_relation(node: Any) -> bool:
    if isinstance(node, sympy.And):
        return all(map(_is_relation, node.args))
    if isinstance(node, sympy.Implies):
        return bool(different(node.args[0])) and _is_relation(node.args[1])
    return isinstance(node, Relational)


def _evaluated(what: str, value: object) -> InputError:
    return InputError(
        f"SymPy has already turned {what} into {value}, so what it said is lost; "
        "write Ge(a, b, evaluate=False) or Eq(a, b, evaluate=False), "
        "or use symbols with no assumptions"
    )


def _is_no_bound(node: Any) -> bool:
    """Whether it is the `x < oo` with which SymPy writes a half-line."""
    if not isinstance(node, Relational) or node.rel_op in ("==", "!="):
        return False
    return bool(
        (node.gts is sympy.oo and node.lts.is_symbol)
        or (node.lts is -sympy.oo and node.gts.is_symbol)
    )


def _object(value: object, what: str) -> Any:
    """`value` as a SymPy expression or relation."""
    if isinstance(value, BooleanAtom):
        raise _evaluated(what, value)
    if isinstance(value, bool) or type(value).__name__ in ("bool", "bool_"):
        raise InputError(
            f"{what} is Python's {value}: == and != compare SymPy expressions at once; "
            "write Eq(a, b) or Ne(a, b), and give a relation between numbers as text"
        )
    try:
        node = sympy.sympify(value, strict=True)
    except sympy.SympifyError:
        node = None
    if isinstance(node, sympy.Poly):
        if node.domain.is_FiniteField:
            raise InputError(f"{what} is over a finite field, but unknowns range over the reals")
        node = node.as_expr()
    if isinstance(node, sympy.Contains) and isinstance(node.args[1], sympy.Interval):
        return _object(node.args[1].as_relational(node.args[0]), what)
    if isinstance(node, sympy.And) and not all(map(_is_no_bound, node.args)):
        node = sympy.And(*(part for part in node.args if not _is_no_bound(part)))
    if isinstance(node, BooleanFunction) and not _is_relation(node):
        raise InputError(
            f"{what} may join relations with And only; state each case of an Or on its own, "
            "and give the premise of an implication as a hypothesis"
        )
    if not isinstance(node, sympy.Expr) and not _is_relation(node):
        raise InputError(
            f"{what} must be text or SymPy, as an expression or as relations such as x >= 0 that "
            f"And may join, not {type(value).__name__}"
        )
    return node
