"""Roots, quotients, matrices and quantifiers from SymPy and back, against SymPy's evaluation."""

from fractions import Fraction
from itertools import product
from math import prod

import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from sympy import (
    Abs,
    Eq,
    Ge,
    Identity,
    Idx,
    ImmutableMatrix,
    Implies,
    IndexedBase,
    KroneckerDelta,
    Matrix,
    MatrixSymbol,
    Max,
    Min,
    Ne,
    Rational,
    Sum,
    Symbol,
    Trace,
    ZeroMatrix,
    sqrt,
)

from sosproof import PSD, AsMatrix, ForEvery, InputError
from sosproof.algebra import Evaluator, radicals
from sosproof.elaborate.problem import Problem
from sosproof.symbolic import to_problem, to_sympy
from tests.language.test_symbolic import evaluated

x, y, t, n, d, i, j, a = sympy.symbols("x y t n d i j a")
p, w = IndexedBase("p"), IndexedBase("w")
A, B, X = MatrixSymbol("A", d, d), MatrixSymbol("B", d, d), MatrixSymbol("X", n, d)
u, v = MatrixSymbol("u", d, 1), MatrixSymbol("v", d, 1)
PE = sympy.Function("pE")
TINY = 1e-9


def number_at(name, position):
    return (
        Rational(
            sum((k + 2) * int(c) ** 2 for k, c in enumerate(position, ord(name[0]))) % 7 - 3, 1
        )
        + ord(name[0]) % 3
    )


def in_floats(poly, point):
    """With 0 for a root or a reciprocal that is undefined."""

    def value(atom):
        [entry] = atom.entries
        if not (radical := entry.symbol.radical):
            return float(point[entry.symbol.name])
        inside = in_floats(radicals.radicand(entry), point)
        if radical.order < 0:
            return 1 / inside if abs(inside) > TINY else 0
        return inside ** (1 / radical.order) if inside > TINY else 0

    return sum(float(c) * prod(map(value, monomial)) for monomial, c in poly.terms.items())


def exactly(poly, sizes):
    def lookup(symbol, position):
        if symbol.name in sizes:  # SymPy has turned Trace(Identity(n)) into a plain n
            return Fraction(sizes[symbol.name])
        name, _, numbers = symbol.name.rstrip("]").partition("[")
        return Fraction(int(number_at(name, numbers.split(",") if numbers else position[:-1])))

    return Evaluator(sizes, lookup, Fraction).value(poly, {})


def read_back(goal):
    """The problem as its certificate would state it."""
    return Problem.from_json(to_problem(goal).to_json())


def random_scalar(rng, depth):
    if depth == 0:
        return rng.choice([x, y, t, x, y, Rational(rng.randint(1, 5), rng.randint(1, 2))])
    f, g = random_scalar(rng, depth - 1), random_scalar(rng, rng.randrange(depth))
    k = Rational(rng.choice([-3, -2, -1, 1, 2, 3]), rng.randint(1, 3))
    ways = [lambda: f + g, lambda: f - g, lambda: f * g, lambda: f / g, lambda: f**k]
    ways += [lambda: sqrt(f), lambda: Abs(f), lambda: Min(f, g), lambda: Max(f, g, 1)]
    return rng.choice(ways)()


