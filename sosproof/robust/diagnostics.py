"""Diagnostics of an estimate: notices, warnings, and whether a theorem covers it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import ceil, isclose, log
from typing import NamedTuple

import numpy as np
from scipy import special

from sosproof.robust.mcd import MCDFit
from sosproof.robust.pilot import Pilot
from sosproof.robust.program import Array, Stage, breakdown, default_slack, moments

_NEAR_IDENTITY = 1.5


class EstimateLog(NamedTuple):
    """The facts of one estimate. `asked` has the slack that each stage was first given."""

    eps: float
    shape: tuple[int, int]  # of the data that the programs ran on
    stages: Sequence[Stage]
    asked: Sequence[float]
    pilot: Pilot
    whitened: bool

    @property
    def breakdown(self) -> float:
        return breakdown(self.stages[0].program.slack)

    @property
    def is_off_scale(self) -> bool:
        """Whether Algorithm 2 ran on data whose covariance is not near I."""
        if self.whitened:
            return False
        values = np.linalg.eigvalsh(self.stages[0].fit.covariance)
        return bool(values[0] < 1 / _NEAR_IDENTITY or values[-1] > _NEAR_IDENTITY)


def notices(run: EstimateLog, n: int, budget: int, flagged: Array, kept: Array) -> Iterator[str]:
    """`flagged` are the squared distances of the outliers, and `kept` the other rows, whitened."""
    d = run.shape[1]
    if budget and not isclose(run.eps * n, budget):
        yield (
            f"eps*n = {run.eps * n:.10g} is not an integer and is rounded down: "
            f"at most {budget} of the {n} rows may be replaced"
        )
    if inside := int(np.sum(flagged < special.chdtri(d, 0.025))):
        yield (
            f"the estimate's 97.5% ellipsoid holds {inside} of the flagged rows: they were taken "
            "from a region that is denser than a Gaussian, which may be a cluster of outliers, "
            "or only data that are discrete or not Gaussian"
        )
    if run.pilot.lost and not np.allclose(moments(kept)[1], np.eye(d), atol=1e-3):
        yield (
            f"in one direction the rows end as if {run.pilot.lost:.1%} of a Gaussian had been cut "
            "off, and the estimate restores that; it is too wide if the data are only skewed or "
            "bounded"
        )


def degeneracy(data: Array, mcd: MCDFit, names: Sequence[str]) -> Iterator[str]:
    """Warnings about repeated rows and dependent columns."""
    # A row that fills more than half of the data is the median of every column.
    n, same = len(data), int(np.all(data == np.median(data, axis=0), axis=1).sum())
    is_exact = len(mcd.columns) == 0
    if is_exact or same > max(n / 2, 2):
        effect = (
            "so the fit is exact and the covariance is 0" if is_exact else "unlike a Gaussian's"
        )
        yield (
            f"{same} of the {n} rows are identical, {effect}; "
            "remove the repeats if they are not observations"
        )
    off = n - len(mcd.rows)
    where = f" in all but {off} of the rows, which count as outliers" if off else ""
    for k in (k for k in range(len(names)) if k not in mcd.columns and not is_exact):
        kind = "collinear with other columns" if mcd.embedding[:, k].any() else "constant"
        yield (
            f"'{names[k]}' is {kind}{where}, so the covariance is singular; "
            "the program ran on the other columns"
        )


def warnings(run: EstimateLog) -> Iterator[str]:
    (n, d), budget = run.shape, run.stages[0].program.budget
    if d == 0:  # an exact fit, on which no engine ran
        return
    if run.eps and run.eps * n < 1 and not budget:
        yield (
            f"eps*n = {run.eps * n:.3g} is not an integer and is rounded down to 0, so no row may "
            "be replaced and these are the sample moments; raise eps"
        )
    if run.pilot.far > budget:
        yield (
            f"more rows lie far from the rest ({run.pilot.far}) than eps lets be replaced "
            f"({budget}), so some are in the estimate; raise eps if they are outliers too"
        )
    if run.eps >= run.breakdown:
        basis = "the objective" if run.stages[0].engine == "sos" else "the pilot estimate"
        yield (
            f"eps = {run.eps:g} is at or past the breakdown point, {run.breakdown:.3f} at this "
            "slack: the constraints then admit arbitrarily wrong answers, so this one rests on "
            f"{basis} and not on the paper's guarantee"
        )
    if default_slack(n, d) > 1:
        yield (
            f"n = {n} is too small for d = {d}: even clean Gaussian samples of this size need a "
            f"slack of up to {default_slack(n, d):.2g}, so constraint (4) says little; it takes "
            f"about {ceil(default_slack(1, d) ** 2)} rows to bring that down to 1"
        )
    for stage, asked in zip(run.stages, run.asked, strict=True):
        if stage.after_failure:
            yield (
                f"the solver failed numerically on Algorithm {stage.program.algorithm}, so the "
                f"slack was raised from {asked:g} to {stage.program.slack:g}; this says nothing "
                "about the data"
            )
        elif stage.program.slack > asked:
            yield (
                f"no solution of Algorithm {stage.program.algorithm} was found at slack {asked:g}, "
                f"so it was raised to {stage.program.slack:g}; a large rise means heavier tails "
                "than a Gaussian's, or more outliers than eps allows"
            )
    if run.is_off_scale:
        yield (
            "Algorithm 2 assumes a covariance near the identity, which these data do not have; "
            "let it whiten them, or run both algorithms"
        )


def coverage(run: EstimateLog) -> tuple[bool, str]:
    """Whether the hypotheses of the paper's theorem hold, as far as data can show, and why."""
    (n, d), first, last = run.shape, run.stages[0], run.stages[-1]
    theorem = "Corollary 1.3" if len(run.stages) > 1 else f"Theorem {first.program.algorithm}"
    if d == 0:
        return False, f"{theorem} does not apply: it needs a covariance of full rank"
    degree = last.pseudo_expectation.degree if last.pseudo_expectation else 12
    # The paper leaves the constants of its sample size open. They are taken as 1.
    enough = ceil(round((d / run.eps) ** 2, 6)) if run.eps else None
    # Its slack is O~(eps), which is taken as eps log^2(1/eps), on top of what the sample needs.
    allowed = 2 * default_slack(n, d) + (run.eps * log(run.eps) ** 2 if run.eps else 0)
    obstacles = {
        "the linear relaxation is weaker than the paper's program": any(
            stage.engine == "linear" for stage in run.stages
        ),
        f"it is stated for degree 12, not {degree}": degree < 12,
        "its proof needs Algorithm 2 with repair (a) or (b)": last.program.algorithm == 2
        and last.program.repair == "none",
        "it needs a covariance known to be near I, and the pilot's whitening is not proved to "
        "give one": first.program.algorithm == 2 and run.whitened,
        "it needs a covariance near I": run.is_off_scale,
        "eps is past the breakdown point": run.eps >= run.breakdown,
        "more than eps*n rows look corrupted": run.pilot.far > first.program.budget,
        "the slack is far above what a Gaussian sample needs": any(
            stage.program.slack > allowed for stage in run.stages
        ),
        f"it asks for n of the order of d^2/eps^2, here {enough}": enough is not None
        and n < enough,
        "it needs eps above 0": enough is None,
    }
    if reasons := [reason for reason, applies in obstacles.items() if applies]:
        return False, f"{theorem} does not apply: {'; '.join(reasons)}"
    return True, f"{theorem} applies if the uncorrupted rows are Gaussian"
