"""The goal as a sum of terms `c*y`, each with `y^k == N/D` for polynomials c, N and D."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import product
from math import gcd, lcm
from typing import NamedTuple

import numpy as np
from flint import fmpq

from sosproof import limits
from sosproof.algebra import Atom, Monomial, Poly, radicals
from sosproof.exact import polynomials as P
from sosproof.exact import rationals
from sosproof.exact.matrices import Floats
from sosproof.exact.polynomials import Polynomial
from sosproof.search.radicals.claim import RadicalClaim
from sosproof.search.radicals.clearing import reduced_fact
from sosproof.search.radicals.powers import grouped
from sosproof.search.scalar.claim import Chart, Premise, ScalarClaim
from sosproof.search.scalar.presolve import tidied
from sosproof.search.scalar.relevance import binding
from sosproof.search.scalar.symmetry import permutations
from sosproof.sos.bases import powers

_VALUES = tuple(map(fmpq, ("1", "0", "2", "3", "1/2", "1/3", "3/2", "1/4", "4", "2/3", "-1", "-2")))
_GRID = 5_000  # points
_MOST_ZEROS = 40
_LARGEST_GROUP = 120

Images = tuple[int, ...]  # a permutation, by the image of each variable
Point = tuple[fmpq, ...]


class Power(NamedTuple):
    """Something whose power of this order is `numerator / denominator`."""

    order: int
    numerator: Polynomial
    denominator: Polynomial

    def times(self, other: Power, exponent: int = 1) -> Power:
        """The product with a power of `other`."""
        order = lcm(self.order, other.order // gcd(other.order, exponent))
        own, theirs = order // self.order, order * exponent // other.order
        top = self.numerator**own * other.numerator**theirs
        return lowest_terms(order, top, self.denominator**own * other.denominator**theirs)


def lowest_terms(order: int, top: Polynomial, bottom: Polynomial) -> Power:
    common = top.gcd(bottom)
    common *= P.content(bottom / common) * (1 if bottom.leading_coefficient() > 0 else -1)
    return Power(order, top / common, bottom / common)


@dataclass(frozen=True, eq=False)
class Term:
    """`coefficient * value`, with `value^order == numerator / denominator` and `denominator > 0`.

    Unless the order is 1, the value is at least 0 and the coefficient has the sign `sign`.
    """

    coefficient: Polynomial
    value: Poly
    order: int
    numerator: Polynomial
    denominator: Polynomial
    sign: int

    @property
    def polys(self) -> tuple[Polynomial, Polynomial, Polynomial]:
        return self.coefficient, self.numerator, self.denominator

    @property
    def degree(self) -> Fraction:
        return P.degree(self.coefficient) + Fraction(
            P.degree(self.numerator) - P.degree(self.denominator), self.order
        )

    def at(self, point: Point) -> fmpq | None:
        """The value, if it is rational."""
        ratio = rationals.fraction(self.numerator(*point) / self.denominator(*point))
        value = ratio if self.order == 1 else radicals.root(Poly.of(ratio), self.order).constant
        return None if value is None else rationals.exact(value)


@dataclass(frozen=True, eq=False)
class TermSum:
    """The sum of the terms is the goal. `plain` has the facts that are free of radicals.

    Its ring has two spare variables at the end, for the certificates of `isolation`.
    """

    plain: ScalarClaim
    terms: tuple[Term, ...]
    source: ScalarClaim  # with the equalities on which the terms' numerators and denominators rest

    @staticmethod
    def of(claim: RadicalClaim) -> TermSum | None:
        """None if radicals are nested, or if the sign of a root's coefficient is not seen."""
        defined = claim.defined
        facts = [reduced_fact(claim, fact) for fact in claim.given] + list(claim.known)
        facts = [fact for fact in facts if fact.poly.atoms.isdisjoint(defined)]
        polys = [claim.goal.poly, *(d.equation.poly for d in claim.definitions)]
        atoms = sorted(
            {a for p in (*polys, *(f.poly for f in facts)) for a in p.atoms} - {*defined}
        )
        reader = _Reader(claim, atoms)
        groups = {(): Poly(), **grouped(claim, claim.goal.poly)}
        terms = [reader.term(monomial, c) for monomial, c in groups.items() if atoms]
        if not atoms or None in terms:
            return None
        ring, premises = reader.ring, [Premise.known(reader.plain(f.poly), f) for f in facts]
        chart = Chart(tuple(atoms), (*P.ring(len(atoms)).gens(), *[P.ring(len(atoms)).gen(0)] * 2))
        plain = ScalarClaim(chart, tuple(premises), ring.constant(0), ring.constant(0))
        plain = replace(binding(tidied(plain)), strict=claim.goal.kind == ">")
        return TermSum(plain, tuple(filter(None, terms)), plain)

    @property
    def size(self) -> int:
        return self.plain.size - 2

    @cached_property
    def degree(self) -> Fraction:
        return max(term.degree for term in self.terms if not term.numerator.is_zero())

    @cached_property
    def is_homogeneous(self) -> bool:
        terms = [term for term in self.terms if not term.numerator.is_zero()]
        return self.plain.is_homogeneous and all(
            term.degree == self.degree and all(map(P.is_homogeneous, term.polys)) for term in terms
        )

    def moved(self, poly: Polynomial, images: Images) -> Polynomial:
        return poly.compose(*map(self.plain.ring.gen, images))

    def term_images(self, images: Images) -> list[int] | None:
        """Where a permutation of the variables sends each term, if it keeps their sum."""
        places = {(t.order, *map(str, t.polys)): k for k, t in enumerate(self.terms)}
        keys = [(t.order, *(str(self.moved(p, images)) for p in t.polys)) for t in self.terms]
        is_kept = len(places) == len(self.terms) and set(keys) == places.keys()
        return [places[key] for key in keys] if is_kept else None

    @cached_property
    def rotations(self) -> list[Images]:
        """The powers of a permutation of the greatest order that keeps the facts and the terms."""
        *_, y, z = self.plain.ring.gens()
        marks = (t.coefficient * (t.numerator * y + t.denominator * z**2) for t in self.terms)
        group = permutations(replace(self.plain, goal=sum(marks, y * 0)))
        identity = tuple(range(self.plain.size))
        elements = [identity, *(g.sources for g in group.generators)]
        if group.order <= _LARGEST_GROUP:
            elements = group.orbit(identity, lambda g, images: g.monomial(images))

        def cycle(images: Images) -> list[Images]:
            found = [identity]
            while (following := tuple(images[k] for k in found[-1])) != identity:
                found.append(following)
            return found

        cycles = sorted(map(cycle, elements), key=len, reverse=True)
        return next(c for c in cycles if len(c) == 1 or self.term_images(c[1]))

    @cached_property
    def _sample(self) -> tuple[list[Point], Floats]:
        """Feasible points with small coordinates, and the sum there against its terms' sizes."""
        count = min(len(_VALUES), int(_GRID ** (1 / self.size)))
        choices = np.array(list(product(range(count), repeat=self.size)))
        limits.spend(len(choices) * len(self.terms))
        choices = np.pad(choices, ((0, 0), (0, 2)))
        points = np.array(list(map(float, _VALUES)))[choices]
        with np.errstate(all="ignore"):
            for fact in self.plain.facts:
                values = _values(fact.poly, points)
                kept = (abs(values) if fact.kind == "==" else -values) < 1e-9
                choices, points = choices[kept], points[kept]
            parts = np.array(list(self._parts(points)))
            totals = parts.sum(axis=0) / (abs(parts).sum(axis=0) + 1e-9)
            low = np.flatnonzero(totals < 1e-11)
            # One point stands for its ray. Points off the boundary say the most, so they go first.
            rays = points[low] / abs(points[low]).sum(axis=1, keepdims=True)
        if self.is_homogeneous:
            low = low[np.unique(np.nan_to_num(rays).round(9), axis=0, return_index=True)[1]]
        low = low[np.argsort((points[low] == 0).sum(axis=1), kind="stable")]
        return [tuple(_VALUES[k] for k in choices[j]) for j in low], totals[low]

    def _parts(self, points: Floats) -> Iterator[Floats]:
        for term in self.terms:
            c, top, bottom = (_values(poly, points) for poly in term.polys)
            yield c * (top / np.where(bottom > 1e-9, bottom, np.nan)) ** (1 / term.order)

    @property
    def seems_false(self) -> bool:
        """With the strict inequalities taken as weak ones, as a certificate takes them."""
        return bool((self._sample[1] < -1e-6).any())

    @property
    def tightness(self) -> int:
        """2 if one of the `zeros` has no coordinate 0, or else 1 if there is any."""
        return max((1 + all(point) for point, values in self.zeros if any(values)), default=0)

    @cached_property
    def zeros(self) -> list[tuple[Point, list[fmpq]]]:
        """Points of equality at which each term's value is rational, with those values."""
        found = []
        for point in self._sample[0][:_MOST_ZEROS]:
            values = [value for term in self.terms if (value := term.at(point)) is not None]
            total = sum(t.coefficient(*point) * v for t, v in zip(self.terms, values, strict=False))
            if len(values) == len(self.terms) and not total:
                found.append((point, values))
        return found


