"""Scaling of the variables by least squares, so that each polynomial's coefficients are level.

Substituting x = 2^s x turns log |c| into log |c| + e.s, for a term c x^e. We choose the s that
minimises the sum, over the polynomials, of the squared deviations of those numbers from their mean.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from math import log2

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, lsqr

from sosproof.exact.matrices import Floats
from sosproof.exact.rationals import Rational


def magnitude(value: Rational) -> float:
    """The binary logarithm of the size of a number, even past the range of a float."""
    return log2(abs(int(value.numerator))) - log2(int(value.denominator))


def log_scales(
    polys: Iterable[tuple[ArrayLike, Sequence[Rational]]], size: int, alike: bool = False
) -> Floats:
    """The shortest best s. A polynomial is its table of exponents and its coefficients.

    Each term counts the same or, with `alike`, each polynomial does.
    """
    normal, rhs = np.zeros((size, size)), np.zeros(size)
    for exponents, coefficients in polys:
        if len(coefficients) > 1:
            used = np.flatnonzero(np.any(exponents, axis=0))
            table = np.asarray(exponents, dtype=float)[:, used]
            table -= table.mean(axis=0)
            weighted = table.T / (len(table) if alike else 1)
            normal[np.ix_(used, used)] += weighted @ table
            rhs[used] -= weighted @ np.array(list(map(magnitude, coefficients)))
    if np.abs(rhs).max(initial=0) < 1e-12:
        return np.zeros(size)
    return np.asarray(linalg.lstsq(normal, rhs, cond=1e-11, lapack_driver="gelsy")[0].round(6))


def sparse_log_scales(polys: Sequence[Mapping[tuple[int, ...], Rational]], size: int) -> Floats:
    """The same by LSQR, for many variables. A term lists the numbers of its variables."""
    terms = [(number, term) for number, poly in enumerate(polys) for term in poly]
    cells = [(row, k) for row, (_, term) in enumerate(terms) for k in term]
    table = sparse.csr_array((np.ones(len(cells)), np.transpose(cells)), shape=(len(terms), size))
    owners = np.array([number for number, _ in terms])

    def centred(values: Floats) -> Floats:
        return np.asarray(values - (np.bincount(owners, values) / np.bincount(owners))[owners])

    deviations = LinearOperator(
        table.shape, lambda s: centred(table @ s), lambda r: table.T @ centred(r), dtype=float
    )
    sizes = np.array([magnitude(c) for poly in polys for c in poly.values()])
    # Where no scaling changes the deviations, undamped LSQR would divide by rounding errors.
    return np.asarray(lsqr(deviations, -centred(sizes), damp=1e-4, iter_lim=100)[0])
