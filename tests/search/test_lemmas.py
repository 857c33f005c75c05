"""The search by lemmas, on its own: the direct search finds nothing here."""

import pytest

from sosproof.checking import check
from sosproof.claims import Certificate
from sosproof.elaborate.problem import Problem
from sosproof.render.scripts import Script
from sosproof.search import answers
from sosproof.search.completion import complete
from sosproof.search.lemmas import LemmaProver
from sosproof.search.outcomes import Note
from sosproof.search.scheduler import Budget
from sosproof.search.settings import SECOND

SAMPLE = (
    "index i : n",
    "var w[n] p[n] q[n]",
    "param eps",
    "let mp = E[i](p[i])",
    "let mq = E[i](q[i])",
)
MOSTLY = ("w[i]^2 == w[i]", "E[i](w[i]) >= 1 - eps", "w[i]*p[i] == w[i]*q[i]", "eps <= 1/4")
VARIANCES = ("E[i]((p[i] - mp)^2) <= 1", "E[i]((q[i] - mq)^2) <= 1")


def nothing(statement):
    yield None


def search(problem, degree=None, file=None, work=20 * SECOND):
    """The text of the proof, or else the first note."""
    written, notes, budget = {}, [], Budget(work)
    steps = LemmaProver(problem, problem.statement, degree, written, file).search(nothing, budget)
    try:
        while not budget.is_over() and not notes:
            notes += [step.text] if isinstance(step := next(steps), Note) else []
    except StopIteration as end:
        if end.value is not None:
            return str(Script(Certificate.of_proofs(problem, [end.value]), written))
    return notes


def checked(problem, **options):
    """The text and its degree. It must prove this very claim, by itself and under the limits."""
    text = search(problem, **options)
    assert isinstance(text, str), text
    report = check(text)
    assert report, report.reason
    assert report.claims[-1].problem.statement == problem.statement
    return text, report.degree


def test_close_means_by_named_steps_with_a_symbolic_eps():
    text, degree = checked(Problem(SAMPLE, (*MOSTLY, *VARIANCES), "(mp - mq)^2 <= 8*eps"))
    assert 'import "basics"' in text
    assert "cauchy_schwarz(" in text
    assert "almost_triangle.square(" in text
    assert "gram" not in text
    assert degree is not None


def test_a_factor_is_cancelled_after_pe_and_keeps_its_degree():
    declare = ("index i : n", "var p[n]", "param c", "pE degree 4")
    given = ("c >= 0", "E[i](p[i]^4) <= c*E[i](p[i]^2)")
    text, degree = checked(Problem(declare, given, "pE(E[i](p[i]^2)) <= c"))
    assert "suppose" in text
    assert degree == 4


def test_a_var_is_cancelled_over_the_reals_only():
    declare, given = ("index i : n", "var p[n] t"), ("t >= 0", "E[i](p[i]^2)^2 <= t*E[i](p[i]^2)")
    problem = Problem(declare, given, "E[i](p[i]^2) <= t")
    assert checked(problem)[1] is None
    assert not isinstance(search(problem, degree=4, work=SECOND), str)


@pytest.mark.parametrize(
    ("declare", "given", "goal", "cited"),
    [
        (["var S[d,d] psd", "var B[d,m]"], [], "B.T @ S @ B >> 0", "v := B @ v"),
        (["var S[d,d] symmetric"], ["S << 2*eye(d)"], "tr(S) <= 2*d", "v := eye(d)["),
        (
            ["index i : n", "param y[n,d]", "var u[d] z[d]"],
            ["sos v[d]: E[i](<y[i], v>^4) <= norm(v)^4"],
            "E[i](<y[i], u + z>^4) <= norm(u + z)^4",
            "v := u + z",
        ),
        (
            ["index i : n", "param p[n]", "var w[n]", "pE degree 2"],
            ["w[i]^2 == w[i]", "forall a[n] with 0 <= a[i] <= 1: E[i](a[i]*p[i]) <= 1"],
            "pE(E[i](w[i]*p[i])) <= 1",
            "a := pE(w)",
        ),
    ],
)
def test_a_hypothesis_for_every_v_is_used_at_a_term_of_the_claim(declare, given, goal, cited):
    assert cited in checked(Problem(declare, given, goal))[0]


