"""The concentration claims of Section 2 and Appendix C, as quantities to measure.

All are affine invariant, so the samples are standard. Here eps is the fraction of weight removed;
the paper's 2 eps and 4 eps change the constant alone. On pairs, all weights of enough mass count,
which is more than the paper's T.
"""

from __future__ import annotations

from itertools import product

import numpy as np
from numpy.linalg import eigvalsh, norm

from sosproof.paper.sampling import DIMENSION, NOISY, Rate, measured
from sosproof.robust import kurtosis, resilience
from sosproof.robust.program import Array, Gaussian, Repair, RobustProgram, moments

EPS, ROOT_LOG, LOG, LOG_SQUARED = Rate(), Rate(1, 0.5), Rate(1, 1), Rate(1, 2)
# These are sampling errors too, but they sort, or multiply by the noisy sample mean.
_COSTLY = NOISY._replace(points=400_000)

_I = np.eye(DIMENSION)
_ROW, _COLUMN, _WEIGHT = kurtosis.pairs(DIMENSION)


def _svec(matrix: Array) -> Array:
    return np.asarray(matrix[..., _ROW, _COLUMN] * _WEIGHT)


def _grid(dimension: int, reach: int) -> Array:
    """The directions of the small integer vectors, up to sign."""
    vectors = product(range(-reach, reach + 1), repeat=dimension)
    kept = np.array([v for v in vectors if v > (0,) * dimension and np.gcd.reduce(v) == 1], float)
    return np.asarray(kept / norm(kept, axis=1, keepdims=True))


_V, _P = _grid(DIMENSION, 2), _grid(len(_WEIGHT), 1)
_MATRICES = np.zeros((len(_P), DIMENSION, DIMENSION))
_MATRICES[:, _ROW, _COLUMN] = _MATRICES[:, _COLUMN, _ROW] = _P / _WEIGHT

# How each maximum is taken, for the reader: first over the weights, then over v or P.
_ONES = "All weights are 1, which is the worst case. "
_POINTS = r"The worst weights of mass $1-\eps$ are found by sorting. "
_SOME_PAIRS = "The $n$ pairs $(i,i-1)$ stand for all pairs. "
_PAIRS = _SOME_PAIRS + _POINTS
_FIRST_T = _SOME_PAIRS + "The weights are the worst in $[0,1]$, as the first $T$ allows. "
_SIGNED = _SOME_PAIRS + r"The weights are $1\pm\eps$, with the sign of $G_{ij}$. "
_EXACT = "It is a norm or an eigenvalue, so it covers every $v$ or $P$."
_NET = "A net gives an upper bound for every $v$."
_GRID_V = f"The worst of {len(_V)} fixed unit $v$ is taken."
_GRID_P = f"The worst of {len(_P)} fixed unit $P$ is taken."
_ALONG_MEAN = "$P$ is the projection on the sample mean."
_MOVED = f"The mean moves in one direction, and the covariance in the worst of {len(_P)}."


def _products(x: Array, y: Array) -> Array:
    """svec of the symmetric part of x_i y_i^T, one column for each i."""
    both = x.T[_ROW] * y.T[_COLUMN] + x.T[_COLUMN] * y.T[_ROW]
    return np.asarray(both * (_WEIGHT / 2)[:, None])


def _deviations(x: Array, centre: Array = _I) -> Array:
    """svec(x_i x_i^T - centre)."""
    return np.asarray(_products(x, x) - _svec(centre)[:, None])


def _q(x: Array, centre: Array = _I) -> Array:
    """<x_i x_i^T - centre, P>, one row for each P of the grid."""
    return _P @ _deviations(x, centre)


def _g(x: Array) -> Array:
    """x_i^T P x_j."""
    return _P @ _products(x, _partners(x))


def _partners(x: Array) -> Array:
    return np.roll(x, 1, axis=0)


def _pair_differences(x: Array) -> Array:
    """The vectors whose outer squares are the X_ij."""
    return np.asarray((x - _partners(x)) / np.sqrt(2))


