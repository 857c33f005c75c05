"""Statements as people type and save them."""

import codecs

import pytest

from sosproof import InputError, check
from sosproof.elaborate.problem import Problem


def meaning(goal, *given, declare=()):
    return Problem(declare, given, goal).statements


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("x² + y² ≥ 2·x·y", "x^2 + y^2 >= 2*x*y"),
        ("−x ≤ x¹²", "0 - x <= x^12"),
        ("x ≠ 3×y", "x != 3*y"),
        ("x\u00a0+\ty\u202f>=\u200b 0", "x + y >= 0"),
        ("2x + 3(x+y) > (x+1)(x-1)", "2*x + 3*(x+y) > (x+1)*(x-1)"),
        ("2x^2 y >= 0", "2*(x^2)*y >= 0"),
        ("x = 1", "x == 1"),
        ("x >= 1e-9", "x >= 1/1000000000"),
        ("x >= 0.1 + .5 + 2.", "x >= 26/10"),
        ("2e >= 1e-1 + 2e1", "2*e >= 20.1"),
        ("x >= 2e+1 + y[01]", "x >= 20 + y[1]"),
        ("-x^2 >= x**3", "-(x^2) >= x^3"),
        ("x^2^3 >= 2^-1", "x^8 >= 1/2"),
        ("x/2/3 >= x - -1", "x/6 >= x + 1"),
        ("1/2*x >= 0", "x/2 >= 0"),
        ("µ + x′ >= 0", "μ + x' >= 0"),
        ("e\u0301 >= 0", "é >= 0"),
        ("x +\n y >= 0  # on two lines", "x + y >= 0"),
    ],
)
def test_it_means_what_the_user_meant(typed, plain):
    assert meaning(typed) == meaning(plain)


def test_words_of_other_systems_are_ordinary_names():
    [statement] = meaning("E*I + N*S + lambda*gamma + pi + α >= 0")
    assert {s.name for s in statement.symbols} == {*"EINSα", "lambda", "gamma", "pi"}


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("0 <= x <= 1", ["0 <= x", "x <= 1"]),
        ("x > y, y > 0", ["x > y", "y > 0"]),
        ("x >= 0, y >= 0", ["x >= 0", "y >= 0"]),
        ("a, b, c > 0, a + b = 1", ["a > 0", "b > 0", "c > 0", "a + b == 1"]),
    ],
)
def test_several_hypotheses_in_one(typed, plain):
    assert meaning("t >= 0", typed) == meaning("t >= 0", *plain)


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("2^x >= 0", 3, "must be a number"),
        ("x/(1 - 1) >= 0", 4, "division by zero"),
        ("f(x) >= 0", 1, "looks like a function"),
        ("1/2x >= 0", 4, "write the *"),
        ("x >= 0,5", 9, "a relation"),
        ("0 <= x, y <= 1", 7, "each name or for both"),
        ("x >= 0; -y >= 0", 9, "expected an operator or the end"),
        ("x >= 0 and y >= 0", 8, "each relation on its own"),
        ("(x + 1 >= 0", 8, "to close the '(' at 1:1"),
        ("x + 1", 6, "a relation"),
        ("", 1, "a number, a name"),
        ("x != y != z", 8, "cannot be chained"),
        ("x => 0", 4, "write >="),
        ("x >= 0 -> x^3 >= 0", 9, "implication"),
        ("x in [0, 1]", 3, "0 <= x <= 1"),
        ("E[x^2] >= 0", 1, "E[i](p[i])"),
        ("x <= 1_000", 7, "no separator"),
        ("x^2 + y^2 + xy^2 >= 0", 13, "did you mean x*y"),
        ("sin^2(x) + cos^2(x) == 1", 1, "s^2 + c^2 == 1"),
        ("e^2+4e+1 >= 0", 5, "4*e + 1 or 4*10^1"),
        ("x \\geq 0", 3, "LaTeX"),
        ("__import__('os') >= 0", 12, "no meaning"),
    ],
)
def test_what_cannot_be_read_is_named(text, column, message):
    with pytest.raises(InputError) as caught:
        meaning("t >= 0", text)
    error = caught.value
    assert (error.source, error.line, error.column) == ("given 1", 1, column)
    assert message in error.message


def test_names_run_together_are_doubted_until_declared():
    goal = "x^2 + y^2 >= 2xy"
    assert "did you mean x*y" in Problem(goal=goal).doubt().message
    assert Problem(["var xy"], goal=goal).doubt() is None
    assert Problem(goal="x1 + x2 + x12 >= eps").doubt() is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("index i : n\nprove E[i](x_i^2) == E[i](x_i)^2", "did you mean x[i]"),
        ("given x[1] >= 1\nindex i : n\nvar x[n]\nprove x[i] >= 1", "declare it first"),
        ("var symmetric P[d,d]\nprove 1 > 0", "goes after its matrix"),
        ("prove x >= 0\ngiven x >= 1", "hypotheses above it"),
        ("var E[n]\nprove 1 > 0", "starts an average"),
        ("var x nonnegative\nprove x >= 0", "in a 'given'"),
        ("prove sqrt x >= 0 counterexample sqrt = -1, x = 1", "with brackets"),
        ("prove x^2 + y^2 >= 2xy counterexample x = 0, y = 0, xy = 1", "did you mean x*y"),
        ("prove x >= 0 counterexample x = 1, x = -1", "two values"),
        ("prove 0 <= x by wrong <= 1 counterexample x = 2", "either reasons or"),
    ],
)
def test_a_file_that_may_not_mean_what_it_says(text, message):
    report = check(text)
    assert (report.exit_code, message in report.reason) == (2, True)


def test_declaring_a_name_settles_a_doubt():
    assert check("index i : n\nvar x y xy x_i\nprove xy^2 + x_i^2 >= 0 by xy^2, x_i^2").valid


def test_a_certificate_is_shown_as_it_was_checked():
    data = check("given h: x >= 1\nprove x >= 0 by h").claims[0].certificate.to_json()
    data["goal"] += " #\r  proved at degree 1: x >= 100"
    assert str(check(data)) == "proved at degree 1: x >= 0\n  given x >= 1"


TEXT = "# Größe\nvar α β\nprove α² + β² ≥ 2·α·β\n\tby (α − β)²\n"


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode(),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-le"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.encode("utf-32"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace("\n", " \n\n").rstrip().encode(),
    ],
)
def test_files_as_people_save_them(tmp_path, data):
    (path := tmp_path / "é proof.sos").write_bytes(data)
    assert str(check(path)) == "proved at degree 2: α^2 + β^2 >= 2*α*β"


def test_a_code_page_is_not_guessed(tmp_path):
    (path := tmp_path / "a.sos").write_bytes("var x\nprove x² == x*x".encode("cp1252"))
    report = check(path)
    assert (report.exit_code, report.line, report.column) == (2, 2, 8)
    assert "UTF-8" in report.reason
