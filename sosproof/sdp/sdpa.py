"""The sparse SDPA format, which CSDP, SDPA and most other solvers read."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from sosproof.sdp.problem import ConicProgram


def to_sdpa(problem: ConicProgram) -> str:
    """Write the moment side as: minimise -b.y where c - A^T y is positive semidefinite.

    The format has no equations, so each becomes two entries of a diagonal block, which comes last.
    """
    problem = _without_empty_rows(problem)
    cone = problem.cone
    data = sparse.vstack([sparse.csr_array(problem.c[None]), problem.a]).tocsc()
    sides = [side for side in cone.blocks if side]
    starts = [start for start, side in zip(cone.offsets, cone.blocks, strict=False) if side]
    entries: list[tuple[int, int, int, int, float]] = []
    for number, (start, side) in enumerate(zip(starts, sides, strict=True), 1):
        part = data[:, start : start + side * side].tocoo()
        for k, i, j, value in zip(part.row, *np.divmod(part.col, side), part.data, strict=True):
            if i <= j:
                entries.append((k, number, i + 1, j + 1, -value))
    diagonal = sparse.hstack([data[:, : cone.offsets[0]], -data[:, : cone.free]]).tocoo()
    for k, i, value in zip(diagonal.row, diagonal.col, diagonal.data, strict=True):
        entries.append((k, len(sides) + 1, i + 1, i + 1, -value))
    sizes = [*sides, -diagonal.shape[1]] if diagonal.shape[1] else sides
    lines = [
        str(len(problem.b)),
        str(len(sizes)),
        " ".join(map(str, sizes)),
        " ".join(repr(float(0.0 - value)) for value in problem.b),
        *(f"{k} {block} {i} {j} {float(value)!r}" for k, block, i, j, value in sorted(entries)),
    ]
    return "\n".join(lines) + "\n"


def _without_empty_rows(problem: ConicProgram) -> ConicProgram:
    """Readers refuse a program with no variable y[k], or with one that is in no constraint.

    Such a variable gets the constraint `y[k] >= 0` or `y[k] <= 0`, whichever keeps the optimum.
    """
    cone, b = problem.cone, problem.b if len(problem.b) else np.zeros(1)
    a = problem.a if len(problem.b) else sparse.csr_array((1, cone.dimension))
    empty = np.flatnonzero(np.diff(a.indptr) == 0)
    signs = sparse.diags_array(np.where(b > 0, -1.0, 1.0), format="csc")[:, empty]
    a = sparse.hstack([a[:, : cone.free], signs, a[:, cone.free :]])
    c = np.insert(problem.c, cone.free, np.zeros(len(empty)))
    return ConicProgram(replace(cone, nonnegative=cone.nonnegative + len(empty)), a, b, c)
