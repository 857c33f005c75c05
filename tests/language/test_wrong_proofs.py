"""Wrong proofs, as a user would hand them in."""

import pytest

from sosproof import check

HEAD = "index i j : n\nindex a : d\nvar p[n] q[n] t\nparam c\n"
LEMMA = "lemma constant\nparam m\nprove pE(m^2) == pE(m)^2\nend\n"
WRONG = {
    "captured index": ("let m[i] = E[j](p[i]*q[j])\nprove m[j] == E[j](p[j]*q[j])", "left over"),
    "free index in a let": ("let m = p[i]\nprove E[i](m) == E[i](p[i])", "is free here"),
    "wrongly sorted index": ("prove sum[a](p[a]^2) >= 0 by sum[a](p[a]^2)", "indices over [n]"),
    "captured by a lemma": (
        "lemma drop\nvar u[n]\nprove E[i](u[i]) == E[j](u[j])\nend\n"
        "prove p[i] == E[j](p[j]) by drop(u[j] := p[i])",
        "left over",
    ),
    "average over a fixed index": (
        "prove p[i]*E[j](p[j]) >= 0\nproof\ncase up: p[i] >= 0\nshow by up*E[i](up)\n"
        "otherwise down\nshow by down*E[i](down)\nqed",
        "fixed",
    ),
    "negative weight": ("prove -t^2 >= 0 by -1*t^2", "negative"),
    "negative divisor": ("prove -t^2 >= 0 by t^2/(-1)", "negative"),
    "subtracted inequality": ("given h: t >= 0\nprove -t >= 0 by -h", "negative"),
    "turned inequality": ("given h: t >= 0\nprove -t >= 0 by h", "left over"),
    "odd power": ("prove t^3 >= 0 by t^3", "nonnegative"),
    "asymmetric Gram matrix": (
        "prove 1 + 5*t + t^2 >= 0 by gram([1, t], [[1, 5], [0, 1]])",
        "symmetric",
    ),
    "Gram matrix off by 1e-30": (
        "prove (1 - t)^2 >= 1e-30 by gram([1, t], [[1 - 1e-30, -1], [-1, 1]])",
        "semidefinite",
    ),
    "vanishing denominator": ("given h: t^2*c >= 0\nprove c >= 0 by h dividing by t^2", "vanish"),
    "case left out": ("prove t >= 0\nproof\ncase up: t >= 0\nshow by up\nqed", "otherwise"),
    "case used outside": (
        "prove t >= 0\nproof\ncase up: t >= 0\nshow by up\notherwise\nshow by up\nqed",
        "not a known",
    ),
    "supposing the goal": ("prove t >= 0\nproof\nsuppose h: t >= 0\nshow by h\nqed", "opposite"),
    "strict from non-strict": ("prove t^2 > 0 by t^2", "strict"),
    "chain that turns": ("prove 0 <= t^2 by t^2 >= 0 by t^2", "one way"),
    "real-only theorem under pE": (
        "given h: t^3 + t >= 0\nhave k: t >= 0 by h dividing by 1 + t^2\nprove pE(t) >= 0 by pE(k)",
        "reals only",
    ),
    "unsatisfied product": (
        "given h: t >= 0\ngiven k: t <= 1\nprove pE(t^2) <= pE(t) by pE(h*k)",
        "multiplies 2",
    ),
    "degree past that of pE": (
        "pE degree 4\ngiven h: t >= t^6\nprove pE(t) >= 0 by pE(h + t^6)",
        "degree 6",
    ),
    "param that hides a var": (
        f"{LEMMA}prove pE(t^2) == pE(t)^2 by constant(m := t)",
        "is a param",
    ),
    "param that hides a var by name": (
        f"{LEMMA}var m\nprove pE(m^2) == pE(m)^2 by constant",
        "left over",
    ),
    "param declared late": (
        "given h: z^2 == 1\nparam z\nprove pE(z)^2 == 1 by h",
        "declare it first",
    ),
    "symmetry assumed": (
        "lemma flip\nvar S[n,n] symmetric\nprove S[i,j] == S[j,i]\nend\n"
        "prove p[i] == p[j] by flip(S[i,j] := p[i])",
        "symmetric",
    ),
    "missing hypothesis": (
        "lemma same\nvar u\ngiven h: u >= 0\nprove u >= 0 by h\nend\nprove t >= 0 by same(u := t)",
        "needs its hypothesis h",
    ),
    "real-only step about pE outside a proof": (
        "given h: t^4 + 1 == 0\npE degree 2\nhave pE(t) >= 5\nproof\ncontradiction by h, t^4\nqed",
        "reals only",
    ),
    "unsatisfied product outside a proof": (
        "given h: t >= 0\nhave pE(t^2) >= 0 by pE(h*h)\nprove 1 > 0",
        "multiplies 2",
    ),
    "lemma that cites itself": ("lemma loop\nprove t >= 0 by loop\nend", "not a known"),
    "claim that cites itself": ("prove loop: t >= 0 by loop", "not proved"),
    "rejected step cited": ("have bad: t >= 0 by t^2\nprove t >= 0 by bad", "left over"),
    "refuted claim cited": (
        "prove bad: t >= 0 counterexample t = -1\nprove t >= 0 by bad",
        "not proved",
    ),
    "hypothesis inside a proof": (
        "prove t >= 0\nproof\ngiven h: t >= 0\nshow by h\nqed",
        "expected",
    ),
    "later hypothesis": ("prove t >= 0 by h\ngiven h: t >= 0", "not a known"),
    "empty proof": ("prove t >= 0\nproof\nqed", "not its goal"),
    "no proof": ("prove t^2 >= 0", "no proof"),
    "unsearched step": ("prove t^2 >= 0 by search", "left to the search"),
    "wrong counterexample": ("prove t^2 >= 0 counterexample t = 1", "satisfies the goal"),
}


@pytest.mark.parametrize("name", WRONG)
def test_wrong_proof(name):
    text, message = WRONG[name]
    report = check(HEAD + text)
    if report.valid or message not in report.reason or report.line is None:
        pytest.fail(repr(report))  # not an assert, so that it also runs under python -O


def test_wrong_circular_imports(tmp_path):
    (tmp_path / "a.sos").write_text('import "b"\nprove x == x')
    (tmp_path / "b.sos").write_text('import "a.sos"\n')
    if "circular: a.sos -> b.sos -> a.sos" not in check(tmp_path / "a.sos").reason:
        pytest.fail("the cycle was not named")


def test_wrong_lemma_cannot_be_imported(tmp_path):
    (tmp_path / "a.sos").write_text('import "b"\nprove x >= 0 by bad')
    (tmp_path / "b.sos").write_text("lemma bad\nprove x >= 0 by x^2\nend")
    if check(tmp_path / "a.sos").exit_code != 1:
        pytest.fail("a rejected lemma was used")
