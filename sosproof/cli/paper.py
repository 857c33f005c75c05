"""`sosproof paper`."""

from __future__ import annotations

import argparse
import os
import shutil
import textwrap
from collections.abc import Iterator
from functools import partial

from sosproof import paper
from sosproof.cli.terminal import emit, notice, print_json, progress, save, styled, table
from sosproof.errors import InputError
from sosproof.paper import Finding, Review, rows, summary
from sosproof.paper.evidence import MEANINGS, Evidence, Proof
from sosproof.paper.ledger import AUTHORS, TITLE, Erratum
from sosproof.paper.typeset import prose_text
from sosproof.runtime.files import write_atomic

SUMMARY = "check the claims of Kothari, Manohar and Zhang's paper on robust Gaussian estimation"
EXAMPLES = """\
sosproof paper
sosproof paper frob-pair-identity
sosproof paper --html paper.html

Exit codes: 0 if all checks passed, 1 if a claim failed, 2 for bad input."""

_STATUS, _ID, _WHERE, _EVIDENCE, _LEAST_TITLE = 7, 22, 16, 16, 24  # columns
_LABEL = 10


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "ids", nargs="*", metavar="ID", help="claims to check and explain (default: list all)"
    )
    parser.add_argument("--html", metavar="FILE", help="also write a self-contained web page")


def run(args: argparse.Namespace) -> int:
    if args.html is not None:
        _require_place(args.html)
    review = paper.check_paper(args.ids, progress=partial(progress, label="checks"))
    width = min(max(shutil.get_terminal_size((100, 0)).columns, 60), 120)
    if args.json:
        print_json(review.to_json())
    elif args.ids:
        emit("\n\n".join("\n".join(_explain(claim, review, width)) for claim in review.claims))
    else:
        emit("\n".join(_overview(review, width)))
    if args.html is not None:
        from sosproof.paper.page import render

        if save(lambda path: write_atomic(path, render(review)), args.html) != args.html:
            return 2
        notice(f"wrote {args.html}")
    return 0 if review else 1


def _require_place(path: str) -> None:
    """A mistyped path should not cost the whole run."""
    if not path or os.path.isdir(path):
        raise InputError(f"--html takes the name of a file, such as paper.html, not '{path}'")
    if not os.path.isdir(folder := os.path.dirname(path) or "."):
        raise InputError(f"cannot write {path}: there is no directory {folder}")


def _fit(text: str, width: int) -> str:
    return (text if len(text) <= width else text[: width - 1].rstrip() + "…").ljust(width)


def _wrap(text: str, width: int, lead: str = "", hang: int | None = None) -> str:
    indent = " " * (len(lead) if hang is None else hang)
    return textwrap.fill(
        text, width, initial_indent=lead, subsequent_indent=indent, break_on_hyphens=False
    )


def _overview(review: Review, width: int) -> Iterator[str]:
    yield styled(_wrap(f"{AUTHORS}: {TITLE}", width), "bold")
    yield from (_wrap(sentence, width) for sentence in summary.lead(review))
    for section, claims in rows.sections(review.claims):
        yield "\n" + styled(section, "bold")
        yield from (_row(claim, width) for claim in claims)
    printed, added = review.counts(True), review.counts(False)
    yield "\n" + styled("Summary", "bold")
    counts = [
        (status, f"{printed[status]:5}", f"{added[status]:5}", _fit(meaning, width - 23))
        for status, meaning in MEANINGS.items()
    ]
    totals = "total", f"{sum(printed.values()):5}", f"{sum(added.values()):5}", ""
    yield table([*counts, totals], ("", "paper", "added", ""))
    yield ""
    failed = [claim for claim in review.claims if claim.status == "failed"]
    yield from (_wrap(f"{claim.id} failed: {claim.summary}", width, hang=2) for claim in failed)
    advice = (
        "A + marks a repair or an addition, and a * a claim that is checked in an amended form. "
        "'sosproof paper ID' explains a claim."
    )
    yield _wrap(f"{review.verdict} {advice}", width)


