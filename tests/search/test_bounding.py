"""`bound` under the new notation, and what is left of a search that is cut short."""

from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import sosproof
from sosproof.elaborate.problem import Problem
from sosproof.runtime import workers
from sosproof.search import bisection, jobs
from sosproof.search.outcomes import LowerBound, Proofs
from sosproof.search.result import Result
from sosproof.search.scheduler import Budget


@pytest.mark.parametrize(
    ("goal", "hypotheses", "declare", "best"),
    [
        ("abs(t)", ["t^2 <= 4"], [], 2),
        ("norm(u) <= C", ["<u, u> <= 9"], ["var u[d]"], 3),
        ("t <= C", ["forall v: t <= 3/2 + (v - s)^2"], [], Fraction(3, 2)),
        ("t <= C*tr(P)", ["t <= -tr(P)"], ["var P[d,d] psd"], -1),
    ],
)
def test_the_best_bound(goal, hypotheses, declare, best):
    result = sosproof.bound(goal, hypotheses, declare=declare, upper=True, timeout=120)
    assert (result.bound, result.optimal, sosproof.check(result).verdict) == (best, True, "proved")


@pytest.mark.parametrize("hypothesis", ["forall v: t <= C + v^2", "t <= |C|"])
def test_the_constant_may_not_hide_in_a_hypothesis(hypothesis):
    assert "not in a hypothesis" in sosproof.bound("t <= C", hypothesis).reason


@given(st.fractions(-20, 20, max_denominator=12))
def test_bisection_meets_a_simple_optimum(optimum):
    def decide(b, budget):
        return [Proofs((None,)) if b <= optimum else "a counterexample"]

    found = [s.value for s in bisection.bounds(decide, Budget()) if isinstance(s, LowerBound)]
    assert found == sorted(set(found)) and found[-1] == optimum


def test_an_interrupt_carries_the_best_bound(monkeypatch):
    def run_all(work, items, processes, timeout, scheduler, prepare, watch):
        for result in (Result("proved", bound=Fraction(1)), Result("proved", bound=Fraction(2))):
            watch(result)
        raise KeyboardInterrupt

    monkeypatch.setattr(workers, "run_all", run_all)
    with pytest.raises(KeyboardInterrupt) as caught:
        sosproof.bound("t^2 + 3")
    assert caught.value.result.bound == 2


def test_a_child_that_is_stopped_after_its_last_result_names_the_time_limit_once(monkeypatch):
    def run_all(work, items, *rest):
        *_, last = work(items[0])
        yield items[0], workers.Failure("the time limit was reached", True, 1.0, last)

    monkeypatch.setattr(workers, "run_all", run_all)
    assert jobs.run_one(jobs.Job(Problem(goal="t^4 >= t")), 1e-9).reason.count("ran out") == 1
