"""A status comes from what ran, and is never stronger than what the claim rests on."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sosproof.errors import InputError
from sosproof.paper import check_paper, summary
from sosproof.paper.evidence import Evidence
from sosproof.paper.ledger import LedgerEntry
from sosproof.paper.review import assign_statuses

TRUE = "prove x^2 >= 0 by x^2"
UNPROVED = "prove x^2 >= 1 by x^2"
FALSE = "prove x >= 0\ncounterexample x = -1"
STRENGTH = ["failed", "cited", "sampled", "checked", "proved"]


@pytest.fixture
def paper(tmp_path):
    """Check a small paper: ledger rows by id, and the text of its .sos files."""

    def check(rows, *files, ids=(), guide=""):
        (tmp_path / "ledger").mkdir(exist_ok=True)
        ledger = "".join(f"[{key}]\n{row}\n" for key, row in rows.items())
        (tmp_path / "ledger/all.toml").write_text(f'section = "All"\n{ledger}')
        (tmp_path / "guide.toml").write_text(guide)
        for number, text in enumerate(files):
            (tmp_path / f"f{number}.sos").write_text(text)
        return check_paper(ids, directory=tmp_path)

    return check


def statuses(review):
    return {key: finding.status for key, finding in review.findings.items()}


@pytest.mark.parametrize(
    ("expected", "text", "status"),
    [
        ("proved", f"@id a\n{TRUE}", "proved"),
        ("proved", f"@id a\n{UNPROVED}", "failed"),
        ("proved", f"@id a\n{TRUE}\n@id a\n{UNPROVED}", "failed"),
        ("proved", "@id a\nprove x^2 >= 0", "failed"),
        ("proved", "@id a\nprove x^2 >= (", "failed"),
        ("proved", TRUE, "failed"),
        ("proved", f"@id a\n@repair b\n{FALSE}\n@id b\n{TRUE}", "failed"),
        ("proved", f"@id a\n@rests-on nowhere\n{TRUE}", "failed"),
        ("refuted", f"@id a\n@repair b\n{FALSE}\n@id b\n{TRUE}", "refuted"),
        ("refuted", f"@id a\n@repair b\n{FALSE}\n@id b\n{UNPROVED}", "failed"),
        ("refuted", f"@id a\n@repair b\n{FALSE.replace('-1', '1')}\n@id b\n{TRUE}", "failed"),
        ("refuted", f"@id a\n@repair a\n{FALSE}", "failed"),
        ("refuted", f"@id a\n{FALSE}", "failed"),
        ("refuted", f"@id a\n{TRUE}", "failed"),
        ("checked", f"@id a\n{TRUE}", "failed"),
        ("cited", "", "cited"),
    ],
)
def test_the_record_decides_nothing(paper, expected, text, status):
    review = paper({"a": f'expected = "{expected}"'}, text)
    assert review.findings["a"].status == status
    assert bool(review) == (status != "failed")
    assert status != "failed" or review.findings["a"].summary


def test_a_proof_is_as_weak_as_what_it_cites_through_a_helper(paper):
    lemma = "lemma base\nvar t\n@id base\n@rests-on folklore\nprove t^2 >= 0 by t^2\nend"
    user = 'import "f0"\nvar y\nprove helper: y^4 >= 0 by base(t := y^2)\n'
    user += "@id top\nprove 2*y^4 >= 0 by helper"
    review = paper({"folklore": 'expected = "cited"'}, lemma, user, ids=["top"])
    assert statuses(review) == {"folklore": "cited", "base": "cited", "top": "cited"}
    assert [claim.id for claim in review.claims] == ["top"]


def test_a_repair_stands_in_for_a_refuted_claim(paper):
    rows = {"fix": 'expected = "checked"\nchecks = ["rational.vertices"]'}
    review = paper(rows, f"@id slip\n@repair fix\n{FALSE}\n@id top\n@rests-on slip\n{TRUE}")
    assert statuses(review) == {"slip": "refuted", "fix": "checked", "top": "checked"}


def test_a_claim_that_differs_from_its_record_fails_those_above_it(paper):
    rows = {"top": 'expected = "proved"\nrests_on = ["low"]', "low": 'expected = "sampled"'}
    review = paper(rows, f"@id top\n{TRUE}\n@id low\n{TRUE}")
    assert statuses(review) == {"top": "failed", "low": "failed"}


def test_only_the_files_that_are_needed_are_checked(paper):
    review = paper({"a": 'expected = "proved"'}, f"@id a\n{TRUE}", "@id b\nprove (", ids=["a"])
    assert statuses(review) == {"a": "proved"}


def test_an_assumption_is_inherited_and_does_not_weaken_a_proof(paper):
    rows = {"input": 'expected = "cited"', "top": 'expected = "proved"\nrests_on = ["low"]'}
    review = paper(rows, f"@id low\n@assumes input\n{TRUE}\n@id top\n{TRUE}", ids=["top"])
    assert statuses(review) == {"input": "cited", "low": "proved", "top": "proved"}
    [claim] = review.to_json()["claims"]
    assert (claim["assumes"], claim["rests_on"], claim["cites"]) == (["input"], ["low"], [])
    assert claim["summary"].endswith("assuming input")


@pytest.mark.parametrize("text", [f"@id input\n{UNPROVED}", f"@id input\n@repair b\n{FALSE}", ""])
def test_nothing_stands_on_a_false_or_missing_assumption(paper, text):
    rows = {"top": 'expected = "proved"\nassumes = ["input"]'}
    review = paper(rows, f"@id top\n{TRUE}\n@id b\n{TRUE}\n{text}")
    assert review.findings["top"].status == "failed"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "Theorem 1 is not proved end to end"),
        (f"@id exact\n{TRUE}", "Theorem 1 stands. "),
        (f"@id exact\n@assumes input\n{TRUE}", "Theorem 1 stands, given Lemma 2. "),
        (f"@id exact\n{UNPROVED}", "Theorem 1 is not confirmed"),
        (f"@id exact\n@repair b\n{FALSE}\n@id b\n{TRUE}", "Theorem 1 is false"),
    ],
)
def test_the_lead_follows_the_statuses(paper, text, words):
    rows = {"input": 'expected = "cited"\nwhere = "Lemma 2"', "thm": 'expected = "cited"'}
    review = paper(rows, text, guide='[theorems]\n"Theorem 1" = ["exact", "thm"]')
    [sentence] = summary.lead(review)
    assert sentence.startswith(words)


def test_a_missing_ledger_is_named(tmp_path):
    with pytest.raises(InputError, match="ledger is missing"):
        check_paper(directory=tmp_path)


@given(st.lists(st.tuples(st.sampled_from(STRENGTH), st.sets(st.integers(0, 5))), min_size=1))
def test_statuses_are_the_greatest_that_respect_every_dependency(rows):
    """The graph may have cycles. The oracle weakens along edges until nothing changes."""
    edges = {str(k): [str(j) for j in rests if j < len(rows)] for k, (_, rests) in enumerate(rows)}
    own = {str(k): status for k, (status, _) in enumerate(rows)}
    wanted = dict(own)
    for _ in rows:
        for key, below in edges.items():
            wanted[key] = min((wanted[k] for k in (key, *below)), key=STRENGTH.index)
    entries = {key: LedgerEntry(key, rests_on=tuple(below)) for key, below in edges.items()}
    found = assign_statuses(entries, {key: [Evidence(status, "")] for key, status in own.items()})
    assert {key: finding.status for key, finding in found.items()} == wanted
