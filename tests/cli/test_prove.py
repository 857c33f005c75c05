"""`prove`, `bound` and `check`, as commands and from Python."""

import json
from dataclasses import FrozenInstanceError
from fractions import Fraction
from pathlib import Path

import pytest

import sosproof
from sosproof.search import completion, portfolio

INDEXED = ("--declare", "index i : n", "--declare", "var p[n]")
MOTZKIN = "x^4*y^2 + x^2*y^4 + 1 >= 3*x^2*y^2"


@pytest.fixture(autouse=True)
def _solvers_are_loaded():
    portfolio.warm_up()  # or else each search imports them again


@pytest.mark.parametrize(
    ("arguments", "code", "verdict"),
    [
        (["x*y <= 1/2", "--given", "x^2 + y^2 == 1"], 0, "proved"),
        (["-x^2<=0"], 0, "proved"),
        (["-h^2<=0", "--given", "-o>=1"], 0, "proved"),
        (["0 <= x^2 <= 1", "--given", "0 <= x <= 1"], 0, "proved"),
        (["0 <= x^2 < 1", "--given", "0 <= x <= 1"], 1, "refuted"),
        (["E[i](p[i])^2 <= E[i](p[i]^2)", *INDEXED], 0, "proved"),
        (["E[i](p[i])^2 == E[i](p[i]^2)", *INDEXED], 1, "refuted"),
        (["E[i](p[i]^2) >= 0 >= 1", *INDEXED], 1, "refuted"),
        ([MOTZKIN, "--degree", "6"], 3, "no-proof-at-degree"),
    ],
)
def test_each_verdict_has_evidence_that_checks(command, arguments, code, verdict):
    found, out, _ = command("prove", *arguments, "--json", "-o", "a.json")
    assert (found, json.loads(out)["verdict"]) == (code, verdict)
    found, out, _ = command("check", "--json", "a.json")
    assert (found, json.loads(out)["verdict"]) == (0, verdict)
    if code < 2:
        assert command("prove", *arguments, "-o", "a.sos")[0] == code
        assert sosproof.check("a.sos").verdict in (verdict, "mixed")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["x^2 + y^2 >= 2xy"], "did you mean x*y"),
        (["x >= ", "--given", "x > 0"], "goal:1:"),
        (["x >= 0", "--given", "x > 0", "--given", "x ? 1"], "given 2:1:3"),
        (["x >= 0", "--degree", "-2"], "degree"),
        (["x >= 0", "--timeout", "nan"], "time limit"),
        (["x >= 0", "--limit", "terms"], "NAME=N"),
        (["x^3 == x^3", "--limit", "exponent=2"], "exponent=2"),
        (["missing.sos"], "No such file"),
        ([], "required"),
    ],
)
def test_bad_input(command, arguments, message):
    code, out, _ = command("prove", *arguments, "--json")
    assert (code, json.loads(out)["verdict"]) == (2, "error")
    assert message in json.loads(out)["reason"]
    code, out, err = command("prove", *arguments)
    assert (code, out, message in err) == (2, "", True)


def test_an_answer_is_printed_even_if_it_cannot_be_saved(command):
    code, out, err = command("prove", "x^2 >= 0", "-o", "nowhere/a.json")
    assert (code, out.startswith("proved"), "cannot write" in err) == (2, True, True)


def test_a_problem_in_a_file(command):
    Path("a.sos").write_text("given x >= 1\nprove x^2 >= x\n")
    Path("a.json").write_text(json.dumps({"goal": MOTZKIN, "degree_limit": 6}))
    assert command("prove", "a.sos", "-o", "proof.json")[0] == 0
    assert sosproof.check("proof.json").degree == 2
    assert command("prove", "a.json")[1].startswith("no-proof-at-degree")


SEARCHED = """\
index i : n
var p[n]
given small: E[i](p[i]^4) <= 1  # kept as it is
prove E[i](p[i]) <= 1
proof
  have two: E[i](p[i]^2) <= 1 by search
  have E[i](p[i]) <= 1 by search, two
qed
"""


def test_a_step_left_to_the_search_is_stored(command):
    (path := Path("a.sos")).write_text(SEARCHED)
    assert command("check", path)[0] == 1
    assert command("prove", path)[0] == 0
    assert "search" not in path.read_text() and "# kept as it is" in path.read_text()
    assert sosproof.check(path).degree == 4


def test_a_false_step_does_not_refute_its_claim(command):
    (path := Path("a.sos")).write_text(text := SEARCHED.replace("2) <= 1", "2) <= 1/2"))
    code, out, _ = command("prove", path)
    assert (code, out.startswith("unknown"), path.read_text()) == (3, True, text)


