"""The conic form. One problem holds both sides of a relaxation:

    primal (Gram side)    minimise c.x   where  A x = b,  x in K
    dual (moment side)    maximise b.y   where  s = c - A^T y  is in the dual cone of K

`x` lists the free variables, then the nonnegative ones, then every entry of each positive
semidefinite block, row by row.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from sosproof.errors import InputError

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Sparse = Any  # SciPy's sparse arrays carry no type annotations


@dataclass(frozen=True)
class Cone:
    """The cone K: how many variables are free and nonnegative, and the side of each block."""

    free: int = 0
    nonnegative: int = 0
    blocks: tuple[int, ...] = ()

    @cached_property
    def offsets(self) -> list[int]:
        """Where each block starts in `x`, and last the length of `x`."""
        sizes = [self.free + self.nonnegative, *(side * side for side in self.blocks)]
        return [int(offset) for offset in np.cumsum(sizes)]

    @property
    def dimension(self) -> int:
        return self.offsets[-1]

    @cached_property
    def mirror(self) -> Indices:
        """The permutation of `x` that transposes every block."""
        parts = [np.arange(self.offsets[0])]
        for start, side in zip(self.offsets, self.blocks, strict=False):
            parts.append(start + np.arange(side * side).reshape(side, side).T.ravel())
        return np.concatenate(parts)

    def matrices(self, vector: Array) -> list[Array]:
        return [
            vector[start : start + side * side].reshape(side, side)
            for start, side in zip(self.offsets, self.blocks, strict=False)
        ]

    def least_eigenvalue(self, vector: Array) -> float:
        """The least eigenvalue of a block or nonnegative entry; infinite if there is none."""
        least = float(vector[self.free : self.offsets[0]].min(initial=np.inf))
        by_side: dict[int, list[Array]] = {}
        for matrix in self.matrices(vector):
            by_side.setdefault(len(matrix), []).append(matrix)
        for stack in by_side.values():
            least = min(least, float(np.linalg.eigvalsh(np.array(stack)).min(initial=np.inf)))
        return least

    def packing(self, by_rows: bool) -> Sparse:
        """The isometry from `x` to a vector that lists only the upper triangle of each block."""
        position = np.arange(self.dimension)
        kept = np.flatnonzero(position <= self.mirror if by_rows else position >= self.mirror)
        twins = self.mirror[kept]
        weights = np.where(kept == twins, 0.5, np.sqrt(0.5))
        rows = np.arange(len(kept))
        entries = (np.tile(weights, 2), (np.tile(rows, 2), np.concatenate([kept, twins])))
        return sparse.csr_array(entries, shape=(len(kept), self.dimension))


class ConicProgram:
    """A semidefinite program. The blocks of `a` and `c` are replaced by their symmetric parts."""

    def __init__(self, cone: Cone, a: Sparse, b: ArrayLike, c: ArrayLike | None = None) -> None:
        if min((cone.free, cone.nonnegative, *cone.blocks)) < 0:
            raise InputError(f"the sizes in {cone} cannot be negative")
        entries = sparse.coo_array(a, dtype=float)
        rhs = np.asarray(b, dtype=float)
        cost = np.zeros(cone.dimension) if c is None else np.asarray(c, dtype=float)
        shape = (rhs.size, cone.dimension)
        if entries.shape != shape or (rhs.shape, cost.shape) != ((shape[0],), (shape[1],)):
            raise InputError(
                f"for a cone of dimension {cone.dimension}, the shapes A {entries.shape}, "
                f"b {rhs.shape} and c {cost.shape} do not fit together"
            )
        for name, values in (("A", entries.data), ("b", rhs), ("c", cost)):
            if not np.isfinite(values).all():
                raise InputError(f"{name} holds NaN or infinity; rescale the problem's numbers")
        columns = np.concatenate([entries.col, cone.mirror[entries.col]])
        self.cone = cone
        self.a = sparse.csr_array(
            (np.tile(entries.data / 2, 2), (np.tile(entries.row, 2), columns)), shape=shape
        )
        self.a.eliminate_zeros()
        self.b: Array = rhs
        self.c: Array = (cost + cost[cone.mirror]) / 2
