"""From a floating-point minimum to an exact solution, by continued fractions.

Each coordinate is rounded to its first convergent within a tolerance, and the point is moved onto
the equalities. The tolerance shrinks until the point passes an exact test.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from random import Random

import numpy as np
from flint import fmpq

from sosproof.exact.polynomials import Polynomial, variables
from sosproof.exact.rationals import simplest
from sosproof.search.counterexample.descent import (
    Minimum,
    active,
    descend,
    embedded,
    inward,
    is_polishable,
    polished,
)
from sosproof.search.counterexample.floats import FloatSystem
from sosproof.search.counterexample.system import Point, PolySystem, fractions
from sosproof.search.counterexample.varieties import rational_point

_TOLERANCES = [fmpq(1, d) for d in (2, 6, 30, *(10**k for k in (2, 3, 4, 5, 6, 8, 10, 12, 14)))]
_FINER = [fmpq(1, 10**k) for k in (9, 14, 20, 28, 40, 56)]
_SHORT = 2.5  # bits in the average coordinate of a solution that is left as it is
_CHEAP = 300  # terms of a system that is quick to solve again


def snapped(system: PolySystem, near: Point, tolerance: fmpq, rng: Random) -> Point | None:
    """Round `near` onto the equalities, and return the point if it is a solution."""
    return _solution(system, system.equalities, near, tolerance, rng)


def lift(minimum: Minimum, rng: Random, thorough: bool = True) -> Iterator[Point | None]:
    """Look for an exact solution near a minimum, and for a simpler one if its numbers are long."""
    for point in _attempts(minimum, rng, thorough):
        if point and _height(point) > _SHORT and minimum.floats.terms < _CHEAP:
            point = min([point, *filter(None, _dive(minimum, rng))], key=_height)
        yield point


def _height(point: Point) -> float:
    return sum(int(value.height_bits()) for value in point) / len(point)


def _attempts(minimum: Minimum, rng: Random, thorough: bool) -> Iterator[Point | None]:
    """Exact points ever closer to the minimum, so that the simplest solution comes first."""
    floats, system = minimum.floats, minimum.floats.system
    near = embedded(floats, minimum.x)
    if floats.is_homogeneous and (largest := max(map(abs, near))):
        minimum = minimum._replace(x=minimum.x / np.abs(minimum.x).max())
        near = [value / largest for value in near]
    yield from _roundings(minimum, near, _TOLERANCES, rng)
    if not thorough:
        return
    if is_polishable(floats):
        yield from _roundings(minimum, polished(minimum), _FINER, rng)
    if system.ties or system.equalities or minimum.is_negative:
        yield from _dive(minimum, rng)


def _roundings(
    minimum: Minimum, near: Point, tolerances: list[fmpq], rng: Random
) -> Iterator[Point | None]:
    """Round as it is, from inside the active inequalities, and exactly onto them."""
    floats, system = minimum.floats, minimum.floats.system
    tight = [floats.polys[row] for row in active(minimum) if floats.kinds[row] == ">="]
    direction = embedded(floats, inward(minimum))
    for tolerance in tolerances:
        trials = [(system.equalities, near)]
        if any(direction):
            inside = [v + 2 * tolerance * d for v, d in zip(near, direction, strict=True)]
            trials.append((system.equalities, inside))
        if tight:
            trials.append(([*system.equalities, *tight], near))
        for equalities, target in trials:
            yield _solution(system, equalities, target, tolerance, rng)


def _solution(
    system: PolySystem, equalities: list[Polynomial], near: Point, tolerance: fmpq, rng: Random
) -> Point | None:
    rounding = partial(simplest, tolerance=tolerance)
    if system.grounding is not None:
        # The roots need not be rational, so first the user's own unknowns are rounded alone.
        own = [poly for poly in equalities if system.roots.isdisjoint(variables(poly))]
        if (point := rational_point(own, near, rounding, rng)) is not None:
            point = system.restored(point)
            if system.grounding.refutes(fractions(point)):
                return point
        if len(own) == len(equalities) or not system.is_tied_to_roots(equalities):
            return None
    point = rational_point(equalities, near, rounding, rng)
    return system.restored(point) if point is not None and system.accepts(point) else None


def _dive(minimum: Minimum, rng: Random) -> Iterator[Point | None]:
    """Make one coordinate simple and minimise again, which finds rational points of a valley."""
    stuck: set[int] = set()
    for _ in range(min(minimum.floats.size, 24)):
        floats = minimum.floats
        loose = [k for k in floats.used if k not in stuck]
        if not loose:
            return
        k, near = rng.choice(loose), embedded(floats, minimum.x)
        stuck.add(k)
        values = [fmpq(0), *(simplest(near[k], tolerance) for tolerance in _TOLERANCES[:5])]
        for value in dict.fromkeys(values):
            lower = settle(floats.system.fixed({k: value}), [*near[:k], value, *near[k + 1 :]])
            yield None
            if lower and (lower.is_negative if minimum.is_negative else lower.is_promising):
                minimum, near = lower, embedded(lower.floats, lower.x)
                yield next(filter(None, _roundings(lower, near, _TOLERANCES[::2], rng)), None)
                break


def settle(system: PolySystem, near: Point) -> Minimum | None:
    """Descend from `near`, on the branch of the system that is closest to it."""
    system = system.branch(near)
    if system.is_hopeless:
        return None
    floats = FloatSystem(system)
    return descend(floats, floats.coordinates(near), radius=30)
