"""Counterexamples written by hand for roots, "for every v" and pE. Each wrong one is rejected."""

import json
from fractions import Fraction
from pathlib import Path

import pytest

from sosproof import check
from sosproof.algebra import Poly, Symbol
from sosproof.elaborate.problem import Problem
from sosproof.errors import ProofError
from sosproof.kernel import Moments, Witness, check_moments

FIXTURES = Path(__file__).parents[1] / "fixtures" / "version-2"

PSD = "var A[d,d] psd; prove tr(A) >= 3"
ROWS = "index i : n; var p[n]; given forall v: v^2 + 2*v + p[i] >= 0; prove p[i] >= 2"
POINTS = "pE degree 2; given forall v: v^2 + x >= 0; prove pE(x) >= 1"
MEAN = "pE degree 2; given forall v: v^2 + pE(x) >= 0; prove pE(x) >= 1"
PRODUCT = "given x, y >= 0; prove pE(x*y) >= 0"
APART = "pE(x^2) = 1, pE(y^2) = 1, pE(x*y) = -1"
CUBE = "given x^2 == 1, y^2 == 1, z^2 == 1; prove pE(x*y + y*z + x*z) >= -1"
UNIT = "pE(x^2) = 1, pE(y^2) = 1, pE(z^2) = 1, pE(x*y) = -1/2, pE(y*z) = -1/2"
MATRIX = "pE degree 3; var A[d,d] psd; prove pE(tr(A)) >= 9"
# The moments of A[1,1] = A[2,2] = 1 and A[1,2] = c or -c: pE(A) is PSD for every c.
DIAGONAL = ", ".join(f"pE(A[1,1]^{a}*A[2,2]^{b}) = 1" for a in range(4) for b in range(4 - a))
OFF = "d = 2, " + DIAGONAL + "".join(f", pE(A[1,2]^2{m}) = C" for m in ("", "*A[1,1]", "*A[2,2]"))
PAIR = "var A[d,d] psd B[d,d] psd; prove pE(tr(A @ B)) >= 0"
OPPOSED = "d = 1, pE(A[1,1]^2) = 1, pE(B[1,1]^2) = 1, pE(A[1,1]*B[1,1]) = -1"
LINE = "pE degree 2; given forall v: x*v^2 + y >= 0; prove pE(x + y) >= 5"
MOTZKIN = "prove sos x y: x^4*y^2 + x^2*y^4 + 1 >= 3*x^2*y^2"
SEXTIC = (
    "pE(x^2) = 3, pE(y^2) = 3, pE(x^4) = 16, pE(y^4) = 16, pE(x^6) = 352, pE(y^6) = 352, "
    "pE(x^4*y^2) = 2, pE(x^2*y^4) = 2, pE(x^2*y^2) = "
)
QUARTIC = "lemma h; prove v[1]^4 >= 0 by (v[1]^2)^2; end; given sos u: c*u^4 >= 0; prove c >= 2"
CASES = (
    "lemma h; prove v[1]^4 >= 0; proof; case a: v[1] >= 0; show by a*a*a*a; otherwise b; "
    "show by b*b*b*b; qed; end; "
)
ABOVE = "given forall v with v >= x: v^2 >= 0; prove x >= 1"
BOX = "lemma h; given a: v[1] <= 1; prove v[1] <= 1 by a; end; given forall u with u <= {}: u <= c"


def report(claim, values):
    return check(f"{claim.replace('; ', chr(10))}\n  counterexample {values}\n")


