"""The generic estimation lemma on points, which bounds the error of the mean.

w marks the points where x' agrees with the corrupted sample, and g those that the adversary left
alone, so u = 1 - g w. The clean points have mean 0, so along a direction z = x and f = x'.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache
from itertools import product
from math import comb
from operator import mul

import numpy as np

from sosproof import limits, sdp
from sosproof.algebra import Poly, Symbol
from sosproof.errors import SolverError
from sosproof.kernel import Relation
from sosproof.pseudo import PSD, OnAverage, PseudoExpectation, Relaxation
from sosproof.robust import resilience
from sosproof.robust.lemma.bounds import Constants, Measures, error_bound, inequalities, root
from sosproof.robust.lemma.distributions import Distributions, Errors
from sosproof.robust.lemma.experiment import (
    DEGREES,
    Experiment,
    Inequality,
    LemmaSample,
    Optimum,
    Run,
    at_most,
)

_FAR = 30  # standard deviations
_ROUNDS = 4  # of the search for the tangent in G2
_LEAST_ROOT = 0.01  # a tangent to sqrt(R) nearer to 0 is too steep for the solver


class Axioms:
    """The unknowns w and x' for one corrupted sample."""

    def __init__(self, instance: LemmaSample) -> None:
        self.instance = instance
        n, d = instance.clean.shape
        self.w = [Poly.entry(Symbol(f"w{i + 1}")) for i in range(n)]
        self.x = [[Poly.entry(Symbol(f"x{i + 1}_{a + 1}")) for a in range(d)] for i in range(n)]
        self.f = [
            Poly.sum(Fraction(v) * x for v, x in zip(instance.direction, point, strict=True))
            for point in self.x
        ]
        self.u = [1 - int(g) * w for g, w in zip(instance.untouched, self.w, strict=True)]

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
        self,
        hypotheses: Mapping[str, list[object]],
        degree: int,
        solver: str = "auto",
        signs: Sequence[int] = (1, -1),
    ) -> PseudoExpectation:
        """The pE under which the mean is farthest from the clean one, along the direction."""
        relaxation, delta = Relaxation(hypotheses.values(), degree, saturate=True), average(self.f)
        sides = [relaxation.solve(maximize=sign * delta, solver=solver) for sign in signs]
        return max(sides, key=lambda pe: abs(pe(delta)))

    def objective(self, weights: Errors) -> Poly:
        delta, uf = average(self.f), _inner(self.u, self.f)
        factors = ((delta, Poly.of(1)), (delta, delta), (uf, uf))
        return Poly.sum(
            Fraction(c) * p * q for c, (p, q) in zip(weights, factors, strict=True) if c
        )

    def constants(self, variance: float = 1.0) -> Constants:
        """Measured over all weights before any pE is known."""
        z, removed = self.instance.clean @ self.instance.direction, 2 * self.instance.outliers
        return Constants.of(removed / len(z), resilience.along(z, removed), 0.0, 1.0, variance)

    def inequalities(self, pe: PseudoExpectation, k: Constants) -> list[Inequality]:
        z, f, u = self.instance.clean @ self.instance.direction, self.f, self.u
        e = [p - Fraction(x) for p, x in zip(f, z, strict=True)]
        a = 1 - pe(u)
        delta, uf, ue = average(f), _inner(u, f), _inner(u, e)
        big_d = pe(delta * delta)
        x = Measures(
            m=pe(delta),
            D=big_d,
            M=pe(_inner(u, [p * p for p in f])),
            R=pe(uf * uf),
            u=pe(average(u)),
            uf=pe(uf),
            az=float(np.mean(a * z)),
            mismatch=pe((delta - ue) ** 2),
            spread=pe(_inner(f, f)) - big_d,
            moved=pe(_inner(e, e)),
            kept=float(np.mean(a * z**2)),
            whole=float(np.mean(z**2)),
        )
        mean = at_most("mean", "|m| <= the bound from G2 and G3", abs(x.m), error_bound(k))
        return [*inequalities(x, k), mean]


def run(experiment: Experiment) -> Run:
    _require_size(experiment)
    system = Axioms(experiment.draw())
    try:
        return _solved(experiment, system)
    except SolverError as error:
        if (farthest := np.abs(system.instance.corrupted).max()) <= _FAR:
            raise
        raise SolverError(
            f"a numerical failure, which says nothing about the lemma: a point lies {farthest:.3g} "
            f"deviations away, and the solver is reliable up to about {_FAR}"
        ) from error


