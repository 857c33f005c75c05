"""Spoil true statements slightly, and count how many the counterexample search refutes, beside z3.

    python tests/benchmarks/near_misses.py CASES.jsonl [--sample 150] [--seconds 0.5] [--moved]

A near miss may still be true, so the figure to watch is the number that only one side refutes.
"""

from __future__ import annotations

import argparse
import json
import statistics
import time
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from math import prod
from pathlib import Path
from random import Random

import z3

from sosproof.algebra import Poly
from sosproof.elaborate.problem import Problem
from sosproof.kernel import Relation, Statement, Witness, check_witness
from sosproof.search import counterexample
from sosproof.search.scheduler import Budget


def near_misses(statement: Statement, rng: Random) -> Iterator[tuple[str, Statement]]:
    given, goal = statement.hypotheses, statement.goal
    for name, nudge in (("1e-9", Fraction(1, 10**9)), ("1e-3", Fraction(1, 1000))):
        yield f"constant by {name}", Statement(given, Relation(goal.poly - nudge, goal.kind))
        monomial, c = rng.choice(sorted(goal.poly.terms.items()))
        nudged = goal.poly - Poly({monomial: abs(c) * nudge})
        yield f"coefficient by {name}", Statement(given, Relation(nudged, goal.kind))
    if goal.kind == ">=":
        yield "made strict", Statement(given, Relation(goal.poly, ">"))
    if given:
        k = rng.randrange(len(given))
        yield "hypothesis dropped", Statement(given[:k] + given[k + 1 :], goal)


def moved(statement: Statement, rng: Random) -> Statement:
    """Shift and stretch every variable, so that no tight point is left at small integers."""
    atoms = sorted({atom for r in statement.relations for atom in r.poly.atoms})
    images = {
        atom: Poly({(atom,): Fraction(rng.randint(2, 9), 5), (): Fraction(rng.randint(-9, 9), 7)})
        for atom in atoms
    }

    def image(relation: Relation) -> Relation:
        terms = relation.poly.terms.items()
        products = (prod((images[atom] for atom in m), start=Poly.of(c)) for m, c in terms)
        return Relation(Poly.sum(products), relation.kind)

    return Statement(tuple(map(image, statement.hypotheses)), image(statement.goal))


def ours(statement: Statement, seconds: float) -> str:
    start = time.process_time()
    for step in counterexample.attempts(statement, Budget.of_seconds(100 * seconds)):
        if isinstance(step, Witness):
            check_witness(statement, step)
            return "refuted"
        if time.process_time() - start > seconds:
            break
    return "open"


def theirs(statement: Statement, seconds: float) -> str:
    solver = z3.Solver()
    solver.set(timeout=int(1000 * seconds))
    for relation in (*statement.hypotheses, statement.goal.negation()):
        terms = relation.poly.terms.items()
        value = z3.Sum(
            [z3.RealVal(0), *(prod(map(z3.Real, m), start=z3.RealVal(c)) for m, c in terms)]
        )
        solver.add(relation.holds_for(value))
    answer = solver.check()
    if answer != z3.sat:
        return "true" if answer == z3.unsat else "open"
    model = solver.model()
    return "irrational" if any(z3.is_algebraic_value(model[v]) for v in model) else "refuted"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path, help="problems with a `truth` key, one to a line")
    parser.add_argument("--sample", type=int, default=150)
    parser.add_argument("--seconds", type=float, default=0.5)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--moved", action="store_true", help=moved.__doc__)
    args = parser.parse_args()
    rng = Random(args.seed)
    cases = [json.loads(line) for line in args.cases.read_text().splitlines()]
    misses = [
        (f"{case['id']}, {kind}", miss)
        for case in cases
        if case["truth"] and not case.get("declare")
        if (statement := Problem.from_json(case).statement).goal.poly
        for kind, miss in near_misses(statement, rng)
    ]
    counterexample.warm_up()
    outcomes: Counter[tuple[str, str]] = Counter()
    times = []
    for name, statement in rng.sample(misses, min(args.sample, len(misses))):
        statement = moved(statement, rng) if args.moved else statement
        start = time.process_time()
        mine = ours(statement, args.seconds)
        times += [time.process_time() - start] if mine == "refuted" else []
        peer = theirs(statement, args.seconds)
        outcomes[mine, peer] += 1
        if mine == "open" and peer in ("refuted", "irrational"):
            print(f"only z3 ({peer}): {name}", flush=True)
    for (mine, peer), count in sorted(outcomes.items()):
        print(f"{count:4}  sosproof: {mine:8} z3: {peer}")
    print(f"median CPU time of a refutation: {1000 * statistics.median(times or [0]):.1f} ms")


if __name__ == "__main__":
    main()
