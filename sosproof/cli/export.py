"""`sosproof export`."""

from __future__ import annotations

import argparse
import os
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from sosproof.cli.terminal import emit, notice, print_json
from sosproof.errors import ProofError

if TYPE_CHECKING:
    from sosproof.claims import Claim

SUMMARY = "write a proof as LaTeX, or as a file for Coq or Lean to check"
EXAMPLES = """\
sosproof export proof.json --to latex
sosproof export lemma.sos --to coq --sizes n=3,d=2 -o Lemma.v && coqc Lemma.v
sosproof export proof.json --to lean -o Proof.lean && lean Proof.lean

Exit codes: 0 written, 1 the proof is invalid, 2 unreadable or not exportable."""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a certificate or a .sos file")
    parser.add_argument("--to", required=True, choices=("latex", "coq", "lean"))
    parser.add_argument(
        "--sizes",
        metavar="n=3,d=2",
        help="for Coq and Lean: the sizes at which to state an indexed claim (default 2)",
    )
    parser.add_argument(
        "--claim", action="append", default=[], metavar="NAME", help="only this claim of the file"
    )
    parser.add_argument("-o", "--output", metavar="F", help="write here, not to standard output")


def run(args: argparse.Namespace) -> int:
    from sosproof.checking import check_file
    from sosproof.export import chosen_claims, read_sizes
    from sosproof.export.coq import coq_file
    from sosproof.export.latex import latex_blocks
    from sosproof.export.lean import lean_file
    from sosproof.runtime.files import write_atomic

    try:
        claims = chosen_claims(check_file(args.file), args.claim)
    except ProofError as error:
        if args.json:
            print_json({"file": args.file, "valid": False, "reason": str(error)})
        notice(f"invalid: {error}")
        return 1
    sizes, notices = read_sizes(args.sizes or {}), list[str]()
    if args.to == "coq":
        text, notices = coq_file(claims, sizes)
        name = os.path.basename(args.output or "Claim.v")
        if not re.fullmatch(r"[^\W\d][\w']*\.v", name):
            notices.append(
                f"coqc will refuse the file name {name}; it needs an identifier, as in my_proof.v"
            )
    elif args.to == "lean":
        text, notices = lean_file(claims, sizes)
    else:
        text = latex_blocks(claims)
    notices += _about_sizes(claims, set(sizes)) if args.to != "latex" else ()
    for line in notices:
        notice(line)
    if args.output:
        write_atomic(args.output, text)
    if args.json:
        print_json(
            {"file": args.file, "valid": True, "to": args.to, "text": text, "notices": notices}
        )
    elif not args.output:
        emit(text.removesuffix("\n"))
    return 0


def _about_sizes(claims: list[Claim], sizes: set[str]) -> Iterator[str]:
    from sosproof.export.sizes import DEFAULT_SIZE

    sorts = {n for c in claims if c.status == "proved" for n in c.problem.scope.sorts}
    if unused := sorted(sizes - sorts - {"pE"}):
        yield f"no proof here has the size {' or '.join(unused)}, so it is ignored"
    if unset := ",".join(f"{sort}={DEFAULT_SIZE}" for sort in sorted(sorts - sizes)):
        yield f"indexed claims are stated at {unset}; choose other sizes with --sizes"
