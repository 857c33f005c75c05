"""`sosproof check`."""

from __future__ import annotations

import argparse
from pathlib import Path
from textwrap import indent
from typing import Any

from sosproof.cli.terminal import emit, escaped, notice, print_json, styled

SUMMARY = "check certificates and written proofs, with no solver"
EXAMPLES = """\
sosproof check proof.json lemma.sos

Exit codes: 0 valid, 1 invalid, 2 unreadable."""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="a certificate or a .sos file")


def run(args: argparse.Namespace) -> int:
    from sosproof.checking import check_file

    code, checked = 0, dict[Path, Any]()
    for path in args.files:
        report = check_file(path, checked)
        code = max(code, report.exit_code)
        for remark in report.notices:
            notice(f"notice: {remark}")
        if args.json:
            print_json(report.to_json())
        else:
            emit(f"{escaped(path)}: {styled('valid' if report else report.verdict)}")
            emit(indent(str(report), "  "))
    return code
