"""A radical is one function of its argument, and different functions are different atoms."""

from fractions import Fraction
from itertools import combinations, product

import pytest

from sosproof.algebra import Index, Poly, radicals
from sosproof.algebra.radicals import norm, opaque, reciprocal, root
from tests.shorthand import a, b, i, j, k, poly


def entry(radical):
    return radicals.as_radical(radical)[0]


def test_an_integer_root_is_the_floor():
    for order in (1, 2, 3, 5):
        for number in (*range(70), *(7 ** (9 * order) + e for e in (-1, 0, 1))):
            found = radicals.integer_root(number, order)
            assert found**order <= number < (found + 1) ** order


@pytest.mark.parametrize(
    ("make", "value"),
    [
        (lambda: root(poly("4/9"), 2), Fraction(2, 3)),
        (lambda: root(poly("1/8"), 3), Fraction(1, 2)),
        (lambda: root(poly("27"), 3), 3),
        (lambda: root(poly("0"), 2), 0),
        (lambda: root(poly("-1/8"), 3), 0),
        (lambda: root(poly("2"), 2), None),
        (lambda: root(poly("4/3"), 2), None),
        (lambda: reciprocal(poly("0")), 0),
        (lambda: reciprocal(poly("-2/3")), Fraction(-3, 2)),
        (lambda: reciprocal(poly("2*n^2")) * poly("n^2"), Fraction(1, 2)),
        (lambda: norm(poly("-3")), 3),
        (lambda: norm(poly("0"), [a]), 0),
        (lambda: norm(poly("3"), [a]), None),
        (lambda: opaque(poly("3")), 3),
    ],
)
def test_the_radical_of_a_number(make, value):
    assert make().constant == value


def test_a_reciprocal_is_taken_factor_by_factor_and_keeps_its_scale():
    assert reciprocal(poly("-2*t^2*c")) == poly("-1/2") * reciprocal(poly("t")) ** 2 * poly("1/c")
    assert reciprocal(poly("2/3*t + 4/3")) == Fraction(3, 2) * reciprocal(poly("t + 2"))
    for text in ("t + 2", "-t - 2", "t"):
        assert radicals.radicand(entry(reciprocal(poly(text)))) == poly(text)


def test_different_functions_and_arguments_are_different_atoms():
    c, row = poly("c"), poly("G[i,j]")
    every = [root(c, 2), root(c, 3), root(-c, 2), root(2 * c, 2), root(c * Fraction(1, 2), 2)]
    every += [norm(c), reciprocal(c), opaque(c), norm(c, [a]), norm(c, [i]), norm(c, [a, b])]
    every += [norm(row), norm(row, [i]), norm(row, [j]), norm(row, [i, j]), norm(row, [i, k])]
    assert all(p != q for p, q in combinations(every, 2))
    assert len({entry(p).symbol for p in every}) == len(every)


@pytest.mark.parametrize(
    ("make", "text", "is_symmetric"),
    [
        (norm, "p[i] - p[j]", True),
        (reciprocal, "p[i] + p[j]", True),
        (reciprocal, "p[i] - p[j]", False),
        (norm, "p[i] - 2*p[j]", False),
        (norm, "G[i,j]", False),
        (norm, "G[j,i]", False),
        (norm, "G[i,j] + q[k]", False),
        (norm, "p[i] + v[a]", False),
        (norm, "p[i]", False),
    ],
)
def test_a_radical_follows_its_indices(make, text, is_symmetric):
    inside = poly(text)
    assert entry(make(inside)).symbol.symmetric == is_symmetric
    assert radicals.argument(entry(make(inside)))[0] in (inside, -inside if make is norm else None)
    for names in ({i: j, j: i}, {i: j, j: k, k: i}):
        assert make(inside).rename(names) == make(inside.rename(names))


@pytest.mark.parametrize("make", [reciprocal, norm, lambda p: root(p, 2)])
@pytest.mark.parametrize(
    "text",
    [
        "p[i]*p[j] + q[k]",
        "p[j]*p[k] + q[i]",
        "p[i] + p[j] + p[k]",
        "G[i,j] + G[j,k] + G[k,i]",
        "(p[i] - p[j])*q[k]",
        "p[i] - p[j] + v[a]",
        "p[i]*p[j] + v[a]*v[b]",
    ],
)
def test_the_symmetries_of_a_radical(make, text):
    radical = make(inside := poly(text))
    assert not entry(radical).symbol.symmetric
    for images in product(*[(i, j, k)] * 3, *[(a, b)] * 2):
        names = dict(zip((i, j, k, a, b), images, strict=True))
        moved = inside.rename(names)
        allowed = (moved, -moved) if make is norm else (moved,)
        assert radicals.argument(entry(radical.rename(names)))[0] in allowed
        if len(set(images)) == len(images):
            assert radical.rename(names) == make(moved)


def test_a_radical_is_a_var_if_its_argument_has_one():
    texts = ("t + c", "c", "pE(t)")
    assert [root(poly(text), 2).degree for text in texts] == [1, 0, 0]
    assert opaque(poly("t + 1")) == poly("t + 1")


@pytest.mark.parametrize("name", ["i", "$", "$$", "_0", "_1"])
def test_the_axes_of_a_norm_capture_nothing(name):
    index = Index(name, "n")
    found = entry(norm(poly("G[i,j]*p[k]"), [j, k]).rename({i: index}))
    assert radicals.radicand(found) == poly("sum[j,k](G[i,j]^2*p[k]^2)").rename({i: index})
    others = [Index("$" * length, "n") for length in range(1, 5)]
    for avoid in ([], others):
        axes = radicals.argument(found, avoid)[1]
        assert len({*axes} - {index, *avoid}) == 2


def test_the_radicand():
    radicands = [radicals.radicand(entry(p)) for p in (norm(poly("c")), root(poly("c"), 2))]
    assert radicands == [poly("c^2"), poly("c")]
    assert radicals.radicand(entry(norm(poly("v[a]"), [a]))) == poly("sum[a](v[a]^2)")
    [plain] = poly("c").atoms
    with pytest.raises(ValueError, match="no radical"):
        radicals.argument(plain.entries[0])


@pytest.mark.parametrize("make", [reciprocal, opaque, norm, lambda p: root(p, 3)])
def test_the_same_function_of_another_argument(make):
    radical = radicals.as_radical(make(poly("c")))[1]
    for other in map(poly, ("2*y[i] + 2", "t")):
        assert radicals.remade(radical, other) == make(other)


def test_the_order_of_a_radical_is_the_power_that_undoes_it():
    c = poly("c")
    every = reciprocal(c), opaque(c), norm(c), root(c, 3)
    assert [radicals.as_radical(p)[1].order for p in every] == [-1, 1, 2, 3]


def test_a_norm_binds_its_axes():
    assert norm(poly("G[i,j]"), [j]).free == {i}


@pytest.mark.parametrize(
    "text", ["c", "0", "2*|c|", "-|c|", "|c| + 1", "|c|*|c|", "E[i](|y[i]|)", "E[i](|y[i]|*p[i])"]
)
def test_what_is_more_than_one_radical(text):
    assert radicals.as_radical(poly(text)) is None


def test_nested_radicals_are_found_once_with_the_inner_ones_first():
    inner, outer = poly("sqrt(c)"), poly("sqrt(sqrt(c) + t)")
    polys, symbols = radicals.nested([outer, inner])
    assert polys == [outer, poly("sqrt(c) + t"), poly("c"), inner]
    assert symbols == [entry(inner).symbol, entry(outer).symbol]
    assert radicals.symbols_of(Poly.of(1), outer) == {*symbols, *poly("c + t").symbols}
