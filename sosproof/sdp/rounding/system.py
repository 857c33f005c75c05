"""A homogeneous system `A x = 0` over a face of a product of PSD cones, in integers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, nmod_mat
from numpy.typing import NDArray

from sosproof import limits
from sosproof.exact.echelon import Echelon
from sosproof.exact.matrices import (
    Floats,
    Indices,
    Integers,
    SparseMatrix,
    dot,
    logarithms,
    run_starts,
    scaled,
)

_PRIME = 1_000_003  # small enough that sums of products stay exact in floats
_MANY_ROWS, _SHORT_ROW = 300, 6  # past which, and under which on average, elimination is sparse


class Face(NamedTuple):
    """The matrices `V^T Q V` of the program's block `origin`, where V has the rows `vectors`."""

    origin: int
    vectors: Integers
    wanted: bool = False  # a solution counts only if some wanted block is not zero


@lru_cache(maxsize=256)
def triangle(side: int) -> tuple[Indices, Indices]:
    """The entries i <= j in the order of the columns: entry (i, j) is number j(j+1)/2 + i."""
    j, i = np.tril_indices(side)
    return i, j


def symmetric(entries: NDArray[Any], side: int) -> NDArray[Any]:
    """The symmetric matrix with this upper triangle."""
    i, j = triangle(side)
    matrix = np.empty((side, side), dtype=entries.dtype)
    matrix[i, j] = matrix[j, i] = entries
    return matrix


