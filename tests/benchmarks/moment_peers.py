"""The same moment relaxations in sosproof, SumOfSquares.py and ncpol2sdpa: optimum and time.

    pip install SumOfSquares ncpol2sdpa
    python tests/benchmarks/moment_peers.py

Each tool starts from the same expanded SymPy expressions, and is timed building and solving.
The last column helps ncpol2sdpa by hand, with the two-term equalities as substitutions.
Exits 1 if two optima differ or the target is missed.
"""

import argparse
import sys
import time
import warnings
from typing import NamedTuple

import numpy as np
import sympy
from ncpol2sdpa import SdpRelaxation
from SumOfSquares import poly_opt_prob

from sosproof.pseudo import pseudo_expectation


def real(names):
    """ncpol2sdpa conjugates a symbol that is not known to be real."""
    return sympy.symbols(names, real=True)


class Case(NamedTuple):
    variables: tuple
    objective: sympy.Expr
    equalities: list
    inequalities: list
    degree: int


def camel():
    x, y = real("x y")
    humps = 4 * x**2 - 21 * x**4 / 10 + x**6 / 3 + x * y - 4 * y**2 + 4 * y**4
    return Case((x, y), humps, [], [9 - x**2 - y**2], 6)


def cut(degree):
    x = real("x:5")
    objective = sum(x[i] * x[i - 1] - 1 for i in range(5)) / 2
    return Case(x, objective, [v**2 - 1 for v in x], [], degree)


def sphere():
    x, y, z = real("x y z")
    return Case((x, y, z), x * y * z + x**2 * y**2 - z, [x**2 + y**2 + z**2 - 1], [x + y], 4)


def algorithm_one(n=4):
    """The paper's Algorithm 1 in dimension 1 with one outlier, minimising the variance."""
    data = [sympy.Rational(round(100 * y), 100) for y in np.random.default_rng(0).normal(size=n)]
    data[0] = 6
    w, x = real(f"w:{n}"), real(f"x:{n}")
    centred = [v - sum(x) / n for v in x]
    variance, fourth = (sympy.expand(sum(z**k for z in centred) / n) for k in (2, 4))
    equalities = [sum(w) - (n - 1)]
    for kept, point, y in zip(w, x, data, strict=True):
        equalities += [kept**2 - kept, kept * point - kept * y]
    return Case(w + x, variance, equalities, [sympy.expand(3 * variance**2 - fourth)], 4)


def ours(case):
    given = [sympy.Eq(h, 0, evaluate=False) for h in case.equalities]
    given += [sympy.Ge(g, 0, evaluate=False) for g in case.inequalities]
    return pseudo_expectation(given, case.degree, minimize=case.objective).value


def sum_of_squares(case):
    variables, objective, equalities, inequalities, degree = case
    problem = poly_opt_prob(list(variables), objective, equalities, inequalities, deg=degree // 2)
    problem.solve(solver="cvxopt")
    return problem.value


def ncpol2sdpa(case, by_hand=False):
    rules, rest = {}, []
    for h in case.equalities:
        if by_hand and len(h.args) == 2:
            c, lead = max(h.args, key=sympy.total_degree).as_coeff_Mul()
            rules[lead] = lead - h / c
        else:
            rest.append(h)
    relaxation = SdpRelaxation(list(case.variables))
    relaxation.get_relaxation(
        case.degree // 2,
        objective=case.objective,
        equalities=rest,
        inequalities=case.inequalities,
        substitutions=rules,
    )
    relaxation.solve(solver="cvxpy", solverparameters={"solver": "CLARABEL"})
    return relaxation.primal


TOOLS = {
    "sosproof": ours,
    "SumOfSquares.py": sum_of_squares,
    "ncpol2sdpa": ncpol2sdpa,
    "ncpol2sdpa, by hand": lambda case: ncpol2sdpa(case, by_hand=True),
}
TARGET = "Algorithm 1 at (4,1,1)"


def timed(tool, case):
    """The optimum, and the median CPU time of up to five runs: as many as start within a second."""
    times = []
    while len(times) < 5 and sum(times) < 1:
        sympy.core.cache.clear_cache()
        start = time.process_time()
        value = tool(case)
        times.append(time.process_time() - start)
    return value, float(np.median(times))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--target-only", action="store_true", help=f"run only {TARGET}")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    small = {
        "six-hump camel, degree 6": camel(),
        "5-cycle cut, degree 2": cut(2),
        "half sphere, degree 4": sphere(),
    }
    for tool in TOOLS.values():
        tool(cut(2))  # loads its solver
    print(f"{'optimum, CPU s, times ours':27}", *(f"{name:>23}" for name in TOOLS))
    agree = True
    for name, case in {**({} if args.target_only else small), TARGET: algorithm_one()}.items():
        results = [timed(tool, case) for tool in TOOLS.values()]
        optimum, seconds = results[0]
        cells = (f"{value:.5f} {spent:7.3f} {spent / seconds:4.0f}x" for value, spent in results)
        print(f"{name:27}", *(f"{cell:>23}" for cell in cells), flush=True)
        agree &= all(abs(value - optimum) < 1e-3 for value, _ in results)
    ratio = min(spent for _, spent in results[1:3]) / seconds
    print(f"optima agree to 1e-3: {'met' if agree else 'missed'}")
    print(f"100x faster than both at (4,1,1): {ratio:.0f}x, {'met' if ratio >= 100 else 'missed'}")
    return 0 if agree and ratio >= 100 else 1


if __name__ == "__main__":
    sys.exit(main())
