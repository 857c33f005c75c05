"""Fuzzing of the `.sos` parser and the certificate reader: python -m tests.trust.fuzz

Valid files are edited at random. `check` must answer without an exception, and whatever it still
accepts goes to an oracle that reads the edited text itself (`reader` and `worlds`). A proved claim
must hold at random points and pseudo-expectations, and a counterexample is evaluated again.
"""

import argparse
import copy
import json
import random
import re
import sys
import time
from collections import Counter
from contextlib import suppress
from functools import cache
from itertools import islice, pairwise
from pathlib import Path
from unittest import mock

from sosproof import check
from sosproof.script.document import Loader
from tests.language.test_notation import TRAPS
from tests.language.test_proofs import HEAD, RIGHT
from tests.language.test_wrong_proofs import HEAD as WRONG_HEAD
from tests.language.test_wrong_proofs import WRONG
from tests.trust import reader
from tests.trust.worlds import Undefined, given_world, random_world

HERE = Path(__file__).parent
AGREES = "the oracle agrees"
PIECE = re.compile(r"\w+|[<>=!:]=|>>|<<|\s|.")
ODD_TEXT = [*"\0\ufeff\ud800²⁻٣'\"@#;.,", "1e400", "0", "-1", "/0", "^-1", "^99", "pE", "x[1]"]
ODD_TEXT += ["|", "√", "‖", ".T", "^(1/2)", "^0", "/t", "/n", " for i != j", "*delta[i,j]", " psd"]
ALIKE = [
    kind.split()
    for kind in (
        *("0 1 2 3 4", "+ - * /", "* @", ">= > <= < == !=", ">> << ==", "i j k", "s t c", "u v z"),
        *("A B P", "E sum", "sqrt abs pE", "min max", "tr norm", "forall sos", "var param"),
        "symmetric psd",
    )
]
ODD_JSON = [None, True, -1, 0, 1, 2, 10**30, 0.5, float("nan"), "", "1/0", "pE", "#0", [], [[]], {}]


@cache
def seeds():
    """Texts that import nothing, since an import would take most of the time, and certificates."""
    right = [HEAD.partition("\n")[2] + text for text, _ in RIGHT.values()]
    lemmas = re.findall(r"^(lemma \w+\n(.*?)^end\n)", (HERE / "seeds.sos").read_text(), re.M | re.S)
    right += [body for _, body in lemmas]
    # In a file of two lemmas, an edit may let a line of one reach the other.
    files = [first + second for (first, _), (second, _) in pairwise(lemmas)]
    wrong = [WRONG_HEAD + text for text, _ in WRONG.values()] + [t for t, _ in TRAPS.values()]
    claims = (claim for text in right for claim in check(text).claims)
    certificates = [claim.certificate.to_json() for claim in claims if claim.certificate]
    saved = sorted(HERE.parent.glob("fixtures/version-*/*.json"))
    return right * 2 + files[::2] + wrong, certificates + [
        json.loads(path.read_text()) for path in saved
    ]


def edit_text(rng, text, donor):
    pieces = PIECE.findall(text) or [""]
    for _ in range(rng.choice([1, 1, 2, 4])):
        k = rng.randrange(len(pieces) + 1)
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
    # Half of the edits are to the claim, which is a small part of the file.
    in_claim = [
        (data, "goal"),
        *((data[k], j) for k in ("declare", "given") for j in range(len(data[k]))),
    ]
    holder, key = rng.choice(rng.choice([in_claim, list(slots(data))]))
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


def trials(claim, rng, count, most=None, degree=None):
    """For each random world that meets the hypotheses, whether the goal fails, and if surely so."""
    for _ in range(count):
        world = random_world(claim, rng, most)
        # No pE has a root of a `var`, or a moment past its degree.
        with suppress(Undefined, *[reader.Unread] * bool(most)):
            is_broken = world.breaks_goal()
            is_claimed = not world.is_goal_open or (degree is not None and degree <= most)
            if is_claimed and world.meets_hypotheses(rng):
                yield is_broken, world.is_sure