@pytest.mark.parametrize(
    ("claim", "values"),
    [
        ("prove sqrt(x) + sqrt(y) <= sqrt(x + y)", "x = 2, y = 3"),
        ("prove sqrt(x)*sqrt(y) > sqrt(x*y)", "x = 2, y = 3"),
        ("given sqrt(x) == 2*sqrt(y); prove x <= y", "x = 8, y = 2"),
        (PSD, "d = 2, A = [[1, -1], [-1, 1]]"),
        (ROWS, "n = 2, p = [1, 3]"),
        (POINTS, "pE = 2, x = [0, 1]"),
        (MEAN, "pE = 2, x = [-1, 1]"),
        (QUARTIC, "c = 1 by h"),
        (CASES + "given forall u: c*u^4 >= 0; prove c >= 2", "c = 1 by h"),
        (BOX.format(1) + "; prove c >= 2", "c = 1 by h"),
        ("param c; given forall u with c >= 1: u >= 0; prove c >= 1", "c = 0"),
        (PRODUCT, APART),
        (CUBE, UNIT + ", pE(x*z) = -1/2"),
        (MATRIX, OFF.replace("C", "1")),
        ("pE degree 2; " + PAIR, OPPOSED),
        (LINE, "pE(x) = 1, pE(x^2) = 1"),
        ("pE degree 2; given x > 0; prove pE(x^2) <= 1", "pE(x) = 1, pE(x^2) = 2"),
        ("pE degree 2; given -1 <= x <= 1; prove sqrt(pE(x^2)) <= 1", "pE(x^2) = 2"),
        (
            "index i : n; var p[n]; prove pE(E[i](p[i]*pE(p[i]))) < 1",
            "n = 1, pE(p[1]) = 1, pE(p[1]^2) = 3",
        ),
        (MOTZKIN, SEXTIC + "2"),
        ("given pE(t) == 0; " + MOTZKIN, f"pE = 2, t = [1, -1], {SEXTIC}2"),
        (
            "var A[d,d] symmetric; given forall u: (1 + 0*u)*A >> 0; " + MOTZKIN,
            f"d = 1, A = [[1]], {SEXTIC}2",
        ),
        (
            "index i : n; param c[n]; prove sos x: c[i]*x^4 >= 0",
            "n = 2, c = [1, -1], pE(x^4) = 1",
        ),
        ("var A[d,d] symmetric; prove pE(tr(A)) >= 1", "d = 1, pE = 2, A = [[[0, 1]]]"),
        (ABOVE, "x = 0"),
        ("given x > 0; prove pE(x) > 1e-20", "pE(x) = 1e-20, pE(x^2) = 1"),
        ("given x != 0; prove pE(x) >= 0", "pE(x) = -1, pE(x^2) = 1"),
        ("param c; given c > 0; prove pE(x) >= c", "c = 1e-30, pE(1) = 1"),
        ("given forall v with 0*v > 1: x == 0, x <= 0; prove pE(x) <= 0", "pE(x) = 1, pE(x^2) = 1"),
    ],
)
def test_a_right_counterexample_is_accepted(claim, values):
    found = report(claim, values)
    assert found.valid and found.claims[-1].status == "refuted", found
    assert check(found.claims[-1].certificate.to_json()).verdict == "refuted"


