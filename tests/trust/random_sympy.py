"""Random statements as SymPy objects.

Most compare twins, which are equal or differ in one choice, so that a reader that confuses two
things, or tells equal things apart, gives a wrong verdict.
"""

import random
from typing import NamedTuple

import sympy
from sympy import Eq, Idx, IndexedBase, MatrixSymbol, Rational, Sum, Symbol, Trace

from sosproof import PSD, AsMatrix, ForEvery
from tests.trust.sympy_oracle import PE

WORDS = (
    "E pE sum delta norm tr eye abs sqrt min outer array opaque for with sos forall distinct psd "
    "symmetric by var let T I e v v1 j a n_2 x_2 x' xy lambda δ \\mu mu x[0] 2x"
)
SIGNS = ["", "", "", "real", "positive", "nonnegative", "negative", "nonzero"]
NUMBERS = [*map(Rational, (1, 2, -1, 3, "1/2", "-2/3")), sympy.Float(0.25)]
KINDS = [">=", ">=", "<=", "==", "==", ">", "!="]


class Twin(random.Random):
    """Makes the choices of its seed, except for the one with the number `slip`."""

    def __init__(self, seed, slip=None):
        super().__init__(seed)
        self.slip, self.made = slip, 0

    def choice(self, options):
        self.made += 1
        return options[(self.randrange(len(options)) + (self.made == self.slip)) % len(options)]


