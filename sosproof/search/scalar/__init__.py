"""Proof search for statements without indices. The kernel checks whatever is found."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from fractions import Fraction

from sosproof import sdp
from sosproof.algebra import Poly, Symbol
from sosproof.kernel import Relation, Statement, Theorem
from sosproof.search.scalar.claim import ScalarClaim
from sosproof.search.scalar.hierarchy import Context
from sosproof.search.scalar.prover import ScalarProver

__all__ = ["attempts", "bounds", "warm_up"]


def warm_up() -> None:
    """Load the solvers and run them once, so that no time limit pays for it."""
    sdp.warm_up()
    x, y = (Poly.entry(Symbol(name)) for name in "xy")
    goal = Relation(x**4 + y**4 - 3 * x * y + 3 - x, ">=")
    list(attempts(Statement((Relation(1 - x * y, ">="),), goal), 4, time.monotonic() + 5))


def attempts(
    statement: Statement, degree: int | None, deadline: float
) -> Iterator[Theorem | str | None]:
    """Look for a proof, cheapest methods first. With `degree`, only for SoS proofs that low."""
    context = Context(deadline, degree)
    claim = ScalarClaim.of(statement.goal.poly, statement.hypotheses)
    search = ScalarProver(context).relation(claim, statement.goal.kind)
    while time.monotonic() < deadline:
        try:
            next(search)
        except StopIteration as end:
            if end.value is not None:
                yield end.value
                return
            break
        yield None
    yield context.report()


def bounds(
    poly: Poly,
    hypotheses: Sequence[Relation],
    degree: int | None,
    deadline: float,
    unit: Poly | None = None,
) -> Iterator[tuple[Fraction, Theorem] | str | None]:
    """Ever greater numbers b, each with a proof of `poly - b * unit >= 0`. `unit` defaults to 1."""
    from sosproof.search.scalar.optimum import Optimiser

    return Optimiser(Context(deadline, degree), poly, hypotheses, unit or Poly.of(1)).run()
