"""Hypotheses that cannot hold at the exported sizes, which would make a theorem say nothing."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator

from sosproof.algebra import HIDDEN, Poly
from sosproof.claims import Claim
from sosproof.export.coq.statement import Translation
from sosproof.kernel import Relation, Statement

_MOST_TERMS = 500  # of the hypotheses at these sizes; a short search cannot settle more
_WORK, _SECONDS = 1_000_000, 10  # for all the claims of a file


def notices(theorems: Iterable[tuple[Claim, Translation]]) -> Iterator[str]:
    """Each notice rests on an exact proof. The search is short, so silence shows nothing."""
    from sosproof.search.answers import are_contradictory
    from sosproof.search.scheduler import Budget

    budget = Budget(_WORK, time.monotonic() + _SECONDS)
    known: dict[tuple[Relation, ...], bool] = {(): False}
    for claim, translation in theorems:
        given = _expanded(claim.problem.statements[0].hypotheses, translation)
        if given not in known and not budget.is_over():
            known[given] = are_contradictory(Statement(given, Relation(Poly(), ">")), budget)
        if known.get(given):
            sizes = ",".join(f"{n}={translation.size(n)}" for n in translation.sorts)
            yield (
                f"the Coq theorem{f' for {claim.name!r}' if claim.label else ''} is vacuous: its "
                "hypotheses are contradictory" + (f" at {sizes}; try other sizes" if sizes else "")
            )


def _expanded(hypotheses: tuple[Relation, ...], claim: Translation) -> tuple[Relation, ...]:
    """Every instance of each hypothesis, or none if they are too long."""
    terms = (claim.count({HIDDEN, *h.poly.free}) * (1 + claim.terms(h.poly)) for h in hypotheses)
    if sum(terms) > _MOST_TERMS:
        return ()
    evaluator = claim.evaluator(h.poly for h in hypotheses)
    found = (Relation(poly, h.kind) for h in hypotheses for _, poly in evaluator.instances(h.poly))
    return tuple(dict.fromkeys(found))
