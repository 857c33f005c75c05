"""Certified optimisation: the greatest b for which `target - b * unit` has a solution.

An SDP estimates the optimum, and the program is then solved exactly at simple fractions near it.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from scipy import sparse

from sosproof import sdp
from sosproof.exact.rationals import between
from sosproof.sdp.rounding.numeric import conic
from sosproof.sos.localising import Form
from sosproof.sos.program import GramProgram, Rounded


def credible(value: Fraction, scale: Fraction) -> list[Fraction]:
    """Fractions near `value` that are far simpler than chance would give, the greatest first."""
    near = {d: between(value - scale / 10**d, value + scale / 10**d) for d in (8, 6, 4, 3)}
    simple = (b for d, b in near.items() if b.denominator**2 * scale * 10 <= 10**d or b == int(b))
    return sorted(set(simple), reverse=True)


def maximise(
    program: GramProgram, target: Form, unit: Form, deadline: float, above: Fraction | None = None
) -> Iterator[tuple[Fraction, Rounded]]:
    """Ever greater numbers b, past `above`, each with a solution for `target - b * unit`.

    A simple fraction that agrees with the numerical optimum is tried first, and ends the search.
    """
    estimate = _estimate(program, target, unit, deadline)
    if estimate is None:
        return
    value, scale = estimate

    def attempt(b: Fraction) -> Rounded | None:
        rest = {key: target.get(key, 0) - b * unit.get(key, 0) for key in {**target, **unit}}
        return program.solve(rest, deadline)

    for b in credible(value, scale):
        if above is not None and b <= above:
            return
        found = attempt(b)
        if found is not None:
            yield b, found
            if abs(b - value) <= scale / 10**6:
                return
            above = b
    for digits in (8, 6, 4, 2, 0):
        b = between(value - 2 * scale / 10**digits, value - scale / 10**digits)
        if above is not None and b <= above + scale / 10**7:
            return
        found = attempt(b)
        if found is not None:
            yield b, found
            return


def _estimate(
    program: GramProgram, target: Form, unit: Form, deadline: float
) -> tuple[Fraction, Fraction] | None:
    """The numerical optimum, and the size to which its error is relative."""
    start, factor = program.parametric(target, unit)
    start = start.pruned()
    system = start.independent() if len(start.wanted) == 3 else None
    if system is None:
        return None
    exponents = system.balance()
    values, _ = system.floats(exponents)
    cone, places, _ = conic(system)
    rows, columns, _ = system.matrix
    weight, gain, loss = system.offsets[-4:-1]
    b = -np.bincount(rows, values * (columns == weight), minlength=system.height)
    # The spare variable becomes the free b, and the three scalars that stood for it go.
    last = places[weight]
    places = np.where(places > last, places - 3, places)
    places[gain] = 0
    cone = sdp.Cone(1, cone.nonnegative - 4, cone.blocks)
    kept = (columns != weight) & (columns != loss)
    a = sparse.coo_array(
        (values[kept], (rows[kept], places[columns[kept]])), shape=(len(b), cone.dimension)
    )
    cost = np.zeros(cone.dimension)
    cost[0] = -1
    problem = sdp.ConicProgram(cone, a, b, cost)
    solution = sdp.solve(problem, tolerance=1e-10, time_limit=deadline - time.monotonic())
    if not solution.usable:
        return None
    factor *= Fraction(4) ** int(exponents[-2] - exponents[-3])
    value = factor * Fraction(solution.x[0])
    return value, abs(value) + factor / 10