def _centred(x: Array) -> Array:
    return np.asarray(x - x.mean(axis=0))


def _whitened(x: Array) -> Array:
    return Gaussian.of(x).whiten(x)


def _worst(values: Array, fraction: float) -> float:
    """The largest |E a t| over the rows t, and over weights that remove at most `fraction`."""
    return float(resilience.largest_average(values, fraction * values.shape[-1]).max())


def _second_moments(columns: Array) -> Array:
    return np.asarray(columns @ columns.T / columns.shape[1])


def _off_two(columns: Array) -> float:
    """The largest |E <column, P>^2 - 2| over unit P."""
    return float(np.abs(eigvalsh(_second_moments(columns)) - 2).max())


@measured(r"|\E a\<x,v\>|", ROOT_LOG, 2.5, how=_POINTS + _GRID_V)
def first_moment(x: Array, eps: float) -> float:
    return _worst(_V @ x.T, eps)


@measured(r"|\E a(\<x,v\>^2-1)|", LOG, 3, how=_POINTS + _GRID_V)
def second_moment(x: Array, eps: float) -> float:
    return _worst((_V @ x.T) ** 2 - 1, eps)


@measured(r"|\E aQ|", LOG, 3, how=_POINTS + _GRID_P)
def quadratic(x: Array, eps: float) -> float:
    return _worst(_q(x), eps)


@measured(r"|\E a(Q^2-2)|", LOG_SQUARED, 5, how=_POINTS + _GRID_P)
def quadratic_square(x: Array, eps: float) -> float:
    return _worst(_q(x) ** 2 - 2, eps)


@measured(r"\|\mu_0\|", EPS, 1, NOISY, how=_EXACT)
def sample_mean(x: Array, eps: float) -> float:
    return float(norm(x.mean(axis=0)))


@measured(r"\|\Sigma_0-I\|", EPS, 2, NOISY, how=_EXACT)
def sample_covariance(x: Array, eps: float) -> float:
    return float(norm(moments(x)[1] - _I))


@measured(r"|v^\T\Sigma v/s_0-1|", EPS, 2, NOISY, how=_EXACT)
def sample_spectrum(x: Array, eps: float) -> float:
    return float(np.abs(1 / eigvalsh(moments(x)[1]) - 1).max())


def _resilience(x: Array, fraction: float) -> resilience.Resilience:
    """Upper bounds for every direction at once, from a net."""
    return resilience.in_every_direction(_whitened(x), fraction * len(x), radius=0.125)


@measured(r"|\E az|/\sqrt{s_0}", ROOT_LOG, 2.5, how=_POINTS + _NET)
def centred_first(x: Array, eps: float) -> float:
    return _resilience(x, eps).delta1


@measured(r"|\E a(z^2-s_0)|/s_0", LOG, 4, how=_POINTS + _NET)
def centred_second(x: Array, eps: float) -> float:
    return _resilience(x, eps).delta2


@measured(r"|\E Q^2-2|", EPS, 10, _COSTLY, how=_EXACT)
def fourth_moments(x: Array, eps: float) -> float:
    return _off_two(_deviations(x))


@measured(r"|\E(Z-\lambda)^2-2|", EPS, 10, _COSTLY, how=_EXACT)
def centred_fourth_moments(x: Array, eps: float) -> float:
    return _off_two(_deviations(_centred(x), moments(x)[1]))


@measured(r"|\E(z^2-s_0)^2/s_0^2-2|", EPS, 8, _COSTLY, how=_GRID_V)
def directional_kurtosis(x: Array, eps: float) -> float:
    squares = _products(_V, _V).T
    covariance = moments(x)[1]
    form = _second_moments(_deviations(_centred(x), covariance))
    spread = np.einsum("kp,pq,kq->k", squares, form, squares)
    return float(np.abs(spread / (squares @ _svec(covariance)) ** 2 - 2).max())


