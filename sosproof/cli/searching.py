"""What `prove`, `bound` and `batch` have in common."""

from __future__ import annotations

import argparse
import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from sosproof.cli.terminal import emit, notice, print_json, save, styled
from sosproof.limits import TIMEOUT

if TYPE_CHECKING:
    from sosproof.search.result import Result


_LONGEST_PROOF = 2500  # characters; a longer proof is for a file, not for the screen
_HAS_REASON = re.compile(r"^ *(by |proof$)", re.MULTILINE)  # an identity has no proof to show


def add_degree_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--degree", type=int, metavar="K", help="accept only an SoS proof of degree at most K"
    )


def add_search_options(parser: argparse.ArgumentParser) -> None:
    add_degree_option(parser)
    parser.add_argument(
        "--timeout",
        type=float,
        default=TIMEOUT,
        metavar="S",
        help="seconds for each problem (default: %(default)g)",
    )


def add_hypothesis_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--given", action="append", default=[], metavar="H", help="a hypothesis; may be repeated"
    )
    parser.add_argument(
        "--declare",
        action="append",
        default=[],
        metavar="D",
        help="an index, var, param or let line; may be repeated",
    )


def add_statement_options(parser: argparse.ArgumentParser) -> None:
    add_hypothesis_options(parser)
    add_search_options(parser)
    parser.add_argument(
        "-o",
        "--output",
        metavar="F",
        help="save the evidence: as a proof text if F ends in .sos, else as JSON",
    )


def report(
    result: Result,
    args: argparse.Namespace,
    name: str = "",
    show_proof: bool = False,
    values: Mapping[str, int] | None = None,
) -> int:
    """Print a result, save it if asked, and return its exit code."""
    extra: dict[str, object] = {"name": name} if name else {}
    extra, code = extra | ({"set": values} if values else {}), result.exit_code
    if args.output and result.data is not None:
        if saved := save(result.save, args.output):
            extra["certificate"] = saved
        code = code if saved == args.output else 2
    elif args.output and result.verdict != "error":
        notice(f"{args.output} was not written, since there is no evidence")
    for text in result.notices:
        notice(f"notice: {text}")
    if args.json:
        print_json(result.to_json() | extra)
    elif result.verdict == "error":
        notice(str(result))
    else:
        text = styled(result.verdict) + str(result).removeprefix(result.verdict)
        emit(f"{name}: {text}" if name else text)
        if show_proof and (proof := result.proof) and _HAS_REASON.search(proof):
            _print_proof(proof, bool(args.output))
    return code


def worst_of(results: Iterable[Result]) -> Result:
    """The result that decides the exit code: an error, then a refutation, then an open claim."""
    return min(results, key=lambda result: (2, 1, 3, 0).index(result.exit_code))


def _print_proof(proof: str, is_saved: bool) -> None:
    if len(proof) <= _LONGEST_PROOF:
        emit("\n" + proof.partition("\n")[2].rstrip())
    elif not is_saved:
        emit(f"The proof has {len(proof):,} characters; -o proof.sos saves it.")
