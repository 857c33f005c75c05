"""What each form of the language means, against values that are worked out without our reader."""

from contextlib import nullcontext
from fractions import Fraction

import pytest

from sosproof.algebra import Evaluator
from sosproof.elaborate.problem import Problem
from sosproof.elaborate.scope import Scope, least_pe
from sosproof.errors import InputError
from sosproof.syntax.expressions import parse_expression
from sosproof.syntax.parser import parse_assertion, parse_file
from sosproof.syntax.printer import text_of

DECLARE = (
    "index i j k : n",
    "index a : d",
    "param s t p[n] u[d] w[d] A[d,d] X[n,d]",
    "var x z[d]",
    "let row[i] = p[i]*X[i]",
    "let square = s^2",
)
# x and z have two points, as their last axis.
VALUES = {
    "s": -2,
    "t": 9,
    "p": [1, 2, 4],
    "u": [3, 4],
    "w": [1, -2],
    "A": [[1, 2], [3, 5]],
    "X": [[1, 0], [2, 1], [0, 3]],
    "P": [[2, 1], [1, 3]],
    "x": [1, 3],
    "z": [[3, 3], [4, 4]],
    "v": [1, 2],
    "v#": [1, 2],
    "r": 5,
    "r#": 5,
}


def values(relation):
    """The polynomial's value at each value of its indices, and at each point."""

    def lookup(symbol, position):
        value = VALUES[symbol.name]
        for k in position:
            value = value[k]
        return Fraction(value)

    evaluator = Evaluator({"n": 3, "d": 2, "pE": 2}, lookup, Fraction)
    return [value for _, value in evaluator.instances(relation.poly)]


def shown(relations):
    return [(relation.kind, *values(relation)) for relation in relations]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-s^2 + t - 1/2", "9/2"),
        ("t/s/s", "9/4"),
        ("1/(s*t)", "-1/18"),
        ("1/(t/s)", "-2/9"),
        ("1/(s*t/3)", "-1/6"),
        ("1/s^3", "-1/8"),
        ("1/s^0 + s^1 + 0^0", "0"),
        ("1/t^0.5 + 1/t^(3/2)", "10/27"),
        ("s^-3 + t^-1", "-1/72"),
        ("t^(3/2) + t^(-1/2)", "82/3"),
        ("(t - 1)^(2/3) + (t - 1)^(1/3)", "6"),
        ("sqrt(t) + sqrt(0) + sqrt(1/4) + (2/3)^2", "71/18"),
        ("|s|^3 + |s|^4 + |s|^-1 + |s|^-2", "99/4"),
        ("|t|^(1/2) + |t - 1|^(2/3) + sqrt(t)^2", "16"),
        ("1/norm(u)^2 + norm(u)^3", "3126/25"),
        ("min(t, s, 1) + 10*max(s, t, 1)", "88"),
        ("opaque(s + t)^2", "49"),
        ("E[i](p[i]) + sum[i](p[i]^2)", "70/3"),
        ("sum[i != j](p[i]*p[j])", "28"),
        ("sum[distinct i,j,k](p[i])", "14"),
        ("sum[i,j](delta[i,j]*p[i])/n", "7/3"),
        ("pE(x^2) - pE(x)^2", "1"),
        ("<u, w> + u @ w", "-10"),
        ("u @ A @ w", "-37"),
        ("u @ A.T @ w", "-47"),
        ("tr(A^2) + tr(A^0) + tr(A^1)", "46"),
        ("<A, A.T> + ||u||", "43"),
        ("u @ outer(u, w) @ w", "125"),
        ("tr(X.T @ X) + p @ X @ u", "86"),
        ("<E[i](X[i])*3, s*u - w>", "-45"),
        ("sum[a]((A @ u)[a]*(A.T)[a] @ w)", "-287"),
        ("sum[i](row[i] @ w) + p @ row @ u", "212"),
        ("|sqrt(t)| + |min(s, t)| + max(s, t)", "14"),
        ("pE(sqrt(t)*x)", "6"),
        ("p @ array[i](p[i]*X[i]) @ u", "235"),
        ("tr(eye(d) + 0) + norm(0 - u)", "7"),
        ("<0, u> + s*s*s*s*s*s*s*s*t", "2304"),
        ("sum[a](A[a,a])", "6"),
    ],
)
def test_the_value_of_an_expression(text, value):
    assert values(Problem(DECLARE, (), f"{text} == 0").statement.goal) == [Fraction(value)]


