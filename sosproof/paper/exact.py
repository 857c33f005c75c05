"""The evidence in a `.sos` file: the kernel's verdict on each claim that has an `@id`."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from sosproof.algebra import HIDDEN, Evaluator
from sosproof.claims import Claim
from sosproof.elaborate.problem import Problem
from sosproof.errors import InputError
from sosproof.kernel import Witness
from sosproof.paper.evidence import Evidence, Proof, Sides, describe
from sosproof.paper.review import reachable
from sosproof.render.certificates import show_witness, write_witness
from sosproof.script.document import Document, Loader

_IMPORT = re.compile(r'^[ \t]*import[ \t]+"([^"]+?)(?:\.sos)?"', re.MULTILINE)
_NAME = re.compile(r"[^\W\d][\w']*")


class ClaimEvidence(NamedTuple):
    """Evidence for the claim `id`, with the notes above it and the ids that its proof cites."""

    id: str
    evidence: Evidence
    notes: Mapping[str, str]
    cites: tuple[str, ...] = ()


def file_evidence(path: Path, loader: Loader) -> list[ClaimEvidence]:
    document = loader.file(path)
    visible = {claim.name: claim for file in _with_imports(path, loader) for claim in file.claims}

    def through(name: str) -> tuple[str, ...]:
        """A claim with no id is a helper, and stands for what it cites in turn."""
        return visible[name].rests_on if name in visible and "id" not in visible[name].notes else ()

    def cited(claim: Claim) -> Iterator[str]:
        found = (visible[name] for name in reachable(claim.rests_on, through) if name in visible)
        return (other.notes["id"] for other in found if "id" in other.notes)

    return [
        ClaimEvidence(claim.notes["id"], _evidence(claim, path), claim.notes, tuple(cited(claim)))
        for claim in document.claims
        if "id" in claim.notes
    ]


def _with_imports(path: Path, loader: Loader) -> Iterator[Document]:
    """The files beside `path` that it imports, then the file itself, whose names come first."""
    document = loader.file(path)
    for name in _IMPORT.findall(document.text):
        if (beside := path.with_name(f"{Path(name).name}.sos")).is_file() and beside != path:
            yield from _with_imports(beside, loader)
    yield document


def _evidence(claim: Claim, path: Path) -> Evidence:
    certificate, problem = claim.certificate, claim.problem
    if certificate is None:
        return Evidence("failed", str(claim.error))
    witness = certificate.witness
    given = tuple(("" if h.name.startswith("given.") else h.name, h.text) for h in claim.uses)
    texts = [problem.goal, *(text for _, text in given)]
    texts += [f"{step.relation} {step.reason}" for step in claim.steps]
    proof = Proof(
        source=f"{path.name}:{claim.line}",
        title=claim.notes.get("title", ""),
        note=claim.notes.get("note", ""),
        declare=_needed(problem.declare, texts),
        given=given,
        goal=problem.goal,
        degree=certificate.degree,
        steps=claim.steps,
        counterexample=show_witness(write_witness(witness, problem.scope)) if witness else "",
        is_identity=all(s.goal.kind == "==" and not s.goal.poly.terms for s in problem.statements),
        sides=_sides(problem, witness) if witness else None,
    )
    if witness:
        return Evidence("refuted", "exact counterexample", proof=proof)
    return Evidence("proved", describe([proof]), proof=proof)


def _sides(problem: Problem, witness: Witness) -> Sides | None:
    """The first instance of the goal that fails. None if its sides are not polynomials."""
    scope, evaluator = problem.scope, Evaluator(witness.sizes, witness.lookup, Fraction)
    with suppress(InputError):
        for link in problem.claim.links:
            relation, left, right = (
                scope.relation(link),
                scope.poly(link.left),
                scope.poly(link.right),
            )
            for at, value in evaluator.instances(relation.poly):
                if not relation.holds_for(value):
                    # An index that cancels in the difference may take any value.
                    at = dict.fromkeys(left.free | right.free, 0) | at
                    named = sorted(f"{i.name} = {k + 1}" for i, k in at.items() if i != HIDDEN)
                    one, other = (str(evaluator.value(side, at)) for side in (left, right))
                    return Sides(one, other, ", ".join(named))
    return None


def _needed(declarations: Sequence[str], texts: Sequence[str]) -> tuple[str, ...]:
    """The declarations, without the abbreviations that `texts` never reach."""
    used, kept = set(_NAME.findall(" ".join(texts))), []
    for line in reversed(declarations):
        keyword, *names = _NAME.findall(line)
        if keyword != "let" or names[0] in used:
            used.update(names)
            kept.append(line)
    return tuple(reversed(kept))
