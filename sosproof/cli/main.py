"""The `sosproof` command."""

from __future__ import annotations

import argparse
import atexit
import gc
import io
import logging
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from importlib import import_module
from textwrap import dedent, indent
from typing import Any, NoReturn

import sosproof
from sosproof import limits
from sosproof.cli.terminal import logging_to_stderr, notice, print_json
from sosproof.errors import InputError, SolverError, SosproofError
from sosproof.runtime.files import protecting_inputs

_COMMANDS = ("paper", "prove", "bound", "batch", "check", "export", "lemma", "estimate")
_EXAMPLES = """\
sosproof paper
sosproof prove "x*y <= 1/2" --given "x^2 + y^2 == 1"
sosproof prove "E[i](p[i])^4 <= E[i](p[i]^4)" --declare "index i : n" --declare "var p[n]"
sosproof COMMAND --help"""
_SWITCHES = {
    "--json": "print JSON and nothing else",
    "--verbose": "say on standard error what is being done",
}

_log = logging.getLogger("sosproof.cli")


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
    show: dict[str, Any] = {"action": "version", "version": f"sosproof {sosproof.__version__}"}
    parser.add_argument("--version", **show)
    parser.add_argument("--v", "--ve", "--ver", help=argparse.SUPPRESS, **show)  # not --verbose
    for switch in _SWITCHES:
        parser.add_argument(switch, action="store_true", help=argparse.SUPPRESS)
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands")
    for name in commands:
        module = import_module(f"sosproof.cli.{name}")
        command = subparsers.add_parser(
            name, help=module.SUMMARY, description=module.SUMMARY, **layout(module.EXAMPLES)
        )
        module.configure(command)
        for switch, text in _SWITCHES.items():
            command.add_argument(switch, action="store_true", default=argparse.SUPPRESS, help=text)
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


def _command(arguments: list[str]) -> str:
    return next((word for word in arguments if word not in _SWITCHES), "")


def _run(arguments: list[str], context: ExitStack) -> int:
    name = _command(arguments)
    parser = _parser([name] if name in _COMMANDS else _COMMANDS)
    args = parser.parse_args(
        list(map(_protect, arguments)) if name in ("prove", "bound") else arguments
    )
    if args.command is None:
        parser.print_help()
        return 2
    if args.verbose:
        context.enter_context(logging_to_stderr())
    _log.info("running %s, version %s", args.command, sosproof.__version__)
    if args.command != "check":  # it writes nothing, and its files may not fit in memory together
        context.enter_context(protecting_inputs())
    context.enter_context(limits.raised(**_limits(args.limit)))
    return int(args.run(args))


def _failure(error: BaseException) -> tuple[int, str]:
    """The exit code and the message for an exception. The code is never 1, which is a verdict."""
    if isinstance(error, SolverError | MemoryError):
        return 3, str(error) or "out of memory"
    if isinstance(error, RecursionError):
        return 2, "the input is nested too deeply"
    if isinstance(error, SosproofError | OSError):
        return 2, str(error)
    _log.debug("the traceback of the internal error", exc_info=error)
    return 2, f"internal error ({type(error).__name__}: {error}); --verbose shows where"


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    with ExitStack() as context:
        try:
            if argv is None:
                _prepare_process(_command(arguments))
                context.callback(_drop_unwritable_output)
            return _run(arguments, context)
        except KeyboardInterrupt:
            notice("interrupted")
            return 130
        except BrokenPipeError:  # the reader has gone, as `head` does
            return 141
        except SystemExit:
            raise
        except BaseException as error:  # a panic in a solver written in Rust is no Exception
            code, reason = _failure(error)
            if "--json" in arguments:
                verdict = "unknown" if code == 3 else "error"
                with suppress(OSError):
                    print_json({"verdict": verdict, "degree": None, "seconds": 0, "reason": reason})
            notice(f"error: {reason}")
            return code


def _prepare_process(command: str) -> None:
    atexit.register(gc.freeze)  # the last collection would only delay the exit
    if command == "check":  # it makes millions of tuples, and no large arrays that cycles keep
        gc.set_threshold(100_000)
    # The matrices are small and jobs run side by side, so more threads only slow them down.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # A file that we open must not take the number of a closed standard stream.
    while (filler := os.open(os.devnull, os.O_WRONLY)) <= 2:
        os.set_inheritable(filler, True)
    os.close(filler)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and not stream.closed:
            stream.reconfigure(errors="backslashreplace")
    warnings.showwarning = lambda message, *_, **__: notice(f"warning: {message}")


def _drop_unwritable_output() -> None:
    """Python would try to write it again at exit, and replace our exit code by 120."""
    for stream in (sys.stdout, sys.stderr):
        try:
            if stream is not None and not stream.closed:
                stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
