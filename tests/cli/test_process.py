"""The command as a whole process: its imports, signals, pipes and terminals."""

import json
import logging
import os
import pty
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import sosproof
from sosproof.cli.main import _COMMANDS
from sosproof.runtime import workers

SOSPROOF = [sys.executable, "-m", "sosproof"]
CERTIFICATE = Path(__file__).parents[1] / "fixtures" / "version-1" / "proof-matrix.json"
# The search never ends on the second line, whatever the prover learns to do.
STUCK = """
import signal, sys
from sosproof.cli.main import main
from sosproof.search import answers, portfolio
original = answers.verdicts
answers.verdicts = lambda p, *rest: signal.pause() if "y" in p.goal else original(p, *rest)
portfolio.warm_up = lambda: None
sys.exit(main())
"""


def test_help_and_version(command):
    assert command("--version")[:2] == (0, f"sosproof {sosproof.__version__}\n")
    assert command("--ver") == command("--version")
    for name in _COMMANDS:
        code, out, _ = command(name, "--help")
        assert (code, f"examples:\n  sosproof {name}" in out) == (0, True)
    code, out, _ = command()
    assert code == 2 and all(name in out for name in _COMMANDS)


def test_check_loads_what_the_page_on_trust_lists():
    script = (
        "import sys; before = set(sys.modules); from sosproof.cli.main import main; "
        f"main(['check', {str(CERTIFICATE)!r}]); print(*set(sys.modules) - before, file=sys.stderr)"
    )
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    ours = {name.removeprefix("sosproof.") for name in loaded.split() if "sosproof." in name}
    assert {name.partition(".")[0] for name in loaded.split()} <= {
        "sosproof",
        *sys.stdlib_module_names,
    }
    table = (Path(__file__).parents[2] / "docs" / "trust.md").read_text().split("| Trusted |")[1]
    cells = re.findall(r"^\| (`.*?) \|", table.partition("\n\n")[0], re.MULTILINE)
    listed = set(re.findall(r"[\w.]+", " ".join(cells)))
    packages = {name.partition(".")[0] for name in listed if "." in name}
    assert {
        name if name in listed else name.partition(".")[0] for name in ours - packages
    } == listed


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


def test_an_interrupt_keeps_the_best_bound(tmp_path):
    script = """
import signal, sys
from sosproof.cli.main import main
from sosproof.search import answers
original = answers.best
def stuck(*arguments):
    yield next(filter(None, original(*arguments)))
    signal.pause()
answers.best = stuck
import sosproof.cli.bound
sosproof.cli.bound._QUIET = 0
sys.exit(main())
"""
    process = subprocess.Popen(
        [sys.executable, "-c", script, "bound", "x^2 + 3", "--json", "-o", tmp_path / "b.json"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert b"the bound is about 3" in process.stderr.readline()
    process.send_signal(signal.SIGINT)
    assert json.loads(process.communicate()[0])["bound"] == "3"
    assert process.returncode == 130 and sosproof.check(tmp_path / "b.json").valid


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


def shell(line, **options):
    """Run a line of `sh` in which `sosproof` is the command under test."""
    script = f'sosproof() {{ "$0" -m sosproof "$@"; }}; {line}'
    return subprocess.run(["sh", "-c", script, sys.executable], capture_output=True, **options)


@pytest.mark.parametrize("streams", [">&-", "2>&-", "<&- >&- 2>&-", "2>/dev/full"])
def test_the_verdict_does_not_need_the_standard_streams(streams, tmp_path):
    run = shell(f"sosproof prove 'x == x' --verbose -o a.json {streams}", cwd=tmp_path)
    assert (run.returncode, b"Traceback" in run.stderr) == (0, False)
    assert sosproof.check(tmp_path / "a.json").valid


def test_a_closed_standard_input_is_not_an_empty_batch():
    assert shell("sosproof batch - <&-").returncode == 2


def test_the_library_does_not_need_the_standard_streams():
    script = "import sosproof, sys; sys.exit(7 if sosproof.prove('x == x') else 1)"
    assert shell(f'"$0" -c "{script}" <&- >&- 2>&-').returncode == 7


def test_streams_that_are_none(command, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", None)
        patch.setattr(sys, "stderr", None)
        assert [command("prove", goal)[0] for goal in ("x == x", "x ==")] == [0, 2]


@pytest.mark.parametrize("text", ['{"goal": "x == x"}', "prove x == x", "prove x == x by search"])
def test_prove_reads_a_pipe(text, tmp_path):
    run = shell("sosproof prove /dev/stdin", input=text.encode(), cwd=tmp_path)
    assert (run.returncode, run.stdout[:6], os.listdir(tmp_path)) == (0, b"proved", [])


def test_an_endless_pipe_meets_the_limit_on_files():
    run = shell("yes | sosproof batch -")
    assert (run.returncode, b"file_bytes" in run.stderr) == (2, True)


@pytest.mark.parametrize("kind", [KeyError, BaseException])
def test_an_unexpected_exception_is_no_verdict(command, monkeypatch, kind):
    def run(_):
        raise kind("slip")

    monkeypatch.setattr("sosproof.cli.check.run", run)
    code, out, err = command("check", CERTIFICATE, "--json")
    assert (code, json.loads(out)["verdict"], err.count("\n")) == (2, "error", 1)
    assert "slip" in err and "Traceback" in command("check", CERTIFICATE, "--verbose")[2]


def test_verbose_reports_from_the_worker_on_standard_error(command, monkeypatch):
    def run_all(function, *arguments, original=workers.run_all, **options):
        def chatty(job):
            logging.getLogger("sosproof.search").debug("in \033[2J process %d", os.getpid())
            return function(job)

        return original(chatty, *arguments, **options)

    monkeypatch.setattr(workers, "run_all", run_all)
    _, out, err = command("prove", "x == x", "--json", "--verbose")
    assert json.loads(out)["verdict"] == "proved"
    assert err.count("search: in \\x1b[2J process") == 1 and f"process {os.getpid()}" not in err
    assert command("prove", "x == x")[2] == ""


@pytest.mark.parametrize("code", ["\033[32m", "\r", "\b", "\x9b", "\u202e", "\u2028", "\a"])
def test_control_codes_do_not_reach_the_terminal(command, code):
    name = f"a{code}β.json"
    Path(name).write_bytes(CERTIFICATE.read_bytes())
    for arguments in (["check", name], ["check", name * 2], ["paper", name], [name]):
        shown = "".join(command(*arguments)[1:])
        assert code not in shown and "β.json" in shown