@dataclass(frozen=True, eq=False)
class HomogeneousSystem:
    """`matrix` has a column for each entry i <= j of each block's Q.

    An index is a row of some block's Q; the indices of all blocks are numbered in one run.
    """

    blocks: tuple[Face, ...]
    matrix: SparseMatrix

    @cached_property
    def sides(self) -> list[int]:
        return [len(block.vectors) for block in self.blocks]

    @cached_property
    def offsets(self) -> Indices:
        """The first column of each block, and last the number of columns."""
        return np.cumsum([0, *(side * (side + 1) // 2 for side in self.sides)])

    @cached_property
    def starts(self) -> Indices:
        """The first index of each block, and last the number of indices."""
        return np.cumsum([0, *self.sides])

    @cached_property
    def owners(self) -> Indices:
        """The block of each column."""
        return np.repeat(np.arange(len(self.blocks)), np.diff(self.offsets))

    @cached_property
    def pairs(self) -> tuple[Indices, Indices]:
        """The two indices of each column."""
        base = self.starts[self.owners]
        i, j = (np.concatenate(part) for part in zip(*map(triangle, self.sides), strict=True))
        return base + i, base + j

    @cached_property
    def height(self) -> int:
        return int(self.matrix.rows.max(initial=-1)) + 1

    @cached_property
    def wanted(self) -> list[int]:
        return [k for k, block in enumerate(self.blocks) if block.wanted]

    def restricted(self, spans: Sequence[tuple[int, Integers | None]]) -> HomogeneousSystem:
        """Keep, for each pair, the part of that block which these vectors span; None for all."""
        blocks, parts, width = [], [], 0
        for k, span in spans:
            block, side = self.blocks[k], self.sides[k]
            if span is None:
                old = new = np.arange(side * (side + 1) // 2)
                values = np.ones(len(old), dtype=object)
            elif len(span):
                old, new, values = _congruence(span)
                block = block._replace(vectors=dot(span, block.vectors))
            else:
                continue
            parts.append((old + self.offsets[k], new + width, values))
            blocks.append(block)
            width += len(block.vectors) * (len(block.vectors) + 1) // 2
        if not blocks:
            return HomogeneousSystem((), self.matrix.select(slice(0)))
        change = SparseMatrix.of(*map(np.concatenate, zip(*parts, strict=True)))
        return HomogeneousSystem(tuple(blocks), self.matrix.times(change))

    def pruned(self) -> HomogeneousSystem:
        """Drop indices while some row is a sum of diagonal entries of one sign, and so zeroes them.

        For a polynomial without hypotheses this leaves no more than half its Newton polytope.
        """
        if not self.blocks:
            return self
        rows, columns, values = self.matrix
        i, j = (index[columns] for index in self.pairs)
        up, down = (i != j) | (values > 0), (i != j) | (values < 0)
        alive = np.ones(self.starts[-1], dtype=bool)
        while True:
            limits.spend(100 + len(rows) // 30)
            live = alive[i] & alive[j]
            rises = np.bincount(rows[live & up], minlength=self.height) > 0
            falls = np.bincount(rows[live & down], minlength=self.height) > 0
            doomed = i[live & (rises != falls)[rows]]
            if not len(doomed):
                break
            alive[doomed] = False
        if alive.all():
            return self
        masks = np.split(alive, self.starts[1:-1])
        blocks = tuple(
            block._replace(vectors=block.vectors[mask])
            for block, mask in zip(self.blocks, masks, strict=True)
            if mask.any()
        )
        renumbered = np.cumsum(alive[self.pairs[0]] & alive[self.pairs[1]]) - 1
        return HomogeneousSystem(
            blocks, SparseMatrix(rows[live], renumbered[columns[live]], values[live])
        )

    def independent(self) -> HomogeneousSystem | None:
        """Keep a basis of the rows. None if they alone force the wanted blocks to be zero."""
        rows, columns, _ = self.matrix
        limits.spend(200 + len(rows) // 10)
        wanted = np.isin(self.owners[columns], self.wanted)
        core = np.ones(len(rows), dtype=bool)
        while True:  # a row with a column of its own depends on no other
            alone = (
                core
                & ~wanted
                & (np.bincount(columns[core], minlength=self.offsets[-1]) == 1)[columns]
            )
            if not alone.any():
                break
            core &= (np.bincount(rows[alone], minlength=self.height) == 0)[rows]
        keep = np.bincount(rows, minlength=self.height) > 0
        if core.any():
            basis = _row_basis(self.matrix.select(core))
            unknowns = sum(self.offsets[k + 1] - self.offsets[k] for k in self.wanted)
            if len(basis) - len(_row_basis(self.matrix.select(core & ~wanted))) >= unknowns:
                return None
            keep[rows[core]] = False
            keep[basis] = True
        kept = self.matrix.select(keep[rows])
        return replace(self, matrix=kept._replace(rows=(np.cumsum(keep) - 1)[kept.rows]))

    def balance(self) -> Indices:
        """For each index an exponent e, such that Q[i,j] is expected to be near 2^(e[i] + e[j])."""
        _, columns, values = self.matrix
        sizes = logarithms(values)
        lengths = [np.abs(block.vectors).max(axis=1) for block in self.blocks]
        exponents = -logarithms(np.concatenate(lengths))
        sizes = sizes + (exponents[self.pairs[0]] + exponents[self.pairs[1]])[columns]
        top = np.full(len(self.blocks), -np.inf)
        np.maximum.at(top, self.owners[columns], sizes)
        top[np.isinf(top)] = 0
        return np.asarray(np.rint(exponents - np.repeat(top, self.sides) / 2).astype(np.intp))

    def floats(self, exponents: Indices) -> tuple[Floats, Indices]:
        """The entries for the scaled unknowns, and the exponents that bring each row near 1."""
        rows, columns, values = self.matrix
        shifts = (exponents[self.pairs[0]] + exponents[self.pairs[1]])[columns]
        top = np.full(self.height, -np.inf)
        np.maximum.at(top, rows, logarithms(values) + shifts)
        row_shifts = -np.rint(top).astype(np.intp)
        return scaled(values, shifts + row_shifts[rows]), row_shifts


def _congruence(span: Integers) -> tuple[Indices, Indices, Integers]:
    """The entries of the map from Q to `span^T Q span`, both as upper triangles."""
    vector, place = np.nonzero(span)
    values = span[vector, place]
    a, b = np.nonzero(place[:, None] <= place[None, :])
    low, high = np.minimum(vector[a], vector[b]), np.maximum(vector[a], vector[b])
    old = place[b] * (place[b] + 1) // 2 + place[a]
    return old, high * (high + 1) // 2 + low, values[a] * values[b]


def _row_basis(matrix: SparseMatrix) -> Indices:
    """Rows that span the others, found modulo a prime after a random mix of the columns."""
    if not len(matrix.rows):
        return matrix.rows
    names, rows = np.unique(matrix.rows, return_inverse=True)
    used, columns = np.unique(matrix.columns, return_inverse=True)
    if len(names) > _MANY_ROWS and len(rows) < _SHORT_ROW * len(names):
        return _sparse_row_basis(matrix)
    dense = np.zeros((len(used), len(names)))
    dense[columns, rows] = (matrix.values % _PRIME).astype(float)
    if len(used) > len(names) + 2:
        mix = np.random.default_rng(0).integers(0, 4096, (len(names) + 2, len(used)))
        dense = mix.astype(float) @ dense
    limits.spend(100 + dense.size // 8 + len(used) * len(names) ** 2 // 5000)
    echelon, rank = nmod_mat(*dense.shape, dense.astype(np.int64).ravel().tolist(), _PRIME).rref()
    pivots, column = [], 0
    for row in range(rank):
        while not int(echelon[row, column]):
            column += 1
        pivots.append(column)
    return np.asarray(names[pivots])


def _sparse_row_basis(matrix: SparseMatrix) -> Indices:
    """The same by sparse elimination, for the many short rows of a program with many blocks."""
    echelon: Echelon[int] = Echelon()
    columns, values = matrix.columns.tolist(), list(map(fmpq, matrix.values))
    basis: list[int] = []
    for start, end in pairwise([*run_starts(matrix.rows).tolist(), len(columns)]):
        # The pivot is the greatest key, and the last columns are the full ones of the target.
        echelon.add({-k: c for k, c in zip(columns[start:end], values[start:end], strict=True)})
        if len(echelon.solved) > len(basis):
            basis.append(start)
    return matrix.rows[basis]