@measured(r"\text{excess over 3 in the certificate}", EPS, 10, _COSTLY, how=_EXACT)
def certified_fourth(x: Array, eps: float) -> float:
    """In q = svec(v v^T), the form 3 |v|^4 has the Gram matrix 2 I + svec(I) svec(I)^T."""
    exact = 2 * np.eye(len(_WEIGHT)) + np.outer(_svec(_I), _svec(_I))
    return max(0.0, float(eigvalsh(_second_moments(_products(x, x)) - exact)[-1]))


def _slack(x: Array, algorithm: int, repair: Repair = "none") -> float:
    """What constraint (4) needs beyond 2 on the clean sample, by its Gram matrix's eigenvalues."""
    program = (
        RobustProgram(1, 0, np.inf) if algorithm == 1 else RobustProgram(2, 0, np.inf, repair, _I)
    )
    return max(0.0, kurtosis.need(x, program).slack)


@measured(r"\text{slack needed in (4)}", EPS, 8, _COSTLY, how=_EXACT)
def slack_algorithm_1(x: Array, eps: float) -> float:
    return _slack(x, 1)


@measured(r"\text{slack needed in (4), as printed or on pairs}", EPS, 8, _COSTLY, how=_EXACT)
def slack_algorithm_2(x: Array, eps: float) -> float:
    return max(_slack(x, 2), _slack(x, 2, "a"))


@measured(r"|\E a_{ij}\<X_{ij}-\Sigma_0,P\>|", LOG, 3, how=_PAIRS + _GRID_P)
def pair_first(x: Array, eps: float) -> float:
    return _worst(_q(_pair_differences(x), moments(x)[1]), eps)


@measured(r"|\E a_{ij}(\<X_{ij}-\Sigma_0,P\>^2-2)|", LOG_SQUARED, 5, how=_PAIRS + _GRID_P)
def pair_second(x: Array, eps: float) -> float:
    return _worst(_q(_pair_differences(x), moments(x)[1]) ** 2 - 2, eps)


def _xi(x: Array) -> Array:
    """xi / s0 - 1, one row for each v of the grid."""
    return np.asarray((_V @ _pair_differences(_whitened(x)).T) ** 2 - 1)


@measured(r"|\E a_{ij}(\xi_{ij}-s_0)|/s_0", LOG, 3, how=_PAIRS + _GRID_V)
def spectral_pair_first(x: Array, eps: float) -> float:
    return _worst(_xi(x), eps)


@measured(r"|\E a_{ij}((\xi_{ij}-s_0)^2-2s_0^2)|/s_0^2", LOG_SQUARED, 5, how=_PAIRS + _GRID_V)
def spectral_pair_second(x: Array, eps: float) -> float:
    return _worst(_xi(x) ** 2 - 2, eps)


# The first T asks for a mass of n among n^2 pairs, which is no limit on the weights at all.
@measured(
    spectral_pair_first.label, LOG, spectral_pair_first.ceiling, how=_FIRST_T + _GRID_V, holds=False
)
def spectral_pair_first_printed(x: Array, eps: float) -> float:
    return _worst(_xi(x), 1 - 1 / len(x))


@measured(
    spectral_pair_second.label,
    LOG_SQUARED,
    spectral_pair_second.ceiling,
    how=_FIRST_T + _GRID_V,
    holds=False,
)
def spectral_pair_second_printed(x: Array, eps: float) -> float:
    return _worst(_xi(x) ** 2 - 2, 1 - 1 / len(x))


@measured(r"\E(1-a)Q^2", LOG_SQUARED, 5, how=_POINTS + _GRID_P)
def removed_tail(x: Array, eps: float) -> float:
    removed = round(eps * len(x))
    return float(np.partition(_q(x) ** 2, -removed)[:, -removed:].sum(axis=1).max() / len(x))


@measured(r"|\E aZ|", LOG, 3, how=_POINTS + _GRID_P)
def recentred_quadratic(x: Array, eps: float) -> float:
    return _worst(_q(_centred(x)), eps)


def _towards_mean(x: Array) -> tuple[float, Array]:
    """|mu0| and the points along mu0. The cross terms are measured at P = mu0 mu0^T / |mu0|^2."""
    mean = x.mean(axis=0)
    length = float(norm(mean))
    return length, x @ mean / length


