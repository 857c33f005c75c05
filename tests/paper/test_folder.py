"""`sosproof paper --from`: the report on a folder of the user's own."""

import json
from pathlib import Path

import pytest

CLAIMS = """\
@id square
@title Squares are nonnegative
prove x^2 >= 0 by x^2

@id positive
@severity misprint
@repair square
prove x^2 > 0
counterexample x = 0
"""


@pytest.fixture
def folder(command):
    def run(files, *arguments):
        for name, text in files.items():
            Path("mine", name).parent.mkdir(parents=True, exist_ok=True)
            Path("mine", name).write_text(text)
        return command("paper", "--from", "mine", *arguments)

    return run


def test_sos_files_are_enough(folder):
    code, out, _ = folder({"a.sos": CLAIMS}, "--html", "mine.html")
    assert (code, out.splitlines()[0]) == (0, "mine")
    assert "Squares are nonnegative" in out and "1 misprint" in out
    assert "Kothari" not in out + Path("mine.html").read_text("utf-8")
    claims = json.loads(folder({}, "--json")[1])["claims"]
    assert [(c["id"], c["status"], c["severity"]) for c in claims] == [
        ("square", "proved", None),
        ("positive", "refuted", "misprint"),
    ]


def test_the_guide_gives_the_title_and_the_theorems(folder):
    guide = 'title = "On squares"\nauthors = "Us"\n[theorems]\n"Theorem A" = ["square"]'
    out = folder({"a.sos": CLAIMS, "guide.toml": guide})[1]
    assert out.startswith("Us: On squares\n\nTheorem A stands.")


def test_many_failures_still_fit_a_screen(folder):
    text = "".join(f"@id claim-{k}\nprove x^2 >= {k + 1} by x^2\n" for k in range(70))
    code, out, _ = folder({"a.sos": text})
    assert (code, len(out.splitlines()) <= 50, "70 of 70 claims failed" in out) == (1, True, True)
    assert "claim-69 failed" in folder({}, "--all")[1]


def test_an_assumption_is_shown_wherever_its_claim_is(folder):
    files = {"a.sos": "@id top\n@assumes input\nprove x^2 >= 0 by x^2"}
    files["ledger/all.toml"] = '[input]\nexpected = "cited"'
    for arguments in ((), ("--all",), ("top", "--html", "mine.html")):
        assert "assuming input" in folder(files, *arguments)[1].replace("Assumes  ", "assuming")
    assert "assuming input" in Path("mine.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.sos", "prove x^2 >= 0 by x^2", "@id"),
        ("a.sos", CLAIMS.replace("misprint", "huge"), "not 'huge'"),
        ("guide.toml", "title = 3", "title must be a string"),
        ("guide.toml", 'main = ["cube"]', "no claim cube"),
        ("guide.toml", '[theorems]\nA = ["cube"]', "no claim cube"),
        ("guide.toml", "[errata.E1]", "'title' is missing"),
        ("guide.toml", "title = ", "guide.toml"),
        ("ledger/a.toml", '[square]\nexpect = "proved"', "no key 'expect'"),
        ("ledger/a.toml", '[square]\nexpected = "true"', "must be one of proved"),
        ("ledger/a.toml", '[square]\nrests_on = "positive"', "must be a list"),
        ("ledger/a.toml", '[square]\ncites = ["positive"]', "only a proof can cite"),
        ("ledger/a.toml", 'title = "x"', "table of a claim"),
    ],
)
def test_a_mistake_in_the_folder_is_named(folder, name, text, words):
    code, out, err = folder({"a.sos": CLAIMS, name: text})
    assert (code, out, words in err) == (2, "", True)


@pytest.mark.parametrize("check", ["os.getcwd", "rational.Random", "rational.none", "rational"])
def test_a_ledger_can_name_nothing_but_a_check(folder, check):
    code, out, _ = folder({"ledger/a.toml": f'[a]\nchecks = ["{check}"]'})
    assert (code, "there is no check" in out) == (1, True)


def test_a_shipped_folder_is_found_by_name(command):
    assert command("paper", "--from", "paper", "sos-three-squares")[0] == 0
    code, _, err = command("paper", "--from", "papr")
    assert (code, "shipped folders are" in err) == (2, True)
