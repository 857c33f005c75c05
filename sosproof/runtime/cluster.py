"""Running calls on a Dask cluster, and noticing when it can no longer answer."""

from __future__ import annotations

import logging
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import Any

from sosproof.errors import InputError

_REPLY_SECONDS = 10


@dataclass(frozen=True)
class _CallOnLoad:
    """Unpickling this makes the call. To Dask the task is then `pickle.loads` on bytes, so the
    scheduler needs no sosproof, and a worker that lacks it raises an ordinary ImportError."""

    call: Callable[[], object]

    def __reduce__(self) -> tuple[Callable[[], object], tuple[()]]:
        return self.call, ()


def as_completed(
    calls: Sequence[Callable[[], object]], address: str, patience: float, if_killed: object
) -> Iterator[tuple[int, Any]]:
    """Yield each call's position and answer. Give up after `patience` seconds with no worker."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("--scheduler needs Dask; install sosproof with its [dask] extra") from None
    with ExitStack() as cleanup:
        # Dask would print a traceback for a lost connection.
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            cleanup.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        try:
            client = Client(address, timeout=_REPLY_SECONDS, set_as_default=False)
        except Exception as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        cleanup.callback(_close, client)
        try:
            payloads = [pickle.dumps(_CallOnLoad(call)) for call in calls]
            pending = dict(enumerate(client.map(pickle.loads, payloads, pure=False)))
            staffed = time.monotonic()
            while pending:
                for position in [k for k, future in pending.items() if future.done()]:
                    try:
                        answer = pending.pop(position).result()
                    except KilledWorker:
                        answer = if_killed
                    yield position, answer
                if client.status != "running":
                    raise ConnectionError
                if client.sync(client.scheduler.ncores, callback_timeout=_REPLY_SECONDS):
                    staffed = time.monotonic()
                elif pending and time.monotonic() - staffed > patience:
                    raise TimeoutError(
                        f"it has had no workers for {patience:g} s; "
                        "start some, or wait longer with --timeout"
                    )
                time.sleep(0.05)
        except ImportError as error:
            raise InputError(
                f"a Dask worker at {address} cannot run sosproof ({error}); "
                "install this version of sosproof on every worker"
            ) from None
        except Exception as error:
            cause = error if client.status == "running" else "its scheduler was lost"
            raise InputError(f"the Dask cluster at {address} failed: {cause}") from None


def _close(client: Any) -> None:
    with suppress(OSError, RuntimeError):  # the scheduler is gone, which has been reported
        client.close(timeout=2)
