"""Removing free variables and dependent rows, which would make the Schur complement singular."""

from __future__ import annotations

import numpy as np
from scipy import linalg, sparse

from sosproof.sdp.problem import Array, ConicProgram
from sosproof.sdp.solution import Answer

_RANK = 1e-12
_CANCELLED = 1e-13
_INCONSISTENT = 1e-7


class Presolved:
    """The problem on the cone's variables alone, in new multipliers z with `y = y0 + mix^T z`.

    Its rows are `mix @ a`. They are kept as a product, because `a` is far sparser.
    `verdict` is set where linear algebra alone shows one side to be infeasible.
    """

    def __init__(self, problem: ConicProgram) -> None:
        self.problem = problem
        free = problem.cone.free
        self.a = problem.a[:, free:]
        self.verdict: Answer | None = None
        self._eliminate_free()
        self._drop_dependent_rows()
        self.b: Array = self.mix @ problem.b
        self.c: Array = problem.c[free:] - self.a.T @ self.y0
        # What has cancelled must be 0: the solver would scale a rounding error up to size 1.
        self.b[np.abs(self.b) < _CANCELLED * (abs(self.mix) @ np.abs(problem.b))] = 0
        self.c[np.abs(self.c) < _CANCELLED * np.abs(problem.c[free:])] = 0

    def restore(self, x: Array, z: Array, weight: float) -> tuple[Array, Array]:
        """The original `x` and `y`. `weight` is 1 for a solution and 0 for a ray."""
        missing = (weight * self.problem.b - self.a @ x)[self._pivots]
        free = self._range @ linalg.solve_triangular(self._triangle, missing, trans="T")
        return np.concatenate([free, x]), weight * self.y0 + self.mix.T @ z

    def _eliminate_free(self) -> None:
        problem, count, rows = self.problem, self.problem.cone.free, len(self.problem.b)
        columns = problem.a[:, :count]
        touched = np.flatnonzero(np.diff(columns.indptr))
        dense = columns[touched].toarray().T
        norms = np.linalg.norm(dense, axis=1)
        norms[norms == 0] = 1
        q, r, order = linalg.qr(dense / norms[:, None], pivoting=True, mode="economic")
        rank = int((np.abs(np.diag(r)) > _RANK).sum())
        q, cost = q[:, :rank], problem.c[:count] / norms
        self._pivots, self._triangle = touched[order[:rank]], r[:rank, :rank]
        self._range = q / norms[:, None]
        self.y0 = np.zeros(rows)
        self.y0[self._pivots] = linalg.solve_triangular(self._triangle, q.T @ cost)
        stray = cost - q @ (q.T @ cost)
        if np.linalg.norm(stray) > _INCONSISTENT * np.linalg.norm(cost):
            ray = np.concatenate([-stray / norms, np.zeros(self.a.shape[1])])
            self.verdict = Answer("dual_infeasible", ray, 0 * self.y0, "inconsistent equations")
        factors = linalg.solve_triangular(self._triangle, r[:rank, rank:])
        i, j = np.nonzero(np.abs(factors) > 1e-15)
        kept = np.setdiff1d(np.arange(rows), self._pivots)
        position = np.searchsorted(kept, touched[order[rank:]])
        where = np.r_[np.arange(len(kept)), position[j]], np.r_[kept, self._pivots[i]]
        values = np.r_[np.ones(len(kept)), -factors[i, j]]
        self.mix = sparse.csr_array((values, where), shape=(len(kept), rows))

    def _drop_dependent_rows(self) -> None:
        gram = self.a @ self.a.T
        # Measured before cancellation, so that a row of rounding errors stays small.
        norms = abs(self.mix) @ np.sqrt(gram.diagonal())
        norms[norms == 0] = 1
        self.mix.data /= np.repeat(norms, np.diff(self.mix.indptr))
        gram = self.mix @ gram @ self.mix.T
        diagonal = gram.diagonal()
        if (2 * diagonal - abs(gram).sum(axis=1) > _RANK).all():
            return  # diagonally dominant
        factor, order, rank, _ = linalg.lapack.dpstrf(gram.toarray(), tol=1e-14)
        rank = rank if diagonal.max() > 1e-14 else 0
        kept, dropped = order[:rank] - 1, order[rank:] - 1
        if len(dropped):
            b = self.mix @ self.problem.b
            weights = linalg.solve_triangular(factor[:rank, :rank], factor[:rank, rank:])
            excess = b[dropped] - weights.T @ b[kept]
            size = (abs(self.mix) @ np.abs(self.problem.b)).max()
            if np.abs(excess).max() > _INCONSISTENT * size:
                ray = self.mix[dropped].T @ excess - self.mix[kept].T @ (weights @ excess)
                x = np.zeros(self.problem.cone.dimension)
                self.verdict = Answer("primal_infeasible", x, ray, "inconsistent equations")
            self.mix = self.mix[np.sort(kept)]
