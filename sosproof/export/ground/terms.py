"""Scalar terms, in the syntax that Coq and Lean share."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from sosproof import limits
from sosproof.algebra import Poly
from sosproof.kernel import Kind, Relation
from sosproof.syntax.numerals import show_rational

SUM, PRODUCT, POWER, ATOM = range(4)
WORD = re.compile(r"[A-Za-z_][\w']*")


class Dialect(NamedTuple):
    """What differs between proof assistants. Each string is a template for `format`."""

    name: str
    reserved: Collection[str]
    signs: dict[str, str]
    field: str
    typed: str  # a term whose type must be given
    arithmetic: str  # a term of a proof, which may be long
    derivation: str  # a proof of a sign that follows the shape of its term
    inverse: str
    square_root: str | None  # None if each root is a variable
    absolute: str
    forall: str
    arrow: str
    conjunction: str
    pair: str
    function: str
    have: str
    positive: str  # the proof that a numeral is positive
    root_power: str  # the proof that a root which only the proof has meets its equation
    roots: tuple[str, str]  # the parameter that a theorem needs for that, and its argument
    constant: str  # the use of an identity that has no unknowns
    identity: str
    theorem: str
    comment: str


@dataclass(frozen=True)
class Term:
    """Text as the user wrote it, and its expansion. NumPy combines these in arrays of objects."""

    text: str
    level: int
    poly: Poly  # in which the reciprocal of each denominator is one atom

    @staticmethod
    def number(value: Fraction | int) -> Term:
        text = show_rational(value).replace("/", " / ")
        return Term(text if text.isdigit() else f"({text})", ATOM, Poly.of(value))

    def at(self, level: int) -> str:
        limits.spend(len(self.text) // 50)
        return self.text if self.level >= level else f"({self.text})"

    def __add__(self, other: Term) -> Term:
        return Term(f"{self.text} + {other.at(PRODUCT)}", SUM, self.poly + other.poly)

    def __sub__(self, other: Term) -> Term:
        return Term(f"{self.text} - {other.at(PRODUCT)}", SUM, self.poly - other.poly)

    def __neg__(self) -> Term:
        return Term(f"(- {self.at(ATOM)})", ATOM, -self.poly)

    def __mul__(self, other: Term) -> Term:
        return Term(f"{self.at(PRODUCT)} * {other.at(POWER)}", PRODUCT, self.poly * other.poly)

    def __pow__(self, exponent: int) -> Term:
        return Term(f"{self.at(ATOM)} ^ {exponent}", POWER, self.poly**exponent)

    def over(self, divisor: Term, inverse: Poly) -> Term:
        return Term(f"{self.at(PRODUCT)} / {divisor.at(POWER)}", PRODUCT, self.poly * inverse)


class Comparison(NamedTuple):
    left: Term
    sign: str
    right: Term

    @property
    def sides(self) -> tuple[Term, Term]:
        """The larger one and the smaller one, or the left and the right."""
        return (self.right, self.left) if self.sign[0] == "<" else (self.left, self.right)

    @property
    def relation(self) -> Relation:
        kinds: dict[str, Kind] = {"<=": ">=", ">=": ">=", "==": "==", "!=": "!="}
        return Relation(self.sides[0].poly - self.sides[1].poly, kinds.get(self.sign, ">"))

    def written(self, dialect: Dialect) -> str:
        is_numeric = not any(map(str.isalpha, self.left.text + self.right.text))
        left = dialect.typed.format(self.left.text) if is_numeric else self.left.text
        return f"{left} {dialect.signs.get(self.sign, self.sign)} {self.right.text}"


ZERO, ONE = Term.number(0), Term.number(1)
