"""`prove` on a `.sos` file: find the proofs that it leaves open."""

from __future__ import annotations

import os
import time
from dataclasses import replace
from typing import NamedTuple

from sosproof.errors import InputError, ProofError
from sosproof.kernel import Statement, Theorem
from sosproof.language.document import Claim, Loader
from sosproof.language.printer import Printer
from sosproof.language.problem import Problem
from sosproof.language.scope import Scope
from sosproof.search.jobs import Job, run_one
from sosproof.search.result import Result


class Completion(NamedTuple):
    results: list[tuple[str, Result]]  # for each claim by name, and for each other step that fails
    text: str | None  # the file with the proofs found for its `by search` steps, if there are any


def complete(path: str | os.PathLike[str], degree: int | None, timeout: float) -> Completion:
    """The time limit applies to each search. A refuted step does not refute its claim."""

    def search(statement: Statement, scope: Scope) -> Theorem:
        printer = Printer(scope)
        *given, goal = map(printer.relation, statement.relations)
        names = [
            f"{s.kind} {s.name}"
            for s in scope.symbols.values()
            if s.name in scope.undeclared and s.name.isidentifier()
        ]
        result = run_one(
            Job(Problem((*names, *scope.lines, *printer.declarations()), given, goal), degree),
            timeout,
        )
        if result.certificate is None or not result:
            raise ProofError(f"the search did not prove this step, whose verdict is {result}")
        return result.certificate.theorems[0]

    def answer(claim: Claim) -> Result:
        found = claim.certificate
        too_high = (
            found
            and found.verdict == "proved"
            and degree is not None
            and (found.degree is None or found.degree > degree)
        )
        if claim.status == "open" or too_high:
            return run_one(Job(claim.problem, degree), timeout, warm=len(document.claims) > 1)
        result = Result.of(found) if found else Result("unknown", reason=str(claim.error))
        return replace(result, seconds=seconds)

    start = time.monotonic()
    document = Loader(search).file(path)
    text = document.completed() if document.edits else None
    if text is not None:
        # What is stored must stand without the search.
        failed = len(document.errors)
        stored = Loader().text(text, str(path))
        if len(stored.errors) > failed:
            raise ProofError(f"a proof was found, but its text does not check: {stored.errors[0]}")
    if not document.claims:
        raise InputError("there is no 'prove' line in this file", source=str(path))
    seconds = time.monotonic() - start
    of_claims = [claim.error for claim in document.claims]
    others = [
        (f"line {e.line}", Result("unknown", reason=str(e)))
        for e in document.errors
        if e not in of_claims
    ]
    return Completion([*others, *((claim.name, answer(claim)) for claim in document.claims)], text)
