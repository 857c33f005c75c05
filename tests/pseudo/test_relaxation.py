"""Relaxations against known optima, enumeration, and the unreduced check."""

import pickle
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import sosproof
from sosproof import sdp
from sosproof.errors import InputError, LimitError, SolverError
from sosproof.pseudo import (
    PSD,
    ForEvery,
    Infeasible,
    OnAverage,
    Relaxation,
    Unbounded,
    pseudo_expectation,
)

x, y, v, w = sympy.symbols("x y v w")
BITS = sympy.symbols("b:5")
BOOLEAN = [sympy.Eq(b**2, b) for b in BITS]
CUT = sum((BITS[i] - BITS[i - 1]) ** 2 for i in range(5))
MOTZKIN = x**4 * y**2 + x**2 * y**4 - 3 * x**2 * y**2 + 1


def close(value):
    return pytest.approx(value, rel=1e-5, abs=1e-5)


def test_the_five_cycle_has_its_known_gap_and_loses_it():
    assert pseudo_expectation(BOOLEAN, 2, maximize=CUT).value == close((25 + 5 * 5**0.5) / 8)
    assert pseudo_expectation(BOOLEAN, 4, maximize=CUT).value == close(4)


def test_knapsack_survives_low_degrees_and_is_then_refuted(tmp_path):
    system = [*BOOLEAN, sympy.Eq(sum(BITS), sympy.Rational(5, 2))]
    assert pseudo_expectation(system, 4).satisfies(system)
    with pytest.raises(Infeasible) as caught:
        pseudo_expectation(system, 6)
    refutation = sosproof.prove(**caught.value.claim)
    assert (refutation.verdict, refutation.degree) == ("proved", 6)
    refutation.save(tmp_path / "knapsack.json")
    assert sosproof.check(tmp_path / "knapsack.json").valid


@pytest.mark.parametrize(
    "system",
    [
        ["x^2 + y^2 <= 1", "x >= 2"],
        ["x == 1", "x == 2"],
        ["1 == 0"],
        ["pE(x) >= 2", "x <= 1"],
        [sympy.IndexedBase("x")[0] ** 2 <= -1],
        [PSD([[1, x], [x, 1]]), x >= 2],
        [ForEvery(v, v**2 + 2 * x * v + 1 >= 0), x >= 2],
    ],
)
def test_infeasible_systems_come_with_a_proof(system):
    with pytest.raises(Infeasible) as caught:
        pseudo_expectation(system, 2)
    assert sosproof.prove(**pickle.loads(pickle.dumps(caught.value)).claim).verdict == "proved"


def test_the_claim_assumes_nothing_that_the_constraints_do_not_give():
    """At x = 2 the quartic is a square, though the Gram matrix that is stored is not PSD."""
    with pytest.raises(Infeasible) as caught:
        pseudo_expectation([ForEvery([v, w], v**4 + w**4 >= x * v**2 * w**2), y**2 <= -1], 2)
    *from_matrix, _ = caught.value.claim["given"]
    assert from_matrix and all(relation.lhs.subs(x, 2) >= 0 for relation in from_matrix)


def test_an_objective_without_a_bound_gives_no_value():
    with pytest.raises(Unbounded):
        pseudo_expectation([x >= 0], maximize=x**2)


@pytest.mark.parametrize("solver", ["auto", "schur", "clarabel"])
@pytest.mark.parametrize(
    "system, objective, degree",
    [([], x, 2), ([], x, 4), ([], MOTZKIN, 6), ([], MOTZKIN, 8), ([y >= x**3], y, 4)],
)
def test_moments_that_run_away_give_no_value(system, objective, degree, solver):
    with pytest.raises(SolverError):
        pseudo_expectation(system, degree, minimize=objective, solver=solver)


@pytest.mark.parametrize("objective", [(x - 1000) ** 2, (x - 1) ** 2 + 100 * (y - x**2) ** 2])
def test_a_small_optimum_is_not_lost_among_large_coefficients(objective):
    assert pseudo_expectation(minimize=objective).value == close(0)


@settings(max_examples=20)
@given(st.lists(st.integers(-4, 4), min_size=4, max_size=4), st.integers(0, 4), st.booleans())
def test_choosing_a_subset_matches_enumeration(costs, k, saturate):
    bits = BITS[:4]
    objective = sum(c * bits[i] * bits[i - 1] for i, c in enumerate(costs)) + bits[0]
    system = [*BOOLEAN[:4], sympy.Eq(sum(bits), k)]
    pe = pseudo_expectation(system, 6, minimize=objective, saturate=saturate)
    points = (dict(zip(bits, p, strict=True)) for p in product((0, 1), repeat=4) if sum(p) == k)
    assert pe.value == close(float(min(objective.subs(point) for point in points)))
    assert pe.satisfies(system)