@settings(max_examples=80)
@given(st.randoms(use_true_random=True), st.integers(1, 3))
def test_roots_and_quotients_have_sympys_value_on_their_domain(rng, depth):
    try:
        expression = random_scalar(rng, depth)
    except (ValueError, TypeError):  # SymPy's own refusal of Min(I, x)
        assume(False)
    assume(expression.free_symbols and not expression.has(sympy.I, sympy.zoo, sympy.nan, sympy.re))
    assume(not any(k.base.is_negative for k in expression.atoms(sympy.Pow)))
    point = {name: Rational(rng.randint(-4, 9), 2) for name in "xyt"}
    problem = read_back(Eq(expression, 0, evaluate=False))
    *conditions, found = (
        (r.kind, in_floats(r.poly, point))
        for r in (*problem.statement.hypotheses, problem.statement.goal)
    )
    at = {Symbol(name): value for name, value in point.items()}
    inside = all(c > -TINY if kind == ">=" else abs(c) > TINY for kind, c in conditions)
    if inside:
        for each in (expression, to_sympy(problem.claim, problem.scope).lhs):
            assert found[1] == pytest.approx(float(each.subs(at)), abs=1e-6)
    else:  # then some power is not real and finite in SymPy either
        powers = sorted(expression.atoms(sympy.Pow), key=sympy.count_ops)
        assert any(not k.subs(at).is_real for k in powers)


def random_matrix(rng, depth, rows, columns, sides, values):
    """A SymPy matrix, and its value by explicit arithmetic at the sizes `values`."""

    def part(r, c, level=depth - 1):
        return random_matrix(rng, level, r, c, sides, values)

    height, width = (values.get(side, side) for side in (rows, columns))
    if depth <= 0:
        if rows == columns and rng.random() < 0.25:
            return Identity(rows), sympy.eye(height)
        name = f"{rng.choice('PQ')}{rows}{columns}"
        flat = [1 in (rows, columns) and side == 1 and bool(values) for side in (rows, columns)]
        flat = [False] * 2 if all(flat) else flat
        value = Matrix(
            height,
            width,
            lambda *at: number_at(name, [k for k, f in zip(at, flat, strict=True) if not f]),
        )
        if not values and rng.random() < 0.3:
            return ImmutableMatrix(x * value), number_at("x", []) * value
        return MatrixSymbol(name, rows, columns), value
    middle, kind = rng.choice(sides), rng.choice("+-**T^ts")
    if kind in "+-":
        (f, F), (g, G) = part(rows, columns), part(rows, columns, rng.randrange(depth))
        return (f + g, F + G) if kind == "+" else (f - 2 * g, F - 2 * G)
    if kind == "T":
        f, F = part(columns, rows)
        return f.T, F.T
    if kind == "^" and rows == columns:
        f, F = part(rows, rows)
        return f**2, F**2
    if kind == "t":
        (f, F), (g, G) = part(middle, middle), part(rows, columns, 0)
        return Trace(f) * g / 2, F.trace() * G / 2
    if kind == "s" and middle != 1:
        (f, F), (g, G), k = part(middle, rows, 0), part(middle, columns, 0), sympy.Dummy("k")
        slices = (sympy.MatrixSlice(h, (k, k + 1, 1), (0, h.cols, 1)) for h in (f, g))
        total = Sum(next(slices).T * next(slices), (k, 0, middle - 1)) / middle
        return AsMatrix(total), F.T * G / F.rows
    (f, F), (g, G) = part(rows, middle), part(middle, columns, rng.randrange(depth))
    return f * g, F * G


@settings(max_examples=80)
@given(st.randoms(use_true_random=True), st.integers(1, 3), st.booleans())
def test_matrices_have_the_value_of_explicit_arithmetic(rng, depth, is_numeric):
    sides, values = ([1, 2, 3], {}) if is_numeric else ([1, n, d, d], {n: 3, d: 2})
    rows, columns = rng.choice(sides), rng.choice(sides)
    f, F = random_matrix(rng, depth, rows, columns, sides, values)
    g, G = random_matrix(rng, 0, columns, rows, sides, values)
    problem, sizes = read_back(Ge(Trace(f * g), 0, evaluate=False)), {"n": 3, "d": 2}
    expected = (F * G).trace()
    assert exactly(problem.statement.goal.poly, sizes) == expected
    written, first = to_sympy(problem.claim, problem.scope).lhs, int(not is_numeric)

    def entry(name, at):
        return number_at(name, [k - first * (name[1:] != "11") for k in at])

    assert evaluated(written, entry, sizes) == expected


