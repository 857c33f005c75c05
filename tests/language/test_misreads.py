"""Text that could be read in a way that its author did not mean gives an error or a notice."""

import json
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sosproof
from sosproof import InputError, check
from sosproof.elaborate.problem import Problem
from sosproof.script.document import Loader

FAMILY = ["index i : n", "var p[n]"]
ARRAYS = ["index i j k : n", "var p[n] q[n] G[n,n] u[d] v[d] A[d,d]"]


@pytest.mark.parametrize(
    ("goal", "hypotheses", "declare", "message"),
    [
        ("s*t < -1", ["s > 0 t > 0"], [], "a comma is missing"),
        ("s*t < -1", ["s>0t>0"], [], "a comma is missing"),
        ("s + t == 3", ["s=1 t=2"], [], "a comma is missing"),
        ("t <= 1", ["0 <= 0,25t <= 1"], [], "decimals with a point"),
        ("t == -2", ["t = +-2"], [], "not as ±"),
        ("pE(t)^2 >= pE(t^2)", [], ["param c, var t"], "a line of its own"),
        ("pE(c*t) == c*pE(t)", [], ["var t param c"], "a line of its own"),
        ("t\u3164 >= 0", [], [], "invisible character U+3164"),
        ("max[i](p[i]) >= 0", [], FAMILY, "looks like an operator"),
        ("prod[i](p[i]) >= 0", [], FAMILY, "looks like an operator"),
        ("Abs[t] >= 0", [], [], "looks like a function"),
        ("𝔼[t]^2 >= 0", [], [], "looks like a function"),
        ("Tr(A) >= 0", [], ARRAYS, "those of arrays are tr"),
        ("‖u‖₁ >= 0", [], ARRAYS, "looks like a subscript"),
        ("‖A‖_op^2 >= 0", [], ARRAYS, "looks like a subscript"),
        ("||A||F >= 0", [], ARRAYS, "looks like a subscript"),
        ("(A @ u)_i == u", [], ARRAYS, "looks like a subscript"),
        ("‖A‖_2 >= 0", [], ARRAYS, "for a spectral bound"),
        ("||s*t|| == ||s||*||t||", [], [], "declare a shape"),
        ("|r - 2|s| - t| >= 0", [], [], "which of these bars"),
        ("|r - 2|-s| + t| >= 0", [], [], "which of these bars"),
        ("t >= 2<r,s> - 1", [], [], "before an inner product"),
        ("A^2.T == A.T^2", [], ARRAYS, "(A^2).T"),
        ("Aᵀ*A == A*Aᵀ", [], ARRAYS, "did you mean A.T"),
        ("uᵀv == vᵀu", [], ARRAYS, "did you mean u.T @ v"),
        ("tᵏ >= 0", [], [], "did you mean t^k"),
        ("t²ᵏ >= 0", [], [], "did you mean an exponent"),
        ("t^2k >= 0", [], ["let k = 3"], "part of its exponent"),
        ("t^2(k + 1) >= 0", [], ["let k = 3"], "part of its exponent"),
        ("E[i](wᵢ²) == E[i](wᵢ)²", [], [], "did you mean w[i]"),
        ("E[i](xi^2) == E[i](xi)^2", [], [], "did you mean x[i]"),
        ("Gij == Gji", [], ARRAYS, "did you mean G[i,j]"),
        ("p[i] + sum[j != i](p[j]) == n*E[j](p[j])", [], ARRAYS, "over j alone"),
        ("t >= 0", ["sum[i](sum[j != i](G[i,j])) <= t"], ARRAYS, "over j alone"),
        ("t >= 0", [], [*ARRAYS, "let r[j] = sum[i != j](G[i,j])"], "over i alone"),
        ("sum[i,j](1/(p[i] - p[j])) == 5", [], ARRAYS, "division by zero where i = j"),
        ("c >= 0", ["forall t: f >= 0"], ["let f = t^2 + c"], "is not the bound one"),
        ("forall t: f >= 0", [], ["let f = t^2"], "a goal cannot bind it"),
        ("forall t: t^2 >= 0", ["f(s) >= 0"], [], "looks like a function"),
        ("sos P[d,d] psd: tr(P) >= 0", [], [], "psd is one"),
        ("t \u0338< 0", [], [], "the opposite relation"),
        ("t >= 0", ["forall x in S: x >= t"], [], "'in' is read as one more bound name"),
        ("t >= 0", ["forall unit z[d]: <z, z> >= t"], [], "a condition goes after 'with'"),
        ("t >= 0", ["forall x >= 0: x*t >= 0"], [], "a condition goes after 'with'"),
        ("t >= 0", ["forall z[d], norm(z) == 1: t >= 0"], [], "a condition goes after 'with'"),
        ("t >= 0", ["forall z in R^d: <z, z> >= t"], [], "'forall u[d] v[d]:'"),
        ("forall x exists y: y >= x", [], [], "the only quantifier"),
        ("t >= 2 <r,s> - 1", [], [], "before an inner product"),
        ("2 ³√t >= 0", [], [], "t^(1/3)"),
        ("‖u‖p >= 0", [], ["var u[d]"], "looks like a subscript"),
        ("Σx[i]^2 >= 0", [], [], "write sum[i](...)"),
        ("eye[i,j] >= 0", [], [], "looks like a function"),
        ("δij >= 0", [], ARRAYS, "did you mean δ[i,j]"),
        ("t >= 0", ["t >= 1 or t == 0"], [], "one claim for each case"),
    ],
)
def test_a_reading_that_nobody_means_is_an_error(goal, hypotheses, declare, message):
    result = sosproof.prove(goal, hypotheses, declare=declare)
    assert (
        result.verdict == "error" and message in result.reason and "add: var" not in result.reason
    )


