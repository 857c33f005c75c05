"""The Newton system of one iteration, in scaled coordinates: A dx = p and A^T dz - dx = g."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np
from scipy import linalg

from sosproof.sdp.interior_point.presolve import Presolved
from sosproof.sdp.interior_point.stack import Stack
from sosproof.sdp.problem import Array

_QR_ENTRIES = 4_000_000  # the largest dense copy of A that the orthogonal method may make
_QR_OPERATIONS = 3e9
_SMALL = 40_000

Solver = Callable[[Array, Array], tuple[Array, Array]]


def joined(parts: Iterable[Array]) -> Array:
    return np.concatenate([part.ravel() for part in parts])


class Newton:
    """Cholesky on the normal equations, then QR once their squared condition number tells.

    Vectors list the blocks stack by stack; `order` gives their positions in the problem.
    """

    def __init__(self, data: Presolved) -> None:
        cone = data.problem.cone
        sides = np.array([1] * cone.nonnegative + list(cone.blocks), dtype=np.intp)
        side_of = np.repeat(sides, sides**2)
        self.order = np.argsort(side_of, kind="stable")
        a = data.a.tocsc()[:, self.order]
        self.mix, self.a, self.at = data.mix, a.tocsr(), a.T
        self._premixed = a.shape[0] * a.shape[1] <= _SMALL
        if self._premixed:  # a sparse product costs more to start than a small dense one to finish
            a = (data.mix @ a).tocsc()
            self.a = a.toarray()
            self.at = self.a.T
        self._mix_t = self.mix.T
        distinct, starts, lengths = np.unique(
            side_of[self.order], return_index=True, return_counts=True
        )
        self.stacks = [
            Stack(a, int(side), slice(int(start), int(start + length)))
            for side, start, length in zip(distinct, starts, lengths, strict=True)
        ]
        rows, columns = a.shape
        self._affords_qr = rows * columns <= _QR_ENTRIES and rows**2 * columns <= _QR_OPERATIONS
        self._orthogonal = False

    def apply(self, x: Array) -> Array:
        return np.asarray(self.a @ x if self._premixed else self.mix @ (self.a @ x))

    def adjoint(self, z: Array) -> Array:
        return np.asarray(self.at @ (z if self._premixed else self._mix_t @ z))

    def scale(self, s: Array) -> Array:
        return joined(stack.scale(s) for stack in self.stacks)

    def unscale(self, x: Array) -> Array:
        return joined(stack.unscale(x) for stack in self.stacks)

    def factor(self, accuracy: float) -> None:
        """Prepare for this iterate. `solve` then aims to leave at most `accuracy` of A dx - p."""
        self._accuracy = accuracy
        vars(self).pop("_solver", None)  # it holds the last factor, which is as large as the next
        self._solver = self._qr() if self._orthogonal else self._cholesky()

    def solve(self, p: Array, g: Array) -> tuple[Array, Array, Array]:
        """Return dz, dx, and dx unscaled."""
        dz, dx = self._solver(p, g)
        plain = self.unscale(dx)
        residual = p - self.apply(plain)
        size = np.linalg.norm(residual)
        for _ in range(4):
            if size <= self._accuracy:
                break
            more_z, more_x = self._solver(residual, np.zeros_like(g))
            refined = plain + self.unscale(more_x)
            residual = p - self.apply(refined)
            before, size = size, np.linalg.norm(residual)
            if size < before:
                dz, dx, plain = dz + more_z, dx + more_x, refined
            if not size < before / 2:
                break
        if not size <= self._accuracy and self._affords_qr and not self._orthogonal:
            self._solver = self._qr()
            return self.solve(p, g)
        return dz, dx, plain

    def _cholesky(self) -> Solver:
        schur = np.zeros((self.a.shape[0],) * 2)
        for stack in self.stacks:
            stack.add_schur(schur)
        if not self._premixed:  # in three steps, so that at most two copies exist at a time
            schur = self.mix @ schur
            schur = np.ascontiguousarray(schur.T)
            schur = self.mix @ schur
        diagonal = schur.diagonal().copy()
        for shift in (0, 1e-14, 1e-12, 1e-10, 1e-8):
            np.fill_diagonal(schur, diagonal * (1 + shift))
            factor, failed = linalg.lapack.dpotrf(schur.T, lower=True, clean=False)
            if not failed:
                break
            if self._affords_qr:
                return self._qr()
        else:
            raise np.linalg.LinAlgError("the Schur complement is not positive definite")

        def solver(p: Array, g: Array) -> tuple[Array, Array]:
            rhs = p + self.apply(self.unscale(g)) if g.any() else p
            dz = linalg.lapack.dpotrs(factor, rhs, lower=True)[0] if len(rhs) else rhs
            return dz, self.scale(self.adjoint(dz)) - g

        return solver

    def _qr(self) -> Solver:
        self._orthogonal = True
        parts = [stack.scaled_rows() for stack in self.stacks]
        ends = np.cumsum([len(part) for part in parts])[:-1]
        scaled = np.concatenate(parts)
        if not self._premixed:
            scaled = (self.mix @ scaled.T).T
        q, r = linalg.qr(scaled, mode="economic", overwrite_a=True, check_finite=False)

        def solver(p: Array, g: Array) -> tuple[Array, Array]:
            inner = linalg.solve_triangular(r, p, trans="T", check_finite=False)
            inner += q.T @ joined(stack.pack(g) for stack in self.stacks)
            image = map(Stack.unpack, self.stacks, np.split(q @ inner, ends))
            return linalg.solve_triangular(r, inner, check_finite=False), joined(image) - g

        return solver
