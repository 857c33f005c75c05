"""Export certificates to Coq or Lean and have it judge them, whole and corrupted.

sosproof batch problems.jsonl --out certificates/
python tests/benchmarks/assistants.py certificates/ [--to lean]
"""

import argparse
import random
import re
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from sosproof import SosproofError
from sosproof.export import to_coq, to_lean

ASSISTANTS = {
    "coq": (to_coq, ["coqc", "-noglob", "Claim.v"], 0.95),
    "lean": (to_lean, ["lean", "--threads=1", "Claim.lean"], 0.9),
}


def judge(command, text, seconds):
    """Whether the assistant accepted, rejected or timed out, and its CPU time."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with tempfile.TemporaryDirectory() as directory:
        Path(directory, command[-1]).write_text(text)
        try:
            done = subprocess.run(command, cwd=directory, capture_output=True, timeout=seconds)
            outcome = "rejected" if done.returncode else "accepted"
        except subprocess.TimeoutExpired:
            outcome = "timed out"
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return outcome, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def corrupted(text):
    """The last goal with 1 added to a side, or a proof with the last of its identities changed."""
    if "Definition goals" not in text:
        start = text.index(" : ", text.rindex("_identity_", 0, text.rindex("claim :")))
        return text[:start] + text[start:].replace(" = ", " + 1 = ", 1)
    goal = re.findall(r"\n  \[?Goal \((?:let \S+ := \S+ in )*(.*)\) \(Fact", text)[-1]
    head, _, tail = text.rpartition("Definition goals")
    return head + "Definition goals" + tail.replace(goal, f"{goal} + 1")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("directories", nargs="+", type=Path, help="of .json or .sos files")
    parser.add_argument("--timeout", type=float, default=60, help="seconds for each file")
    parser.add_argument("--corrupt", type=int, default=10, help="how many proofs to corrupt")
    parser.add_argument("--verbose", action="store_true", help="a line for each file")
    parser.add_argument("--to", choices=ASSISTANTS, default="coq")
    args = parser.parse_args()
    export, command, share = ASSISTANTS[args.to]
    paths = sorted(
        p for d in args.directories for p in d.iterdir() if p.suffix in (".json", ".sos")
    )
    outcomes, times, proofs = Counter(), {}, []
    for path in paths:
        start = time.process_time()
        try:
            text = export(path, "pE=2")
        except SosproofError as error:
            print(f"{path.name}: not exported: {error}")
            continue
        writing = time.process_time() - start
        outcome, times[path.name] = judge(command, text, args.timeout)
        outcomes[outcome] += 1
        if outcome == "accepted" and "_is_false" not in text:
            proofs.append(text)
        if args.verbose or outcome != "accepted":
            print(
                f"{path.name}: {outcome}; {len(text) // 1000} kB written in {writing:.1f} s, "
                f"checked in {times[path.name]:.1f} s",
                flush=True,
            )
    if not times:
        parser.error("no certificate was exported")
    sample = random.Random(0).sample(proofs, min(args.corrupt, len(proofs)))
    caught = sum(judge(command, corrupted(text), args.timeout)[0] == "rejected" for text in sample)
    accepted, rejected, total = outcomes["accepted"], outcomes["rejected"], len(times)
    rows = [
        (
            f"accepted in {args.timeout:g} s",
            f"{accepted}/{total}",
            f"{share:.0%}",
            accepted >= share * total,
        ),
        ("rejected", rejected, "0", rejected == 0),
        ("corrupted, and rejected", f"{caught}/{len(sample)}", "all", caught == len(sample)),
    ]
    print(f"exported {total} of {len(paths)}")
    for label, measured, target, met in rows:
        print(f"{label:<26}{measured:>9}   target {target:<5}{'met' if met else 'missed'}")
    slowest = max(times, key=times.get)
    print(
        f"processor time: median {statistics.median(times.values()):.1f} s, "
        f"most {times[slowest]:.1f} s ({slowest})"
    )
    return 0 if all(met for *_, met in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
