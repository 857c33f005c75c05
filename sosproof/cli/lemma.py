"""`sosproof lemma`."""

from __future__ import annotations

import argparse
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

from sosproof import limits
from sosproof.cli.terminal import emit, notice, print_json, progress, styled, table, waiting
from sosproof.errors import InputError
from sosproof.runtime.arguments import require_timeout

if TYPE_CHECKING:
    from sosproof.robust.lemma import Experiment, Run
    from sosproof.runtime.workers import Failure

SUMMARY = "test the paper's key lemma on a worst-case pseudo-expectation"
EXAMPLES = """\
sosproof lemma --n 10 --d 2 --outliers 1 --degree 6
sosproof lemma --attack far --runs 20 --jobs 2
sosproof lemma --lemma spectral --n 100
sosproof lemma --clean x.csv --corrupted y.csv"""


def configure(parser: argparse.ArgumentParser) -> None:
    # An option that is left out is None, and takes the default of `Experiment`.
    add = parser.add_argument
    add("--lemma", metavar="L", help="generic (the default), spectral or frobenius")
    add("--n", type=int, metavar="N", help="points (default: 10; 60 for the covariance lemmas)")
    add("--d", type=int, metavar="D", help="dimension (default: 1)")
    add("--outliers", type=int, metavar="K", help="points replaced (default: 1)")
    add("--clean", metavar="FILE", help="your own clean sample, in place of a Gaussian one")
    add("--corrupted", metavar="FILE", help="the same rows, with some of them replaced")
    add("--degree", type=int, metavar="K", help="of the pE (default: 4; 8 for covariance lemmas)")
    add("--attack", metavar="A", help="worst (the default), far, near, tail, shrink or none")
    add("--repair", metavar="R", help="of Algorithm 2, for frobenius: a (the default), b or c")
    add("--seed", type=int, metavar="S", help="of the first run (default: 0)")
    add("--solver", metavar="NAME", help="auto (the default), schur, clarabel, qics or scs")
    add("--runs", type=int, default=1, metavar="R", help="seeds to try (default: 1)")
    add("--jobs", type=int, default=1, metavar="J", help="runs at a time (default: 1)")
    add("--timeout", type=float, metavar="S", help="seconds for each run (default: no limit)")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")


def run(args: argparse.Namespace) -> int:
    from sosproof.robust.lemma.runner import attempt
    from sosproof.runtime import workers

    if args.runs < 1:
        raise InputError(f"the number of runs must be at least 1, not {args.runs}")
    if args.timeout is not None:
        require_timeout(args.timeout)
    limits.require("steps", args.runs, "the number of runs")
    first = _experiment(args)
    if first.is_slow and args.timeout is None:
        notice(
            "a run of this size may take many minutes, or be past the limits; "
            "lower --outliers, --d, --degree or --n, or set --timeout"
        )
    experiments = [replace(first, seed=first.seed + k) for k in range(args.runs)]
    results: Iterator[tuple[Experiment, Any]]
    results = workers.run_all(attempt, experiments, args.jobs, args.timeout, args.scheduler)
    outcomes: list[tuple[Experiment, Run | Failure[Run]]] = []
    try:
        if args.runs > 1:
            outcomes.extend(progress(results, args.runs, "runs"))
        else:
            with waiting("solving"):
                outcomes.extend(results)
    except (KeyboardInterrupt, InputError) as error:  # such as a cluster that was lost
        if outcomes or isinstance(error, KeyboardInterrupt):
            _report(outcomes, args)
        raise
    return _report(outcomes, args)


def _experiment(args: argparse.Namespace) -> Experiment:
    from sosproof.robust import lemma, read_table

    given = ((field.name, getattr(args, field.name, None)) for field in fields(lemma.Experiment))
    options: dict[str, Any] = {name: value for name, value in given if value is not None}
    if args.clean is None and args.corrupted is None:
        if args.lemma not in (None, "generic"):
            options.setdefault("n", 60)
        return lemma.Experiment(**options)
    if args.clean is None or args.corrupted is None:
        raise InputError("--clean and --corrupted go together; give both files")
    if args.runs > 1:
        raise InputError("the samples are given, so every run would be the same; leave out --runs")
    tables = []
    for path in (args.clean, args.corrupted):
        tables.append(data := read_table(path))
        for message in (data.summary, *data.notices):
            notice(f"{path}: {message}")
    clean, corrupted = tables
    if clean.columns != corrupted.columns and sorted(clean.columns) == sorted(corrupted.columns):
        raise InputError("the two files have their columns in different orders")
    return lemma.Experiment.of_samples(clean.values, corrupted.values, **options)


