"""Path following on the homogeneous self-dual embedding, with Mehrotra's predictor-corrector.

The embedding asks for A x = b tau, A^T z + s = c tau and b.z - c.x = kappa. A limit with tau > 0
is a solution, and one with kappa > 0 shows one side to be infeasible.
"""

from __future__ import annotations

import time
from typing import NamedTuple

import numpy as np

from sosproof.sdp.interior_point.newton import Newton, joined
from sosproof.sdp.interior_point.presolve import Presolved
from sosproof.sdp.problem import Array, ConicProgram
from sosproof.sdp.solution import STOPPED, Answer, SolverOptions, Status, largest

_RAY = 1e-9  # how nearly a ray must satisfy its equations
_ROUGH_RAY = 1e-6  # the same, once no further step can be taken
_PATIENCE = 5  # iterations without progress


class Direction(NamedTuple):
    x: Array
    z: Array
    s: Array
    tau: float
    kappa: float
    scaled_x: Array
    scaled_s: Array


class Path:
    """The iterate, on data scaled so that b and c have entries of at most 1."""

    def __init__(self, data: Presolved) -> None:
        self.data, self.newton = data, Newton(data)
        self.stacks = self.newton.stacks
        self.b_size, self.c_size = largest(data.b) or 1.0, largest(data.c) or 1.0
        self.b, self.c = data.b / self.b_size, data.c[self.newton.order] / self.c_size
        self.x = self.s = joined(stack.point() for stack in self.stacks)
        self.z, self.tau, self.kappa = np.zeros(len(self.b)), 1.0, 1.0
        self.rank = float(self.x.sum()) + 1
        self.offset = float(data.problem.b @ data.y0) / (self.b_size * self.c_size)
        self._measure()

    def error(self) -> float:
        objectives = abs(self.cost + self.offset * self.tau) + self.tau
        gap = max(abs(self.cost - self.gain), float(self.x @ self.s) / self.tau) / objectives
        return max(self.infeasibility(), gap)

    def infeasibility(self) -> float:
        return max(largest(self.primal), largest(self.dual)) / self.tau

    def objectives(self) -> tuple[float, float]:
        """The primal and the dual objective, in the problem's own units."""
        unit = self.b_size * self.c_size
        primal, dual = ((self.offset + v / self.tau) * unit for v in (self.cost, self.gain))
        return primal, dual

    def ray(self) -> tuple[float, Status]:
        """The kind of infeasibility that the iterate is nearer to showing, and its error."""
        errors: list[tuple[float, Status]] = [(np.inf, "failed")]
        if self.gain > 0:
            errors += [(largest(self.c * self.tau - self.dual) / self.gain, "primal_infeasible")]
        if self.cost < 0:
            errors += [(largest(self.b * self.tau - self.primal) / -self.cost, "dual_infeasible")]
        return min(errors)

    def point(self, is_ray: bool) -> tuple[Array, Array]:
        size = max(self.gain, -self.cost) if is_ray else self.tau
        x = np.empty_like(self.x)
        x[self.newton.order] = self.x * (self.b_size / size)
        return x, self.z * (self.c_size / size)

    def step(self, tolerance: float) -> None:
        newton, tau, kappa = self.newton, self.tau, self.kappa
        point = joined(stack.point() for stack in self.stacks)
        mu = (float(point @ point) + tau * kappa) / self.rank
        newton.factor(max(1e-3 * largest(self.primal), 1e-2 * tolerance * tau, 1e-15))
        dual = newton.scale(self.dual)
        # The response to tau. With c tau written as A^T z + s + dual, no term is large.
        z1, x1, plain1 = newton.solve(self.b * tau, point + dual)
        z1 = z1 + self.z

        def direction(fraction: float, pair: Array, product: float) -> Direction:
            z2, x2, plain2 = newton.solve(fraction * self.primal, fraction * dual - pair)
            wanted = fraction * (kappa + self.cost - self.gain) + product / tau
            growth = float((wanted - self.b @ z2 + self.c @ plain2) / (x1 @ x1 / tau + kappa))
            dz = z2 + growth * z1
            ds = fraction * self.dual + growth * tau * self.c - newton.adjoint(dz)
            dkappa = product / tau - kappa * growth
            dx, scaled = plain2 + growth * plain1, x2 + growth * x1
            return Direction(dx, dz, ds, growth * tau, dkappa, scaled, newton.scale(ds))

        guess = direction(1.0, -point, -tau * kappa)
        reach = 1 / max(1.0, self._steepest(guess))
        sigma = (1 - reach) ** (3 if reach > 0.5 else 2)
        pair = joined(b.correction(guess.scaled_x, guess.scaled_s, sigma * mu) for b in self.stacks)
        move = direction(1 - sigma, pair, sigma * mu - tau * kappa - guess.tau * guess.kappa)
        length = 1 / max(1.0, self._steepest(move) / (0.9 + 0.09 * reach))
        for stack in self.stacks:
            stack.advance(length * move.scaled_x, length * move.scaled_s)
        self.x, self.s = self.x + length * move.x, self.s + length * move.s
        self.z = self.z + length * move.z
        self.tau, self.kappa = tau + length * move.tau, kappa + length * move.kappa
        self._measure()

    def _steepest(self, move: Direction) -> float:
        blocks = (stack.steepest(move.scaled_x, move.scaled_s) for stack in self.stacks)
        return max(-move.tau / self.tau, -move.kappa / self.kappa, *blocks)

    def _measure(self) -> None:
        self.primal = self.b * self.tau - self.newton.apply(self.x)
        self.dual = self.c * self.tau - self.newton.adjoint(self.z) - self.s
        self.cost, self.gain = float(self.c @ self.x), float(self.b @ self.z)


def run(problem: ConicProgram, settings: SolverOptions) -> Answer:
    deadline = time.perf_counter() + settings.seconds
    data = Presolved(problem)
    if data.verdict is not None:
        return data.verdict
    if not len(data.c):
        return Answer("optimal", *data.restore(data.c, data.b, 1.0), "linear equations alone")
    path = Path(data)
    best, best_error, best_ray, idle = path.point(False), np.inf, np.inf, 0
    status: Status = "inaccurate"
    message = "iteration limit"
    for steps in range((settings.iterations or 150) + 1):
        error, (ray_error, side) = path.error(), path.ray()
        idle = 0 if error < 0.9 * best_error or ray_error < 0.9 * best_ray else idle + 1
        best_ray = min(best_ray, ray_error)
        if error < best_error:
            best, best_error = path.point(False), error
        if error <= settings.tolerance:
            status, message = "optimal", "solved"
        elif settings.enough and settings.enough(*path.objectives(), path.infeasibility()):
            return Answer("inaccurate", *data.restore(*path.point(False), 1.0), STOPPED, steps)
        elif time.perf_counter() > deadline:
            status, message = "time_limit", "time limit"
        elif ray_error <= _RAY or idle >= _PATIENCE * (1 if best_error < 1e-4 else 4):
            message = "stalled"
        elif steps < (settings.iterations or 150):
            try:
                path.step(settings.tolerance)
                continue
            except np.linalg.LinAlgError:
                message = "lost definiteness"
        break
    if status == "inaccurate" and ray_error <= min(_ROUGH_RAY, best_error):
        return Answer(side, *data.restore(*path.point(True), 0.0), "found a ray", steps)
    return Answer(status, *data.restore(*best, 1.0), message, steps)
