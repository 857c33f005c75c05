"""Score `prove` on files of problems, beside triples; test its invariance; time a large quartic.

    python tests/benchmarks/prover.py CASES.jsonl [MORE.jsonl ...] [--timeout 10] [--no-peer]

A case is a problem with a key "truth". Each runs in a fork of one warmed-up process, on both sides.
Our time includes parsing; triples is handed its polynomials multiplied out.
"""

from __future__ import annotations

import argparse
import json
import multiprocessing
import re
import resource
import statistics
import time
from collections.abc import Iterator
from itertools import combinations_with_replacement
from multiprocessing.connection import Connection
from pathlib import Path
from random import Random

from sosproof.claims import Certificate
from sosproof.elaborate.problem import Problem
from sosproof.search import portfolio
from sosproof.search.api import prove
from sosproof.search.result import Result
from sosproof.symbolic import to_sympy

NAME = re.compile(r"[A-Za-z_]\w*")
RELATION = re.compile(r"(>=|<=|==|!=|>|<)")


def ours(case: dict, timeout: float) -> tuple[Result, float]:
    start = time.perf_counter()
    result = prove(Problem.from_json(case), timeout=timeout)
    return result, time.perf_counter() - start


def triples_job(case: dict) -> tuple[list, list, list] | None:
    """triples knows >= and == only: hypotheses are weakened, and other goals are not its task."""
    statement = Problem.from_json(case).statement
    if statement.goal.kind not in (">=", "=="):
        return None
    goal = to_sympy(statement.goal.poly)
    weak, zero = (
        [to_sympy(h.poly) for h in statement.hypotheses if h.kind in kinds]
        for kinds in ((">=", ">"), ("==",))
    )
    return [goal, -goal] if statement.goal.kind == "==" else [goal], weak, zero


def triples_proves(job: tuple[list, list, list], timeout: float) -> bool:
    from triples import sum_of_squares

    goals, weak, zero = job
    return all(sum_of_squares(goal, weak, zero, time_limit=timeout) is not None for goal in goals)


def theirs(job: tuple[list, list, list] | None, timeout: float) -> float | None:
    """The seconds that triples takes, if it finds a proof."""
    if job is None:
        return None

    def work(pipe: Connection) -> None:
        try:
            pipe.send(triples_proves(job, timeout))
        except Exception:
            pipe.send(False)

    context = multiprocessing.get_context("fork")
    reader, writer = context.Pipe(duplex=False)
    child, start = context.Process(target=work, args=(writer,)), time.perf_counter()
    child.start()
    proved = reader.poll(timeout) and reader.recv()
    seconds = time.perf_counter() - start
    child.kill()
    child.join()
    return seconds if proved else None


def variants(case: dict, rng: Random) -> Iterator[tuple[str, dict]]:
    """The same claim in other words. A needless hypothesis must not make a false claim true."""
    given, goal = case.get("given", []), case["goal"]
    names = sorted({name for text in (*given, goal) for name in NAME.findall(text)})

    def substituted(images: dict[str, str]) -> dict:
        *new, last = (NAME.sub(lambda m: images[m[0]], text) for text in (*given, goal))
        return {"given": new, "goal": last}

    numbers = rng.sample(range(100), len(names))
    yield "renamed", substituted({name: f"t{k}" for name, k in zip(names, numbers, strict=True)})
    yield "reordered", {"given": rng.sample(given, len(given)), "goal": goal}
    if names:
        a, b = rng.choice(names), rng.choice(names)
        needless = rng.choice([f"spare >= {a}*{b}", f"{a}^2 + {b}^4 + 3 >= {a}*{b} + {b}"])
        yield "needless", {"given": [*given, needless], "goal": goal}
    left, sign, right = RELATION.split(goal)
    yield "goal scaled", {"given": given, "goal": f"10^6*({left}) {sign} 10^6*({right})"}
    yield "variables scaled", substituted({name: f"(10^6*{name})" for name in names})


