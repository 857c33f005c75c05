"""Exact pseudo-expectations, against SymPy's matrices and sums over the cube."""

import pickle
from fractions import Fraction
from itertools import combinations, product
from math import prod

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Eq, Rational, binomial

import sosproof
from sosproof.pseudo import PSD, ForEvery, PseudoExpectation, Violation, pseudo_expectation

x, y, v, w = sympy.symbols("x y v w")
BITS = sympy.symbols("b:5")
BOOLEAN = [Eq(b**2, b) for b in BITS]
CUT = sum((BITS[k] - BITS[k - 1]) ** 2 for k in range(5))


def knapsack(n, k, degree):
    bits = sympy.symbols(f"z:{n}")
    pe = PseudoExpectation.from_subsets(
        bits, lambda S: binomial(k, len(S)) / binomial(n, len(S)), degree
    )
    return pe, bits


def test_grigorievs_pe_passes_and_a_wrong_sum_is_named():
    pe, bits = knapsack(11, Rational(11, 2), 6)
    assert pe.check(Eq(sum(bits), Rational(11, 2))) is pe
    with pytest.raises(Violation, match="the equality") as caught:
        pe.check(Eq(sum(bits), 5))
    assert pe(caught.value.polynomial * caught.value.constraint) == caught.value.value != 0


def test_past_its_degree_a_square_is_negative():
    pe, _ = knapsack(7, Rational(3, 2), 6)
    with pytest.raises(Violation, match="positivity") as caught:
        pe.check()
    error = pickle.loads(pickle.dumps(caught.value))
    assert pe(error.polynomial**2) == error.value < 0 and not pe.satisfies()


@settings(max_examples=40)
@given(st.lists(st.integers(-2, 2), min_size=6, max_size=6), st.booleans())
def test_the_check_agrees_with_sympy(halves, signs):
    sets = [frozenset(s) for k in range(3) for s in combinations(range(3), k)]
    table = dict(zip(sets, [1, *(Rational(h, 2) for h in halves)], strict=True))
    pe = PseudoExpectation.from_subsets("a b c", table.get, 2, signs=signs)
    matrix = [[table[a ^ b if signs else a | b] for b in sets[:4]] for a in sets[:4]]
    assert pe.moment_matrix().tolist() == matrix
    try:
        pe.check()
    except Violation as error:
        assert pe(error.polynomial**2) == error.value < 0
    else:
        assert sympy.Matrix(matrix).is_positive_semidefinite


def test_conditioning_is_exact():
    cube = list(product((0, 1), repeat=3))
    weights = [1 + k * k for k in range(8)]
    pe = PseudoExpectation.from_distribution("a b c", cube, weights, 8, exact=True)
    kept = [(m, p) for m, p in zip(weights, cube, strict=True) if p[0] + p[1] == 1]
    expected = Fraction(sum(m * prod(p[1:]) for m, p in kept), sum(m for m, _ in kept))
    assert pe.condition("a + b == 1")("b*c") == expected
    assert pe.sample(2, seed=0).shape == (2, 3) and pe.tau() < 1e-9


def test_inequalities_and_matrices_name_their_multiplier():
    pe = PseudoExpectation.from_distribution([x], ["-1/10", 5], exact=True)
    for constraint in (x >= 0, PSD([[x, 1], [1, 20]]), ForEvery(v, x * v**4 + v**2 + 1 >= 0)):
        with pytest.raises(Violation) as caught:
            pe.check(constraint)
        assert pe(caught.value.polynomial**2 * caught.value.constraint) == caught.value.value < 0
    assert pe.satisfies(ForEvery([v, w], v**4 + w**4 >= x * v**2 * w**2 * Rational(2, 5)))


def test_the_moments_of_a_result():
    pe = PseudoExpectation.from_result(sosproof.prove(CUT <= 4, BOOLEAN, degree=2))
    assert pe.is_exact and pe.check().satisfies(BOOLEAN) and pe(CUT) > 4
    signs = ["x^2 == 1", "y^2 == 1", "z^2 == 1"]
    pe = PseudoExpectation.from_result(sosproof.prove("pE(x*y + y*z + z*x) >= -1", signs))
    assert pe.check(signs)("x*y + y*z + z*x") < -1
    with pytest.raises(sosproof.InputError, match="holds no pseudo-expectation"):
        PseudoExpectation.from_result(sosproof.prove("x^2 >= 0"))


@pytest.mark.parametrize(
    ("system", "degree", "objective", "optimum"),
    [
        (BOOLEAN, 4, CUT, 4),
        (BOOLEAN, 2, CUT, (25 + 5 * sympy.sqrt(5)) / 8),
        (["1000 <= x <= 1001"], 4, x, 1001),
        ([x**2 + y**2 <= 1, (x - y) ** 2 <= 0], 4, x + 2 * y, 3 / sympy.sqrt(2)),
        ([PSD([[1, x], [x, 4]]), ForEvery(v, v**4 + 1 >= y * v**2)], 2, x + y, 4),
    ],
)
def test_certify_brackets_the_optimum(system, degree, objective, optimum):
    pe = pseudo_expectation(system, degree, maximize=objective).certify()
    assert pe.value == pe(objective) and pe.satisfies(system)
    assert pe.value <= optimum <= pe.bound < pe.value + 1e-4
    assert (pe.status == "optimal") == isinstance(optimum, int)


def test_certify_exposes_a_false_optimum():
    pe = pseudo_expectation(["x >= 0", "x^2 >= 1"], 10, minimize="x").certify()
    assert (pe.bound, pe.status) == (0, "feasible") and "is in [0, " in str(pe)


def test_certify_fails_where_no_moments_are_rational():
    with pytest.raises(sosproof.SolverError, match="no exact pseudo-expectation"):
        pseudo_expectation(["(x^2 - 2)^2 <= 0", "x >= 0"], 4, maximize="x").certify()
    with pytest.raises(sosproof.SolverError, match="no exact pseudo-expectation"):
        PseudoExpectation.from_moments({x: 1, x**2: 0.5}).certify()
    assert PseudoExpectation.from_moments({x: 1 / 3, x**2: 1 / 9}).certify()(x) == Fraction(1, 3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: PseudoExpectation.from_subsets("a b", lambda S: 0.5 ** len(S), 2), "be exact"),
        (lambda: PseudoExpectation.from_subsets("a b", len, 2), "empty set"),
        (lambda: PseudoExpectation.from_moments({x**2: 1}, exact=True), "of x is missing"),
        (lambda: PseudoExpectation.from_moments({x: 1}).check(), "floating point"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(sosproof.InputError, match=message):
        make()
