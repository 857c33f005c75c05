"""Random steps of the Python calculus, judged by SymPy: python -m tests.trust.derivations

Each step is also taken on SymPy expressions. The fact must be true as it prints. Then `deduce` is
asked for what the steps should give, or for something close to that, and what it grants must hold.
"""

import random
import sys
from typing import NamedTuple

import sympy
from sympy import Eq

from sosproof import InputError, ProofError, check
from sosproof.calculus import E, Fact, assume, chain, deduce, lemma, pE, square, total
from sosproof.elaborate.problem import Problem
from tests.trust import sympy_oracle as oracle
from tests.trust.judging import main
from tests.trust.random_sympy import World, related

SIGNS = ["", "", "", "", "real", "nonnegative"]


class Derived(NamedTuple):
    """A fact, beside the same steps in SymPy: `slack kind 0` follows from `given`."""

    fact: Fact
    slack: sympy.Expr
    kind: str
    given: tuple = ()


def _term(rng, w, ways="+-*"):
    return w.scalar(rng, rng.randint(0, 1), [w.x, w.y, w.z, w.p[w.i], w.q[w.j]], ways)


def _defined(f):
    return (Eq(f, f, evaluate=False),)


def _start(rng, w):
    f, g = _term(rng, w, "+-*+-*/r"), _term(rng, w)
    match kind := rng.choice([">=", ">=", ">", "==", "square", "power", "triangle", "jensen"]):
        case "square":
            return Derived(square(f), f**2, ">=", _defined(f))
        case "power":
            h, k = related(rng, g, f**2, [">=", ">", "=="]), rng.randint(2, 3)
            return Derived(assume(h) ** k, g**k - f ** (2 * k), h.rel_op, (h,))
        case "triangle":
            fact = lemma("triangle_power", {"a": f, "b": g})
            return Derived(fact, 2 * f**2 + 2 * g**2 - (f + g) ** 2, ">=", _defined(f))
        case "jensen":
            i = rng.choice([w.i, w.j])
            fact = lemma("jensen.square", {sympy.IndexedBase("p")[i]: g})
            return Derived(fact, E(g**2, i) - E(g, i) ** 2, ">=")
    h, is_param = related(rng, f, 0, [kind]), w.y.name == "y" and rng.random() < 0.2
    return Derived(assume(h, declare=["param y"] * is_param), f, kind, (h,))


def _substituted(rng, w, a):
    if not (present := [s for s in (w.x, w.y, w.z, w.p) if a.slack.has(s)]):
        return a
    old = rng.choice(present)
    new = w.scalar(rng, 1, [w.x, w.y, w.z, *[w.p[w.i], w.q[w.i]] * (old == w.p)], "+-*/")

    def moved(f):
        if old != w.p:
            return f.xreplace({old: new})
        entries = (entry for entry in f.atoms(sympy.Indexed) if entry.base == old)
        return f.xreplace({entry: new.xreplace({w.i: entry.indices[0]}) for entry in entries})

    given = [sympy.Rel(*map(moved, h.args), h.rel_op, evaluate=False) for h in a.given]
    given += [related(rng, new, 0, [">="])] if old.is_nonnegative else _defined(new)
    fact = a.fact.subs({old[w.i] if old == w.p else old: new})
    return Derived(fact, moved(a.slack), a.kind, tuple(given))


def random_derivation(rng, w, depth):
    if depth == 0:
        return _start(rng, w)
    a = random_derivation(rng, w, depth - 1)
    weak = ">=" if a.kind == ">" else a.kind
    match step := rng.choice("++**cfnEEpsssd"):
        case "+" | "*" | "c":
            b = random_derivation(rng, w, rng.randrange(depth))
            order = ("==", ">=", ">") if step == "*" else (">", ">=", "==")
            kind, given = next(k for k in order if k in (a.kind, b.kind)), a.given + b.given
            if step == "*":
                return Derived(a.fact * b.fact, a.slack * b.slack, kind, given)
            if step == "+":
                return Derived(a.fact + b.fact, a.slack + b.slack, kind, given)
            links = (a.slack, 0, [a.kind]), (0, -b.slack, [b.kind])
            first, second = (deduce(related(rng, *k), by=(a.fact, b.fact)) for k in links)
            return Derived(chain(first, second), a.slack + b.slack, kind, given)
        case "f":
            f = _term(rng, w, "+-*/") ** rng.choice([1, 2, 2])
            factor = abs(f) if f.is_number else f
            return Derived(a.fact * f, a.slack * factor, weak, a.given + _defined(f))
        case "n":
            return a._replace(fact=-(-a.fact - w.x))
        case "E":
            over, i = rng.choice([E, total]), rng.choice([w.i, w.j])
            return a._replace(fact=over(a.fact, i), slack=over(a.slack, i))
        case "p":
            return a._replace(fact=pE(a.fact), slack=pE(a.slack), kind=weak)
        case "d":
            return a._replace(fact=deduce(related(rng, a.slack, 0, [a.kind]), by=a.fact))
    return _substituted(rng, w, a)


def judge(w, found, rng):
    fact = found.fact
    if not (report := check(fact)) or report.degree != fact.degree:
        return "WRONG: the certificate does not check"
    count, is_param = 1 + ("pE degree" in str(fact)), "param y" in str(fact)

    def holds(given, goal, n, y):
        options = {"count": count, "constants": [y] * is_param}
        return oracle.at_small_sizes(given, goal, {n: 3}, {}, rng, **options)

    printed = fact.result.to_sympy()
    if holds(printed.given, printed.goal, *sympy.symbols("n y")) is False:
        return "WRONG: the fact is false as it prints"
    slip = rng.choice([{}, {}, {}, {w.x: w.y}, {w.p: w.q}, {w.z: w.x}])
    slack = found.slack.xreplace(slip) - rng.choice([0, 0, 0, 1])
    claim = related(rng, slack, 0, [found.kind, found.kind, ">"])
    try:
        deduce(claim, by=fact)
    except (InputError, ProofError):
        is_changed = (slack, claim.rel_op) != (found.slack, found.kind)
        return "a changed claim is refused" if is_changed else "the claim itself is refused"
    answers = {True: "granted, and SymPy agrees", None: "granted, and no draw applies"}
    return answers.get(holds(found.given, claim, w.n, w.y), "WRONG: a false claim is granted")


def run(seeds, *_):
    for seed in seeds:
        w = World(rng := random.Random(seed), SIGNS, is_tame=True)
        try:
            found = random_derivation(rng, w, rng.randint(1, 3))
        except (InputError, ProofError):
            yield seed, Problem(), "a step is refused"
        else:
            yield seed, found.fact.certificate.problem, judge(w, found, rng)


if __name__ == "__main__":
    sys.exit(main(run))
