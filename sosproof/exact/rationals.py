"""Between Python's numbers and FLINT's, which neither mix nor compare equal."""

from __future__ import annotations

from fractions import Fraction

from flint import fmpq


def exact(value: Fraction | float) -> fmpq:
    """A float gives its binary value."""
    return fmpq(*value.as_integer_ratio())


def fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))
