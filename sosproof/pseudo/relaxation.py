"""From a polynomial system to a pseudo-expectation that satisfies it."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from sosproof import sdp
from sosproof.algebra import Poly
from sosproof.errors import InputError, SolverError
from sosproof.kernel import Relation
from sosproof.pseudo import reading
from sosproof.pseudo.constraints import read
from sosproof.pseudo.coordinates import Images, booleans_and_gated, rescaling
from sosproof.pseudo.expectation import PseudoExpectation, Report, require_degree
from sosproof.pseudo.program import MomentProgram, is_identity, with_products


class Unbounded(SolverError):
    """The solver found that the objective has no bound over the pseudo-expectations."""


class Infeasible(SolverError):
    """The solver found no pseudo-expectation. Only `refutation` makes that a fact."""

    def __init__(self, message: str, relations: tuple[Relation, ...] = (), degree: int = 0) -> None:
        super().__init__(message)
        self._relations, self._degree = relations, degree

    @cached_property
    def refutation(self) -> Any:
        """The result of `sosproof.prove`, deriving 0 >= 1 within the degree; None if it cannot.

        The search starts on first use. It draws on the scalar equalities and inequalities.
        """
        from sosproof.language.symbolic import to_sympy

        kinds = {">=": "GreaterThan", "==": "Eq"}
        sympy = import_module("sympy")
        given = [
            getattr(sympy, kinds[r.kind])(to_sympy(r.poly), 0, evaluate=False)
            for r in self._relations
        ]
        # The prover is a layer above this one, and is reached through the public interface.
        result = import_module("sosproof").prove("0 >= 1", given=given, degree=self._degree)
        return result if result.verdict == "proved" else None


class CvxpyModel(NamedTuple):
    """A `cvxpy.Problem`, and the map from a polynomial to its pE as a CVXPY expression."""

    problem: Any
    pE: Callable[[object], Any]


class Relaxation:
    """The pseudo-expectations of a degree that satisfy the constraints in `given`.

    `degree` is by default the least even one that holds the constraints and the objective.
    `variables` adds unknowns that no constraint names, and puts them first in the result's order.
    With `products=k`, products of up to k inequalities hold too. `saturate` lets consequences of
    the equalities hold at their own degree, whatever their derivation needs: the program is
    smaller and can be tighter, and its solutions are still pseudo-expectations of this degree.
    """

    def __init__(
        self,
        given: object = (),
        degree: int | None = None,
        *,
        variables: object = (),
        products: int = 1,
        saturate: bool = False,
    ) -> None:
        self._constraints = read(given)
        self._listed = reading.unknowns(variables)
        self._degree = None if degree is None else require_degree(degree)
        if isinstance(products, bool) or not isinstance(products, int) or products < 1:
            raise InputError(f"products must be a positive integer, not {products!r}")
        self._products, self._saturate = products, saturate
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
        scales = self._scales(objective)
        attempts: list[tuple[MomentProgram, sdp.Solution]] = []
        for images in [scales, {}] if scales else [scales]:
            program = self._program(objective, images)
            target = program.space.inner(sign * objective)
            size = max((abs(c) for m, c in target.terms.items() if m), default=Fraction(1))
            problem = program.problem((target - target.terms.get((), 0)) * (1 / size))
            spent = sum(solution.seconds for _, solution in attempts)
            seconds = None if time_limit is None else time_limit - spent
            solution = sdp.solve(problem, solver, tolerance=tolerance, time_limit=seconds)
            attempts.append((program, solution))
            if solution.status == "optimal":
                break
        program, solution = min(attempts, key=lambda a: a[1].error if a[1].usable else np.inf)
        if not solution.usable:
            raise self._failure(solution, program.degree)
        functional = program.functional(solution)
        moments = solution.slacks[: program.moment_blocks]
        report = Report(
            value=None
            if minimize is maximize is None
            else functional(program.space.inner(objective)),
            residual=solution.dual_residual,
            least_eigenvalue=min(float(np.linalg.eigvalsh(block)[0]) for block in moments),
            status=solution.status,
            solver=solution.solver,
        )
        return PseudoExpectation(
            functional, program.space, program.degree, self._constraints, report
        )

    def to_sdp(self, *, minimize: object = None, maximize: object = None) -> sdp.Problem:
        """The conic form. Its `y` are the moments negated, and it maximises -pE(objective)."""
        objective, sign = _objective(minimize, maximize)
        program = self._program(objective, self._scales(objective))
        return program.problem(program.space.inner(sign * objective))

    def to_sdpa(self, *, minimize: object = None, maximize: object = None) -> str:
        """The text of a `.dat-s` file, whose optimum is the minimum, or minus the maximum."""
        return sdp.to_sdpa(self.to_sdp(minimize=minimize, maximize=maximize))

    def to_cvxpy(self, *, minimize: object = None, maximize: object = None) -> CvxpyModel:
        """The relaxation in CVXPY, to be solved there or given more convex constraints."""
        import cvxpy

        from sosproof.sdp.adapters.cvxpy import model

        objective, sign = _objective(minimize, maximize)
        program = self._program(objective, self._scales(objective))
        base, y = model(program.problem(program.space.inner(objective)))

        def expression(value: object) -> Any:
            poly = reading.without_pe(reading.polynomial(value))[0]
            coordinates = program.space.quotient.coordinates(
                program.space.inner(poly).terms.items()
            )
            weights = np.zeros(y.size)
            for key, c in coordinates.items():
                if program.assembly.rows.get(key, y.size) >= y.size:
                    raise InputError(f"this relaxation has no moment for a term of {value}")
                weights[program.assembly.rows[key]] = -float(c)
            return weights @ y

        goal = (cvxpy.Minimize if sign > 0 else cvxpy.Maximize)(expression(objective))
        return CvxpyModel(cvxpy.Problem(goal, base.constraints), expression)

    def _scales(self, objective: Poly) -> Images:
        fixed = booleans_and_gated([c.poly for c in self._constraints if is_identity(c)])
        return rescaling(self._constraints, objective, fixed)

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
            self._programs[key] = MomentProgram(atoms, constraints, degree, self._saturate, scales)
        return self._programs[key]

    def _failure(self, solution: sdp.Solution, degree: int) -> SolverError:
        if solution.status == "dual_infeasible":
            relations = tuple(
                Relation(c.poly, "==" if c.is_equation else ">=")
                for c in self._constraints
                if c.side == 1 and not c.averaged
            )
            message = f"numerically, no pE of degree {degree} satisfies the constraints"
            return Infeasible(message, relations, degree)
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
    solver: str = "auto",
    tolerance: float = 1e-8,
    time_limit: float | None = None,
) -> PseudoExpectation:
    """Build a `Relaxation` and solve it."""
    relaxation = Relaxation(
        given, degree, variables=variables, products=products, saturate=saturate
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
