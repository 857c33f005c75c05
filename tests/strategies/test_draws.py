"""Each strategy gives what it promises, covers its range, and shrinks to the simplest example."""

import math
from fractions import Fraction
from random import Random

import numpy as np
import pytest
import sympy
from hypothesis import Phase, find, given, settings
from hypothesis import strategies as st

import sosproof
from sosproof import strategies as sos

x, y, z = sympy.symbols("x y z")
BITS = sympy.symbols("b:5")
BOOLEAN = [sympy.Eq(b**2, b) for b in BITS]
CUT = sum((BITS[k] - BITS[k - 1]) ** 2 for k in range(5))
VECTORS = ["index i : n", "var w[n] p[n] q[n]"]
MASKED = ["w[i]^2 == w[i]", "E[i](w[i]) >= 1/2", "w[i]*p[i] == w[i]*q[i]", "E[i](p[i]^2) <= 1"]
PSD_AND_FREE = "var P[d,d] psd A[d,d] symmetric"
few = settings(max_examples=25)


def least(strategy, condition=lambda value: True):
    options = settings(max_examples=2000, phases=[Phase.generate, Phase.shrink])
    return find(strategy, condition, settings=options, random=Random(0))


def some(strategy, condition):
    options = settings(max_examples=2000, phases=[Phase.generate])
    find(strategy, condition, settings=options, random=Random(0))


@few
@given(sos.polynomials("x y", max_degree=2, max_terms=3, coefficients=st.integers()))
def test_polynomials_keep_their_limits(p):
    poly = sympy.Poly(p, x, y, domain="ZZ")
    assert p == p.expand() and poly.total_degree() <= 2 and len(poly.terms()) <= 3


def test_polynomials_shrink():
    assert least(sos.polynomials()) == 0
    assert least(sos.polynomials(), lambda p: p.has(y)) == y
    assert least(sos.polynomials(), lambda p: p.diff(x, y) != 0) == x * y
    assert least(sos.sos_polynomials(), lambda p: p.has(y)) == y**2


def test_symbols_are_kept_with_their_assumptions():
    positive = sympy.Symbol("x", positive=True)
    assert least(sos.polynomials([positive]), lambda p: not p.is_number) is positive


@few
@given(sos.sos_polynomials(max_degree=5), sos.points(declare="var x y"))
def test_a_sum_of_squares_is_nonnegative(p, point):
    assert sympy.total_degree(p, x, y) <= 4 and p.subs(point) >= 0


def test_indexed_expressions_shrink_and_nest():
    expressions = sos.indexed_expressions()
    assert least(expressions) == 0
    assert str(least(expressions, lambda e: not e.is_number)) == "Sum(p[i], (i, 1, n))/n"
    some(
        expressions,
        lambda e: any({"i", "j"} <= set(map(str, m.free_symbols)) for m in e.atoms(sympy.Mul)),
    )


def test_certificates_shrink():
    simplest = least(sos.certificates())
    assert (simplest["given"], simplest["goal"]) == ([], "0 >= 0")
    assert (
        least(sos.certificates(), lambda c: c["degree"] == 2 and "x" in c["goal"])["goal"]
        == "x^2 >= 0"
    )


@few
@given(sos.points([sympy.Eq(x**2 + y**2 + z**2, 1), x > y, sympy.Ne(z, 0)]))
def test_points_lie_exactly_on_a_sphere(point):
    assert all(type(value) is Fraction for value in point.values())
    assert sum(value**2 for value in point.values()) == 1
    assert point["x"] > point["y"] and point["z"] != 0


@few
@given(sos.points(MASKED, declare=VECTORS, sizes={"n": (2, 4)}))
def test_points_of_an_indexed_system_are_arrays(point):
    w, p, q = (point[name] for name in "wpq")
    assert 2 <= point["n"] <= 4 and w.shape == p.shape == q.shape == (point["n"],)
    assert set(w) <= {0, 1} and 2 * w.sum() >= len(w)
    assert (w * p == w * q).all() and (p @ p) <= len(p)