@pytest.mark.parametrize(
    ("goal", "hypotheses", "declare", "text"),
    [
        ("t^2 + ts^2 >= 0", [], [], "not as t*s"),
        ("uv^2 >= 0", [], [], "not as u*v"),
        ("t2 >= t", [], [], "t*2 or t^2"),
        ("g(1) == 0", [], ["let g = t^2 + 1"], "'g(...)' is read as g*(...)"),
        ("s^2 + t^2 >= 2*s*t   (7)", [], [], "'t (7)' is read as t*(7)"),
        ("(3a) s + t >= 0", [], [], "(3a)"),
        ("s + t >= s [4]", [], [], None),
        ("Σ t^2 >= 0", [], [], "'Σ t^2'"),
        ("E p[i]^2 >= 0", [], FAMILY, "'E p[i]^2'"),
        ("cosh t >= 1", [], [], "not as a function"),
        ("sqrt2 >= 1", [], [], "not as a function"),
        ("e1 <= 5e3", ["e1 <= e3"], [], "no 'e3' in it"),
        ("s >= 0", ["s >= 2 t >= 1"], [], "comma missing"),
        ("s >= 0", ["s >= 2 -t >= 1"], [], "comma missing"),
        ("s >= 0", ["s t > 0"], [], "'s t' is read as s*t"),
        ("s >= 0", ["s>=1,5*t>=s"], [], "'1,5'"),
        ("s >= 1+-t", [], [], "not as ±"),
        ("s^1/2 >= 0", [], [], "first power"),
        ("pi < 4", [], [], "not as a constant"),
        ("ε >= 0", ["ϵ >= 1"], [], "look alike"),
        ("ε >= 0", ["eps >= 1"], [], "look alike"),
        ("t_1 >= t1", [], [], "look alike"),
        ("𝑡 >= t", [], [], "look alike"),
        ("Α >= A", [], ["var Α A"], "greek capital letter alpha"),
        ("с >= c", [], [], "cyrillic small letter es"),
        ("1 >= 0", [], ["var P[d,d] Q[d,d] symmetric"], "'P' is not"),
        ("t >= 0", [], ["param c var t"], "a line of its own"),
        ("‖A‖ >= 0", [], ARRAYS, "Frobenius"),
        ("||A|| >= 0", [], ARRAYS, "Frobenius"),
        ("u @ v.T == v @ u.T", [], ARRAYS, "write outer(u, v)"),
        ("u'*v == v'*u", [], ARRAYS, "the transpose u.T"),
        ("p_1 >= 0", [], ARRAYS, "an entry or a power of p"),
        ("t^2k >= 0", [], [], "part of its exponent"),
        ("sum[i] (p[i] - 1)^2 >= 0", [], ARRAYS, "power is of the whole sum"),
        ("pE (s - t)² >= 0", [], [], "power is of the whole pE"),
        ("sum[i](p[i] - 1)(q[i] - 1) >= 0", [], ARRAYS, "ends at its bracket"),
        ("E[i](t^2) == E[i](t)^2", [], [], "is [i] missing"),
        ("E[i](p[j]) >= 0", [], ARRAYS, "is [i] missing"),
        ("E[i](pi*q[i]) >= 0", [], ARRAYS, "did you mean p[i]"),
        ("t >= 0", ["sum[j != i](G[i,j]) <= 1"], ARRAYS, "over j alone"),
        ("sum[i,j](G[i,j]) >= 0 for i != j", [], ARRAYS, "does not reach the i of a sum"),
        ("t >= 0", ["p[i]*p[j] == 0, G[i,j] == 0 for i != j"], ARRAYS, "before the comma"),
        ("t >= 0", ["p[i] != p[j]"], ARRAYS, "false where i = j"),
        ("forall t with t >= p[i]: t >= q[i]", [], ARRAYS, "must hold for every i"),
        ("s <= c", ["0 <= s, t <= c"], [], "each name or for both"),
        ("s <= c", ["-c <= s, t <= c"], [], "each name or for both"),
        ("sum[a](y[a])^2 <= d*sum[a](y[a]^2)", [], [], "not as the size n"),
        ("sum[i](y[i])^2 <= n*sum[i](y[i]^2)", [], ["let n = 3"], "the number of terms is d"),
        ("tr(P) >= 0", [], ["var P[d,d] PSD"], "'PSD' is read as one more name"),
        ("t >= 0", [], ["var t nonpositive"], "is read as one more name"),
        ("t >= 0", ["forall P[d,d] Q[d,d] symmetric: <P, Q> <= t"], [], "'P' is not"),
        ("sos: t^2 >= 0", [], [], "only a label"),
        ("s:t == s", [], [], "'s:' is read as a label"),
        ("t >= 0", ["forall z[d]: <u, v> <= t"], ARRAYS, "does not use it"),
        ("t >= 0", ["forall x: x >= t", "x >= 0"], [], "does not limit the 'x'"),
        ("t >= 0", ["forall z[d]: <u, z> <= t", "‖z‖ == 1"], ["var u[d] z[d]"], "does not limit"),
        ("t >= 0", ["forall_x: x >= t"], [], "only a label"),
        ("pE(t) <= eps", ["t <= eps"], [], "declare 'param eps'"),
        ("pE(t) <= 1", ["t^4 <= 1"], ["pE degree 2"], "nothing about a pE of degree 2"),
        ("pE(t) <= 1", ["t^2 != 1"], [], "has degree 4"),
        ("t <= eps^3/4", [], [], "write ^(3/4)"),
        ("t <= s^-1/2", [], [], "write ^(-1/2)"),
        ("t >= 1", ["t >= 1 -- trivial"], [], "a comment starts with #"),
        ("prove -t^2 <= 0", [], [], "not as a word"),
        ("z^2 >= 0", [], ["var complex z"], "'complex' is read as one more name"),
        ("tr(Q) == 0", [], ["var Q[d,d] antisymmetric"], "is read as one more name"),
        ("sqrt[2] >= 1", [], [], "rename it"),
        ("t >= 0 # so\u2028t >= 1", [], [], "U+2028"),
    ],
)
def test_a_reading_that_somebody_may_mean_stands_with_a_notice(goal, hypotheses, declare, text):
    problem = Problem(declare, hypotheses, goal)
    if text is None:
        with pytest.raises(InputError):
            assert problem.notices
    else:
        assert any(text in notice for notice in problem.notices), problem.notices


