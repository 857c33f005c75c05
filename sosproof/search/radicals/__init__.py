"""Proof search for statements with roots, quotients and absolute values.

Each method leads to statements with none, which the other searches prove.
"""

from __future__ import annotations

from collections.abc import Callable

from sosproof.kernel import Statement, Theorem
from sosproof.search.outcomes import Cause, Note, is_acceptable
from sosproof.search.radicals.claim import RadicalClaim, radicals_in
from sosproof.search.radicals.prover import RadicalProver
from sosproof.search.scalar.hierarchy import Context
from sosproof.search.scheduler import Budget, ProofSearch

__all__ = ["proof"]

_NO_DEGREE = (
    "a root, a quotient or an absolute value of a var gives a proof over the reals, "
    "which has no SoS degree, so try without --degree"
)


def proof(
    statement: Statement,
    degree: int | None,
    budget: Budget,
    polynomial: Callable[[Statement], ProofSearch],
) -> ProofSearch:
    """Search for a proof. `polynomial` does so for a statement with no radicals and no 1/n."""
    if degree is not None and any(s.kind == "var" for s in radicals_in(statement.goal.poly)):
        yield Note(Cause.EXHAUSTED, _NO_DEGREE)
        return None
    claim = RadicalClaim.of(statement)
    if degree is not None:
        claim = claim.of_some_degree()
    context = Context(budget, degree)
    search = RadicalProver(statement, polynomial, context).prove(claim)
    while True:
        try:
            step = next(search)
        except StopIteration as end:
            found: Theorem | None = end.value
            return found if found and is_acceptable(statement, found, degree) else None
        yield step if isinstance(step, Note) else context.news() if context.reached else None