@pytest.mark.parametrize(
    ("text", "relations"),
    [
        ("s < t <= 10", [(">", 11), (">=", 1)]),
        ("s > t >= 1", [(">", -11), (">=", 8)]),
        ("s == t, s != t", [("==", -11), ("!=", -11)]),
        ("u == w", [("==", 2, 6)]),
        ("|x - 2| < t", [(">", 10, 8), (">", 8, 10)]),
        ("t >= norm(z)", [(">=", 56, 56), (">=", 9)]),
        ("|s| <= t, |x| == 1, 1 == |x|", [(">=", 7), ("==", 0, 2), ("==", 0, -2)]),
        ("|x| >= 1, sqrt(x^2) <= t", [(">=", 0, 2), (">=", 8, 6)]),
        ("p[i] >= 3 for i != j", [(">=", 0, -2, -2, -1, 0, -1, 1, 1, 0)]),
        ("p[i] == 3 for i != j", [("==", 0, -2, -2, -1, 0, -1, 1, 1, 0)]),
        ("p[i] > 3 for i != j", [(">", 1, -2, -2, -1, 1, -1, 1, 1, 1)]),
        ("A + A.T << t*eye(d)", [(">=", -17)]),
        ("A + A.T >> 0", [(">=", 62)]),
        ("0 << eye(d) << t*eye(d)", [(">=", 5), (">=", 40)]),
        ("p[i]*eye(d) >> 0 for i != j", [(">=", 0, 5, 5, 10, 0, 10, 20, 20, 0)]),
    ],
)
def test_the_relations_of_a_goal(text, relations):
    goals = (each.goal for each in Problem(DECLARE, (), text).statements)
    assert sorted(shown(goals)) == sorted(relations)


@pytest.mark.parametrize(
    ("given", "goal", "hypotheses"),
    [
        (["s < 0"], "1/s + sqrt(t) >= 0", [(">", 2), ("!=", -2), (">=", 9)]),
        (["0/s >= 0"], "1/s^0 + 1/t^2 >= 1/n", [(">=", 0), ("!=", -2), ("!=", 9)]),
        ([], "1/norm(u)^2 + norm(w)^-2 >= 0", [("!=", 25 / 2), ("!=", 5 / 2)]),
        ([], "t^(-1/2) >= |s|", [(">=", 9), ("!=", 3)]),
        ([], "1/(s/t) >= 0", [("!=", 9), ("!=", Fraction(1, 9)), ("!=", -2)]),
        ([], "1/s + sum[i != j](1/p[i]) >= 0", [("!=", -2), ("!=", 1, 1, 1, 2, 1, 2, 4, 4, 1)]),
        ([], "forall r with r > s: 1/r >= 1/t", [("!=", 9), (">", 7), ("!=", 5)]),
        ([], "forall r with |x| <= r: r >= 0", [(">=", 4, 2), (">=", 6, 8)]),
        (["forall r: 1/r >= 1/t"], "s >= 0", [("!=", 9)]),
        ([], "1/t^0 >= sqrt(2)", []),
        ([], "1/((s + 1)*t)^1 >= 1/min(s, t)^2", [("!=", -1), ("!=", 9), ("!=", -4)]),
    ],
)
def test_the_hypotheses_with_the_domain(given, goal, hypotheses):
    assert sorted(shown(Problem(DECLARE, given, goal).statement.hypotheses)) == sorted(hypotheses)


@pytest.mark.parametrize(
    ("text", "bound", "sos_in", "conditions"),
    [
        ("forall r: r >= s", "r", "", []),
        ("sos r: r^2 >= s", "r", "r", []),
        ("forall r with |r| <= t: sqrt(r + 4) >= s", "r", "", [(">=", 4), (">=", 9)]),
        ("A + A.T >> 0", "v", "v", []),
        ("forall r: r*eye(d) >> 0", "rv", "v", []),
        ("sos r: r^2*eye(d) >> 0", "rv", "rv", []),
    ],
)
def test_a_quantifier_as_a_hypothesis_and_as_a_goal(text, bound, sos_in, conditions):
    [universal] = Problem(DECLARE, [text], "s >= 0").statement.universals
    assert [symbol.name for symbol in universal.bound] == [f"{name}#" for name in bound]
    assert (universal.is_sos, shown(universal.conditions)) == (bound == sos_in, conditions)
    claim = Problem(DECLARE, (), text).statement
    assert [symbol.name for symbol in claim.sos_in] == list(sos_in)
    assert shown(claim.hypotheses) == conditions


