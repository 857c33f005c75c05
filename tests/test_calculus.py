"""Each step states what a reader expects, as `check` confirms against a statement written apart."""

import dataclasses
from fractions import Fraction

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Eq, Idx, Implies, IndexedBase, KroneckerDelta, MatrixSymbol, Ne, Rational, Sum

from sosproof import PSD, ForEvery, InputError, ProofError, check, prove, verify
from sosproof import strategies as sos
from sosproof.calculus import E, Fact, assume, chain, deduce, lemma, pE, square, total

x, y, z = sympy.symbols("x y z")
n, d = sympy.symbols("n d", integer=True, positive=True)
i, j = Idx("i", (1, n)), Idx("j", (1, n))
p, q, w = map(IndexedBase, "pqw")
A, v = MatrixSymbol("A", d, d), MatrixSymbol("v", d, 1)
BIT, DISC, HALF = Eq(x**2, x), x**2 + y**2 <= 2, Rational(1, 2)
DUMMY, FROM_0 = sympy.Dummy("x"), Idx("k", n)
ELL, u = Idx(r"\ell", (1, n)), MatrixSymbol("u", d, 1)
GRAM = deduce(PSD(u * u.T), by=square(v.T * u))
FAMILIES = ["index i j : n", "var p[n] q[n] w[n] x y z"]


@pytest.mark.parametrize(
    ("goal", "by", "hypotheses", "degree"),
    [
        (x <= 1, (1 - x) ** 2 + (x - x**2), [BIT], 2),
        (x <= 1, (1 - x) ** 2, [BIT], 2),
        (x >= 0, x**2 - (x**2 - x), [BIT], 2),
        (x + y <= 2, (x - 1) ** 2 / 2 + (y - 1) ** 2 / 2 + (2 - x**2 - y**2) / 2, [DISC], 2),
        (
            "0 >= 1",
            (x + y - HALF) * (8 * (x + y) ** 2 - 20 * (x + y) + 6) / 3,
            [BIT, Eq(y**2, y), Eq(x + y, HALF)],
            3,
        ),
        (x**2 + 2 > 2 * x, (x - 1) ** 2 + 1, [], 2),
        (x**3 * y >= 0, x**3 * y, [x * y >= 0], 4),
        (x * y**2 <= y**2, -(y**2) * (x - 1), [x <= 1], 3),
        (Eq(x**3, x), (x + 1) * (x - x**2), [BIT], 3),
        (x + 1 / x >= 2, (x - 1) ** 2 / x, [x > 0], None),
        (
            x**2 - x + 1 >= 0,
            ((x**2 + 1) ** 2 + (x**2 + 1) * (x - 1) ** 2) / (2 * x**2 + 2),
            [],
            None,
        ),
        (pE(x) ** 2 <= pE(x**2), pE((x - pE(x)) ** 2), [], 2),
        (ForEvery(z, z**2 + x**2 >= 2 * x * z), (x - z) ** 2, [], 2),
        (
            E(w[i] * p[i], i) ** 2 <= E(w[i], i) * E(w[i] * p[i] ** 2, i),
            Sum(w[i] * w[j] * (p[i] - p[j]) ** 2, (i, 1, n), (j, 1, n)) / (2 * n**2),
            [w[i] >= 0],
            4,
        ),
    ],
)
def test_verify_accepts_a_proof(goal, by, hypotheses, degree):
    result = verify(goal, by, hypotheses)
    assert (result.verdict, result.degree) == ("proved", degree), result
    assert check(result, goal, hypotheses)


@pytest.mark.parametrize(
    ("goal", "by", "hypotheses", "reason"),
    [
        (x**2 + y**2 >= 2 * x * y, 2 * (x - y) ** 2, [], "not the goal's slack"),
        (x**2 + y**2 >= 2 * x * y, x**2 + y**2 - 2 * x * y, [], "nonnegative: -2*x*y"),
        (x**2 + y**2 > 2 * x * y, (x - y) ** 2, [], "strict"),
        (x <= 1, 1 - x, [BIT], "nonnegative"),
        (x**2 >= y**2, x**2 - y**2, [], "nonnegative"),
        (x * y >= 0, x * y, [x >= 0, y <= 0], "nonnegative"),
        (x >= 0, sympy.Mul(x**2, 1 / x, evaluate=False), [], "not a proof"),
        ("x >= 0", sympy.Symbol("x", positive=True), [], "nonnegative"),
    ],
)
def test_verify_says_what_is_wrong(goal, by, hypotheses, reason):
    result = verify(goal, by, hypotheses)
    assert result.verdict == "unknown" and reason in result.reason


