import json
import os
import signal
from pathlib import Path

import sosproof
from sosproof.search import answers


def batch(command, lines, *options):
    text = "\r\n".join(line if isinstance(line, str) else json.dumps(line) for line in lines)
    Path("in.jsonl").write_text(text, encoding="utf-8-sig")
    code, out, _ = command("batch", "in.jsonl", *options)
    assert code == 0
    return [json.loads(line) for line in out.splitlines()]


def test_every_line_is_answered_in_order(command):
    lines = [
        {"id": "a", "goal": "x^2 >= 0", "source": "ignored"},
        "",
        "{broken",
        {"id": 7, "goal": "x >= 0"},
        {"id": "b", "goal": "x >= "},
        {"id": "c", "goal": "x^4 >= 0", "degree_limit": 2},
        '{"goal": "1 >= 0", "goal": "0 >= 1"}',
        {"id": "d", "given": 3, "goal": "x >= 0"},
        {"id": float("nan"), "goal": "x^2 >= 0", "degree_limit": 2.0},
        '{"id": [NaN], "goal": "1 >= 0", "note": 1, "note": {"goal": 1, "goal": 2}}',
    ]
    answers = batch(command, lines, "--jobs", 2)
    assert [(answer["id"], answer["verdict"]) for answer in answers] == [
        ("a", "proved"),
        (3, "error"),
        (7, "refuted"),
        ("b", "error"),
        ("c", "no-proof-at-degree"),
        (7, "error"),
        ("d", "error"),
        (9, "proved"),
        (10, "proved"),
    ]


def test_an_id_cannot_leave_the_folder_or_replace_another(command):
    ids = ["../up", "/abs", "a/b", "a_b", "A_B", "..", "", "x" * 999, None, "a\0"]
    lines = [{"id": name, "goal": f"{k}*x == x*{k}"} for k, name in enumerate(ids)]
    answers = batch(command, lines, "--out", "deep/out")
    assert (os.listdir("deep"), len(os.listdir("deep/out"))) == (["out"], len(ids))
    for line, answer in zip(lines, answers, strict=True):
        assert sosproof.check(answer["certificate"]).claims[0].problem.goal == line["goal"]


def test_an_id_keeps_its_letters(command):
    ids = ["引理 1", "лемма", "ЛЕММА", "हिन्दी", "e\u0301", "\u00e9", "界" * 200]
    answers = batch(command, [{"id": name, "goal": "x == x"} for name in ids], "--out", "out")
    stems = [Path(answer["certificate"]).stem for answer in answers]
    assert stems == ["引理_1", "лемма", "ЛЕММА-2", "हिन्दी", "é", "é-2", "界" * 66]


def test_a_solver_that_hangs_or_crashes_costs_only_its_problem(command, monkeypatch):
    def verdicts(problem, *rest, original=answers.verdicts):
        if "crash" in problem.goal:
            os.kill(os.getpid(), signal.SIGKILL)
        while "hang" in problem.goal:
            signal.pause()
        return original(problem, *rest)

    monkeypatch.setattr(answers, "verdicts", verdicts)
    lines = [{"goal": f"{name} == {name}"} for name in ("crash", "hang", "x")]
    crash, hang, fine = batch(command, lines, "--timeout", 2)
    assert (crash["verdict"], "died" in crash["reason"]) == ("unknown", True)
    assert (hang["verdict"], "--timeout" in hang["reason"]) == ("unknown", True)
    assert fine["verdict"] == "proved"


def test_on_a_local_dask_cluster(command, scheduler):
    lines = [{"goal": "x^2 + 1 >= x"}, {"goal": "x >= 0"}, "{"]
    answers = batch(command, lines, "--scheduler", scheduler)
    assert [answer["verdict"] for answer in answers] == ["proved", "refuted", "error"]
