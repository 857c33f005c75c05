"""The bridge to FLINT's polynomials, in which the search does its own algebra."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from math import gcd, lcm

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from sosproof.algebra import Atom, Poly
from sosproof.exact.rationals import exact, fraction

Polynomial = fmpq_mpoly
Ring = fmpq_mpoly_ctx
Exponents = tuple[int, ...]


def ring(size: int) -> Ring:
    return fmpq_mpoly_ctx.get(("x", max(size, 1)), "degrevlex")


def from_poly(poly: Poly, atoms: Sequence[Atom]) -> Polynomial:
    """The same polynomial with variable k in place of `atoms[k]`."""
    found = {tuple(map(m.count, atoms)) or (0,): exact(c) for m, c in poly.terms.items()}
    return ring(len(atoms)).from_dict(found)


def to_poly(poly: Polynomial, atoms: Sequence[Atom]) -> Poly:
    """The inverse of `from_poly`."""
    return Poly(
        (tuple(atom for atom, e in zip(atoms, m, strict=False) for _ in range(e)), c)
        for m, c in terms(poly).items()
    )


def monomials(poly: Polynomial) -> list[Exponents]:
    return [tuple(map(int, m)) for m in poly.monoms()]


def terms(poly: Polynomial) -> dict[Exponents, Fraction]:
    return dict(zip(monomials(poly), map(fraction, poly.coeffs()), strict=True))


def degree(poly: Polynomial) -> int:
    return max(int(poly.total_degree()), 0)


def variables(poly: Polynomial) -> list[int]:
    return [k for k, d in enumerate(poly.degrees()) if d > 0]


def at(poly: Polynomial, values: Mapping[int, fmpq]) -> Polynomial:
    """The polynomial with some of its variables set to numbers."""
    return poly.subs(dict[str | int, fmpq](values.items()))


def constant_term(poly: Polynomial) -> fmpq:
    return poly[(0,) * poly.context().nvars()]


def is_homogeneous(poly: Polynomial) -> bool:
    return bool(poly.is_zero() or sum(poly.monomial(len(poly) - 1)) == poly.total_degree())


def content(poly: Polynomial) -> fmpq:
    """The positive number by which `poly` is a multiple of a primitive integer polynomial."""
    values = poly.coeffs()
    return fmpq(gcd(*(int(c.p) for c in values)) or 1, lcm(*(int(c.q) for c in values)))


def product(context: Ring, factors: Iterable[Polynomial]) -> Polynomial:
    result = context.constant(1)
    for factor in factors:
        result = result * factor
    return result


def quadratic_form(basis: Sequence[Polynomial], matrix: Sequence[Sequence[Fraction]]) -> Polynomial:
    """`b^T Q b`."""
    zero = basis[0] * 0
    images = (sum((b * exact(c) for b, c in zip(basis, row, strict=True)), zero) for row in matrix)
    return sum((b * image for b, image in zip(basis, images, strict=True)), zero)
