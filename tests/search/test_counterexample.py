"""Counterexamples, each evaluated again by SymPy or by the oracle's plain loops."""

from collections import defaultdict
from fractions import Fraction
from itertools import islice
from random import Random

import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from sosproof import strategies
from sosproof.elaborate.problem import Problem
from sosproof.kernel import Witness, check_witness
from sosproof.search import counterexample
from sosproof.search.scheduler import Budget
from sosproof.symbolic import to_problem
from tests import oracle
from tests.shorthand import statement

x, y, z, t = sympy.symbols("x y z t")
R, Eq, Ne = sympy.Rational, sympy.Eq, sympy.Ne
TINY = R(1, 10**9)
SPHERE = Eq(x**2 + y**2 + z**2, 1)
SIMPLEX = [x >= 0, y >= 0, z >= 0, Eq(x + y + z, 1)]
FALSE = {
    "by 1e-9 inside a simplex": (x * y * z <= R(1, 27) - TINY, SIMPLEX),
    "by 1e-9 on a sphere": (x + 2 * y + 3 * z <= R(374165738, 10**8), [SPHERE]),
    "by 1e-40 beside an irrational root": ((x**2 - 2) ** 2 >= R(1, 10**40), []),
    "only at a flat minimum": ((7 * x - 3) ** 2 + (11 * y - 5 * x) ** 4 > 0, []),
    "only at a corner": (x + y < R(12, 7), [7 * x <= 5, y <= 1]),
    "only far away": ((x * y - 1) ** 2 + x**2 >= R(1, 10**8), []),
    "only where a factor vanishes": (y >= 0, [(5 * x - 7) ** 2 * y >= 0]),
    "at huge values": (x**2 <= 10**30 * x + 10**50, [x >= 0]),
    "on two quadrics": (
        x + z <= R(1414, 1000),
        [Eq(x**2 + y**2, 1), Eq(z**2 + t**2, 1), Eq(x * z + y * t, 0)],
    ),
    "on a conic with no small point": (
        x <= 0,
        [Eq(13 * x**2 + 17 * y**2, R(13 * 31**2 + 17 * 22**2, 49))],
    ),
    "on a hyperbola": (x + y + z >= 7, [Eq(x * y * z, 11), x > 0, y > 0]),
    "as an equality": (Eq(x**3, x), [x**2 <= 1]),
    "as a disequality": (Ne(3 * x + 7 * y, 1), [x > 5]),
    "under a disequality": (x * y >= 0, [Ne(x, 0), Ne(y**2, 1), Ne(x**2, 1)]),
}
ROBUST = (
    "p[i]*y[i] == q[i]*y[i]",
    "y[i]^2 == y[i]",
    "E[i](y[i]) >= 9/10",
    "E[i]((p[i] - E[j](p[j]))^2) <= 1",
    "E[i]((q[i] - E[j](q[j]))^2) <= 1",
)
VARIANCE = "E[i]((p[i] - E[j](p[j]))^2)"


def findings(claim, turns=4000):
    return [found for found in islice(counterexample.attempts(claim, Budget()), turns) if found]


def witness_of(claim):
    witness = findings(claim)[-1]
    check_witness(claim, witness)
    return witness


def exact_point(goal, hypotheses):
    witness = witness_of(to_problem(goal, hypotheses).statement)
    point = {sympy.Symbol(name): R(table[()]) for name, table in witness.values.items()}
    assert all(hypothesis.xreplace(point) for hypothesis in hypotheses)
    assert not goal.xreplace(point)
    return point


@pytest.mark.parametrize("name", FALSE)
def test_a_false_claim_is_refuted(name):
    exact_point(*FALSE[name])


@pytest.mark.parametrize("name", FALSE)
def test_renaming_reordering_padding_and_scaling_change_nothing(name):
    goal, hypotheses = FALSE[name]
    rng = Random(name)
    names = dict(zip((x, y, z, t), rng.sample(sympy.symbols("a b c d"), 4), strict=True))
    goal, *hypotheses = (
        r.func(10**6 * r.lhs, 10**6 * r.rhs).xreplace(names) for r in (goal, *hypotheses)
    )
    hypotheses.append(sympy.Symbol("spare") >= 5)
    rng.shuffle(hypotheses)
    exact_point(goal, hypotheses)


