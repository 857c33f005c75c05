"""`sosproof bound`."""

from __future__ import annotations

import argparse
import sys
from dataclasses import replace
from typing import TYPE_CHECKING

from sosproof.cli.searching import add_statement_options, report
from sosproof.cli.terminal import is_terminal, notice, waiting
from sosproof.cli.values import add_set_option, combinations, report_values

if TYPE_CHECKING:
    from sosproof.search.result import Result

_QUIET = 2  # seconds before progress is worth a line

SUMMARY = "find the best certified bound, or the best constant in an inequality"
EXAMPLES = """\
sosproof bound "x^4 - 2*x^2 + 3"
sosproof bound "x*y" --upper --given "x^2 + y^2 <= 1"
sosproof bound "(a + b)^4 <= C*(a^4 + b^4)\""""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "expression",
        metavar="EXPR",
        help="an expression, or an inequality with an unknown constant",
    )
    side = parser.add_mutually_exclusive_group()
    side.add_argument(
        "--upper",
        action="store_true",
        default=None,
        help="bound from above; for a constant, find the least",
    )
    side.add_argument(
        "--lower",
        action="store_false",
        default=None,
        dest="upper",
        help="bound from below (the default); for a constant, find the greatest",
    )
    parser.add_argument(
        "--constant", metavar="NAME", help="the unknown in an inequality (default: C)"
    )
    add_statement_options(parser)
    add_set_option(parser)


def run(args: argparse.Namespace) -> int:
    from sosproof.elaborate.problem import Problem
    from sosproof.search.jobs import Job, run_one

    job = Job(
        Problem(args.declare, args.given, args.expression),
        args.degree,
        True,
        args.upper,
        args.constant,
    )
    if len(choices := combinations(args.set)) > 1:
        return report_values(job, choices, args)
    job, progress = replace(job, values=choices[0]), _Progress()
    try:
        with waiting("searching", progress.news):
            result = run_one(job, args.timeout, may_be_cold=True, watch=progress.watch)
    except KeyboardInterrupt as interrupt:
        if best := getattr(interrupt, "result", None):
            report(best, args, values=job.values)
        raise
    return report(result, args, values=job.values)


class _Progress:
    """The best bound so far. A terminal shows it beside the clock; a log gets a line for each."""

    def __init__(self) -> None:
        self.best: Result | None = None

    def news(self) -> str:
        return f"; bound {self.best.progress}" if self.best else ""

    def watch(self, result: Result) -> None:
        before, self.best = self.news(), result or self.best
        if self.news() != before and result.seconds > _QUIET and not is_terminal(sys.stderr):
            notice(f"after {result.seconds:.0f} s, the bound is {result.progress}")
