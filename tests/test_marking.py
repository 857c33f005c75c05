"""`check` against a fixed statement accepts every right answer here, and no cheat."""

import pytest
import sympy

from sosproof import check, prove

BOOLEAN = {"goal": "w <= 1", "given": ["w^2 == w"]}
MEAN = {"goal": "E[i](p[i]) >= 0", "given": "p[i] >= 0", "declare": ["index i : n", "var p[n]"]}
PRODUCT = {"goal": "pE(x*y) >= 0", "given": ["x >= 0", "y >= 0"]}


@pytest.mark.parametrize(
    ("statement", "answer"),
    [
        (BOOLEAN, "given b: w^2 == w\nprove w <= 1 by (1 - w)^2 - b"),
        (BOOLEAN, "given b: 2*w == 2*w^2\nprove 3 >= 3*w by (1 - w)^2, b"),
        (BOOLEAN, "given b: w^2 == w\nprove w == 2*w - w^2 by b\n <= 1 by (1 - w)^2"),
        (MEAN, "index j k : n\nvar p[n]\ngiven h: p[k] >= 0\nprove E[j](p[j]) >= 0 by E[k](h)"),
        ({"goal": "x^2 >= 0", "given": "y > 0"}, "prove x^2 >= 0 by x^2"),
        ({"goal": "x >= -1", "given": "x > 0"}, "given h: x >= 0\nprove x > -1 by h"),
        ({"goal": "0 <= x^2 <= 2*x^2"}, "prove x^2 >= 0 by x^2"),
    ],
)
def test_right_answers(statement, answer):
    report = check(answer, **statement)
    assert (report.valid, report.verdict) == (True, "proved"), report


@pytest.mark.parametrize(
    ("statement", "answer", "reason"),
    [
        (BOOLEAN, "given cheat: w <= 1\nprove w <= 1 by cheat", "assumes 1 >= w"),
        (BOOLEAN, "let w = 0\nprove w <= 1 by 1", "nothing here proves"),
        (BOOLEAN, "given b: w^2 == w\nprove w >= 0 by w^2, b", "nothing here proves"),
        (BOOLEAN, "prove w <= 1\n counterexample w = 2", "nothing here proves"),
        (BOOLEAN, "param w\ngiven b: w^2 == w\nprove w <= 1 by (1 - w)^2, b", "nothing here"),
        (BOOLEAN, "given h: forall v: w <= 1 + v^2\nprove w <= 1 by h(v := 0)", "for every v"),
        (BOOLEAN, "lemma a\ngiven h: w <= 1\nprove w <= 1 by h\nend", "assumes"),
        (BOOLEAN | {"degree": 1}, "given b: w^2 == w\nprove w <= 1 by (1 - w)^2, b", "degree 2"),
        ({"goal": "x > 0", "given": "x >= 0"}, "given h: x > 0\nprove x > 0 by h", "assumes"),
        ({"goal": "x > 0", "given": "x >= 0"}, "given h: x >= 0\nprove x >= 0 by h", "nothing"),
        ({"goal": "x >= 0", "given": "x <= 0"}, "given h: x >= 0\nprove x >= 0 by h", "assumes"),
        ({"goal": "x >= 0"}, "prove x + 0*sqrt(x) >= 0 by domain.1", "assumes x >= 0"),
        (
            {"goal": "sos v: v*x <= v^2 + x^2", "given": "forall u: u*x <= u^2 + x^2"},
            "given h: sos u: u*x <= u^2 + x^2\nprove sos v: v*x <= v^2 + x^2 by h(u := v)",
            "for every u",
        ),
        (
            {"goal": "sos v: v^4*x >= 0", "given": "forall u: u^4*x >= 0"},
            "given h: forall u: u^4*x >= 0\nprove forall v: v^4*x >= 0 by h(u := v)",
            "must be a sum of squares",
        ),
        ({"goal": "0 <= x^2 <= 1"}, "prove x^2 >= 0 by x^2", "nothing here proves"),
        (
            PRODUCT,
            "pE degree 2 products 2\ngiven a: x >= 0\ngiven b: y >= 0\n"
            "prove pE(x*y) >= 0 by pE(a*b)",
            "products of at most 1",
        ),
        (
            {"goal": "0 >= 1", "given": "x^2 <= -1", "declare": "pE degree 0"},
            "given h: x^2 <= -1\nprove 0 >= 1 by h + x^2",
            "must pass through pE",
        ),
    ],
)
def test_cheats(statement, answer, reason):
    assert check(answer).valid
    report = check(answer, **statement)
    assert (report.valid, report.verdict) == (False, "invalid") and reason in report.reason


def test_a_statement_in_sympy_and_an_answer_from_the_search():
    w = sympy.Symbol("w")
    answer = prove(w <= 1, sympy.Eq(w**2, w))
    assert check(answer, w <= 1, sympy.Eq(w**2, w), 2).degree == 2
    assert not check(answer, w <= 1)


@pytest.mark.parametrize("statement", [{"goal": "x >="}, {"given": "x > 0"}, {"degree": 2}])
def test_a_bad_statement_is_an_error(statement):
    assert check("prove x^2 >= 0 by x^2", **statement).verdict == "error"
