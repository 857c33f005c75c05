"""`prove` on a `.sos` file: find the proofs that it leaves open."""

from __future__ import annotations

import os
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from sosproof import limits
from sosproof.certificate.replay import replay
from sosproof.claims import Claim
from sosproof.elaborate.problem import Meaning, Problem
from sosproof.elaborate.relations import Reading
from sosproof.elaborate.scope import Scope
from sosproof.errors import InputError, OutOfTime, ProofError
from sosproof.kernel import Statement, Theorem
from sosproof.render.polynomials import question
from sosproof.render.proofs import WrittenProof
from sosproof.runtime.arguments import require_degree, require_timeout
from sosproof.script.document import Loader
from sosproof.script.proofs import Wording
from sosproof.search.jobs import Job, run_one
from sosproof.search.result import Result


class Completion(NamedTuple):
    results: list[tuple[str, Result]]  # for each claim by name, and for each other step that fails
    text: str | None  # the file with the proofs found for its `by search` steps, if there are any
    interrupted: bool


class _Searches:
    """The time limit applies to each search. After Ctrl-C the rest give up; nothing is lost."""

    def __init__(self, degree: int | None, timeout: float, file: str) -> None:
        self._file = file if os.path.isfile(file) else None  # a pipe reads only once
        self.interrupted = False
        self._degree, self._timeout = degree, timeout
        self._undecided: dict[Statement, Result] = {}

    def _run(self, problem: Problem, wording: Wording | None = None) -> Result:
        try:
            if not self.interrupted:
                with limits.unbounded_work():
                    job = Job(problem, self._degree, file=self._file, wording=wording)
                    return run_one(job, self._timeout, may_be_cold=True)
        except KeyboardInterrupt:
            self.interrupted = True
        return Result("unknown", reason="the search was interrupted")

    def step(
        self, statement: Statement, scope: Scope, wording: Wording
    ) -> tuple[Theorem, WrittenProof | None]:
        if statement.pe and scope.pe is None and (self._degree or 0) > statement.pe.degree:
            statement = replace(statement, pe=statement.pe._replace(degree=self._degree or 0))
        # The tree only names the step: the search and the kernel read the statement itself.
        tree, goal = question((), statement.goal, scope), Reading((), None)
        result = self._run(
            Problem.of(tree, Meaning(scope.snapshot(), (), goal, (statement,))), wording
        )
        if result.data is None:
            self._undecided[statement] = result
        if not result or result.data is None:
            raise ProofError(f"the search did not prove this step, whose verdict is {result}")
        with limits.unbounded_work():
            return replay(result.data["proof"], statement, scope)[0], result.step

    def claim(self, claim: Claim) -> Result:
        """A wrong or refuted step says nothing about its claim, which is searched on its own."""
        if claim.certificate and claim.certificate.is_within(self._degree):
            return Result.of(claim.certificate)
        for statement in self._undecided.keys() & claim.problem.statements:
            return self._undecided[statement]
        result = self._run(claim.problem)
        if claim.status != "rejected" or result.verdict not in ("proved", "unknown"):
            return result
        hint = "; the claim itself is true, and 'by search' would prove it" if result else ""
        return Result("unknown", seconds=result.seconds, reason=f"{claim.error}{hint}")


def complete(
    path: str | os.PathLike[str],
    degree: int | None,
    timeout: float,
    values: Mapping[str, int] | None = None,
) -> Completion:
    """With `values` for its `let`s the proofs are not the file's own, so there is no new text."""
    searches = _Searches(require_degree(degree), require_timeout(timeout), os.fspath(path))
    start = time.monotonic()
    try:
        with limits.bounded_work(require_timeout(timeout)):
            document = Loader(searches.step, values=values).file(path)
    except OutOfTime as error:
        late = Result("unknown", seconds=time.monotonic() - start, reason=str(error))
        return Completion([("", late)], None, searches.interrupted)
    for claim in document.claims if document.edits else ():
        claim.problem.require_clear()  # the search saw its steps only, and not its text
    Loader().advise(document)
    text = document.completed() if document.edits and not values else None
    if text is not None:
        # What is stored must stand without the search.
        stored = Loader().text(text, str(path))
        if len(stored.errors) > len(document.errors):
            raise ProofError(f"a proof was found, but its text does not check: {stored.errors[0]}")
    if not document.claims:
        raise InputError("there is no 'prove' line in this file", source=str(path))
    seconds = time.monotonic() - start
    of_claims = [claim.error for claim in document.claims]
    results = [
        (f"line {e.line}", Result("unknown", reason=str(e)))
        for e in document.errors
        if e not in of_claims
    ]
    for claim in document.claims:
        result = searches.claim(claim)
        notices = list(dict.fromkeys([*document.remarks, *claim.problem.notices, *result.notices]))
        result = replace(result, seconds=result.seconds or seconds, notices=notices)
        results.append((claim.name, result))
    return Completion(results, text, searches.interrupted)
