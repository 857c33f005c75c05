"""The two theorems and the corollary, by running the algorithms on corrupted samples."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from sosproof.paper.evidence import Evidence
from sosproof.paper.sampling import DIMENSION, Design, Rate, RateCheck
from sosproof.robust import kurtosis
from sosproof.robust.adversaries import Errors, corrupt, errors
from sosproof.robust.api import estimate
from sosproof.robust.program import Array, RobustProgram, default_slack, moments
from sosproof.robust.result import Estimate

_RATE, _CEILING = Rate(1, 1), 2.5
_DESIGN = Design((16, 32, 64), held=16, factors=(1, 4), points=2048, samples=2)
_FAR = 1000.0
_SMALL = 60  # with one outlier: a size at which the degree-12 relaxation solves at once
_RESIDUAL = 1e-2
_METHOD = (
    "The error is the worst of three solutions of the program, with no SDP: the witness "
    "engine's under a far and under a hidden cluster, and one that keeps the hidden cluster."
)

_FIRST = RobustProgram(1, 0, np.inf)
_STANDARD = np.eye(DIMENSION)
_SKEWED = np.array([[30.0, 0.0], [-7.0, 0.2]])


@dataclass(frozen=True)
class ErrorGuarantee:
    """An algorithm, the errors that it is said to bound, and a square root of the covariance.

    `programs` say which form of constraint (4) its stages have.
    """

    algorithm: Callable[..., Estimate]
    programs: tuple[RobustProgram, ...]
    error: Callable[[Errors], float]
    label: str
    root: Array

    def worst_error(self, x: Array, eps: float) -> float:
        """The largest error, against the true parameters, among three solutions of the program.

        Two are the engine's, under a hidden and under a far cluster. A theorem is about every
        solution, so the third is the least helpful one: to keep the hidden cluster as it is.
        """
        count = round(eps * len(x))
        hidden = self.hidden_cluster(x, count) @ self.root.T
        far = corrupt(x, count, "far", 0, _FAR).points @ self.root.T
        found = (self.algorithm(points, eps, engine="witness") for points in (hidden, far))
        outputs = [*((each.mean, each.covariance) for each in found), moments(hidden)]
        return max(self.error(errors(*output, 0.0, self.root @ self.root.T)) for output in outputs)

    def hidden_cluster(self, x: Array, count: int) -> Array:
        """Move the lowest points to the other side, as far as constraint (4) admits."""
        rows, slack = np.argsort(x[:, 0])[:count], default_slack(*x.shape)
        best, low, high = x, 0.0, 16.0
        for _ in range(10):
            points = x.copy()
            points[rows, 0] = middle = (low + high) / 2
            if all(kurtosis.need(points, program).slack <= slack for program in self.programs):
                best, low = points, middle
            else:
                high = middle
        return best

    @property
    def measure(self) -> RateCheck:
        return RateCheck(self.worst_error, self.label, _RATE, _CEILING, _DESIGN, method=_METHOD)

    def relaxations(self) -> Evidence:
        """The two SDP engines on one small sample, against that sample's own clean moments."""
        x = np.random.default_rng(0).standard_normal((_SMALL, DIMENSION))
        points = corrupt(x, 1, "far", 0, _FAR).points @ self.root.T
        allowed, reports, residual, passed = _CEILING * _RATE(1 / _SMALL), [], 0.0, True
        for engine, name in (("full", "the degree-12 relaxation"), ("linear", "the linear one")):
            found = self.algorithm(points, 1 / _SMALL, engine=engine)
            error = self.error(errors(found.mean, found.covariance, *moments(x @ self.root.T)))
            residual = max(residual, *found.residuals)
            passed &= error <= allowed and residual <= _RESIDUAL and found.engine == engine
            reports.append(f"{error:.2g} by {name}")
        summary = (
            f"n = {_SMALL} with one far outlier: error {' and '.join(reports)}, where "
            f"{allowed:.2g} is allowed; residual {residual:.0e}"
        )
        return Evidence("checked" if passed else "failed", summary, len(reports), _RESIDUAL)


THEOREM_1 = ErrorGuarantee(
    partial(estimate, algorithm=1),
    (_FIRST,),
    lambda error: max(error.mean, error.spectral),
    r"\text{mean or spectral error}",
    _SKEWED,
)
THEOREM_2 = ErrorGuarantee(
    partial(estimate, algorithm=2, whiten=False, repair="a"),
    (RobustProgram(2, 0, np.inf, "a", _STANDARD),),
    lambda error: error.frobenius,
    r"\text{Frobenius error}",
    _STANDARD,
)
COROLLARY = ErrorGuarantee(
    partial(estimate, algorithm="both"),
    (_FIRST, RobustProgram(2, 0, np.inf, "a")),
    lambda error: max(error.mean, error.frobenius),
    r"\text{mean or Frobenius error}",
    _SKEWED,
)

theorem_1, theorem_1_relaxed = THEOREM_1.measure, THEOREM_1.relaxations
theorem_2, theorem_2_relaxed = THEOREM_2.measure, THEOREM_2.relaxations
corollary, corollary_relaxed = COROLLARY.measure, COROLLARY.relaxations
