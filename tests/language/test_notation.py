"""Arrays, deltas, roots and quantifiers mean what NumPy computes, and their traps are rejected."""

import json
import random
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sosproof import InputError, check
from sosproof.algebra import Evaluator
from sosproof.elaborate.problem import Problem
from sosproof.render.scripts import Script
from sosproof.script.document import Loader
from sosproof.syntax.printer import text_of
from tests.array_oracle import DECLARE, random_point, scalar

HERE = Path(__file__).parent


@given(st.integers(0, 10**9))
def test_an_expression_has_the_value_that_numpy_computes(seed):
    rng = random.Random(seed)
    text, value = scalar(rng, rng.randint(1, 3))
    e = random_point(rng)
    problem = Problem(DECLARE, (), f"{text} == 0")
    poly = problem.statement.goal.poly
    evaluator = Evaluator(e, lambda symbol, at: np.array(e[symbol.name])[at[:-1]], Fraction)
    assert evaluator.value(poly, {index: e[index.name] for index in poly.free}) == value(e), text
    assert Problem(DECLARE, (), text_of(problem.claim)).statement.goal.poly == poly


def test_each_true_case_has_a_written_proof_that_reads_back():
    lines = (HERE.parent / "benchmarks" / "notation.jsonl").read_text().splitlines()
    cases = {case["id"]: case for case in map(json.loads, lines) if case["truth"]}
    report = check(HERE / "notation.sos")
    assert report and len(report.claims) == len(cases) == 24
    for claim in report.claims:
        stated = Problem.from_json(cases[claim.name.replace("_", "-")]).statements
        assert claim.problem.statements == stated
        again = check(claim.certificate.to_json())
        assert again.degree == check(str(Script(again.claims[0].certificate))).degree
        assert again.degree == claim.certificate.degree is not None


