"""Exact rounding, judged by plain Fraction arithmetic and SymPy's eigenvalue test."""

import math
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from sosproof.exact.matrices import SparseMatrix, identity
from sosproof.exact.rationals import between
from sosproof.sdp.rounding.conditioning import conditioned
from sosproof.sdp.rounding.system import Face, HomogeneousSystem
from sosproof.sos import GramProgram, Products, maximise


def univariate(side, weight=(1,)):
    """The entries of `weight * (1, x, ...)^T X (1, x, ...)`; a row's key is an exponent."""
    return [
        (i + j + k, i, j, c) for i in range(side) for j in range(side) for k, c in enumerate(weight)
    ]


def localising(side, weight=(1,)):
    products = Products.of(range(side), int.__add__)
    return products.matrix(lambda e: {e + k: c for k, c in enumerate(weight) if c})


def coefficients(poly):
    x = sympy.Symbol("x")
    terms = sympy.Poly(poly(x), x).terms()
    return {k: Fraction(int(c.p), int(c.q)) for (k,), c in terms}


def require_solution(blocks, free, target, found):
    total = {key: -value for key, value in target.items()}
    for entries, gram in zip(blocks, found.grams, strict=True):
        dense = gram.dense()
        assert sympy.Matrix(dense).is_positive_semidefinite
        for key, i, j, c in entries:
            total[key] = total.get(key, 0) + c * dense[i][j]
    for column, value in zip(free, found.free, strict=True):
        for key, c in column.items():
            total[key] = total.get(key, 0) + c * value
    assert not any(total.values())


@pytest.mark.parametrize(
    "poly",
    [
        lambda x: x**6 + x + 1,
        lambda x: (3 * x - 2) ** 2 * (x**4 + 1),
        lambda x: (x - 1) ** 4 * (x**2 + 1),
        lambda x: (x**2 - 2) ** 2 * (x**2 + x + 1),
        lambda x: (x**3 - 3 * x + 1) ** 2,
        lambda x: (x - 1) ** 2 * (x**4 + 1) + sympy.Rational(1, 10**9),
        lambda x: 10**400 * (x**6 + x + 1),
    ],
)
def test_sums_of_squares_inside_and_on_the_boundary(poly):
    program, target = GramProgram(), coefficients(poly)
    program.block(localising(4))
    require_solution([univariate(4)], [], target, program.solve(target, math.inf))


@pytest.mark.parametrize("gap", [1, Fraction(1, 10**6), Fraction(1, 10**15)])
def test_a_near_miss_has_no_solution(gap):
    program = GramProgram()
    program.block(localising(2))
    assert program.solve({0: 1 - gap, 1: -2, 2: 1}, math.inf) is None


def test_free_variables_that_depend_on_each_other():
    program, free = GramProgram(), [{0: -1, 2: 1}, {0: -2, 2: 2}, {1: -1, 3: 1}]
    program.block(localising(2))
    for column in free:
        program.free(column)
    target = {0: 1, 3: -1}
    require_solution([univariate(2)], free, target, program.solve(target, math.inf))


def test_a_given_kernel_is_respected():
    program, target = GramProgram(), coefficients(lambda x: (7 * x - 5) ** 2 * (x**2 + 1))
    program.block(localising(3), kernel=[[1, Fraction(5, 7), Fraction(25, 49)]])
    found = program.solve(target, math.inf)
    require_solution([univariate(3)], [], target, found)
    assert len(found.grams[0].vectors) == 2


def test_the_optimum_is_exact_when_it_is_simple():
    program = GramProgram()
    program.block(localising(3))
    target = coefficients(lambda x: x**4 - 3 * x**2)
    assert [b for b, _ in maximise(program, target, {0: 1}, math.inf)][-1] == Fraction(-9, 4)


def test_an_irrational_optimum_is_approached_from_below():
    program, blocks = GramProgram(), [univariate(2), univariate(1, (2, 0, -1))]
    program.block(localising(2))
    program.block(localising(1, (2, 0, -1)))
    *_, (b, found) = maximise(program, {1: 1}, {0: 1}, math.inf)
    require_solution(blocks, [], {0: -b, 1: 1}, found)
    assert 0 < -math.sqrt(2) - b < 1e-5


@given(st.integers(0, 10**6), st.sampled_from([3, 40, 200]), st.sampled_from([3, 30]))
@settings(max_examples=20, deadline=None, derandomize=True)
def test_products_of_long_integers(seed, bits, side):
    rng = np.random.default_rng(seed)
    a, b = (rng.integers(-9, 9, (side, side)).astype(object) ** (bits // 3) for _ in range(2))
    left, right = (SparseMatrix.of(*np.nonzero(m), m[np.nonzero(m)]) for m in (a, b))
    product, dense = left.times(right), np.zeros((side, side), dtype=object)
    dense[product.rows, product.columns] = product.values
    assert (dense == a @ b).all()


@given(st.fractions(-5, 5, max_denominator=50), st.fractions(0, 1, max_denominator=50))
@settings(deadline=None, derandomize=True)
def test_a_fraction_between_two_others_is_short(low, width):
    found = between(low, low + width)
    assert low <= found <= low + width
    assert found.denominator * width <= 2 + width


def test_a_short_solution_is_a_few_binomial_squares():
    program, target = GramProgram(), coefficients(lambda x: (x**3 - x) ** 2 + 5 * (x + 1) ** 2)
    program.block(localising(4))
    found = program.solve(target, math.inf, short=True)
    require_solution([univariate(4)], [], target, found)
    assert all(np.count_nonzero(vector) <= 2 for vector in found.grams[0].vectors)


def test_conditioning_separates_rows_and_keeps_their_span():
    rows = np.array([[10**12, 3 * 10**12, 10**12 + 1], [10**12, 3 * 10**12 + 1, 10**12]], object)
    system = HomogeneousSystem(
        (Face(0, identity(2)),), SparseMatrix.of(*np.nonzero(rows), rows.ravel())
    )
    level = conditioned(system, np.zeros(2, dtype=int))
    new = level.matrix.values.reshape(2, 3)
    assert sympy.Matrix(new).rref()[0] == sympy.Matrix(rows).rref()[0]
    assert np.linalg.cond(level.floats(np.zeros(2, dtype=int))[0].reshape(2, 3)) < 10


def test_the_moment_side_is_solved_exactly():
    program = GramProgram([localising(3), localising(2, (1, 0, -1))])  # on the interval [-1, 1]
    program.free({0: 1})
    program.free({1: 3})
    y = program.moments([1, 2], math.inf)
    assert (y[0], y[1]) == (1, Fraction(2, 3))
    assert sympy.Matrix(3, 3, lambda i, j: y[i + j]).is_positive_semidefinite
    assert sympy.Matrix(2, 2, lambda i, j: y[i + j] - y[i + j + 2]).is_positive_semidefinite
    assert program.moments([1, 4], math.inf) is None
