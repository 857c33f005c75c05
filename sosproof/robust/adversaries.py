"""Ways to corrupt a sample in the strong contamination model, and the errors that they cause."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sosproof.errors import InputError
from sosproof.robust.program import Array, Frame, Rows, default_slack

__all__ = ["ATTACKS", "Corruption", "Errors", "corrupt", "errors"]

_SPREAD = 0.1  # of a cluster
_FAR, _NEAR = 10.0, 2.5


class Corruption(NamedTuple):
    """The corrupted points, and the rows (counted from 0, in order) that were replaced."""

    points: Array
    rows: Rows


class Errors(NamedTuple):
    """The errors of an estimate, in the coordinates where the truth is standard."""

    mean: float
    spectral: float
    frobenius: float


@dataclass(frozen=True)
class _Scene:
    clean: Array
    count: int
    direction: Array
    distance: float | None
    rng: np.random.Generator

    def cluster(self, distance: float) -> Array:
        noise = self.rng.standard_normal((self.count, len(self.direction)))
        centre = distance if self.distance is None else self.distance
        return centre * self.direction + _SPREAD * noise

    def any_rows(self) -> Rows:
        return self.rng.permutation(len(self.clean))[: self.count]


def _tail(scene: _Scene) -> tuple[Rows, Array]:
    lowest, others = np.split(np.argsort(scene.clean @ scene.direction), [scene.count])
    return lowest, scene.clean[scene.rng.choice(others, scene.count)]


def _shrink(scene: _Scene) -> tuple[Rows, Array]:
    along = scene.clean @ scene.direction
    rows = np.argsort(-np.abs(along))[: scene.count]
    return rows, scene.clean[rows] - np.outer(along[rows], scene.direction)


def _worst(scene: _Scene) -> tuple[Rows, Array]:
    along = scene.clean @ scene.direction
    rows = np.argsort(along)[: scene.count]
    across = scene.clean[rows] - np.outer(along[rows], scene.direction)
    allowed = 3 + default_slack(*scene.clean.shape)
    for distance in np.linspace(scene.distance or _FAR, 0, 200, endpoint=False):
        along[rows] = distance
        centred = along - along.mean()
        if np.mean(centred**4) <= allowed * np.mean(centred**2) ** 2:
            break
    return rows, across + distance * scene.direction


_ATTACKS: dict[str, Callable[[_Scene], tuple[Rows, Array]]] = {
    "none": lambda scene: (np.arange(0), scene.clean[:0]),
    "far": lambda scene: (scene.any_rows(), scene.cluster(_FAR)),
    "near": lambda scene: (scene.any_rows(), scene.cluster(_NEAR)),
    "tail": _tail,
    "shrink": _shrink,
    "worst": _worst,
}
ATTACKS = tuple(_ATTACKS)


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
    if attack not in _ATTACKS:
        raise InputError(f"there is no attack {attack!r}; the attacks are {', '.join(ATTACKS)}")
    if points.ndim != 2 or 0 in points.shape:
        raise InputError(f"the sample must have n rows and d columns, not shape {points.shape}")
    if not 0 <= count < len(points):
        raise InputError(f"an attack replaces from 0 to {len(points) - 1} rows here, not {count}")
    rng = np.random.default_rng(seed)
    direction = rng.standard_normal(points.shape[1])
    scene = _Scene(points, count, direction / np.linalg.norm(direction), distance, rng)
    rows, replacements = _ATTACKS[attack](scene)
    points[rows] = replacements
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
    shift = Frame(np.asarray(true_mean, dtype=float), root).whiten(np.asarray(mean, dtype=float))
    gap = np.linalg.solve(root, np.linalg.solve(root, np.asarray(covariance)).T) - identity
    return Errors(*map(float, (np.linalg.norm(shift), np.linalg.norm(gap, 2), np.linalg.norm(gap))))
