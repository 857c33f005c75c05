"""The indicator of an event h == 0 under a pE: the least q with q(0) = 1 and pE((h q(h))^2) = 0.

Its coefficients solve a Hankel system in the moments of h.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from sosproof.exact.echelon import row_echelon
from sosproof.exact.rationals import fraction


def indicator(powers: Sequence[float], zero: float, negligible: float) -> list[Fraction] | None:
    """The coefficients of q, given pE(h^k) for k from 0; None if the degree is too low.

    pE(h^2) counts as 0 up to `zero`, and a later residual up to `negligible` times pE(h^2).
    """
    for size in range(1, len(powers) // 2 + 1):
        hankel = np.array([powers[2 + k : 2 + k + size] for k in range(size)])
        rest = np.linalg.lstsq(hankel[1:, 1:], -hankel[1:, 0])[0] if size > 1 else []
        q = np.r_[1.0, rest]
        if q @ hankel @ q <= (negligible * hankel[0, 0] if size > 1 else zero):
            return list(map(Fraction, q))
    return None


def exact_indicator(powers: Sequence[Fraction]) -> list[Fraction] | None:
    """The same from exact moments: the first Hankel matrix that is singular has q as its kernel."""
    for size in range(1, len(powers) // 2 + 1):
        basis, pivots = row_echelon(powers[2 + k : 2 + k + size] for k in range(size))
        if pivots == list(range(size - 1)):
            q = [*(-fraction(row[-1]) for row in basis), Fraction(1)]
            return [c / q[0] for c in q] if q[0] else None
    return None
