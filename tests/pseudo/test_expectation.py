"""A pseudo-expectation made from a distribution must act as that distribution does."""

import pickle

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from sosproof.errors import InputError, SolverError
from sosproof.pseudo import PseudoExpectation, pseudo_expectation

x, y = sympy.symbols("x y")
POINTS = st.lists(
    st.tuples(st.integers(-2, 2), st.integers(0, 1)), min_size=1, max_size=4, unique=True
)


def uniform(points, degree=8):
    return PseudoExpectation.from_distribution([x, y], points, degree=degree)


@settings(max_examples=25)
@given(POINTS)
def test_values_reweighting_and_conditioning_match_direct_averages(points):
    pe, (a, b) = uniform(points), np.array(points).T
    assert pe((x - 2 * y) ** 3) == pytest.approx(np.mean((a - 2 * b) ** 3))
    assert pe.covariance == pytest.approx(np.cov([a, b], bias=True))
    assert pe.reweight(1 + x**2)(x * y) == pytest.approx(np.average(a * b, weights=1 + a**2))
    assert pe.condition(sympy.Eq(y, int(b[0])))(x) == pytest.approx(a[b == b[0]].mean())
    assert pe.condition(sympy.Eq(x, int(a[0])))(y) == pytest.approx(b[a == a[0]].mean(), abs=1e-9)


@settings(max_examples=25)
@given(POINTS)
def test_atoms_give_the_distribution_back(points):
    found = uniform(points).atoms(tolerance=1e-9)
    assert {tuple(round(c, 5) for c in atom.point.values()) for atom in found} == set(points)
    assert [atom.weight for atom in found] == pytest.approx([1 / len(points)] * len(points))


@pytest.mark.parametrize(("shift", "scale"), [(1000, 1), (-1e6, 1), (0, 1e-3), (0, 1e6)])
def test_atoms_do_not_depend_on_the_units(shift, scale):
    points = np.array([(0, 5), (1, 5), (3, 5)])
    atoms = uniform(shift + scale * points).atoms()
    found = np.array(sorted(tuple(atom.point.values()) for atom in atoms))
    assert (found - shift) / scale == pytest.approx(points, abs=1e-6)


def test_conditioning_tells_small_values_apart():
    pe = PseudoExpectation.from_distribution(x, [1e-5, 3e-5], degree=6)
    assert pe.condition("x == 1/100000")(x) == pytest.approx(1e-5)


def test_two_points_far_from_0_are_not_taken_for_their_mean():
    pe = PseudoExpectation.from_moments({x**k: (1000**k + 1001**k) / 2 for k in range(5)})
    with pytest.raises(SolverError, match="few feasible points"):
        pe.atoms()


def test_atoms_are_the_optima_and_a_continuum_has_none():
    pe = pseudo_expectation(["x + y == 101", "x^2 <= 4"], 6, minimize=(x**2 - 1) ** 2)
    found = sorted(tuple(atom.point.values()) for atom in pe.atoms())
    assert np.array(found) == pytest.approx(np.array([(-1, 102), (1, 100)]), abs=1e-3)
    with pytest.raises(SolverError, match="few feasible points"):
        pseudo_expectation(["x^2 + y^2 == 1"], 4).atoms()


def test_tau_is_the_papers():
    pe = PseudoExpectation.from_distribution(x, [2], degree=2)
    assert pe.tau("x == 1") == pytest.approx(5**0.5)  # the norm of (pE g, pE x g)
    assert pe.tau("x <= 1/2") == pytest.approx(1.5)
    assert pe.satisfies("x >= 2") and not pe.satisfies("x >= 2.001")
    negative_variance = PseudoExpectation.from_moments({x: 0, x**2: -0.25})
    assert negative_variance.tau() == negative_variance.residual == pytest.approx(0.25)


