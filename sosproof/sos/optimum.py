"""Certified optimisation: the greatest b for which `target - b * unit` has a solution.

An SDP estimates the optimum, and the program is then solved exactly at simple fractions near it.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from fractions import Fraction

from sosproof import sdp
from sosproof.exact.rationals import between
from sosproof.sos.localising import Form
from sosproof.sos.perturbation import ParametricProgram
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
    if (parametric := ParametricProgram.of(program, target, unit)) is None:
        return None
    seconds = deadline - time.monotonic()
    solution = sdp.solve(parametric.problem, sdp.INTERIOR, tolerance=1e-10, time_limit=seconds)
    if not solution.usable:
        return None
    value = parametric.factor * Fraction(solution.x[0])
    return value, abs(value) + parametric.factor / 10
