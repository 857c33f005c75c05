"""Constraint (4) on actual points: the least slack with which they satisfy it."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from sosproof import limits, sdp
from sosproof.robust.program import Array, Gaussian, RobustProgram, Rows, moments

# Past this dimension the SDP of Algorithm 1 takes seconds, and its eigenvalue bound is used alone.
_SDP_DIMENSION = 8


class Need(NamedTuple):
    """A slack that suffices, and how much each point adds to the form that needs the most.

    `correction` is what the SDP of Algorithm 1 added to the Gram matrix, in the points' own frame.
    """

    slack: float
    scores: Array
    correction: Array


def pairs(d: int) -> tuple[Rows, Rows, Array]:
    """svec(P) is P[a, b] * weights: coordinates of a symmetric P that keep the Frobenius norm."""
    a, b = np.triu_indices(d)
    return a, b, np.where(a == b, 1.0, np.sqrt(2))


def sandwich(matrix: Array) -> Array:
    """The quadratic form tr(P matrix P matrix) in svec(P)."""
    a, b, weights = pairs(len(matrix))
    left, right = matrix[a], matrix[b]
    products = left[:, a] * right[:, b] + left[:, b] * right[:, a]
    return np.asarray(products * np.outer(weights, weights) / 2)


@cache
def vanishing_grams(d: int) -> Array:
    """A basis of the symmetric K for which q^T K q is 0 at every q = svec(v v^T)."""
    a, b, weights = pairs(d)
    first: dict[tuple[int, ...], Array] = {}
    basis = []
    for p, q in zip(*np.triu_indices(len(a)), strict=True):
        gram = np.zeros((len(a), len(a)))
        gram[p, q] = 0.5 / (weights[p] * weights[q])
        gram = gram + gram.T
        earlier = first.setdefault(tuple(sorted((a[p], b[p], a[q], b[q]))), gram)
        if earlier is not gram:
            basis.append(gram - earlier)
    return np.reshape(basis, (-1, len(a), len(a)))


def need(points: Array, program: RobustProgram) -> Need:
    """Evaluate (4). The SDP is solved only where the eigenvalue bound is above `program.slack`."""
    n, d = points.shape
    side = d * (d + 1) // 2
    what = f"the matrix of fourth moments of {n} rows and {d} columns"
    limits.require("sdp_megabytes", 8 * side * (3 * n + 5 * side) // 10**6, what)
    own = Gaussian.of(points)
    centred = (own if program.root is None else Gaussian(own.mean, program.root)).whiten(points)
    covariance = moments(centred)[1]
    a, b, weights = pairs(d)
    spread = (centred[:, a] * centred[:, b] - covariance[a, b]) * weights
    form = spread.T @ spread / n
    if program.repair == "a":
        form = form / 2 + sandwich(covariance)
    correction = np.zeros_like(form)
    values, vectors = np.linalg.eigh(form)
    worst = vectors[:, -1:]
    if program.algorithm == 1 and 1 < d <= _SDP_DIMENSION and values[-1] - 2 > program.slack:
        correction, worst = _tighten(form, d) or (correction, worst)
        values = np.linalg.eigvalsh(form - correction)
    slack = values[-1] - 2
    if program.repair == "b":
        slack = max(slack, np.linalg.eigvalsh(covariance)[-1] - 1)
    return Need(float(slack), np.sum((spread @ worst) ** 2, axis=1), correction)


def _tighten(form: Array, d: int) -> tuple[Array, Array] | None:
    """The vanishing K that makes form - K least, and a square root of the dual solution."""
    side, grams = len(form), vanishing_grams(d)
    scale = np.abs(form).max()
    rows = -np.concatenate([np.eye(side)[None], grams]).reshape(-1, side * side)
    objective = -np.eye(len(rows))[0]
    solution = sdp.solve(
        sdp.Problem(sdp.Cone(blocks=(side,)), rows, objective, -form.ravel() / scale),
        tolerance=1e-7,
    )
    if not solution.usable:
        return None
    values, vectors = np.linalg.eigh(solution.grams[0])
    return scale * np.tensordot(solution.y[1:], grams, 1), vectors * np.sqrt(values.clip(0))
