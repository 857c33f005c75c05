"""Export certificates to Coq or Lean and have it judge them, whole and corrupted.

    sosproof batch problems.jsonl --out certificates/
    python tests/benchmarks/assistants.py certificates/ [--to lean] [--share N]

Every time is processor time, the limit included. Without `--share`, each file is checked as it is.
With it, the lemmas that files start with are compiled once, and up to N short files are checked in
one process. Each is then charged the time of its whole group and of those lemmas, so its time is an
upper bound. A group that fails is checked again file by file.
"""

import argparse
import math
import os
import random
import re
import resource
import signal
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

from sosproof import SosproofError, check
from sosproof.export import VacuityWarning, to_coq, to_lean

SHORT = 30_000  # characters after the common lemmas
LEAN_AXIOMS = {"propext", "Classical.choice", "Quot.sound"}


class Assistant:
    def __init__(self, directory, seconds, shares):
        self.directory, self.seconds, self.shares = directory, seconds, shares
        self._compiled = {}

    def split(self, text):
        """The common lemmas, and the claims."""
        end = [*re.finditer(self.end_of_lemmas, text)][-1].end()
        return text[:end], text[end:]

    def judge(self, *texts):
        """Whether it accepted, rejected or timed out, its processor time, and its output."""
        if not self.shares:
            return self._run("Claim", *texts, self.seconds)
        [start] = {self.split(text)[0] for text in texts}
        if start not in self._compiled:
            name = f"Start{len(self._compiled)}"
            outcome, seconds, output = self._run(name, start, self.seconds)
            assert outcome == "accepted", output
            self._compiled[start] = name, seconds
        name, before = self._compiled[start]
        parts = (self.module.format(k, self.split(text)[1]) for k, text in enumerate(texts))
        text = "\n".join([self.importing(name, start), *parts])
        outcome, seconds, output = self._run("Claim", text, self.seconds - before)
        return outcome, before + seconds, output

    def judge_all(self, texts):
        """The name and the judgement of each text, the short ones first."""
        groups = {}
        for name, text in sorted(texts.items(), key=lambda pair: len(pair[1])):
            start, claims = self.split(text)
            groups.setdefault(start if len(claims) < SHORT else name, []).append(name)
        size = self.shares or 1
        for names in (g[k : k + size] for g in groups.values() for k in range(0, len(g), size)):
            found = self.judge(*map(texts.get, names))
            is_settled = found[0] == "accepted" or len(names) == 1
            yield from ((name, found if is_settled else self.judge(texts[name])) for name in names)

    def _run(self, name, text, seconds):
        Path(self.directory, name + self.suffix).write_text(text)
        limit, before = math.ceil(seconds), sum(os.times()[2:4])
        done = subprocess.run(
            self.command(name),
            cwd=self.directory,
            env=os.environ | {"LEAN_PATH": str(self.directory)},
            capture_output=True,
            text=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (limit, limit)),
        )
        used, output = sum(os.times()[2:4]) - before, done.stdout + done.stderr
        if used > seconds or done.returncode in (-signal.SIGKILL, -signal.SIGXCPU):
            return "timed out", used, output
        return "rejected" if done.returncode else "accepted", used, output


class Coq(Assistant):
    export, suffix, target = staticmethod(to_coq), ".v", 0.95
    end_of_lemmas = r"\nEnd (SoS|Ordered)\.\n"
    module = "Module M{0}.\n{1}\nEnd M{0}."

    def command(self, name):
        return ["coqc", "-noglob", f"{name}.v"]

    def importing(self, name, start):
        return f"Require Import Reals List {name}. Import ListNotations. Open Scope R_scope.\n"


class Lean(Assistant):
    export, suffix, target = staticmethod(to_lean), ".lean", 0.9
    end_of_lemmas = r"\nend Ordered\n"
    module = "namespace M{0}\n{1}\nend M{0}"

    def command(self, name):
        return ["lean", "--threads=1", f"{name}.lean", *["-o", f"{name}.olean"] * (name != "Claim")]

    def importing(self, name, start):
        return "\n".join([f"import {name}", *re.findall(r"^set_option .*", start, re.MULTILINE)])

    def judge(self, *texts):
        """A theorem counts only if it rests on nothing but Lean's own axioms."""
        theorem = re.compile(r"^theorem (claim\w*) (?:\(roots .*?\) )?: (?!⟪)", re.MULTILINE)
        asking = [t + "".join(f"#print axioms {n}\n" for n in theorem.findall(t)) for t in texts]
        outcome, seconds, output = super().judge(*asking)
        lists = re.findall(r"depends on axioms: \[([^]]*)\]", output)
        axioms = set(re.findall(r"[\w.]+", " ".join(lists)))
        if outcome == "accepted" and (output.count(" axioms") < len(texts) or axioms - LEAN_AXIOMS):
            outcome = "rejected"
        return outcome, seconds, output


