"""Hypotheses for every v, and goals that are sums of squares in v."""

import pytest

from sosproof.algebra import Image, Poly, Symbol, radicals
from sosproof.errors import ProofError
from sosproof.kernel import Relation, Statement, Universal, conclude
from sosproof.kernel import rules as r
from tests.shorthand import a, b, fact, i, j, poly, relation, statement

S = Symbol("s", kind="param")


def universal(text):
    return statement("0 >= 0", text).universals[0]


def at(text, *values, met=()):
    """The hypothesis at values, each of which is a text or a text after its formal indices."""
    tuples = ((value,) if isinstance(value, str) else value for value in values)
    images = [Image(tuple(formals), poly(value)) for *formals, value in tuples]
    return r.instantiate(universal(text), images, *met)


def through_a_var():
    return r.add(fact("c >= t^2"), r.square(poly("t")))


def root_of_bound(is_sos):
    """The language refuses this with `sos`, so the rule must not rely on that."""
    root = radicals.root(Poly.entry(S), 2)
    return Universal((S,), (), Relation(root * poly("t"), ">="), is_sos)


@pytest.mark.parametrize(
    ("make", "conclusion", "degree", "products"),
    [
        (lambda: at("forall u: u*t^2 >= c", "pE(t)"), "pE(t)*t^2 >= c", 2, 1),
        (lambda: at("forall u: u*t^3 >= c", "0"), "0 >= c", 3, 1),
        (lambda: at("forall u: u*t^3 != 1", "c"), "(c*t^3 - 1)^2 > 0", 6, 1),
        (lambda: at("forall u: u*t == 1", "c"), "c*t == 1", 1, 0),
        (lambda: at("forall u: u > c", "t"), "t > c", None, 0),
        (lambda: at("forall u w: u*w > 1", "c", "t"), "c*t > 1", None, 0),
        (lambda: at("forall u: u > |t|*c", "c"), "c > |t|*c", None, 1),
        (lambda: at("forall u: u > |c|*t", "|c|"), "|c| > |c|*t", 1, 1),
        (lambda: at("sos u: u^4*t >= u*c", "t^3"), "t^13 >= t^3*c", 13, 1),
        (lambda: at("sos u w: u^2*w^2 >= c", "c", "t"), "c^2*t^2 >= c", 4, 0),
        (lambda: at("sos u: t >= c", "t^3"), "t >= c", 1, 1),
        (lambda: at("sos u: 0*u >= 0", "t"), "0 >= 0", 0, 0),
        (lambda: at("sos u: u^2*|c| >= 0", "t"), "t^2*|c| >= 0", 2, 0),
        (lambda: at("sos u: u^2 >= c", "|t|"), "|t|*|t| >= c", None, 0),
        (lambda: at("sos u: pE((t - u)^2) >= 1", "t"), "pE(t^2) - 2*t*pE(t) + t^2 >= 1", 2, 0),
        (lambda: at("sos u[d]: <u, v>^2 <= 1", (a, "x[i,a]")), "<x[i], v>^2 <= 1", 4, 1),
        (lambda: at("sos U[d,d] symmetric: tr(U) >= 0", (a, b, "P[a,b]")), "tr(P) >= 0", 1, 0),
        (lambda: at("sos U[n,n]: tr(U) >= 0", (i, j, "G[i,j]")), "tr(G) >= 0", 1, 0),
        (
            lambda: r.instantiate(root_of_bound(True), [Image((), poly("t"))]),
            "t*sqrt(t) >= 0",
            None,
            1,
        ),
        (lambda: r.instantiate(Universal((), (), relation("t > 0")), []), "t > 0", 1, 1),
        (lambda: at("forall u with u >= 0: u*t > 1", "c", met=[fact("c > 0")]), "c*t > 1", 1, 1),
        (lambda: at("forall u with u >= 0: u > 1", "c", met=[through_a_var()]), "c > 1", None, 0),
        (
            lambda: at("forall u with u*t >= 0, u == 0: u > c", "0", met=[r.constant(0)] * 2),
            "0 > c",
            None,
            0,
        ),
        (
            lambda: at(
                "forall u with u >= 0, u != 0: u > 1", "c", met=[through_a_var(), fact("c > 0")]
            ),
            "c > 1",
            None,
            0,
        ),
        (
            lambda: at(
                "forall u[n] with u[i] >= 0: u[j] > c", (i, "y[i]"), met=[fact("y[i] >= 0")]
            ),
            "y[j] > c",
            0,
            0,
        ),
        (
            lambda: at("forall u with u >= 0: u > c", "y[i]", met=[r.assume(relation("y[i] > 0"))]),
            "y[i] > c",
            0,
            0,
        ),
    ],
)
def test_what_an_instance_gives(make, conclusion, degree, products):
    theorem = make()
    found = theorem.relation, theorem.degree, len(theorem.product)
    assert found == (relation(conclusion), degree, products)


