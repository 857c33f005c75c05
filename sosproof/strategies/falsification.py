"""The search for a counterexample among the points that satisfy the hypotheses."""

from __future__ import annotations

import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from contextvars import copy_context
from dataclasses import replace
from functools import partial
from random import Random

from hypothesis import HealthCheck, Phase, Verbosity, currently_in_test_context, find, settings
from hypothesis.errors import NoSuchExample

from sosproof.claims import Certificate
from sosproof.errors import ProofError
from sosproof.kernel import Witness
from sosproof.search.result import Result
from sosproof.strategies.basics import require_integer
from sosproof.strategies.solutions import SizeRanges, read, witnesses


class Falsification(Result):
    """The answer of `falsify`. It is true if it holds a counterexample, as the call reads."""

    def __bool__(self) -> bool:
        return self.verdict == "refuted"


def falsify(
    goal: object,
    given: object = (),
    *,
    declare: Iterable[str] | str = (),
    sizes: SizeRanges | None = None,
    max_examples: int = 300,
    seed: int = 0,
) -> Falsification:
    """Have Hypothesis look among `points(given)` for one at which `goal` fails, and shrink it.

    The verdict is `refuted`, with a witness that the kernel has passed, or `unknown`; the result
    is true in the first case. Bad input raises `InputError`, so that a slip cannot pass a test.
    """
    start, problem = time.monotonic(), read(goal, given, declare)
    options = settings(
        max_examples=require_integer("max_examples", max_examples, 1),
        database=None,
        deadline=None,
        derandomize=False,
        phases=(Phase.generate, Phase.shrink),
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )

    def refutes(witness: Witness) -> bool:
        try:
            Certificate.of_witness(problem, witness)
        except ProofError:
            return False
        return True

    candidates, random = witnesses(problem, sizes), Random(require_integer("seed", seed))
    search = partial(find, candidates, refutes, settings=options, random=random)
    try:
        # Hypothesis allows one running test in a thread, and the caller may be one.
        with ThreadPoolExecutor(1) if currently_in_test_context() else nullcontext() as pool:
            witness = pool.submit(copy_context().run, search).result() if pool else search()
    except NoSuchExample:
        reason = f"no counterexample among up to {max_examples} sampled points, which is no proof"
        if any(clause.bound for reading in problem.meaning.given for clause in reading.clauses):
            reason += "; they were drawn without the hypotheses for every v, which few may satisfy"
        return Falsification("unknown", seconds=time.monotonic() - start, reason=reason)
    found = Falsification(**vars(Result.of(Certificate.of_witness(problem, witness))))
    return replace(found, seconds=time.monotonic() - start)
