"""`sosproof paper`."""

from __future__ import annotations

import argparse

from sosproof.cli.terminal import emit, print_json, progress

SUMMARY = "check the claims of Kothari, Manohar and Zhang's paper on robust Gaussian estimation"
EXAMPLES = """\
sosproof paper
sosproof paper frob-pair-identity
sosproof paper --html paper.html

Exit codes: 0 if every claim came out as recorded, 1 if one failed, 2 for bad input."""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "ids", nargs="*", metavar="ID", help="claims to check and explain (default: list all)"
    )
    parser.add_argument("--html", metavar="FILE", help="also write a self-contained web page")


def run(args: argparse.Namespace) -> int:
    from sosproof.paper import check_paper

    review = check_paper(args.ids, progress=lambda done, total: progress(done, total, "checks"))
    if args.json:
        print_json(review.to_json())
    else:
        emit("\n".join(f"{claim.id} {claim.status}" for claim in review.claims))
    return 0 if review else 1
