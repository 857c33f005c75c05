"""`sosproof check`."""

from __future__ import annotations

import argparse
from pathlib import Path
from textwrap import indent
from typing import Any

from sosproof.cli.searching import add_degree_option, add_hypothesis_options
from sosproof.cli.terminal import emit, escaped, notice, print_json, styled

SUMMARY = "check certificates and written proofs, with no solver"
EXAMPLES = """\
sosproof check proof.json lemma.sos
sosproof check answer.sos --goal "w <= 1" --given "w^2 == w" --degree 2

Exit codes: 0 valid, 1 invalid, 2 unreadable."""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="a certificate or a .sos file")
    parser.add_argument("--goal", metavar="G", help="accept a file only if it proves this goal")
    add_hypothesis_options(parser)
    add_degree_option(parser)


def run(args: argparse.Namespace) -> int:
    from sosproof.checking import check_file, marked

    code, checked = 0, dict[Path, Any]()
    for path in args.files:
        report = marked(check_file(path, checked), args.goal, args.given, args.degree, args.declare)
        code = max(code, report.exit_code)
        for remark in report.notices:
            notice(f"notice: {remark}")
        if args.json:
            print_json(report.to_json())
        else:
            emit(f"{escaped(path)}: {styled('valid' if report else report.verdict)}")
            emit(indent(str(report), "  "))
    return code
