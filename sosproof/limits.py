"""Bounds on the size of an input, so that a slip or a hostile file is refused quickly."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, fields, replace

from sosproof.errors import InputError, LimitError, OutOfTime

__all__ = ["Limits", "current", "raised"]

_WORK_PER_TOKEN = 400
TIMEOUT = 60.0  # seconds for one search, unless the caller says otherwise


@dataclass(frozen=True)
class Limits:
    """The limits in force. The manual's page on limits says what each one counts."""

    file_bytes: int = 50_000_000
    nesting: int = 100
    exponent: int = 1_000
    digits: int = 20_000
    terms: int = 200_000
    products: int = 4_000_000
    bound_indices: int = 48
    evaluations: int = 5_000_000
    steps: int = 200_000
    sdp_megabytes: int = 2_000
    work: int = 2_500_000


_DEFAULTS = Limits()
_limits: ContextVar[Limits] = ContextVar("limits", default=_DEFAULTS)


def current() -> Limits:
    """Return the limits in force."""
    return _limits.get()


@contextmanager
def raised(**values: int) -> Iterator[None]:
    """Change limits for the length of a `with` block: `with raised(terms=10**6): ...`."""
    names = [field.name for field in fields(Limits)]
    for name, value in values.items():
        if name not in names:
            raise InputError(f"there is no limit '{name}'; the limits are {', '.join(names)}")
        if not isinstance(value, int) or value < 1:
            raise InputError(f"the limit '{name}' must be a positive integer, not {value!r}")
    token = _limits.set(replace(current(), **values))
    try:
        yield
    finally:
        _limits.reset(token)


def require(name: str, size: int, what: str) -> None:
    """Refuse `what`, whose size is `size`, if that is past the limit `name`."""
    limit = getattr(_limits.get(), name)
    if size > limit:
        raise LimitError(
            f"{what} is past the limit {name}={limit}; "
            f"raise it with --limit {name}=N or sosproof.limits.raised({name}=N)"
        )


class _Meter(threading.local):
    spent = 0
    start: int | None = None  # where the count against the limit `work` starts, if it is on
    deadline = math.inf


_meter = _Meter()


def spent() -> int:
    """The work that this thread has done. A unit takes about a microsecond on a quiet machine."""
    return _meter.spent


def spend(units: int) -> None:
    """Count work that is about to be done, from its size and never from a clock."""
    _meter.spent += units
    foresee(0)


def foresee(units: int) -> None:
    """Refuse now if this much more work would be refused later."""
    if _meter.start is not None:
        require("work", _meter.spent + units - _meter.start, "the total work on this input")
        if time.monotonic() > _meter.deadline:
            raise OutOfTime("the time ran out while the input was read; try a longer --timeout")


def allow(tokens: int) -> None:
    """A long input may take long: the limit `work` is for what is out of proportion to it."""
    if _meter.start is not None:
        _meter.start += tokens * _WORK_PER_TOKEN


@contextmanager
def bounded_work(seconds: float = math.inf) -> Iterator[None]:
    """Hold all the work in a `with` block to the limit `work`, and to a time."""
    if _meter.start is not None:
        yield
        return
    _meter.start, _meter.deadline = _meter.spent, time.monotonic() + seconds
    try:
        yield
    finally:
        _meter.start = None


@contextmanager
def unbounded_work() -> Iterator[None]:
    """Stop the count for a search, which has a budget of its own."""
    start, before, left = _meter.start, _meter.spent, _meter.deadline - time.monotonic()
    _meter.start = None
    try:
        yield
    finally:
        _meter.start = None if start is None else start + _meter.spent - before
        _meter.deadline = time.monotonic() + left
