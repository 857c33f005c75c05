"""Clarabel: an interior-point method on a sparse factorisation. It is given the moment side."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any

import clarabel
import numpy as np

# Clarabel imports this in the middle of its first solve, and panics for good if that is cut short.
import scipy.linalg.cython_lapack  # noqa: F401
from scipy import sparse

from sosproof.sdp.problem import ConicProgram
from sosproof.sdp.shape import require_factor
from sosproof.sdp.solution import STOPPED, Answer, SolverOptions, Status

# Clarabel's primal is our dual.
_STATUS: dict[str, Status] = {
    "Solved": "optimal",
    "PrimalInfeasible": "dual_infeasible",
    "AlmostPrimalInfeasible": "dual_infeasible",
    "DualInfeasible": "primal_infeasible",
    "AlmostDualInfeasible": "primal_infeasible",
    "MaxTime": "time_limit",
}


def run(problem: ConicProgram, settings: SolverOptions) -> Answer:
    cone = problem.cone
    pack = cone.packing(by_rows=False)
    cones = [clarabel.ZeroConeT(cone.free), clarabel.NonnegativeConeT(cone.nonnegative)]
    cones += [clarabel.PSDTriangleConeT(side) for side in cone.blocks if side]
    options = clarabel.DefaultSettings()
    options.verbose = False
    options.max_threads = 1
    options.direct_solve_method = "faer" if max(cone.blocks, default=0) > 12 else "qdldl"
    options.time_limit = settings.seconds
    options.max_iter = settings.iterations or 200
    options.tol_feas = options.tol_gap_abs = options.tol_gap_rel = settings.tolerance
    options.chordal_decomposition_enable = settings.chordal
    options.equilibrate_enable = options.dynamic_regularization_enable = not settings.is_balanced
    rows = len(problem.b)
    data = sparse.csc_matrix((rows, rows)), -problem.b, sparse.csc_matrix(pack @ problem.a.T)

    def ordered() -> Any:
        """The symbolic factorisation gives the fill-in before any of its memory is written."""
        solver = clarabel.DefaultSolver(*data, pack @ problem.c, cones, options)
        require_factor(solver.get_info().linsolver.nnzL)
        return solver

    result = _solve(ordered(), settings)
    if str(result.status) == "NumericalError" and result.iterations <= 1:
        # With equations, dynamic regularisation can wreck the first factorisation.
        options.dynamic_regularization_enable = False
        result = _solve(ordered(), settings)
    message = STOPPED if str(result.status) == "CallbackTerminated" else str(result.status)
    x, y = pack.T @ np.array(result.z), np.array(result.x)
    return Answer(_STATUS.get(message, "inaccurate"), x, y, message, result.iterations)


def _solve(solver: Any, settings: SolverOptions) -> Any:
    """Ctrl-C is seen only inside a callback, and Clarabel prints and drops what a callback raises.

    The callback is a generator, since that resumes inside its `try` and a function starts outside.
    """
    raised: list[BaseException] = []

    def watch() -> Generator[bool, Any, None]:
        stop = False
        try:
            while True:
                at = yield stop
                state = -at.cost_dual, -at.cost_primal, max(at.res_primal, at.res_dual)
                stop = settings.enough is not None and bool(settings.enough(*state))
        except (Exception, KeyboardInterrupt) as error:
            raised.append(error)
            yield True

    watcher = watch()
    next(watcher)
    solver.set_termination_callback(watcher.send)
    result = solver.solve()
    if raised:
        raise raised[0]
    return result
