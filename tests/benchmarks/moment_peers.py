"""The same moment relaxations in sosproof, SumOfSquares.py and ncpol2sdpa: optimum and time.

    pip install SumOfSquares ncpol2sdpa
    python tests/benchmarks/moment_peers.py

Each tool starts from the same expanded SymPy expressions, and is timed building and solving.
Exits 1 if two optima differ.
"""

import sys
import time
import warnings
from typing import NamedTuple

import numpy as np
import sympy
from ncpol2sdpa import SdpRelaxation
from SumOfSquares import poly_opt_prob

from sosproof.pseudo import pseudo_expectation


class Case(NamedTuple):
    variables: tuple
    objective: sympy.Expr
    equalities: list
    inequalities: list
    degree: int


def camel():
    x, y = sympy.symbols("x y")
    humps = 4 * x**2 - 21 * x**4 / 10 + x**6 / 3 + x * y - 4 * y**2 + 4 * y**4
    return Case((x, y), humps, [], [9 - x**2 - y**2], 6)


def cut(degree):
    x = sympy.symbols("x:5")
    objective = sum(x[i] * x[i - 1] - 1 for i in range(5)) / 2
    return Case(x, objective, [v**2 - 1 for v in x], [], degree)


def sphere():
    x, y, z = sympy.symbols("x y z")
    return Case((x, y, z), x * y * z + x**2 * y**2 - z, [x**2 + y**2 + z**2 - 1], [x + y], 4)


def algorithm_one(n=4):
    """The paper's Algorithm 1 in dimension 1 with one outlier, minimising the variance."""
    data = [sympy.Rational(round(100 * y), 100) for y in np.random.default_rng(0).normal(size=n)]
    data[0] = 6
    w, x = sympy.symbols(f"w:{n}"), sympy.symbols(f"x:{n}")
    centred = [v - sum(x) / n for v in x]
    variance, fourth = (sympy.expand(sum(z**k for z in centred) / n) for k in (2, 4))
    equalities = [sum(w) - (n - 1)]
    for kept, point, y in zip(w, x, data, strict=True):
        equalities += [kept**2 - kept, kept * point - kept * y]
    return Case(w + x, variance, equalities, [sympy.expand(3 * variance**2 - fourth)], 4)


def ours(case):
    given = [sympy.Eq(h, 0) for h in case.equalities] + [g >= 0 for g in case.inequalities]
    return pseudo_expectation(given, case.degree, minimize=case.objective).value


def sum_of_squares(case):
    variables, objective, equalities, inequalities, degree = case
    problem = poly_opt_prob(list(variables), objective, equalities, inequalities, deg=degree // 2)
    problem.solve(solver="cvxopt")
    return problem.value


def ncpol2sdpa(case):
    relaxation = SdpRelaxation(list(case.variables))
    relaxation.get_relaxation(
        case.degree // 2,
        objective=case.objective,
        equalities=case.equalities,
        inequalities=case.inequalities,
    )
    relaxation.solve(solver="cvxpy", solverparameters={"solver": "CLARABEL"})
    return relaxation.primal


TOOLS = {"sosproof": ours, "SumOfSquares.py": sum_of_squares, "ncpol2sdpa": ncpol2sdpa}


def timed(tool, case):
    """The optimum, and the median CPU time of three runs."""
    times = []
    for _ in range(3):
        start = time.process_time()
        value = tool(case)
        times.append(time.process_time() - start)
    return value, float(np.median(times))


def main():
    warnings.simplefilter("ignore")
    cases = {
        "six-hump camel, degree 6": camel(),
        "5-cycle cut, degree 2": cut(2),
        "5-cycle cut, degree 4": cut(4),
        "half sphere, degree 4": sphere(),
        "Algorithm 1 at (4,1,1)": algorithm_one(),
    }
    print(f"{'optimum, CPU s, times ours':27}", *(f"{name:>28}" for name in TOOLS))
    agree = True
    for name, case in cases.items():
        results = [timed(tool, case) for tool in TOOLS.values()]
        optimum, seconds = results[0]
        cells = (f"{value:.5f} {spent:7.3f} {spent / seconds:5.0f}x" for value, spent in results)
        print(f"{name:27}", *(f"{cell:>28}" for cell in cells), flush=True)
        agree &= all(abs(value - optimum) < 1e-3 for value, _ in results)
    return 0 if agree else 1


if __name__ == "__main__":
    sys.exit(main())
