"""The shapes of expressions, found without expanding them. They are taken to fit."""

from __future__ import annotations

from collections.abc import Iterable

from sosproof.elaborate.scope import Scope
from sosproof.syntax import tree as s

Shape = tuple[str, ...]


class Shapes:
    """A name that is not known is a scalar."""

    def __init__(self, scope: Scope | None = None) -> None:
        values, indices = (scope.values, scope.indices) if scope else ({}, {})
        self.names = {name: tuple(i.sort for i in value.formals) for name, value in values.items()}
        self._sorts = {name: index.sort for name, index in indices.items()}

    def bind(self, members: Iterable[s.Family]) -> None:
        self.names |= {m.at.text: tuple(size.text for size in m.sizes) for m in members}

    def define(self, node: s.Let) -> None:
        self.names[node.at.text] = (*self.over(node.indices), *self.of(node.body))

    def over(self, indices: s.Tokens) -> Shape:
        return tuple(self._sorts.get(index.text, "") for index in indices)

    def of(self, node: s.Expression) -> Shape:
        match node:
            case s.Name(name, indices):
                return self.names.get(name.text, ())[len(indices) :]
            case s.Sum(_, terms):
                return max((self.of(term) for _, term in terms), key=len)
            case s.Product(_, factors):
                shape: Shape = ()
                for sign, factor in factors:
                    other = self.of(factor)
                    shape = shape[:-1] + other[1:] if sign == "@" else shape + other
                return shape
            case s.Binder(word, indices, body):
                return self.over(indices if word.text == "array" else ()) + self.of(body)
            case s.Subscript(_, base, indices):
                return self.of(base)[len(indices) :]
            case s.Power(_, base) | s.Call(_, "opaque", [base]):
                return self.of(base)
            case s.Call(_, "transpose", [base]):
                return self.of(base)[::-1]
            case s.Call(_, "outer", [left, right]):
                return self.of(left) + self.of(right)
            case s.Call(_, "eye", [size]):
                return (size.at.text,) * 2
        return ()
