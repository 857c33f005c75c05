"""`sosproof estimate`: a robust mean and covariance from a data file."""

from __future__ import annotations

import argparse
import csv
import math
import os
import re
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import combinations
from operator import call
from typing import TYPE_CHECKING, Any, TypeVar

from sosproof.cli.terminal import emit, notice, print_json, table, waiting
from sosproof.errors import InputError, SolverError, SosproofError
from sosproof.runtime import files, workers

if TYPE_CHECKING:
    from sosproof.robust.datafile import DataTable
    from sosproof.robust.result import Estimate

T = TypeVar("T")

SUMMARY = "estimate a mean and covariance from data with corrupted rows"
EXAMPLES = """\
sosproof estimate data.csv --eps 0.05
sosproof estimate data.xlsx --eps 0.05 --columns height,weight --plot fit.png
sosproof estimate data.csv --eps 0.05 -o witness.json && sosproof check witness.json
sosproof estimate small.csv --eps 0.01 --engine sos --degree 12"""

_LISTED = 60  # flagged rows; --json lists them all
_ALGORITHMS = {1: "Algorithm 1", 2: "Algorithm 2", "both": "Algorithm 1, then Algorithm 2"}
_ENGINES = {
    "witness": "an actual solution, so a pE of every degree",
    "linear": "a numerical solution of a relaxation weaker than the paper's",
    "full": "a numerical pE of degree {degree}",
    "sos": "a numerical pE of degree {degree}",
}
_METHODS = {
    "witness": "a heuristic search, whose answer is certified feasible",
    "linear": "an SDP, whose outliers are those of the heuristic pilot",
    "full": "the paper's SDP, with w chosen by the heuristic pilot",
    "sos": "the paper's SDP, with w free and no pilot",
}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="CSV, TSV, xlsx or npy, with a row for each observation")
    add(
        "--eps",
        type=_fraction,
        required=True,
        metavar="E",
        help="the fraction of rows that may be corrupted; eps*n is rounded down",
    )
    add("--columns", metavar="A,B", help="names or positions (default: all columns of numbers)")
    add("--plot", metavar="F", help="draw the points and the fit to a .png, .svg or .pdf file")
    add("-o", "--output", metavar="F", help="save the witness as an exact certificate")
    add = parser.add_argument_group("the method").add_argument
    add("--algorithm", choices=("1", "2", "both"), default="1", help="default: 1")
    add(
        "--engine",
        choices=("auto", "witness", "linear", "full", "sos"),
        default="auto",
        help="default: auto",
    )
    add("--degree", type=int, metavar="K", help="for full and sos: even, 4 to 12 (default: 12)")
    add("--slack", type=float, metavar="S", help="fix the s in (2 + s), which is otherwise chosen")
    add(
        "--repair",
        choices=("a", "b", "none"),
        default="a",
        help="the form of Algorithm 2; none is as printed (default: a)",
    )
    add("--no-whiten", action="store_true", help="run Algorithm 2 on the data as it stands")
    add(
        "--objective",
        choices=("anchor", "none", "trace"),
        default="anchor",
        help="picks among the solutions of a relaxation (default: anchor, nearest to the pilot; "
        "for sos, none)",
    )
    add("--seed", type=int, default=0, metavar="S", help="default: 0")
    add(
        "--timeout",
        type=float,
        metavar="S",
        help="seconds for the whole command (default: 600 for a relaxation, and no other limit)",
    )
    add = parser.add_argument_group("the file, where detection is not enough").add_argument
    add("--separator", metavar="C", help="a character, tab or space")
    add("--decimal", metavar="C", help="the decimal mark, . or ,")
    add("--encoding", metavar="NAME", help="such as cp1251 or shift_jis")
    add("--sheet", metavar="NAME", help="of a workbook")
    add(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether the first line that is not skipped names the columns",
    )
    add("--skip-rows", type=int, default=0, metavar="N", help="ignore the first N lines")
    add("--skip-footer", type=int, metavar="N", help="ignore the last N lines, and keep all others")
    add("--drop-missing", action="store_true", help="leave out rows that have a missing value")


