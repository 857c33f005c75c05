"""The values of polynomials at a point, with deltas, radicals and a pE that is no distribution."""

from fractions import Fraction

import pytest

from sosproof import limits
from sosproof.algebra import HIDDEN, Evaluator, Poly, Symbol
from sosproof.errors import InputError, LimitError
from tests.shorthand import i, j, poly

VALUES = {"c": -4, "y": [3, 4], "t": [1, 9], "p": [[3, 5], [4, 12]]}  # a var has two points


def lookup(symbol, position):
    value = VALUES[symbol.name]
    for k in position:
        value = value[k]
    return Fraction(value)


def evaluator(**sizes):
    return Evaluator({"n": 2, "d": 3, **sizes}, lookup, Fraction)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0", [0]),
        ("d - 1/n + c^3", [Fraction(-123, 2)]),
        ("delta[i,j]*y[i]", [3, 0, 0, 4]),
        ("t - pE(t)", [-4, 4]),
        ("E[i](y[i]^2) - E[i](y[i])^2", [Fraction(1, 4)]),
        ("E[i](pE(p[i])^2) - pE(E[i](p[i]^2))", [Fraction(-17, 2)]),
        ("|c| + 1/c + opaque(c + 1)", [Fraction(3, 4)]),
        ("sqrt(c) + 1/(c + 4)", [0]),
        ("norm(y)", [5]),
        ("norm(p) + sqrt(t)", [6, 16]),
        ("|y[i] - 2*y[j]|", [3, 5, 2, 4]),
        ("sum[i](|y[i] - 5|) + |y[j]|", [6, 7]),
    ],
)
def test_the_values_at_every_index_and_point(text, values):
    assert [value for _, value in evaluator(pE=2).instances(poly(text))] == values


def test_there_is_one_point_unless_more_are_given():
    assert list(evaluator().instances(poly("t + pE(t)"))) == [({HIDDEN: 0}, 2)]
    assert evaluator(pE=2).value(poly("t*y[i]"), {i: 1, j: 0}) == 4


@pytest.mark.parametrize("size", [0, -1, None, True, 2.0])
def test_a_size_is_a_positive_integer(size):
    with pytest.raises(InputError, match="positive integer"):
        evaluator(n=size).value(poly("E[i](y[i])"), {})


def test_an_irrational_root_is_an_atom_and_no_fraction():
    with pytest.raises(InputError, match="irrational"):
        evaluator().value(poly("sqrt(-c/2)"), {})
    exact = Evaluator({"n": 2}, lambda *entry: Poly.of(lookup(*entry)), Poly.of)
    assert exact.value(poly("sqrt(-c/2) + opaque(sqrt(-c/2) + 1)"), {}) == poly("2*sqrt(2) + 1")


def unknown(symbol, position):
    name = symbol.name + "".join(map(str, position[: len(symbol.shape)]))
    return Poly.entry(Symbol(name, kind=symbol.kind))


def test_at_unknown_entries_a_norm_becomes_a_root_and_an_absolute_value_stays_one():
    expanded = Evaluator({"n": 2}, unknown, Poly.of).value(poly("norm(p) + |t|"), {})
    assert expanded == poly("sqrt(p0^2 + p1^2) + |t|")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("t*pE(t^2)*pE(t)", "t*pE(t^2)*pE(t)"),
        ("sum[i](pE(p[i]*q[i])*pE(p[i])*p[i])", "pE(p0*q0)*pE(p0)*p0 + pE(p1*q1)*pE(p1)*p1"),
        ("sum[i](pE(p[i]))", "pE(p0 + p1)"),
        ("sqrt(pE(t^2))", "sqrt(pE(t^2))"),
    ],
)
def test_each_pe_is_applied_to_its_own_product(text, expected):
    expanding = Evaluator({"n": 2}, unknown, Poly.of, Poly.expectation)
    assert expanding.value(poly(text), {}) == poly(expected)


@pytest.mark.parametrize(("text", "work"), [("y[i]*y[j] + c", 11), ("E[i](y[i])", 3), ("0", 1)])
def test_the_work_is_limited(text, work):
    with limits.raised(evaluations=work + 2):
        limited = evaluator()
        list(limited.instances(poly(text)))
        limited.assignments([i])
        with pytest.raises(LimitError):
            limited.assignments([])
