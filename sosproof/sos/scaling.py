"""Scaling of the variables by least squares, so that each polynomial's coefficients are level.

Substituting x = 2^s x turns log |c| into log |c| + e.s, for a term c x^e. We choose the s that
minimises the sum, over the polynomials, of the squared deviations of those numbers from their mean.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import log2

import numpy as np
from numpy.typing import ArrayLike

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
            table = np.asarray(exponents) - np.mean(np.asarray(exponents), axis=0)
            weighted = table.T / (len(table) if alike else 1)
            normal += weighted @ table
            rhs -= weighted @ np.array(list(map(magnitude, coefficients)))
    return np.asarray(np.linalg.lstsq(normal, rhs, rcond=1e-11)[0].round(6))
