"""`--set k=1..4`."""

import json
from pathlib import Path

import pytest

from sosproof.search import portfolio


@pytest.fixture(autouse=True)
def _solvers_are_loaded():
    portfolio.warm_up()


def test_each_value_gets_a_json_line_and_the_worst_decides_the_exit_code(command):
    code, out, _ = command("prove", "x^k >= 0", "--set", "k=2..4", "--json")
    answers = [(line["set"], line["verdict"]) for line in map(json.loads, out.splitlines())]
    assert answers == [({"k": 2}, "proved"), ({"k": 3}, "refuted"), ({"k": 4}, "proved")]
    assert code == 1


def test_a_table_of_bounds_replaces_the_declared_value(command):
    code, out, _ = command("bound", "x^(2*k) - 2*k*x", "--declare", "let k = 7", "--set", "k=1,2")
    assert [line.split()[:4] for line in out.splitlines()] == [
        ["k", "verdict", "degree", "bound"],
        ["1", "proved", "2", "-1"],
        ["2", "proved", "4", "-3"],
    ]
    assert code == 0


def test_one_value_can_be_saved_with_its_let(command):
    assert command("prove", "x^k >= 0", "--set", "k=4", "-o", "proof.json")[0] == 0
    assert json.loads(Path("proof.json").read_text())["declare"] == ["let k = 4"]


@pytest.mark.parametrize(
    "text",
    [
        "prove x^k >= 0 by search\n",
        "let k = 6\nprove x^k >= 0 by search\n",
        "lemma even\n  let k = 6\n  prove x^k >= 0 by search\nend\n",
    ],
)
def test_a_file_is_answered_for_each_value_and_stays_as_it_is(command, text):
    Path("claim.sos").write_text(text)
    _, out, _ = command("prove", "claim.sos", "--set", "k=1..2", "--json")
    assert [json.loads(line)["verdict"] for line in out.splitlines()] == ["refuted", "proved"]
    assert Path("claim.sos").read_text() == text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--set", "k=4..1"], "empty range"),
        (["--set", "k=1.5"], "whole numbers"),
        (["--set", "k=1..100000"], "more than"),
        (["--set", "k=1", "--set", "k=2"], "twice"),
        (["--set", "j=1"], "no such name"),
        (["--set", "k=1..2", "-o", "proof.json"], "-o saves one answer"),
    ],
)
def test_a_slip_is_named(command, options, message):
    code, _, err = command("prove", "x^2 + k^2 >= 0", *options)
    assert code == 2
    assert message in err


@pytest.mark.parametrize("goal", ["sum[i](p[i])^2 <= n*sum[i](p[i]^2)", "claim.sos"])
def test_a_size_cannot_be_set(command, goal):
    Path("claim.sos").write_text("prove sum[i](p[i])^2 <= n*sum[i](p[i]^2)")
    code, out, err = command("prove", goal, "--set", "n=3")
    assert code == 2 and "'n' is a size" in out + err
