"""One experiment, from its seed to its table."""

from __future__ import annotations

import time
from dataclasses import replace

from sosproof.robust.lemma import generic
from sosproof.robust.lemma.experiment import Experiment, Run


def run(experiment: Experiment) -> Run:
    """Draw and corrupt a sample, solve for the worst pE, and evaluate the lemma on it."""
    start = time.perf_counter()
    result = generic.run(experiment)
    return replace(result, seconds=time.perf_counter() - start)