BOOLEAN = "index i j : n\nparam p[n] c\nvar w[n]\n"
TRAPS = {
    "different names are not different values": (
        "index i j : n\nprove delta[i,j] == 0",
        "left over",
    ),
    "a distinct sum may be empty": (
        "index i j : n\nvar p[n]\ngiven h: p[i] > 0\nprove sum[i != j](p[i]) > 0 by sum[i != j](h)",
        "strict",
    ),
    "a condition on distinct indices says nothing of the diagonal": (
        "index i j : n\nvar p[n]\ngiven h: p[i]*p[j] == 0 for i != j\nprove p[i]^2 == 0 by h[i,i]",
        "left over",
    ),
    "the domain of a distinct sum is not the diagonal": (
        "index i j : n\nparam p[n]\nprove sum[i != j](1/(p[i] - p[j]))^2 <= -1\n"
        "proof\ncontradiction by domain.1[i,i]\nqed",
        "left over",
    ),
    "the degree is charged before cancellation": (
        "var x[d]\npE degree 3\ngiven h: sos v[d]: <x, v>^2 <= norm(v)^2\n"
        "prove pE(norm(x)^2) <= 1 by pE(h(v := x)), pE((norm(x)^2 - 1)^2)",
        "degree 4",
    ),
    "two instances are a product": (
        "var A[d,d] psd\nparam u[d] z[d]\npE degree 2\n"
        "prove pE((u @ A @ u)*(z @ A @ z)) >= 0 by pE(A.psd(v := u)*A.psd(v := z))",
        "multiplies 2",
    ),
    "forall at a var holds over the reals only": (
        "var x[d] t\npE degree 4\ngiven h: forall v[d]: 2*<x, v> - norm(v)^2 <= t\n"
        "prove pE(norm(x)^2) <= pE(t) by pE(h(v := x))",
        "reals only",
    ),
    "a var is not substituted inside pE": (
        "var x\npE degree 4\ngiven h: sos v: pE((x - v)^2) >= 1\n"
        "prove 0 >= 1 + 0*pE(x) by h(v := x)",
        "left over",
    ),
    "the conditions must be shown": (
        BOOLEAN + "given h: forall a[n] with a[i] >= 0: E[i](a[i]*p[i]) <= c\n"
        "prove E[i](pE(w[i])*p[i]) <= c by h(a := pE(w))",
        "state that in a 'have'",
    ),
    "a condition holds at all of its indices": (
        BOOLEAN + "given h: forall a[n] with a[i] >= 0: E[i](a[i]) >= 1\n"
        "prove p[i]^2*(E[j](p[j]) - 1)*p[i] >= 0\nproof\ncase s: p[i] >= 0\n"
        "show by h(a := p)*s*p[i]^2\notherwise\nshow by 0\nqed",
        "fixed by an open case",
    ),
    "a bound index captures nothing": (
        "index i : n\nvar x[n,d]\ngiven h: sos v[d]: E[i](<x[i], v>^4) <= 8*norm(v)^4\n"
        "prove E[i](norm(x[i])^8) <= 8*E[i](norm(x[i])^4) by E[i](h(v := x[i]))",
        "left over",
    ),
    "a symmetric matrix takes a symmetric value": (
        "param A[d,d]\ngiven h: forall P[d,d] symmetric: <A, P> == 0\n"
        "prove norm(A)^2 == 0 by h(P := A)",
        "is not",
    ),
    "sizes are respected": (
        "param y[d] z[m]\ngiven h: forall v[d]: norm(v)^2 <= 0*<y, v>\n"
        "prove norm(z)^2 <= 0 by h(v := z)",
        "shape [d]",
    ),
    "a bound name is no other name": (
        "param v\ngiven h: v >= 1\nprove forall v: v >= 1 by h",
        "already declared",
    ),
    "the conditions of one claim do not reach the next": (
        "prove a: forall v with v >= 1: v >= 0 by with.1\nparam v\nprove v >= 0 by a",
        "needs",
    ),
    "truth for every v does not give sos": (
        "param c\ngiven h: forall s t: s^4*t^2 + s^2*t^4 + 1 >= c*s^2*t^2\n"
        "prove sos s t: s^4*t^2 + s^2*t^4 + 1 >= c*s^2*t^2 by h",
        "sum of squares in its bound names",
    ),
    "sos allows no division by v": (
        "prove sos s: s^4 >= 0 by s^4*(1 + s^2) dividing by 1 + s^2",
        "sum of squares in its bound names",
    ),
    "sos allows no case split on v": (
        "prove sos s: s^4 >= 0\nproof\ncase a: s >= 0\nshow by a^4\notherwise b\nshow by b^4\nqed",
        "sum of squares in its bound names",
    ),
    "sos allows no root of v": (
        "prove sos s: s^4 >= 0\nproof\nhave e: |s|*|s| == s^2\nshow by (|s|*|s|)^2, e\nqed",
        "sum of squares in its bound names",
    ),
    "the entries of a psd matrix may be negative": (
        "index a b : d\nvar P[d,d] psd\nprove P[a,b] >= 0 by P.psd(v := eye(d)[a] + eye(d)[b])",
        "left over",
    ),
    "a root is not its argument's root twice": ("param t\nprove sqrt(t^2) == t", "left over"),
    "a root in a proof needs its domain": (
        "param t\nprove t >= 0\nproof\nhave e: sqrt(t)^2 == t\nshow by sqrt(t)^2, e\nqed",
        "left over",
    ),
    "a quotient in a proof needs its domain": (
        "param t\nprove t^2 > 0\nproof\nhave e: t*(1/t) == 1\nshow by e\nqed",
        "left over",
    ),
    "the domain of one claim does not reach the next": (
        "param t\nprove a: t + 0*sqrt(t) >= 0 by domain.1\nprove t >= 0 by a",
        "does not have",
    ),
    "a root carries its indices": (
        "index i j : n\nparam p[n]\nprove |p[i]| == |p[j]|",
        "left over",
    ),
    "a pE does not extend to the root of a var": (
        "var x\ngiven h: x >= 0\npE degree 8\nprove pE(x^3) >= 0\n"
        "proof\nhave c: x^3 >= 0 by sqrt(x)^6\nshow by pE(c)\nqed",
        "reals only",
    ),
}


