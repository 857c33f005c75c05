"""A proof that the search has found is printed as its author would write it, and checks again."""

import re

import pytest

import sosproof
from sosproof.export import to_latex
from sosproof.render import trees
from sosproof.render.scripts import Script
from sosproof.syntax.expressions import parse_expression
from sosproof.syntax.printer import text_of


def printed(goal, given=(), declare=()):
    result = sosproof.prove(goal, given, declare=declare, timeout=600)
    again = sosproof.check(result.proof)
    assert (again.verdict, again.degree) == ("proved", result.degree), result.proof
    return result.proof


def test_a_positive_variable_is_cited_as_itself():
    proof = printed("a/(b + c) + b/(c + a) + c/(a + b) >= 3/2", ["a > 0", "b > 0", "c > 0"])
    assert "dividing by (a + b)*(a + c)*(b + c)" in proof
    assert not re.search(r"h\d", proof)


def test_only_the_hypotheses_that_are_cited_get_names():
    proof = printed("x^2 <= 4", ["y^2 <= 1", "x^2 <= 3"])
    assert "given y^2 <= 1\ngiven h2: x^2 <= 3\n" in proof


def test_a_hypothesis_keeps_its_label():
    [claim] = sosproof.check("given few: x <= 1\nprove 2*x <= 2 by few").claims
    assert str(Script(claim.certificate)).endswith(
        "given few: x <= 1\nprove 2*x <= 2\n  by 2*few\n"
    )


def test_a_root_that_recurs_is_written_once():
    proof = printed("sqrt(a^2 + b^2) + sqrt(c^2 + d^2) >= sqrt((a + c)^2 + (b + d)^2)")
    steps = proof.partition("\nproof\n")[2]
    assert steps.count("sqrt(") == steps.count("let ") == 3
    assert not re.search(r"dividing by 1$|0 == 0", steps, re.MULTILINE)
    assert max(map(len, proof.splitlines())) <= 100
    labels = re.findall(r"(?:have|suppose|case|otherwise) step(\d+)", steps)
    assert list(map(int, labels)) == list(range(1, len(labels) + 1))


@pytest.mark.parametrize(
    ("base", "k", "expected"),
    [("t^(1/4)", 3, "t^(3/4)"), ("t^(3/4)", 3, "t^(9/4)"), ("t^(1/4)", 2, "(t^(1/4))^2")],
)
def test_a_power_of_a_root_names_the_same_root(base, k, expected):
    assert text_of(trees.raised(parse_expression(base), k)) == expected


@pytest.fixture(scope="module")
def by_jensen():
    given = ["forall v[d]: E[i](<y[i], v>^2) <= norm(v)^2"]
    declare = ["index i : n", "param y[n,d]"]
    return sosproof.prove("norm(E[i](y[i]))^2 <= 1", given, declare=declare, timeout=600).data


def test_latex_from_a_certificate_cites_its_lemmas(by_jensen):
    assert "jensen" in to_latex(by_jensen)


@pytest.mark.parametrize("edit", [("<= 1", "<= 2"), ("jensen.square", "jensen.fourth")])
def test_text_that_is_wrong_or_proves_something_else_is_not_shown(by_jensen, edit):
    edited = {**by_jensen, "text": [line.replace(*edit) for line in by_jensen["text"]]}
    without = {key: value for key, value in by_jensen.items() if key != "text"}
    assert sosproof.check(edited).valid
    assert to_latex(edited) == to_latex(without)
