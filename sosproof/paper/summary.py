"""What a review says of the main theorems. Every sentence is computed from the statuses found."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

from sosproof.paper.evidence import MEANINGS
from sosproof.paper.review import Finding, Review


def theorems(review: Review) -> dict[str, Finding]:
    """By name, the claim that speaks for each main theorem: the first of its ids that exists."""
    ledger = review.ledger
    first = {
        name: next((key for key in keys if key in ledger.entries), "")
        for name, keys in ledger.theorems.items()
    }
    return {name: review.findings[key] for name, key in first.items() if key in review.findings}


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
    proves = f"The kernel proves {it} for all sizes"
    if any(claim.entry.differs for claim in claims):
        proves += " (* marks an amended statement)"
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


def listed(words: Sequence[str]) -> str:
    """`a, b and c`."""
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))
