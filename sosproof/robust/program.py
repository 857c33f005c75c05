"""The polynomial programs of Kothari, Manohar and Zhang, and their solutions.

Given data y, both algorithms look for w and x' with mean mu' and covariance Sigma' such that

    (1) w_i^2 = w_i,    (2) sum_i w_i = (1 - eps) n,    (3) w_i x'_i = w_i y_i,

and z_i = x'_i - mu' has bounded fourth moments:

    (4) E (<z, v>^2 - v^T Sigma' v)^2 <= (2 + slack) (v^T Sigma' v)^2  for all v  (Algorithm 1),
    (4) E <z z^T - Sigma', P>^2 <= (2 + slack) |P|_F^2  for all symmetric P       (Algorithm 2).
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from math import floor, sqrt
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sosproof.errors import InputError, SolverError

if TYPE_CHECKING:
    from sosproof.pseudo import PseudoExpectation

Array = NDArray[np.float64]
Rows = NDArray[np.intp]
Tensor = NDArray[Any]  # of Fractions or polynomials
Engine = Literal["witness", "linear", "full", "sos"]
Repair = Literal["a", "b", "none"]
Objective = Literal["anchor", "none", "trace"]


@dataclass(frozen=True, eq=False)
class RobustProgram:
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

    def unit(self, fit: Gaussian) -> Array:
        """The matrix that Algorithm 2 uses as I, in whitened coordinates."""
        root = np.linalg.solve(fit.root, fit.root if self.root is None else self.root)
        return np.asarray(root @ root.T)

    def form(self, slack: Fraction, squares: Tensor, fourth: Tensor, unit: Tensor) -> Tensor:
        """The T for which (4) reads sum T_abce P_ab P_ce >= 0. Algorithm 1 has P = v v^T.

        `squares` is the outer product of Sigma' with itself.
        """
        spread = fourth - squares
        if self.repair == "a":
            spread = spread * Fraction(1, 2) + trace_form(squares)
        norm = trace_form(squares if self.algorithm == 1 else np.multiply.outer(unit, unit))
        return np.asarray(norm * (2 + slack) - spread)


def trace_form(outer: Tensor) -> Tensor:
    """From the outer square of M, the tensor of the quadratic form tr(P M P M) in a symmetric P."""
    both = outer.transpose(0, 2, 1, 3) + outer.transpose(0, 2, 3, 1)
    return np.asarray(both * Fraction(1, 2))


class Residuals(NamedTuple):
    """The worst numerical violation of an equality, and of an inequality or of positivity."""

    equalities: float = 0.0
    inequalities: float = 0.0


class Stage(NamedTuple):
    """One solved program. `program` has the slack that was used, and `fit` the output."""

    engine: Engine
    program: RobustProgram
    fit: Gaussian
    outliers: Rows
    residuals: Residuals = Residuals()
    points: Array | None = None  # x', from the witness engine
    pseudo_expectation: PseudoExpectation | None = None  # from the full and sos engines
    weights: Array | None = None  # pE w_i, from the sos engine
    after_failure: bool = False  # whether a solver broke down at a lower slack


class Undecided(SolverError):
    """A solver broke down, which says nothing of whether the program has a solution."""


def budget(eps: float, n: int) -> int:
    """The number of rows that may be replaced: eps * n, rounded down."""
    if isinstance(eps, bool) or not isinstance(eps, Real) or not 0 <= eps < 0.5:
        raise InputError(
            f"eps is the fraction of rows that may be corrupted, so it must be at least 0 and "
            f"below 0.5 (0.05 means 5%), not {eps!r}"
        )
    return floor(float(eps) * n * (1 + 1e-12))  # 0.29 * 100 is 28.999999999999996


def default_slack(n: int, d: int) -> float:
    """Roughly the slack at which 95% of Gaussian samples meet the fourth-moment bound."""
    return float(f"{(2 + 5.5 * d) / sqrt(n):.3g}")


def breakdown(slack: float) -> float:
    """The eps from which the constraints of Algorithm 1 admit arbitrarily wrong answers.

    A fraction p of the points at infinity has kurtosis 1/(p(1-p)) - 3, which passes (4) once p is
    large enough. The adversary supplies half of that fraction and the replaced rows the rest.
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
class Gaussian:
    """N(mean, root root^T), whose points are `mean + root @ z` for a standard z."""

    mean: Array
    root: Array  # lower triangular

    @classmethod
    def of(cls, points: Array) -> Gaussian:
        """The fit to the points' own moments. QR keeps the digits that squaring would lose."""
        mean = average(points)
        upper = np.asarray(np.linalg.qr(points - mean, mode="r")) / sqrt(len(points))
        return cls(mean, upper.T * np.where(np.diag(upper) < 0, -1.0, 1.0))

    @property
    def covariance(self) -> Array:
        return self.root @ self.root.T

    @property
    def trace_weights(self) -> Array:
        """The W with <W, S> = tr(root S root^T) / tr(root root^T) for every S."""
        return np.asarray(self.root.T @ self.root / np.sum(self.root**2))

    def compose(self, mean: Array, covariance: Array) -> Gaussian:
        """The Gaussian whose moments, in this one's whitened coordinates, are given."""
        return Gaussian(self.colour(mean), self.root @ np.linalg.cholesky(covariance))

    def whiten(self, points: Array) -> Array:
        return np.asarray(np.linalg.solve(self.root, (points - self.mean).T).T, dtype=float)

    def clipped(self, points: Array, radius: float = 1e30) -> Array:
        """Whiten, and draw in far points: by default, those whose fourth powers would overflow."""
        white = self.whiten(points)
        return np.asarray(white / np.maximum(np.abs(white).max(axis=1, keepdims=True) / radius, 1))

    def colour(self, white: Array) -> Array:
        """Map whitened points z back to mean + root @ z."""
        return self.mean + white @ self.root.T

    def distances(self, points: Array) -> Array:
        """Squared Mahalanobis distances."""
        white = self.whiten(points)
        return np.asarray(np.einsum("ia,ia->i", white, white))
