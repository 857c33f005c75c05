"""Lenstra-Lenstra-Lovász (LLL) lattice reduction, for short integer bases of subspaces."""

from __future__ import annotations

import numpy as np
from flint import fmpz_mat

from sosproof import limits
from sosproof.exact.matrices import Floats, Integers, as_array, dot, identity, nearest


def lll(rows: Integers) -> Integers:
    """The unimodular matrix whose product with `rows` is an LLL-reduced basis."""
    bits = int(np.abs(rows).max()).bit_length()
    limits.spend(50 + rows.size + rows.size * len(rows) * bits // 100)
    return as_array(fmpz_mat(rows.tolist()).lll(True)[1])


def annihilator(kernel: Integers) -> Integers:
    """A short basis of the integer vectors that are orthogonal to every row of `kernel`."""
    side = kernel.shape[1]
    limits.spend(60 + kernel.size)
    echelon, _, rank = fmpz_mat(kernel.tolist()).rref()
    rows = as_array(echelon)[:rank]
    rows = rows // np.gcd.reduce(rows, axis=1)[:, None] if rank else rows
    touched = (rows != 0).any(axis=0)
    untouched = identity(side)[~touched]
    count, weight = int(touched.sum()), 1 << 20
    if count == rank:
        return np.asarray(untouched)
    while True:
        lattice = np.hstack([identity(count), weight * rows[:, touched].T])
        reduced = dot(lll(lattice), lattice)
        inside = reduced[~(reduced[:, count:] != 0).any(axis=1), :count]
        if len(inside) == count - rank:
            return np.vstack([untouched, inside @ identity(side)[touched]])
        weight *= weight


def reduce(factor: Floats) -> tuple[Integers, Floats]:
    """A basis of integer vectors v with a short `v @ factor`, and its Gram-Schmidt norms."""
    unit = np.abs(factor).max(axis=1).min() / np.linalg.cond(
        factor / np.abs(factor).max(axis=1)[:, None]
    )
    rounded = nearest(factor * (1024 / unit))
    change = lll(rounded)
    images = (change @ rounded).astype(float) * (unit / 1024)
    return change, np.abs(np.diag(np.linalg.qr(images.T, mode="r")))
