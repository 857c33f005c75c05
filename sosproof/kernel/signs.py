"""The exact sign of a number that is built from rationals by roots and quotients.

Intervals are refined until they leave out 0, or lie inside the separation bound of Burnikel, Funke,
Mehlhorn, Schirra and Schmitt. Write the number as U/L for algebraic integers U and L, whose
conjugates are at most u and l in size. With D the product of the orders of its roots,

    U/L != 0  implies  |U/L| >= 1/(l * u^(D - 1)),

since the product of the at most D conjugates of U is then a nonzero integer.
"""

from __future__ import annotations

from collections import Counter
from fractions import Fraction
from functools import lru_cache
from math import ceil, floor, prod

from sosproof import limits
from sosproof.algebra import Atom, Poly, common_denominator, radicals
from sosproof.errors import ProofError

Interval = tuple[Fraction, Fraction]
_ZERO = Fraction(0), Fraction(0)


def sign_of(number: Poly) -> Fraction:
    """A rational with the sign of `number`. A radical that is undefined has the value 0."""
    return _separated(number, 32)[0]


def is_number(poly: Poly) -> bool:
    """Whether no unknown stands in `poly`, inside its radicals or outside."""
    return all(symbol.radical and not symbol.shape for symbol in radicals.symbols_of(poly))


def _separated(number: Poly, bits: int) -> Interval:
    """An interval around `number` that leaves out 0, or else 0 alone."""
    while True:
        low, high = _enclosed(number, bits)
        if low > 0 or high < 0 or low == high:
            return low, high
        orders = (s.radical.order for s in radicals.nested([number])[1] if s.radical)
        top, bottom = _heights(number)
        enough = bottom.bit_length() + (prod(map(abs, orders)) - 1) * top.bit_length()
        if floor(1 / (high - low)).bit_length() > enough:
            return _ZERO
        bits *= 2
        limits.require("digits", bits * 3 // 10, "the precision that is needed to compare roots")


def _enclosed(number: Poly, bits: int) -> Interval:
    low, high = _ZERO
    for monomial, c in number.terms.items():
        limits.spend(10 * len(monomial) + (len(monomial) * bits) ** 2 // 200_000)
        ends = c, c
        for atom, power in Counter(monomial).items():
            products = [a * b**power for a in ends for b in _radical(atom, bits)]
            ends = min(products), max(products)
        low, high = low + ends[0], high + ends[1]
    return low, high


@lru_cache(maxsize=1 << 10)
def _radical(atom: Atom, bits: int) -> Interval:
    """An interval around a root or a reciprocal, whose ends have no opposite signs."""
    inside, order = _parts(atom)
    (low, high), unit = _separated(inside, bits), 1 << bits
    if order == radicals.RECIPROCAL and low:
        return Fraction(floor(unit / high), unit), Fraction(ceil(unit / low), unit)
    if order == radicals.OPAQUE:
        return low, high
    if low <= 0:
        return _ZERO
    limits.require("digits", bits * order // 10, "the precision that is needed to compare roots")
    below, above = (radicals.integer_root(floor(end * unit**order), order) for end in (low, high))
    return Fraction(below, unit), Fraction(above + 1, unit)


def _heights(number: Poly) -> tuple[int, int]:
    """The bounds u and l, both at least 1. The terms are put over one denominator."""
    top, bottom = 0, common_denominator(number.terms.values())
    heights = {atom: _radical_heights(atom) for atom in number.atoms}
    for atom, (_, below) in heights.items():
        power = max(monomial.count(atom) for monomial in number.terms)
        limits.require("digits", below.bit_length() * power // 10, "a separation bound")
        bottom *= below**power
    for monomial, c in number.terms.items():
        top += ceil(abs(c) * bottom * prod(Fraction(*heights[atom]) for atom in monomial))
    limits.require("digits", max(top, bottom).bit_length() // 10, "a separation bound")
    return max(top, 1), bottom


@lru_cache(maxsize=1 << 10)
def _radical_heights(atom: Atom) -> tuple[int, int]:
    """The k-th root of U/L is that of U*L^(k-1), over L. The bounds also hold for the value 0."""
    inside, order = _parts(atom)
    top, bottom = _heights(inside)
    if order == radicals.RECIPROCAL:
        return bottom, top
    limits.require("digits", bottom.bit_length() * order // 10, "a separation bound")
    return radicals.integer_root(top * bottom ** (order - 1), order) + 1, bottom


def _parts(atom: Atom) -> tuple[Poly, int]:
    found = radicals.as_radical(Poly.of_atom(atom))
    if found is None or found[0].slots:
        raise ProofError("only a number has a sign")
    return radicals.radicand(found[0]), found[1].order
