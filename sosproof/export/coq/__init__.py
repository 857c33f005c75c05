"""A Coq file with each claim as a theorem.

A claim about polynomials keeps its sums and indices, and a verified checker runs its certificate.
One with roots, arrays or quantifiers is written out in scalars, from the ground form.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from importlib.resources import files

from sosproof.algebra import HIDDEN
from sosproof.claims import Claim
from sosproof.export import vacuity
from sosproof.export.coq.statement import Translation
from sosproof.export.coq.theorems import proved, refuted
from sosproof.export.ground.terms import Dialect
from sosproof.export.ground.theorem import theorem
from sosproof.export.sizes import bounded_export, sizes_of
from sosproof.export.syntax import RESERVED, Identifiers
from sosproof.kernel import Relation
from sosproof.render.certificates import version_of

COQ = Dialect(
    name="Coq",
    reserved=RESERVED | {"claim"},
    signs={"==": "=", "!=": "<>", "not": "~"},
    field="R",
    typed="({})",
    arithmetic="{}",
    derivation="{}",
    inverse="(/ ({}))",
    square_root="(sqrt ({}))",
    absolute="(Rabs ({}))",
    forall="forall {} : R, {}",
    arrow=" -> ",
    conjunction=" /\\ ",
    pair="(conj {} {})",
    function="(fun {} => {})",
    have="  have {} := {} in\n",
    positive="(IZR_lt 0 {} eq_refl)",
    root_power="Ordered.root_power {} eq_refl {}",
    roots=("", ""),
    constant="{}",
    identity="Lemma {0} {1} : {2}.\nProof. {3}. Qed.",
    theorem="Theorem {} : {}.\nProof. exact ({}). Qed.",
    comment="(* {} *)",
)


def coq_file(claims: Sequence[Claim], sizes: Mapping[str, int]) -> tuple[str, list[str]]:
    """The text, and a notice for each theorem that is found to be vacuous."""
    names, parts = Identifiers(), []
    libraries: dict[str, None] = {}
    theorems: list[vacuity.Hypotheses] = []
    with bounded_export(sizes):
        for claim in claims:
            name = names.fresh(f"claim_{claim.name}" if claim.label or claims[1:] else "claim")
            certificate, size = sizes_of(claim, sizes, COQ.name)
            if version_of(certificate) > 1:
                libraries[_source("lemmas")] = None
                text, given = theorem(certificate, name, size, COQ)
                parts.append(text)
                theorems.append(vacuity.Hypotheses(claim, size, given))
                continue
            checker = map(_source, ("polynomials", "checker", "shorthand"))
            libraries["\n".join(["Module SoS.", *checker, "End SoS.\n"])] = None
            translation = _translation(
                claim, {n: size(n) for n in (*claim.problem.scope.sorts, HIDDEN.sort)}
            )
            write = proved if certificate.witness is None else refuted
            parts.append(write(translation, certificate, name, names.fresh(f"{name}_certificate")))
            if write is proved:
                given = _expanded(claim.problem.statements[0].hypotheses, translation)
                theorems.append(vacuity.Hypotheses(claim, size, given))
    text = "\n".join([_source("preamble"), *libraries, *parts])
    return text, list(vacuity.notices(COQ.name, theorems))


def _source(name: str) -> str:
    return files(__name__).joinpath(f"{name}.v").read_text("utf-8")


def _expanded(hypotheses: Sequence[Relation], claim: Translation) -> list[Relation]:
    """Every instance of each hypothesis, or none if they are too long to look for vacuity."""
    terms = (claim.count({HIDDEN, *h.poly.free}) * (1 + claim.terms(h.poly)) for h in hypotheses)
    if sum(terms) > vacuity.MOST_TERMS:
        return []
    evaluator = claim.evaluator(h.poly for h in hypotheses)
    return [Relation(poly, h.kind) for h in hypotheses for _, poly in evaluator.instances(h.poly)]


def _translation(claim: Claim, sizes: Mapping[str, int]) -> Translation:
    translation, witness = (
        Translation(claim.problem, sizes, points=False),
        claim.certificate and claim.certificate.witness,
    )
    if translation.has_pe or (witness and HIDDEN.sort in witness.sizes):
        return Translation(claim.problem, sizes, points=True)
    return translation
