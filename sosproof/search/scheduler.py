"""Stride scheduling of strategies, by work and never by a clock.

A strategy is a generator. Between its steps it yields None, a report for the caller, or a number,
which forecasts the work of its next step. The next turn goes to the least virtual time

    v = delay + rate * (the sum, over its steps, of max(forecast, work done)).

A forecast counts before its step runs, so the cheap steps of other strategies go first. The work
done is read from `limits.spent`, which counts sizes. The order of the turns therefore does not
depend on the speed or the load of the machine. A race is itself a strategy, so races nest.
"""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

from sosproof import limits
from sosproof.errors import LimitError
from sosproof.kernel import Statement, Theorem
from sosproof.runtime.strict import is_strict
from sosproof.search.outcomes import Cause, LowerBound, Note
from sosproof.search.settings import SETTINGS

Found = TypeVar("Found")
_Report = TypeVar("_Report")
Steps = Generator[object, None, Found]
ProofSearch = Steps[Theorem | None]

log = logging.getLogger("sosproof.search")


@dataclass(frozen=True)
class Budget:
    """An amount of work from now on, and a time on `time.monotonic` as the hard stop.

    Every choice of the search depends on `work` alone. With `overtime`, the search goes on past
    `work` until the deadline: it takes the same steps, and a fast machine takes more of them.
    """

    work: float = math.inf
    deadline: float = math.inf
    overtime: bool = False
    start: int = field(default_factory=limits.spent)

    @staticmethod
    def of_seconds(seconds: float) -> Budget:
        return Budget(seconds * SETTINGS.work_per_second, time.monotonic() + seconds, True)

    @property
    def used(self) -> int:
        return limits.spent() - self.start

    def is_over(self) -> bool:
        return (self.used >= self.work and not self.overtime) or time.monotonic() >= self.deadline

    def part(self, fraction: float = 1, most: float = math.inf) -> Budget:
        """A budget for a subtask that starts now, and has no overtime."""
        return Budget(min(fraction * self.work, most), self.deadline)

    def reserving(self, fraction: float) -> Budget:
        """This budget with a fraction of its work, and of its time, kept back for a last task."""
        now, kept = time.monotonic(), 1 - fraction
        return replace(self, work=kept * self.work, deadline=now + kept * (self.deadline - now))


Prover = Callable[[Statement, int | None, Budget], ProofSearch]  # within a degree, if one is given


@dataclass(frozen=True)
class Strategy(Generic[Found]):
    """A named search that waits until the others have done `delay`, and is charged `rate` times."""

    name: str
    steps: Steps[Found | None]
    delay: float = 0
    rate: float = 1


class _Run(Generic[Found]):
    """Steps to loop over. `work` is that of the latest, and `found` is what they have returned."""

    def __init__(self, steps: Steps[Found]) -> None:
        self._steps, self.work, self.has_ended = steps, 0, False
        self.found: Found | None = None

    def __iter__(self) -> _Run[Found]:
        return self

    def __next__(self) -> object:
        before = limits.spent()
        try:
            return next(self._steps)
        except StopIteration as end:
            if not self.has_ended:
                self.found, self.has_ended = end.value, True
            raise
        finally:
            self.work = limits.spent() - before


def race(strategies: Iterable[Strategy[Found]]) -> Steps[Found | None]:
    """The first result other than None that a strategy returns. Reports are passed on at once."""
    entries = list(strategies)
    running: dict[int, _Run[Found | None]] = {}
    times = {k: strategy.delay for k, strategy in enumerate(entries)}
    forecasts = dict.fromkeys(times, 0.0)
    now = 0.0
    while times:
        k = min(times, key=times.__getitem__)
        # A delayed strategy's idle time counts as spent, so that an outer race can run another.
        yield forecasts[k] or max(times[k] - now, 0)
        if k not in running:
            log.info("trying %s", entries[k].name)
            running[k] = _Run(guarded(entries[k].name, entries[k].steps))
        now, run = max(now, times[k]), running[k]
        limits.spend(SETTINGS.turn)
        step = next(run, None)
        if isinstance(run.found if run.has_ended else step, Theorem | LowerBound):
            log.info("%s succeeded", entries[k].name)
        if run.found is not None:
            return run.found
        if run.has_ended:
            del times[k]
            continue
        overrun = max(SETTINGS.turn + run.work - forecasts[k], 0)
        forecasts[k] = step if isinstance(step, int | float) else 0
        times[k] += entries[k].rate * (overrun + forecasts[k])
        if step is not None and not isinstance(step, int | float):
            yield step
    return None


def guarded(name: str, steps: Steps[Found]) -> Steps[Found | None]:
    """The same steps, with an error turned into a note: a failing strategy costs only itself."""
    try:
        return (yield from steps)
    except TimeoutError:
        log.info("%s met the time limit", name)
    except LimitError as error:
        yield Note(Cause.LIMIT, error.message)
    except MemoryError:
        yield Note(Cause.LIMIT, "the search ran out of memory; try a lower --degree")
    except Exception as error:
        if is_strict():
            raise
        log.info("%s failed", name, exc_info=True)
        yield Note(Cause.FAILURE, f"a search method failed ({type(error).__name__}: {error})")
    return None


def until(stop: Callable[[], bool], steps: Steps[Found]) -> Steps[Found | None]:
    """The same steps, for as long as `stop()` is false."""
    run = _Run(steps)
    for step in () if stop() else run:
        yield step
        if stop():
            break
    return run.found


def within(work: float, steps: Steps[Found]) -> Steps[Found | None]:
    """The same steps, without their notes, until they have done or forecast this much work."""
    run = _Run(steps)
    for step in run if work > 0 else ():
        work -= run.work
        if isinstance(step, int | float) and step > 2 * max(work, 0):
            break
        yield step if isinstance(step, int | float) else None
        if work <= 0:
            break
    return run.found


def forecast(costs: Iterable[float], steps: Steps[Found]) -> Steps[Found | None]:
    """The same steps, of which the first ones are announced with these costs."""
    run = _Run(steps)
    yield from (cost for cost, _ in zip(costs, run, strict=False))
    yield from run
    return run.found


def charged(rate: float, steps: Steps[Found]) -> Steps[Found | None]:
    """The same steps, each followed by a wait that makes its work count `rate` times."""
    run = _Run(steps)
    for step in run:
        yield (rate - 1) * run.work
        yield step
    return run.found


def unannounced(steps: Steps[Found]) -> Steps[Found | None]:
    """The same steps without their forecasts and waits, so that only their work is charged."""
    run = _Run(steps)
    for step in run:
        yield None if isinstance(step, int | float) else step
    return run.found


def metered(steps: Iterable[_Report]) -> Iterator[tuple[_Report, int]]:
    """Each step, with the work that these steps alone have done up to it."""
    work, resumed = 0, limits.spent()
    for step in steps:
        work += limits.spent() - resumed
        yield step, work
        resumed = limits.spent()
