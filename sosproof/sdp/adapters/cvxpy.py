"""CVXPY: the way to every other solver. It is given the moment side."""

from __future__ import annotations

import warnings
from typing import Any

import cvxpy
import numpy as np

from sosproof.errors import InputError, SolverError
from sosproof.sdp.problem import ConicProgram
from sosproof.sdp.solution import Answer, Status

_STATUS: dict[str, Status] = {
    "optimal": "optimal",
    "infeasible": "dual_infeasible",
    "infeasible_inaccurate": "dual_infeasible",
    "unbounded": "primal_infeasible",
    "unbounded_inaccurate": "primal_infeasible",
}


def model(problem: ConicProgram) -> tuple[Any, Any]:
    """Return the moment side as a `cvxpy.Problem`, and its variable `y`."""
    cone, at = problem.cone, problem.a.T.tocsr()
    y = cvxpy.Variable(len(problem.b), name="y")

    def slack(start: int, end: int) -> Any:
        return problem.c[start:end] - at[start:end] @ y

    constraints = [-slack(0, cone.free) == 0] if cone.free else []
    if cone.nonnegative:
        constraints.append(slack(cone.free, cone.offsets[0]) >= 0)
    for start, side in zip(cone.offsets, cone.blocks, strict=False):
        if side:
            block = cvxpy.reshape(slack(start, start + side * side), (side, side), order="C")
            constraints.append(block >> 0)
    return cvxpy.Problem(cvxpy.Maximize(problem.b @ y), constraints), y


def run(problem: ConicProgram, solver: str) -> Answer:
    """Solve at the solver's own defaults: CVXPY has no common names for tolerances or limits."""
    if solver.upper() not in cvxpy.installed_solvers():
        installed = ", ".join(cvxpy.installed_solvers())
        raise InputError(f"CVXPY has no solver '{solver}' installed; it has {installed}")
    program, y = model(problem)
    status = _solve(program, solver)
    duals = [constraint.dual_value for constraint in program.constraints]
    x = np.full(problem.cone.dimension, np.nan)
    if all(dual is not None for dual in duals):
        x = np.concatenate([np.ravel(dual) for dual in duals])
    steps = program.solver_stats.num_iters or 0
    if status == "primal_infeasible":
        # CVXPY returns no direction of unboundedness, so ask for one: b.y = 1, -A^T y in the cone.
        rays, y = model(ConicProgram(problem.cone, problem.a, problem.b))
        _solve(cvxpy.Problem(cvxpy.Minimize(0), [*rays.constraints, problem.b @ y == 1]), solver)
    moments = np.full(len(problem.b), np.nan) if y.value is None else y.value
    return Answer(status, x, moments, program.status, steps)


def _solve(program: Any, solver: str) -> Status:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # inaccuracy is reported by the status
        try:
            program.solve(solver=solver.upper(), warm_start=False)
        except cvxpy.SolverError as error:
            raise SolverError(str(error)) from error
    return _STATUS.get(program.status, "inaccurate")
