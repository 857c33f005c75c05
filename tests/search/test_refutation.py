"""The search for evidence against claims with roots, deltas, "for every v", pE and `sos`."""

from fractions import Fraction
from itertools import combinations

import pytest
import sympy

import sosproof
from sosproof.claims import Certificate
from sosproof.elaborate.problem import Problem
from sosproof.errors import InputError
from sosproof.kernel import Moments, Witness
from sosproof.search import counterexample, portfolio
from sosproof.search.counterexample.grounding import least_value
from sosproof.search.counterexample.region import Region
from sosproof.search.result import Result
from sosproof.search.scheduler import Budget, until

CUBE = ["x^2 == 1", "y^2 == 1", "z^2 == 1"]
TRIANGLE = "pE((x - z)^2) <= pE((x - y)^2) + pE((y - z)^2)"
MOTZKIN = "x^4*y^2 + x^2*y^4 + 1 - 3*x^2*y^2"
VECTOR = ["index a : d", "var x[d]"]


def against(search, goal, given=(), declare=(), work=5e6):
    """The result of one search against the last relation of the goal; None if it finds nothing."""
    problem, budget = Problem(declare, given, goal), Budget(work)
    for step in until(budget.is_over, search(problem.statements[-1], budget, portfolio.proof)):
        if isinstance(step, Witness | Moments):
            make = Certificate.of_witness if isinstance(step, Witness) else Certificate.of_moments
            result = Result.of(make(problem, step))
            assert sosproof.check(result.data).verdict == result.verdict
            return result
    return None


@pytest.mark.parametrize(
    ("goal", "given"),
    [
        ("sqrt(x) + sqrt(y) <= 1.9999", ["x + y <= 2"]),
        ("sqrt(x + 1) + sqrt(y + 2) <= 3.1622", ["x + y <= 2"]),
        ("x^(1/3) + 1/x >= 1.755", ["x > 0"]),
        ("x*y <= 1/17", ["sqrt(x) + sqrt(y) <= 1"]),
        ("x*y < 1/8", ["abs(x) + 2*abs(y) <= 1"]),
    ],
)
def test_a_near_miss_with_radicals_fails_in_sympy_too(goal, given):
    point = against(counterexample.attempts, goal, given).witness
    assert set(point) <= {"x", "y"}
    truths = [sympy.sympify(text, rational=True).subs(point) for text in (goal, *given)]
    assert truths == [False, *[True] * len(given)]


@pytest.mark.parametrize(
    ("goal", "given", "declare", "has_proofs"),
    [
        ("sum[i != j](p[i]*p[j]) >= 0", [], ["index i j : n", "var p[n]"], False),
        ("E[i](p[i]) <= 1/n", ["p[i]^2 == p[i]"], ["index i : n", "var p[n]"], False),
        ("sum[a,b](P[a,b]) >= tr(P)", [], ["index a b : d", "var P[d,d] psd"], False),
        ("norm(x)^2 <= 1", ["forall v[d]: <x, v> <= sum[a](abs(v[a]))"], VECTOR, True),
        ("norm(x)^2 <= 1/2", ["forall v[d]: <x, v> <= norm(v)"], VECTOR, True),
        ("norm(x)^2 <= 1", ["sos v[d]: <x, v>^4 <= 20*norm(v)^4"], VECTOR, True),
        ("r >= 1", ["forall v with 0 <= v <= e: v <= r", "e > 0"], ["param e r"], True),
        ("t >= 1/10", ["forall v: v^2 + t > 0"], [], True),
    ],
)
def test_a_witness_proves_what_evaluation_cannot(goal, given, declare, has_proofs):
    result = against(counterexample.attempts, goal, given, declare)
    assert ("obligations" in result.to_json()) == has_proofs == ("for every v" in str(result))


@pytest.mark.parametrize(
    ("goal", "given", "declare"),
    [
        ("sqrt(2)*sqrt(3) == sqrt(6)", [], []),
        ("sqrt(x)*sqrt(y) == sqrt(x*y)", [], []),
        ("tr(A @ B) >= 0", [], ["var A[d,d] psd B[d,d] psd"]),
        ("c >= 1", ["forall v: (3*v - 1)^2 + c >= 1"], []),
    ],
)
def test_a_true_claim_has_no_witness(goal, given, declare):
    assert against(counterexample.attempts, goal, given, declare, work=150_000) is None


def test_the_triangle_inequality_on_the_cube_fails_at_degree_2_only():
    result = against(counterexample.refuting_moments, TRIANGLE, CUBE)
    table = {k: Fraction(v) for k, v in result.pseudo_expectation["moments"].items()}
    xy, xz, yz = (table.get(f"{a}*{b}", 0) for a, b in combinations("xyz", 2))
    assert sympy.Matrix([[1, xy, xz], [xy, 1, yz], [xz, yz, 1]]).is_positive_semidefinite
    assert table["x^2"] == table["y^2"] == table["z^2"] == 1 and 1 - xz > 2 - xy - yz
    assert against(counterexample.refuting_moments, TRIANGLE, CUBE, ["pE degree 4"]) is None


