"""The worst true distribution over solutions (w, x'), by Shor's relaxation, which is exact here.

Given the set S of replaced rows, every quantity of the lemma is quadratic in their coordinates and
sees only their average t, so spreading them would only use up variance. A distribution is therefore
described by the matrices X_S = E[1_S (1, t)(1, t)^T]. Any PSD matrices are those of a mixture of
Gaussians, or of a limit of such mixtures.
"""

from __future__ import annotations

from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from sosproof import sdp
from sosproof.errors import SolverError
from sosproof.robust.lemma.experiment import LemmaSample
from sosproof.robust.program import Array


class Errors(NamedTuple):
    """The expectations of Delta, Delta^2 and (E uf)^2, or the weights of an objective in them."""

    m: float = 0.0
    D: float = 0.0
    R: float = 0.0


class Distributions:
    """Those that satisfy the axioms, and E Sigma' <= I."""

    def __init__(self, instance: LemmaSample) -> None:
        d = instance.clean.shape[1]
        subsets = combinations(range(len(instance.clean)), instance.outliers)
        parts = [_forms(instance, list(rows)) for rows in subsets]
        self._errors = np.concatenate([errors.reshape(3, -1) for errors, _ in parts], axis=1)
        a, b = np.triu_indices(d)
        spread = np.concatenate([sigma[a, b].reshape(len(a), -1) for _, sigma in parts], axis=1)
        mass = np.tile(np.eye((d + 1) ** 2)[0], len(parts))
        # The last block is the slack I - E Sigma'.
        self._a = np.block([[mass, np.zeros(d * d)], [spread, np.eye(d * d)[a * d + b]]])
        self._b = np.r_[1.0, a == b]
        self._cone = sdp.Cone(blocks=(*[d + 1] * len(parts), d))
        self.maximise = cache(self._maximise)

    def _maximise(self, weights: Errors) -> Errors:
        width = self._errors.shape[1]
        cost = np.zeros(self._cone.dimension)
        cost[:width] = -np.array(weights) @ self._errors
        found = sdp.solve(sdp.ConicProgram(self._cone, self._a, self._b, cost), "schur")
        if not found.usable:
            raise SolverError(f"the worst distribution was not found ({found.message})")
        return Errors(*(self._errors @ found.x[:width]).tolist())


def _forms(instance: LemmaSample, rows: list[int]) -> tuple[Array, Array]:
    """Each of the `Errors`, and each entry of Sigma', as a quadratic form in (1, t)."""
    n, d = instance.clean.shape
    points = np.zeros((n, d, d + 1))
    points[:, :, 0] = instance.corrupted
    points[rows] = np.eye(d + 1)[1:]
    lost = 1 - instance.untouched
    lost[rows] = 1
    f = np.einsum("a,iap->ip", instance.direction, points)
    delta, uf, centred = f.mean(axis=0), lost @ f / n, points - points.mean(axis=0)
    errors = np.array([np.outer(np.eye(d + 1)[0], delta), np.outer(delta, delta), np.outer(uf, uf)])
    return errors, np.einsum("iap,ibq->abpq", centred, centred) / n
