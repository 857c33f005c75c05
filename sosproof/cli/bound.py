"""`sosproof bound`."""

from __future__ import annotations

import argparse

from sosproof.cli.searching import add_statement_options, report
from sosproof.cli.terminal import waiting

SUMMARY = "find the best certified bound, or the best constant in an inequality"
EXAMPLES = """\
sosproof bound "x^4 - 2*x^2 + 3"
sosproof bound "x*y" --upper --given "x^2 + y^2 <= 1"
sosproof bound "(a + b)^4 <= C*(a^4 + b^4)\""""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "expression", metavar="EXPR", help="a polynomial, or an inequality with an unknown constant"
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


def run(args: argparse.Namespace) -> int:
    from sosproof.elaborate.problem import Problem
    from sosproof.search.jobs import Job, run_one

    problem = Problem(args.declare, args.given, args.expression)
    with waiting("searching"):
        result = run_one(
            Job(problem, args.degree, True, args.upper, args.constant),
            args.timeout,
            may_be_cold=True,
        )
    return report(result, args)
