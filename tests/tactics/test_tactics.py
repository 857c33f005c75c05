from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from sosproof.algebra import Image, Poly, Symbol
from sosproof.kernel import rules
from sosproof.tactics import Rewriter, Substitution, weighted_squares
from sosproof.tactics.simplex import nonnegative_solution
from tests import oracle
from tests.shorthand import fact, i, j, poly

SMALL = st.integers(-3, 3).map(Fraction)


@given(st.lists(st.lists(SMALL, min_size=5, max_size=5), min_size=1, max_size=4))
def test_the_simplex_method_agrees_with_scipy(rows):
    solution = nonnegative_solution([{j: c for j, c in enumerate(row) if c} for row in rows], 4)
    peer = linprog([0] * 4, A_eq=[row[:-1] for row in rows], b_eq=[row[-1] for row in rows])
    assert (solution is not None) == peer.success
    if solution is not None:
        assert min(solution) >= 0
        assert all(sum(map(Fraction.__mul__, row, solution)) == row[-1] for row in rows)


@given(st.lists(st.lists(SMALL, min_size=2, max_size=2), min_size=3, max_size=3))
def test_a_gram_matrix_as_weighted_squares(vectors):
    basis = [poly("1"), poly("t"), poly("t*c")]
    matrix = [[u[0] * v[0] + u[1] * v[1] for v in vectors] for u in vectors]
    squares = weighted_squares(basis, matrix)
    assert len(squares) <= 2 and all(c > 0 for c, _ in squares)
    assert Poly.sum(p * p * c for c, p in squares) == rules.gram(basis, matrix).poly


@pytest.mark.parametrize(
    ("equality", "text", "remainder"),
    [
        ("p[i]^2 == p[i]", "E[j](p[j]^3*q[j]) + p[k]^2", "E[j](p[j]*q[j]) + p[k]"),
        ("E[i](p[i]) == 1", "E[i,j](p[i]*q[j]) + E[i](p[i]*q[i])", "E[i](q[i] + p[i]*q[i])"),
        ("sum[a](v[a]^2) == 1", "sum[a,b](v[a]^2*v[b]^2)", "1"),
        ("t^2 == c", "pE(t^3)*t^2", "c^2*pE(t)"),
        ("t == n*t + 1", "n^2*t", "t - n - 1"),
        ("c == n*c + 1", "c", "c"),
        ("G[i,i] == 0", "E[i,j](G[i,j]) + E[i](G[i,i])", "E[i,j](G[i,j])"),
    ],
)
def test_rewriting(equality, text, remainder):
    left, theorem = Rewriter([fact(equality)]).prove(poly(text))
    assert left == poly(remainder)
    assert (theorem.kind, theorem.poly) == ("==", poly(text) - left)


@settings(max_examples=60)
@given(oracle.trees(pe=True))
def test_substitution_is_replacement_in_the_text(tree):
    text = oracle.text(tree)
    replaced = text
    for index in "ijk":
        replaced = replaced.replace(f"p[{index}]", f"(q[{index}]*t + y[{index}])")
    images = {Symbol("p", ("n",)): ([i], poly("q[i]*t + y[i]"))}
    assert Substitution({k: Image(*v) for k, v in images.items()}).poly(poly(text)) == poly(
        replaced
    )


def test_substitution_captures_no_index():
    theorem = rules.average(rules.square(poly("p[j]")), j)
    images = {Symbol("p", ("n",)): ([i], poly("G[i,j]"))}
    assert Substitution({k: Image(*v) for k, v in images.items()}).theorem(theorem).poly == poly(
        "E[k](G[k,j]^2)"
    )