@pytest.mark.parametrize(("text", "message"), TRAPS.values(), ids=TRAPS)
def test_a_wrong_proof_in_the_new_notation(text, message):
    report = check(text)
    assert not report.valid and message in report.errors[-1], report


@pytest.mark.parametrize(
    ("goal", "message"),
    [
        ("A + u == u", "'A' has the shape [d,d], but 'u' has the shape [d]"),
        ("x @ x == A", "'x' has the shape [n,d] and 'x' has the shape [n,d]"),
        ("A*u == u", "write @"),
        ("A >= S", "write >>"),
        ("S >> 1", "'1' is a scalar"),
        ("A >> 0", "symmetric"),
        ("A^-1 == A", "no negative powers"),
        ("u^2 == u", "norm(u)^2"),
        ("A' @ u == u", "write A.T"),
        ("S << I", "eye(d)"),
        ("u @ u.T << S", "outer(u, v)"),
        ("|u| >= 0", "write norm"),
        ("dot(u, u) >= 0", "<u, v>"),
        ("exists t: t > 0", "the only quantifier"),
        ("norm(t) >= 0", "declare its shape"),
        ("pE(sqrt(t)) >= 0", "polynomials only"),
        ("pE(t) >= t/t", "polynomials only"),
        ("sos v[d]: norm(v) >= 0", "use 'forall'"),
        ("sos v[d]: <u, v> == 0", ">= or <="),
        ("forall i: p[i] >= 0", "every value of it already"),
        ("t >= 0 for all t", "already means every value"),
        ("√t^2 == t", "where this root ends"),
        ("(-8)^(1/3) == -2", "negative"),
        ("E[i != j](p[i]) >= 0", "go with sum"),
    ],
)
def test_what_does_not_fit_is_named(goal, message):
    with pytest.raises(InputError) as caught:
        assert Problem(DECLARE, (), goal).statements
    assert message in caught.value.message


@pytest.mark.parametrize(
    ("declare", "typed", "plain"),
    [
        (["var norm tr"], "norm(t)^2 >= tr(t + 1)", "norm*t^2 >= tr*(t + 1)"),
        ([], "norm(t)^2 >= norm + I*delta", "norm*t^2 >= norm + I*delta"),
        (["index i j : n", "var delta[n,n]"], "delta[i,i] >= 1", "1*delta[i,i] >= 1"),
        (["var sos forall with"], "sos t >= forall*with", "sos*t >= forall*with"),
        (DECLARE, "<u,u>>=<u,A@u>", "u @ u >= u @ A @ u"),
        (DECLARE, "<<u,u>*u, u>=1", "norm(u)^4 == 1"),
        (DECLARE, "||u||^2 < ⟨u, u⟩", "0 > 0"),
        (DECLARE, "2|t| ≥ ||t|-1|", "2*abs(t) >= abs(abs(t) - 1)"),
        (DECLARE, "norm(u) <= t", "norm(u)^2 <= t^2, t >= 0"),
        (DECLARE, "|t| < p[i]", "t < p[i], -t < p[i]"),
        ([], "E[i](p[i])*n >= sum[j](p[j])", "0 >= 0"),
        (DECLARE, "‖u‖₂² + ||u||^2_2 >= ‖A‖²_F + <A, S>_F", "2*<u, u> >= <A, A + S>"),
        (
            DECLARE,
            "p[i], x[i,a] >= 2 sum[j](p[j])",
            "p[i] >= 2*n*E[j](p[j]), x[i,a] >= 2*n*E[j](p[j])",
        ),
        ([], "s \u0338= t, s\u0338= 1, s =\u0338 2", "s != t, s != 1, s != 2"),
        ([], "1/t⁻² >= 0", "1/t^-2 >= 0"),
        (["var P[d,d] symmetric psd"], "P >> 0, v >= 0", "P >> 0, 1*v >= 0"),
        (["let k = 3"], "t^(2*k) >= 0", "t^6 >= 0"),
    ],
)
def test_readings(declare, typed, plain):
    first, second = (Problem(declare, (), goal).statements for goal in (typed, plain))
    assert [s.goal for s in first] == [s.goal for s in second]


