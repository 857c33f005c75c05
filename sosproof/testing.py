"""Assertions for test suites, which show the counterexample or the reason when they fail."""

from __future__ import annotations

from collections.abc import Iterable
from textwrap import shorten

from sosproof.limits import TIMEOUT
from sosproof.search.api import prove
from sosproof.search.result import Result

__all__ = ["assert_proved", "assert_refuted"]

_MOST_HYPOTHESES, _WIDTH = 5, 200


def assert_proved(
    goal: object,
    given: object = (),
    degree: int | None = None,
    timeout: float = TIMEOUT,
    *,
    declare: Iterable[str] | str = (),
) -> Result:
    """Raise `AssertionError` unless `prove` says `proved`. Return its result."""
    __tracebackhide__ = True  # pytest then shows the caller's line, and not this function
    return _expect("proved", goal, prove(goal, given, degree, timeout, declare=declare))


def assert_refuted(
    goal: object,
    given: object = (),
    degree: int | None = None,
    timeout: float = TIMEOUT,
    *,
    declare: Iterable[str] | str = (),
) -> Result:
    """Raise `AssertionError` unless `prove` says `refuted`. Return its result."""
    __tracebackhide__ = True
    return _expect("refuted", goal, prove(goal, given, degree, timeout, declare=declare))


def _expect(verdict: str, goal: object, result: Result) -> Result:
    __tracebackhide__ = True
    if result.verdict == verdict:
        return result
    read = result.data or {"goal": goal, "given": []}  # the claim as it was understood
    claim = [f"goal {read['goal']}", *(f"given {h}" for h in read["given"][:_MOST_HYPOTHESES])]
    if (more := len(read["given"]) - _MOST_HYPOTHESES) > 0:
        claim.append(f"and {more} more hypotheses")
    lines = [shorten(line, _WIDTH, placeholder=" ...") for line in claim]
    notices = (f"notice: {notice}" for notice in result.notices)
    raise AssertionError("\n  ".join([f"not {verdict}, but {result}", *lines, *notices]))
