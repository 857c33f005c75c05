"""A claim and its evidence as the lines of an `align` environment."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from sosproof.certificate.verdict import Verdict
from sosproof.elaborate.problem import Problem
from sosproof.render.certificates import write_moments, write_witness
from sosproof.render.latex import SIGNS, Typesetter, bracketed
from sosproof.render.linebreaks import BREAK, broken, unbroken, width
from sosproof.render.lines import ProofLine
from sosproof.render.phrases import Usage
from sosproof.render.polynomials import show
from sosproof.render.scripts import Script
from sosproof.syntax import tree as s
from sosproof.syntax.lexer import NAME
from sosproof.syntax.printer import text_of

_OBLIGATION = "proved, for a hypothesis"
_COMMA = rf",\; {BREAK}"
_INDENT = 2  # the width of \quad, in digits
_GAP = 3  # between two columns
_DEEPEST = 5  # indentation
_NOTE = 12  # the width of the last column and the gap before it
_LEADS = {
    "case": r"\text{Case }",
    "suppose": r"\text{Suppose }",
    "otherwise": r"\text{Otherwise}",
    "contradiction": r"\text{A contradiction}",
    "show": r"\text{This holds}",
}


class AlignRow(NamedTuple):
    """Mathematics with `BREAK` marks. `right` starts at the sign that the rows are aligned on."""

    left: str
    right: str = ""
    reason: str = ""
    note: str = ""  # plain words: the degree of a step, or what a line is
    depth: int = 0


def derivation(
    verdict: Verdict, steps: Sequence[ProofLine] = (), labels: Mapping[s.Link, str] | None = None
) -> list[AlignRow]:
    """The notation, the hypotheses, and then the steps or the evidence against the goal.

    A written proof gives its own `steps`, and the `labels` of the hypotheses that it uses.
    """
    problem, writer = verdict.problem, Typesetter.of(verdict.problem.scope)
    if verdict.theorems and not steps:
        script = Script(verdict)
        steps = script.lines()
        labels = {h.links[0]: h.label.at.text for h in script.given if h.label}
    texts = [problem.goal, *problem.given, *(f"{step.relation} {step.reason}" for step in steps)]
    rows = list(_notation(problem, texts, writer))
    for quantifier, link in ((h.quantifier, k) for h in problem.tree.given for k in h.links):
        left, right = _sides(link, quantifier, writer)
        label = _labelled((labels or {}).get(link, "") if steps else "", writer)
        rows.append(AlignRow(label + left, right, note="given"))
    for k, condition in enumerate(problem.domain, 1):
        left, right = _sides(condition.link, None, writer)
        label = _labelled(name if (name := f"domain.{k}") in " ".join(texts) else "", writer)
        rows.append(AlignRow(label + left, right, note="domain"))
    if steps:
        return rows + [_step(step, writer) for step in _merged(steps)]
    goal = writer.formula(problem.claim)
    proved = [
        AlignRow(writer.formula(show(theorem.relation)), note=_OBLIGATION, depth=1)
        for theorem in verdict.obligations
    ]
    if verdict.witness is not None:
        point = assignments(write_witness(verdict.witness, problem.scope), writer)
        rows.append(AlignRow(goal, note="is false"))
        return [*rows, *[AlignRow(rf"\text{{at }} {point}")] * bool(point), *proved]
    if verdict.moments is not None:
        data: Any = write_moments(verdict.moments, problem.scope)
        values = [writer.formula(f"pE({m}) = {value}") for m, value in data["moments"].items()]
        shown = _COMMA.join(filter(None, [assignments(data["at"], writer), *values]))
        lead = rf"\text{{under the pseudo-expectation of degree {data['degree']} with}}"
        return [
            *rows,
            AlignRow(goal, note="is false" if verdict.moments.refutes else "fails"),
            AlignRow(lead),
            AlignRow(shown, note="others 0", depth=1),
            *proved,
        ]
    return [*rows, AlignRow(goal, note="claimed")]


def assignments(witness: Mapping[str, Any], writer: Typesetter) -> str:
    """The JSON form of a point."""

    def shown(value: object) -> str:
        if isinstance(value, list):
            return bracketed(f", {BREAK}".join(map(shown, value)))
        return writer.formula(str(value))

    flat = dict(witness)
    flat |= flat.pop("values") if isinstance(flat.get("values"), dict) else {}
    points = r"\text{points}"
    return _COMMA.join(
        f"{points if name == 'pE' else writer.name(name)} = {shown(value)}"
        for name, value in flat.items()
    )


def _notation(problem: Problem, texts: Sequence[str], writer: Typesetter) -> Iterator[AlignRow]:
    """What the declarations say about the names that `texts` use."""
    scope, used = problem.scope, set(re.findall(NAME, " ".join(texts)))
    lets: list[AlignRow] = []
    for node in reversed(problem.tree.declarations):
        if isinstance(node, s.Let) and node.at.text in used:
            used.update(re.findall(NAME, text_of(node)))
            name = writer.name(node.at.text, [index.text for index in node.indices])
            lets.insert(
                0, AlignRow(name, f":= {BREAK}{writer.expression(node.body)}", note="defined")
            )
    facts = []
    for sort in scope.sorts:
        if names := [n for n, i in scope.indices.items() if i.sort == sort and n in used]:
            facts.append(rf"1 \le {', '.join(map(writer.name, names))} \le {writer.name(sort)}")
    lines = (line for line in problem.tree.declarations if isinstance(line, s.Families))
    declared = {member.at.text: member for line in lines for member in line.members}
    symbols = [scope.symbols[name] for name in declared if name in used]
    if Usage(scope).axes:  # then the indices do not show the shapes
        arrays = (member for name, member in declared.items() if name in used and member.sizes)
        facts += (writer.member(member._replace(mark="")) for member in arrays)
    for words, chosen in (
        ("symmetric", [one for one in symbols if one.symmetric and one not in scope.psd]),
        ("symmetric and PSD", [symbol for symbol in symbols if symbol in scope.psd]),
        ("of degree 0", [symbol for symbol in symbols if symbol.kind == "param"]),
    ):
        if listed := f", {BREAK}".join(writer.name(symbol.name) for symbol in chosen):
            facts.append(rf"{listed} \text{{ {words}}}")
    if pe := problem.statements[0].pe:
        products = f", with products of {pe.products}" if pe.products != 1 else ""
        facts.append(rf"\tilde{{\mathbf{{E}}}} \text{{ of degree {pe.degree}{products}}}")
    yield from [AlignRow(_COMMA.join(facts))] if facts else []
    yield from lets


def _sides(link: s.Link, quantifier: s.Quantifier | None, writer: Typesetter) -> tuple[str, str]:
    left = writer.quantifier(quantifier) + writer.side(link.left)
    return left, f"{SIGNS[link.at.kind]} {writer.side(link.right)}{writer.different(link)}"


def _labelled(label: str, writer: Typesetter) -> str:
    return rf"({writer.name(label)})\;\; {BREAK * 3}" if label else ""


def _merged(steps: Sequence[ProofLine]) -> list[ProofLine]:
    """A block that holds nothing but its `show` reads better as a reason."""
    merged: list[ProofLine] = []
    for step in steps:
        last = merged[-1] if merged else step
        if step.keyword == "show" and last.keyword in ("have", "prove") and last.depth < step.depth:
            merged[-1] = replace(last, why=step.why)
        else:
            merged.append(step)
    return merged


def _step(step: ProofLine, writer: Typesetter) -> AlignRow:
    if isinstance(node := step.node, s.Let):
        name = writer.name(node.at.text, [index.text for index in node.indices])
        writer.shapes.define(node)
        return AlignRow(name, f":= {writer.side(node.body)}", note="defined", depth=step.depth)
    left, right = _sides(node, step.quantifier, writer) if node else ("", "")
    lead, label = _LEADS.get(step.keyword, ""), _labelled(step.label, writer)
    if isinstance(step.why, s.By):
        reason = rf"\text{{by }} {writer.reason(step.why)}"
    elif step.reason:
        reason = r"\text{by expanding}"
    else:
        reason = "" if lead else r"\text{as follows}"
    note = "reals only" if step.degree is None else f"degree {step.degree}"
    return AlignRow(label + lead + (left if step.keyword else ""), right, reason, note, step.depth)


def aligned(rows: Sequence[AlignRow], room: float) -> list[str]:
    """On the relation signs if all fits in `room` digits; otherwise flush left, and broken."""
    room -= _NOTE
    left, right, reason = (max(width(str(row[k])) for row in rows) for k in range(3))
    if left + right + reason + _GAP <= room and all(row.right and not row.depth for row in rows):
        return [_line(f"{row.left} &{row.right} && {row.reason}", row.note) for row in rows]
    maths = [
        _indented(f"{row.left} {BREAK}{row.right}", depth + (not row.left), depth + 1, room)
        for row in rows
        for depth in [min(row.depth, _DEEPEST)]
    ]
    if max(width(line) for math in maths for line in math) + reason + _GAP <= room:
        ends = [f" && {row.reason}" for row in rows]
    else:
        ends = [""] * len(rows)
        for row, math in zip(rows, maths, strict=True):
            depth, together = min(row.depth, _DEEPEST), rf"{math[-1]} \qquad {row.reason}"
            if row.reason and width(together) <= room:
                math[-1] = together
            elif row.reason:
                math += _indented(row.reason, depth + 2, depth + 3, room)
    return [
        line
        for row, (*first, last), end in zip(rows, maths, ends, strict=True)
        for line in (*(f"& {text}" for text in first), _line(f"& {last}{end}", row.note))
    ]


def _indented(marked: str, first: int, later: int, room: float) -> list[str]:
    head, *rest = broken(marked.lstrip(), room - _INDENT * later)
    # The braces say whether a sign at the start of a line is unary or binary.
    head = r"\quad " * first + re.sub("^-", "{-}", head)
    return [head, *(r"\quad " * later + re.sub(r"^(?=[-+]|\\cdot)", "{}", line) for line in rest)]


def _line(math: str, note: str) -> str:
    return unbroken(rf"{math} && \text{{{note}}}" if note else math)
