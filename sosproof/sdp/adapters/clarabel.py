"""Clarabel: an interior-point method on a sparse factorisation. It is given the moment side."""

from __future__ import annotations

import clarabel
import numpy as np
from scipy import sparse

from sosproof.sdp.problem import Problem
from sosproof.sdp.solution import STOPPED, Answer, Settings, Status

# Clarabel's primal is our dual.
_STATUS: dict[str, Status] = {
    "Solved": "optimal",
    "PrimalInfeasible": "dual_infeasible",
    "AlmostPrimalInfeasible": "dual_infeasible",
    "DualInfeasible": "primal_infeasible",
    "AlmostDualInfeasible": "primal_infeasible",
    "MaxTime": "time_limit",
}


def run(problem: Problem, settings: Settings) -> Answer:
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
    rows = len(problem.b)
    solver = clarabel.DefaultSolver(
        sparse.csc_matrix((rows, rows)),
        -problem.b,
        sparse.csc_matrix(pack @ problem.a.T),
        pack @ problem.c,
        cones,
        options,
    )
    if (enough := settings.enough) is not None:
        solver.set_termination_callback(
            lambda at: bool(enough(-at.cost_dual, -at.cost_primal, max(at.res_primal, at.res_dual)))
        )
    result = solver.solve()
    message = STOPPED if str(result.status) == "CallbackTerminated" else str(result.status)
    x, y = pack.T @ np.array(result.z), np.array(result.x)
    return Answer(_STATUS.get(message, "inaccurate"), x, y, message, result.iterations)
