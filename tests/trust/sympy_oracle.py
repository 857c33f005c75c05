"""What a SymPy statement says at small sizes, by SymPy's `subs`, `doit` and `as_explicit` alone."""

import itertools
from contextlib import suppress
from functools import cache, partial

import sympy
from sympy import Rational
from sympy.matrices.expressions.matexpr import MatrixElement

from sosproof import PSD, AsMatrix, ForEvery
from tests.trust.random_pseudo import ROOTS

PE = sympy.Function("pE")
VALUES = [Rational(k) for k in (0, 0, 1, 1, 1, -1, -1, 2, -2, 3, "1/2", "-1/2", "1/4", 4)]
HEXAGON = [v for v in ROOTS if not (sum(v) or v[-1])]


class Undefined(Exception):
    """A root is not real at this point, or a quotient is not finite."""


class Power(sympy.Function):
    """A root or a reciprocal that SymPy cannot cancel, so that it keeps its domain."""

    @classmethod
    def eval(cls, base, k):
        if base.is_number:
            if not (value := base**k).is_real or (k < 0 and sign(base) == 0):
                raise Undefined
            return value


def sign(number):
    if number.is_number and not number.is_real:
        raise Undefined
    if not number.is_Rational and abs(number := number.evalf(50)) < 1e-20:
        return 0
    return int(sympy.sign(number))


def explicit(node):
    """The node with its sums and matrices written out, once its sizes are numbers."""
    if isinstance(node, sympy.Sum | sympy.Product):
        *inner, (index, low, high) = node.limits
        body = node.func(node.function, *inner) if inner else node.function
        if not body.has(sympy.MatrixExpr, sympy.Pow, sympy.KroneckerDelta, node.func):
            return node.doit()
        # `doit` cannot sum matrices, and would cancel quotients.
        terms = [explicit(body.subs(index, k)) for k in range(low, high + 1)]
        if isinstance(node, sympy.Product):
            return sympy.prod(terms, sympy.S.One)
        return sum(terms[1:], terms[0]) if terms else sympy.S.Zero
    if isinstance(node, AsMatrix):
        factors = map(explicit, sympy.Mul.make_args(node.args[0]))
        return sympy.ImmutableMatrix(sympy.prod(factors))
    if isinstance(node, sympy.MatrixBase):
        return node.applyfunc(explicit)
    if isinstance(node, sympy.MatrixSymbol | sympy.MatrixSlice):
        return node.as_explicit()
    if isinstance(node, sympy.Indexed | MatrixElement):
        is_entry = isinstance(node, sympy.Indexed) or node.parent.is_symbol
        return node if is_entry else explicit(node.parent)[node.i, node.j]
    if not node.args:
        return node
    parts = list(map(explicit, node.args))
    if isinstance(node, sympy.Pow) and not (parts[1].is_Integer and parts[1] >= 0):
        return Power(*parts)
    whole = node.func(*parts)
    if isinstance(whole, sympy.MatrixExpr):
        return whole.doit().as_explicit()
    return whole.doit() if isinstance(whole, sympy.Trace) else whole


def grounded(given, goal, sizes, ranges):
    parts = (_ground(claim, sizes, ranges) for claim in given if claim is not sympy.true)
    return list(itertools.chain(*parts)), _ground(goal, sizes, ranges)


def _ground(claim, sizes, ranges):
    """The parts that must all hold. `ranges` has the ends of each index that is no `Idx`."""
    if isinstance(claim, ForEvery):
        [(_, sides)] = _ground(claim.relation, sizes, ranges)
        return [(claim, sides)]
    node = sympy.Tuple(claim.matrix) if isinstance(claim, PSD) else claim
    free = [s for s in node.free_symbols if isinstance(s, sympy.Idx) or s in ranges]
    ends = sympy.Tuple(*(ranges.get(i) or (i.lower, i.upper) for i in free)).subs(sizes)
    # SymPy refuses some sums of an `Idx` whose limits it cannot compare with the bounds.
    plain = {i: sympy.Dummy(integer=True) for i in node.atoms(sympy.Idx)}
    free = [plain.get(i, i) for i in free]

    def value(side, at):
        exact = side.xreplace(plain | {f: Rational(str(f)) for f in side.atoms(sympy.Float)})
        return explicit(exact.subs(dict(zip(free, at, strict=True))).xreplace(sizes))

    places = itertools.product(*(sympy.Range(low, high + 1) for low, high in ends))
    return [part for at in places for part in _parts(node, partial(value, at=at))]


def _parts(node, value):
    if isinstance(node, sympy.Tuple):
        return [("psd", sympy.Tuple(value(node[0])))]
    if isinstance(node, sympy.And):
        return [pair for part in node.args for pair in _parts(part, value)]
    if isinstance(node, sympy.Implies):
        return _parts(node.args[1], value) if value(node.args[0]) else []
    left, right = map(value, node.args)
    pairs = zip(left, right, strict=True) if left.is_Matrix else [(left, right)]
    return [(node.rel_op, sympy.Tuple(*pair)) for pair in pairs]  # apart, so that nothing cancels


