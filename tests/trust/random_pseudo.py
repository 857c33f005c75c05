"""Random statements about a pseudo-expectation (pE). Imports nothing of ours.

A statement is evaluated on polynomials at a fixed n, and a pE is a function of their exponents. The
ones that are sampled are mostly no distribution: at degree 2 they are Gram matrices of vectors, and
at degree 4 they have mass at infinity, or outside the set that the hypotheses describe.
"""

import itertools
import re
from fractions import Fraction
from functools import cache, partial
from math import prod

import numpy as np
from flint import fmpq, fmpq_mpoly_ctx

from tests.array_oracle import is_psd

# Vectors of squared length 2. Their inner products are integers, and include those of a triangle.
ROOTS = [np.array(v) for v in itertools.product((-1, 0, 1), repeat=4) if sum(map(abs, v)) == 2]
SMALL = [0, 0, 1, -1, 2, -2, Fraction(1, 2), Fraction(-1, 2)]


def linear(rng):
    """Text, and a function from the values of the names to a polynomial."""
    forms = [
        ("x", lambda e: e["x"]),
        ("y", lambda e: e["y"]),
        ("p[i]", lambda e: e["p"][e["i"]]),
        ("E[j](p[j])", lambda e: sum(e["p"]) / len(e["p"])),
    ]
    constants = [("1", lambda e: e["1"]), ("c", lambda e: e["c"] * e["1"])]
    (s, f), (t, g) = rng.sample(forms[: rng.choice([2, 3, 4])], 2)
    (t, g) = rng.choice([(t, g), *constants])
    return rng.choice(
        [(s, f), (f"({s} + {t})", lambda e: f(e) + g(e)), (f"({t} - {s})", lambda e: g(e) - f(e))]
    )


def random_hypothesis(rng, a, b, degree):
    """Its text, its kind, and its polynomial, which for `>>` is a matrix."""
    (s, f), (t, g) = a, b
    choices = [
        (f"{s} >= 0", ">>", lambda e: [[f(e)]]),
        (f"{t} >= 0", ">>", lambda e: [[g(e)]]),
        (f"{s}^2 <= 1", ">>", lambda e: [[1 - f(e) ** 2]]),
        (f"{s}*{t} >= c", ">>", lambda e: [[f(e) * g(e) - e["c"]]]),
        (f"{s}*{t} == 0", "==", lambda e: f(e) * g(e)),
        (f"sos v: v^2 + 1 >= 2*v*{s}", ">>", lambda e: [[e["1"], -f(e)], [-f(e), e["1"]]]),
    ]
    if degree == 2:  # where a linear hypothesis is multiplied by no square, so `forall` is `sos`
        choices.append((f"forall v: v^2 + 1 >= 2*v*{s}", *choices[-1][1:]))
    return rng.choice(choices)


def random_goal(rng, a, b, degree):
    (s, f), (t, g), (r, h) = a, b, linear(rng)
    k = Fraction(rng.choice([0, 0, 1, 1, 2, 3]), rng.choice([1, 2]))

    def triangle(e):
        return f(e) * g(e) + g(e) * h(e) + h(e) * f(e)

    goals = [
        (f"pE({s}*{t}) >= -{k}", lambda e, pe: pe(f(e) * g(e)) >= -k),
        (f"pE({s}^2) <= {k}", lambda e, pe: pe(f(e) ** 2) <= k),
        (f"pE({s})*pE({t}) >= -{k}", lambda e, pe: pe(f(e)) * pe(g(e)) >= -k),
        (f"|pE({s})| <= {k}", lambda e, pe: abs(pe(f(e))) <= k),
        (f"pE({s}*{t}) == pE({s})*pE({t})", lambda e, pe: pe(f(e) * g(e)) == pe(f(e)) * pe(g(e))),
        (f"|pE({s})| <= sqrt(pE({t}^2))", lambda e, pe: pe(f(e)) ** 2 <= pe(g(e) ** 2)),
        (f"pE({s}*{t} + {t}*{r} + {r}*{s}) >= -{k}", lambda e, pe: pe(triangle(e)) >= -k),
        (f"{s}*{t} + {t}*{r} + {r}*{s} >= -{k}", lambda e, pe: pe(triangle(e)) >= -k),
        (f"{s}*{t} >= -{k}", lambda e, pe: pe(f(e) * g(e)) >= -k),
        (f"{s}^2 <= {k}", lambda e, pe: pe(f(e) ** 2) <= k),
    ]
    if degree == 4:
        goals += [
            (f"pE({s}*{r}^2) >= 0", lambda e, pe: pe(f(e) * h(e) ** 2) >= 0),
            (f"pE({s}^3) >= -{k}", lambda e, pe: pe(f(e) ** 3) >= -k),
            (f"pE({s}*{t}*{r}^2) >= 0", lambda e, pe: pe(f(e) * g(e) * h(e) ** 2) >= 0),
            (f"pE({s}^4) <= {k}", lambda e, pe: pe(f(e) ** 4) <= k),
            (f"pE({s}^2)^2 <= pE({t}^4)", lambda e, pe: pe(f(e) ** 2) ** 2 <= pe(g(e) ** 4)),
        ]
    return rng.choice(goals)


@cache
def unknowns(n):
    """x, y, p[1], ..., p[n] as polynomials."""
    return fmpq_mpoly_ctx.get(("t", n + 2), "lex").gens()


def monomials(n, degree):
    chosen = itertools.combinations_with_replacement([unknowns(n)[0] ** 0, *unknowns(n)], degree)
    return [prod(factors, start=unknowns(n)[0] ** 0) for factors in chosen]