@few
@given(sos.points("E[i](w[i]) == 1/2", declare=["index i : n", "var w[n] P[d,d] symmetric"]))
def test_a_name_in_no_hypothesis_gets_values_too(point):
    assert point["P"].shape == (point["d"],) * 2 and (point["P"] == point["P"].T).all()


@few
@given(sos.points(["w[i]^2 == w[i]", "E[i](w[i]) == 1/2"], declare=VECTORS))
def test_sizes_with_no_solution_are_passed_over(point):
    assert point["n"] == 2 * point["w"].sum()


def test_points_spread_and_shrink():
    box = sos.points(["0 <= x <= 1000", "y >= x^2"])
    assert least(box) == {"x": 0, "y": 0}
    assert least(box, lambda p: p["y"] > 0) == {"x": 0, "y": 1}
    some(box, lambda p: p["x"] > 10)
    some(box, lambda p: 0 < p["x"] < 0.01)
    masked = sos.points(MASKED, declare=VECTORS)
    assert least(masked)["n"] == 1
    some(masked, lambda p: (p["p"] != p["q"]).any() and len(set(p["p"])) > 2)


@few
@given(sos.corrupted_samples(n=(10, 40), d=(1, 3), eps=0.2))
def test_only_the_outliers_of_a_sample_are_changed(sample):
    n, d = sample.points.shape
    assert 10 <= n <= 40 and len(set(sample.outliers)) == len(sample.outliers) <= 0.2 * n + 1e-9
    kept = np.setdiff1d(np.arange(n), sample.outliers)
    assert np.array_equal(sample.points[kept], sample.clean[kept])
    white = np.linalg.solve(np.linalg.cholesky(sample.covariance), (sample.clean - sample.mean).T)
    assert 0.1 < np.mean(white**2) < 4 and white.shape == (d, n)


def test_samples_shrink():
    simplest = least(sos.corrupted_samples())
    assert simplest.points.shape == (20, 1) and not len(simplest.outliers)
    assert (simplest.mean.tolist(), simplest.covariance.tolist()) == ([0], [[1]])
    moved = least(sos.corrupted_samples(), lambda s: not np.array_equal(s.points, s.clean))
    assert moved.points.shape == (20, 1) and len(moved.outliers) == 1


@few
@given(sos.distributions("y", given=["x^2 + y^2 == 1", "x >= 0"]))
def test_a_distribution_satisfies_its_constraints(pe):
    assert (pe.variables, pe.degree) == (("y", "x"), 4)
    assert pe.satisfies(["x^2 + y^2 == 1", "x >= 0"], tau=1e-12)


def test_distributions_shrink_to_few_points():
    assert least(sos.distributions()).moments(1) == {"1": 1, "x": 0, "y": 0}
    spread = least(sos.distributions("x"), lambda pe: pe.covariance[0, 0] > 1e-9)
    assert spread.moments(2) == {"1": 1, "x": 0.5, "x^2": 0.5}


@few
@given(sos.pseudo_expectations(degree=2, given=BOOLEAN, violating=CUT <= 4))
def test_a_pe_cuts_more_of_the_five_cycle_than_any_distribution(pe):
    assert pe.satisfies(BOOLEAN, tau=1e-12) and pe(CUT) > 4


def test_a_system_with_no_solution_has_a_pe():
    knapsack = [*BOOLEAN, sympy.Eq(2 * sum(BITS), 5)]
    assert least(sos.pseudo_expectations(given=knapsack, violating="0 >= 1")).satisfies(knapsack)


