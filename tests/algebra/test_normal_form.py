import itertools
import pickle
import random
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sosproof.algebra import HIDDEN, Evaluator, Index, Poly, Symbol, rational
from sosproof.elaborate.scope import Scope
from sosproof.errors import InputError
from sosproof.render.polynomials import Unparser
from sosproof.syntax.expressions import parse_expression
from sosproof.syntax.printer import text_of
from tests import oracle
from tests.shorthand import a, i, j, poly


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
        lambda: poly("t") * 0.1,
        lambda: poly("t") ** -1,
    ],
)
def test_misuse_is_refused(misuse):
    with pytest.raises(InputError):
        misuse()


def test_machine_integers_cannot_overflow():
    import numpy as np

    for big in (np.int64(2**62), Fraction(np.int64(2**62)), 1 / Fraction(1, np.int64(2**62))):
        assert rational(big) * 4 == 2**64


def test_arithmetic_with_numbers():
    t = poly("t")
    assert (1 - t, 2 * t, Fraction(1, 2) + t) == (poly("1 - t"), poly("t + t"), poly("t + 0.5"))
    assert (t.constant, Poly().constant, Poly.of(3).constant) == (None, 0, 3)
    assert t != "t"
    assert Poly({(): 2}) == Poly([((), 1), ((), 1)])


def test_pickles():
    original = poly("E[i](pE(p[i])*x[i,a])")
    copy = pickle.loads(pickle.dumps(original))
    assert (copy, copy.degree, copy.free) == (original, 1, {a})


def graph(edges, order):
    names = [Index(f"v{k}", "d") for k in order]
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
    indices = {Index(name, oracle.SORTS.get(name, name)): k for name, k in at.items()}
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
