"""The standard library checks, imports as a whole, and holds at other exponents."""

import re
from pathlib import Path

import pytest

from sosproof import check
from sosproof.script.document import Loader

ROOT = Path(__file__).parents[2]
FILES = sorted((ROOT / "certificates").glob("*.sos"))
EXAMPLES = sorted((ROOT / "certificates" / "examples").glob("*.sos"))


@pytest.mark.parametrize("path", [*FILES, *EXAMPLES], ids=lambda path: path.stem)
def test_every_lemma_is_proved(path):
    report = check(path)
    assert (report.verdict, report.notices) == ("proved", [])


def test_the_files_import_together_and_the_manual_lists_their_lemmas():
    assert check("".join(f'import "{path.stem}"\n' for path in FILES) + "prove 1 > 0")
    page = (ROOT / "docs" / "library.md").read_text()
    names = {n for path in FILES for n in re.findall(r"^lemma (\w+)", path.read_text(), re.M)}
    assert names - set(re.findall(r"`(\w+)", page)) == set()


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_lemma_with_an_exponent_holds_at_others(path):
    for lemma in Loader().file(path).lemmas.values():
        for k in (2, 3) if "k" in lemma.exponents else ():
            assert all(fact.theorem for fact in lemma.at_exponents({"k": k}).facts.values())


def test_an_exponent_at_which_the_proof_fails():
    lemma = "lemma a\nlet k = 2\nvar t\nprove t^k >= 0 by t^k\nend\nvar t\n"
    assert check(lemma + "prove t^4 >= 0 by a(k := 4)")
    assert "fails at k = 3" in check(lemma + "prove t^3 >= 0 by a(k := 3)").reason


def test_a_lemma_cannot_prove_itself():
    assert not check("lemma a\nlet k = 1\nprove 0 >= k by a(k := k)\nend")
    assert not check("lemma a\nlet k = 1\nprove 0 >= k by a\nend")
