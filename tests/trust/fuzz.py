"""Fuzzing of the `.sos` parser and the certificate reader: python -m tests.trust.fuzz

Valid files are edited at random. `check` must answer without an exception, and whatever it still
accepts as proved must hold at random points that satisfy its hypotheses.
"""

import argparse
import contextlib
import copy
import json
import random
import re
import sys
import time
from collections import Counter
from fractions import Fraction
from pathlib import Path

from sosproof import check
from sosproof.algebra import Evaluator
from tests.language.test_proofs import HEAD, RIGHT
from tests.language.test_wrong_proofs import HEAD as WRONG_HEAD
from tests.language.test_wrong_proofs import WRONG

FIXTURES = Path(__file__).parents[1] / "fixtures" / "version-1"
PIECE = re.compile(r"\w+|[<>=!:]=|\s|.")
ODD_TEXT = [*"\0\ufeff\ud800²⁻٣'\"@#;.,", "1e400", "0", "-1", "/0", "^-1", "^99", "pE", "x[1]"]
ALIKE = [[*"01234"], [*"+-*"], [">=", ">", "<=", "<", "==", "!="], [*"ij"], [*"tc"], ["E", "sum"]]
ODD_JSON = [None, True, -1, 0, 1, 2, 10**30, 0.5, float("nan"), "", "1/0", "pE", "#0", [], [[]], {}]


def seeds():
    """Texts that import nothing, since an import would take most of the time, and certificates."""
    texts = [HEAD.partition("\n")[2] + text for text, _ in RIGHT.values()]
    texts += [WRONG_HEAD + text for text, _ in WRONG.values()]
    reports = [check(HEAD + text) for text, _ in RIGHT.values()]
    certificates = [report.claims[0].certificate.to_json() for report in reports]
    certificates += [json.loads(p.read_text()) for p in sorted(FIXTURES.glob("*.json"))]
    return texts, certificates


def edit_text(rng, text, donor):
    pieces = PIECE.findall(text) or [""]
    for _ in range(rng.choice([1, 1, 2, 4])):
        # The end is where the proof is.
        k = int(len(pieces) * rng.random() ** 0.5)
        other = PIECE.findall(donor)
        start = rng.randrange(len(other))
        new = rng.choice([[], [rng.choice(ODD_TEXT)], other[start:][:1], other[start:][:9]])
        if rng.random() < 0.4:
            pieces[k : k + rng.randint(0, 1)] = new
        elif places := [(k, c) for c in ALIKE for k, piece in enumerate(pieces) if piece in c]:
            # These edits keep the text readable, so that they reach the kernel.
            k, alike = rng.choice(places)
            pieces[k] = rng.choice(alike)
    return "".join(pieces)


def slots(data):
    for key in list(data) if isinstance(data, dict) else range(len(data)):
        yield data, key
        if isinstance(data[key], dict | list):
            yield from slots(data[key])


def edit_json(rng, data, donor):
    data = copy.deepcopy(data)
    holder, key = rng.choice(list(slots(data)))
    source, name = rng.choice(list(slots(donor)))
    match rng.randrange(8):
        case 0:
            del holder[key]
        case 1:
            holder[key] = rng.choice(ODD_JSON)
        case _ if isinstance(holder[key], str):
            holder[key] = edit_text(rng, holder[key], json.dumps(donor))
        case _ if type(holder[key]) is int:
            holder[key] += rng.choice([-2, -1, 1])
        case _:
            holder[key] = source[name]
    text = json.dumps(data)
    return edit_text(rng, text, text) if rng.random() < 0.05 else text


def fails_somewhere(statement, rng):
    for _ in range(8):
        values = {}

        def lookup(symbol, at, values=values):
            axes = len(symbol.shape) if symbol.symmetric else 0
            key = symbol, *sorted(at[:axes]), *at[axes:]
            return values.setdefault(key, Fraction(rng.randint(-2, 2)))

        sizes = {sort: rng.randint(1, 2) for sort in (*statement.sorts, "pE")}
        evaluator = Evaluator(sizes, lookup, Fraction)
        *given, goal = (
            all(r.holds_for(value) for _, value in evaluator.instances(r.poly))
            for r in statement.relations
        )
        if all(given) and not goal:
            return True
    return False


def outcome(text, rng):
    report = check(text)
    json.dumps(report.to_json())
    proved = [claim for claim in report.claims if claim.status == "proved"]
    if any(fails_somewhere(s, rng) for claim in proved for s in claim.problem.statements):
        return "WRONG: a false claim is accepted"
    return ["valid", "invalid", "unreadable"][report.exit_code]


def run(numbers):
    """Yield the kind of each edited file, its text, and what became of it."""
    texts, certificates = seeds()
    for number in numbers:
        rng = random.Random(number)
        if number % 2:
            kind, text = ".sos", edit_text(rng, rng.choice(texts), rng.choice(texts)) + "\n"
        else:
            kind, text = "certificate", edit_json(rng, *rng.sample(certificates, 2))
        result = "WRONG: an exception"
        with contextlib.suppress(Exception):
            result = outcome(text, rng)
        yield kind, text, result


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100_000)
    counts, slowest, last = Counter(), 0, None
    for kind, text, result in run(range(parser.parse_args().count)):
        slowest = max(slowest, time.process_time() - (last or time.process_time()))
        counts[kind, result] += 1
        if result.startswith("WRONG"):
            print(result, ascii(text), flush=True)
        last = time.process_time()
    print(*(f"{n:7} {kind} {result}" for (kind, result), n in sorted(counts.items())), sep="\n")
    print(f"the slowest took {slowest:.2f} s")
    return any(result.startswith("WRONG") for _, result in counts)


if __name__ == "__main__":
    sys.exit(main())
