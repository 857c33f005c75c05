"""The moment relaxation (Lasserre) of a system, as a Gram program in one choice of coordinates.

    minimise y(objective)  where  y(1) = 1  and  M(y) and M(g y) are PSD, for each g >= 0

The moments y are those of the monomials of the quotient by the equalities.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import cache, partial
from itertools import islice
from math import prod
from typing import NamedTuple

from sosproof import limits, sdp
from sosproof.algebra import Atom, Monomial, Poly
from sosproof.pseudo import size
from sosproof.pseudo.constraints import Constraint, scalar
from sosproof.pseudo.coordinates import Change, Images, Space, exponents, indicators
from sosproof.pseudo.functionals import SQUARES, OnQuotient, localising_forms
from sosproof.pseudo.sparsity import Bases, Sparsity
from sosproof.sos import Form, GramProgram, LinearMatrix
from sosproof.sos.bases import Reducer, SignSymmetry, parities, preordering, reduced
from sosproof.sos.quotient import Quotient


class Assembled(NamedTuple):
    """A Gram program whose first `moment_blocks` blocks make up the moment matrix."""

    gram: GramProgram
    quotient: Quotient
    moment_blocks: int
    matrices: list[LinearMatrix]  # the blocks of `gram`
    equations: list[Form]  # its free variables after the first, which is for y(1) = 1
    is_sparse: bool = False

    def conic(self, objective: Poly) -> sdp.ConicProgram:
        """Minimise the pE of `objective`, which is in the program's own variables."""
        return self.gram.conic(self.quotient.form(objective), costs=[-1.0])

    def functional(self, solution: sdp.ConicSolution) -> OnQuotient:
        """The moments of a solution, rescaled so that 1 has the value 1 exactly."""
        y: dict[Hashable, float] = dict(zip(self.gram.rows, solution.y.tolist(), strict=False))
        mass = OnQuotient(self.quotient, y).moment(())
        moments = {key: value / mass for key, value in y.items()}
        return OnQuotient(self.quotient, moments, is_partial=self.is_sparse)


class MomentProgram:
    """Equalities go into the quotient; every other constraint is a block or a free variable."""

    def __init__(
        self,
        atoms: Sequence[Atom],
        constraints: Sequence[Constraint],
        degree: int,
        saturate: bool,
        scales: Images,
        sparsity: Sparsity | None = None,
    ) -> None:
        self.degree, self.scales, self.sparsity = degree, scales, sparsity
        equalities = [Change(scales)(c.poly) for c in constraints if is_identity(c)]
        images, equalities = indicators(equalities, degree if saturate else degree // 2)
        self.space = Space(atoms, scales | images, Quotient(atoms, equalities, degree, saturate))
        inner = (c.mapped(self.space.inner).normalised() for c in constraints if not is_identity(c))
        self._constraints = [SQUARES, *inner]
        self._columns = {atom: k for k, atom in enumerate(self.space.quotient.atoms)}
        self._assembled: dict[Hashable, Assembled] = {}

    def exported(self, objective: Poly) -> Assembled:
        """Unless it is sparse, this has every moment, so that a caller may add any objective."""
        return self.reduced_for(objective, None) if self.sparsity else self.whole()

    def whole(self) -> Assembled:
        """The program with every moment."""
        return self._assemble(None, partial(self._dense_bases, []), solver=None)

    def reduced_for(self, objective: Poly, solver: str | None) -> Assembled:
        """A smaller program. Unless it is sparse, it has the same optimum for this objective."""
        if self.sparsity:
            bases = partial(self.sparsity.bases, self.space.quotient, self._constraints, objective)
            return self._assemble(frozenset(objective.terms), bases, solver=None)
        polys = [(objective, False), *((h, True) for h in self.space.quotient.equalities)]
        polys += [(poly, False) for c in self._constraints for poly in c.entries.values()]
        odd = (bits for poly, is_equation in polys for bits in self._parities(poly, is_equation))
        signs = SignSymmetry(len(self._columns), odd)
        return self._assemble(signs.classes, partial(self._dense_bases, [signs]), solver)

    def _parities(self, poly: Poly, is_equation: bool) -> list[int]:
        odd = ({self._columns[a] for a in m if m.count(a) % 2} for m in poly.terms)
        return parities(odd, is_equation)

    def _assemble(self, key: Hashable, split: Callable[[], Bases], solver: str | None) -> Assembled:
        if key not in self._assembled:
            quotient, program, moment_blocks = self.space.quotient, GramProgram(), 0
            bases = split()
            if solver is not None:
                size.require_solver(quotient, self._constraints, bases, solver)
            equations: list[Form] = [
                quotient.form(c.poly) for c in self._constraints if c.is_equation
            ]
            for form in (quotient.form(Poly.of(1)), *equations):
                program.free(form)
            matrices = []
            for number, constraint in enumerate(self._constraints):
                for matrix in localising_forms(quotient, constraint, bases[number], number):
                    for block in matrix.components():
                        program.block(block)
                        matrices.append(block)
                        moment_blocks += number == 0
            self._assembled[key] = Assembled(
                program, quotient, moment_blocks, matrices, equations, bool(self.sparsity)
            )
        return self._assembled[key]

    def _dense_bases(self, reducers: Sequence[Reducer]) -> Bases:
        size.require_entries(self.space.quotient, self._constraints, self.degree)
        blocks = cache(lambda degree: self._bases(degree, reducers))
        return [
            [] if c.is_equation else [[()]] if c.averaged else blocks(c.room(self.degree))
            for c in self._constraints
        ]

    def _bases(self, degree: int, reducers: Sequence[Reducer]) -> list[list[Monomial]]:
        """The basis of each block of a localising matrix."""
        basis = self.space.quotient.basis(degree)
        blocks = reduced(exponents(basis, self._columns), *reducers)
        return [[basis[k] for k in rows] for rows in blocks]


def is_identity(constraint: Constraint) -> bool:
    """Whether this is an equality that holds times every polynomial."""
    return constraint.is_equation and not constraint.averaged


def with_products(constraints: Sequence[Constraint], most: int, degree: int) -> list[Constraint]:
    """Add the products of up to `most` distinct scalar inequalities that fit in the degree."""
    factors = [c.poly for c in constraints if c.side == 1 and not (c.is_equation or c.averaged)]
    found = preordering({k: factor.degree for k, factor in enumerate(factors)}, most, degree)
    chosen = list(islice((w for w in found if len(w) > 1), limits.current().terms + 1))
    limits.require("terms", len(chosen), "the number of products of constraints")
    return [
        *constraints,
        *(scalar(prod((factors[k] for k in w), start=Poly.of(1))) for w in chosen),
    ]
