"""`sosproof paper`: the summary, and the table of every claim."""

from __future__ import annotations

import argparse
import os
import shutil
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from string import ascii_lowercase

from sosproof import paper
from sosproof.cli.paper_claim import explain, wrap
from sosproof.cli.terminal import emit, notice, print_json, progress, save, styled
from sosproof.errors import InputError
from sosproof.paper import Finding, Review, rows, summary
from sosproof.paper.evidence import MEANINGS
from sosproof.paper.typeset import prose_text
from sosproof.runtime.files import write_atomic

SUMMARY = "check the claims of Kothari, Manohar and Zhang's paper on robust Gaussian estimation"
EXAMPLES = """\
sosproof paper
sosproof paper --all
sosproof paper frob-pair-identity
sosproof paper --html paper.html
sosproof paper --from my-claims/

Exit codes: 0 if all checks passed, 1 if a claim failed, 2 for bad input."""

_STATUS, _ID, _WHERE, _EVIDENCE = 10, 22, 16, 16  # columns
_WIDE = 100  # the least width with a column for the evidence
_MOST_LINES = 50
_MOST_NAMED = 5  # of the failures, and of the slips, in the summary


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "ids", nargs="*", metavar="ID", help="claims to check and explain (default: a summary)"
    )
    parser.add_argument("--all", action="store_true", help="list every claim")
    parser.add_argument(
        "--from",
        dest="folder",
        metavar="DIR_OR_NAME",
        help="check another folder of claims, your own or a shipped one",
    )
    parser.add_argument("--html", metavar="FILE", help="also write a self-contained web page")


def run(args: argparse.Namespace) -> int:
    if args.html is not None:
        _require_place(args.html)
    bar = partial(progress, label="checks")
    review = paper.check_paper(args.ids, directory=args.folder, progress=bar)
    width = min(max(shutil.get_terminal_size((80, 0)).columns, 60), 120)
    if args.json:
        print_json(review.to_json())
    elif args.ids:
        emit("\n\n".join("\n".join(explain(claim, review, width)) for claim in review.claims))
    elif args.all:
        emit(_joined(_table(review, width)))
    else:
        emit(_longest_summary(review, width))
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


def _joined(paragraphs: Iterable[Sequence[str]]) -> str:
    return "\n\n".join(filter(None, map("\n".join, paragraphs)))


def _longest_summary(review: Review, width: int) -> str:
    """With as many of the main results as fit on a screen."""
    results = summary.main_results(review)
    while True:
        text = _joined(_summary(review, results, width))
        if text.count("\n") < _MOST_LINES or len(results) <= len(summary.theorems(review)):
            return text
        results.pop()


def _summary(review: Review, results: Sequence[Finding], width: int) -> Iterator[Sequence[str]]:
    yield from _opening(review, width)
    yield [styled("Main results", "bold"), *_results(results, width)]
    yield list(_gap(review, width))
    yield list(_defects(review, width))
    counts = review.counts(printed=True)
    yield [
        *_counts(review, [status for status in MEANINGS if counts[status]], width),
        *_failures(review, _MOST_NAMED, width),
        wrap(f"{review.verdict} Name an id to see its evidence, or list them with --all.", width),
    ]


def _table(review: Review, width: int) -> Iterator[Sequence[str]]:
    yield from _opening(review, width)
    legend = _legend(review.claims)
    if width >= _WIDE:
        legend += (
            " The last column has the SoS degree of a proof, which is 0 if it is about numbers"
            " alone, or the largest measured constant in front of a claimed rate."
        )
    yield [*_counts(review, list(MEANINGS), width), wrap(legend, width)]
    for section, claims in rows.sections(review.claims):
        lines = (line for claim in claims for line in _row(claim, width))
        yield [styled(wrap(section, width), "bold"), *lines]
    yield [
        *_failures(review, len(review.claims), width),
        wrap(f"{review.verdict} Name an id to see its evidence.", width),
    ]


def _opening(review: Review, width: int) -> Iterator[Sequence[str]]:
    guide = review.ledger.guide
    yield [styled(wrap(": ".join(filter(None, (guide.authors, guide.title))), width), "bold")]
    yield [wrap(" ".join(summary.lead(review)), width)]


def _status(claim: Finding) -> str:
    mark = "+" if not claim.entry.printed else "*" if claim.entry.differs else " "
    return f"{styled(claim.status.ljust(_STATUS - 3))} {mark} "


