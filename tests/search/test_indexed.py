"""The search for proofs that hold for every n and d."""

import json
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sosproof.elaborate.problem import Problem
from sosproof.kernel import Theorem, conclude, rules
from sosproof.render.polynomials import show
from sosproof.script.document import Loader
from sosproof.search import answers, indexed
from sosproof.search.completion import complete
from sosproof.search.scheduler import Budget, until
from sosproof.search.settings import SECOND
from tests.shorthand import proof_script

CASES = Path(__file__).parents[1] / "benchmarks" / "indexed_cases.jsonl"
LEMMAS = {case["id"]: case for case in map(json.loads, CASES.read_text().splitlines())}
DECLARE = (
    "index i j : n",
    "index a b : d",
    "var w[n] p[n] q[n] x[n,d] v[d] t",
    "let mp = E[i](p[i])",
    "let mq = E[i](q[i])",
)
BOOLEAN = "w[i]^2 == w[i]"
CLOSE = (BOOLEAN, "E[i](w[i]) >= 9/10", "w[i]*p[i] == w[i]*q[i]")
UNIT_VARIANCES = ("E[i]((p[i] - mp)^2) <= 1", "E[i]((q[i] - mq)^2) <= 1")


def search(problem, degree=None, work=30 * SECOND):
    """The theorem found within an amount of work, which unlike a time is the same everywhere."""
    budget = Budget(work)
    findings = until(budget.is_over, indexed.attempts(problem.statement, degree, budget))
    return next((found for found in findings if isinstance(found, Theorem)), None)


def checked_text(problem, degree=None):
    """The proof as text, which must check by itself at the degree of the theorem."""
    theorem = search(problem, degree)
    assert theorem is not None
    text = proof_script(problem, [theorem])
    document = Loader().text(text, "found.sos")
    assert not document.errors
    assert document.claims[-1].certificate.degree == conclude(problem.statement, theorem)
    return text.partition("\nprove ")[2]


def best(goal, *hypotheses, upper=None):
    problem, budget = Problem(DECLARE, hypotheses, goal), Budget.of_seconds(3600)
    return [*answers.best(problem, upper, None, None, budget)][-1]


@pytest.mark.parametrize(
    "name",
    [
        "cauchy-schwarz-pairs",
        "holder-four-factors",
        "holder-three-cubes",
        "holder-boolean-sixth",
        "holder-differences",
        "holder-centred",
        "projection-pearson",
        "chebyshev-sum",
        "resilience-param",
        "resilience-fractional",
        "resilience-sixth",
        "identifiability-kurtosis",
        "identifiability-counts",
        "isotropic-resilience",
        "projector-contracts",
        "trace-frobenius",
        "total-variance-two-sizes",
        "strict-quartic",
        "strict-second-moment",
        "masked-identity",
        "zero-variance",
        "pe-holder",
        "pe-covariance",
        "trace-triple",
        "pe-identifiability",
        "pe-generic-bound",
        "sedrakyan",
        "zero-variance-pointwise",
    ],
)
def test_a_lemma_of_each_kind_is_proved_and_its_text_checks(name):
    checked_text(Problem.from_json(LEMMAS[name]))


def squares(monomials, binder):
    term = st.tuples(st.integers(-3, 3).filter(bool), st.sampled_from(monomials))
    terms = st.lists(term, min_size=1, max_size=4)
    return terms.map(lambda ts: f"{binder}(({' + '.join(f'({c})*{m}' for c, m in ts)})^2)")


ONE_POINT = ["1", "p[i]", "q[i]", "mp", "p[i]^2", "p[i]*q[i]", "mp*q[i]", "mq^2", "E[j](p[j]^2)"]
TWO_POINTS = ["p[i]*q[j]", "p[j]*q[i]", "p[i]*p[j]", "q[i]^2", "p[j]^2", "mp*p[j]", "mq*p[i]"]


@settings(max_examples=20)
@given(st.lists(squares(ONE_POINT, "E[i]") | squares(TWO_POINTS, "E[i,j]"), min_size=1, max_size=3))
def test_an_expanded_average_of_squares_is_proved_again(terms):
    written = Problem(DECLARE, (), f"{' + '.join(terms)} >= 0")
    expanded = Problem(DECLARE, (), show(written.statement.goal, written.scope))
    assert expanded.statement == written.statement
    theorem = search(expanded, degree=4)
    assert theorem is not None
    assert conclude(written.statement, theorem) <= 4


def test_the_tight_bound_on_close_means_reads_well():
    text = checked_text(Problem(DECLARE, CLOSE + UNIT_VARIANCES, "(mp - mq)^2 <= 4/9"), degree=4)
    assert "E[i](p[i])" not in text
    assert text.count(")^2") <= 6
    assert len(text) < 400


def test_sums_are_printed_as_sums():
    goal = "sum[a](v[a]^3)^2 <= sum[a](v[a]^2)*sum[a](v[a]^4)"
    assert "E[" not in checked_text(Problem(DECLARE, (), goal))