def mean(f):
    return Sum(f, (i, 0, n - 1)) / n


ROW = X[i, :].T
SYMMETRIC = ["var A[d,d] symmetric"]
POSITIVE, Z = Symbol("s", positive=True), MatrixSymbol("z", 2, 1)


@pytest.mark.parametrize(
    ("statement", "text"),
    [
        (x / (y * sqrt(t)) >= x**0.75, "x/sqrt(t)/y >= x^(3/4)"),
        (Abs(x) <= Max(y, 1), "abs(x) <= max(1, y)"),
        (Ge(sympy.Mul(x, 1 / x, evaluate=False), 0, evaluate=False), "x/x >= 0"),
        (Trace(u.T * A * v) >= Trace(A**2), "<u @ A, v> >= tr(A^2)"),
        (Trace(sqrt(u.T * u)) <= 1, "norm(u) <= 1"),
        (Eq(X.T * X, Identity(d)), "X.T @ X == eye(d)"),
        (Eq(sympy.HadamardProduct(A, B), A), "array[a,a_2](A[a,a_2]*B[a,a_2]) == A"),
        (Eq(sympy.HadamardPower(X[a, :], 2), u.T), "array[a_2](X[a,a_2]^2) == u"),
        (Eq(X, sympy.OneMatrix(n, d)), "X == array[j,j_2](1)"),
        (ForEvery(i, p[i] >= mean(p[i])), "p[i] >= E[i](p[i])"),
        (Eq(A * u, ZeroMatrix(d, 1)), "A @ u == 0"),
        (Eq(u.T * u, 1, evaluate=False), "<u, u> == 1"),
        (Eq(AsMatrix(PE(u)), v), "pE(u) == v"),
        (PSD(Identity(d) - AsMatrix(mean(ROW * ROW.T))), "eye(d) - E[i](outer(X[i], X[i])) >> 0"),
        (PSD(PE(u * u.T) - PE(u) * PE(u.T)), "pE(outer(u, u)) - outer(pE(u), pE(u)) >> 0"),
        (PSD([[1, x], ["x", y]]), "sos v1 v2: v1^2 + y*v2^2 + 2*x*v1*v2 >= 0"),
        (Eq(A[i, j], Identity(d)[i, j]), "A[i,j] == delta[i,j]"),
        (Sum(u[i, 0], (i, 0, d - 1)) >= Trace(u.T * u), "sum[i](u[i]) >= <u, u>"),
        (
            Eq(mean(KroneckerDelta(i, j) * p[i]), Symbol("delta") * p[j]),
            "E[i](p[i]*eye(n)[i,j]) == delta*p[j]",
        ),
        (Implies(Ne(i, j), Eq(A[i, j], 0)), "A[i,j] == 0 for i != j"),
        (ForEvery(t, t**2 + x * t >= y), "sos t: t^2 + t*x >= y"),
        (ForEvery(t, t**2 + x * t >= y, sos=False), "forall t: t^2 + t*x >= y"),
        (ForEvery(t, x * t >= y, [t >= 0, "t <= 1"]), "forall t with t >= 0, t <= 1: t*x >= y"),
        (ForEvery(t, Abs(t) >= x * t), "forall t: abs(t) >= t*x"),
        (ForEvery(t, Eq(x * t, y)), "forall t: t*x == y"),
        (ForEvery(POSITIVE, x <= POSITIVE), "forall s with s > 0: x <= s"),
        (ForEvery(v, Trace(u.T * v) ** 2 <= Trace(v.T * v)), "sos v[d]: <u, v>^2 <= <v, v>"),
        (ForEvery(Z, Trace(Z.T * Z) >= x), "sos z_0_0 z_1_0: z_0_0*z_0_0 + z_1_0*z_1_0 >= x"),
        (
            ForEvery(w, mean(w[i] * p[i]) <= 1, Abs(w[i]) <= 1),
            "forall w[n] with abs(w[i]) <= 1: E[i](p[i]*w[i]) <= 1",
        ),
        (ForEvery("q[d]", "norm(q)^2 >= x"), "sos q[d]: norm(q)^2 >= x"),
    ],
)
def test_readings_as_goals_and_as_hypotheses(statement, text):
    as_goal, as_given = to_problem(statement), to_problem("0 >= 1", [statement])
    assert [as_goal.goal] == list(as_given.given) == [text]
    for problem in (as_goal, as_given):
        assert Problem.from_json(problem.to_json()).statements == problem.statements