def run(args: argparse.Namespace) -> int:
    if args.timeout is not None and not args.timeout > 0:
        raise InputError(f"the timeout must be a positive number of seconds, not {args.timeout:g}")
    end = None if args.timeout is None else time.monotonic() + args.timeout
    _check_outputs(args)
    data = _before(end, "reading the file", partial(_read, args))
    for message in (data.summary, *data.notices):
        notice(message)
    found = _before(end, "estimating", partial(_estimate, data, args))
    for message in (*found.notices, *(f"warning: {text}" for text in found.warnings)):
        notice(message)
    report, code = _as_json(data, found, args), 0
    if not args.json:
        emit(_as_text(data, found, args))
    outputs = (
        ("certificate", args.output, "checking the witness exactly", _save_witness),
        ("plot", args.plot, "drawing", _save_plot),
    )
    # Whatever happens to one output, the estimate and the other output are kept.
    try:
        for key, path, task, write in (output for output in outputs if output[1]):
            report[key] = None
            try:
                for message in _before(end, task, partial(write, path, data, found)):
                    notice(message)
                    report["notices"].append(message)
                report[key] = path
            except (SosproofError, MemoryError) as error:
                if isinstance(error, files.SavedElsewhereError):
                    report[key] = error.path
                cause = str(error) or "out of memory"
                report["reason"] = cause if report[key] else f"the {key} was not saved: {cause}"
                notice(f"error: {report['reason']}")
                code = max(code, 2 if isinstance(error, InputError) else 3)
    finally:
        if args.json:
            print_json(report)
    if report.get("certificate") and not args.json:
        meaning = "an exact solution of the constraints, which refutes that they imply 0 >= 1"
        emit(f"certificate  {report['certificate']}: {meaning}")
    return code


def _before(end: float | None, task: str, work: Callable[[], T]) -> T:
    """Do one task. Under a deadline it runs in a child process, which can be stopped."""
    seconds = None if end is None else max(end - time.monotonic(), 1e-3)
    with waiting(task):
        [(_, result)] = workers.run_all(call, [work], timeout=seconds)
    if isinstance(result, workers.Failure):
        raise SolverError(f"{result.reason} while {task}" + "; raise --timeout" * result.timed_out)
    return result


def _read(args: argparse.Namespace) -> DataTable:
    from sosproof.robust import read_table

    return read_table(
        args.file,
        None if args.columns is None else _names(args.columns),
        separator=args.separator,
        decimal=args.decimal,
        encoding=args.encoding,
        sheet=args.sheet,
        drop_missing=args.drop_missing,
        header=args.header,
        skip_rows=args.skip_rows,
        skip_footer=args.skip_footer,
    )


def _estimate(data: DataTable, args: argparse.Namespace) -> Estimate:
    from sosproof.robust import estimate

    found = estimate(
        data.values,
        args.eps,
        algorithm=1 if args.algorithm == "1" else 2 if args.algorithm == "2" else "both",
        engine="witness" if args.output else args.engine,
        degree=args.degree,
        slack=args.slack,
        repair=args.repair,
        objective=args.objective,
        whiten=not args.no_whiten,
        seed=args.seed,
        timeout=args.timeout or 600.0,
        names=data.columns,
    )
    # The command does not use the pE, so it need not be sent back from a child process.
    return replace(found, _stages=tuple(s._replace(pseudo_expectation=None) for s in found._stages))


def _save_witness(path: str, _: DataTable, found: Estimate) -> list[str]:
    found.certificate().save(path)
    return []


def _save_plot(path: str, data: DataTable, found: Estimate) -> list[str]:
    from sosproof.robust.plot import save_plot

    return save_plot(path, data.values, found, data.columns, data.rows)


def _fraction(text: str) -> float:
    """Read 0.05, 0,05, 5% or 1/20."""
    top, _, bottom = text.replace(",", ".").replace("%", "/100").partition("/")
    try:
        return float(top) / float(bottom or 1)
    except (ValueError, ZeroDivisionError):
        raise argparse.ArgumentTypeError(
            f"'{text}' is not a fraction such as 0.05 or 1/20"
        ) from None


