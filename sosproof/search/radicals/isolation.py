"""Isolated bounds: a rational function under each term of a sum, all from one Gram program.

For the sum of terms c*y with y^k == N/D, find q > 0 and a polynomial p for each term, such that

    q*y >= p where c >= 0,        q*y <= p where c <= 0,        sum of c*p == 0.

By the AM-GM inequality, the first two hold just when these forms are nonnegative for all Y, Z >= 0:

    (k-1)*q*D*Y^k - k*p*D*Y^(k-1)*Z + q*N*Z^k,        p*D*Y^k - k*q*N*Y*Z^(k-1) + (k-1)*p*N*Z^k.

They are linear in p and q, so Schmüdgen certificates for them make one semidefinite program. With
q = 1 and each p in its term's own variables, this is the tangent-line method. With other q it
covers the bounds that the Cauchy-Schwarz and Hölder inequalities give with polynomial weights.
Terms that a rotation of the variables permutes share one certificate.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from fractions import Fraction
from itertools import combinations_with_replacement, islice
from math import ceil, prod
from operator import add
from typing import NamedTuple

import numpy as np

from sosproof import limits
from sosproof.exact import polynomials as P
from sosproof.exact import rationals
from sosproof.exact.polynomials import Exponents, Polynomial
from sosproof.sdp.rounding.numeric import expected_work
from sosproof.search.radicals.terms import Images, Term, TermSum
from sosproof.search.scalar.ansatz import Summand
from sosproof.search.scalar.claim import Premise
from sosproof.search.scalar.decomposition import GramTerm, diagonal_terms
from sosproof.search.scalar.presolve import is_evident
from sosproof.search.scheduler import Steps
from sosproof.sos import GramProgram, Products, Rounded
from sosproof.sos.bases import exponents_between, preordering, standard_monomials
from sosproof.sos.localising import LinearMatrix

_ALL_PRODUCTS = 4  # inequalities, past which only pairs of them are multiplied
_MOST_STRICT = 300
_SUM = -1  # marks the rows of `sum of c*p == 0`, as a term's position marks its own


class Shape(NamedTuple):
    """`degree` is that of q or, if each p has its term's own variables, what p gets beyond need."""

    degree: int
    is_local: bool


class Bound(NamedTuple):
    """A term's p, and the certificate of its form. The last two factors of a weight are Y and Z."""

    term: Term
    p: Polynomial
    certificate: list[GramTerm]


def form(term: Term, p: Polynomial, q: Polynomial) -> Polynomial:
    *_, y, z = p.context().gens()
    k, top, bottom = term.order, term.numerator, term.denominator
    if k == 1:
        return q * top - p * bottom
    if term.sign > 0:
        return ((k - 1) * q * y - k * p * z) * bottom * y ** (k - 1) + q * top * z**k
    return p * bottom * y**k + ((k - 1) * p * z - k * q * y) * top * z ** (k - 1)


