"""A pseudo-expectation at a glance: how good it is, and each variable's mean and variance."""

from __future__ import annotations

import re
from typing import NamedTuple

from sosproof.render.latex import Typesetter, literal
from sosproof.sdp.problem import Array

_SHOWN = 12


class Overview(NamedTuple):
    """Lines of text, then a table with a row for each variable, rounded to `digits` places."""

    lines: list[str]
    variables: tuple[str, ...]
    columns: dict[str, Array]
    digits: int


def text(overview: Overview) -> str:
    rows = _rows(overview)
    width = max((len(row[0]) for row in rows), default=0)
    table = [f"  {name:<{width}}" + "".join(f"{v:>12}" for v in values) for name, *values in rows]
    return "\n".join(["\n  ".join(overview.lines), *map(str.rstrip, table)])


def latex(overview: Overview) -> str:
    lines = [rf"\text{{{line}}}" for line in overview.lines]
    if rows := _rows(overview):
        head, setter = " & ".join(map(literal, rows[0])), Typesetter(overview.variables)
        body = (_typeset(row, setter, k < _SHOWN) for k, row in enumerate(rows[1:]))
        table = rf"{head} \\ \hline " + r" \\ ".join(body)
        lines.append(rf"\begin{{array}}{{l{'r' * (len(rows[0]) - 1)}}}{table}\end{{array}}")
    return r"$\begin{array}{l}" + r" \\ ".join(lines) + r"\end{array}$"


def _rows(overview: Overview) -> list[list[str]]:
    columns, digits = overview.columns, overview.digits
    if not (columns and overview.variables):
        return []
    rows = [["", *columns]]
    for k, name in enumerate(overview.variables[:_SHOWN]):
        rows.append([name, *(f"{round(v[k], digits) + 0.0:.5g}" for v in columns.values())])
    if len(overview.variables) > _SHOWN:
        rows.append([f"and {len(overview.variables) - _SHOWN} more", *[""] * len(columns)])
    return rows


def _typeset(row: list[str], setter: Typesetter, is_variable: bool) -> str:
    name, *values = row
    family, _, indices = name.partition("[")
    if is_variable and re.fullmatch(r"([0-9]+(,[0-9]+)*\])?", indices) and family:
        label = setter.name(family, re.findall("[0-9]+", indices))
    else:
        label = literal(name)
    return " & ".join([label, *map(_scientific, values)])


def _scientific(text: str) -> str:
    """1.2e-07 as a product with a power of ten."""
    return re.sub(r"e\+?(-?)0*(\d+)", r" \\cdot 10^{\1\2}", text)
