"""Whether a claim of `reader` fails at given values, by loops and NumPy. Imports nothing of ours.

A world has sizes, values, and either points with equal weights or a table of moments. An unknown
that has moments is a `Poly`. Roots have 100 digits, and then a difference under 10^-40 is a tie.
"""

import itertools
import math
import operator
from contextlib import suppress
from fractions import Fraction
from functools import cache, partial, reduce

import mpmath
import numpy as np

from tests.array_oracle import is_psd
from tests.oracle import HOLDS
from tests.trust.random_pseudo import gram_moments, mass_moments
from tests.trust.reader import Assertion, Claim, Family, Unread

SMALL = [Fraction(k) for k in (0, 0, 0, 1, 1, 1, -1, -1, 2, -2, 4, "1/2", "-1/2", "1/4")]
KEPT = 6


class Undefined(Exception):
    pass


class Poly:
    """A map from sorted tuples of names to coefficients."""

    def __init__(self, terms):
        self.terms = {}
        for monomial, c in terms:
            self.terms[monomial] = self.terms.get(monomial, 0) + c

    def __add__(self, other):
        return NotImplemented if np.ndim(other) else Poly([*terms(self), *terms(other)])

    def __mul__(self, other):
        if np.ndim(other):
            return NotImplemented
        pairs = itertools.product(terms(self), terms(other))
        return Poly((tuple(sorted(m + k)), b * c) for (m, b), (k, c) in pairs)

    __radd__, __rmul__ = __add__, __mul__


def terms(value):
    pairs = value.terms.items() if isinstance(value, Poly) else [((), value)]
    return [(monomial, c) for monomial, c in pairs if c]


def degree(value):
    return max((len(monomial) for monomial, _ in terms(value)), default=0)


def number(value):
    if np.ndim(value) or degree(value):
        raise Unread("a number is needed")
    return Fraction(sum(c for _, c in terms(value)))


def monomials(names, most):
    pick = itertools.combinations_with_replacement
    return [Poly([(m, 1)]) for k in range(most + 1) for m in pick(sorted(names), k)]


def table(family, sizes, entry):
    """The array of a family. `entry` gets each position once, sorted if it is symmetric."""
    shape, known = [sizes.get(sort, 1) for sort in family.shape], {}
    found = np.empty(shape, object)
    for at in np.ndindex(*shape):
        key = tuple(sorted(at)) if family.mark else at
        found[at] = known[key] = known[key] if key in known else entry(key)
    return found[()]


def unknown(name, at):
    return Poly([((name + (f"[{','.join(str(k + 1) for k in at)}]" if at else ""),), 1)])


def free(node):
    match node:
        case ("E" | "sum" | "array", body, indices, _):
            return free(body) - {*indices}
        case ("entry", base, indices):
            return free(base) | {*indices}
        case ("delta", indices):
            return {*indices}
    return set().union(*(free(part) for part in node[1:] if isinstance(part, tuple)))


