"""A syntax tree as text on one line, with every product spelled out."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import assert_never

from sosproof.syntax import tree as s

_SUM, _PRODUCT, _POWER, _ATOM = range(4)


def text_of(node: s.Expression | s.Link | s.Assertion | s.By | s.Declaration) -> str:
    """An assertion is printed without its keyword, its label and its reasons."""
    match node:
        case s.Link():
            return _chain([node])
        case s.Assertion():
            return _chain(node.links)
        case s.By(_, reasons, divisor):
            return _listed(reasons) + (f" dividing by {text_of(divisor)}" if divisor else "")
        case s.Indices(_, names, sort):
            return f"index {' '.join(name.text for name in names)} : {sort.text}"
        case s.Families(keyword, members):
            words = (f"{m.at.text}{_indices(m.sizes)} {m.mark}".rstrip() for m in members)
            return f"{keyword.text} {' '.join(words)}"
        case s.Let():
            return f"let {_definition(node, '=')}"
        case s.Degree(_, degree, products):
            return f"pE degree {degree}" + (f" products {products}" if products != 1 else "")
    return _written(node)[0]


def _chain(links: Sequence[s.Link]) -> str:
    text, last = "", None
    for link in links:
        if link.left is not last:
            text += (", " if text else "") + text_of(link.left)
        text += f" {link.at.kind} {text_of(link.right)}"
        last = link.right
    return text


def _definition(node: s.Let, sign: str) -> str:
    return f"{node.at.text}{_indices(node.indices)} {sign} {text_of(node.body)}"


def _indices(tokens: s.Tokens) -> str:
    return f"[{','.join(token.text for token in tokens)}]" if tokens else ""


def _listed(nodes: Iterable[s.Expression]) -> str:
    return ", ".join(map(text_of, nodes))


def _operand(node: s.Expression, level: int) -> str:
    """In brackets, unless it binds as tightly as `level`."""
    text, binding = _written(node)
    return text if binding >= level else f"({text})"


def _written(node: s.Expression) -> tuple[str, int]:
    match node:
        case s.Number(at):
            return at.text, _SUM if at.text[0] == "-" else _ATOM
        case s.Name(at, indices):
            return at.text + _indices(indices), _ATOM
        case s.Sum(_, terms):
            text = "".join(f" {sign} {_operand(term, _PRODUCT)}" for sign, term in terms)
            return terms[0][0].strip("+") + text[3:], _SUM
        case s.Product(_, factors):
            return "".join(sign + _operand(f, _POWER) for sign, f in factors)[1:], _PRODUCT
        case s.Power(_, base, exponent):
            return f"{_operand(base, _ATOM)}^{_operand(exponent, _ATOM)}", _POWER
        case s.Binder(at, indices, body):
            return f"{at.text}{_indices(indices)}({text_of(body)})", _ATOM
        case s.Instance(at, bindings, indices):
            settings = ", ".join(_definition(binding, ":=") for binding in bindings)
            return at.text + (f"({settings})" if settings else "") + _indices(indices), _ATOM
        case s.Gram(_, basis, rows):
            matrix = ", ".join(f"[{_listed(row)}]" for row in rows)
            return f"gram([{_listed(basis)}], [{matrix}])", _ATOM
    assert_never(node)
