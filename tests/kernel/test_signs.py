"""Exact signs of nested radicals, against mpmath at 300 digits."""

from fractions import Fraction

import mpmath
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from sosproof import limits
from sosproof.algebra import Poly, radicals
from sosproof.errors import LimitError, ProofError
from sosproof.kernel.signs import sign_of
from tests.shorthand import poly

TREES = st.recursive(
    st.fractions(-5, 20, max_denominator=6),
    lambda trees: (
        st.tuples(st.sampled_from("+-*"), trees, trees)
        | st.tuples(st.sampled_from([2, 2, 3, "abs", "inverse"]), trees)
    ),
    max_leaves=5,
)
NOISE = mpmath.mpf(10) ** -200


def both(tree):
    """The number as a polynomial in radicals, and in floating point. Undefined means 0."""
    if isinstance(tree, Fraction):
        return Poly.of(tree), mpmath.mpf(tree.numerator) / tree.denominator
    (p, x), *rest = map(both, tree[1:])
    x = mpmath.chop(x, NOISE)
    match tree[0], rest:
        case "+", [(q, y)]:
            return p + q, x + y
        case "-", [(q, y)]:
            return p - q, x - y
        case "*", [(q, y)]:
            return p * q, x * y
        case "abs", _:
            return radicals.norm(p), abs(x)
        case "inverse", _:
            return radicals.reciprocal(p), x and 1 / x
    return radicals.root(p, tree[0]), mpmath.root(max(x, 0), tree[0])


def sign(number):
    return (sign_of(number) > 0) - (sign_of(number) < 0)


@settings(max_examples=150)
@given(TREES, st.integers(0, 60))
def test_a_number_is_told_from_its_closest_decimals(tree, digits):
    with mpmath.workdps(300):
        number, value = both(tree)
        near = Fraction(int(mpmath.nint(value * 10**digits)), 10**digits)
        gap = mpmath.chop(value - mpmath.mpf(near.numerator) / near.denominator, NOISE)
        assert sign(number - near) == mpmath.sign(gap)


@settings(max_examples=40)
@given(TREES, st.fractions(1, 9, max_denominator=4))
def test_a_hidden_zero_is_found(tree, c):
    with mpmath.workdps(300):
        t, value = both(tree)
        assume(value > NOISE and len(radicals.nested([t])[1]) < 3)
    zero = radicals.root(t * c, 2) - radicals.root(t, 2) * radicals.root(Poly.of(c), 2)
    assert [sign(zero + Fraction(k, 10**40)) for k in (-1, 0, 1)] == [-1, 0, 1]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sqrt(2)*sqrt(3) - sqrt(6)", 0),
        ("sqrt(5 + 2*sqrt(6)) - sqrt(2) - sqrt(3)", 0),
        ("(2^(1/3) - 1)^(1/3) - (1/9)^(1/3) + (2/9)^(1/3) - (4/9)^(1/3)", 0),
        ("1/(sqrt(2) - 1) - sqrt(2) - 1", 0),
        ("1/(sqrt(8) - 2*sqrt(2)) + sqrt(1 - sqrt(2))", 0),
        ("sqrt(10^60 + 1) + sqrt(10^60 - 1) - 2*10^30", -1),
        ("(1 - sqrt(2))^40", 1),
    ],
)
def test_known_signs(text, expected):
    assert sign(poly(text)) == expected


def test_too_many_roots_meet_a_limit_and_give_no_sign():
    ties = " + ".join(f"sqrt({4 * k}) - 2*sqrt({k})" for k in (2, 3, 5, 7, 11, 13, 17, 19))
    with limits.raised(digits=500), pytest.raises(LimitError, match="precision"):
        sign_of(poly(ties))


def test_an_unknown_has_no_sign():
    with pytest.raises(ProofError, match="only a number"):
        sign_of(poly("sqrt(c) - 1"))
