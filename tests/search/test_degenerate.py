"""Statements that leave a method of the search nothing to work on: no atom, or no point."""

from itertools import product

import pytest

from sosproof.elaborate.problem import Problem
from sosproof.search import jobs

DECLARE = ["index i : n", "var t p[n] S[d,d] symmetric"]
GOALS = {
    "((1/d)^6)^(2/3) <= 0*t": False,
    "sqrt(n) <= 0*E[i](p[i])": False,
    "E[i](0*p[i]) > 0": False,
    "pE(0*t) >= 1": False,
    "norm(0*p) >= 1/n": False,
    "|t - t| <= sqrt(1/d)": True,
    "sum[i](1) >= sqrt(n)": True,
}
GIVEN = [[], ["0 << S << eye(d)"], ["0*p[i] >= 0"], ["forall v[n]: <0*p, v> <= 1"]]


def test_no_method_fails_and_no_verdict_is_wrong():
    problems = [Problem(DECLARE, given, goal) for goal, given in product(GOALS, GIVEN)]
    for job, result in jobs.run([jobs.Job(problem, work=100_000) for problem in problems], 60):
        right = "proved" if GOALS[job.problem.goal] else "refuted"
        assert result.verdict == right or result.reason.startswith("the budget"), job.problem


@pytest.mark.parametrize(
    ("given", "goal"),
    [
        (["y >= 0", "-x != x"], "(-x)^(-1/2) != x^(-1/2)"),  # defined nowhere
        (["x*x == min(x, x)"], "(x*x)^-1 <= min(x, x)^-1"),  # the equality has a positive factor
        (["x >= 0", "2*x != x"], "(2*x)^(1/3) != x^(1/3)"),
        ([], "1/(p[j] - p[i])^2 >= 0 for i != j"),  # on the diagonal these are undefined numbers
        ([], "sqrt(p[i] - p[j] - 1) >= 0 for i != j"),
    ],
)
def test_the_search_ends_with_its_budget(given, goal):
    result = jobs.run_one(
        jobs.Job(Problem(["index i j : n", "var x y p[n]"], given, goal), work=50_000), 60
    )
    assert result.verdict == "proved" or result.reason.startswith("the budget of"), result
    assert "stopped" not in (result.reason or "")
