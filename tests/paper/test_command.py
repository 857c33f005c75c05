"""`sosproof paper` on a few ids."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest


def test_a_proved_claim_shows_its_steps_with_their_degrees(command):
    code, out, _ = command("paper", "r-cauchy-schwarz")
    assert code == 0
    assert "Status    proved" in out
    assert "(E uf)² ≤ E u² · E u²f²" in out
    assert any(line.split()[:2] == ["6", "prove"] for line in out.splitlines())


def test_a_refuted_claim_comes_with_its_repair(command):
    code, out, _ = command("paper", "frob-pair-identity", "frob-pair-identity", "--json")
    data = json.loads(out)
    [claim] = data["claims"]
    assert (code, claim["status"], claim["errata"]) == (0, "refuted", ["E1"])
    assert {other["id"]: other["status"] for other in data["supporting"]}[
        claim["repair"]
    ] == "proved"


@pytest.mark.parametrize(
    ("word", "suggestion"),
    [
        ("cov-paring", "cov-pairing"),
        ("COV_PAIRING", "cov-pairing"),
        ("Lemma 4.1", "lemma-generic"),
        ("Proposition 2.5", "pe-cauchy-schwarz"),
        ("3.10", "eq2-bound"),
        ("E7", "eq2-bound, spec-combine"),
        ("e1", "frob-pair-identity"),
        ("", "no claim ''; --all lists them"),
        ("cauchy", "r-cauchy-schwarz"),
        ("zzzz(", "--all lists them"),
    ],
)
def test_an_unknown_id_suggests_near_ones(command, word, suggestion):
    code, out, err = command("paper", word)
    assert (code, out) == (2, "")
    assert suggestion in err


def test_the_page_is_written_beside_json(command):
    code, out, _ = command("paper", "sos-three-squares", "--html", "page.html", "--json")
    assert (code, json.loads(out)["claims"][0]["status"]) == (0, "proved")
    assert 'id="sos-three-squares"' in Path("page.html").read_text("utf-8")


@pytest.mark.parametrize("path", ["missing/page.html", ".", ""])
def test_a_page_that_cannot_be_written_is_refused_before_the_run(command, path):
    code, out, err = command("paper", "--html", path)
    assert (code, out) == (2, "")
    assert "directory" in err or "name of a file" in err


def test_a_worker_that_dies_is_no_failed_claim(command, monkeypatch):
    monkeypatch.setattr("sosproof.paper.runner._perform", lambda *_, **__: os._exit(9))
    code, out, err = command("paper", "sos-three-squares")
    assert (code, out, "did not finish" in err) == (3, "", True)


def test_exact_claims_load_no_solver():
    # A module that is None cannot be imported, here or in a worker.
    script = (
        "import sys; sys.modules.update(dict.fromkeys(['numpy', 'sympy', 'sosproof.sdp']));"
        "from sosproof.cli.main import main; sys.exit(main(['paper', 'lemma-generic']))"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, check=False)
    assert result.returncode == 0, result.stderr