def test_a_condition_that_does_not_follow_gives_no_instance():
    declare = ("index i : n", "param p[n]", "var w[n]", "pE degree 2")
    given = ("w[i] >= 0", "forall a[n] with 0 <= a[i] <= 1: E[i](a[i]*p[i]) <= 1")
    found = search(Problem(declare, given, "pE(E[i](w[i]*p[i])) <= 1"), work=SECOND)
    assert not isinstance(found, str)


def test_a_lemma_of_the_users_file_is_used(tmp_path):
    path = tmp_path / "mine.sos"
    path.write_text(
        "lemma lopsided\n  var a b\n  prove (a + b)^2 <= 8*a^2 + 8/7*b^2 by (7*a - b)^2\nend\n"
    )
    goal = "E[i]((p[i] + q[i])^2) <= 8*E[i](p[i]^2) + 8/7*E[i](q[i]^2)"
    assert "lopsided(" in checked(Problem(SAMPLE, (), goal), file=str(path))[0]


def test_a_miss_reports_what_was_derived():
    problem = Problem(SAMPLE, ("w[i]^2 == w[i]",), "E[i](w[i]*p[i])^2 <= E[i](p[i]^2)/2")
    assert any("E[i](w[i]*p[i])^2 <= " in note for note in search(problem))


def test_the_result_shows_saves_and_typesets_the_named_steps(tmp_path):
    declare = ("index i : n", "param y[n,d]")
    given = ("forall v[d]: E[i](<y[i], v>^2) <= 4*norm(v)^2",)
    problem = Problem(declare, given, "norm(E[i](y[i]))^2 <= 4")
    result = next(filter(None, answers.verdicts(problem, None, Budget(20 * SECOND))))
    assert "jensen.square(" in result.proof
    assert "jensen" in result._repr_latex_()
    result.save(tmp_path / "found.sos")
    assert (tmp_path / "found.sos").read_text() == result.proof


def test_a_step_left_to_the_search_is_stored_with_the_names_of_its_file(tmp_path):
    path = tmp_path / "mean.sos"
    path.write_text(
        'import "basics"\nindex i : n\nparam y[n,d]\n'
        "given spread: forall v[d]: E[i](<y[i], v>^2) <= 9*norm(v)^2\n"
        "prove norm(E[i](y[i]))^2 <= 9 by search\n"
    )
    text = complete(path, None, 600).text
    assert "jensen.square(" in text
    assert "spread(v := E[i](y[i]))" in text
    assert check(text)


def test_tuples_of_a_boolean_set_are_counted():
    declare = ("index i : n", "var x[n]", "let s = sum[i](x[i])")
    text, degree = checked(Problem(declare, ["x[i]^2 == x[i]"], "s^3 + 2*s >= 3*s^2"))
    assert "distinct" in text
    assert degree == 6


def test_a_square_root_is_taken_between_values_of_pe():
    declare, given = (
        ("var p q", "param s", "pE degree 2"),
        ("s >= 0", "pE(p^2) <= 1", "pE(q^2) <= s^2"),
    )
    assert checked(Problem(declare, given, "pE(p*q) + pE(p^2) <= s + 1"))[1] == 2


def test_a_goal_for_distinct_indices_uses_the_other_terms_of_a_sum():
    declare = ("index i j k : n", "var x[n]")
    problem = Problem(declare, ["sum[k](x[k]^2) <= 3"], "x[i]^2 + x[j]^2 <= 3 for i != j")
    assert checked(problem)[1] is not None
