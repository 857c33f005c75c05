"""Python's numbers as FLINT's, which neither mix nor compare equal; rational approximation."""

from __future__ import annotations

from fractions import Fraction

from flint import fmpq

Rational = Fraction | fmpq | int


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
