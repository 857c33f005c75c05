"""Random statements with roots, quotients and absolute values. Imports nothing of ours.

Most apply a law that holds, or one that people believe, to a random expression. They are written
with few parentheses and in several spellings, so they test the reader as well as the prover.
"""

from contextlib import suppress
from fractions import Fraction

import mpmath

from tests.oracle import HOLDS

SMALL = sorted({Fraction(k, q) for k in range(-4, 5) for q in (1, 2, 4)})
HALF = Fraction(1, 2)
EXPONENTS = [2, 2, 2, 3, -1, -2, HALF, HALF, HALF, -HALF, *map(Fraction, ("1/3", "2/3", "3/2"))]
SUM, PRODUCT, POWER, ATOM = range(4)  # by how tightly they bind


class Undefined(Exception):
    pass


def random_tree(rng, depth):
    if depth == 0:
        return rng.choice("xxy") if rng.random() < 0.8 else rng.randint(1, 3)
    a, b = random_tree(rng, depth - 1), random_tree(rng, rng.randrange(depth))
    kind = rng.choice([*"+-*//^^^", "abs", "neg", "max", "min"])
    if kind == "^":
        return ("^", a, rng.choice(EXPONENTS))
    return (kind, a) if kind in ("abs", "neg") else (kind, *rng.sample([a, b], 2))


def laws(tree, other):
    """What somebody might put in place of `tree`."""
    match tree:
        case ("^", ("^", a, p), q):
            return [("^", a, p * q), ("^", ("abs", a), p * q), ("^", ("^", a, q), p)]
        case ("^", ("+" | "-" | "*" | "/" | "max" | "min" as sign, a, b), p):
            return [(sign, ("^", a, p), ("^", b, p))]
        case ("abs" | "neg" as f, ("+" | "-" | "*" | "/" | "max" | "min" as sign, a, b)):
            return [(sign, (f, a), (f, b)), (sign, (f, a), b), ("min", (f, a), (f, b))]
        case ("abs", a):
            return [a, ("^", ("^", a, 2), HALF), ("max", a, ("neg", a))]
        case ("max" | "min" as f, a, b):
            mean, gap = ("/", ("+", a, b), 2), ("/", ("abs", ("-", a, b)), 2)
            return [a, mean, ("+" if f == "max" else "-", mean, gap), (f, b, a)]
        case ("/", a, ("+" | "-" | "*" | "/" as sign, b, c)):
            return [(sign, ("/", a, b), ("/", a, c)), ("*", ("/", a, b), c), ("/", ("/", a, b), c)]
        case ("/", ("+" | "-" | "*" as sign, a, b), c):
            return [(sign, ("/", a, c), ("/", b, c)), (sign, a, ("/", b, c))]
        case ("*", a, b):
            return [("/", ("+", ("^", a, 2), ("^", b, 2)), 2), ("abs", tree)]
        case ("+", a, b):
            return [("*", 2, ("^", ("*", a, b), HALF)), ("+", ("abs", a), ("abs", b))]
    return [("^", ("^", tree, HALF), 2), ("/", ("*", tree, other), other), ("abs", tree)]


def rewritten(rng, tree):
    if isinstance(tree, tuple) and isinstance(tree[1], tuple) and rng.random() < 0.3:
        return (tree[0], rewritten(rng, tree[1]), *tree[2:])
    return rng.choice(laws(tree, random_tree(rng, rng.randint(0, 1))))


