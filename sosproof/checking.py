"""`check`: certificates and `.sos` proofs through the kernel, with no solver."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from sosproof import limits
from sosproof.certificate.verdict import greatest_degree
from sosproof.claims import Certificate, Claim
from sosproof.elaborate.problem import Problem
from sosproof.errors import InputError, ProofError, SosproofError
from sosproof.forms import several
from sosproof.runtime.files import read_text
from sosproof.syntax.printer import text_of

if TYPE_CHECKING:
    from sosproof.script.document import Document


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
    notices: list[str] = field(default_factory=list, hash=False)

    def __bool__(self) -> bool:
        return self.valid

    @property
    def domain(self) -> list[str]:
        """The conditions under which the roots and quotients of the claims are defined."""
        return _domain(self.claims)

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
            | ({"domain": _domain([c])} if c.problem.domain else {})
            for c in self.claims
        ]
        optional = {
            "reason": self.reason,
            "line": self.line,
            "column": self.column,
            "domain": self.domain,
            "claims": claims,
        }
        return (
            data
            | {key: value for key, value in optional.items() if value}
            | {"notices": self.notices}
        )

    def __str__(self) -> str:
        if not self.valid:
            return "\n".join(self.errors)
        return "\n".join(line for claim in self.claims for line in _lines(claim))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_latex_(self) -> str | None:
        from sosproof.render import display

        parts = ((claim.label, claim.summary, claim.derivation()) for claim in self.claims)
        return display.of_derivations(parts) if self.valid else None


def _domain(claims: Sequence[Claim]) -> list[str]:
    return list(dict.fromkeys(text_of(c.link) for claim in claims for c in claim.problem.domain))


def _lines(claim: Claim) -> list[str]:
    """Printed from the parse. A certificate's claim is shown whole, since nobody reads its file."""
    *context, goal = str(claim.problem).split("\n")
    head = f"{claim.summary}: {goal.removeprefix('prove ')}"
    return [head, *(f"  {line}" for line in context if not claim.name)]


def check(
    source: object,
    goal: object = None,
    given: object = (),
    degree: int | None = None,
    *,
    declare: Iterable[str] | str = (),
) -> Report:
    """Check a file, the text of one, a certificate's JSON object, or a result or a fact.

    With `goal`, the source is valid only if it proves that goal from no more than `given`, and
    within `degree` if there is one. They are written as for `prove`.
    """
    is_path = isinstance(source, os.PathLike) or (isinstance(source, str) and _names_a_file(source))
    report = check_file(str(source)) if is_path else _report(None, source)
    return marked(report, goal, given, degree, declare)


def check_file(path: str, checked: dict[Path, Document] | None = None) -> Report:
    """With one `checked` for several files, an import that they share is checked once."""
    return _report(path, None, checked)


def marked(report: Report, goal: object, given: object, degree: object, declare: object) -> Report:
    """The report on the same source, held to a fixed statement if `goal` is not None."""
    try:
        if goal is None:
            if degree is not None or listed(given) or listed(declare):
                raise InputError("given, declare and degree belong to a goal; name the goal too")
            return report
        from sosproof.marking import degree_of_proof
        from sosproof.runtime.arguments import require_degree

        wanted, most = read_statement(goal, given, declare), require_degree(degree)
        notices = list(dict.fromkeys([*report.notices, *wanted.notices]))
        if not report.valid:
            return report
        with limits.bounded_work():
            found = degree_of_proof(report.claims, wanted, most)
    except (InputError, ProofError) as error:
        return _failed(report.file, _Contents(report.claims, [error], report.notices))
    return replace(report, verdict="proved", degree=found, notices=notices)


def listed(items: object) -> list[object]:
    return [] if items is None else several(items)


def read_statement(goal: object, given: object, declare: object, constant: str = "") -> Problem:
    """Text is parsed when it is first used. SymPy objects are converted here."""
    if isinstance(goal, Problem):
        return goal
    hypotheses, lines = listed(given), listed(declare)
    if isinstance(goal, os.PathLike) or (isinstance(goal, str) and goal.endswith(".sos")):
        raise InputError("the goal is a file's name; use 'sosproof prove' or sosproof.check on it")
    if all(isinstance(text, str) for text in (goal, *hypotheses)):
        return Problem.from_json({"goal": goal, "given": hypotheses, "declare": lines})
    from sosproof import symbolic

    return symbolic.to_problem(goal, hypotheses, lines, constant)


def _names_a_file(text: str) -> bool:
    is_content = "\n" in text or text.lstrip().startswith("{") or "prove " in text
    return os.path.isfile(text) or not is_content


class _Contents(NamedTuple):
    claims: Sequence[Claim] = ()
    errors: Sequence[SosproofError] = ()
    notices: Sequence[str] = ()


def _report(
    path: str | None, source: object, checked: dict[Path, Document] | None = None
) -> Report:
    try:
        with limits.bounded_work():
            claims, errors, notices = _contents(path, source, checked)
    except (InputError, ProofError) as error:
        claims, errors, notices = _Contents(errors=[error])
    except (RecursionError, MemoryError):
        too_much = InputError("this is too deep or too large", source=path or "")
        claims, errors, notices = _Contents(errors=[too_much])
    if errors:
        return _failed(path, _Contents(claims, errors, notices))
    verdicts = {claim.status for claim in claims}
    degree = greatest_degree([c.certificate.degree if c.certificate else None for c in claims])
    verdict = verdicts.pop() if len(verdicts) == 1 else "mixed"
    return Report(path, True, verdict, degree, claims=tuple(claims), notices=list(notices))


def _failed(path: str | None, contents: _Contents) -> Report:
    claims, errors, notices = contents
    first, texts = errors[0], tuple(map(str, errors))
    verdict = "error" if isinstance(first, InputError) else "invalid"
    place = first.line, first.column
    return Report(path, False, verdict, None, texts[0], *place, tuple(claims), texts, list(notices))


def _contents(path: str | None, source: object, checked: dict[Path, Document] | None) -> _Contents:
    """The claims of a file of either kind, or of `source`, and what is wrong with their proofs."""
    if path is not None:
        source = read_text(path)
    if isinstance(source, str) and not source.lstrip().startswith(("{", "[")):
        from sosproof.script.document import Loader

        loader = Loader(checked=checked)
        document = loader.text(source) if path is None else loader.file(path, source)
        if not document.claims and not document.errors:
            raise InputError(
                "there is nothing to check: no line starts with 'prove'", source=path or ""
            )
        loader.advise(document)
        return _Contents(document.claims, document.errors, document.notices)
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
    return _Contents([Claim("", 1, {}, found.problem, found.verdict, found)], (), found.notices)
