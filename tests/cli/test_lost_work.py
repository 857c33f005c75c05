"""No command replaces its input, a read-only file, or a file that changed after it was read."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import sosproof
from sosproof.search import completion

PROBLEM = '{"id": "p", "goal": "x^2 + 9 >= 6*x"}\n'
OPEN = "var x\nprove x^2 + 9 >= 6*x by search\n"


def elsewhere(message):
    return Path(re.search(r"is saved in (\S+)", message)[1])


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
@pytest.mark.parametrize(("name", "text"), [("p.json", PROBLEM), ("p.sos", "prove x^2 >= 0\n")])
def test_prove_keeps_its_input(command, link, name, text):
    Path(name).write_text(text)
    if link:
        link(name, "link.json")
    code, out, err = command("prove", name, "-o", "link.json" if link else f"./{name}", "--json")
    assert (code, Path(name).read_text(), "is an input" in err) == (2, text, True)
    assert Path(json.loads(out)["certificate"]) == elsewhere(err)
    assert sosproof.check(elsewhere(err)).valid


@pytest.mark.parametrize("arguments", [("prove",), ("export", "--to", "latex")])
def test_an_imported_file_is_an_input(command, arguments):
    sosproof.prove("t^2 >= 0").save("base.sos")
    before = Path("base.sos").read_text()
    Path("a.sos").write_text(before.replace("\n", '\nimport "base"\n', 1))
    code, _, err = command(*arguments, "a.sos", "-o", "base.sos")
    assert (code, Path("base.sos").read_text()) == (2, before)
    assert elsewhere(err).stat().st_size > 0


def test_batch_keeps_its_input_and_every_answer(command):
    text = PROBLEM + '{"id": "p_new", "goal": "y^2 >= 0"}\n'
    Path("p.json").write_text(text)
    code, out, _ = command("batch", "p.json", "--out", ".")
    saved = [sosproof.check(json.loads(line)["certificate"]) for line in out.splitlines()]
    assert (code, Path("p.json").read_text()) == (2, text)
    assert [report.claims[0].problem.goal[0] for report in saved] == ["x", "y"]


@pytest.mark.parametrize(
    "arguments",
    [
        ("prove", "kept.sos"),
        ("prove", "x^2 >= 0", "-o", "kept.sos"),
        ("bound", "x^2 + 1", "-o", "kept.sos"),
        ("paper", "frob-pair-identity", "--html", "kept.sos"),
    ],
)
def test_a_read_only_file_is_kept(command, arguments):
    Path("kept.sos").write_text(OPEN)
    Path("kept.sos").chmod(0o444)
    Path("kept_new.sos").write_text("an earlier result")
    code, out, err = command(*arguments)
    assert (code, "proved" in out, "read-only" in err) == (2, True, True)
    assert Path("kept.sos").read_text() == OPEN
    assert Path("kept_new.sos").read_text() == "an earlier result"
    assert elsewhere(err).stat().st_size > 0


def test_save_keeps_a_read_only_file(tmp_path):
    (path := tmp_path / "a.json").write_text("old")
    path.chmod(0o400)
    with pytest.raises(sosproof.InputError, match="read-only") as caught:
        sosproof.prove("x^2 >= 0").save(path)
    assert path.read_text() == "old" and sosproof.check(elsewhere(str(caught.value))).valid


@pytest.mark.parametrize("moment", ["before the search", "after the search"])
@pytest.mark.parametrize("edit", [OPEN.replace("9", "8"), None])
def test_an_edit_during_the_search_is_kept(command, monkeypatch, moment, edit):
    def change():
        path.unlink()
        if edit:
            path.write_text(edit)

    def complete(*arguments, original=completion.complete):
        if moment == "before the search":
            change()
        found = original(*arguments)
        if moment == "after the search":
            change()
        return found

    (path := Path("a.sos")).write_text(OPEN)
    monkeypatch.setattr(completion, "complete", complete)
    code, _, err = command("prove", path)
    assert (code, path.read_text() if path.exists() else None) == (2, edit)
    assert "changed" in err and sosproof.check(elsewhere(err)).verdict == "proved"


@pytest.mark.parametrize("stream", ["/dev/stdout", "/dev/fd/3"])
def test_a_redirected_stream_is_appended_to(tmp_path, stream):
    (log := tmp_path / "log").write_text("earlier\n")
    line = f'"$0" -m sosproof prove "x == x" -o {stream} >>"$1" 3>>"$1"'
    subprocess.run(["sh", "-c", line, sys.executable, log], check=True)
    first, rest = log.read_text().split("\n", 1)
    certificate, end = json.JSONDecoder().raw_decode(rest)
    assert (first, sosproof.check(certificate).valid) == ("earlier", True)
    assert "proved" in rest[end:]
