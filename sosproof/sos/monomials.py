"""Monomials as sorted tuples of atoms."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import combinations_with_replacement
from math import comb
from typing import TypeVar

from sosproof import limits
from sosproof.algebra import Atom, Monomial, Poly

_Factor = TypeVar("_Factor", Atom, int)  # the sparse search numbers its atoms


def monomials(atoms: Iterable[Atom], degree: int, least: int = 0) -> list[Monomial]:
    """The products of `least` to `degree` atoms, the shortest first."""
    return products(sorted(atoms), degree, least)


def products(ordered: Sequence[Atom], degree: int, least: int = 0) -> list[Monomial]:
    """The same with the atoms in the order given, which need not be the sorted one."""
    limits.require("exponent", degree, "the degree")
    count = comb(len(ordered) + max(degree, 0), len(ordered))
    limits.require("terms", count, f"the number of monomials of degree {degree}")
    return [m for k in range(least, degree + 1) for m in combinations_with_replacement(ordered, k)]


def times(a: tuple[_Factor, ...], b: tuple[_Factor, ...]) -> tuple[_Factor, ...]:
    return tuple(sorted(a + b))


def without(a: tuple[_Factor, ...], b: tuple[_Factor, ...]) -> tuple[_Factor, ...]:
    """`a` divided by its greatest common divisor with `b`."""
    rest = list(a)
    for atom in b:
        if atom in rest:
            rest.remove(atom)
    return tuple(rest)


def graded(monomial: Monomial) -> tuple[int, Monomial]:
    """The sort key of a monomial order that compares degrees first."""
    return len(monomial), monomial


def as_poly(monomial: Monomial) -> Poly:
    return Poly([(monomial, 1)])
