"""SymPy in and out, against SymPy's own evaluation."""

import re
from fractions import Fraction
from functools import reduce

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import And, Eq, Ge, Idx, IndexedBase, Ne, Or, Rational, Sum, Symbol

import sosproof
from sosproof import InputError
from sosproof.algebra import Evaluator
from sosproof.elaborate.problem import Problem
from sosproof.elaborate.scope import Scope
from sosproof.pseudo import pseudo_expectation
from sosproof.symbolic import to_poly, to_problem, to_reading, to_sympy
from sosproof.syntax.expressions import parse_expression
from tests import oracle, shorthand

x, y, t, n, d, i, j, a = sympy.symbols("x y t n d i j a")
p, q, X = IndexedBase("p"), IndexedBase("q"), IndexedBase("X")
PE = sympy.Function("pE")


def mean(f, index=i):
    return Sum(f, (index, 1, n)) / n


def evaluated(node, entry, at):
    """By plain loops over SymPy's tree, with SymPy's arithmetic."""
    if isinstance(node, Sum):
        *inner, (index, lower, upper) = node.limits
        body = Sum(node.function, *inner) if inner else node.function
        values = range(evaluated(lower, entry, at), evaluated(upper, entry, at) + 1)
        return sympy.Add(*(evaluated(body, entry, at | {index.name: k}) for k in values))
    if isinstance(node, sympy.Indexed):
        return sympy.S(entry(node.base.name, [evaluated(k, entry, at) for k in node.indices]))
    if isinstance(node, Symbol | Idx):
        return sympy.S(at[node.name] if node.name in at else entry(node.name, []))
    return node.func(*(evaluated(arg, entry, at) for arg in node.args)) if node.args else node


def random_expression(rng, depth, first, bound=()):
    if depth == 0:
        rows = [index for index in bound if index != a]
        entries = [family[index] for family in (p, q) for index in rows]
        entries += [X[index, a] for index in rows if a in bound]
        return rng.choice([x, y, Rational(rng.randint(-3, 3), rng.randint(1, 3)), *entries * 2])
    kind, index = rng.choice("+-**^SSEI"), rng.choice([i, j, a])
    if kind in "SEI":
        size, body = (
            d if index == a else n,
            random_expression(rng, depth - 1, first, (*bound, index)),
        )
        total = Sum(body / (size if kind == "I" else 1), (index, first, size + first - 1))
        return total / size if kind == "E" else total
    left, right = (
        random_expression(rng, k, first, bound) for k in (depth - 1, rng.randrange(depth))
    )
    return {"+": left + right, "-": left - right, "*": left * right, "^": left**2}[kind]


@settings(max_examples=150)
@given(st.randoms(use_true_random=True), st.integers(0, 4), st.integers(0, 1))
def test_what_is_read_has_the_value_that_sympy_gives(rng, depth, first):
    expression, sizes = random_expression(rng, depth, first), {"n": rng.randint(1, 3), "d": 2}
    table = {}

    def entry(name, position):
        return table.setdefault((name, *map(int, position)), Fraction(rng.randint(-5, 5)))

    problem = to_problem(Ge(expression, 0, evaluate=False))
    evaluator = Evaluator(
        sizes, lambda s, at: entry(s.name, [k + first for k in at[:-1]]), Fraction
    )
    assert evaluator.value(problem.statement.goal.poly, {}) == evaluated(expression, entry, sizes)
    assert Problem.from_json(problem.to_json()).statements == problem.statements


@settings(max_examples=60)
@given(oracle.trees(), st.randoms(use_true_random=True))
def test_what_is_written_has_the_value_of_the_text_and_reads_back(tree, rng):
    text, (sizes, tables) = oracle.text(tree), oracle.random_point(rng)
    at = rng.choice(list(oracle.assignments(sizes)))

    def entry(name, position):
        return tables[name][(*(int(k) - 1 for k in position), *[0] * (name not in oracle.PARAMS))]

    poly, scope = shorthand.poly(text), Scope.parsed(oracle.DECLARE)
    for written in (to_sympy(parse_expression(text), scope), to_sympy(poly)):
        values = {name: k + 1 for name, k in at.items()} | sizes
        assert evaluated(written, entry, values) == oracle.value(tree, sizes, tables, at)
    claim = Ge(to_sympy(parse_expression(text), scope), 0, evaluate=False)
    back = to_problem(claim, [], oracle.DECLARE).statement.goal.poly
    assert back == poly or poly.free  # a free index may be renamed