@pytest.mark.parametrize(
    ("goal", "hypotheses"),
    [
        ("E[i](w[i]*p[i])^4 <= E[i](w[i])^4*E[i](p[i]^4)", [BOOLEAN]),
        ("E[i](w[i]*p[i])^4 <= E[i](p[i]^4)/1001", [BOOLEAN, "E[i](w[i]) <= 1/10"]),
        ("E[i](p[i]*q[i]*w[i])^3 <= E[i](p[i]^3)*E[i](q[i]^3)*E[i](w[i]^3)", []),
        ("E[i](p[i]*q[i])^2 < E[i](p[i]^2)*E[i](q[i]^2)", []),
        ("(mp - mq)^2 <= 4/9 - 1e-9", CLOSE + UNIT_VARIANCES),
    ],
)
def test_a_near_miss_gets_no_proof(goal, hypotheses):
    assert search(Problem(DECLARE, hypotheses, goal), work=SECOND) is None


def test_a_power_inside_a_square_is_printed_as_one():
    problem = Problem(DECLARE, (), "(2*mp - 2*t)^4 >= 0")
    root = Problem(DECLARE, (), "(2*mp - 2*t)^2 >= 0").statement.goal.poly
    assert proof_script(problem, [rules.square(root)]).endswith("by 16*(mp - t)^4\n")


def test_a_square_with_long_numbers_is_printed():
    problem = Problem(DECLARE, (), f"(mp - {3**50}*t)^2*(mq - {5**40}*t)^2 >= 0")
    root = Problem(DECLARE, (), f"(mp - {3**50}*t)*(mq - {5**40}*t) >= 0").statement.goal.poly
    assert not Loader().text(proof_script(problem, [rules.square(root)]), "long.sos").errors


def test_a_degree_limit_is_kept_where_a_chain_would_pass_it():
    problem = Problem(DECLARE, [BOOLEAN], "E[i](w[i]*p[i])^4 <= E[i](w[i])^3*E[i](p[i]^4)")
    assert conclude(problem.statement, search(problem, degree=10)) == 10


def test_a_chain_gives_way_to_a_small_program_of_lower_degree():
    problem = Problem(DECLARE, [BOOLEAN], "E[i](w[i]*p[i])^4 <= E[i](w[i])^3*E[i](p[i]^4)")
    assert conclude(problem.statement, search(problem)) == 10


def test_a_centred_sample_needs_only_the_first_programs():
    assert search(Problem.from_json(LEMMAS["centred-symbolic"]), work=SECOND // 2) is not None


def test_an_equality_with_two_free_indices_follows_from_its_mean_square():
    checked_text(Problem(DECLARE, ["E[i](sum[a](x[i,a]^2)) <= 0"], "x[j,b] == 0"))


def test_a_search_that_is_cut_short_says_how_far_it_got():
    problem = Problem(DECLARE, CLOSE + UNIT_VARIANCES, "(mp - mq)^2 <= 4/9")
    note = next(filter(None, indexed.attempts(problem.statement, None, Budget())))
    assert note.text.endswith("no proof up to degree 2")


def test_the_best_bound_is_exact_and_attained():
    result = best("(mp - mq)^2", *CLOSE, *UNIT_VARIANCES, upper=True)
    assert (result.bound, result.optimal, result.degree) == (Fraction(4, 9), True, 4)


@pytest.mark.parametrize(
    ("goal", "hypotheses", "value"),
    [
        ("E[i](p[i]*q[i])^2 <= C*E[i](p[i]^2)*E[i](q[i]^2)", [], 1),
        ("E[i]((p[i] + q[i])^4) <= C*E[i](p[i]^4 + q[i]^4)", [], 8),
        ("E[i](w[i]*p[i])^6 <= C*E[i](p[i]^6)", [BOOLEAN, "E[i](w[i]) <= 1/3"], Fraction(1, 243)),
        ("pE(mp^2) <= C*pE(E[i](p[i]^2))", [], 1),
    ],
)
def test_best_constants(goal, hypotheses, value):
    result = best(goal, *hypotheses)
    assert (result.bound, result.optimal) == (value, True)


def test_contradictory_hypotheses_are_not_said_to_leave_no_bound():
    reason = best("t", "t >= 1", "t <= 0").reason
    assert "every bound holds" in reason
    assert "may be none" not in reason


def test_the_constant_in_the_bound_on_d_past_the_range_of_the_papers_route():
    declare = ("pE degree 4", "index i j : n", "param x[n] y[n] g[n]", "var x'[n] w[n]")
    masks = [f"{m}[i]^2 == {m}[i]" for m in "gw"] + [f"E[i]({m}[i]) >= 3/4" for m in "gw"]
    matches = ["g[i]*x[i] == g[i]*y[i]", "w[i]*x'[i] == w[i]*y[i]"]
    spread = "pE(E[i]((x'[i] - E[j](x'[j]))^2)) + E[i]((x[i] - E[j](x[j]))^2)"
    problem = Problem(declare, masks + matches, f"pE(E[i](x'[i] - x[i])^2) <= C*({spread})")
    results = answers.best(problem, True, None, None, Budget.of_seconds(3600))
    assert next(filter(None, results)).bound == 2


def test_a_step_left_to_the_search_is_stored_and_checks_alone(tmp_path):
    path = tmp_path / "lemma.sos"
    lines = [f"given h{k}: {h}" for k, h in enumerate(CLOSE + UNIT_VARIANCES)]
    path.write_text("\n".join([*DECLARE, *lines, "prove (mp - mq)^2 <= 4/9 by search\n"]))
    text = complete(path, None, 120).text
    assert "search" not in text
    [claim] = Loader().text(text, "lemma.sos").claims
    assert claim.certificate.degree == 4
