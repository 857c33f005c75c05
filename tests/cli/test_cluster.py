"""`batch` on a local Dask cluster that is incomplete, or is lost on the way."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

pytest.importorskip("distributed")

DASK = "from dask.cli import run_cli; run_cli()"
WITHOUT_SOSPROOF = "import sys; sys.modules['sosproof'] = None; "
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# The search never ends on a goal with y in it.
STUCK_ON_Y = """
import time
from sosproof.search import answers
original = answers.verdicts
answers.verdicts = lambda p, *rest: time.sleep(600) if "y" in p.goal else original(p, *rest)
"""


def test_a_cluster_that_cannot_answer(tmp_path):
    def start(*arguments, **options):
        process = processes.enter_context(subprocess.Popen([sys.executable, *arguments], **options))
        processes.callback(process.kill)
        return process

    def dask(prelude, *arguments):
        return start("-c", prelude + DASK, *arguments, *LOCAL, stderr=subprocess.DEVNULL)

    def batch(timeout):
        arguments = "batch", tmp_path / "in", "--scheduler", address, "--timeout", timeout
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return start("-m", "sosproof", *arguments, **pipes)

    def refusal(process):
        _, err = process.communicate(timeout=120)
        assert (process.returncode, err.count("\n")) == (2, 1), err
        return err

    (tmp_path / "in").write_text('{"goal": "x == x"}\n{"goal": "y == y"}\n')
    with ExitStack() as processes:
        record = tmp_path / "scheduler.json"
        scheduler = dask(WITHOUT_SOSPROOF, "scheduler", "--port", "0", "--scheduler-file", record)
        while not (record.exists() and record.read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.1)
        address = json.loads(record.read_text())["address"]
        assert "no workers" in refusal(batch("0.5"))

        worker = dask(WITHOUT_SOSPROOF, "worker", address, "--no-nanny")
        assert "install this version of sosproof" in refusal(batch("100"))
        worker.kill()

        dask(STUCK_ON_Y, "worker", address, "--no-nanny", "--nthreads", "2")
        running = batch("100")
        assert json.loads(running.stdout.readline())["verdict"] == "proved"
        scheduler.kill()
        assert "Dask cluster" in refusal(running)