def functional(moment):
    """The linear functional with these moments."""
    moment = cache(moment)
    return lambda poly: sum(
        (Fraction(int(c.p), int(c.q)) * moment(tuple(map(int, at))) for at, c in poly.terms()),
        Fraction(0),
    )


def mean_at(points, exponents):
    return sum(prod(map(pow, point, exponents)) for point in points) / Fraction(len(points))


def _coordinates(rng, count, domain):
    values = {"real": SMALL, "signs": [-1, 1], "bits": [0, 1]}[domain]
    return [rng.choice(values) for _ in range(count)]


def point_moments(rng, count, domain):
    """The moments of `count` unknowns, as a function of their exponents."""
    return partial(mean_at, [_coordinates(rng, count, domain)])


def mass_moments(rng, count, domain):
    """Those of degree 4 of a few points, and of one at infinity."""
    points = [_coordinates(rng, count, domain) for _ in range(rng.randint(1, 3))]
    far = [rng.choice([0, 0, 1, -1]) * (domain == "real") for _ in range(count)]
    return lambda at: mean_at(points, at) + (sum(at) == 4) * mean_at([far], at)


def gram_moments(rng, count, domain):
    """Those of degree 2 in which 1 and each unknown are vectors."""
    one, *vectors = (rng.choice(ROOTS) * Fraction(1) for _ in range(count + 1))
    if domain == "bits":
        vectors = [(one + v) / 2 for v in vectors]
    elif domain == "real":
        vectors = [rng.choice(SMALL) * one + rng.choice(SMALL) * v for v in vectors]

    def moment(exponents):
        factors = (v for v, k in zip(vectors, exponents, strict=True) for _ in range(k))
        a, b, *_ = (*factors, one, one)
        return a @ b / 2

    return moment


class Pseudo:
    """A claim without pE is about points, but a proof of it passes to every pE of its degree."""

    def __init__(self, rng):
        self.degree = rng.choice([2, 2, 4])
        a, b = linear(rng), linear(rng)
        self.domain = rng.choice(["real", "real", "signs", "bits"])
        self.hypotheses = [random_hypothesis(rng, a, b, self.degree) for _ in range(2)]
        del self.hypotheses[rng.randint(0, 2) :]
        if self.domain != "real":
            self.hypotheses += [self.on_domain(name) for name in ("x", "y", "p[i]")]
        self.given = [text for text, *_ in self.hypotheses]
        self.goal, self.holds = random_goal(rng, a, b, self.degree)
        self.has_pe = "pE" in self.goal
        self.declare = ["index i j : n", "var x y p[n]", "param c"]
        self.declare += [f"pE degree {self.degree}"] * self.has_pe

    def on_domain(self, name):
        def slack(e):
            t = e["p"][e["i"]] if name == "p[i]" else e[name]
            return t * t - (1 if self.domain == "signs" else t)

        return f"{name}^2 == {1 if self.domain == 'signs' else name}", "==", slack

    def is_counterexample(self, n, c, pe, degree):
        x, y, *p = unknowns(n)
        values = {"x": x, "y": y, "p": p, "1": x**0, "c": fmpq(c.numerator, c.denominator)}
        places = [values | {"i": i} for i in range(n)]

        def satisfies(kind, slack):
            if kind == "==":
                room = degree - slack.total_degree()
                return not slack or room < 0 or not any(pe(slack * m) for m in monomials(n, room))
            room = degree - max(0, *(entry.total_degree() for row in slack for entry in row))
            rows = list(itertools.product(range(len(slack)), monomials(n, max(room, 0) // 2)))
            return room < 0 or is_psd([[pe(slack[r][s] * a * b) for s, b in rows] for r, a in rows])

        return (
            not all(self.holds(e, pe) for e in places)
            and all(satisfies(kind, slack(e)) for _, kind, slack in self.hypotheses for e in places)
            and pe(x**0) == 1
            and satisfies(">>", [[x**0]])
        )

    def is_refuted_by(self, result):
        at = result.witness or result.pseudo_expectation["at"]
        n, values = at.get("n", 1), at.get("values", {})
        if result.witness is None:
            given = result.pseudo_expectation["moments"]
            moments = {_exponents(name, n): Fraction(c) for name, c in given.items()}
            pe = functional(lambda exponents: moments.get(exponents, 0))
        else:
            columns = [np.ravel(column) for column in (values["x"], values["y"], *values["p"])]
            points = [[Fraction(str(c)) for c in point] for point in zip(*columns, strict=True)]
            pe = functional(lambda exponents: mean_at(points, exponents))
        return self.is_counterexample(n, Fraction(values.get("c", 0)), pe, self.degree)

    def fails_somewhere(self, rng, result=None):
        is_general = result is None or (result.degree is not None and result.products is None)
        degree = self.degree if self.has_pe or result is None else max(result.degree or 0, 2)
        if self.has_pe or (is_general and degree <= self.degree):
            sample, degree = gram_moments if degree == 2 else mass_moments, degree + degree % 2
        else:
            sample, degree = point_moments, self.degree
        sizes = (rng.randint(1, 2) for _ in range(25))
        return any(
            self.is_counterexample(
                n, Fraction(rng.choice(SMALL)), functional(sample(rng, n + 2, self.domain)), degree
            )
            for n in sizes
        )


def _exponents(monomial, n):
    names = ["x", "y", *(f"p[{k + 1}]" for k in range(n))]
    powers = dict(re.fullmatch(r"(.+?)(?:\^(\d+))?", f).groups("1") for f in monomial.split("*"))
    assert powers.keys() <= {"1", *names}, monomial
    return tuple(int(powers.get(name, 0)) for name in names)