def test_an_abbreviation_captures_no_index():
    scope = Scope.parsed(["index i j : n", "var p[n]", "let f[i] = sum[j](p[i]*p[j])"])
    written = to_sympy(parse_expression("sum[j](f[j])"), scope)
    assert evaluated(written, lambda _, at: at[0], {"n": 2}) == 9


@pytest.mark.parametrize(
    ("goal", "hypotheses", "text"),
    [
        (x**2 + y**2 >= 2 * x * y, [], "prove x^2 + y^2 >= 2*x*y"),
        (x / 3 - 0.25, [], "prove x/3 - 0.25"),
        (2e-20 * x - 1.5e-7 * y + 3e15, [], "prove 2*10^(-20)*x - 0.00000015*y + 3*10^15"),
        (sympy.Poly(x**2 - x), [], "prove x^2 - x"),
        (x >= np.float32(0.5), np.array([y >= np.int64(2)]), "given y >= 2; prove x >= 0.5"),
        (y >= 0, [sympy.Contains(x, sympy.Interval(1, sympy.oo))], "given 1 <= x; prove y >= 0"),
        (Sum(1 / x, (i, 1, 0)) + x**2 > 0, [], "prove x^2 + 0 > 0"),  # with no condition x != 0
        (Ne(x, 1), [And(x >= 0, x < y)], "given x >= 0; given x < y; prove x != 1"),
        (And(x <= 1, x >= 0), [], "prove x >= 0, x <= 1"),
        (PE(x) ** 2 <= PE(x**2), [], "prove pE(x)^2 <= pE(x^2)"),
        (
            mean(p[i]) ** 2 <= mean(mean(p[i] * p[j], j)),
            [Eq(p[j] ** 2, p[j]), "p[i] >= t"],
            "index i j : n; var p[n]; given p[j]^2 == p[j]; given p[i] >= t; "
            "prove E[i](p[i])^2 <= E[i,j](p[i]*p[j])",
        ),
        (p[Idx("k", n)] >= 0, [], "index k : n; var p[n]; prove p[k] >= 0"),
        (IndexedBase("v", shape=(d,))[a] >= 0, [], "index a : d; var v[d]; prove v[a] >= 0"),
        (Sum(i * p[i + 1], (i, 1, 2)) >= p[0], [], "prove 1*p[2] + 2*p[3] >= p[0]"),
        (
            sympy.Product(p[i], (i, 0, 1)) >= 0,
            [p[i] > 0],
            "given p[0] > 0; given p[1] > 0; prove p[0]*p[1] >= 0",
        ),
        (Symbol(r"\mu_{1}") >= Symbol("mu_1"), [], "prove mu_1_2 >= mu_1"),
        (Symbol("x) + (y") >= Symbol("by"), [], "prove x_y >= by_2"),
        (Symbol("xy") ** 2 - Symbol("sin"), [], "prove xy^2 - sin"),
        (Sum(Idx("k", 2) * p[Idx("k", 2)], Idx("k", 2)), [], "prove 0*p[0] + 1*p[1]"),
        (Symbol("pE") >= IndexedBase("E")[1], [], "prove pE_2 >= E_2[1]"),
        (sympy.Dummy("x") >= x, [], "prove x_2 >= x"),
        (Symbol("xy") >= x * y, [], "prove xy >= x*y"),
        (Symbol("s", positive=True) >= x, [sympy.true], "given s > 0; prove s >= x"),
        (
            Sum(IndexedBase("w", nonpositive=True)[i], (i, 1, n)) >= x,
            [],
            "index i : n; var w[n]; given w[i] <= 0; prove sum[i](w[i]) >= x",
        ),
    ],
)
def test_readings(goal, hypotheses, text):
    lines = str(to_problem(goal, hypotheses)).split("\n")
    scalars = r"(?<=^var)( [^\s[]+)+(?= |$)"
    lines = [re.sub(scalars, "", line) for line in lines]
    assert "; ".join(line for line in lines if line != "var") == text


def test_goals_that_do_not_meet_stay_the_same_goals():
    problem = to_problem(And(x >= 0, y < 1, Eq(t, 2)))
    found = {s.goal for s in Problem.from_json(problem.to_json()).statements}
    assert found == {Problem(goal=g).statement.goal for g in ("x >= 0", "y < 1", "t == 2")}


