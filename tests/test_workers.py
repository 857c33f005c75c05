import logging
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

import sosproof
from sosproof import InputError, limits
from sosproof.runtime import files
from sosproof.runtime.workers import run_all
from tests.worker_tasks import work


@pytest.fixture(params=["fork", "spawn"])
def method(request, monkeypatch):
    monkeypatch.setenv("SOSPROOF_START_METHOD", request.param)


def refuse(*_, **__):
    raise BlockingIOError(11, "Resource temporarily unavailable")


def test_a_crash_or_a_hang_costs_only_its_own_item(method):
    items = ["a", "hang", "crash", "b", "c"]
    results = dict(run_all(work, items, jobs=2, timeout=2))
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


def test_an_error_keeps_its_place(method):
    with pytest.raises(InputError, match="3:4: bad item"):
        list(run_all(work, ["raise"], timeout=60))


def test_a_worker_logs_here_once_and_at_our_level(method, caplog):
    list(run_all(work, ["log"], timeout=60))
    with caplog.at_level(logging.INFO, "sosproof.search"):
        list(run_all(work, ["log"], timeout=60))
    assert caplog.record_tuples == [("sosproof.search", logging.INFO, "method 7 won")]


def test_endless_messages_do_not_put_off_the_time_limit():
    [(_, failure)] = run_all(work, ["chatter"], timeout=0.2)
    assert failure.timed_out


def test_a_file_that_a_worker_read_is_an_input(method, tmp_path):
    (path := tmp_path / "a").write_text("old")
    with files.protecting_inputs(), pytest.raises(InputError, match="is an input"):
        list(run_all(work, [path], timeout=60))
        files.write_atomic(path, "new")


def test_a_spawned_child_is_used_again_with_the_new_limits(monkeypatch):
    monkeypatch.delattr(os, "fork")
    [(_, (_, first, _))] = run_all(work, ["a"], timeout=60)
    with limits.raised(terms=7):
        [(_, (_, second, terms))] = run_all(work, ["a"], timeout=60)
    assert (first == second != os.getpid(), terms) == (True, 7)
    os.kill(first, signal.SIGKILL)
    os.waitid(os.P_PID, first, os.WEXITED | os.WNOWAIT)
    [(_, (_, third, _))] = run_all(work, ["a"], timeout=60)
    assert third != first


def test_if_fork_fails_we_spawn_and_if_that_fails_we_work_here(monkeypatch):
    monkeypatch.setattr(os, "fork", refuse)
    [(_, (_, spawned, _))] = run_all(work, ["a"], timeout=60)
    monkeypatch.setattr(subprocess, "Popen", refuse)
    pids = [pid for _, (_, pid, _) in run_all(work, ["a", "b"], jobs=2, timeout=60)]
    assert spawned != os.getpid() and pids == [os.getpid()] * 2


def test_with_sigchld_ignored(method):
    before = signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    try:
        results = dict(run_all(work, ["crash", "a"], timeout=60))
    finally:
        signal.signal(signal.SIGCHLD, before)
    assert ("died" in results["crash"].reason, results["a"][0]) == (True, "a")


SCRIPT = """
import sosproof
print("once")
with sosproof.limits.raised(exponent=1200):
    print(sosproof.prove("x^1200 == x^600*x^600").verdict)
print(sosproof.prove("x^1200 == x^600*x^600").verdict, sosproof.prove("x > 0").verdict)
"""


def test_spawn_from_a_script_with_no_main_guard(tmp_path):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    environment = os.environ | {"SOSPROOF_START_METHOD": "spawn"}
    run = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True)
    assert (run.stdout, run.stderr) == ("once\nproved\nerror refuted\n", "")


def test_spawn_from_jupyter(monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    monkeypatch.setenv("SOSPROOF_START_METHOD", "spawn")
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(SCRIPT)])
    nbclient.execute(notebook)
    shown = "".join(output.text for output in notebook.cells[0].outputs)
    assert shown == "once\nproved\nerror refuted\n"


@pytest.mark.parametrize("timeout", [np.int64(30), np.float32(30), np.uint8(30)])
def test_numpy_numbers_are_numbers(timeout):
    assert sosproof.prove("x^2 >= 0", degree=timeout // 15, timeout=timeout)


@pytest.mark.parametrize("timeout", [np.True_, np.nan, np.int64(0), 10**400, "5", 1j])
def test_what_is_no_time_limit(timeout):
    assert "a time limit must be" in sosproof.prove("x^2 >= 0", timeout=timeout).reason
