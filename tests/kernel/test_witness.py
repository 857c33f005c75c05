from dataclasses import FrozenInstanceError
from fractions import Fraction

import pytest

from sosproof import limits
from sosproof.algebra import Poly, Symbol, radicals
from sosproof.elaborate.problem import Problem
from sosproof.errors import InputError, LimitError, ProofError
from sosproof.kernel import (
    Moments,
    Relation,
    Statement,
    Universal,
    Witness,
    check_moments,
    check_witness,
    expand,
)
from sosproof.kernel.expansion import Expansion, numbered
from sosproof.kernel.moments import Weight, weights
from tests.shorthand import poly, statement


def witness(sizes=None, **values):
    def table(value, at=()):
        if not isinstance(value, list):
            return {at: Fraction(value)}
        return {p: v for k, row in enumerate(value) for p, v in table(row, (*at, k)).items()}

    return Witness(sizes or {}, {name: table(value) for name, value in values.items()})


@pytest.mark.parametrize(
    ("claim", "values"),
    [
        (statement("t^2 > 0"), witness(t=0)),
        (statement("t >= c", "c > 1"), witness(t=1, c=2)),
        (statement("p[i] >= 0", "E[i](p[i]) == 1"), witness({"n": 2}, p=[3, -1])),
        (statement("n <= 2"), witness({"n": 3})),
        (statement("y[i] >= c"), witness({"n": 2}, y=[1, 0], c=1)),
        (statement("G[i,j]*G[j,i] >= G[i,j]^2"), witness({"n": 2}, G=[[0, 1], [0, 0]])),
        (statement("P[a,b] >= 0"), witness({"d": 2}, P=[[0, -1], [-1, 0]])),
        (statement("G[i,j] == G[j,i]"), witness({"n": 2}, G=[[0, 1], [2, 0]])),
        (statement("pE(t^2) == pE(t)^2", "t^2 == c"), witness({"pE": 2}, t=[1, -1], c=1)),
        (statement("t >= pE(t)"), witness({"pE": 2}, t=[1, 0])),
    ],
)
def test_counterexample(claim, values):
    assert check_witness(claim, values) is None


@pytest.mark.parametrize(
    ("claim", "values", "message"),
    [
        (statement("t^2 >= 0"), witness(t=0), "satisfies the goal"),
        (statement("t > 1", "c == 0", "t > 0"), witness(t=0, c=0), "hypothesis 2"),
        (statement("0 > 1", "p[i] >= 0"), witness({"n": 2}, p=[1, -1]), "hypothesis 1"),
        (statement("pE(t) < 0", "t >= 0"), witness({"pE": 2}, t=[1, -1]), "hypothesis 1"),
        (statement("E[i](p[i]) > 0"), witness({"n": 2}, p=[0]), r"no value for p\[2\]"),
        (statement("t > 0"), witness(), "no value for t"),
        (statement("P[a,b] >= 0"), witness({"d": 2}, P=[[0, 1], [-1, 0]]), "not symmetric"),
        (statement("0 > 1", "p[i] > p[i]^2 + 1"), witness({"n": 0}, p=[]), "positive integer"),
        (statement("p[i] > 0"), witness(p=[0]), "positive integer"),
        (statement("t > 1"), Witness({}, {"t": {(): 0.5}}), "exact"),
    ],
)
def test_wrong_counterexample(claim, values, message):
    with pytest.raises((ProofError, InputError), match=message):
        check_witness(claim, values)


def test_expansion_at_fixed_sizes():
    claim = statement("sum[a,b](P[a,b]) >= c", "v[a] >= 0")
    plain = Problem((), ("v[1] >= 0", "v[2] >= 0"), "P[1,1] + 2*P[1,2] + P[2,2] >= 3").statement
    assert expand(claim, witness({"d": 2}, c=3)) == (list(plain.hypotheses), [plain.goal])
    _, [_, upper, lower, _] = expand(statement("G[i,j] >= 0"), witness({"n": 2}))
    assert [s.name for r in (upper, lower) for s in r.poly.symbols] == ["G[1,2]", "G[2,1]"]
    with pytest.raises(ProofError, match="about pE"):
        expand(statement("pE(t) >= 0"), witness())


