"""A pseudo-expectation at a glance: how good it is, and each variable's mean and variance."""

from __future__ import annotations

import re
from fractions import Fraction
from typing import Any, NamedTuple

from sosproof.render.escaping import literal
from sosproof.render.latex import Typesetter
from sosproof.sdp.problem import Array

_SHOWN = 12


class SolverReport(NamedTuple):
    """What is known of a pseudo-expectation that a solver found."""

    value: float | None
    residual: float
    least_eigenvalue: float
    status: str
    solver: str

    def lines(self) -> list[str]:
        quality = f"residual {self.residual:.1e}, least eigenvalue {self.least_eigenvalue:.1e}"
        objective = [] if self.value is None else [f"objective {self.value:.7g}"]
        return [*objective, f"numeric ({self.solver}, {self.status}): {quality}"]


class ExactReport(NamedTuple):
    """What is known of a certified one. No solution of its relaxation is better than `bound`."""

    value: Fraction | None
    bound: Fraction | None
    solver: str | None

    @property
    def status(self) -> str:
        return "optimal" if self.value is not None and self.value == self.bound else "feasible"

    def lines(self) -> list[str]:
        if self.value is None:
            return []
        if self.bound is None:
            return [f"objective {number(self.value)}; no bound on the optimum could be certified"]
        if self.bound == self.value:
            return [f"objective {number(self.value)}, which is the optimum at this degree"]
        low, high = (number(end, 10) for end in sorted((self.value, self.bound)))
        return [f"objective {number(self.value)}; the optimum at this degree is in [{low}, {high}]"]


def number(value: Any, figures: int = 7) -> str:
    """A short fraction as it is, and a long one as a decimal that is marked as cut."""
    if value.denominator <= 1000 and abs(value.numerator) < 10**9:
        return str(value)
    return f"~{float(value):.{figures}g}"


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
    lines = [rf"\text{{{line.replace('~', 'about ')}}}" for line in overview.lines]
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
        rows.append([name, *(_cell(column[k], digits) for column in columns.values())])
    if len(overview.variables) > _SHOWN:
        rows.append([f"and {len(overview.variables) - _SHOWN} more", *[""] * len(columns)])
    return rows


def _cell(value: Any, digits: int) -> str:
    return number(value, 5) if isinstance(value, Fraction) else f"{round(value, digits) + 0.0:.5g}"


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
    return re.sub(r"e\+?(-?)0*(\d+)", r" \\cdot 10^{\1\2}", text).replace("~", r"\approx ")