def test_explicit_matrices_are_equal_entry_by_entry():
    problem = to_problem(Eq(Z, Matrix([x, y])), [Eq(Matrix([[x, y]]), Matrix([[1, t]]))])
    assert (problem.given, problem.goal) == (("x == 1", "y == t"), "z[0,0] == x, z[1,0] == y")


def test_a_numeric_index_skips_the_diagonal():
    M = MatrixSymbol("M", 2, 2)
    assert to_problem(Implies(Ne(i, j), Eq(M[i, j], 0))).goal.count("==") == 2


@pytest.mark.parametrize(
    ("goal", "words"),
    [
        (x ** Rational(1, 3) >= 0, "only where t >= 0"),
        (ForEvery(t, t >= u[i, 0], t >= v[i, 0]), "at every value of 'i'"),
        (ForEvery("p[2]", p[0] * p[1] >= x), "binds 'p[2]'"),
    ],
)
def test_a_reading_that_may_not_be_meant_has_a_notice(goal, words):
    [notice] = to_problem(goal).notices
    assert words in notice


@pytest.mark.parametrize(
    ("goal", "hypotheses", "words"),
    [
        (x ** (1 / 3) >= 0, [], "has been rounded"),
        (Ge((-8) ** Rational(1, 3), x, evaluate=False), [], "negative"),
        (sympy.real_root(Symbol("r", real=True), 3) >= x, [], "sign"),
        (Eq(A, 0), [], "already turned.*evaluate=False"),
        (Ge(A, B, evaluate=False), [], r"PSD\(A - B\)"),
        (Ne(A, B), [], "compares scalars"),
        (Eq(A, u, evaluate=False), [], "A is d x d, but u is d x 1"),
        (Eq(A, 1, evaluate=False), [], "A is d x d, but 1 is 1 x 1"),
        (A, [], "a scalar is needed"),
        (Trace(A**-1) >= 0, [], "name the inverse"),
        (Trace(sympy.KroneckerProduct(Z * Z.T, Z * Z.T)) >= 0, [], "as_explicit"),
        (Eq(A.adjoint(), A.T), [], "complex matrices"),
        (Trace(MatrixSymbol("C", d + 1, d + 1)) >= 0, [], "plain sizes"),
        (Eq(MatrixSymbol("C", d, 2), MatrixSymbol("D", d, 2)), [], "mixes a size and a number"),
        (Trace(A) >= A[0, 0], [], "use one way"),
        (Trace(A) >= Sum(A[i, i], (i, 1, d)), [], "use one way"),
        (Eq(AsMatrix(Sum(ROW, (i, 1, n))), u), [], "count from 0"),
        (Trace(A) >= Symbol("tr"), [], "both a function and a variable"),
        (mean(KroneckerDelta(i, 0) * p[i]) >= 0, [], "two plain indices"),
        (Sum(KroneckerDelta(i, j), (i, 1, n), (j, 0, n - 1)) >= 0, [], "same range"),
        (Sum(Identity(d)[i, j], (i, 1, d), (j, 1, d)) >= 0, [], "same range"),
        (Implies(Ne(i, a), X[i, a] >= 0), [], "same range"),
        (Implies(x >= 0, y >= 0), [], "And only"),
        (PSD(A), [], "symmetric"),
        (PSD(u), [], "square"),
        (x >= 0, [PSD([[1, x], [y, 1]])], "not symmetric at row 1, column 2"),
        (PSD(MatrixSymbol("M", 2, 2)), [], "not symmetric"),
        (ForEvery(t, t >= x), [t >= 0], "bound in the goal"),
        (ForEvery(2 * t, t >= x), [], "not a variable"),
        (ForEvery([t, t], t >= x), [], "twice"),
        (ForEvery(i, p[i] >= mean(p[i]), w[i] >= mean(w[i])), [], "is an index"),
        (Sum(p[i], (i, 1, 2)) >= 0, [ForEvery(i, p[i] >= 0, p[i] >= 1)], "is an index"),
        (x >= 0, [ForEvery(w, x >= 0, y >= 0)], "none of its variables"),
        (x >= 0, [ForEvery("s", "s + x >= 0", POSITIVE > 0)], "already turned a condition"),
        (Trace(A) >= 0, [A[d, d] >= 0], "both a size and the index"),
        (ForEvery(t, ForEvery(y, t >= y)), [], "list all variables in one"),
        (ForEvery(t, t >= x, PSD([[t]])), [], "cannot be PSD"),
        (ForEvery(w, "w[i] >= x"), [], "name its arrays in text"),
    ],
)
def test_refusals_name_the_cause(goal, hypotheses, words):
    with pytest.raises(InputError, match=words):
        assert to_problem(goal, hypotheses).statements


