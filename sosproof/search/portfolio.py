"""Deciding a problem: prover and refuter take turns, and the kernel judges what they find."""

from __future__ import annotations

import time
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace
from functools import cache
from types import ModuleType

from sosproof.certificate.verdict import Certificate
from sosproof.elaborate.problem import Problem
from sosproof.errors import LimitError, SosproofError
from sosproof.kernel import Moments, Statement, Theorem, Witness, conclude, rules
from sosproof.search.result import Result
from sosproof.tactics import close

Finding = Theorem | Witness | Moments | str | None
_PROVER_SHARE = 3
_GUESS_SECONDS, _WAIT_SECONDS = 0.001, 0.03
_REFUTER_SECONDS = 0.5  # a counterexample says more than a pE, so the refuter gets this long first
_ABOUT_PE = (
    "only true distributions are tried as counterexamples; "
    "to look for a pE that violates a claim, state it without pE and give --degree"
)


@dataclass
class _Searcher:
    goal: int
    role: str
    findings: Iterator[Finding]
    share: float = 1
    spent: float = 0
    note: str = ""

    @property
    def load(self) -> float:
        """Past its first guesses the refuter waits a little, since most claims are true."""
        waits = self.role == "refute" and self.spent > _GUESS_SECONDS
        return self.spent / self.share + waits * _WAIT_SECONDS


def prover_for(statement: Statement) -> ModuleType:
    if statement.sorts or statement.pe:
        from sosproof.search import indexed

        return indexed
    from sosproof.search import scalar

    return scalar


@cache
def warm_up() -> None:
    """Import the solvers now, so that child processes start with them."""
    from sosproof.search import counterexample, indexed, scalar

    for searcher in (scalar, indexed, counterexample):
        searcher.warm_up()


def guarded(start: Callable[[], Iterator[Finding]]) -> Iterator[Finding]:
    """A searcher that fails costs only its own turn."""
    try:
        yield from start()
    except LimitError as error:
        yield error.message
    except MemoryError:
        yield "the search ran out of memory; try a lower --degree"
    except Exception as error:
        yield f"a search method failed ({type(error).__name__}: {error})"


def _proofs(statement: Statement, degree: int | None, deadline: float) -> Iterator[Finding]:
    try:
        theorem = close(statement.goal, [rules.hypothesis(h) for h in statement.hypotheses])
        is_about_pe = statement.pe and statement.goal.poly.degree == 0 and theorem.degree
        yield rules.expect(theorem) if is_about_pe else theorem
    except SosproofError:
        yield None
    # The normal form decides an identity with no hypotheses: what is left is the refuter's.
    if statement.hypotheses or statement.goal.kind != "==":
        yield from prover_for(statement).attempts(statement, degree, deadline)


def _searchers(
    goal: int, statement: Statement, degree: int | None, deadline: float
) -> Iterator[_Searcher]:
    from sosproof.search import counterexample

    yield _Searcher(
        goal, "prove", guarded(lambda: _proofs(statement, degree, deadline)), _PROVER_SHARE
    )
    yield _Searcher(goal, "refute", guarded(lambda: counterexample.attempts(statement, deadline)))
    if degree is not None and statement.pe is None:
        findings = guarded(lambda: counterexample.separate(statement, degree, deadline))
        yield _Searcher(goal, "separate", findings, _PROVER_SHARE, spent=0.3)


def at_degree(problem: Problem, degree: int | None) -> Problem:
    """A pE whose degree is not declared takes the degree that the proof may have."""
    implied = max((s.pe.degree for s in problem.statements if s.pe), default=None)
    if degree is None or implied is None or problem.scope.pe is not None or degree <= implied:
        return problem
    return replace(problem, declare=(*problem.declare, f"pE degree {degree}"))


def decide(
    problem: Problem, degree: int | None, deadline: float
) -> Generator[Certificate | str, None, None]:
    """Yield, as it changes, what is known: why there is no answer yet, or a certificate."""
    everyone = [
        s
        for k, statement in enumerate(problem.statements)
        for s in _searchers(k, statement, degree, deadline)
    ]
    active, theorems = everyone.copy(), dict[int, Theorem]()
    separation: Certificate | None = None
    while active and time.monotonic() < deadline:
        searcher = min(active, key=lambda s: s.load)
        start = time.monotonic()
        finding = next(searcher.findings, searcher)
        searcher.spent += time.monotonic() - start
        try:
            if finding is searcher:
                active.remove(searcher)
            elif isinstance(finding, Witness):
                yield Certificate.of_witness(problem, finding)
                return
            elif isinstance(finding, Moments) and finding.degree == degree:
                yield (separation := Certificate.of_moments(problem, finding))
            elif isinstance(finding, Theorem):
                found = conclude(problem.statements[searcher.goal], finding)
                if degree is None or (found is not None and found <= degree):
                    theorems[searcher.goal] = finding
                    active = [s for s in active if s.goal != searcher.goal]
        except SosproofError as error:
            finding = f"the kernel rejected a candidate ({error})"
        if len(theorems) == len(problem.statements):
            yield Certificate.of_proofs(problem, [theorems[k] for k in sorted(theorems)])
            return
        if separation is not None:
            active = [s for s in active if s.role == "refute" and s.spent < _REFUTER_SECONDS]
        elif isinstance(finding, str):
            searcher.note = finding
            yield "; ".join(
                dict.fromkeys(s.note for s in everyone if s.note and s.goal not in theorems)
            )


def verdicts(problem: Problem, degree: int | None, deadline: float) -> Iterator[Result]:
    """`decide` as results, of which the last one stands."""
    problem = at_degree(problem, degree)
    doubt = problem.doubt()
    hints = [str(doubt)] if doubt else []
    hints += [_ABOUT_PE] if any(statement.pe for statement in problem.statements) else []
    yield Result("unknown", reason="; ".join(hints))
    for known in decide(problem, degree, deadline):
        if isinstance(known, str):
            yield Result("unknown", reason="; ".join([known, *hints]))
        elif doubt and known.verdict != "proved":
            yield Result.of_error(doubt)
        else:
            yield Result.of(known)
