"""Polynomials up to a degree, modulo the multiples of the equalities that fit in that degree."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

from sosproof import limits
from sosproof.algebra import Atom, Monomial, Poly
from sosproof.errors import InputError
from sosproof.exact.rationals import exact, fraction
from sosproof.pseudo.echelon import Echelon, Key, Vector, combine
from sosproof.pseudo.monomials import times, without
from sosproof.pseudo.rewriting import Rewriting, Term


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
        self._echelons: dict[int, Echelon] = {}
        self._derivations: tuple[list[tuple[int, Monomial]], Echelon] | None = None

    def basis(self, degree: int) -> list[Monomial]:
        """Monomials that span the polynomials up to `degree`, none a combination of the others."""
        solved = self._echelon(degree).solved
        return [m for m in self.rewriting.monomials(degree) if m not in solved]

    def coordinates(self, terms: Iterable[Term], degree: int | None = None) -> Vector:
        """The coefficients, in `basis(degree)`, of a sum of terms."""
        echelon = self._echelon(self.degree if degree is None else degree)
        vector = self._rewritten(terms)
        return echelon.reduce(vector) if echelon.solved else vector

    def reduce(self, poly: Poly) -> Poly:
        """The normal form. Its degree can be higher than that of `poly`, but not than `degree`."""
        return _poly(self.coordinates(poly.terms.items()))

    def multipliers(self, poly: Poly) -> list[Poly]:
        """One `q` for each equality `h`, such that `poly - reduce(poly)` is the sum of `q * h`."""
        relations, echelon = self._traced()
        rest = poly - self.reduce(poly)
        found: list[list[Term]] = [[] for _ in self.equalities]
        for label, c in echelon.reduce(self._rewritten(rest.terms.items())).items():
            if isinstance(label, int):
                source, multiplier = relations[label]
                found[source].append((multiplier, -fraction(c)))
        rest -= Poly.sum(Poly(q) * h for q, h in zip(found, self.equalities, strict=True))
        for monomial, value in rest.terms.items():
            while value and (lead := self.rewriting.divisor(monomial)) is not None:
                image, factor, origin = self.rewriting.rules[lead]
                if origin is None:
                    raise InputError("a saturated quotient does not keep its derivations")
                cofactor = without(monomial, lead)
                found[origin].append((cofactor, value / self.equalities[origin].terms[lead]))
                monomial, value = times(cofactor, image), value * factor
        return [Poly(q) for q in found]

    def _rewritten(self, terms: Iterable[Term]) -> Vector:
        pairs = ((self.rewriting.normal(monomial), c) for monomial, c in terms)
        return combine((m, exact(c if d == 1 else c * d)) for (m, d), c in pairs if d)

    def _relations(self, degree: int) -> Iterator[tuple[int, Monomial, Vector]]:
        """The multiples of the unused equalities. The longest come first, which limits fill."""
        for source in self.rewriting.unused:
            h = self.equalities[source]
            multipliers = self.rewriting.monomials(degree - h.degree)
            limits.require("products", len(multipliers) * len(h.terms), "reducing by an equality")
            for multiplier in reversed(multipliers):
                terms = ((times(monomial, multiplier), c) for monomial, c in h.terms.items())
                yield source, multiplier, self._rewritten(terms)

    def _echelon(self, degree: int) -> Echelon:
        if degree not in self._echelons:
            echelon = Echelon()
            for _, _, relation in self._relations(degree):
                echelon.add(relation)
            self._echelons[degree] = echelon
        return self._echelons[degree]

    def _traced(self) -> tuple[list[tuple[int, Monomial]], Echelon]:
        if self._derivations is None:
            origins: list[tuple[int, Monomial]] = []
            echelon = Echelon()
            for source, multiplier, relation in self._relations(self.degree):
                label: Key = len(origins)
                if echelon.add({**relation, label: exact(1)}):
                    origins.append((source, multiplier))
            self._derivations = origins, echelon
        return self._derivations


def _poly(vector: Vector) -> Poly:
    terms: dict[Monomial, Fraction] = {
        key: fraction(c) for key, c in vector.items() if isinstance(key, tuple)
    }
    return Poly(terms)
