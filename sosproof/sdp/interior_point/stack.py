"""Blocks of one side, held as one array so that each step is a single LAPACK or BLAS call."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise

import numpy as np

from sosproof.sdp.problem import Array, Indices, Sparse

_CALL = 100_000  # what one call into NumPy costs, in floating-point operations
_DENSE_ENTRIES = 6_000_000
_CACHED_ENTRIES = 60_000


class Stack:
    """The blocks' Nesterov-Todd scaling: X = R L R^T and S = R^-T L R^-1, with L diagonal."""

    def __init__(self, a: Sparse, side: int, span: slice) -> None:
        """`a` is in compressed columns, of which `span` are this stack's."""
        self.side, self.span, self.count = side, span, (span.stop - span.start) // side**2
        self.columns = a[:, span]
        i, j = np.triu_indices(side)
        self.upper, self.lower = i * side + j, j * side + i
        self.weights = np.where(i == j, 1.0, np.sqrt(2))
        self.identity = np.eye(side)
        self.r: Array = np.tile(self.identity, (self.count, 1, 1))
        self.eigenvalues: Array = np.ones((self.count, side))

    def of(self, vector: Array) -> Array:
        return vector[self.span].reshape(self.count, self.side, self.side)

    def point(self) -> Array:
        return self.eigenvalues[:, :, None] * self.identity

    def scale(self, s: Array) -> Array:
        return _symmetric(self.r.mT @ self.of(s) @ self.r)

    def unscale(self, x: Array) -> Array:
        return _symmetric(self.r @ self.of(x) @ self.r.mT)

    def steepest(self, dx: Array, ds: Array) -> float:
        """The reciprocal of the longest step along scaled directions that stays in the cone."""
        root = self.eigenvalues**-0.5
        both = np.array([self.of(dx), self.of(ds)]) * (root[:, :, None] * root[:, None, :])
        return -float((both if self.side == 1 else np.linalg.eigvalsh(both)).min())

    def correction(self, dx: Array, ds: Array, target: float) -> Array:
        """Mehrotra's right-hand side for dx + ds."""
        wanted = target * self.identity - _symmetric(self.of(dx) @ self.of(ds))
        mean = (self.eigenvalues[:, :, None] + self.eigenvalues[:, None, :]) / 2
        return np.asarray(wanted / mean - self.point())

    def advance(self, dx: Array, ds: Array) -> None:
        """Update the scaling in scaled coordinates, where the iterates are well conditioned."""
        left, right = np.linalg.cholesky(self.point() + np.array([self.of(dx), self.of(ds)]))
        _, self.eigenvalues, vt = np.linalg.svd(right.mT @ left)
        self.r = self.r @ (left @ vt.mT / np.sqrt(self.eigenvalues)[:, None, :])

    def pack(self, vector: Array) -> Array:
        return (vector[self.span].reshape(self.count, -1)[:, self.upper] * self.weights).ravel()

    def unpack(self, packed: Array) -> Array:
        full = np.empty((self.count, self.side**2))
        full[:, self.upper] = full[:, self.lower] = packed.reshape(self.count, -1) / self.weights
        return full

    def scaled_rows(self) -> Array:
        """The matrices R^T A_i R, packed, one in each column."""
        return self._congruence(self.r, self._tensor)

    def add_schur(self, schur: Array) -> None:
        """Add the inner products of the scaled rows to `schur`."""
        for blocks, rows, gram in self._pieces:
            if len(rows) == len(schur):
                schur += gram(self.r[blocks])
            else:
                schur[np.ix_(rows, rows)] += gram(self.r[blocks])

    @cached_property
    def _tensor(self) -> Array:
        return np.asarray(self.columns.T.toarray())

    @cached_property
    def _pieces(self) -> list[tuple[slice, Indices, Callable[[Array], Array]]]:
        """The cheapest way to `add_schur`: all blocks at once, or each on the rows it touches."""
        n, total, area = self.side, self.columns.shape[0], self.side**2

        def dense_cost(rows: int, count: int) -> float:
            if rows * count * area > _DENSE_ENTRIES:
                return np.inf
            return count * rows * area * (4 * n + rows / 2 + 60) + 6 * _CALL

        def sparse_cost(rows: int, entries: int) -> float:
            return rows * (3 * _CALL + 10 * entries + 10 * area) + 2 * entries * area

        ends = self.columns.indptr[::area]
        touched = [np.unique(self.columns.indices[a:b]) for a, b in pairwise(ends)]
        costs = [
            (dense_cost(len(rows), 1), sparse_cost(len(rows), int(entries)))
            for rows, entries in zip(touched, np.diff(ends), strict=True)
        ]
        apart = sum(map(min, costs)) + 100 * sum(len(rows) ** 2 for rows in touched)
        if dense_cost(total, self.count) <= apart:
            return [(slice(None), np.arange(total), self._dense_gram(self._tensor))]
        pieces = []
        for k, (rows, (dense, by_row)) in enumerate(zip(touched, costs, strict=True)):
            block = self.columns[:, k * area : (k + 1) * area].tocsr()[rows]
            gram = self._dense_gram(block.T.toarray()) if dense < by_row else self._row_gram(block)
            pieces.append((slice(k, k + 1), rows, gram))
        return pieces

    def _congruence(self, r: Array, tensor: Array) -> Array:
        count, n, rows = len(r), self.side, tensor.shape[1]
        half = (r.mT @ tensor.reshape(count, n, n * rows)).reshape(count, n, n, rows)
        packed = (r.mT[:, None] @ half).reshape(count, n * n, rows)[:, self.upper]
        packed *= self.weights[:, None]
        return packed.reshape(count * len(self.upper), rows)

    def _dense_gram(self, tensor: Array) -> Callable[[Array], Array]:
        tensor = np.ascontiguousarray(tensor)

        def gram(r: Array) -> Array:
            scaled = self._congruence(r, tensor)
            return scaled.T @ scaled

        return gram

    def _row_gram(self, block: Sparse) -> Callable[[Array], Array]:
        """Form W A_i W from the few entries of each A_i, where W = R R^T."""
        n, rows = self.side, block.shape[0]
        i, j = np.divmod(block.indices.astype(np.intp), n)
        spans = [slice(a, b) for a, b in pairwise(block.indptr)]
        entries = [(i[span], j[span], block.data[span, None]) for span in spans]
        triangle = block.copy()
        triangle.data *= np.sign(j - i) + 1
        triangle.eliminate_zeros()
        used = np.unique(triangle.indices)
        triangle = triangle[:, used]
        products = np.empty((max(1, _CACHED_ENTRIES // n**2), n, n))

        def gram(r: Array) -> Array:
            w, result = r[0] @ r[0].T, np.empty((rows, rows))
            for start in range(0, rows, len(products)):
                batch = entries[start : start + len(products)]
                for product, (left, right, values) in zip(products, batch, strict=False):
                    if len(left) <= 2 * n:
                        np.dot(w.take(left, 0).T, values * w.take(right, 0), out=product)
                    else:
                        product[:] = 0
                        product[left, right] = values[:, 0]
                        product[:] = w @ product @ w
                needed = products.reshape(-1, n * n)[: len(batch)].take(used, 1)
                result[start : start + len(batch)] = (triangle @ needed.T).T
            return result

        return gram


def _symmetric(matrices: Array) -> Array:
    return (matrices + matrices.mT) / 2
