"""A problem keeps all of its lines, however it is made, changed or written out."""

import pytest

from sosproof.elaborate.problem import Problem
from sosproof.errors import InputError
from sosproof.syntax.parser import parse_assertion, parse_declarations

DATA = {"declare": ["param s", "var x"], "given": ["s >= 1", "x >= 1/s"], "goal": "x >= sqrt(s)"}


def test_a_problem_is_written_out_whole():
    problem = Problem.from_json(DATA)
    assert problem.to_json() == Problem.of(problem.tree).to_json() == DATA
    assert Problem.of(problem.tree).statement == problem.statement
    assert str(problem) == "param s\nvar x\ngiven s >= 1\ngiven x >= 1/s\nprove x >= sqrt(s)"
    assert [condition.relation.kind for condition in problem.domain] == ["!=", ">="]


def test_a_problem_is_a_value_whatever_its_remarks():
    problem = Problem.from_json({"given": ("x > 1",), "goal": "x > 0", "timeout": 1})
    assert problem.remarks and {problem} == {Problem((), ("x > 1",), "x > 0")}
    assert Problem.of(problem.tree, problem.meaning).meaning is problem.meaning


def test_a_key_may_be_one_line_or_be_left_out():
    assert Problem.from_json({"given": "x > 1", "goal": "x > 0"}) == Problem(
        (), ("x > 1",), "x > 0"
    )


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (["x >= 0"], "is a JSON object"),
        ({"goal": 1}, "must be a string"),
        ({"goal": "x >= 0", "given": {"x >= 1": False}}, "list of strings"),
        ({"goal": "x >= 0", "given": ["x >= 1", 2]}, "list of strings"),
        ({"goal": "x^2"}, "expected"),
        ({"goal": "0 <= x <= 1"}, "not a chain"),
    ],
)
def test_what_is_not_one_statement_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        assert Problem.from_json(data).statement


def test_a_changed_problem_keeps_the_rest():
    problem = Problem.from_json(DATA)
    before, after = (parse_declarations([line]) for line in ("param c", "let f = c"))
    declare = ["param c", *DATA["declare"], "let f = c"]
    assert problem.changed(before, after).to_json() == DATA | {"declare": declare}
    goal = parse_assertion("goal", "x > 0", "goal")
    assert problem.changed(goal=goal).to_json() == DATA | {"goal": "x > 0"}


@pytest.mark.parametrize(
    ("data", "notice"),
    [
        ({"givens": ["x >= 1"]}, "is ignored"),
        ({"goal": "\nu >= 0"}, "LaTeX"),
        ({"declare": ["let f = \nu"]}, "LaTeX"),
        ({"given": ["\nu >= 0"]}, "LaTeX"),
        ({"goal": "x[i] >= 0"}, "were inferred"),
        ({"goal": "x(y) >= x"}, "is read as x*(y)"),
        ({"declare": ["let f = x(y) + x"]}, "is read as x*(y)"),
        ({"given": ["x(y) >= x"]}, "is read as x*(y)"),
        ({"given": ["x: x >= 1"]}, "as a label"),
        ({"goal": "x: x >= 1"}, "as a label"),
        ({"goal": "sum[i](x[i])*x[i] >= 0"}, "ends at its bracket"),
        ({"declare": ["pE degree 2"], "given": ["x^2 != 1"]}, "has degree 4"),
        ({"declare": ["pE degree 2"], "given": ["x^3 >= 1"]}, "has degree 3"),
        ({"declare": ["pE degree 2"], "given": ["x^2 >= 1", "x != 1"]}, None),
        ({"given": ["x^3 >= 1"]}, None),
    ],
)
def test_a_notice_outlasts_a_change(data, notice):
    problem = Problem.from_json({"goal": "x >= 0"} | data)
    for notices in (problem.notices, problem.changed().notices):
        assert any(notice in found for found in notices) if notice else not notices


def test_a_name_in_doubt():
    assert "did you mean x*y" in Problem(goal="x + y >= xy").doubt().message
    assert Problem(goal="x + y >= xy[1]").doubt() is None
    with pytest.raises(InputError, match="did you mean"):
        Problem(goal="x[i] >= xᵢ").require_clear()
