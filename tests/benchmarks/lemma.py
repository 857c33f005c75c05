"""Time `sosproof lemma` as a whole process. The target is 15 s, 2 GB and a residual of 1e-6.

python tests/benchmarks/lemma.py [--all]
"""

import argparse
import json
import os
import subprocess
import sys
import time

TARGETS = ["--n 10 --d 2 --outliers 1 --degree 6", "--n 20 --d 1 --outliers 2 --degree 6"]
OTHERS = [
    "--n 100 --d 2 --outliers 1 --degree 4",
    "--lemma spectral --n 50 --d 1",
    "--lemma spectral --n 100 --d 2",
    "--lemma frobenius --n 100 --d 2",
]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", action="store_true", help="add sizes that have no target")
    args = parser.parse_args()
    print(f"{'':40}{'wall s':>8}{'CPU s':>8}{'MB':>6}{'residual':>10}  holds  target")
    missed = False
    for case in TARGETS + OTHERS * args.all:
        start = time.perf_counter()
        command = [sys.executable, "-m", "sosproof", "lemma", "--json", *case.split()]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            output = process.stdout.read()
            usage = os.wait4(process.pid, 0)[2]
        (run,) = json.loads(output)["runs"]
        wall, megabytes = time.perf_counter() - start, usage.ru_maxrss // 1024
        met = wall < 15 and megabytes < 2000 and run["residual"] < 1e-6 and run["holds"]
        outcome = "" if case in OTHERS else "met" if met else "missed"
        missed |= outcome == "missed"
        print(
            f"{case:40}{wall:8.1f}{usage.ru_utime + usage.ru_stime:8.1f}{megabytes:6}"
            f"{run['residual']:10.0e}  {run['holds']!s:7}{outcome}",
            flush=True,
        )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
