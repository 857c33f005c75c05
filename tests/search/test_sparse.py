"""Bounds and proofs in many variables. Each certificate is read back from its JSON."""

import math
from fractions import Fraction
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sosproof.claims import Certificate
from sosproof.elaborate.problem import Problem
from sosproof.kernel import Relation, Statement, conclude
from sosproof.sdp import shape
from sosproof.sdp.adapters import clarabel
from sosproof.search import answers, written_squares
from sosproof.search.outcomes import LowerBound
from sosproof.search.scalar.hierarchy import Context
from sosproof.search.scalar.sparse import SparseClaim, SparseRelaxation
from sosproof.search.scalar.sparse_hierarchy import lower_bounds
from sosproof.search.scheduler import Budget


def wells(n):
    """Expanded, this is the sum of (x_i^2 - 1)^2 + (x_i - x_{i-1})^2, whose minimum is 0."""
    return " + ".join(
        f"x{i}^4 - x{i}^2 + 1 - 2*x{i}*x{i - 1} + x{i - 1}^2" for i in range(1, n + 1)
    )


def results(expression, hypotheses=(), upper=None, work=20_000_000):
    problem = Problem((), hypotheses, expression)
    return list(answers.best(problem, upper, None, None, Budget(work)))


def first_relaxation(expression, hypotheses, work=10**8):
    """The bounds of the sparse search alone, each passed by the kernel."""
    statement = Problem((), hypotheses, f"{expression} >= 0").statement
    poly, found = statement.goal.poly, []
    claim = SparseClaim(poly, statement.hypotheses)
    for step in lower_bounds(Context(Budget(work)), claim, lambda: True):
        if isinstance(step, LowerBound):
            shown = Statement(statement.hypotheses, Relation(poly - step.value, ">="))
            conclude(shown, step.theorem)
            found.append(step.value)
    return found


def test_a_bound_comes_early_and_improves_until_it_meets_a_point():
    found = [result for result in results(wells(70)) if result]
    bounds, last = [result.bound for result in found], found[-1]
    assert bounds == sorted(bounds) and bounds[0] < last.bound
    assert -1e-6 < last.bound <= 0 and last.bound + last.gap == 0
    assert Certificate.from_json(last.data).degree == 4
    assert len(str(last)) < 1500 and "gap" in str(last)


def test_the_blocks_stay_small_and_their_number_grows_linearly():
    def blocks(n):
        balls = [" + ".join(f"x{k + i}^2" for i in range(10)) + " <= 1" for k in range(0, n, 10)]
        statement = Problem((), balls, wells(n - 1) + " >= 0").statement
        claim = SparseClaim(statement.goal.poly, statement.hypotheses)
        assert not list(SparseRelaxation(claim, 6).ansatzes(work=10_000))
        return [len(block.basis) for block in next(SparseRelaxation(claim, 4).ansatzes())]

    few, many = blocks(40), blocks(160)
    assert max(few) == max(many) < 20  # a clique has 66 monomials
    assert len(many) < 4.5 * len(few)


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.lists(st.integers(-5, 5).filter(bool), min_size=7, max_size=7))
def test_on_a_path_of_signs_the_first_relaxation_is_exact(weights):
    goal = " + ".join(f"({w})*x{k}*x{k + 1}" for k, w in enumerate(weights))
    least = min(
        sum(w * a * b for w, a, b in zip(weights, x, x[1:], strict=False))
        for x in product((1, -1), repeat=8)
    )
    assert least - 1e-6 < first_relaxation(goal, [f"x{k}^2 == 1" for k in range(8)])[-1] <= least


