"""From a polynomial system to a pseudo-expectation that satisfies it."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, Literal, NamedTuple

import numpy as np

from sosproof import sdp
from sosproof.algebra import Poly
from sosproof.errors import InputError, SolverError
from sosproof.pseudo import reading
from sosproof.pseudo.certification import Origin
from sosproof.pseudo.constraints import Constraint, read
from sosproof.pseudo.coordinates import Images, booleans_and_gated, rescaling
from sosproof.pseudo.display import SolverReport
from sosproof.pseudo.expectation import PseudoExpectation, require_degree
from sosproof.pseudo.functionals import OnQuotient
from sosproof.pseudo.program import Assembled, MomentProgram, is_identity, with_products
from sosproof.pseudo.sparsity import Sparsity
from sosproof.sos.monomials import as_poly

_DOUBT = 1e-5  # of the objective, past which a second solve starts from the first one's answer
_DRIFT = 3e-3


class Unbounded(SolverError):
    """The solver found that the objective has no bound over the pseudo-expectations."""


class Infeasible(SolverError):
    """The solver found no pseudo-expectation. `sosproof.prove(**error.claim)` makes that a fact."""

    def __init__(self, message: str, constraints: Sequence[Constraint] = (), degree: int = 0):
        super().__init__(message)
        self._constraints, self._degree = constraints, degree

    @property
    def claim(self) -> dict[str, Any]:
        """The arguments of `sosproof.prove` that ask for an exact refutation within the degree.

        A matrix constraint appears only through its scalarisations, which may be too weak.
        """
        from sympy import Function, Rel

        from sosproof.symbolic import to_sympy

        given = []
        for c in self._constraints:
            for side in map(to_sympy, c.scalarisations()):
                side = Function("pE")(side) if c.averaged else side
                given.append(Rel(side, 0, "==" if c.is_equation else ">=", evaluate=False))
        return {"goal": "0 >= 1", "given": given, "degree": self._degree}


class CvxpyModel(NamedTuple):
    """A `cvxpy.Problem`, and the map from a polynomial to its pE as a CVXPY expression."""

    problem: Any
    pE: Callable[[object], Any]


class _Attempt(NamedTuple):
    """A solve in one choice of coordinates, with the objective divided by `size`."""

    program: MomentProgram
    assembled: Assembled
    solution: sdp.ConicSolution
    size: float

    @property
    def functional(self) -> OnQuotient:
        return self.assembled.functional(self.solution)

    @property
    def error(self) -> float:
        return self.solution.error if self.solution.usable else math.inf

    @property
    def doubt(self) -> float:
        """A rough bound on the objective's error. Large coefficients or moments magnify it."""
        return self.error * self.size * float(np.abs(self.solution.y).max(initial=1.0))


