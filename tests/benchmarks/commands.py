"""Whole-process time and memory: the main job, refusals at the limits, and growth below them."""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parents[2]
MANY = "+".join(f"x{k}" for k in range(3000))
REFUSED = {
    "(a+b+c+d+e+f)^9999": "(a+b+c+d+e+f)^9999",
    "(a+b+c+d+e+f)^99": "(a+b+c+d+e+f)^99",
    "2^2^2^2^2^2": "2^2^2^2^2^2",
    "100,000 parentheses": "(" * 100_000 + "x" + ")" * 100_000,
    "1e999999999": "1e999999999",
    "3,000 terms, squared": f"({MANY})*({MANY})",
}


def long_sum(size):
    terms = [f"{k}*x{k}^2" for k in range(size)]
    return f"prove {' + '.join(terms)} == {' + '.join(reversed(terms))}"


def long_proof(size):
    steps = (f"have s{k + 1}: x >= -{k + 1} by s{k}" for k in range(size))
    return "\n".join(["given s0: x >= 0", *steps, f"prove x >= -{size} by s{size}"])


def many_hypotheses(size):
    given = (f"given h{k}: x{k} >= 0" for k in range(size))
    total, reason = (" + ".join(f"{letter}{k}" for k in range(size)) for letter in "xh")
    return "\n".join([*given, f"prove {total} >= 0 by {reason}"])


def many_claims(size):
    return "\n".join(f"prove (x + {k})^2 >= -1 by (x + {k})^2" for k in range(size))


def long_witness(size):
    values = ", ".join(str(k % 7) for k in range(size))
    return f"index i : n\nvar p[n]\nprove E[i](p[i]) < 0 counterexample n = {size}, p = [{values}]"


def long_batch(size):
    return "\n".join(json.dumps({"goal": f"(x + {k})^2 >= {k}*x"}) for k in range(size))


GROWING = [
    ("terms", long_sum, 2000, "check"),
    ("steps", long_proof, 500, "check"),
    ("hypotheses", many_hypotheses, 500, "check"),
    ("claims", many_claims, 500, "check"),
    ("values in a witness", long_witness, 10_000, "check"),
    ("problems in a batch", long_batch, 100, "batch"),
]


def measure(*arguments, cap=None):
    """The exit code, the seconds and the peak megabytes of one command."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "sosproof", *arguments],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        preexec_fn=cap and (lambda: resource.setrlimit(resource.RLIMIT_AS, (cap, cap))),
    )
    _, status, usage = os.wait4(process.pid, 0)
    return os.waitstatus_to_exitcode(status), time.perf_counter() - start, usage.ru_maxrss / 1024


def report(name, measured, code, limit):
    found, seconds, megabytes = measured
    verdict = "met" if found == code and seconds < limit else f"MISSED (exit {found})"
    print(
        f"{name:32} {seconds:6.2f} s {megabytes:5.0f} MB   under {limit} s: {verdict}", flush=True
    )


def main(path):
    report("check", measure("check", ROOT / "tests/fixtures/version-1/proof-matrix.json"), 0, 0.5)
    exact = sorted((ROOT / "certificates" / "paper").glob("*.sos"))
    report("check the paper's .sos files", measure("check", *exact), 0, 10)
    report("paper", measure("paper"), 0, 30)
    print("\nGrowth at ten times the size")
    for name, make, size, command in GROWING:
        cells = []
        for count in (size, 10 * size):
            path.write_text(make(count))
            code, seconds, megabytes = measure(command, path)
            cells.append(f"{count:7}: {seconds:5.2f} s {megabytes:4.0f} MB, exit {code}")
        print(f"{name:22}", *cells, flush=True)
    print("\nRefusals, with memory capped at 1 GB")
    for name, expression in REFUSED.items():
        path.write_text(f"prove {expression} >= 0")
        report(name, measure("prove", path, cap=1 << 30), 2, 2)
    os.truncate(path, 60_000_000)
    report("a file of 60 MB", measure("prove", path, cap=1 << 30), 2, 2)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder, "input.sos"))
