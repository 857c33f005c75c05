"""The floating-point side: the most interior point of a system."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sosproof import limits, sdp
from sosproof.exact.matrices import Floats, Indices
from sosproof.sdp.rounding.system import HomogeneousSystem, symmetric
from sosproof.sdp.solution import STOPPED


class Centre(NamedTuple):
    """A solution in scaled unknowns, with a mean eigenvalue of 1 and the least one `margin`.

    No solution has a margin above `ceiling`. Where that is about 0, every solution is nearly
    orthogonal to `exposing`, whose blocks are PSD with a total trace of 1.
    """

    point: Floats  # one value for each column
    exposing: Floats
    margin: float
    ceiling: float
    error: float


def conic(system: HomogeneousSystem) -> tuple[sdp.Cone, Indices, Indices]:
    """The cone, with one spare nonnegative variable first, and where each column's entry sits."""
    sides = np.array(system.sides)
    scalar = sides == 1
    cone = sdp.Cone(0, 1 + int(scalar.sum()), tuple(sides[~scalar].tolist()))
    first = np.where(scalar, np.cumsum(scalar), 0)
    first[~scalar] = cone.offsets[:-1]
    owners = system.owners
    i, j = (index - system.starts[owners] for index in system.pairs)
    return cone, first[owners] + i * sides[owners] + j, np.flatnonzero(i == j)


def expected_work(sides: Sequence[int], rows: int) -> int:
    """A guess at the work of `centre`, from the sizes alone."""
    sizes = np.array(sides, dtype=float)
    flops = rows**3 + rows * (4 * sizes**3).sum() + rows**2 * (sizes**2).sum() / 4
    overhead = 6000 * len(set(sides)) if (sizes**2).sum() > 30 else 0
    return int(4000 + overhead + 10 * (sizes**2).sum() + flops / 2500)


def _is_decided(cost: float, gain: float, infeasibility: float) -> bool:
    """Whether an iterate is well inside the cone, or shows that nothing is."""
    margin, ceiling = -cost - 1, -gain - 1
    is_near = abs(ceiling - margin) < 0.2 * abs(margin)
    return is_near and infeasibility < 1e-3 * abs(margin) and abs(margin) > 1e-7


def centre(
    system: HomogeneousSystem, values: Floats, deadline: float, hasty: bool = False
) -> Centre | None:
    """Maximise t where X = Y + t I solves the system, Y is PSD and X has the trace of I.

    Unlike the system itself, this program and its dual have interior points. If `hasty`, the
    solver stops as soon as the sign of t is plain.
    """
    cone, places, diagonal = conic(system)
    rows, columns, _ = system.matrix
    limits.spend(600 + len(rows) // 2)
    height, size = system.height, len(diagonal)
    eye = np.zeros(len(places))
    eye[diagonal] = 1
    # The spare variable is t + 1, and the last row is the trace.
    image = np.append(np.bincount(rows, values * eye[columns], minlength=height), np.sqrt(size))
    entries = np.concatenate([values, np.full(size, 1 / np.sqrt(size)), image])
    where = (
        np.concatenate([rows, np.full(size, height), np.arange(height + 1)]),
        np.concatenate([places[columns], places[diagonal], np.zeros(height + 1, dtype=np.intp)]),
    )
    target, cost = image.copy(), np.zeros(cone.dimension)
    target[-1] *= 2
    cost[0] = -1
    a = sparse.coo_array((entries, where), shape=(height + 1, cone.dimension))
    solution = sdp.solve(
        sdp.ConicProgram(cone, a, target, cost),
        sdp.INTERIOR,
        tolerance=1e-11,
        time_limit=deadline - time.monotonic(),
        enough=_is_decided if hasty else None,
    )
    if not solution.usable:
        return None
    margin, ceiling = solution.x[0] - 1, -solution.dual_objective - 1
    if solution.message == STOPPED and margin < 0:
        return None
    point = solution.x[places] + margin * eye
    return Centre(point, solution.s[places], margin, ceiling, solution.error)


def matrices(system: HomogeneousSystem, point: NDArray[Any]) -> list[NDArray[Any]]:
    """The symmetric matrices whose upper triangles are `point`."""
    return [
        symmetric(point[system.offsets[k] : system.offsets[k + 1]], side)
        for k, side in enumerate(system.sides)
    ]
