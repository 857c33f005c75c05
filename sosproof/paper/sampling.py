"""Measuring the constant that a bound of the form O~(eps^k) hides.

A claim names a quantity, a rate eps^k log^p(1/eps) and a ceiling. The quantity is averaged over
seeded samples of n = (d/eps)^2 points and divided by the rate. The claim passes if that constant
stays below the ceiling as eps falls and as n and d grow, and grows like no power of 1/eps or of d.

Such sizes cannot tell a logarithm from a power. So a bound on resilience is also held to its
population value, a Gaussian tail integral, which is known down to any eps. Last, each check runs
controls: wrong versions of its claim, which the same criteria must reject.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import chain
from math import log, sqrt
from statistics import fmean, linear_regression
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sosproof.paper.evidence import Control, Evidence, MeasuredPoint, Measurement, TailPoint

if TYPE_CHECKING:
    from sosproof.robust.program import Array

DIMENSION = 2
_MOST_GROWTH, _MOST_GROWTH_IN_D = 0.2, 0.3  # exponents; a missed factor would be sqrt(d) or more
_TAIL_POINTS, _TAIL_TOLERANCE = 320_000, 0.06
_TAIL_SAMPLED, _TAIL_EXACT = (1 / 20, 1 / 80, 1 / 320), (1e-4, 1e-8, 1e-16, 1e-32)

Law = Callable[[np.random.Generator, tuple[int, int]], "Array"]
Quantity = Callable[["Array", float], float]
Change = Callable[["RateCheck"], "RateCheck"]


def gaussian(rng: np.random.Generator, shape: tuple[int, int]) -> Array:
    return rng.standard_normal(shape)


def student(rng: np.random.Generator, shape: tuple[int, int]) -> Array:
    """Independent coordinates with 9 degrees of freedom, and the Gaussian's mean and covariance."""
    return rng.standard_t(9, shape) * sqrt(7 / 9)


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


class Size(NamedTuple):
    """eps = 1 / `inverse`, and n = `factor` (d/eps)^2."""

    inverse: int
    factor: int = 1
    d: int = DIMENSION


Measure = Callable[[Size], MeasuredPoint]


class Design(NamedTuple):
    """Where to measure: at 1/eps in `inverses`, and at 1/eps = `held` with n times each of the
    `factors` and in each of the `dimensions`.

    Each point gets enough samples to see `points` points, and at most `samples`.
    """

    inverses: tuple[int, ...]
    held: int
    factors: tuple[int, ...]
    dimensions: tuple[int, ...]
    points: int
    samples: int

    @property
    def sweeps(self) -> tuple[list[Size], list[Size], list[Size]]:
        return (
            [Size(inverse) for inverse in self.inverses],
            [Size(self.held, factor) for factor in self.factors],
            [Size(self.held, d=d) for d in self.dimensions],
        )


# A worst case over weights needs a sort, but varies little between samples, so few are drawn.
# A sampling error is cheap to compute but varies a lot, so many are drawn.
STEADY = Design((10, 20, 40, 80, 160), 20, (1, 4, 16), (2, 4, 8), points=12_800, samples=8)
NOISY = STEADY._replace(points=200_000, samples=32)


class TailIntegral(NamedTuple):
    """E[t(z) 1(t(z) is in its top fraction eps)] for a standard Gaussian z, in closed form."""

    t: Callable[[Array], Array]
    exact: Callable[[float], float]

    def sampled(self, z: Array, eps: float) -> float:
        top = round(eps * len(z))
        return float(np.partition(self.t(z), -top)[-top:].sum() / len(z))


@cache
def _draw(law: Law, n: int, d: int, seed: int) -> Array:
    """Coordinates come first in memory, since every quantity sums over the points."""
    return law(np.random.default_rng([n, seed]), (d, n)).T


