"""Validation of the arguments that several public functions and commands share."""

from __future__ import annotations

import math
from decimal import Decimal
from numbers import Real

from sosproof import limits
from sosproof.errors import InputError


def _number(value: object) -> float:
    """A real number of any type, NumPy's included, as a float. Anything else gives -1."""
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        return -1
    try:
        return float(value)
    except (OverflowError, ValueError):
        return -1


def require_degree(degree: object) -> int | None:
    """None and NaN mean no limit, and 4.0 means 4, since pandas writes a column that way."""
    if degree is None or math.isnan(number := _number(degree)):
        return None
    if number < 0 or not float(number).is_integer():
        raise InputError(f"a degree must be a whole number of at least 0, not {degree!r:.40}")
    limits.require("exponent", int(number), "the degree")
    return int(number)


def require_timeout(timeout: object) -> float:
    if not 0 < (seconds := _number(timeout)) < math.inf:
        raise InputError(f"a time limit must be a positive number of seconds, not {timeout!r:.40}")
    return seconds
