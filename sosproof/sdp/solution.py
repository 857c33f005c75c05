"""What a solver returns. A status is a numerical opinion, never a proof."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from sosproof.sdp.problem import Array, ConicProgram

Status = Literal[
    "optimal", "inaccurate", "primal_infeasible", "dual_infeasible", "time_limit", "failed"
]
# Given the primal objective, the dual objective and the relative infeasibility of an iterate.
Enough = Callable[[float, float, float], bool]
STOPPED = "stopped on request"


class SolverOptions(NamedTuple):
    """What every adapter is told. `seconds` is infinite when there is no time limit."""

    tolerance: float
    seconds: float
    iterations: int | None
    chordal: bool  # whether some block is large and sparse enough to be worth decomposing
    enough: Enough | None
    is_balanced: bool  # the rows are independent and well scaled already


class Answer(NamedTuple):
    """What every adapter returns. `message` is the solver's own word for how it ended."""

    status: Status
    x: Array
    y: Array
    message: str
    iterations: int = 0


@dataclass(frozen=True, eq=False)
class ConicSolution:
    """Both sides of a solved problem. Every residual is recomputed from the problem's own data.

    Under `primal_infeasible`, `y` is a ray: b.y > 0 and -A^T y is in the dual cone. Under
    `dual_infeasible`, `x` is one: c.x < 0 and A x = 0.
    """

    problem: ConicProgram = field(repr=False)
    status: Status
    x: Array = field(repr=False)
    y: Array = field(repr=False)
    solver: str
    message: str
    iterations: int
    seconds: float

    @property
    def usable(self) -> bool:
        """Whether `x` and `y` are near a solution, to within `error`."""
        return self.status in ("optimal", "inaccurate")

    @property
    def free(self) -> Array:
        return self.x[: self.problem.cone.free]

    @property
    def nonnegative(self) -> Array:
        return self.x[self.problem.cone.free : self.problem.cone.offsets[0]]

    @property
    def grams(self) -> list[Array]:
        """The blocks of `x`."""
        return self.problem.cone.matrices(self.x)

    @cached_property
    def s(self) -> Array:
        """The dual slack, c - A^T y; for a ray, -A^T y."""
        cost = 0.0 if self.status == "primal_infeasible" else self.problem.c
        return np.asarray(cost - self.problem.a.T @ self.y)

    @property
    def slacks(self) -> list[Array]:
        """The blocks of `s`: the moment and localising matrices."""
        return self.problem.cone.matrices(self.s)

    @property
    def primal_objective(self) -> float:
        return float(self.problem.c @ self.x)

    @property
    def dual_objective(self) -> float:
        return float(self.problem.b @ self.y)

    @cached_property
    def primal_residual(self) -> float:
        """The largest violation of A x = b (for a ray, of A x = 0) or of x in K."""
        target = 0.0 if self.status == "dual_infeasible" else self.problem.b
        equations = largest(self.problem.a @ self.x - target)
        return max(equations, -self.problem.cone.least_eigenvalue(self.x))

    @cached_property
    def dual_residual(self) -> float:
        """The largest violation of s in the dual cone."""
        cone = self.problem.cone
        return max(largest(self.s[: cone.free]), -cone.least_eigenvalue(self.s))

    @property
    def gap(self) -> float:
        return abs(self.primal_objective - self.dual_objective)

    @property
    def drift(self) -> float:
        """The residual of A x = b, weighted by `y` and relative to the objective.

        Where b.y has no bound but no ray shows it, `y` grows until a solver gives up. The residuals
        are then small, and this is not.
        """
        weighted = np.abs(self.problem.a @ self.x - self.problem.b) @ np.abs(self.y)
        return float(weighted) / (1 + abs(self.dual_objective))

    @cached_property
    def error(self) -> float:
        """The worst of the two residuals and the gap, each relative to the size of the data."""
        b, c = max(1.0, largest(self.problem.b)), max(1.0, largest(self.problem.c))
        return max(
            self.primal_residual / b,
            self.dual_residual / c,
            self.gap / (b * c + abs(self.primal_objective) + abs(self.dual_objective)),
        )


def largest(vector: Array) -> float:
    return float(np.abs(vector).max(initial=0.0))