def test_declarations_reach_sympy_names():
    lines = ["param t", "var X[d,d] symmetric", "let m = sum[a](X[a,a])"]
    goal = Eq(Sum(X[i, a] - X[a, i], (a, 1, d)) + Symbol("m") * t, t * Sum(X[a, a], (a, 1, d)))
    assert not to_problem(goal, [], lines).statement.goal.poly


@pytest.mark.parametrize(
    ("goal", "hypotheses", "words"),
    [
        (sympy.sin(x + 10**5000) >= 0, [], r"sin\(...\) is not a polynomial"),
        (Sum(p[Sum(i, (i, 1, 2))], (i, 1, 2)) >= 0, [], "cannot be read"),
        (2**x >= 0, [], "an exponent is a rational number"),
        (sympy.sin(x) <= sympy.pi, [], r"sin\(x\) is not a polynomial"),
        (x <= sympy.oo, [], "already turned|bound that is infinite"),
        (x >= 1 / 3, [], r"has been rounded.*Rational\(1, 3\)"),
        (x >= 0.1 + 0.2, [], "0.30000000000000004 has been rounded"),
        (x >= sympy.pi.n(3), [], "has been rounded"),
        (Symbol("r", real=True) ** 2 >= 0, [], "already turned the goal into True.*evaluate=False"),
        (x >= 0, [x**2 == x], r"hypothesis 1 is Python's False.*Eq\(a, b\)"),
        ("s >= 0", [Symbol("s", positive=True) > 0], "already turned hypothesis 1"),
        (x >= 0, [x - 1], "is an expression"),
        (x >= 0, [None], "must be text or SymPy"),
        (Or(x >= 0, y >= 0), [], "And only"),
        (Symbol("k", integer=True) >= x, [], "is an integer.*over the reals"),
        (Symbol("z", complex=True) >= x, [], "not those of a real unknown"),
        (Eq(Symbol("A", commutative=False), x), [], "not those of a real unknown"),
        (Sum(p[i], (i, 1, Symbol("m", even=True))) >= 0, [], "every value from 1"),
        (x >= 0, [Symbol("x", real=True) >= 1], "two different symbols are named 'x'"),
        (p[0] >= Symbol("p"), [], "two different symbols are named 'p'"),
        (Sum(p[i], (i, 1, n)) >= p[1], [], "and by numbers"),
        (Sum(p[i], (i, 1, n)) >= Sum(p[i], (i, 0, n - 1)), [], r"\[1..n\] and over \[0..n-1\]"),
        (Sum(p[i], (i, 0, n)) >= 0, [], "runs from 0 to n"),
        (Sum(p[i], (i, 1, j), (j, 1, n)) >= 0, [], "runs from 1 to j"),
        (Sum(p[i], (i, 3, 1)) >= 0, [], "run backwards"),
        (Sum(p[i + 1], (i, 1, n)) >= 0, [], "cannot be read"),
        (Sum(i * p[i], (i, 1, n)) >= 0, [], "used as a number"),
        (Sum(p[i], (i, 1, 10**9)) >= 0, [], "past the limit"),
        (p[i] >= 0, [], "has no range"),
        (Sum(p[i], (i, 1, n)) >= 0, [p[n] >= 0], "'n' is both a size and the index"),
        (p[Idx("k", (1, n))] >= 0, [p[n] >= 0], "'n' is both a size and the index"),
        (Sum(p[i], (i, 1, 2)) >= Sum(q[i], (i, 1, n)), [p[n] >= 0], "both a size"),
        (sympy.Function("pE", positive=True)(x) >= y, [], "no assumptions"),
        (sympy.conjugate(x) * x >= 0, [], "unknowns are real"),
        (sympy.Derivative(x**2, x) >= 0, [], "doit"),
        (x >= np.float32(0.1), [], "has been rounded"),
        (Eq(mean(p[i] ** 2), 0), [Ne(i, j), Eq(p[i] * p[j], 0)], "'i' is an index in one place"),
        (mean(p[j], j) >= 0, [And(i >= 2, p[i] >= 0)], "'i' is an index in one place"),
        (Sum(p[i], (i, 1, 3)) >= 0, ["i >= 2", p[i] >= 0], "'i' is an index in one place"),
        (mean(p[i]) >= 0, [p[Symbol("k", even=True)] >= 0], "every value from 1"),
        (Sum(p[i], (i, 0, 2)) >= 0, [p[Symbol("k", positive=True)] >= 0], "every value from 0"),
        (p[Idx("k", 3)], [], "the goal has a free index"),
        (sympy.Poly(x + 1, modulus=2), [], "finite field"),
        (x >= 0, [y >= 0, "y >="], "given 2:1:5"),
        (Ge(x, sympy.Integer(10) ** 30_000, evaluate=False), [], "limit digits"),
        (reduce(lambda f, _: PE(f), range(101), x), [], "limit nesting|too deeply"),
    ],
)
def test_refusals_name_the_cause(goal, hypotheses, words):
    with pytest.raises(InputError, match=words):
        to_problem(goal, hypotheses)


