"""Making syntax trees in a program. Each prints as text that parses to the same meaning."""

from __future__ import annotations

from collections.abc import Container, Iterable
from fractions import Fraction
from functools import lru_cache

from sosproof.syntax import tree as s
from sosproof.syntax.lexer import Token
from sosproof.syntax.numerals import show_rational


@lru_cache(maxsize=4096)
def token(text: str, kind: str = "name") -> Token:
    return Token(kind, text, 0, 0, 0, 0, "")


_NOWHERE = token("")


def tokens(texts: Iterable[str]) -> s.Tokens:
    return tuple(token(text, "number" if text.isdigit() else "name") for text in texts)


def name(text: str, indices: Iterable[str] = ()) -> s.Name:
    """A name with its indices. The scalar `x[1,2]` may be given by that name."""
    text, _, numbers = text.partition("[") if text.endswith("]") else (text, "", "")
    return s.Name(token(text), tokens(numbers[:-1].split(",") if numbers else indices))


def number(value: Fraction | int) -> s.Expression:
    if value < 0:
        return negative(number(-value))
    if value.denominator != 1:
        return quotient(number(value.numerator), number(value.denominator))
    return s.Number(token(show_rational(value), "number"), Fraction(value))


def negative(node: s.Expression) -> s.Expression:
    sign, term = _signed(node)
    return term if sign == "-" else s.Sum(_NOWHERE, (("-", node),))


def _signed(node: s.Expression) -> tuple[str, s.Expression]:
    return node.terms[0] if isinstance(node, s.Sum) and len(node.terms) == 1 else ("+", node)


def add(nodes: Iterable[s.Expression]) -> s.Expression:
    """A term with a minus sign is subtracted."""
    terms = list(map(_signed, nodes))
    if len(terms) == 1 and terms[0][0] == "+":
        return terms[0][1]
    return s.Sum(_NOWHERE, tuple(terms)) if terms else number(0)


def flat_sum(nodes: Iterable[s.Expression]) -> s.Expression:
    """One sum, without the brackets of the sums among `nodes`."""
    terms = (t for n in nodes for t in (n.terms if isinstance(n, s.Sum) else [("+", n)]))
    return add(negative(term) if sign == "-" else term for sign, term in terms)


def multiply(nodes: Iterable[s.Expression]) -> s.Expression:
    """A product of products is written as one product."""
    factors = [factor for node in nodes for factor in _factors(node)]
    if len(factors) == 1:
        return factors[0][1]
    return s.Product(_NOWHERE, tuple(factors)) if factors else number(1)


def _factors(node: s.Expression) -> tuple[tuple[str, s.Expression], ...]:
    if isinstance(node, s.Product) and all(sign != "@" for sign, _ in node.factors):
        return node.factors
    return (("*", node),)


def matrix_product(nodes: Iterable[s.Expression]) -> s.Expression:
    first, *rest = nodes
    return s.Product(_NOWHERE, (("*", first), *(("@", node) for node in rest))) if rest else first


def call(
    function: s.Function, *arguments: s.Expression, taken: Container[str] = ()
) -> s.Expression:
    """A built-in function, written with no name if its name is among those `taken`."""
    if function in taken and function in ("abs", "norm"):
        return s.Call(token("|" if function == "abs" else "‖", "|("), function, arguments)
    if function in taken and function == "sqrt":
        return power(arguments[0], Fraction(1, 2))
    return s.Call(token(function), function, arguments)


def subscript(base: s.Expression, indices: Iterable[str]) -> s.Subscript:
    return s.Subscript(_NOWHERE, base, tokens(indices))


def scaled(value: Fraction, factors: Iterable[s.Expression]) -> s.Expression:
    """`value` times the factors, with its sign in front and no factor 1."""
    node = multiply([*[number(abs(value))] * (abs(value) != 1), *factors])
    return s.Sum(_NOWHERE, (("-", node),)) if value < 0 else node


def quotient(dividend: s.Expression, divisor: s.Expression) -> s.Expression:
    return s.Product(_NOWHERE, (*_factors(dividend), ("/", divisor)))


def power(base: s.Expression, exponent: Fraction | int) -> s.Expression:
    return base if exponent == 1 else s.Power(_NOWHERE, base, number(exponent))


def binder(word: str, indices: Iterable[str], body: s.Expression) -> s.Binder:
    return s.Binder(token(word), tokens(indices), body)


def link(left: s.Expression, sign: str, right: s.Expression) -> s.Link:
    return s.Link(token(sign, sign), left, right)


def assertion(keyword: str, links: Iterable[s.Link], label: s.Name | None = None) -> s.Assertion:
    return s.Assertion(token(keyword), label, tuple(links))


def indices(names: Iterable[str], sort: str) -> s.Indices:
    return s.Indices(token("index"), tokens(names), token(sort))


def families(kind: str, shapes: Iterable[tuple[str, Iterable[str]]]) -> s.Families:
    members = (s.Family(token(text), tokens(shape)) for text, shape in shapes)
    return s.Families(token(kind), tuple(members))
