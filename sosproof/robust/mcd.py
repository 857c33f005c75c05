"""The reweighted minimum covariance determinant (MCD), and the subspace that the bulk spans.

The MCD fits the h = (n + d + 1) / 2 rows whose covariance has the least determinant. This is
FastMCD (Rousseeuw and Van Driessen, 1999) with all starts in one batch. scikit-learn's version is
slower than the rest of the estimate, and stops at singular subsets, which are valid answers here.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from sosproof.errors import InputError
from sosproof.robust.program import Array, Gaussian, Rows, average

_STARTS = (40, 600)  # the fewest and the most: small samples need more, and can afford them
_SUBSAMPLE = 1500
_FLAT = 1e-9  # a spread below this, relative to the column's own, is rounding error
_TRIMMED = 0.025


class MCDFit(NamedTuple):
    """`points[rows][:, columns]` has full rank, and `fit` is its MCD fit.

    On those rows, all the columns are `offset + points[rows][:, columns] @ embedding`.
    An exact fit, where those rows are all the same point, has no `columns`.
    """

    rows: Rows
    columns: Rows
    offset: Array
    embedding: Array
    fit: Gaussian


def fit_mcd(points: Array, budget: int, rng: np.random.Generator) -> MCDFit:
    """Fit the MCD, first dropping columns that depend on others in all but `budget` rows."""
    n, d = points.shape
    half = (n + d + 1) // 2
    most = max(n - budget, half)
    centre = np.median(points, axis=0)
    same = np.flatnonzero(np.all(points == centre, axis=1))
    if len(same) >= n - budget:
        return MCDFit(same, same[:0], centre, np.empty((0, d)), Gaussian(centre[:0], np.eye(0)))
    deviations = np.abs(points - centre)
    scale = np.median(deviations, axis=0)
    for wider in (np.partition(deviations, most - 1, axis=0)[most - 1], deviations.max(axis=0), 1):
        scale = np.where(scale > 0, scale, wider)
    with np.errstate(over="ignore"):
        scaled = np.clip((points - centre) / scale, -1e100, 1e100)
    for size in (half, most):
        subset = _concentrate(scaled, size, rng)
        columns = independent_columns(points[subset])
        if len(columns) == d:
            fit = reweight(points, _consistent(Gaussian.of(points[subset]), size / n), size)
            return MCDFit(np.arange(n), np.arange(d), np.zeros(d), np.eye(d), fit)
    if len(columns) == 0:
        raise InputError(
            f"{most} of the {n} rows differ only in the last bits of floating-point numbers, so "
            "their spread cannot be told from rounding; subtract the common offset at the source"
        )
    offset, embedding, rows = _relation(points, subset, columns)
    inner = fit_mcd(points[np.ix_(rows, columns)], budget - (n - len(rows)), rng)
    return MCDFit(
        rows[inner.rows],
        columns[inner.columns],
        offset + inner.offset @ embedding,
        inner.embedding @ embedding,
        inner.fit,
    )


def independent_columns(points: Array) -> Rows:
    """The columns that are not affine functions of earlier ones, to within rounding."""
    basis, columns = np.empty((len(points), 0)), []
    for index, column in enumerate(points.T):
        if np.ptp(column) <= 8 * np.spacing(np.abs(column).max()):
            continue
        rest = column - average(column)
        spread = float(np.linalg.norm(rest))
        noise = _FLAT * spread + min(1e-14 * float(np.linalg.norm(column)), 0.1 * spread)
        for _ in range(2):
            rest = rest - basis @ (basis.T @ rest)
        if np.linalg.norm(rest) > noise:
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
            columns.append(index)
    return np.array(columns, dtype=np.intp)


def reweight(points: Array, fit: Gaussian, fitted: int) -> Gaussian:
    """Refit to the points inside the fit's 97.5% ellipsoid until those stay the same.

    The fit comes from `fitted` points, and the fewer they are, the wider the ellipsoid.
    """
    d = points.shape[1]
    inside = np.zeros(len(points), dtype=bool)
    for _ in range(10):
        cutoff = special.fdtri(d, fitted - d, 1 - _TRIMMED) * d * (fitted + 1) / (fitted - d)
        before, inside = inside, fit.distances(points) < cutoff
        fitted = int(inside.sum())
        if fitted <= d or (inside == before).all():
            break
        if len(independent_columns(points[inside])) < d:
            break
        fit = _consistent(Gaussian.of(points[inside]), float(special.chdtr(d, cutoff)))
    return fit


def _consistent(fit: Gaussian, share: float) -> Gaussian:
    """Undo the shrinking that comes of fitting only the central fraction `share` of a Gaussian."""
    d = len(fit.mean)
    factor = share / special.chdtr(d + 2, special.chdtri(d, 1 - share))
    return Gaussian(fit.mean, fit.root * np.sqrt(factor))


def _concentrate(points: Array, size: int, rng: np.random.Generator) -> Rows:
    """Concentration steps: a subset of this size whose covariance has a small determinant."""
    n, d = points.shape
    sample = points[rng.permutation(n)[: max(_SUBSAMPLE, 10 * d)]]
    share = size * len(sample) // n
    count = int(np.clip(60_000 // sample.size, *_STARTS))
    starts = rng.random((count, len(sample))).argsort(axis=1)[:, : d + 1]
    subsets = _nearest(sample, sample[starts], share)[0]
    # In high dimension few random starts are clean, but the points around the median are.
    subsets[0] = np.abs(sample).sum(axis=1).argsort()[:share]
    for survivors in (count, 10, 10, 3, 3, 3, 1):
        subsets, volumes = _nearest(sample, sample[subsets], share)
        subsets = subsets[np.argsort(volumes.round(9), kind="stable")[:survivors]]
    subsets = _nearest(points, sample[subsets], size)[0]
    return np.asarray(_nearest(points, points[subsets], size)[0][0])


def _nearest(points: Array, subsets: Array, size: int) -> tuple[Rows, Array]:
    """For each subset, the points nearest to it in its own metric, and its log-volume."""
    means = subsets.mean(axis=1, keepdims=True)
    _, spreads, axes = np.linalg.svd(np.linalg.qr(subsets - means, mode="r"))
    spreads = np.maximum(spreads, _FLAT)
    white = (points - means) @ (axes / spreads[:, :, None]).swapaxes(1, 2)
    distances = np.einsum("sia,sia->si", white, white)
    return np.argpartition(distances, size - 1, axis=1)[:, :size], np.log(spreads).sum(axis=1)


def _relation(points: Array, subset: Rows, columns: Rows) -> tuple[Array, Array, Rows]:
    """All columns as affine functions of `columns` on the subset, and the rows that agree."""
    fit = Gaussian.of(points[np.ix_(subset, columns)])
    white, mean = fit.whiten(points[:, columns]), points[subset].mean(axis=0)
    constant = np.ptp(points[subset], axis=0) == 0
    mean[constant] = points[subset[0], constant]
    slopes = white[subset].T @ (points[subset] - mean) / len(subset)
    misfit = np.abs(points - mean - white @ slopes)
    noise = misfit[subset].max(axis=0) + _FLAT * (np.abs(white) @ np.abs(slopes))
    embedding = np.linalg.solve(fit.root.T, slopes)
    embedding[:, columns] = np.eye(len(columns))
    agree = np.delete(misfit <= 10 * noise, columns, axis=1).all(axis=1)
    return mean - fit.mean @ embedding, embedding, np.flatnonzero(agree)
