"""Proofs of true relations between numbers that are built from rationals by roots and quotients."""

from __future__ import annotations

from fractions import Fraction
from itertools import count
from typing import NamedTuple

from sosproof.algebra import Atom, Poly, radicals
from sosproof.export.ground.atoms import Atoms
from sosproof.export.ground.derived import coefficients, ordered_bases, radicand
from sosproof.kernel import Relation, Theorem, rules
from sosproof.kernel.signs import is_number, sign_of
from sosproof.tactics import scale


class _Interval(NamedTuple):
    """Around u, which is `sign` times an atom: `u >= 0`, `u - low >= 0` and `high - u >= 0`."""

    sign: int
    low: Fraction
    high: Fraction
    nonnegative: Theorem
    below: Theorem
    above: Theorem


class Numbers:
    """A sign follows from rational bounds on each root, and a zero from Euclid's algorithm."""

    def __init__(self, atoms: Atoms) -> None:
        self._atoms = atoms
        self._intervals: dict[tuple[Atom, int], _Interval] = {}

    def show(self, relation: Relation) -> Theorem:
        poly = relation.poly
        if not is_number(poly) or not relation.holds_for(sign_of(poly)):
            raise self._atoms.unstated("a relation that it cannot match with the proof")
        if not (sign := _sign(poly)):
            return self._zero(poly)
        theorem = self._positive(poly * sign)
        return rules.multiply(theorem, theorem) if relation.kind == "!=" else theorem

    def _positive(self, poly: Poly) -> Theorem:
        totals = (
            rules.add(*(self._bound(m, c, 4 << k) for m, c in poly.terms.items() if m))
            for k in count()
        )
        # Each says that `poly` is at least some rational, and those converge to its value.
        return next(
            rules.add(total, rules.constant(least)) if poly.atoms else rules.constant(least)
            for total in totals
            if (least := (poly - total.poly).constant or 0) > 0
        )

    def _bound(self, monomial: tuple[Atom, ...], c: Fraction, bits: int) -> Theorem:
        """That `c*monomial` is at least some rational."""
        first, *rest = intervals = [self._interval(atom, bits) for atom in monomial]
        is_rising = (c > 0) == (sum(i.sign < 0 for i in intervals) % 2 == 0)
        low, product = first.low, first.nonnegative
        theorem = first.below if is_rising else first.above
        for factor in rest:
            if is_rising:
                parts = rules.multiply(theorem, factor.nonnegative), scale(factor.below, low)
            else:
                parts = scale(theorem, factor.high), rules.multiply(product, factor.above)
            theorem, low = rules.add(*parts), low * factor.low
            product = rules.multiply(product, factor.nonnegative)
        return scale(theorem, abs(c))

    def _interval(self, atom: Atom, bits: int) -> _Interval:
        if (atom, bits) not in self._intervals:
            sign, order = _sign(Poly.of_atom(atom)) or 1, self._atoms.order(atom)
            u, inside = Poly.of_atom(atom) * sign, radicand(atom) * sign
            units, equation = _floor(u * 2**bits), self._atoms.equation(atom, self.show)
            low, high = Fraction(max(units - 1, 0), 2**bits), Fraction(units + 1, 2**bits)

            def gap(side: int, poly: Poly) -> Theorem:
                return rules.add(scale(equation, side), self.show(Relation(poly * side, ">=")))

            if order == radicals.RECIPROCAL:
                divisor = self._positive(inside)
                nonnegative, below, above = (
                    rules.divide(gap(side, 1 - inside * end), divisor, (u - end) * side)
                    for side, end in ((1, Fraction(0)), (1, low), (-1, high))
                )
            else:
                below = nonnegative = self._atoms.sign(u)
                if low:
                    below = ordered_bases(Poly.of(low), below, order, gap(1, inside - low**order))
                above = ordered_bases(u, rules.constant(high), order, gap(-1, inside - high**order))
            self._intervals[atom, bits] = _Interval(sign, low, high, nonnegative, below, above)
        return self._intervals[atom, bits]

    def _zero(self, poly: Poly) -> Theorem:
        if not poly:
            return rules.add()
        outermost = radicals.nested([poly])[1][-1]
        atom = min(Poly.entry(outermost).atoms)
        return self._common_zero(poly, atom, self._atoms.equation(atom, self.show))

    def _common_zero(self, poly: Poly, atom: Atom, known: Theorem) -> Theorem:
        """Both are polynomials in `atom`. The leading coefficient of `known` is not 0."""
        if atom not in poly.atoms:
            return self._zero(poly)
        if top := self._vanishing_top(poly, atom):
            return rules.add(top, self._common_zero(poly - top.poly, atom, known))
        if len(coefficients(poly, atom)) >= len(coefficients(known.poly, atom)):
            factor, quotient, remainder = _pseudo_division(poly, known.poly, atom)
            rest = self._common_zero(remainder, atom, known)
            return self._divided(rules.add(rules.multiple(known, quotient), rest), factor, poly)
        factor, quotient, remainder = _pseudo_division(known.poly, poly, atom)
        rest = self._common_zero(remainder, atom, known)
        if _sign(quotient):
            product = rules.add(rules.multiple(known, factor), scale(rest, -1))
            return self._divided(product, quotient, poly)
        while rest.poly and (top := self._vanishing_top(rest.poly, atom)):
            rest = rules.add(rest, scale(top, -1))
        if rest.poly:
            return self._common_zero(poly, atom, rest)
        # Only a root of 0 is a multiple zero of its equation.
        return self._common_zero(poly, atom, self._root_of_zero(atom))

    def _vanishing_top(self, poly: Poly, atom: Atom) -> Theorem | None:
        *lower, top = coefficients(poly, atom)
        power = Poly.of_atom(atom) ** len(lower)
        return None if _sign(top) else rules.multiple(self._zero(top), power)

    def _root_of_zero(self, atom: Atom) -> Theorem:
        root = Poly.of_atom(atom)
        power = rules.add(self._atoms.equation(atom, self.show), self._zero(radicand(atom)))
        above = ordered_bases(root, rules.add(), self._atoms.order(atom), scale(power, -1))
        return rules.antisymmetry(self._atoms.sign(root), above)

    def _divided(self, product: Theorem, factor: Poly, poly: Poly) -> Theorem:
        sign = _sign(factor)
        return rules.divide(scale(product, sign), self._positive(factor * sign), poly)


def _sign(number: Poly) -> int:
    value = sign_of(number)
    return (value > 0) - (value < 0)


def _floor(number: Poly) -> int:
    """Of a number that is at least 0, bit by bit."""
    length, found = next(k for k in count() if _sign(number - 2**k) < 0), 0
    for k in reversed(range(length)):
        found += 2**k * (_sign(number - found - 2**k) >= 0)
    return found


def _pseudo_division(dividend: Poly, divisor: Poly, atom: Atom) -> tuple[Poly, Poly, Poly]:
    """`factor*dividend = quotient*divisor + remainder`, for a power of the leading coefficient."""
    *lower, leading = coefficients(divisor, atom)
    factor, quotient = Poly.of(1), Poly()
    while (excess := len(left := coefficients(dividend, atom)) - len(lower) - 1) >= 0:
        term = left[-1] * Poly.of_atom(atom) ** excess
        factor, quotient = factor * leading, quotient * leading + term
        dividend = dividend * leading - term * divisor
    return factor, quotient, dividend
