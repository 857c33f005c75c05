"""A quick, seeded run of the edited files, and that their oracle can fail."""

import json
import random
from collections import Counter

import pytest

from sosproof.elaborate import relations
from tests.trust import fuzz

HEAD = "index i j : n\nvar p[n] u[d] A[d,d] symmetric B[d,d] psd\nparam c\n"


def judged(text, status, degree=None, seed=0):
    return fuzz.judged(text, [(status, degree)], random.Random(seed))


def test_edited_files():
    results = list(fuzz.run(range(600)))
    assert [text for _, text, result in results if result.startswith("WRONG")] == []
    counts = Counter((kind, result) for kind, _, result in results)
    for kind in (".sos", "certificate"):
        for result in (f"accepted, and {fuzz.AGREES}", "invalid", "unreadable"):
            assert counts[kind, result] > 25


@pytest.mark.parametrize(
    ("false", "true"),
    [
        ("prove sqrt(t) <= t", "prove 2*sqrt(t) <= 1 + t"),
        ("prove t + 1/t >= 2", "prove |t + 1/t| >= 2"),
        ("prove A^2 << A", "prove A^2 >> 2*A - eye(d)"),
        ("prove tr(A @ B) >= 0", "prove tr(A @ B @ A) >= 0"),
        ("prove delta[i,j]*t == 0", "prove delta[i,j]*t == 0 for i != j"),
        ("prove sum[i != j](1) > 0", "prove sum[i != j](1) == n^2 - n"),
        (
            "given forall v[d]: <u, v> <= <v, v> + t\nprove <u, u> <= t",
            "given forall v[d]: <u, v> <= <v, v> + t\nprove <u, u> <= 4*t",
        ),
        (
            "pE degree 2\ngiven forall v: pE((t - v)^2) >= 1\nprove pE(t^2) >= 2",
            "pE degree 2\ngiven forall v: pE((t - v)^2) >= 1\nprove pE(t^2) >= pE(t)^2 + 1",
        ),
        ("prove pE(t^2) <= pE(t)^2", "prove pE(t^2) >= pE(t)^2"),
        # These two are false only for a pE that is no distribution.
        (
            "pE degree 2\ngiven s, t >= 0\nprove pE(s*t) >= 0",
            "pE degree 2 products 2\ngiven s, t >= 0\nprove pE(s*t) >= 0",
        ),
        (
            "pE degree 4\ngiven 0 <= t <= 1\nprove pE(t^4) <= 1",
            "pE degree 4\ngiven t^2 <= 1\nprove pE(t^4) <= 1",
        ),
    ],
)
def test_the_oracle_tells_a_false_claim_from_a_true_one(false, true):
    assert any(judged(HEAD + false, "proved", seed=k).startswith("WRONG") for k in range(5))
    assert judged(HEAD + true, "proved") == fuzz.AGREES


def test_the_oracle_notices_a_degree_for_what_holds_over_the_reals_only():
    text = "given s, t >= 0\nprove s*t >= 0"
    assert judged(text, "proved", degree=2).startswith("WRONG")
    assert judged(text, "proved") == fuzz.AGREES


@pytest.mark.parametrize(
    ("name", "key", "text"),
    [
        ("against-roots", "goal", "1 >= 0"),
        ("against-pe", "given", ["pE(1) >= 2"]),
        ("against-degree", "goal", "tr(A^2) >= 0"),
    ],
)
def test_the_oracle_notices_a_false_counterexample(name, key, text):
    data = json.loads((fuzz.HERE.parent / "fixtures" / "version-2" / f"{name}.json").read_text())
    assert judged(json.dumps(data), data["verdict"]) == fuzz.AGREES
    assert judged(json.dumps(data | {key: text}), data["verdict"]).startswith("WRONG")


def test_a_misreading_that_the_kernel_cannot_see_is_caught(monkeypatch):
    monkeypatch.setitem(relations._KINDS, ">", ">=")
    assert fuzz.outcome("prove t^2 > 0 by t^2\n", random.Random(0)).startswith("WRONG")