@pytest.mark.parametrize(
    ("claim", "values", "reason"),
    [
        ("prove sqrt(x)*sqrt(y) == sqrt(x*y)", "x = 2, y = 3", "satisfies the goal"),
        ("prove sqrt(x) >= 1", "x = -1", "violates hypothesis"),
        ("prove x/x == 1", "x = 0", "violates hypothesis"),
        ("given sqrt(x) == y; prove x <= 1", "x = 2, y = 1.41421356237309504880", "hypothesis"),
        (PSD, "d = 2, A = [[1, 2], [2, 1]]", "is false here"),
        (ROWS, "n = 2, p = [1, 1/2]", "is false here"),
        (POINTS, "pE = 2, x = [1, -1]", "is false here"),
        (MEAN, "pE = 2, x = [-2, 1]", "is false here"),
        ("given forall v: v^2 + c > 0; prove c > 0", "c = 0", "nothing proves"),
        ("given forall v: c*v == 0; prove c == 0", "c = 1", "nothing proves"),
        ("given forall v: abs(v) >= c; prove c <= 0", "c = 1", "nothing proves"),
        (QUARTIC, "c = 1", "a lemma that proves v[1]^4 >= 0, with an SoS degree"),
        (QUARTIC, "c = -1 by h", "nothing proves"),
        (CASES + "given sos u: c*u^4 >= 0; prove c >= 2", "c = 1 by h", "with an SoS degree"),
        (BOX.format(2) + "; prove c >= 2", "c = 1 by h", "nothing proves"),
        ("pE degree 2 products 2; " + PRODUCT, APART, "not positive semidefinite"),
        (PRODUCT, APART + ", pE(x) = -1/2, pE(y) = 1/2", "not positive semidefinite"),
        (PRODUCT, "pE(x*y) = -1", "not positive semidefinite"),
        (PRODUCT, "pE(x^2) = 1", "does not violate"),
        ("prove pE(x^2) >= 0", "pE(x^2) = -1", "not positive semidefinite"),
        ("prove pE(x)^2 <= pE(x^2)", "pE(x) = 1", "not positive semidefinite"),
        ("prove sqrt(1 - pE(x^2)) <= 1", "pE(x^2) = -3", "not positive semidefinite"),
        ("given pE(x^2) < 0; prove pE(y) > 0", "pE(x^2) = -1", "not positive semidefinite"),
        ("given y == 0; prove pE(x*y) == 0", "pE(x*y) = 1, pE(x^2) = 1", "violates an equality"),
        (
            "pE degree 3; given y >= 0; prove pE(x^2*y) >= 0",
            "pE(x^2) = 1, pE(x^2*y) = -1",
            "not positive semidefinite",
        ),
        (
            "given forall v: v^2 > pE(x^2); prove pE(x) > 0",
            "pE(x^2) = -1",
            "not positive semidefinite",
        ),
        (PRODUCT, APART + ", pE(1) = 2", "gives 1 the value 1"),
        ("pE degree 4; " + CUBE, UNIT + ", pE(x*z) = -1/2", "violates an equality"),
        (CUBE, UNIT + ", pE(x*z) = -3/4", "not positive semidefinite"),
        (MATRIX, OFF.replace("C", "2"), "not positive semidefinite"),
        ("pE degree 2 products 2; " + PAIR, OPPOSED, "not positive semidefinite"),
        (
            "pE degree 2 products 2; var A[d,d] symmetric; given -eye(d) << A << eye(d); "
            "prove pE(norm(A)^2) <= d",
            "d = 1, pE(A[1,1]^2) = 2",
            "not positive semidefinite",
        ),
        (LINE, "pE(x) = -1, pE(x^2) = 1, pE(y) = 2, pE(y^2) = 4, pE(x*y) = -2", "is false here"),
        (
            "pE degree 2 products 2; given forall v with 0 <= v <= 1: x*v + y*(1 - v) >= 0; "
            "prove pE(x*y) >= 0",
            APART,
            "nothing proves",
        ),
        ("given forall v: v*x == 0; prove pE(x^2) <= 0", "pE(x^2) = 1", "nothing proves"),
        ("pE degree 2; given x > 0; prove pE(x) > 0", "pE(1) = 1", "not positive semidefinite"),
        ("given x != 0; prove pE(x^2) > 0", "pE(1) = 1", "not positive semidefinite"),
        ("pE degree 2; given x, y >= 0; prove x*y >= pE(0)", APART, "only a distribution"),
        ("given x, y >= 0; prove x*y >= 0", APART, "only a claim about pE"),
        (MOTZKIN.replace("sos", "forall"), SEXTIC + "2", "only a claim about pE"),
        (MOTZKIN, SEXTIC + "3", "not positive semidefinite"),
        (MOTZKIN, "pE(1) = 1", "a negative value"),
        ("param c; given c >= 3; " + MOTZKIN, f"c = 0, {SEXTIC}2", "violates hypothesis"),
        (
            "var A[d,d] symmetric; given forall u: A >> -u^2*eye(d); prove pE(tr(A)) >= 1",
            "d = 1, pE(1) = 1 by h",
            "not a lemma",
        ),
        (
            "var A[d,d] symmetric; given forall u with u > u: A >> 0; prove pE(tr(A)) >= 1",
            "d = 1, pE(1) = 1",
            "the Loewner order under 'forall'",
        ),
        (MATRIX, "d = 2, pE(A[2,1]) = 1", "rising order"),
        (
            "index i : n; var y[n]; given sqrt(y[i]) >= 1; prove y[i] >= 1",
            "n = 2, y = [1, 0]",
            "violates hypothesis",
        ),
        (ABOVE, "pE = 2, x = [0, 1]", "a single point only"),
        ("given forall v: v^3 + c >= 0; prove c >= 2", "c = 1", "nothing proves"),
        ("given forall v: v^2 + sqrt(c) >= 0; prove c >= 3", "c = 2", "nothing proves"),
        (
            "given x > 0; prove pE(x) >= 1",
            "pE(x) = 0.99e-20, pE(x^2) = 1",
            "not positive semidefinite",
        ),
        ("given x > 0; prove pE(x) >= 0", "pE(x) = -1, pE(x^2) = 1", "not positive semidefinite"),
        ("prove sos x: x^4 >= 0", "pE(1) = 1", "a negative value"),
        (
            "param c; given forall v: v^2 + c >= 0; prove pE(c) >= 0",
            "c = -1, pE(1) = 1",
            "is false here",
        ),
        (
            "given x == sqrt(2)*y; prove pE(y^2) <= pE(x^2)",
            "pE(y) = 1, pE(y^2) = 1",
            "is false here",
        ),
        (
            "given sos v: x*v^2 + sqrt(2)*y >= 0; prove pE(y) >= 0",
            "pE(y) = -1, pE(y^2) = 1",
            "is false here",
        ),
    ],
)
def test_a_wrong_counterexample_is_rejected(claim, values, reason):
    found = report(claim, values)
    assert not found.valid and reason in str(found)