def test_knapsack_fails_at_degree_4():
    declare = ["pE degree 4", "index i : n", "var b[n]", "let s = sum[i](b[i])"]
    goal, given = "pE((s - 1)*(s - 2)) >= 0", ["b[i]^2 == b[i]"]
    found = against(counterexample.refuting_moments, goal, given, declare).pseudo_expectation
    items = range(1, found["at"]["n"] + 1)

    def pe(*chosen):
        name = "*".join(f"b[{k}]" for k in sorted(set(chosen))) or "1"
        return sympy.Rational(found["moments"].get(name, 0))

    basis = [some for k in range(3) for some in combinations(items, k)]
    assert sympy.Matrix([[pe(*a, *b) for a in basis] for b in basis]).is_positive_semidefinite
    assert sum(pe(i, j) for i in items for j in items) - 3 * sum(map(pe, items)) + 2 < 0


@pytest.mark.parametrize(
    ("goal", "given", "declare"),
    [
        ("pE(x*y) >= 0", ["x, y >= 0"], ["pE degree 2"]),
        ("pE(x*y) > 0", ["x, y > 0"], ["pE degree 2"]),
        ("pE(c) == c >= 0", [f"{MOTZKIN} == c"], ["param c"]),
        ("pE(k) >= -1", [*CUBE, "x*y + y*z + z*x == k"], ["param k"]),
        ("pE(1) <= 0", ["p^2 == p", "q^2 == q", "r^2 == r", "2*(p + q + r) == 3"], []),
        ("pE(x^2) - pE(x)^2 <= 1/4", ["0 <= x <= 1"], []),
        ("abs(pE(x*y) + pE(y*z)) <= 1 + pE(x*z)", CUBE, []),
        ("pE(x^2) <= 2", ["0 <= x <= sqrt(2)"], []),
        ("pE(tr(A @ B)) >= 0", [], ["var A[d,d] psd B[d,d] psd"]),
        ("pE(x^2) <= pE(t)", ["forall v: 2*x*v - v^2 <= t"], ["pE degree 4"]),
        (f"sos x y: {MOTZKIN} >= 0", [], []),
    ],
)
def test_moments_refute_what_no_distribution_does(goal, given, declare):
    result = against(counterexample.refuting_moments, goal, given, declare)
    assert (result.verdict, result.witness, result.data["version"]) == ("refuted", None, 2)
    assert "pseudo-expectation" in str(result) and "pseudo-expectation" in result._repr_latex_()


@pytest.mark.parametrize(
    ("goal", "given", "declare"),
    [
        ("pE(x*y) >= 0", ["x, y >= 0"], ["pE degree 2 products 2"]),
        ("pE(x) > 0", ["x > 0"], ["pE degree 2"]),
        ("pE(x^2) <= pE(t)", ["sos v: 2*x*v - v^2 <= t"], ["pE degree 4"]),
        ("sos x y: x^4 + y^4 >= 2*x^2*y^2", [], []),
    ],
)
def test_no_moments_refute_what_the_statement_grants(goal, given, declare):
    assert against(counterexample.refuting_moments, goal, given, declare) is None


def test_a_degree_is_ruled_out_under_a_loewner_hypothesis():
    def dual(statement, budget, prove):
        return counterexample.dual_certificate(statement, 3, budget, prove)

    result = against(dual, "tr(A) >= 0", ["A^3 >> 0"], ["var A[d,d] symmetric"])
    assert result.verdict == "no-proof-at-degree"


def test_moments_are_saved_as_text_and_proofs_as_json(tmp_path):
    against(counterexample.refuting_moments, TRIANGLE, CUBE).save(tmp_path / "cube.sos")
    assert sosproof.check(tmp_path / "cube.sos").verdict == "refuted"
    result = against(counterexample.attempts, "c <= 0", ["sos v: c*v^4 >= 0"])
    with pytest.raises(InputError, match=r"\.json"):
        result.save(tmp_path / "quartic.sos")


def test_prove_answers_with_moments_but_prefers_a_distribution():
    assert sosproof.prove("pE(x*y) >= 0", ["x, y >= 0"], timeout=120).pseudo_expectation
    assert sosproof.prove("pE(x*y) >= 1", ["x, y >= 0"], timeout=120).witness


def test_a_point_attains_a_bound_with_roots():
    claim = Problem([], [], "sqrt(2*x)*sqrt(2/x) + (x - 3)^2 >= 0").statement
    point = counterexample.minimiser(claim.goal.poly, claim.hypotheses, Budget(), Fraction(2))
    assert point.values == {"x": {(): 3}} and least_value(claim.goal.poly, point) == 2


def test_steps_stay_in_a_region_with_roots():
    claim = Problem([], ["sqrt(x) + sqrt(y) <= 2", "x >= 1/2"], "x >= 0").statement
    region = Region.of(claim.hypotheses, {}, claim.symbols)
    points = [region.after([Fraction(k, 3), Fraction(k, 7)]).values for k in range(-3, 9)]
    assert all(p["x"][()] ** 0.5 + p["y"][()] ** 0.5 <= 2 <= 4 * p["x"][()] for p in points)
    assert len({p["x"][()] for p in points}) > 3
