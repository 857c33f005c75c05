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
from sosproof.search.scheduler import Budget, Steps
from sosproof.search.settings import SECOND

__all__ = ["attempts", "bounds", "warm_up"]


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
    claim = ScalarClaim.of(statement.goal.poly, statement.hypotheses)

    def search() -> Steps[None]:
        yield (yield from ScalarProver(context).relation(claim, statement.goal.kind))

    for step in search():
        if isinstance(step, Theorem):
            yield step
            return
        yield step if isinstance(step, Note) else context.news()


def bounds(statement: Statement, unit: Poly, degree: int | None, budget: Budget) -> Steps[None]:
    """Ever greater numbers b, each a `LowerBound` with a proof of `goal - b*unit >= 0`."""
    context = Context(budget, degree)
    yield from Optimiser(context, statement.goal.poly, statement.hypotheses, unit).run()
