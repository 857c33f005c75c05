"""Bounds on the size of an input, so that a slip or a hostile file is refused quickly."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, fields, replace

from sosproof.errors import InputError, LimitError

__all__ = ["Limits", "current", "raised"]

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
    bound_indices: int = 16
    evaluations: int = 5_000_000
    steps: int = 200_000
    sdp_megabytes: int = 2_000
    work: int = 200_000_000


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
    start: int | None = None  # what was spent when the outermost `bounded_work` began


_meter = _Meter()


def spent() -> int:
    """The work that this thread has done. A unit takes about a microsecond on a quiet machine."""
    return _meter.spent


def spend(units: int) -> None:
    """Count work that is about to be done, from its size and never from a clock."""
    _meter.spent += units
    if _meter.start is not None:
        require("work", _meter.spent - _meter.start, "the total work on this input")


@contextmanager
def bounded_work() -> Iterator[None]:
    """Hold all the work in a `with` block to the limit `work`."""
    outer = _meter.start
    _meter.start = _meter.spent if outer is None else outer
    try:
        yield
    finally:
        _meter.start = outer
