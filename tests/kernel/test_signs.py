"""Exact signs of nested radicals, against mpmath at 300 digits."""

from fractions import Fraction

import mpmath
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from sosproof import limits
from sosproof.algebra import Poly, radicals
from sosproof.errors import LimitError, ProofError
from sosproof.kernel import signs
from sosproof.kernel.signs import is_number, sign_of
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
        ("(1 - sqrt(2))^41", -1),
        ("0", 0),
        ("-1/3", -1),
        ("1/(1 - sqrt(2))", -1),
        ("opaque(1 - sqrt(2))", -1),
        ("sqrt(sqrt(8) - 2*sqrt(2))", 0),
        ("|1 - sqrt(2)| + 1 - sqrt(2)", 0),
        ("sqrt(10^60 + 1) - 10^30", 1),
        ("(10^60 - 1)^(1/3) - 10^20", -1),
        ("sqrt(2/10^60)", 1),
        ("1 - sqrt(1 + sqrt(sqrt(8) - 2*sqrt(2)))", 0),  # its interval ends at 0
    ],
)
def test_known_signs(text, expected):
    assert sign(poly(text)) == expected


@pytest.mark.parametrize(
    "tree",
    [
        (2, Fraction(2)),
        (3, Fraction(1, 7)),
        (2, Fraction(4**8 - 1, 4**8) + Fraction(1, 4**9)),
        ("inverse", (2, Fraction(3))),
        ("inverse", (2, Fraction(1, 300))),
        ("inverse", (2, Fraction(3001))),
        ("inverse", ("-", Fraction(1), (2, Fraction(3001)))),
        (2, ("*", Fraction(1000), (2, Fraction(2)))),
        ("-", (2, Fraction(3)), ("*", (2, Fraction(5)), ("*", (2, Fraction(5)), (2, Fraction(5))))),
    ],
)
def test_an_interval_holds_its_number(tree):
    with mpmath.workdps(300):
        number, value = both(tree)
        value = Fraction(int(value * 10**100), 10**100)
    for bits in (4, 8, 9, 10, 64):
        low, high = signs._enclosed(number, bits)
        assert low < value < high
    assert high - low < Fraction(1, 10**12)


@pytest.mark.parametrize(
    ("text", "top", "bottom"),
    [
        ("0", 1, 1),
        ("-2/3", 2, 3),
        ("sqrt(10)", 4, 1),
        ("(5/7)^(1/3)", 7, 7),  # the cube root of 5*7^2, over 7
        ("1/sqrt(10)", 1, 4),
        ("1/2 - 3*sqrt(10)", 25, 2),
        ("(5/7)^(1/3)*(5/7)^(1/3) + sqrt(10)", 49 + 4 * 49, 49),
    ],
)
def test_the_heights_in_the_separation_bound(text, top, bottom):
    assert signs._heights(poly(text)) == (top, bottom)


@pytest.mark.parametrize(
    ("text", "least"),  # 1/(l * u^(D - 1)), from the heights and the orders
    [
        ("sqrt(10) - 3", Fraction(1, 7)),
        ("10^(1/3)/64 + sqrt(10)/64", Fraction(1, 64 * 7**5)),
        ("1/sqrt(10)", Fraction(1, 4)),
        ("(5/7)^(1/3)", Fraction(1, 7**3)),
    ],
)
def test_zero_is_declared_only_inside_the_separation_bound(monkeypatch, text, least):
    widths = []

    def halving(number, bits):
        widths.append(Fraction(1, 2 ** len(widths)))
        return -widths[-1] / 2, widths[-1] / 2

    monkeypatch.setattr(signs, "_enclosed", halving)
    with limits.raised(digits=10**12):
        assert sign_of(poly(text)) == 0
    assert widths[-1] < least


def test_a_number_has_no_unknown_and_no_index():
    texts = ("sqrt(2) + 1", "sqrt(2) + c", "sqrt(c)", "n", "sqrt(1 + delta[i,j])")
    assert [is_number(poly(text)) for text in texts] == [True, False, False, False, False]


def test_too_many_roots_meet_a_limit_and_give_no_sign():
    ties = " + ".join(f"sqrt({4 * k}) - 2*sqrt({k})" for k in (2, 3, 5, 7, 11, 13, 17, 19))
    with limits.raised(digits=500), pytest.raises(LimitError, match="precision"):
        sign_of(poly(ties))


@pytest.mark.parametrize("text", ["sqrt(c) - 1", "sqrt(y[i])", "n"])
def test_an_unknown_has_no_sign(text):
    with pytest.raises(ProofError, match="only a number"):
        sign_of(poly(text))
