"""Smaller statements that stand in for an indexed one."""

import pytest

from sosproof.elaborate.problem import Problem
from sosproof.kernel import Relation, Statement, Theorem, conclude, rules
from sosproof.script.document import Loader
from sosproof.search import indexed, scalar
from sosproof.search.indexed.projections import projected
from sosproof.search.indexed.reductions import lowest_powers, one_mask
from sosproof.search.indexed.scalarisation import by_moments, pointwise
from sosproof.search.indexed.setting import Setting
from sosproof.search.scheduler import Budget
from tests.shorthand import proof_script

DECLARE = (
    "index i j : n",
    "index a : d",
    "var u[n] w[n] p[n] q[n] y[n] x[n,d] v[d] t",
    "param z[n,d] eps",
)
BOOLEANS = ["u[i]^2 == u[i]", "w[i]^2 == w[i]"]


def statement(goal, hypotheses):
    return Problem(DECLARE, hypotheses, goal).statement


def setting(claim):
    return Setting([claim.goal.poly], [*map(rules.hypothesis, claim.hypotheses)], None)


def assert_carries_over(new, goal, hypotheses, searcher=indexed):
    """A proof of the new statement becomes one of the old, whose text checks by itself."""
    smaller = Statement(tuple(new.problem.hypotheses), Relation(new.problem.goal, ">="))
    proof = next(f for f in searcher.attempts(smaller, None, Budget()) if isinstance(f, Theorem))
    problem, theorem = Problem(DECLARE, hypotheses, goal), new.restore(proof)
    conclude(problem.statement, theorem)
    assert not Loader().text(proof_script(problem, [theorem]), "found.sos").errors


@pytest.mark.parametrize(
    ("goal", "bounds", "new_goal", "new_bounds"),
    [
        ("8*eps^3*t^2 <= t^2", ["0 <= eps <= 1/2"], "8*eps*t^2 <= t^2", ["eps >= 0"]),
        ("eps^2*t^2 >= 4*t^2", ["3*eps >= 6"], "eps*t^2 >= 4*t^2", []),
        ("eps^2*t^2 + eps^4 >= 0", [], "eps*t^2 + eps^2 >= 0", ["eps >= 0"]),
        ("eps^2*t^2 <= t^2", ["-1 <= eps <= 1"], "eps^2*t^2 <= t^2", ["eps >= -1"]),
        ("eps^2 + eps^3 >= 0", ["eps >= 0"], "eps^2 + eps^3 >= 0", ["eps >= 0"]),
    ],
)
def test_a_power_of_a_param_is_one_param(goal, bounds, new_goal, new_bounds):
    old, expected = statement(goal, bounds), statement(new_goal, new_bounds)
    new = lowest_powers(old.goal.poly, [*map(rules.hypothesis, old.hypotheses)])
    assert new.problem.goal == expected.goal.poly
    assert {*expected.hypotheses} <= {*new.problem.hypotheses}
    assert_carries_over(new, goal, bounds, scalar)


@pytest.mark.parametrize(
    ("goal", "masses", "mass"),
    [
        ("E[i](u[i]*w[i]) >= 1/2 - eps", (">= 1 - eps", "== 1/2"), ">= 1/2 - eps"),
        ("E[i](u[i] + w[i] - u[i]*w[i]) <= 1/2", ("<= 1/3", "<= 1/6"), "<= 1/2"),
    ],
)
def test_two_masks_are_one_by_the_union_bound(goal, masses, mass):
    given = [*BOOLEANS, f"E[i](u[i]) {masses[0]}", f"E[i](w[i]) {masses[1]}"]
    new = one_mask(setting(statement(goal, given)))
    assert statement(f"E[i](u[i]) {mass}", []).goal in new.problem.hypotheses
    assert_carries_over(new, goal, given)


def test_joined_masks_lose_the_sample_between_them():
    given = [*BOOLEANS, "E[i](u[i]) >= 3/4", "E[i](w[i]) >= 3/4"]
    given += ["u[i]*p[i] == u[i]*y[i]", "w[j]*y[j] == w[j]*q[j]"]
    goal = "E[i](p[i] - q[i])^2 <= E[i]((p[i] - q[i])^2)/2"
    new = one_mask(setting(statement(goal, given)))
    assert {symbol.name for h in new.problem.hypotheses for symbol in h.poly.symbols} == {*"upq"}
    assert_carries_over(new, goal, given)


def test_masks_that_the_goal_tells_apart_stay_two():
    given = [*BOOLEANS, "E[i](u[i]) >= 3/4", "E[i](w[i]) >= 3/4"]
    assert one_mask(setting(statement("E[i](u[i]) >= 2/3", given))) is None


def test_projections_are_numbers_that_agree_where_the_vectors_do():
    given = [BOOLEANS[1], "E[i](w[i]) >= 3/4", "w[i]*x[i,a] == w[i]*z[i,a]"]
    gap = "sum[a](v[a]*(x[i,a] - z[i,a]))"
    goal = f"E[i]({gap})^2 <= E[i]({gap}^2)/4 + sum[a](v[a]^2)"
    new = projected(setting(statement(goal, given)))
    assert (
        Statement(tuple(new.problem.hypotheses), Relation(new.problem.goal, ">=")).sorts
        == statement("E[i](p[i]) >= 0", []).sorts
    )
    assert_carries_over(new, goal, given)


@pytest.mark.parametrize(
    "left", ["E[i,j](sum[a](x[i,a]*x[j,a])^2)", "E[i](sum[a](x[i,a]^4))", "E[i](E[a](x[i,a]^2))"]
)
def test_other_uses_of_coordinates_are_no_projections(left):
    assert projected(setting(statement(f"{left} >= 0", []))) is None


def test_a_term_that_is_no_sum_of_squares_is_proved_at_each_point():
    goal = "E[i](p[i]^4*q[i]^2 + p[i]^2*q[i]^4 + 1) >= 3*E[i](p[i]^2*q[i]^2)"
    assert_carries_over(pointwise(setting(statement(goal, []))), goal, [], scalar)


def test_moments_are_compared_as_numbers():
    given = [BOOLEANS[0], "E[i](u[i]) <= 1/10", "(1 - u[i])*(p[i] - q[i]) == 0"]
    given += ["E[i](p[i]^4) <= 3", "E[i](q[i]^4) <= 3"]
    goal = "(E[i](p[i]^2) - E[i](q[i]^2))^2 <= 3/10"
    assert_carries_over(by_moments(setting(statement(goal, given))), goal, given, scalar)
