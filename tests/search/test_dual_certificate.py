"""Rational pEs that rule out a degree, checked again with SymPy's own linear algebra."""

from itertools import combinations

import pytest
import sympy

import sosproof
from sosproof.kernel import Moments
from sosproof.search import counterexample
from sosproof.search.scheduler import Budget
from sosproof.symbolic import to_problem, to_sympy
from sosproof.syntax.expressions import parse_expression
from tests.shorthand import statement

x, y, z = sympy.symbols("x y z")
BITS = sympy.symbols("b:5")
BOOLEAN = [sympy.Eq(b**2, b) for b in BITS]
CUT = sum((BITS[k] - BITS[k - 1]) ** 2 for k in range(5))
KNAPSACK = [*BOOLEAN, sympy.Eq(sum(BITS), sympy.Rational(5, 2))]
HORN = sum(BITS) ** 2 - 4 * sum(BITS[k] * BITS[k - 1] for k in range(5))
MOTZKIN = x**4 * y**2 + x**2 * y**4 + 1 - 3 * x**2 * y**2


def last(claim, degree):
    return list(counterexample.dual_certificate(claim, degree, Budget()))[-1]


def is_psd(matrix):
    """No root of the characteristic polynomial is negative when its signs alternate."""
    return all(c >= 0 for c in (-matrix).charpoly().all_coeffs())


@pytest.mark.parametrize(
    ("slack", "hypotheses", "degree"),
    [
        (MOTZKIN, [], 6),
        (4 - CUT, BOOLEAN, 2),
        (sympy.Integer(-1), KNAPSACK, 2),
        (HORN, [b >= 0 for b in BITS], 2),
        ((x * y) ** 2 + (y * z) ** 2 + (z * x) ** 2 + 1 - 4 * x * y * z, [], 4),
        (x, [x**3 >= 0], 4),
    ],
    ids=["Motzkin", "max-cut", "knapsack", "Horn", "Choi-Lam", "cusp"],
)
def test_the_saved_moments_are_a_pe_that_violates_the_goal(slack, hypotheses, degree):
    result = sosproof.prove(sympy.Ge(slack, 0, evaluate=False), hypotheses, degree, timeout=120)
    assert result.verdict == "no-proof-at-degree" and sosproof.check(result)
    table = {
        to_sympy(parse_expression(text)): sympy.Rational(value)
        for text, value in result.pseudo_expectation["moments"].items()
    }
    variables = list(sympy.Tuple(slack, *hypotheses).free_symbols)

    def pe(poly):
        return sum(c * table.get(m, 0) for m, c in poly.expand().as_coefficients_dict().items())

    def room(poly):
        return degree - sympy.total_degree(poly, *variables)

    assert pe(sympy.S.One) == 1 and pe(slack) < 0
    for poly in (h.lhs - h.rhs for h in hypotheses if h.rel_op == "=="):
        assert not any(pe(poly * m) for m in sympy.itermonomials(variables, room(poly)))
    signs = [h.lhs - h.rhs for h in hypotheses if h.rel_op == ">="]
    for weight in (sympy.Mul(*some) for k in range(3) for some in combinations(signs, k)):
        basis = list(sympy.itermonomials(variables, room(weight) // 2))
        assert is_psd(sympy.Matrix([[pe(weight * a * b) for a in basis] for b in basis]))


@pytest.mark.parametrize(
    ("goal", "hypotheses", "degree"),
    [(CUT <= 4, BOOLEAN, 4), (CUT <= 4.53, BOOLEAN, 2), (x * y >= 0, [x >= 0, y >= 0], 2)],
)
def test_there_is_none_where_a_proof_exists(goal, hypotheses, degree):
    assert last(to_problem(goal, hypotheses).statement, degree).text.startswith(
        "no rational pseudo"
    )


@pytest.mark.parametrize(
    ("goal", "hypotheses"),
    [
        ("t^4 >= 0", ()),
        ("p[i]*p[j] >= 0", ("p[i]^2 == p[i]",)),
        ("E[i](p[i])^4 <= E[i](p[i]^4)", ()),
        ("c*t >= 0", ("c >= 1", "t^3 >= 0")),
        ("2*t != 1", ("t^3 == t",)),
    ],
)
def test_indices_params_and_high_degrees_are_covered(goal, hypotheses):
    assert isinstance(last(statement(goal, *hypotheses), 2), Moments)


def test_a_counterexample_is_preferred():
    assert sosproof.prove(CUT <= 3, BOOLEAN, degree=2, timeout=120).verdict == "refuted"
