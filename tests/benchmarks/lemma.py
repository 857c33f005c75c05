"""Time `sosproof lemma` as a whole process. The first two rows must stay under 15 s and 2 GB.

python tests/benchmarks/lemma.py
"""

import json
import os
import subprocess
import sys
import time

CASES = [
    "--n 10 --d 2 --outliers 1 --degree 6",
    "--n 20 --d 1 --outliers 2 --degree 6",
    "--n 100 --d 2 --outliers 1 --degree 4",
    "--lemma spectral --n 50 --d 1",
    "--lemma spectral --n 100 --d 2",
    "--lemma frobenius --n 100 --d 2",
]
PROGRAM = "import sys; from sosproof.cli.main import main; sys.exit(main())"


def main():
    print(f"{'':40}{'wall s':>8}{'CPU s':>8}{'MB':>6}{'residual':>10}  holds")
    for case in CASES:
        start = time.perf_counter()
        command = [sys.executable, "-c", PROGRAM, "lemma", "--json", *case.split()]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            output = process.stdout.read()
            usage = os.wait4(process.pid, 0)[2]
        (run,) = json.loads(output)["runs"]
        print(
            f"{case:40}{time.perf_counter() - start:8.1f}{usage.ru_utime + usage.ru_stime:8.1f}"
            f"{usage.ru_maxrss // 1024:6}{run['residual']:10.0e}  {run['holds']}",
            flush=True,
        )


if __name__ == "__main__":
    main()