@pytest.mark.parametrize(
    ("expression", "hypotheses", "least"),
    [
        ("x*y - x - y + z*y", ["0 <= x <= 1", "0 <= y <= 1", "0 <= z <= 1"], -1),
        ("x + y + z", ["x^2 + y^2 + z^2 == 1"], -math.sqrt(3)),
        ("-x*y - y*z", ["x, y, z >= 0", "x + y + z <= 1"], -1 / 4),
        ("x^4/10^12 - 2*x^2/10^6 + y^2 - y", [], -5 / 4),  # x is about 1000
        ("x*y + y*z - y", ["x^2 == x", "y^2 == y", "z^2 == z"], -1),
    ],
)
def test_each_kind_of_hypothesis(expression, hypotheses, least):
    assert least - 1e-6 < first_relaxation(expression, hypotheses)[-1] <= least


def test_scs_gives_the_first_bound_where_an_interior_point_method_is_too_slow(monkeypatch):
    for adapter in ("schur", "clarabel"):
        monkeypatch.setattr(f"sosproof.sdp.adapters.{adapter}.run", None)
    goal = " + ".join(f"x{i}*x{j}" for i in range(30) for j in range(i))
    found = first_relaxation(goal, [f"x{i}^2 == 1" for i in range(30)], work=200_000)
    assert -15.01 < found[-1] <= -15  # the goal is ((sum of x)^2 - 30)/2


def test_scs_gives_the_first_bound_where_the_sparse_factor_fills_in(monkeypatch):
    monkeypatch.setattr(shape, "interior_point", lambda _: "clarabel")
    monkeypatch.setattr(clarabel, "require_factor", lambda _: shape.require_factor(10**9))
    goal = " + ".join(f"x{i}*x{j}" for i in range(5) for j in range(i))
    assert -2.51 < first_relaxation(goal, [f"x{i}^2 == 1" for i in range(5)])[-1] <= -2.5


@pytest.mark.parametrize("claim", [">= -1", "> -1/1000"])
def test_prove_in_many_variables(claim):
    problem = Problem((), (), f"{wells(70)} {claim}")
    *_, result = answers.verdicts(problem, None, Budget(20_000_000))
    assert Certificate.from_json(result.data).degree == 4 and result


@pytest.mark.parametrize(
    ("goal", "value"),
    [
        ("3 + (x - y^9)^2/2 + 4*(x*y - 1)^6 >= 0", 3),
        ("2*(x^2*y^4 + 1) - (1 - (x + y)^2) >= 5", -4),
        ("1 - q <= x^2", -1),
        ("x^2 - y^2 >= 0", None),
        ("x^2 + y^3 >= 0", None),
        ("x*y^2 >= 0", None),
        ("(x + 1)^2 == 0", None),
    ],
)
def test_written_squares(goal, value):
    found = written_squares.lower_bound(Problem(["let q = (x - y)^2"], (), goal), None)
    assert (found and found.value) == value


def test_written_squares_need_no_solver_and_respect_the_degree(monkeypatch):
    monkeypatch.setattr("sosproof.sdp.solve", None)
    squares = " + ".join(f"(x{i}^3 - x{i - 1})^2" for i in range(1, 80))
    assert results(f"7 - ({squares})", upper=True)[-1].bound == 7
    problem = Problem((), (), f"{squares} + 1 > 0")
    assert written_squares.proof(problem, 6) and not written_squares.proof(problem, 4)
    assert not written_squares.proof(Problem((), (), f"{squares} > 0"), None)


@pytest.mark.parametrize(
    ("expression", "minimiser"),
    [
        ("x^40 - 80*x^39", 78),
        ("(x - 3)^40 - 40*x", 4),
        ("x^4 - 4000000*x^3", 3_000_000),
    ],
)
def test_badly_scaled_input(expression, minimiser):
    least = Problem([f"let x = {minimiser}"], (), f"{expression} >= 0").statement.goal.poly.constant
    assert least * Fraction(10001, 10000) < results(expression, work=3_000_000)[-1].bound <= least


def test_a_bound_is_doubted_only_with_a_reason():
    assert "may be none" in results("x^3 - y^2")[-1].reason
    assert "may be none" in results(wells(70) + " - 2*x7^4")[-1].reason
    assert "may be none" not in results(wells(5), work=1)[-1].reason
