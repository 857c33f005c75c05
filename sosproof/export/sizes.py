"""The sizes at which a proof assistant is given a claim, and the limit on the work of that."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from sosproof import limits
from sosproof.algebra import HIDDEN
from sosproof.claims import Certificate, Claim
from sosproof.errors import InputError, LimitError

DEFAULT_SIZE = 2
_WORK_AT_DEFAULT_SIZES = 40  # times the limit `work`


@contextmanager
def bounded_export(sizes: Mapping[str, int]) -> Iterator[None]:
    # The longest proofs take many seconds at any size, and have no smaller sizes to turn to.
    factor = 1 if any(size > DEFAULT_SIZE for size in sizes.values()) else _WORK_AT_DEFAULT_SIZES
    try:
        with limits.raised(work=factor * limits.current().work), limits.bounded_work():
            yield
    except LimitError as error:
        raise LimitError(f"the export is too large at these sizes: {error}") from None


def sizes_of(
    claim: Claim, sizes: Mapping[str, int], assistant: str
) -> tuple[Certificate, Callable[[str], int]]:
    """The evidence, and the value of each size. A counterexample has its own."""
    certificate, meaning = claim.certificate, claim.problem.meaning
    if certificate is None or certificate.moments is not None:
        raise InputError(
            f"the {assistant} export cannot state a pseudo-expectation, and this certificate holds "
            "one; only proofs and counterexamples over the reals can be exported"
        )
    if witness := certificate.witness:
        return certificate, lambda sort: witness.sizes.get(sort, 1)
    has_pe = any(reading.pe_degree is not None for reading in (*meaning.given, meaning.goal))
    if has_pe and HIDDEN.sort not in sizes:
        raise InputError(
            f"{f'the claim {claim.name!r}' if claim.name else 'the claim'} is about every "
            f"pseudo-expectation, which the {assistant} export cannot state; add pE=2 to the sizes "
            "to export its special case for uniform distributions on 2 points"
        )
    chosen = {**sizes, HIDDEN.sort: sizes[HIDDEN.sort] if has_pe else 1}
    return certificate, lambda sort: chosen.get(sort, DEFAULT_SIZE)
