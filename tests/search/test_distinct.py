"""Roots and quotients at free indices, and those that are defined at distinct indices only."""

import pytest

import sosproof
from sosproof.elaborate.problem import Problem
from sosproof.errors import ProofError
from sosproof.kernel import conclude, rules
from sosproof.search import jobs
from sosproof.search.radicals.pointwise import scalarised
from sosproof.search.radicals.signs import Signs

DECLARE = ["index i j k : n", "index a b : d", "var t p[n] x[n,d]"]
HEAD = "\n".join(DECLARE) + "\n"
LAGRANGE = " + ".join(
    f"1/((p[{a}] - p[{b}])*(p[{a}] - p[{c}]))" for a, b, c in ("ijk", "jik", "kij")
)


def searched(given, goal, work=6_000_000):
    return jobs.run_one(jobs.Job(Problem(DECLARE, given, goal), work=work), 60)


@pytest.mark.parametrize(
    ("given", "goal"),
    [
        ([], "(p[i] - p[j])/(p[i] - p[j]) == 1 for i != j"),
        ([], "1/(p[i] - p[j])^2 > 0 for i != j"),
        ([], "sqrt(p[i] - p[j] - 1) >= 0 for i != j"),
        ([], f"{LAGRANGE} == 0 for distinct i,j,k"),
        ([], "t*max(delta[j,k], delta[b,a], 1)/max(delta[j,k], delta[b,a], 1) == t"),
        (["p[i] >= 0"], "sqrt(p[i]*p[j]) <= (p[i] + p[j])/2 for i != j"),
        (["p[i] > 0"], "sum[i != j](p[i]/(p[i] + p[j])) == n*(n - 1)/2"),
        (["norm(x[i] - x[j]) >= 1 for i != j"], "1/norm(x[i] - x[j]) <= 1 for i != j"),
    ],
)
def test_the_search_proves_it_and_the_printed_proof_checks(given, goal):
    result = searched(given, goal)
    assert result.verdict == "proved", result
    assert sosproof.check(result).verdict == "proved"
    assert sosproof.check(str(result.proof)).verdict == "proved"


@pytest.mark.parametrize(
    ("given", "goal"),
    [
        (["1/(p[i] - p[j]) != 0 for i != j"], "p[i] != p[j]"),
        ([], "sum[i != j]((p[i] - p[j])/(p[i] - p[j])) == n^2"),
        (["sqrt(p[i]*p[j] - 1) >= 0 for i != j"], "p[i]*p[j] >= 1"),
    ],
)
def test_the_equation_does_not_reach_the_diagonal(given, goal):
    assert searched(given, goal).verdict == "refuted"


def test_a_written_proof_has_the_equation_at_distinct_indices():
    assert sosproof.check(f"{HEAD}prove (p[i] - p[j])/(p[i] - p[j]) == 1 for i != j\n").valid
    assert not sosproof.check(f"{HEAD}prove (p[i] - p[j])/(p[i] - p[j]) == 2 for i != j\n").valid


def test_a_step_that_divides_by_zero_on_the_diagonal_is_not_proved():
    steps = "proof\n  have (p[i] - p[j])/(p[i] - p[j]) == 1\nqed\n"
    report = sosproof.check(f"{HEAD}prove (p[i] - p[j])/(p[i] - p[j]) == 1 for i != j\n{steps}")
    assert (report.verdict, report.line) == ("invalid", 6)


@pytest.mark.parametrize("goal", ["p[i]*p[j] >= 0", "p[i]*p[j] > 0", "-p[i] != p[j]"])
def test_a_strict_proof_comes_back_as_the_goal_that_was_asked(goal):
    statement = Problem(DECLARE, ["p[i] > 0"], f"{goal} for i != j").statement
    smaller = (reduction := scalarised(statement)).problem
    signs = Signs(map(rules.hypothesis, smaller.hypotheses))
    theorem = reduction.restore(
        signs.positive(smaller.goal.poly) or signs.positive(-smaller.goal.poly)
    )
    conclude(statement, theorem)
    with pytest.raises(ProofError, match="does not end with the goal"):
        conclude(Problem(DECLARE, ["p[i] > 0"], goal).statement, theorem)
