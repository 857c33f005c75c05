"""Decide indexed statements, and find the tight constant of the lemma on close means.

    python tests/benchmarks/indexed.py [CASES.jsonl ...] [--timeout 60] [--only REGEX] [--verbose]
    python tests/benchmarks/indexed.py --papers

A case is a problem with "truth": true or false. With no file, the cases are the model-written
lemmas of indexed_cases.jsonl, with which the search was developed. `--papers` runs lemmas.jsonl,
notation.jsonl and the robust mean with a subgaussian hypothesis, each at its own time limit.

A proof is short if its text has at most 15 steps, no Gram matrix and no number of over 6 digits.
"""

from __future__ import annotations

import argparse
import json
import re
import statistics
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from sosproof import bound, prove
from sosproof.elaborate.problem import Problem
from sosproof.search.portfolio import warm_up

CLOSE_MEANS = Problem(
    ["index i : n", "var w[n] p[n] q[n]", "let mp = E[i](p[i])", "let mq = E[i](q[i])"],
    [
        "w[i]^2 == w[i]",
        "E[i](w[i]) >= 9/10",
        "w[i]*p[i] == w[i]*q[i]",
        "E[i]((p[i] - mp)^2) <= 1",
        "E[i]((q[i] - mq)^2) <= 1",
    ],
    "(mp - mq)^2",
)
ROBUST_MEAN = Problem(
    [
        *("index i : n", "param y[n,d] eps", "var x[n,d] w[n]", "pE degree 16"),
        *("let mx = E[i](x[i])", "let my = E[i](y[i])"),
    ],
    [
        *("w[i]^2 == w[i]", "w[i]*x[i] == w[i]*y[i]", "E[i](w[i]) >= 1 - eps", "0 <= eps <= 1/10"),
        "sos v[d]: E[i](<x[i] - mx, v>^4) <= norm(v)^4",
        "sos v[d]: E[i](<y[i] - my, v>^4) <= norm(v)^4",
    ],
    "norm(pE(mx) - my) <= 3*eps^(3/4)",
)
# Each file with its time limit, and the least numbers to be proved and to be refuted.
PAPERS = {"lemmas.jsonl": (20, 36, 8), "notation.jsonl": (60, 22, 10)}
STEP = re.compile(r"^\s*(have|show|suppose|contradiction|case|otherwise)\b", re.MULTILINE)
SHARES = {"true inequalities": Fraction(7, 8), "false statements": 1}


def line(name, figure, target="", is_met=True):
    outcome = target and ("met" if is_met else "MISSED")
    print(f"  {name:26}{figure:42}{target:18}{outcome}", flush=True)


def is_short(result):
    proof = result.proof.partition("\nprove ")[2].partition("\n")[2]
    return len(STEP.findall(proof)) <= 15 and not re.search(r"gram\(|\d{7}", proof)


def run_cases(path, args, timeout, shares=SHARES):
    """Print the scores. Return the results of the true cases and those of the false ones."""
    print(path.name)
    groups = {"true inequalities": [], "true identities": [], "false statements": []}
    for case in map(json.loads, path.read_text().splitlines()):
        if not re.search(args.only, case["id"]):
            continue
        result = prove(Problem.from_json(case), timeout=timeout)
        true_kind = "true identities" if "==" in case["goal"] else "true inequalities"
        groups[true_kind if case["truth"] else "false statements"].append(result)
        if args.verbose or result.verdict != ("proved" if case["truth"] else "refuted"):
            print(
                f"    {case['id']:40}{result.verdict:9}{result.degree!s:6}{result.seconds:6.2f} s"
            )
    wrong = 0
    for name, results in groups.items():
        right, opposite = ("refuted", "proved") if "false" in name else ("proved", "refuted")
        seconds = [result.seconds for result in results if result.verdict == right]
        wrong += sum(result.verdict == opposite for result in results)
        share = shares.get(name, 0)
        if results:
            median, most = statistics.median(seconds or [0]), max(seconds or [0])
            times = f"median {median:.2f} s, most {most:.2f} s"
            is_met = len(seconds) >= share * len(results)
            line(
                name,
                f"{len(seconds)}/{len(results)}, {times}",
                f"{float(share):.1%} {right}" if share else "",
                is_met,
            )
    line("wrong verdicts", str(wrong), "0", not wrong)
    return groups["true inequalities"] + groups["true identities"], groups["false statements"]


def run_papers(args):
    proofs = []
    for name, (timeout, *targets) in PAPERS.items():
        found = run_cases(Path(__file__).with_name(name), args, timeout, {})
        for results, verdict, least in zip(found, ("proved", "refuted"), targets, strict=True):
            count = sum(result.verdict == verdict for result in results)
            line(verdict, f"{count}/{len(results)} at {timeout} s", str(least), count >= least)
        proofs += filter(None, found[0])
    print("both files")
    short = sum(map(is_short, proofs))
    line("short proofs", f"{short}/{len(proofs)}", "80%", short >= 0.8 * len(proofs))
    mean = prove(ROBUST_MEAN, timeout=20)
    line("robust mean", f"{mean.verdict}, {mean.seconds:.2f} s", "within 20 s", bool(mean))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    own = Path(__file__).with_name("indexed_cases.jsonl")
    parser.add_argument("cases", nargs="*", type=Path, default=[own])
    parser.add_argument("--timeout", type=float, default=60, help="seconds for each case")
    parser.add_argument("--only", default="", help="a pattern for the ids to run")
    parser.add_argument("--verbose", action="store_true", help="list every case")
    parser.add_argument("--papers", action="store_true", help="score the lemmas of SoS papers")
    args = parser.parse_args()
    warm_up()
    if args.papers:
        run_papers(args)
        return
    print("close means")
    tight = prove(replace(CLOSE_MEANS, goal=f"{CLOSE_MEANS.goal} <= 4/9"), timeout=args.timeout)
    line(
        "at 4/9",
        f"{tight.verdict}, {tight.seconds:.2f} s",
        "within 5 s",
        tight and tight.seconds <= 5,
    )
    best = bound(CLOSE_MEANS, upper=True, timeout=args.timeout)
    line("best bound", f"{best.bound}, {best.seconds:.2f} s", "4/9", best.bound == Fraction(4, 9))
    for path in args.cases:
        run_cases(path, args, args.timeout)


if __name__ == "__main__":
    main()
