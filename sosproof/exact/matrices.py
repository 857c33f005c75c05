"""Sparse and dense matrices of integers of any length."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from flint import fmpz_mat
from numpy.typing import NDArray
from scipy import sparse

from sosproof import limits

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Integers = NDArray[Any]  # of Python's integers, which cannot overflow

_FEW_PRODUCTS = 4000  # below this, Python's integers cost less than SciPy's set-up


class SparseMatrix(NamedTuple):
    """The nonzero entries, each once, ordered by row and then by column."""

    rows: Indices
    columns: Indices
    values: Integers

    @staticmethod
    def of(rows: Any, columns: Any, values: Any) -> SparseMatrix:
        """Add up repeated entries."""
        i, j = np.asarray(rows, dtype=np.intp), np.asarray(columns, dtype=np.intp)
        numbers = np.asarray(values, dtype=object)
        limits.spend(50 + len(i) // 3)
        if not len(i):
            return SparseMatrix(i, j, numbers)
        keys = i * (j.max() + 1) + j
        order = np.argsort(keys, kind="stable")
        starts = run_starts(keys[order])
        first = order[starts]
        total = SparseMatrix(i[first], j[first], np.add.reduceat(numbers[order], starts))
        return total.select(total.values != 0)

    def select(self, mask: Any) -> SparseMatrix:
        return SparseMatrix(self.rows[mask], self.columns[mask], self.values[mask])

    def apply(self, vector: Integers, height: int) -> Integers:
        image = np.zeros(height, dtype=object)
        rows, sums = self.sums(vector)
        image[rows] = sums
        return image

    def sums(self, vector: Integers) -> tuple[Indices, Integers]:
        """The rows that have entries, and their products with `vector`."""
        if not len(self.rows):
            return self.rows, self.values
        starts = run_starts(self.rows)
        return self.rows[starts], np.add.reduceat(self.values * vector[self.columns], starts)

    def times(self, other: SparseMatrix) -> SparseMatrix:
        if not len(self.rows) or not len(other.rows):
            return self.select(slice(0))
        inner = int(max(self.columns.max(), other.rows.max())) + 1
        lengths = np.bincount(other.rows, minlength=inner)
        if lengths[self.columns].sum() > max(_FEW_PRODUCTS, 2 * len(self.rows)):
            return _product_by_limbs(self, other, inner)
        left, right = gather(lengths, self.columns)
        values = self.values[left] * other.values[right]
        return SparseMatrix.of(self.rows[left], other.columns[right], values)


def gather(lengths: Indices, chosen: Indices) -> tuple[Indices, Indices]:
    """Concatenate the `chosen` runs of a list that is cut into runs of these lengths.

    For each item of the result, return its position in `chosen` and its position in the list.
    """
    counts = lengths[chosen]
    owners = np.repeat(np.arange(len(counts)), counts)
    offsets = (np.cumsum(lengths) - lengths)[chosen] - (np.cumsum(counts) - counts)
    return owners, offsets[owners] + np.arange(len(owners))


def identity(side: int) -> Integers:
    return np.eye(side, dtype=int).astype(object)


def as_array(matrix: fmpz_mat) -> Integers:
    entries = np.array([int(entry) for entry in matrix.entries()], dtype=object)
    return entries.reshape(matrix.nrows(), matrix.ncols())


def dot(left: Integers, right: Integers) -> Integers:
    """The product of two dense matrices."""
    products = left.size * right.shape[1]
    limits.spend(5 + min(products // 20, 2000 + products // 200))
    if products < 10 * _FEW_PRODUCTS:
        return np.asarray(left @ right)
    return as_array(fmpz_mat(left.tolist()) * fmpz_mat(right.tolist()))


def solve(square: Integers, right: Integers) -> tuple[Integers, int]:
    """`square^-1 right`, as integers over one denominator. Raises ZeroDivisionError if singular."""
    limits.spend(square.size // 2 + len(square) ** 3 // 100)
    solution: Any = fmpz_mat(square.tolist()).solve(fmpz_mat(right.tolist()))
    numerators, d = solution.numer_denom()
    return as_array(numerators), int(d)


def run_starts(keys: Indices) -> Indices:
    """Where each run of equal keys begins."""
    return np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]]))


def logarithms(values: Integers) -> Floats:
    """The binary logarithms of the sizes of nonzero integers, even those past a float's range."""
    try:
        return np.asarray(np.log2(np.abs(values.astype(float))))
    except OverflowError:
        return np.array([float(abs(value).bit_length()) for value in values])


def scaled(values: Integers, exponents: Any) -> Floats:
    """`values * 2**exponents` as floats."""
    try:
        return np.asarray(np.ldexp(values.astype(float), exponents))
    except OverflowError:
        shifts = np.maximum(logarithms(values).astype(int) - 60, 0)
        return np.asarray(
            np.ldexp((values >> shifts.astype(object)).astype(float), exponents + shifts)
        )


def nearest(values: Floats) -> Integers:
    """Floats rounded to Python's integers."""
    whole = [int(value) for value in np.rint(values).ravel().tolist()]
    return np.array(whole, dtype=object).reshape(values.shape)


def _product_by_limbs(left: SparseMatrix, right: SparseMatrix, inner: int) -> SparseMatrix:
    """Cut the numbers into pieces whose products add up within 64 bits, and let SciPy multiply."""
    room = 62 - int(np.bincount(left.rows).max()).bit_length()
    bits = [int(np.abs(matrix.values).max()).bit_length() for matrix in (left, right)]
    width = min(bits[0], max(room // 2, room - bits[1]))
    shapes = (int(left.rows[-1]) + 1, inner), (inner, int(right.columns.max()) + 1)
    lower = _limbs(right, bits[1], room - width, shapes[1])
    rows, columns, values = [], [], []
    for shift, a in _limbs(left, bits[0], width, shapes[0]):
        for more, b in lower:
            part = (a @ b).tocoo()
            rows.append(part.row)
            columns.append(part.col)
            numbers = part.data.astype(object)
            values.append(numbers << (shift + more) if shift + more else numbers)
    return SparseMatrix.of(*map(np.concatenate, (rows, columns, values)))


def _limbs(
    matrix: SparseMatrix, bits: int, width: int, shape: tuple[int, int]
) -> list[tuple[int, Any]]:
    def packed(values: Any) -> Any:
        return sparse.csr_array((values, (matrix.rows, matrix.columns)), shape=shape)

    if bits <= width:
        return [(0, packed(matrix.values.astype(np.int64)))]
    sizes, signs = np.abs(matrix.values), np.where(matrix.values > 0, 1, -1)
    return [
        (shift, packed(signs * ((sizes >> shift) & ((1 << width) - 1)).astype(np.int64)))
        for shift in range(0, bits, width)
    ]
