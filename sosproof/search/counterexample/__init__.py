"""Evidence against a statement: exact counterexamples, and pEs that rule out low-degree proofs.

Nothing here is trusted: the kernel checks whatever is found. Numerical libraries are imported only
once small integers have failed, so that easy counterexamples come at once.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from sosproof.algebra import Poly, Symbol
from sosproof.kernel import Moments, PseudoExpectations, Relation, Statement, Witness
from sosproof.search.counterexample.integers import at_small_sizes, false_identity
from sosproof.search.counterexample.parts import in_parts
from sosproof.search.counterexample.turns import quiet, until

__all__ = ["attempts", "dual_certificate", "minimiser", "warm_up"]


def warm_up() -> None:
    """Import the numerical search and run it once, since a library's first call is its slowest."""
    from sosproof.search.counterexample.sweeps import first_witness

    x, y = (Poly.entry(Symbol(name)) for name in "xy")
    on_circle = Statement((Relation(x**2 + y**2 - 1, "=="),), Relation(1 - x - y, ">="))
    first_witness(on_circle, math.inf, sweeps=1)


def attempts(statement: Statement, deadline: float) -> Iterator[Witness | str | None]:
    """Look for a counterexample, cheapest attempts first. Stop after the first one found."""
    steps = in_parts(statement, lambda part: _attempts(part, deadline), deadline)
    return until(deadline, steps, "a counterexample")


def dual_certificate(
    statement: Statement, degree: int, deadline: float
) -> Iterator[Moments | str | None]:
    """Look for a rational pE that shows that no SoS proof of the statement has this degree."""
    yield None
    from sosproof.search.counterexample.moments import search

    yield from until(deadline, search(statement, degree, deadline), "a pseudo-expectation")


def minimiser(
    poly: Poly, hypotheses: Sequence[Relation], deadline: float, value: Fraction | None = None
) -> Witness | None:
    """An exact feasible point at which `poly` is low: at most `value`, if such a one is found."""
    from sosproof.search.counterexample.minima import low_point

    polys = (poly, *(r.poly for r in hypotheses))
    degree = max((atom.moment_degree for p in polys for atom in p.atoms), default=0)
    pe = PseudoExpectations(degree) if degree else None
    with quiet():
        return low_point(Statement(tuple(hypotheses), Relation(poly, ">="), pe), value, deadline)


def _attempts(statement: Statement, deadline: float) -> Iterator[Witness | str | None]:
    goal = statement.goal
    if not goal.poly and goal.kind in (">=", "=="):
        return
    if goal.kind == "==" and not statement.hypotheses:
        yield from false_identity(statement)
        yield "the two sides differ, but only at sizes that are past the limit 'evaluations'"
        return
    yield from at_small_sizes(statement)
    from sosproof.search.counterexample.sweeps import search

    yield from search(statement, deadline)