def text(rng, tree, level=SUM):
    def of(part, level=SUM):
        return text(rng, part, level)

    match tree:
        case ("+" | "-" as sign, a, b):
            written, binds = f"{of(a)} {sign} {of(b, PRODUCT)}", SUM
        case ("*" | "/" as sign, a, b):
            written, binds = f"{of(a, PRODUCT)}{sign}{of(b, POWER)}", PRODUCT
        case ("neg", a):
            written, binds = f"{rng.choice('-−')}{of(a, PRODUCT)}", SUM
        case ("^", a, p) if p == HALF and rng.random() < 0.8:
            written, binds = rng.choice([(f"sqrt({of(a)})", ATOM), (f"√({of(a)})", POWER)])
        case ("^", a, p):
            spellings = [f"^{p}", f"**{p}", *["²"] * (p == 2)] if p == int(p) else [f"^({p})"]
            written, binds = of(a, ATOM) + rng.choice(spellings), POWER
        case ("abs", a):
            written, binds = rng.choice(["abs({})", "|{}|"]).format(of(a)), ATOM
        case (f, a, b):
            written, binds = f"{f}({of(a)}, {of(b)})", ATOM
        case _:
            written, binds = str(tree), ATOM
    return written if binds >= level else f"({written})"


def value(tree, point, number, tiny):
    """By the arithmetic of `number`, in which whatever is smaller than `tiny` counts as 0."""

    def of(part):
        return value(part, point, number, tiny)

    match tree:
        case str():
            return point[tree]
        case int():
            return number(tree)
        case ("^", a, p):
            base = of(a)
            if (p < 0 and not base) or (p != int(p) and base < 0):
                raise Undefined
            return base ** (int(p) if p == int(p) else number(p.numerator) / p.denominator)
        case ("/", a, b):
            return of(a) * of(("^", b, -1))
        case ("*", a, b):
            return of(a) * of(b)
        case ("+" | "-" as sign, a, b):
            a, b = of(a), of(b)
            total = a + b if sign == "+" else a - b
            return total if abs(total) > tiny * abs(a) else number(0)
        case ("neg" | "abs" as f, a):
            return -of(a) if f == "neg" else abs(of(a))
        case (f, a, b):
            return (max if f == "max" else min)(of(a), of(b))


class Radicals:
    """A claim is about the points at which all of it is defined."""

    def __init__(self, rng):
        def tree(most):
            return random_tree(rng, rng.randint(1, most))

        def sign():
            return rng.choice([*HOLDS, ">=", "<=", "=="])

        given = [(name, rng.choice([">", ">=", "<"]), 0) for name in "xy" if rng.random() < 0.4]
        family = rng.choice(["random", "law", "law", "law", "both sides"])
        if family == "random":
            given += [(tree(1), sign(), random_tree(rng, 0))][: rng.randint(0, 1)]
            goal = (tree(2), sign(), tree(1))
        elif family == "law":
            left = tree(2)
            goal = (left, rng.choice(["==", ">=", "<="]), rewritten(rng, left))
        else:
            left, kept, right = tree(1), sign(), random_tree(rng, rng.randint(0, 1))
            given.append((left, kept, right))
            f, *rest = rng.choice([("^", rng.choice(EXPONENTS)), ("abs",), ("/", "y"), ("*", "y")])
            goal = ((f, left, *rest), rng.choice([kept, kept, sign()]), (f, right, *rest))
        self.relations = [*given, goal]
        *self.given, self.goal = (
            f"{text(rng, a)} {sign} {text(rng, b)}" for a, sign, b in self.relations
        )
        self.declare = [f"{rng.choice(['var', 'param'])} x y"]

    def _fails_at(self, values, number, tiny):
        point = {name: number(c.numerator) / c.denominator for name, c in values.items()}
        with suppress(Undefined):
            *given, goal = [
                HOLDS[sign](value(("-", a, b), point, number, tiny), 0)
                for a, sign, b in self.relations
            ]
            return all(given) and not goal
        return False

    def is_counterexample(self, values):
        with mpmath.workdps(150):
            return self._fails_at(values, mpmath.mpf, mpmath.mpf(10) ** -120)

    def is_refuted_by(self, result):
        return self.is_counterexample({k: Fraction(c) for k, c in result.witness.items()})

    def fails_somewhere(self, rng, result=None):
        points = ({name: rng.choice(SMALL) for name in "xy"} for _ in range(80))
        return any(self._fails_at(p, float, 1e-11) and self.is_counterexample(p) for p in points)
