"""QICS: an interior-point method on the dense Schur complement. Its first call compiles code."""

from __future__ import annotations

import numpy as np
import qics
from scipy import sparse

from sosproof.sdp.problem import ConicProgram
from sosproof.sdp.solution import Answer, SolverOptions, Status


def run(problem: ConicProgram, settings: SolverOptions) -> Answer:
    cone, free = problem.cone, problem.cone.free
    cones = [qics.cones.NonNegOrthant(cone.nonnegative)] if cone.nonnegative else []
    cones += [qics.cones.PosSemidefinite(side) for side in cone.blocks if side]
    a, b, c = sparse.csr_matrix(problem.a), problem.b[:, None].copy(), problem.c[:, None].copy()
    # The Gram side is in QICS's standard form, its fastest, unless it has free variables.
    if free:
        at = a.T.tocsr()
        model = qics.Model(c=-b, A=at[:free], b=c[:free], G=at[free:], h=c[free:], cones=cones)
    else:
        model = qics.Model(c=c, A=a, b=b, cones=cones)
    result = qics.Solver(
        model,
        verbose=0,
        max_iter=settings.iterations or 100,
        max_time=settings.seconds,
        tol_gap=settings.tolerance,
        tol_feas=settings.tolerance,
    ).solve()
    if free:
        x = np.concatenate([result["y_opt"].ravel(), result["z_opt"].vec.ravel()])
        y = result["x_opt"].ravel()
    else:
        x, y = result["x_opt"].ravel(), -result["y_opt"].ravel()
    verdict = result["sol_status"].removeprefix("near_")
    is_late = result["exit_status"] == "max_time" and verdict != "optimal"
    status: Status = "time_limit" if is_late else "inaccurate"
    if verdict in ("pinfeas", "dinfeas"):
        status = "dual_infeasible" if (verdict == "pinfeas") == bool(free) else "primal_infeasible"
    elif result["sol_status"] == "optimal":
        status = "optimal"
    return Answer(status, x, y, result["sol_status"], result["num_iter"])