@pytest.mark.parametrize(
    ("goal", "hypotheses", "declare"),
    [
        ("2x^2 + 3(x + y) >= (x + 1)(x - 1)", ["0 <= 2*x <= 1", "a, b > 0"], []),
        ("eps*lambda + mu1 + x1*x2 >= 1e-9 - α", ["x1 - 1 >= -x2 >= 1 - x1"], []),
        ("x₁² + x₂² >= x₁^2/2 + x₂^3/6 - σ₁", [], []),
        ("pE((t - pE(t))^2) <= eps", ["t^2 <= eps"], ["param eps"]),
        ("t <= x^2", ["forall x y: t <= x*y", "x >= 0"], []),
        ("xy + dx >= var", [], ["var xy dx x", "param mean var eps"]),
        ("(1/n)*sum[i](p[i]) == E[i](p[i])", [], FAMILY),
        ("cost[0] + a*x[1,11] >= ax[1,11] + x[11,1]", ["0 <= a, a <= cost[1]"], []),
        ("|s||t| + 2|s| >= |s|*t*|t| + s^2t", ["0<s,t>0"], []),
        ("‖u‖_2^2 + ‖A‖_F + norm(A) >= u.T @ A @ v + u @ A @ v.T", [], ARRAYS),
        ("p[i]*E[i](p[i]) <= sum[i != j](G[i,j]) + sum[k](1)", [], ARRAYS),
        ("p[i] <= sum[distinct j,i](G[i,j])", ["p[i] != p[j] for i != j"], ARRAYS),
        ("E[i](E[i](p[i])*p[i]) >= 0", ["forall a[n] with a[i] >= p[i]: a[i] >= q[i]"], ARRAYS),
    ],
)
def test_plain_text_has_no_notice(goal, hypotheses, declare):
    problem = Problem(declare, hypotheses, goal)
    assert problem.notices == Problem.from_json(Problem.of(problem.tree).to_json()).notices == ()
    assert problem.doubt() is None


