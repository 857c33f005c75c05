"""A review as one web page that needs no network: MathML, SVG, and a little script to filter."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from functools import cache
from html import escape
from itertools import groupby
from pathlib import Path

from sosproof import __version__
from sosproof.errors import InputError
from sosproof.paper import plots
from sosproof.paper.evidence import MEANINGS, Evidence, Measurement, Proof
from sosproof.paper.ledger import AUTHORS, TITLE
from sosproof.paper.review import Finding, Review
from sosproof.paper.typeset import mathml, prose_html
from sosproof.render.latex import SIGNS, latex
from sosproof.render.lines import ProofLine
from sosproof.runtime.files import read_text

_LEADING_SIGN = re.compile(r"\s*([<>=!]=|[<>])?(.*)", re.DOTALL)
_READING = (
    "<p>Open a claim for its evidence. A step of degree 0 is about numbers alone, such as the "
    "data and the values of the pseudo-expectation. A * marks a claim that is checked in an "
    "amended form, and the claim says how.</p><p>The kernel vouches for each formal statement. "
    "That it says what the paper says is for you to judge: the wording of the claims and their "
    "formal statements were written by a language model.</p>"
)


def render(review: Review) -> str:
    """The page for the claims that were asked for, and all that they rest on."""
    findings = list(review.findings.values())
    sections = [(name, list(part)) for name, part in groupby(findings, lambda f: f.entry.section)]
    claims = (
        _tag("section", _tag("h3", escape(name)), *(_claim(f, review) for f in part), kind="part")
        for name, part in sections
    )
    empty = '<p id="nothing" hidden>No claim matches. Choose “all”, or clear the search.</p>'
    parts = {
        "claims": ("Claims", _READING + _filters(findings) + "".join(claims) + empty),
        "errata": ("Errata", "".join(_errata(review))),
        "tightness": ("How tight the lemma is", _tightness(findings)),
        "constants": ("Measured constants", _constants(findings)),
        "notation": ("Notation", _notation(review)),
    }
    parts = {key: part for key, part in parts.items() if part[1]}
    links = (f'<a href="#{key}">{title}</a>' for key, (title, _) in parts.items())
    body = "".join(
        f'<section id="{key}"><h2>{title}</h2>{content}</section>\n'
        for key, (title, content) in parts.items()
    )
    style, script = (read_text(Path(__file__).with_suffix(end)) for end in (".css", ".js"))
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Checked by machine: {TITLE}</title>
<link rel="icon" href="data:,">
<style>{style}</style></head>
<body><header><p class="kicker">sosproof {__version__} · a paper, checked by machine</p>
<h1>{TITLE}</h1><p class="authors">{AUTHORS}</p>
{_overview(review, sections)}<nav>{"".join(links)}</nav></header>
<main>{body}</main>
<script>{script}</script></body></html>
"""


def _tag(name: str, *content: str, kind: str = "") -> str:
    attribute = f' class="{kind}"' if kind else ""
    return f"<{name}{attribute}>{''.join(content)}</{name}>"


def _link(finding: Finding) -> str:
    key = escape(finding.id)
    return f'<a class="ref {finding.status}" href="#{key}" title="{finding.status}">{key}</a>'


def _links(findings: Iterable[Finding]) -> str:
    return " ".join(map(_link, findings))


def _overview(review: Review, sections: list[tuple[str, list[Finding]]]) -> str:
    """A count for each status, and a map with one square for each claim."""
    findings = review.findings.values()
    printed = [finding.status for finding in findings if finding.entry.printed]
    counts = (
        _tag("li", _tag("b", str(printed.count(s))), _tag("strong", s), _tag("span", text), kind=s)
        for s, text in MEANINGS.items()
    )

    def square(finding: Finding) -> str:
        kind = finding.status + ("" if finding.entry.printed else " added")
        hint = escape(f"{finding.id}: {finding.status}")
        return f'<a class="{kind}" href="#{escape(finding.id)}" title="{hint}" tabindex="-1"></a>'

    rows = (
        _tag("dt", escape(name.partition(":")[0])) + _tag("dd", *map(square, part))
        for name, part in sections
    )
    sizes = (
        f"{len(printed)} claims of the paper, and {len(findings) - len(printed)} repairs and "
        "additions (the rings)."
    )
    lists = _tag("ul", *counts, kind="counts") + _tag("dl", *rows, kind="map")
    return _tag("p", f"{sizes} {review.verdict}") + _tag("div", lists, kind="overview")


