"""Linear functionals on monomials, and how far one is from satisfying a constraint."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from sosproof import limits
from sosproof.algebra import Atom, Monomial, Poly
from sosproof.errors import InputError
from sosproof.exact.rationals import exact
from sosproof.pseudo.constraints import Constraint, scalar
from sosproof.pseudo.coordinates import Space
from sosproof.pseudo.reading import label
from sosproof.sdp.problem import Array
from sosproof.sos import Form, LinearMatrix, gram
from sosproof.sos.localising import Position
from sosproof.sos.monomials import times
from sosproof.sos.quotient import Quotient

SQUARES = scalar(Poly.of(1))  # as a constraint, this is positivity itself


class MissingMoment(InputError):
    """A sparse relaxation was asked for a moment that none of its blocks holds."""


class Functional:
    """Gives each monomial a number, worked out on first use. This one reads a table."""

    def __init__(self, known: Mapping[Monomial, float]) -> None:
        self._known = dict(known)

    def moment(self, monomial: Monomial) -> float:
        if monomial not in self._known:
            self._known[monomial] = self._compute(monomial)
        return self._known[monomial]

    def __call__(self, poly: Poly, factor: Monomial = ()) -> float:
        return sum((float(c) * self.moment(times(m, factor)) for m, c in poly.terms.items()), 0.0)

    def _compute(self, monomial: Monomial) -> float:
        raise InputError(f"the moment of {label(monomial)} is missing")


class OnQuotient(Functional):
    """Known on the basis of a quotient. A moment without a value is 0, unless `is_partial`."""

    def __init__(
        self, quotient: Quotient, values: Mapping[Hashable, float], is_partial: bool = False
    ) -> None:
        super().__init__({})
        self._quotient, self.values, self._is_partial = quotient, values, is_partial

    def _compute(self, monomial: Monomial) -> float:
        coordinates = self._quotient.coordinates([(monomial, 1)])
        if self._is_partial and not coordinates.keys() <= self.values.keys():
            raise MissingMoment(
                f"this sparse relaxation has no moment for {label(monomial)}; "
                "raise step=, or solve it with less sparsity"
            )
        return sum((float(c) * self.values.get(key, 0.0) for key, c in coordinates.items()), 0.0)


class ExactFunctional(Functional):
    """Rational moments on the basis of a `cube`. The methods of its base class round to floats."""

    def __init__(self, quotient: Quotient, moment: Callable[[Monomial], Fraction]) -> None:
        super().__init__({})
        self.quotient = quotient
        self._table = {m: moment(m) for m in quotient.basis(quotient.degree)}

    @staticmethod
    def cube(atoms: Iterable[Atom], equalities: Iterable[Poly], degree: int) -> Quotient:
        """The quotient by one equality x^2 == a*x or x^2 == b for each x that has one."""
        squares = (h for h in equalities if h.degree == 2 and len(h.atoms) == 1 < len(h.terms) < 3)
        return Quotient(atoms, list({h.atoms: h for h in squares}.values()), degree)

    def exactly(self, poly: Poly, factor: Monomial = ()) -> Fraction:
        total = Fraction(0)
        for monomial, c in poly.terms.items():
            normal, d = self.quotient.rewriting.normal(times(monomial, factor))
            total += self._table[normal] * (c if d == 1 else c * d)
        return total

    def localising(self, weight: Poly, basis: Sequence[Monomial]) -> Any:
        """The exact matrix of the values of weight * a * b, for a and b in the basis."""
        return _symmetric(self.exactly, self.quotient, weight, basis, object)

    def _compute(self, monomial: Monomial) -> float:
        return float(self.exactly(SQUARES.poly, monomial))


class Pulled(Functional):
    """A functional on a relaxation's own variables, seen from the user's."""

    def __init__(self, base: Functional, space: Space) -> None:
        super().__init__({})
        self._base, self._space = base, space

    def _compute(self, monomial: Monomial) -> float:
        return self._base(self._space.inner(Poly([(monomial, 1)])))


class Weighted(Functional):
    def __init__(self, base: Functional, weight: Poly) -> None:
        super().__init__({})
        self._base, self._weight, self._mass = base, weight, base(weight)

    def _compute(self, monomial: Monomial) -> float:
        return self._base(self._weight, monomial) / self._mass


class Points(Functional):
    def __init__(self, atoms: Sequence[Atom], points: Array, weights: Array) -> None:
        super().__init__({})
        self._column = {atom: k for k, atom in enumerate(atoms)}
        self._points, self._weights = points, weights

    def standardised(self) -> tuple[Points, Array, Array]:
        """The same masses with each variable's range made [-1, 1], and the centres and radii."""
        support = self._points[self._weights > 0]
        centres, radii = (support.max(axis=0) + support.min(axis=0)) / 2, np.ptp(support, 0) / 2
        points = (support - centres) / np.where(radii > 0, radii, 1)
        return Points(list(self._column), points, self._weights[self._weights > 0]), centres, radii

    def _compute(self, monomial: Monomial) -> float:
        columns = [self._column[atom] for atom in monomial]
        return float(self._weights @ self._points[:, columns].prod(axis=1))


