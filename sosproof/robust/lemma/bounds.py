"""The generic estimation lemma (Lemma 4.1, repaired) and its steps, with explicit constants.

Its conclusion is |pE mu' - mu| <= delta1 sqrt(V0) + sqrt(gamma ((1+kappa)(1+eta) V1 - c V0)).
"""

from __future__ import annotations

from math import sqrt
from typing import NamedTuple

from sosproof.robust.lemma.experiment import Inequality, at_most

LEGEND = {
    "E, pE": "the average over the points or pairs, and the pseudo-expectation",
    "z, z'": "the clean values x and the pE's values x', each minus its mean",
    "f, e": "x' minus the clean mean, and x' - x",
    "u, a": "u is 1 where a point is corrupted or replaced, and a = 1 - pE u",
    "Delta, m, D": "the error Delta in the mean of x', m = pE Delta, D = pE Delta^2",
    "M, R": "M = pE E uf^2 and R = pE (E uf)^2",
    "gamma, kappa": "the largest E u, and kappa = 2 gamma / (1 - gamma)",
    "delta1, delta2": "how far removing a weight gamma can move E z and E z^2",
    "V0, V1, eta": "the clean variance is near V0, and pE E z'^2 <= (1+eta) V1",
    "c": "1 - gamma - delta2 - kappa (1 + delta2)",
}


class Constants(NamedTuple):
    """At most a fraction `gamma` of the weight is off the clean data, which is resilient around the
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
    def of(
        gamma: float, deltas: tuple[float, float], eta: float, v0: float, v1: float
    ) -> Constants:
        return Constants(gamma, 2 * gamma / (1 - gamma), *deltas, eta, v0, v1)

    @property
    def c(self) -> float:
        return 1 - self.gamma - self.delta2 - self.kappa * (1 + self.delta2)


class Measures(NamedTuple):
    """The numbers that the proof speaks of. Each is under pE, where it has variables.

    x are the clean values and x' the pE's, with means mu and mu'. u is 0 where x' = x by the
    axioms and 1 elsewhere. Then a = 1 - pE u, z = x - mu, z' = x' - mu', f = x' - mu, e = x' - x
    and Delta = mu' - mu.
    """

    m: float  # Delta
    D: float  # Delta^2
    M: float  # E uf^2
    R: float  # (E uf)^2
    u: float  # E u
    uf: float  # E uf
    az: float  # E az
    mismatch: float  # (Delta - E ue)^2
    spread: float  # E z'^2
    moved: float  # E e^2
    kept: float  # E az^2
    whole: float  # E z^2


def inequalities(x: Measures, k: Constants) -> list[Inequality]:
    """The hypothesis on the pseudo-variance, the steps of the proof, and the three conclusions."""
    allowed, drift = (1 + k.eta) * k.V1, k.delta1 * sqrt(k.V0)
    rows = [
        ("hypothesis", "pE E z'^2 <= (1+eta) V1", x.spread, allowed),
        ("step 1", "pE E u <= gamma", x.u, k.gamma),
        ("step 2", "pE (Delta - E ue)^2 = 0", abs(x.mismatch), 0.0),
        ("step 3", "|m - pE E uf - E az| = 0", abs(x.m - x.uf - x.az), 0.0),
        ("step 3a", "|E az| <= delta1 sqrt(V0)", abs(x.az), drift),
        ("step 3b", "(pE E uf)^2 <= R", x.uf**2, x.R),
        ("step 4", "R <= gamma M", x.R, k.gamma * x.M),
        ("step 5", "|M - pE E z'^2 - D + E az^2| = 0", abs(x.M - x.spread - x.D + x.kept), 0.0),
        ("step 6", "(1 - gamma - delta2) V0 <= E az^2", (1 - k.gamma - k.delta2) * k.V0, x.kept),
        ("step 7", "D <= gamma pE E e^2", x.D, k.gamma * x.moved),
        (
            "step 8",
            "pE E e^2 <= 2 pE E z'^2 + 2 E z^2 + D",
            x.moved,
            2 * (x.spread + x.whole) + x.D,
        ),
        ("step 9", "E z^2 <= (1+delta2) V0", x.whole, (1 + k.delta2) * k.V0),
        (
            "G1",
            "D <= kappa ((1+eta) V1 + (1+delta2) V0)",
            x.D,
            k.kappa * (allowed + (1 + k.delta2) * k.V0),
        ),
        ("G2", "|m| <= delta1 sqrt(V0) + sqrt(R)", abs(x.m), drift + root(x.R)),
        ("G3", "R <= gamma ((1+kappa)(1+eta) V1 - c V0)", x.R, remainder_bound(k)),
    ]
    return [at_most(*row) for row in rows]


def remainder_bound(k: Constants) -> float:
    """The right side of G3."""
    return k.gamma * ((1 + k.kappa) * (1 + k.eta) * k.V1 - k.c * k.V0)


def error_bound(k: Constants) -> float:
    """The bound on |m| from G2 and G3 together."""
    return k.delta1 * sqrt(k.V0) + root(remainder_bound(k))


def root(value: float) -> float:
    """The square root of a number that a solver's error may have left just below 0."""
    return sqrt(max(value, 0.0))