@measured(r"|\E ac|", Rate(2, 0.5), 2, _COSTLY, how=_POINTS + _ALONG_MEAN)
def cross_term(x: Array, eps: float) -> float:
    length, along = _towards_mean(x)
    return length * _worst(along, eps)


@measured(r"|\beta|", Rate(2), 1, NOISY, how=_EXACT)
def mean_term(x: Array, eps: float) -> float:
    return sample_mean.quantity(x, eps) ** 2


@measured(r"\E ac^2", Rate(2), 1, NOISY, how=_ONES + _ALONG_MEAN)
def cross_square(x: Array, eps: float) -> float:
    length, along = _towards_mean(x)
    return length**2 * float(np.mean(along**2))


@measured(r"|\beta\,\E aQ|", Rate(3, 1), 2, _COSTLY, how=_POINTS + _ALONG_MEAN)
def mean_times_quadratic(x: Array, eps: float) -> float:
    length, along = _towards_mean(x)
    return length**2 * _worst(along**2 - 1, eps)


@measured(r"|\E aQc|", EPS, 1, _COSTLY, how=_POINTS + _ALONG_MEAN)
def quadratic_times_cross(x: Array, eps: float) -> float:
    length, along = _towards_mean(x)
    return length * _worst((along**2 - 1) * along, eps)


@measured(r"|\E a_{ij}G_{ij}|", LOG, 2, how=_PAIRS + _GRID_P)
def pair_product(x: Array, eps: float) -> float:
    return _worst(_g(x), eps)


@measured(pair_product.label, Rate(2, 1), pair_product.ceiling, how=_SIGNED + _GRID_P, holds=False)
def pair_product_printed(x: Array, eps: float) -> float:
    """Item 6 has eps^2 here. The weights 1 + eps sign(G_ij) are in T, up to scale."""
    return eps * float(np.abs(_g(x)).mean(axis=1).max())


def _images(x: Array) -> Array:
    """|P x_i|^2."""
    return np.asarray(_svec(_MATRICES @ _MATRICES) @ _products(x, x))


@measured(r"|\E a\|Px\|^2-\tr P^2|", LOG, 4, how=_POINTS + _GRID_P)
def image_square(x: Array, eps: float) -> float:
    return _worst(_images(x) - 1, eps) + eps


@measured(r"\E a\|Px\|^2", Rate(0), 1.5, how=_ONES + _GRID_P)
def image_bound(x: Array, eps: float) -> float:
    return float(_images(x).mean(axis=1).max())


@measured(r"|\E a_{ij}(G_{ij}^2-1)|", LOG_SQUARED, 2, how=_PAIRS + _GRID_P)
def pair_square(x: Array, eps: float) -> float:
    return _worst(_g(x) ** 2 - 1, eps)


@measured(r"|\E a_{ij}Q_iQ_j|", LOG_SQUARED, 2, how=_PAIRS + _GRID_P)
def pair_quadratics(x: Array, eps: float) -> float:
    return _worst(_q(x) * _q(_partners(x)), eps)


@measured(r"|\E a_{ij}Q_iG_{ij}|", LOG_SQUARED, 2, how=_PAIRS + _GRID_P)
def pair_mixed(x: Array, eps: float) -> float:
    return _worst(_q(x) * _g(x), eps)


@measured(r"\text{total variation, if both errors are }\eps", EPS, 1, how=_MOVED)
def total_variation(x: Array, eps: float) -> float:
    """The average of (1 - q/p)+ over x from p, for q with its mean and covariance moved by eps."""

    def distance(shift: Array, change: Array) -> float:
        frame = Gaussian(eps * shift, np.linalg.cholesky(_I + eps * change).astype(float))
        gain = (np.sum(x**2, axis=1) - frame.distances(x)) / 2 - np.log(np.linalg.det(frame.root))
        return float(-np.expm1(np.minimum(gain, 0)).mean())

    return max(distance(_V[0], change) for change in _MATRICES)
