"""The opening of a report. Its sentences are computed from the statuses that the run found."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

from sosproof.paper.evidence import MEANINGS, SEVERITIES
from sosproof.paper.ledger import Erratum
from sosproof.paper.review import Finding, Review

_MOST_RESULTS = 12


def theorems(review: Review) -> dict[str, Finding]:
    """By name, the claim that speaks for each main theorem: the first of its ids that exists."""
    ledger = review.ledger
    first = {
        name: next((key for key in keys if key in ledger.entries), "")
        for name, keys in ledger.guide.theorems.items()
    }
    return {name: review.findings[key] for name, key in first.items() if key in review.findings}


def main_results(review: Review) -> list[Finding]:
    """The theorems and the guide's main claims, or with no guide the first claims."""
    known = review.findings
    chosen = [
        *theorems(review).values(),
        *(known[k] for k in review.ledger.guide.main if k in known),
    ]
    return list({claim.id: claim for claim in chosen or review.claims}.values())[:_MOST_RESULTS]


def erratum_of(claim: Finding, review: Review) -> Erratum | None:
    errata = review.ledger.guide.errata
    return next((errata[key] for key in claim.entry.errata if key in errata), None)


def defects(review: Review) -> str:
    """How many defects the refuted claims come to, and what the grades mean."""
    found = {grade: len(claims) for grade, claims in review.defects().items() if claims}
    if not found:
        return ""
    refuted = sum(claim.status == "refuted" for claim in review.findings.values())
    counts = listed([counted(count, grade or "ungraded defect") for grade, count in found.items()])
    meanings = listed([f"a {grade} {SEVERITIES[grade]}" for grade in found if grade])
    verb = "comes" if refuted == 1 else "come"
    text = f"The {counted(refuted, 'refuted claim')} {verb} to {counts}, each with a repair."
    return f"{text} {meanings.capitalize()}." if meanings else text


def lead(review: Review) -> list[str]:
    """Whether the theorems stand: a sentence or two for each status that they have."""
    found = theorems(review)
    groups = ({n: c for n, c in found.items() if c.status == status} for status in MEANINGS)
    return [_standing(group, review) for group in groups if group]


def _standing(group: dict[str, Finding], review: Review) -> str:
    names, claims = listed(list(group)), list(group.values())
    status, one = claims[0].status, len(claims) == 1
    verb, it = ("is", "it") if one else ("are", "them")
    if status == "failed":
        return f"{names} {verb} not confirmed: {claims[0].id} failed its check."
    if status == "refuted":
        return f"{names} {verb} false as printed, by an exact counterexample."
    if status != "proved":
        return f"{names} {verb} not proved end to end here, but only {status}."
    assumed = list(dict.fromkeys(key for claim in claims for key in claim.assumes))
    stands = f"{names} stand{'s' * one}"
    proves = f"The kernel proves {it} for all n and d"
    if any(claim.entry.differs for claim in claims):
        proves += ", in an amended form"
    if not assumed:
        return f"{stands}. {proves}."
    return (
        f"{stands}, given {listed(_places(assumed, review))}. {proves}, {_from(assumed, review)}."
    )


def _places(keys: Iterable[str], review: Review) -> list[str]:
    return list(dict.fromkeys(review.findings[key].entry.where or key for key in keys))


def _from(keys: Sequence[str], review: Review) -> str:
    counts = Counter(review.findings[key].status for key in keys)
    if len(keys) == 1:
        return f"from that assumption, which is {next(iter(counts))}"
    if len(counts) == 1:
        return f"from those assumptions, which are {next(iter(counts))}"
    parts = [f"{count} {status}" for status, count in counts.items()]
    return f"from those assumptions ({', '.join(parts)})"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def listed(words: Sequence[str]) -> str:
    """`a, b and c`."""
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))
