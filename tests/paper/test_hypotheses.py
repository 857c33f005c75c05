"""No shipped claim is proved from a contradiction: each has a point that meets its hypotheses."""

from fractions import Fraction as Q

import pytest

from sosproof.algebra import Poly
from sosproof.errors import ProofError
from sosproof.kernel import Relation, Statement, check_witness
from sosproof.script import library
from tests.paper.points import point

# test_theorems.py has a point for these, which also meets their hypotheses for every v.
ELSEWHERE = ("theorem-1", "theorem-2", "corollary")
FILES = [path for path in sorted(library.directory().rglob("*.sos")) if path.stem not in ELSEWHERE]
FALSE = Relation(Poly.of(-1), ">=")


def diagonal(p, q):
    return [[p, 0], [0, q]]


def corrupted(x, outlier):
    """The first point is replaced, and the program drops it and recovers the clean sample."""
    n, kept = len(x), [0] + [1] * (len(x) - 1)
    y = [outlier, *x[1:]]
    return {"n": n, "eps": Q(1, n), "x": x, "y": y, "g": kept, "x'": x, "w": kept}


def outer(rows):
    return [[[p * q for q in row] for p in row] for row in rows]


def on_pairs(model):
    def matrices(x):
        return [outer([[p - q for p, q in zip(u, v, strict=True)] for v in x]) for u in x]

    kept = [[p * q for q in model["g"]] for p in model["g"]]
    clean = matrices(model["x"])
    return model | {"X": clean, "X'": clean, "Y": matrices(model["y"]), "g": kept, "w": kept}


ID = diagonal(1, 1)
TURN = [[Q(3, 5), Q(4, 5)], [Q(-4, 5), Q(3, 5)]]
LINE = corrupted([1, -1] * 4, 9) | {"kappa": 3, "r": 9}
SQUARE = [[1, 1], [1, -1], [-1, 1], [-1, -1]]
PLANE = corrupted(SQUARE, [9, 0]) | {"v": [1, 0], "I": ID, "P": ID, "kappa": 9, "r": 99}
WIDE = {"delta1": 9, "delta2": 99, "eta": 9, "F": 2, "rho": 999}
SMALL = corrupted([1, -1] * 7, 9) | {"eta": 0, "kappa": Q(13, 18), "delta1": Q(1, 10)}
KEPT = [[0] * 4, *[[0, 1, 1, 1]] * 3]
CLEAN = [diagonal(2, 0), diagonal(0, 2)] * 4
# The first four moments of the standard Gaussian.
NORMAL = [[0]] * 6 + [[1], [-1]] * 2 + [[2], [-2]]
RESILIENT = {"n": 12, "d": 1, "z": NORMAL, "theta": Q(1, 40), "eps": 0, "gamma": 0}

