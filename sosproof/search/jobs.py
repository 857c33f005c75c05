"""Running the search on problems, each in a child process and under its own time limit."""

from __future__ import annotations

import time
from collections.abc import Generator, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from sosproof.elaborate.inference import require_no_size
from sosproof.elaborate.problem import Problem
from sosproof.errors import InputError, SosproofError
from sosproof.runtime import workers
from sosproof.runtime.arguments import require_degree, require_timeout
from sosproof.script.proofs import Wording
from sosproof.search import answers, portfolio
from sosproof.search.result import Result
from sosproof.search.scheduler import Budget
from sosproof.syntax.printer import text_of
from sosproof.syntax.values import require_used, with_values

_COLD_TIMEOUT = 10  # seconds; of a shorter limit, imports would take too great a part


@dataclass(frozen=True)
class Job:
    problem: Problem | SosproofError  # an unreadable line of a batch keeps its place
    degree: object = None  # as the user gave it
    is_bound: bool = False
    upper: bool | None = None
    constant: str | None = None
    work: int | None = None  # stop after this much work, so that the answer is the same everywhere
    file: str | None = None  # the `.sos` file of the problem, whose lemmas the search may use
    wording: Wording | None = None  # if the problem is one step of a written proof
    values: Mapping[str, int] = field(default_factory=dict)  # for the `let`s of these names


@dataclass(frozen=True)
class _Work:
    timeout: float

    def __call__(self, job: Job) -> Generator[Result, None, None]:
        start = time.monotonic()
        # The search stops a little early, so that the kernel has time for what it found last.
        budget = Budget.of_seconds(0.97 * self.timeout)
        if job.work is not None:
            budget = Budget(job.work, budget.deadline)
        result = Result("unknown")
        try:
            for result in _results(job, budget):
                yield replace(result, seconds=time.monotonic() - start)
        except (SosproofError, MemoryError, RecursionError) as error:
            if isinstance(error, InputError) and not result:
                result = Result.of_error(error)
            elif not result:
                result = Result("unknown", reason=f"the search stopped: {error or 'out of memory'}")
        ending = f"the budget of {job.work} units of work ran out" if budget.is_over() else ""
        now = time.monotonic()
        yield _final(result, now - start, self.out_of_time if now >= budget.deadline else ending)

    @property
    def out_of_time(self) -> str:
        return f"the time limit of {self.timeout:g} s ran out, so try a longer --timeout"


def _results(job: Job, budget: Budget) -> Iterator[Result]:
    if isinstance(job.problem, SosproofError):
        raise job.problem
    degree, problem = require_degree(job.degree), _with_values(job.problem, job.values)
    if job.is_bound:
        return answers.best(problem, job.upper, job.constant, degree, budget)
    return answers.verdicts(problem, degree, budget, job.file, job.wording)


def _with_values(problem: Problem, values: Mapping[str, int]) -> Problem:
    if not values:
        return problem
    require_used(values, "\n".join([*problem.declare, *problem.given, problem.goal]))
    declarations, given, goal, _ = problem.written
    require_no_size(values, [*declarations, *given, goal])
    return replace(problem, declare=tuple(map(text_of, with_values(declarations, values))))


def _final(result: Result, seconds: float, ending: str) -> Result:
    if result.verdict != "unknown":
        return replace(result, seconds=seconds)
    # A child that is stopped just after its last result has named the ending already.
    is_named = (result.reason or "").startswith(ending)
    reason = "; ".join(filter(None, ("" if is_named else ending, result.reason)))
    return replace(
        result, seconds=seconds, reason=reason or "no method found a proof or a counterexample"
    )


def run(
    jobs: Iterable[Job],
    timeout: float,
    processes: int = 1,
    scheduler: str | None = None,
    warm: bool = True,
    watch: workers.Watch = workers.ignore,
) -> Iterator[tuple[Job, Result]]:
    """Answer each job, in order. With `warm`, the solvers are imported once, outside the limits."""
    work = _Work(require_timeout(timeout))
    prepare = portfolio.warm_up if warm else None
    ends: Iterator[tuple[Job, Result | workers.Failure[Result]]]
    ends = workers.run_all(work, jobs, processes, work.timeout, scheduler, prepare, watch)
    for job, answer in ends:
        if isinstance(answer, workers.Failure):
            last = Result("unknown") if answer.last is None else answer.last
            ending = work.out_of_time if answer.timed_out else answer.reason
            yield job, _final(last, answer.seconds, ending)
        else:
            yield job, answer


def run_one(
    job: Job, timeout: float, may_be_cold: bool = False, watch: workers.Watch = workers.ignore
) -> Result:
    """A cold search imports only the solvers that it needs, but does so within its time limit.

    After Ctrl-C, the `KeyboardInterrupt` has the best bound so far, or None, as its `result`.
    """
    best: Result | None = None

    def keep(result: Result) -> None:
        nonlocal best
        best = best if result.bound is None else result
        watch(result)

    try:
        warm = not may_be_cold or require_timeout(timeout) < _COLD_TIMEOUT
        [(_, result)] = run([job], timeout, warm=warm, watch=keep)
    except KeyboardInterrupt as interrupt:
        vars(interrupt)["result"] = best
        if best is not None:
            interrupt.add_note(f"the best bound so far is this exception's .result: {best!r}")
        raise
    except InputError as error:
        return Result.of_error(error)
    return result
