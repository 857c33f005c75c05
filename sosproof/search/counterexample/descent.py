"""Local minimisation by SLSQP, then Newton's method on the KKT conditions with exact residuals."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.optimize import minimize

from sosproof import limits
from sosproof.exact.rationals import exact
from sosproof.search.counterexample.floats import FEASIBLE, NOISE, Array, FloatSystem, Values
from sosproof.search.counterexample.system import Point, approximate

# "plain" minimises the objective. "relative" divides it by the size of its terms, which keeps its
# sign and stops the slide to a trivial zero. "logarithmic" does so in the logarithms of the
# coordinates, which straightens the valleys that lead to far-away points.
Mode = Literal["plain", "relative", "logarithmic"]

_REJECTED_STEPS = 40


class Minimum(NamedTuple):
    floats: FloatSystem
    x: Array
    value: float  # of the objective, relative to the size of its terms; infinite if infeasible

    @property
    def point(self) -> Point:
        """x as exact numbers, with the variables that were solved for."""
        return self.floats.system.restored(embedded(self.floats, self.x))

    @property
    def is_negative(self) -> bool:
        return self.value < -NOISE

    @property
    def is_promising(self) -> bool:
        """Whether an exact solution may be near. Flat minima are found less accurately."""
        return self.value <= (1e-8 if self.floats.system.ties else 1e-10)


def assess(floats: FloatSystem, x: Array) -> Minimum:
    relative = floats.relative(x)
    feasible = np.isfinite(relative).all() and floats.shortfalls(relative).max() <= FEASIBLE
    return Minimum(floats, x, float(relative[0]) if feasible else np.inf)


def descend(
    floats: FloatSystem,
    start: Array,
    mode: Mode = "plain",
    radius: float = 1e3,
    margin: float = 0.0,
) -> Minimum:
    """Minimise within `radius` times the scale of `start`, keeping `margin` in strict relations."""
    start = np.clip(start, floats.lower, floats.upper)
    if not floats.size or not np.isfinite(start).all() or (floats.lower > floats.upper).any():
        return assess(floats, start)
    logarithmic = mode == "logarithmic" and bool(start.all())
    reach = float(np.abs(start).max()) or 1.0
    width = floats.upper - floats.lower
    scale = np.where(width > 0, np.minimum(width, np.maximum(np.abs(start), reach / 3)), reach)
    if logarithmic:
        ends = np.sort([floats.lower / start, floats.upper / start], axis=0)
        bounds = np.log(np.clip(ends, radius**-3, radius**3))
    else:
        ends = np.array([floats.lower, floats.upper]) / scale
        bounds = np.clip(ends, start / scale - radius, start / scale + radius)

    def position(z: Array) -> Array:
        return np.asarray(start * np.exp(z) if logarithmic else scale * z)

    first = floats.at(start)
    units = first.magnitudes + np.abs(first.jacobian) @ scale
    units[0] = max(float(np.linalg.norm(first.jacobian[0] * scale)), 1e-6 * units[0])
    if not np.isfinite(units).all():
        return assess(floats, start)
    # A `!=` keeps the sign that it starts with.
    units = np.where((floats.kinds == "!=") & (first.values < 0), -units, units)
    strict = (floats.kinds == ">") | (floats.kinds == "!=")
    latest: dict[bytes, tuple[Array, Array]] = {}

    def rows(z: Array) -> tuple[Array, Array]:
        key = z.tobytes()
        if key not in latest:
            x = position(z)
            at = floats.at(x)
            values, jacobian = at.values / units - margin * strict, at.jacobian / units[:, None]
            if mode != "plain" or floats.is_homogeneous:
                values[0], jacobian[0] = _quotient(floats, at, x, mode, units[0], start)
            latest.clear()
            latest[key] = values, jacobian * (x if logarithmic else scale)
        return latest[key]

    equal = _independent(first.jacobian * scale / units[:, None], floats.kinds == "==")
    above = (floats.kinds == ">=") | strict
    above &= ~floats.is_bound | (strict & (margin > 0))
    constraints = [
        {"type": kind, "fun": lambda z, r=r: rows(z)[0][r], "jac": lambda z, r=r: rows(z)[1][r]}
        for kind, r in (("eq", equal), ("ineq", np.flatnonzero(above).tolist()))
        if r
    ]
    origin = np.zeros(floats.size) if logarithmic else start / scale
    return assess(floats, _projected(floats, position(_slsqp(rows, origin, bounds, constraints))))


class _Stalled(Exception):
    """The line searches keep failing: at the limit of precision, or far from feasible."""


def _slsqp(
    rows: Callable[[Array], tuple[Array, Array]],
    origin: Array,
    bounds: Array,
    constraints: list[dict[str, Any]],
) -> Array:
    """The last iterate. Left alone, SLSQP spends most of its time on steps that it rejects."""
    accepted, patience = origin, _REJECTED_STEPS + 2 * len(origin)

    def objective(z: Array) -> float:
        nonlocal patience
        patience -= 1
        if patience < 0:
            raise _Stalled
        return float(rows(z)[0][0])

    def gradient(z: Array) -> Array:
        nonlocal accepted, patience
        limits.spend(30 + len(origin) ** 3 // 200)
        accepted, patience = z.copy(), patience + 1
        return np.array(rows(z)[1][0])

    try:
        result = minimize(
            objective,
            origin,
            jac=gradient,
            method="SLSQP",
            bounds=bounds.T,
            constraints=constraints,
            options={"maxiter": 80 + 2 * min(len(origin), 60), "ftol": 1e-15},
        )
    except _Stalled:
        return accepted
    return np.asarray(result.x)


def _quotient(
    floats: FloatSystem, at: Values, x: Array, mode: Mode, unit: float, start: Array
) -> tuple[float, Array]:
    """The objective over a positive function that grows like it, and the gradient of that."""
    if mode == "plain":
        divisor = unit * ((x @ x + 1e-300) / (start @ start + 1e-300)) ** (floats.degree / 2)
        growth = floats.degree * x / (x @ x + 1e-300)
    else:
        divisor, growth = at.magnitudes[0], at.magnitude_gradient / at.magnitudes[0]
    return at.values[0] / divisor, (at.jacobian[0] - at.values[0] * growth) / divisor


def _independent(jacobian: Array, among: np.ndarray) -> list[int]:
    """Rows with independent gradients. The optimiser gives up on redundant equalities."""
    chosen: list[int] = []
    for row in np.flatnonzero(among).tolist():
        if np.linalg.matrix_rank(jacobian[[*chosen, row]], tol=1e-10) > len(chosen):
            chosen.append(row)
    return chosen


def _projected(floats: FloatSystem, x: Array) -> Array:
    """Gauss-Newton steps onto the constraints that x misses."""
    rows = floats.kinds == "=="
    for _ in range(12):
        shortfalls = floats.shortfalls(floats.relative(x))
        values, jacobian, _, _ = floats.at(x)
        if not shortfalls.max() > 1e-15 or not np.isfinite([values, *jacobian.T]).all():
            break
        rows |= shortfalls > 0
        x = x - _solve(jacobian[rows], values[rows])
    return x


def _solve(matrix: Array, right: Array) -> Array:
    """The least-squares solution, with rows of very different size treated alike."""
    norms = np.abs(matrix).max(axis=1, initial=0)
    norms[norms < 1e-200] = 1
    if not (np.isfinite(matrix).all() and np.isfinite(right / norms).all()):
        return np.zeros(matrix.shape[1])
    return np.asarray(np.linalg.lstsq(matrix / norms[:, None], right / norms, rcond=1e-13)[0])


def active(minimum: Minimum) -> list[int]:
    """The rows of the inequalities that hold with equality, as far as floats can tell."""
    floats = minimum.floats
    tight = np.abs(floats.relative(minimum.x)) < 10 * FEASIBLE
    return [int(row) for row in np.flatnonzero(tight & (floats.kinds != "==")) if row]


def inward(minimum: Minimum) -> Array:
    """A direction that makes the active inequalities strict, and is tangent to the equalities."""
    floats, rows = minimum.floats, active(minimum)
    if not rows:
        return np.zeros(floats.size)
    jacobian = floats.at(minimum.x).jacobian
    equalities = jacobian[floats.kinds == "=="]
    rates = np.concatenate([np.abs(jacobian[rows]).sum(axis=1), np.zeros(len(equalities))])
    return np.clip(_solve(np.vstack([jacobian[rows], equalities]), rates), -1e3, 1e3)


def embedded(floats: FloatSystem, x: Array) -> Point:
    """x as an exact point in all the variables of the system's ring."""
    point = [exact(0)] * floats.system.ring.nvars()
    for k, value in zip(floats.used, x.tolist(), strict=True):
        point[k] = exact(value)
    return point


