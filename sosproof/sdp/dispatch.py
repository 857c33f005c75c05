"""Choosing a solver, refusing what will not fit in memory, and judging the answer."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from importlib import import_module

import numpy as np

from sosproof import limits
from sosproof.errors import InputError
from sosproof.sdp.problem import Cone, Problem
from sosproof.sdp.solution import Answer, Settings, Solution

SOLVERS = ("clarabel", "qics", "scs")
_USABLE_ERROR = 1e-3


def choose(cone: Cone, rows: int) -> str:
    """The solver expected to be fastest on a problem of this shape."""
    return "clarabel" if max(cone.blocks, default=0) <= 50 else "qics"


def megabytes(cone: Cone, rows: int, solver: str = "auto") -> int:
    """Estimate the memory that solving takes, from the shape alone."""
    solver = choose(cone, rows) if solver == "auto" else solver
    if solver == "scs":
        numbers = 100 * cone.dimension
    elif solver == "qics":
        numbers = 4 * (rows + cone.free) ** 2 + 60 * cone.dimension
    else:
        numbers = 7 * sum((side * (side + 1) // 2) ** 2 for side in cone.blocks)
    return math.ceil(8 * (numbers + 50 * (rows + cone.offsets[0])) / 1e6)


def require_memory(cone: Cone, rows: int, solver: str = "auto") -> None:
    """Raise `LimitError` if a problem of this shape is past the limit `sdp_megabytes`."""
    need, side = megabytes(cone, rows, solver), max(cone.blocks, default=0)
    what = f"an SDP with {rows} rows and a block of side {side}, which needs about {need} MB,"
    limits.require("sdp_megabytes", need, what)


def solve(
    problem: Problem,
    solver: str = "auto",
    *,
    tolerance: float = 1e-8,
    time_limit: float | None = None,
    iterations: int | None = None,
) -> Solution:
    """Solve both sides. `solver` is "auto", one of `SOLVERS`, or "cvxpy:NAME".

    A solver that breaks down gives the status "failed". The time limit, in seconds, is looked at
    between iterations; a hard deadline needs `sosproof.workers`.
    """
    if solver != "auto" and solver not in SOLVERS and not solver.startswith("cvxpy:"):
        raise InputError(
            f"there is no solver '{solver}'; choose auto, {', '.join(SOLVERS)} or cvxpy:NAME"
        )
    if not 0 < tolerance < 1:
        raise InputError(f"the tolerance must lie between 0 and 1, not {tolerance}")
    if time_limit is not None and math.isnan(time_limit):
        raise InputError("the time limit must be a number of seconds, not NaN")
    name = choose(problem.cone, len(problem.b)) if solver == "auto" else solver
    require_memory(problem.cone, len(problem.b), name)
    settings = Settings(tolerance, math.inf if time_limit is None else time_limit, iterations)
    start = time.perf_counter()
    status, x, y, message, steps = _attempt(problem, name, settings)
    seconds = time.perf_counter() - start
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        x, y = (v if np.isfinite(v).all() else np.zeros_like(v) for v in (x, y))
        status = "failed" if status in ("optimal", "inaccurate") else status
    solution = Solution(problem, status, x, y, name, message, steps, seconds)
    if not solution.usable:
        return solution
    # Solvers measure their residuals on rescaled data, and some call a breakdown a near miss.
    if solution.error > max(_USABLE_ERROR, 100 * tolerance):
        return replace(solution, status="time_limit" if seconds >= settings.seconds else "failed")
    if solution.error > 100 * tolerance:
        return replace(solution, status="inaccurate")
    return solution


def warm_up() -> None:
    """Load the solvers that "auto" picks, so that no later time limit pays for it."""
    problem = Problem(Cone(blocks=(2,)), np.eye(2).reshape(1, 4), [1.0], [1.0, 0.0, 0.0, 2.0])
    solve(problem, "clarabel")


def _attempt(problem: Problem, solver: str, settings: Settings) -> Answer:
    nothing = np.zeros(problem.cone.dimension), np.zeros(len(problem.b))
    if settings.seconds <= 0:
        return Answer("time_limit", *nothing, "no time was left")
    module, _, inner = solver.partition(":")
    adapter = import_module(f"sosproof.sdp.adapters.{module}")
    try:
        with np.errstate(all="ignore"):
            answer: Answer = adapter.run(problem, inner if module == "cvxpy" else settings)
    except BaseException as error:
        # A panic in Rust arrives as a BaseException whose class cannot be imported.
        panic = type(error).__name__ == "PanicException"
        if not panic and (isinstance(error, InputError) or not isinstance(error, Exception)):
            raise
        return Answer("failed", *nothing, f"{type(error).__name__}: {error}")
    return answer
