"""The scheduler, and what it promises for a whole search."""

import logging
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sosproof import limits
from sosproof.elaborate.problem import Problem
from sosproof.errors import LimitError
from sosproof.kernel import Witness
from sosproof.search import answers, portfolio
from sosproof.search.hypotheses import linked_to
from sosproof.search.jobs import Job, run_one
from sosproof.search.outcomes import Cause, Note, Proofs
from sosproof.search.scalar import splits
from sosproof.search.scalar.prover import ScalarProver
from sosproof.search.scheduler import Budget, Strategy, race
from sosproof.search.settings import SECOND, SETTINGS
from tests.shorthand import finished

MOTZKIN = Problem(goal="x^4*y^2 + x^2*y^4 + 1 >= 3*x^2*y^2")
SCHUR = Problem((), ["a, b, c >= 0"], "a*(a-b)*(a-c) + b*(b-a)*(b-c) + c*(c-a)*(c-b) >= 0")
MASKED = Problem(
    ["index i : n", "var w[n] p[n]"],
    ["w[i]^2 == w[i]", "E[i](w[i]) <= 1/3"],
    "E[i](w[i]*p[i])^2 <= 1/3*E[i](p[i]^2)",
)
NEAR_MISS = Problem((), ["x^2 + y^2 == 1"], "x + y <= 1.414")


def working(name, turns, work, steps, forecast=None, result=None):
    for _ in range(steps):
        yield forecast
        limits.spend(work)
        turns.append(name)
    return result


def failing(error):
    yield None
    raise error


@settings(max_examples=20)
@given(st.integers(1, 5), st.integers(1, 5), st.integers(1, 4))
def test_work_is_divided_by_rate(small, large, rate):
    turns = []
    first = Strategy("a", working("a", turns, 10_000 * small, 400))
    second = Strategy("b", working("b", turns, 10_000 * large, 400), rate=rate)
    finished(race([first, second]))
    a, b = (turns[:200].count(name) for name in "ab")
    assert abs(a * small - b * large * rate) <= small + large * rate + 1


def test_a_forecast_or_a_delay_lets_cheaper_steps_go_first():
    turns = []
    ways = [
        Strategy("dear", working("dear", turns, 1, 1, forecast=25_000)),
        Strategy("late", working("late", turns, 1, 1), delay=15_000),
        Strategy("cheap", working("cheap", turns, 10_000, 4)),
    ]
    finished(race(ways))
    assert turns == ["cheap", "cheap", "late", "cheap", "dear", "cheap"]


def test_a_strategy_that_counts_no_work_cannot_starve_another():
    idle = Strategy("idle", working("idle", [], 0, 10**9))
    assert finished(race([idle, Strategy("b", working("b", [], 500, 3, result=7))])) == 7


@pytest.mark.parametrize(
    ("error", "cause"), [(KeyError("slip"), Cause.FAILURE), (LimitError("large"), Cause.LIMIT)]
)
def test_a_failing_strategy_costs_only_itself(error, cause, monkeypatch):
    monkeypatch.setenv("SOSPROOF_STRICT", "0")

    def ways():
        return [Strategy("a", failing(error)), Strategy("b", working("b", [], 100, 3, result=7))]

    assert [step.cause for step in race(ways()) if isinstance(step, Note)] == [cause]
    assert finished(race(ways())) == 7


def test_strict_mode_reaches_the_worker_process(monkeypatch):
    monkeypatch.setattr(ScalarProver, "_unscaled", lambda *_: failing(KeyError("slip")))
    monkeypatch.setattr(splits, "by_factors", lambda *_: failing(KeyError("slip")))
    with pytest.raises(KeyError, match="slip"):
        run_one(Job(MOTZKIN), 60)
    monkeypatch.setenv("SOSPROOF_STRICT", "0")
    assert run_one(Job(MOTZKIN), 60).verdict == "proved"


@pytest.mark.parametrize("problem", [MOTZKIN, SCHUR, MASKED, NEAR_MISS], ids=lambda p: p.goal[:12])
def test_a_slow_machine_takes_the_same_steps_to_the_same_certificate(problem, monkeypatch, caplog):
    def run():
        caplog.clear()
        with caplog.at_level(logging.INFO, "sosproof.search"):
            *_, result = answers.verdicts(problem, None, Budget(20 * SECOND))
        return result.data, caplog.messages

    data, messages = run()
    for name in ("monotonic", "process_time", "perf_counter"):
        clock = getattr(time, name)
        monkeypatch.setattr(time, name, lambda clock=clock: 1000 * clock())
    assert data is not None and run() == (data, messages)


def test_a_budget_alone_ends_the_search():
    result = run_one(Job(MOTZKIN, work=1000), 60)
    assert result.verdict == "unknown" and "1000 units of work" in result.reason


def test_the_log_names_the_method_that_won(caplog):
    with caplog.at_level(logging.INFO, "sosproof.search"):
        list(portfolio.decide(MOTZKIN.statements, None, Budget()))
    assert {"trying the SoS hierarchy", "a denominator succeeded"} <= set(caplog.messages)


@pytest.mark.parametrize(
    ("declare", "hypotheses", "is_contradictory"),
    [
        ((), ["x^2 + y^2 <= 1", "x + y >= 2"], True),
        ((), ["x^2 + y^2 <= 1", "x + y >= 1"], False),
        (["index i : n", "var w[n]"], ["w[i]^2 == w[i]", "E[i](w[i]) >= 2"], True),
        (["index i : n", "var w[n]"], ["w[i]^2 == w[i]", "E[i](w[i]) >= 1"], False),
    ],
)
def test_contradictory_hypotheses(declare, hypotheses, is_contradictory):
    statement = Problem(declare, hypotheses, "0 > 0").statement
    *_, last = portfolio.decide([statement], None, Budget(SETTINGS.contradiction))
    assert isinstance(last, Proofs if is_contradictory else Witness)


def test_hypotheses_are_linked_through_each_other():
    assert linked_to({"x"}, ["zw", "uv", "yz", "xy", ""], set) == ["zw", "yz", "xy"]
