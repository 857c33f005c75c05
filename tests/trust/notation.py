"""Random statements with roots, arrays, quantifiers and pE: python -m tests.trust.notation

Each statement is made as text together with a function that computes its value, so the judge never
sees our reading of it. It evaluates each counterexample, and samples points against each proof.
For a claim about pE the points are pseudo-expectations of degree 2, which need not be distributions
on the set that the hypotheses describe.
"""

import itertools
import sys
from contextlib import suppress
from fractions import Fraction
from functools import partial

import mpmath
import numpy as np

from sosproof import check
from sosproof.elaborate.problem import Problem
from tests import array_oracle
from tests.trust.statements import HOLDS, judged, main

TINY = mpmath.mpf(10) ** -40
SMALL = [Fraction(k, q) for k in range(-4, 5) for q in (1, 2, 4)]


class Undefined(Exception):
    pass


def cleaned(value):
    return 0 if abs(value) < TINY else value


def divided(a, b):
    if not cleaned(b):
        raise Undefined
    return a / b


def rooted(a, order):
    if cleaned(a) < 0:
        raise Undefined
    return mpmath.root(cleaned(a), order)


def radical(rng, depth):
    if depth == 0:
        name, c = rng.choice("xxy"), rng.randint(1, 3)
        return (
            (name, lambda e: e[name]) if rng.random() < 0.75 else (str(c), lambda e: mpmath.mpf(c))
        )
    (s, f), (t, g) = radical(rng, depth - 1), radical(rng, rng.randrange(depth))
    return rng.choice(
        [
            (f"({s} + {t})", lambda e: f(e) + g(e)),
            (f"({s} - {t})", lambda e: f(e) - g(e)),
            (f"({s}*{t})", lambda e: f(e) * g(e)),
            (f"({s}/{t})", lambda e: divided(f(e), g(e))),
            (f"({s}^2)", lambda e: f(e) ** 2),
            (f"({s}^-2)", lambda e: divided(1, f(e)) ** 2),
            (f"sqrt({s})", lambda e: rooted(f(e), 2)),
            (f"({s}^(2/3))", lambda e: rooted(f(e), 3) ** 2),
            (f"|{s}|", lambda e: abs(f(e))),
            (f"max({s}, {t})", lambda e: max(f(e), g(e))),
            (f"min({s}, {t})", lambda e: min(f(e), g(e))),
        ]
    )


class Radicals:
    """A claim is about the points at which all of it is defined."""

    def __init__(self, rng):
        def relation(depth):
            return (
                radical(rng, depth),
                rng.choice([*HOLDS, ">=", "<="]),
                radical(rng, rng.randrange(depth + 1)),
            )

        self.relations = [*(relation(1) for _ in range(rng.randint(0, 2))), relation(2)]
        *given, goal = (f"{a[0]} {sign} {b[0]}" for a, sign, b in self.relations)
        self.problem = Problem([f"{rng.choice(['var', 'param'])} x y"], given, goal)

    def is_counterexample(self, values):
        with mpmath.workdps(150), suppress(Undefined):
            e = {k: mpmath.mpf(c.numerator) / c.denominator for k, c in values.items()}
            *given, goal = [HOLDS[s](cleaned(a[1](e) - b[1](e)), 0) for a, s, b in self.relations]
            return all(given) and not goal
        return False

    def is_refuted_by(self, result):
        return self.is_counterexample({k: Fraction(c) for k, c in result.witness.items()})

    def fails_somewhere(self, rng):
        points = ({name: rng.choice(SMALL) for name in "xy"} for _ in range(60))
        return any(map(self.is_counterexample, points))


class Arrays:
    def __init__(self, rng):
        (s, f), (t, g) = (array_oracle.scalar(rng, rng.randint(0, 1)) for _ in range(2))
        shapes = [
            (f"{s} >= {t}", lambda e: f(e) >= g(e)),
            (f"{s}*{t} == {t}*{t}", lambda e: f(e) * g(e) == g(e) ** 2),
            (f"{s}^2 + {t}^2 >= 2*{s}*{t}", lambda e: (f(e) - g(e)) ** 2 >= 0),
            (f"{s}^2 > 0", lambda e: f(e) != 0),
            (f"{s} <= 0 for i != j", lambda e: e["i"] == e["j"] or f(e) <= 0),
        ]
        goal, self.goal = rng.choice(shapes)
        given, self.given = rng.choice(
            [
                ([], lambda e: True),
                (["S >> 0"], lambda e: is_psd(e["S"])),
                (["forall v[d]: <u, v> <= norm(v)^2 + t"], lambda e: e["u"] @ e["u"] <= 4 * e["t"]),
                (["sos v[d]: <u, v>^2 <= norm(v)^2"], lambda e: e["u"] @ e["u"] <= 1),
                (["A == A.T"], lambda e: (e["A"] == e["A"].T).all()),
            ]
        )
        self.problem = Problem(array_oracle.DECLARE, given, goal)

    def is_counterexample(self, e):
        places = itertools.product(*(range(e["n" if i in "ijk" else "d"]) for i in "ijkab"))
        goals = (self.goal(e | dict(zip("ijkab", at, strict=True))) for at in places)
        return self.given(e) and not all(goals)

    def is_refuted_by(self, result):
        witness, exact = result.witness, np.frompyfunc(Fraction, 1, 1)
        values = {name: exact(np.array(c, dtype=object)) for name, c in witness["values"].items()}
        is_symmetric = (values["S"] == values["S"].T).all()
        return is_symmetric and self.is_counterexample(witness | values)

    def fails_somewhere(self, rng):
        return any(self.is_counterexample(array_oracle.random_point(rng)) for _ in range(8))


