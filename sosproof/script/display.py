"""Verdicts and proofs as typeset mathematics in a notebook."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from sosproof.certificate.verdict import Certificate
from sosproof.render.latex import Typesetter, literal
from sosproof.script.checking import summary
from sosproof.script.derivation import Row, aligned, assignments, derivation
from sosproof.script.document import Claim

_ROOM = 100  # digits to a line
_MOST_LINES = 40  # for each claim; a browser is slow to typeset more


def of_certificate(certificate: Certificate, point: Mapping[str, Any] | None = None) -> str:
    """`point` is one that attains a bound."""
    claim = Claim("", 1, {}, certificate.problem, certificate.verdict, certificate)
    shown = assignments(point, Typesetter(certificate.problem.scope.values)) if point else ""
    return _display([_block(claim, [Row(rf"\text{{with equality at }} {shown}")] * bool(shown))])


def of_claims(claims: Sequence[Claim]) -> str:
    return _display([_block(claim, []) for claim in claims])


def _display(blocks: Sequence[str]) -> str:
    return r"$\displaystyle \begin{array}{l}" + r" \\[2ex] ".join(blocks) + r"\end{array}$"


def _block(claim: Claim, more: Sequence[Row]) -> str:
    lines = aligned([*derivation(claim), *more], _ROOM)
    if len(lines) > _MOST_LINES:
        rest = rf"& \vdots \quad \text{{and {len(lines) - _MOST_LINES} more lines}}"
        lines = [*lines[:_MOST_LINES], rest]
    name = rf"{literal(claim.name)}\text{{: }}" if has_name(claim) else ""
    body = " \\\\\n".join(lines)
    return rf"{name}\textbf{{{summary(claim)}}} \\ \begin{{aligned}}{body}\end{{aligned}}"


def has_name(claim: Claim) -> bool:
    return claim.name not in ("", f"line {claim.line}")