def is_polishable(floats: FloatSystem) -> bool:
    """Whether exact second derivatives are cheap enough."""
    return 0 < floats.terms * floats.size**2 <= 200_000


def polished(minimum: Minimum, steps: int = 8) -> Point:
    """Newton's method on the optimality conditions. Exact residuals let it pass 16 digits."""
    floats, point = minimum.floats, embedded(minimum.floats, minimum.x)
    rows = [*np.flatnonzero(floats.kinds == "==").tolist(), *active(minimum)]
    held = [floats.polys[row] for row in rows]
    jacobian = floats.at(minimum.x).jacobian
    multipliers = [exact(m) for m in _solve(jacobian[rows].T, -jacobian[0]).tolist()]
    for _ in range(steps):
        limits.spend(100 + (floats.size + len(held)) * floats.size * (8 + floats.terms // 2))
        lagrangian = sum((m * p for m, p in zip(multipliers, held, strict=True)), floats.polys[0])
        conditions = [*(lagrangian.derivative(k) for k in floats.used), *held]
        residual = np.array([approximate(p(*point)) for p in conditions])
        left = np.array(
            [[approximate(p.derivative(k)(*point)) for k in floats.used] for p in conditions]
        )
        right = np.vstack([left[floats.size :].T, np.zeros((len(held), len(held)))])
        step = _solve(np.hstack([left, right]), residual)
        if not 1e-60 < np.abs(step[: floats.size]).max() < 0.1 * (1 + np.abs(minimum.x).max()):
            break
        for k, change in zip(floats.used, step.tolist(), strict=False):
            point[k] -= exact(change)
        changes = step[floats.size :].tolist()
        multipliers = [m - exact(change) for m, change in zip(multipliers, changes, strict=True)]
    return point
