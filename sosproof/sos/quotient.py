"""The truncated quotient ring: polynomials modulo the multiples of equalities within a degree."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from sosproof import limits
from sosproof.algebra import Atom, Monomial, Poly
from sosproof.exact.echelon import Echelon, combine
from sosproof.exact.rationals import exact
from sosproof.sos.localising import Products
from sosproof.sos.monomials import times
from sosproof.sos.rewriting import Rewriting, Term

Vector = dict[Monomial, fmpq]


class Quotient:
    """Exact reduction: short equalities rewrite monomials, and linear algebra does the rest.

    A polynomial reduces to 0 exactly when it is a sum of terms `q * h`, with `h` an equality and
    `deg q + deg h <= degree`. With `saturate`, some consequences of a higher degree count too.
    """

    def __init__(
        self, atoms: Iterable[Atom], equalities: Sequence[Poly], degree: int, saturate: bool = False
    ) -> None:
        limits.require("exponent", degree, "the degree")
        self.equalities, self.degree = tuple(equalities), degree
        self.atoms = sorted({*atoms, *(atom for h in equalities for atom in h.atoms)})
        self.rewriting = Rewriting(self.atoms, self.equalities, degree, saturate)
        self._echelons: dict[int, Echelon[Monomial]] = {}
        self._products: dict[tuple[Monomial, ...], Products[Monomial]] = {}

    def basis(self, degree: int) -> list[Monomial]:
        """Monomials that span the polynomials up to `degree`, none a combination of the others."""
        solved = self._echelon(degree).solved
        return [m for m in self.rewriting.monomials(degree) if m not in solved]

    def dimension(self, degree: int) -> int:
        """A low estimate of `len(basis(degree))` that needs no elimination (Fröberg's bound).

        An equality of degree e removes at most as many dimensions as there are in degree - e.
        """
        counts = self.rewriting.counts(degree)
        for h in self.rewriting.unused:
            counts = [max(n - m, 0) for n, m in zip(counts, [0] * h.degree + counts, strict=False)]
        return counts[-1]

    def coordinates(self, terms: Iterable[Term], degree: int | None = None) -> Vector:
        """The coefficients, in `basis(degree)`, of a sum of terms."""
        echelon = self._echelon(self.degree if degree is None else degree)
        vector = self._rewritten(terms)
        return echelon.reduce(vector) if echelon.solved else vector

    def form(self, poly: Poly, factor: Monomial = ()) -> Vector:
        """The coordinates of `poly * factor`."""
        return self.coordinates((times(monomial, factor), c) for monomial, c in poly.terms.items())

    def products(self, basis: Sequence[Monomial]) -> Products[Monomial]:
        """The products of a basis, without those that plainly vanish."""
        key = tuple(basis)
        if key not in self._products:
            self._products[key] = Products.of(key, times, self.pattern(key))
        return self._products[key]

    def pattern(self, basis: Sequence[Monomial]) -> NDArray[np.bool_] | None:
        """False where one atom of a monomial annihilates the other; None if no monomial is 0."""
        if not (self.rewriting.has_zeros and basis):
            return None
        spared = {
            atom: np.array([bool(self.rewriting.normal(times(m, (atom,)))[1]) for m in basis])
            for atom in self.atoms
        }
        pattern = np.ones((len(basis), len(basis)), dtype=bool)
        for row, monomial in zip(pattern, basis, strict=True):
            for atom in monomial:
                row &= spared[atom]
        return pattern & pattern.T

    def _rewritten(self, terms: Iterable[Term]) -> Vector:
        pairs = ((self.rewriting.normal(monomial), c) for monomial, c in terms)
        return combine((m, exact(c if d == 1 else c * d)) for (m, d), c in pairs if d)

    def _echelon(self, degree: int) -> Echelon[Monomial]:
        """The multiples of the unused equalities. The longest come first, which limits fill."""
        if degree not in self._echelons:
            echelon = _Relations()
            for h in self.rewriting.unused:
                multipliers = self.rewriting.monomials(degree - h.degree)
                size = len(multipliers) * len(h.terms)
                limits.require("products", size, "reducing by an equality")
                for q in reversed(multipliers):
                    echelon.add(self._rewritten((times(m, q), c) for m, c in h.terms.items()))
            self._echelons[degree] = echelon
        return self._echelons[degree]


class _Relations(Echelon[Monomial]):
    def _pivot(self, row: Mapping[Monomial, fmpq]) -> Monomial:
        # Products of long monomials vanish most often, so keeping those keeps matrices sparse.
        # A small pivot would make them ill-conditioned.
        floor = max(map(abs, row.values())) / 16
        large = (key for key, c in row.items() if abs(c) >= floor)
        return min(large, key=lambda key: (len(key), len(self._users[key]), key))
