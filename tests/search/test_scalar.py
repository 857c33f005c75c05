"""The search for plain statements. Each proof is replayed from its JSON and from its text."""

from fractions import Fraction
from itertools import islice

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sosproof import check
from sosproof.claims import Certificate
from sosproof.elaborate.problem import Problem
from sosproof.kernel import Relation, Statement, Theorem, conclude, rules
from sosproof.search import scalar
from sosproof.search.outcomes import Cause, LowerBound, Note
from sosproof.search.scalar import splits
from sosproof.search.scalar.claim import ScalarClaim
from sosproof.search.scalar.hierarchy import Context
from sosproof.search.scalar.presolve import simplified
from sosproof.search.scalar.prover import ScalarProver
from sosproof.search.scalar.relevance import relevant
from sosproof.search.scalar.sparsity import cliques
from sosproof.search.scalar.symmetry import permutations
from sosproof.search.scheduler import Budget
from sosproof.tactics import postorder
from tests.shorthand import finished, proof_script

MOTZKIN = "x^4*y^2 + x^2*y^4 + z^6 - 3*x^2*y^2*z^2"
SCHUR = "a*(a-b)*(a-c) + b*(b-a)*(b-c) + c*(c-a)*(c-b) >= 0"
BITS = "a^2 == 1; b^2 == 1; c^2 == 1; d^2 == 1; e^2 == 1"
PENTAGON = "a*b + b*c + c*d + d*e + e*a"


def problem(goal, given="", declare=()):
    return Problem(declare, [h for h in given.split(";") if h], goal)


def far():
    return Budget.of_seconds(600)


def proof(claim, degree=None, turns=None):
    findings = islice(scalar.attempts(claim.statement, degree, far()), turns)
    return next((finding for finding in findings if isinstance(finding, Theorem)), None)


def replayed(claim, theorem, tmp_path):
    """The degree, once the certificate and the written proof have both been checked."""
    path = tmp_path / "proof.sos"
    path.write_text(proof_script(claim, [theorem]))
    assert check(path).valid
    return Certificate.from_json(Certificate.of_proofs(claim, [theorem]).to_json()).degree


def claim_of(goal, given=""):
    statement = problem(goal, given).statement
    return ScalarClaim.of(statement.goal.poly, statement.hypotheses)


@pytest.mark.parametrize(
    ("goal", "given", "degree"),
    [
        ("(a^2 + b^2 + c^2)^2 >= 3*(a^3*b + b^3*c + c^3*a)", "", 4),  # irrational zeros
        ("a^6 + b^6 + c^6 + d^6 + e^6 + f^6 >= 6*a*b*c*d*e*f", "", 6),
        ("(x^2 - 2)^2*(x^2 + y^2 - x*y) >= 0", "", 6),
        (f"(x^2 + y^2 + z^2)*({MOTZKIN}) >= 0", "", 8),
        ("(11*x^2 - 47*y/5 + 9)^2 + 2*(6*x*y - 5*x - 11/2)^2 >= 0", "", 4),  # cubic zeros
        ("x^1000 + y^6 >= x^500*y^3", "", 1000),
        ("x >= 3", "0 > 0", 1),
        ("x*y >= x + y - 1", "x >= 1; y >= 1", 2),
        ("x*y > x + y - 1", "x > 1; y > 1", 2),
        ("x^2 + y^2 > 2*x*y", "x != y", 2),
        ("x + y != 0", "x > 0; y >= 0", 1),
        ("a^3 + b^3 + c^3 == 3*a*b*c", "a + b + c == 0", 3),
        ("x*y + y*z + z*x - 2*x*y*z <= 7/27", "x, y, z >= 0; x + y + z == 1", 4),
        ("(a + b)*(b + c)*(c + a) >= 8", "a, b, c >= 0; a*b*c == 1", 3),
        (f"{PENTAGON} >= -3", BITS, 4),
        ("x*y*z - x - y <= 7.1234", "0.37 <= x <= 2.01; 1 <= y <= 2.1234; 0 <= z <= 2.5", 3),
        ("x^2 + y >= 4", "2 <= x <= 2; y >= 0", 3),
        ("0 >= 1", "x^2 + y^2 <= 1; x*y >= 1", 2),
        ("10^24*x^4 + 1 >= 2*10^12*x^2 + 0*y", "w >= x*y", 4),
        (" + ".join(f"(x{k + 1} - x{k}^2)^2 + (x{k} - 1)^2" for k in range(9)) + " >= 0", "", 4),
    ],
)
def test_sos_proofs_have_the_least_degree(goal, given, degree, tmp_path):
    claim = problem(goal, given)
    assert replayed(claim, proof(claim), tmp_path) == degree


