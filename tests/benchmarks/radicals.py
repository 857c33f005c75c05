"""Score `prove` on statements with roots, quotients and absolute values, beside triples.

    python tests/benchmarks/radicals.py CASES.jsonl [MORE.jsonl ...] [--timeout 10] [--no-peer]

A case is a problem with a key "truth". Each runs in a fork of one warmed-up process, on both sides.
Our time includes parsing; triples is handed SymPy expressions, with its roots as they are written.
`radicals_cases.jsonl` has 40 olympiad inequalities. The search was tuned after their first run.
"""

from __future__ import annotations

import argparse
import json
import statistics
import warnings
from pathlib import Path

import sympy
from prover import NAME, RELATION, ours, report, theirs, triples_proves

from sosproof.search import portfolio

FUNCTIONS = {"sqrt": sympy.sqrt, "abs": sympy.Abs, "min": sympy.Min, "max": sympy.Max}


def difference(relation: str) -> tuple[sympy.Expr, str]:
    """The larger side minus the smaller, and the sign between them."""
    left, sign, right = RELATION.split(relation)
    names = {name: sympy.Symbol(name) for name in NAME.findall(relation)} | FUNCTIONS
    value = sympy.sympify(f"({left}) - ({right})", locals=names, rational=True)
    return (-value, sign.replace("<", ">")) if "<" in sign else (value, sign)


def triples_job(case: dict) -> tuple[list, list, list] | None:
    """triples knows >= and == only: hypotheses are weakened, and other goals are not its task."""
    goal, sign = difference(case["goal"])
    if sign not in (">=", "=="):
        return None
    given = [difference(relation) for relation in case.get("given", [])]
    weak, zero = ([h for h, kind in given if kind in kinds] for kinds in ((">=", ">"), ("==",)))
    return [goal, -goal] if sign == "==" else [goal], weak, zero


def score(cases: list[dict], args: argparse.Namespace) -> None:
    right, wrong, own, peer = {True: 0, False: 0}, 0, {}, {}
    for case in cases:
        name, truth = case["id"], case["truth"]
        result, seconds = ours(case, args.timeout)
        wrong += result.verdict == ("refuted" if truth else "proved")
        if result.verdict == ("proved" if truth else "refuted"):
            right[truth] += 1
        else:
            print(f"  {name}: {result}", flush=True)
        own |= {name: seconds} if result else {}
        if truth and args.peer and (seconds := theirs(triples_job(case), args.timeout)):
            peer[name] = seconds
    for truth, verdict, share in ((True, "proved", 104 / 111), (False, "refuted", 1)):
        total = sum(case["truth"] == truth for case in cases)
        is_met = right[truth] >= share * total - 1e-9
        report(verdict, f"{right[truth]}/{total}", f"{share:.0%}", is_met)
    report("wrong", wrong, "0", not wrong)
    if own:
        report("median seconds for our proofs", f"{statistics.median(own.values()):.3f}")
    if both := own.keys() & peer.keys():
        report("proved by triples", len(peer))
        mine, others = (statistics.median(times[name] for name in both) for times in (own, peer))
        report("median seconds where both prove it", f"{mine:.3f}")
        report("the same for triples", f"{others:.3f}")
        report("ratio of those medians", f"{mine / others:.2f}", "1/3", 3 * mine <= others)
        ratio = statistics.median(own[name] / peer[name] for name in both)
        report("median of our time over triples'", f"{ratio:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--timeout", type=float, default=10)
    parser.add_argument("--no-peer", dest="peer", action="store_false", help="skip triples")
    args = parser.parse_args()
    portfolio.warm_up()
    if args.peer:
        warnings.simplefilter("ignore")
        for given in (["p >= 0", "q >= 0", "p^2*q == 3"], []):  # loads its LP and SDP solvers
            triples_proves(triples_job({"given": given, "goal": "p^4 + 2*q^4 + 4 >= p*q + q"}), 10)
    for path in args.files:
        print(path.name)
        score([json.loads(line) for line in path.read_text().splitlines() if line.strip()], args)


if __name__ == "__main__":
    main()
