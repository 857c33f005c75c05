"""Exact feasible points at which a polynomial is low."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import islice

from sosproof.kernel import Relation, Statement, Witness
from sosproof.search.counterexample.floats import quietly
from sosproof.search.counterexample.grounding import Grounding, growing_sizes, least_value, sorts_of
from sosproof.search.counterexample.solving import LocalSearch
from sosproof.search.counterexample.sweeps import first_witness, is_affordable
from sosproof.search.counterexample.system import fractions, systems
from sosproof.search.scheduler import Budget

_DESCENTS = 16
_SWEEPS = 10


def low_point(statement: Statement, value: Fraction | None, budget: Budget) -> Witness | None:
    """A point that meets the hypotheses, where the goal's polynomial is `value` or else low."""
    for ceiling in _ceilings(statement, value, budget):
        above = Relation(statement.goal.poly - ceiling, ">")
        wanted = Statement(statement.hypotheses, above, statement.pe)
        if found := first_witness(wanted, budget, _SWEEPS):
            return found
    return None


def _ceilings(statement: Statement, value: Fraction | None, budget: Budget) -> Iterator[Fraction]:
    """Values to get under: the one asked for, then ever less close to the least one seen."""
    if value is not None:
        yield value
    least = min(quietly(_local_minima(statement, budget)), default=value or Fraction(0))
    for gap in (Fraction(1, 10**9), Fraction(1, 10**4), Fraction(1, 10), Fraction(10**6)):
        yield (least + gap * (1 + abs(least))).limit_denominator(10**12)


def _local_minima(statement: Statement, budget: Budget) -> Iterator[Fraction]:
    """Values at points that are feasible to within floating point."""
    for sizes in islice(growing_sizes(sorts_of(statement)), 4):
        if not is_affordable(statement, sizes):
            return
        grounding = Grounding(statement, sizes)
        for solver in map(LocalSearch, systems(grounding, keep_all=True)):
            for _ in range(_DESCENTS):
                if budget.is_over():
                    return
                if point := solver.low_point():
                    yield least_value(statement.goal.poly, grounding.witness(fractions(point)))
