"""A claim and its evidence as the lines of an `align` environment."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from sosproof.certificate.witnesses import write_moments, write_witness
from sosproof.elaborate.problem import Problem
from sosproof.render.latex import BREAK, SIGNS, Typesetter, bracketed, broken, unbroken, width
from sosproof.render.proofs import proof_script
from sosproof.script.document import Claim, Loader
from sosproof.script.facts import Step
from sosproof.syntax import tree as s
from sosproof.syntax.lexer import NAME
from sosproof.syntax.parser import Parser, parse_assertion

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


class Row(NamedTuple):
    """Mathematics with `BREAK` marks. `right` starts at the sign that the rows are aligned on."""

    left: str
    right: str = ""
    reason: str = ""
    note: str = ""  # plain words: the degree of a step, or what a line is
    depth: int = 0


def derivation(claim: Claim) -> list[Row]:
    """The notation, the hypotheses, and then the steps or the evidence against the goal."""
    certificate, problem = claim.certificate, claim.problem
    writer, parts = Typesetter(problem.scope.values), [claim]
    if certificate is not None and certificate.theorems and not claim.steps:
        # The steps shown are those of the proof's text, and the kernel has just passed them.
        parts = Loader().text(proof_script(problem, certificate.theorems)).claims
    steps = [step for part in parts for step in part.steps]
    labels = {given.text: given.name for part in parts for given in part.uses} if steps else {}
    links = [link for text in problem.given for link in parse_assertion("given", text).links]
    texts = [problem.goal, *problem.given, *(f"{step.relation} {step.reason}" for step in steps)]
    rows = list(_notation(problem, texts, writer))
    for link in links:
        left, right = _sides(link, writer)
        rows.append(Row(_labelled(labels.get(link.text, ""), writer) + left, right, note="given"))
    if steps:
        return rows + [_step(step, writer) for step in _merged(steps)]
    goal = writer.formula(problem.goal)
    if certificate is not None and certificate.witness is not None:
        point = assignments(write_witness(certificate.witness, problem.scope), writer)
        rows.append(Row(goal, note="is false"))
        return [*rows, Row(rf"\text{{at }} {point}")] if point else rows
    if certificate is not None and certificate.moments is not None:
        data: Any = write_moments(certificate.moments, problem.scope)
        values = [writer.formula(f"pE({m}) = {value}") for m, value in data["moments"].items()]
        shown = _COMMA.join(filter(None, [assignments(data["at"], writer), *values]))
        lead = rf"\text{{under the pseudo-expectation of degree {data['degree']} with}}"
        return [*rows, Row(goal, note="fails"), Row(lead), Row(shown, note="others 0", depth=1)]
    return [*rows, Row(goal, note="claimed")]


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


def _notation(problem: Problem, texts: Sequence[str], writer: Typesetter) -> Iterator[Row]:
    """What the declarations say about the names that `texts` use."""
    scope, used = problem.scope, set(re.findall(NAME, " ".join(texts)))
    lines = [line for text in problem.declare for line in Parser(text).declarations()]
    lets: list[Row] = []
    for line in reversed(lines):
        node = line.declaration if isinstance(line, s.Line) else None
        if isinstance(line, s.Line) and isinstance(node, s.Let) and node.at.text in used:
            used.update(re.findall(NAME, line.text))
            name = writer.name(node.at.text, [index.text for index in node.indices])
            lets.insert(0, Row(name, f":= {BREAK}{writer.expression(node.body)}", note="defined"))
    facts = []
    for sort in scope.sorts:
        if names := [n for n, i in scope.indices.items() if i.sort == sort and n in used]:
            facts.append(rf"1 \le {', '.join(map(writer.name, names))} \le {writer.name(sort)}")
    symbols = [symbol for name, symbol in scope.symbols.items() if name in used]
    for words, chosen in (
        ("symmetric", [symbol for symbol in symbols if symbol.symmetric]),
        ("of degree 0", [symbol for symbol in symbols if symbol.kind == "param"]),
    ):
        if listed := f", {BREAK}".join(writer.name(symbol.name) for symbol in chosen):
            facts.append(rf"{listed} \text{{ {words}}}")
    if pe := problem.statements[0].pe:
        products = f", with products of {pe.products}" if pe.products != 1 else ""
        facts.append(rf"\tilde{{\mathbf{{E}}}} \text{{ of degree {pe.degree}{products}}}")
    yield from [Row(_COMMA.join(facts))] if facts else []
    yield from lets


def _sides(link: s.Link, writer: Typesetter) -> tuple[str, str]:
    return writer.side(link.left), f"{SIGNS[link.at.kind]} {writer.side(link.right)}"


def _labelled(label: str, writer: Typesetter) -> str:
    return rf"({writer.name(label)})\;\; {BREAK * 3}" if label else ""


def _merged(steps: Sequence[Step]) -> list[Step]:
    """A block that holds nothing but its `show` reads better as a reason."""
    merged: list[Step] = []
    for step in steps:
        last = merged[-1] if merged else step
        if step.keyword == "show" and last.keyword in ("have", "prove") and last.depth < step.depth:
            merged[-1] = last._replace(reason=step.reason)
        else:
            merged.append(step)
    return merged


def _step(step: Step, writer: Typesetter) -> Row:
    left = right = ""
    if step.relation:
        text = step.relation if step.keyword else f"0 {step.relation}"
        left, right = _sides(parse_assertion("goal", text).links[0], writer)
    if step.keyword == "let":
        return Row(left, f":{right}", note="defined", depth=step.depth)
    lead, label = _LEADS.get(step.keyword, ""), _labelled(step.label, writer)
    if step.reason == "expanding":
        reason = r"\text{by expanding}"
    elif step.reason:
        reason = rf"\text{{by }} {writer.reason(step.reason)}"
    else:
        reason = "" if lead else r"\text{as follows}"
    note = "reals only" if step.degree is None else f"degree {step.degree}"
    return Row(label + lead + (left if step.keyword else ""), right, reason, note, step.depth)


def aligned(rows: Sequence[Row], room: float) -> list[str]:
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