@pytest.mark.parametrize(
    ("declare", "goal", "domain"),
    [
        ([], "t/t == 1", ["t != 0"]),
        (
            ["let r = sqrt(t)", "let unused = 1/s"],
            "r/(s*t^2) >= |s|",
            ["t >= 0", "s != 0", "t != 0"],
        ),
        (DECLARE, "sum[i != j](1/(p[i] - p[j])) == 0", ["p[i] - p[j] != 0 for i != j"]),
        (DECLARE, "forall v: 1/v + 1/t >= 1/n", ["t != 0"]),
    ],
)
def test_the_domain(declare, goal, domain):
    assert [text_of(c.link) for c in Problem(declare, (), goal).domain] == domain


def test_an_abbreviation_keeps_its_whole_domain_under_an_index_of_the_same_name():
    declare = [*DECLARE, "let f[j] = E[i](1/(p[i] + p[j]))"]
    [condition] = Problem(declare, (), "f[i] >= 0").domain
    assert len(condition.relation.poly.free) == 2


def test_a_statement_that_needs_no_new_notation_keeps_version_1():
    def version(text):
        return check(text).claims[0].certificate.to_json()["version"]

    assert version("index i : n\nvar p[n]\nprove sum[i](p[i])/n == E[i](p[i])") == 1
    assert version("index i : n\nvar p[n]\nprove (1/n)*sum[i](p[i]) == E[i](p[i])") == 2


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("given a: s >= 1\ngiven b: t >= 1\nprove s + t >= 2 by a", "reason b"),
        ("given a: s >= 1\nprove s + 4*t^2 >= 4*t by a", "reason (2*t - 1)^2"),
        (
            BOOLEAN + "given a: c >= 0\nprove c + E[i](w[i]^2) + 1 >= 2*E[i](w[i]) by a",
            "E[j]((w[j] - 1)^2)",
        ),
        (BOOLEAN + "given a: w[i] >= 1\nprove pE(E[i](w[i])) >= 1 by 0", "reason pE(E[i](a))"),
        (
            BOOLEAN + "prove E[i](w[i]*p[i])^2 <= E[i](w[i]^2)*E[i](p[i]^2) by 0",
            'cauchy_schwarz(p[i] := w[i], q[i] := p[i]), after import "basics"',
        ),
    ],
)
def test_a_failed_step_says_what_would_close_it(text, hint):
    assert check(text).reason.endswith(hint)


def test_a_false_step_gets_no_hint():
    assert "follows with" not in check("given a: s >= 1\nprove s >= 2 + t^2 by a").reason


@pytest.mark.parametrize("labels", [("low", "high"), ("high", "low"), ("one", "other")])
def test_a_lemma_finds_its_hypothesis_for_every_v_under_any_label(labels):
    text = """param A[d,d] u[d]
lemma bounded
  param B[d,d]
  given high: forall v[d]: v @ B @ v <= norm(v)^2
  prove u @ B @ u <= norm(u)^2 by high(v := u)
end
given {}: forall v[d]: v @ A @ v >= 0
given {}: forall v[d]: v @ A @ v <= norm(v)^2
prove u @ A @ u <= norm(u)^2 by bounded(B := A)
"""
    claim = Loader().text(text.format(*labels)).claims[-1]
    assert [given.name for given in claim.uses] == [labels[1]]


def test_two_transposes_of_a_name():
    assert check("var A[m,d]\nprove A.T.T == A")
