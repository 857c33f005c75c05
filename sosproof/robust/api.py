"""Algorithm 1, Algorithm 2 and the two-stage corollary, on any engine."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from sosproof.errors import InputError, SolverError
from sosproof.robust import advice, full, linear, witness
from sosproof.robust.core import Core, find_core
from sosproof.robust.pilot import Pilot, find_pilot
from sosproof.robust.program import (
    Array,
    Frame,
    Objective,
    Program,
    Repair,
    Rows,
    budget,
    default_slack,
)
from sosproof.robust.solution import Engine, Estimate, Residuals, Solution

_LARGEST = 1e100  # past this, sums of squares come near overflow
_LINEAR_DIMENSION = 5  # the most for which "auto" turns to the linear engine


def estimate(
    points: ArrayLike,
    eps: float,
    *,
    algorithm: Literal[1, 2, "both"] = 1,
    engine: Engine | Literal["auto"] = "auto",
    degree: int | None = None,
    slack: float | None = None,
    repair: Repair = "a",
    objective: Objective = "anchor",
    whiten: bool = True,
    seed: int = 0,
    timeout: float = 600.0,
    names: Sequence[str] | None = None,
) -> Estimate:
    """Estimate the mean and covariance of rows of which a share `eps` may be corrupted.

    At most eps * n rows, rounded down, are replaced. "both" whitens by Algorithm 1 and then runs
    Algorithm 2. Alone, Algorithm 2 runs on data whitened by a pilot, unless `whiten` is False.
    `repair` chooses its form, and "none" is the one printed in the paper.

    "auto" is the full engine if a `degree` is given, and otherwise a witness or, failing one at a
    given `slack`, the linear engine. A slack that is not given starts from what a clean sample
    needs, and is raised, with a warning, if that has no solution. `objective` picks among the
    solutions of the two relaxations, and `timeout` bounds their seconds. `names` are for messages.
    """
    names = [str(name) for name in (getattr(points, "columns", []) if names is None else names)]
    data = _as_matrix(points, names)
    n, d = data.shape
    count = budget(eps, n)
    _check_options(algorithm, engine, degree, slack, repair, objective, seed, timeout)
    if engine == "auto" and degree is not None:
        engine = "full"
    rng = np.random.default_rng(seed)
    try:
        core = find_core(data, count, rng)
        if len(core.columns) == 0:
            return _exact_fit(data, core.rows, count, algorithm, repair, float(slack or 0))
        inner = data[np.ix_(core.rows, core.columns)]
        left = count - (n - len(inner))
        pilot = find_pilot(inner, left, core.frame, rng)
        end = time.monotonic() + timeout
        search = _Search(
            inner, pilot, engine, degree or 12, objective, slack is not None, seed, end
        )
        stages: list[Solution] = []
        asked = []
        for number in (1, 2) if algorithm == "both" else (algorithm,):
            program = Program(1, left, default_slack(*inner.shape))
            if number == 2:
                root = (stages[0] if stages else pilot).frame.root
                program = _second(program, repair, root, raw=not (whiten or stages))
            program = program if slack is None else replace(program, slack=float(slack))
            stages.append(search.solve(program))
            asked.append(program.slack)
    except np.linalg.LinAlgError:
        raise InputError(
            "without its outliers the data has no spread in some direction; "
            "leave out columns that are nearly constant or collinear, or lower eps"
        ) from None
    run = advice.Run(float(eps), inner.shape, stages, asked, pilot, whiten or algorithm != 2)
    return _result(data, core, run, count, names or [f"column {k + 1}" for k in range(d)])


def _exact_fit(
    data: Array,
    rows: Rows,
    count: int,
    algorithm: Literal[1, 2, "both"],
    repair: Repair,
    slack: float,
) -> Estimate:
    """All but `count` rows are one point. Moving the others there satisfies (4) at any slack."""
    (n, d), point = data.shape, data[rows[0]]
    outliers, frame = np.setdiff1d(np.arange(n), rows), Frame(point, np.zeros((d, d)))
    programs = Program(1, count, slack), Program(2, count, slack, repair, np.eye(d))
    stages = tuple(
        Solution("witness", program, frame, outliers, Residuals(0.0, 0.0), np.tile(point, (n, 1)))
        for program in programs
        if algorithm in (program.algorithm, "both")
    )
    return Estimate(
        mean=point,
        covariance=frame.covariance,
        outliers=outliers,
        engine="witness",
        algorithm=algorithm,
        degree=None,
        budget=count,
        slack=slack,
        residuals=Residuals(0.0, 0.0),
        covered=False,
        coverage="the paper's theorems do not apply: they need a covariance of full rank",
        warnings=(
            f"{len(rows)} of the {n} rows are identical, so the fit is exact and the covariance "
            "is 0; remove the repeats if they are not observations",
        ),
        notices=(),
        distances=np.where(np.isin(np.arange(n), rows), 0.0, np.inf),
        _data=data,
        _stages=stages,
    )


def _second(first: Program, repair: Repair, root: Array, raw: bool) -> Program:
    """Algorithm 2 for data whose covariance is about root root^T."""
    # Clean samples need a fifth more than under Algorithm 1, and the scale of raw data counts.
    scale = max(1.0, float(np.linalg.norm(root, 2))) if raw else 1.0
    slack = witness.round_up((2 + 1.2 * first.slack) * min(scale, 1e70) ** 4 - 2)
    return Program(2, first.budget, slack, repair, np.eye(len(root)) if raw else root)


@dataclass(frozen=True)
class _Search:
    points: Array
    pilot: Pilot
    engine: str
    degree: int
    objective: Objective
    fixed_slack: bool
    seed: int
    end: float

    def solve(self, program: Program) -> Solution:
        found = witness.solve(self.points, program, self.pilot, np.random.default_rng(self.seed))
        enough = found.program.slack
        # With no row to replace, the data itself is the only candidate under every engine.
        if self.engine in ("auto", "witness") or not program.budget:
            if enough == program.slack or not self.fixed_slack:
                return found
            small = self.points.shape[1] <= _LINEAR_DIMENSION
            slacks = [program.slack] if self.engine == "auto" and small and program.budget else []
        elif self.fixed_slack:
            slacks = [program.slack]
        else:
            slacks = [program.slack, *(witness.round_up(enough * more) for more in (1.1, 2))]
        for slack in slacks:
            if relaxed := self._relax(replace(program, slack=slack), found):
                return relaxed
        tried = max(slacks, default=program.slack)
        hint = "raise the slack or eps" if enough > tried else "use the witness engine"
        raise SolverError(
            f"no solution of Algorithm {program.algorithm} was found at slack {tried:g}; "
            f"there is a witness at slack {enough:g}, so {hint}"
        )

    def _relax(self, program: Program, guide: Solution) -> Solution | None:
        if self.engine == "full":
            return full.solve(self.points, guide, program, self.objective, self.degree, self.end)
        return linear.solve(self.points, guide, program, self.objective, self.end)


def _result(data: Array, core: Core, run: advice.Run, count: int, names: Sequence[str]) -> Estimate:
    first, last = run.stages[0], run.stages[-1]
    frame = replace(last.frame, mean=first.frame.mean)
    inner = data[np.ix_(core.rows, core.columns)]
    distances = np.full(len(data), np.inf)
    distances[core.rows] = frame.distances(inner)
    root = core.embedding.T @ frame.root
    covered, coverage = advice.coverage(run)
    pe = last.pseudo_expectation
    outliers = np.setdiff1d(np.arange(len(data)), np.delete(core.rows, last.outliers))
    return Estimate(
        mean=core.offset + frame.mean @ core.embedding,
        covariance=root @ root.T,
        outliers=outliers,
        engine=first.engine if last.engine == "witness" else last.engine,
        algorithm="both" if len(run.stages) > 1 else first.program.algorithm,
        degree=pe.degree if pe else None,
        budget=count,
        slack=max(stage.program.slack for stage in run.stages),
        residuals=Residuals(*map(max, first.residuals, last.residuals)),
        covered=covered,
        coverage=coverage,
        warnings=(
            *advice.repeats(data),
            *advice.degeneracy(core, len(data), names),
            *advice.warnings(run),
        ),
        notices=(
            *advice.rounding(run.eps, len(data), count),
            *advice.crowding(distances[outliers], len(core.columns)),
            *advice.restoring(run.pilot.lost, np.delete(inner, last.outliers, axis=0), frame),
        ),
        distances=distances,
        _data=inner,
        _stages=tuple(run.stages),
    )


def _as_matrix(points: ArrayLike, names: Sequence[str]) -> Array:
    try:
        if np.iscomplexobj(points):
            raise TypeError("they are complex")
        if hasattr(points, "columns") and hasattr(points, "isna"):
            points = _from_frame(points)
        # A masked entry is a missing value, not the number that lies under the mask.
        data: Array = np.ma.array(points, dtype=float, order="C", copy=True).filled(np.nan)
        data = np.asarray(data)
    except (TypeError, ValueError) as error:
        raise InputError(f"the data must be rows of real numbers: {error}") from None
    data = data[:, None] if data.ndim == 1 else data
    if data.ndim != 2 or data.shape[1] == 0:
        raise InputError(f"the data must have n rows and d columns, not the shape {data.shape}")
    n, d = data.shape
    if len(names) not in (0, d):
        raise InputError(f"there are {len(names)} names for {d} columns")
    labels = [f"'{name}'" for name in names] or range(1, d + 1)
    if n <= d:
        raise InputError(
            f"n = {n} is too small for d = {d}: a covariance needs more rows than columns "
            f"(n_samples={n}, n_features={d}). Each row is one observation"
        )
    for row, column in np.argwhere(~(np.abs(data) <= _LARGEST))[:1]:
        value = data[row, column]
        fault = "is missing (NaN)" if np.isnan(value) else f"is {value:g}, beyond {_LARGEST:g}"
        raise InputError(f"row {row + 1} (counting from 1), column {labels[column]} {fault}")
    for label, spread in zip(labels, np.ptp(data, axis=0), strict=True):
        if 0 < spread < 1 / _LARGEST:
            raise InputError(f"column {label} varies by less than {1 / _LARGEST:g}; rescale it")
    return data


def _from_frame(frame: Any) -> Array:
    """A pandas DataFrame's numbers, with NaN for each kind of missing value."""
    data = np.empty(frame.shape)
    for k, (name, column) in enumerate(frame.items()):
        try:
            if column.dtype.kind in "mM":  # these would be cast to counts of some unit
                raise TypeError
            data[:, k] = column.to_numpy(dtype=float, na_value=np.nan)
        except (TypeError, ValueError):
            raise TypeError(f"column '{name}' holds something else; leave it out") from None
    return data


def _check_options(
    algorithm: object,
    engine: object,
    degree: object,
    slack: Any,
    repair: object,
    objective: object,
    seed: Any,
    timeout: Any,
) -> None:
    choices = {
        "algorithm": (algorithm, (1, 2, "both")),
        "engine": (engine, ("auto", *get_args(Engine))),
        "repair": (repair, get_args(Repair)),
        "objective": (objective, get_args(Objective)),
        "degree": (12 if degree is None else degree, full.DEGREES),
    }
    for name, (value, allowed) in choices.items():
        if value not in allowed or isinstance(value, bool | float):
            raise InputError(f"the {name} is one of {', '.join(map(repr, allowed))}, not {value!r}")
    if degree is not None and engine not in ("auto", "full"):
        raise InputError(f"only the full engine has a degree to choose, not the {engine} engine")
    if slack is not None and not (isinstance(slack, Real) and 0 <= float(slack) < math.inf):
        raise InputError(f"the slack must be a number of at least 0, not {slack!r}")
    if not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"the seed must be a whole number of at least 0, not {seed!r}")
    if not isinstance(timeout, Real) or not float(timeout) > 0:
        raise InputError(f"the timeout must be a positive number of seconds, not {timeout!r}")
