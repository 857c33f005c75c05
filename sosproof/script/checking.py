"""`check`: certificates and `.sos` proofs through the kernel, with no solver."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sosproof.certificate.verdict import Certificate, greatest_degree
from sosproof.errors import InputError, ProofError, SosproofError
from sosproof.runtime.files import read_text
from sosproof.script.document import Claim, Loader
from sosproof.syntax.lexer import one_line


@dataclass(frozen=True)
class Report:
    """What `check` found. A valid file may refute its claim, so look at `verdict` too."""

    file: str | None
    valid: bool
    verdict: str  # that of the evidence; "mixed" for a file with several; "invalid"; or "error"
    degree: int | None = None
    reason: str | None = None
    line: int | None = None
    column: int | None = None
    claims: tuple[Claim, ...] = field(default=(), repr=False)
    errors: tuple[str, ...] = field(default=(), repr=False)

    def __bool__(self) -> bool:
        return self.valid

    @property
    def exit_code(self) -> int:
        return 0 if self.valid else 2 if self.verdict == "error" else 1

    def to_json(self) -> dict[str, object]:
        data: dict[str, object] = {
            "file": self.file,
            "valid": self.valid,
            "verdict": self.verdict,
            "degree": self.degree,
        }
        claims = [
            {
                "name": c.name,
                "status": c.status,
                "degree": c.certificate and c.certificate.degree,
                **c.problem.to_json(),
            }
            for c in self.claims
        ]
        optional = {
            "reason": self.reason,
            "line": self.line,
            "column": self.column,
            "claims": claims,
        }
        return data | {key: value for key, value in optional.items() if value}

    def __str__(self) -> str:
        if not self.valid:
            return "\n".join(self.errors)
        return "\n".join(line for claim in self.claims for line in _lines(claim))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_latex_(self) -> str | None:
        from sosproof.script import display

        return display.of_claims(self.claims) if self.valid else None


def _lines(claim: Claim) -> list[str]:
    """A certificate's claim is shown whole, since nobody reads the file itself."""
    problem = claim.problem
    context = [] if claim.name else [*problem.declare, *(f"given {h}" for h in problem.given)]
    goal = f"{summary(claim)}: {one_line(problem.goal)}"
    return [goal, *(f"  {one_line(line)}" for line in context)]


def summary(claim: Claim) -> str:
    degree = claim.certificate and claim.certificate.degree
    if claim.status == "proved":
        return "proved over the reals" if degree is None else f"proved at degree {degree}"
    return "refuted" if claim.status == "refuted" else f"no proof at degree {degree}"


def check(source: object) -> Report:
    """Check a file, the text of one, a certificate's JSON object, or the result of `prove`."""
    is_path = isinstance(source, os.PathLike) or (isinstance(source, str) and _names_a_file(source))
    return check_file(str(source)) if is_path else _report(None, source)


def check_file(path: str, loader: Loader | None = None) -> Report:
    """With one `loader` for several files, an import that they share is checked once."""
    return _report(path, None, loader)


def _names_a_file(text: str) -> bool:
    is_content = "\n" in text or text.lstrip().startswith("{") or "prove " in text
    return os.path.isfile(text) or not is_content


def _report(path: str | None, source: object, loader: Loader | None = None) -> Report:
    try:
        claims, errors = read_claims(path, source, loader)
    except (InputError, ProofError) as error:
        claims, errors = [], [error]
    except (RecursionError, MemoryError):
        claims, errors = [], [InputError("this is too deep or too large", source=path or "")]
    if errors:
        first: SosproofError = errors[0]
        verdict = "error" if isinstance(first, InputError) else "invalid"
        texts = tuple(map(str, errors))
        return Report(
            path, False, verdict, None, texts[0], first.line, first.column, tuple(claims), texts
        )
    verdicts = {claim.status for claim in claims}
    degrees = [claim.certificate.degree if claim.certificate else None for claim in claims]
    degree = greatest_degree(degrees)
    return Report(
        path, True, verdicts.pop() if len(verdicts) == 1 else "mixed", degree, claims=tuple(claims)
    )


def read_claims(
    path: str | None, source: object = None, loader: Loader | None = None
) -> tuple[list[Claim], list[SosproofError]]:
    """The claims of a file of either kind, or of `source`, and what is wrong with their proofs."""
    if path is not None:
        source = read_text(path)
    if isinstance(source, str) and not source.lstrip().startswith(("{", "[")):
        loader = loader or Loader()
        document = loader.text(source) if path is None else loader.file(path, source)
        if not document.claims and not document.errors:
            raise InputError(
                "there is nothing to check: no line starts with 'prove'", source=path or ""
            )
        return document.claims, list(document.errors)
    if isinstance(source, str):
        found = Certificate.loads(source, path or "")
    else:
        data = (
            source.to_json() if isinstance(source, Certificate) else getattr(source, "data", source)
        )
        if not isinstance(data, Mapping):
            raise InputError(
                "there is no evidence to check: give a path, text, or a result with a certificate"
            )
        found = Certificate.from_json(dict(data))
    return [Claim("", 1, {}, found.problem, found.verdict, found)], []