class Relaxation:
    """The pseudo-expectations of a degree that satisfy the constraints in `given`.

    `degree` is by default the least even one that holds the constraints and the objective.
    `variables` adds unknowns that no constraint names, and puts them first in the result's order.
    With `products=k`, products of up to k inequalities hold too. `saturate` lets consequences of
    the equalities hold at their own degree, whatever their derivation needs: the program is
    smaller and can be tighter, and its solutions are still pseudo-expectations of this degree.
    Variables that are known to have about size 1 need no `rescale`.

    `sparsity` weakens the relaxation, so that it fits many variables. "correlative" keeps a moment
    matrix for each clique of variables, and "term" splits those by `step` steps of term sparsity.
    """

    def __init__(
        self,
        given: object = (),
        degree: int | None = None,
        *,
        variables: object = (),
        products: int = 1,
        saturate: bool = False,
        rescale: bool = True,
        sparsity: Literal["correlative", "term"] | None = None,
        step: int = 1,
    ) -> None:
        self._constraints = read(given)
        self._listed = reading.unknowns(variables)
        self._degree = None if degree is None else require_degree(degree)
        if isinstance(products, bool) or not isinstance(products, int) or products < 1:
            raise InputError(f"products must be a positive integer, not {products!r}")
        self._products, self._saturate, self._rescale = products, saturate, rescale
        self._sparsity = Sparsity.of(sparsity, step)
        self._programs: dict[object, MomentProgram] = {}

    def solve(
        self,
        *,
        minimize: object = None,
        maximize: object = None,
        solver: str = "auto",
        tolerance: float = 1e-8,
        time_limit: float | None = None,
    ) -> PseudoExpectation:
        """Find one, with the least or greatest pE of an objective if there is one.

        Raises `Infeasible`, `Unbounded`, or `SolverError` where the solver could not tell.
        """
        objective, sign = _objective(minimize, maximize)
        deadline = time.monotonic() + (math.inf if time_limit is None else time_limit)

        def attempt(images: Images) -> _Attempt:
            program = self._program(objective, images)
            target = program.space.inner(sign * objective)
            size = max((abs(c) for m, c in target.terms.items() if m), default=Fraction(0))
            assembled = program.reduced_for(target, solver)
            problem = assembled.conic(
                (target - target.terms.get((), 0)) * (1 / (size or Fraction(1)))
            )
            seconds = deadline - time.monotonic()
            solution = sdp.solve(problem, solver, tolerance=tolerance, time_limit=seconds)
            if solution.status == "inaccurate" and size and solution.drift > _DRIFT:
                solution = replace(solution, status="failed", message="the moments ran away")
            return _Attempt(program, assembled, solution, float(size))

        scales = self._scales(objective)
        best = attempt(scales)
        # A solve that was too large for an interior-point method is too slow to repeat.
        is_first_order = best.solution.solver == "scs" != solver
        if scales and best.solution.status != "optimal" and not is_first_order:
            best = min(best, attempt({}), key=lambda found: found.error)
        if (
            best.solution.usable
            and best.program.degree > 1
            and not (self._sparsity or is_first_order)
        ):
            value = best.functional(best.program.space.inner(objective))
            if best.doubt > _DOUBT * (1 + abs(value)) and (images := self._around(best)):
                best = min(best, attempt(scales | images), key=lambda found: found.doubt)
        program, assembled, solution, _ = best
        if not solution.usable:
            raise self._failure(solution, program.degree)
        if is_first_order:
            advice = (
                "no interior-point method fits in the limit sdp_megabytes, so SCS was used, which "
                f"is less accurate: the residual is {solution.dual_residual:.1e}"
            )
            warnings.warn(advice, stacklevel=2)
        functional = best.functional
        moments = solution.slacks[: assembled.moment_blocks]
        asked = None if minimize is maximize is None else objective
        report = SolverReport(
            value=None if asked is None else functional(program.space.inner(asked)),
            residual=solution.dual_residual,
            least_eigenvalue=min(float(np.linalg.eigvalsh(block)[0]) for block in moments),
            status=solution.status,
            solver=solution.solver,
        )
        imposed = with_products(self._constraints, self._products, program.degree)
        origin = Origin(imposed, self._saturate, program.scales, asked, sign, functional.values)
        return PseudoExpectation(
            functional,
            program.space,
            program.degree,
            self._constraints,
            report,
            None if self._sparsity else origin,
        )

    def to_sdp(self, *, minimize: object = None, maximize: object = None) -> sdp.ConicProgram:
        """The conic form. Its `y` are the moments negated, and it maximises -pE(objective)."""
        objective, sign = _objective(minimize, maximize)
        program = self._program(objective, self._scales(objective))
        target = program.space.inner(sign * objective)
        return program.exported(target).conic(target)

    def to_sdpa(self, *, minimize: object = None, maximize: object = None) -> str:
        """The text of a `.dat-s` file, whose optimum is the minimum, or minus the maximum."""
        return sdp.to_sdpa(self.to_sdp(minimize=minimize, maximize=maximize))

    def to_cvxpy(self, *, minimize: object = None, maximize: object = None) -> CvxpyModel:
        """The relaxation in CVXPY, to be solved there or given more convex constraints."""
        import cvxpy

        from sosproof.sdp.adapters.cvxpy import model

        objective, sign = _objective(minimize, maximize)
        program = self._program(objective, self._scales(objective))
        assembled = program.exported(target := program.space.inner(objective))
        base, y = model(assembled.conic(target))

        def expression(value: object) -> Any:
            poly = reading.without_pe(reading.polynomial(value))[0]
            rows, weights = assembled.gram.rows, np.zeros(y.size)
            for key, c in program.space.quotient.form(program.space.inner(poly)).items():
                if rows.get(key, y.size) >= y.size:
                    raise InputError(f"this relaxation has no moment for a term of {value}")
                weights[rows[key]] = -float(c)
            return weights @ y

        goal = (cvxpy.Minimize if sign > 0 else cvxpy.Maximize)(expression(objective))
        return CvxpyModel(cvxpy.Problem(goal, base.constraints), expression)

    def _scales(self, objective: Poly) -> Images:
        fixed = booleans_and_gated([c.poly for c in self._constraints if is_identity(c)])
        return rescaling(self._constraints, objective, fixed) if self._rescale else {}

    def _around(self, found: _Attempt) -> Images:
        """Coordinates centred on a first solution, for the variables that are in no equality."""
        tied = {atom for c in self._constraints if is_identity(c) for atom in c.atoms}
        space, functional, images = found.program.space, found.functional, {}
        for atom in sorted(set(space.atoms) - tied):
            x = space.inner(as_poly((atom,)))
            mean = functional(x)
            spread = math.sqrt(max(functional(x * x) - mean**2, 1.0))
            images[atom] = Fraction(f"{mean:.6g}") + round(spread) * as_poly((atom,))
        return images

    def _program(self, objective: Poly, scales: Images) -> MomentProgram:
        """Programs are kept, so that a second objective costs only its solve."""
        needed = max([objective.degree, *(c.degree for c in self._constraints)])
        degree = max(2, needed + needed % 2) if self._degree is None else self._degree
        if needed > degree:
            what = "the objective" if objective.degree == needed else "a constraint"
            raise InputError(f"{what} has degree {needed}, so degree {degree} is too low")
        named = objective.atoms.union(*(c.atoms for c in self._constraints))
        atoms = (*self._listed, *reading.in_reading_order(named.difference(self._listed)))
        key = atoms, degree, tuple(scales.items())
        if key not in self._programs:
            constraints = with_products(self._constraints, self._products, degree)
            self._programs[key] = MomentProgram(
                atoms, constraints, degree, self._saturate, scales, self._sparsity
            )
        return self._programs[key]

    def _failure(self, solution: sdp.ConicSolution, degree: int) -> SolverError:
        if solution.status == "dual_infeasible":
            message = (
                f"numerically, no pE of degree {degree} satisfies the constraints; "
                "sosproof.prove(**error.claim) rounds that to an exact refutation, where it can"
            )
            return Infeasible(message, self._constraints, degree)
        if solution.status == "primal_infeasible":
            return Unbounded(
                f"numerically, the objective is unbounded at degree {degree} (or nothing is "
                "feasible); bound the variables, as by x^2 + y^2 <= 100, or raise the degree"
            )
        if solution.status == "time_limit":
            return SolverError(f"{solution.solver} reached the time limit")
        return SolverError(
            f"{solution.solver} ended without an answer ({solution.message}). That is usual where "
            "the objective is unbounded or the constraints leave no interior; bound the variables, "
            "rescale them to about 1, or try another solver"
        )


def pseudo_expectation(
    given: object = (),
    degree: int | None = None,
    *,
    minimize: object = None,
    maximize: object = None,
    variables: object = (),
    products: int = 1,
    saturate: bool = False,
    sparsity: Literal["correlative", "term"] | None = None,
    step: int = 1,
    solver: str = "auto",
    tolerance: float = 1e-8,
    time_limit: float | None = None,
) -> PseudoExpectation:
    """Build a `Relaxation` and solve it."""
    relaxation = Relaxation(
        given,
        degree,
        variables=variables,
        products=products,
        saturate=saturate,
        sparsity=sparsity,
        step=step,
    )
    return relaxation.solve(
        minimize=minimize,
        maximize=maximize,
        solver=solver,
        tolerance=tolerance,
        time_limit=time_limit,
    )


def _objective(minimize: object, maximize: object) -> tuple[Poly, int]:
    """The objective, and the sign with which it is minimised."""
    if minimize is not None and maximize is not None:
        raise InputError("give either minimize or maximize, not both")
    value, sign = (minimize, 1) if maximize is None else (maximize, -1)
    return reading.without_pe(reading.polynomial(0 if value is None else value))[0], sign
