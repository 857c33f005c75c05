"""Measuring the constant that a bound of the form O~(eps^k) hides.

A claim names a quantity, a rate eps^k log^p(1/eps) and a ceiling. The quantity is averaged over
seeded samples of n = (d/eps)^2 points and divided by the rate. The claim passes if that constant
stays below the ceiling, as eps falls and as n grows, and does not grow like a power of 1/eps.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from math import log
from statistics import fmean, linear_regression
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sosproof.paper.evidence import Evidence, MeasuredPoint, Measurement

if TYPE_CHECKING:
    from sosproof.robust.program import Array

DIMENSION = 2
# Bounds from fourth moments alone have the rate eps^(3/4), whose constant against eps grows with
# exponent 1/4. Against eps log(1/eps) it does not grow at these sizes, so there it would pass.
MOST_GROWTH = 0.2

Law = Callable[[np.random.Generator, tuple[int, int]], "Array"]
Quantity = Callable[["Array", float], float]


def gaussian(rng: np.random.Generator, shape: tuple[int, int]) -> Array:
    return rng.standard_normal(shape)


class Rate(NamedTuple):
    """eps^power log^logs(1/eps)."""

    power: float = 1
    logs: float = 0

    def __call__(self, eps: float) -> float:
        return float(eps**self.power * log(1 / eps) ** self.logs)

    @property
    def latex(self) -> str:
        powers: dict[float, str] = {0: "", 1: r"\eps"}
        power = powers.get(self.power, rf"\eps^{{{self.power:g}}}")
        logs: dict[float, str] = {0: "", 0.5: r"\sqrt{\log(1/\eps)}", 1: r"\log(1/\eps)"}
        return rf"{power}\," + logs.get(self.logs, rf"\log^{{{self.logs:g}}}(1/\eps)")


class Design(NamedTuple):
    """Where to measure: at 1/eps in `inverses`, and at 1/eps = `held` with n times each factor.

    Each point gets enough samples to see `points` points, and at most `samples`.
    """

    inverses: tuple[int, ...]
    held: int
    factors: tuple[int, ...]
    points: int
    samples: int


# A worst case over weights needs a sort, but varies little between samples, so few are drawn.
# A sampling error is cheap to compute but varies a lot, so many are drawn.
STEADY = Design((10, 20, 40, 80, 160), held=20, factors=(1, 4, 16), points=12_800, samples=8)
NOISY = STEADY._replace(points=1_000_000, samples=32)


@cache
def _draw(law: Law, n: int, seed: int) -> Array:
    """Coordinates come first in memory, since every quantity sums over the points."""
    return law(np.random.default_rng([n, seed]), (DIMENSION, n)).T


@dataclass(frozen=True)
class RateCheck:
    """`quantity(x, eps)` <= `ceiling` * `rate(eps)` for samples x from `law`.

    A bound that is false as printed has `holds` False: it must then fail the criterion.
    """

    quantity: Quantity
    label: str
    rate: Rate
    ceiling: float
    design: Design = STEADY
    law: Law = gaussian
    holds: bool = True
    seed: int = 0
    method: str = ""

    def __call__(self) -> Evidence:
        found = self.measure()
        fault = self._fault(found)
        if self.holds:
            summary = fault or f"constant {found.constant:.1f}"
        else:
            summary = f"the printed bound {f'fails: {fault}' if fault else 'held on the samples'}"
        passed = self.holds != bool(fault)
        return Evidence("sampled" if passed else "failed", summary, measurement=found)

    def measure(self) -> Measurement:
        design = self.design
        point = cache(self._point)
        against_eps = tuple(point(inverse, 1) for inverse in design.inverses)
        against_n = tuple(point(design.held, factor) for factor in design.factors)
        growth = linear_regression(
            [-log(p.eps) for p in against_eps], [log(max(p.constant, 1e-12)) for p in against_eps]
        ).slope
        method = f"Each value is a mean over Gaussian samples with $d = {DIMENSION}$. {self.method}"
        return Measurement(
            self.label, self.rate.latex, self.ceiling, against_eps, against_n, growth, method
        )

    def _point(self, inverse: int, factor: int) -> MeasuredPoint:
        eps, n = 1 / inverse, factor * (DIMENSION * inverse) ** 2
        count = min(max(1, self.design.points // n), self.design.samples)
        seeds = range(self.seed * self.design.samples, self.seed * self.design.samples + count)
        value = fmean(self.quantity(_draw(self.law, n, seed), eps) for seed in seeds)
        return MeasuredPoint(eps, n, count, value, value / self.rate(eps))

    def _fault(self, found: Measurement) -> str:
        # Both tests are written so that a NaN fails them.
        if not found.growth <= MOST_GROWTH * max(self.rate.power, 1):
            return f"the constant grows like eps^-{found.growth:.2f}"
        if not all(p.constant <= self.ceiling for p in found.against_eps + found.against_n):
            return f"the constant reaches {found.constant:.3g}, above {self.ceiling:g}"
        return ""


def measured(
    label: str, rate: Rate, ceiling: float, design: Design = STEADY, *, how: str, holds: bool = True
) -> Callable[[Quantity], RateCheck]:
    """Make a check of a quantity. `label` is the quantity in LaTeX, and `how` is its method."""
    return lambda quantity: RateCheck(
        quantity, label, rate, ceiling, design, holds=holds, method=how
    )
