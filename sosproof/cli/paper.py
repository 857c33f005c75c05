"""`sosproof paper`."""

from __future__ import annotations

import argparse
import shutil
import textwrap
from collections.abc import Iterator
from itertools import groupby
from typing import TYPE_CHECKING

from sosproof.cli.terminal import emit, notice, print_json, progress, styled, table

if TYPE_CHECKING:
    from sosproof.paper import Finding, Review
    from sosproof.paper.evidence import Evidence, Measurement, Proof

SUMMARY = "check the claims of Kothari, Manohar and Zhang's paper on robust Gaussian estimation"
EXAMPLES = """\
sosproof paper
sosproof paper frob-pair-identity
sosproof paper --html paper.html

Exit codes: 0 if every claim came out as recorded, 1 if one failed, 2 for bad input."""

_STATUS, _ID, _WHERE, _EVIDENCE, _LEAST_TITLE = 7, 22, 16, 17, 24  # columns
_LABEL = 10


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "ids", nargs="*", metavar="ID", help="claims to check and explain (default: list all)"
    )
    parser.add_argument("--html", metavar="FILE", help="also write a self-contained web page")


def run(args: argparse.Namespace) -> int:
    from sosproof.paper import check_paper

    review = check_paper(args.ids, progress=lambda done, total: progress(done, total, "checks"))
    width = min(max(shutil.get_terminal_size((100, 0)).columns, 60), 120)
    if args.html is not None:
        from sosproof.files import write_atomic
        from sosproof.paper.page import render

        write_atomic(args.html, render(review))
    if args.json:
        print_json(review.to_json())
    elif args.ids:
        emit("\n\n".join("\n".join(_explain(claim, review, width)) for claim in review.claims))
    else:
        emit("\n".join(_overview(review, width)))
    if args.html is not None:
        notice(f"wrote {args.html}")
    return 0 if review else 1


def _fit(text: str, width: int) -> str:
    return (
        text.ljust(width)
        if len(text) <= width
        else text[: width - 1].rstrip().ljust(width - 2) + "…"
    )


def _wrap(text: str, width: int, lead: str = "", hang: int | None = None) -> str:
    indent = " " * (len(lead) if hang is None else hang)
    return textwrap.fill(
        text, width, initial_indent=lead, subsequent_indent=indent, break_on_hyphens=False
    )


def _overview(review: Review, width: int) -> Iterator[str]:
    from sosproof.paper.evidence import MEANINGS
    from sosproof.paper.ledger import AUTHORS, TITLE

    yield styled(_wrap(f"{AUTHORS}: {TITLE}", width), "bold")
    for section, claims in groupby(review.claims, lambda claim: claim.entry.section):
        yield "\n" + styled(section, "bold")
        yield from (_row(claim, width) for claim in claims)
    printed, added = review.counts(True), review.counts(False)
    yield "\n" + styled("Summary", "bold")
    rows = [
        (status, f"{printed[status]:5}", f"{added[status]:5}", _fit(meaning, width - 23))
        for status, meaning in MEANINGS.items()
    ]
    totals = "total", f"{sum(printed.values()):5}", f"{sum(added.values()):5}", ""
    yield table([*rows, totals], ("", "paper", "added", ""))
    yield ""
    failed = [claim for claim in review.claims if claim.status == "failed"]
    yield from (_wrap(f"{claim.id} failed: {claim.summary}", width, hang=2) for claim in failed)
    verdict = f"Claims that failed: {len(failed)}." if failed else "All came out as recorded."
    advice = "A + marks a repair or an addition. 'sosproof paper ID' explains a claim."
    yield _wrap(f"{verdict} {advice}", width)


def _row(claim: Finding, width: int) -> str:
    """The title is left out where it does not fit, and the place where a long id needs the room."""
    from sosproof.paper.typeset import prose_text

    entry = claim.entry
    name = entry.id if entry.printed else f"+ {entry.id}"
    place = f"{name:{_ID}}  {entry.where}" if len(name) <= _ID + 1 else name
    cells = [_fit(place, _ID + 2 + _WHERE)]
    room = width - (_STATUS + 2 + len(cells[0]) + 2)
    if (title := room - _EVIDENCE - 2) >= _LEAST_TITLE:
        cells.append(_fit(prose_text(entry.title), title).ljust(title))
        room = _EVIDENCE
    refuted = claim.status == "refuted" and entry.errata
    cells.append(_fit(f"erratum {entry.errata[0]}" if refuted else claim.summary, room).rstrip())
    return "  ".join([styled(claim.status.ljust(_STATUS)), *cells])


