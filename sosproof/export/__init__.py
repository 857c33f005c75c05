"""Proofs for use elsewhere: LaTeX for a paper, and Coq and Lean for a second opinion."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Mapping

from sosproof.checking import Report, check
from sosproof.claims import Claim
from sosproof.errors import InputError, ProofError
from sosproof.export.coq import coq_file
from sosproof.export.latex import latex_blocks
from sosproof.export.lean import lean_file

__all__ = ["VacuityWarning", "to_coq", "to_latex", "to_lean"]


class VacuityWarning(UserWarning):
    """The hypotheses of an exported theorem cannot hold at its sizes."""


def to_coq(
    source: object, sizes: Mapping[str, int] | str | None = None, claims: Iterable[str] | str = ()
) -> str:
    """A Coq file that states each claim over the reals, and proves or refutes it.

    `source` is whatever `sosproof.check` takes, or its report. An indexed proof is replayed at
    `sizes`, such as `{"n": 3}`; a size that is left out is 2, and one that no claim has is
    ignored. `claims` picks claims by name.
    """
    return _warned(*coq_file(chosen_claims(source, claims), read_sizes(sizes or {})))


def to_lean(
    source: object, sizes: Mapping[str, int] | str | None = None, claims: Iterable[str] | str = ()
) -> str:
    """A Lean 4 file that states each claim over any ordered field. See `to_coq`."""
    return _warned(*lean_file(chosen_claims(source, claims), read_sizes(sizes or {})))


def to_latex(source: object, claims: Iterable[str] | str = ()) -> str:
    """Each claim with its proof, as LaTeX that needs only amsmath. See `to_coq`."""
    return latex_blocks(chosen_claims(source, claims))


def _warned(text: str, notices: Iterable[str]) -> str:
    for notice in notices:
        warnings.warn(notice, VacuityWarning, stacklevel=3)
    return text


def chosen_claims(source: object, names: Iterable[str] | str) -> list[Claim]:
    report = source if isinstance(source, Report) else check(source)
    if not report.valid:
        raise (InputError if report.verdict == "error" else ProofError)("\n".join(report.errors))
    chosen: list[Claim] = []
    for name in [names] if isinstance(names, str) else names:
        found = [c for c in report.claims if name in (c.name, c.name.partition(".")[0])]
        if not found:
            known = ", ".join(f"'{claim.name}'" for claim in report.claims if claim.name)
            raise InputError(f"there is no claim '{name}'; the names are: {known or 'none'}")
        chosen += [claim for claim in found if not any(claim is other for other in chosen)]
    return chosen or list(report.claims)


def read_sizes(sizes: Mapping[str, int] | str) -> dict[str, int]:
    if isinstance(sizes, str):
        pairs = [re.fullmatch(r"\s*([^\s=]+)\s*=\s*([0-9]{1,9})\s*", p) for p in sizes.split(",")]
        found = {pair[1]: int(pair[2]) for pair in pairs if pair}
        if len(found) < len(pairs):
            raise InputError(f"give each size once, as in n=3,d=2, not '{sizes}'")
        sizes = found
    for name, size in sizes.items():
        if not hasattr(size, "__index__") or size < 1:
            raise InputError(f"the size '{name}' must be a positive integer, not {size!r}")
    return {str(name): int(size) for name, size in sizes.items()}
