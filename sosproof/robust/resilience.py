"""Resilience: how far down-weighting a few points can move a sample's first two moments.

For centred data z and weights b in [0, 1] that remove a total weight of at most `removed`,

    |E b z| <= delta1 sqrt(V0)    and    |E b (z^2 - V0)| <= delta2 V0.

Everything here is in floating point.
"""

from __future__ import annotations

from itertools import product
from math import ceil, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sosproof import limits
from sosproof.errors import InputError
from sosproof.robust.program import Array


class Resilience(NamedTuple):
    delta1: float
    delta2: float


def largest_average(values: ArrayLike, removed: float) -> Array:
    """The largest |E b t| over the weights b, for the values t along the last axis.

    The best weights drop the largest positive values, or else the most negative ones.
    """
    ordered = np.sort(np.asarray(values, dtype=float))
    count = ordered.shape[-1]
    dropped = np.clip(removed - np.arange(count), 0, 1)
    total = ordered.sum(axis=-1)
    low, high = np.minimum(ordered, 0) @ dropped, np.maximum(ordered, 0) @ dropped[::-1]
    return np.asarray(np.maximum(np.abs(total - low), np.abs(total - high)) / count)


def along(values: ArrayLike, removed: float, variance: float | None = None) -> Resilience:
    """The least constants for scalar data. V0 is `variance`, by default the sample's own."""
    data = np.ravel(np.asarray(values, dtype=float))
    centred = data - data.mean()
    return _constants(
        centred, removed, float(np.mean(centred**2)) if variance is None else variance
    )


def in_every_direction(
    vectors: ArrayLike, removed: float, variance: float = 1.0, radius: float = 0.05
) -> Resilience:
    """Upper bounds that hold along every unit vector, with V0 = `variance` for all of them.

    They are the largest constants on a net, times at most 1 / (1 - 2 radius), for radius < 1/2.
    """
    data = np.asarray(vectors, dtype=float)
    count, dimension = data.shape
    cells = max(1, ceil(sqrt(dimension - 1) / radius))
    size = dimension * cells ** (dimension - 1)
    limits.require("evaluations", size * count // 100, f"a net in dimension {dimension}")
    net, reach = _net(dimension, cells), sqrt(dimension - 1) / cells
    centred = data - data.mean(axis=0)
    parts = np.array_split(net, min(size, ceil(size * count / 1e6)))
    first, second = np.max([_constants(part @ centred.T, removed, variance) for part in parts], 0)
    return Resilience(float(first) / (1 - reach), float(second) / (1 - 2 * reach))


def pair_products(points: ArrayLike) -> Array:
    """The n^2 matrices (x_i - x_j)(x_i - x_j)^T / 2, whose average is the covariance."""
    data = np.asarray(points, dtype=float)
    gaps = (data[:, None] - data[None]).reshape(len(data) ** 2, -1)
    return np.asarray(gaps[:, :, None] * gaps[:, None, :] / 2)


def removed_pairs(n: int, outliers: int) -> int:
    """The pairs that meet one of 2 * `outliers` points: a fraction 4 eps (1 - eps) of all."""
    return n * n - max(n - 2 * outliers, 0) ** 2


def _constants(centred: Array, removed: float, variance: float) -> Resilience:
    if not variance > 0:
        raise InputError("resilience is relative to a variance, which must be positive")
    return Resilience(
        float(largest_average(centred, removed).max()) / sqrt(variance),
        float(largest_average(centred**2 - variance, removed).max()) / variance,
    )


def _net(dimension: int, cells: int) -> Array:
    """The centres of a grid on the faces of a cube, up to sign, projected onto the sphere."""
    ticks = (2 * np.arange(cells) + 1) / cells - 1
    face = np.array([(1.0, *point) for point in product(ticks, repeat=dimension - 1)])
    points = np.concatenate([np.roll(face, shift, axis=1) for shift in range(dimension)])
    return np.asarray(points / np.linalg.norm(points, axis=1, keepdims=True))
