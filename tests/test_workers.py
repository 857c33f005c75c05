import os
import signal
import time

import pytest

from sosproof import InputError, limits
from sosproof.runtime.workers import run_all


def work(item):
    yield "started"
    if item == "hang":
        time.sleep(600)
    if item == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if item == "raise":
        raise InputError("bad item", 3, 4)
    yield item, os.getpid(), limits.current().terms


def test_a_crash_or_a_hang_costs_only_its_own_item():
    items = ["a", "hang", "crash", "b", "c"]
    results = dict(run_all(work, items, jobs=2, timeout=3))
    assert list(results) == items
    assert [results[item][0] for item in "abc"] == ["a", "b", "c"]
    hang, crash = results["hang"], results["crash"]
    assert (hang.timed_out, hang.last) == (True, "started")
    assert (crash.timed_out, crash.last, "Killed" in crash.reason) == (False, "started", True)


def test_children_have_the_limits_and_are_gone_afterwards():
    with limits.raised(terms=7):
        results = run_all(work, ["a", "hang"], jobs=2)
        _, (_, pid, terms) = next(results)
    results.close()
    assert (terms, pid == os.getpid()) == (7, False)
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)


def test_an_error_keeps_its_place():
    with pytest.raises(InputError, match="3:4: bad item"):
        list(run_all(work, ["raise"], timeout=60))


def test_without_fork_the_work_runs_here(monkeypatch):
    monkeypatch.delattr(os, "fork")
    [(_, (_, pid, _))] = run_all(work, ["a"], jobs=2, timeout=60)
    assert pid == os.getpid()