@pytest.mark.parametrize(
    ("declare", "given", "goal", "pe"),
    [
        ([], [], "x^2 >= 0", None),
        ([], [], "pE(s) >= 0", (0, 1)),
        ([], [], "pE(x^3) >= pE(x)", (4, 1)),
        ([], ["x^5 >= 0"], "pE(x) >= 0", (6, 1)),
        ([], ["forall r: r*x^3 >= 0"], "pE(x) >= 0", (4, 1)),
        ([], ["pE(x^4) >= 0"], "pE(x) >= 0", (4, 1)),
        ([], [], "pE(x) >= x^4", (4, 1)),
        (["let m = pE(x^4)"], [], "0*m >= 0", (4, 1)),
        (["pE degree 3 products 2"], [], "x >= 0", (3, 2)),
    ],
)
def test_the_pe_of_a_claim(declare, given, goal, pe):
    assert Problem([*DECLARE, *declare], given, goal).statement.pe == pe


@pytest.mark.parametrize(
    ("given", "goal", "count"),
    [
        ([], "s >= 0", 0),
        ([], "sqrt(tr(P)) >= 0", 1),
        (["tr(P) >= 1"], "s >= 0", 1),
        ([], "forall Q[d,d] psd: tr(Q) >= 0", 1),
        (["forall r: r^2 >= tr(P)"], "s >= 0", 2),
        (["forall r with r >= tr(P): r >= s"], "s >= 0", 2),
    ],
)
def test_a_psd_matrix_is_a_hypothesis_wherever_it_is_used(given, goal, count):
    universals = Problem([*DECLARE, "param P[d,d] psd"], given, goal).statement.universals
    assert len(universals) == count and all(last.is_sos for last in universals[-1:])


@pytest.mark.parametrize(
    ("given", "goal", "message"),
    [
        (["forall P[d,d] psd: tr(P) >= s"], "s >= 0", "cannot bind a psd"),
        ([], "sos P[d,d] psd: tr(P) >= 0", "psd is one"),
        ([], "sos r P[d,d] psd: tr(P) >= r", "psd is one"),
        (["forall s: square >= s"], "s >= 0", "defined outside the quantifier"),
        (["forall r with r*eye(d) >> 0: r >= s"], "s >= 0", "cannot stand here"),
        ([], "p[a] >= 0", "takes indices over"),
        ([], "p[i,j] >= 0", "takes indices over"),
        ([], "p[i] >= 0 for i != i", "twice"),
        ([], "tr(eye(t)) >= 0", "declared size"),
        ([], "tr(outer(A, u)) >= 0", "takes a vector"),
        ([], "<s, t> >= 0", "inner product"),
        ([], "min(s) >= 0", "two or more"),
        ([], "‖A‖₂ >= 0", "Frobenius"),
        ([], "sos r: r/r >= 0", "needs a polynomial"),
        ([], "sos r: 0*sqrt(r) >= 0", "needs a polynomial"),
        (["forall r with r >= x: r >= s"], "pE(x) >= 0", "cannot have a var"),
        ([], "pE(x) >= 0*sqrt(x)", "polynomials only"),
        ([], "0*pE(|x| + s) >= 0", "polynomials only"),
        ([], "1/(p[i] - p[j]) >= 0", "division by zero where"),
        ([], "1/(s - s) >= 0", "division by zero"),
        ([], "sqrt(-1/2) >= 0", "negative"),
        ([], "tr(A^(1/2)) >= 0", "whole powers"),
        ([], "tr(X) >= 0", "square matrix"),
        ([], "X >> 0", "square matrices"),
        ([], "u @ X @ u >= 0", "do not fit"),
        ([], "s @ t >= 0", "do not fit"),
        ([], "sqrt(u) >= 0", "a scalar is needed"),
        ([], "sqrt(s, t) >= 0", "one argument"),
        ([], "s^t >= 0", "must be a number"),
        ([], "sum[i,i](p[i]) >= 0", "twice"),
        ([], "opaque(x) >= 0", "no var"),
        ([], "u + w + A == 0", "has the shape"),
        ([], "u + A + w == 0", "has the shape"),
        ([], "u*w == 0", "write @"),
        ([], "u @ array[a](A) == 0", "do not fit"),
        ([], "tr(array[a](A)) >= 0", "takes a matrix"),
        ([], "array[a](A).T == 0", "a vector or a matrix"),
        ([], "array[a](A)^2 == 0", "only a square matrix"),
        ([], "||u, w|| >= 0", "expected|one argument"),
        ([], "eye(2) == 0", "declared size"),
        ([], "sqrt(u" + " + w" * 20 + ") >= 0", "[.]{3}' has the shape"),
        ([], "forall r with r >= x: r >= pE(x)", "cannot have a var"),
    ],
)
def test_what_has_no_meaning_is_refused(given, goal, message):
    with pytest.raises(InputError, match=message):
        assert Problem(DECLARE, given, goal).statements


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("let f = p[i]", "is free here"),
        ("let f[i,i] = p[i]", "twice"),
        ("let s = 1", "already declared"),
        ("pE degree 4", "already declared"),
        ("param c var y", "is read as a name"),
    ],
)
def test_a_declaration_that_has_no_meaning_is_refused(line, message):
    with pytest.raises(InputError, match=message):
        assert Problem([*DECLARE, "pE degree 2", line], (), "x >= 0").statements


