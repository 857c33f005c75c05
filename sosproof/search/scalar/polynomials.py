"""FLINT's polynomials, in which the search does its own algebra."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from itertools import combinations_with_replacement
from math import gcd, lcm
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_mpoly_ctx

from sosproof.exact.rationals import exact, fraction
from sosproof.sdp.rounding.integers import Floats, Indices, logarithms, scaled

Polynomial = Any  # an fmpq_mpoly
Exponents = tuple[int, ...]


def ring(size: int) -> Any:
    return fmpq_mpoly_ctx.get(("x", max(size, 1)), "degrevlex")


def matrix(rows: Iterable[Iterable[Fraction | int]]) -> Any:
    return fmpq_mat([list(map(exact, row)) for row in rows])


def monomials(poly: Polynomial) -> list[Exponents]:
    return [tuple(map(int, m)) for m in poly.monoms()]


def terms(poly: Polynomial) -> dict[Exponents, Fraction]:
    return dict(zip(monomials(poly), map(fraction, poly.coeffs()), strict=True))


def degree(poly: Polynomial) -> int:
    return max(int(poly.total_degree()), 0)


def variables(poly: Polynomial) -> set[int]:
    return {k for k, d in enumerate(poly.degrees()) if d > 0}


def constant_term(poly: Polynomial) -> Any:
    return poly[(0,) * poly.context().nvars()]


def is_homogeneous(poly: Polynomial) -> bool:
    return bool(poly.is_zero() or sum(poly.monomial(len(poly) - 1)) == poly.total_degree())


def content(poly: Polynomial) -> Any:
    """The positive number by which `poly` is a multiple of a primitive integer polynomial."""
    values = poly.coeffs()
    return fmpq(gcd(*(int(c.p) for c in values)) or 1, lcm(*(int(c.q) for c in values)))


def product(context: Any, factors: Iterable[Polynomial]) -> Polynomial:
    result = context.constant(1)
    for factor in factors:
        result = result * factor
    return result


def table(poly: Polynomial) -> tuple[Indices, Floats]:
    """The exponents, a row for each term, and the coefficients scaled to at most about 1."""
    exponents = np.array(monomials(poly), dtype=np.intp).reshape(-1, poly.context().nvars())
    values = np.array([int(c.p) for c in (poly / content(poly)).coeffs()], dtype=object)
    return exponents, scaled(values, -int(logarithms(values).max(initial=0)))


def powers(exponents: Indices, points: Floats) -> Floats:
    """The value of each monomial (a row) at each point (a column)."""
    values = np.ones((len(exponents), len(points)))
    for column, coordinate in zip(exponents.T, points.T, strict=True):
        if top := column.max(initial=0):
            values *= np.vander(coordinate, top + 1, increasing=True).T[column]
    return values


@lru_cache(maxsize=256)
def exponents_between(size: int, among: tuple[int, ...], low: int, high: int) -> Indices:
    """The monomials in the variables `among` with a degree from `low` to `high`, lowest first."""
    rows = [
        np.bincount(np.array(chosen, dtype=np.intp), minlength=size)
        for total in range(low, high + 1)
        for chosen in combinations_with_replacement(among, total)
    ]
    return np.array(rows, dtype=np.intp).reshape(-1, size)