EACH = "forall u[n] with u[i] >= 0: E[j](u[j]) >= c"
BOX = "forall u with 0 <= u <= 1: u >= t"
WRONG = {
    "too few values": (lambda: at("forall u w: u >= w", "c"), "one value"),
    "a scalar for a vector": (lambda: at("forall u[d]: u[a] >= 0", "c"), "shape"),
    "another size": (lambda: at("forall u[d]: u[a] >= 0", (i, "y[i]")), "shape"),
    "one formal index twice": (lambda: at("forall U[n,n]: U[i,j] >= 0", (i, i, "y[i]")), "shape"),
    "an asymmetric value": (
        lambda: at("forall U[n,n] symmetric: U[i,j] >= 0", (i, j, "G[i,j]")),
        "symmetric",
    ),
    "no condition shown": (lambda: at(BOX, "c"), "not shown"),
    "one condition of two": (lambda: at(BOX, "c", met=[fact("c >= 0")]), "not shown"),
    "one condition twice": (lambda: at(BOX, "c", met=[fact("c >= 0")] * 2), "not shown"),
    "a condition on the diagonal alone": (
        lambda: at(EACH, (j, "G[i,j]"), met=[fact("G[i,i] >= 0")]),
        "another name",
    ),
    "a condition at one index alone": (
        lambda: at(EACH, (i, "y[i]"), met=[r.assume(relation("y[i] >= 0"))]),
        "fixed",
    ),
    "a hypothesis that the statement lacks": (
        lambda: conclude(
            statement("c >= 0", "forall u: u^2 >= 0"),
            r.add(r.constant(0), at("forall u: u >= 0", "c")),
        ),
        "does not have",
    ),
}


@pytest.mark.parametrize(("make", "message"), WRONG.values(), ids=WRONG)
def test_wrong_instance(make, message):
    with pytest.raises(ProofError, match=message):
        make()


def s():
    return Poly.entry(S)


def divided(theorem, divisor):
    positive = r.add(r.constant(1), r.square(divisor))
    return r.divide(r.multiply(theorem, positive), positive, theorem.poly)


def beside(theorem, other):
    """`theorem` again, by a proof that has a step for `other`."""
    return r.add(theorem, r.multiply(r.constant(0), other))


def split(theorem, p):
    case = Relation(p, ">=")
    return r.cases(case, beside(theorem, r.assume(case)), theorem)


def instance(quantifier):
    return lambda t, p: beside(
        t, r.instantiate(universal(f"{quantifier} u: u^2 >= 0"), [Image((), p)])
    )


def as_sos(theorem):
    """Conclude that the theorem's polynomial is a sum of squares in s."""
    universals = universal("forall u: u^2 >= 0"), universal("sos u: u^2 >= 0")
    claim = Statement(tuple(theorem.hypotheses), theorem.relation, None, universals, (S,))
    return conclude(claim, theorem)


DETOURS = {
    "division": divided,
    "case": split,
    "sign": lambda t, p: beside(t, r.sign(radicals.norm(p))),
    "definition": lambda t, p: beside(t, r.define(radicals.norm(p))),
    "hypothesis": lambda t, p: beside(t, r.hypothesis(Relation(p, ">="))),
    "forall": instance("forall"),
}


@pytest.mark.parametrize("detour", DETOURS.values(), ids=DETOURS)
def test_wrong_proof_of_a_sum_of_squares(detour):
    assert as_sos(detour(r.square(s() ** 2 * poly("t")), poly("c"))) == 2
    with pytest.raises(ProofError, match="sum of squares in its bound names"):
        as_sos(detour(r.square(s() ** 2), s()))


def test_an_sos_hypothesis_may_be_used_at_the_bound_names():
    assert as_sos(instance("sos")(r.square(s() ** 2), s())) == 0


def test_a_quadratic_may_be_proved_in_any_way_but_then_loses_its_degree():
    assert as_sos(divided(r.square(s()), s())) == 0
    assert as_sos(divided(r.square(s() * poly("t")), s())) is None
    for other in (s() ** 3 + 1, radicals.norm(s()), radicals.norm(radicals.norm(s()) + 1)):
        with pytest.raises(ProofError, match="sum of squares in its bound names"):
            as_sos(r.hypothesis(Relation(other + poly("|c|"), ">=")))
