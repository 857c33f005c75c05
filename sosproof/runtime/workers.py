"""Work in child processes: several at once, under a hard time limit, or on a Dask cluster.

A solver looks at its clock only between iterations, and some failures end the process, so a limit
is kept by killing a child. If no process can be started, work runs here with no hard limit.
"""

from __future__ import annotations

import logging
import math
import pickle
import signal
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from multiprocessing.connection import wait
from typing import Any, Generic, TypeVar

from sosproof import limits
from sosproof.errors import InputError
from sosproof.runtime import cluster
from sosproof.runtime.child import Child, Workload, can_fork, interrupts_held

In = TypeVar("In")
Out = TypeVar("Out")
# A generator's last value is its answer, and the ones before survive a time limit or a crash.
Work = Callable[[In], Generator[Out, None, None] | Out]
_Answers = Generator[tuple[int, Any], None, None]  # each item's position and answer, as they finish
Watch = Callable[[Any], object]
_Log = Callable[[logging.LogRecord], object]

_START_SECONDS = 120  # for a spawned child's imports, which the time limit does not cover


@dataclass(frozen=True)
class Failure(Generic[Out]):
    """The child was stopped at the time limit, or died."""

    reason: str
    timed_out: bool
    seconds: float
    last: Out | None = None


def ignore(value: object) -> None:
    """The default `watch`."""


def _log_here(record: logging.LogRecord) -> None:
    logging.getLogger(record.name).handle(record)


class _Task:
    """One item, while a child works on it."""

    def __init__(
        self, child: Child, work: Workload, position: int, timeout: float, watch: Watch
    ) -> None:
        self.watch = watch
        self.child, self.work, self.position, self.timeout = child, work, position, timeout
        self.started, self.last, self.is_done = time.monotonic(), None, False
        self.deadline = self.started + timeout + (_START_SECONDS if child.process else 0)

    def receive(self, log: _Log) -> bool:
        """Take one message, and say whether there was one: if not, the child has died."""
        try:
            kind, value = self.child.pipe.recv()
        except (EOFError, OSError):
            return False
        match kind:
            case "started" if self.child.process:
                self.started = time.monotonic()
                self.deadline = self.started + self.timeout
            case "value":
                self.last = value
                self.watch(value)
            case "log":
                log(value)
            case "read" if self.work.inputs is not None:
                self.work.inputs.setdefault(*value)
            case "done":
                self.is_done = True
            case "raised":
                raise value
        return True

    def end(self, timed_out: bool, log: _Log) -> object:
        """Kill the child. What it sent before, perhaps a whole answer, still counts."""
        seconds, code = time.monotonic() - self.started, self.child.kill()
        with closing(self.child.pipe), suppress(OSError):
            while self.child.pipe.poll() and self.receive(log):
                pass
        if self.is_done:
            return self.last
        cause = signal.strsignal(-code) if code < 0 else f"exit code {code or 'unknown'}"
        reason = "the time limit was reached" if timed_out else f"the worker process died ({cause})"
        return Failure(reason, timed_out, seconds, self.last)


def _here(work: Workload, position: int) -> tuple[int, object]:
    return position, deque(work.values(position), maxlen=1)[0]


def _in_children(
    work: Workload, jobs: int, timeout: float, log: _Log = _log_here, watch: Watch = ignore
) -> _Answers:
    waiting, tasks, idle = deque(range(len(work.items))), list[_Task](), list[Child]()
    if work.prepare is not None and can_fork():
        work.prepare()
    try:
        while waiting or tasks:
            while waiting and len(tasks) < jobs:
                try:
                    if not idle:
                        with interrupts_held():  # so that no child is left unrecorded
                            idle.append(Child.start(work))
                except OSError as error:
                    logging.getLogger(__name__).info("cannot start a worker process: %s", error)
                    if tasks:
                        break
                    yield _here(work, waiting.popleft())
                else:
                    tasks.append(task := _Task(idle[-1], work, waiting.popleft(), timeout, watch))
                    idle.pop().send(task.position)
            soonest = min((task.deadline for task in tasks), default=0) - time.monotonic()
            ready = wait([task.child.pipe for task in tasks], min(max(soonest, 0), 3600))
            for task in list(tasks):
                is_alive = task.child.pipe not in ready or task.receive(log)
                if task.is_done:
                    tasks.remove(task)
                    idle.append(task.child)
                    yield task.position, task.last
                elif not is_alive or time.monotonic() >= task.deadline:
                    answer = task.end(is_alive, log)
                    tasks.remove(task)
                    yield task.position, answer
    finally:
        for task in tasks:
            task.child.stop()
        for child in idle:
            child.release()


def _on_dask_worker(work: Workload, timeout: float) -> bytes:
    records: list[logging.LogRecord] = []
    with limits.raised(**work.limit_values):
        [(_, answer)] = _in_children(work, 1, timeout, records.append)
    return pickle.dumps((answer, records))


def _on_cluster(work: Workload, timeout: float, address: str) -> _Answers:
    parts = (replace(work, items=[item], inputs=None) for item in work.items)
    calls = [partial(_on_dask_worker, part, timeout) for part in parts]
    killed = pickle.dumps((Failure("the Dask worker died", timed_out=False, seconds=0.0), []))
    patience = timeout if timeout < math.inf else limits.TIMEOUT
    for position, reply in cluster.as_completed(calls, address, patience, killed):
        answer, records = pickle.loads(reply)
        for record in records:
            _log_here(record)
        yield position, answer


def _in_order(items: Sequence[In], answers: _Answers) -> Iterator[tuple[In, Any]]:
    finished, emitted = dict[int, object](), 0
    try:
        with closing(answers):
            for position, answer in answers:
                finished[position] = answer
                while emitted in finished:
                    yield items[emitted], finished.pop(emitted)
                    emitted += 1
    except (Exception, KeyboardInterrupt):
        yield from ((items[position], finished[position]) for position in sorted(finished))
        raise


def run_all(
    function: Work[In, Out],
    items: Iterable[In],
    jobs: int = 1,
    timeout: float | None = None,
    scheduler: str | None = None,
    prepare: Callable[[], object] | None = None,
    watch: Watch = ignore,
) -> Iterator[tuple[In, Out | Failure[Out]]]:
    """Yield each item with its answer, in order. An exception in `function` is raised here.

    `timeout` applies to each item, and not to `prepare`, which does the imports. The limits in
    force hold in the workers, and their log records are handled here. After Ctrl-C or an error,
    the answers that are finished are yielded first. `watch` sees each value that a child yields.
    """
    if jobs < 1:
        raise InputError(f"the number of jobs must be at least 1, not {jobs}")
    work = Workload(function, list(items), prepare)
    seconds = math.inf if timeout is None else timeout
    if scheduler is not None:
        answers = _on_cluster(work, seconds, scheduler)
    elif jobs == 1 and timeout is None:
        answers = (_here(work, position) for position in range(len(work.items)))
    else:
        answers = _in_children(work, jobs, seconds, watch=watch)
    return _in_order(work.items, answers)