def test_verify_reports_bad_input():
    assert verify(x >= 0, "(").verdict == verify(x >= 0, x >= 0).verdict == "error"


@settings(max_examples=10)
@given(st.lists(sos.polynomials(max_degree=2), min_size=2, max_size=2), sos.polynomials())
def test_verify_takes_any_putinar_form_and_nothing_less(roots, multiplier):
    by = roots[0] ** 2 + roots[1] ** 2 * (2 - x**2 - y**2) + multiplier * (z**2 - z) + z**2
    hypotheses, slack = [DISC, Eq(z**2, z)], sympy.expand(by)
    assert verify(slack >= 0, by, hypotheses)
    assert verify(slack >= Rational(1, 10**9), by, hypotheses).verdict == "unknown"


@pytest.mark.parametrize(
    ("make", "goal", "hypotheses", "degree"),
    [
        (lambda: assume(x < y) + assume(z >= 1), "x + 1 < y + z", ["x < y", "z >= 1"], 1),
        (lambda: assume(x <= y) - assume(Eq(z, 1)), "x - z <= y - 1", ["x <= y", "z == 1"], 1),
        (lambda: z**2 * assume(x < y) - 1, "x*z^2 <= y*z^2", ["x < y"], 3),
        (lambda: assume(BIT) * -y, "x^2*y == x*y", ["x^2 == x"], 3),
        (lambda: assume(x > 0) * assume(y < 1), "x*y < x", ["x > 0", "y < 1"], 2),
        (lambda: 1 - assume(Eq(x, y)), "1 - x == 1 - y", ["x == y"], 1),
        (lambda: total(assume(w[i] <= 1), i) / n, "E[i](w[i]) <= 1", ["w[i] <= 1"], 1),
        (lambda: square(sympy.Matrix([x, y])), "x^2 + y^2 >= 0", [], 2),
        (lambda: square(DUMMY - x).subs({DUMMY: y}), "(y - x)^2 >= 0", [], 2),
        (
            lambda: assume(Implies(Ne(i, j), p[i] > p[j])) + square(x),
            "p[i] + x^2 > p[j] for i != j",
            ["p[i] > p[j] for i != j"],
            2,
        ),
        # The condition under which the middle of a chain is defined becomes a hypothesis.
        (lambda: chain(deduce("x == sqrt(x)^2"), square("sqrt(x)")), "x >= 0", ["x >= 0"], None),
        (lambda: sum([square(x), square(y)]) / 2, "x^2 + y^2 >= 0", [], 2),
        (lambda: E(assume(w[i] > p[j]), i), "E[i](w[i]) > p[j]", ["w[i] > p[j]"], 1),
        (lambda: total(assume(w[i] <= 1), i), "sum[i](w[i]) <= n", ["w[i] <= 1"], 1),
        (lambda: pE(square(x**2 - y)), "pE((x^2 - y)^2) >= 0", [], 4),
        (lambda: assume(x >= y).subs({x: y, y: x}), "y >= x", ["y >= x"], 1),
        (lambda: assume(w[i] >= 0).subs({i: j}), "w[j] >= 0", ["w[i] >= 0"], 1),
        (lambda: assume(x >= 0).subs({x: y**2}, using=square(y)), "y^2 >= 0", [], 2),
        (lambda: assume(p[0] >= p[1]).subs({p[0]: x}), x >= p[1], [x >= p[1]], 1),
        # The free index of the value is not captured by the average.
        (
            lambda: lemma("jensen.square").subs({p[j]: p[j] * q[i]}),
            "q[i]^2*E[j](p[j])^2 <= q[i]^2*E[j](p[j]^2)",
            [],
            4,
        ),
        (lambda: lemma("young", {"a": x, "b": y}, k=3), "3*x^2*y^4 <= x^6 + 2*y^6", [], 6),
        (lambda: lemma(prove("x^2 + 1 >= 2*x"), {x: y * z}), "(y*z - 1)^2 >= 0", [], 4),
        (
            lambda: chain(assume(x <= y), assume(Eq(y, z)), assume(z - 1 < 0) + 1),
            "x < 1",
            ["x <= y", "y == z", "z < 1"],
            1,
        ),
        (lambda: deduce(x <= 1, by=[(1 - x) ** 2, assume(BIT)]), "x <= 1", ["x^2 == x"], 2),
        (lambda: assume(ForEvery(z, x <= z**2)).subs({z: 0}), "x <= 0", ["sos z: x <= z^2"], 1),
    ],
)
def test_a_step(make, goal, hypotheses, degree):
    fact = make()
    declare = [] if "[i]" not in f"{goal}{hypotheses}" else FAMILIES
    report = check(fact, goal, hypotheses, declare=declare)
    assert report and report.degree == fact.degree == degree, (fact, report)
    assert len(fact.given) == len(hypotheses)
    assert (f"degree {degree}" if degree else "over the reals") in fact._repr_latex_()


