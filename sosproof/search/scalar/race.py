"""Searches that take turns, the cheapest first."""

from __future__ import annotations

import time
from typing import NamedTuple

from sosproof.kernel import Theorem
from sosproof.sdp.rounding.steps import Steps

_GRACE = 0.03  # seconds
Search = Steps[Theorem | None]


class Entrant(NamedTuple):
    """A search that waits until the others have spent `delay`, and is charged `rate` times."""

    search: Search
    delay: float = 0
    rate: float = 1


def race(entrants: list[Entrant]) -> Search:
    """The first theorem that any entrant finds."""
    clocks = {k: entrant.delay for k, entrant in enumerate(entrants)}
    costs = dict.fromkeys(clocks, 0.0)
    now = 0.0
    while clocks:
        k = min(clocks, key=clocks.__getitem__)
        # A wait is charged even if nobody here fills it, since an outer race may have a use for it.
        if charge := costs[k] or max(clocks[k] - now, 0):
            yield charge
        now = max(now, clocks[k])
        try:
            start = time.process_time()
            expected, costs[k] = costs[k], next(entrants[k].search)
            # The clock is heeded only when a guess was far out, so that most runs are repeatable.
            overrun = max(time.process_time() - start - 2 * expected - _GRACE, 0)
            clocks[k] += entrants[k].rate * (costs[k] + overrun)
        except StopIteration as end:
            if isinstance(end.value, Theorem):
                return end.value
            del clocks[k]
    return None
