"""Relations, and the statements that are refused because they have no meaning."""

from dataclasses import FrozenInstanceError
from fractions import Fraction

import pytest

from sosproof.algebra import Poly, Symbol
from sosproof.errors import InputError
from sosproof.kernel import PseudoExpectations, Relation, Statement, Universal
from tests.shorthand import poly, relation, statement

TINY = Fraction(1, 10**30)
U = Symbol("u", kind="param")


@pytest.mark.parametrize(
    ("text", "opposite"),
    [("t >= 1", "t < 1"), ("t > 1", "t <= 1"), ("t == 1", "t != 1"), ("t != 1", "t == 1")],
)
def test_negation(text, opposite):
    assert relation(text).negation() == relation(opposite)


def test_truth_of_relations():
    table = {
        ">=": [False, True, True],
        ">": [False, False, True],
        "==": [False, True, False],
        "!=": [True, False, True],
    }
    for kind, truths in table.items():
        assert [Relation(Poly(), kind).holds_for(v) for v in (-TINY, 0, TINY)] == truths
    with pytest.raises(InputError):
        Relation(Poly(), "<")


def test_only_a_false_fact_about_a_number_is_absurd():
    texts = ("0 > 0", "0 >= 0", "t > 0")
    assert [relation(text).is_absurd for text in texts] == [True, False, False]


def test_a_pe_must_cover_its_terms():
    for pe in (None, PseudoExpectations(2)):
        with pytest.raises(InputError, match="term of degree 3"):
            Statement((relation("pE(t^3) >= 0"),), relation("t >= 0"), pe)
    with pytest.raises(InputError):
        Statement((), relation("pE(t) >= 0"))


def test_what_a_statement_mentions():
    claim = statement("sum[a](t) >= c", "p[i] >= 0")
    assert ([s.name for s in claim.symbols], claim.sorts) == (["c", "p", "t"], ["d", "n"])


def test_what_stands_only_in_a_root_a_condition_or_a_denominator_is_mentioned():
    claim = statement("sqrt(c) >= 1/m", "forall u with u >= E[i](y[i]): u >= t")
    assert ([s.name for s in claim.symbols], claim.sorts) == (["c", "m", "t", "y"], ["n"])
    assert statement("t >= 1/d").sorts == statement("t > 0", "forall u[d]: t > 0").sorts == ["d"]
    many = Poly.sum(Poly.entry(Symbol(name)) * Poly.size(name) for name in "ghijklmnop")
    claim = Statement((), Relation(many, ">="))
    assert [s.name for s in claim.symbols] == claim.sorts == list("ghijklmnop")


def test_a_pe_covers_its_terms_inside_roots_and_quantifiers():
    cubic, pe = Relation(poly("pE(t^3) + t"), ">="), PseudoExpectations(2)
    for make in (
        lambda: Statement((), Relation(poly("sqrt(pE(t^3))"), ">="), pe),
        lambda: Statement((), relation("c > 0"), pe, (Universal((U,), (), cubic),)),
        lambda: Statement(
            (), relation("c > 0"), pe, (Universal((U,), (cubic,), relation("c > 0")),)
        ),
    ):
        with pytest.raises(InputError, match="term of degree 3"):
            make()
    assert Statement((), cubic, PseudoExpectations(3)).pe == (3, 1)


def test_a_pe_takes_the_root_of_a_param_but_not_of_a_var():
    pe = PseudoExpectations(2)
    assert Statement((), Relation(poly("sqrt(c)*t"), ">="), pe).pe == pe
    assert Statement((), Relation(poly("sqrt(t)"), ">=")).pe is None
    with pytest.raises(InputError, match="polynomials only"):
        Statement((), Relation(poly("c + sqrt(t)"), ">="), pe)


def test_what_a_quantifier_may_bind_and_state():
    [root], weak = poly("sqrt(c)").symbols, relation("c >= 0")
    for symbol in (Symbol("u"), root):
        with pytest.raises(InputError, match="only a param"):
            Universal((U, symbol), (), weak)
    for conditions, claim in (((weak,), weak), ((), relation("c > 0"))):
        assert not Universal((U,), conditions, claim).is_sos
        with pytest.raises(InputError, match="sum of squares"):
            Universal((U,), conditions, claim, is_sos=True)
    assert Universal((U,), (), weak, is_sos=True).is_sos


def test_a_claim_cannot_be_edited_after_its_check():
    for value in (statement("t >= 0"), relation("t >= 0"), Universal((), (), relation("t >= 0"))):
        with pytest.raises(FrozenInstanceError):
            value.degree = 0