def _row(claim: Finding, width: int) -> str:
    """The title is left out where it does not fit. An addition has its title for a place."""
    entry, title = claim.entry, prose_text(claim.entry.title)
    room = width - (_STATUS + 3 + 2 + _EVIDENCE)
    if room < _ID + 2 + _WHERE + 2 + _LEAST_TITLE:
        room, title = _ID + 2 + _WHERE, ""
    mark = "+" if not entry.printed else "*" if entry.differs else " "
    cells = (entry.id.ljust(_ID), entry.where.ljust(_WHERE), title)
    if not entry.printed:
        cells = (entry.id.ljust(_ID), title, "")
    refuted = claim.status == "refuted" and entry.errata
    how = f"erratum {entry.errata[0]}" if refuted else claim.summary.partition(", assuming")[0]
    middle = _fit("  ".join(cells).rstrip(), room)
    last = _fit(how, max(width - _STATUS - room - 5, 1))
    row = f"{styled(claim.status.ljust(_STATUS))} {mark} {middle}  {last}".rstrip()
    if claim.assumes:
        row += "\n" + _wrap(", ".join(claim.assumes), width, " " * (_STATUS + 5) + "assuming ")
    return row


def _explain(claim: Finding, review: Review, width: int) -> Iterator[str]:
    def text(item: str | Finding | Erratum) -> str:
        if isinstance(item, Finding):
            repair = review.findings.get(item.entry.repair)
            status = item.status + (f",\xa0repair\xa0{repair.status}" if repair else "")
            return f"{item.id}\xa0({status})"
        if isinstance(item, Erratum):
            whole = f" {item.problem} {item.repair}" if claim.status == "refuted" else ""
            return f"{item.id}. {item.title}.{whole}"
        return item

    entry, meaning = claim.entry, MEANINGS[claim.status]
    yield styled(_wrap(f"{entry.id}: {prose_text(entry.title)}", width), "bold")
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
            fields[label] = [", ".join(texts)] if isinstance(items[0], Finding) else texts
    for label, texts in fields.items():
        for k, line in enumerate(filter(None, texts)):
            lead = ("" if k else label).ljust(_LABEL)
            yield _wrap(prose_text(line), width, lead).replace("\xa0", " ")
    shown: set[object] = set()
    for evidence in claim.evidence:
        yield ""
        yield from _evidence(evidence, width, shown)


def _evidence(evidence: Evidence, width: int, shown: set[object]) -> Iterator[str]:
    source = f" ({evidence.proof.source})" if evidence.proof else ""
    yield styled(_wrap(f"{evidence.status}: {evidence.summary}{source}", width), evidence.status)
    if evidence.proof:
        yield from _proof(evidence.proof, width, shown)
    if found := evidence.measurement:
        yield _wrap(prose_text(f"{found.description} {found.method}"), width, "  ")
        points = [
            (f"1/{1 / p.eps:.0f}", str(p.n), str(p.samples), f"{p.value:.3g}", f"{p.constant:.2f}")
            for p in dict.fromkeys(found.against_eps + found.against_n)
        ]
        yield textwrap.indent(table(points, ("eps", "n", "samples", "value", "constant")), "  ")
    if evidence.bounds:
        worst = [(name, f"{max(r):.3f}", text) for (name, text), r in evidence.tightness().items()]
        yield textwrap.indent(table(worst, ("", "ratio", "lhs <= rhs, where it is tightest")), "  ")


def _proof(proof: Proof, width: int, shown: set[object]) -> Iterator[str]:
    """Lines that an earlier proof of the same claim has `shown` are not repeated."""

    def code(text: str, lead: str = "  ") -> str:
        return _wrap(" ".join(text.split()), width, lead, len(lead) + 4)

    if proof.note:
        yield _wrap(prose_text(proof.note), width, "  ")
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
    steps = [step for step in proof.steps if (file, step) not in shown]
    if steps:
        more = ", after those above" if len(steps) < len(proof.steps) else ""
        yield styled(f"  degree  step{more}", "dim")
    for step in steps:
        head = f"{step.keyword} {step.label and f'{step.label}:'}"
        text = f"{head} {step.relation} {step.reason and f'by {step.reason}'}"
        yield code(text, f"  {step.shown_degree:>6}  {'  ' * step.indent}")
    shown |= {*proof.given, *((file, line) for line in (*proof.declare, *proof.steps))}