def _legend(claims: Sequence[Finding]) -> str:
    marks = {
        "+ marks a repair or an addition.": any(not c.entry.printed for c in claims),
        "* marks an amended statement.": any(c.entry.printed and c.entry.differs for c in claims),
    }
    return " ".join(text for text, is_used in marks.items() if is_used)


def _fit(text: str, width: int) -> str:
    return (text if len(text) <= width else text[: width - 1].rstrip() + "…").ljust(width)


def _results(claims: Sequence[Finding], width: int) -> Iterator[str]:
    """A row for each, and a footnote for each list of assumptions."""
    lists = dict.fromkeys(claim.assumes for claim in claims if claim.assumes)
    letters = {keys: f" ({letter})" for keys, letter in zip(lists, ascii_lowercase, strict=False)}
    for claim in claims:
        name = ": ".join(filter(None, (claim.entry.where, prose_text(claim.entry.title))))
        letter = letters.get(claim.assumes, "")
        room = max(width - _STATUS - len(claim.id) - 2, len(letter) + 1)
        name = _fit(name, room - len(letter)).rstrip() + letter
        yield _status(claim) + (f"{name.ljust(room)}  " if name else "") + styled(claim.id, "dim")
    for keys, letter in letters.items():
        yield wrap(f"assuming {', '.join(keys)}", width, f"{letter.strip()} ")
    if legend := _legend(claims):
        yield wrap(legend, width)


def _gap(review: Review, width: int) -> Iterator[str]:
    gaps = review.defects()["gap"]
    for claim in gaps[:1]:
        heading = "The one gap" if len(gaps) == 1 else f"The first of {len(gaps)} gaps"
        erratum = summary.erratum_of(claim, review)
        title = erratum.title if erratum else claim.entry.title or claim.id
        yield styled(wrap(f"{heading}: {prose_text(title)}", width), "bold")
        text = f"{erratum.problem} Repair: {erratum.repair}" if erratum else claim.entry.note
        yield wrap(f"{prose_text(text)} See {claim.id}.".strip(), width)


def _defects(review: Review, width: int) -> Iterator[str]:
    text = summary.defects(review)
    if slips := [claim.id for claim in review.defects()["slip"]][:_MOST_NAMED]:
        text += f" For the slips, see {summary.listed(slips)}."
    yield wrap(text, width)


def _counts(review: Review, statuses: Sequence[str], width: int) -> Iterator[str]:
    printed, added = review.counts(True), review.counts(False)
    more = f", and {sum(added.values())} repairs and additions" * any(added.values())
    yield styled(f"{summary.counted(sum(printed.values()), 'claim')} as printed{more}", "bold")
    for status, meaning in MEANINGS.items():
        if status in statuses:
            extra = f" +{added[status]:<3}" if more else ""
            line = _fit(f"{printed[status]:4}{extra}  {meaning}", width - 7).rstrip()
            yield styled(status.ljust(7)) + line


def _failures(review: Review, most: int, width: int) -> Iterator[str]:
    """Those that failed by themselves come before those that rest on them."""
    failed = [claim for claim in review.claims if claim.status == "failed"]
    failed.sort(key=lambda claim: claim.reason.startswith(("rests on", "it assumes")))
    for claim in failed[:most]:
        text = f"{claim.id} failed: {claim.summary}"
        yield wrap(text if len(failed) <= most else _fit(text, width), width, hang=2)


def _row(claim: Finding, width: int) -> Iterator[str]:
    """A title that does not fit goes on below, and so do assumptions and severity."""
    entry, last = claim.entry, ""
    if width >= _WIDE:
        how = "" if claim.status == "refuted" else claim.summary.partition(", assuming")[0]
        last = "  " + _fit(how, _EVIDENCE)
    key, indent = entry.id.ljust(_ID) + "  ", " " * (_STATUS + _ID + 2)
    # The title may use what the place leaves of its column. An addition's title is its place.
    where = "  " + _fit(entry.where, _WHERE).rstrip() if entry.printed and entry.where else ""
    room = max(width - len(indent) - len(last) - len(where), 10)
    title = textwrap.wrap(prose_text(entry.title), room) or [""]
    if len(key) > _ID + 2 and len(key) + len(title[0]) > _ID + 2 + room:
        title.insert(0, "")
    first = (key + title[0]).ljust(_ID + 2 + room) + where + last
    yield (_status(claim) + first).rstrip()
    yield from (indent + line for line in title[1:])
    remarks = (rows.grade(claim), claim.assumes and f"assuming {', '.join(claim.assumes)}")
    yield from (styled(wrap(text, width, " " * (_STATUS + 2)), "dim") for text in remarks if text)
