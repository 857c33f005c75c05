"""What the text read in a scope says about how its author writes things."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from sosproof.elaborate.scope import Scope
from sosproof.render.shapes import Shapes
from sosproof.render.trees import root_exponent
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.lexer import Token
from sosproof.syntax.printer import text_of


class Usage:
    """Nothing is noted of text in the first version of the language, which has none of these."""

    def __init__(self, scope: Scope) -> None:
        self.axes: set[str] = set()  # the sizes of the arrays that are used whole
        self.averaged: set[str] = set()  # the sizes that an `E` runs over
        # A normal form hides these: sums of arrays, `min`, `max` and sums over distinct indices.
        self.phrases: dict[str, s.Expression] = {}
        self.radicals: dict[str, s.Expression] = {}  # roots and reciprocals with no index in them
        for node, shapes in _nodes(scope) if scope.version[0] > 1 else ():
            match node:
                case s.Binder(word, indices) if word.text == "E":
                    self.averaged.update(shapes.over(indices))
                case s.Name() | s.Call(_, "eye") | s.Binder(Token(text="array")):
                    self.axes.update(shapes.of(node))
            if _is_phrase(node, shapes):
                self.phrases.setdefault(text_of(node), node)
            for radical in _radicals(node):
                parts = (p for p in s.walk(radical) if isinstance(p, s.Name | s.Binder))
                if not any(part.indices for part in parts):
                    self.radicals.setdefault(text_of(radical), radical)


def _radicals(node: s.Expression) -> Iterator[s.Expression]:
    match node:
        case s.Call(_, "sqrt" | "abs"):
            yield node
        case s.Power(_, base) if exponent := root_exponent(node):
            yield build.power(base, Fraction(1, exponent.denominator))
        case s.Product(_, factors):
            sums = (part for sign, part in factors if sign == "/" and isinstance(part, s.Sum))
            yield from (build.quotient(build.number(1), part) for part in sums)


def _is_phrase(node: s.Expression, shapes: Shapes) -> bool:
    match node:
        case s.Sum(_, terms):
            return len(terms) > 1 and bool(shapes.of(node))
        case s.Call(_, function):
            return function in ("min", "max")
    return isinstance(node, s.Binder) and node.distinct


def _nodes(scope: Scope) -> Iterator[tuple[s.Expression, Shapes]]:
    shapes = Shapes(scope)
    for line in scope.declarations:
        if isinstance(line, s.Let):
            yield from ((node, shapes) for node in s.walk(line.body))
    for assertion in scope.assertions:
        shapes = Shapes(scope)
        shapes.bind(assertion.quantifier.members if assertion.quantifier else ())
        yield from ((node, shapes) for side in s.sides(assertion) for node in s.walk(side))