def against_proof(claim, rng, degree=None):
    """What the oracle says to a claim that is called proved, perhaps with an SoS `degree`.

    That is a claim too: a proof of degree 2 or 4 holds under every pE of that degree.
    """
    most = claim.degree if claim.products == 1 else None
    if claim.degree is None and degree is not None:
        most = max(2, degree + degree % 2)
    found = {*islice(trials(claim, rng, 40), 10)}
    if most in (2, 4):
        found |= {*islice(trials(claim, rng, 80 // most, most, degree), 30 // most)}
    if (True, True) in found:
        return "WRONG: a false claim is accepted"
    if (True, False) in found:
        return "the oracle cannot tell"
    return AGREES if found else "the oracle finds no point that meets the hypotheses"


def against_evidence(claim, data, rng):
    """The same for a counterexample or moments, from a file or from the `data` of a certificate."""
    is_weak = data is not None and data["verdict"] == "no-proof-at-degree"
    if data is None:
        world = given_world(claim, claim.values, claim.moments, claim.degree)
    elif "witness" in data and not is_weak:
        world = given_world(claim, data["witness"])
    else:
        found = data["pseudo_expectation"]
        moments = [(reader.Reader(key).sum(), c) for key, c in found["moments"].items()]
        degree = found["degree"] if is_weak else max(found["degree"], claim.degree or 0)
        world = given_world(claim, found.get("at", {}), moments, degree)
    world.is_weak = is_weak
    with suppress(Undefined):
        if world.breaks_goal() and world.meets_hypotheses(rng) and world.has_valid_moments():
            return AGREES
    return "WRONG: a false counterexample is accepted"


def judged(text, verdicts, rng):
    """The worst that the oracle says to the claims of a text, given their statuses and degrees."""
    data = json.loads(text) if text.lstrip().startswith("{") else None
    try:
        claims = [reader.claim_of_certificate(data)] if data else reader.claims_of_file(text)
        answers = [
            against_proof(claim, rng, degree)
            if status == "proved"
            else against_evidence(claim, data, rng)
            for claim, (status, degree) in zip(claims, verdicts, strict=True)
            if status not in ("open", "rejected")
        ]
    except (reader.Unread, KeyError):
        return "the oracle cannot read it"
    return min(answers, key=lambda answer: (answer == AGREES, answer))


def verdict_of(claim):
    """A proof that multiplies hypotheses says nothing about a pE that satisfies each alone."""
    found = claim.certificate
    return claim.status, found.degree if found and found.products <= 1 else None


def outcome(text, rng):
    # The search for hints on a failed step changes no verdict, and would take most of the time.
    with mock.patch.object(Loader, "advise", Loader.advise if rng.random() < 0.03 else mock.Mock()):
        report = check(text)
    json.dumps(report.to_json())
    if not any(claim.certificate for claim in report.claims):
        return ["WRONG: valid with no evidence", "invalid", "unreadable"][report.exit_code]
    answer = judged(text, list(map(verdict_of, report.claims)), rng)
    return answer if answer.startswith("WRONG") else f"accepted, and {answer}"


def run(numbers):
    """Yield the kind of each edited file, its text, and what became of it."""
    texts, certificates = seeds()
    for number in numbers:
        rng = random.Random(number)
        if number % 2:
            kind, text = ".sos", edit_text(rng, rng.choice(texts), rng.choice(texts)) + "\n"
        else:
            kind, text = "certificate", edit_json(rng, *rng.sample(certificates, 2))
        try:
            result = outcome(text, rng)
        except Exception as error:
            result = f"WRONG: {error!r}"
        yield kind, text, result


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=25_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    args = parser.parse_args()
    counts, slowest, last = Counter(), 0, None
    for kind, text, result in run(range(args.first, args.first + args.count)):
        slowest = max(slowest, time.process_time() - (last or time.process_time()))
        counts[kind, result] += 1
        if result.startswith("WRONG") or "cannot" in result:
            print(result, ascii(text), flush=True)
        last = time.process_time()
    print(*(f"{n:7} {kind} {result}" for (kind, result), n in sorted(counts.items())), sep="\n")
    print(f"the slowest took {slowest:.2f} s")
    return any(result.startswith("WRONG") for _, result in counts)


if __name__ == "__main__":
    sys.exit(main())
