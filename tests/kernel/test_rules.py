"""Each rule gives exactly what it should, and the wrong proofs are rejected."""

from dataclasses import FrozenInstanceError, replace
from fractions import Fraction

import pytest

from sosproof.errors import InputError, LimitError, ProofError
from sosproof.kernel import (
    PseudoExpectations,
    Theorem,
    conclude,
)
from sosproof.kernel import rules as r
from tests.shorthand import a, fact, i, j, poly, relation, statement

TINY = Fraction(1, 10**30)


def square(text):
    return r.square(poly(text))


def assume(text):
    return r.assume(relation(text))


def pinned():
    return r.antisymmetry(fact("t >= 0"), fact("t <= 0"))


def split(condition, goal):
    """`goal`, as a hypothesis, in both cases of a condition."""
    condition = relation(condition)
    branches = (
        r.add(fact(goal), r.multiply(r.constant(0), r.assume(c)))
        for c in (condition, condition.negation())
    )
    return r.cases(condition, *branches)


def define(radical, *given):
    return r.define(poly(radical), *map(fact, given))


def through_a_var():
    """`c >= 0` at degree 2, which is not yet a fact about numbers."""
    return r.add(fact("c >= t^2"), square("t"))


def by_contradiction(name):
    return r.absurd(r.add(fact(f"{name} >= 0"), assume(f"{name} < 0")), relation(f"{name} >= 0"))