@settings(max_examples=10)
@given(sos.pseudo_expectations("x y", 6))
def test_a_default_pe_is_negative_on_a_motzkin_polynomial(pe):
    """The affine map is found again by trying them all, on a table of moments."""
    assert pe.satisfies(tau=1e-9)
    table = np.zeros((7, 7))
    for i, j in np.ndindex(7, 7):
        table[i, j] = pe(f"x^{i}*y^{j}") if i + j <= 6 else 0
    halves, scales = (-1, -0.5, 0, 0.5, 1), (1, 2, 0.5)
    maps = [
        (a, b, c, d, e)
        for a in scales
        for b in halves
        for c in scales
        for d in halves
        for e in halves
    ]
    # Averages of polynomials of degree 6 are sums over a grid, with weights that fit the moments.
    nodes = np.linspace(-3, 3, 7)
    inverse = np.linalg.inv(np.vander(nodes, increasing=True).T)
    weights, (p, q) = inverse @ table @ inverse.T, np.meshgrid(nodes, nodes, indexing="ij")

    def motzkin(a, b, c, d, e):
        u = (p - b) / a
        v = (q - d * u - e) / c
        return (weights * (u**4 * v**2 + u**2 * v**4 + 1 - 3 * u**2 * v**2)).sum()

    negated = [(-a, *rest) for a, *rest in maps]
    assert min(motzkin(*each) for each in maps + negated) < -1e-4


def test_default_pes_shrink_to_the_plain_coordinates():
    pe = least(sos.pseudo_expectations())
    assert pe.satisfies() and pe("(x*y)^2 + (y*z)^2 + (z*x)^2 + 1 - 4*x*y*z") < 0


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sos.polynomials(""), "at least one variable"),
        (lambda: sos.polynomials([x + 1]), "not a variable"),
        (lambda: sos.polynomials(max_degree=-1), "max_degree must be a whole number"),
        (lambda: sos.polynomials(coefficients=[1]), "must be a strategy"),
        (lambda: sos.indexed_expressions("P[d,d] symmetric"), "cannot be symmetric"),
        (lambda: sos.points("x >"), "given 1"),
        (lambda: sos.points("x^2 == 2"), "no rational point"),
        (lambda: sos.points("x > 0", sizes={"n": 2}), "the sizes here are: none"),
        (lambda: sos.points(declare=VECTORS, sizes={"n": (3, 2)}), "upper end of the size n"),
        (lambda: sos.corrupted_samples(eps=math.nan), "eps must be"),
        (lambda: sos.corrupted_samples(attacks="huge"), "attacks must be some of far"),
        (lambda: sos.distributions(given="x^2 < 0"), "no rational point"),
        (lambda: sos.distributions(given="pE(x) >= 0"), "cannot mention pE"),
        (lambda: sos.pseudo_expectations("x y", 4), "is a sum of squares"),
        (lambda: sos.pseudo_expectations(given="x >= 0"), "violating="),
        (lambda: sos.pseudo_expectations(violating="x >= 0"), "has a counterexample"),
        (lambda: sos.pseudo_expectations(violating="x^2 >= 0"), "may have a proof"),
        (lambda: sos.pseudo_expectations(violating="x^6 >= 0"), "degree at most 4"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(sosproof.InputError, match=message):
        make().validate()


@settings(max_examples=15, deadline=None)
@given(sos.points(["tr(P) == 1", "A - eye(d) == P"], declare=PSD_AND_FREE, sizes={"d": (1, 3)}))
def test_a_matrix_that_is_declared_psd_is_drawn_psd(point):
    assert point.keys() == {"d", "P", "A"}
    assert sympy.Matrix(point["P"]).is_positive_semidefinite and point["P"].trace() == 1
    assert (point["A"] - point["P"] == np.eye(point["d"])).all()


@pytest.mark.parametrize("hypothesis", ["A >> 0", "forall t: t^2 + x >= 0", "sos t: t^4 + x >= 0"])
def test_a_hypothesis_for_every_v_is_refused_and_not_ignored(hypothesis):
    with pytest.raises(sosproof.InputError, match="for every v or in the Loewner order"):
        sos.points(hypothesis, declare=PSD_AND_FREE)
    for strategy in (sos.distributions, sos.pseudo_expectations):
        with pytest.raises(sosproof.InputError):
            strategy(given=hypothesis)
