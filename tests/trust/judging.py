"""The loop that gives random statements to the prover, and each verdict to a judge."""

import argparse
import random
import sys
from collections import Counter

from sosproof import check
from sosproof.search import jobs
from sosproof.search.settings import SETTINGS

BATCH, HANG = 2000, 60


def outcome(judge, case, result, rng):
    """What became of one statement. Anything that starts with WRONG is a fault.

    The judge sees proofs, refutations and errors, and returns None for an error that is a crash.
    """
    if result.seconds > 0.9 * HANG:
        return "WRONG: it hangs"
    if result.data is not None and check(result).verdict != result.verdict:
        return "WRONG: the certificate does not check"
    if result.verdict in ("proved", "refuted", "error"):
        return judge(case, result, rng) or f"WRONG: {result}"
    return f"WRONG: {result}" if any(w in result.reason for w in ("failed", "died")) else "unknown"


def judged(make, problem_of, judge, seeds, timeout, processes=1):
    """Yield each seed with the problem of the case that it makes, and the outcome.

    A problem that came before is left out. The search gets `timeout` seconds' worth of work, which
    is the same on a busy machine, so one that meets the limit on the clock has hung.
    """
    seen, work = set(), int(timeout * SETTINGS.work_per_second)
    for start in range(0, len(seeds), BATCH):
        fresh = []
        for seed in seeds[start : start + BATCH]:
            problem = problem_of(case := make(random.Random(seed)))
            if (key := hash(repr(problem))) not in seen:
                seen.add(key)
                fresh.append((seed, case, jobs.Job(problem, work=work)))
        results = jobs.run([job for *_, job in fresh], HANG, processes)
        for (seed, case, _), (job, result) in zip(fresh, results, strict=True):
            yield seed, job.problem, outcome(judge, case, result, random.Random(seed))


def main(run):
    parser = argparse.ArgumentParser(description=sys.modules["__main__"].__doc__)
    parser.add_argument("--count", type=int, default=100_000, help="how many seeds")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--timeout", type=float, default=0.25)
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    counts = Counter()
    seeds = range(args.first, args.first + args.count)
    for seed, text, said in run(seeds, args.timeout, args.jobs):
        counts[said[:40]] += 1
        if said.startswith("WRONG"):
            print(seed, said, text.given, text.goal, flush=True)
        if counts.total() % BATCH == 0:
            print(f"up to seed {seed}: {dict(counts)}", file=sys.stderr, flush=True)
    print(*(f"{count:7} {said}" for said, count in counts.most_common()), sep="\n")
    return any(said.startswith("WRONG") for said in counts)