@pytest.mark.parametrize(
    ("make", "conclusion", "degree", "products"),
    [
        (lambda: fact("t^3 > c"), "t^3 > c", 3, 1),
        (lambda: fact("c >= 0"), "c >= 0", 0, 0),
        (lambda: fact("t == 1"), "t == 1", 1, 0),
        (lambda: fact("t^3 != 1"), "(t^3 - 1)^2 > 0", 6, 1),
        (lambda: r.constant(0), "0 == 0", 0, 0),
        (lambda: r.constant(TINY), "1e-30 > 0", 0, 0),
        (lambda: r.size("n"), "n >= 1", 0, 0),
        (lambda: square("t^3 - c"), "(t^3 - c)^2 >= 0", 6, 0),
        (
            lambda: r.gram([poly("1"), poly("2*t^3")], [[2, -1], [-1, 3]]),
            "2 - 4*t^3 + 12*t^6 >= 0",
            6,
            0,
        ),
        (lambda: r.gram([], []), "0 >= 0", 0, 0),
        (lambda: r.add(), "0 == 0", 0, 0),
        (lambda: r.add(fact("t == 1"), fact("c == 0")), "t + c == 1", 1, 0),
        (lambda: r.add(fact("t == 1"), fact("c >= 0")), "t + c >= 1", 1, 0),
        (lambda: r.add(fact("t^4 >= 1"), fact("t > t^4")), "t > 1", 4, 1),
        (lambda: r.multiply(fact("t^2 > 1"), fact("t^3 > 0")), "t^5 > t^3", 5, 2),
        (lambda: r.multiply(fact("t > 1"), fact("c >= 0")), "c*t >= c", 1, 1),
        (lambda: r.multiply(fact("c >= 0"), fact("t > 1")), "c*t >= c", 1, 1),
        (lambda: r.multiply(fact("c > 0"), fact("t == 1")), "c*t == c", 1, 0),
        (lambda: r.multiply(assume("t > 0"), square("t")), "t^3 >= 0", None, 0),
        (lambda: r.multiply(square("t"), assume("t > 0")), "t^3 >= 0", None, 0),
        (lambda: r.multiple(fact("t^2 == 1"), poly("-t^3")), "t^3 == t^5", 5, 0),
        (lambda: r.multiple(assume("t == 1"), poly("t")), "t^2 == t", None, 0),
        (pinned, "t == 0", 1, 1),
        (lambda: r.multiple(pinned(), poly("t^3")), "t^4 == 0", 7, 1),
        (lambda: r.multiple(r.add(pinned(), r.constant(0)), poly("t")), "t^2 == 0", 3, 1),
        (lambda: r.multiple(r.expect(pinned()), poly("t")), "t*pE(t) == 0", 1, 0),
        (
            lambda: r.multiple(r.antisymmetry(fact("c >= 0"), fact("c <= 0")), poly("t")),
            "c*t == 0",
            1,
            0,
        ),
        (lambda: r.rename(fact("G[i,j] > 0"), {i: j}), "G[j,j] > 0", 1, 1),
        (lambda: r.rename(assume("y[i] > 0"), {i: i, j: i}), "y[i] > 0", 0, 0),
        (lambda: r.average(fact("G[i,j] > 0"), j), "E[k](G[i,k]) > 0", 1, 1),
        (lambda: r.others(fact("p[i] > 0"), i), "sum[j](p[j]) >= p[i]", 1, 1),
        (lambda: r.expect(fact("t > 0")), "pE(t) >= 0", 0, 0),
        (lambda: r.expect(fact("t == 0")), "pE(t) == 0", 0, 0),
        (lambda: r.expect(fact("c > 0")), "c > 0", 0, 0),
        (lambda: r.divide(fact("c*t >= 0"), fact("c > 0"), poly("t")), "t >= 0", 1, 1),
        (lambda: r.divide(fact("c*t == 0"), fact("t > 0"), poly("c")), "c == 0", None, 1),
        (lambda: split("c > 0", "t > 0"), "t > 0", 1, 1),
        (lambda: split("t == 0", "t >= 0"), "t >= 0", None, 1),
        (lambda: r.cases(relation("c > 0"), fact("t > 0"), fact("t == 0")), "t >= 0", 1, 1),
        (lambda: by_contradiction("c"), "c >= 0", 0, 0),
        (lambda: by_contradiction("t"), "t >= 0", None, 1),
        (lambda: r.absurd(fact("1 == 0"), relation("t != 0")), "t^2 > 0", 2, 0),
        (lambda: r.gram([poly("t"), poly("c")], [[1, 0], [0, 0]]), "t^2 >= 0", 2, 0),
        (lambda: r.add(fact("c > 0"), fact("t >= 0")), "c + t > 0", 1, 1),
        (
            lambda: r.multiple(r.antisymmetry(through_a_var(), fact("c <= 0")), poly("t")),
            "c*t == 0",
            4,
            1,
        ),
        (
            lambda: r.multiple(r.antisymmetry(fact("c <= 0"), through_a_var()), poly("t")),
            "0 == c*t",
            4,
            1,
        ),
        (lambda: fact("sqrt(c)*t >= 1"), "sqrt(c)*t >= 1", 1, 1),
        (lambda: fact("c + sqrt(t) >= 1"), "c + sqrt(t) >= 1", None, 1),
        (lambda: fact("sqrt(t) != 1"), "(sqrt(t) - 1)^2 > 0", None, 1),
        (lambda: r.sign(poly("sqrt(c)")), "sqrt(c) >= 0", 0, 0),
        (lambda: r.sign(poly("c^(1/3)")), "c^(1/3) >= 0", 0, 0),
        (lambda: r.sign(poly("norm(v)")), "norm(v) >= 0", None, 0),
        (lambda: define("sqrt(c)", "t > 0", "c >= 0"), "sqrt(c)*sqrt(c) == c", None, 1),
        (lambda: define("c^(1/3)", "c > 0"), "c^(1/3)*c^(1/3)*c^(1/3) == c", 0, 0),
        (lambda: define("1/c", "c != 0"), "c*(1/c) == 1", 0, 0),
        (lambda: define("1/t", "t < 0"), "t*(1/t) == 1", None, 1),
        (lambda: define("norm(y)"), "norm(y)*norm(y) == sum[i](y[i]^2)", 0, 0),
        (lambda: define("|t|"), "|t|*|t| == t^2", None, 0),
        (lambda: define("opaque(c + 1)"), "opaque(c + 1) == c + 1", 0, 0),
        (lambda: r.define(poly("sqrt(c)"), through_a_var()), "sqrt(c)*sqrt(c) == c", None, 1),
    ],
)
def test_what_each_rule_gives(make, conclusion, degree, products):
    theorem = make()
    assert (theorem.relation, theorem.degree, len(theorem.product)) == (
        relation(conclusion),
        degree,
        products,
    )


BASIS = [poly("1"), poly("t")]
PRODUCT = ("t >= 0", "t <= 1")


def product():
    return r.multiply(*map(fact, PRODUCT))


