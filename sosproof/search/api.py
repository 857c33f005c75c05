"""`prove` and `bound`, on text or on SymPy objects."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable

from sosproof import limits
from sosproof.checking import read_statement
from sosproof.elaborate.problem import Problem
from sosproof.errors import InputError, OutOfTime
from sosproof.limits import TIMEOUT
from sosproof.runtime.arguments import require_timeout
from sosproof.search.jobs import Job, run_one
from sosproof.search.result import Result


def read_problem(
    goal: object, given: object, declare: object, timeout: float = TIMEOUT, constant: str = ""
) -> Problem | InputError:
    """Text is parsed later, within the search's time limit. SymPy objects are converted here."""
    try:
        with limits.bounded_work(require_timeout(timeout)):
            return read_statement(goal, given, declare, constant)
    except InputError as error:
        return error


def _answer(job: Job, timeout: float, start: float) -> Result:
    """The search gets the time that reading has left since `start`, to a tenth of a second."""
    seconds = time.monotonic() - start
    if isinstance(job.problem, OutOfTime):
        return Result("unknown", seconds=seconds, reason=str(job.problem))
    if isinstance(job.problem, Problem) and seconds >= 0.1:
        timeout = max(require_timeout(timeout) - math.floor(10 * seconds) / 10, 0.01)
    return run_one(job, timeout)


def prove(
    goal: object,
    given: object = (),
    degree: int | None = None,
    timeout: float = TIMEOUT,
    *,
    declare: Iterable[str] | str = (),
) -> Result:
    """Prove or refute `goal` from the hypotheses `given`, which are strings or SymPy relations.

    `declare` holds `index`, `var`, `param` and `let` lines. With `degree`, only an SoS proof of at
    most that degree counts. Bad input gives the verdict `error`; nothing is raised.
    """
    start = time.monotonic()
    return _answer(Job(read_problem(goal, given, declare, timeout), degree), timeout, start)


def bound(
    expression: object,
    given: object = (),
    degree: int | None = None,
    timeout: float = TIMEOUT,
    *,
    upper: bool | None = None,
    declare: Iterable[str] | str = (),
    constant: str | None = None,
) -> Result:
    """Find the best certified lower bound on `expression` or, with `upper`, upper bound.

    If `expression` is an inequality, find the best value of the unknown `constant` in it, which is
    `C` unless you name another. After Ctrl-C, the `KeyboardInterrupt` has the best bound so far,
    or None, as its `result`.
    """
    name = None if constant is None else str(constant)
    start = time.monotonic()
    problem = read_problem(expression, given, declare, timeout, name or "C")
    return _answer(Job(problem, degree, True, upper, name), timeout, start)