def quartic(size: int, rng: Random) -> dict:
    """A sum of as many random squares as there are monomials, plus 1, multiplied out."""
    basis = list(combinations_with_replacement(["1", *(f"x{k}" for k in range(size))], 2))
    rows = [[rng.randint(-9, 9) for _ in basis] for _ in basis]
    terms = {("1",) * 4: 1}
    for i, a in enumerate(basis):
        for j, b in enumerate(basis):
            key = tuple(sorted(a + b))
            terms[key] = terms.get(key, 0) + sum(row[i] * row[j] for row in rows)
    return {"goal": " + ".join(f"({c})*{'*'.join(m)}" for m, c in terms.items()) + " >= 0"}


def report(what: str, value: object, target: str = "", is_met: bool = True) -> None:
    outcome = target and f"target {target}: {'met' if is_met else 'missed'}"
    print(f"  {what:<44}{value!s:<12}{outcome}", flush=True)


def score(cases: list[dict], args: argparse.Namespace) -> dict[str, str]:
    verdicts, ratios, peer_count = {}, [], 0
    for case in cases:
        result, seconds = ours(case, args.timeout)
        verdicts[case["id"]] = result.verdict
        if result.verdict != ("proved" if case["truth"] else "refuted"):
            print(f"  {case['id']}: {result}")
        if case["truth"] and args.peer and (peer := theirs(triples_job(case), args.timeout)):
            peer_count += 1
            ratios += [seconds / peer] if result else []
    for truth, verdict, share in ((True, "proved", 84 / 92), (False, "refuted", 26 / 27)):
        own = [verdicts[case["id"]] for case in cases if case["truth"] == truth]
        count = own.count(verdict)
        report(verdict, f"{count}/{len(own)}", f"{share:.0%}", count >= share * len(own) - 1e-9)
    wrong = sum(verdicts[c["id"]] == ("refuted" if c["truth"] else "proved") for c in cases)
    report("wrong", wrong, "0", not wrong)
    if ratios:
        median = statistics.median(ratios)
        report("proved by triples", peer_count)
        report("median of our time over triples'", f"{median:.2f}", "0.5", median <= 0.5)
    return verdicts


def invariance(cases: list[dict], verdicts: dict[str, str], args: argparse.Namespace) -> None:
    rng, changed, total = Random(args.seed), 0, 0
    for case in rng.sample(cases, min(args.sample, len(cases))):
        for name, variant in variants(case, rng):
            total += 1
            if (verdict := ours(variant, args.timeout)[0].verdict) != verdicts[case["id"]]:
                changed += 1
                print(f"  {case['id']}, {name}: {verdict}")
    report("verdicts changed by a restatement", f"{changed}/{total}", "0", not changed)


def large(seed: int) -> None:
    print("A dense random quartic in 12 variables")
    result, seconds = ours(quartic(12, Random(seed)), 60)
    megabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 1024
    report(
        f"seconds to the verdict '{result.verdict}'",
        f"{seconds:.1f}",
        "15",
        bool(result) and seconds <= 15,
    )
    report("peak megabytes", megabytes, "2000", megabytes <= 2000)
    if result:
        text, start = json.dumps(result.data), time.perf_counter()
        Certificate.loads(text)
        seconds = time.perf_counter() - start
        report("seconds to check", f"{seconds:.2f}", "2", seconds <= 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="*")
    parser.add_argument("--timeout", type=float, default=10)
    parser.add_argument("--no-peer", dest="peer", action="store_false", help="skip triples")
    parser.add_argument("--sample", type=int, default=20, help="cases to restate, from each file")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    portfolio.warm_up()
    large(args.seed)  # first, so that the children's peak memory is its own
    if args.peer and args.files:
        for given in (["p >= 0", "q >= 0", "p^2*q == 3"], []):  # loads its LP and SDP solvers
            triples_proves(triples_job({"given": given, "goal": "p^4 + 2*q^4 + 4 >= p*q + q"}), 10)
    for path in args.files:
        print(path.name)
        cases = [json.loads(line) for line in path.read_text().splitlines() if line.strip()]
        invariance(cases, score(cases, args), args)


if __name__ == "__main__":
    main()
