"""The spectral and Frobenius lemmas: the generic lemma on the n^2 pairs of points.

For a symmetric P of norm 1, the values are <X_ij, P> with X_ij = (x_i - x_j)(x_i - x_j)^T / 2.
Their mean is <Sigma, P>, and for Gaussian points their variance is near V0 = 2. The spectral lemma
takes P = v v^T and a pE of Algorithm 1; the Frobenius lemma takes any P and one of Algorithm 2.
"""

from __future__ import annotations

from fractions import Fraction
from math import comb, sqrt
from typing import NamedTuple

import numpy as np

from sosproof import limits, sdp
from sosproof.algebra import Poly
from sosproof.errors import SolverError
from sosproof.pseudo import Infeasible, PseudoExpectation, Relaxation
from sosproof.robust import full, kurtosis, resilience
from sosproof.robust.lemma.bounds import Constants, Measures, error_bound, inequalities, root
from sosproof.robust.lemma.experiment import Experiment, Inequality, LemmaSample, Run, at_most
from sosproof.robust.program import Array, Repair, RobustProgram, moments
from sosproof.robust.relaxation import System

_REPAIRS: dict[str, Repair] = {"a": "a", "b": "b", "c": "none"}
_MARGIN = 0.05  # above the slack that the clean sample needs, so that the program has an interior


class Worst(NamedTuple):
    """A pE that replaces `row` by the variables of `block`, and keeps every other point."""

    row: int
    block: System
    pe: PseudoExpectation


def program_for(experiment: Experiment, instance: LemmaSample) -> RobustProgram:
    """The algorithm, with little more slack than lets the clean sample pass."""
    if experiment.lemma == "spectral":
        tightest = RobustProgram(1, 1, 0.0)
    else:
        tightest = RobustProgram(2, 1, 0.0, _REPAIRS[experiment.repair])
    slack = max(kurtosis.need(instance.clean, tightest).slack, 0.0) + _MARGIN
    return RobustProgram(tightest.algorithm, 1, round(slack, 4), tightest.repair)


def worst_case(
    instance: LemmaSample, program: RobustProgram, p: Array, degree: int, solver: str = "auto"
) -> tuple[Worst, int]:
    """The pE with the largest |<pE Sigma' - I, P>|, and how many rows the solver left undecided.

    With one outlier, every pE is a mixture of n that each replace one known row. The objective is
    linear, so one of those is the worst.
    """
    best, largest, undecided = None, -1.0, 0
    for row in range(len(instance.corrupted)):
        block = full.condition(instance.corrupted, [row], program)
        error = _along(block.covariance, p) - Fraction(p.trace())
        relaxation = Relaxation(block.constraints, degree, variables=block.variables[0])
        try:
            for sign in (1, -1):
                pe = relaxation.solve(maximize=sign * error, solver=solver)
                if abs(pe(error)) > largest:
                    best, largest = Worst(row, block, pe), abs(pe(error))
        except Infeasible:
            continue
        except SolverError:
            undecided += 1
    if best is None:
        raise SolverError("the solver found no pE, although the clean sample is one")
    return best, undecided


def measure(instance: LemmaSample, worst: Worst, p: Array) -> Measures:
    """Each pair's value is a vector over 1, x and x^T P x, for the one unknown point x."""
    y, x = instance.corrupted, worst.block.variables[0]
    n, d = y.shape
    features = [Poly.of(1), *x, _along([[s * t for t in x] for s in x], p)]
    gram = worst.pe([[s * t for t in features] for s in features])
    one = np.eye(d + 2)[0]
    values = _pair_values(y, p).reshape(n, n, 1) * one
    halves = np.einsum("ia,ab,ib->i", y, p, y) / 2
    values[worst.row] = values[:, worst.row] = np.c_[halves, -y @ p, np.full(n, 0.5)]
    values[worst.row, worst.row] = 0
    intact = instance.untouched * (np.arange(n) != worst.row)
    a = np.outer(intact, intact).ravel()
    u, z = 1 - a, _pair_values(instance.clean, p) - p.trace()
    f = values.reshape(n * n, -1) - p.trace() * one
    e = f - np.outer(z, one)
    delta, uf, ue = f.mean(axis=0), u @ f / len(u), u @ e / len(u)

    def square(vectors: Array) -> float:
        return float(np.mean(np.sum((vectors @ gram) * vectors, axis=-1)))

    return Measures(
        m=float(gram[0] @ delta),
        D=square(delta),
        M=square(u[:, None] * f),
        R=square(uf),
        u=float(u.mean()),
        uf=float(gram[0] @ uf),
        az=float(np.mean(a * z)),
        mismatch=square(delta - ue),
        spread=square(f - delta),
        moved=square(e),
        kept=float(np.mean(a * z**2)),
        whole=float(np.mean(z**2)),
    )


def constants(instance: LemmaSample, p: Array, eta: float, v1: float) -> Constants:
    """Measured along P, over all weights on the pairs."""
    n = len(instance.clean)
    removed = resilience.removed_pairs(n, instance.outliers)
    found = resilience.along(_pair_values(instance.clean, p), removed, variance=2.0)
    return Constants.of(removed / n**2, found, eta, 2.0, v1)


