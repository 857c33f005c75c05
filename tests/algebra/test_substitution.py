"""Substitution agrees with writing the value in, and captures no index."""

import pytest

from sosproof.algebra import Image, Index, Poly, Substituter
from tests.shorthand import a, b, i, j, k, poly


def symbol(name):
    [found] = poly(name).symbols
    return found


@pytest.mark.parametrize(
    ("text", "name", "formals", "value", "expected"),
    [
        ("2*t^2 + c", "t", (), "c + 1", "2*(c + 1)^2 + c"),
        ("t^2", "t", (), "2*t", "4*t^2"),
        ("c*t", "p[i]", (i,), "1", "c*t"),
        ("G[i,j]", "G[i,j]", (i, j), "G[j,i]", "G[j,i]"),
        ("E[i](p[i]*q[i])", "p[i]", (j,), "G[i,j]", "E[k](G[i,k]*q[k])"),
        ("E[i,j](G[i,j]*p[i]*p[j])", "p[i]", (i,), "q[i]", "E[i,j](G[i,j]*q[i]*q[j])"),
        ("E[i](p[i]*q[i])", "p[i]", (i,), "delta[i,j]", "q[j]/n"),
        ("n*p[i]/d*delta[i,j]", "p[i]", (i,), "q[i]", "n*q[i]/d*delta[i,j]"),
        ("pE(t^2)", "t", (), "p[i] + c", "pE((p[i] + c)^2)"),
        ("c*pE(t)", "c", (), "t", "t*pE(t)"),
        ("E[i](y[i]*pE(p[i]))", "y[i]", (i,), "q[i]", "E[i](q[i]*pE(p[i]))"),
        ("E[i](pE(p[i])^2*q[i])", "p[i]", (i,), "t*q[i]", "E[i](pE(t*q[i])^2*q[i])"),
        ("sqrt(1/c + 1)", "c", (), "t", "sqrt(1/t + 1)"),
        ("sqrt(c) + |c - 5|", "c", (), "4", "3"),
        ("norm(y)", "y[i]", (j,), "G[i,j]", "norm(G[i])"),
    ],
)
def test_substitution(text, name, formals, value, expected):
    assert Substituter({symbol(name): Image(formals, poly(value))}).poly(poly(text)) == poly(
        expected
    )


@pytest.mark.parametrize("name", ["_0", "_1", "$", "$$"])
def test_an_index_with_the_name_of_a_fresh_one_is_not_captured(name):
    names = {k: Index(name, "n")}
    image = Image((j,), poly("G[k,j]").rename(names))
    substituted = Substituter({symbol("p[i]"): image}).poly(poly("E[i](p[i]*q[i]) + norm(p)"))
    assert substituted == poly("E[i](G[k,i]*q[i]) + norm(G[k])").rename(names)
    held = poly("E[i](p[i]*G[k,i])").rename(names)
    substituted = Substituter({symbol("p[i]"): Image((i,), poly("q[i]"))}).poly(held)
    assert substituted == poly("E[i](q[i]*G[k,i])").rename(names)


def test_symbols_are_replaced_at_once():
    swap = {symbol("t"): Image((), poly("c")), symbol("c"): Image.of(symbol("t"))}
    assert Substituter(swap).poly(poly("t - 2*c")) == poly("c - 2*t")


def test_the_symmetry_of_a_value():
    texts = ("p[i]*p[j]*p[k]", "p[i]*p[j]*q[k]", "q[i]*p[j]*p[k]", "G[i,j] + G[j,k] + G[k,i]")
    found = [Image((i, j, k), poly(text)).is_symmetric for text in texts]
    assert found == [True, False, False, False]
    assert [Image((i, j), poly(t)).is_symmetric for t in ("G[i,j] + G[j,i]", "p[i]")] == [
        True,
        False,
    ]


def test_an_index_may_be_split_into_a_pair():
    class Pairs(Substituter):
        def indices(self, indices):
            return tuple(part for index in indices for part in {i: (i, a), j: (j, b)}[index])

        def sorts(self, sort):
            return "n", "d"

    assert Pairs({}).poly(poly("delta[i,j] + n")) == poly("delta[i,j]*delta[a,b] + n*d")
    assert Pairs({}).poly(Poly.inverse_size("n")) == poly("1/(n*d)")