def corrupted(text, in_identity):
    """With 1 added to a side of the last goal, or of the last identity if the proof has one."""
    if "Definition goals" in text:
        goal = re.findall(r"\n  \[?Goal \((?:let \S+ := \S+ in )*(.*)\) \(Fact", text)[-1]
        head, _, tail = text.rpartition("Definition goals")
        return head + "Definition goals" + tail.replace(goal, f"{goal} + 1")
    pattern = (
        r"^(?:theorem|Lemma) \w+_identity_.*?(?= = )" if in_identity else r"(?= :=\n|\.\nProof)"
    )
    end = [*re.finditer(pattern, text, re.MULTILINE)][-1].end()
    return f"{text[:end]} + 1{text[end:]}"


def exported(assistant, paths):
    """The name and the text of each export, and whether it has no index."""
    for path in paths:
        name, start = f"{path.parent.name}/{path.stem}", time.process_time()
        try:
            with warnings.catch_warnings(record=True) as notices:
                warnings.simplefilter("always", VacuityWarning)
                text = assistant.export(report := check(path), "pE=2")
        except SosproofError as error:
            print(f"{name}: not exported: {error}", flush=True)
            continue
        for notice in notices:
            print(f"{name}: {notice.message}")
        if (seconds := time.process_time() - start) > 5:
            print(f"{name}: written in {seconds:.0f} s", flush=True)
        yield name, text, not any(claim.problem.scope.sorts for claim in report.claims)


def score(assistant, paths, args):
    outcomes, times, proofs, plain = Counter(), {}, [], Counter()
    exports = list(exported(assistant, paths))
    texts = {name: text for name, text, _ in exports}
    is_plain = {name: flag for name, _, flag in exports}
    for name, (outcome, seconds, output) in assistant.judge_all(texts):
        times[name] = seconds
        outcomes[outcome] += 1
        plain[outcome] += is_plain[name]
        if outcome == "accepted" and "_is_false" not in texts[name]:
            proofs.append(texts[name])
        if args.verbose or outcome != "accepted":
            reason = f"\n{output:.300}" * (outcome == "rejected")
            kilobytes = len(texts[name]) // 1000
            print(f"{name}: {outcome}; {kilobytes} kB, {seconds:.1f} s{reason}", flush=True)
    if not times:
        sys.exit("no certificate was exported")
    sample = random.Random(0).sample(proofs, min(args.corrupt, len(proofs)))
    copies = (corrupted(text, k % 2 == 0) for k, text in enumerate(sample))
    fates = Counter(assistant.judge(text)[0] for text in copies)
    print(f"corrupted copies: {dict(fates)}")
    rows = [
        (f"accepted in {args.timeout:g} s", outcomes["accepted"], len(times), assistant.target),
        ("  of those with no index", plain["accepted"], plain.total(), assistant.target),
        ("not rejected", len(times) - outcomes["rejected"], len(times), 1),
        ("corrupted, and rejected", fates["rejected"], len(sample), 1),
    ]
    print(f"exported {len(times)} of {len(paths)}")
    for label, count, total, share in rows:
        verdict = "met" if count >= share * total else "missed"
        print(f"{label:<26}{f'{count}/{total}':>9}   target {share:<6.0%}{verdict}")
    slowest = max(times, key=times.get)
    print(
        f"processor time: median {statistics.median(times.values()):.1f} s, "
        f"most {times[slowest]:.1f} s ({slowest})"
    )
    return all(count >= share * total for _, count, total, share in rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("paths", nargs="+", type=Path, help=".json or .sos files, or folders")
    parser.add_argument("--timeout", type=float, default=60, help="processor seconds for each file")
    parser.add_argument("--corrupt", type=int, default=10, help="how many proofs to corrupt")
    parser.add_argument("--share", type=int, metavar="N", help="short files for each process")
    parser.add_argument("--verbose", action="store_true", help="a line for each file")
    parser.add_argument("--to", choices=("coq", "lean"), default="coq")
    args = parser.parse_args()
    found = (p for path in args.paths for p in (path.iterdir() if path.is_dir() else [path]))
    paths = sorted(p for p in found if p.suffix in (".json", ".sos"))
    with tempfile.TemporaryDirectory() as directory:
        assistant = {"coq": Coq, "lean": Lean}[args.to](directory, args.timeout, args.share)
        return 0 if score(assistant, paths, args) else 1


if __name__ == "__main__":
    sys.exit(main())