@pytest.mark.parametrize(
    ("goal", "given"),
    [
        ("x^4*y^2 + x^2*y^4 + 1 >= 3*x^2*y^2", ""),  # a positive denominator
        (f"{MOTZKIN} >= 0", ""),  # one that vanishes at the origin
        (SCHUR, "a, b, c >= 0"),
        (SCHUR, "a, b, c > 0"),
        ("x^4*y^2 + x^2*y^4 + 2 > 3*x^2*y^2", ""),
        ("z >= 0", "x + y == z; x + y > z"),
        ("y > 0", "x > 0; x*y > 0"),
        ("x >= 0", "x^3 >= 0"),
        ("x == y", "x^3 == y^3"),
        ("y == 0", "x*y == 0; x != 0"),
        ("a*x^2 + b*x + c != 0", "b^2 < 4*a*c"),
        ("z^7 >= 5", "x^2 + y^2 <= 1; x + y >= 3/2"),
    ],
)
def test_proofs_for_the_reals(goal, given, tmp_path):
    claim = problem(goal, given)
    assert replayed(claim, proof(claim), tmp_path) is None


@pytest.mark.parametrize(
    ("goal", "given", "degree"),
    [(f"{MOTZKIN} >= 0", "", 8), (SCHUR, "a, b, c >= 0", 5), (f"{PENTAGON} >= -3", BITS, 2)],
)
def test_a_degree_limit_allows_nothing_else(goal, given, degree):
    *_, last = filter(None, scalar.attempts(problem(goal, given).statement, degree, far()))
    assert f"no SoS proof of degree {degree}" in last.text


def test_a_param_adds_nothing_to_the_degree():
    claim = problem("t^2*x^2 + y^2 >= t*x*y + t^2*(t^2 - 1)*x^2", "t^2 <= 1", ["param t"])
    assert conclude(claim.statement, proof(claim, degree=2)) == 2


@pytest.mark.parametrize(
    ("goal", "given"),
    [
        ("x^4 + y^4 + z^4 + 1 >= (4 + 1/10^12)*x*y*z", ""),
        ("(x^2 - 2)^2 > 0", ""),
        ("y >= 0", "x^2*y >= 0"),
        ("x == 1", "x^2 == 1"),
    ],
)
def test_false_claims_yield_no_theorem(goal, given):
    assert proof(problem(goal, given), turns=60) is None


def test_a_simple_claim_has_a_short_proof():
    claim = problem("x^4 + y^4 + z^4 + 1 >= 4*x*y*z")
    steps = list(postorder([proof(claim)]))
    assert sum(step.step.name == "square" for step in steps) <= 4
    assert all(step.step.name != "gram" for step in steps)


@pytest.mark.parametrize(
    ("split", "goal", "given"),
    [
        (splits.by_order, SCHUR, "a, b, c >= 0"),
        (splits.by_least, SCHUR, "a, b, c >= 0"),
        (splits.by_least, "a^2 + b^2 + c^2 + d^2 + 1 > a*b + b*c + c*d + d*a", ""),
        (splits.by_signs, "a^2 + b^2 >= a*b", ""),
    ],
)
def test_case_splits_leave_no_case_out(split, goal, given, tmp_path):
    whole, claim = problem(goal, given), claim_of(goal, given)
    claim = claim.showing(claim.goal, whole.statement.goal.kind == ">")
    theorem = finished(split(claim, claim.ring.gens(), ScalarProver(Context(far()), 1).prove))
    assert theorem.step.name == "cases" or split is splits.by_signs
    replayed(whole, theorem, tmp_path)


