"""Random SymPy statements, judged by SymPy: python -m tests.trust.sympy_statements

A counterexample is put into the user's own objects, and a proved statement is evaluated at random
points of small sizes. Two sides that are misread alike would pass both tests, so the kernel must
also find the value that SymPy finds for one side at a random point. Of our reading the judge takes
only which name each symbol got.
"""

import itertools
import sys
from contextlib import suppress
from fractions import Fraction
from functools import partial
from operator import sub

import sympy
from sympy import Rational

from sosproof import InputError, ProofError
from sosproof.claims import Certificate
from sosproof.kernel import Witness
from sosproof.symbolic.reading import translated
from tests.trust import sympy_oracle as oracle
from tests.trust.judging import judged, main
from tests.trust.random_sympy import Case, random_case


def problem(case):
    try:
        return translated(case.goal, case.given).problem
    except InputError as error:
        error.given, error.goal = case.given, case.goal  # as `main` prints a problem
        return error


def _at_witness(case, witness):
    """The parts of the hypotheses and of the goal at its sizes, and its points."""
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
        entries = (u.args[1:] for u in unknowns if u.args[:1] == (family,))
        table = witness.values[name]
        firsts = map(min, zip(*entries, strict=True))  # a witness counts from 0
        place = [*map(sub, at, firsts), which][: len(next(iter(table)))]
        return Rational(table[tuple(place)])

    given, goal = oracle.grounded(case.given, case.goal, sizes, w.ranges)
    unknowns, count = oracle.unknowns([*given, *goal]), witness.sizes.get("pE", 1)
    return given, goal, [{u: value(u, k) for u in unknowns} for k in range(count)]


def is_counterexample(case, witness):
    with suppress(oracle.Undefined):
        given, goal, points = _at_witness(case, witness)
        is_allowed = all(oracle.is_allowed(*pair) for point in points for pair in point.items())
        return is_allowed and oracle.holds(given, points) and not oracle.holds(goal, points)
    return False


def _random_witness(case, rng):
    read, origins = translated(case.goal)
    sizes = {sort: rng.randint(2, 3) for sort in read.scope.sorts}
    hidden = {"pE": 2} if read.statement.pe else {}

    def table(name, shape):
        options = [Fraction(v.p, v.q) for v in oracle.allowed(origins.owners[name.split("[")[0]])]
        lengths = [*(sizes[sort] for sort in shape), *hidden.values()]
        return {at: rng.choice(options) for at in itertools.product(*map(range, lengths))}

    symbols = (symbol for symbol in read.scope.symbols.values() if symbol.kind != "size")
    return Witness(sizes | hidden, {s.name: table(s.name, s.shape) for s in symbols})


def misreads_a_side(case, rng):
    """Whether the kernel rejects a point at which SymPy finds the side within narrow bounds."""
    if not isinstance(case.goal, sympy.Rel) or (side := rng.choice(case.goal.args)).is_Matrix:
        return False
    case, margin = Case(case.world, [], sympy.Ge(side, 0, evaluate=False)), Rational(1, 1000)
    try:
        _, [(_, sides)], points = _at_witness(case, witness := _random_witness(case, rng))
        oracle.sign(value := oracle.at_points(sides, points)[0][0])
    except (oracle.Undefined, InputError, ValueError):  # the last for a side with a free index
        return False
    near = Rational(round(value / margin)) * margin
    low, high = (sympy.Ge(side, near + k * margin, evaluate=False) for k in (-1, 1))
    try:
        Certificate.of_witness(translated(high, [low]).problem, witness)
    except ProofError:
        return True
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
    if result.verdict != "error" and misreads_a_side(case, rng):
        return "WRONG value of a side"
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