class World:
    """The symbols of one case, with awkward names and assumptions."""

    def __init__(self, rng, signs=SIGNS, is_tame=False):
        """A tame world has what the calculus needs: indices that are `Idx` objects over n."""
        names = iter(rng.sample(WORDS.split(), 12))

        def name(usual):
            return next(names) if rng.random() < 0.2 else usual

        def assumed():
            return dict.fromkeys(filter(None, [rng.choice(signs)]), True)

        kind = rng.choice([{}, {"integer": True, "positive": True}])
        self.n, self.d = Symbol("n", **kind), Symbol("d", **kind)
        self.x, self.y = Symbol(name("x"), **assumed()), Symbol(name("y"), **assumed())
        self.z = rng.choice([Symbol("z"), sympy.Dummy(self.x.name), sympy.Dummy("z")])
        self.length = self.n if is_tame else rng.choice([self.n, self.n, sympy.S(2), sympy.S(3)])
        self.first = rng.choice([0, 1])
        self.ends = self.first, self.length + self.first - 1
        shape = {"shape": (self.length,)} if rng.random() < 0.3 and not self.first else {}
        self.p, self.q = (IndexedBase(name(f), **assumed(), **shape) for f in "pq")
        self.W = IndexedBase(name("W"), **assumed())
        is_idx = is_tame or rng.random() < 0.5
        self.i, self.j = (Idx(name(i), self.ends) if is_idx else Symbol(name(i)) for i in "ij")
        self.ranges = {} if is_idx else dict.fromkeys((self.i, self.j), self.ends)
        side = rng.choice([self.d, self.d, 2])
        self.A, self.B = (MatrixSymbol(name(m), side, side) for m in "AB")
        self.u, self.w = (MatrixSymbol(name(v), side, 1) for v in "uw")

    def scalar(self, rng, depth, leaves=None, ways="++-**/^rrAMm"):
        leaves = leaves or [self.x, self.y, self.z]
        if depth == 0:
            return rng.choice([*leaves, *leaves, rng.choice(NUMBERS)])
        f, g = (self.scalar(rng, k, leaves, ways) for k in (depth - 1, rng.randrange(depth)))
        k = rng.choice([Rational(1, 2), Rational(1, 2), Rational(1, 3), Rational(-3, 2)])
        made = {
            "+": lambda: f + g,
            "-": lambda: f - g,
            "*": lambda: f * g,
            "/": lambda: f / g,
            "^": lambda: f**2,
            "r": lambda: f**k,
            "A": lambda: sympy.Abs(f),
            "M": lambda: sympy.Max(f, g),
            "m": lambda: sympy.Min(f, g),
        }
        return made[rng.choice(ways)]()

    def entry(self, rng, indices):
        i, j = rng.choice(indices), rng.choice(indices)
        usual = [self.p[i], self.p[j], self.q[i], self.W[i, j], self.x, rng.choice(NUMBERS)]
        odd = [self.p[self.n], self.p[self.first], self.q[i + 1], i, self.n, 1 / self.y]
        return rng.choice([*usual * 8, *[sympy.KroneckerDelta(i, j)] * 3, *odd])

    def summed(self, rng, depth, indices=()):
        kind = rng.choice("SSEIP+*^" if indices else "SSSEEI+*") if depth else "S"
        if indices and not depth:
            return self.entry(rng, indices)
        if kind in "+*^":
            f, g = (self.summed(rng, k, indices) for k in (depth - 1, rng.randrange(depth)))
            return {"+": f + g, "*": f * g, "^": f**2}[kind]
        index, (low, high) = rng.choice([self.i, self.j]), self.ends
        body = self.summed(rng, max(depth - 1, 0), (*indices, index))
        shifted = [(low, high - 1), (low + 1, high), (1 - low, high + 1 - 2 * low), (low, low - 1)]
        limits = index, *rng.choice([*[self.ends] * 30, *shifted])
        if kind == "P" and self.length.is_Integer:
            return sympy.Product(body, limits)
        total = Sum(body / self.length if kind == "I" else body, limits)
        return total / self.length if kind == "E" else total

    def matrix(self, rng, depth):
        side = self.A.rows
        if depth == 0:
            plain = [self.A, self.B, self.A.T, self.u * self.w.T]
            return rng.choice([*plain * 2, sympy.Identity(side), sympy.OneMatrix(side, side)])
        f, g = self.matrix(rng, depth - 1), self.matrix(rng, rng.randrange(depth))
        k = sympy.Dummy("k")
        rows = [sympy.MatrixSlice(m, (k, k + 1, 1), (0, side, 1)) for m in (self.A, self.B)]
        made = [
            lambda: f + g,
            lambda: f * g,
            lambda: g * f,
            lambda: (f - g).T,
            lambda: sympy.MatPow(f, 2),
            lambda: Trace(f) * g / 2,
            lambda: self.x * f,
            lambda: sympy.HadamardProduct(f, g),
            lambda: sympy.HadamardPower(f, 2),
            lambda: AsMatrix(Sum(rows[0].T * rows[1], (k, 0, side - 1)) / side),
        ]
        return rng.choice(made)()

    def of_matrices(self, rng, depth):
        f, k = self.matrix(rng, depth), sympy.Dummy("k")
        made = [
            lambda: Trace(f),
            lambda: Trace(self.u.T * f * self.w),
            lambda: (self.w.T * f.T * self.u)[0, 0],
            lambda: Sum(f[k, k], (k, 0, f.rows - 1)),
        ]
        return rng.choice(made)()


class Case(NamedTuple):
    world: World
    given: list
    goal: object

    @property
    def has_pe(self):
        return any(isinstance(c, sympy.Basic) and c.has(PE) for c in (*self.given, self.goal))


def twins(rng, make):
    seed = rng.random()
    first = Twin(seed)
    return make(first), make(Twin(seed, rng.choice([None, rng.randint(1, max(first.made, 1))])))


def related(rng, f, g, kinds=KINDS):
    return sympy.Rel(f, g, rng.choice(kinds), evaluate=False)


def rewritten(rng, f):
    """Something that SymPy takes to be equal."""
    ways = [sympy.expand, sympy.expand, sympy.factor_terms, sympy.together, sympy.S]
    return rng.choice(ways)(f) if not f.has(sympy.MatrixExpr) else f.expand()


