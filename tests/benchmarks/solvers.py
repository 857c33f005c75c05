"""Time every SDP back end on problems of several shapes: the evidence for `solver="auto"`.

python tests/benchmarks/solvers.py [--solvers schur,clarabel,qics,scs] [--large]
"""

import argparse
import itertools
import time
from functools import partial

import numpy as np

from sosproof import limits, sdp
from sosproof.algebra import Poly, Symbol
from sosproof.sos import GramProgram
from sosproof.sos.monomials import as_poly, monomials
from sosproof.sos.quotient import Quotient

ONE = Poly.of(1)


def variables(count):
    return [Poly.entry(Symbol(f"x{k:02}")) for k in range(count)]


def lower_bound(target, weights, degree):
    """The greatest t such that target - t is a sum of squares times the weights."""
    quotient, program = Quotient(target.atoms, [], degree), GramProgram()
    for weight in weights:
        products = quotient.products(quotient.basis((degree - weight.degree) // 2))
        program.block(products.matrix(partial(quotient.form, weight)))
    program.free(quotient.form(ONE))
    return program.conic(quotient.form(target), costs=[-1.0])


def wells(count, degree=4, boxed=0):
    """A double well in each variable, random lower terms, and products of `boxed` box sides."""
    xs, rng = variables(count), np.random.default_rng(count)
    lower = monomials(Poly.sum(xs).atoms, 3)
    target = Poly.sum(20 * (x**degree - x**2) for x in xs)
    target += Poly.sum(int(rng.integers(-5, 6)) * as_poly(m) for m in lower)
    sides = [1 + sign * x for x in xs for sign in (1, -1)]
    chosen = (c for k in range(boxed + 1) for c in itertools.combinations(sides, k))
    return lower_bound(target, [np.prod([ONE, *factors]) for factors in chosen], degree)


def tight(count, degree):
    """The inequality of the means, whose Gram matrices are all singular."""
    xs = variables(count)
    product = np.prod(xs[:degree] + xs[: degree - len(xs[:degree])])
    target = Poly.sum(x**degree for x in xs[:degree] + xs[: degree - len(xs[:degree])])
    return lower_bound(target - degree * product, [ONE], degree)


SHAPES = {
    "dense 6": lambda: wells(2),
    "dense 10": lambda: wells(3),
    "dense 15": lambda: wells(4),
    "dense 21": lambda: wells(5),
    "dense 28": lambda: wells(6),
    "dense 45": lambda: wells(8),
    "dense 56, degree 6": lambda: wells(5, 6),
    "dense 91": lambda: wells(12),
    "tight 15": lambda: tight(4, 4),
    "tight 35": lambda: tight(3, 8),
    "42 small blocks": lambda: wells(3, 4, 3),
    "176 small blocks": lambda: wells(5, 4, 3),
    "93 blocks to 35": lambda: wells(4, 6, 3),
}
LARGE = {"dense 136": lambda: wells(15), "dense 210, degree 12": lambda: wells(4, 12)}


def measure(problem, solver, patience):
    start = time.process_time()
    try:
        with limits.raised(sdp_megabytes=450 if solver == "clarabel" else 2000):
            solution = sdp.solve(problem, solver, tolerance=1e-10, time_limit=patience)
    except limits.LimitError:
        return "too large"
    outcome = f"{solution.error:.0e}" if solution.usable else solution.status
    return f"{time.process_time() - start:.3f} {outcome}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solvers", default="schur,clarabel,scs,auto")
    parser.add_argument("--large", action="store_true")
    parser.add_argument("--patience", type=float, default=8.0, help="seconds for each solve")
    args = parser.parse_args()
    solvers = args.solvers.split(",")
    print("CPU seconds and recomputed error, at a tolerance of 1e-10")
    print(f"{'':22}{'rows':>6}", *(f"{solver:>18}" for solver in solvers))
    shapes = {"first call": SHAPES["dense 28"], **SHAPES, **(LARGE if args.large else {})}
    for name, make in shapes.items():
        problem = make()
        cells = [f"{measure(problem, solver, args.patience):>18}" for solver in solvers]
        print(f"{name:22}{len(problem.b):>6}", *cells, flush=True)


if __name__ == "__main__":
    main()
