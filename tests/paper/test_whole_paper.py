"""The whole run, its table and its page."""

import html
import json
import re
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import pytest

import sosproof.paper
from sosproof.paper.page import render
from sosproof.paper.review import reachable
from tests.browser import browse

STRENGTH = ["cited", "sampled", "checked", "proved"]


@pytest.fixture(scope="module")
def claims(review):
    return {claim["id"]: claim for claim in json.loads(json.dumps(review.to_json()))["claims"]}


@pytest.fixture(scope="module")
def page(review):
    return render(review)


@pytest.fixture
def paper(command, review, monkeypatch):
    """The command, on the shared run or on a changed copy of it."""

    def run(*arguments, columns=80, outcome=review):
        def check_paper(ids, **_):
            return replace(outcome, claims=[outcome.findings[k] for k in ids] or outcome.claims)

        monkeypatch.setenv("COLUMNS", str(columns))
        monkeypatch.setattr(sosproof.paper, "check_paper", check_paper)
        return command("paper", *arguments)

    return run


def test_every_claim_of_the_paper_is_reported(claims):
    assert {key: c["summary"] for key, c in claims.items() if c["status"] == "failed"} == {}
    printed = [claim["status"] for claim in claims.values() if claim["printed"]]
    assert len(printed) == 153
    assert printed.count("proved") + printed.count("refuted") >= 80
    assert printed.count("cited") <= 6
    assert all(claim["where"] and claim["title"] for claim in claims.values())


def test_the_docs_have_the_current_counts(review):
    text = (Path(__file__).parents[2] / "docs/paper.md").read_text("utf-8")
    rows = re.findall(r"^\| `(\w+)` \|.*\| (\d+) \|$", text, re.MULTILINE)
    assert {status: int(count) for status, count in rows} == review.counts(printed=True)


def test_each_status_has_its_kind_of_evidence(claims):
    for key, claim in claims.items():
        own = [item for item in claim["evidence"] if item["status"] == claim["status"]]
        assert bool(own) == (claim["status"] != "cited"), key
        for item in own:
            match claim["status"]:
                case "proved":
                    assert item["proof"]["goal"], key
                case "refuted":
                    assert item["proof"]["counterexample"], key
                    assert claims[claim["repair"]]["status"] in STRENGTH[1:], key
                    assert claim["errata"], key
                case "checked":
                    assert item["instances"] > 0 <= item["tolerance"], key
                case "sampled":
                    found = item["measurement"]
                    assert found["method"].count(". ") >= 1 and found["method"].endswith("."), key
                    assert len({point["eps"] for point in found["against_eps"]}) >= 3, key
                    assert len({point["n"] for point in found["against_n"]}) >= 2, key


def test_no_claim_is_stronger_than_one_that_it_rests_on(claims):
    for claim in (c for c in claims.values() if c["status"] != "refuted"):
        for key in claim["rests_on"]:
            ground = claims[claims[key]["repair"] or key]
            assert STRENGTH.index(claim["status"]) <= STRENGTH.index(ground["status"]), claim["id"]
    assert {claims[key]["status"] for key in ("thm-main", "thm-frobenius", "cor-final")} == {
        "sampled"
    }


@pytest.mark.parametrize(
    ("theorem", "grounds"),
    [
        ("thm-main", "lemma-mean mean-applied mean-hyp4 spec-hyp4 spec-hyp5 spec-order conc-7"),
        ("thm-frobenius", "lemma-frob frob-hyp4 frob-hyp5 spec-mask-agree conc-6"),
    ],
)
def test_a_theorem_rests_on_its_whole_argument(claims, theorem, grounds):
    shared = "cov-pairing pair-corruption pair-axioms t-mass quadratic-sos estimation-core"
    found = reachable([theorem], lambda key: claims[claims[key]["repair"] or key]["rests_on"])
    assert set(f"{grounds} {shared}".split()) <= set(found)


def test_a_claim_that_is_checked_in_an_amended_form_says_so_everywhere(paper, claims, page):
    amended = {key for key, claim in claims.items() if claim["differs"]}
    assert {"lemma-spec", "d-absorb", "sos-cauchy-schwarz", "t-mass", "thm-frobenius"} <= amended
    assert set(re.findall(r"^\w+ +\* (\S+)", paper()[1], re.MULTILINE)) == amended
    assert "\nDiffers   " in paper("lemma-spec")[1]
    assert page.count("<dt>Differs</dt>") == len(amended)


def test_only_the_papers_own_claims_are_called_false_as_printed(paper):
    assert "false as printed" in paper("lemma-generic")[1]
    assert "false as printed" not in paper("lemma-generic-range")[1]