@pytest.mark.parametrize(
    ("make", "lines"),
    [
        (lambda: assume(x < y) - assume(z >= 1), ["x - z < y - 1", "x < y", "z >= 1"]),
        (lambda: assume(x < y) / Fraction(-1, 2), ["-2*x > -2*y", "x < y"]),
        (lambda: assume(x < y) * assume(z >= 0), ["x*z <= y*z", "x < y", "z >= 0"]),
        (lambda: assume(z > 0) * assume(x < 1), ["x*z < z", "z > 0", "x < 1"]),
        (lambda: assume(x**2 < y) ** 3, ["x^6 < y^3", "x^2 < y"]),
        (lambda: assume(Eq(x, -y)) ** 2, ["x^2 == (-y)^2", "x == -y"]),
        (lambda: assume(x >= 0) * GRAM, ["x*outer(u, u) >> 0", "x >= 0"]),
        (lambda: GRAM * assume(x >= 1), ["(x - 1)*outer(u, u) >> 0", "x >= 1"]),
        (lambda: E(square(p[ELL]) + square(q[ELL]), ELL), ["E[ell](p[ell]^2 + q[ell]^2) >= 0"]),
        (lambda: lemma("triangle_power", {"a": x * y}, k=2), ["(x*y + b)^4 <= 8*((x*y)^4 + b^4)"]),
        (
            lambda: lemma("boolean_holder.square", {w[j]: 1 - q[j]}),
            [
                "E[j]((1 - q[j])*p[j])^2 <= E[j](1 - q[j])*E[j](p[j]^2)",
                "(1 - q[i])^2 == 1 - q[i]",
            ],
        ),
        (
            lambda: lemma("jensen.square", {"p[i,j]": p[i] - p[j]}),
            ["E[i,j](p[i] - p[j])^2 <= E[i,j]((p[i] - p[j])^2)"],
        ),
        # Neither an index of the lemma nor one of the value is captured.
        (
            lambda: lemma("jensen.square", {p[j]: q[i] * E(w[i] * w[j], i)}),
            ["E[j](q[i]*E[i](w[i]*w[j]))^2 <= E[j]((q[i]*E[i](w[i]*w[j]))^2)"],
        ),
        (
            lambda: assume(p[i] >= 0).subs({p[j]: E(w[i] * w[j], i)}),
            ["E[j](w[j]*w[i]) >= 0", "E[j](w[j]*w[i]) >= 0"],
        ),
        (lambda: lemma("young"), ["a^2*b^0 <= a^2 + 0*b^2"]),
        (lambda: chain([assume(x > 0) ** 2, assume(y <= 0)]), ["x^2 > y", "x > 0", "y <= 0"]),
        # A hypothesis for every v stays one.
        (lambda: lemma("loewner.congruence"), ["C.T @ A @ C << C.T @ B @ C", "A << B"]),
        (lambda: lemma("contraction"), ["P^2 << P", "P << eye(d)", "P >> 0"]),
        (
            lambda: lemma("loewner.trace", {"A": u * u.T, "B": A + A.T}),
            ["tr(outer(u, u)) <= tr(A + A.T)", "outer(u, u) << A + A.T"],
        ),
        (
            lambda: assume(ForEvery(z, z**2 >= x)).subs({x: 2 * y}),
            ["sos z: z^2 >= 2*y", "sos z: z^2 >= 2*y"],
        ),
        (lambda: assume(ForEvery(z, z**2 >= x)).subs({x: z}), ["z^2 >= z", "z <= z^2"]),
        (lambda: GRAM.subs({u: A * u}), ["outer(A @ u, A @ u) >> 0"]),
        (lambda: assume(x > 0).subs({x: 2}), ["2 > 0"]),
        (lambda: assume(Ne(x, 0)).subs({x: -2}), ["4 > 0"]),
        (lambda: GRAM.subs({v: u}), ["<u, u>*<u, u> >= 0"]),
        (
            lambda: assume(ForEvery(z, x >= z, z <= 1)).subs({z: y}),
            ["x >= y", "forall z with z <= 1: x >= z", "y <= 1"],
        ),
    ],
)
def test_a_fact_keeps_the_shape_of_its_premises(make, lines):
    fact = make()
    assert [fact.statement, *fact.given] == lines and check(fact)


def test_a_fact_says_what_it_asks_of_pe():
    fact = pE(assume(x >= 0) * assume(y >= 0) * z**2)
    assert "pE degree 4 products 2" in str(fact)
    assert not check(fact, pE(x * y * z**2) >= 0, [x >= 0, y >= 0])


