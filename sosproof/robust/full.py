"""The full engine: the paper's moment relaxation, conditioned on the set S of replaced rows.

The indicators 1_S(w) are orthogonal idempotents that sum to 1, so pE = sum_S pE[1_S] pE[. | S].
Each conditional pE involves only the coordinates of the rows in S, and is by itself a pE of the
same degree for the whole program. With one replaced row this loses nothing. With more, it is a
restriction that still contains every actual solution.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations, islice
from math import comb, inf, prod

import numpy as np

from sosproof import limits, sdp
from sosproof.algebra import Poly, Symbol
from sosproof.errors import LimitError
from sosproof.pseudo import Infeasible, PseudoExpectation, Relaxation
from sosproof.robust.program import (
    Array,
    Objective,
    Residuals,
    RobustProgram,
    Rows,
    Stage,
    Undecided,
)
from sosproof.robust.relaxation import System, from_moments, solve_for

_ATTEMPTS = 6


def condition(
    points: Array, rows: Sequence[int], program: RobustProgram, unit: Array | None = None
) -> System:
    """The program conditioned on replacing `rows`. Algorithm 2 uses `unit` as I."""
    n, d = points.shape
    kept = np.delete(points, rows, axis=0)
    x = [[Poly.entry(Symbol(f"x[{i + 1},{a + 1}]")) for a in range(d)] for i in rows]

    def raw(index: tuple[int, ...]) -> Poly:
        moved = Poly.sum(prod((point[a] for a in index), start=Poly.of(1)) for point in x)
        return (moved + Fraction(kept[:, list(index)].prod(axis=1).sum())) * Fraction(1, n)

    return from_moments(x, raw, program, unit)


def solve(
    points: Array,
    guide: Stage,
    program: RobustProgram,
    objective: Objective,
    degree: int,
    end: float,
) -> Stage | None:
    """Solve conditioned programs until one is feasible or, for the trace, until none can be better.

    The data are whitened by the witness `guide`, whose rows are tried first. None means that no
    set of rows that was tried had a solution. `end` is the deadline, on the monotonic clock.
    """
    _require_size(program.budget, points.shape[1], degree)
    fit = guide.fit
    white = fit.clipped(points)
    if objective == "trace":
        subsets = _by_least_trace(white @ fit.root.T, program.budget, fit.covariance.trace())
    else:
        subsets = ((-inf, rows) for rows in islice(_likely(points, guide), _ATTEMPTS))
    best, least, failure = None, inf, None
    for bound, rows in subsets:
        if bound >= least - 1e-9:
            break
        part = condition(white, rows, program, program.unit(fit))
        unknowns = [x for point in part.variables for x in point]
        relaxation = Relaxation(part.constraints, degree, variables=unknowns, rescale=False)
        try:
            pe, found, value = solve_for(
                objective, relaxation, part, fit, degree, end, PseudoExpectation.tau
            )
        except Infeasible:
            continue
        except Undecided as error:
            # These rows could hold the least trace. And if they are the witness's, which is a
            # solution, then other rows would only hide the failure.
            is_known = guide.program.slack <= program.slack and set(guide.outliers) <= set(rows)
            if objective == "trace" or is_known:
                raise
            failure = error
            continue
        if value < least:
            least, outliers = value, np.intersect1d(rows, guide.outliers)
            residuals = Residuals(0.0, pe.tau())
            best = Stage("full", program, found, outliers, residuals, pseudo_expectation=pe)
        if objective != "trace":
            break
    if failure and not best:
        raise failure
    return best


def _require_size(budget: int, d: int, degree: int) -> None:
    count, half = budget * d, degree // 2
    sides = comb(count + half, half), comb(d + 1, 2) * comb(count + half - 2, half - 2)
    try:
        sdp.require_memory(sdp.Cone(blocks=sides), comb(count + degree, degree))
    except (LimitError, OverflowError) as error:
        limit = f"it is past the limit sdp_megabytes={limits.current().sdp_megabytes}"
        cause = error if isinstance(error, LimitError) else limit
        raise LimitError(
            f"the full engine at degree {degree}, with {budget} replaced rows of {d} columns, has "
            f"a moment matrix of side {sides[0]}: {cause}. Or lower the degree or eps, or use the "
            "witness engine, whose output is a pE of every degree"
        ) from None


def _likely(points: Array, guide: Stage) -> Iterator[list[int]]:
    """Sets of rows to replace: first those that the witness moves, then the farthest others."""
    moved = np.any(points != guide.points, axis=1)
    order: Rows = np.lexsort((-guide.fit.distances(points), ~moved))
    return map(sorted, combinations(order.tolist(), guide.program.budget))


def _by_least_trace(points: Array, budget: int, unit: float) -> Iterator[tuple[float, list[int]]]:
    """Every set of rows, with the trace if they all move to the mean of the others: a bound."""
    n = len(points)
    what = f"finding the least trace over all sets of {budget} rows out of {n}"
    limits.require("evaluations", comb(n, budget) * n, what)
    subsets = list(map(list, combinations(range(n), budget)))
    spreads = (np.delete(points, rows, axis=0).var(axis=0).sum() for rows in subsets)
    bounds = (float(spread * (n - budget) / n / unit) for spread in spreads)
    return iter(sorted(zip(bounds, subsets, strict=True)))