def test_a_check_on_instances_says_which(claims):
    assert all(
        claim["note"] or not claim["printed"]
        for claim in claims.values()
        if claim["status"] == "checked"
    )


def test_the_errata_and_the_claims_name_each_other(review, claims):
    assert {key for claim in claims.values() for key in claim["errata"]} == set(
        review.ledger.errata
    )


@pytest.mark.parametrize("columns", [80, 100])
def test_the_table_fits_and_has_a_row_for_each_claim(paper, claims, columns):
    code, out, _ = paper(columns=columns)
    assert code == 0
    assert max(map(len, out.splitlines())) <= columns
    rows = re.findall(r"^(\w+) +(?:[+*] )?([a-z][\w-]+) ", out, re.MULTILINE)
    assert [(key, status) for status, key in rows if key in claims] == [
        (key, claim["status"]) for key, claim in claims.items()
    ]
    assert re.search(r"^total +153 ", out, re.MULTILINE)


def test_every_claim_can_be_explained_within_the_width(paper, claims):
    code, out, _ = paper(*claims)
    assert code == 0
    assert [line for line in out.splitlines() if len(line) > 80 or "\\" in line] == []
    assert all(f"\n{key}: " in f"\n{out}" for key in claims)


def test_a_failure_is_spelled_out_and_sets_the_exit_code(paper, review):
    broken = replace(review.claims[0], status="failed", reason="a long story " * 3 + "ends here")
    outcome = replace(review, claims=(broken,), findings={broken.id: broken})
    code, out, _ = paper(outcome=outcome)
    assert code == 1
    assert f"{broken.id} failed: {broken.reason}" in out
    assert paper("--json", outcome=outcome)[0] == 1


class Outline(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags = []
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))


def test_the_page_is_self_contained_and_its_links_resolve(page, claims):
    tags = Outline(page).tags
    ids = [attrs["id"] for _, attrs in tags if "id" in attrs]
    assert len(ids) == len(set(ids))
    assert set(claims) <= set(ids)
    assert all(attrs["href"][1:] in ids for tag, attrs in tags if tag == "a")
    assert not re.search(r"https?:|\bsrc=|url\(|@import", page)
    assert not re.search(r"<m[a-z]+[^>]*>\\", page), "a LaTeX command was not understood"


def test_markup_in_a_claim_stays_text(review):
    text, claim = '"><img onerror=1>{{ 7*7 }}', review.findings["estimation-core"]
    words = dict.fromkeys(("id", "section", "where", "title", "says", "differs", "note"), text)
    proof = replace(claim.evidence[0].proof, source=text, note=text, goal=text, declare=(text,))
    evidence = replace(claim.evidence[0], summary=text, proof=proof)
    claim = replace(claim, entry=replace(claim.entry, **words), evidence=(evidence,), reason=text)
    page = render(replace(review, claims=(claim,), findings={text: claim}))
    assert [tag for tag, _ in Outline(page).tags if tag == "img"] == []
    assert html.unescape(page).count(text) >= len(words) + 6


# Run as a reader would, in a frame as narrow as a phone.
READER = """
const page = await visit("paper.html", 375), seen = {};
frame.contentWindow.addEventListener("click", (event) => event.preventDefault());
const shown = () => [...page.querySelectorAll(".claim")]
  .filter((claim) => claim.checkVisibility()).map((claim) => claim.id);
seen.all = shown();
page.querySelector("button[value=refuted]").click();
seen.refuted = shown();
page.querySelector("#frob-pair-identity a.proved").click();
seen.followed = shown().filter((id) => page.getElementById(id).open);
const search = page.querySelector("input");
search.value = "Lemma 2.9(6)";
search.dispatchEvent(new Event("input"));
seen.searched = shown();
search.value = "";
search.dispatchEvent(new Event("input"));
page.getElementById("estimation-core").open = true;
const [above, below] = page.querySelector("#spec-pair-identity mfrac").children;
seen.stacked = above.getBoundingClientRect().bottom <= below.getBoundingClientRect().top;
seen.overflow = page.documentElement.scrollWidth - page.documentElement.clientWidth;
return seen;
"""


def test_the_page_works_in_a_browser(page, claims, tmp_path):
    (tmp_path / "paper.html").write_text(page, "utf-8")
    assert browse(tmp_path, READER) == {
        "all": list(claims),
        "refuted": [key for key, claim in claims.items() if claim["status"] == "refuted"],
        "followed": ["frob-pair-identity-repaired"],
        "searched": ["conc-6"],
        "stacked": True,
        "overflow": 0,
    }