def test_an_equality_splits_into_its_factors(tmp_path):
    goal, given = "x^2 + y >= 0", "x^3*(y - 1) == 0; y >= -x"
    search = splits.by_factors(claim_of(goal, given), ScalarProver(Context(far()), 1).prove)
    assert replayed(problem(goal, given), finished(search), tmp_path) is None


@pytest.mark.parametrize(
    ("goal", "given", "order"),
    [
        ("a*b*c*d >= 0", "", 24),
        ("a^2*b + b^2*c + c^2*a >= 0", "", 3),
        (f"{PENTAGON} >= 0", BITS, 10),
        ("a*b*c >= 0", "a >= 0", 2),
        ("a*b >= 0", "a^2 == b^2", 2),
    ],
)
def test_the_order_of_the_group(goal, given, order):
    assert permutations(claim_of(goal, given)).order == order


def test_names_and_order_do_not_affect_the_simplified_claim():
    first = claim_of("x^3 + 2*y*z >= 5*z", "x >= 1; y*z <= 3; z >= y")
    second = claim_of("c^3 + 2*b*a >= 5*a", "a >= b; c >= 1; b*a <= 3")
    assert simplified(first).problem.key == simplified(second).problem.key


def test_needless_hypotheses_are_set_aside():
    claim = claim_of("x >= 0", "x >= y; y >= 0; u*v == 1; w >= x*y; w >= 3")
    assert relevant(claim).facts == claim.facts[:2]


def test_a_chain_is_cut_into_its_links():
    chain = claim_of(" + ".join(f"x{k}*x{k + 1}" for k in range(5)) + " >= 0")
    assert sorted(cliques(chain)) == [(k, k + 1) for k in range(5)]


FORMS = st.lists(st.integers(-30, 30), min_size=6, max_size=6)


@given(st.lists(FORMS, min_size=1, max_size=3), FORMS)
@settings(max_examples=15, deadline=None, derandomize=True)
def test_planted_decompositions_of_low_rank_are_found(forms, beside):
    def square(form):
        terms = zip(form, ("1", "x", "y", "x^2", "x*y", "y^2"), strict=True)
        return "(" + " + ".join(f"({c})*{m}" for c, m in terms) + ")^2"

    goal = " + ".join(map(square, forms)) + f" + (x - y)*{square(beside)} >= 0"
    claim = problem(goal, "x >= y")
    assert rules.implies(proof(claim), claim.statement.goal)


def bounds(expression, given="", unit="1", degree=None):
    statement = problem(f"{expression} >= 0", given).statement
    poly, unit = statement.goal.poly, problem(f"{unit} >= 0").statement.goal.poly
    steps = list(scalar.bounds(statement, unit, degree, far()))
    found = [step for step in steps if isinstance(step, LowerBound)]
    for bound, theorem, *_ in found:
        conclude(Statement(statement.hypotheses, Relation(poly - unit * bound, ">=")), theorem)
    return [bound.value for bound in found], [s.cause for s in steps if isinstance(s, Note)]


@pytest.mark.parametrize(
    ("expression", "given", "unit", "best"),
    [
        ("x^4 - 3*x^2", "", "1", Fraction(-9, 4)),
        ("-x*y*z", "x, y, z >= 0; x + y + z == 1", "1", Fraction(-1, 27)),
        ("x^4*y^2 + x^2*y^4 - 3*x^2*y^2", "", "1", -1),  # no SoS bound exists
        (PENTAGON, BITS, "1", -3),
        ("-(a + b)^4", "", "a^4 + b^4", -8),
    ],
)
def test_a_simple_optimum_is_exact(expression, given, unit, best):
    values, _ = bounds(expression, given, unit)
    assert values == sorted(set(values))
    assert values[-1] == best


def test_a_degree_limit_gives_that_relaxations_bound():
    values, _ = bounds(PENTAGON, BITS, degree=2)
    assert 0 < -5 * (1 + 5**0.5) / 4 - values[-1] < 1e-5


@pytest.mark.parametrize(
    ("expression", "given", "reason"),
    [
        ("x^3", "", Cause.UNBOUNDED),
        ("x*y", "x >= 0", Cause.UNBOUNDED),
        ("x", "1 <= x <= 0", Cause.INFEASIBLE),
    ],
)
def test_no_best_bound_is_explained(expression, given, reason):
    assert bounds(expression, given)[1][-1] is reason
