"""A Coq file: a verified checker, each certificate as data for it, and each claim as a theorem."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from importlib.resources import files

from sosproof import limits
from sosproof.algebra import HIDDEN
from sosproof.claims import Claim
from sosproof.errors import InputError, LimitError
from sosproof.export.coq import vacuity
from sosproof.export.coq.statement import DEFAULT_SIZE, Translation
from sosproof.export.coq.syntax import Identifiers
from sosproof.export.coq.theorems import proved, refuted

_WORK_AT_DEFAULT_SIZES = 40  # times the limit `work`


def coq_file(claims: Sequence[Claim], sizes: Mapping[str, int]) -> tuple[str, list[str]]:
    """The text, and a notice for each theorem that is found to be vacuous."""
    names = Identifiers()
    preamble, *checker = (
        files(__name__).joinpath(f"{part}.v").read_text("utf-8")
        for part in ("preamble", "polynomials", "checker", "shorthand")
    )
    parts = [preamble, "Module SoS.", *checker, "End SoS.\n"]
    theorems: list[tuple[Claim, Translation]] = []
    # The longest proofs take many seconds at any size, and have no smaller sizes to turn to.
    factor = 1 if any(size > DEFAULT_SIZE for size in sizes.values()) else _WORK_AT_DEFAULT_SIZES
    with limits.raised(work=factor * limits.current().work), limits.bounded_work():
        for claim in claims:
            name = names.fresh(f"claim_{claim.name}" if claim.label or claims[1:] else "claim")
            module, translation = names.fresh(f"{name}_certificate"), _translation(claim, sizes)
            if claim.certificate and claim.status == "refuted":
                parts.append(refuted(translation, claim.certificate, name, module))
            elif claim.certificate:
                try:
                    parts.append(proved(translation, claim.certificate, name, module))
                except LimitError as error:
                    raise LimitError(f"the export is too large at these sizes: {error}") from None
                theorems += [(claim, translation)] * bool(translation.hypotheses)
    return "\n".join(parts), list(vacuity.notices(theorems)) if theorems else []


def _translation(claim: Claim, sizes: Mapping[str, int]) -> Translation:
    certificate, problem = claim.certificate, claim.problem
    if certificate is not None and certificate.moments and certificate.moments.refutes:
        raise InputError(
            "this claim is refuted by moments that need not be those of a distribution, and the "
            "Coq export cannot state a pseudo-expectation"
        )
    if certificate is None or certificate.moments is not None:
        raise InputError(
            "this certificate shows that no proof of some degree exists, which is not a claim "
            "about the reals; only proofs and counterexamples export to Coq"
        )
    if problem.version > 1:
        raise InputError(
            "the Coq export states polynomials in entries only, and not yet roots, quotients, "
            "arrays, deltas or quantifiers"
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
        return Translation(problem, sizes, points=True)
    if HIDDEN.sort in sizes:
        return Translation(problem, {**sizes, HIDDEN.sort: 1}, points=False)
    return translation
