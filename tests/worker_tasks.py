"""Work for child processes. A spawned child must be able to import it."""

import logging
import os
import signal
import time
from pathlib import Path

from sosproof import InputError, limits
from sosproof.runtime.files import read_text


def work(item):
    yield "started"
    if item == "hang":
        time.sleep(600)
    if item == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if item == "raise":
        raise InputError("bad item", 3, 4)
    if item == "log":
        logging.getLogger("sosproof.search").info("method %d won", 7)
    while item == "chatter":
        yield "more"
    if isinstance(item, Path):
        read_text(item)
    yield item, os.getpid(), limits.current().terms
