"""Claims and proofs as `align*` blocks for a paper."""

from __future__ import annotations

from collections.abc import Sequence

from sosproof.checking import check
from sosproof.claims import Claim
from sosproof.kernel import steps
from sosproof.render.derivation import aligned
from sosproof.render.escaping import literal
from sosproof.tactics import postorder

_ROOM = 69  # digits to a line of the article class
_MOST_LINES = 200  # TeX holds a whole block in memory
_HEADER = "% Written by sosproof. Needs \\usepackage{amsmath}.\n"
_KEY = (
    "In a reason, the name of a relation stands for its larger side minus the smaller,\n"
    "or left minus right for an equality.\n\n"
)


def latex_blocks(claims: Sequence[Claim]) -> str:
    theorems = [t for claim in claims if claim.certificate for t in claim.certificate.theorems]
    cites = any(isinstance(t.step, steps.Hypothesis | steps.Assume) for t in postorder(theorems))
    return (
        _HEADER
        + "\n".join(_block(part) for c in claims for part in _as_written(c))
        + (_KEY if cites else "")
    )


def _as_written(claim: Claim) -> Sequence[Claim]:
    """With the lemmas that a certificate's text cites, if that text proves the same statements."""
    if claim.certificate is None or not claim.certificate.text:
        return [claim]
    report = check(claim.certificate.text)
    proved = tuple(statement for c in report.claims for statement in c.problem.statements)
    is_same = (report.verdict, report.degree) == (claim.status, claim.certificate.degree)
    return report.claims if is_same and proved == claim.problem.statements else [claim]


def _block(claim: Claim) -> str:
    lines = aligned(claim.derivation(), _ROOM)
    name = f" ${literal(claim.name)}$" if claim.label else ""
    parts = [
        rf"\noindent\textbf{{Claim}}{name} ({claim.summary}).",
        r"\begingroup\allowdisplaybreaks",
    ]
    for start in range(0, len(lines), _MOST_LINES):
        body = " \\\\\n  ".join(lines[start : start + _MOST_LINES])
        parts += [r"\begin{align*}", f"  {body}", r"\end{align*}"]
    return "\n".join([*parts, r"\endgroup", ""])
