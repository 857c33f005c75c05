"""Resilience constants against enumeration of the removed sets."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sosproof.errors import InputError
from sosproof.robust import resilience


def kept_sets(n, removed):
    sizes = range(max(n - removed, 0), n + 1)
    return [list(kept) for size in sizes for kept in combinations(range(n), size)]


@given(st.lists(st.integers(-9, 9), min_size=1, max_size=7), st.integers(0, 8))
def test_sorting_finds_the_worst_set(values, removed):
    sums = [abs(sum(values[i] for i in kept)) for kept in kept_sets(len(values), removed)]
    assert resilience.largest_average(values, removed) == pytest.approx(max(sums) / len(values))


def test_a_fractional_weight_is_removed_in_part():
    assert resilience.largest_average([4, 2, -3, -3], 1.5) == pytest.approx(5 / 4)


@pytest.mark.parametrize("d", [1, 2, 3])
def test_the_net_bounds_every_direction_and_wastes_little(d):
    points = np.random.default_rng(d).normal(size=(9, d))
    z = points - points.mean(axis=0)
    sets = kept_sets(9, 2)
    first = max(np.linalg.norm(z[k].sum(axis=0)) for k in sets) / 9
    second = max(np.linalg.norm(z[k].T @ z[k] - len(k) * np.eye(d), 2) for k in sets) / 9
    for bound, true in zip(resilience.in_every_direction(points, 2), (first, second), strict=True):
        assert true - 1e-12 <= bound <= true / 0.9 + 1e-12


def test_pairs_average_to_the_covariance():
    points = np.random.default_rng(0).normal(size=(6, 2))
    assert np.allclose(resilience.pair_products(points).mean(axis=0), np.cov(points.T, bias=True))


def test_constant_data_is_refused():
    with pytest.raises(InputError, match="variance"):
        resilience.along([1, 1, 1], 1)
