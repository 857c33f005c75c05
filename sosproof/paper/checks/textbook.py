"""A second opinion on `sosproof lemma`: Lasserre's relaxation as a textbook writes it, in CVXPY.

There is one unknown for each monomial in w and x', the full moment matrix is PSD, and each equality
holds times every monomial. It shares no polynomial type, basis or reduction with the package.
"""

from __future__ import annotations

import warnings
from itertools import combinations_with_replacement

import cvxpy
import numpy as np

from sosproof.paper.evidence import Evidence
from sosproof.robust.lemma import Experiment, run
from sosproof.robust.lemma.experiment import LemmaSample

Polynomial = list[tuple[float, tuple[int, ...]]]  # coefficients, each with the variables it has

_SMALLEST = Experiment(n=3, attack="near")
_TOLERANCE = 1e-4  # the plain program has no interior, so a solver reaches fewer digits


def agreement() -> Evidence:
    ours = {optimum.name: optimum.pe for optimum in run(_SMALLEST).optima}
    theirs = plain_optima(_SMALLEST.draw(), _SMALLEST.pe_degree)
    for name, value in theirs.items():
        if not abs(value - ours[name]) <= _TOLERANCE * max(1, abs(value)):
            return Evidence(
                "failed", f"for {name}, CVXPY gives {value:.6g} and we {ours[name]:.6g}"
            )
    return Evidence("checked", f"{len(theirs)} optima, to {_TOLERANCE:g}", len(theirs), _TOLERANCE)


def plain_optima(sample: LemmaSample, degree: int) -> dict[str, float]:
    """For points on a line. The variable i is w_i, and n + i is x'_i."""
    y, g, n = sample.corrupted[:, 0], sample.untouched, len(sample.clean)

    def monomials(most: int) -> list[tuple[int, ...]]:
        return [m for k in range(most + 1) for m in combinations_with_replacement(range(2 * n), k)]

    def times(p: Polynomial, q: Polynomial) -> Polynomial:
        return [(a * b, m + k) for a, m in p for b, k in q]

    place = {m: k for k, m in enumerate(monomials(degree))}

    def row(p: Polynomial) -> np.typing.NDArray[np.float64]:
        columns = [place[tuple(sorted(m))] for _, m in p]
        return np.bincount(columns, [c for c, _ in p], len(place)).astype(float)

    equalities: list[Polynomial] = [[(1, (i,)) for i in range(n)] + [(sample.outliers - n, ())]]
    equalities += [[(1, (i, i)), (-1, (i,))] for i in range(n)]
    equalities += [[(1, (i, n + i)), (-y[i], (i,))] for i in range(n)]
    multiples = [
        row(times(h, [(1, m)])) for h in equalities for m in monomials(degree - len(h[0][1]))
    ]
    mean: Polynomial = [(1 / n, (n + i,)) for i in range(n)]
    second: Polynomial = [(1 / n, (n + i, n + i)) for i in range(n)]
    lost = mean + [(-g[i] / n, (i, n + i)) for i in range(n)]

    pe, basis = cvxpy.Variable(len(place)), monomials(degree // 2)
    matrix = pe[np.array([[place[tuple(sorted(a + b))] for b in basis] for a in basis])]
    constraints = [pe[0] == 1, matrix >> 0, np.array(multiples) @ pe == 0]
    constraints.append((row(second) - row(times(mean, mean))) @ pe <= 1)

    def largest(objective: np.typing.NDArray[np.float64]) -> float:
        with warnings.catch_warnings(action="ignore"):  # accuracy is judged by the comparison
            return float(
                cvxpy.Problem(cvxpy.Maximize(objective @ pe), constraints).solve("CLARABEL")
            )

    return {
        "mean": max(largest(row(mean)), largest(-row(mean))),
        "G1": largest(row(times(mean, mean))),
        "G3": largest(row(times(lost, lost))),
    }