def is_psd(matrix):
    """By the principal minors."""

    def det(rows):
        minors = ([r[:k] + r[k + 1 :] for r in rows[1:]] for k in range(len(rows)))
        return sum((-1) ** k * rows[0][k] * det(m) for k, m in enumerate(minors)) if rows else 1

    sides = range(len(matrix))
    chosen = (c for k in sides for c in itertools.combinations(sides, k + 1))
    return all(det([[matrix[i][j] for j in c] for i in c]) >= 0 for c in chosen)


class Pseudo:
    """At degree 2, a pE is a PSD moment matrix that gives each hypothesis a value of at least 0."""

    MONOMIALS = ("1", "x", "y", "x^2", "x*y", "y^2")

    def __init__(self, rng):
        def poly(count):
            terms = {m: rng.choice([-2, -1, 1, 1, 2]) for m in rng.sample(self.MONOMIALS, count)}
            return " + ".join(f"({c})*{m}" for m, c in terms.items()), terms

        self.given = [poly(rng.randint(1, 2)) for _ in range(rng.randint(0, 3))]
        self.first, self.second, self.power = poly(2), poly(1), rng.randint(1, 2)
        goal = f"pE({self.first[0]}) + pE({self.second[0]})^{self.power} >= 0"
        self.problem = Problem(
            ["var x y", "pE degree 2"], [f"{g} >= 0" for g, _ in self.given], goal
        )

    def is_counterexample(self, m):
        def value(poly):
            return sum(c * m[monomial] for monomial, c in poly[1].items())

        rows = (("1", "x", "y"), ("x", "x^2", "x*y"), ("y", "x*y", "y^2"))
        is_pe = m["1"] == 1 and is_psd([[m[key] for key in row] for row in rows])
        is_met = all(value(g) >= 0 for g in self.given)
        return is_pe and is_met and value(self.first) + value(self.second) ** self.power < 0

    def is_refuted_by(self, result):
        if result.witness is None:
            moments = result.pseudo_expectation["moments"]
            return self.is_counterexample({m: Fraction(moments.get(m, 0)) for m in self.MONOMIALS})
        values = result.witness.get("values", result.witness)
        x, y = (np.array([Fraction(c) for c in np.ravel(values[name])]) for name in "xy")
        powers = (x * 0 + 1, x, y, x * x, x * y, y * y)
        return self.is_counterexample(
            {m: sum(p) / len(p) for m, p in zip(self.MONOMIALS, powers, strict=True)}
        )

    def fails_somewhere(self, rng):
        for _ in range(100):
            x, y, a, b, c = (rng.choice([0, rng.choice(SMALL)]) for _ in range(5))
            moments = (1, x, y, x * x + a * a, x * y + a * b, y * y + b * b + c * c)
            if self.is_counterexample(dict(zip(self.MONOMIALS, moments, strict=True))):
                return True
        return False


def random_case(rng):
    return rng.choice([Radicals, Radicals, Arrays, Pseudo])(rng)


def judge(case, result, rng):
    """What became of one verdict. Anything that starts with WRONG is a fault."""
    if result.data is not None and check(result).verdict != result.verdict:
        return "WRONG: the certificate does not check"
    if result.verdict == "refuted":
        return "refuted, and evaluation agrees" if case.is_refuted_by(result) else "WRONG witness"
    if result.verdict == "proved":
        return "WRONG proof" if case.fails_somewhere(rng) else "proved, and sampling agrees"
    if result.verdict == "error" and any(w in result.reason for w in ("by zero", "is negative")):
        return "refused, as defined nowhere"
    is_crash = result.verdict == "error" or any(w in result.reason for w in ("failed", "died"))
    return f"WRONG: {result}" if is_crash else "unknown"


run = partial(judged, random_case, lambda case: case.problem, judge)


if __name__ == "__main__":
    sys.exit(main(run))
