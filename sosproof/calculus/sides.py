"""Arithmetic on the sides of relations, as a person would write it."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from sosproof.syntax import build
from sosproof.syntax import tree as s

_MIRRORED = str.maketrans("<>", "><")
_WEAK = {"<": "<=", ">": ">="}


def mirrored(sign: str) -> str:
    return sign.translate(_MIRRORED)


def weak(sign: str) -> str:
    return _WEAK.get(sign, sign)


def is_loewner(link: s.Link) -> bool:
    return link.at.kind in ("<<", ">>")


def ordered(link: s.Link) -> tuple[s.Expression, s.Expression]:
    """The smaller side, and the larger."""
    return (link.left, link.right) if link.at.kind[0] == "<" else (link.right, link.left)


def aligned(links: Sequence[s.Link]) -> list[s.Link]:
    """Each inequality turned to run as the first one does."""
    way = next((link.at.kind[0] for link in links if link.at.kind != "=="), "=")
    return [
        link
        if link.at.kind[0] in (way, "=")
        else build.link(link.right, mirrored(link.at.kind), link.left)
        for link in links
    ]


def plus(*nodes: s.Expression) -> s.Expression:
    return build.add(node for node in nodes if not s.is_zero(node))


def slack(link: s.Link) -> s.Expression:
    small, large = ordered(link)
    return large if s.is_zero(small) else plus(large, build.negative(small))


def times(factor: s.Expression, side: s.Expression) -> s.Expression:
    match factor, side:
        case (s.Number(_, 1), _) | (_, s.Number(_, 0)):
            return side
        case _, s.Number(_, 1):
            return factor
        case s.Sum(_, [("-", positive)]), _:
            return build.negative(times(positive, side))
        case s.Product(_, [(_, s.Number(_, 1)), ("/", divisor)]), _:
            return build.quotient(side, divisor)
    is_first = isinstance(side, s.Number | s.Name) and not isinstance(factor, s.Number)
    return build.multiply([side, factor] if is_first else [factor, side])


def power(side: s.Expression, k: Fraction | int) -> s.Expression:
    match side:
        case s.Number(_, 0 | 1) if k > 0:
            return side
        case s.Power(_, base, s.Number(_, inner)) if inner.denominator == k.denominator == 1:
            return build.power(base, inner * k)
    return build.power(side, k)


def product(first: s.Link, second: s.Link) -> s.Link:
    """That the product of the slacks is nonnegative. For `f >= 0` it is both sides times f."""
    if is_loewner(second) or not (is_loewner(first) or _is_sign(second)):
        first, second = second, first
    signs = {first.at.kind, second.at.kind}
    if _is_sign(second):
        sign = first.at.kind if second.at.kind in _WEAK else weak(first.at.kind)
        return build.link(times(slack(second), first.left), sign, times(slack(second), first.right))
    sign = "==" if "==" in signs else ">" if signs <= _WEAK.keys() else ">="
    both = build.multiply([slack(second), slack(first)])
    return build.link(both, ">>" if is_loewner(first) else sign, build.number(0))


def _is_sign(link: s.Link) -> bool:
    return link.at.kind != "==" and s.is_zero(ordered(link)[0])