@pytest.mark.parametrize("saturate", [False, True])
def test_the_papers_system_as_printed_is_reduced_and_still_satisfied(saturate):
    data = [-1.0, 0.25, 0.5, 6.0]
    ws, xs = sympy.IndexedBase("w"), sympy.IndexedBase("x")
    system = [sympy.Eq(sum(ws[i] for i in range(4)), 3)]
    for i, value in enumerate(data):
        system += [sympy.Eq(ws[i] ** 2, ws[i]), sympy.Eq(ws[i] * xs[i], ws[i] * value)]
    mean = sum(xs[i] for i in range(4)) / 4
    variance = sum((xs[i] - mean) ** 2 for i in range(4)) / 4
    relaxation = Relaxation(system, 4, saturate=saturate)
    pe = relaxation.solve(minimize=variance)
    assert pe.value == close(np.var(data[:3]) * 3 / 4)
    assert pe(ws[3]) == close(0)
    assert pe.satisfies(system, tau=1e-5)
    assert max(relaxation.to_sdp().cone.blocks) <= (12 if saturate else 26)  # of 45 monomials


def test_a_matrix_constraint_holds_times_squares():
    constraint = PSD(sympy.Matrix([[1 + x, y], [y, 1 - x]]))  # the unit disc
    pe = pseudo_expectation([constraint], 4, maximize=x**2 + y**2 + x)
    assert pe.value == close(2)
    assert pe.satisfies(constraint)
    assert not pe.satisfies(PSD([[x, 2], [2, x]]))


def test_for_every_uses_the_freedom_of_the_gram_matrix():
    constraint = ForEvery([v, w], v**4 + w**4 >= x * v**2 * w**2)
    pe = pseudo_expectation([constraint], 4, maximize=x)
    assert pe.value == close(2)
    assert pe.satisfies(ForEvery([v, w], v**4 + w**4 >= x * v**2 * w**2))
    assert not pe.satisfies(ForEvery([v, w], v**4 + w**4 >= (x + 1) * v**2 * w**2))
    assert pe.variables == ("x",)


def test_for_every_forces_odd_leading_terms_and_identities_to_vanish():
    pe = pseudo_expectation([ForEvery(v, (x - 3) * v**3 + v**2 + 2 * v + y >= 0)], minimize=y)
    assert (pe(x), pe.value) == close((3, 1))
    assert pseudo_expectation(ForEvery("v", "x*v + y == 2*v - 1")).mean == close([2, -1])


def test_a_constraint_on_values_does_not_bind_pointwise():
    for mean in ("pE(x) == 1/2", OnAverage(sympy.Eq(2 * x, 1))):
        assert pseudo_expectation([mean, x**2 <= 1], maximize=x**2).value == close(1)
    assert pseudo_expectation(["x == 1/2", x**2 <= 1], maximize=x**2).value == close(1 / 4)
    convex = PSD([[1, "pE(x)"], ["pE(x)", "pE(y)"]])
    assert pseudo_expectation([convex, "pE(y) <= 9"], maximize="pE(x)").value == close(3)


def test_products_of_inequalities_hold_only_on_request():
    square = ["0 <= x <= 1", "0 <= y <= 1", "x^2 + y^2 <= 2"]
    assert pseudo_expectation(square, 2, minimize=x * y).value < -0.5
    assert pseudo_expectation(square, 2, minimize=x * y, products=2).value == close(0)


@pytest.mark.parametrize("centre, radius", [(0, 10**6), (0, Fraction(1, 10**4)), (10**5, 1)])
def test_far_and_tiny_variables_are_rescaled(centre, radius):
    system = [(x - centre) ** 2 <= radius**2, y**2 <= 1]
    pe = pseudo_expectation(system, 4, maximize=(x - centre) * y)
    assert pe.value / radius == close(1)


def test_an_equality_is_not_used_past_the_degree():
    system = ["x*y == 1", "x^2 == 0"]  # 1 == 0 follows at degree 4
    assert len(Relaxation(system, 3).to_sdp().b) > 1
    with pytest.raises(Infeasible):
        pseudo_expectation(system, 4)


@pytest.mark.parametrize("solver", ["schur", "clarabel", "scs", "cvxpy:scs"])
def test_the_solver_can_be_chosen(solver):
    pe = pseudo_expectation([x**2 + y**2 <= 2], maximize=x + y, solver=solver)
    assert (pe.solver, pe.value) == (solver, pytest.approx(2, abs=1e-3))


