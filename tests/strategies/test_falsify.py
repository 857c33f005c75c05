import pytest
import sympy
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import sosproof
from sosproof.strategies import falsify

VECTOR = ["index i : n", "var p[n]"]


def test_a_counterexample_is_shrunk_and_can_be_checked():
    result = falsify("E[i](p[i]^2) <= E[i](p[i])^2", declare=VECTOR)
    assert result.verdict == "refuted" and sosproof.check(result)
    assert result.witness == {"n": 2, "values": {"p": ["0", "1"]}}


def test_it_stays_on_the_equalities():
    x, y = sympy.symbols("x y")
    witness = falsify(x + y <= sympy.Rational(6, 5), sympy.Eq(x**2 + y**2, 1)).witness
    u, v = (sympy.Rational(witness[name]) for name in "xy")
    assert u**2 + v**2 == 1 and 5 * (u + v) > 6


def test_any_link_of_a_chain_may_fail():
    assert falsify("0 <= x^2 <= 1/2").witness == {"x": "1"}


def test_a_claim_about_pe_is_refuted_by_a_distribution():
    assert falsify("pE(x^2) <= pE(x)^2").witness == {"pE": 2, "values": {"x": ["0", "1"]}}


def test_a_true_claim_is_never_called_proved():
    result = falsify("E[i](p[i])^2 <= E[i](p[i]^2)", declare=VECTOR, max_examples=30)
    assert result.verdict == "unknown" and not result and "no proof" in result.reason


def test_assert_not_fails_on_a_false_claim_and_shows_the_witness():
    with pytest.raises(AssertionError, match=r"witness=\{'x': '2'\}"):
        assert not falsify("x^2 <= 1")
    assert falsify("x^2 <= 1").proof is None


@settings(max_examples=3, suppress_health_check=[HealthCheck.too_slow])
@given(st.integers(1, 9))
def test_it_runs_inside_another_test(k):
    assert int(falsify(f"x^2 <= {k}").witness["x"]) ** 2 > k


def test_it_keeps_to_the_sizes():
    claim = "E[i](p[i]^2) <= E[i](p[i])^2"
    assert falsify(claim, declare=VECTOR, sizes={"n": 1}, max_examples=30).verdict == "unknown"
    assert falsify(claim, declare=VECTOR, sizes={"n": 7}).witness["n"] == 7


@pytest.mark.parametrize(
    ("goal", "hypotheses", "message"),
    [("x >=", (), "goal"), ("xy <= x^2 + y^2", (), "did you mean"), ("x > 0", "x^2 < 0", "no rat")],
)
def test_a_slip_raises_and_so_cannot_pass_a_test(goal, hypotheses, message):
    with pytest.raises(sosproof.InputError, match=message):
        falsify(goal, hypotheses)
