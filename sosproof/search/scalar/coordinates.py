"""Affine changes of variables."""

from __future__ import annotations

from fractions import Fraction
from itertools import islice, product
from math import log2, log10
from operator import mul

import numpy as np

from sosproof.exact import echelon, rationals
from sosproof.exact import polynomials as P
from sosproof.exact.rationals import between
from sosproof.search.scalar.claim import ScalarClaim
from sosproof.sos.scaling import log_scales, magnitude

_AS_IT_IS = Fraction(0), Fraction(1)
_CORNERS = 256


def compacted(claim: ScalarClaim) -> ScalarClaim:
    """Drop unused variables. Sort the others, and the facts, by properties free of their names."""
    used = sorted(set().union(*map(P.variables, claim.polys))) or [0]

    def profile(variable: int) -> list[object]:
        point = [7 if k == variable else 3 for k in range(claim.size)]
        return [claim.goal(*point), sorted(fact.poly(*point) for fact in claim.facts)]

    order = sorted(used, key=profile)
    if order != list(range(claim.size)):
        target = P.ring(len(order))
        images = dict(zip(order, target.gens(), strict=True))
        old = [images.get(k, target.constant(0)) for k in range(claim.size)]
        claim = claim.moved(old, [claim.ring.gen(k) for k in order])
    return claim.given(sorted(claim.facts, key=lambda fact: (fact.degree, claim.label(fact))))


def cone_coordinates(claim: ScalarClaim) -> ScalarClaim:
    """If the linear inequalities are independent, make them variables: their set is an orthant."""
    forms = [fact.poly for fact in claim.inequalities if fact.degree == 1]
    if len(forms) == len(claim.signs) or len(forms) > claim.size:
        return claim
    if len(forms) == 1 and len(P.variables(forms[0])) > 2:  # not worth the loss of symmetry
        return claim
    gens = claim.ring.gens()
    pivots = echelon.row_echelon([form[x.monomial(0)] for x in gens] for form in forms)[1]
    if len(pivots) < len(forms):
        return claim
    new = [*forms, *(x for k, x in enumerate(gens) if k not in pivots)]
    inverse = echelon.matrix([[form[x.monomial(0)] for x in gens] for form in new]).inv()
    shifted = [x - P.constant_term(form) for x, form in zip(gens, new, strict=True)]
    old = [sum(map(mul, row, shifted), gens[0] * 0) for row in inverse.tolist()]
    return claim.moved(old, new)