def moments(degree, *values, at=None):
    """The moments of t, from t^0 on."""
    [t] = poly("t").atoms
    return Moments(degree, {(t,) * k: Fraction(v) for k, v in enumerate(values)}, at or witness())


@pytest.mark.parametrize(
    ("claim", "values"),
    [
        (statement("t^4 >= 0"), moments(2, 1, 0, 1, 0, -1)),
        (statement("t^4 >= 0"), moments(3, 1, 0, 1, 0, -1)),
        (statement("t^2 > 0"), moments(2, 1, 0, 0)),
        (statement("t^2 > 0", "t == 0"), moments(2, 1)),
        (statement("t > 0"), moments(0, 1)),
        (statement("t^2 > 0", "c > 0", "t >= 0"), moments(2, 1, 0, 0, at=witness(c=1))),
        (statement("t == 0", "t^2 == 1"), moments(2, 1, 1, 1)),
        (statement("t != 0"), moments(2, 1, 0, 0)),
        (statement("t >= 1", "t > 0"), moments(0, 1, -1)),
        (statement("t >= 1", "t != 0"), moments(1, 1, -1)),
        (statement("t^2 <= t", "t >= 0", "t <= 1"), moments(1, 1, 1, 5)),
        (statement("t^3 == 0", "t^2 == 0"), moments(2, 1, 0, 0, 1)),
    ],
)
def test_pseudo_expectation(claim, values):
    assert check_moments(claim, values) is None


@pytest.mark.parametrize(
    ("claim", "values", "message"),
    [
        (statement("t^2 >= 0"), moments(2, 1, 0, -1), "semidefinite"),
        (statement("t^4 >= 0"), moments(4, 1, 0, 1, 0, -1), "semidefinite"),
        (statement("t^2 >= 1"), moments(2, 0, 0, 0), "value 1"),
        (statement("t^2 >= 1"), moments(-1, 1), "at least 0"),
        (statement("t >= 0", "t > 0"), moments(1, 1, -1), "semidefinite"),
        (statement("t^3 >= 0", "t >= 0"), moments(3, 1, 1, 1, -1), "semidefinite"),
        (statement("t^2 <= t", "t >= 0", "t <= 1"), moments(2, 1, 1, 5), "semidefinite"),
        (statement("t^2 <= t", "t >= 0", "t >= -5", "t <= 1"), moments(2, 1, 0, 1), "semidefinite"),
        (statement("t^3 == 0", "t^2 == 0"), moments(3, 1, 0, 0, 1), "equality"),
        (statement("t^2 == 0", "t^2 == 0"), moments(2, 1, 0, 1), "equality"),
        (statement("t >= 1", "c > 0"), moments(2, 1, at=witness(c=0)), "parameters"),
        (statement("t^2 >= 0"), moments(2, 1, 0, 0), "does not violate"),
        (statement("t > 0", "t > 0"), moments(2, 1, 0, 0), "does not violate"),
        (statement("t^2 > 0", "t != 0", "t >= 0"), moments(2, 1, 0, 0), "does not violate"),
        (statement("t != 0", "t > 0"), moments(2, 1, 0, 0), "does not violate"),
        (statement("t != 0", "t^2 == 1"), moments(2, 1, 0, 1), "does not violate"),
        (statement("t != 0", "t == 1"), moments(1, 1, 1, 0), "does not violate"),
        (statement("t > 0", "forall u: t + 0*u > 0"), moments(2, 1, 0, 0), "does not violate"),
        (statement("t > 0", "forall u with u > t: u > 0"), moments(2, 1), "a single point"),
        (statement("t > 0", "sos u: t*u^3 >= 0"), moments(2, 1), "odd degree"),
        (statement("|t| > 0"), moments(2, 1), "polynomials only"),
    ],
)
def test_wrong_pseudo_expectation(claim, values, message):
    with pytest.raises(ProofError, match=message):
        check_moments(claim, values)


