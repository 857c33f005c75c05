"""The whole run, its table and its page."""

import html
import json
import re
from dataclasses import replace
from html.parser import HTMLParser

import pytest

import sosproof.paper
from sosproof.paper import summary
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
    assert set(re.findall(r"^\w+ +\* (\S+)", paper("--all")[1], re.MULTILINE)) == amended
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
        review.ledger.guide.errata
    )


@pytest.mark.parametrize("columns", [80, 100])
def test_the_table_fits_and_has_a_row_for_each_claim(paper, claims, columns):
    code, out, _ = paper("--all", columns=columns)
    assert code == 0
    assert max(map(len, out.splitlines())) <= columns
    rows = re.findall(r"^(\w+) +(?:[+*] )?([a-z][\w-]+)\s", out, re.MULTILINE)
    assert [(key, status) for status, key in rows if key in claims] == [
        (key, claim["status"]) for key, claim in claims.items()
    ]
    assert "153 claims as printed" in out
    assert "Cauchy-Schwarz for pE" in out


def test_the_summary_fits_a_screen_and_leads_with_the_theorems(paper, review):
    lines = paper()[1].splitlines()
    assert (len(lines) <= 50, max(map(len, lines)) <= 80) == (True, True)
    assert lines[3].startswith("Theorem 1")
    text = " ".join(" ".join(lines).split())
    assert text.index("Main results") < text.index("The one gap") < text.index("misprints")
    for claim in summary.theorems(review).values():
        assert f" {claim.id} " in text
        assert ", ".join(claim.assumes) in text


def test_defects_are_graded_and_counted_once(review, claims):
    refuted = {key: claim for key, claim in claims.items() if claim["status"] == "refuted"}
    assert {c["severity"] for c in refuted.values()} == {"gap", "slip", "misprint"}
    assert not any(c["severity"] for key, c in claims.items() if key not in refuted)
    assert [key for key, c in refuted.items() if c["severity"] == "gap"] == [
        "frob-pair-identity",
        "frob-hyp4",
    ]
    counts = {grade: len(ids) for grade, ids in review.to_json()["defects"].items()}
    assert counts == {"gap": 1, "slip": 4, "misprint": 14, "ungraded": 0}


def test_every_counterexample_shows_two_sides_that_differ(paper, claims):
    for claim in claims.values():
        for item in (item for item in claim["evidence"] if item["status"] == "refuted"):
            assert item["proof"]["sides"]["left"] != item["proof"]["sides"]["right"]
    assert "The left side is 2 and the right side 4." in paper("frob-pair-identity")[1]
    assert "At i = 1, j = 2, the left side is 2 and" in paper("spec-mask-factor")[1]


def test_checked_links_are_shown_apart_from_typed_ones(paper, claims):
    claim = claims["frob-applied"]
    assert "estimation-core" in claim["cites"]
    assert "frob-hyp4-repaired" in set(claim["rests_on"]) - set(claim["cites"])
    text = " ".join(paper("frob-applied")[1].split())
    assert re.search(r"Cites [^[]*estimation-core[^[]*\[checked by the kernel\] Rests on", text)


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
const page = await visit("paper.html", 390), view = frame.contentWindow, seen = {};
const shown = () => [...page.querySelectorAll(".claim")]
  .filter((claim) => claim.checkVisibility()).map((claim) => claim.id);
const state = () => ({
  address: view.location.hash,
  filter: page.querySelector("[aria-pressed=true]").value,
  inView: Math.abs(page.querySelector(view.location.hash).getBoundingClientRect().top) < 700,
});
const go = async (move) => {
  await new Promise((resolve) => {
    view.addEventListener("popstate", () => setTimeout(resolve, 100), { once: true });
    move();
  });
  return state();
};
const find = (text) => {
  page.querySelector("input").value = text;
  page.querySelector("input").dispatchEvent(new Event("input"));
  return shown();
};
seen.all = shown();
seen.counts = ["proved", "refuted"].map((status) =>
  [`.counts .${status} b`, `button.${status} span`].map((q) => +page.querySelector(q).textContent));
page.querySelector("button[value=refuted]").click();
seen.refuted = shown();
page.querySelector("#frob-pair-identity").scrollIntoView();
page.querySelector("#frob-pair-identity summary").click();
seen.opened = state();
seen.followed = await go(() => page.querySelector("#frob-pair-identity a.proved").click());
seen.back = await go(() => view.history.back());
seen.backList = shown();
seen.forward = await go(() => view.history.forward());
seen.searched = Object.fromEntries(QUERIES.map((text) => [text, find(text)]));
find("");
for (const details of page.querySelectorAll("details")) details.open = true;
const [above, below] = page.querySelector("#spec-pair-identity mfrac").children;
seen.stacked = above.getBoundingClientRect().bottom <= below.getBoundingClientRect().top;
seen.overflow = page.documentElement.scrollWidth - page.documentElement.clientWidth;
seen.plots = ["code", ".span"].map((q) => page.querySelector(`#tightness ${q}`).checkVisibility());
return seen;
"""
QUERIES = ["Lemma 2.9(6)", "Section 4", "Appendix A", "E1", "Proposition 2.5"]
QUERIES += ["Cauchy\u2013Schwarz", "Cauchy-Schwarz"]


@pytest.fixture(scope="module")
def seen(page, tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    (folder / "paper.html").write_text(page, "utf-8")
    return browse(folder, READER.replace("QUERIES", json.dumps(QUERIES)))


def having(claims, test):
    return [key for key, claim in claims.items() if test(claim)]


def test_back_and_forward_keep_the_filter_and_the_claim(seen, claims):
    refuted = {"address": "#frob-pair-identity", "filter": "refuted", "inView": True}
    repair = {"address": "#frob-pair-identity-repaired", "filter": "all", "inView": True}
    assert [seen[step] for step in ("opened", "followed", "back", "forward")] == [
        refuted,
        repair,
    ] * 2
    assert seen["all"] == list(claims)
    assert seen["refuted"] == seen["backList"] == having(claims, lambda c: c["status"] == "refuted")


def test_the_search_knows_places_and_errata(seen, claims):
    found = seen["searched"]
    assert found["Lemma 2.9(6)"] == ["conc-6"]
    assert found["Section 4"] == having(claims, lambda c: c["section"].startswith("Section 4"))
    assert found["E1"] == having(claims, lambda c: "E1" in c["errata"])
    assert found["Proposition 2.5"] == having(claims, lambda c: "Prop. 2.5" in c["where"])
    assert {"halves-corruption", "basis-change"} <= set(found["Appendix A"])
    assert not {"quadratic-sos", "c1-split"} & set(found["Appendix A"])
    assert "r-cauchy-schwarz" in found["Cauchy\u2013Schwarz"] == found["Cauchy-Schwarz"]


def test_the_page_reads_on_a_phone(seen):
    assert (seen["stacked"], seen["overflow"], seen["plots"]) == (True, 0, [True, True])
    assert all(overview == button for overview, button in seen["counts"])