@pytest.mark.parametrize(
    ("claim", "options", "verdict"),
    [
        ("x^2 >= x by search", [], "refuted"),
        ("x^2 >= x by x^2", [], "refuted"),
        ("x^2 + 1 >= x by x^2", [], "unknown"),
        (f"{MOTZKIN} by search", ["--degree", 6], "no-proof-at-degree"),
        ("x^2 >= 0 by x^2", ["--degree", 0], "no-proof-at-degree"),
    ],
)
def test_a_claim_whose_proof_fails_is_searched_whole(command, claim, options, verdict):
    Path("a.sos").write_text(f"prove {claim}")
    assert json.loads(command("prove", "a.sos", "--json", *options)[1])["verdict"] == verdict


def test_an_interrupt_keeps_the_proofs_found_and_the_file_its_encoding(command, monkeypatch):
    def run_one(job, *rest, original=completion.run_one, **options):
        if "y" in job.problem.goal:
            raise KeyboardInterrupt
        return original(job, *rest, **options)

    monkeypatch.setattr(completion, "run_one", run_one)
    text = "prove x^2 >= 0 by search\r\nprove y^2 >= 0 by search\r\n"
    (path := Path("a.sos")).write_bytes(text.encode("utf-16"))
    assert command("prove", path)[0] == 130
    assert path.read_bytes().decode("utf-16") == text.replace(" by search", "\r\n  by x^2", 1)


def test_what_prove_will_not_write_or_read(command):
    Path("two.sos").write_text("prove x^2 >= 0\nprove x^4 >= 0")
    assert (command("prove", "two.sos", "-o", "a.json")[0], Path("a.json").exists()) == (2, False)
    Path("new.json").write_text(json.dumps(sosproof.prove("x == x").data | {"version": 3}))
    code, _, err = command("prove", "new.json")
    assert (code, "format version 3" in err) == (2, True)


def test_check_reports_each_file_and_the_worst_code(command):
    Path("good.sos").write_text("prove x^2 >= 0 by x^2")
    Path("bad.sos").write_text("prove x^2 >= 1 by x^2")
    assert command("check", "good.sos", "bad.sos")[0] == 1
    code, out, _ = command("check", "good.sos", "missing", "bad.sos", "--json")
    rows = [(row["file"], row["valid"]) for row in map(json.loads, out.splitlines())]
    assert (code, rows) == (2, [("good.sos", True), ("missing", False), ("bad.sos", False)])


@pytest.mark.parametrize(
    ("arguments", "bound"),
    [
        (["x^4 - 2*x^2 + 3"], "2"),
        (["x*y", "--upper", "--given", "x^2 + y^2 <= 1"], "1/2"),
        (["-x", "--given", "x^2 <= 4"], "-2"),
        (["(a + b)^4 <= C*(a^4 + b^4)"], "8"),
        (["a^2 + b^2 >= K*(a + b)^2", "--constant", "K"], "1/2"),
        (["E[i]((p[i] - E[i](p[i]))^2) <= C*E[i](p[i]^2)", *INDEXED], "1"),
    ],
)
def test_bound(command, arguments, bound):
    code, out, _ = command("bound", *arguments, "--json", "-o", "a.json")
    assert (code, json.loads(out)["bound"]) == (0, bound)
    assert sosproof.check("a.json").verdict == "proved"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["x^2 <= C^2*x^2"], "'C' must enter linearly"),
        (["x^2 <= 2*x^2"], "no unknown constant"),
        (["x <= C", "--given", "x <= C"], "not in a hypothesis"),
    ],
)
def test_a_misplaced_constant_is_named(command, arguments, message):
    code, _, err = command("bound", *arguments)
    assert (code, message in err) == (2, True)


def test_python_results():
    result = sosproof.prove("x^2 >= x", "x >= 1")
    assert (bool(result), result.degree, sosproof.check(result).valid) == (True, 2, True)
    assert sosproof.check(result.proof).valid
    with pytest.raises(FrozenInstanceError):
        result.verdict = "refuted"
    refuted = sosproof.prove("x^2 >= x")
    assert not refuted and 0 < Fraction(refuted.witness["x"]) < 1
    least = sosproof.bound("x^2 - x")
    assert (least.bound, least.minimiser, least.optimal) == (Fraction(-1, 4), {"x": "1/2"}, True)
    assert sosproof.prove("x >=").verdict == sosproof.prove(None).verdict == "error"