@pytest.mark.parametrize("let", ["let c = 3", "let c = 1/2"])
def test_a_constant_after_an_exponent_is_still_a_factor(let):
    result = sosproof.prove("t^2c == c*t^2", declare=let)
    assert result.verdict == "proved" and "read as a factor" in result.notices[0]


def test_a_latex_command_that_became_an_escape():
    [notice] = Problem.from_json({"goal": "t^2 >= 2*t*\nu"}).notices
    assert notice.startswith(r"\nu is read as white space")


def test_the_search_asks_in_a_file_too(command, tmp_path):
    (tmp_path / "claim.sos").write_text(text := "prove E[i](xᵢ^2) == E[i](xᵢ)^2 by search\n")
    code, _, err = command("prove", "claim.sos")
    assert (code, (tmp_path / "claim.sos").read_text()) == (2, text) and "did you mean x[i]" in err


def test_a_saved_file_stays_valid_where_the_search_would_ask():
    report = check("index i : n\nprove E[i](xᵢ^2) >= 0 by xᵢ^2")
    assert report and "did you mean x[i]" in report.notices[0]


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("var A[d,d] B[d,d]\ngiven A == A\n@ B\nprove A == A", "is read as a note"),
        ("prove pE(t) == pE(t)\npE degree 4", "no claim follows"),
        ("lemma a\nprove t == t\ngiven t >= 0\nend", "no claim follows"),
    ],
)
def test_a_line_that_has_no_effect(text, notice):
    [found] = check(text).notices
    assert notice in found


@pytest.mark.parametrize("text", ["given s >= 0,\ngiven t >= 0", "given s >= 1 +\n  prove -t >= 0"])
def test_an_unfinished_line_does_not_swallow_the_next(text):
    assert "has not ended" in check(f"{text}\nprove s == s").reason


def test_an_indented_at_sign_goes_on_with_the_product():
    [claim] = Loader().text("var A[d,d] B[d,d]\ngiven A == A\n  @ B\nprove A == A").claims
    assert claim.problem.given == ("A == A @ B",)


def test_a_function_in_a_hypothesis_is_refused_before_a_quantified_goal():
    assert "looks like a function" in check("given f(s) >= 0\nprove forall t: t == t").reason


@pytest.mark.parametrize(
    ("key", "meant"),
    [("givens", "given"), ("Hypotheses", "given"), ("degree", "degree_limit"), ("source", None)],
)
def test_an_ignored_key_that_looks_meant(command, key, meant):
    with open("lines.jsonl", "w") as file:
        json.dump({"goal": "t == t", key: 2}, file)
    _, out, err = command("batch", "lines.jsonl")
    expected = [f'the key "{key}" is ignored; did you mean "{meant}"?'] * bool(meant)
    assert json.loads(out)["notices"] == expected and all(text in err for text in expected)


TRIANGLE = ["r^2 == 1", "s^2 == 1", "t^2 == 1", "r*s + s*t + t*r == c"]


@pytest.mark.parametrize("goal", ["pE(c) >= -1", "pE(r*s + s*t + t*r) == c >= -1", "pE(1)*c >= -1"])
def test_the_text_of_the_whole_claim_says_whether_it_is_about_pe(goal):
    """It holds over the reals, but a pE of degree 2 gives c = -3/2."""
    statements = Problem(["param c"], TRIANGLE, goal).statements
    assert {statement.pe.degree for statement in statements} == {2}
    assert sosproof.prove(goal, TRIANGLE, declare="param c", timeout=1).verdict != "proved"


def test_an_abbreviation_with_pe_counts_only_where_it_is_used():
    assert Problem(["let m = pE(t)"], (), "t^2 >= 0").statement.pe is None
    assert Problem(["let m = pE(1)"], (), "t^2 >= m").statement.pe.degree == 2


