"""SCS: a first-order method, light on memory and low in accuracy. It is given the moment side."""

from __future__ import annotations

import math

import scs
from scipy import sparse

from sosproof.sdp.problem import ConicProgram
from sosproof.sdp.solution import Answer, SolverOptions, Status

# SCS's primal is our dual.
_STATUS: dict[str, Status] = {
    "solved": "optimal",
    "infeasible": "dual_infeasible",
    "unbounded": "primal_infeasible",
}


def run(problem: ConicProgram, settings: SolverOptions) -> Answer:
    cone = problem.cone
    pack = cone.packing(by_rows=True)
    result = scs.solve(
        {"A": sparse.csc_matrix(pack @ problem.a.T), "b": pack @ problem.c, "c": -problem.b},
        {"z": cone.free, "l": cone.nonnegative, "s": [side for side in cone.blocks if side]},
        verbose=False,
        eps_abs=settings.tolerance,
        eps_rel=settings.tolerance,
        max_iters=settings.iterations or 100_000,
        time_limit_secs=settings.seconds if math.isfinite(settings.seconds) else 0.0,
    )
    if result["info"]["status_val"] == scs.SIGINT:
        raise KeyboardInterrupt  # SCS takes the signal itself, and reports it as a status
    message = result["info"]["status"]
    status = _STATUS.get(message, "time_limit" if "time_limit" in message else "inaccurate")
    return Answer(status, pack.T @ result["y"], result["x"], message, result["info"]["iter"])
