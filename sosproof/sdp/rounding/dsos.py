"""DSOS (Ahmadi and Majumdar): Q = sum of c * v v^T, with c >= 0 and each v = e_i or e_i ± e_j.

These are the diagonally dominant matrices, so the program is linear. A basic solution has few
squares, which makes a short proof.
"""

from __future__ import annotations

import time
from collections.abc import Collection
from fractions import Fraction

import numpy as np
from flint import fmpz_mat
from scipy import optimize, sparse

from sosproof import limits
from sosproof.exact.matrices import Indices, Integers, SparseMatrix
from sosproof.sdp.rounding.numeric import expected_work
from sosproof.sdp.rounding.projection import Exact
from sosproof.sdp.rounding.system import HomogeneousSystem

_MOST_PAIRS = 1500  # entries off the diagonals, past which only the diagonals are used
_LARGEST_SUPPORT = 600


def dsos(
    system: HomogeneousSystem, favoured: Collection[int], deadline: float
) -> tuple[HomogeneousSystem, Exact] | None:
    """A basic solution of a linear program. It is not zero on all `favoured` origins, if any."""
    exponents = system.balance()
    values, _ = system.floats(exponents)
    i, j, signs = _dictionary(system)
    squares = _squares(system, i, j, signs)
    shape = system.height, system.offsets[-1]
    rows = sparse.csr_array((values, system.matrix[:2]), shape=shape)
    images = sparse.csr_array((squares.values.astype(float), squares[:2]), (shape[1], len(i)))
    owners = np.searchsorted(system.starts, i, side="right") - 1
    is_wanted = np.isin(owners, system.wanted)
    is_favoured = np.isin(np.array([block.origin for block in system.blocks])[owners], [*favoured])
    # The simplex method gets about the work that the SDP would take, and a fifth of a second.
    pivot_work = 5 + (len(values) + len(i)) // 200
    most_pivots = (200_000 + expected_work(system.sides, system.height)) // pivot_work
    found = optimize.linprog(
        np.where(is_favoured, -1000, 1 + np.abs(signs)),
        A_eq=sparse.vstack([rows @ images, sparse.csr_array(is_wanted[None, :].astype(float))]),
        b_eq=np.append(np.zeros(system.height), 1),
        method="highs-ds",
        options={
            "presolve": False,
            "maxiter": most_pivots,
            "time_limit": max(deadline - time.monotonic(), 1e-3),
        },
    )
    limits.spend(4000 + 2 * len(values) + 4 * len(i) + found.nit * pivot_work)
    if found.status != 0:
        return None
    used = np.flatnonzero(found.x > 1e-11)
    if len(used) > _LARGEST_SUPPORT or (favoured and not is_favoured[used].any()):
        return None
    i, j, signs, owners = i[used], j[used], signs[used], owners[used]
    # The squares were taken in the scaled unknowns.
    least = np.minimum(exponents[i], exponents[j])
    first, second = (1 << (exponents[k] - least).astype(object) for k in (i, j))
    weights = _null_vector(system, _squares(system, i, j, signs * second, first), len(used))
    if weights is None or not weights[is_wanted[used]].any():
        return None
    vectors = [row for block in system.blocks for row in block.vectors]
    kept = np.flatnonzero(weights)
    blocks = tuple(
        system.blocks[owners[k]]._replace(
            vectors=(first[k] * vectors[i[k]] + signs[k] * second[k] * vectors[j[k]])[None, :]
        )
        for k in kept
    )
    anchor = weights[kept][is_wanted[used][kept]][0]
    return HomogeneousSystem(blocks, system.matrix.select(slice(0))), [
        [[Fraction(w, anchor)]] for w in weights[kept]
    ]


def _dictionary(system: HomogeneousSystem) -> tuple[Indices, Indices, Integers]:
    """The vectors `e[i] + sign * e[j]`; the sign is 0 where i is j."""
    i, j = system.pairs
    single = i == j
    double = ~single & (len(i) - single.sum() <= _MOST_PAIRS)
    chosen = np.concatenate([np.flatnonzero(mask) for mask in (single, double, double)])
    return i[chosen], j[chosen], np.repeat([0, 1, -1], [single.sum(), double.sum(), double.sum()])


def _squares(
    system: HomogeneousSystem, i: Indices, j: Indices, b: Integers, a: Integers | int = 1
) -> SparseMatrix:
    """For each vector `a * e[i] + b * e[j]`, a column with the entries of its square."""
    owners = np.searchsorted(system.starts, i, side="right") - 1
    low, high = i - system.starts[owners], j - system.starts[owners]
    places = [
        system.offsets[owners] + v * (v + 1) // 2 + u
        for u, v in ((low, low), (low, high), (high, high))
    ]
    values = np.concatenate([a * a + 0 * b, a * b, b * b])
    return SparseMatrix.of(np.concatenate(places), np.tile(np.arange(len(i)), 3), values)


def _null_vector(system: HomogeneousSystem, squares: SparseMatrix, width: int) -> Integers | None:
    """The weights of the squares that solve the system, if they are unique and not negative."""
    product = system.matrix.times(squares)
    dense = np.zeros((max(system.height, 1), width), dtype=object)
    dense[product.rows, product.columns] = product.values
    basis, nullity = fmpz_mat(dense.tolist()).nullspace()
    if nullity != 1:
        return None
    weights = np.array([int(basis[k, 0]) for k in range(width)], dtype=object)
    weights = weights if weights.sum() > 0 else -weights
    return weights if weights.min() >= 0 else None