class World:
    """`lookup(name, family, point)` gives a value. `moments(monomial)` is a pE of that `degree`."""

    def __init__(self, claim, sizes, lookup, moments=None, degree=0):
        self.claim, self.sizes, self.lookup = claim, sizes, lookup
        self.moments, self.degree = moments, degree
        self.families = claim.families | claim.goal.bound
        self.sorts = {*claim.sorts.values(), *(s for f in self.families.values() for s in f.shape)}
        self.sorts |= {s for h in claim.given for f in h.bound.values() for s in f.shape}
        self.known, self.unknowns = {}, set()
        self.is_weak = False  # whether it is only to rule out the proofs of its degree
        self.is_rounded, self.is_sure, self.is_goal_open, self.highest = False, True, False, 0

    def named(self, name, at):
        if ("bound", name) in at:
            return at["bound", name]
        if name in self.claim.lets:
            formals, body = self.claim.lets[name]
            return self.value(("array", body, formals, False), {"pE": at["pE"]})
        if name in self.sorts:
            return Fraction(self.sizes.get(name, 1))
        family = self.families.get(name, Family((), "var"))
        key = name, at["pE"] if family.kind == "var" else 0
        if key not in self.known:
            self.known[key] = value = self.lookup(name, family, key[1])
            self.unknowns |= {n for x in np.ravel(value) for m, _ in terms(x) for n in m}
        return self.known[key]

    def places(self, indices, at, distinct=()):
        ranges = (range(self.sizes.get(self.claim.sorts[i], 1)) for i in indices)
        every = (at | dict(zip(indices, ks, strict=True)) for ks in itertools.product(*ranges))
        return [p for p in every if all(len({p[i] for i in d}) == len(d) for d in distinct)]

    def cleaned(self, value):
        value = number(value)
        return Fraction(0) if self.is_rounded and abs(value) < Fraction(1, 10**40) else value

    def power(self, base, k):
        if np.ndim(base):
            return reduce(
                operator.matmul, [base] * int(k), np.eye(len(base), dtype=int).astype(object)
            )
        if k >= 0 and k.denominator == 1:
            return math.prod([base] * int(k), start=Fraction(1))
        base = self.cleaned(base)
        if (k < 0 and base == 0) or (k.denominator > 1 and base < 0):
            raise Undefined
        if k.denominator > 1:
            with mpmath.workdps(100):
                root = mpmath.root(mpmath.mpf(base.numerator) / base.denominator, k.denominator)
            base, self.is_rounded = int(root.man) * Fraction(2) ** int(root.exp), True
        return base**k.numerator

    def expected(self, value):
        if self.moments is None:
            return value
        found = []
        for monomial, c in terms(value):  # a bound name passes through the pE
            own = tuple(name for name in monomial if "#" not in name)
            found.append((tuple(name for name in monomial if "#" in name), c * self.moments(own)))
            self.highest = max(self.highest, len(own))
        return Poly(found) if degree(Poly(found)) else number(Poly(found))

    def value(self, node, at):
        of = partial(self.value, at=at)
        match node:
            case ("number", value):
                return value
            case ("name", name):
                return self.named(name, at)
            case ("entry", ("name", name), indices) if name in self.claim.lets:
                # Only this entry is worked out, since another may be undefined.
                formals, body = self.claim.lets[name]
                own = {i: at[j] for i, j in zip(formals, indices, strict=False)}
                rest = self.value(
                    ("array", body, formals[len(indices) :], False), own | {"pE": at["pE"]}
                )
                return np.asarray(rest)[tuple(at[i] for i in indices[len(formals) :])]
            case ("entry", base, indices):
                return of(base)[tuple(at[i] for i in indices)]
            case ("delta", (i, j)):
                return Fraction(at[i] == at[j])
            case ("array", body, indices, _):
                if not indices:
                    return of(body)
                rows = (
                    self.value((*node[:2], indices[1:], False), p)
                    for p in self.places(indices[:1], at)
                )
                return np.array(list(rows), object)
            case ("E" | "sum" as word, body, indices, is_distinct):
                places = self.places(indices, at, [indices] * is_distinct)
                total = sum((self.value(body, place) for place in places), Fraction(0))
                return total * Fraction(1, len(places)) if word == "E" else total
            case ("pE", body):
                count = self.sizes.get("pE", 1)
                total = sum(self.value(body, at | {"pE": k}) for k in range(count))
                return np.frompyfunc(self.expected, 1, 1)(total * Fraction(1, count))
            case ("^", ("norm" | "abs" | "|", u), k) if number(of(k)) % 2 == 0:
                return self.power(of(("inner", u, u)), number(of(k)) / 2)
            case ("^", base, k):
                return self.power(of(base), number(of(k)))
            case ("eye", size):
                return np.eye(int(of(size)), dtype=int).astype(object)
        first, *rest = values = [of(part) for part in node[1:]]
        match node[0]:
            case "+" | "-":
                return first + rest[0] * int(f"{node[0]}1")
            case "*":
                return first * rest[0]
            case "/":
                return first * self.power(rest[0], Fraction(-1))
            case "@":
                return first @ rest[0]
            case "inner":
                return sum(np.ravel(first * rest[0]))
            case "sqrt":
                return self.power(first, Fraction(1, 2))
            case "norm" | "abs" | "|":
                squares = sum(np.ravel(first * first))
                return self.power(squares, Fraction(1, 2)) if np.ndim(first) else abs(number(first))
            case "min" | "max":
                return (min if node[0] == "min" else max)(map(number, values))
        return {"outer": np.outer, "tr": np.trace, ".T": np.transpose, "opaque": lambda x: x}[
            node[0]
        ](*values)

    def slacks(self, relations, at):
        """The kind and the slack of each relation, at each value of its indices and each point."""
        for left, sign, right, distinct in relations:
            indices = sorted(free(left) | free(right) | {i for d in distinct for i in d})
            small, large = (left, right) if sign[0] == "<" else (right, left)
            for point in range(self.sizes.get("pE", 1)):
                for place in self.places(indices, at | {"pE": point}, distinct):
                    yield sign.replace("<", ">"), self.value(("-", large, small), place)

    def is_true(self, kind, slack):
        if kind == ">>":
            matrix = np.frompyfunc(number, 1, 1)(np.atleast_2d(slack))
            return is_psd(
                matrix + np.eye(len(matrix), dtype=int) * Fraction(self.is_rounded, 10**40)
            )
        return all(HOLDS[kind](self.cleaned(x), 0) for x in np.ravel(slack))

    def is_met(self, kind, slack):
        """Whether the pE satisfies a hypothesis: times each polynomial, or times each square."""
        height = max(map(degree, np.ravel(slack)))
        if not height:
            return self.is_true(kind, slack)
        if kind == "!=":
            return self.is_met(">", slack * slack)
        # Past its degree a pE is free, and to rule out a proof it need only meet the closure.
        if kind == ">" and height <= self.degree and not self.is_weak and self.expected(slack) <= 0:
            return False
        self.is_sure &= kind != ">"  # a product of strict hypotheses may be strict as well
        if kind == "==":
            multipliers = monomials(self.unknowns, self.degree - height)
            return not any(self.expected(x * m) for x in np.ravel(slack) for m in multipliers)
        cells = np.atleast_2d(slack)
        rows = [
            *itertools.product(
                range(len(cells)), monomials(self.unknowns, (self.degree - height) // 2)
            )
        ]
        return is_psd([[self.expected(cells[a, b] * m * k) for b, k in rows] for a, m in rows])

    def holds_for_every(self, hypothesis, rng):
        """A quadratic is decided. Anything else is sampled, so that only a failure is sure."""

        def setting(entry):
            bound = hypothesis.bound.items()
            return {("bound", v): table(f, self.sizes, partial(entry, f"{v}#")) for v, f in bound}

        if not hypothesis.conditions:
            with suppress(Unread):
                slacks = list(self.slacks(hypothesis.relations, setting(unknown)))
                if all(kind == ">=" and is_quadratic_in_bound(slack) for kind, slack in slacks):
                    return all(self.is_true(">>", gram(slack)) for _, slack in slacks)
        self.is_sure = False
        for _ in range(40):
            at = setting(lambda name, position: rng.choice(SMALL))
            with suppress(Undefined):
                slacks = list(self.slacks(hypothesis.relations, at))
                applies = all(self.is_true(*c) for c in self.slacks(hypothesis.conditions, at))
                if applies and not all(self.is_met(*pair) for pair in slacks):
                    return False
        return True

    def breaks_goal(self):
        """If it `is_weak`, a slack of 0 counts as well. A goal in `var`s is taken under the pE."""
        goals = list(self.slacks(self.claim.goal.relations, {}))
        self.is_goal_open = any(degree(x) for _, slack in goals for x in np.ravel(slack))
        goals = [(kind, np.frompyfunc(self.expected, 1, 1)(slack)) for kind, slack in goals]
        return not all(
            self.is_true(*pair) and (np.any(pair[1]) or not self.is_weak) for pair in goals
        )

    def meets_hypotheses(self, rng):
        """Ask about the goal first, since a hypothesis is multiplied by its unknowns too."""
        claim = self.claim
        plain = [relation for h in claim.given if not h.bound for relation in h.relations]
        given = self.slacks([*plain, *claim.goal.conditions], {})
        if self.moments is not None:
            given = list(given)  # so that all the unknowns are met
            highest = max([self.highest, *(degree(x) for _, g in given for x in np.ravel(g))])
            self.degree = self.degree or highest + highest % 2
        return (
            all(self.is_met(*pair) for pair in given)
            and all(self.holds_for_every(h, rng) for h in claim.given if h.bound)
            and all(self.is_met(">>", matrix) for matrix in self.psd_matrices())
        )

    def psd_matrices(self):
        """Those that are marked so, and that the text has used."""
        marked = {name for name, family in self.families.items() if family.mark == "psd"}
        return [value for (name, _), value in self.known.items() if name in marked]

    def has_valid_moments(self):
        if self.moments is None:
            return True
        basis = monomials(self.unknowns, self.degree // 2)
        matrix = [[self.expected(m * k) for k in basis] for m in basis]
        return matrix[0][0] == 1 and is_psd(matrix)


def is_quadratic_in_bound(value):
    """Whether its degree is at most 2, and each of its unknowns is a bound name."""
    return degree(value) <= 2 and all("#" in name for m, _ in terms(value) for name in m)


def gram(quadratic):
    """The symmetric matrix of a quadratic, in 1 and its unknowns."""
    names = ["", *sorted({name for monomial, _ in terms(quadratic) for name in monomial})]
    matrix = np.zeros((len(names),) * 2, object)
    for monomial, c in terms(quadratic):
        a, b = map(names.index, (*monomial, "", "")[:2])
        matrix[a, b] += Fraction(c) / 2
        matrix[b, a] += Fraction(c) / 2
    return matrix


def random_moments(rng, most, domain):
    """A pE of degree 2 or 4, which is mostly no distribution. Past `KEPT`, unknowns coincide."""
    moment, places = (gram_moments if most == 2 else mass_moments)(rng, KEPT, domain), {}

    @cache
    def of(monomial):
        if len(monomial) > most:
            raise Unread("a moment past the degree")
        at = [places.setdefault(name, len(places) % KEPT) for name in monomial]
        return moment(tuple(map(at.count, range(KEPT))))

    return of


def random_world(claim, rng, most=None):
    """A distribution on one or two points or, given its degree `most`, a pE."""
    domain = rng.choice(["real", "real", "signs", "bits"])  # so that some equalities hold

    def lookup(name, family, point):
        is_unknown = most and family.kind == "var"
        values = rng.choice([SMALL, SMALL, SMALL[:6]])
        entry = partial(unknown, name) if is_unknown else lambda at: rng.choice(values)
        value = table(family, world.sizes, entry)
        return value @ value if family.mark == "psd" and not is_unknown else value

    world = World(claim, {}, lookup, most and random_moments(rng, most, domain), most)
    world.sizes |= {sort: rng.choice([1, 2, 2, 2 if most else 3]) for sort in sorted(world.sorts)}
    world.sizes["pE"] = 1 if most else rng.randint(1, 2)
    return world


def given_world(claim, values, moments=None, degree=0):
    """The world of a counterexample. `moments` pairs expressions with their values."""
    is_sized = isinstance(values.get("values"), dict)
    values = values | values["values"] if is_sized else values
    exact = np.frompyfunc(Fraction, 1, 1)

    def lookup(name, family, point):
        if name not in values:
            is_unknown = moments is not None and (family.kind == "var" or name in claim.goal.bound)
            return table(
                family, world.sizes, partial(unknown, name) if is_unknown else lambda at: 0
            )
        value = np.asarray(exact(np.array(values[name], object)))
        value = value[..., point] if family.kind == "var" and "pE" in values else value
        if family.mark and (value != value.T).any():
            raise Undefined
        return value[()]

    world = World(claim, {}, lookup, degree=degree)
    world.sizes |= {sort: int(Fraction(values[sort])) for sort in {*world.sorts, "pE"} & {*values}}
    if moments is not None:
        plain = World(Claim(goal=Assertion([])), {}, lambda name, *_: unknown(name, ()))
        keys = (terms(plain.value(node, {"pE": 0}))[0][0] for node, _ in moments)
        known = {(): 1} | dict(zip(keys, exact([c for _, c in moments]), strict=True))
        world.moments = lambda monomial: known.get(monomial, 0)
    return world