@dataclass(frozen=True)
class RateCheck:
    """`quantity(x, eps)` <= `ceiling` * `rate(eps)` for samples x from `law`.

    A bound that is false as printed has `holds` False: it must then fail the criteria. So must
    each of the `controls`, which change the check into that of a false claim.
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
    tail: TailIntegral | None = None
    controls: Mapping[str, Change] = field(default_factory=dict)

    def __call__(self) -> Evidence:
        point = cache(self._point)
        fault = next(self._faults(point), "")
        controls = tuple(
            Control(name, change(self).fault()) for name, change in self.controls.items()
        )
        found = self._measurement(point, controls)
        if missed := [control.name for control in controls if not control.fault]:
            return Evidence("failed", f"the check also accepts {missed[0]}", measurement=found)
        if self.holds:
            summary = fault or f"constant {found.constant:.1f}"
        else:
            summary = f"the printed bound {f'fails: {fault}' if fault else 'held on the samples'}"
        passed = self.holds != bool(fault)
        return Evidence("sampled" if passed else "failed", summary, measurement=found)

    def fault(self) -> str:
        """The first criterion that is not met, if any. No more is measured than it takes."""
        return next(self._faults(cache(self._point)), "")

    def _faults(self, point: Measure) -> Iterator[str]:
        # Every comparison is written so that a NaN fails it.
        for row in self._tail_points():
            if row.sampled is not None and not abs(row.sampled / row.exact - 1) <= _TAIL_TOLERANCE:
                off = row.sampled / row.exact - 1
                yield f"the tail is {off:.0%} off the Gaussian integral at eps = {row.eps:.2g}"
            if not row.constant <= self.ceiling:
                yield f"the exact constant reaches {row.constant:.3g} at eps = {row.eps:g}"
        for size in chain(*self.design.sweeps):
            if not (constant := point(size).constant) <= self.ceiling:
                yield f"the constant reaches {constant:.3g}, above {self.ceiling:g}"
        against_eps, _, against_d = (list(map(point, sweep)) for sweep in self.design.sweeps)
        if not (growth := _growth(against_eps)) <= _MOST_GROWTH * max(self.rate.power, 1):
            yield f"the constant grows like eps^-{growth:.2f}"
        if against_d and not (growth := _growth(against_d, lambda p: p.d)) <= _MOST_GROWTH_IN_D:
            yield f"the constant grows like d^{growth:.2f}"

    def _measurement(self, point: Measure, controls: tuple[Control, ...]) -> Measurement:
        by_eps, by_n, by_d = (tuple(map(point, sweep)) for sweep in self.design.sweeps)
        method = f"Each value is a mean over Gaussian samples. {self.method}"
        claim = self.label, self.rate.latex, self.ceiling
        tail = tuple(self._tail_points())
        return Measurement(*claim, by_eps, by_n, _growth(by_eps), method, by_d, tail, controls)

    def _point(self, size: Size) -> MeasuredPoint:
        eps, n = 1 / size.inverse, size.factor * (size.d * size.inverse) ** 2
        count = min(max(1, self.design.points // n), self.design.samples)
        seeds = range(self.seed * self.design.samples, self.seed * self.design.samples + count)
        value = fmean(self.quantity(_draw(self.law, n, size.d, seed), eps) for seed in seeds)
        return MeasuredPoint(eps, n, count, value, value / self.rate(eps), size.d)

    def _tail_points(self) -> Iterator[TailPoint]:
        if self.tail:
            z = _draw(self.law, _TAIL_POINTS, 1, self.seed)[:, 0]
            for eps in (*_TAIL_EXACT[::-1], *_TAIL_SAMPLED[::-1]):
                sampled = self.tail.sampled(z, eps) if eps in _TAIL_SAMPLED else None
                exact = self.tail.exact(eps)
                yield TailPoint(eps, exact, exact / self.rate(eps), sampled)


def _growth(
    points: Sequence[MeasuredPoint], size: Callable[[MeasuredPoint], float] = lambda p: 1 / p.eps
) -> float:
    """The slope of the constant in a log-log fit."""
    constants = [log(max(p.constant, 1e-12)) for p in points]
    return linear_regression([log(size(p)) for p in points], constants).slope


def with_power(power: float) -> Change:
    """A control whose error is eps^power, scaled to start at a tenth of what is allowed."""

    def change(check: RateCheck) -> RateCheck:
        first = 1 / check.design.inverses[0]

        def error(eps: float) -> float:
            return float(check.ceiling * check.rate(first) * (eps / first) ** power / 10)

        tail = check.tail and check.tail._replace(exact=error)
        return replace(check, quantity=lambda _, eps: error(eps), tail=tail)

    return change


ROOT_RATE = {"an error of order eps^(1/2)": with_power(1 / 2)}
WRONG_RATES = ROOT_RATE | {"an error of order eps^(3/4)": with_power(3 / 4)}
HEAVY_TAILS: dict[str, Change] = {
    "Student's t with 9 degrees of freedom": lambda check: replace(check, law=student)
}


def measured(
    label: str, rate: Rate, ceiling: float, design: Design = STEADY, *, how: str, **options: Any
) -> Callable[[Quantity], RateCheck]:
    """Make a check of a quantity. `label` is the quantity in LaTeX, and `how` is its method."""
    return lambda quantity: RateCheck(quantity, label, rate, ceiling, design, method=how, **options)