def _names(text: str) -> list[str]:
    """Split at commas, except inside quotes."""
    return next(csv.reader([re.sub(r"[\r\n]", " ", text)], skipinitialspace=True), [])


def _check_outputs(args: argparse.Namespace) -> None:
    """Refuse before the work is done, and never write over the data."""
    if args.output and (args.engine in ("linear", "full", "sos") or args.degree is not None):
        raise InputError(
            "-o saves an exact witness, and the other engines are numerical; "
            "leave out -o, or --engine and --degree"
        )
    paths = filter(None, (args.file, args.plot, args.output))
    if any(files.same_file(*pair) for pair in combinations(paths, 2)):
        raise InputError("the data, --plot and -o must be different files")
    for path in filter(None, (args.plot, args.output)):
        if not os.path.isdir(folder := os.path.dirname(path) or "."):
            raise InputError(f"cannot write {path}: there is no folder {folder}")
    if args.plot:
        from sosproof.robust.plot import image_format

        image_format(args.plot)


def _as_json(data: DataTable, found: Estimate, args: argparse.Namespace) -> dict[str, Any]:
    return {
        "columns": data.columns,
        "mean": found.mean.tolist(),
        "covariance": found.covariance.tolist(),
        "outliers": data.rows[found.outliers].tolist(),
        "weights": None if found.weights is None else found.weights.tolist(),
        "engine": found.engine,
        "method": _METHODS[found.engine],
        "slack": found.slack,
        "warnings": found.warnings,
        "n": len(data.values),
        "eps": args.eps,
        "budget": found.budget,
        "algorithm": args.algorithm,
        "repair": None if found.algorithm == 1 else args.repair,
        "degree": found.degree,
        "residuals": found.residuals._asdict(),
        "covered": found.covered,
        "coverage": found.coverage,
        "notices": [*data.notices, *found.notices],
        "read": {
            "header_line": data.header_line,
            "rows": len(data.values),
            "columns": len(data.columns),
            "skipped_lines": data.skipped_lines,
        },
    }


def _mean(value: float, variance: float) -> str:
    """Eight digits, or enough to show a thousandth of the deviation."""
    ratio = abs(value) / math.sqrt(variance) if variance > 0 else 0
    return f"{value: .{min(17, 4 + math.ceil(math.log10(max(ratio, 1e4))))}g}"


def _as_text(data: DataTable, found: Estimate, args: argparse.Namespace) -> str:
    numbers = [
        [name, _mean(found.mean[k], row[k]), *(f"{value: .6g}" for value in row)]
        for k, (name, row) in enumerate(zip(data.columns, found.covariance, strict=True))
    ]
    header = ["", " mean", *(f" cov {name}" for name in data.columns)]
    rows = data.rows[found.outliers]
    listed = ", ".join(map(str, rows[:_LISTED])) or "none"
    if len(rows) > _LISTED:
        listed += f" and {len(rows) - _LISTED} more (--json lists them)"
    equalities, inequalities = found.residuals
    program = _ALGORITHMS[found.algorithm]
    if found.algorithm != 1:
        program += " as printed" if args.repair == "none" else f" with repair ({args.repair})"
    facts = [
        ["outliers", listed],
        [
            "program",
            f"{program}, replacing up to {found.budget} of {len(data.rows)} rows",
        ],
        ["engine", f"{found.engine}: {_ENGINES[found.engine].format(degree=found.degree)}"],
        ["method", _METHODS[found.engine]],
        ["slack", f"{found.slack:g}"],
        [
            "residuals",
            f"{equalities:.2g} in the equalities, {inequalities:.2g} in the inequalities",
        ],
        ["theorem", found.coverage],
    ]
    parts = [table(numbers, header), table(facts)]
    if found.weights is not None:
        cells = [f"{row:>4}: {w:.3f}" for row, w in zip(data.rows, found.weights, strict=True)]
        lines = ("  ".join(cells[k : k + 6]) for k in range(0, len(cells), 6))
        parts.append("\n".join(["pE(w_i) by row, which is 1 for a row that is kept:", *lines]))
    return "\n\n".join(parts)
