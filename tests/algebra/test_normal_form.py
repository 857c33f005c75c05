import itertools
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sosproof.algebra import HIDDEN, Evaluator, Index, Poly, Symbol, common_denominator, rational
from sosproof.elaborate.scope import Scope
from sosproof.errors import InputError
from sosproof.render.polynomials import Unparser
from sosproof.syntax.expressions import parse_expression
from sosproof.syntax.printer import text_of
from tests import oracle
from tests.shorthand import a, i, j, k, poly


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("E[i](p[i])", "E[j](p[j])"),
        ("E[i](t)", "t"),
        ("sum[a](t)", "d*t"),
        ("sum[i](p[i])", "n*E[j](p[j])"),
        ("E[i,j](p[i]*q[j])", "E[i](p[i])*E[i](q[i])"),
        ("E[i](p[i]*E[i](q[i]))", "E[i](p[i])*E[i](q[i])"),
        ("E[i](E[j](G[i,j])^2)", "E[i,j,k](G[k,i]*G[k,j])"),
        ("P[a,b]", "P[b,a]"),
        ("pE(c*t + y[i])", "c*pE(t) + y[i]"),
        ("pE(t*pE(t))", "pE(t)^2"),
        ("pE(E[i](y[i]*p[i]))", "E[i](y[i]*pE(p[i]))"),
        ("t^0 + 0^0 + (t - t)^2", "2"),
        ("(t + 1)^1", "1 + t"),
        ("(t/2 + 1/3)*(t/5 - 1)", "t^2/10 - 13/30*t - 1/3"),
        ("t^3", "t*t*t"),
        ("n^2*t/n/d", "n*t/d"),
        ("delta[i,i]", "1"),
        ("delta[i,j]^2*p[j]", "delta[j,i]*p[i]"),
        ("delta[i,k]*delta[j,k]*G[j,k]", "delta[i,j]*delta[i,k]*G[i,i]"),
        ("delta[j,k]*delta[a,b]*x[k,b]*p[i]", "delta[j,k]*delta[a,b]*x[j,a]*p[i]"),
        ("E[j](delta[i,j]*G[j,k])", "G[i,k]/n"),
        ("E[i](delta[i,j]*G[i,k])", "G[j,k]/n"),
        ("sum[i](delta[i,j]*delta[i,k]*p[i])", "delta[j,k]*p[j]"),
        ("sum[i,j](delta[i,j]*G[i,j])", "sum[k](G[k,k])"),
        ("E[k](delta[i,j]*p[k]/d)", "delta[i,j]*E[k](p[k])/d"),
        ("pE(delta[i,j]*t)", "delta[i,j]*pE(t)"),
        ("E[i,j,k](p[i]*q[j]*G[i,k]*G[j,k])", "E[k](E[i](p[i]*G[i,k])*E[i](q[i]*G[i,k]))"),
        ("E[i,j](G[i,j]*p[i]*q[j])", "E[i](p[i]*E[j](G[i,j]*q[j]))"),
        (
            "E[i,j](G[i,i]*G[j,j]*p[i]*x[i,a]*y[j]*G[j,i])",
            "E[j](E[i](G[i,i]*G[j,j]*p[i]*x[i,a]*y[j]*G[j,i]))",
        ),
    ],
)
def test_equal(left, right):
    assert poly(left) == poly(right)
    assert hash(poly(left)) == hash(poly(right))


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("p[i]", "p[j]"),
        ("G[i,j]", "G[j,i]"),
        ("E[i](p[i]^2)", "E[i](p[i])^2"),
        ("E[i](G[i,i])", "E[i,j](G[i,j])"),
        ("E[i](E[j](G[i,j])^2)", "E[i,j](G[i,j]^2)"),
        ("E[i](G[i,j])", "E[i](G[i,i])"),
        ("pE(t^2)", "pE(t)^2"),
        ("pE(t)", "t"),
        ("E[i](pE(p[i])^2)", "E[i](pE(p[i]^2))"),
        ("sum[i](p[i])", "E[i](p[i])"),
        ("delta[i,j]", "0"),
        ("delta[i,j]*p[k]", "delta[i,j]*p[i]"),
        ("delta[i,j]*delta[j,k]", "delta[i,k]"),
        ("n/d", "1"),
        ("t/n", "t"),
        ("E[i,j](G[i,j]*G[j,i])", "E[i](G[i,i]^2)"),
        ("E[i](p[i]*E[j](G[i,j]*q[j]))", "E[i](p[i]*G[i,i]*q[i])"),
    ],
)
def test_different(left, right):
    assert poly(left) != poly(right)


@pytest.mark.parametrize(
    ("text", "degree", "inside"),
    [
        ("c^3*n", 0, 0),
        ("c*t^2 + t", 2, 0),
        ("E[i](p[i]^2*y[i])*t", 3, 0),
        ("t*pE(t^3)", 1, 3),
        ("E[i](pE(p[i]^2)*pE(q[i])*y[i]^4)", 0, 2),
        ("0", 0, 0),
    ],
)
def test_degree_counts_vars_outside_pe(text, degree, inside):
    assert poly(text).degree == degree
    assert max((atom.moment_degree for atom in poly(text).atoms), default=0) == inside


def test_renaming_is_simultaneous_and_captures_nothing():
    assert poly("G[i,j]").rename({i: j, j: i}) == poly("G[j,i]")
    assert poly("E[j](G[i,j])").rename({i: j}) == poly("E[k](G[j,k])")
    assert poly("p[i] - p[j]").rename({i: j}) == Poly()


