"""The two theorems and the corollary, by running the algorithms on corrupted samples."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sosproof.paper.evidence import Evidence
from sosproof.paper.sampling import DIMENSION, ROOT_RATE, Change, Design, Rate, RateCheck
from sosproof.robust import kurtosis
from sosproof.robust.adversaries import Errors, corrupt, errors
from sosproof.robust.api import estimate
from sosproof.robust.program import Array, RobustProgram, default_slack, moments
from sosproof.robust.result import Estimate

_RATE, _CEILING = Rate(1, 1), 2.5
_DESIGN = Design((16, 32, 64), 16, (1, 4), (2, 4), points=2048, samples=2)
_NEAR, _FAR = 8.0, 1000.0
_SMALL = 60  # with one outlier: a size at which the degree-12 relaxation solves at once
_RESIDUAL = 1e-2
_BY_ENGINE = (
    "The error is the witness engine's, which solves no relaxation, under the worse of a cluster "
    f"at distance {_NEAR:g} and one at {_FAR:g}."
)
_BY_CONSTRAINT = (
    "A theorem is about every solution, so this is the error of an unhelpful one: it keeps a "
    "cluster that lies as far away as constraint (4) allows."
)

_FIRST = RobustProgram(1, 0, np.inf)

Estimator = Callable[[Array, float], tuple[Array, Array]]


def _skewed(d: int) -> Array:
    """A square root of a covariance that is far from I."""
    return np.asarray(np.diag(np.geomspace(30, 0.2, d)) - 7 * np.eye(d, k=-1))


def _within_50_mads(points: Array, _: float) -> tuple[Array, Array]:
    deviations = np.abs(points - np.median(points, axis=0))
    return moments(points[np.all(deviations <= 50 * np.median(deviations, axis=0), axis=1)])


_CRUDE: dict[str, Estimator] = {
    "the sample moments in place of the estimator": lambda points, _: moments(points),
    "dropping the points beyond 50 median deviations": _within_50_mads,
}


@dataclass(frozen=True)
class ErrorGuarantee:
    """An algorithm, the errors that it is said to bound, and a square root of the covariance.

    `programs` say which form of constraint (4) its stages have. `root` takes the dimension.
    """

    algorithm: Callable[..., Estimate]
    programs: tuple[RobustProgram, ...]
    error: Callable[[Errors], float]
    label: str
    root: Callable[[int], Array]

    def error_of(self, estimator: Estimator, points: Array, eps: float) -> float:
        """Against the true parameters. The `points` are a corrupted standard sample."""
        root = self.root(points.shape[1])
        return self.error(errors(*estimator(points @ root.T, eps), 0.0, root @ root.T))

    def under_attack(self, estimator: Estimator, x: Array, eps: float) -> float:
        samples = (corrupt(x, round(eps * len(x)), "far", 0, at).points for at in (_NEAR, _FAR))
        return max(self.error_of(estimator, points, eps) for points in samples)

    def by_engine(self, points: Array, eps: float) -> tuple[Array, Array]:
        found = self.algorithm(points, eps, engine="witness")
        return found.mean, found.covariance

    def by_constraint(self, x: Array, eps: float) -> float:
        hidden = self.hidden_cluster(x, round(eps * len(x)))
        return self.error_of(lambda points, _: moments(points), hidden, eps)

    def hidden_cluster(self, x: Array, count: int) -> Array:
        """Move the lowest points to the other side, as far as constraint (4) admits."""
        rows, slack = np.argsort(x[:, 0])[:count], default_slack(*x.shape)
        identity = np.eye(x.shape[1]) if self.root is np.eye else None  # as Algorithm 2 sees it
        programs = [replace(program, root=identity) for program in self.programs]
        best, low, high = x, 0.0, 16.0
        for _ in range(10):
            points = x.copy()
            points[rows, 0] = middle = (low + high) / 2
            if all(kurtosis.need(points, program).slack <= slack for program in programs):
                best, low = points, middle
            else:
                high = middle
        return best

    @property
    def measure(self) -> RateCheck:
        def using(estimator: Estimator) -> Change:
            return lambda check: replace(check, quantity=partial(self.under_attack, estimator))

        controls = ROOT_RATE | {name: using(estimator) for name, estimator in _CRUDE.items()}
        quantity, claim = partial(self.under_attack, self.by_engine), (self.label, _RATE, _CEILING)
        return RateCheck(quantity, *claim, _DESIGN, method=_BY_ENGINE, controls=controls)

    @property
    def hidden(self) -> RateCheck:
        unbounded = replace(self, programs=()).by_constraint
        controls = ROOT_RATE | {
            "the program without constraint (4)": lambda check: replace(check, quantity=unbounded)
        }
        claim = self.label + r"\text{ of a bad solution}", _RATE, _CEILING
        return RateCheck(
            self.by_constraint, *claim, _DESIGN, method=_BY_CONSTRAINT, controls=controls
        )

    def relaxations(self) -> Evidence:
        """The two SDP engines on one small sample, against that sample's own clean moments."""
        x = np.random.default_rng(0).standard_normal((_SMALL, DIMENSION))
        root = self.root(DIMENSION)
        points = corrupt(x, 1, "far", 0, _FAR).points @ root.T
        allowed, reports, residual, passed = _CEILING * _RATE(1 / _SMALL), [], 0.0, True
        for engine, name in (("full", "the degree-12 relaxation"), ("linear", "the linear one")):
            found = self.algorithm(points, 1 / _SMALL, engine=engine)
            error = self.error(errors(found.mean, found.covariance, *moments(x @ root.T)))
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
    _skewed,
)
THEOREM_2 = ErrorGuarantee(
    partial(estimate, algorithm=2, whiten=False, repair="a"),
    (RobustProgram(2, 0, np.inf, "a"),),
    lambda error: error.frobenius,
    r"\text{Frobenius error}",
    np.eye,
)
COROLLARY = ErrorGuarantee(
    partial(estimate, algorithm="both"),
    (_FIRST, RobustProgram(2, 0, np.inf, "a")),
    lambda error: max(error.mean, error.frobenius),
    r"\text{mean or Frobenius error}",
    _skewed,
)

theorem_1, theorem_2, corollary = (each.measure for each in (THEOREM_1, THEOREM_2, COROLLARY))
theorem_1_hidden, theorem_1_relaxed = THEOREM_1.hidden, THEOREM_1.relaxations
theorem_2_hidden, theorem_2_relaxed = THEOREM_2.hidden, THEOREM_2.relaxations
corollary_hidden, corollary_relaxed = COROLLARY.hidden, COROLLARY.relaxations
