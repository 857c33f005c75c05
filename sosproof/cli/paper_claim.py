"""`sosproof paper ID`: one claim with its evidence."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator

from sosproof.cli.terminal import styled, table
from sosproof.paper import Finding, Review, rows, summary
from sosproof.paper.evidence import MEANINGS, Evidence, Proof
from sosproof.paper.ledger import Erratum
from sosproof.paper.typeset import prose_text

_LABEL = 10  # columns


def wrap(text: str, width: int, lead: str = "", hang: int | None = None) -> str:
    indent = " " * (len(lead) if hang is None else hang)
    return textwrap.fill(
        text, width, initial_indent=lead, subsequent_indent=indent, break_on_hyphens=False
    )


def explain(claim: Finding, review: Review, width: int) -> Iterator[str]:
    def text(item: str | Finding | Erratum) -> str:
        if isinstance(item, Finding):
            repair = review.findings.get(item.entry.repair)
            status = item.standing + (f",\xa0repair\xa0{repair.standing}" if repair else "")
            return f"{item.id}\xa0({status})"
        if isinstance(item, Erratum):
            whole = (item.problem, item.repair) if claim.status == "refuted" else ()
            return " ".join((f"{item.id}. {item.title}.", *whole))
        return item

    entry, meaning = claim.entry, MEANINGS[claim.status]
    yield styled(wrap(f"{entry.id}: {prose_text(entry.title)}".rstrip(": "), width), "bold")
    if not entry.printed:
        meaning = meaning.replace(" as printed", "")
    fields = {
        "Status": [f"{claim.status}: {meaning}", claim.reason],
        "Where": [entry.where + ("" if entry.printed else " (a repair or an addition)")],
        "Claim": [entry.says],
    }
    for label, items in rows.facts(claim, review).items():
        texts = list(map(text, items))
        if label not in ("Repairs", "Used by"):  # these are complete only if every claim is checked
            is_links = isinstance(items[0], Finding)
            fields[label] = (
                [f"{', '.join(texts)} {rows.PROVENANCE.get(label, '')}"] if is_links else texts
            )
    for label, texts in fields.items():
        for k, line in enumerate(filter(None, texts)):
            lead = ("" if k else label).ljust(_LABEL)
            yield wrap(prose_text(line), width, lead).replace("\xa0", " ")
    shown: set[object] = set()
    for evidence in claim.evidence:
        yield ""
        yield from _evidence(evidence, width, shown)
    erratum = summary.erratum_of(claim, review)
    if claim.status == "refuted" and erratum and erratum.note:
        yield "\n" + styled(f"The repair of {erratum.id}", "bold")
        yield from ("\n" + wrap(prose_text(text), width, "  ") for text in erratum.note)


def _evidence(evidence: Evidence, width: int, shown: set[object]) -> Iterator[str]:
    source = f" ({evidence.proof.source})" if evidence.proof else ""
    yield styled(wrap(f"{evidence.status}: {evidence.summary}{source}", width), evidence.status)
    if evidence.proof:
        yield from _proof(evidence.proof, width, shown)
    if found := evidence.measurement:
        yield wrap(prose_text(f"{found.description} {found.method}"), width, "  ")
        points = [
            (
                f"1/{1 / p.eps:.0f}",
                *map(str, (p.n, p.d, p.samples)),
                f"{p.value:.3g}",
                f"{p.constant:.2f}",
            )
            for p in found.points
        ]
        header = ("eps", "n", "d", "samples", "value", "constant")
        yield textwrap.indent(table(points, header), "  ")
        yield from (wrap(prose_text(text), width, "  ") for text in found.remarks)
    if evidence.bounds:
        worst = [(name, f"{max(r):.3f}", text) for (name, text), r in evidence.tightness().items()]
        yield textwrap.indent(table(worst, ("", "ratio", "lhs <= rhs, where it is tightest")), "  ")


def _proof(proof: Proof, width: int, shown: set[object]) -> Iterator[str]:
    """Lines that an earlier proof of the same claim has `shown` are not repeated."""

    def code(text: str, lead: str = "  ") -> str:
        return wrap(" ".join(text.split()), width, lead, len(lead) + 4)

    if proof.note:
        yield wrap(prose_text(proof.note), width, "  ")
    file = proof.source.partition(":")[0]
    yield from (code(line) for line in proof.declare if (file, line) not in shown)
    again = [name for name, text in proof.given if name and (name, text) in shown]
    if again:
        yield code(f"given {', '.join(again)}, as above")
    for name, text in proof.given:
        if name not in again:
            yield code(f"given {name}: {text}" if name else f"given {text}")
    yield styled(code(f"prove {proof.goal}"), "bold")
    if proof.counterexample:
        yield code(f"counterexample {proof.counterexample}")
    if proof.sides:
        yield wrap(proof.sides.sentence, width, "  ")
    steps = [step for step in proof.steps if (file, step) not in shown]
    if steps:
        more = ", after those above" if len(steps) < len(proof.steps) else ""
        yield styled(f"  degree  step{more}", "dim")
    for step in steps:
        head = f"{step.keyword} {step.label and f'{step.label}:'}"
        text = f"{head} {step.relation} {step.reason and f'by {step.reason}'}"
        yield code(text, f"  {step.shown_degree:>6}  {'  ' * step.indent}")
    shown |= {*proof.given, *((file, line) for line in (*proof.declare, *proof.steps))}
