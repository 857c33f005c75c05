"""One experiment, from its seed to its table."""

from __future__ import annotations

import time
from dataclasses import replace

from sosproof.errors import SolverError
from sosproof.robust.lemma import covariance, generic
from sosproof.robust.lemma.experiment import Experiment, Run
from sosproof.runtime.workers import Failure


def run(experiment: Experiment) -> Run:
    """Draw and corrupt a sample, solve for the worst pE, and evaluate the lemma on it."""
    start = time.perf_counter()
    result = (
        generic.run(experiment) if experiment.lemma == "generic" else covariance.run(experiment)
    )
    return replace(result, seconds=time.perf_counter() - start)


def attempt(experiment: Experiment) -> Run | Failure[Run]:
    """`run`, for one of many: a solver that gives up costs this run alone."""
    start = time.perf_counter()
    try:
        return run(experiment)
    except SolverError as error:
        return Failure(str(error), timed_out=False, seconds=time.perf_counter() - start)