def test_an_inner_sum_may_bind_an_index_again():
    assert to_poly(Sum(i * x / Sum(i, (i, 1, 3)), (i, 1, 2))) == to_poly(x / 2)


def test_numerical_reading_keeps_names_and_takes_any_float():
    odd = Symbol("a b") * p[0] + Symbol("a_b") + Symbol("p[0]_1") * Symbol("f[a]")
    assert to_sympy(to_poly(odd)) == odd
    assert to_poly(sympy.Float(1 / 3)).constant == Fraction("0.3333333333333333")
    assert to_poly(sympy.Dummy("u")) != to_poly(sympy.Dummy("u"))
    assert [r.kind for r in to_reading(And(Eq(x, 1), y <= 2)).relations] == ["==", ">="]


def test_the_unknown_constant_may_be_a_symbol():
    best = Symbol("best")
    assert sosproof.bound(x * y <= best * (x**2 + y**2), constant=best).bound == Rational(1, 2)


def test_assumptions_decide_verdicts():
    s = Symbol("s", nonnegative=True)
    assert sosproof.prove(s**3 + 2 >= 3 * s).verdict == "proved"
    assert sosproof.prove(x**3 + 2 >= 3 * x).verdict == "refuted"
    k = Symbol("k", integer=True)
    assert sosproof.prove(k**2 >= k).verdict == "error"


@pytest.mark.parametrize(
    ("goal", "hypotheses"),
    [
        (x * y <= Rational(1, 2), [Eq(x**2 + y**2, 1)]),
        (x**4 * y**2 + x**2 * y**4 + 1 >= 3 * x**2 * y**2, []),
        (mean(p[i]) ** 4 <= mean(p[i] ** 4), []),
        (mean(p[i] ** 2) <= Sum(p[i], (i, 1, n)), [p[i] >= 0, p[i] <= 1]),
    ],
)
def test_a_proof_comes_back_as_an_identity(goal, hypotheses):
    found = sosproof.prove(goal, hypotheses).to_sympy()
    point = (lambda name, at: len(name) + ord(name) % 7 + sum(at) ** 2), {"n": 3}
    slack = evaluated(goal.gts - goal.lts, *point)
    assert evaluated(found.decomposition, *point) == slack
    assert evaluated(found.goal.gts - found.goal.lts, *point) == slack
    assert len(found.given) == len(hypotheses)


def test_a_counterexample_comes_back_as_a_substitution():
    goal = mean(p[i]) ** 2 >= mean(p[i] ** 2) + x**2
    witness = sosproof.prove(goal).to_sympy().witness
    assert goal.subs(witness).doit().subs(witness) is sympy.false


V, W = IndexedBase("v", shape=(3,)), IndexedBase("w", shape=(n,))
M = sympy.MatrixSymbol("M", 3, 3)


@pytest.mark.parametrize(
    ("goal", "hypotheses", "declare"),
    [
        (V[i] <= 1, [Sum(V[i] ** 2, (i, 0, 1)) <= 1], []),
        (V[i] <= 1, [Sum(V[i] ** 2, (i, 1, n)) <= 1], []),
        (V[i] <= 1, [V[Idx("k", 2)] <= 1], []),
        (V[i] <= 1, [], ["var v[n]"]),
        (V[i] <= IndexedBase("u", shape=(2,))[i], [], []),
        (V[4] >= 0, [], []),
        (V[0] >= V[3], [], []),
        (V[Idx("k", 5)] >= 0, [], []),
        (sympy.Indexed(V, 0, 0) >= 0, [], []),
        (W[i] <= 1, [Sum(W[i] ** 2, (i, 0, 1)) <= 1], []),
        (Sum(W[i] ** 2, (i, 1, d)) >= 0, [], []),
        (Sum(W[i] ** 2, (i, 2, n + 1)) >= 0, [], []),
        (IndexedBase("u", shape=(n + 1,))[Idx("k", n)] >= 0, [], []),
        (M[i, i] <= 1, [Sum(M[i, i] ** 2, (i, 0, 1)) <= 1], []),
        (Sum(M[i, 0] ** 2, (i, 0, 3)) >= 0, [], []),
    ],
)
def test_indices_must_agree_with_a_shape(goal, hypotheses, declare):
    with pytest.raises(InputError, match="shape"):
        to_problem(goal, hypotheses, declare)


