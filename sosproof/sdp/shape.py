"""Which solver suits a problem, and how much memory and work it takes, from the sizes alone."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from sosproof import limits
from sosproof.errors import LimitError
from sosproof.sdp import chordal
from sosproof.sdp.problem import Cone, ConicProgram

INTERIOR = "interior-point"  # like "auto", for a caller that needs more digits than SCS gives
_MOST_CROWDED = 4000  # rows, past which a dense Schur complement is too slow in any case
_TINY = 60  # entries in all triangles, up to which Clarabel's low overhead decides


class FillInError(LimitError):
    """A sparse factor is past the limit `sdp_megabytes`, which the sizes alone did not show."""


def choose(cone: Cone, rows: int, cliques: Cone | None = None, solver: str = "auto") -> str:
    """The solver that `solver` stands for. `cliques` is the cone after chordal decomposition.

    `INTERIOR` is the faster interior-point method of those that fit in memory. So is "auto", but
    if neither fits it is SCS.
    """
    if solver not in ("auto", INTERIOR):
        return solver
    fastest = _fastest(cone, rows, cliques)
    for name in (fastest, "clarabel" if fastest == "schur" else "schur"):
        if fits(cone, rows, name, cliques):
            return name
    return "scs" if solver == "auto" else fastest


def fits(cone: Cone, rows: int, solver: str, cliques: Cone | None = None) -> bool:
    return megabytes(cone, rows, solver, cliques) <= limits.current().sdp_megabytes


def interior_point(problem: ConicProgram) -> str:
    """Like `INTERIOR`, but by work alone: for a caller that can do with Clarabel's accuracy."""
    cliques = decomposed(problem)
    is_cheaper = 3 * work(problem, "clarabel", 20, cliques) < work(problem, "schur", 20)
    if is_cheaper and not _is_crowded(problem.cone, len(problem.b)):
        return "clarabel"
    return choose(problem.cone, len(problem.b), cliques, INTERIOR)


def _is_crowded(cone: Cone, rows: int) -> bool:
    """Whether many blocks share each row. That fills Clarabel's factor, whatever their sides."""
    return rows <= _MOST_CROWDED and sum(_triangles(cone)) > 4 * rows


def _fastest(cone: Cone, rows: int, cliques: Cone | None) -> str:
    triangles = _triangles(cliques or cone)
    if sum(triangles) + cone.nonnegative + cone.free <= _TINY:
        return "clarabel"
    if cliques is None and _is_crowded(cone, rows):
        return "schur"
    # Clarabel factorises one dense matrix for each triangle; the Schur complement is one for all.
    schur = rows**3 + 100 * sum(side**3 for side in cone.blocks)
    margin = 1e8 if cliques else 1e9  # in a near tie, the Schur method is the more accurate
    return "clarabel" if schur > margin + 10 * sum(t**3 for t in triangles) else "schur"


def megabytes(cone: Cone, rows: int, solver: str = "auto", cliques: Cone | None = None) -> int:
    """Estimate the memory that solving takes."""
    solver = choose(cone, rows, cliques, solver)
    if solver == "scs":
        numbers = 60 * cone.dimension
    elif solver in ("qics", "schur"):
        dense = min(rows * cone.dimension, 6_000_000)
        # The solver holds three Schur complements at most. Two more leave room for its caller.
        numbers = 5 * rows**2 + 3 * rows * cone.free + 5 * dense + 40 * cone.dimension
    else:
        numbers = 7 * sum(t * t for t in _triangles(cliques or cone)) + 20 * cone.dimension
    return math.ceil(8 * (numbers + 50 * rows) / 1e6)


def work(problem: ConicProgram, solver: str, iterations: int, cliques: Cone | None = None) -> int:
    """Estimate the work of a solve, in the units of `limits.spend`.

    The factors were fitted to processor time, which they predict to within a factor of about 2.
    """
    cone, rows, entries = problem.cone, len(problem.b), problem.a.nnz
    squares, cubes = (sum(side**power for side in cone.blocks) for power in (2, 3))
    if solver == "scs":
        step = 16 + squares / 10 + cubes / 5000 + entries / 200
    elif solver in ("qics", "schur"):
        calls = 680 + 230 * len(set(cone.blocks)) + 5 * (len(cone.blocks) + cone.nonnegative)
        step = calls + entries / 7 + squares * (1 + rows / 250) + cubes / 120
        step += rows**2 / 70 + rows**3 / 200_000
    else:
        triangles = _triangles(cliques or cone)
        step = 10 + entries / 5 + sum(2 * t + t**2 / 22 for t in triangles)
    return int(800 + (iterations + 1) * step)


def require_memory(
    cone: Cone, rows: int, solver: str = "auto", cliques: Cone | None = None
) -> None:
    """Raise `LimitError` if a problem of this shape is past the limit `sdp_megabytes`.

    A caller that asks beforehand does not want SCS to stand in, so "auto" means `INTERIOR` here.
    """
    solver = INTERIOR if solver == "auto" else solver
    need, side = megabytes(cone, rows, solver, cliques), max(cone.blocks, default=0)
    what = f"an SDP with {rows} rows and a block of side {side}, which needs about {need} MB,"
    limits.require("sdp_megabytes", need, what)


def require_factor(entries: int) -> None:
    """Raise `FillInError` if a sparse factor with this many entries does not fit in memory."""
    need = 16 * entries // 10**6  # each has a value, and an index or a place in a work array
    try:
        limits.require("sdp_megabytes", need, f"an SDP whose sparse factor needs about {need} MB,")
    except LimitError as error:
        raise FillInError(error.message) from None


def decomposed(problem: ConicProgram) -> Cone | None:
    """The cone with its large, sparse blocks cut into cliques; None if it has no such block."""
    cone = problem.cone
    if max(cone.blocks, default=0) <= 50:
        return None
    used = problem.c != 0
    used[problem.a.indices] = True
    sides: list[int] = []
    for start, side in zip(cone.offsets, cone.blocks, strict=False):
        sides += clique_sides(used[start : start + side * side].reshape(side, side))
    return None if tuple(sides) == cone.blocks else replace(cone, blocks=tuple(sides))


def clique_sides(pattern: np.typing.NDArray[np.bool_]) -> list[int]:
    """The sides into which a block with this pattern is cut, if it is large and sparse."""
    if len(pattern) <= 50 or pattern.mean() >= 0.2:
        return [len(pattern)]
    return list(map(len, chordal.cliques(np.flatnonzero(row).tolist() for row in pattern)))


def _triangles(cone: Cone) -> list[int]:
    return [side * (side + 1) // 2 for side in cone.blocks]
