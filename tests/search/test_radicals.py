"""The search for proofs of statements with roots, quotients and absolute values."""

import pytest

import sosproof
from sosproof.elaborate.problem import Problem
from sosproof.search import radicals
from sosproof.search.jobs import Job, run_one
from sosproof.search.scheduler import Budget, until
from sosproof.search.settings import SECOND

SAMPLE = ["index i : n", "var p[n]"]


def search(goal, given=(), declare=(), degree=None, work=8 * SECOND):
    problem = Problem.from_json({"goal": goal, "given": list(given), "declare": list(declare)})
    return run_one(Job(problem, degree, work=work), 120)


def assert_saved(result, folder):
    assert result.verdict == "proved", result.reason
    for name in ("proof.json", "proof.sos"):
        result.save(folder / name)
        assert sosproof.check(folder / name).valid


@pytest.mark.parametrize(
    ("goal", "given", "declare", "degree"),
    [
        ("sqrt(a + b) <= sqrt(a) + sqrt(b)", [], [], None),
        ("1/(1 + 1/x) < 1", ["x > 0"], [], None),
        ("x/y + y/x != 1", [], [], None),
        ("sqrt(4*x^2) == 2*x", ["x >= 0"], [], None),
        ("x <= 4", ["sqrt(x) <= 2"], [], None),
        ("2*x*y <= x^2/t + t*y^2", ["t > 0"], ["param t"], 2),
        ("norm(u) <= 3*eps^(3/4)", ["norm(u)^4 <= 81*eps^3"], ["param u[d] eps"], 0),
        ("norm(pE(u)) <= 2*sqrt(eps)", ["norm(u)^2 <= 4*eps"], ["param eps", "var u[d]"], 2),
        ("norm(u + v) <= norm(u) + norm(v)", [], ["var u[d] v[d]"], None),
        ("E[i](p[i])*E[i](1/p[i]) >= 1", ["p[i] > 0"], SAMPLE, None),
        ("sqrt(n) >= 1", [], SAMPLE, 0),
        ("sum[i](p[i]^2) >= 1/n", ["sum[i](p[i]) == 1"], SAMPLE, 2),
    ],
)
def test_a_radical_becomes_a_symbol_or_is_cleared(goal, given, declare, degree, tmp_path):
    result = search(goal, given, declare)
    assert_saved(result, tmp_path)
    assert result.degree == degree


POSITIVE = ["a, b, c > 0"]


@pytest.mark.parametrize(
    ("goal", "given"),
    [
        ("(a + 7)^(1/3) + (b + 7)^(1/3) + (c + 7)^(1/3) <= 6", [*POSITIVE, "a + b + c == 3"]),
        # The roots vanish at the origin, and so does every denominator of a bound.
        ("sqrt(a^2 + b^2) + sqrt(b^2 + c^2) + sqrt(c^2 + a^2) >= sqrt(2)*(a + b + c)", []),
        (
            "sqrt(a^2 + 3*b^2) + sqrt(b^2 + 3*c^2) + sqrt(c^2 + 3*a^2) <= 3*(a + b + c)",
            ["a, b, c >= 0"],
        ),
        ("|a|/(1 + |b|) <= |a - b| + 1", []),
        ("sqrt(a/(b + c)) + sqrt(b/(c + a)) + sqrt(c/(a + b)) > 2", POSITIVE),
        # Equality holds at an irrational point, until the terms are made homogeneous.
        (
            "a/sqrt(1 + a^2) + b/sqrt(1 + b^2) + c/sqrt(1 + c^2) <= 3/2",
            [*POSITIVE, "a*b + b*c + c*a == 1"],
        ),
        ("sqrt(a*b) + sqrt(b*c) + sqrt(c*a) <= a + b + c", POSITIVE),
        ("1/max(a, b) <= 2/(a + b)", ["a, b > 0"]),
    ],
)
def test_sums_of_roots_and_absolute_values(goal, given, tmp_path):
    assert_saved(search(goal, given), tmp_path)


@pytest.mark.parametrize(
    ("goal", "given"),
    [
        ("1/x <= 1/y", ["x >= y"]),  # the denominators may differ in sign
        ("x >= sqrt(y)", ["x^2 >= y"]),  # the larger side may be negative
        ("sqrt(x^2) == x", []),
        ("sqrt(x*y) == sqrt(|x|)*y", []),
        ("sqrt(a) + sqrt(b) + sqrt(c) < 3", [*POSITIVE, "a + b + c == 3"]),
    ],
)
def test_the_prover_finds_nothing_for_a_false_claim(goal, given):
    budget = Budget(SECOND // 6)
    statement = Problem((), given, goal).statement
    steps = radicals.proof(statement, None, budget, lambda _: iter(()))
    outcome = []

    def run():
        outcome.append((yield from until(budget.is_over, steps)))

    list(run())
    assert outcome == [None]


def test_a_degree_is_kept_by_the_roots_of_params_only():
    result = search("x <= sqrt(t)", ["x^2 <= t", "t > 0"], ["param t"], degree=2)
    assert (result.verdict, result.degree) == ("proved", 2)
    assert search("x^2 + y >= 1", ["y >= 1", "sqrt(z) >= x"], degree=2).degree == 2
    result = search("x + 1/x >= 2", ["x > 0"], degree=8, work=SECOND // 10)
    assert result.verdict == "unknown"
    assert "without --degree" in result.reason
    assert result.domain == ["x != 0"]


@pytest.mark.parametrize(
    ("expression", "given", "declare", "upper", "value"),
    [
        ("x + 4/x", ["x > 0"], [], None, 4),
        ("|x| + |x - 3|", [], [], None, 3),
        ("sqrt(x) + sqrt(8 - x)", [], [], True, 4),
        ("|pE(x)| <= C*sqrt(eps)", ["x^2 <= 9*eps"], ["param eps", "var x"], None, 3),
    ],
)
def test_best_bounds_and_constants(expression, given, declare, upper, value):
    job = Job(Problem(declare, given, expression), None, True, upper, work=SECOND)
    result = run_one(job, 120)
    assert result.bound == value
    assert sosproof.check(result).valid


def test_a_constant_under_a_root_is_refused():
    result = sosproof.bound("abs(C)*x^2 + C >= 0")
    assert result.verdict == "error"
    assert "must enter linearly" in result.reason


def test_only_the_conditions_that_are_not_implied_are_printed():
    result = search("sqrt(a)/b + 1/(b + c) + 1/sqrt(c) >= 0", ["b, c > 0"])
    assert result.domain == ["a >= 0", "b != 0", "b + c != 0", "c >= 0", "sqrt(c) != 0"]
    assert str(result).splitlines()[1:] == ["where a >= 0"]
    assert sosproof.check(result).to_json()["domain"] == result.domain
    assert search("1/p[j] > 0", ["p[i] > 0"], ["index i j : n", "var p[n]"]).assumed == []


def test_denominators_are_cleared_in_one_step(tmp_path):
    result = search("a/(b + c) + b/(c + a) + c/(a + b) >= 3/2", ["a > 0", "b > 0", "c > 0"])
    assert_saved(result, tmp_path)
    text = (tmp_path / "proof.sos").read_text()
    assert text.count("dividing by") == 1 and "have" not in text


def test_bound_uses_a_hypothesis_for_every_v():
    assert sosproof.bound("t", ["forall v: v^2 + 2*v + t >= 0"], timeout=600).bound == 1
