"""Choosing a solver, refusing what will not fit in memory, and judging the answer."""

from __future__ import annotations

import math
import time
import warnings
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec

import numpy as np

from sosproof import limits
from sosproof.errors import InputError, SolverError
from sosproof.sdp.problem import Cone, ConicProgram
from sosproof.sdp.shape import INTERIOR, FillInError, choose, decomposed, fits, require_memory, work
from sosproof.sdp.solution import STOPPED, Answer, ConicSolution, Enough, SolverOptions, largest

SOLVERS = ("schur", "clarabel", "qics", "scs")
_USABLE_ERROR = 1e-3
_FIRST_ORDER_TOLERANCE = 1e-5
_BREAKDOWNS = (np.linalg.LinAlgError, ArithmeticError, SolverError)


def solve(
    problem: ConicProgram,
    solver: str = "auto",
    *,
    tolerance: float = 1e-8,
    time_limit: float | None = None,
    iterations: int | None = None,
    enough: Enough | None = None,
    is_balanced: bool = False,
) -> ConicSolution:
    """Solve both sides. `solver` is "auto", `INTERIOR`, one of `SOLVERS`, or "cvxpy:NAME".

    Where no interior-point method fits in memory, "auto" takes SCS and asks it for fewer digits.
    A numerical breakdown gives the status "failed". The time limit, in seconds, is looked at
    between iterations; a hard deadline needs `sosproof.runtime.workers`. Schur and Clarabel also
    stop, as "inaccurate", at the first iterate that `enough` accepts. `is_balanced` says that the
    rows are independent and well scaled, with which Clarabel reaches about two more digits.
    """
    if solver not in ("auto", INTERIOR, *SOLVERS) and not solver.startswith("cvxpy:"):
        raise InputError(
            f"there is no solver '{solver}'; choose auto, {', '.join(SOLVERS)} or cvxpy:NAME"
        )
    if not 0 < tolerance < 1:
        raise InputError(f"the tolerance must lie between 0 and 1, not {tolerance}")
    if time_limit is not None and math.isnan(time_limit):
        raise InputError("the time limit must be a number of seconds, not NaN")
    if solver == "qics" and find_spec("qics") is None:
        advice = (
            "QICS is not installed, so the default solver is used; pip install 'sosproof[qics]'"
        )
        warnings.warn(advice, stacklevel=2)
        solver = "auto"
    cone, rows, cliques = problem.cone, len(problem.b), decomposed(problem)
    name = choose(cone, rows, cliques, solver)
    seconds = math.inf if time_limit is None else time_limit
    settings = SolverOptions(
        tolerance, seconds, iterations, cliques is not None, enough, is_balanced
    )

    def by(name: str) -> ConicSolution:
        require_memory(cone, rows, name, cliques)
        least = _FIRST_ORDER_TOLERANCE if name == "scs" != solver else 0
        return _judged(problem, name, settings._replace(tolerance=max(tolerance, least)))

    try:
        solution = by(name)
    except FillInError:
        if name == solver:
            raise
        return by("scs" if solver == "auto" and not fits(cone, rows, "schur") else "schur")
    if name == "clarabel" != solver and _worth_a_second_try(solution):
        again = _judged(problem, "schur", settings._replace(seconds=seconds - solution.seconds))
        if not solution.usable or (again.usable and again.error < solution.error):
            return replace(again, seconds=solution.seconds + again.seconds)
    return solution


def _worth_a_second_try(solution: ConicSolution) -> bool:
    """The Schur complement method gets further than Clarabel, but is slow on many rows."""
    cone, rows = solution.problem.cone, len(solution.y)
    if solution.message == STOPPED:
        return False
    if solution.status == "failed":
        return fits(cone, rows, "schur")
    return solution.status == "inaccurate" and rows + max(cone.blocks, default=0) <= 1000


def _judged(problem: ConicProgram, name: str, settings: SolverOptions) -> ConicSolution:
    tolerance = settings.tolerance
    start = time.perf_counter()
    status, x, y, message, steps = _attempt(problem, name, settings)
    seconds = time.perf_counter() - start
    limits.spend(work(problem, name, steps, decomposed(problem) if settings.chordal else None))
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        x, y = (v if np.isfinite(v).all() else np.zeros_like(v) for v in (x, y))
        status = "failed" if status in ("optimal", "inaccurate") else status
    solution = ConicSolution(problem, status, x, y, name, message, steps, seconds)
    if status.endswith("infeasible") and not _is_ray(solution):
        return replace(solution, status="failed", message=f"{message}, with a ray that is false")
    if not solution.usable or message == STOPPED:
        return solution
    # Solvers measure their residuals on rescaled data, and some call a breakdown a near miss.
    if solution.error > max(_USABLE_ERROR, 100 * tolerance):
        return replace(solution, status="time_limit" if seconds >= settings.seconds else "failed")
    if solution.error > 10 * tolerance:
        return replace(solution, status="inaccurate")
    return solution


def _is_ray(solution: ConicSolution) -> bool:
    """Whether a claim of infeasibility rules out all solutions far past the size of the data."""
    problem = solution.problem
    if solution.status == "primal_infeasible":
        gain, residual, size = solution.dual_objective, solution.dual_residual, largest(problem.b)
    else:
        gain, residual, size = (
            -solution.primal_objective,
            solution.primal_residual,
            largest(problem.c),
        )
    return gain > 0 and residual * size <= _USABLE_ERROR * gain * max(largest(problem.a.data), 1.0)


def warm_up() -> None:
    """Load the solvers that "auto" picks, so that no later time limit pays for it."""
    problem = ConicProgram(Cone(blocks=(2,)), np.eye(2).reshape(1, 4), [1.0], [1.0, 0.0, 0.0, 2.0])
    for solver in ("clarabel", "schur"):
        solve(problem, solver)


def _attempt(problem: ConicProgram, solver: str, settings: SolverOptions) -> Answer:
    nothing = np.zeros(problem.cone.dimension), np.zeros(len(problem.b))
    if settings.seconds <= 0:
        return Answer("time_limit", *nothing, "no time was left")
    # The other solvers refuse a problem with no rows or no variables.
    module, _, inner = (solver if min(problem.a.shape) else "schur").partition(":")
    adapter = import_module(f"sosproof.sdp.adapters.{module}")
    try:
        with np.errstate(all="ignore"):
            answer: Answer = adapter.run(problem, inner if module == "cvxpy" else settings)
    except BaseException as error:
        # A panic in Rust arrives as a BaseException whose class cannot be imported.
        if not isinstance(error, _BREAKDOWNS) and type(error).__name__ != "PanicException":
            raise
        return Answer("failed", *nothing, f"{type(error).__name__}: {error}")
    return answer