def _explain(claim: Finding, review: Review, width: int) -> Iterator[str]:
    from sosproof.paper.evidence import MEANINGS
    from sosproof.paper.typeset import prose_text

    def field(label: str, text: str) -> str:
        return _wrap(prose_text(text), width, label.ljust(_LABEL))

    def named(keys: tuple[str, ...]) -> str:
        found = (review.findings.get(key) for key in keys)
        return ", ".join(f"{other.id}\xa0({other.status})" for other in found if other)

    entry = claim.entry
    yield styled(_wrap(f"{entry.id}: {prose_text(entry.title)}", width), "bold")
    because = f" ({claim.reason})" if claim.reason else ""
    fields = [
        ("Status", f"{claim.status}: {MEANINGS[claim.status]}{because}"),
        ("Where", entry.where + ("" if entry.printed else " (not in the paper as printed)")),
        ("Claim", entry.says),
        ("Notation", "; ".join(review.ledger.explain_symbols(entry))),
        ("Note", entry.note),
        ("Repair", named((entry.repair,))),
        ("Rests on", named(entry.rests_on)),
    ]
    for key in entry.errata:
        if erratum := review.ledger.errata.get(key):
            whole = f" {erratum.problem} {erratum.repair}" if claim.status == "refuted" else ""
            fields.append(("Erratum", f"{key}. {erratum.title}.{whole}"))
    yield from (field(label, text).replace("\xa0", " ") for label, text in fields if text)
    shown: set[object] = set()
    for evidence in claim.evidence:
        yield ""
        yield from _evidence(evidence, width, shown)


def _evidence(evidence: Evidence, width: int, shown: set[object]) -> Iterator[str]:
    source = f" ({evidence.proof.source})" if evidence.proof else ""
    yield styled(_wrap(f"{evidence.status}: {evidence.summary}{source}", width), evidence.status)
    if evidence.proof:
        yield from _proof(evidence.proof, width, shown)
    if evidence.measurement:
        yield from _measurement(evidence.measurement, width)
    if evidence.bounds:
        rows = [(name, f"{max(ratios):.3f}") for name, ratios in evidence.tightness().items()]
        yield textwrap.indent(table(rows, ("inequality", "largest lhs/rhs")), "  ")


def _proof(proof: Proof, width: int, shown: set[object]) -> Iterator[str]:
    """Lines that an earlier proof of the same claim has `shown` are not repeated."""
    from sosproof.paper.typeset import prose_text

    def code(text: str, lead: str = "  ") -> str:
        return _wrap(" ".join(text.split()), width, lead, len(lead) + 4)

    if proof.note:
        yield _wrap(prose_text(proof.note), width, "  ")
    given = (f"given {name + ': ' if name else ''}{text}" for name, text in proof.given)
    setting = (*proof.declare, *given)
    if setting in shown:
        yield "  (in the setting above)"
    else:
        yield from map(code, setting)
    yield styled(code(f"prove {proof.goal}"), "bold")
    if proof.counterexample:
        yield code(f"counterexample {proof.counterexample}")
    steps = [step for step in proof.steps if (proof.source.split(":")[0], step) not in shown]
    if steps:
        yield styled(
            "  degree  step" + ", after those above" * (len(steps) < len(proof.steps)), "dim"
        )
    for step in steps:
        degree = "real" if step.degree is None else step.degree
        head = f"{step.keyword} {step.label + ':' if step.label else ''}"
        reason = f"by {step.reason}" if step.reason else ""
        indent = "  " * (step.depth + (not step.keyword))
        yield code(f"{head} {step.relation} {reason}", f"  {degree:>6}  {indent}")
    shown |= {setting, *((proof.source.split(":")[0], step) for step in steps)}


def _measurement(found: Measurement, width: int) -> Iterator[str]:
    from sosproof.paper.typeset import prose_text

    yield _wrap(prose_text(found.description), width, "  ")
    rows = [
        (f"1/{1 / p.eps:.0f}", str(p.n), str(p.samples), f"{p.value:.3g}", f"{p.constant:.2f}")
        for p in dict.fromkeys(found.against_eps + found.against_n)
    ]
    yield textwrap.indent(table(rows, ("eps", "n", "samples", "value", "constant")), "  ")
