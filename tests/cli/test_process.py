"""The command as a whole process: its imports, signals, pipes and terminals."""

import json
import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import sosproof
from sosproof.cli.main import _COMMANDS

SOSPROOF = [sys.executable, "-m", "sosproof"]
CERTIFICATE = Path(__file__).parents[1] / "fixtures" / "version-1" / "proof-matrix.json"
# The search never ends on the second line, whatever the prover learns to do.
STUCK = """
import signal, sys
from sosproof.cli.main import main
from sosproof.search import portfolio
original = portfolio.verdicts
portfolio.verdicts = lambda p, *rest: signal.pause() if "y" in p.goal else original(p, *rest)
portfolio.warm_up = lambda: None
sys.exit(main())
"""


def test_help_and_version(command):
    assert command("--version")[:2] == (0, f"sosproof {sosproof.__version__}\n")
    for name in _COMMANDS:
        code, out, _ = command(name, "--help")
        assert (code, f"examples:\n  sosproof {name}" in out) == (0, True)
    code, out, _ = command()
    assert code == 2 and all(name in out for name in _COMMANDS)


def test_check_loads_no_solver():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", *SOSPROOF[1:], "check", CERTIFICATE],
        capture_output=True,
        text=True,
    )
    loaded = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert run.returncode == 0 and "sosproof.kernel" in loaded
    assert not loaded & {"numpy", "scipy", "sympy", "clarabel", "cvxpy", "flint", "sosproof.sdp"}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_keeps_the_answers_and_leaves_no_process(tmp_path, number):
    (tmp_path / "in").write_text('{"goal": "x == x"}\n{"goal": "y == y"}\n')
    process = subprocess.Popen(
        [sys.executable, "-c", STUCK, "batch", tmp_path / "in", "--out", tmp_path / "out"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    first = json.loads(process.stdout.readline())
    process.send_signal(number)
    assert process.communicate() == (b"", b"sosproof: interrupted\n")
    assert process.returncode == 130 and sosproof.check(first["certificate"]).valid
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    run = subprocess.run([*SOSPROOF, "check", CERTIFICATE], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (run.returncode, run.stderr) == (141, b"")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")
def test_a_full_disk_is_not_an_invalid_proof():
    with open("/dev/full", "w") as full:
        run = subprocess.run([*SOSPROOF, "check", CERTIFICATE], stdout=full, stderr=subprocess.PIPE)
    assert (run.returncode, run.stderr.count(b"\n"), b"No space" in run.stderr) == (2, 1, True)


@pytest.mark.parametrize(("no_color", "coloured"), [("", True), ("1", False)])
def test_colour_on_a_terminal(no_color, coloured):
    ours, theirs = pty.openpty()
    environment = os.environ | {"NO_COLOR": no_color, "TERM": "xterm"}
    subprocess.run([*SOSPROOF, "check", CERTIFICATE], stdout=theirs, env=environment, check=True)
    assert (b"\033[" in os.read(ours, 4096)) == coloured
    os.close(ours)
    os.close(theirs)
