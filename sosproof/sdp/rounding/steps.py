"""Work that is done in steps, so that several searches can take turns."""

from __future__ import annotations

from collections.abc import Callable, Generator
from typing import TypeVar

from sosproof import limits

_Found = TypeVar("_Found")
Steps = Generator[float, None, _Found]  # yields the expected seconds of the step that comes next
Pauses = Generator[None, None, _Found]  # yields between steps, which count their own work


def charged(
    steps: Steps[_Found] | Pauses[_Found], rate: float = 1, stop: Callable[[], bool] = bool
) -> Steps[_Found | None]:
    """The same steps, with their costs times `rate`, for as long as `stop()` is false."""
    while not stop():
        try:
            before, expected = limits.spent(), next(steps)
            yield rate * ((limits.spent() - before) / 1e6 if expected is None else expected)
        except StopIteration as end:
            found: _Found = end.value
            return found
    return None


def finished(steps: Steps[_Found] | Pauses[_Found]) -> _Found:
    """The result, without giving anyone else a turn."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            found: _Found = end.value
            return found
