"""The probabilistic inputs of Section 2 and Appendix C, as quantities to measure.

All are affine invariant, so the samples are standard. Here eps is the fraction of weight removed;
the paper's 2 eps and 4 eps change the constant alone.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from statistics import NormalDist

import numpy as np
from numpy.linalg import eigh, eigvalsh, norm

from sosproof.paper.sampling import (
    HEAVY_TAILS,
    NOISY,
    STEADY,
    WRONG_RATES,
    Rate,
    TailIntegral,
    measured,
)
from sosproof.robust import kurtosis, resilience
from sosproof.robust.program import Array, Gaussian, Rows

EPS, ROOT_LOG, LOG, LOG_SQUARED = Rate(), Rate(1, 0.5), Rate(1, 1), Rate(1, 2)

_ROUNDS = 3
_SEARCH = (
    "The worst weights are found by sorting, and the worst $v$ or $P$ by alternating with them, "
    "which is a local search."
)
_EXACT = "It is an eigenvalue, so it covers every $v$ or $P$."
_PAIRS = "The $n$ pairs $(i,i-1)$ stand for all pairs, along the first axis. "

_concentration = partial(measured, controls=WRONG_RATES | HEAVY_TAILS)
_resilience = partial(_concentration, how=_SEARCH)
_misprinted = partial(measured, design=STEADY._replace(dimensions=()), holds=False)


def _density(eps: float) -> tuple[float, float]:
    """The t with P(z > t) = eps, and the Gaussian density there."""
    t = -NormalDist().inv_cdf(eps)
    return t, NormalDist().pdf(t)


def _two_sided(polynomial: Callable[[float], float]) -> Callable[[float], float]:
    """The integral of -(polynomial * density)' over the |z| > t that have probability eps."""

    def integral(eps: float) -> float:
        t, density = _density(eps / 2)
        return 2 * polynomial(t) * density

    return integral


# With Q = z^2 - 1, which is P = v v^T: among the P of norm 1, these have the heaviest tail.
_FIRST = TailIntegral(lambda z: z, lambda eps: _density(eps)[1])
_SECOND = TailIntegral(lambda z: z**2 - 1, _two_sided(lambda t: t))
_FOURTH = TailIntegral(lambda z: (z**2 - 1) ** 2 - 2, _two_sided(lambda t: t**3 + t))


def _svec(matrix: Array) -> Array:
    a, b, weights = kurtosis.pairs(len(matrix))
    return np.asarray(matrix[a, b] * weights)


def _squares(x: Array) -> Array:
    """svec(x_i x_i^T), one column for each i."""
    a, b, weights = kurtosis.pairs(x.shape[1])
    return np.asarray(x.T[a] * x.T[b] * weights[:, None])


def _deviations(x: Array) -> Array:
    """svec(x_i x_i^T - I), whose inner product with svec(P) is Q_i."""
    return _squares(x) - _svec(np.eye(x.shape[1]))[:, None]


def _gram(columns: Array, n: int) -> Array:
    return np.asarray(columns @ columns.T / n)


def _top(values: Array, eps: float) -> Rows:
    count = round(eps * len(values))
    return np.asarray(np.argpartition(values, -count)[-count:])


def _worst(values: Array, eps: float) -> float:
    """The largest |E a t| over the rows t, and over the weights that remove at most `eps`."""
    return float(resilience.largest_average(values, eps * values.shape[-1]).max())


def _along_worst(columns: Array, eps: float) -> Array:
    """Rows <column, u>, for unit u along which removing the largest values lowers the sum most.

    The search starts from the first axis, and from the direction in which the whole sum is off.
    """
    whole, rows = columns.sum(axis=1), []
    for values in (columns[0], -whole @ columns):
        for _ in range(_ROUNDS):
            u = columns[:, _top(values, eps)].sum(axis=1) - whole
            values = u @ columns / norm(u)
        rows.append(values)
    return np.array(rows)


def _squares_along_worst(columns: Array, eps: float, relative: bool = True) -> Array:
    """The same for <column, u>^2. If not `relative`, u makes the removed values largest."""
    whole, rows = _gram(columns, 1), []
    widest = (eigh(whole)[1][:, -1] @ columns) ** 2
    for values in (columns[0] ** 2, widest):
        for _ in range(_ROUNDS):
            u = eigh(_gram(columns[:, _top(values, eps)], 1) - whole * relative)[1][:, -1]
            values = (u @ columns) ** 2
        rows.append(values)
    return np.array([*rows, widest])


@_resilience(r"|\E a\<x,v\>|", ROOT_LOG, 2.5, tail=_FIRST)
def first_moment(x: Array, eps: float) -> float:
    return _worst(_along_worst(x.T, eps), eps)


