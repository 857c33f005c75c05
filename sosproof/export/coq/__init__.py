"""A Coq file with each claim as a theorem.

A claim about polynomials keeps its sums and indices, and a verified checker runs its certificate.
One with roots, arrays or quantifiers is written out in scalars, from the ground form.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from importlib.resources import files

from sosproof.algebra import HIDDEN
from sosproof.claims import Claim
from sosproof.export.coq import vacuity
from sosproof.export.coq.statement import Translation
from sosproof.export.coq.theorems import proved, refuted
from sosproof.export.ground.terms import Dialect
from sosproof.export.ground.theorem import theorem
from sosproof.export.sizes import bounded_export, sizes_of
from sosproof.export.syntax import RESERVED, Identifiers
from sosproof.render.certificates import version_of

COQ = Dialect(
    name="Coq",
    reserved=RESERVED | {"claim"},
    signs={"==": "=", "!=": "<>", "not": "~"},
    field="R",
    typed="({})",
    exponent="{}",
    inverse="(/ ({}))",
    square_root="(sqrt ({}))",
    absolute="(Rabs ({}))",
    forall="forall {} : R, {}",
    arrow=" -> ",
    conjunction=" /\\ ",
    pair="(conj {} {})",
    function="(fun {} => {})",
    have="  let {} := {} in\n",
    positive="(IZR_lt 0 {} eq_refl)",
    numeric="ltac:(lra)",
    identity="Lemma {0} {1} : {2}.\nProof. {3}. Qed.",
    theorem="Theorem {} : {}.\nProof. exact ({}). Qed.",
    comment="(* {} *)",
)


def coq_file(claims: Sequence[Claim], sizes: Mapping[str, int]) -> tuple[str, list[str]]:
    """The text, and a notice for each theorem that is found to be vacuous."""
    names, parts = Identifiers(), []
    libraries: dict[str, None] = {}
    theorems: list[tuple[Claim, Translation]] = []
    with bounded_export(sizes):
        for claim in claims:
            name = names.fresh(f"claim_{claim.name}" if claim.label or claims[1:] else "claim")
            certificate, size = sizes_of(claim, sizes, COQ.name)
            if version_of(certificate) > 1:
                libraries[_source("lemmas")] = None
                parts.append(theorem(certificate, name, size, COQ))
                continue
            checker = map(_source, ("polynomials", "checker", "shorthand"))
            libraries["\n".join(["Module SoS.", *checker, "End SoS.\n"])] = None
            translation = _translation(
                claim, {n: size(n) for n in (*claim.problem.scope.sorts, HIDDEN.sort)}
            )
            write = proved if certificate.witness is None else refuted
            parts.append(write(translation, certificate, name, names.fresh(f"{name}_certificate")))
            theorems += [(claim, translation)] * bool(translation.hypotheses and write is proved)
    text = "\n".join([_source("preamble"), *libraries, *parts])
    return text, list(vacuity.notices(theorems)) if theorems else []


def _source(name: str) -> str:
    return files(__name__).joinpath(f"{name}.v").read_text("utf-8")


def _translation(claim: Claim, sizes: Mapping[str, int]) -> Translation:
    translation, witness = (
        Translation(claim.problem, sizes, points=False),
        claim.certificate and claim.certificate.witness,
    )
    if translation.has_pe or (witness and HIDDEN.sort in witness.sizes):
        return Translation(claim.problem, sizes, points=True)
    return translation
