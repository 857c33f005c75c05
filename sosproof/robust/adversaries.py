"""Ways to corrupt a sample in the strong contamination model, and the errors that they cause."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sosproof.errors import InputError
from sosproof.robust.program import Array, Gaussian, Rows, default_slack

__all__ = ["ATTACKS", "Corruption", "Errors", "corrupt", "errors"]

ATTACKS = ("none", "far", "near", "tail", "shrink", "worst")
_SPREAD = 0.1  # of a cluster
_DISTANCES = {"far": 10.0, "near": 2.5}


class Corruption(NamedTuple):
    """The corrupted points, and the rows (counted from 0, in order) that were replaced."""

    points: Array
    rows: Rows


class Errors(NamedTuple):
    """The errors of an estimate, in the coordinates where the truth is standard."""

    mean: float
    spectral: float
    frobenius: float


def corrupt(
    clean: ArrayLike,
    count: int,
    attack: str = "far",
    seed: int | np.random.Generator = 0,
    distance: float | None = None,
) -> Corruption:
    """Replace `count` rows of a sample from N(0, I), along one random direction.

    For another Gaussian, map the result. The attacks are:

    - "far", "near": a tight cluster at `distance`, by default 10 and 2.5;
    - "tail": the lowest points become copies of others;
    - "shrink": the most extreme points lose their component along the direction;
    - "worst": the lowest points move to the other side, as far (up to `distance`) as the kurtosis
      bound of Algorithm 1 lets them go unnoticed;
    - "none": nothing changes.
    """
    points = np.array(clean, dtype=float)
    if attack not in ATTACKS:
        raise InputError(f"there is no attack {attack!r}; the attacks are {', '.join(ATTACKS)}")
    if points.ndim != 2 or 0 in points.shape:
        raise InputError(f"the sample must have n rows and d columns, not shape {points.shape}")
    if not 0 <= count < len(points):
        raise InputError(f"an attack replaces from 0 to {len(points) - 1} rows here, not {count}")
    rng = np.random.default_rng(seed)
    direction = rng.standard_normal(points.shape[1])
    direction /= np.linalg.norm(direction)
    along = points @ direction
    rows, others = np.split(np.argsort(-np.abs(along) if attack == "shrink" else along), [count])
    if attack == "none":
        rows = rows[:0]
    elif attack in _DISTANCES:
        rows = rng.permutation(len(points))[:count]
        centre = (_DISTANCES[attack] if distance is None else distance) * direction
        points[rows] = centre + _SPREAD * rng.standard_normal((count, len(direction)))
    elif attack == "tail":
        points[rows] = points[rng.choice(others, count)]
    else:
        points[rows] -= np.outer(along[rows], direction)
    if attack == "worst":
        allowed = 3 + default_slack(*points.shape)
        for reach in np.linspace(distance or _DISTANCES["far"], 0, 200, endpoint=False):
            along[rows] = reach
            centred = along - along.mean()
            if np.mean(centred**4) <= allowed * np.mean(centred**2) ** 2:
                break
        points[rows] += reach * direction
    return Corruption(points, np.sort(rows))


def errors(
    mean: ArrayLike,
    covariance: ArrayLike,
    true_mean: ArrayLike = 0.0,
    true_covariance: ArrayLike | None = None,
) -> Errors:
    """The three errors that the paper's theorems bound. The truth is N(0, I) unless given."""
    identity = np.eye(np.size(mean))
    root = identity if true_covariance is None else np.linalg.cholesky(np.asarray(true_covariance))
    shift = Gaussian(np.asarray(true_mean, dtype=float), root).whiten(np.asarray(mean, dtype=float))
    gap = np.linalg.solve(root, np.linalg.solve(root, np.asarray(covariance)).T) - identity
    return Errors(*map(float, (np.linalg.norm(shift), np.linalg.norm(gap, 2), np.linalg.norm(gap))))
