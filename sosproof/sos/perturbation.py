"""Certified optimisation by perturbation, in two solves and time linear in the number of blocks.

    maximise b  where  target - b * unit = sum of M_k^*(X_k)  and every X_k - margin * I is PSD

With a margin, the solution X' stays definite when it is rounded, but its b is a little low. With
none, the solution X is optimal, but indefinite by the solver's error. The mixture (1 - t) X + t X'
is rounded for a t just large enough to make up for that error. There is no facial reduction, so
this needs a program with an interior point; `optimum.maximise` does not.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from sosproof import limits, sdp
from sosproof.exact.matrices import Floats
from sosproof.sdp import shape
from sosproof.sdp.rounding.numeric import conic, matrices
from sosproof.sdp.rounding.projection import project
from sosproof.sdp.rounding.system import HomogeneousSystem
from sosproof.sos.localising import Form
from sosproof.sos.program import GramProgram, Rounded

_COARSEST = 20  # bits; a coarser grid would move b


class _Method(NamedTuple):
    margins: tuple[float, ...]  # to try in turn, relative to the largest coefficient
    tolerance: float  # of the solve without a margin
    iterations: int  # a forecast


_INTERIOR_POINT = _Method((1e-5, 1e-8), 1e-11, 20)
_FIRST_ORDER = _Method((1e-3,), 1e-7, 1000)


class ParametricProgram:
    """The greatest b as a conic program in scaled unknowns, of which b is the first."""

    def __init__(self, system: HomogeneousSystem, factor: Fraction) -> None:
        self.system, self.exponents = system, system.balance()
        self.values, _ = system.floats(self.exponents)
        self.factor = factor * Fraction(4) ** int(self.exponents[-2] - self.exponents[-3])
        cone, places, diagonal = conic(system)
        rows, columns, _ = system.matrix
        weight, gain, loss = system.offsets[-4:-1]
        b = -np.bincount(rows, self.values * (columns == weight), minlength=system.height)
        # The spare variable becomes the free b, and the three scalars that stood for it go.
        places = np.where(places > places[weight], places - 3, places)
        places[gain] = 0
        cone = sdp.Cone(1, cone.nonnegative - 4, cone.blocks)
        kept = (columns != weight) & (columns != loss)
        where = rows[kept], places[columns[kept]]
        a = sparse.coo_array((self.values[kept], where), shape=(len(b), cone.dimension))
        cost, self.identity = np.zeros((2, cone.dimension))
        cost[0] = -1
        self.identity[places[diagonal[:-3]]] = 1
        self.places, self.problem = places[:weight], sdp.ConicProgram(cone, a, b, cost)

    @staticmethod
    def of(program: GramProgram, target: Form, unit: Form) -> ParametricProgram | None:
        """None if signs and linear algebra leave no b."""
        start, factor = program.parametric(target, unit)
        start = start.pruned()
        system = start.independent() if len(start.wanted) == 3 else None
        return None if system is None else ParametricProgram(system, factor)


class Perturbation:
    """One run of the method. `solution` is that of the latest usable solve."""

    def __init__(
        self, program: GramProgram, target: Form, unit: Form, most: float = math.inf
    ) -> None:
        """If an interior-point method would take more than `most` work, SCS stands in for it."""
        self._program, self._target, self._unit = program, target, unit
        self._parametric = ParametricProgram.of(program, target, unit)
        self.solution: sdp.ConicSolution | None = None
        self._accepts_scs = most < math.inf
        self.cost = 0  # a forecast of the work for each bound
        if self._parametric is not None:
            problem, self._method = self._parametric.problem, _INTERIOR_POINT
            self._solver = shape.interior_point(problem)
            if self._accepts_scs and (
                shape.work(problem, self._solver, self._method.iterations) > most
                or not shape.fits(problem.cone, len(problem.b), self._solver)
            ):
                self._solver, self._method = "scs", _FIRST_ORDER
            rounding = 600 * len(self._parametric.system.blocks) + 30 * problem.cone.dimension
            self.cost = shape.work(problem, self._solver, self._method.iterations) + rounding

    def bounds(self, deadline: float) -> Iterator[tuple[Fraction, Rounded]]:
        """A first b with a solution for `target - b * unit`, and then one near the optimum."""
        try:
            yield from self._bounds(deadline)
        except shape.FillInError:
            if not self._accepts_scs:
                raise
            self._solver, self._method = "scs", _FIRST_ORDER
            yield from self._bounds(deadline)

    def _bounds(self, deadline: float) -> Iterator[tuple[Fraction, Rounded]]:
        if (parametric := self._parametric) is None:
            return
        cone = parametric.problem.cone
        for margin in self._method.margins:
            inner = self._solved(parametric, margin, margin / 100, deadline)
            if inner is not None and (room := cone.least_eigenvalue(inner)) > 0:
                break
        else:
            return
        if found := self._rounded(parametric, inner):
            yield found
        if (best := self._solved(parametric, 0, self._method.tolerance, deadline)) is None:
            return
        least = (max(-cone.least_eigenvalue(best), 0) + 1e-12) / room
        for t in (1.25 * least, 30 * least):
            if t < 1 and (found := self._rounded(parametric, (1 - t) * best + t * inner)):
                yield found
                return

    def moment_matrices(self) -> Iterator[tuple[int, Floats]]:
        """The number of each block and, up to a factor, its dual matrix. A pruned row is 0."""
        if self._parametric is not None and self.solution is not None:
            system, exponents = self._parametric.system, self._parametric.exponents
            duals = matrices(system, np.r_[self.solution.s[self._parametric.places], 0, 0, 0])
            for block, start, dual in zip(system.blocks[:-3], system.starts, duals, strict=False):
                if len(dual) > 1:
                    own = exponents[start : start + len(dual), None]
                    span = np.ldexp(block.vectors.astype(float), own.min() - own)
                    yield block.origin, span.T @ dual @ span

    def _solved(
        self, parametric: ParametricProgram, margin: float, tolerance: float, deadline: float
    ) -> Floats | None:
        """A solution with this margin, projected onto the equations."""
        problem, shift = parametric.problem, margin * parametric.identity
        solution = sdp.solve(
            sdp.ConicProgram(problem.cone, problem.a, problem.b - problem.a @ shift, problem.c),
            self._solver,
            tolerance=tolerance,
            time_limit=deadline - time.monotonic(),
            iterations=10 * self._method.iterations,
            is_balanced=True,
        )
        if not solution.usable:
            return None
        self.solution, x = solution, solution.x + shift
        limits.spend(2000 + problem.a.nnz)
        # The error in the constant term grows with the number of blocks, and b can take it all.
        unit = problem.a[:, [0]].toarray().ravel()
        x[0] += unit @ (problem.b - problem.a @ x) / (unit @ unit)
        return np.asarray(x + lsqr(problem.a, problem.b - problem.a @ x, iter_lim=100)[0])

    def _rounded(self, parametric: ParametricProgram, x: Floats) -> tuple[Fraction, Rounded] | None:
        # The system has b as the difference of two positive scalars.
        point = np.r_[x[parametric.places], 1, max(x[0], 0) + 2**-10, max(-x[0], 0) + 2**-10]
        system = parametric.system
        exact = project(system, parametric.exponents, parametric.values, point, _COARSEST)
        if exact is None:
            return None
        return self._program.parametric_solution(self._target, self._unit, system, exact)
