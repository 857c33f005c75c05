"""The full engine: the paper's own relaxation, split by the set of rows that is replaced.

The indicators of those sets are orthogonal idempotents that sum to 1, so a pE is a mixture of pEs
that each fix w. Each of those lives on the coordinates of the replaced rows alone, and is by itself
a pE of the same degree for the whole program. With one replaced row the split loses nothing; with
more it is a restriction that still holds every actual solution.
"""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import combinations, combinations_with_replacement, islice, product
from math import comb, inf, prod
from typing import NamedTuple

import numpy as np

from sosproof import limits, sdp
from sosproof.algebra import Poly, Symbol
from sosproof.errors import LimitError, SolverError
from sosproof.kernel import Relation
from sosproof.pseudo import PSD, ForEvery, Infeasible, pseudo_expectation
from sosproof.robust.program import Array, Frame, Objective, Program, Rows
from sosproof.robust.solution import Residuals, Solution

DEGREES = (4, 6, 8, 10, 12)
_ATTEMPTS = 6
_TAU = 1e-4


class Block(NamedTuple):
    """The program once w is fixed: constraint (4), mu' and Sigma' in the replaced coordinates."""

    variables: list[list[Poly]]
    constraints: list[object]
    mean: list[Poly]
    covariance: list[list[Poly]]


def block(points: Array, rows: Sequence[int], program: Program, unit: Array | None = None) -> Block:
    """The block that replaces `rows`. `unit` is the matrix that Algorithm 2 takes for I."""
    n, d = points.shape
    kept, axes = np.delete(points, rows, axis=0), range(d)
    x = [[Poly.entry(Symbol(f"x[{i + 1},{a + 1}]")) for a in axes] for i in rows]
    one = Poly.of(1)

    @cache
    def raw(index: tuple[int, ...]) -> Poly:
        moved = Poly.sum(prod((point[a] for a in index), start=one) for point in x)
        return (moved + Fraction(kept[:, list(index)].prod(axis=1).sum())) * Fraction(1, n)

    @cache
    def shifted(centred: tuple[int, ...], plain: tuple[int, ...]) -> Poly:
        if not centred:
            return raw(plain)
        a, rest = centred[0], centred[1:]
        return shifted(rest, tuple(sorted((*plain, a)))) - raw((a,)) * shifted(rest, plain)

    def central(*index: int) -> Poly:
        return shifted(tuple(sorted(index)), ())

    slack = Fraction(program.slack)
    sigma = [[central(a, b) for b in axes] for a in axes]
    constraints: list[object]
    if program.algorithm == 1:
        v = [Poly.entry(Symbol(f"v[{a + 1}]")) for a in axes]
        second, fourth = (
            Poly.sum(prod((v[a] for a in m), start=central(*m)) for m in product(axes, repeat=r))
            for r in (2, 4)
        )
        constraints = [ForEvery(v, Relation((3 + slack) * second**2 - fourth, ">="))]
    else:
        g = [[Fraction(c) for c in row] for row in (np.eye(d) if unit is None else unit)]

        def entry(a: int, b: int, c: int, e: int) -> Poly:
            spread = central(a, b, c, e) - sigma[a][b] * sigma[c][e]
            if program.repair == "a":
                crossed = sigma[a][c] * sigma[b][e] + sigma[a][e] * sigma[b][c]
                spread = (spread + crossed) * Fraction(1, 2)
            return (2 + slack) * (g[a][c] * g[b][e] + g[a][e] * g[b][c]) / 2 - spread

        pairs = list(combinations_with_replacement(axes, 2))
        constraints = [PSD([[entry(*p, *q) for q in pairs] for p in pairs])]
        if program.repair == "b":
            constraints.append(
                PSD([[(1 + slack) * g[a][b] - sigma[a][b] for b in axes] for a in axes])
            )
    return Block(x, constraints, [raw((a,)) for a in axes], sigma)


def solve(
    points: Array, guide: Solution, program: Program, objective: Objective, degree: int, end: float
) -> Solution | None:
    """Solve blocks until one is feasible or, for the trace, until none can be better.

    `guide` is a witness, whose frame whitens the data and whose rows are tried first. None means
    that no block that was tried had a solution. `end` is the deadline, on the monotonic clock.
    """
    _require_size(program.budget, points.shape[1], degree)
    frame = guide.frame
    white = frame.clipped(points)
    if objective == "trace":
        subsets = _by_least_trace(white @ frame.root.T, program.budget, frame.covariance.trace())
    else:
        subsets = ((-inf, rows) for rows in islice(_likely(points, guide), _ATTEMPTS))
    best, least = None, inf
    for bound, rows in subsets:
        if bound >= least - 1e-9:
            break
        part = block(white, rows, program, program.unit(frame))
        cost = _cost(part, objective, frame, degree)
        try:
            pe = pseudo_expectation(
                part.constraints,
                degree,
                minimize=cost,
                variables=[x for point in part.variables for x in point],
                time_limit=end - time.monotonic(),
            )
            if (tau := pe.tau()) > _TAU:
                raise SolverError(f"the solver's pE violates the constraints by {tau:.2g}")
        except SolverError as error:
            if time.monotonic() >= end:
                raise SolverError(
                    "the full engine reached the time limit; raise the timeout, lower the degree, "
                    "or use the witness engine, whose output is a pE of every degree"
                ) from None
            # An undecided block could hold the least trace, so it cannot be passed over.
            if objective == "trace" and not isinstance(error, Infeasible):
                raise
            continue
        if (value := pe(cost)) < least:
            least = value
            found = frame.compose(pe(part.mean), pe(part.covariance))
            outliers = np.intersect1d(rows, guide.outliers)
            residuals = Residuals(0.0, tau)
            best = Solution("full", program, found, outliers, residuals, pseudo_expectation=pe)
        if objective != "trace":
            break
    return best


def _require_size(budget: int, d: int, degree: int) -> None:
    count, half = budget * d, degree // 2
    sides = comb(count + half, half), comb(d + 1, 2) * comb(count + half - 2, half - 2)
    try:
        sdp.require_memory(sdp.Cone(blocks=sides), comb(count + degree, degree))
    except (LimitError, OverflowError):
        raise LimitError(
            f"the full engine at degree {degree}, with {budget} replaced rows of {d} columns, has "
            f"a moment matrix of side {sides[0]}, which is past the limit "
            f"sdp_megabytes={limits.current().sdp_megabytes}. Lower the degree or eps, or use the "
            "witness engine, whose output is a pE of every degree"
        ) from None


def _likely(points: Array, guide: Solution) -> Iterator[list[int]]:
    """Sets of rows to replace: first those that the witness moves, then the farthest others."""
    moved = np.any(points != guide.points, axis=1)
    order: Rows = np.lexsort((-guide.frame.distances(points), ~moved))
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


def _cost(part: Block, objective: Objective, frame: Frame, degree: int) -> Poly:
    entries = [(a, b, p) for a, row in enumerate(part.covariance) for b, p in enumerate(row)]
    if objective == "trace":
        return Poly.sum(Fraction(frame.trace_weights[a, b]) * p for a, b, p in entries)
    if objective == "anchor":
        gaps = Poly.sum((p - int(a == b)) ** 2 for a, b, p in entries)
        return gaps + 2 * Poly.sum(p**2 for p in part.mean)
    # With no objective at all, a solver drifts to moments too large to check in floating point.
    return Poly.sum(x**degree for point in part.variables for x in point)
