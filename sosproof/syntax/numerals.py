"""Exact numbers as text. `Decimal` does the conversion, since `int` stops at 4,300 digits."""

from __future__ import annotations

import re
from decimal import Decimal
from fractions import Fraction

from sosproof import limits
from sosproof.errors import InputError

NUMERAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_RATIONAL = re.compile(rf"([+-]?{NUMERAL})(?:/([0-9]+))?")


def read_numeral(text: str) -> Fraction:
    """The exact value of an integer or a decimal, such as `0.1` or `1e-9`."""
    if len(text) < 19 and text.isdigit():
        return Fraction(int(text))
    digits, _, exponent = text.lower().partition("e")
    shift = abs(int(exponent or 0)) if len(exponent) < 19 else 10**18
    limits.require("digits", len(digits) + shift, "the length of a number")
    return Fraction(Decimal(text))


def read_rational(value: object) -> Fraction:
    """A number in a JSON file: an integer, or a string such as `"-1/3"`."""
    limits.allow(1)
    if type(value) is int:
        return Fraction(value)
    match = _RATIONAL.fullmatch(value) if isinstance(value, str) else None
    if match is None or not (denominator := read_numeral(match[2] or "1")):
        raise InputError(f'{value!r:.40} is not an exact number; write a string such as "1/3"')
    return read_numeral(match[1]) / denominator


def show_rational(value: Fraction | int) -> str:
    numerator = str(Decimal(value.numerator))
    return numerator if value.denominator == 1 else f"{numerator}/{Decimal(value.denominator)}"
