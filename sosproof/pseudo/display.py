"""A pseudo-expectation at a glance: how good it is, and each variable's mean and variance."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from sosproof.render.latex import Typesetter, literal

if TYPE_CHECKING:
    from sosproof.pseudo.expectation import PseudoExpectation

_SHOWN = 12


def heading(pe: PseudoExpectation) -> str:
    count = len(pe.variables)
    return f"pseudo-expectation of degree {pe.degree} in {count} variable{'s' * (count != 1)}"


def text(pe: PseudoExpectation) -> str:
    rows = _rows(pe)
    width = max((len(row[0]) for row in rows), default=0)
    table = [f"  {name:<{width}}" + "".join(f"{v:>12}" for v in values) for name, *values in rows]
    return "\n".join([heading(pe), *(f"  {fact}" for fact in _facts(pe)), *map(str.rstrip, table)])


def latex(pe: PseudoExpectation) -> str:
    lines = [rf"\text{{{line}}}" for line in (heading(pe), *_facts(pe))]
    if rows := _rows(pe):
        head, setter = " & ".join(map(literal, rows[0])), Typesetter(pe.variables)
        body = (_typeset(row, setter, k < _SHOWN) for k, row in enumerate(rows[1:]))
        table = rf"{head} \\ \hline " + r" \\ ".join(body)
        lines.append(rf"\begin{{array}}{{l{'r' * (len(rows[0]) - 1)}}}{table}\end{{array}}")
    return r"$\begin{array}{l}" + r" \\ ".join(lines) + r"\end{array}$"


def _facts(pe: PseudoExpectation) -> list[str]:
    facts = [] if pe.value is None else [f"objective {pe.value:.7g}"]
    if pe.solver is not None:
        facts.append(
            f"numeric ({pe.solver}, {pe.status}): residual {pe.residual:.1e}, "
            f"least eigenvalue {pe.least_eigenvalue:.1e}"
        )
    return facts


def _rows(pe: PseudoExpectation) -> list[list[str]]:
    if not (pe.degree and pe.variables):
        return []
    columns = {"mean": pe.mean}
    if pe.degree > 1:
        columns["variance"] = pe.covariance.diagonal()
    digits = 15 if pe.solver is None else 6  # past these, a solver's output is noise
    rows = [["", *columns]]
    for k, name in enumerate(pe.variables[:_SHOWN]):
        rows.append([name, *(f"{round(v[k], digits) + 0.0:.5g}" for v in columns.values())])
    if len(pe.variables) > _SHOWN:
        rows.append([f"and {len(pe.variables) - _SHOWN} more", *[""] * len(columns)])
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
