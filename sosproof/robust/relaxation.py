"""What the engines `sos` and `full` share: constraint (4) as polynomials, and solving for a pE."""

from __future__ import annotations

import time
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from itertools import product
from operator import attrgetter, mul
from typing import NamedTuple

import numpy as np

from sosproof.algebra import Poly, Symbol
from sosproof.errors import SolverError
from sosproof.kernel import Relation
from sosproof.pseudo import PSD, ForEvery, Infeasible, PseudoExpectation, Relaxation
from sosproof.robust.program import (
    Array,
    Gaussian,
    Objective,
    RobustProgram,
    Tensor,
    Undecided,
)

DEGREES = (4, 6, 8, 10, 12)
_TAU = 1e-4
_PENALTY = Fraction(1, 10**6)


class System(NamedTuple):
    """Constraint (4), mu' and Sigma', as polynomials in the `variables` of each row."""

    variables: list[list[Poly]]
    constraints: list[object]
    mean: list[Poly]
    covariance: list[list[Poly]]


def from_moments(
    x: list[list[Poly]],
    raw: Callable[[tuple[int, ...]], Poly],
    program: RobustProgram,
    unit: Array | None,
    times: Callable[[Poly, Poly], Poly] = mul,
) -> System:
    """Constraint (4), from the moments `raw((a, b, ...))` = E x'_a x'_b ... in the unknowns `x`."""
    d, raw = len(x[0]), cache(raw)

    @cache
    def shifted(centred: tuple[int, ...], plain: tuple[int, ...]) -> Poly:
        if not centred:
            return raw(plain)
        a, rest = centred[0], centred[1:]
        return shifted(rest, tuple(sorted((*plain, a)))) - times(raw((a,)), shifted(rest, plain))

    def central(order: int) -> Tensor:
        entries = [shifted(tuple(sorted(m)), ()) for m in product(range(d), repeat=order)]
        return np.array(entries).reshape((d,) * order)

    slack, sigma = Fraction(program.slack), central(2)
    identity = np.vectorize(Fraction)(np.eye(d) if unit is None else unit)
    squares = np.asarray(np.frompyfunc(cache(times), 2, 1).outer(sigma, sigma))
    form = program.form(slack, squares, central(4), identity)
    a, b = np.triu_indices(d)
    constraints: list[object] = [PSD(form[a, b][:, a, b].tolist())]
    if program.algorithm == 1:
        v = np.array([Poly.entry(Symbol(f"v[{k + 1}]")) for k in range(d)])
        constraints = [ForEvery(list(v), Relation(form.dot(v).dot(v).dot(v).dot(v), ">="))]
    elif program.repair == "b":
        constraints.append(PSD(((1 + slack) * identity - sigma).tolist()))
    return System(x, constraints, [raw((a,)) for a in range(d)], sigma.tolist())


def solve_for(
    objective: Objective,
    relaxation: Relaxation,
    part: System,
    frame: Gaussian,
    degree: int,
    end: float,
    violation: Callable[[PseudoExpectation], float] = attrgetter("residual"),
) -> tuple[PseudoExpectation, Gaussian, float]:
    """A pE, its moments and its cost. Raises `Infeasible`, or `Undecided` after a breakdown.

    Where the constraints do not bound the highest moments, a solver can drift to values too large
    for floating point. A second attempt adds a small penalty on them.
    """
    cost = _cost(part, objective, frame)
    penalty = Poly.sum(x**degree for point in part.variables for x in point)
    cause = ""
    for target in (cost, cost + penalty * _PENALTY):
        try:
            pe = relaxation.solve(minimize=target, time_limit=end - time.monotonic())
            if (tau := violation(pe)) <= _TAU:
                return pe, frame.compose(pe(part.mean), pe(part.covariance)), pe(cost)
            cause = f"the solver's pE violates the constraints by {tau:.2g}"
        except Infeasible:
            raise
        except np.linalg.LinAlgError:
            cause = "the solver's covariance is not positive definite"
        except SolverError as error:
            if time.monotonic() >= end:
                raise SolverError(
                    "the relaxation reached the time limit; raise the timeout, lower the degree, "
                    "or use the witness engine, whose output is a pE of every degree"
                ) from None
            cause = str(error).partition(". ")[0]
    raise Undecided(cause)


def _cost(part: System, objective: Objective, fit: Gaussian) -> Poly:
    entries = [(a, b, p) for a, row in enumerate(part.covariance) for b, p in enumerate(row)]
    if objective == "trace":
        return Poly.sum(Fraction(fit.trace_weights[a, b]) * p for a, b, p in entries)
    if objective == "anchor":
        gaps = Poly.sum((p - int(a == b)) ** 2 for a, b, p in entries)
        return gaps + 2 * Poly.sum(p**2 for p in part.mean)
    return Poly()
