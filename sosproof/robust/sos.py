"""The sos engine: the paper's moment relaxation (Lasserre), with w free and no pilot.

It is written in u_i = 1 - w_i and t_i = u_i x'_i, so that x'_i = w_i y_i + t_i, and (1) to (3) read

    u_i^2 = u_i,    sum_i u_i = k,    u_i t_i = t_i.

This change of variables keeps every degree. A product of k + 1 of the u_i is 0, which leaves about
C(n, k) C(k d + degree, degree) moments.
"""

from __future__ import annotations

from fractions import Fraction
from itertools import combinations
from math import comb, prod, sqrt

import numpy as np

from sosproof import limits
from sosproof.algebra import Poly, Symbol
from sosproof.errors import LimitError
from sosproof.kernel import Relation
from sosproof.pseudo import Infeasible, Relaxation
from sosproof.robust.program import Array, Gaussian, Objective, Residuals, RobustProgram, Stage
from sosproof.robust.relaxation import System, from_moments, solve_for
from sosproof.sos.rewriting import Rewriting

_RADIUS = 20  # times sqrt(n): one row there holds nearly all the variance, as it would farther out
_DROPPED = 1e-6  # a pE(w_i) that counts as 0


def solve(
    points: Array,
    frame: Gaussian,
    program: RobustProgram,
    objective: Objective,
    degree: int,
    end: float,
) -> Stage | None:
    """None means that the solver found the relaxation infeasible.

    `frame` only chooses the coordinates: the program is the same in all of them.

    The fourth power of a very far row would swamp the others, so such rows are drawn in. Where the
    pE has w_i = 0, y_i does not matter, and it is a solution for the data too. If it keeps such a
    row instead, the program is solved again in coordinates in which no row is far.
    """
    white = frame.clipped(points, _RADIUS * sqrt(len(points)))
    found = _solve(white, frame, program, objective, degree, end)
    drawn_in = np.any(white != frame.clipped(points), axis=1)
    if found and found.weights is not None and np.any(found.weights[drawn_in] > _DROPPED):
        frame = Gaussian.of(points)
        return _solve(frame.whiten(points), frame, program, objective, degree, end)
    return found


def _solve(
    white: Array,
    frame: Gaussian,
    program: RobustProgram,
    objective: Objective,
    degree: int,
    end: float,
) -> Stage | None:
    (n, d), k = white.shape, program.budget
    u = [Poly.entry(Symbol(f"u[{i + 1}]")) for i in range(n)]
    try:
        _require_size(n, d, k, degree)
        part, equalities = _system(u, white, program, program.unit(frame))
        given = [*(Relation(h, "==") for h in equalities), *part.constraints]
        relaxation = Relaxation(given, degree, saturate=True, rescale=False)
        pe, fit, _ = solve_for(objective, relaxation, part, frame, degree, end)
    except LimitError as error:
        raise LimitError(
            f"the sos engine at degree {degree}, with {k} of {n} rows replaced and d = {d}, is "
            f"too large: {error}. Or lower the degree or eps, or use another engine"
        ) from None
    except Infeasible:
        return None
    weights = np.clip(1 - pe(u), 0, 1)
    outliers, residuals = np.flatnonzero(weights < 0.5), Residuals(0.0, pe.residual)
    return Stage("sos", program, fit, outliers, residuals, pseudo_expectation=pe, weights=weights)


def _require_size(n: int, d: int, k: int, degree: int) -> None:
    """Refuse, from the sizes alone, what would be refused after a long build."""
    least = max(comb(n, j) * comb(degree, j) for j in range(min(k, degree) + 1))
    limits.require("terms", least, f"a relaxation with at least {least} moments")
    vanishing = comb(n, k + 1)
    limits.require("terms", vanishing, f"the list of {vanishing} products of {k + 1} weights")
    terms = sum(comb(n, j) * 3**j for j in range(min(k, 2) + 1))  # of an entry of Sigma'
    limits.require("products", terms**2, f"a square of {terms} terms, costing {terms**2} products,")


def _system(
    u: list[Poly], y: Array, program: RobustProgram, unit: Array
) -> tuple[System, list[Poly]]:
    """Constraint (4), and the equalities (1) to (3)."""
    n, d = y.shape
    t = [[Poly.entry(Symbol(f"t[{i + 1},{a + 1}]")) for a in range(d)] for i in range(n)]
    binomials = [u[i] * v - v for i in range(n) for v in (u[i], *t[i])]
    # Unless products are reduced as they are formed, a fourth moment has n^4 terms.
    vanishing = [prod(some, start=Poly.of(1)) for some in combinations(u, program.budget + 1)]
    atoms = {atom for h in binomials for atom in h.atoms}
    rewriting = Rewriting(atoms, binomials + vanishing, 4, saturate=True)

    def raw(index: tuple[int, ...]) -> Poly:
        if not index:
            return Poly.of(1)
        kept = ((1 - u[i]) * prod(Fraction(y[i, a]) for a in index) for i in range(n))
        moved = (prod((t[i][a] for a in index), start=Poly.of(1)) for i in range(n))
        return Poly.sum([*kept, *moved]) * Fraction(1, n)

    part = from_moments(t, raw, program, unit, rewriting.product)
    return part, [*binomials, Poly.sum(u) - program.budget]
