"""Sparse relaxations against the dense one, and the solver for those that are too large."""

from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sosproof import limits, sdp
from sosproof.errors import InputError, LimitError
from sosproof.pseudo import Relaxation, pseudo_expectation

SIGNS = [f"x{k}^2 == 1" for k in range(7)]
RING = " + ".join(f"x{k}*x{(k + 1) % 7}" for k in range(7))


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.lists(st.integers(-3, 3), min_size=4, max_size=4))
def test_more_sparsity_gives_a_lower_value(weights):
    goal = " + ".join(f"x{k}^4 + ({w})*x{k}^2*x{k + 1} - x{k + 1}" for k, w in enumerate(weights))
    balls = ["x0^2 + x1^2 + x2^2 <= 1", "x2^2 + x3^2 + x4^2 <= 2"]
    options = [("term", 1), ("term", 2), ("correlative", 1), (None, 1)]
    values = [
        pseudo_expectation(balls, 4, minimize=goal, sparsity=kind, step=step).value
        for kind, step in options
    ]
    assert all(a <= b + 1e-5 for a, b in pairwise(values))
    assert values[0] > values[-1] - 0.5


@pytest.mark.parametrize("kind", ["correlative", "term"])
def test_at_degree_two_nothing_is_lost(kind):
    dense = pseudo_expectation(SIGNS, 2, minimize=RING).value
    assert pseudo_expectation(SIGNS, 2, minimize=RING, sparsity=kind).value == pytest.approx(dense)


def test_a_long_chain_has_only_the_moments_of_its_cliques():
    goal = " + ".join(f"(x{k} - x{k - 1})^2 + (x{k}^2 - 1)^2 - x{k}^2" for k in range(1, 100))
    relaxation = Relaxation(sparsity="term")
    pe = relaxation.solve(minimize=goal)
    assert pe.value == pytest.approx(-99 * 5 / 4, abs=1e-3)
    assert pe("x3*x4") == pytest.approx(3 / 2, abs=1e-3) and "100 variables" in str(pe)
    assert max(relaxation.to_sdp(minimize=goal).cone.blocks) <= 6
    with pytest.raises(InputError, match=r"no moment for x3\*x40"):
        pe("x3*x40")


@pytest.mark.parametrize(
    "options", [{"sparsity": True}, {"sparsity": "term", "step": 0}, {"step": 2}]
)
def test_bad_options(options):
    with pytest.raises(InputError, match=r"sparsity|step"):
        Relaxation(**options)


def test_auto_takes_scs_where_no_interior_point_method_fits():
    signs = [f"x{k}^2 == 1" for k in range(11)]
    ring = " + ".join(f"x{k}*x{(k + 1) % 11}" for k in range(11))
    with limits.raised(sdp_megabytes=10):
        with pytest.warns(UserWarning, match="SCS was used.*residual"):
            pe = pseudo_expectation(signs, 4, minimize=ring)
        with pytest.raises(LimitError):
            pseudo_expectation(signs, 4, minimize=ring, solver=sdp.INTERIOR)
    assert (pe.solver, pe.value) == ("scs", pytest.approx(-9, abs=1e-3)) and pe.residual < 1e-4
