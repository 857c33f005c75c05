"""No shipped proof proves more than it says: change a constant, and the kernel rejects it."""

from contextlib import suppress
from fractions import Fraction
from itertools import product

import pytest

from sosproof.errors import InputError
from sosproof.script import document, library
from sosproof.script.facts import ProofContext
from sosproof.syntax import build
from sosproof.syntax import tree as s

# test_theorems.py halves the constants of these, whose long proofs would run again for each copy.
ELSEWHERE = ("theorem-1", "theorem-2", "corollary")
FILES = [path for path in sorted(library.directory().rglob("*.sos")) if path.stem not in ELSEWHERE]
NUDGE = Fraction(1, 1000)


def plus(node, sign, amount=NUDGE):
    return s.Sum(node.at, (("+", node), (sign, s.Number(node.at, amount))))


def tightened(link, sorts):
    """The link with its constant term moved the wrong way, in each shape that it may have."""
    sign, nudge = "+" if link.at.kind[0] == ">" else "-", s.Number(link.at, NUDGE)
    for unit in (build.number(1), *(build.call("eye", build.name(sort)) for sort in sorts)):
        moved = s.Product(link.at, (("*", nudge), ("*", unit)))
        yield link._replace(right=s.Sum(link.at, (("+", link.right), (sign, moved))))


def nudged(node, sign):
    """The expression with its first coefficient moved, or None if it writes none."""
    match node:
        case s.Number():
            return plus(node, sign)
        case s.Power(_, base):
            return (inner := nudged(base, sign)) and node._replace(base=inner)
        case s.Binder(_, _, body):
            return (inner := nudged(body, sign)) and node._replace(body=inner)
        case s.Sum(at, parts) | s.Product(at, parts):
            for k, (operator, part) in enumerate(parts):
                if inner := nudged(part, sign):
                    return type(node)(at, (*parts[:k], (operator, inner), *parts[k + 1 :]))
    return None


def rescaled(link):
    """The link with a written constant moved each way, and then the factor 1 of each side."""
    for side, sign in product(("right", "left"), "-+"):
        if moved := nudged(getattr(link, side), sign):
            yield link._replace(**{side: moved})
    # A rounded constant has some room, and only the left side of `A >> 0` has a factor to move.
    for side, amount, sign in product(("right", "left"), (NUDGE, Fraction(2)), "-+"):
        factor = plus(s.Number(link.at, Fraction(1)), sign, amount)
        scaled = s.Product(link.at, (("*", factor), ("*", getattr(link, side))))
        yield link._replace(**{side: scaled})


@pytest.fixture(scope="module")
def trials():
    """For each file, its proved claims with the verdicts on their perturbed copies.

    A copy keeps its proof, and is checked just before the claim itself. So all that it cites is
    intact, and it cannot be rejected for resting on another perturbed claim.
    """
    check, found, seen = document._claim, {}, set()

    def with_copies(node, context, prover, lemma):
        def copies_of(k, changes):
            for link in changes:
                links = (*node.links[:k], link, *node.links[k + 1 :])
                with suppress(InputError):  # the change does not fit the shape of an array
                    yield check(node._replace(links=links), ProofContext(context), prover, lemma)

        def rejections(k, link):
            shifted = next(copies_of(k, tightened(link, context.scope.sorts)), None)
            # A change may weaken the claim, or move a term that is 0, and then the proof holds.
            return shifted, next((c for c in copies_of(k, rescaled(link)) if c.error), None)

        if node.at in seen:  # a lemma that is cited at another exponent is checked again
            return check(node, context, prover, lemma)
        seen.add(node.at)
        is_refuted = isinstance(node.links[-1].why, s.Counterexample)
        copies = [] if is_refuted else [rejections(*pair) for pair in enumerate(node.links)]
        claim = check(node, context, prover, lemma)
        found.setdefault(node.at.source, []).append((claim, copies))
        return claim

    loader = document.Loader()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(document, "_claim", with_copies)
        documents = {path: loader.file(path) for path in FILES}
    return {path: (documents[path], found[str(path)]) for path in FILES}


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_every_perturbed_claim_is_rejected(trials, path):
    checked, tried = trials[path]
    assert not checked.errors
    assert [claim for claim, _ in tried] == checked.claims
    for claim, copies in tried:
        assert bool(copies) == (claim.status == "proved")
        for copy in (copy for pair in copies for copy in pair):
            assert copy is not None, f"{claim.name} survives every change of a coefficient"
            assert copy.status in ("rejected", "open"), f"{claim.name} proves more than it says"
            assert "not proved" not in str(copy.error)


def test_the_degree_six_step_is_refused_for_a_degree_four_pe():
    path = library.directory() / "paper" / "generic-steps.sos"
    text = path.read_text(encoding="utf-8").replace("pE degree 6", "pE degree 4")
    checked = document.Loader().text(text, str(path))
    failed = {claim.name: claim.error for claim in checked.claims if claim.error}
    assert list(failed) == ["r_final", "paper_G3"]
    assert "needs a pE of degree 6, but pE has degree 4" in str(failed["r_final"])
    assert "pE(r_chain)" in checked.text.splitlines()[failed["r_final"].line - 1]