def _solved(experiment: Experiment, system: Axioms) -> Run:
    true, constants = Distributions(system.instance), system.constants()
    means = {sign: sign * true.maximise(Errors(m=sign)).m for sign in (1, -1)}
    signs = [max(means, key=means.__getitem__)] if experiment.is_exact else list(means)
    pe = system.worst_case(system.hypotheses(), experiment.pe_degree, experiment.solver, signs)
    rows = {row.name: row for row in system.inequalities(pe, constants)}
    optima = (
        *_conclusions(experiment, system, true, (rows["G1"].rhs, constants.delta1, rows["G3"].rhs)),
        Optimum("mean", "|m|", rows["mean"].lhs, max(means.values()), rows["mean"].rhs),
    )
    unsure = [row.name for row in optima if row.excess < 0 or (row.excess and experiment.is_exact)]
    notes = tuple(f"the two optima of {name} differ by a solver's error" for name in unsure)
    found = Run(
        experiment, pe.residual, constants._asdict(), tuple(rows.values()), notes, optima=optima
    )
    # Step 3b holds for every pE, so its failure is the solver's too.
    if "step 3b" in found.violated or (unsure and found.violated):
        raise SolverError("the solver's pE is not accurate enough to test the lemma on")
    return found


def _conclusions(
    experiment: Experiment, system: Axioms, true: Distributions, bounds: Sequence[float]
) -> Iterator[Optimum]:
    """G1, G2 and G3, each maximised by itself.

    The optimum falls as the degree rises, and stays above that of the distributions. So if the two
    agree at the least degree, they agree at every degree, and the larger program is not needed.
    """

    @cache
    def relaxation(degree: int) -> Relaxation:
        return Relaxation(system.hypotheses().values(), degree, saturate=True)

    goals = {"G1": ("D", Errors(D=1), 0.0), "G2": ("|m| - sqrt(R)", *_tangent(true))}
    goals["G3"] = ("R", Errors(R=1), 0.0)
    for (name, (quantity, weights, shift)), bound in zip(goals.items(), bounds, strict=True):
        objective = system.objective(weights) + Fraction(shift)
        attained = float(np.dot(weights, true.maximise(weights))) + shift
        for degree in sorted({DEGREES["generic"], experiment.pe_degree}):
            pe = relaxation(degree).solve(maximize=objective, solver=experiment.solver)
            if not (found := Optimum(name, quantity, pe(objective), attained, bound)).excess:
                break
        yield found


def _tangent(true: Distributions) -> tuple[Errors, float]:
    """A linear minorant ±m - R/(2r) - r/2 of |m| - sqrt(R), which is no objective for an SDP.

    The sign and r are found by minorise-maximise steps over the distributions: a local search.
    """
    candidates = []
    for sign in (1, -1):
        found = true.maximise(Errors(m=sign))
        for _ in range(_ROUNDS):
            r = max(root(found.R), _LEAST_ROOT)
            found = true.maximise(weights := Errors(m=sign, R=-1 / (2 * r)))
            if abs(root(found.R) - r) < 1e-4:
                break
        candidates.append((np.dot(weights, found) - r / 2, weights, -r / 2))
    return max(candidates)[1:]


def _require_size(e: Experiment) -> None:
    """Refuse, from the sizes alone, what would be refused after a long build."""
    limits.require("exponent", e.pe_degree, "the degree")
    half, moments = e.pe_degree // 2, _dimension(e, e.pe_degree)
    what = f"a relaxation with at least {moments} moments (n = {e.n}, outliers = {e.outliers})"
    limits.require("terms", moments, what)
    blocks: tuple[int, ...] = (_dimension(e, half),)
    if e.outliers <= half:  # the moment matrix is sparse, with a clique for each set of outliers
        blocks = (comb(e.outliers * e.d + half, half),) * comb(e.n, e.outliers)
    sdp.require_memory(sdp.Cone(blocks=blocks), moments, e.solver)
    terms = (e.d + 1) * (e.n - e.outliers) + 1
    products = comb(terms + 1, 2) * terms // 4  # as `Poly.__pow__` counts them
    limits.require("products", products, f"a square of {terms} terms, costing {products} products,")


def _dimension(e: Experiment, degree: int) -> int:
    """The dimension of the polynomials up to a degree, modulo the equalities.

    A monomial of degree s in the displacements of j points fixes those points as replaced. It is
    multiplied by a polynomial on the slice of the cube that chooses the other replaced points.
    From three outliers on, the relaxation reduces less, and has more moments than this.
    """
    total = 0
    exact = [1] + [0] * degree  # by degree, the monomials that involve each of j given points
    for j in range(min(e.outliers, degree) + 1):
        slices = (comb(e.n - j, min(degree - s, e.outliers - j)) for s in range(degree + 1))
        total += comb(e.n, j) * sum(map(mul, exact, slices))
        if total > limits.current().terms ** 2:  # far past the limit already
            break
        each = [comb(e.d + t - 1, t) for t in range(degree + 1)]
        exact = [sum(exact[s - t] * each[t] for t in range(1, s + 1)) for s in range(degree + 1)]
    return total


def average(polys: Iterable[Poly]) -> Poly:
    terms = list(polys)
    return Poly.sum(terms) * Fraction(1, len(terms))


def _inner(left: Iterable[Poly], right: Iterable[Poly]) -> Poly:
    return average(p * q for p, q in zip(left, right, strict=True))
