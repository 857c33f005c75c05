"""Decide indexed statements, and find the tight constant of the lemma on close means.

    python tests/benchmarks/indexed.py [CASES.jsonl ...] [--timeout 60] [--only REGEX] [--verbose]

A case is a problem with "truth": true or false. With no file, the cases are the model-written
lemmas of indexed_cases.jsonl, with which the search was developed.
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
SHARES = {"true inequalities": Fraction(7, 8), "false statements": 1}


def line(name, figure, target="", is_met=True):
    outcome = target and ("met" if is_met else "MISSED")
    print(f"  {name:26}{figure:42}{target:18}{outcome}", flush=True)


def run_cases(path, args):
    print(path.name)
    groups = {"true inequalities": [], "true identities": [], "false statements": []}
    for case in map(json.loads, path.read_text().splitlines()):
        if not re.search(args.only, case["id"]):
            continue
        result = prove(Problem.from_json(case), timeout=args.timeout)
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
        share = SHARES.get(name, 0)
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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    own = Path(__file__).with_name("indexed_cases.jsonl")
    parser.add_argument("cases", nargs="*", type=Path, default=[own])
    parser.add_argument("--timeout", type=float, default=60, help="seconds for each case")
    parser.add_argument("--only", default="", help="a pattern for the ids to run")
    parser.add_argument("--verbose", action="store_true", help="list every case")
    args = parser.parse_args()
    warm_up()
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
        run_cases(path, args)


if __name__ == "__main__":
    main()
