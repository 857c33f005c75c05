"""`sosproof lemma`."""

import json

import pytest

from sosproof.errors import SolverError
from sosproof.robust.lemma import generic, runner


@pytest.fixture
def lemma(command):
    return lambda options: command("lemma", *options.split())


def sides(output):
    runs = json.loads(output)["runs"]
    return [row[side] for run in runs for row in run["inequalities"] for side in ("lhs", "rhs")]


def test_the_json_has_both_sides_of_each_inequality(lemma):
    code, out, _ = lemma("--n 6 --d 2 --outliers 1 --degree 6 --json")
    (run,) = json.loads(out)["runs"]
    assert code == 0 and run["degree"] == 6 and run["residual"] < 1e-6
    assert {"G1", "G2", "G3"} <= {row["name"] for row in run["inequalities"]}
    assert all(row["holds"] and row["lhs"] <= row["rhs"] + 1e-6 for row in run["inequalities"])


def test_the_table_says_that_it_is_numeric(lemma):
    code, out, _ = lemma("--lemma spectral")
    assert code == 0 and out.startswith("spectral lemma: n = 60")
    assert "step 9" in out and "checked: every inequality holds (numeric" in out


@pytest.mark.parametrize("runs", [1, 2])
def test_a_violation_exits_1_and_is_named(lemma, monkeypatch, runs):
    measured = generic.Axioms.constants
    monkeypatch.setattr(generic.Axioms, "constants", lambda s: measured(s)._replace(kappa=0.0))
    code, out, _ = lemma(f"--n 6 --runs {runs}")
    assert code == 1 and "failed: G1" in out


def test_an_unsolved_run_costs_that_run_alone(lemma, monkeypatch):
    solve = generic.run

    def flaky(experiment):
        if experiment.seed == 1:
            raise SolverError("stalled")
        return solve(experiment)

    monkeypatch.setattr(generic, "run", flaky)
    code, out, err = lemma("--n 5 --runs 3 --json")
    assert code == 3 and "seed 1 was not solved: stalled" in err
    assert [run["seed"] for run in json.loads(out)["runs"]] == [0, 2]


@pytest.mark.parametrize(
    "options, slow",
    [
        ("--n 10 --d 2 --outliers 2 --degree 6", True),
        ("--n 10 --outliers 3", True),
        ("--n 400", True),
        ("--lemma spectral --d 4", True),
        ("--n 20 --outliers 2 --degree 6", False),
        ("--n 100 --d 2", False),
        ("--lemma frobenius --n 100 --d 2", False),
    ],
)
def test_a_long_run_is_announced(lemma, monkeypatch, options, slow):
    def stall(experiment):
        raise SolverError("stalled")

    monkeypatch.setattr(runner, "run", stall)
    assert ("may take many minutes" in lemma(options)[2]) == slow


@pytest.mark.parametrize(
    "options, size",
    [
        ("--n 25 --outliers 8", "moments"),
        ("--n 12 --outliers 5", "MB"),
        ("--n 180", "359 terms"),
        ("--lemma spectral --n 20 --d 12", "MB"),
    ],
)
def test_a_size_past_the_limits_is_refused_before_building(lemma, monkeypatch, options, size):
    monkeypatch.delattr(generic.Experiment, "draw")
    code, _, err = lemma(options)
    assert code == 2 and size in err and "past the limit" in err


def test_a_run_past_the_timeout_is_not_solved(lemma):
    code, out, _ = lemma("--n 10 --outliers 3 --timeout 0.05 --json")
    assert code == 3 and [entry["seed"] for entry in json.loads(out)["unsolved"]] == [0]


def test_jobs_and_a_cluster_give_the_same_runs(lemma, scheduler):
    options = "--n 5 --seed 4 --runs 3 --json"
    alone = sides(lemma(options)[1])
    assert alone[:32] != alone[32:64]
    assert sides(lemma(f"{options} --jobs 2")[1]) == pytest.approx(alone)
    code, out, _ = lemma(f"{options} --scheduler {scheduler}")
    assert code == 0 and sides(out) == pytest.approx(alone)


@pytest.mark.parametrize(
    "options, cause",
    [
        ("--runs 0", "at least 1"),
        ("--timeout 0", "positive number"),
        ("--jobs 0", "at least 1"),
        ("--n 4 --outliers 2", "below 1/2"),
        ("--solver mosek", "no solver"),
        ("--lemma trace", "no lemma"),
        ("--n 400 --outliers 30", "limit"),
    ],
)
def test_bad_options_name_the_cause(lemma, options, cause):
    code, out, err = lemma(options)
    assert code == 2 and not out and cause in err
