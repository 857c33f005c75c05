"""A Coq file: a verified checker, each certificate as data for it, and each claim as a theorem."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from importlib.resources import files

from sosproof.algebra import HIDDEN
from sosproof.claims import Claim
from sosproof.errors import InputError
from sosproof.export.coq.statement import Translation
from sosproof.export.coq.syntax import Identifiers
from sosproof.export.coq.theorems import proved, refuted


def coq_file(claims: Sequence[Claim], sizes: Mapping[str, int]) -> str:
    names = Identifiers()
    preamble, *checker = (
        files(__name__).joinpath(f"{part}.v").read_text("utf-8")
        for part in ("preamble", "polynomials", "checker", "shorthand")
    )
    parts = [preamble, "Module SoS.", *checker, "End SoS.\n"]
    for claim in claims:
        name = names.fresh(f"claim_{claim.name}" if claim.label or claims[1:] else "claim")
        parts.append(_theorem(claim, name, names.fresh(f"{name}_certificate"), sizes))
    return "\n".join(parts)


def _theorem(claim: Claim, name: str, module: str, sizes: Mapping[str, int]) -> str:
    certificate, problem = claim.certificate, claim.problem
    if certificate is None or certificate.moments is not None:
        raise InputError(
            "this certificate shows that no proof of some degree exists, which is not a claim "
            "about the reals; only proofs and counterexamples export to Coq"
        )
    witness = certificate.witness
    sizes = sizes if witness is None else dict.fromkeys(problem.scope.sorts, 1) | {**witness.sizes}
    translation = Translation(problem, sizes, points=False)
    if witness is None and translation.has_pe and HIDDEN.sort not in sizes:
        raise InputError(
            f"{f'the claim {claim.name!r}' if claim.name else 'the claim'} is about every "
            "pseudo-expectation, which the Coq export cannot state; add pE=2 to the sizes to "
            "export its special case for uniform distributions on 2 points"
        )
    if translation.has_pe or (witness is not None and HIDDEN.sort in sizes):
        translation = Translation(problem, sizes, points=True)
    elif HIDDEN.sort in sizes:
        translation = Translation(problem, {**sizes, HIDDEN.sort: 1}, points=False)
    if witness is not None:
        return refuted(translation, certificate, name, module)
    return proved(translation, certificate, name, module)