@pytest.mark.parametrize(
    ("declare", "goal", "indices"),
    [
        ("let f[j] = 1/(p[j] + E[i](p[i]))", "sum[i != k](f[i]) >= 0", 2),
        ("let f[j] = E[i](1/(p[i] + p[j]))", "sum[i != k](f[i]) >= 0", 3),
        ("let f = 0", "sum[i != j](E[k](E[i](1/(p[i] + p[k])))) >= 0", 4),
        ("let f[i,j] = 1/(p[i] + p[j])", "f[j] == 0", 2),
        ("let f[i,k] = E[i](1/(p[i] + p[k]))", "f[j,j] >= 0", 2),
        ("let f = 0", "sum[i != j](E[i,j](1/(p[i] + 2*p[j]))) >= 0", 4),
        ("let f[i] = p[i]*E[i](1/p[i])", "sum[j != k](f[j]) >= 0", 3),
    ],
)
def test_a_domain_keeps_its_inner_indices_apart_from_outer_ones(declare, goal, indices):
    [condition] = Problem([*DECLARE, declare], (), goal).statement.hypotheses
    assert len(condition.poly.free) == indices


def test_each_loewner_relation_has_a_vector_of_its_own_size_and_of_a_new_name():
    goal = "forall v: v*eye(d) >> 0, eye(n) >> 0"
    first, second = (each.sos_in for each in Problem(DECLARE, (), goal).statements)
    assert (first[0].shape, second[0].shape) == (("d",), ("n",))
    assert len({"v", "u", "z", first[0].name, second[0].name}) == 5
    [universal] = Problem(DECLARE, ["forall v: v*eye(d) >> 0"], "s >= 0").statement.universals
    assert len({symbol.name for symbol in universal.bound}) == 2


def test_the_vector_of_a_hypothesis_is_v_whatever_else_is_called_so():
    [universal] = Problem([*DECLARE, "param v"], ["v*eye(d) >> 0"], "s >= 0").statement.universals
    assert [symbol.name for symbol in universal.bound] == ["v#"]


def test_the_mark_psd_bounds_the_quadratic_form():
    [universal] = Problem(["param P[d,d] psd"], (), "tr(P) >= 0").statement.universals
    assert shown([universal.relation]) == [(">=", 18)]


def test_the_text_of_a_condition_has_each_limit_on_its_indices():
    [condition] = Problem(DECLARE, (), "sum[j != k](sum[i != j](1/p[k])) >= 0").domain
    assert text_of(condition.link) == "p[k] != 0 for i != j for j != k"


@pytest.mark.parametrize(
    ("given", "goal", "version"),
    [
        ([], "s*t/2 + sum[i](p[i])/n >= 2^-1", 1),
        (["s >= 0, t >= 0"], "0 <= s <= 1", 1),
        ([], "0 <= s <= 1, t >= 0", 2),
        ([], "s >= 0, t >= 0", 2),
        ([], "delta[i,j] >= 0", 2),
        ([], "p == 0", 2),
        ([], "array[i](p[i])[j] >= 0", 2),
        ([], "p[i] >= 0 for i != j", 2),
        ([], "s/n >= 0", 2),
        ([], "1/s >= 0", 2),
        ([], "n^-1 >= 0", 2),
        ([], "4^(1/2) >= 0", 2),
        ([], "|s| >= 0", 2),
        ([], "forall r: r >= 0", 2),
        ([], "forall Q[n,n] psd: s >= 0", 2),
    ],
)
def test_the_version_that_a_statement_needs(given, goal, version):
    assert Problem(["index i j : n", "param s t p[n]"], given, goal).version == version


