"""Algorithm 1, Algorithm 2 and the two-stage corollary, on any engine."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from sosproof.errors import InputError, SolverError
from sosproof.robust import diagnostics, full, linear, sos, witness
from sosproof.robust.inputs import as_matrix, check_choices, check_numbers
from sosproof.robust.mcd import MCDFit, fit_mcd
from sosproof.robust.pilot import Pilot, find_pilot
from sosproof.robust.program import (
    Array,
    Engine,
    Objective,
    Repair,
    Residuals,
    RobustProgram,
    Stage,
    Undecided,
    budget,
    default_slack,
)
from sosproof.robust.result import Estimate

_LINEAR_DIMENSION = 5  # the most for which "auto" turns to the linear engine
_DOUBLINGS = 6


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
    """Estimate the mean and covariance of rows of which a fraction `eps` may be corrupted.

    At most eps * n rows, rounded down, are replaced. "both" whitens by Algorithm 1 and then runs
    Algorithm 2. Alone, Algorithm 2 runs on data whitened by a pilot, unless `whiten` is False.
    `repair` chooses its form, and "none" is the one printed in the paper.

    "auto" is the full engine if a `degree` is given, and otherwise a witness or, failing one at a
    given `slack`, the linear engine. A slack that is not given starts from what a clean sample
    needs, and is raised, with a warning, if that has no solution. `objective` picks among the
    solutions of the two relaxations, and `timeout` bounds their seconds. `names` are for messages.

    The sos engine has no pilot, so for it the objective "anchor" is the same as "none".
    """
    names = [str(name) for name in (getattr(points, "columns", []) if names is None else names)]
    data = as_matrix(points, names)
    n, d = data.shape
    count = budget(eps, n)
    check_choices(algorithm=algorithm, engine=engine, repair=repair, objective=objective)
    check_choices(degree=12 if degree is None else degree)
    if degree is not None and engine not in ("auto", "full", "sos"):
        raise InputError(f"only the full and sos engines have a degree to choose, not {engine}")
    check_numbers(slack, seed, timeout)
    if engine == "auto" and degree is not None:
        engine = "full"
    rng = np.random.default_rng(seed)
    try:
        mcd = fit_mcd(data, count, rng)
        inner = data[np.ix_(mcd.rows, mcd.columns)]
        left = count - (n - len(inner))
        is_free = engine == "sos" and left > 0 and inner.size > 0
        nothing = np.arange(0)
        pilot = (
            Pilot(mcd.fit, nothing, nothing, 0)
            if is_free
            else find_pilot(inner, left, mcd.fit, rng)
        )
        relax = partial(full.solve, degree=degree or 12) if engine == "full" else linear.solve
        if is_free:
            relax = partial(sos.solve, degree=degree or 12)
            objective = "trace" if objective == "trace" else "none"
        relax = partial(relax, inner, objective=objective, end=time.monotonic() + timeout)
        stages: list[Stage] = []
        asked = []
        numbers: tuple[Literal[1, 2], ...] = (1, 2) if algorithm == "both" else (algorithm,)
        for number in numbers:
            if inner.size == 0:  # an exact fit: with every row at one point, (4) always holds
                root = None if number == 1 else np.eye(d)
                form: Repair = "none" if number == 1 else repair
                program = RobustProgram(number, count, float(slack or 0), form, root)
                same = np.tile(mcd.offset, (n, 1))
                stages.append(Stage("witness", program, mcd.fit, pilot.outliers, points=same))
                continue
            program = RobustProgram(1, left, default_slack(*inner.shape))
            if number == 2:
                root = (stages[0] if stages else pilot).fit.root
                program = _second(program, repair, root, raw=not (whiten or stages))
            program = program if slack is None else replace(program, slack=float(slack))
            if is_free:
                stages.append(_solve_freely(program, slack is not None, partial(relax, mcd.fit)))
            else:
                found = witness.solve(inner, program, pilot, np.random.default_rng(seed))
                stages.append(_solve(program, found, engine, slack is not None, relax))
            asked.append(program.slack)
    except np.linalg.LinAlgError:
        raise InputError(
            "without its outliers the data has no spread in some direction; "
            "leave out columns that are nearly constant or collinear, or lower eps"
        ) from None
    whitened = whiten or algorithm != 2
    run = diagnostics.EstimateLog(float(eps), inner.shape, stages, asked, pilot, whitened)
    return _result(data, mcd, run, count, names or [f"column {k + 1}" for k in range(d)])


def _second(first: RobustProgram, repair: Repair, root: Array, raw: bool) -> RobustProgram:
    """Algorithm 2 for data whose covariance is about root root^T."""
    # Clean samples need a fifth more than under Algorithm 1, and the scale of raw data counts.
    scale = max(1.0, float(np.linalg.norm(root, 2))) if raw else 1.0
    slack = witness.round_up((2 + 1.2 * first.slack) * min(scale, 1e70) ** 4 - 2)
    return RobustProgram(2, first.budget, slack, repair, np.eye(len(root)) if raw else root)


def _solve(
    program: RobustProgram, found: Stage, engine: str, is_fixed: bool, relax: Callable[..., Any]
) -> Stage:
    """Accept the witness `found`, or solve a relaxation. `is_fixed` forbids raising the slack."""
    enough, slacks = found.program.slack, [program.slack]
    # With no row to replace, the data itself is the only candidate under every engine.
    if engine in ("auto", "witness") or not program.budget:
        if enough == program.slack or not is_fixed:
            return found
        if engine != "auto" or not program.budget or len(found.fit.mean) > _LINEAR_DIMENSION:
            slacks = []
    elif not is_fixed:
        slacks += [witness.round_up(enough * more) for more in (1.1, 2)]
    if relaxed := _first_solved(program, slacks, partial(relax, found)):
        return relaxed
    tried = max(slacks, default=program.slack)
    hint = "raise the slack or eps" if enough > tried else "use the witness engine"
    raise SolverError(
        f"no solution of Algorithm {program.algorithm} was found at slack {tried:g}; "
        f"there is a witness at slack {enough:g}, so {hint}"
    )


def _solve_freely(program: RobustProgram, is_fixed: bool, relax: Callable[..., Any]) -> Stage:
    """With no witness to say how much slack is enough, 2 + slack is doubled until it is."""
    raised = (witness.round_up((2 + program.slack) * 2**k - 2) for k in range(1, _DOUBLINGS + 1))
    slacks = [program.slack, *(() if is_fixed else raised)]
    if relaxed := _first_solved(program, slacks, relax):
        return relaxed
    raise SolverError(
        f"no solution of Algorithm {program.algorithm} was found at slack {slacks[-1]:g}, where "
        "the solver finds the relaxation infeasible; raise the slack or eps"
    )


def _first_solved(
    program: RobustProgram, slacks: Sequence[float], relax: Callable[..., Any]
) -> Stage | None:
    """None only if the solver decided every slack, so that a breakdown is not laid on the data."""
    failure = None
    for slack in slacks:
        try:
            relaxed: Stage | None = relax(replace(program, slack=slack))
        except Undecided as error:
            failure = f"at slack {slack:g}: {error}"
            continue
        if relaxed:
            return relaxed._replace(after_failure=failure is not None)
    if failure:
        raise SolverError(
            f"no solution of Algorithm {program.algorithm} was found, because of a numerical "
            f"failure {failure}. This says nothing about the data; try another degree, objective "
            "or engine"
        )
    return None


def _result(
    data: Array, mcd: MCDFit, run: diagnostics.EstimateLog, count: int, names: Sequence[str]
) -> Estimate:
    first, last = run.stages[0], run.stages[-1]
    fit = replace(last.fit, mean=first.fit.mean)
    inner = data[np.ix_(mcd.rows, mcd.columns)]
    distances = np.full(len(data), np.inf)
    distances[mcd.rows] = fit.distances(inner)
    root = mcd.embedding.T @ fit.root
    covered, coverage = diagnostics.coverage(run)
    pe = last.pseudo_expectation
    outliers = np.setdiff1d(np.arange(len(data)), np.delete(mcd.rows, last.outliers))
    kept = fit.whiten(np.delete(inner, last.outliers, axis=0))
    weights = None
    if last.weights is not None:
        weights = np.zeros(len(data))
        weights[mcd.rows] = last.weights
    return Estimate(
        mean=mcd.offset + fit.mean @ mcd.embedding,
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
        warnings=(*diagnostics.degeneracy(data, mcd, names), *diagnostics.warnings(run)),
        notices=tuple(diagnostics.notices(run, len(data), count, distances[outliers], kept)),
        distances=distances,
        _data=inner if inner.size else data,
        _stages=tuple(run.stages),
        weights=weights,
    )
