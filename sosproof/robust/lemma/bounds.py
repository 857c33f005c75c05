"""The conclusions of the generic lemma, with explicit constants."""

from __future__ import annotations

from math import sqrt
from typing import NamedTuple

from sosproof.robust.lemma.experiment import Inequality, at_most
from sosproof.robust.resilience import Resilience


class Constants(NamedTuple):
    """At most a share `gamma` of the weight is off the clean data, which is resilient around the
    variance `V0`. The pseudo-variance is at most (1 + `eta`) `V1`.
    """

    gamma: float
    kappa: float
    delta1: float
    delta2: float
    eta: float
    V0: float
    V1: float

    @staticmethod
    def of(gamma: float, resilience: Resilience, eta: float, v0: float, v1: float) -> Constants:
        return Constants(gamma, 2 * gamma / (1 - gamma), *resilience, eta, v0, v1)

    @property
    def c(self) -> float:
        return 1 - self.gamma - self.delta2 - self.kappa * (1 + self.delta2)


class Error(NamedTuple):
    """For the error Delta of the mean: m = pE Delta, D = pE Delta^2 and R = pE (E uf)^2.

    `spread` is the pseudo-variance, pE E z'^2.
    """

    m: float
    D: float
    R: float
    spread: float


def conclusions(error: Error, k: Constants) -> list[Inequality]:
    """The hypothesis on the pseudo-variance, and the three conclusions."""
    allowed = (1 + k.eta) * k.V1
    return [
        at_most("hypothesis", "pE E z'^2 <= (1+eta) V1", error.spread, allowed),
        at_most(
            "G1",
            "D <= kappa ((1+eta) V1 + (1+delta2) V0)",
            error.D,
            k.kappa * (allowed + (1 + k.delta2) * k.V0),
        ),
        at_most(
            "G2",
            "|m| <= delta1 sqrt(V0) + sqrt(R)",
            abs(error.m),
            k.delta1 * sqrt(k.V0) + root(error.R),
        ),
        at_most("G3", "R <= gamma ((1+kappa)(1+eta) V1 - c V0)", error.R, remainder_bound(k)),
    ]


def remainder_bound(k: Constants) -> float:
    """The right side of G3."""
    return k.gamma * ((1 + k.kappa) * (1 + k.eta) * k.V1 - k.c * k.V0)


def error_bound(k: Constants) -> float:
    """The bound on |m| from G2 and G3 together."""
    return k.delta1 * sqrt(k.V0) + root(remainder_bound(k))


def root(value: float) -> float:
    """The square root of a number that a solver's error may have left just below 0."""
    return sqrt(max(value, 0.0))
