"""Rational points on a variety, near a given point.

Variables that enter linearly are eliminated by resultants. A quadric is parametrised by the lines
through one rational point, which Lagrange's descent for `w^2 = a*x^2 + b*y^2` supplies.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import prod
from random import Random

from flint import fmpq, fmpz

from sosproof import limits
from sosproof.exact.polynomials import Polynomial, at, variables
from sosproof.search.counterexample.system import (
    Point,
    nearest_factor,
    root,
)
from sosproof.search.hypotheses import components

Rounding = Callable[[fmpq], fmpq]

_LONGEST = 2_000  # terms of an equality from which a variable is still eliminated
_FACTORABLE = 90  # bits of an integer that is factored in a few milliseconds


def rational_point(
    equalities: Sequence[Polynomial], near: Point, rounding: Rounding, rng: Random
) -> Point | None:
    """A common zero whose free coordinates are those of `near`, rounded. It may miss one."""
    values: dict[int, fmpq] = {}
    for used, group in components(equalities, variables):
        point = _zero(group, used, near, rounding, rng)
        if point is None:
            return None
        values |= {k: point[k] for k in used}
    return [values[k] if k in values else rounding(value) for k, value in enumerate(near)]


def _zero(
    equalities: Sequence[Polynomial], used: set[int], near: Point, rounding: Rounding, rng: Random
) -> Point | None:
    """A common zero that differs from `near` in the variables `used`.

    Each step takes a rational root, eliminates a variable that enters linearly, meets a quadric
    with a line through one of its rational points, or rounds a coordinate.
    """
    point, settled = list(near), set()
    eliminated: list[tuple[int, Polynomial]] = []
    pending = list(equalities)
    while pending := [nearest_factor(poly, point) for poly in pending if poly]:
        if any(poly.is_constant() for poly in pending):
            return None
        limits.spend(sum(40 + len(poly) * len(point) for poly in pending))
        rng.shuffle(pending)
        pending.sort(key=lambda poly: min(len(variables(poly)), 2))
        pivot = _pivot(pending, point, rng) if len(variables(pending[0])) > 1 else None
        if pivot:
            k, equality = pivot
            eliminated.append(pivot)
            settled.add(k)
            pending = [
                poly.resultant(equality, k) if k in variables(poly) else poly
                for poly in pending
                if poly is not equality
            ]
            continue
        values = _values(pending[0], point, rounding, rng)
        if values is None:
            return None
        for k, value in values.items():
            point[k] = value
        settled.update(values)
        pending = [at(poly, values) for poly in pending]
    for k in used - settled:
        point[k] = rounding(point[k])
    for k, equality in reversed(eliminated):
        slope = equality.derivative(k)(*point)
        if slope:
            point[k] -= equality(*point) / slope
    return point


def _pivot(pending: list[Polynomial], point: Point, rng: Random) -> tuple[int, Polynomial] | None:
    """A variable that enters an equality linearly, and with a slope that is not small."""
    options = []
    for poly in pending:
        slopes = {k: poly.derivative(k) for k in variables(poly)}
        sizes = {k: abs(slope(*point)) for k, slope in slopes.items()}
        for k, slope in slopes.items():
            sharing = [other for other in pending if other is not poly and k in variables(other)]
            affordable = all(len(poly) * len(other) <= _LONGEST for other in sharing)
            if poly.degrees()[k] == 1 and sizes[k] * 10**6 > max(sizes.values()) and affordable:
                raises_degree = bool(sharing) and not slope.is_constant()
                options.append((raises_degree, rng.random(), k, poly))
    if not options:
        return None
    raises_degree, _, k, poly = min(options, key=lambda option: option[:2])
    return None if raises_degree and rng.random() < 0.5 else (k, poly)


def _values(
    poly: Polynomial, point: Point, rounding: Rounding, rng: Random
) -> dict[int, fmpq] | None:
    """Values for some of the variables of an irreducible equality; None at a dead end."""
    used = variables(poly)
    if len(used) == 1:
        return {used[0]: root(poly)} if poly.total_degree() == 1 else None
    if poly.total_degree() == 2:
        found = _on_quadric(poly, [rounding(point[k]) for k in used], rng)
        if found:
            return dict(zip(used, found, strict=True))
    k = max(used, key=lambda k: int(poly.degrees()[k]) + 1.5 * rng.random())
    return {k: rounding(point[k])}


def _on_quadric(poly: Polynomial, target: Point, rng: Random) -> Point | None:
    """Where the line from a known rational point through `target` meets the quadric again."""
    used = variables(poly)
    size = len(used) + 1
    form = [[fmpq(0)] * size for _ in range(size)]
    for monomial, c in poly.terms():
        i, j, *_ = [a for a, k in enumerate(used) for _ in range(monomial[k])] + [size - 1] * 2
        form[i][j] += c / 2
        form[j][i] += c / 2

    def pairing(u: Point, v: Point) -> fmpq:
        terms = (c * u[i] * v[j] for i, row in enumerate(form) for j, c in enumerate(row) if c)
        return sum(terms, fmpq(0))

    through = [*target, fmpq(1)]
    miss = pairing(through, through)
    if not miss:
        return target
    limits.spend(50 + 2 * size**3)
    known = _isotropic(pairing, size, rng)
    if known is None:
        return None
    slope = 2 * pairing(known, through)
    *met, weight = (miss * b - slope * t for b, t in zip(known, through, strict=True))
    return [value / weight for value in met] if weight else None


def _isotropic(pairing: Callable[[Point, Point], fmpq], size: int, rng: Random) -> Point | None:
    """A nonzero rational vector at which a quadratic form vanishes."""
    basis: list[Point] = []
    norms: list[fmpq] = []
    for k in rng.sample(range(size), size):
        vector = [fmpq(int(i == k)) for i in range(size)]
        for earlier, norm in zip(basis, norms, strict=True):
            component = pairing(vector, earlier) / norm
            vector = [v - component * e for v, e in zip(vector, earlier, strict=True)]
        basis.append(vector)
        norms.append(pairing(vector, vector))
        if not norms[-1]:
            return vector
    # In this orthogonal basis, keep two coordinates and one random combination of the others.
    for attempt in range(1 if size == 3 else 24):
        a, b, *rest = rng.sample(range(size), size)
        weights = {k: rng.randint(int(k == rest[0]), 1 + attempt // 2) for k in rest}
        third = sum(norms[k] * w * w for k, w in weights.items())
        solution = _legendre(-norms[b] / norms[a], -third / norms[a]) if third else (0, 0, 1)
        if solution:
            w, x, y = solution
            mix = {a: w, b: x} | {k: weight * y for k, weight in weights.items()}
            return [sum((basis[k][i] * mix[k] for k in mix), fmpq(0)) for i in range(size)]
    return None


def _legendre(a: fmpq, b: fmpq) -> tuple[fmpq, fmpq, fmpq] | None:
    """A nonzero solution of w^2 = a x^2 + b y^2, by Lagrange's descent."""
    if (a < 0 and b < 0) or max(a.height_bits(), b.height_bits()) > _FACTORABLE:
        return None
    (small, s, _), (large, t, primes) = _square_free(a), _square_free(b)
    if abs(small) > abs(large):
        swapped = _legendre(b, a)
        return swapped and (swapped[0], swapped[2], swapped[1])
    if small == 1:
        return s, fmpq(1), fmpq(0)
    if large == 1:
        return t, fmpq(0), fmpq(1)
    modulus, r = abs(large), 0
    for p in primes:
        if p > 2 and pow(small, (p - 1) // 2, p) == p - 1:
            return None
        cofactor = modulus // p
        r += int(fmpz(small % p).sqrtmod(p)) * cofactor * pow(cofactor, -1, p)
    r = min(r % modulus, -r % modulus)
    # Norms from Q(sqrt(small)) multiply, and r^2 - small is one: so divide it by `large`.
    quotient = (r * r - small) // large
    smaller = _legendre(fmpq(small), fmpq(quotient))
    if smaller is None:
        return None
    w, x, y = smaller
    return r * w + small * x, (w + r * x) / s, quotient * y / t


def _square_free(value: fmpq) -> tuple[int, fmpq, list[int]]:
    """The square-free integer m and the rational s with value = m s^2, and the primes of m."""
    powers = [(int(p), int(e)) for part in (value.p, value.q) for p, e in part.factor()]
    primes = [p for p, e in powers if e % 2]
    scale = fmpq(prod(p ** (e // 2) for p, e in powers), value.q)
    return (1 if value > 0 else -1) * prod(primes), scale, primes