def test_a_constant_that_multiplies_the_only_pe():
    assert sosproof.bound("4 <= C*pE(t^2)", ["t >= 2"]).bound == 1


@pytest.mark.parametrize("hypotheses", [["s^2 + 2 <= 0"], ["t >= 1", "s > 1", "s^3 < 1"]])
def test_contradictory_hypotheses(hypotheses):
    result = sosproof.prove("t >= 1", hypotheses)
    assert result and "contradictory" in result.notices[0]


def test_check_notices_a_proof_from_a_contradiction():
    report = check("given h: t^2 + 1 <= 0\nprove t >= 5\nproof\ncontradiction by h, t^2\nqed")
    assert report and "contradictory" in report.notices[0]


def test_a_result_says_when_its_proof_multiplies_hypotheses():
    result = sosproof.prove("s*t >= 0", ["s, t >= 0"], degree=2)
    assert result.products == 2 and "products 2" in result.notices[0]
    assert sosproof.prove("s + t >= 0", ["s, t >= 0"], degree=2).notices == []


def test_check_prints_the_claim_from_the_parse():
    data = {"format": "sosproof-certificate", "version": 1, "verdict": "refuted"}
    data |= {"declare": ["param c\nvar t"], "given": ["c=2t"], "goal": "t²≥1"}
    report = check(data | {"witness": {"c": "0", "t": "0"}})
    assert str(report).split("\n  ") == ["refuted: t^2 >= 1", "param c", "var t", "given c == 2*t"]


def test_comments_survive_a_stored_proof(command):
    with open("a.sos", "w") as file:
        file.write(
            "given g: s >= 1\ngiven h: t >= 1\n"
            "prove s*t >= 1 by search, # one\n g, # two\n h # three\n"
        )
    assert command("prove", "a.sos")[0] == 0
    with open("a.sos") as file:
        assert re.findall("#.*", file.read()) == ["# one", "# two", "# three"]
    assert check("a.sos")


STATEMENTS = [
    (True, "a > 0, b > 0", "a*b + 2*a > 0"),
    (False, "a > 0, b > 0", "a*b + 2*a < -3"),
    (True, "a = 2, b = 3, c = 4", "a*b*c == 24"),
    (False, "a = 2, b = 3, c = 4", "a + b*c == 10"),
    (True, "a >= b, b >= 2, -c >= 0", "a*c <= 2*c"),
    (False, "a, b, c >= 0", "a*b^2 + c*(a + 1) <= 0"),
    (False, "c >= 1, p <= 1", "c^2 + c*p^2*x >= 0"),
    (True, "x <= 1, ε >= 1", "x^2 + p^2*ε^2 >= 2*x*p*ε"),
]
LOOK_ALIKES = {"a": "а𝑎", "c": "сｃ", "p": "рρ", "x": "х𝑥χ", "ε": "ϵ𝜀", "b": "𝑏"}
LABELS = [" (1)", "  (2)", " (3.1)", "(4)", " (a)", " (H2)", " (5b)"]


@st.composite
def slip(draw, text):
    places = [(m.start(), m.end(), new) for m in re.finditer(",", text) for new in ("", " ")]
    places += [(m.start(), m.end(), new) for m in re.finditer(r"\*", text) for new in ("", " ")]
    places += [(k, k + 1, new) for k, c in enumerate(text) for new in LOOK_ALIKES.get(c, "")]
    places += [(len(text), len(text), label) for label in LABELS]
    places += [(0, 0, label.strip() + " ") for label in LABELS]
    start, stop, new = draw(st.sampled_from(places))
    return text[:start] + new + text[stop:]


@settings(max_examples=150)
@given(st.sampled_from(STATEMENTS), st.booleans(), st.data())
def test_a_typing_slip_never_turns_the_verdict_in_silence(statement, in_goal, data):
    truth, hypotheses, goal = statement
    if in_goal:
        goal = data.draw(slip(goal))
    else:
        hypotheses = data.draw(slip(hypotheses))
    result = sosproof.prove(goal, hypotheses, timeout=0.5)
    assert result.notices or result.verdict != ("refuted" if truth else "proved")


def test_a_second_claim_after_a_reason_gets_a_notice():
    head = "var x y\ngiven h: x <= 1\nprove x <= 1 by h, y^2"
    [notice] = Loader().text(f"{head} <= 2\n").notices
    assert "is read as a reason" in notice
    assert not Loader().text(f"{head}\n  <= 2\n").notices