@pytest.mark.parametrize(
    ("make", "line"),
    [
        (lambda: assume(x >= 1), "given x >= 1"),
        (lambda: deduce(Eq(pE(x * y), x * pE(y)), declare="param x") + square(x), "param x"),
        (lambda: deduce(Eq(A, A.T), declare="var A[d,d] symmetric"), "var A[d,d] symmetric"),
        (lambda: assume("tr(P) >= 1", declare="var P[d,d] psd"), "var P[d,d] psd"),
        (lambda: deduce(x >= 0, by=y**2, declare=["var y", "let x = y^2"]), "let x = y^2"),
        (lambda: deduce("x/x == 1"), "defined where x != 0"),
    ],
)
def test_a_fact_shows_all_that_it_depends_on(make, line):
    fact = make()
    assert line in str(fact).split("\n  ") and line in repr(fact)


def test_the_loewner_order():
    positive = assume(PSD(A), declare="var A[d,d] symmetric")
    assert (positive + positive).statement == "A + A >> 0"
    at_u = deduce(sympy.Trace(u.T * A * u) >= 0, by=positive.subs({v: u}))
    assert (at_u.degree, at_u.given) == (3, ("A >> 0",))


def test_a_fact_is_frozen_and_saves(tmp_path):
    fact = lemma("cauchy_schwarz", {q[i]: w[i] ** 2})
    with pytest.raises(dataclasses.FrozenInstanceError):
        fact.certificate = None
    for name in ("a.json", "a.sos"):
        fact.save(tmp_path / name)
        assert check(tmp_path / name).degree == 6


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: assume(x < y) * z, ProofError, "nonnegative: z"),
        (lambda: assume(x < y) ** 2, ProofError, "nonnegative: x; .*power_monotone"),
        (lambda: square(x) ** HALF, InputError, "whole power"),
        (lambda: GRAM**2, InputError, "Loewner"),
        (lambda: GRAM * GRAM, InputError, "Loewner"),
        (lambda: deduce(x >= 0, by=GRAM), InputError, "holds for every v.*subs"),
        (lambda: Fact(prove(x >= 1).certificate), InputError, "needs a proof"),
        (lambda: lemma("jensen"), InputError, "jensen.square, jensen.fourth"),
        (lambda: lemma("jensen.square", {p: q}), InputError, "by its entries"),
        (lambda: deduce(DUMMY >= 0, by=assume("x >= 0")), ProofError, "left over"),
        (lambda: square(p[ELL]) + square(q[Idx("ell", (1, n))]), InputError, "two different"),
        (lambda: deduce(x >= 1, by=assume(x >= 0)), ProofError, "left over: -1"),
        (lambda: deduce(Eq(x, y)), ProofError, "not an identity"),
        (lambda: chain(assume(x <= y), assume(z <= 1)), ProofError, "ends with y, .* with z"),
        (lambda: pE(lemma(verify(x + 1 / x >= 2, (x - 1) ** 2 / x, x > 0))), InputError, "root"),
        (lambda: lemma(prove(x >= 0)), InputError, "a proof of one relation"),
        (lambda: lemma("nothing"), InputError, "cauchy_schwarz"),
        (lambda: lemma("young", m=2), InputError, "no whole exponent"),
        (lambda: chain(x <= y), InputError, "assume"),
        (lambda: assume("0 <= x <= 1"), InputError, "one relation"),
        (lambda: assume(x > 0).subs({x: 0}), ProofError, "needs 0 > 0, which is false"),
        (lambda: square(x).subs({y: 1}), InputError, "no 'y'"),
        (lambda: deduce(p[FROM_0] >= 0, by=assume(p[i] >= 0)), InputError, "use one way"),
        (
            lambda: deduce(KroneckerDelta(i, j) >= 2, by=assume(IndexedBase("delta")[i, j] >= 2)),
            ProofError,
            "left over",
        ),
        (lambda: square(x).subs({DUMMY: y}), InputError, "has no _x"),
        (lambda: square(x).subs(x, y), InputError, "dictionary"),
        (lambda: E(p[i] >= 0, i), InputError, "assume"),
        (lambda: E(assume(Implies(Ne(i, j), p[i] > p[j])), i), InputError, "different indices"),
        (lambda: E(square(x), x), InputError, "no index"),
        (lambda: square(x) + square(sympy.Symbol("x", real=True)), InputError, "two different"),
        (lambda: square(p[i]) + square("p"), InputError, "two meanings"),
    ],
)
def test_a_wrong_step_is_named(make, error, message):
    with pytest.raises(error, match=message):
        make()
