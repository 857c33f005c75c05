"""Random SymPy statements, judged by SymPy: python -m tests.trust.sympy_statements

A counterexample is put into the user's own objects, and a proved statement is evaluated at random
points of small sizes. Of our reading the judge takes only which name each symbol got.
"""

import sys
from contextlib import suppress
from functools import partial

import sympy
from sympy import Rational

from sosproof import InputError
from sosproof.symbolic.reading import translated
from tests.trust import sympy_oracle as oracle
from tests.trust.judging import judged, main
from tests.trust.random_sympy import random_case


def problem(case):
    try:
        return translated(case.goal, case.given).problem
    except InputError as error:
        error.given, error.goal = case.given, case.goal  # as `main` prints a problem
        return error


def is_counterexample(case, witness):
    w, owners = case.world, translated(case.goal, case.given).origins.owners
    sizes = {size: sympy.S(witness.sizes.get(size.name, 1)) for size in (w.n, w.d)}
    for size in (size for size in sizes if size.name in witness.values):  # no sum or shape has it
        sizes[size] = Rational(witness.values[size.name][()])
    symbols = ((name, s) for name, s in owners.items() if isinstance(s, sympy.Basic))
    names = {symbol.xreplace(sizes): name for name, symbol in symbols}

    def value(unknown, which):
        family, at = (unknown.args[0], unknown.args[1:]) if unknown.args else (unknown, ())
        name = names.get(family, "")
        if (numbered := f"{name}[{','.join(map(str, at))}]") in witness.values:
            return Rational(witness.values[numbered][()])
        if name not in witness.values:  # it does not occur, so any value will do
            return oracle.allowed(unknown)[0]
        first, table = w.first * isinstance(family, sympy.IndexedBase), witness.values[name]
        place = [*(k - first for k in at), which][: len(next(iter(table)))]
        return Rational(table[tuple(place)])

    with suppress(oracle.Undefined):
        given, goal = oracle.grounded(case.given, case.goal, sizes, w.ranges)
        unknowns = oracle.unknowns([*given, *goal])
        points = [{u: value(u, k) for u in unknowns} for k in range(witness.sizes.get("pE", 1))]
        is_allowed = all(oracle.is_allowed(*pair) for point in points for pair in point.items())
        return is_allowed and oracle.holds(given, points) and not oracle.holds(goal, points)
    return False


def is_refuted_by_moments(case, moments):
    owners = {"1": sympy.S.One, **translated(case.goal, case.given).origins.owners}

    def monomial(text):
        powers = (factor.partition("^") for factor in text.split("*"))
        return sympy.prod(owners[name] ** int(k or 1) for name, _, k in powers)

    values = {monomial(text): Rational(value) for text, value in moments.items()}
    with suppress(oracle.Undefined):
        return oracle.pe_fails(*oracle.grounded(case.given, case.goal, {}, {}), values)
    return False


def holds(case, rng):
    """False if the statement fails somewhere, and None if no draw met its hypotheses."""
    w = case.world
    if case.has_pe:
        given, goal = oracle.grounded(case.given, case.goal, {}, {})
        for _ in range(8):
            with suppress(oracle.Undefined):
                if oracle.pe_fails(given, goal, oracle.random_moments((w.x, w.y, w.z), rng)):
                    return False
    sizes, count = {w.n: 3, w.d: 2}, 1 + case.has_pe
    return oracle.at_small_sizes(case.given, case.goal, sizes, w.ranges, rng, count=count)


def judge(case, result, rng):
    if result.verdict == "proved":
        answers = {True: "proved, and SymPy agrees", None: "proved, and no draw applies"}
        return answers.get(holds(case, rng), "WRONG proof")
    if result.verdict == "error":
        return None if any(word in result.reason for word in ("failed", "died")) else "refused"
    if result.witness is None:
        is_right = is_refuted_by_moments(case, result.pseudo_expectation["moments"])
        return "refuted by moments, and SymPy agrees" if is_right else "WRONG moments"
    is_right = is_counterexample(case, result.certificate.witness)
    return "refuted, and SymPy agrees" if is_right else "WRONG counterexample"


run = partial(judged, random_case, problem, judge)


if __name__ == "__main__":
    sys.exit(main(run))