WRONG = {
    "negative weight": (lambda: r.constant(-TINY), "negative"),
    "asymmetric Gram matrix": (lambda: r.gram(BASIS, [[1, -5], [0, 1]]), "symmetric"),
    "Gram matrix off by 1e-30": (lambda: r.gram(BASIS, [[1, 1], [1, 1 - TINY]]), "semidefinite"),
    "Gram matrix of another size": (lambda: r.gram(BASIS, [[1]]), "fit its basis"),
    "inequality times anything": (
        lambda: r.multiple(fact("t >= 0"), poly("-1")),
        "only an equality",
    ),
    "one side of an equality": (
        lambda: r.antisymmetry(fact("t >= 0"), fact("t >= 0")),
        "not opposite",
    ),
    "average over a fixed index": (lambda: r.average(assume("p[i] >= 0"), i), "fixed"),
    "sum over a fixed index": (lambda: r.others(assume("p[i] >= 0"), i), "fixed"),
    "renaming a fixed index": (lambda: r.rename(assume("p[i] >= 0"), {i: j}), "fixed"),
    "one of two fixed indices": (
        lambda: r.average(r.add(assume("p[i] >= 0"), assume("t >= 0")), i),
        "fixed",
    ),
    "vanishing denominator": (
        lambda: r.divide(fact("t^2*c >= 0"), square("t"), poly("c")),
        "vanish",
    ),
    "wrong quotient": (lambda: r.divide(fact("c*t >= 0"), fact("c > 0"), poly("-t")), "quotient"),
    "real-only theorem under pE": (lambda: r.expect(by_contradiction("t")), "reals only"),
    "cases that disagree": (
        lambda: r.cases(relation("t >= 0"), assume("t >= 0"), assume("t < 0")),
        "different",
    ),
    "a truth as a contradiction": (
        lambda: r.absurd(square("0"), relation("t > 0")),
        "not a contradiction",
    ),
    "an unknown as a contradiction": (
        lambda: r.absurd(fact("t >= 1"), relation("t < 0")),
        "not a contradiction",
    ),
    "the sign of a reciprocal": (lambda: r.sign(poly("1/c")), "not a root"),
    "the sign of an opaque term": (lambda: r.sign(poly("opaque(c - 1)")), "not a root"),
    "the sign of a negated root": (lambda: r.sign(poly("-sqrt(c)")), "not a root"),
    "the definition of a param": (lambda: define("c", "c > 0"), "not a root"),
    "a root with no domain": (lambda: define("sqrt(c)"), "is defined"),
    "a root of a nonzero number": (lambda: define("sqrt(c)", "c != 0", "c < 0"), "is defined"),
    "a reciprocal of a nonnegative number": (lambda: define("1/c", "c >= 0"), "is defined"),
    "forged theorem": (lambda: Theorem(poly("-1"), ">="), "only the rules"),
}
WRONG_ENDINGS = {
    "another goal": (statement("t^2 >= 1"), lambda: square("t"), "goal"),
    "strict from non-strict": (statement("t^2 > 0"), lambda: square("t"), "goal"),
    "equality from inequality": (statement("t^2 == 0"), lambda: square("t"), "goal"),
    "strict from equality": (statement("t > 0", "t == 0"), lambda: fact("t == 0"), "goal"),
    "nonzero from non-strict": (statement("t != 0"), lambda: square("t"), "goal"),
    "nonzero from another fact": (statement("t != 0"), lambda: r.constant(1), "goal"),
    "a foreign hypothesis": (statement("t >= 0", "t >= -1"), lambda: fact("t >= 0"), "hypothesis"),
    "a hypothesis inside a sum": (
        statement("t >= 0"),
        lambda: r.add(r.constant(0), fact("t >= 0")),
        "hypothesis",
    ),
    "an open assumption": (statement("t >= 0"), lambda: assume("t >= 0"), "assumption"),
    "a case left out": (
        statement("t^2 > 0"),
        lambda: r.cases(
            relation("t > 0"), *(r.multiply(assume(c), assume(c)) for c in ("t > 0", "t < 0"))
        ),
        "case",
    ),
    "one case twice": (
        statement("t > 0"),
        lambda: r.cases(relation("t > 0"), assume("t > 0"), assume("t > 0")),
        "case",
    ),
    "the other case twice": (
        statement("t > 0"),
        lambda: r.cases(relation("t <= 0"), assume("t > 0"), assume("t > 0")),
        "case",
    ),
    "supposing the goal": (
        statement("0 > 1"),
        lambda: r.absurd(assume("0 > 1"), relation("0 > 1")),
        "assumption",
    ),
    "degree 6 for a degree-4 pE": (
        statement("pE(t) >= 0", "t >= t^6", pe=4),
        lambda: r.expect(r.add(fact("t >= t^6"), square("t^3"))),
        "degree 6, but pE has degree 4",
    ),
    "degree hidden by a second pE": (
        statement("pE(t) >= 0", "t >= t^6", pe=4),
        lambda: r.expect(r.expect(r.add(fact("t >= t^6"), square("t^3")))),
        "degree 6",
    ),
    "an unsatisfied product": (
        statement("pE(t^2) <= pE(t)", *PRODUCT),
        lambda: r.expect(product()),
        "multiplies 2",
    ),
    "a product hidden in a sum": (
        statement("pE(t^2) <= pE(t)", *PRODUCT),
        lambda: r.expect(r.add(r.expect(square("0")), r.expect(r.add(square("0"), product())))),
        "multiplies 2",
    ),
    "a pE that is not there": (
        statement("c >= 0", "c >= t^2"),
        lambda: r.expect(r.add(fact("c >= t^2"), square("t"))),
        "has none",
    ),
    "a degree hidden beside a cheap step": (
        statement("pE(t) >= 0", "t >= t^6", pe=4),
        lambda: r.add(r.expect(square("0")), r.expect(r.add(fact("t >= t^6"), square("t^3")))),
        "degree 6",
    ),
    "a pE goal from real solutions": (
        statement("c >= 0", "c >= t^4", pe=2),
        lambda: r.add(fact("c >= t^4"), square("t^2")),
        "through pE",
    ),
}


