"""Work in child processes: several at once, under a hard time limit, or on a Dask cluster.

A solver looks at its clock only between iterations, and some failures end the process, so a limit
is kept by killing a child. Where there is no `fork`, work runs in this process with no hard limit.
"""

from __future__ import annotations

import os
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import asdict, dataclass
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any, Generic, NoReturn, TypeVar

from sosproof import limits
from sosproof.errors import InputError

Item = TypeVar("Item")
Value = TypeVar("Value")
# A generator's last value is its answer, and the ones before survive a time limit or a crash.
Work = Callable[[Item], Generator[Value, None, None] | Value]


@dataclass(frozen=True)
class Failure(Generic[Value]):
    """The child was stopped at the time limit, or died."""

    reason: str
    timed_out: bool
    seconds: float
    last: Value | None = None


def _values(function: Work[Item, Value], item: Item) -> Iterator[Value]:
    value = function(item)
    return value if isinstance(value, Generator) else iter([value])


def _serve(
    function: Work[Item, Value], items: list[Item], pipe: Connection, parent: int
) -> NoReturn:
    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        os.dup2(2, 1)  # whatever a library prints must not end up in the parent's JSON
        threading.Thread(target=end_with_parent, daemon=True).start()
        while True:
            item = items[pipe.recv()]
            try:
                for value in _values(function, item):
                    pipe.send(("value", value))
                pipe.send(("done", None))
            except Exception as error:
                pipe.send(("raised", error))
    finally:
        os._exit(1)


class _Child(Generic[Value]):
    def __init__(self, function: Work[Item, Value], items: list[Item]) -> None:
        self.pipe, theirs = Pipe()
        self.task, self.started = -1, 0.0
        self.last: Value | None = None
        sys.stdout.flush()
        sys.stderr.flush()
        parent = os.getpid()
        with warnings.catch_warnings():
            # Python warns of threads at a fork. A child that hung on a lock meets the time limit.
            warnings.simplefilter("ignore", DeprecationWarning)
            self.pid = os.fork()
        if self.pid == 0:
            self.pipe.close()
            _serve(function, items, theirs, parent)
        theirs.close()

    def give(self, task: int) -> None:
        self.task, self.started, self.last = task, time.monotonic(), None
        try:
            self.pipe.send(task)
        except OSError:
            return  # the child has died, which the next read reports

    def stop(self) -> int:
        """End the child, and return its exit code."""
        self.pipe.close()
        os.kill(self.pid, signal.SIGKILL)
        return os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])

    def fail(self, timed_out: bool) -> Failure[Value]:
        seconds, code = time.monotonic() - self.started, self.stop()
        cause = signal.strsignal(-code) if code < 0 else f"exit code {code}"
        reason = "the time limit was reached" if timed_out else f"the worker process died ({cause})"
        return Failure(reason, timed_out, seconds, self.last)


def _forked(
    function: Work[Item, Value], items: list[Item], jobs: int, timeout: float | None
) -> Iterator[tuple[Item, Any]]:
    waiting, finished, emitted = deque(range(len(items))), dict[int, object](), 0
    children: list[_Child[Value]] = []
    try:
        while emitted < len(items):
            while waiting and sum(child.task >= 0 for child in children) < jobs:
                if all(child.task >= 0 for child in children):
                    children.append(_Child(function, items))
                next(child for child in children if child.task < 0).give(waiting.popleft())
            _collect(children, timeout, finished)
            while emitted in finished:
                yield items[emitted], finished.pop(emitted)
                emitted += 1
    except KeyboardInterrupt:
        yield from ((items[task], finished[task]) for task in sorted(finished))
        raise
    finally:
        for child in children:
            child.stop()


def _collect(
    children: list[_Child[Value]], timeout: float | None, finished: dict[int, object]
) -> None:
    """Wait for the next message or time limit, and note the tasks that have ended."""
    busy = [child for child in children if child.task >= 0]
    limit = float("inf") if timeout is None else timeout
    soonest = min(child.started for child in busy) + limit - time.monotonic()
    ready = wait([child.pipe for child in busy], min(max(soonest, 0), 3600))
    for child in busy:
        if child.pipe in ready:
            try:
                kind, value = child.pipe.recv()
            except (EOFError, OSError):
                children.remove(child)
                finished[child.task] = child.fail(timed_out=False)
                continue
            if kind == "raised":
                raise value
            if kind == "value":
                child.last = value
            else:
                finished[child.task], child.task = child.last, -1
        elif time.monotonic() - child.started >= limit:
            children.remove(child)
            finished[child.task] = child.fail(timed_out=True)


def _remote(
    function: Work[Item, Value],
    item: Item,
    timeout: float | None,
    prepare: Callable[[], object] | None,
    values: dict[str, int],
) -> Value | Failure[Value]:
    with limits.raised(**values):
        [(_, result)] = run_all(function, [item], timeout=timeout, prepare=prepare)
        return result


def _on_cluster(
    function: Work[Item, Value],
    items: list[Item],
    timeout: float | None,
    prepare: Callable[[], object] | None,
    address: str,
) -> Iterator[tuple[Item, Any]]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("--scheduler needs Dask; install sosproof with its [dask] extra") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        shared = timeout, prepare, asdict(limits.current())
        futures = [client.submit(_remote, function, item, *shared, pure=False) for item in items]
        for item, future in zip(items, futures, strict=True):
            try:
                yield item, future.result()
            except KilledWorker:
                yield item, Failure("the Dask worker died", timed_out=False, seconds=0.0)


def run_all(
    function: Work[Item, Value],
    items: Iterable[Item],
    jobs: int = 1,
    timeout: float | None = None,
    scheduler: str | None = None,
    prepare: Callable[[], object] | None = None,
) -> Iterator[tuple[Item, Value | Failure[Value]]]:
    """Yield each item with its answer, in order. An exception in `function` is raised here.

    `timeout` applies to each item. `prepare` runs before the children start, so that they share
    its imports. On Ctrl-C, the answers that are finished are yielded first.
    """
    if jobs < 1:
        raise InputError(f"the number of jobs must be at least 1, not {jobs}")
    if scheduler is not None:
        return _on_cluster(function, list(items), timeout, prepare, scheduler)
    if prepare is not None:
        prepare()
    if (jobs == 1 and timeout is None) or not hasattr(os, "fork"):
        return ((item, deque(_values(function, item), maxlen=1)[0]) for item in items)
    return _forked(function, list(items), jobs, timeout)
