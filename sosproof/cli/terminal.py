"""Writing to a terminal or a pipe. Answers go to standard output, the rest to standard error."""

from __future__ import annotations

import json
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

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


def styled(text: str, style: str | None = None) -> str:
    """Colour `text` on a terminal, unless NO_COLOR is set. A verdict has its own colour."""
    style = _VERDICT_STYLES.get(style or text.strip(), style)
    is_plain = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    if style not in _STYLES or is_plain or not sys.stdout.isatty():
        return text
    return f"\033[{_STYLES[style]}m{text}\033[0m"


def emit(text: str) -> None:
    """Print a line at once, above the progress bar if there is one."""
    if sys.stderr.isatty() and sys.stdout.isatty() and "tqdm" in sys.modules:
        sys.modules["tqdm"].tqdm.write(text)
    else:
        print(text, flush=True)


def notice(text: str) -> None:
    print(f"sosproof: {text}", file=sys.stderr, flush=True)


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
    lines = [list(header), *map(list, rows)] if header else list(map(list, rows))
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
    if not sys.stderr.isatty():
        yield from items
        return
    from tqdm import tqdm

    yield from tqdm(items, total=total, desc=label, leave=False, unit="")


@contextmanager
def waiting(label: str) -> Iterator[None]:
    """Count the seconds of one long task on a terminal."""
    done = threading.Event()

    def tick() -> None:
        seconds = 0
        while not done.wait(1):
            seconds += 1
            os.write(2, f"\r{label}: {seconds} s".encode())
        if seconds:
            os.write(2, b"\r" + b" " * (len(label) + 12) + b"\r")

    clock = threading.Thread(target=tick if sys.stderr.isatty() else None, daemon=True)
    clock.start()
    try:
        yield
    finally:
        done.set()
        clock.join()