def saved(name):
    return json.loads((FIXTURES / f"against-{name}.json").read_text())


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("sos-hypothesis", lambda data: data.pop("obligations")),
        ("sos-hypothesis", lambda data: data["obligations"]["conclusions"].clear()),
        ("conditions", lambda data: data["obligations"]["given"].insert(0, "0 >= 1")),
        ("conditions", lambda data: data["witness"]["values"].update(x=["2", "2"])),
        ("forall-under-pe", lambda data: data.pop("obligations")),
        ("forall-under-pe", lambda data: data.update(given=["sos" + data["given"][0][6:]])),
        ("pe", lambda data: data["pseudo_expectation"].update(degree=1)),
        ("pe", lambda data: data.update(verdict="no-proof-at-degree", degree=2)),
        ("sos-goal", lambda data: data["pseudo_expectation"].update(degree=2)),
        ("degree", lambda data: data.update(verdict="refuted", degree=None)),
    ],
)
def test_a_changed_certificate_is_rejected(name, change):
    data = saved(name)
    assert check(data).valid
    change(data)
    assert not check(data).valid


@pytest.mark.parametrize(
    ("declare", "given", "goal"),
    [
        (["var A[d,d] psd"], [], "tr(A) >= 0"),
        (["var A[d,d]"], ["forall v[d]: norm(v)^2*tr(A) >= 0"], "tr(A) >= 0"),
        (["var A[d,d]", "param c"], ["tr(A) >= sqrt(c)"], "tr(A) >= 0"),
        (["var A[d,d]"], ["abs(tr(A)) == tr(A)"], "tr(A) >= 0"),
    ],
)
def test_moments_that_break_a_new_hypothesis_rule_out_no_degree(declare, given, goal):
    [entry] = Poly.entry(Symbol("A[1,1]")).atoms
    at = Witness({"d": 1}, {"c": {(): Fraction(2)}})
    moments = Moments(1, {(): 1, (entry,): -1}, at)
    assert check_moments(Problem(["var A[d,d]"], [], goal).statement, moments) is None
    with pytest.raises(ProofError):
        check_moments(Problem(declare, given, goal).statement, moments)
