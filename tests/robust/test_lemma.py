"""The lemmas hold on solved instances, and the check notices when they are weakened."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

from sosproof.errors import InputError, SolverError
from sosproof.kernel import Relation
from sosproof.pseudo import OnAverage, Relaxation
from sosproof.robust.adversaries import ATTACKS
from sosproof.robust.lemma import Experiment, run
from sosproof.robust.lemma.distributions import Distributions, Errors
from sosproof.robust.lemma.experiment import LemmaSample
from sosproof.robust.lemma.generic import Axioms, _dimension, average


def violated(inequalities):
    return {row.name for row in inequalities if not row.holds}


@pytest.mark.parametrize("attack", ATTACKS)
def test_the_generic_lemma_holds_under_every_attack(attack):
    result = run(Experiment(n=7, d=2, attack=attack, seed=1))
    assert not violated(result.inequalities)
    assert result.residual < 1e-6
    names = {row.name for row in result.inequalities}
    assert names >= {"G1", "G2", "G3", *(f"step {k}" for k in range(1, 10))}


def test_it_holds_with_two_outliers_at_degree_six():
    result = run(Experiment(n=7, outliers=2, degree=6, attack="far"))
    assert result.holds and result.residual < 1e-6


def test_the_worst_pe_is_at_least_as_wrong_as_any_actual_solution():
    system = Axioms(Experiment(n=6, attack="near").draw())
    y, best = system.instance.corrupted[:, 0], 0.0
    for kept in combinations(y, 5):
        for t in np.linspace(-6, 6, 1201):
            if np.var([*kept, t]) <= 1:
                best = max(best, abs(np.mean([*kept, t])))
    error = abs(system.worst_case(system.hypotheses(), 4)(average(system.f)))
    assert 0 < best <= error + 1e-6 < 1


@pytest.mark.parametrize("sizes", [(6, 2, 1, 6), (6, 2, 2, 4), (7, 1, 2, 6)])
def test_the_estimated_number_of_moments_is_that_of_the_relaxation(sizes):
    experiment = Experiment(*sizes)
    relaxation = Relaxation(
        Axioms(experiment.draw()).hypotheses().values(), sizes[3], saturate=True
    )
    assert _dimension(experiment, sizes[3]) == relaxation.to_sdp().a.shape[0]


def test_each_conclusion_is_maximised_by_itself():
    result = run(Experiment(n=8, attack="far"))
    rows, optima = (
        {row.name: row for row in part} for part in (result.inequalities, result.optima)
    )
    assert optima["G3"].pe > 1.5 * rows["G3"].lhs
    assert optima["G1"].pe >= rows["G1"].lhs - 1e-6
    assert optima["G2"].pe >= rows["G2"].lhs - rows["step 3b"].rhs ** 0.5 - 1e-4
    assert [row.pe for row in result.optima] == pytest.approx(
        [row.distribution for row in result.optima], abs=1e-5
    )


def test_no_actual_solution_beats_the_worst_distribution():
    sample = Experiment(n=6, outliers=2, attack="near").draw()
    rng, largest = np.random.default_rng(0), np.zeros(2)
    for _ in range(5000):
        x, lost, rows = sample.corrupted[:, 0].copy(), 1 - sample.untouched, rng.permutation(6)[:2]
        x[rows], lost[rows] = rng.uniform(-4, 4) + rng.normal(0, 0.1, 2), 1
        if x.var() <= 1:
            largest = np.maximum(largest, [x.mean() ** 2, np.mean(lost * x) ** 2])
    true = Distributions(sample)
    ratios = largest / [true.maximise(Errors(D=1)).D, true.maximise(Errors(R=1)).R]
    assert (ratios.min() > 0.7, ratios.max() <= 1) == (True, True)


def test_four_points_attain_every_bound():
    result = run(Experiment.of_samples([-1, -1, 1, 1], [3, -1, 1, 1]))
    assert [row.pe for row in result.optima] == pytest.approx([4, 1 / 2, 9 / 4, 2], abs=1e-5)
    assert [row.bound for row in result.optima] == pytest.approx([4, 1 / 2, 9 / 4, 2])


@pytest.mark.parametrize("far", [1e3, 1e12])
def test_a_point_too_far_for_the_solver_is_no_violation(far):
    with pytest.raises(SolverError, match="says nothing about the lemma"):
        run(Experiment.of_samples([-1, -1, 1, 1], [far, -1, 1, 1]))


@pytest.fixture(scope="module")
def tight():
    """Two low points; the adversary mirrors one, and leaves the other to the pE."""
    n = 10
    clean = np.array([[-2.0]] * 2 + [[0.5]] * (n - 2))
    corrupted = np.array([[3.0], *clean[1:]])
    system = Axioms(LemmaSample(clean, corrupted, np.array([0]), 1, np.ones(1)))
    return system, system.worst_case(system.hypotheses(), 4)


def test_the_bounds_are_attained(tight):
    system, pe = tight
    rows = {row.name: row for row in system.inequalities(pe, system.constants())}
    assert not violated(rows.values())
    for name in ("G2", "step 1", "step 3a", "step 4", "step 6", "step 7"):
        assert rows[name].lhs == pytest.approx(rows[name].rhs, abs=1e-3)


@pytest.mark.parametrize(
    "constant, caught",
    [("kappa", "G1"), ("delta1", "G2"), ("gamma", "G3"), ("gamma", "step 7"), ("delta2", "step 6")],
)
def test_a_halved_constant_is_caught(tight, constant, caught):
    system, pe = tight
    constants = system.constants()
    halved = constants._replace(**{constant: getattr(constants, constant) / 2})
    assert caught in violated(system.inequalities(pe, halved))


@pytest.mark.parametrize("dropped", ["size", "agreement", "variance"])
def test_a_dropped_hypothesis_is_caught(dropped):
    system = Axioms(Experiment(n=3).draw())
    hypotheses = system.hypotheses()
    # Without the hypothesis the error has no bound, so a loose one keeps the optimum finite.
    hypotheses[dropped] = [OnAverage(Relation(400 - average(f * f for f in system.f), ">="))]
    pe = system.worst_case(hypotheses, 4)
    assert "G1" in violated(system.inequalities(pe, system.constants()))


def test_a_larger_variance_is_allowed_for_by_the_constants():
    system = Axioms(Experiment(n=8).draw())
    pe = system.worst_case(system.hypotheses(Fraction(25)), 4)
    assert not violated(system.inequalities(pe, system.constants(25.0)))
    assert {"hypothesis", "G1", "G3"} <= violated(system.inequalities(pe, system.constants()))


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"n": 4, "outliers": 2}, "below 1/2"),
        ({"degree": 2}, "at least 4"),
        ({"degree": 5}, "even"),
        ({"d": 0}, "at least 1"),
        ({"n": 3, "d": 3}, "full covariance"),
        ({"seed": -1}, "seed"),
        ({"attack": "rude"}, "no attack"),
        ({"lemma": "spectral", "n": 50, "outliers": 2}, "one outlier"),
        ({"lemma": "frobenius", "degree": 6}, "at least 8"),
        ({"lemma": "frobenius", "repair": "c", "degree": 8}, "at least 12"),
        ({"lemma": "spectral", "n": 10}, "at least 20"),
    ],
)
def test_an_impossible_experiment_says_why(options, cause):
    with pytest.raises(InputError, match=cause):
        Experiment(**options)