def _filters(findings: list[Finding]) -> str:
    statuses = [finding.status for finding in findings]
    counts = {"all": len(statuses)} | {s: statuses.count(s) for s in MEANINGS if s in statuses}
    buttons = (
        f'<button class="{name}" value="{name}" aria-pressed="{str(name == "all").lower()}">'
        f"{name} <span>{count}</span></button>"
        for name, count in counts.items()
    )
    search = '<input type="search" placeholder="id, title or place" aria-label="Search the claims">'
    return _tag("div", *buttons, search, kind="filters")


def _claim(finding: Finding, review: Review) -> str:
    entry, known = finding.entry, review.findings
    head = _tag(
        "span",
        _tag("span", finding.status, "*" * bool(entry.differs), kind="status"),
        _tag("strong", prose_html(entry.title)),
        _tag("span", _tag("code", escape(entry.id)), " ", escape(entry.where), kind="place"),
        kind="head",
    )
    goals = (_formula(evidence.proof.goal) for evidence in finding.evidence if evidence.proof)
    says = _tag("span", prose_html(entry.says) or ";&ensp;".join(goals), kind="says")
    users = (f for f in known.values() if finding.id in f.entry.rests_on)
    errata = (review.ledger.errata[key] for key in entry.errata if key in review.ledger.errata)
    facts = {
        "Status": escape(finding.reason),
        "Differs": prose_html(entry.differs),
        "Note": prose_html(entry.note),
        "Notation": "; ".join(map(prose_html, review.ledger.explain_symbols(entry))),
        "Repair": _links(f for f in known.values() if f.id == entry.repair),
        "Repairs": _links(f for f in known.values() if f.entry.repair == finding.id),
        "Rests on": _links(known[key] for key in entry.rests_on if key in known),
        "Used by": _links(users),
        "Errata": "; ".join(f'<a href="#{e.id}">{e.id}. {escape(e.title)}</a>' for e in errata),
    }
    rows = (_tag("dt", name) + _tag("dd", text) for name, text in facts.items() if text)
    body = _tag("dl", *rows, kind="facts") + "".join(map(_evidence, finding.evidence))
    kind = f"claim {finding.status}" + ("" if entry.printed else " added")
    return (
        f'<details class="{kind}" id="{escape(entry.id)}" data-status="{finding.status}">'
        f"{_tag('summary', head, says)}{_tag('div', body, kind='body')}</details>\n"
    )


def _evidence(evidence: Evidence) -> str:
    source = _tag("code", escape(evidence.proof.source)) if evidence.proof else ""
    parts = [_tag("h4", _tag("b", evidence.status), ": ", escape(evidence.summary), " ", source)]
    if evidence.proof:
        parts += _proof(evidence.proof)
    if evidence.measurement:
        parts += _tag("p", prose_html(evidence.measurement.method)), _figure(evidence.measurement)
    if evidence.bounds:
        parts.append(_ratios(evidence))
    return _tag("div", *parts, kind=f"evidence {evidence.status}")


@cache
def _formula(text: str) -> str:
    """Text in the language, typeset. A later link of a chain starts with its sign."""
    sign, rest = _LEADING_SIGN.findall(text)[0]
    try:
        return mathml(f"{SIGNS.get(sign, '')} {latex(rest)}")
    except InputError:
        return _tag("code", escape(text))