@_resilience(r"|\E a(\<x,v\>^2-1)|", LOG, 3, tail=_SECOND)
def second_moment(x: Array, eps: float) -> float:
    return _worst(_squares_along_worst(x.T, eps) - 1, eps)


@_resilience(r"|\E aQ|", LOG, 3, tail=_SECOND)
def quadratic(x: Array, eps: float) -> float:
    return _worst(_along_worst(_deviations(x), eps), eps)


@_resilience(r"|\E a(Q^2-2)|", LOG_SQUARED, 5, tail=_FOURTH)
def quadratic_square(x: Array, eps: float) -> float:
    return _worst(_squares_along_worst(_deviations(x), eps) - 2, eps)


@_resilience(
    r"\E(1-a)Q^2",
    LOG_SQUARED,
    5,
    tail=TailIntegral(lambda z: _FOURTH.t(z) + 2, lambda eps: _FOURTH.exact(eps) + 2 * eps),
)
def removed_tail(x: Array, eps: float) -> float:
    rows = _squares_along_worst(_deviations(x), eps, relative=False)
    return max(float(values[_top(values, eps)].sum() / len(x)) for values in rows)


@_concentration(r"|\E Q^2-2|", EPS, 10, NOISY, how=_EXACT)
def fourth_moments(x: Array, eps: float) -> float:
    return float(np.abs(eigvalsh(_gram(_deviations(x), len(x))) - 2).max())


@_concentration(r"\text{excess over 3 in the certificate}", EPS, 10, NOISY, how=_EXACT)
def certified_fourth(x: Array, eps: float) -> float:
    """In q = svec(v v^T), the form 3 |v|^4 has the Gram matrix 2 I + svec(I) svec(I)^T."""
    trace = _svec(np.eye(x.shape[1]))
    exact = 2 * np.eye(len(trace)) + np.outer(trace, trace)
    return max(0.0, float(eigvalsh(_gram(_squares(x), len(x)) - exact)[-1]))


def _total_variation(x: Array, eps: float, spectral: bool = False) -> float:
    """The average of |1 - q/p| / 2 under p, for q with its mean and covariance moved by eps."""
    identity = np.eye(d := x.shape[1])

    def distance(change: Array) -> float:
        frame = Gaussian(
            eps * identity[0], np.linalg.cholesky(identity + eps * change).astype(float)
        )
        gain = (np.sum(x**2, axis=1) - frame.distances(x)) / 2 - np.log(np.linalg.det(frame.root))
        return float(np.abs(np.expm1(np.minimum(gain, 50))).mean() / 2)

    return max(distance(np.diag(identity[0])), distance(identity / (1 if spectral else np.sqrt(d))))


total_variation = measured(
    r"\text{total variation, if both errors are }\eps",
    EPS,
    1,
    STEADY._replace(dimensions=(4, 8, 16)),
    how="The mean moves along one axis, and the covariance along it or along all axes alike.",
    controls=WRONG_RATES
    | {
        "an error of eps in the spectral norm alone": lambda check: replace(
            check, quantity=partial(_total_variation, spectral=True)
        )
    },
)(_total_variation)


def _xi(x: Array) -> Array:
    """xi / s0 - 1."""
    z = x[:, 0]
    return np.asarray((z - np.roll(z, 1)) ** 2 / (2 * z.var()) - 1)


# The first T asks for a mass of n among n^2 pairs, which is no limit on the weights at all.
_FIRST_T = _PAIRS + "The weights are the worst in $[0,1]$, as the first $T$ allows."


@_misprinted(r"|\E a_{ij}(\xi_{ij}-s_0)|/s_0", LOG, 3, how=_FIRST_T)
def spectral_pair_first_printed(x: Array, eps: float) -> float:
    return _worst(_xi(x), 1 - 1 / len(x))


@_misprinted(r"|\E a_{ij}((\xi_{ij}-s_0)^2-2s_0^2)|/s_0^2", LOG_SQUARED, 5, how=_FIRST_T)
def spectral_pair_second_printed(x: Array, eps: float) -> float:
    return _worst(_xi(x) ** 2 - 2, 1 - 1 / len(x))


@_misprinted(
    r"|\E a_{ij}G_{ij}|",
    Rate(2, 1),
    2,
    how=_PAIRS + r"The weights are $1\pm\eps$, with the sign of $G_{ij}$.",
)
def pair_product_printed(x: Array, eps: float) -> float:
    """Item 6 has eps^2 here. The weights 1 + eps sign(G_ij) are in T, up to scale."""
    return eps * float(np.abs(x[:, 0] * np.roll(x[:, 0], 1)).mean())
