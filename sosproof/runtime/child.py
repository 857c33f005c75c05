"""One worker process: starting it by fork or spawn, what runs inside it, and ending it.

The parent sends the position of an item. The child answers with (kind, value) pairs: "started",
then any number of "value", "log" and "read", then "done" or "raised".

`multiprocessing.Process` is not used, since a Dask worker may not start one, and since its spawn
runs the user's script again, which fails without a `__main__` guard.
"""

from __future__ import annotations

import atexit
import gc
import logging
import os
import signal
import subprocess
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, field
from logging.handlers import QueueHandler
from multiprocessing import connection
from types import SimpleNamespace
from typing import Any, NoReturn

from sosproof import limits
from sosproof.errors import SosproofError
from sosproof.runtime import files

_INTERRUPTS = (signal.SIGINT, signal.SIGTERM)
_BOOTSTRAP = """\
import sys
handle, parent, *sys.path = sys.argv[1:]
import signal
signal.signal(signal.SIGINT, signal.SIG_IGN)
from multiprocessing import connection
from sosproof.runtime.child import serve
serve(getattr(connection, "PipeConnection", connection.Connection)(int(handle)), int(parent))
"""


def _loggers() -> list[logging.Logger]:
    names = [name for name in list(logging.root.manager.loggerDict) if name.startswith("sosproof.")]
    return [logging.getLogger(name) for name in ("sosproof", *names)]


@dataclass(frozen=True)
class Workload:
    """Work, with the settings of the process that asked for it."""

    function: Callable[[Any], Any]
    items: Sequence[Any]
    prepare: Callable[[], object] | None
    limit_values: dict[str, int] = field(default_factory=lambda: asdict(limits.current()))
    inputs: dict[str, bytes] | None = field(default_factory=files.inputs.get)
    log_levels: dict[str, int] = field(
        default_factory=lambda: {logger.name: logger.getEffectiveLevel() for logger in _loggers()}
    )

    def values(self, position: int) -> Iterator[Any]:
        value = self.function(self.items[position])
        return value if isinstance(value, Generator) else iter([value])


def serve(pipe: connection.Connection, parent: int, work: Workload | None = None) -> NoReturn:
    """The life of a child. A forked one has its `work` already; a spawned one is sent it."""

    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    gc.freeze()  # a collection would write to every inherited object, and so copy all its pages
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        with suppress(OSError):
            os.dup2(2, 1)  # whatever a library prints must not end up in the parent's JSON
        if sys.platform != "win32":
            signal.pthread_sigmask(signal.SIG_UNBLOCK, _INTERRUPTS)
            with suppress(RuntimeError):  # a limit on processes may leave no room for a thread
                threading.Thread(target=end_with_parent, daemon=True).start()
        while True:
            message = pipe.recv()
            if isinstance(message, Workload):
                work = message
                if work.prepare is not None:
                    work.prepare()
            elif work is not None:
                _perform(work, message, pipe)
    finally:
        os._exit(1)


def _perform(work: Workload, position: int, pipe: connection.Connection) -> None:
    files.inputs.set(work.inputs)
    inputs = {} if work.inputs is None else work.inputs
    reported = set(inputs)

    def send(kind: str, value: object = None) -> None:
        for name in inputs.keys() - reported:  # the parent must not overwrite these either
            pipe.send(("read", (name, inputs[name])))
            reported.add(name)
        pipe.send((kind, value))

    for logger in _loggers():
        logger.handlers, logger.propagate, logger.level = [], True, logging.NOTSET
    for name, level in work.log_levels.items():
        logging.getLogger(name).setLevel(level or 1)
    top = logging.getLogger("sosproof")
    top.handlers = [QueueHandler(SimpleNamespace(put_nowait=lambda record: send("log", record)))]
    top.propagate = False
    try:
        with limits.raised(**work.limit_values):
            send("started")
            for value in work.values(position):
                send("value", value)
        send("done")
    except Exception as error:
        if not isinstance(error, SosproofError):
            error.add_note(f"In the worker process:\n{traceback.format_exc()}")
        send("raised", error)


def can_fork() -> bool:
    """On macOS a forked child may crash once NumPy has used the system's linear algebra."""
    default = "spawn" if sys.platform == "darwin" else "fork"
    return hasattr(os, "fork") and os.environ.get("SOSPROOF_START_METHOD", default) == "fork"


@contextmanager
def interrupts_held() -> Iterator[None]:
    """Put off Ctrl-C and SIGTERM until the block ends."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _INTERRUPTS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _surroundings() -> object:
    return os.getpid(), os.stat(".").st_ino, dict(os.environ), list(sys.path)


class Child:
    """The parent's end of a worker process."""

    def __init__(self, work: Workload) -> None:
        self.process: subprocess.Popen[bytes] | None = None
        with ExitStack() as cleanup:
            # If a standard stream is closed, the pipe must not take its number.
            while (filler := os.open(os.devnull, os.O_RDWR)) <= 2:
                cleanup.callback(os.close, filler)
            os.close(filler)
            self.pipe, theirs = connection.Pipe()
            cleanup.callback(theirs.close)
            if not (can_fork() and self._fork(work, theirs)):
                self._spawn(theirs)
                self.send(work)

    @staticmethod
    def start(work: Workload) -> Child:
        """A spawned child that an earlier call left idle, or a new one. May raise OSError."""
        with suppress(IndexError):
            child, surroundings = _idle.pop()
            if surroundings == _surroundings() and not can_fork() and not child.pipe.poll():
                child.send(work)
                return child
            child.stop()
        return Child(work)

    def _fork(self, work: Workload, theirs: connection.Connection) -> bool:
        for stream in (sys.stdout, sys.stderr):
            with suppress(AttributeError, OSError, ValueError):  # it is None, full or closed
                stream.flush()
        parent = os.getpid()
        try:
            with warnings.catch_warnings():
                # Python warns of threads at a fork. A child hung on a lock meets the time limit.
                warnings.simplefilter("ignore", DeprecationWarning)
                self.pid = os.fork()
        except (OSError, RuntimeError):  # a spawn needs less memory, so it may still succeed
            return False
        if self.pid == 0:
            self.pipe.close()
            serve(theirs, parent, work)
        return True

    def _spawn(self, theirs: connection.Connection) -> None:
        handle = theirs.fileno()
        inherited: dict[str, Any] = {"pass_fds": [handle]}
        if sys.platform == "win32":
            os.set_handle_inheritable(handle, True)
            handles = subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]})
            inherited = {"startupinfo": handles}
        arguments = map(str, (handle, os.getpid(), *sys.path))
        self.process = subprocess.Popen(
            [sys.executable or "", "-c", _BOOTSTRAP, *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            **inherited,
        )

    def send(self, message: object) -> None:
        with suppress(OSError):  # the child has died, which the next read reports
            self.pipe.send(message)

    def kill(self) -> int:
        """End the child, and return its exit code. That is 0 if it is lost to SIGCHLD's handler."""
        if self.process is not None:
            self.process.kill()
            return self.process.wait()
        try:
            os.kill(self.pid, signal.SIGKILL)
            return os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        except (ProcessLookupError, ChildProcessError):
            return 0

    def stop(self) -> None:
        if not self.pipe.closed:
            self.kill()
            self.pipe.close()

    def release(self) -> None:
        """Keep one idle spawned child, since its imports take longer than most searches."""
        if self.process is None or _idle or can_fork():
            self.stop()
        else:
            _idle.append((self, _surroundings()))


_idle: list[tuple[Child, object]] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


@atexit.register
def _stop_idle() -> None:
    while _idle:
        _idle.pop()[0].stop()