def test_a_declaration_must_agree_with_the_shape():
    assert to_problem(PSD(A), [], SYMMETRIC).statement.sos_in
    with pytest.raises(InputError, match="declared over"):
        to_problem(Trace(X.T * X) >= 0, [], ["param X[d,n]"])


DECLARE = ["index i j : n", "index a b : d", "var x[n,d] u[d] t A[d,d] symmetric"]
DECLARE += ["let m = E[i](x[i])", "let c[i] = x[i] - m"]


@pytest.mark.parametrize(
    "text",
    [
        "E[i](<c[i], u>^2) <= 2*u @ A^2 @ m/3 + tr(A @ outer(u, m).T) + <A, eye(d)>",
        "sum[a]((sum[a](A[a]*u[a]))[a]*m[a]) >= norm(array[b](u[b]^2))^2",
        "sum[i != j](<x[i], x[j]>) >= E[i,j](delta[i,j])",
        "sos v[d]: <m, v>^2 <= norm(v)^2",
        "forall s with 0 <= s: s*t >= 0",
        "sos P[d,d] symmetric: tr(A @ P)^2 >= 0",
        "pE(norm(u)^2) >= norm(pE(u))^2",
    ],
)
def test_what_is_written_reads_back_as_the_same_statement(text):
    problem = Problem(DECLARE, [text], "t >= 0")
    written = to_sympy(problem.tree.given[0], problem.scope)
    assert to_problem("t >= 0", [written], DECLARE).statements == problem.statements


def test_array_relations_are_written_in_entries():
    problem = Problem(
        DECLARE, ["A >> outer(u, u)", "A @ u == m", "<x[i], x[j]> == 0 for i != j"], "t >= 0"
    )
    loewner, equal, apart = (to_sympy(h, problem.scope) for h in problem.tree.given)
    sizes, pairs = {"n": 1, "d": 2}, list(product((1, 2), repeat=2))
    form = sum(
        number_at("v", [k])
        * number_at("v", [m])
        * (number_at("A", [k, m]) - number_at("u", [k]) * number_at("u", [m]))
        for k, m in pairs
    )
    assert evaluated(loewner.relation.lhs - loewner.relation.rhs, number_at, sizes) == form
    row = sum(number_at("A", [2, k]) * number_at("u", [k]) for k in (1, 2))
    assert evaluated(equal.lhs, number_at, sizes | {"d.1": 2}) == row
    assert apart.args[0] == Ne(Idx("i", (1, n)), Idx("j", (1, n)))