def test_indices_that_agree_with_a_shape_are_read_without_remark():
    whole, part = (Sum(V[i] ** 2, (i, 0, last)) for last in (2, 1))
    for result in (
        sosproof.prove(V[i] <= 1, [whole <= 1]),
        sosproof.prove(part <= whole),
        sosproof.prove(V[Idx("k", 2)] <= 1, [part <= 1]),
        sosproof.prove(W[i] ** 2 <= Sum(W[i] ** 2, (i, 0, n - 1))),
    ):
        assert (result.verdict, result.notices) == ("proved", [])


@pytest.mark.parametrize(
    ("goal", "hypotheses", "words"),
    [
        (Sum(p[i] ** 2, (i, 1, Symbol("m", nonnegative=True))) >= 0, [], "m = 0 is left out"),
        (V[i] <= 1, [Sum(V[i] ** 2, (i, 1, 3)) <= 1], "counting from 1"),
        (p[i] <= 1, [Sum(p[i] ** 2, (i, 0, 1)) <= 1, p[2] >= 5], "runs over 0..1 only"),
    ],
)
def test_a_reading_that_may_not_be_meant_has_a_notice(goal, hypotheses, words):
    result = sosproof.prove(goal, hypotheses)
    [notice] = result.notices
    assert result.verdict == "proved"
    assert words in notice


def test_a_hypothesis_that_became_true_is_not_dropped_in_silence():
    s = Symbol("s", positive=True)
    [notice] = to_problem(x >= 0, [y >= 0, s > 0], ["var s", "let x = s*y"]).notices
    assert "hypothesis 2" in notice and "about s," in notice
    assert not to_problem(x >= s, [y >= 0, s > 0], ["var s y", "let x = s*y"]).notices


def test_a_sum_must_bind_the_index_that_its_terms_have():
    with pytest.raises(InputError, match="two different symbols are named 'i'"):
        to_problem(Sum(p[Idx("i", (1, n))], (i, 1, n)) >= 0)


@pytest.mark.parametrize("names", ["xy x y", "pi x", "e", "x2 x", "cost dx", "x_i", "l I"])
def test_a_symbol_is_never_a_slip(names):
    goal = sympy.Add(*(s**2 for s in sympy.symbols(names, seq=True))) >= 2e-20
    result = sosproof.prove(goal)
    assert (result.verdict, result.notices) == ("refuted", [])
    assert sosproof.check(result).notices == []


@pytest.mark.parametrize(
    "assumed", [{"commutative": False}, {"complex": True}, {"imaginary": True}]
)
def test_a_relaxation_refuses_what_prove_refuses(assumed):
    for z in (Symbol("z", **assumed), IndexedBase("z", **assumed)[0]):
        with pytest.raises(InputError, match="not those of a real unknown") as refusal:
            pseudo_expectation([Eq(z**2, x, evaluate=False)], degree=2)
        assert sosproof.prove(Eq(z**2, x, evaluate=False)).reason == str(refusal.value)


def test_conversion_is_held_to_the_limits_on_work_and_time():
    shared = x
    for _ in range(40):
        shared = sympy.Add(shared, sympy.Mul(y, shared, evaluate=False), evaluate=False)
    assert "limit work" in sosproof.prove(Ge(shared, 0, evaluate=False)).reason
    long = Sum(p[i] ** 2, (i, 1, 50_000))
    for result in (sosproof.prove(long >= 0, timeout=0.01), sosproof.bound(long, timeout=0.01)):
        assert result.verdict == "unknown"
        assert "while the input was read" in result.reason


def test_entries_are_no_slips_and_keep_their_sign_in_text():
    cost = IndexedBase("cost", nonnegative=True)
    result = sosproof.prove("cost[0] + cost[1] >= 1", [cost[0] >= 1])
    assert result.verdict == "proved"
    assert sosproof.prove(cost[0] + cost[1] >= 1, [cost[0] >= 1]).notices == []