def spectral(x: Measures, k: Constants) -> list[Inequality]:
    """The variance s' along v is A + B, from the intact pairs and the rest. b^2 is pE B^2."""
    second, intact = 1 + 2 * x.m + x.D, x.az + 1 - x.u
    b = root(x.R + 2 * x.u * x.uf + x.u**2)
    rows = [
        ("A", "pE A^2 <= 1", intact**2, 1.0),
        ("A + B", "pE s'^2 <= (1+b)^2", second, (1 + b) ** 2),
        ("B", "b^2 - 2 gamma b <= R", b * b - 2 * k.gamma * b, x.R),
        ("lower", "1 - pE s' <= gamma + sqrt(2) delta1", -x.m, k.gamma + sqrt(2) * k.delta1),
    ]
    rho = 2 * k.gamma * (1 + k.kappa) * (1 + k.eta)
    if rho < 1:
        middle = k.gamma + rho
        most = (middle + root(middle**2 + (1 - rho) * (rho - 2 * k.gamma * k.c))) / (1 - rho)
        rows += [("b", "b <= b*, from B and G3", b, most), ("upper", "pE s' - 1 <= b*", x.m, most)]
    return [*inequalities(x, k), *(at_most(*row) for row in rows)]


def frobenius(
    instance: LemmaSample,
    worst: Worst,
    program: RobustProgram,
    uniform: resilience.Resilience | None,
) -> tuple[Constants, list[Inequality]]:
    """The lemma along the P of the pE's own error, where m is that error's Frobenius norm.

    Repair (c) puts a polynomial in place of P, so it needs the resilience `uniform` over all P.
    """
    sigma, identity = worst.block.covariance, np.eye(instance.clean.shape[1])
    p = _unit(worst.pe(sigma) - identity)
    x, slack = measure(instance, worst, p), program.slack
    eta = slack / 2 if program.repair == "a" else slack / 4 + ((1 + slack) ** 2 - 1) / 2
    k = constants(instance, p, eta, 2.0)
    bound, rows = error_bound(k), []
    if uniform is not None:
        k = k._replace(delta1=uniform.delta1, delta2=uniform.delta2)
        most = k.kappa * (5 + slack / 2 + 2 * k.delta2) / (1 - 2 * k.kappa)
        gaps = [s - int(a == b) for a, row in enumerate(sigma) for b, s in enumerate(row)]
        second = worst.pe(Poly.sum(gap * gap for gap in gaps))
        rows = [at_most("bootstrap", "pE |Sigma' - I|_F^2 <= F", second, most)]
        k = k._replace(eta=slack / 4 + most / 2)
        alpha, drift = 2 * k.gamma * (1 + k.kappa), sqrt(2) * k.delta1
        remainder = (error_bound(k) - drift) ** 2
        bound = drift + alpha / 2 + root(alpha**2 / 4 + alpha * drift + remainder)
        k = k._replace(eta=k.eta + x.m)
    last = at_most("frobenius", "|pE Sigma' - I|_F <= the bound from G2 and G3", x.m, bound)
    return k, [*inequalities(x, k), *rows, last]


def run(experiment: Experiment) -> Run:
    limits.require("exponent", experiment.pe_degree, "the degree")
    moments_needed = comb(experiment.d + experiment.pe_degree, experiment.d)
    limits.require("terms", moments_needed, f"a relaxation with {moments_needed} moments")
    side = comb(experiment.d + experiment.pe_degree // 2, experiment.d)
    sdp.require_memory(sdp.Cone(blocks=(side,)), moments_needed, experiment.solver)
    instance, is_spectral = experiment.draw(), experiment.lemma == "spectral"
    program, v = program_for(experiment, instance), instance.direction
    p = np.outer(v, v) if is_spectral else _unit(moments(instance.corrupted)[1] - np.eye(len(v)))
    uniform = None if is_spectral or experiment.repair != "c" else _in_every_direction(instance)
    worst, undecided = worst_case(instance, program, p, experiment.pe_degree, experiment.solver)
    if is_spectral:
        x = measure(instance, worst, p)
        k = constants(instance, p, program.slack / 4, 2 * (1 + 2 * x.m + x.D))
        rows = spectral(x, k)
    else:
        k, rows = frobenius(instance, worst, program, uniform)
    notes = []
    if rows[-1].name not in ("upper", "frobenius") or rows[-1].rhs >= 1:
        notes.append("the error is not bounded below 1 at this size, so that says little; raise n")
    if undecided:
        notes.append(f"the solver could not decide {undecided} rows, so a worse pE may exist")
    named = {**k._asdict(), "slack": program.slack}
    return Run(experiment, worst.pe.residual, named, tuple(rows), tuple(notes))


def _in_every_direction(instance: LemmaSample) -> resilience.Resilience:
    n, d = instance.clean.shape
    a, b, weights = kurtosis.pairs(d)
    vectors = resilience.pair_products(instance.clean)[:, a, b] * weights
    removed = resilience.removed_pairs(n, instance.outliers)
    return resilience.in_every_direction(vectors, removed, variance=2.0)


def _pair_values(points: Array, p: Array) -> Array:
    return np.asarray(np.tensordot(resilience.pair_products(points), p, 2))


def _along(matrix: list[list[Poly]], p: Array) -> Poly:
    return Poly.sum(Fraction(c) * matrix[a][b] for (a, b), c in np.ndenumerate(p))


def _unit(matrix: Array) -> Array:
    """Scaled to Frobenius norm 1. For want of a direction, the identity's."""
    chosen = matrix if np.linalg.norm(matrix) > 1e-9 else np.eye(len(matrix))
    return np.asarray(chosen / np.linalg.norm(chosen))
