"""The rows that explain a claim. The terminal and the web page both lay out these."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

from sosproof.paper.evidence import Proof
from sosproof.paper.ledger import Erratum
from sosproof.paper.review import Finding, Review


class StepRow(NamedTuple):
    degree: str
    indent: int
    keyword: str  # empty for a later link of a chain
    label: str
    relation: str
    reason: str


def sections(claims: Iterable[Finding]) -> list[tuple[str, list[Finding]]]:
    return [(name, list(part)) for name, part in groupby(claims, lambda claim: claim.entry.section)]


def facts(claim: Finding, review: Review) -> dict[str, Sequence[str | Finding | Erratum]]:
    """By label: prose with LaTeX between dollar signs, or references. Empty rows are left out."""
    entry, known, errata = claim.entry, review.findings, review.ledger.errata
    rows: dict[str, Sequence[str | Finding | Erratum]] = {
        "Differs": [entry.differs],
        "Notation": review.ledger.explain_symbols(entry),
        "Note": [entry.note],
        "Repair": [other for other in known.values() if other.id == entry.repair],
        "Repairs": [other for other in known.values() if other.entry.repair == claim.id],
        "Rests on": [known[key] for key in entry.rests_on if key in known],
        "Used by": [other for other in known.values() if claim.id in other.entry.rests_on],
        "Errata": [errata[key] for key in entry.errata if key in errata],
    }
    return {label: items for label, items in rows.items() if any(items)}


def steps(proof: Proof) -> list[StepRow]:
    rows = []
    for step in proof.steps:
        degree = "real" if step.degree is None else str(step.degree)
        indent, reason = step.depth + (not step.keyword), " ".join(step.reason.split())
        rows.append(StepRow(degree, indent, step.keyword, step.label, step.relation, reason))
    return rows