# By file, and then by lemma. A size that is not given is 2, and a symbol has every entry 1.
MODELS = {
    "numbers": {"parabola": {"beta": 3}},
    "generic": {
        "": LINE,
        "estimation": {"w'": LINE["w"], "gamma": Q(1, 4)},
    },
    "fourth-moment-mean": {"": {"eps": 0}},
    "identifiability": {"": {"eps": 0}},
    "generic-steps": {"": LINE},
    "generic-slips": {"": LINE},
    "mean": {"": PLANE | {"rho": 9}},
    "pairs": {
        "": PLANE,
        "pair_weights": {"t": PLANE["w"], "T": KEPT},
    },
    "pair-lemmas": {"": on_pairs(PLANE) | WIDE | {"kappa": 14}},
    "spectral": {
        "": corrupted([1, -1] * 2, 9) | {"kappa": 6, "T": KEPT},
        "spectral_solved": SMALL | {"beta": 99},
    },
    "spectral-order": {
        "": dict.fromkeys(("Gamma", "eta", "delta2", "theta"), Q(1, 10)) | {"kappa": Q(2, 9)}
    },
    "frobenius": {
        "": PLANE,
        "sandwich": {"S": diagonal(3, 5), "B": diagonal(4, 0), "C": diagonal(0, 4)}
        | {"low": 9, "high": 25},
        "whitening": {"T": diagonal(3, 5), "Sigma": diagonal(Q(1, 9), Q(1, 25))}
        | {"B": diagonal(4, 0), "high": 25, "alpha": 9},
        "duality": {"M": diagonal(3, 4), "P": diagonal(Q(3, 5), Q(4, 5)), "F": 5, "theta": 5},
        "bounded_covariance": {"B": ID, "L": 2},
        "frobenius_applied": WIDE,
    },
    # One of eight matrices is replaced, and the estimate is off by P.
    "frobenius-bootstrap": {
        "": {"n": 8, "X": CLEAN, "X'": [diagonal(5, 4), *CLEAN[1:]], "w'": LINE["w"]}
        | {"Sigma0": ID, "I": ID, "C": diagonal(0, 0), "gamma": Q(1, 8), "kappa": Q(2, 7)}
        | dict.fromkeys("HP", diagonal(Q(3, 8), Q(1, 2)))
        | {"t": Q(5, 8), "B": 9, "beta": 9},
    },
    "resilience": {"": RESILIENT | {"b": [0] * 12}},
    "estimators": {
        "": RESILIENT | {"x'": NORMAL, "mu": [0], "P": [[0]]},
        "few_changes": {"gamma": 1},
        "lost_covariance": {"K": 2},
        "along": {"v": [0], "r": [0]},
        "pair_error": {"f'": [[0] * 12] * 12},
    },
    "concentration": {"": RESILIENT},
    "feasibility": {"": {"theta": 0}},
    "instance": {"": RESILIENT | {"B": 9}, "bounded_values": {"t": [0] * 12}},
    "gaussian": {"outer_average": {"n": 4, "x": SQUARE, "P": ID, "f": [2] * 4}},
    "appendix-a": {
        "": {"I": ID},
        "whitened_covariance": {"pE": 4, "x": [[2, 2, -2, -2], [1, -1, 1, -1]]}
        | {"Sigma": diagonal(4, 1), "T": diagonal(Q(1, 2), 1), "Sigma1": ID, "T1": ID},
        "whitened_spectrum": {"Sigma": diagonal(3, 1), "Sigma1": diagonal(4, 1)}
        | {"T1": diagonal(Q(1, 2), 1)},
        "eigenvalues": {"h": [3, 4], "v": TURN, "F": 5},
        "change_of_basis": {"S": diagonal(2, 1), "T": diagonal(Q(1, 2), 1)}
        | {"C": [[0, 3], [1, 0]], "K": [[0, 1], [Q(1, 3), 0]], "U": diagonal(Q(1, 3), Q(1, 2))},
        "unwhitening": {"S1": diagonal(2, 1), "W": diagonal(1, 3), "W2": diagonal(2, 3)},
    },
    "appendix-b": {
        "": {"d": 1, "x": [[1], [-1]], "theta": 2},
        "certificate": {"m": 1, "F": [[[2]]], "c": 2},
    },
    "appendix-c": {
        "": {"x": [[1, 2], [-1, 0]], "theta": 9},
        "removed_points": {"a": [0, 1], "eps": Q(1, 2), "t": 99},
        "scaled_weights": {"eps": Q(1, 8)},
        "eigenvectors": {"h": [25, 0], "v": TURN, "I": ID, "P": [[9, 12], [12, 16]]},
        "row_means": {"m": [[0, 1], [0, 1]]},
    },
}


def unmet(document, models):
    """The proved claims whose model violates a hypothesis."""
    seen, failures = {()}, []
    for claim in document.claims:
        statement = claim.problem.statements[0]
        if claim.status != "proved" or statement.hypotheses in seen:
            continue
        seen.add(statement.hypotheses)
        model = models.get("", {}) | models.get(claim.name.partition(".")[0], {})
        try:
            impossible = Statement(statement.hypotheses, FALSE, statement.pe)
            check_witness(impossible, point(claim.problem.scope, model))
        except ProofError as error:
            failures.append(f"{claim.name}: {error}")
    return failures


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_the_hypotheses_of_every_proved_claim_can_be_met(loader, path):
    assert not unmet(loader.file(path), MODELS.get(path.stem, {}))


def test_a_claim_proved_from_a_contradiction_is_found(loader):
    text = "param t\ngiven high: t >= 1\ngiven low: t <= 0\nprove absurd: 0 >= 1 by high, low\n"
    [failure] = unmet(loader.text(text), {})
    assert failure.startswith("absurd") and "hypothesis 2" in failure
