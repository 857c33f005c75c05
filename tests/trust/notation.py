"""Random statements with roots, arrays, quantifiers and pE: python -m tests.trust.notation

Each statement is made as text together with a function that computes its value, so the judge never
sees our reading of it. It evaluates each counterexample, and samples points against each proof.
"""

import sys
from functools import partial

from sosproof.elaborate.problem import Problem
from tests.trust.judging import judged, main
from tests.trust.random_arrays import Arrays
from tests.trust.random_pseudo import Pseudo
from tests.trust.random_radicals import Radicals


def random_case(rng):
    return rng.choice([Radicals, Radicals, Radicals, Arrays, Pseudo])(rng)


def problem(case):
    return Problem(case.declare, case.given, case.goal)


def judge(case, result, rng):
    if result.verdict == "refuted":
        by = "refuted" if result.witness is not None else "refuted by moments"
        return f"{by}, and evaluation agrees" if case.is_refuted_by(result) else "WRONG witness"
    if result.verdict == "proved":
        return "WRONG proof" if case.fails_somewhere(rng, result) else "proved, and sampling agrees"
    is_undefined = any(w in result.reason for w in ("by zero", "is negative"))
    return "refused, as defined nowhere" if is_undefined else None


run = partial(judged, random_case, problem, judge)


if __name__ == "__main__":
    sys.exit(main(run))
