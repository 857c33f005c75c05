"""`sosproof check`."""

from __future__ import annotations

import argparse
from textwrap import indent

from sosproof.cli.terminal import emit, escaped, print_json, styled

SUMMARY = "check certificates and written proofs, with no solver"
EXAMPLES = """\
sosproof check proof.json lemma.sos

Exit codes: 0 valid, 1 invalid, 2 unreadable."""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="a certificate or a .sos file")


def run(args: argparse.Namespace) -> int:
    from sosproof.script.checking import check_file
    from sosproof.script.document import Loader

    code, loader = 0, Loader()
    for path in args.files:
        report = check_file(path, loader)
        code = max(code, report.exit_code)
        if args.json:
            print_json(report.to_json())
        else:
            emit(f"{escaped(path)}: {styled('valid' if report else report.verdict)}")
            emit(indent(str(report), "  "))
    return code
