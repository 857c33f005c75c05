"""Each numerical criterion rejects something: a wrong law, rate, constant, size or estimator."""

from dataclasses import replace
from math import nan, sqrt
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from sosproof.paper.checks import estimators, gaussian, rational, solved, textbook
from sosproof.paper.sampling import Rate, RateCheck
from sosproof.robust.lemma import generic
from sosproof.robust.program import default_slack, moments

MEASURES = {
    name: measure
    for name, measure in vars(gaussian).items()
    if isinstance(measure, RateCheck) and measure.holds
}


def wild(rng, shape):
    """Off centre, too wide, and with a far cluster in a fiftieth of the points."""
    return 2 * rng.standard_normal(shape) + 1 + 50 * (rng.random(shape) < 0.02)


@pytest.mark.parametrize("name", MEASURES)
def test_every_measure_rejects_another_law(name):
    assert replace(MEASURES[name], law=wild).fault()


def test_every_sampled_claim_rejects_its_controls(review):
    for claim in review.claims:
        for item in (item for item in claim.evidence if item.measurement):
            found = item.measurement
            if claim.status == "sampled":
                assert len(found.controls) >= 2 and all(c.fault for c in found.controls), claim.id
                assert len({point.d for point in found.against_d}) >= 2, claim.id


def test_a_check_that_accepts_a_control_fails():
    found = replace(gaussian.first_moment, controls={"the claim itself": lambda check: check})()
    assert (found.status, found.summary) == ("failed", "the check also accepts the claim itself")


@pytest.mark.parametrize("name", ["first_moment", "second_moment", "quadratic_square"])
def test_the_tail_integral_sees_half_a_logarithm(name):
    measure = MEASURES[name]
    assert "exact constant" in replace(measure, rate=Rate(1, measure.rate.logs - 0.5)).fault()


@pytest.mark.parametrize("name", ["first_moment", "quadratic", "quadratic_square", "removed_tail"])
@pytest.mark.parametrize("eps", [0.05, 1e-9])
def test_the_closed_forms_are_the_integrals(name, eps):
    tail, sides = MEASURES[name].tail, 1 if name == "first_moment" else 2
    start = norm.isf(eps / sides)
    value = sides * quad(lambda z: tail.t(z) * norm.pdf(z), start, 40, epsabs=0)[0]
    assert tail.exact(eps) == pytest.approx(value, rel=1e-6, abs=0)


def test_the_search_finds_a_bad_direction_off_the_axes():
    x = np.random.default_rng(0).standard_normal((4000, 4))
    x[:40] = [0, 5, -5, 5]
    assert gaussian.second_moment.quantity(x, 0.05) > 0.7  # 1% of the points at distance sqrt(75)


@pytest.mark.parametrize(
    ("quantity", "status"),
    [
        (lambda x, eps: eps, "sampled"),
        (lambda x, eps: eps**0.75, "failed"),  # all that a bound on fourth moments gives
        (lambda x, eps: 11 * eps, "failed"),
        (lambda x, eps: eps * len(x) * eps**2, "failed"),  # right at n = (d/eps)^2 alone
        (lambda x, eps: eps * sqrt(x.shape[1]), "failed"),
        (lambda x, eps: nan, "failed"),
    ],
)
def test_the_criterion(quantity, status):
    assert RateCheck(quantity, "q", Rate(), 10)().status == status


def test_without_a_tail_integral_a_logarithm_hides_a_small_power():
    assert RateCheck(lambda x, eps: eps**0.75, "q", Rate(1, 1), 2.5)().status == "sampled"
    assert RateCheck(lambda x, eps: eps**0.25, "q", Rate(1, 1), 1e9)().status == "failed"


def test_a_bound_recorded_as_false_must_fail_on_the_samples():
    assert replace(gaussian.first_moment, holds=False)().status == "failed"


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