class _Orbit:
    """The unknowns for one term, which stands for its images under `rotations`."""

    def __init__(self, whole: TermSum, place: int, size: int, shape: Shape) -> None:
        self.place, self.term, self.rotations = place, whole.terms[place], whole.rotations[:size]
        self._whole, term = whole, self.term
        is_own = shape.is_local and term.value.atoms and size > 1 - (len(whole.rotations) == 1)
        own = {k for poly in term.polys for k in P.variables(poly)}
        self._variables = tuple(sorted(own)) if is_own else tuple(range(whole.size))
        self.equalities = [f for f in whole.plain.equalities if f.variables <= {*self._variables}]
        extra, low = (shape.degree, 0) if shape.is_local else (0, shape.degree)
        # The degree that Y stands for, and that of the whole form.
        self._weight = ceil(whole.degree) - P.degree(term.coefficient) + extra
        self._top = low + P.degree(term.denominator) + self._weight * (term.order + (term.sign < 0))
        fixing = whole.rotations[::size]
        self.parts = _orbit_sums(whole, self._monomials(low + self._weight), fixing)
        self.blocks = list(self._blocks())
        if whole.plain.strict and not place:
            self.blocks += self._strict_blocks()

    def _monomials(self, degree: int) -> list[Exponents]:
        whole = self._whole
        if degree < 0:
            return []
        low = degree if whole.is_homogeneous else 0
        table = exponents_between(whole.plain.size, self._variables, low, degree)
        leads = [np.array(P.monomials(fact.poly)[0]) for fact in self.equalities]
        [kept] = standard_monomials(leads)(table)
        return list(map(tuple, table[kept].tolist()))

    def _blocks(self) -> Iterator[Summand]:
        facts, k = self._whole.plain.inequalities, self.term.order
        usable = {j: f.degree for j, f in enumerate(facts) if f.variables <= {*self._variables}}
        # On a simplex, a weight of the wrong parity is a sum of those of the right one.
        is_exact = self._whole.is_homogeneous or (
            len(usable) == len(self._whole.plain.signs) == self._whole.size
            and any(map(_is_simplex, self.equalities))
        )
        ends = [((len(facts),), 1), ((len(facts) + 1,), 0)] if k > 1 and k % 2 else [((), 0)]
        most = len(usable) if len(usable) <= _ALL_PRODUCTS else 2
        for factors in preordering(usable, most, self._top + k * abs(self._weight)):
            for end, odd in ends:
                room = self._top - sum(usable[j] for j in factors) - odd * self._weight
                basis = tuple(
                    (*m[:-2], i, k // 2 - i)
                    for i in range(k // 2 + 1)
                    for m in self._monomials(room // 2 - i * self._weight)
                )
                if basis and not (is_exact and room % 2):
                    yield Summand((*factors, *end), basis, "sum")

    def _strict_blocks(self) -> Iterator[Summand]:
        """Products of strict inequalities. One of them in the slack makes the whole sum strict."""
        plain = self._whole.plain
        strict = [j for j, fact in enumerate(plain.inequalities) if fact.kind == ">"]
        counts = range(self._top + 1)
        products = (w for n in counts for w in combinations_with_replacement(strict, n))
        for weight in islice(products, _MOST_STRICT):
            degree = sum(plain.inequalities[j].degree for j in weight)
            if degree == self._top or (degree < self._top and not self._whole.is_homogeneous):
                yield Summand(weight, ((0,) * plain.size,), "strict")

    def weight(self, block: Summand) -> Polynomial:
        ring = self._whole.plain.ring
        polys = [*(fact.poly for fact in self._whole.plain.inequalities), *ring.gens()[-2:]]
        return P.product(ring, (polys[j] for j in block.weight))

    def kernel(self, block: Summand) -> list[list[Fraction]]:
        """Where the goal is an equality so is each bound, and each square of it vanishes."""
        weight, vectors = self.weight(block), []
        for point, values in self._whole.zeros:
            at = (*point[:-2], values[self.place], rationals.exact(1))
            if weight(*at) and self.term.coefficient(*at):
                monomials = (prod(map(pow, at, m), start=at[-1]) for m in block.basis)
                vectors.append(list(map(rationals.fraction, monomials)))
        return [vector for vector in vectors if any(vector)]


def _is_simplex(fact: Premise) -> bool:
    size = fact.poly.context().nvars() - 2
    is_full = fact.degree == 1 and len(fact.variables) == size
    return is_full and P.constant_term(fact.poly) < 0 < sorted(fact.poly.coeffs())[1]


def _orbit_sums(
    whole: TermSum, monomials: Iterable[Exponents], group: list[Images]
) -> list[Polynomial]:
    orbits = (frozenset(tuple(m[k] for k in images) for images in group) for m in monomials)
    return [whole.plain.ring.from_dict(dict.fromkeys(orbit, 1)) for orbit in dict.fromkeys(orbits)]


def _column(place: int, poly: Polynomial, equalities: list[Premise]) -> dict[Hashable, Fraction]:
    for fact in equalities:
        poly %= fact.poly
    limits.spend(5 + 4 * len(poly))
    return {(place, m): c for m, c in P.terms(poly).items()}


class Isolation:
    """The program for one shape."""

    def __init__(self, whole: TermSum, shape: Shape) -> None:
        self._whole, plain = whole, whole.plain
        self._images = [whole.term_images(images) or [] for images in whole.rotations[1:]]
        self._images.insert(0, list(range(len(whole.terms))))
        orbits = ({images[j] for images in self._images} for j in range(len(whole.terms)))
        self._orbits = [
            _Orbit(whole, j, len(orbit), shape) for j, orbit in enumerate(orbits) if j == min(orbit)
        ]
        degree = 0 if shape.is_local else shape.degree
        table = exponents_between(
            plain.size, tuple(range(whole.size)), degree if whole.is_homogeneous else 0, degree
        )
        parts = _orbit_sums(whole, table.tolist(), whole.rotations)
        self._parts = [part for part in parts if is_evident(plain, part)]
        sides = [len(block.basis) for orbit in self._orbits for block in orbit.blocks]
        limits.spend(500 + 20 * sum(sides) + degree * len(table))
        rows = sum(sides) * (1 + whole.size) // 2
        self.cost = 5_000 + 15 * sum(side**2 for side in sides) + expected_work(sides, rows)

    def search(self, deadline: float) -> Steps[tuple[Polynomial, list[Bound]] | None]:
        """The denominator q, and a bound for each term."""
        blocks = enumerate((b for orbit in self._orbits for b in orbit.blocks), len(self._parts))
        strict = [k for k, block in blocks if block.role == "strict"]
        wanted = strict if self._whole.plain.strict else range(len(self._parts))
        if not self._parts or not wanted:
            return None
        yield self.cost
        rounded = yield from self._program().search({}, deadline, wanted)
        found = None if rounded is None else self._read(rounded)
        return None if found is None or found[0].is_zero() else found

    def _program(self) -> GramProgram:
        program, whole = GramProgram(), self._whole
        ring = whole.plain.ring
        zero = ring.constant(0)
        for q in self._parts:
            column: dict[Hashable, Fraction] = {}
            for orbit in self._orbits:
                column |= _column(orbit.place, -form(orbit.term, zero, q), orbit.equalities)
            program.block(LinearMatrix.of(1, {(0, 0): column}))
        for orbit in self._orbits:
            place, equalities = orbit.place, orbit.equalities
            for block in orbit.blocks:
                weight = orbit.weight(block)
                products = Products.of(block.basis, lambda a, b: tuple(map(add, a, b)))
                forms = {
                    m: _column(place, weight * ring.term(1, m), equalities)
                    for m in products.distinct
                }
                program.block(products.matrix(forms.__getitem__), orbit.kernel(block))
            for p in orbit.parts:
                copies = (whole.moved(orbit.term.coefficient * p, g) for g in orbit.rotations)
                program.free(
                    _column(place, -form(orbit.term, p, zero), equalities)
                    | _column(_SUM, sum(copies, zero), whole.plain.equalities)
                )
        return program

    def _read(self, rounded: Rounded) -> tuple[Polynomial, list[Bound]]:
        whole, grams, free = self._whole, iter(rounded.grams), iter(rounded.free)
        zero, facts = whole.plain.ring.constant(0), whole.plain.inequalities
        weights = [next(grams).dense()[0][0] for _ in self._parts]
        q = sum(
            (part * rationals.exact(c) for part, c in zip(self._parts, weights, strict=True)), zero
        )
        places, bounds = {fact.text: j for j, fact in enumerate(facts)}, []
        for orbit in self._orbits:
            terms = diagonal_terms(whole.plain, [(block, next(grams)) for block in orbit.blocks])
            p = sum((part * rationals.exact(next(free)) for part in orbit.parts), zero)
            for g, images in zip(orbit.rotations, self._images, strict=False):
                moved = [places[str(whole.moved(fact.poly, g))] for fact in facts]
                moved += [len(facts), len(facts) + 1]
                certificate = [
                    GramTerm(
                        tuple(sorted(moved[j] for j in weight)),
                        [whole.moved(b, g) for b in basis],
                        matrix,
                    )
                    for weight, basis, matrix in terms
                ]
                term = whole.terms[images[orbit.place]]
                bounds.append(Bound(term, whole.moved(p, g), certificate))
        return q, bounds