def deflated(claim: ScalarClaim) -> ScalarClaim | None:
    """Use x^k as a variable where every exponent of x is a multiple of 2k, or of an odd k."""
    table = np.array([m for poly in claim.polys for m in P.monomials(poly)]).reshape(-1, claim.size)
    steps = [max(k if k % 2 else k // 2, 1) for k in np.gcd.reduce(table.astype(int)).tolist()]
    if max(steps) == 1:
        return None
    powers = [x**k for x, k in zip(claim.ring.gens(), steps, strict=True)]
    return claim.mapped(lambda poly: poly.deflate(steps), powers)


def box(claim: ScalarClaim) -> dict[int, tuple[Fraction, Fraction]]:
    """The ends of each variable that facts about it alone confine to an interval."""
    lows: dict[int, list[Fraction]] = {}
    highs: dict[int, list[Fraction]] = {}
    for fact in claim.inequalities:
        if len(fact.variables) != 1 or fact.degree > 2:
            continue
        [k] = fact.variables
        is_rising = fact.poly.leading_coefficient() > 0
        factors = [fact.poly] if fact.degree == 1 else [f for f, _ in fact.poly.factor()[1]]
        roots = [rationals.fraction(-P.constant_term(f) / f.leading_coefficient()) for f in factors]
        if fact.degree == 1:
            (lows if is_rising else highs).setdefault(k, []).extend(roots)
        elif len(roots) == 2 and not is_rising:
            lows.setdefault(k, []).append(min(roots))
            highs.setdefault(k, []).append(max(roots))
    ends = {k: (max(lows[k]), min(highs[k])) for k in sorted(lows.keys() & highs.keys())}
    return {k: (low, high) for k, (low, high) in ends.items() if low < high}


def rescaled(claim: ScalarClaim) -> ScalarClaim:
    """Bring boxes to about [-1, 1] or [0, 1], and other variables to a size near 1."""
    ends, frames = box(claim), {}
    # The exact ends keep a zero at a corner simple. Otherwise short numbers matter more.
    corners = product(*(ends.get(k, _AS_IT_IS) for k in range(claim.size)))
    is_tight = bool(ends) and any(
        not claim.goal(*map(rationals.exact, corner)) for corner in islice(corners, _CORNERS)
    )
    for k, (low, high) in ends.items():
        centre, radius = ((low + high) / 2, (high - low) / 2) if low else (low, high)
        if not is_tight:
            radius = Fraction(2) ** round(log2(radius.numerator) - log2(radius.denominator))
            centre = round(4 * centre / radius) * radius / 4
        frames[k] = centre, radius
    claim = _framed(claim, frames)
    if len(ends) == claim.size:
        return claim
    return _framed(claim, _sizes(claim, [k for k in range(claim.size) if k not in ends]))


def around_roots(claim: ScalarClaim) -> ScalarClaim:
    """Bring the goal's roots along each axis to about the unit disc, for a goal of high degree.

    At degree 40 a factor of 2 in a variable is 10^12 in a coefficient, so the radius has four bits.
    The origin moves to the mean of the roots (Tschirnhaus) if that at least halves the radius.
    """
    for k in sorted(range(claim.size), key=lambda k: -claim.goal.degrees()[k]):
        if k in box(claim) or len(axis := _along(claim, k)) < 2 or (top := max(axis)) < 3:
            continue
        mean = -axis.get(top - 1, Fraction(0)) / axis[top] / top
        moved = _framed(claim, {k: (between(*sorted([mean, mean * 1001 / 1000])), Fraction(1))})
        if k not in claim.signs and _log_radius(_along(moved, k)) < _log_radius(axis) - 1:
            claim, axis = moved, _along(moved, k)
        whole, part = divmod(_log_radius(axis), 1)
        radius = Fraction(2) ** int(whole) * Fraction(round(8 * 2**part), 8)
        claim = _framed(claim, {k: (Fraction(0), radius)})
    return claim


def _along(claim: ScalarClaim, k: int) -> dict[int, Fraction]:
    """The goal's coefficients on one axis, but for the constant, which a bound changes."""
    return {m[k]: c for m, c in P.terms(claim.goal).items() if 0 < m[k] == sum(m)}


def _log_radius(axis: dict[int, Fraction]) -> float:
    """Fujiwara's bound on the roots, without its factor 2, as a binary logarithm."""
    top = max(axis)
    return max(
        (magnitude(c / axis[top]) / (top - e) for e, c in axis.items() if e < top), default=0
    )


def _framed(claim: ScalarClaim, frames: dict[int, tuple[Fraction, Fraction]]) -> ScalarClaim:
    if all(frame == _AS_IT_IS for frame in frames.values()):
        return claim
    old, new = list(claim.ring.gens()), list(claim.ring.gens())
    for k, (centre, radius) in frames.items():
        old[k] = rationals.exact(centre) + rationals.exact(radius) * old[k]
        new[k] = (new[k] - rationals.exact(centre)) / rationals.exact(radius)
    return claim.moved(old, new)


def _sizes(claim: ScalarClaim, free: list[int]) -> dict[int, tuple[Fraction, Fraction]]:
    """Powers of 10 that level the coefficients. Unlike powers of 2, they keep decimals short."""
    tables = [(np.array(P.monomials(p))[:, free], p.coeffs()) for p in claim.polys if len(p) > 1]
    shifts = (log_scales(tables, len(free)) * log10(2)).round(5)
    if np.abs(shifts).max() < 1:
        return {}
    return {k: (Fraction(0), Fraction(10) ** round(s)) for k, s in zip(free, shifts, strict=True)}
