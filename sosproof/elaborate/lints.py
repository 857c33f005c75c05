"""Text that has a reading in the language, but was probably meant otherwise.

A name that is declared is never questioned, so declaring it is always a way out.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable

from sosproof.errors import InputError
from sosproof.syntax import tree as s
from sosproof.syntax.expressions import NOT_POLYNOMIAL
from sosproof.syntax.lexer import Token

# Nobody writes 1e for 1*e, so `1e-9` is always a number.
_LIKE_A_SUM = re.compile(r"(?!1[eE])([0-9.]+)([eE])([+-])([0-9]+)")


def about_name(name: Token, known: Collection[str]) -> InputError | None:
    """An undeclared `xy` beside `x` and `y`, or a `sin` with no argument in brackets."""
    if way_out := NOT_POLYNOMIAL.get(name.text):
        question = f"{name.text} is not a polynomial; {way_out}"
    elif factors := _split(name.text, known):
        question = f"did you mean {'*'.join(factors)} by '{name.text}'? Write the *"
    else:
        return None
    return name.error(f"{question}, or declare 'var {name.text}' if it is a variable of its own")


def about_reading(nodes: Iterable[s.Number | s.Power], known: Collection[str]) -> InputError | None:
    """Where even a proof would mislead: `xy^2` is not x*y^2, and `4e+1` is not 4*e + 1."""
    for node in nodes:
        if isinstance(node, s.Power):
            if doubt := about_name(node.base.at, known):
                return doubt
        elif (match := _LIKE_A_SUM.fullmatch(node.at.text)) and match[2] in known:
            number, name, sign, exponent = match.groups()
            return node.at.error(
                f"'{node.at.text}' could mean {number}*{name} {sign} {exponent} "
                f"or {number}*10^{sign.strip('+')}{exponent}; write one of these"
            )
    return None


def _split(word: str, names: Collection[str]) -> list[str] | None:
    """`word` as other names run together, if it is."""
    prefixes: dict[int, list[str]] = {0: []}
    for start in range(min(len(word), 40)):
        for stop in range(start + 1, min(len(word), 40) + 1) if start in prefixes else ():
            if word[start:stop] != word and word[start:stop] in names:
                prefixes.setdefault(stop, [*prefixes[start], word[start:stop]])
    return prefixes.get(len(word))
