"""Preconditioning: replace A by T A, where A = L Q and T is a multiple of L^-1 rounded to integers.

On a face with long basis vectors the rows of A are nearly dependent, so a solver can satisfy them
to its tolerance while far from any solution. The rows of T A are nearly orthogonal, and exact.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import linalg

from sosproof import limits
from sosproof.exact.matrices import Indices, SparseMatrix, dot, nearest
from sosproof.sdp.rounding.system import HomogeneousSystem

_MOST_ENTRIES = 150_000
_WELL_CONDITIONED = 1e4
_PASSES = 3  # each gains about 12 digits


def conditioned(system: HomogeneousSystem, exponents: Indices) -> HomogeneousSystem:
    """A system with the same solutions."""
    shape = system.height, int(system.offsets[-1])
    for _ in range(_PASSES if 0 < shape[0] * shape[1] <= _MOST_ENTRIES else 0):
        limits.spend(200 + shape[0] ** 2 * shape[1] // 5000)
        values, shifts = system.floats(exponents)
        floats = np.zeros(shape)
        floats[system.matrix[:2]] = values
        lower = np.asarray(np.linalg.qr(floats.T, mode="r")).T
        diagonal = np.abs(np.diag(lower))
        if shape[0] > shape[1] or diagonal.min() * _WELL_CONDITIONED > diagonal.max():
            break
        np.fill_diagonal(lower, np.where(diagonal < 1e-13, 1e-13, np.diag(lower)))
        inverse = linalg.solve_triangular(lower, np.eye(shape[0]), lower=True)
        # Triangular with a nonzero diagonal, so it can be undone.
        change = nearest(inverse * 2.0**10 * diagonal.max()) << (shifts - shifts.min()).astype(
            object
        )
        exact = np.zeros(shape, dtype=object)
        exact[system.matrix[:2]] = system.matrix.values
        product = dot(change, exact)
        rows, columns = np.nonzero(product)
        system = replace(system, matrix=SparseMatrix(rows, columns, product[rows, columns]))
    return system
