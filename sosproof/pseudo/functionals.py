"""Linear functionals on monomials, and how far one is from satisfying a constraint."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from sosproof import limits, sdp
from sosproof.algebra import Atom, Monomial, Poly
from sosproof.errors import InputError, SolverError
from sosproof.pseudo.assembly import Assembly
from sosproof.pseudo.constraints import Constraint, scalar
from sosproof.pseudo.monomials import times
from sosproof.pseudo.quotient import Quotient
from sosproof.pseudo.reading import label
from sosproof.sdp.problem import Array

if TYPE_CHECKING:
    from sosproof.pseudo.coordinates import Space

SQUARES = scalar(Poly.of(1))  # as a constraint, this is positivity itself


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


class Reduced(Functional):
    """Known on the basis of a quotient. A moment that nothing constrains is 0."""

    def __init__(self, quotient: Quotient, values: Mapping[object, float]) -> None:
        super().__init__({})
        self._quotient, self._values = quotient, values

    def _compute(self, monomial: Monomial) -> float:
        coordinates = self._quotient.coordinates([(monomial, 1)])
        return sum((float(c) * self._values.get(key, 0.0) for key, c in coordinates.items()), 0.0)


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
    functional: Functional, assembly: Assembly, weight: Poly, basis: Sequence[Monomial]
) -> Array:
    """The matrix of functional(weight * a * b), for a and b in the basis."""
    limits.require("evaluations", len(basis) ** 2, f"a moment matrix of side {len(basis)}")
    i, j, which, distinct = assembly.products(basis)
    limits.require("evaluations", len(distinct) * len(weight.terms), "a localising matrix")
    matrix = np.zeros((len(basis), len(basis)))
    matrix[i, j] = np.array([functional(weight, product) for product in distinct])[which]
    return matrix


def violation(
    functional: Functional, quotient: Quotient, constraints: Iterable[Constraint], degree: int
) -> float:
    """The least tau such that, for all p of norm 1 in the quotient's basis and in the degree,

    |L(p g)| <= tau for each g == 0, and L(p^2 g) >= -tau for each g >= 0.
    """
    assembly, worst = Assembly(quotient), 0.0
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
                cells[a, :, b] = cells[b, :, a] = localising(functional, assembly, poly, basis)
            matrix = cells.reshape(constraint.side * len(basis), -1)
            if constraint.freedom:
                matrix = _best_gram(matrix, constraint, quotient, basis)
            worst = max(worst, -float(np.linalg.eigvalsh(matrix)[0]))
    return worst


def _best_gram(
    matrix: Array, constraint: Constraint, quotient: Quotient, basis: Sequence[Monomial]
) -> Array:
    """`matrix` plus the part of its freedom that makes the least eigenvalue greatest."""
    assembly, side = Assembly(quotient), len(matrix)
    rows, i, j, values = assembly.freedom(constraint, basis, "gram")
    shift, diagonal = len(assembly.rows), np.arange(side)
    where = np.r_[rows, np.full(side, shift)], np.r_[i, diagonal], np.r_[j, diagonal]
    assembly.builder.block(side, *where, np.r_[values, np.ones(side)], cost=matrix)
    problem = assembly.builder.build(np.r_[np.zeros(shift), 1.0])
    solution = sdp.solve(problem, tolerance=1e-10)
    if not solution.usable:
        raise SolverError(f"could not search for a Gram matrix: {solution.message}")
    return np.asarray(solution.slacks[0] + solution.y[shift] * np.eye(side))