def test_the_moment_matrix_follows_the_order_of_the_variables():
    pe = PseudoExpectation.from_distribution([y, x], [(1, 2), (3, 5)], weights=[3, 1], degree=3)
    assert pe.monomials() == ["1", "y", "x"]
    assert pe.moment_matrix() == pytest.approx(
        pe(sympy.Matrix([1, y, x]) * sympy.Matrix([[1, y, x]]))
    )
    assert pe.moment_matrix(weight=x)[1, 2] == pytest.approx(pe.moments()["x^2*y"])
    assert pe("(x - pE(x))^2") == pytest.approx(pe.covariance[1, 1])
    assert PseudoExpectation.from_moments(pe.moments())(x * y**2) == pytest.approx(pe(x * y**2))


def test_gaussian_rounding_has_the_first_two_moments():
    pe = uniform([(1, 0), (-2, 1), (0, 1)])
    draws = pe.sample(40_000, seed=0)
    assert draws.mean(axis=0) == pytest.approx(pe.mean, abs=0.02)
    assert np.cov(draws.T) == pytest.approx(pe.covariance, abs=0.03)


def test_conditioning_a_solved_pe_keeps_its_constraints():
    system = [f"b{i}^2 == b{i}" for i in range(4)] + ["b0 + b1 + b2 + b3 == 3"]
    pe = pickle.loads(pickle.dumps(pseudo_expectation(system, 4)))
    given_zero = pe.condition("b0 == 0")
    assert given_zero.degree == 2
    assert given_zero.mean == pytest.approx([0, 1, 1, 1], abs=1e-6)
    assert given_zero.satisfies(system) and given_zero.residual < 1e-6
    with pytest.raises(InputError, match="probability 0"):
        pe.condition("b0 + b1 + b2 + b3 == 2")


@pytest.mark.parametrize(
    "action, cause",
    [
        (lambda pe: pe(x**5), "needs degree 5"),
        (lambda pe: pe("z"), "no variable 'z'"),
        (lambda pe: pe.reweight(x + sympy.Rational(1, 2)), "not nonnegative"),
        (lambda pe: pe.reweight(y**2 - y), "not positive"),
        (lambda pe: pe.condition(x >= 0), "one equality"),
        (lambda pe: pe.condition("x == 0"), "no indicator"),
        (lambda pe: pe.from_moments({x: 0, x**3: 1}), "x\\^2 is missing"),
        (lambda pe: pe.from_distribution([x, y], [1, 2, 3]), "shape"),
        (lambda pe: pe.from_distribution(x, [1, 2], [1, -1]), "nonnegative"),
    ],
)
def test_misuse_names_its_cause(action, cause):
    with pytest.raises(InputError, match=cause):
        action(uniform([(-2, 0), (0, 1), (1, 1), (2, 0)], degree=4))


def test_it_prints_tidily_and_names_stay_text():
    pe = pseudo_expectation(["x_1^2 <= 4"], maximize="x_1")
    assert str(pe).splitlines()[:2] == [
        "pseudo-expectation of degree 2 in 1 variable",
        "  objective 2",
    ]
    assert str(pe).splitlines()[-1].split() == ["x_1", "2", "0"]
    assert "x_{1}" in pe._repr_latex_()


def test_it_displays_as_a_table_in_text_and_in_latex():
    names = [sympy.Symbol("mu_1"), sympy.IndexedBase("X")[2, 3], sympy.Symbol(r"\input{$}")]
    pe = PseudoExpectation.from_distribution(names, [[0, 1e7, 1], [3, 1e7, 1]], degree=2)
    heading, columns, first, *_ = str(pe).splitlines()
    assert heading == "pseudo-expectation of degree 2 in 3 variables"
    assert (columns.split(), first.split()) == (["mean", "variance"], ["mu_1", "1.5", "2.25"])
    math = pe._repr_latex_()
    assert r"\mu_{1} & 1.5 & 2.25" in math and r"X_{2,3} & 1 \cdot 10^{7}" in math
    assert r"\input" not in math and math.count("$") == 2


def test_a_solved_one_shows_that_it_is_numeric_and_cuts_a_long_table():
    many = sympy.symbols("z:14")
    pe = pseudo_expectation([sum(z**2 for z in many) <= 1], maximize=many[0])
    for shown in (str(pe), pe._repr_latex_()):
        assert "objective 1" in shown and "numeric" in shown and "more" in shown
