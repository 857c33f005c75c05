"""Error against eps under each attack, beside the sample moments, MinCovDet and the clean sample.

python tests/benchmarks/accuracy.py
python tests/benchmarks/accuracy.py --eps 0.01 0.02 0.05 0.1 --plot docs/images/accuracy.png
"""

import argparse
import math
from collections import defaultdict

import numpy as np
from matplotlib.figure import Figure
from sklearn.covariance import MinCovDet

from sosproof.robust import estimate
from sosproof.robust.adversaries import ATTACKS, Errors, corrupt, errors
from sosproof.robust.program import budget, moments

TARGET_EPS = (0.02, 0.05)
TARGETS = Errors(mean=1.05, spectral=0.9, frobenius=0.9)
STYLES = {
    "sosproof": {"color": "#0072b2", "marker": "o", "zorder": 3},
    "MinCovDet": {"color": "#d55e00", "marker": "s"},
    "sample moments": {"color": "#333333", "ls": "--"},
    "clean sample": {"color": "#8a96a3", "ls": ":"},
}


def measure(args):
    """For each (attack, eps, method), the errors of every seed against the true N(0, I)."""
    found = defaultdict(list)
    for seed in range(args.first_seed, args.first_seed + args.seeds):
        for place, attack in enumerate(ATTACKS):
            for eps in args.eps:
                rng = np.random.default_rng([seed, place])
                clean = rng.standard_normal((args.n, args.d))
                points = corrupt(clean, budget(eps, args.n), attack, rng).points
                ours = estimate(points, eps, engine=args.engine, objective=args.objective)
                peer = MinCovDet(random_state=0).fit(points)
                fits = (
                    (ours.mean, ours.covariance),
                    (peer.location_, peer.covariance_),
                    moments(points),
                    moments(clean),
                )
                for method, fit in zip(STYLES, fits, strict=True):
                    found[attack, eps, method].append(errors(*fit))
    return {key: np.array(rows) for key, rows in found.items()}


def typical(rows):
    return np.exp(np.log(rows).mean(axis=0))


def print_table(found, args):
    print("geometric means of the error in the mean / in the covariance, spectral / Frobenius")
    print(f"{'eps':6}{'attack':8}" + "".join(f"{method:21}" for method in STYLES))
    for eps in args.eps:
        for attack in ATTACKS:
            cells = ("/".join(f"{e:.3f}" for e in typical(found[attack, eps, m])) for m in STYLES)
            print(f"{eps:<6g}{attack:8}" + "".join(f"{cell:21}" for cell in cells))


def print_targets(found):
    cells = [(attack, eps) for attack in ATTACKS if attack != "none" for eps in TARGET_EPS]
    logs = [np.log(found[*cell, "sosproof"] / found[*cell, "MinCovDet"]) for cell in cells]
    by_seed = np.mean(logs, axis=0)
    margins = 2 * by_seed.std(axis=0, ddof=1) / math.sqrt(len(by_seed))
    print(f"\nour error over MinCovDet's at eps in {TARGET_EPS}, two standard errors either way")
    rows = zip(Errors._fields, by_seed.mean(axis=0), margins, TARGETS, strict=True)
    for name, log, margin, target in rows:
        low, ratio, high = np.exp([log - margin, log, log + margin])
        verdict = "met" if ratio <= target else "missed"
        print(f"{name:10}{ratio:.3f} ({low:.3f} to {high:.3f})  target {target}: {verdict}")


def save_plot(found, args):
    figure = Figure(figsize=(10, 4), layout="constrained")
    grid = figure.subplots(2, len(ATTACKS), sharex=True, sharey="row")
    for row, (column, label) in zip(grid, ((0, "mean"), (2, "covariance")), strict=True):
        for axes, attack in zip(row, ATTACKS, strict=True):
            for method, style in STYLES.items():
                curve = [typical(found[attack, eps, method])[column] for eps in args.eps]
                axes.plot(args.eps, curve, label=method, lw=1.3, ms=3, **style)
            axes.set(title=attack if column == 0 else "", xlabel="eps" if column else "")
        row[0].set(yscale="log", ylabel=f"error in the {label}")
        row[0].yaxis.set_major_formatter("{x:g}")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.savefig(args.plot, dpi=90)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--n", type=int, default=1000)
    parser.add_argument("--d", type=int, default=2)
    parser.add_argument("--eps", type=float, nargs="+", default=TARGET_EPS)
    parser.add_argument("--seeds", type=int, default=20, help="at least 2")
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--objective", default="anchor")
    parser.add_argument("--engine", default="auto")
    parser.add_argument("--plot", metavar="FILE")
    args = parser.parse_args()
    found = measure(args)
    print_table(found, args)
    if set(TARGET_EPS) <= set(args.eps):
        print_targets(found)
    if args.plot:
        save_plot(found, args)


if __name__ == "__main__":
    main()
