"""Each numerical criterion rejects something: a wrong law, rate, constant, size or estimator."""

from dataclasses import replace
from math import log, nan, sqrt
from statistics import NormalDist
from types import SimpleNamespace

import numpy as np
import pytest

from sosproof.paper.checks import estimators, gaussian, rational, solved, textbook
from sosproof.paper.sampling import Rate, RateCheck
from sosproof.robust.lemma import generic
from sosproof.robust.program import default_slack, moments

MEASURES = {
    name: measure
    for name, measure in vars(gaussian).items()
    if isinstance(measure, RateCheck) and measure.holds
}


def small(measure):
    return replace(measure, design=measure.design._replace(inverses=(10, 20, 40), factors=(1, 2)))


def heavy(rng, shape):
    """Student's t, with the Gaussian's mean and covariance and no fourth moment."""
    return rng.standard_t(4, shape) / sqrt(2)


def wild(rng, shape):
    """Off centre, too wide, and with a far cluster in a fiftieth of the points."""
    return 2 * rng.standard_normal(shape) + 1 + 50 * (rng.random(shape) < 0.02)


@pytest.mark.parametrize("name", MEASURES)
def test_every_measure_rejects_another_law(name):
    assert small(replace(MEASURES[name], law=wild))().status == "failed"


@pytest.mark.parametrize("name", ["quadratic_square", "certified_fourth", "slack_algorithm_1"])
def test_the_right_mean_and_covariance_are_not_enough(name):
    assert small(replace(MEASURES[name], law=heavy))().status == "failed"


@pytest.mark.parametrize("name", ["first_moment", "pair_second", "sample_covariance"])
def test_a_rate_that_is_too_good_fails_whatever_its_constant(name):
    measure = MEASURES[name]
    found = replace(measure, rate=Rate(1.5, measure.rate.logs), ceiling=1e9)()
    assert (found.status, "grows" in found.summary) == ("failed", True)


@pytest.mark.parametrize(
    ("quantity", "status"),
    [
        (lambda x, eps: eps, "sampled"),
        (lambda x, eps: eps**0.75, "failed"),  # all that a bound on fourth moments gives
        (lambda x, eps: 11 * eps, "failed"),
        (lambda x, eps: eps * len(x) * eps**2, "failed"),  # right at n = (d/eps)^2 alone
        (lambda x, eps: nan, "failed"),
    ],
)
def test_the_criterion(quantity, status):
    assert RateCheck(quantity, "q", Rate(), 10)().status == status


def test_a_logarithm_hides_a_small_power_as_the_docs_say():
    assert RateCheck(lambda x, eps: eps**0.75, "q", Rate(1, 1), 2.5)().status == "sampled"
    assert RateCheck(lambda x, eps: eps**0.25, "q", Rate(1, 1), 1e9)().status == "failed"


def test_a_bound_recorded_as_false_must_fail_on_the_samples():
    assert replace(gaussian.sample_mean, holds=False)().status == "failed"


def test_resilience_matches_the_gaussian_tail_integrals():
    eps, normal = 0.02, NormalDist()
    x = np.random.default_rng(1).standard_normal((100_000, 2))
    one_sided, two_sided = normal.inv_cdf(1 - eps), normal.inv_cdf(1 - eps / 2)
    first, second = normal.pdf(one_sided), 2 * two_sided * normal.pdf(two_sided)
    assert gaussian.first_moment.quantity(x, eps) == pytest.approx(first, rel=0.15)
    assert gaussian.second_moment.quantity(x, eps) == pytest.approx(second, rel=0.15)
    assert gaussian.spectral_pair_first.quantity(x, eps) == pytest.approx(second, rel=0.15)
    assert Rate(2, 0.5)(eps) == pytest.approx(eps**2 * sqrt(log(50)))


@pytest.mark.parametrize("name", ["THEOREM_1", "THEOREM_2", "COROLLARY"])
def test_the_plain_sample_moments_fail_each_theorem(name):
    def plain(points, eps, engine):
        mean, covariance = moments(points)
        return SimpleNamespace(mean=mean, covariance=covariance, engine=engine, residuals=(0, 0))

    theorem = replace(getattr(estimators, name), algorithm=plain)
    assert (theorem.measure().status, theorem.relaxations().status) == ("failed", "failed")


def test_the_hidden_cluster_is_a_solution_that_moves_the_mean():
    x = np.random.default_rng(0).standard_normal((2000, 2))
    y = estimators.THEOREM_1.hidden_cluster(x, 100)
    z = y[:, 0] - y[:, 0].mean()
    assert np.sum(np.any(x != y, axis=1)) == 100
    assert np.mean(z**4) <= (3 + default_slack(2000, 2)) * np.mean(z**2) ** 2
    assert y[:, 0].mean() - x[:, 0].mean() > 4 * 0.05


def test_the_lemma_fails_with_a_halved_constant(monkeypatch):
    true = generic.Axioms.constants

    def halved(*arguments):
        constants = true(*arguments)
        return constants._replace(gamma=constants.gamma / 2)

    monkeypatch.setattr(generic.Axioms, "constants", halved)
    assert solved.generic_lemma().status == "failed"


def test_the_plain_program_notices_another_optimum(monkeypatch):
    plain = textbook.plain_optima
    monkeypatch.setattr(textbook, "plain_optima", lambda *a: {"G3": 1.001 * plain(*a)["G3"]})
    assert textbook.agreement().status == "failed"


def test_one_false_instance_fails_an_exact_check():
    assert rational.on_instances(lambda rng: rng.random() > 0.05)().status == "failed"


def test_quadratic_forms_of_both_kinds_are_tried(monkeypatch):
    for answer in (True, False):
        monkeypatch.setattr(rational, "is_psd", lambda matrix, answer=answer: answer)
        assert rational.quadratic_forms().status == "failed"
