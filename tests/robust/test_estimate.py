"""Accuracy, invariance, degenerate data, and what an estimate says about itself."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from sosproof.errors import InputError
from sosproof.robust import estimate
from sosproof.robust.adversaries import ATTACKS, errors
from sosproof.robust.program import breakdown, budget
from tests.robust.samples import attacked, covariance, gaussian

pytestmark = pytest.mark.filterwarnings("error")
PLANE = gaussian(200, 2)


def says(messages, text):
    return any(text in message for message in messages)


@pytest.mark.parametrize("attack", ATTACKS)
@pytest.mark.parametrize(("n", "d"), [(4000, 1), (5000, 3)])
def test_each_attack_is_undone(n, d, attack):
    found = estimate(attacked(n, d, n // 20, attack).points, 0.05)
    error = errors(found.mean, found.covariance)
    assert error.mean < 0.07
    assert error.spectral < 0.11  # the sample covariance is off by 0.19 or more
    assert found.covered


def test_a_clean_sample_keeps_its_own_moments():
    found = estimate(gaussian(2000, 2), 0.05)
    assert (found.outliers.size, found.warnings, found.notices) == (0, (), ())
    assert found.covariance == pytest.approx(covariance(gaussian(2000, 2)))
    assert found.coverage == "Theorem 1 applies if the uncorrupted rows are Gaussian"


def test_small_clean_samples_are_seldom_flagged():
    assert sum(estimate(gaussian(50, 5, seed), 0.1).outliers.size > 0 for seed in range(10)) <= 2


@pytest.mark.parametrize("algorithm", [1, 2, "both"])
@pytest.mark.parametrize(
    ("shift", "scale"), [(1e6, 1), (0, 1e6), (0, 1e-6), (1e6, np.array([1e6, 1e-2]))]
)
def test_shifting_and_scaling_do_no_harm(shift, scale, algorithm):
    points, rows = attacked(400, 2, 20, distance=1e6)
    found = estimate(points * scale + shift, 0.05, algorithm=algorithm)
    kept = np.delete(points, rows, axis=0)
    assert found.outliers.tolist() == rows.tolist()
    assert (found.mean - shift) / scale == pytest.approx(kept.mean(axis=0), abs=1e-6)
    assert found.covariance / np.outer(scale, scale) == pytest.approx(covariance(kept), abs=1e-6)


@pytest.mark.parametrize(("eps", "n", "rows"), [(0.29, 100, 29), (0.1, 47, 4), (1 / 3, 9, 3)])
def test_eps_n_is_rounded_down(eps, n, rows):
    assert budget(eps, n) == rows


def test_rounding_is_announced():
    assert says(estimate(gaussian(47, 1), 0.1).notices, "4.7 is not an integer")
    assert not estimate(gaussian(100, 1), 0.29).notices
    found = estimate(PLANE, 0.001)
    assert says(found.warnings, "rounded down to 0")
    assert found.mean == pytest.approx(PLANE.mean(axis=0))


def test_at_the_breakdown_point_a_far_cluster_of_twice_eps_has_gaussian_kurtosis():
    share = 2 * breakdown(0.3)
    assert 1 / (share * (1 - share)) - 3 == pytest.approx(3.3)


@pytest.mark.parametrize(
    ("points", "options", "warning", "obstacle"),
    [
        (gaussian(2000, 1), {"eps": 0.11}, "breakdown point", "breakdown point"),
        (gaussian(60, 3), {}, "n = 60 is too small for d = 3", "d^2/eps^2, here 3600"),
        (attacked(2000, 1, 150).points, {}, "far from the rest (150)", "look corrupted"),
        (gaussian(2000, 1) ** 3, {"eps": 0.01}, "was raised to", "slack is far above"),
        (gaussian(9000, 1), {"eps": 0.02, "slack": 2}, None, "slack is far above"),
        (3 * gaussian(2000, 1), {"algorithm": 2, "whiten": False}, "near the identity", "near I"),
        (gaussian(2000, 1), {"algorithm": 2}, None, "pilot's whitening"),
        (gaussian(2000, 1), {"algorithm": "both", "repair": "none"}, None, "repair (a) or (b)"),
    ],
)
def test_what_no_theorem_covers_is_named(points, options, warning, obstacle):
    found = estimate(points, **{"eps": 0.05} | options)
    assert says(found.warnings, warning) if warning else not found.warnings
    assert not found.covered
    assert obstacle in found.coverage


def test_theorem_2_and_the_corollary_cover_their_cases():
    points = attacked(2000, 2, 100).points
    assert "Theorem 2 applies" in estimate(points, 0.05, algorithm=2, whiten=False).coverage
    assert "Corollary 1.3 applies" in estimate(9 * points, 0.05, algorithm="both").coverage


def test_thinned_regions_and_restored_tails_are_announced():
    assert says(
        estimate(attacked(1000, 2, 50, distance=1).points, 0.05).notices, "denser than a Gaussian"
    )
    assert says(estimate(attacked(1000, 2, 50, "tail").points, 0.05).notices, "had been cut off")
    uniform = np.random.default_rng(0).random(3000)
    assert estimate(uniform, 0.05).covariance[0, 0] < 1.01 * uniform.var()


@pytest.mark.parametrize("engine", ["auto", "linear"])
@pytest.mark.parametrize(
    ("third", "kind"), [(np.full(200, 0.1), "constant"), (PLANE @ [1, 2] + 1e6, "collinear")]
)
def test_a_dependent_column_is_named_and_carried_along(third, kind, engine):
    points = np.column_stack([PLANE, third])
    found = estimate(pd.DataFrame(points, columns=["a", "b", "c"]), 0.05, engine=engine)
    assert says(found.warnings, f"'c' is {kind}")
    assert found.mean == pytest.approx(points.mean(axis=0), abs=0.01)
    assert found.covariance == pytest.approx(covariance(points), abs=0.03)


def test_rows_off_the_plane_of_the_others_are_outliers():
    points = np.column_stack([PLANE, PLANE.sum(axis=1)])
    points[[4, 9], 2] += 0.5
    found = estimate(points, 0.05)
    assert found.outliers.tolist() == [4, 9]
    assert says(found.warnings, "in all but 2 of the rows")


def test_mostly_identical_rows_are_named():
    points = PLANE.copy()
    points[:120] = 1
    assert says(estimate(points, 0.05).warnings, "120 of the 200 rows are identical")
    points[:195] = 1
    assert says(estimate(points, 0.05).warnings, "195 of the 200 rows are identical, so the fit")


@pytest.mark.parametrize("algorithm", [1, 2, "both"])
@pytest.mark.parametrize(
    ("points", "mean", "outliers"),
    [([0.7] * 8 + [0.2, 3.1], [0.7], [8, 9]), (np.zeros((5, 2)), [0, 0], [])],
)
def test_an_exact_fit_is_an_estimate_with_a_warning(points, mean, outliers, algorithm):
    found = estimate(points, 0.2, algorithm=algorithm)
    assert (found.mean.tolist(), found.outliers.tolist()) == (mean, outliers)
    assert not found.covariance.any() and not found.covered
    assert says(found.warnings, "the fit is exact")
    assert found.certificate().verdict == "refuted"


def test_a_huge_offset_costs_only_the_digits_that_it_takes():
    found = estimate(PLANE + 2e14, 0.05)
    assert found.mean - 2e14 == pytest.approx(PLANE.mean(axis=0), abs=1 / 32)
    assert found.covariance == pytest.approx(covariance(PLANE), abs=0.02)
    with pytest.raises(InputError, match="differ only in the last bits"):
        estimate(PLANE + 1e16, 0.05)


@settings(max_examples=120)
@example(np.array([[0], [2], *[[1e-308]] * 8]), 0.1, 1)
@given(
    arrays(
        float,
        st.tuples(st.integers(1, 30), st.integers(1, 3)),
        elements=st.sampled_from([0, 1, 2, -1, 0.1, 1e6, 1e6 + 1, 1e-6]) | st.floats(-9, 9),
    ),
    st.sampled_from([0, 0.1, 0.3, 0.49]),
    st.sampled_from([1, 2, "both"]),
)
def test_any_table_gets_an_answer_or_a_message(points, eps, algorithm):
    try:
        found = estimate(points, eps, algorithm=algorithm)
    except InputError:
        return
    assert np.isfinite(found.mean).all()
    assert np.linalg.eigvalsh(found.covariance)[0] >= -1e-9 * found.covariance.max()
    assert len(found.outliers) <= eps * len(points) + 1e-9


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        (PLANE, {"eps": 5}, "0.05 means 5%"),
        (PLANE, {"eps": float("nan")}, "at least 0 and below"),
        (PLANE, {"algorithm": 3}, "the algorithm is one of"),
        (PLANE, {"degree": 5}, "4, 6, 8, 10, 12"),
        (PLANE, {"degree": 12, "engine": "linear"}, "only the full and sos engines"),
        (PLANE, {"slack": -1}, "the slack must be"),
        (PLANE, {"names": ["a"]}, "1 names for 2 columns"),
        (PLANE.T, {}, "Each row is one observation"),
        (PLANE * 1j, {}, "real numbers"),
        (pd.DataFrame({"a": [1, 2, 4], "b": [1, None, 3]}), {}, "row 2 .* column 'b' is missing"),
        (pd.DataFrame({"a": [1, 2, 4], "b": [1, pd.NA, 3]}), {}, "row 2 .* column 'b' is missing"),
        (pd.DataFrame({"a": [1, 2, 4], "b": list("uvw")}), {}, "column 'b' holds something else"),
        (pd.DataFrame({"t": pd.date_range("2020", periods=3)}), {}, "column 't' holds"),
        (np.ma.masked_equal([1, 2, -99, 3], -99), {}, "row 3 .* column 1 is missing"),
        ([1, 2, np.inf], {}, "row 3 .* is inf"),
    ],
)
def test_bad_input_is_named(points, options, message):
    with pytest.raises(InputError, match=message):
        estimate(points, **{"eps": 0.05} | options)
