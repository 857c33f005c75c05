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
        case s.Assertion(links=links, quantifier=s.Quantifier(word, members, conditions)):
            limited = f" with {_chain(conditions)}" if conditions else ""
            return f"{word.text} {_members(members)}{limited}: {_chain(links)}"
        case s.Assertion():
            return _chain(node.links)
        case s.By(_, reasons, divisor):
            return _listed(reasons) + (f" dividing by {text_of(divisor)}" if divisor else "")
        case s.Indices(_, names, sort):
            return f"index {' '.join(name.text for name in names)} : {sort.text}"
        case s.Families(keyword, members):
            return f"{keyword.text} {_members(members)}"
        case s.Let():
            return f"let {_definition(node, '=')}"
        case s.Degree(_, degree, products):
            return f"pE degree {degree}" + (f" products {products}" if products != 1 else "")
    return _written(node)[0]


def _members(members: Iterable[s.Family]) -> str:
    return " ".join(f"{m.at.text}{_indices(m.sizes)} {m.mark}".rstrip() for m in members)


def _chain(links: Sequence[s.Link]) -> str:
    text, last = "", None
    for link, following in zip(links, [*links[1:], None], strict=True):
        if link.left is not last:
            text += (", " if text else "") + text_of(link.left)
        text += f" {link.at.kind} {text_of(link.right)}"
        last = link.right
        if following is None or following.left is not last:
            text += "".join(f" for {_distinct(indices)}" for indices in link.distinct)
    return text


def _distinct(indices: s.Tokens, is_worded: bool = False) -> str:
    names = [index.text for index in indices]
    is_pair = len(names) == 2 and not is_worded
    return " != ".join(names) if is_pair else f"distinct {','.join(names)}"


def _call(node: s.Call) -> str:
    word, inside = node.at.text, _listed(node.arguments)
    match node.function, node.at.kind:
        case "transpose", _:
            base = node.arguments[0]
            return f"({inside}).T" if isinstance(base, s.Number) else f"{_operand(base, _ATOM)}.T"
        case "inner", _:
            return f"<{inside}>"
        case _, "|(":
            return word + inside + word
        case _, "√":
            return f"({inside})^(1/2)"
    return f"{word}({inside})"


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
            parts = (sign.replace("@", " @ ") + _operand(f, _POWER) for sign, f in factors)
            return "".join(parts)[1:], _PRODUCT
        case s.Power(_, base, exponent):
            return f"{_operand(base, _ATOM)}^{_operand(exponent, _ATOM)}", _POWER
        case s.Binder(at, indices, body, distinct, is_worded):
            bound = f"[{_distinct(indices, is_worded)}]" if distinct else _indices(indices)
            return f"{at.text}{bound}({text_of(body)})", _ATOM
        case s.Call(subscript=subscript) if subscript:
            # In brackets under a power, so that `.T` and `^` cannot join the subscript.
            return f"{_call(node)}_{subscript}", _POWER
        case s.Call(at):
            return _call(node), _POWER if at.kind == "√" else _ATOM
        case s.Subscript(_, base, indices):
            is_closed = isinstance(base, s.Call | s.Binder)
            return (_operand(base, _ATOM) if is_closed else f"({text_of(base)})") + _indices(
                indices
            ), _ATOM
        case s.Instance(at, bindings, indices):
            settings = ", ".join(_definition(binding, ":=") for binding in bindings)
            return at.text + (f"({settings})" if settings else "") + _indices(indices), _ATOM
        case s.Gram(_, basis, rows):
            matrix = ", ".join(f"[{_listed(row)}]" for row in rows)
            return f"gram([{_listed(basis)}], [{matrix}])", _ATOM
    assert_never(node)
