"""Statements that expand to a constant, or to sizes alone, leave the methods no atom to work on."""

from itertools import product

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
