"""Hypotheses that cannot hold at the exported sizes, which would make a theorem say nothing."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from sosproof.algebra import Poly
from sosproof.claims import Claim
from sosproof.kernel import Relation, Statement

MOST_TERMS = 500  # of the hypotheses at these sizes; a short search cannot settle more
_WORK, _SECONDS = 1_000_000, 10  # for all the claims of a file


class Hypotheses(NamedTuple):
    claim: Claim
    size: Callable[[str], int]
    given: Sequence[Relation]  # in scalars


def notices(assistant: str, theorems: Sequence[Hypotheses]) -> Iterator[str]:
    """Each notice rests on an exact proof. The search is short, so silence shows nothing."""
    short = [t for t in theorems if 0 < sum(1 + len(h.poly.terms) for h in t.given) <= MOST_TERMS]
    if not short:
        return
    from sosproof.search.answers import are_contradictory
    from sosproof.search.scheduler import Budget

    budget = Budget(_WORK, time.monotonic() + _SECONDS)
    known: dict[tuple[Relation, ...], bool] = {}
    for claim, size, hypotheses in short:
        given = tuple(dict.fromkeys(hypotheses))
        if given not in known and not budget.is_over():
            known[given] = are_contradictory(Statement(given, Relation(Poly(), ">")), budget)
        if known.get(given):
            sizes = ",".join(f"{sort}={size(sort)}" for sort in claim.problem.scope.sorts)
            yield (
                f"the {assistant} theorem{f' for {claim.name!r}' if claim.label else ''} is "
                "vacuous: its hypotheses are contradictory"
                + (f" at {sizes}; try other sizes" if sizes else "")
            )
