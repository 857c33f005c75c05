"""Proof search for statements with roots, quotients and absolute values.

Each method leads to statements with none. For those, `polynomial` finds proofs and `relax` bounds.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from sosproof.algebra import Poly
from sosproof.kernel import Statement, Theorem
from sosproof.search.outcomes import Cause, Note, is_acceptable
from sosproof.search.radicals import optimum
from sosproof.search.radicals.claim import RadicalClaim, radicals_in
from sosproof.search.radicals.pointwise import scalarised
from sosproof.search.radicals.prover import RadicalProver
from sosproof.search.scalar.hierarchy import Context
from sosproof.search.scheduler import Budget, ProofSearch, Steps, Strategy, race
from sosproof.search.settings import MILLISECOND

__all__ = ["bounds", "proof"]

PlainSearch = Callable[[Statement], ProofSearch]

_POINTWISE_DELAY = 200 * MILLISECOND
_NO_DEGREE = Note(
    Cause.EXHAUSTED,
    "a root, a quotient or an absolute value of a var gives a proof over the reals, "
    "which has no SoS degree, so try without --degree",
)


def proof(
    statement: Statement, degree: int | None, budget: Budget, polynomial: PlainSearch
) -> ProofSearch:
    """Search for a proof, of SoS degree at most `degree` if that is given."""
    if (claim := _claim(statement, degree)) is None:
        yield _NO_DEGREE
        return None
    context = Context(budget, degree)

    def search() -> Steps[None]:
        steps = RadicalProver(statement, polynomial, context).prove(claim)
        if degree is None and statement.goal.poly.free:
            ways = [
                Strategy("the radicals with their indices", steps),
                Strategy("entries as variables", by_entries(), _POINTWISE_DELAY),
            ]
            steps = race(ways)
        yield (yield from steps)

    def by_entries() -> ProofSearch:
        reduction = scalarised(statement)
        scalar = partial(proof, degree=None, budget=budget, polynomial=polynomial)
        theorem = (yield from reduction.solved(scalar)) if reduction else None
        return theorem if theorem and is_acceptable(statement, theorem, None) else None

    for step in search():
        if isinstance(step, Theorem) and is_acceptable(statement, step, degree):
            return step
        yield step if isinstance(step, Note) else context.news() if context.reached else None
    return None


def bounds(
    statement: Statement,
    unit: Poly,
    degree: int | None,
    budget: Budget,
    polynomial: PlainSearch,
    relax: optimum.Relax,
) -> Steps[None]:
    """Ever greater numbers b, each a `LowerBound` with a proof of `goal - b*unit >= 0`."""
    both = optimum.with_unknown_bound(statement.goal, unit)
    whole = replace(statement, goal=both)
    if (claim := _claim(whole, degree)) is None:
        yield _NO_DEGREE
        return
    prover = RadicalProver(whole, polynomial, Context(budget, degree))
    yield from optimum.bounds(prover, replace(claim, goal=statement.goal), unit, relax)


def _claim(statement: Statement, degree: int | None) -> RadicalClaim | None:
    if degree is None:
        return RadicalClaim.of(statement)
    has_degree = all(symbol.kind == "param" for symbol in radicals_in(statement.goal.poly))
    return RadicalClaim.of(statement).of_some_degree() if has_degree else None
