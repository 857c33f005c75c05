"""Real root isolation along a line, which finds solutions at any scale and of any width."""

from __future__ import annotations

from itertools import pairwise
from math import prod
from typing import Any

from flint import fmpq, fmpq_poly

from sosproof import limits
from sosproof.exact.polynomials import at
from sosproof.exact.rationals import simplest
from sosproof.search.counterexample.system import Point, PolySystem, univariate

_GREATEST_DEGREE = 120  # of all the polynomials together
_LONGEST_NUMBER = 4_000  # in bits


def along(system: PolySystem, point: Point, k: int) -> Point | None:
    """A solution that differs from `point` only in coordinate k, if there is a rational one."""
    others = {j: point[j] for j in system.used if j != k}
    polys = (system.objective, *(c.poly for c in system.constraints))
    restricted = [univariate(at(poly, others), k) for poly in polys]
    product = prod((p for p in restricted if p.degree() > 0), start=fmpq_poly([1])).numer()
    if product.degree() > _GREATEST_DEGREE or product.height_bits() > _LONGEST_NUMBER:
        return None
    limits.spend(200 + 3 * system.terms + 10 * product.degree() ** 2)
    # Every sign is constant between two real roots, so one value from each gap is enough.
    balls: Any = product.complex_roots()  # python-flint declares the wrong type
    roots = sorted(_interval(z.real) for z, _ in balls if z.imag == 0)
    values = [fmpq(0), *(value for value, _ in fmpq_poly(product).roots())]
    if roots:
        values += [fmpq(roots[0][0].floor() - 1), fmpq(roots[-1][1].ceil() + 1)]
    gaps = ((low, high) for (_, low), (high, _) in pairwise(roots) if low < high)
    values += [simplest((low + high) / 2, (high - low) * 49 / 100) for low, high in gaps]
    for value in sorted(values, key=lambda value: value.height_bits()):
        if system.accepts(trial := [*point[:k], value, *point[k + 1 :]]):
            return system.restored(trial)
    return None


def _interval(ball: Any) -> tuple[fmpq, fmpq]:
    middle, radius = (m * fmpq(2) ** e for m, e in (ball.mid().man_exp(), ball.rad().man_exp()))
    return middle - radius, middle + radius
