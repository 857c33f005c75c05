"""The SDP of a relaxation, in one choice of coordinates."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from sosproof import limits, sdp
from sosproof.algebra import Atom, Poly
from sosproof.pseudo.assembly import Assembly, Entries
from sosproof.pseudo.constraints import Constraint, scalar
from sosproof.pseudo.coordinates import Change, Images, Space, indicators
from sosproof.pseudo.functionals import SQUARES, Reduced
from sosproof.pseudo.quotient import Quotient


class MomentProgram:
    """Equalities go into the quotient; every other constraint is a block or a free variable."""

    def __init__(
        self,
        atoms: Sequence[Atom],
        constraints: Sequence[Constraint],
        degree: int,
        saturate: bool,
        scales: Images,
    ) -> None:
        self.degree = degree
        equalities = [Change(scales)(c.poly) for c in constraints if is_identity(c)]
        images, equalities = indicators(equalities, degree if saturate else degree // 2)
        self.space = Space(atoms, scales | images, Quotient(atoms, equalities, degree, saturate))
        self.constraints = [
            c.mapped(self.space.inner).normalised() for c in constraints if not is_identity(c)
        ]

    def problem(self, objective: Poly) -> sdp.Problem:
        """Minimise the pE of `objective`, which is in the program's own variables."""
        return self.assembly.problem(objective)

    def functional(self, solution: sdp.Solution) -> Reduced:
        """The moments of a solution, rescaled so that 1 has the value 1 exactly."""
        rows, values = self.assembly.vector(Poly.of(1))
        moments = solution.y / (solution.y[rows] @ values)
        known = zip(self.assembly.rows, moments.tolist(), strict=False)
        return Reduced(self.space.quotient, dict(known))

    @cached_property
    def assembly(self) -> Assembly:
        quotient = self.space.quotient
        assembly = Assembly(quotient)
        assembly.builder.free(*assembly.vector(Poly.of(1)), cost=-1.0)
        for number, constraint in enumerate([SQUARES, *self.constraints]):
            if constraint.is_equation:
                assembly.builder.free(*assembly.vector(constraint.poly))
                continue
            basis = [()] if constraint.averaged else quotient.basis(constraint.room(self.degree))
            self._require_room(constraint.side * len(basis))
            pieces = _split(assembly.matrix(constraint, basis, number))
            for side, entries in pieces:
                assembly.builder.block(side, *entries)
            if number == 0:
                self.moment_blocks = len(pieces)
        return assembly

    def _require_room(self, side: int) -> None:
        """Refuse early a matrix that could not even be listed. The solver asks again, exactly."""
        dense = not self.space.quotient.rewriting.has_zeros
        megabytes = side * side * (300 if dense else 16) // 10**6
        limits.require("sdp_megabytes", megabytes, f"a moment matrix of side {side}")


def is_identity(constraint: Constraint) -> bool:
    """Whether this is an equality that holds times every polynomial."""
    return constraint.is_equation and not constraint.averaged


def with_products(constraints: Sequence[Constraint], most: int, degree: int) -> list[Constraint]:
    """Add the products of up to `most` distinct scalar inequalities that fit in the degree."""
    factors = [c.poly for c in constraints if c.side == 1 and not (c.is_equation or c.averaged)]
    found, level = list(constraints), list(enumerate(factors))
    for _ in range(min(most, len(factors)) - 1):
        limits.require("terms", len(level) * len(factors), "the number of products of constraints")
        level = [
            (k, product * factor)
            for last, product in level
            for k, factor in enumerate(factors)
            if k > last and product.degree + factor.degree <= degree
        ]
        found += [scalar(product) for _, product in level]
    return found


def _split(entries: Entries) -> list[tuple[int, Entries]]:
    """The diagonal blocks into which a matrix falls, without its rows of zeros."""
    if not len(entries.rows):
        return []
    used, (i, j) = _renumbered(entries)
    graph = sparse.coo_array((np.ones(len(i)), (i, j)), shape=(used, used))
    count, component = sparse.csgraph.connected_components(graph, directed=False)
    order = np.argsort(component[i], kind="stable")
    pieces = []
    for chosen in np.split(order, np.searchsorted(component[i][order], np.arange(1, count))):
        piece = Entries._make(column[chosen] for column in entries)
        side, (a, b) = _renumbered(piece)
        pieces.append((side, piece._replace(i=a, j=b)))
    return pieces


def _renumbered(entries: Entries) -> tuple[int, sdp.problem.Indices]:
    used, positions = np.unique([entries.i, entries.j], return_inverse=True)
    return len(used), positions.reshape(2, -1)