@pytest.mark.parametrize(
    ("goal", "question"),
    [
        ("2e-1 >= e", "could mean"),
        ("st^2 >= 0", "did you mean s\\*t"),
        ("s^2m >= 0", "part of its exponent"),
        ("1/(t*s^2m) >= 0", "part of its exponent"),
        ("1/st^2 >= 0", "did you mean s\\*t"),
        ("e + s^2e+1 >= 0", "has no 'e'"),
        ("e + 1/s^2e+1 >= 0", "has no 'e'"),
        ("s^2e+1 + t^2e1 + 1/(s^2 m) >= 0", None),
        ("t*s^2(m + 1)*t >= 0", "part of its exponent"),
        ("s^2(m/2) + s^2(1 + 1) + s^2 m + s^2*m >= 0", None),
        ("||y|| >= 0", "is its absolute value"),
        ("||y + s|| >= 0", "is its absolute value"),
        ("||s|| + st + s^2y + s^2*k + s^2t + s^2 k >= 0", None),
        ("f(s) >= 0", "looks like a function"),
        ("Tr(A) >= 0", "those of arrays are"),
    ],
)
def test_a_doubtful_reading_is_refused(goal, question):
    with pytest.raises(InputError, match=question) if question else nullcontext():
        Problem(["param s t A[d,d]", "let m = 3"], (), goal).require_clear()


@pytest.mark.parametrize(
    ("given", "goal", "notice"),
    [
        ([], "square(t) >= 0", "takes no arguments"),
        ([], "s^2m >= 0", "part of its exponent"),
        ([], "s^2e+1 >= 0", "has no 'e'"),
        (["X[i,a] >= 0", "forall t: row[i] @ u >= t*square"], "s >= 0", None),
        ([], "u @ w.T >= 0", "is an inner product"),
        ([], "u @ A @ w.T >= u.T @ w.T + u.T @ w + u @ A.T @ w + u @ (s*w)", None),
        ([], "(A @ u) @ w.T >= 0", "is an inner product"),
        ([], "‖A‖ >= 0", "is the Frobenius norm"),
        ([], "‖A‖_F + norm(A) + ‖u‖ + ‖u‖₂ + square >= 0", None),
        ([], "||s|| >= 0", "is its absolute value"),
        (["p[i] > p[j]"], "s >= 0", "is false where i = j"),
        (["p[i] >= p[j]", "forall r with r > 0: p[i] > p[j]"], "p[i] > p[j] + u[a]", None),
    ],
)
def test_a_surprising_reading_gets_a_notice(given, goal, notice):
    problem = Problem(DECLARE, given, goal)
    problem.require_clear()
    assert any(notice in found for found in problem.notices) if notice else not problem.notices


def test_a_step_of_a_proof_is_read_in_the_scope_of_its_claim():
    outer = Problem([*DECLARE, "pE degree 4"], (), "s >= 0").scope
    inner = Scope(outer)
    assert inner.pe == (4, 1)
    assert inner.declarations == outer.declarations != []
    assert inner.assertions == outer.assertions != []
    [link] = parse_assertion("goal", "|x - 2| <= t", "goal").links
    assert shown([inner.relation(link)]) == [(">=", 8, 8)]
    assert inner.exponent(parse_expression("6/2")) == 3
    with pytest.raises(InputError, match="whole number"):
        inner.exponent(parse_expression("3/2"))


@pytest.mark.parametrize(
    ("goal", "pe"),
    [
        ("x^2 >= s", None),
        ("s >= 0", None),
        ("1 >= 0", None),
        ("pE(x^3) >= pE(x) + s", (4, 1)),
        ("sqrt(pE(x^2)) >= 0", (2, 1)),
        ("pE(x) >= x^4", (4, 1)),
    ],
)
def test_the_pe_of_a_relation_without_its_text(goal, pe):
    assert least_pe([Problem(DECLARE, (), goal).statement.goal]) == pe


@pytest.mark.parametrize("fact", ["others[i](p[i])", "h(r := 1)", "gram([1], [[1]])"])
def test_a_fact_is_no_polynomial(fact):
    [claim] = parse_file(f"prove s >= 0 by {fact}")
    with pytest.raises(InputError, match="gives a fact"):
        Scope.parsed(DECLARE).poly(claim.links[0].why.reasons[0])


def test_only_a_step_of_a_proof_may_divide_by_what_vanishes_on_the_diagonal():
    node = parse_assertion("goal", "1/(p[i] - p[j]) >= 0")
    assert Scope.parsed(DECLARE).read(node, is_given=False, is_step=True).domain
    with pytest.raises(InputError, match="division by zero where i = j"):
        Scope.parsed(DECLARE).read(node, is_given=False)