def _report(
    outcomes: Sequence[tuple[Experiment, Run | Failure[Run]]], args: argparse.Namespace
) -> int:
    from sosproof.robust import lemma
    from sosproof.robust.lemma.experiment import TOLERANCE

    runs = [result for _, result in outcomes if isinstance(result, lemma.Run)]
    unsolved = [
        {"seed": experiment.seed, "reason": result.reason}
        for experiment, result in outcomes
        if not isinstance(result, lemma.Run)
    ]
    for entry in unsolved:
        notice(f"seed {entry['seed']} was not solved: {entry['reason']}")
    if args.json:
        found = [result.to_json() for result in runs]
        print_json({"runs": found, "unsolved": unsolved, "tolerance": TOLERANCE})
    elif runs:
        emit(_single(runs[0]) if len(runs) == 1 else _summary(runs))
    return 1 if not all(result.holds for result in runs) else 3 if unsolved else 0


def _single(result: Run) -> str:
    rows = [
        (row.name, _number(row.lhs), _number(row.rhs), _word(row.holds), row.statement)
        for row in result.inequalities
    ]
    constants = ", ".join(f"{name}\xa0=\xa0{value:.4g}" for name, value in result.constants.items())
    return "\n".join(
        [
            _heading(result) + f", seed {result.experiment.seed}" * (not result.experiment.samples),
            textwrap.fill(constants, 80).replace("\xa0", " "),
            "",
            table(rows, ("", "left", "right", "", "statement")),
            "",
            *_optima([result]),
            _legend(),
            "",
            *result.notes,
            _conclusion([result]),
        ]
    )


def _summary(runs: Sequence[Run]) -> str:
    """Each inequality on the run where it came closest to failing."""
    found = [(row, result.experiment.seed) for result in runs for row in result.inequalities]
    rows = []
    for name in dict.fromkeys(row.name for row, _ in found):
        same = [(row, seed) for row, seed in found if row.name == name]
        row, seed = max(same, key=lambda pair: (not pair[0].holds, pair[0].lhs - pair[0].rhs))
        count = f"{sum(other.holds for other, _ in same)}/{len(same)}"
        rows.append((name, count, _number(row.lhs), _number(row.rhs), str(seed), row.statement))
    return "\n".join(
        [
            f"{_heading(runs[0])}, {len(runs)} runs; each row shows its closest call",
            "",
            table(rows, ("", "holds", "left", "right", "seed", "statement")),
            "",
            *_optima(runs),
            _legend(),
            "",
            *(f"seed {r.experiment.seed}: {note}" for r in runs for note in r.notes),
            _conclusion(runs),
        ]
    )


def _optima(runs: Sequence[Run]) -> Iterator[str]:
    """Each conclusion maximised by itself, on the run where it came closest to its bound."""
    optima = [optimum for result in runs for optimum in result.optima]
    if not optima:
        return
    rows = []
    for name in dict.fromkeys(optimum.name for optimum in optima):
        row = max((o for o in optima if o.name == name), key=lambda o: o.inequality.ratio or 0)
        numbers = map(_number, (row.pe, row.distribution, row.bound))
        rows.append((name, row.quantity, *numbers, f"{row.inequality.ratio or 0:z.3f}"))
    yield table(rows, ("", "maximised", "over pEs", "over distributions", "bound", "ratio"))
    if runs[0].experiment.is_exact:
        yield "At this degree no pE is worse than a true distribution over solutions.\n"
    elif worse := [optimum for optimum in optima if optimum.excess > 0]:
        names = ", ".join(dict.fromkeys(optimum.name for optimum in worse))
        most = max(optimum.excess for optimum in worse)
        yield f"For {names}, a pE is worse than every true distribution, by up to {most:.2g}.\n"
    else:
        yield "No pE was found that is worse than a true distribution over solutions.\n"


def _legend() -> str:
    from sosproof.robust.lemma.bounds import LEGEND

    return table(LEGEND.items())


def _heading(result: Run) -> str:
    e = result.experiment
    return (
        f"{e.lemma} lemma: n = {e.n}, d = {e.d}, {e.outliers} outlier{'s' * (e.outliers > 1)} "
        f"({e.source}), degree {result.degree}"
    )


def _conclusion(runs: Sequence[Run]) -> str:
    violated = dict.fromkeys(name for result in runs for name in result.violated)
    verdict = (
        f"{styled('failed')}: {', '.join(violated)}"
        if violated
        else f"{styled('checked')}: every inequality holds"
    )
    return f"{verdict} (numeric, residual {max(result.residual for result in runs):.0e})"


def _word(holds: bool) -> str:
    return "holds" if holds else "failed"


def _number(value: float) -> str:
    return f"{round(value, 6) + 0.0:.6f}"
