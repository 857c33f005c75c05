"""Python's numbers as FLINT's, which neither mix nor compare equal; rational approximation."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction
from math import lcm
from typing import TypeVar

from flint import fmpq

Rational = Fraction | fmpq | int
_Key = TypeVar("_Key")


def exact(value: Rational | float) -> fmpq:
    """A float gives its binary value."""
    return value if isinstance(value, fmpq) else fmpq(*value.as_integer_ratio())


def fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def simplest(value: fmpq, tolerance: fmpq) -> fmpq:
    """The first convergent of the continued fraction of `value` that is within `tolerance`."""
    if abs(value) <= tolerance:
        return fmpq(0)
    numerator, denominator = int(value.p), int(value.q)
    p, q, last_p, last_q = 1, 0, 0, 1
    while True:
        # Rounding to the nearest integer keeps the result symmetric under a change of sign.
        whole = (2 * numerator + denominator) // (2 * denominator)
        p, q, last_p, last_q = whole * p + last_p, whole * q + last_q, p, q
        if abs(fmpq(p, q) - value) <= tolerance:
            return fmpq(p, q)
        numerator, denominator = denominator, numerator - whole * denominator


def between(low: Fraction, high: Fraction) -> Fraction:
    """A fraction with a small denominator from `low` to `high`."""
    return fraction(simplest(exact((low + high) / 2), exact((high - low) / 2)))


def roundings(values: Mapping[_Key, float]) -> Iterator[dict[_Key, Fraction]]:
    """Ever closer rational vectors: simple fractions if they share a denominator, or decimals."""
    last = None
    for digits in (4, 5, 6, 7, 8, 10, 12):
        near = {
            key: fraction(simplest(exact(v), exact(max(abs(v), 1) / 10**digits)))
            for key, v in values.items()
        }
        if lcm(*(c.denominator for c in near.values())) > 10**digits:
            near = {key: Fraction(round(v * 10**digits), 10**digits) for key, v in values.items()}
        if near != last:
            yield (last := near)