def _proof(proof: Proof) -> Iterator[str]:
    if proof.note:
        yield _tag("p", prose_html(proof.note))
    lets = [line.removeprefix("let ") for line in proof.declare if line.startswith("let ")]
    others = (line for line in proof.declare if not line.startswith("let "))
    given = (_formula(text) + _label(name) for name, text in proof.given)
    setting = {
        "for": _tag("code", escape("; ".join(others))),
        "let": " ".join(_tag("span", _formula(text)) for text in lets),
        "given": " ".join(_tag("span", item) for item in given),
        "claim": _formula(proof.goal),
        "false at": proof.counterexample and _tag("code", escape(proof.counterexample)),
    }
    rows = (_tag("dt", name) + _tag("dd", text) for name, text in setting.items() if text)
    yield _tag("dl", *rows, kind="facts setting")
    if proof.steps:
        head = "<tr><th>degree</th><th>step</th></tr>"
        yield _tag("table", head, *map(_step, proof.steps), kind="steps")


def _label(name: str) -> str:
    return _tag("small", escape(name)) if name else ""


def _step(step: ProofLine) -> str:
    reason = _tag("code", "by ", escape(" ".join(step.reason.split()))) if step.reason else ""
    keyword = "" if step.keyword in ("have", "prove", "") else _tag("em", step.keyword, " ")
    relation = _formula(step.relation) if step.relation else ""
    degree = _tag("td", "real" if step.degree is None else str(step.degree))
    indent = step.depth + (not step.keyword)
    cell = f'<td style="--depth:{indent}">{keyword}{relation}{_label(step.label)}{reason}</td>'
    return _tag("tr", degree, cell, kind="" if step.keyword else "link")


def _figure(found: Measurement, links: str = "", kind: str = "") -> str:
    caption = _tag("figcaption", prose_html(found.description), " ", links)
    return _tag("figure", plots.constants(found), caption, kind=kind)


def _ratios(evidence: Evidence, lead: str = "") -> str:
    """One row for each inequality, with a dot at lhs/rhs for each solved instance."""
    rows = (
        _tag("b", escape(name)) + _tag("code", escape(statement)) + plots.strip(ratios)
        for (name, statement), ratios in evidence.tightness().items()
    )
    scale = _tag("p", *(_tag("span", text) for text in ("0", "left / right", "1")), kind="scale")
    instances = "; ".join(dict.fromkeys(bound.instance for bound in evidence.bounds))
    caption = _tag("figcaption", lead, " Solved at ", escape(instances), ".")
    return _tag("figure", caption, _tag("div", *rows, scale, kind="ratios"), kind="checked wide")


def _errata(review: Review) -> Iterator[str]:
    for erratum, findings in review.errata():
        yield (
            f'<article id="{erratum.id}"><h3><span>{erratum.id}</span> {escape(erratum.title)}</h3>'
            f"<p>{prose_html(erratum.problem)}</p><p><b>Repair.</b> {prose_html(erratum.repair)}"
            f"</p><p>{_links(findings)}</p></article>"
        )


def _tightness(findings: list[Finding]) -> str:
    solved = [(evidence, _link(f)) for f in findings for evidence in f.evidence if evidence.bounds]
    figures = [_ratios(*pair) for pair in sorted(solved, key=lambda pair: -len(pair[0].bounds))]
    words = (
        "<p>A solver looks for the pseudo-expectation with the largest error, and both sides of "
        "each inequality are evaluated on it, numerically. Each dot is one instance, and at the "
        "dashed line the two sides are equal.</p>"
    )
    return words + _tag("div", *figures, kind="gallery") if figures else ""


def _constants(findings: list[Finding]) -> str:
    users: dict[Measurement, list[Finding]] = {}
    for finding in findings:
        for evidence in finding.evidence:
            if evidence.measurement:
                users.setdefault(evidence.measurement, []).append(finding)
    figures = [_figure(found, _links(part), part[0].status) for found, part in users.items()]
    words = (
        "<p>Each quantity is measured on seeded Gaussian samples in the plane, and divided by the "
        "rate that is claimed for it. That constant must stay below the dashed line, and must not "
        "grow like a power of 1/ε. For a refuted claim it does grow. These sizes cannot tell "
        "a logarithm from a small power of 1/ε, and say nothing of higher dimensions.</p>"
    )
    return words + _tag("div", *figures, kind="gallery") if figures else ""


def _notation(review: Review) -> str:
    return _tag("ul", *(_tag("li", prose_html(item.means)) for item in review.ledger.notation))
