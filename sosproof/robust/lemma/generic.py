"""The generic estimation lemma on points, with every step of its proof.

Along one direction, x are the clean points (with mean 0), x' the pE's, and w marks where x' agrees
with the corrupted ones. With g marking the untouched points:

    u = 1 - g w,  a = pE g w,  z = x,  f = x',  e = x' - x,  Delta = E x',  z' = x' - Delta.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import product

import numpy as np

from sosproof.algebra import Poly, Symbol
from sosproof.kernel import Relation
from sosproof.pseudo import PSD, OnAverage, PseudoExpectation, Relaxation
from sosproof.robust import resilience
from sosproof.robust.lemma.bounds import Constants, Error, conclusions, error_bound
from sosproof.robust.lemma.experiment import Experiment, Inequality, Instance, Run, at_most


class System:
    """The unknowns w and x' for one corrupted sample."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        n, d = instance.clean.shape
        self.w = [Poly.entry(Symbol(f"w{i + 1}")) for i in range(n)]
        self.x = [[Poly.entry(Symbol(f"x{i + 1}_{a + 1}")) for a in range(d)] for i in range(n)]
        self.f = [
            Poly.sum(Fraction(v) * x for v, x in zip(instance.direction, point, strict=True))
            for point in self.x
        ]

    def hypotheses(self, variance: Fraction = Fraction(1)) -> dict[str, list[object]]:
        """The axioms, and pE Sigma' <= `variance` * I. Nothing is assumed of higher moments."""
        n, d = self.instance.clean.shape
        mean = [average(point[a] for point in self.x) for a in range(d)]
        room = [
            [
                variance * (a == b) - average(p[a] * p[b] for p in self.x) + mean[a] * mean[b]
                for b in range(d)
            ]
            for a in range(d)
        ]
        y = self.instance.corrupted
        return {
            "booleanity": [Relation(w * w - w, "==") for w in self.w],
            "size": [Relation(Poly.sum(self.w) - (n - self.instance.outliers), "==")],
            "agreement": [
                Relation(self.w[i] * (self.x[i][a] - Fraction(y[i, a])), "==")
                for i, a in product(range(n), range(d))
            ],
            "variance": [OnAverage(PSD(room))],
        }

    def worst_case(
        self, hypotheses: Mapping[str, list[object]], degree: int, solver: str = "auto"
    ) -> PseudoExpectation:
        """The pE under which the mean is farthest from the clean one, along the direction."""
        relaxation, delta = Relaxation(hypotheses.values(), degree, saturate=True), average(self.f)
        sides = [relaxation.solve(maximize=sign * delta, solver=solver) for sign in (1, -1)]
        return max(sides, key=lambda pe: abs(pe(delta)))

    def constants(self, variance: float = 1.0) -> Constants:
        """Measured over all weights before any pE is known."""
        z, removed = self.instance.clean @ self.instance.direction, 2 * self.instance.outliers
        return Constants.of(removed / len(z), resilience.along(z, removed), 0.0, 1.0, variance)

    def inequalities(self, pe: PseudoExpectation, k: Constants) -> list[Inequality]:
        z, f = self.instance.clean @ self.instance.direction, self.f
        u = [1 - int(g) * w for g, w in zip(self.instance.untouched, self.w, strict=True)]
        e = [p - Fraction(x) for p, x in zip(f, z, strict=True)]
        a = 1 - pe(u)
        delta, uf, ue = average(f), _inner(u, f), _inner(u, e)
        big_d, big_m = pe(delta * delta), pe(_inner(u, [p * p for p in f]))
        error = Error(pe(delta), big_d, pe(uf * uf), pe(_inner(f, f)) - big_d)
        moved, kept, whole = pe(_inner(e, e)), float(np.mean(a * z**2)), float(np.mean(z**2))
        hypothesis, *results = conclusions(error, k)
        steps = [
            ("1", "pE E u <= gamma", pe(average(u)), k.gamma),
            ("2", "pE (Delta - E ue)^2 = 0", abs(pe((delta - ue) ** 2)), 0.0),
            ("3", "|m - pE E uf - E az| = 0", abs(error.m - pe(uf) - np.mean(a * z)), 0.0),
            ("3a", "|E az| <= delta1 sqrt(V0)", abs(np.mean(a * z)), k.delta1 * k.V0**0.5),
            ("3b", "(pE E uf)^2 <= R", pe(uf) ** 2, error.R),
            ("4", "R <= gamma M", error.R, k.gamma * big_m),
            (
                "5",
                "|M - pE E z'^2 - D + E az^2| = 0",
                abs(big_m - error.spread - big_d + kept),
                0.0,
            ),
            ("6", "(1 - gamma - delta2) V0 <= E az^2", (1 - k.gamma - k.delta2) * k.V0, kept),
            ("7", "D <= gamma pE E e^2", big_d, k.gamma * moved),
            (
                "8",
                "pE E e^2 <= 2 pE E z'^2 + 2 E z^2 + D",
                moved,
                2 * (error.spread + whole) + big_d,
            ),
            ("9", "E z^2 <= (1+delta2) V0", whole, (1 + k.delta2) * k.V0),
        ]
        return [
            hypothesis,
            *(at_most(f"step {number}", text, lhs, rhs) for number, text, lhs, rhs in steps),
            *results,
            at_most("mean", "|m| <= the bound from G2 and G3", abs(error.m), error_bound(k)),
        ]


def run(experiment: Experiment) -> Run:
    system = System(experiment.draw())
    pe = system.worst_case(system.hypotheses(), experiment.pe_degree, experiment.solver)
    constants = system.constants()
    return Run(
        experiment, pe.residual, constants._asdict(), tuple(system.inequalities(pe, constants))
    )


def average(polys: Iterable[Poly]) -> Poly:
    terms = list(polys)
    return Poly.sum(terms) * Fraction(1, len(terms))


def _inner(left: Iterable[Poly], right: Iterable[Poly]) -> Poly:
    return average(p * q for p, q in zip(left, right, strict=True))
