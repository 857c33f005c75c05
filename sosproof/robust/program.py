"""The constraints of the paper's two algorithms, and what they allow.

Both look for points x' that differ from the data in k rows and have small fourth moments. They
differ in constraint (4), whose right side is (2 + slack) times a norm.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import floor, sqrt
from numbers import Real
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from sosproof.errors import InputError

Array = NDArray[np.float64]
Rows = NDArray[np.intp]
Repair = Literal["a", "b", "none"]
Objective = Literal["anchor", "none", "trace"]


@dataclass(frozen=True, eq=False)
class Program:
    """One algorithm, with the number of rows that it may replace.

    Algorithm 2 as printed has the `repair` "none". Repair "a" bounds the variance over pairs of
    points instead, and repair "b" adds the matrix constraint Sigma' <= (1 + slack) I. It is run
    on the data times the inverse of `root`, so that the I and the norm are those of root root^T.
    """

    algorithm: Literal[1, 2]
    budget: int
    slack: float
    repair: Repair = "none"
    root: Array | None = None

    def unit(self, frame: Frame) -> Array:
        """What Algorithm 2 takes for I, in the coordinates of a frame."""
        root = np.linalg.solve(frame.root, frame.root if self.root is None else self.root)
        return np.asarray(root @ root.T)


def budget(eps: float, n: int) -> int:
    """The number of rows that may be replaced: eps * n, rounded down."""
    if isinstance(eps, bool) or not isinstance(eps, Real) or not 0 <= eps < 0.5:
        raise InputError(
            f"eps is the share of rows that may be corrupted, so it must be at least 0 and below "
            f"0.5 (0.05 means 5%), not {eps!r}"
        )
    return floor(float(eps) * n * (1 + 1e-12))  # 0.29 * 100 is 28.999999999999996


def default_slack(n: int, d: int) -> float:
    """About the slack that 19 clean Gaussian samples in 20 get by with."""
    return float(f"{(2 + 5.5 * d) / sqrt(n):.3g}")


def breakdown(slack: float) -> float:
    """The eps from which the constraints of Algorithm 1 admit arbitrarily wrong answers.

    A share p of the points at infinity has kurtosis 1/(p(1-p)) - 3, which passes (4) once p is
    large enough. The adversary supplies half of that share and the replaced rows the rest.
    """
    return (1 - sqrt(1 - 4 / (6 + slack))) / 4


def average(points: Array) -> Array:
    """The mean of the rows. A second pass recovers the digits that a large offset costs."""
    mean = points.mean(axis=0)
    return np.asarray(mean + (points - mean).mean(axis=0))


def moments(points: Array) -> tuple[Array, Array]:
    """The mean and the covariance, which divides by n as the paper's does."""
    mean = average(points)
    centred = points - mean
    return mean, centred.T @ centred / len(points)


@dataclass(frozen=True)
class Frame:
    """The coordinates in which a Gaussian is standard: a point is `mean + root @ z`."""

    mean: Array
    root: Array  # lower triangular

    @classmethod
    def of(cls, points: Array) -> Frame:
        """The frame of the points' own moments. QR keeps the digits that squaring would lose."""
        mean = average(points)
        upper = np.asarray(np.linalg.qr(points - mean, mode="r")) / sqrt(len(points))
        return cls(mean, upper.T * np.where(np.diag(upper) < 0, -1.0, 1.0))

    @property
    def covariance(self) -> Array:
        return self.root @ self.root.T

    @property
    def trace_weights(self) -> Array:
        """The matrix W for which <W, S> is the trace of a whitened S, coloured, over this one's."""
        return np.asarray(self.root.T @ self.root / np.sum(self.root**2))

    def compose(self, mean: Array, covariance: Array) -> Frame:
        """The frame of moments that are given in this one's coordinates."""
        return Frame(self.colour(mean), self.root @ np.linalg.cholesky(covariance))

    def whiten(self, points: Array) -> Array:
        return np.asarray(np.linalg.solve(self.root, (points - self.mean).T).T, dtype=float)

    def clipped(self, points: Array) -> Array:
        """Whiten, and draw in the points so far out that their fourth powers would overflow."""
        white = self.whiten(points)
        return np.asarray(white / np.maximum(np.abs(white).max(axis=1, keepdims=True) / 1e30, 1))

    def colour(self, white: Array) -> Array:
        """The inverse of `whiten`."""
        return self.mean + white @ self.root.T

    def distances(self, points: Array) -> Array:
        """Squared Mahalanobis distances."""
        white = self.whiten(points)
        return np.asarray(np.einsum("ia,ia->i", white, white))
