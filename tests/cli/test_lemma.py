"""`sosproof lemma`."""

import json
from pathlib import Path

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


def write(**samples):
    for name, values in samples.items():
        Path(f"{name}.csv").write_text("\n".join(["x", *map(str, values)]))


def test_your_own_samples_get_ratios_and_a_legend(lemma):
    write(x=[9, 9, 11, 11], y=[13, 9, 11, 11])
    code, out, _ = lemma("--clean x.csv --corrupted y.csv")
    assert (code, out.count("  1.000\n"), "delta1, delta2" in out) == (0, 4, True)
    assert max(map(len, out.splitlines())) <= 80
    (run,) = json.loads(lemma("--clean x.csv --corrupted y.csv --json")[1])["runs"]
    assert (run["n"], run["outliers"], run["attack"]) == (4, 1, "given")
    assert [row["ratio"] for row in run["optima"]] == pytest.approx([1] * 4, abs=1e-5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--clean x.csv", "give both"),
        ("--clean x.csv --corrupted short.csv", "same rows"),
        ("--clean x.csv --corrupted other.csv", "differ in 5 of 5"),
        ("--clean x.csv --corrupted y.csv --outliers 1", "too many for outliers = 1"),
        ("--clean x.csv --corrupted y.csv --n 5", "no n to choose"),
        ("--clean x.csv --corrupted y.csv --runs 2", "leave out --runs"),
        ("--clean flat.csv --corrupted flat.csv", "no spread"),
    ],
)
def test_samples_that_do_not_fit_are_refused(lemma, options, cause):
    write(x=[1.5, 4, 2, 8, 5], y=[0.5, 0, 2, 8, 5], short=[1.5, 4, 2], other=[0.5, 9, 7, 3, 1])
    write(flat=[2.5] * 5)
    code, out, err = lemma(options)
    assert (code, out, cause in err) == (2, "", True)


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
