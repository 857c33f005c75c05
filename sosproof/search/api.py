"""`prove` and `bound`, on text or on SymPy objects."""

from __future__ import annotations

import os
from collections.abc import Iterable

from sosproof.elaborate.problem import Problem
from sosproof.errors import InputError
from sosproof.limits import TIMEOUT
from sosproof.search.jobs import Job, run_one
from sosproof.search.result import Result


def _listed(items: object) -> list[object]:
    if items is None:
        return []
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]


def read_problem(goal: object, given: object, declare: object) -> Problem | InputError:
    if isinstance(goal, Problem):
        return goal
    hypotheses, lines = _listed(given), _listed(declare)
    if isinstance(goal, os.PathLike) or (isinstance(goal, str) and goal.endswith(".sos")):
        return InputError("the goal is a file's name; use 'sosproof prove' or sosproof.check on it")
    try:
        if all(isinstance(text, str) for text in (goal, *hypotheses)):
            return Problem.from_json({"goal": goal, "given": hypotheses, "declare": lines})
        from sosproof import symbolic

        return symbolic.to_problem(goal, hypotheses, lines)
    except InputError as error:
        return error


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
    return run_one(Job(read_problem(goal, given, declare), degree), timeout)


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
    `C` unless you name another.
    """
    name = None if constant is None else str(constant)
    return run_one(
        Job(read_problem(expression, given, declare), degree, True, upper, name), timeout
    )
