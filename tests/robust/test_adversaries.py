import numpy as np
import pytest

from sosproof.errors import InputError
from sosproof.robust.adversaries import ATTACKS, corrupt, errors
from sosproof.robust.program import default_slack
from tests.robust.samples import attacked, covariance, gaussian, least_slack


@pytest.mark.parametrize("attack", ATTACKS)
def test_an_attack_changes_the_rows_that_it_names_and_is_seeded(attack):
    points, rows = attacked(200, 3, 10, attack)
    assert np.flatnonzero(np.any(points != gaussian(200, 3), axis=1)).tolist() == rows.tolist()
    assert len(rows) == (0 if attack == "none" else 10)
    assert np.array_equal(points, attacked(200, 3, 10, attack).points)


@pytest.mark.parametrize(
    ("attack", "shift", "variance"),
    [("far", 0.5, 5.7), ("near", 0.125, 1.25), ("tail", 0.109, 0.81), ("shrink", 0, 0.72)],
)
def test_an_attack_does_the_damage_that_theory_predicts(attack, shift, variance):
    points = attacked(50_000, 1, 2500, attack).points
    assert abs(points.mean()) == pytest.approx(shift, abs=0.015)
    assert points.var() == pytest.approx(variance, rel=0.02)


def test_the_worst_attack_goes_as_far_as_the_kurtosis_bound_allows():
    points = attacked(5000, 2, 250, "worst").points
    assert least_slack(points, 1, "none") == pytest.approx(default_slack(5000, 2), abs=0.08)
    assert errors(points.mean(axis=0), covariance(points)).mean > 0.2


def test_errors_are_relative_to_the_truth():
    found = errors([7, 5], np.diag([8, 0.5]), [1, 1], np.diag([4, 1]))
    assert found == pytest.approx((5, 1, np.hypot(1, 0.5)))


def test_bad_arguments_are_named():
    with pytest.raises(InputError, match="the attacks are none, far"):
        corrupt(gaussian(9, 1), 1, "nearby")
    with pytest.raises(InputError, match="from 0 to 8 rows"):
        corrupt(gaussian(9, 1), 9)