def test_exports_have_the_same_optimum():
    relaxation = Relaxation([x**2 + y**2 <= 2], 2)
    assert sdp.solve(relaxation.to_sdp(minimize=x + y + 5)).dual_objective == close(-3)
    assert relaxation.to_sdpa(minimize=x).splitlines()[:3] == ["6", "3", "3 1 -2"]
    problem, pe = relaxation.to_cvxpy(maximize=x + y + 5)
    assert problem.solve(solver="CLARABEL") == close(7)
    tighter = type(problem)(problem.objective, [*problem.constraints, pe(x) <= 0])
    assert tighter.solve(solver="CLARABEL") == close(5 + 2**0.5)


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ({"given": [x**4 <= 1], "degree": 2}, "degree 4"),
        ({"degree": 2.5}, "whole number"),
        ({"given": ["x != 0"]}, "r\\*p == 1"),
        ({"given": ["pE(x)^2 <= 1"]}, "linear in pE"),
        ({"given": [PSD([[1, x], [y, 1]])]}, "not symmetric"),
        ({"given": [PSD([1, x])]}, "square matrix"),
        ({"given": [ForEvery(v, v >= x, v >= y)]}, "its own variables only"),
        ({"given": [ForEvery(v, v**2 >= x, sos=False)]}, "only through an SoS proof"),
        ({"given": ["forall v: v^2 >= x"]}, "only through an SoS proof"),
        ({"given": ["sqrt(x) >= 1"]}, "name a root"),
        ({"given": [1 / x >= 1]}, "a quotient q"),
        ({"given": [ForEvery(2 * v, v >= 0)]}, "not a variable"),
        ({"given": ["E[i](p[i]) >= 0"]}, "index"),
        ({"given": [x**2 == x]}, "Eq"),
        ({"minimize": x, "maximize": x}, "not both"),
        ({"minimize": float("nan")}, "finite"),
        ({"minimize": sympy.Symbol("p", positive=True)}, "assumed positive"),
        ({"given": [sympy.Symbol("k", integer=True) >= 2]}, "is an integer"),
        ({"products": 0}, "positive"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        pseudo_expectation(**arguments)


Z = sympy.symbols("z:30")


@pytest.mark.parametrize(
    "given, degree",
    [
        ([], 4),
        ([sympy.Eq(z**2, z) for z in Z], 4),
        ([sympy.Eq(sum((k + i) % 7 * z**2 for k, z in enumerate(Z)), 9) for i in range(3)], 4),
        ([sympy.Eq(Z[0] * Z[1], 0)], 4),
        ([sum(Z) ** 2 <= k for k in range(1, 9)], 6),
    ],
)
def test_the_size_and_the_limit_are_named_before_any_matrix_is_built(monkeypatch, given, degree):
    monkeypatch.setattr("sosproof.sos.Products.of", None)
    with pytest.raises(LimitError, match=r"side \d+, which needs about \d+ MB.*sdp_megabytes=2000"):
        pseudo_expectation(given, degree, minimize=sum(Z), solver=sdp.INTERIOR)


def test_a_relaxation_too_large_is_refused_before_it_is_built():
    with pytest.raises(LimitError):
        pseudo_expectation(degree=8, variables=sympy.symbols("z:30"))
    with sosproof.limits.raised(sdp_megabytes=1), pytest.raises(LimitError):
        pseudo_expectation(degree=4, minimize=sum(sympy.symbols("z:8")))


@pytest.mark.parametrize(
    "given, objective",
    [
        ([x**2 + y**2 <= 2], x * y),
        ([x**2 + y**2 <= 2], x + y**2),
        ([sympy.Eq(x * y, v), x**2 <= 1, y**2 <= 4, OnAverage(v >= 1)], x**2 + y**2),
        ([ForEvery([v, w], v**4 + w**4 >= x * y * v**2 * w**2), x**2 + y**2 <= 9], -x * y),
    ],
)
def test_splitting_by_sign_symmetry_keeps_the_optimum(given, objective):
    relaxation = Relaxation(given, 4)
    pe, whole = relaxation.solve(minimize=objective), relaxation.to_sdp(minimize=objective)
    assert pe.value == close(-sdp.solve(whole).dual_objective)
    assert pe(y) == 0 and pe.satisfies(tau=1e-5)


@pytest.mark.parametrize(
    ("constraint", "least"),
    [
        (ForEvery(v, x >= 3 * v, [v >= 0, v <= 2]), 6),
        (ForEvery(v, x >= v**2 - v, "-1 <= v <= 1"), 2),
        (ForEvery(v, x >= v - v**3, "0 <= v <= 1"), 2 / 27**0.5),
        (ForEvery([v, w], x >= 3 * v + 4 * w, v**2 + w**2 <= 1), 5),
        (ForEvery([v, w], x >= v * w, sympy.Eq(v**2 + w**2, 1)), 0.5),
        (ForEvery([v, w], sympy.Eq(x * v + 2 * w, 0), sympy.Eq(v, w)), -2),
        (ForEvery(v, x * v >= v, v >= 0), 1),
        (OnAverage("forall v with 0 <= v <= 2: x >= v"), 2),
        ("sos v: v^2 + x >= 2*v", 1),
    ],
)
def test_for_every_with_conditions_gives_the_maximum_over_the_set(constraint, least):
    pe = pseudo_expectation([constraint], minimize=x)
    assert pe.value == pytest.approx(least, abs=1e-5)
    assert pe.satisfies(constraint)


def test_a_bound_variable_may_stand_outside_pe():
    pe = pseudo_expectation("sos t: t^2*pE(x) + 1 >= 2*t", 2, minimize="x")
    assert pe.value == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("constraint", ["0*sqrt(x) + x <= 1", "0*sqrt(pE(x)) + pE(x) <= 1"])
def test_a_root_that_cancels_does_not_lose_its_condition(constraint):
    with pytest.raises(InputError, match="name a root"):
        pseudo_expectation(constraint, 2)