@settings(max_examples=20)
@given(
    strategies.polynomials("x y z", max_degree=2),
    strategies.points([f"-9 <= {name} <= 9" for name in "xyz"]),
    st.booleans(),
)
def test_a_planted_tight_point_is_found(poly, point, is_strict):
    distance = sum((v - R(point[v.name])) ** 2 for v in (x, y, z))
    bowl = sympy.expand(distance + (poly - poly.subs(point)) ** 2)
    exact_point(bowl > 0 if is_strict else bowl >= TINY, [])


@pytest.mark.parametrize(
    ("goal", "hypotheses", "value"),
    [
        (x**2 >= x, [x > 0], R(1, 2)),
        (x**2 >= -x, [x < 0], R(-1, 2)),
        (1000 * x >= 1, [x > 0], R(1, 1001)),
        (x <= 1000, [], 1001),
    ],
)
def test_the_numbers_are_simple(goal, hypotheses, value):
    assert exact_point(goal, hypotheses) == {x: value}


@pytest.mark.parametrize(
    ("goal", "hypotheses", "sizes"),
    [
        (f"E[i,j]((p[i] - p[j])^2) == {VARIANCE}", (), {"n": 2}),
        ("E[i]((p[i] - E[j](p[j]))^3) == 0", (), {"n": 3}),
        ("sum[a,b](P[a,b]^2) == sum[a](P[a,a])^2", (), {"d": 2}),
        (f"E[i]((p[i] - E[j](p[j]))^4) <= 3*{VARIANCE}^2", (), {"n": 5}),
        (f"E[i]((p[i] - E[j](p[j]))^4) <= 100*{VARIANCE}^2", (), {"n": 102}),
        ("(E[i](p[i]) - E[i](q[i]))^2 < 4/9", ROBUST, {"n": 10}),
        ("sum[a](P[a,a])^2 <= 5*sum[a,b](P[a,b]^2)", (), {"d": 6}),
        ("E[i](p[i]) != 2/7", ("p[i]^2 == p[i]",), {"n": 7}),
        ("pE(t) != 1/3", ("t^2 == t",), {"pE": 3}),
        (f"{VARIANCE} == 0", ("t >= 5", "q[i]^2 == 4", "v[a] > 0"), {"n": 2, "d": 1}),
        (f"{VARIANCE} == 0", ("q[i]^2 == q[i]", "E[i](q[i]) == 1/3"), {"n": 3}),
        ("E[i](p[i]) >= 0", ("n >= 4",), {"n": 4}),
    ],
)
def test_the_size_is_the_least_there_is(goal, hypotheses, sizes):
    assert witness_of(statement(goal, *hypotheses)).sizes == sizes


@settings(max_examples=60)
@given(oracle.trees())
def test_a_false_identity_is_refuted_in_small_integers(tree):
    claim = statement(f"{oracle.text(tree)} == 0")
    assume(claim.goal.poly)
    witness = witness_of(claim)
    sizes = {"n": 1, "d": 1, "pE": 1, **witness.sizes}
    tables = {name: defaultdict(Fraction) for name in oracle.SHAPES}
    for name, table in witness.values.items():
        assert all(value.denominator == 1 and abs(value) <= 3 for value in table.values())
        tables[name] |= {(at if name in oracle.PARAMS else (*at, 0)): v for at, v in table.items()}
    assert any(oracle.value(tree, sizes, tables, at) for at in oracle.assignments(sizes))


@pytest.mark.parametrize(
    ("goal", "hypotheses"),
    [(x * y * z <= R(1, 27), SIMPLEX), ((x + y + z) ** 2 <= 3, [SPHERE]), (x >= 1, [y**2 < 0])],
)
def test_a_true_claim_gets_neither_a_witness_nor_a_suspicion(goal, hypotheses):
    assert not findings(to_problem(goal, hypotheses).statement, turns=300)


def test_an_irrational_counterexample_is_only_reported_as_numeric():
    [note] = findings(Problem((), ["x^2 == 2"], "x >= 0").statement, turns=300)
    assert note.text.startswith("numeric, not certified") and "x = -1.41421" in note.text


def test_a_finite_search_says_that_it_found_nothing():
    [note] = findings(statement("t <= 1", "t^2 == t"))
    assert not isinstance(note, Witness) and note.text.startswith("no counterexample was found")
