"""Constraint (4) on actual points: the least slack with which they satisfy it."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from sosproof import limits
from sosproof.errors import SolverError
from sosproof.robust.program import Array, Gaussian, RobustProgram, Rows, moments
from sosproof.sos import GramProgram, LinearMatrix, Products, gram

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
def _kernel(d: int) -> LinearMatrix:
    """The general symmetric K for which q^T K q is 0 at every q = svec(v v^T)."""
    a, b, weights = pairs(d)
    products = Products.of(list(zip(a, b, strict=True)), lambda p, q: tuple(sorted(p + q)))
    entries = {
        (i, j): {k: c / (weights[i] * weights[j]) for k, c in form.items()}
        for (i, j), form in gram.kernel(products.positions()).items()
    }
    return LinearMatrix.of(len(a), entries)


@cache
def vanishing_grams(d: int) -> Array:
    """A basis of those matrices."""
    kernel = _kernel(d)
    return np.reshape(GramProgram([kernel]).conic({}).a.toarray(), (-1, kernel.side, kernel.side))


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
    scale = np.abs(form).max()
    try:
        best, dual = gram.most_definite(-form / scale, _kernel(d), tolerance=1e-7)
    except SolverError:
        return None
    values, vectors = np.linalg.eigh(dual)
    return form + scale * best, vectors * np.sqrt(values.clip(0))
