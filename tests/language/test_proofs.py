"""Right proofs: each is accepted at its degree, and survives both file formats."""

import json

import pytest

from sosproof import check
from sosproof.script import library
from tests.shorthand import proof_script

HEAD = 'import "basics"\nindex i j : n\nindex a b : d\nvar p[n] w[n] x[n,d] t\nparam c\n'
RIGHT = {
    "identity": ("prove E[i,j]((p[i] - p[j])^2) == 2*E[i](p[i]^2) - 2*E[i](p[i])^2", 0),
    "multipliers are found": ("given h: t >= 1\nprove t^2 >= 1/2 by (t - 1)^2, h", 2),
    "strict": ("prove t^2 + 1 > 0 by t^2", 2),
    "nonzero": ("given h: t != 0\nprove t^2 > 0 by h", 2),
    "negative, so nonzero": ("prove -1 - t^2 != 0 by t^2", 2),
    "two inequalities": ("given h: t >= 1\ngiven k: t <= 1\nprove t == 1 by h, k", 1),
    "a product": ("given h: 0 <= t <= 1\nprove t^2 <= t by h.1*h.2", 2),
    "a list of names": ("given t, c >= 0\nprove c*t >= 0 by given.1*given.2", 1),
    "a Gram matrix": ("prove 2 + 2*t + 2*t^2 >= 0 by gram([1, t], [[2, 1], [1, 2]])", 2),
    "a size": ("prove E[i](p[i]^2) <= sum[i](p[i]^2) by (n - 1)*E[i](p[i]^2)", 2),
    "one term of a sum": ("prove p[i]^2 <= sum[j](p[j]^2) by others[i](p[i]^2)", 2),
    "other indices": ("given h: p[i] >= 0\nprove p[i]*p[j] >= 0 by h[i]*h[j]", 2),
    "rewriting under E": ("given w[i]^2 == w[i]\nprove E[i](w[i]^3) == E[i](w[i]) by axioms", 3),
    "rewriting under pE": ("given t^2 == 1\nprove pE(t^4) == 1 by axioms", 4),
    "equalities in any order": (
        "var u\ngiven h: t^2 == t\ngiven k: u^2 == u\ngiven half: t + u == 1/2\n"
        "prove 0 >= 1 by ((t + u)^2 - 5/2*(t + u) + 3/4)*half, h, k",
        3,
    ),
    "a chain": ("prove -t^2 <= 0 by t^2 < 1 + t^4 by t^4", 4),
    "dividing by a param": (
        "given h: c > 0\ngiven k: c*t >= 0\nprove t >= 0 by k dividing by h",
        1,
    ),
    "dividing by a var": ("given h: t^3 + t >= 0\nprove t >= 0 by h dividing by 1 + t^2", None),
    "cases on a var": (
        "given h: t^3 > 0\nprove t > 0\nproof\ncase up: t > 0\nshow by up\n"
        "otherwise down\ncontradiction by h, down*t^2\nqed",
        None,
    ),
    "supposing": (
        "given h: t^2 == 0\nprove t == 0\nproof\nsuppose k: t != 0\ncontradiction by h, k\nqed",
        None,
    ),
    "a lemma": ("prove E[i](p[i]^2)^2 <= E[i](p[i]^4) by jensen.square(p[i] := p[i]^2)", 4),
    "a lemma on pairs": (
        "prove E[i,a](x[i,a])^2 <= E[i,a](x[i,a]^2) by jensen.square(p[i,a] := x[i,a])",
        2,
    ),
    "a lemma on params": (
        "prove (c + 1)^2 <= 2*c^2 + 2 by almost_triangle.square(a := c, b := 1)",
        0,
    ),
    "a lemma's hypothesis": (
        "given w[i]^2 == w[i]\n"
        "prove E[i](w[i]*p[i])^2 <= E[i](w[i])*E[i](p[i]^2) by boolean_holder.square",
        4,
    ),
    "Cauchy-Schwarz for pE": (
        "prove pE(t^3)^2 <= pE(t^2)*pE(t^4) by pe_cauchy_schwarz(p := t, q := t^2)",
        4,
    ),
}


def survives(claim):
    certificate = claim.certificate
    as_json = check(json.dumps(certificate.to_json()))
    as_text = check(proof_script(certificate.problem, certificate.theorems))
    return [(report.reason, report.degree) for report in (as_json, as_text)]


@pytest.mark.parametrize("name", RIGHT)
def test_right_proof(name):
    text, degree = RIGHT[name]
    report = check(HEAD + text)
    assert (report.reason, report.verdict, report.degree) == (None, "proved", degree)
    assert survives(report.claims[0]) == [(None, degree)] * 2


def test_the_shipped_lemmas():
    report = check(library.directory() / "basics.sos")
    assert report.verdict == "proved"
    degrees = {claim.name: claim.certificate.degree for claim in report.claims}
    assert (degrees["cauchy_schwarz"], degrees["holder"]) == (4, 16)
    for claim in report.claims:
        assert survives(claim) == [(None, degrees[claim.name])] * 2


def test_a_rejected_step_shows_its_place_and_what_is_left_over():
    report = check("var a b\nprove (a + b)^2\n  <= 2*a^2 + b^2 by (a - b)^2\nprove a == a")
    assert (report.line, report.column) == (3, 3)
    assert report.reason.endswith("left over: -b^2")
    assert [claim.status for claim in report.claims] == ["rejected", "proved"]


def test_a_claim_knows_its_notes_steps_and_grounds():
    report = check(
        "given h: t >= 1\ngiven unused: t <= 5\nprove first: t >= 0 by h\n"
        "@title Cubes\nprove t^3 >= 0\nproof\nhave t^3 >= 0 by first*t^2\nqed"
    )
    claim = report.claims[1]
    assert (claim.notes, claim.rests_on) == ({"title": "Cubes"}, ("first",))
    assert [given.name for given in claim.uses] == ["h"]
    assert [(step.at.line, step.degree) for step in claim.steps] == [(5, 3), (7, 3)]


def test_a_misfit_names_the_symbol_that_fixed_the_size():
    report = check(HEAD + "prove t^2 >= 0 by cauchy_schwarz(p[i,a] := x[i,a], q[i] := w[i])")
    assert report.reason.endswith("do not fit [n], where 'p' has made n stand for [n,d]")


def test_an_import_beside_the_file_comes_before_a_shipped_one(tmp_path):
    (tmp_path / "basics.sos").write_text("lemma mine\nvar u\nprove u^2 >= 0 by u^2\nend")
    (tmp_path / "a.sos").write_text('import "basics"\nprove t^4 >= 0 by mine(u := t^2)')
    assert check(tmp_path / "a.sos").degree == 4


def test_a_file_from_a_newer_version_is_refused_by_name():
    report = check("version 3\nprove x == x")
    assert (report.exit_code, "version 3" in report.reason) == (2, True)