def unknowns(parts):
    """The symbols and entries that need values, in a fixed order."""

    def under(node):
        is_unknown = isinstance(node, sympy.Symbol | sympy.Indexed | MatrixElement)
        return {node} if is_unknown else set().union(*map(under, node.args))

    found = {u for kind, sides in parts for u in under(sides) - {getattr(kind, "variables", None)}}
    return sorted(found, key=sympy.srepr)


@cache
def allowed(unknown):
    """Those of `VALUES` that SymPy's assumptions on an unknown allow."""
    return [value for value in VALUES if is_allowed(unknown, value)]


def is_allowed(unknown, value):
    signs = "positive", "nonnegative", "negative", "nonpositive", "nonzero", "integer"
    return all(getattr(value, f"is_{s}") for s in signs if getattr(unknown, f"is_{s}"))


def at_points(sides, points):
    """Their values at each point, with pE as the mean over all of them. Raises `Undefined`."""

    def mean(body):
        return sum(body.xreplace(point) for point in points) / len(points)

    known = sides.replace(PE, mean) if sides.has(PE) else sides
    return [known.xreplace(point) for point in points]


def holds(parts, points):
    # Every part is evaluated, since a later one may be undefined.
    results = [_holds(kind, each) for kind, sides in parts for each in at_points(sides, points)]
    return all(results)


def _holds(kind, sides):
    if kind == "psd":
        return sympy.Matrix(sides[0]).is_positive_semidefinite
    if not isinstance(kind, ForEvery):
        return bool(sympy.Rel(sign(sides[0] - sides[1]), 0, kind))
    # A quadratic is least at its vertex or at an end of its interval.
    t, slack = kind.variables, sympy.expand(sides[0] - sides[1])
    vertex = [-slack.coeff(t, 1) / (2 * a)] if (a := slack.coeff(t, 2)) else []
    candidates = sympy.Tuple(*vertex, 0, *(c.rhs for c in kind.given), -(10**12), 10**12)
    inside = (c for c in candidates if all(condition.subs(t, c) for condition in kind.given))
    closure = (c for c in inside if c >= 0 or not t.is_positive)
    return all(_holds(kind.relation.rel_op, (slack.subs(t, c), 0)) for c in closure)


def pe_fails(given, goal, moments):
    """Whether `moments` are a pE of degree 2 that meets the hypotheses and violates the goal."""
    basis = sympy.Matrix([1, *(names := unknowns([*given, *goal]))])

    def pe(body):
        terms = sympy.expand(body).as_coefficients_dict()
        return sum(c * moments.get(monomial, 0) for monomial, c in terms.items())

    def satisfies(kind, sides):
        slack = (sides[0] - sides[1]).replace(PE, pe)
        if sides.has(PE) or kind != "==" or sympy.total_degree(slack, *names) > 1:
            return _holds(kind, (pe(slack), 0))
        return not any(pe(slack * m) for m in basis)

    return (
        not all(_holds(kind, sides.replace(PE, pe)) for kind, sides in goal)
        and all(satisfies(*part) for part in given)
        and all(is_allowed(name, pe(name)) for name in names)
        and pe(sympy.S.One) == 1
        and (basis * basis.T).applyfunc(pe).is_positive_semidefinite
    )


def random_moments(names, rng):
    """Inner products of vectors. On signs and on bits they are mostly those of no distribution."""
    one, are_bits = rng.choice(ROOTS) * 2, rng.random() < 0.5
    vectors = {name: rng.choice(HEXAGON) * (2 - are_bits) + are_bits * one // 2 for name in names}
    pairs = itertools.combinations_with_replacement([(sympy.S.One, one), *vectors.items()], 2)
    return {s * t: Rational(int(u @ v), 8) for (s, u), (t, v) in pairs}


def sampled(given, goal, rng, tries=12, count=1, constants=()):
    """False if the goal fails at a point of the hypotheses; None if no such point was drawn.

    A draw has `count` points, which agree on the `constants`.
    """
    names, verdict = unknowns([*given, *goal]), None
    for _ in range(tries):
        few = set(rng.sample(VALUES, rng.choice([2, 3, len(VALUES)])))  # ties meet equalities

        def point(few=few):
            options = ([v for v in allowed(u) if v in few] or allowed(u) for u in names)
            return dict(zip(names, map(rng.choice, options), strict=True))

        first = point()
        fixed = {u: value for u, value in first.items() if u in constants}
        points = [first, *(point() | fixed for _ in range(count - 1))]
        with suppress(Undefined):
            if holds(given, points):
                if not holds(goal, points):
                    return False
                verdict = True
    return verdict


def at_small_sizes(given, goal, sizes, ranges, rng, **options):
    """`sampled` at two choices of the `sizes`, which maps each to its greatest value."""
    answers = set()
    for _ in range(2):
        at = {size: sympy.S(rng.randint(1, most)) for size, most in sizes.items()}
        with suppress(Undefined):
            answers.add(sampled(*grounded(given, goal, at, ranges), rng, **options))
    return min(answers - {None}, default=None)
