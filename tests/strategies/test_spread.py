"""No strategy keeps drawing the same thing, and each prints as a call that makes its draw again."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings

from sosproof import strategies as sos
from sosproof.pseudo import PseudoExpectation

VECTOR = ["index i : n", "var p[n]"]
NAMES = {"Point": sos.Point, "Sample": sos.Sample, "PseudoExpectation": PseudoExpectation}


def draws(strategy, count=40):
    seen = []

    @settings(max_examples=count, phases=[Phase.generate])
    @given(strategy)
    def record(value):
        seen.append(value)

    record()
    return seen


@pytest.mark.parametrize(
    "strategy",
    [
        sos.polynomials(),
        sos.sos_polynomials(),
        sos.indexed_expressions(),
        sos.certificates(),
        sos.points("x*y >= 1"),
        sos.points("sum[i](p[i]^2) == 1", declare=VECTOR, sizes={"n": 6}),
        sos.points("p[i]^2 == p[i]", declare=VECTOR, sizes={"n": 14}),
        sos.corrupted_samples(),
        sos.distributions(),
        sos.pseudo_expectations(),
    ],
    ids=range(10),
)
def test_many_draws_differ(strategy):
    assert len(set(map(repr, draws(strategy)))) >= 12


@pytest.mark.parametrize("sign", [">=", ">"])
def test_points_fill_a_simplex(sign):
    simplex = sos.points([f"p[i] {sign} 0", "sum[i](p[i]) == 1"], declare=VECTOR, sizes={"n": 15})
    table = np.array([point["p"] for point in draws(simplex)])
    assert (table.sum(axis=1) == 1).all() and (table >= 0).all()
    assert len(set(table.argmax(axis=1))) >= 8 and table.max(axis=1).min() < 0.3


def test_samples_reach_large_shifts_and_scales():
    samples = draws(sos.corrupted_samples(n=20, d=1), 100)
    scales = np.array([np.sqrt(sample.covariance[0, 0]) for sample in samples])
    shifts = np.array([abs(sample.mean[0]) for sample in samples]) / scales
    assert scales.min() < 1e-5 and scales.max() > 1e5 and shifts.max() > 1e6


def test_a_repr_makes_the_example_again():
    for point in draws(sos.points("p[i] <= t", declare=[*VECTOR, "var A[n,n]"]), 10):
        again = eval(repr(point), NAMES)  # noqa: S307
        assert all(np.array_equal(again[name], value) for name, value in point.items())
    for sample in draws(sos.corrupted_samples(), 20):
        again = eval(repr(sample), NAMES)  # noqa: S307
        assert np.array_equal(again.points, sample.points) and len(repr(sample)) < 700
    for pe in draws(sos.distributions() | sos.pseudo_expectations(), 10):
        assert eval(repr(pe), NAMES).moments() == pe.moments()  # noqa: S307
