"""`estimate` as a scikit-learn covariance estimator."""

from __future__ import annotations

import warnings
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg
from sklearn.covariance import EmpiricalCovariance
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from sosproof.robust.api import estimate
from sosproof.robust.program import Array, Engine, Objective, Repair


class EstimateWarning(UserWarning):
    """One of the `warnings` of an estimate, such as that eps is past the breakdown point."""


class SoSCovariance(EmpiricalCovariance):  # type: ignore[misc]
    """A mean and covariance that withstand a fraction `eps` of corrupted rows.

    The parameters are those of `sosproof.robust.estimate`; `random_state` is its seed.

    Attributes
    ----------
    location_, covariance_, precision_ : the estimate, and the pseudo-inverse of its covariance.
    support_ : for each row of the training data, False if it is flagged as an outlier.
    dist_ : the squared Mahalanobis distance of each row of the training data.
    estimate_ : the whole `Estimate`, with its engine, slack, warnings and certificate.
    """

    store_precision = True

    def __init__(
        self,
        eps: float = 0.05,
        *,
        algorithm: Literal[1, 2, "both"] = 1,
        engine: Engine | Literal["auto"] = "auto",
        degree: int | None = None,
        slack: float | None = None,
        repair: Repair = "a",
        objective: Objective = "anchor",
        random_state: Any = 0,
    ) -> None:
        self.eps = eps
        self.algorithm = algorithm
        self.engine = engine
        self.degree = degree
        self.slack = slack
        self.repair = repair
        self.objective = objective
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Fit to the rows of an array or a DataFrame. `y` is ignored."""
        data = validate_data(self, X, dtype=float, ensure_min_samples=2, ensure_all_finite=False)
        options = {name: getattr(self, name) for name in SoSCovariance._get_param_names()}
        seed = options.pop("random_state")
        if not isinstance(seed, int | np.integer):
            seed = check_random_state(seed).randint(2**31 - 1)
        names = getattr(self, "feature_names_in_", None)
        self.estimate_ = found = estimate(data, seed=seed, names=names, **options)
        for message in found.warnings:
            warnings.warn(message, EstimateWarning, stacklevel=2)
        self.location_, self.covariance_, self.dist_ = found.mean, found.covariance, found.distances
        self.support_ = ~np.isin(np.arange(len(data)), found.outliers)
        # Inverting the correlations keeps a column of small numbers from being taken for 0.
        deviations = np.sqrt(np.diag(found.covariance))
        scales = np.outer(*[np.where(deviations > 0, deviations, 1)] * 2)
        self.precision_ = linalg.pinvh(found.covariance / scales) / scales
        return self

    def mahalanobis(self, X: ArrayLike) -> Array:
        """The squared Mahalanobis distance of each row."""
        check_is_fitted(self)
        centred = validate_data(self, X, dtype=float, reset=False) - self.location_
        return np.asarray(np.sum(centred @ self.precision_ * centred, axis=1))