def _about_pe(rng):
    """Of degree 2, at which the oracle knows pseudo-expectations that are no distribution."""
    w = World(rng, signs=["", "", "real", "nonnegative"])
    x, y, z = w.x, w.y, w.z

    def linear(r):
        return r.choice([x, y, z, x + y, y - z, 1 - x, x + y + z, x - PE(x)])

    def quadratic(r):
        return r.choice([linear(r) * linear(r), linear(r) ** 2, linear(r), x * y + y * z + z * x])

    def value(r):
        return w.scalar(r, r.randint(0, 1), [PE(quadratic(r)) for _ in range(2)], "+-*^rAM")

    on_cube = [[Eq(t**2, 1) for t in (x, y, z)], [Eq(t**2, t) for t in (x, y, z)]]
    given = rng.choice([[], [x * y >= 0], [x**2 + y**2 <= 1, PE(x) >= 0], *on_cube])
    if rng.random() < 0.4:
        f, g = twins(rng, value)
        return Case(w, given, related(rng, f, rewritten(rng, g), KINDS[:4]))
    a, b, c = linear(rng), linear(rng), rng.choice([0, 1, -1, Rational(-3, 2), Rational(-1, 8)])
    sides = [
        (value(rng), c),
        (PE(quadratic(rng)), c),
        (PE(x * y + y * z + z * x), c),
        (sympy.sqrt(PE(a**2) * PE(b**2)), PE(a * rng.choice([a, b, b]))),
    ]
    return Case(w, given, related(rng, *rng.choice(sides), KINDS[:3]))


def _case(rng):
    family = rng.choice(["scalar", "scalar", "sums", "sums", "entries", "matrices", "forms", "pE"])
    if family == "pE":
        return _about_pe(rng)
    w, depth = World(rng), rng.randint(1, 2)
    if family == "entries":
        f, g = twins(rng, lambda r: w.summed(r, depth - 1, (w.i, w.j)))
        h = related(rng, f, 0, KINDS[:-1])
        if rng.random() < 0.25:
            h = sympy.Implies(sympy.Ne(w.i, w.j), h)
        total = Sum(g, (w.i, *w.ends), (w.j, *w.ends))
        return Case(w, [h], related(rng, rng.choice([total, total, g]), 0, KINDS[:4]))
    if family == "forms":
        a, b, c = (w.scalar(rng, rng.randint(0, 1), ways="+-*^") for _ in range(3))
        t = Symbol(rng.choice(["t", "v1"]), **rng.choice([{}, {}, {"positive": True}]))
        conditions = rng.choice([(), (), (t <= 1,), (t >= 1, t <= 2)])
        every = ForEvery(t, related(rng, a * t**2 + 2 * b * t + c, 0, [">="]), conditions)
        forms = [PSD(sympy.ImmutableMatrix([[a, b], [b, c]])), every, every]
        plain = [related(rng, f, 0, [">="]) for f in (a, c, a * c - b**2, a + 2 * b + c)]
        given = [rng.choice(forms)] if rng.random() < 0.6 else rng.sample(plain, 3)
        return Case(w, given, rng.choice([*forms, *plain]))
    if family == "matrices" and rng.random() < 0.3:
        return Case(w, [], Eq(*twins(rng, lambda r: w.matrix(r, depth)), evaluate=False))
    make = {"scalar": w.scalar, "sums": w.summed, "matrices": w.of_matrices}[family]
    f, g = twins(rng, lambda r: make(r, depth))
    g, c = rewritten(rng, g), rng.choice([0, 0, *NUMBERS])
    if rng.random() < 0.5:
        return Case(w, [], related(rng, f, g))
    return Case(w, [related(rng, f, c)], related(rng, g, c))


def random_case(rng):
    while True:
        try:
            return _case(rng)
        except (TypeError, ValueError, IndexError):  # SymPy's own refusal, as of Max(I, x)
            continue
