"""A review as one web page that needs no network. The layout is in `templates/`."""

from __future__ import annotations

import math
import re
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from sosproof import __version__
from sosproof.errors import InputError
from sosproof.paper import rows, summary
from sosproof.paper.evidence import MEANINGS, Measurement
from sosproof.paper.review import Finding, Review
from sosproof.paper.typeset import mathml, prose_html
from sosproof.render.latex import latex

_LEADING_SIGN = re.compile(r"\s*(?:[<>=!]=|<<|>>|[<>] )")


def render(review: Review) -> str:
    """The page for the claims that were asked for, and all that they rest on."""
    findings = list(review.findings.values())
    evidence = [(item, claim) for claim in findings for item in claim.evidence]
    solved = sorted((pair for pair in evidence if pair[0].bounds), key=lambda p: -len(p[0].bounds))
    measured: dict[Measurement, list[Finding]] = {}
    for item, claim in evidence:
        if item.measurement:
            measured.setdefault(item.measurement, []).append(claim)
    templates = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(
        prose=lambda text: Markup(prose_html(text, review.findings)),
        typeset=lambda text: Markup(prose_html(text)),  # with no links, as within a link
        formula=_formula,
        log=math.log,
    )
    templates.globals.update(
        review=review, rows=rows, summary=summary, meanings=MEANINGS, version=__version__
    )
    return templates.get_template("page.html").render(
        findings=findings, legend=_legend() if solved else {}, solved=solved, measured=measured
    )


def _legend() -> dict[str, str]:
    from sosproof.robust.lemma.bounds import LEGEND  # loads NumPy, which exact claims do not need

    return LEGEND


@cache
def _formula(text: str) -> Markup:
    """Text in the language, typeset. A later link of a chain starts with its sign."""
    lead = "0 " if _LEADING_SIGN.match(text) else ""
    try:
        return Markup(mathml(latex(lead + text).removeprefix(lead)))
    except InputError:
        return Markup("<code>{}</code>").format(text)
