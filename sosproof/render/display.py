"""Verdicts and proofs as typeset mathematics in a notebook."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sosproof.certificate.verdict import Verdict
from sosproof.render.derivation import AlignRow, aligned, assignments, derivation
from sosproof.render.escaping import literal
from sosproof.render.latex import Typesetter

_ROOM = 100  # digits to a line
_MOST_LINES = 40  # for each claim; a browser is slow to typeset more


def of_verdict(verdict: Verdict, point: Mapping[str, Any] | None = None) -> str:
    """`point` is one that attains a bound."""
    shown = assignments(point, Typesetter(verdict.problem.scope.values)) if point else ""
    rows = [*derivation(verdict), *[AlignRow(rf"\text{{with equality at }} {shown}")] * bool(shown)]
    return of_derivations([("", verdict.summary, rows)])


def of_derivations(parts: Iterable[tuple[str, str, Sequence[AlignRow]]]) -> str:
    """Each part has a name, a heading and its rows."""
    blocks = (_block(*part) for part in parts)
    return r"$\displaystyle \begin{array}{l}" + r" \\[2ex] ".join(blocks) + r"\end{array}$"


def _block(label: str, summary: str, rows: Sequence[AlignRow]) -> str:
    lines = aligned(rows, _ROOM)
    if len(lines) > _MOST_LINES:
        rest = rf"& \vdots \quad \text{{and {len(lines) - _MOST_LINES} more lines}}"
        lines = [*lines[:_MOST_LINES], rest]
    name = rf"{literal(label)}\text{{: }}" if label else ""
    body = " \\\\\n".join(lines)
    return rf"{name}\textbf{{{summary}}} \\ \begin{{aligned}}{body}\end{{aligned}}"