@pytest.mark.parametrize("name", WRONG)
def test_wrong_step(name):
    make, message = WRONG[name]
    with pytest.raises(ProofError, match=message):
        make()


@pytest.mark.parametrize("name", WRONG_ENDINGS)
def test_wrong_ending(name):
    claim, make, message = WRONG_ENDINGS[name]
    theorem = make()
    with pytest.raises(ProofError, match=message):
        conclude(claim, theorem)


def test_wrongly_sorted_index_and_float():
    with pytest.raises(InputError, match="runs over"):
        r.rename(fact("p[i] >= 0"), {i: a})
    for make in (lambda: r.constant(0.5), lambda: r.gram(BASIS[:1], [[0.5]])):
        with pytest.raises(InputError, match="exact"):
            make()


def test_a_product_is_limited_by_its_degree_before_cancellation():
    hidden = r.multiply(r.constant(0), square("t^300"))
    with pytest.raises(LimitError):
        r.multiply(hidden, hidden)


def test_a_theorem_cannot_be_edited():
    with pytest.raises(FrozenInstanceError):
        square("t").kind = ">"
    with pytest.raises(ProofError):
        replace(square("t"), kind=">")


def test_right_endings():
    assert conclude(statement("t >= 0", "t > 0"), fact("t > 0")) == 1
    assert conclude(statement("t >= 0", "t == 0", "c > 0"), fact("t == 0")) == 1
    for known in ("t > 0", "t < 0", "t != 0"):
        assert conclude(statement("t != 0", known), fact(known)) == 1 + (known == "t != 0")
    assert conclude(statement("t >= 0", "t >= 0"), by_contradiction("t")) is None
    assert conclude(statement("t >= 0", "t >= 0"), split("t > 1", "t >= 0")) is None
    assert conclude(statement("pE(t^2) >= 0", pe=6), r.expect(square("t"))) == 2
    assert (
        conclude(statement("t^4 + pE(t^2) >= 0", pe=2), r.add(square("t^2"), r.expect(square("t"))))
        == 4
    )
    assert (
        conclude(statement("pE(t^2) <= pE(t)", *PRODUCT, pe="2 products 2"), r.expect(product()))
        == 2
    )
    assert conclude(statement("pE(t) >= 0", "t >= 0", pe=1), r.expect(fact("t >= 0"))) == 1


def test_right_endings_with_no_pe_or_no_degree():
    assert conclude(statement("c >= 0", "c >= t^2"), through_a_var()) == 2
    mixed = r.add(by_contradiction("t"), r.expect(square("t")))
    assert conclude(statement("t + pE(t^2) >= 0", "t >= 0"), mixed) is None


def test_what_a_step_asks_of_pe():
    assert r.expect(r.constant(1)).needs == PseudoExpectations(0, 0)
    assert r.expect(fact("t >= 0")).needs == PseudoExpectations(1)


def test_a_goal_with_a_root_of_a_var_has_no_degree():
    assert conclude(statement("|t|*|t| >= 0"), square("|t|")) is None
    assert conclude(statement("|c|*|c|*t^2 >= 0"), square("|c|*t")) == 2


def test_the_degree_of_a_proof_counts_its_steps_under_pe():
    assert (
        conclude(statement("t^2 + pE(t^4) >= 0"), r.add(square("t"), r.expect(square("t^2")))) == 4
    )


def test_where_a_radical_is_defined():
    domains = [r.domain(poly(text)) for text in ("sqrt(c)", "1/c", "|c|", "opaque(c + 1)")]
    assert domains == [relation("c >= 0"), relation("c != 0"), None, None]


def test_a_proof_is_walked_once_from_its_leaves():
    s, t = square("t"), square("c")
    both = r.add(s, t, s)
    top = r.add(both, t)
    assert list(r.postorder([top, s])) == [s, t, both, top]
    assert list(r.postorder([top], known={both})) == [t, top]
