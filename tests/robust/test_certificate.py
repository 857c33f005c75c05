"""A witness survives exact arithmetic, and a spoilt one does not."""

import json
from fractions import Fraction

import numpy as np
import pytest

from sosproof import limits
from sosproof.claims import Certificate
from sosproof.errors import LimitError, ProofError
from sosproof.robust import estimate
from sosproof.robust.kurtosis import need
from sosproof.robust.program import RobustProgram
from tests.robust.samples import FORMS, attacked, gaussian

POINTS = (attacked(40, 2, 2, distance=1e6).points * [1e3, 1] + 1e6).round(3)


@pytest.fixture(scope="module")
def saved():
    return json.dumps(estimate(POINTS, 0.05, slack=1.5).certificate().to_json())


@pytest.mark.parametrize(("algorithm", "repair"), [*FORMS, ("both", "b")])
def test_every_form_is_accepted_after_saving(algorithm, repair):
    found = estimate(POINTS, 0.05, algorithm=algorithm, repair=repair)
    data = found.certificate().to_json()
    assert Certificate.loads(json.dumps(data)).verdict == "refuted"
    exact = data["witness"]["values"]["Sigma2" if algorithm == "both" else "Sigma"]
    assert np.array([[float(Fraction(v)) for v in row] for row in exact]) == pytest.approx(
        found.covariance
    )


def test_a_witness_that_needs_the_gram_matrix_corrected_is_accepted():
    points = gaussian(30, 3).round(2)
    plain, least = (need(points, RobustProgram(1, 0, slack)).slack for slack in (99, -2))
    assert least + 0.1 < plain
    assert estimate(points, 0, slack=least + 0.01).certificate().verdict == "refuted"


def test_the_certificate_is_about_the_digits_of_the_data(saved):
    rows = json.loads(saved)["witness"]["values"]["y"]
    assert [list(map(Fraction, row)) for row in rows] == [
        [Fraction(f"{value:.3f}") for value in row] for row in POINTS
    ]


@pytest.mark.parametrize(("old", "new"), [("2 + 1.5", "2 + 0.1"), ("== 19/20", "== 39/40")])
def test_a_stronger_claim_is_rejected(saved, old, new):
    assert old in saved
    with pytest.raises(ProofError):
        Certificate.loads(saved.replace(old, new))


@pytest.mark.parametrize("name", ["y", "x", "mu", "Sigma", "M", "F", "weight", "R", "tol", "I"])
def test_a_changed_value_is_rejected(saved, name):
    data = json.loads(saved)
    values = np.array(data["witness"]["values"][name], dtype=object)
    values.flat[-1] = str(Fraction(values.flat[-1]) + Fraction(1, 10**9))
    data["witness"]["values"][name] = values.tolist()
    with pytest.raises(ProofError):
        Certificate.from_json(data)


def test_the_numbers_stay_short_with_more_columns():
    with limits.raised(digits=1000):
        assert estimate(attacked(30, 5, 2).points, 0.1).certificate().verdict == "refuted"


def test_a_remainder_that_is_not_diagonally_dominant_is_rejected(saved):
    data = json.loads(saved)
    values = data["witness"]["values"]
    weight, f = Fraction(values["weight"][0]), np.vectorize(Fraction)(values["F"][0])
    moved = np.vectorize(Fraction)(values["R"]) + weight * np.multiply.outer(f, f)
    values["weight"][0], values["R"] = "0", moved.astype(str).tolist()
    with pytest.raises(ProofError):
        Certificate.from_json(data)


def test_too_large_a_check_is_refused_at_once():
    with limits.raised(evaluations=100), pytest.raises(LimitError, match="40 rows and 2 columns"):
        estimate(POINTS, 0.05).certificate()
