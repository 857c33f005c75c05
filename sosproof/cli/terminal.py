"""Writing to a terminal or a pipe. Answers go to standard output, the rest to standard error.

All output passes through `emit` or `notice`, which escape control codes.
"""

from __future__ import annotations

import json
import logging
import os
import re
import sys
import threading
import time
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TextIO, TypeVar

from sosproof.errors import InputError
from sosproof.runtime.files import SavedElsewhereError

T = TypeVar("T")

_STYLES = {
    "bold": 1,
    "dim": 2,
    "red": 31,
    "green": 32,
    "yellow": 33,
    "blue": 34,
    "magenta": 35,
    "cyan": 36,
}
_VERDICT_STYLES = {
    **dict.fromkeys(("proved", "valid", "holds"), "green"),
    **dict.fromkeys(("failed", "invalid", "error"), "red"),
    **dict.fromkeys(("unknown", "no-proof-at-degree", "cited"), "yellow"),
    **{"refuted": "magenta", "checked": "cyan", "sampled": "blue"},
}
# Stands for the escape character in our own colours, so that no input can pass for one.
_COLOUR = os.urandom(8).hex()


def escaped(text: str, keep: str = "") -> str:
    """Spell out the characters that move the cursor, reorder text or are invisible, as in \\x1b."""

    def spelled(match: re.Match[str]) -> str:
        is_control = unicodedata.category(c := match[0]) in ("Cc", "Cf", "Cs", "Zl", "Zp")
        # The two joiners are part of the spelling of Persian and Indic words.
        return ascii(c)[1:-1] if is_control and c not in f"\u200c\u200d{keep}" else c

    return re.sub("[^ -~]", spelled, text)


def is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and not stream.closed and stream.isatty()


def styled(text: str, style: str | None = None) -> str:
    """Colour `text` on a terminal, unless NO_COLOR is set. A verdict has its own colour."""
    style = _VERDICT_STYLES.get(style or text.strip(), style)
    is_plain = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    if style not in _STYLES or is_plain or not is_terminal(sys.stdout):
        return text
    return f"{_COLOUR}[{_STYLES[style]}m{text}{_COLOUR}[0m"


def _write(text: str, stream: TextIO | None) -> None:
    """Print a line at once, above the progress bar if there is one."""
    text = escaped(text, keep="\n\t").replace(_COLOUR, "\033")
    if is_terminal(stream) and is_terminal(sys.stderr) and "tqdm" in sys.modules:
        sys.modules["tqdm"].tqdm.write(text, file=stream)
    elif stream is not None and not stream.closed:
        print(text, file=stream, flush=True)


def emit(text: str) -> None:
    _write(text, sys.stdout)


def notice(text: str) -> None:
    with suppress(OSError):  # the answer and the exit code do not depend on standard error
        _write(f"sosproof: {text}", sys.stderr)


@contextmanager
def logging_to_stderr() -> Iterator[None]:
    """Show every record of the logger "sosproof", with the seconds since the start."""
    start, logger = time.time(), logging.getLogger("sosproof")

    class Handler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            part = record.name.removeprefix("sosproof.")
            notice(f"[{record.created - start:.2f} s] {part}: {self.format(record)}")

    level, handler = logger.level, Handler()
    logger.setLevel(logging.DEBUG)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def print_json(value: object) -> None:
    emit(json.dumps(value))


def save(write: Callable[[str], object], path: str) -> str | None:
    """Call `write(path)`, and return where the file went: to `path`, elsewhere, or nowhere.

    A failure is reported and not raised, so that the command still prints its answer. It should
    then exit with 2.
    """
    try:
        write(path)
    except InputError as error:
        notice(f"error: {error}")
        return error.path if isinstance(error, SavedElsewhereError) else None
    return path


def table(rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> str:
    """Left-aligned columns, with verdicts and statuses in colour."""
    lines = [list(map(escaped, cells)) for cells in ([header, *rows] if header else rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]

    def line(cells: list[str], style: str | None) -> str:
        padded = (
            styled(cell, style) + " " * (width - len(cell))
            for cell, width in zip(cells, widths, strict=True)
        )
        return "  ".join(padded).rstrip()

    return "\n".join(
        line(cells, "bold" if header and k == 0 else None) for k, cells in enumerate(lines)
    )


def progress(items: Iterable[T], total: int | None = None, label: str = "") -> Iterator[T]:
    """Show a bar on a terminal, and nothing in a pipe."""
    if not is_terminal(sys.stderr):
        yield from items
        return
    from tqdm import tqdm

    yield from tqdm(items, total=total, desc=label, leave=False, unit="")


@contextmanager
def waiting(label: str, news: Callable[[], str] = str) -> Iterator[None]:
    """Count the seconds of one long task on a terminal, beside its latest `news`."""
    done = threading.Event()

    def tick() -> None:
        seconds = width = 0
        while not done.wait(1):
            seconds += 1
            width = max(width, len(line := f"{label}: {seconds} s{news()}"))
            os.write(2, f"\r{line:{width}}".encode())
        if seconds:
            os.write(2, b"\r" + b" " * width + b"\r")

    if not is_terminal(sys.stderr) or logging.getLogger("sosproof").isEnabledFor(logging.INFO):
        yield
        return
    clock = threading.Thread(target=tick, daemon=True)
    with suppress(RuntimeError):  # a limit on processes may leave no room for a thread
        clock.start()
    try:
        yield
    finally:
        done.set()
        if clock.is_alive():
            clock.join()
