"""`sosproof export`."""

from __future__ import annotations

import argparse

from sosproof.cli.terminal import emit, notice, print_json

SUMMARY = "write a proof as LaTeX, or as a file for Coq to check"
EXAMPLES = """\
sosproof export proof.json --to latex
sosproof export lemma.sos --to coq --sizes n=3,d=2 -o Lemma.v && coqc Lemma.v

Exit codes: 0 written, 1 the proof is invalid, 2 unreadable or not exportable."""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a certificate or a .sos file")
    parser.add_argument("--to", required=True, choices=("latex", "coq"))
    parser.add_argument(
        "--sizes",
        metavar="n=3,d=2",
        help="for Coq: the sizes at which to state an indexed claim (default 2)",
    )
    parser.add_argument(
        "--claim", action="append", default=[], metavar="NAME", help="only this claim of the file"
    )
    parser.add_argument("-o", "--output", metavar="F", help="write here, not to standard output")


def run(args: argparse.Namespace) -> int:
    from sosproof.errors import ProofError
    from sosproof.export import to_coq, to_latex
    from sosproof.files import write_atomic
    from sosproof.language.checking import check_file

    report, is_coq = check_file(args.file), args.to == "coq"
    try:
        text = to_coq(report, args.sizes, args.claim) if is_coq else to_latex(report, args.claim)
    except ProofError as error:
        if args.json:
            print_json({"file": args.file, "valid": False, "reason": str(error)})
        notice(f"invalid: {error}")
        return 1
    is_indexed = any(c.status == "proved" and c.problem.scope.sorts for c in report.claims)
    if is_coq and is_indexed and not args.sizes:
        notice("an indexed claim is stated with every size 2; choose others with --sizes")
    if args.output:
        write_atomic(args.output, text)
    if args.json:
        print_json({"file": args.file, "valid": True, "to": args.to, "text": text})
    elif not args.output:
        emit(text.removesuffix("\n"))
    return 0
