"""Evidence against a statement: exact counterexamples, and pEs that rule out low-degree proofs.

Nothing here is trusted: the kernel checks whatever is found. Numerical libraries are imported only
once small integers have failed, so that easy counterexamples come at once.
"""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterator
from importlib import import_module
from itertools import islice
from typing import TypeVar

from sosproof.kernel import Statement, Witness
from sosproof.search.refute.integers import false_identity, glance
from sosproof.search.refute.layout import Layout, growing_sizes, sorts_of, work

__all__ = ["attempts", "warm_up"]

_Evidence = TypeVar("_Evidence")


def warm_up() -> None:
    """Import what the numerical search needs."""
    import_module("sosproof.search.refute.schedule")


def attempts(statement: Statement, deadline: float) -> Iterator[Witness | str | None]:
    """Look for a counterexample, cheapest attempts first. Stop after the first one found."""
    return _until(deadline, _attempts(statement, deadline), "a counterexample")


def _attempts(statement: Statement, deadline: float) -> Iterator[Witness | str | None]:
    goal = statement.goal
    if not goal.poly and goal.kind in (">=", "=="):
        return
    if goal.kind == "==" and not statement.hypotheses:
        yield from false_identity(statement)
        yield "the two sides differ, but only at sizes that are past the limit 'evaluations'"
        return
    for sizes in islice(growing_sizes(sorts_of(statement)), 6):
        if not sizes or work(statement, sizes) < 5_000:
            yield glance(statement, Layout(statement, sizes), effort=4 if sizes else 1)
    from sosproof.search.refute.schedule import search

    yield from search(statement, deadline)


def _until(
    deadline: float, steps: Iterator[_Evidence | str | None], wanted: str
) -> Iterator[_Evidence | str | None]:
    """Pass on `steps` up to the first evidence, without the warnings of floats that overflow."""
    remarked = False
    while True:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            try:
                step = next(steps)
            except StopIteration:
                return
        yield step
        remarked |= isinstance(step, str)
        if step is not None and not isinstance(step, str):
            return
        if time.monotonic() > deadline:
            if not remarked:
                yield f"time ran out in the search for {wanted}"
            return
