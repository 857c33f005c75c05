"""The building blocks of the search for every size, against what they are said to give."""

import pytest

from sosproof.algebra import HIDDEN, Index, Symbol
from sosproof.kernel import rules
from sosproof.search.indexed.holder import holder, pe_cauchy_schwarz
from sosproof.search.indexed.reductions import Subgoal
from sosproof.search.indexed.symmetry import derivative
from sosproof.search.indexed.variables import shortened, without_pe
from tests.shorthand import fact, i, poly, relation

COPIES = [[i], *([Index(f"i{k}", "n")] for k in range(7))]


@pytest.mark.parametrize("k", [2, 4, 6, 8])
def test_holder_with_an_even_number_of_factors(k):
    theorem = holder([poly("q[i]"), *[poly("p[i]")] * (k - 1)], [fact("y[i] >= 0")], COPIES[:k], ())
    right = f"E[i](y[i]*q[i]^{k})*E[i](y[i]*p[i]^{k})^{k - 1}"
    assert theorem.relation == relation(f"E[i](y[i]*q[i]*p[i]^{k - 1})^{k} <= {right}")


@pytest.mark.parametrize("k", [3, 5])
def test_holder_with_an_odd_number_of_nonnegative_factors_as_a_sum(k):
    factors = [fact("q[i] >= 0"), *[fact("p[i] >= 0")] * (k - 1)]
    claim = f"sum[i](q[i]*p[i]^{k - 1})^{k} <= sum[i](q[i]^{k})*sum[i](p[i]^{k})^{k - 1}"
    assert holder(factors, [], COPIES[:k], ["n"]).relation == relation(claim)


def test_cauchy_schwarz_for_a_pe_needs_only_the_degree_of_its_terms():
    theorem = pe_cauchy_schwarz(poly("p[i]"), poly("t"), [], [HIDDEN, i], ())
    assert theorem.relation == relation("pE(E[i](p[i]*t))^2 <= pE(E[i](p[i]^2))*pE(t^2)")
    assert (theorem.degree, theorem.needs.degree, theorem.assumptions) == (0, 2, frozenset())


def test_a_derivative_may_split_an_average():
    slope = derivative(poly("E[i](p[i]^2*q[i])*E[i](p[i])"), Symbol("p", ("n",)), Symbol("t"))
    assert slope == poly("2*t*E[i](p[i]*q[i])*E[i](p[i]) + t*E[i](p[i]^2*q[i])")


@pytest.mark.parametrize(
    ("target", "hypotheses", "changed"),
    [
        ("E[i]((p[i] - q[i])^2)", [], "E[i](p[i]^2)"),
        ("pE(E[i]((p[i] + y[i])^2))", [], "pE(E[i](p[i]^2))"),
        ("E[i]((p[i] - q[i])^2)", ["q[i] >= 0"], "E[i]((p[i] - q[i])^2)"),
        ("E[i]((1 - p[i])*q[i])", ["p[i]^2 == p[i]"], "E[i](p[i]*q[i])"),
    ],
)
def test_a_change_of_variables_is_undone_in_the_proof(target, hypotheses, changed):
    change = shortened(Subgoal(poly(target), [relation(h) for h in hypotheses]))
    assert change.problem.goal == poly(changed)
    assert change.restore(rules.square(poly(changed))).poly == poly(target) ** 2


def test_leaving_out_pe():
    assert without_pe(poly("E[i](pE(p[i])^2*y[i]) + pE(t^2)")) == poly("E[i](p[i]^2*y[i]) + t^2")
