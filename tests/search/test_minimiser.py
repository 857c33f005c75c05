import math
from fractions import Fraction

import pytest

from sosproof.elaborate.problem import Problem
from sosproof.search import counterexample
from sosproof.search.scheduler import Budget
from tests.shorthand import statement


def minimiser(expression, *hypotheses, value=None):
    claim = Problem((), hypotheses, f"{expression} >= 0").statement
    found = counterexample.minimiser(claim.goal.poly, claim.hypotheses, Budget(), value)
    return found and {name: table[()] for name, table in found.values.items()}


@pytest.mark.parametrize(
    ("expression", "hypotheses", "value", "point"),
    [
        ("(7*x - 3)^2 + (x*y - 2)^2 + 5", (), "5", {"x": "3/7", "y": "14/3"}),
        ("3*x + 4*y", ("x^2 + y^2 == 1",), "-5", {"x": "-3/5", "y": "-4/5"}),
        ("-x*y", ("2*x + 3*y <= 1", "x >= 0"), "-1/24", {"x": "1/4", "y": "1/6"}),
        ("x - 2*y + x*y/2", ("x^2 == x", "y^2 == y"), "-2", {"x": "0", "y": "1"}),
    ],
)
def test_a_rational_minimum_is_attained_exactly(expression, hypotheses, value, point):
    expected = {name: Fraction(text) for name, text in point.items()}
    assert minimiser(expression, *hypotheses, value=Fraction(value)) == expected


def test_an_irrational_minimum_is_approached_by_a_feasible_point():
    point = minimiser("x + y", "x^2 + y^2 == 1")
    assert point["x"] ** 2 + point["y"] ** 2 == 1
    assert point["x"] + point["y"] < -math.sqrt(2) + 1e-8


def test_a_value_that_is_too_low_gives_the_best_point_instead():
    assert minimiser("(x - 2)^2", "x <= 1", value=Fraction(0)) == {"x": 1}


def test_an_empty_set_has_no_minimiser():
    assert minimiser("x", "x^2 + 1 <= 0") is None


def test_a_minimiser_for_every_n_comes_with_its_size():
    claim = statement("E[i](p[i])^2 - E[i](p[i]^2) >= 0", "0 <= p[i] <= 1")
    found = counterexample.minimiser(claim.goal.poly, claim.hypotheses, Budget(), Fraction(-1, 4))
    assert sorted(found.values["p"].values()) == [0, 1]
