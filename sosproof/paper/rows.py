"""The rows that the terminal and the web page both show. Those of a proof are its `ProofLine`s."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import groupby

from sosproof.paper.evidence import SEVERITIES
from sosproof.paper.ledger import Erratum
from sosproof.paper.review import Finding, Review

PROVENANCE = {
    "Cites": "[checked by the kernel]",
    "Rests on": "[typed, not checked]",
    "Assumes": "[typed, not checked]",
}


def sections(claims: Iterable[Finding]) -> list[tuple[str, list[Finding]]]:
    return [(name, list(part)) for name, part in groupby(claims, lambda claim: claim.entry.section)]


def grade(claim: Finding) -> str:
    """How much a refuted claim matters."""
    if claim.status == "refuted" and claim.entry.repeats:
        return f"the same {claim.severity or 'defect'} as {claim.entry.repeats}"
    return f"a {claim.severity}" if claim.severity else ""


def facts(claim: Finding, review: Review) -> dict[str, Sequence[str | Finding | Erratum]]:
    """By label: prose with LaTeX between dollar signs, or references. Empty rows are left out."""
    entry, known, errata = claim.entry, review.findings, review.ledger.guide.errata

    def used(other: Finding) -> tuple[str, ...]:
        return (*other.entry.rests_on, *other.entry.assumes)

    rows: dict[str, Sequence[str | Finding | Erratum]] = {
        "Severity": [f"{grade(claim)}, which {SEVERITIES[claim.severity]}"]
        if claim.severity
        else [],
        "Assumes": [known[key] for key in claim.assumes if key in known],
        "Differs": [entry.differs],
        "Notation": review.ledger.explain_symbols(entry.says, entry.section),
        "Note": [entry.note],
        "Repair": [other for other in known.values() if other.id == entry.repair],
        "Repairs": [other for other in known.values() if other.entry.repair == claim.id],
        "Cites": [known[key] for key in entry.cites if key in known],
        "Rests on": [known[k] for k in entry.rests_on if k in known and k not in entry.cites],
        "Used by": [other for other in known.values() if claim.id in used(other)],
        "Errata": [errata[key] for key in entry.errata if key in errata],
    }
    return {label: items for label, items in rows.items() if any(items)}
