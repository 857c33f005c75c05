"""Extraction of atoms (Henrion and Lasserre) from a flat moment matrix: rank M_t = rank M_(t-1).

By Curto and Fialkow's theorem, such moments are those of a distribution on that many points.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from sosproof.algebra import Poly
from sosproof.errors import SolverError
from sosproof.pseudo import reading
from sosproof.pseudo.constraints import Constraint
from sosproof.pseudo.coordinates import Space
from sosproof.pseudo.functionals import Functional, Points, localising, violation
from sosproof.sdp.problem import Array
from sosproof.sos.monomials import as_poly


class PointMass(NamedTuple):
    """An atom of a distribution."""

    weight: float
    point: dict[str, float]


def point_masses(
    functional: Functional,
    space: Space,
    degree: int,
    constraints: Iterable[Constraint],
    tolerance: float,
) -> list[PointMass]:
    """The first flat distribution whose points all meet the constraints, the heaviest first."""
    pointwise = [c.normalised() for c in constraints if not c.averaged]
    free, names = Space.free(space.atoms, 0).quotient, list(map(reading.name, space.atoms))
    for weights, points in _flat_distributions(functional, space, degree, tolerance):
        masses = [Points(space.atoms, point[None], np.ones(1)) for point in points]
        errors = (violation(mass, free, [c], c.degree) for mass in masses for c in pointwise)
        if all(error <= math.sqrt(tolerance) for error in errors):
            rows = sorted(zip(weights.tolist(), points.tolist(), strict=True), reverse=True)
            return [PointMass(w, dict(zip(names, p, strict=True))) for w, p in rows]
    raise SolverError(
        f"the moments of degree {degree} are not those of a few feasible points; raise "
        "the degree, or add a small generic term to the objective to single out one optimum"
    )


def _flat_distributions(
    functional: Functional, space: Space, degree: int, tolerance: float
) -> Iterator[tuple[Array, Array]]:
    """Weights and points that have the moments up to degree 2t, for each t that has such.

    Eigenvalues below `tolerance` times the largest count as 0. The points are in the user's
    variables, and the greatest t comes first.
    """
    centres, radii = np.zeros(len(space.atoms)), np.ones(len(space.atoms))
    if isinstance(functional, Points):
        functional, centres, radii = functional.standardised()
    quotient, one = space.quotient, Poly.of(1)
    variables = [as_poly((atom,)) for atom in space.atoms]
    for level in range(degree // 2, 0, -1):
        basis = quotient.basis(level - 1)
        values, vectors = np.linalg.eigh(localising(functional, quotient, one, basis))
        kept = values > tolerance * values[-1]
        frame = vectors[:, kept] / np.sqrt(values[kept])
        # Multiplication by each variable, in a basis that is orthonormal under the functional.
        # For a flat functional these commute, and their common eigenvectors are the points.
        shifts = np.reshape(
            [frame.T @ localising(functional, quotient, x, basis) @ frame for x in variables],
            (len(variables), kept.sum(), kept.sum()),
        )
        mixture = np.random.default_rng(0).normal(size=len(variables))
        common = np.linalg.eigh(np.tensordot(mixture, shifts, 1))[1]
        points = np.einsum("ap,vab,bp->pv", common, shifts, common)
        weights = (np.array([functional.moment(m) for m in basis]) @ frame @ common) ** 2
        candidate = Points(space.atoms, points, weights)
        wanted, found = (
            localising(f, quotient, one, quotient.basis(level)) for f in (functional, candidate)
        )
        close = np.abs(wanted - found).max() <= 10 * tolerance * np.linalg.norm(wanted, 2)
        if close and _same_spread(functional, variables, weights, points, tolerance):
            images = [
                space.images.get(atom, x) for atom, x in zip(space.atoms, variables, strict=True)
            ]
            masses = [Points(space.atoms, point[None], np.ones(1)) for point in points]
            outer = np.array([[mass(image) for image in images] for mass in masses])
            yield weights / weights.sum(), centres + radii * outer


def _same_spread(
    functional: Functional, variables: list[Poly], weights: Array, points: Array, tolerance: float
) -> bool:
    """Far from 0, the moments of several points are nearly those of one. The variances are not."""
    shares = weights / weights.sum()
    found = shares @ (points - shares @ points) ** 2
    squares = np.array([functional(x * x) for x in variables])
    wanted = squares - np.array([functional(x) for x in variables]) ** 2
    allowed = np.sqrt(tolerance) * np.maximum(wanted, 1) + 1e-14 * squares
    return bool(np.all(np.abs(wanted - found) <= allowed))
