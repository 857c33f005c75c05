"""Running a search turn by turn."""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterator
from typing import TypeVar

_Evidence = TypeVar("_Evidence")


def quiet() -> warnings.catch_warnings[None]:
    """Far-away trial points overflow floats, which only means that they are passed over."""
    return warnings.catch_warnings(action="ignore", category=RuntimeWarning)


def until(
    deadline: float, steps: Iterator[_Evidence | str | None], wanted: str
) -> Iterator[_Evidence | str | None]:
    """Pass on `steps` up to the first evidence or the deadline."""
    remarked = False
    while True:
        with quiet():
            try:
                step = next(steps)
            except StopIteration:
                return
        yield step
        remarked |= isinstance(step, str)
        if step is not None and not isinstance(step, str):
            return
        if time.monotonic() > deadline:
            if not remarked:
                yield f"time ran out in the search for {wanted}"
            return
