"""Proof search for statements without indices. The kernel checks whatever is found."""

from __future__ import annotations

from collections.abc import Iterator

from sosproof import sdp
from sosproof.algebra import Poly, Symbol
from sosproof.kernel import Relation, Statement, Theorem
from sosproof.search.outcomes import Note
from sosproof.search.scalar.claim import ScalarClaim
from sosproof.search.scalar.hierarchy import Context
from sosproof.search.scalar.optimum import Optimiser
from sosproof.search.scalar.prover import ScalarProver
from sosproof.search.scalar.sparse import SparseClaim, is_huge, is_large
from sosproof.search.scalar.sparse_hierarchy import proof
from sosproof.search.scheduler import Budget, ProofSearch, Steps, Strategy, race
from sosproof.search.settings import SECOND

__all__ = ["attempts", "bounds", "warm_up"]

_WAIT = SECOND // 2  # the head start of the dense methods, whose proofs are the shorter


def warm_up() -> None:
    """Load the solvers and run them once, so that no time limit pays for it."""
    sdp.warm_up()
    x, y = (Poly.entry(Symbol(name)) for name in "xy")
    goal = Relation(x**4 + y**4 - 3 * x * y + 3 - x, ">=")
    list(attempts(Statement((Relation(1 - x * y, ">="),), goal), 4, Budget(5 * SECOND)))


def attempts(
    statement: Statement, degree: int | None, budget: Budget
) -> Iterator[Theorem | Note | None]:
    """Look for a proof, cheapest methods first. With `degree`, only for SoS proofs that low."""
    context = Context(budget, degree)
    (goal, kind), hypotheses = (statement.goal.poly, statement.goal.kind), statement.hypotheses

    def dense() -> ProofSearch:
        claim = ScalarClaim.of(goal, hypotheses)
        return (yield from ScalarProver(context).relation(claim, kind))

    def sparse() -> ProofSearch:
        return (yield from proof(context, SparseClaim(goal, hypotheses), kind == ">"))

    def search() -> Steps[None]:
        if kind not in (">=", ">") or not is_large(goal, hypotheses):
            yield (yield from dense())
        elif is_huge(goal, hypotheses):
            yield (yield from sparse()) or (yield from dense())
        else:
            ways = [
                Strategy("the dense methods", dense()),
                Strategy("term sparsity", sparse(), _WAIT),
            ]
            yield (yield from race(ways))

    for step in search():
        if isinstance(step, Theorem):
            yield step
            return
        yield step if isinstance(step, Note) else context.news()


def bounds(statement: Statement, unit: Poly, degree: int | None, budget: Budget) -> Steps[None]:
    """Ever greater numbers b, each a `LowerBound` with a proof of `goal - b*unit >= 0`."""
    context = Context(budget, degree)
    yield from Optimiser(context, statement.goal.poly, statement.hypotheses, unit).run()
