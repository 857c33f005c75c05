"""The spectral and Frobenius lemmas, on solved instances and against direct sums over pairs."""

import numpy as np
import pytest

from sosproof.pseudo import PseudoExpectation
from sosproof.robust import full
from sosproof.robust.lemma import Experiment, covariance, run
from sosproof.robust.lemma.bounds import inequalities


def violated(rows):
    return {row.name for row in rows if not row.holds}


def two_points(experiment, row, places):
    """The pE that puts one row at either of two places, whatever the constraints say."""
    instance = experiment.draw()
    block = full.condition(instance.corrupted, [row], covariance.program_for(experiment, instance))
    pe = PseudoExpectation.from_distribution(block.variables[0], places, degree=8)
    return instance, covariance.Worst(row, block, pe)


@pytest.mark.parametrize(
    "options",
    [
        {"lemma": "spectral", "n": 50},
        {"lemma": "spectral", "n": 60, "attack": "far"},
        {"lemma": "frobenius", "n": 50, "d": 2},
        {"lemma": "frobenius", "n": 50, "repair": "b", "attack": "shrink"},
        {"lemma": "frobenius", "n": 60, "repair": "c", "attack": "near"},
    ],
    ids=str,
)
def test_the_lemma_holds_with_a_bound_that_says_something(options):
    result = run(Experiment(**options))
    assert not violated(result.inequalities) and not result.notes
    assert result.residual < 1e-6
    assert 0.01 < abs(result.inequalities[-1].lhs) < result.inequalities[-1].rhs < 1


def test_a_vacuous_bound_is_pointed_out():
    assert "raise n" in run(Experiment(lemma="spectral", n=20)).notes[0]


def test_the_measures_are_those_of_a_direct_sum_over_pairs():
    places, p = [[1.0, -2.0], [0.5, 3.0]], np.array([[0.6, 0.4], [0.4, -0.5]])
    instance, worst = two_points(Experiment(lemma="frobenius", n=20, d=2), 3, places)

    def values(points):
        return np.array([(a - b) @ p @ (a - b) / 2 for a in points for b in points])

    intact = [i != 3 and i not in instance.rows for i in range(20)]
    u, x = np.array([not (a and b) for a in intact for b in intact]), values(instance.clean)
    expected = []
    for place in places:
        new = values([np.array(place) if i == 3 else y for i, y in enumerate(instance.corrupted)])
        f, delta = new - x.mean(), new.mean() - x.mean()
        moved = np.mean((new - x) ** 2)
        expected.append([delta, delta**2, np.mean(u * f**2), np.mean(u * f) ** 2, new.var(), moved])
    found = covariance.measure(instance, worst, p)
    assert [found.m, found.D, found.M, found.R, found.spread, found.moved] == pytest.approx(
        np.mean(expected, axis=0)
    )


def test_the_worst_pe_is_as_wrong_as_the_worst_actual_solution():
    experiment = Experiment(lemma="spectral", n=20, attack="near")
    instance = experiment.draw()
    program, errors = covariance.program_for(experiment, instance), []
    for row in range(20):
        samples = np.tile(instance.corrupted[:, 0], (4001, 1))
        samples[:, row] = np.linspace(-8, 8, 4001)
        centred = samples - samples.mean(axis=1, keepdims=True)
        second, fourth = np.mean(centred**2, axis=1), np.mean(centred**4, axis=1)
        errors += list(abs(second - 1)[fourth <= (3 + program.slack) * second**2])
    worst, undecided = covariance.worst_case(instance, program, np.eye(1), 8)
    assert not undecided
    assert abs(worst.pe(worst.block.covariance[0][0]) - 1) == pytest.approx(max(errors), abs=3e-3)


def test_dropping_the_bound_on_fourth_moments_is_caught():
    experiment = Experiment(lemma="frobenius", n=60)
    instance, worst = two_points(experiment, 0, [[9.0], [-9.0]])
    rows = covariance.frobenius(instance, worst, covariance.program_for(experiment, instance), None)
    assert {"hypothesis", "G1", "G3", "frobenius"} <= violated(rows[1])
    x = covariance.measure(instance, worst, np.eye(1))
    k = covariance.constants(instance, np.eye(1), 0.0, 2 * (1 + 2 * x.m + x.D))
    assert {"hypothesis", "b", "upper"} <= violated(covariance.spectral(x, k))


def test_a_halved_constant_is_caught():
    """The adversary removes the lowest point, and the pE the highest."""
    experiment = Experiment(lemma="spectral", n=50)
    row = int(experiment.draw().clean.argmax())
    instance, worst = two_points(experiment, row, [[0.0], [0.1]])
    x = covariance.measure(instance, worst, np.eye(1))
    k = covariance.constants(instance, np.eye(1), 0.0, x.spread)
    assert not violated(inequalities(x, k))
    assert "step 3a" in violated(inequalities(x, k._replace(delta1=k.delta1 / 2)))
    assert "step 6" in violated(inequalities(x, k._replace(delta2=k.delta2 / 2)))