@pytest.mark.parametrize(
    "misuse",
    [
        lambda: poly("p[i]").rename({i: a}),
        lambda: poly("E[j](G[i,j])").rename({i: Index("#0", "n")}),
        lambda: poly("E[j](G[i,j])").rename({Index("#0", "n"): i}),
        lambda: poly("t").rename({HIDDEN: Index("other", "pE")}),
        lambda: poly("t").average(HIDDEN),
        lambda: Poly.entry(Symbol("p", ("n",)), a),
        lambda: Poly.entry(Symbol("p", ("n",)), Index("#0", "n")),
        lambda: Poly.entry(Symbol("x", ("n", "d"), symmetric=True), i, a),
        lambda: Poly.delta(i, a),
        lambda: Poly.delta(i, Index("#0", "n")),
        lambda: Poly.delta(Index("#0", "n"), i),
        lambda: Poly.delta(HIDDEN, HIDDEN),
        lambda: poly("t") * 0.1,
        lambda: poly("t") ** -1,
    ],
)
def test_misuse_is_refused(misuse):
    with pytest.raises(InputError):
        misuse()


def test_machine_integers_cannot_overflow():
    top, one = np.int64(2**62), np.int64(1)
    for big in (top, Fraction(top), Fraction(top, one), 1 / Fraction(1, top)):
        assert rational(big) * 4 == 2**64


def test_arithmetic_with_numbers():
    t = poly("t")
    assert (1 - t, 2 * t, Fraction(1, 2) + t) == (poly("1 - t"), poly("t + t"), poly("t + 0.5"))
    assert (t.constant, Poly().constant, Poly.of(3).constant) == (None, 0, 3)
    assert t != "t"
    assert Poly({(): 2}) == Poly([((), 1), ((), 1)])


def test_coefficients_are_exact():
    [t] = poly("t").atoms
    p = Poly.of_atom(t) * Fraction(1, 2) - Fraction(1, 3)
    assert (p * p).terms == {(t, t): Fraction(1, 4), (t,): Fraction(-1, 3), (): Fraction(1, 9)}
    assert common_denominator(p.terms.values()) == 6 and common_denominator([]) == 1


def test_deltas_join_whole_classes_of_indices():
    m = Index("m", "n")
    joined = Poly.delta(i, m) * Poly.delta(j, k) * Poly.delta(k, m)
    assert joined == Poly.delta(i, j) * Poly.delta(i, k) * Poly.delta(i, m)


def test_symbols_that_differ_in_anything_are_different_atoms():
    symbols = [
        Symbol("M", ("n", "n"), kind, is_symmetric)
        for kind in ("var", "param")
        for is_symmetric in (False, True)
    ]
    assert len({Poly.entry(symbol, i, j) for symbol in symbols}) == 4
    assert Poly.size("n") not in (Poly.inverse_size("n"), Poly.entry(Symbol("n", kind="param")))
    assert Poly.entry(Symbol("M", ("n", "n")), i, j) != Poly.entry(Symbol("M", ("n", "n")), j, i)


def test_only_a_plain_var_or_param_is_unknown():
    symbols = poly("t + c + n + 1/d + delta[i,j] + sqrt(c)").symbols
    assert {symbol.name for symbol in symbols if symbol.is_unknown} == {"t", "c"}


def test_pickles():
    original = poly("E[i](pE(p[i])*x[i,a])")
    copy = pickle.loads(pickle.dumps(original))
    assert (copy, copy.degree, copy.free) == (original, 1, {a})


def graph(edges, order):
    names = [Index(f"v{n}", "d") for n in order]
    product = Poly.of(1)
    for u, v in edges:
        product *= Poly.entry(Symbol("P", ("d", "d"), symmetric=True), names[u], names[v])
    return product.average(*sorted(names))


def test_regular_graphs_that_refinement_cannot_tell_apart():
    prism = [(0, 1), (1, 2), (2, 0), (3, 4), (4, 5), (5, 3), (0, 3), (1, 4), (2, 5)]
    bipartite = list(itertools.product(range(3), range(3, 6)))
    assert graph(prism, range(6)) != graph(bipartite, range(6))
    # Cubic, and with vertices of three kinds.
    uneven = [
        (0, 1),
        (0, 2),
        (1, 2),
        (1, 3),
        (2, 3),
        (4, 5),
        (4, 6),
        (5, 6),
        (5, 7),
        (6, 7),
        (0, 4),
        (3, 7),
    ]
    rng = random.Random(0)
    assert len({graph(uneven, rng.sample(range(8), 8)) for _ in range(20)}) == 1


@settings(max_examples=40)
@given(
    st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), max_size=9), st.permutations(range(6))
)
def test_the_names_of_bound_indices_do_not_matter(edges, order):
    assert graph(edges, order) == graph(edges, range(6))


@settings(max_examples=200)
@given(oracle.trees(pe=True), st.randoms(use_true_random=True))
def test_the_normal_form_has_the_value_of_the_expression(tree, rng):
    sizes, tables = oracle.random_point(rng, points=2)
    at = rng.choice(list(oracle.assignments(sizes)))
    evaluator = Evaluator(sizes, lambda symbol, position: tables[symbol.name][position], Fraction)
    indices = {Index(name, oracle.SORTS.get(name, name)): n for name, n in at.items()}
    assert evaluator.value(poly(oracle.text(tree)), indices) == oracle.value(
        tree, sizes, tables, at
    )


@settings(max_examples=100)
@given(oracle.trees(pe=True))
def test_printed_text_reads_back(tree):
    original = poly(oracle.text(tree))
    printer = Unparser(Scope.parsed(oracle.DECLARE))
    text = text_of(printer.poly(original))
    scope = Scope.parsed((*oracle.DECLARE, *map(text_of, printer.declarations())))
    assert scope.poly(parse_expression(text)) == original
