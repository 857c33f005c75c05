"""Time the estimators in process, beside MinCovDet, and run them on classic data sets.

python tests/benchmarks/estimators.py [--data FOLDER]

The folder holds CSV files of the R packages robustbase and datasets, as Rdatasets exports them.
"""

import argparse
import resource
import sys
import time
from pathlib import Path

import numpy as np
from sklearn.covariance import MinCovDet

from sosproof.robust import estimate, read_table
from sosproof.robust.adversaries import corrupt, errors

# n, d, replaced rows, options, and the target in seconds
CASES = [
    (100, 2, 1, {"degree": 12}, 60),
    (30, 1, 2, {"degree": 12}, 60),
    (5000, 3, 250, {}, 2),
    (5000, 5, 250, {}, 10),
    (100_000, 3, 5000, {}, 20),
    (5000, 3, 250, {"engine": "linear"}, None),
    (5000, 5, 250, {"engine": "linear"}, None),
]
MEGABYTES = 2000
# The file, its columns, eps, and the outliers that the literature names
DATA = [
    ("starsCYG", None, 0.1, [11, 20, 30, 34]),
    ("hbk", ["X1", "X2", "X3"], 0.2, range(1, 15)),
    ("stackloss", None, 0.2, [1, 3, 4, 21]),
    ("wood", None, 0.2, [4, 6, 8, 19]),
    ("bushfire", None, 0.4, [*range(7, 12), *range(33, 39)]),
    ("Animals2", None, 0.05, [6, 16, 26]),
]


def verdict(met):
    return "met" if met else "missed"


def timed(function, *arguments, **options):
    wall, cpu = time.perf_counter(), time.process_time()
    result = function(*arguments, **options)
    return result, time.perf_counter() - wall, time.process_time() - cpu


def speed():
    estimate(np.random.default_rng(0).standard_normal((50, 1)), 0.02, degree=4)  # loads solvers
    print("the slower of a cluster at 1e6 and the worst-case attack; MinCovDet on the same points")
    print("     n  d  rows  engine   wall s  CPU s  MinCovDet s  error  residual  target")
    for n, d, count, options, target in CASES:
        clean, runs = np.random.default_rng(0).standard_normal((n, d)), []
        for attack, distance in (("far", 1e6), ("worst", None)):
            points = corrupt(clean, count, attack, distance=distance).points
            runs.append((*timed(estimate, points, count / n, **options), points))
        found, wall, cpu, points = max(runs, key=lambda run: run[1])
        peer = "" if options else f"{timed(MinCovDet(random_state=0).fit, points)[1]:.2f}"
        pes = [run[0].pseudo_expectation for run in runs if "degree" in options]
        met = target and wall < target and all(pe.satisfies() for pe in pes)
        print(
            f"{n:6}{d:3}{count:6}  {found.engine:8}{wall:7.2f}{cpu:7.2f}{peer:>13}"
            f"{max(errors(found.mean, found.covariance)):7.3f}{max(found.residuals):10.0e}  "
            + (f"{target} s{', pE checked' * bool(pes)}: {verdict(met)}" if target else ""),
            flush=True,
        )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak //= 2**20 if sys.platform == "darwin" else 2**10
    print(f"peak of the whole run {peak} MB, target {MEGABYTES}: {verdict(peak < MEGABYTES)}")


def classics(folder):
    print("\ndata       eps   named rows flagged, with the breakdown warning; other flagged rows")
    for name, columns, eps, named in DATA:
        values = read_table(folder / f"{name}.csv", columns).values
        found = estimate(np.log(values) if name == "Animals2" else values, eps)
        flagged = set((found.outliers + 1).tolist())
        warned = any("breakdown" in warning for warning in found.warnings)
        print(
            f"{name:11}{eps:<6g}{len(flagged & set(named))} of {len(named)}, "
            f"{'warned' if warned else 'not warned'}; {sorted(flagged - set(named)) or 'none'}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, metavar="FOLDER")
    args = parser.parse_args()
    speed()
    if args.data:
        classics(args.data)
