"""The `sosproof` command."""

from __future__ import annotations

import argparse
import io
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from importlib import import_module
from textwrap import dedent, indent
from typing import Any, NoReturn

import sosproof
from sosproof import limits
from sosproof.cli.terminal import notice, print_json
from sosproof.errors import InputError, SolverError, SosproofError
from sosproof.runtime.files import protecting_inputs

_COMMANDS = ("paper", "prove", "bound", "batch", "check", "export", "lemma", "estimate")
_EXAMPLES = """\
sosproof paper
sosproof prove "x*y <= 1/2" --given "x^2 + y^2 == 1"
sosproof prove "E[i](p[i])^4 <= E[i](p[i]^4)" --declare "index i : n" --declare "var p[n]"
sosproof COMMAND --help"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")


def _parser(commands: Sequence[str]) -> argparse.ArgumentParser:
    def layout(examples: str) -> dict[str, Any]:
        epilog = "examples:\n" + indent(dedent(examples).strip("\n"), "  ")
        return {"epilog": epilog, "formatter_class": argparse.RawDescriptionHelpFormatter}

    parser = _Parser(
        prog="sosproof",
        description="Exact sum-of-squares proofs for every n and d.",
        **layout(_EXAMPLES),
    )
    parser.add_argument("--version", action="version", version=f"sosproof {sosproof.__version__}")
    parser.add_argument("--json", action="store_true", help=argparse.SUPPRESS)
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands")
    for name in commands:
        module = import_module(f"sosproof.cli.{name}")
        command = subparsers.add_parser(
            name, help=module.SUMMARY, description=module.SUMMARY, **layout(module.EXAMPLES)
        )
        module.configure(command)
        command.add_argument(
            "--json",
            action="store_true",
            default=argparse.SUPPRESS,
            help="print JSON and nothing else",
        )
        command.add_argument(
            "--limit",
            action="append",
            default=[],
            metavar="NAME=N",
            help="raise a limit on the size of the input",
        )
        command.set_defaults(run=module.run)
    return parser


def _protect(argument: str) -> str:
    """`-x^2` is mathematics, not an option. argparse leaves a word alone if it has a space."""
    is_option = argument.startswith("--") or argument in ("-", "-h", "-o")
    if is_option or not argument.startswith("-") or argument[1:].replace(".", "", 1).isdigit():
        return argument
    return f" {argument}" if argument[1] in "ho" else f"{argument} "


def _limits(settings: Sequence[str]) -> dict[str, int]:
    values = {}
    for setting in settings:
        name, _, value = setting.partition("=")
        try:
            values[name.replace("-", "_")] = int(value)
        except ValueError:
            raise InputError(
                f"--limit takes NAME=N, as in terms=1000000, not '{setting}'"
            ) from None
    return values


def _run(arguments: list[str]) -> int:
    name = next((word for word in arguments if word != "--json"), "")
    parser = _parser([name] if name in _COMMANDS else _COMMANDS)
    args = parser.parse_args(
        list(map(_protect, arguments)) if name in ("prove", "bound") else arguments
    )
    if args.command is None:
        parser.print_help()
        return 2
    # `check` writes nothing, and may read more files than fit in memory together.
    guard = nullcontext() if args.command == "check" else protecting_inputs()
    with limits.raised(**_limits(args.limit)), guard:
        return int(args.run(args))


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    if argv is None:
        _prepare_process()
    try:
        code = _run(arguments)
        sys.stdout.flush()
        return code
    except (SosproofError, MemoryError, RecursionError) as error:
        is_unknown = isinstance(error, SolverError | MemoryError)
        reason = (
            "the input is nested too deeply"
            if isinstance(error, RecursionError)
            else str(error) or "out of memory"
        )
        if "--json" in arguments:
            print_json(
                {
                    "verdict": "unknown" if is_unknown else "error",
                    "degree": None,
                    "seconds": 0,
                    "reason": reason,
                }
            )
        notice(f"error: {reason}")
        return 3 if is_unknown else 2
    except KeyboardInterrupt:
        notice("interrupted")
        return 130
    except OSError as error:
        if argv is None:  # Python would try to write the output again at its last flush
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):  # the reader has gone, as `head` does
            return 141
        notice(f"error: {error}")
        return 2


def _prepare_process() -> None:
    # The matrices are small and jobs run side by side, so more threads only slow them down.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
