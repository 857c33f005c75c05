"""Claims about pseudo-expectations, on ones that a solver finds."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from sosproof.algebra import Poly, Symbol
from sosproof.kernel import Relation
from sosproof.paper.evidence import Evidence, InequalityValue
from sosproof.pseudo import ForEvery, pseudo_expectation
from sosproof.robust.lemma import Experiment, run
from sosproof.robust.lemma.experiment import TOLERANCE

_ON_PAIRS = 60  # with one outlier, the bounds on pairs say something from about n = 50


def generic_lemma() -> Evidence:
    return _on_worst_cases(
        [
            Experiment(n=10, attack="far"),
            Experiment(n=14),
            Experiment(n=6, outliers=2),
            Experiment(n=6, d=2, attack="tail"),
            Experiment(n=6, degree=6),
            Experiment.of_samples([-1, -1, 1, 1], [3, -1, 1, 1]),  # G1, G2 and G3 are attained
        ]
    )


def spectral_lemma() -> Evidence:
    return _on_worst_cases([Experiment(n=_ON_PAIRS, lemma="spectral")])


def frobenius_lemma() -> Evidence:
    return _on_worst_cases([Experiment(n=_ON_PAIRS, lemma="frobenius")])


def _on_worst_cases(experiments: Sequence[Experiment]) -> Evidence:
    bounds = []
    for experiment in experiments:
        result = run(experiment)
        instance = (
            f"n = {experiment.n}, d = {experiment.d}, εn = {experiment.outliers}, "
            f"attack {experiment.source}, degree {result.degree}"
        )
        if not result.residual <= TOLERANCE:
            return Evidence("failed", f"the residual is {result.residual:.1e} at {instance}")
        maxima = (row.inequality._replace(name=f"max {row.name}") for row in result.optima)
        for name, lhs, rhs, holds, statement in (*result.inequalities, *maxima):
            if not holds:
                return Evidence("failed", f"{name} reads {lhs:.6g} <= {rhs:.6g} at {instance}")
            bounds.append(InequalityValue(instance, name, statement, lhs, rhs))
    return _checked(len(experiments), tuple(bounds))


def _checked(count: int, bounds: tuple[InequalityValue, ...] = ()) -> Evidence:
    summary = f"{count} SDP{'s' * (count > 1)}, to {TOLERANCE:.0e}".replace("e-0", "e-")
    return Evidence("checked", summary, count, TOLERANCE, bounds=bounds)


def elimination(count: int = 10) -> Evidence:
    """The least pE t such that t |v|^4 >= E <x, v>^4 for every v in the plane.

    A nonnegative binary form is a sum of squares, so this must be the maximum on the circle.
    """
    t, *v = (Poly.entry(Symbol(name)) for name in ("t", "v1", "v2"))
    angles = np.linspace(0, np.pi, 10_000)
    circle = np.array([np.cos(angles), np.sin(angles)])
    for seed in range(count):
        points = np.random.default_rng(seed).integers(-8, 9, (6, 2))
        fourth = Poly.sum((int(a) * v[0] + int(b) * v[1]) ** 4 for a, b in points)
        room = t * (v[0] ** 2 + v[1] ** 2) ** 2 - fourth * Fraction(1, 4**4 * len(points))
        pe = pseudo_expectation([ForEvery(v, Relation(room, ">="))], degree=2, minimize=t)
        largest = float(np.mean((points / 4 @ circle) ** 4, axis=0).max())
        if not abs(pe(t) - largest) <= TOLERANCE * largest:
            return Evidence("failed", f"the SDP gives {pe(t):.8g} where {largest:.8g} is right")
    return _checked(count)