def localising(
    functional: Functional, quotient: Quotient, weight: Poly, basis: Sequence[Monomial]
) -> Array:
    """The matrix of functional(weight * a * b), for a and b in the basis."""
    return np.asarray(_symmetric(functional, quotient, weight, basis, float))


def _symmetric(
    value: Callable[[Poly, Monomial], object],
    quotient: Quotient,
    weight: Poly,
    basis: Sequence[Monomial],
    dtype: type,
) -> Any:
    limits.require("evaluations", len(basis) ** 2, f"a moment matrix of side {len(basis)}")
    products = quotient.products(basis)
    i, j, distinct = products.i, products.j, products.distinct
    limits.require("evaluations", len(distinct) * len(weight.terms), "a localising matrix")
    matrix: Any = np.zeros((len(basis), len(basis)), dtype)
    values: Any = np.array([value(weight, m) for m in distinct], dtype)
    matrix[i, j] = matrix[j, i] = values[products.which]
    return matrix


def localising_forms(
    quotient: Quotient, constraint: Constraint, bases: Sequence[Sequence[Monomial]], label: int
) -> Iterator[LinearMatrix]:
    """A constraint's localising matrix on each basis, as linear forms in unknown moments.

    Each parameter of the constraint's kernel is a new functional, with moments under `label`.
    """
    degree = 2 * max((len(m) for basis in bases for m in basis), default=0)

    def form(cell: tuple[Position, Monomial]) -> Form:
        at, product = cell
        found: dict[Hashable, object] = {}
        if at in constraint.entries:
            found.update(quotient.form(constraint.entries[at], product).items())
        for parameter, c in constraint.kernel.get(at, {}).items():
            for monomial, d in quotient.coordinates([(product, 1)], degree).items():
                found[label, parameter, monomial] = exact(c) * d
        return found

    return (quotient.products(basis).kronecker(constraint.side).matrix(form) for basis in bases)


def violation(
    functional: Functional, quotient: Quotient, constraints: Iterable[Constraint], degree: int
) -> float:
    """The least tau such that, for all p of norm 1 in the quotient's basis and in the degree,

    |L(p g)| <= tau for each g == 0, and L(p^2 g) >= -tau for each g >= 0.
    """
    worst = 0.0
    for constraint in constraints:
        basis = quotient.basis(constraint.room(degree))
        if constraint.averaged and basis:
            basis = [()]
        if constraint.is_equation:
            work = len(basis) * len(constraint.poly.terms)
            limits.require("evaluations", work, "checking an equality")
            worst = max(
                worst, float(np.linalg.norm([functional(constraint.poly, m) for m in basis]))
            )
        elif basis:
            cells = np.zeros((constraint.side, len(basis)) * 2)
            for (a, b), poly in constraint.entries.items():
                cells[a, :, b] = cells[b, :, a] = localising(functional, quotient, poly, basis)
            matrix = cells.reshape(constraint.side * len(basis), -1)
            if constraint.kernel:
                [free] = localising_forms(quotient, replace(constraint, entries={}), [basis], 0)
                matrix = gram.most_definite(matrix, free, tolerance=1e-10)[0]
            worst = max(worst, -float(np.linalg.eigvalsh(matrix)[0]))
    return worst
