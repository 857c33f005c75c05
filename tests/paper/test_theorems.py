"""The three theorems: what they assume, that they need all of it, and that it can all hold."""

from dataclasses import replace
from fractions import Fraction as Q

import pytest

from sosproof.algebra import Image, Index, Poly, Substituter, Symbol, radicals
from sosproof.errors import ProofError
from sosproof.kernel import Relation, Statement, check_witness, conclude
from sosproof.script import library
from tests.paper.points import point

FOLDER = library.directory() / "paper"
THEOREMS = ["theorem-1", "theorem-2", "corollary"]
LEMMAS = ["first", "second", "quadratic", "fourth"]
SHARED = "inverse few positive small mask unchanged corruption boolean size match"


def theorem(loader, name):
    [claim] = loader.file(FOLDER / f"{name}.sos").claims
    assert claim.status == "proved"
    return claim


def unknowns(*relations):
    return {s.name for s in radicals.symbols_of(*(r.poly for r in relations)) if s.is_unknown}


@pytest.mark.parametrize(
    ("name", "own"),
    [
        ("theorem-1", "kurtosis"),
        ("theorem-2", "spread near"),
        ("corollary", "kurtosis root whitens boolean'' size'' match'' spread"),
    ],
)
def test_resilience_is_assumed_of_the_sample_alone(loader, name, own):
    claim = theorem(loader, name)
    assert {given.name for given in claim.uses} == {*LEMMAS, *SHARED.split(), *own.split()}
    for universal in claim.problem.statements[0].universals[: len(LEMMAS)]:
        bound = {symbol.name for symbol in universal.bound}
        assert unknowns(*universal.relations) - bound == {"z", "eps", "theta"}
        assert len(bound) == 2


@pytest.mark.parametrize("name", THEOREMS)
def test_the_kernel_rejects_the_proof_without_any_one_hypothesis(loader, name):
    claim = theorem(loader, name)
    statements, proofs = claim.problem.statements, claim.certificate.theorems

    def check(**fewer):
        for statement, proof in zip(statements, proofs, strict=True):
            conclude(replace(statement, **fewer), proof)

    check()
    for kind in ("hypotheses", "universals"):
        assumed = getattr(statements[0], kind)
        for dropped in assumed:
            with pytest.raises(ProofError, match="a hypothesis that the statement does not have"):
                check(**{kind: tuple(other for other in assumed if other != dropped)})


MEAN = {"3*theta": "3/2*theta", "6*positive": "3*positive"}
FROBENIUS = {"10*theta": "5*theta", "20*positive": "10*positive"}


@pytest.mark.parametrize(
    ("name", "halved", "failures"),
    [
        ("theorem-1", MEAN, 1),
        ("theorem-1", {"1 - 8*theta": "1 - 4*theta"}, 1),
        ("theorem-1", {"1 + 8*theta": "1 + 4*theta"}, 1),
        ("theorem-2", FROBENIUS, 1),
        ("corollary", MEAN | FROBENIUS, 2),
    ],
)
def test_the_proof_fails_with_a_constant_halved_throughout(loader, name, halved, failures):
    path = FOLDER / f"{name}.sos"
    text = path.read_text("utf-8")
    for old, new in halved.items():
        assert old in text
        text = text.replace(old, new)
    document = loader.text(text, str(path))
    assert [claim.status for claim in document.claims] == ["rejected"]
    assert sum("does not follow from" in str(error) for error in document.errors) == failures


def model():
    """840 points on the line, of which the first is replaced. Both programs recover them."""
    z = ([[0]] * 6 + [[1], [-1]] * 2 + [[2], [-2]]) * 70
    kept = [0] + [1] * (len(z) - 1)
    return (
        {"n": len(z), "d": 1, "eps": Q(1, len(z)), "theta": Q(1, 40), "B": 9}
        | {"mu": [0], "y": [[1000], *z[1:]]}
        | dict.fromkeys(("z", "x'", "x''"), z)
        | dict.fromkeys(("g", "w", "w''"), kept)
        | {name: [[1]] for name in "STUR"}
    )


def at_the_model(relation, bound=()):
    """The relation in terms of z, as instance.sos has it, with plain names for the bound ones."""
    i, k, m = Index("i", "n"), Index("k", "d"), Index("m", "d")
    z = Image((i, k), Poly.entry(Symbol("z", ("n", "d"), "param"), i, k))
    images = {Symbol(name, ("n", "d")): z for name in ("x'", "x''")}
    for name in "SU":
        images[Symbol(name, ("d", "d"), "param", True)] = Image((k, m), Poly.delta(k, m))
    images |= {v: Image.of(v._replace(name=v.name.removesuffix("#"))) for v in bound}
    return Relation(Substituter(images).poly(relation.poly), relation.kind)


def test_all_the_hypotheses_hold_at_one_exact_point(loader):
    """The kernel evaluates most. It proves the rest from the moments, which it evaluates too."""
    instance = loader.file(FOLDER / "instance.sos")
    assert not instance.errors
    lemmas = [claim.problem.statements[0] for claim in instance.claims if "id" in claim.notes]
    moments = frozenset(lemmas[-1].hypotheses)
    assert not any(lemma.universals for lemma in lemmas)
    proved = {(frozenset(s.hypotheses) - moments, s.goal, bool(s.sos_in)) for s in lemmas}

    statements = [theorem(loader, name).problem.statements[0] for name in THEOREMS]
    for claim in (universal for s in statements for universal in s.universals):
        *conditions, goal = (at_the_model(r, claim.bound) for r in claim.relations)
        assert (frozenset(conditions), goal, claim.is_sos) in proved
    plain = {r for s in statements for r in s.hypotheses}
    plain = {r for r in plain if (frozenset(), at_the_model(r), False) not in proved}
    for claim, relations in ((instance.claims[-1], moments), (theorem(loader, "corollary"), plain)):
        impossible = Statement(tuple(relations), Relation(Poly.of(-1), ">="), statements[0].pe)
        check_witness(impossible, point(claim.problem.scope, model()))