def _values(poly: Polynomial, points: Floats) -> Floats:
    exponents = np.array(P.monomials(poly), dtype=np.intp).reshape(-1, points.shape[1])
    return np.asarray(list(map(float, poly.coeffs())) @ powers(exponents, points))


class _Reader:
    def __init__(self, claim: RadicalClaim, atoms: Sequence[Atom]) -> None:
        self._claim, self._atoms = claim, atoms
        self.ring = P.ring(len(atoms) + 2)

    def plain(self, poly: Poly) -> Polynomial:
        return P.from_poly(poly, self._atoms).compose(*self.ring.gens()[:-2], ctx=self.ring)

    def term(self, monomial: Monomial, c: Poly) -> Term | None:
        signs, value = self._claim.signs, Poly({monomial: 1})
        if (power := self._power(value)) is None:
            return None
        order, top, bottom = power
        if not signs.positive(P.to_poly(bottom, self._atoms)):
            top, bottom = -top, -bottom
            if not signs.positive(P.to_poly(bottom, self._atoms)):
                return None
        if order == 1:
            return Term(self.ring.constant(1), c * value, 1, self.plain(c) * top, bottom, 1)
        if not signs.nonnegative(value) or not signs.sign(c):
            return None
        return Term(self.plain(c), value, order, top, bottom, signs.sign(c))

    def _power(self, poly: Poly) -> Power | None:
        one, parts = self.ring.constant(1), []
        for monomial, c in grouped(self._claim, poly).items():
            power = Power(1, self.plain(c), one)
            for atom in dict.fromkeys(monomial):
                if (factor := self._of_atom(atom)) is None:
                    return None
                power = power.times(factor, monomial.count(atom))
            parts.append(power)
        if len(parts) == 1:
            return parts[0]
        top, bottom = one * 0, one
        for part in parts:
            top, bottom = (
                top * part.denominator + bottom * part.numerator,
                bottom * part.denominator,
            )
        return lowest_terms(1, top, bottom) if all(part.order == 1 for part in parts) else None

    def _of_atom(self, atom: Atom) -> Power | None:
        definition = self._claim.defined[atom]
        top, bottom = self._power(definition.numerator), self._power(definition.denominator)
        if top is None or bottom is None or bottom.numerator.is_zero():
            return None
        ratio = top.times(Power(bottom.order, bottom.denominator, bottom.numerator))
        return ratio._replace(order=ratio.order * definition.order)