def test_one_violated_instance_of_an_indexed_goal_is_enough():
    [second] = Poly.entry(Symbol("p[2]")).atoms
    values = Moments(1, {(): Fraction(1), (second,): Fraction(-1)}, witness({"n": 2}))
    assert check_moments(statement("p[i] >= 0"), values) is None


def test_wrong_moments_cannot_hide_in_the_order_of_factors():
    claim = Problem(goal="(x - y)^2 >= 0").statement
    x, y = sorted(claim.goal.poly.atoms)
    with pytest.raises(ProofError, match="semidefinite"):
        check_moments(claim, Moments(2, {(): 1, (x, x): 1, (y, y): 1, (x, y): 2}))
    values = Moments(2, {(x, y): 2, (y, x): 3})
    assert values(Poly({(y,): 1}), (x,)) == 2


def test_wrong_moments_of_a_var_that_only_a_hypothesis_has():
    [t], [z] = poly("t").atoms, poly("z").atoms
    values = Moments(2, {(): 1, (t,): -1, (t, t): 1, (z, z): -1})
    with pytest.raises(ProofError, match="semidefinite"):
        check_moments(statement("t >= 0", "t >= z^2"), values)
    # No proof gains from a var that the statement lacks, so its moments do not matter.
    assert check_moments(statement("t >= 0"), values) is None


def v(k):
    return Poly.entry(numbered(k))


def test_wrong_moments_against_an_sos_goal_cannot_fix_its_bound_name():
    claim = Statement((Relation(v(0), "=="),), Relation(-(v(0) ** 2), ">="), sos_in=(numbered(0),))
    [atom] = Poly.entry(Symbol("v[1]")).atoms
    at = Witness({}, {"v[1]": {(): Fraction(0)}})
    with pytest.raises(ProofError, match="no value"):
        check_moments(claim, Moments(2, {(): 1, (atom, atom): 1}, at, refutes=True))


def sos(slack):
    return Weight.of(Universal((numbered(0),), (), Relation(slack, ">="), is_sos=True))


def test_the_gram_matrix_of_an_sos_hypothesis():
    t, c, one = poly("t"), poly("c"), Poly.of(1)
    assert sos(t * v(0) ** 2 + 2 * c * v(0) + 1).matrix == [[one, c], [c, t]]
    assert sos(3 * t * v(0) ** 2 + v(0) ** 4).matrix == [
        [Poly(), Poly(), t],
        [Poly(), t, Poly()],
        [t, Poly(), one],
    ]
    with pytest.raises(ProofError, match="must be a polynomial"):
        sos(t * radicals.norm(v(0)))


def test_each_factor_of_a_product_has_its_own_bound_names_and_conditions():
    factor = Weight([[v(0) - v(1)]], 1, 2, (Relation(v(1), ">"),))
    conditions = Relation(v(1), ">"), Relation(v(3), ">")
    assert factor.times(factor) == ([[(v(0) - v(1)) * (v(2) - v(3))]], 2, 4, conditions)


def test_only_a_single_fixed_polynomial_is_not_repeated_in_products():
    t = poly("t")
    factors = Weight([[t]], 1), Weight([[t * v(0)]], 1, 1), sos(t * v(0) ** 2 + 1)
    degrees = [[w.degree for w in weights([factor], 2, 3)] for factor in factors]
    assert degrees == [[0, 1], [0, 1, 2], [0, 1, 2]]


def test_the_work_of_a_check_is_limited():
    with limits.raised(evaluations=17):
        with pytest.raises(LimitError):
            check_witness(statement("p[i] > q[j]"), witness({"n": 5}))
        # The moment matrix has 3 by 3 entries, and the next has 2 by 2 of two terms each.
        check_moments(statement("t > 1", "t^2 <= 1"), moments(4, 1))
    with limits.raised(evaluations=16), pytest.raises(LimitError):
        check_moments(statement("t > 1", "t^2 <= 1"), moments(4, 1))


def test_evidence_cannot_be_edited_after_its_check():
    for value in (Witness({}, {}), Moments(2, {}), Expansion.at(witness())):
        with pytest.raises(FrozenInstanceError):
            value.degree = 0
