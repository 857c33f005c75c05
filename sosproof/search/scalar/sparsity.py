"""The sparsity of a claim: its Newton polytope, correlative sparsity and sign symmetry."""

from __future__ import annotations

from functools import lru_cache
from itertools import product

import numpy as np

from sosproof.exact import polynomials as P
from sosproof.exact.matrices import Floats, Indices
from sosproof.search.scalar.claim import ScalarClaim
from sosproof.sos.bases import SignSymmetry, parities, powers, tabulated
from sosproof.sos.term_sparsity import correlative_cliques

_SAMPLES = 96


@lru_cache(maxsize=32)
def _candidates(size: int) -> tuple[Indices, Floats]:
    """Directions to try, and points at which to look for positive leading forms."""
    rng = np.random.default_rng(0)
    if size <= 6:
        reach = {1: 1, 2: 4, 3: 2}.get(size, 1)
        grid = np.array(list(product(range(-reach, reach + 1), repeat=size)))
        directions = grid[np.gcd.reduce(grid, axis=1) == 1]
    else:
        eye = np.eye(size, dtype=np.intp)
        half = np.vstack([eye, 1 - eye, eye.sum(axis=0), rng.integers(0, 2, (60, size))])
        directions = np.vstack([half, -half])
    points = np.exp(rng.normal(size=(_SAMPLES, size)))
    points[_SAMPLES // 2 :] *= rng.choice([-1, 1], (_SAMPLES // 2, size))
    return directions, points


@np.errstate(all="ignore")
def open_directions(claim: ScalarClaim) -> Indices:
    """Weightings of the variables, as columns, under which leading terms cannot cancel.

    That is so where the leading forms of all inequalities are positive together, and the equalities
    are homogeneous. No summand then has a greater weighted degree than the goal. Without
    hypotheses every direction is open, which gives the Newton polytope.
    """
    directions, points = _candidates(claim.size)
    if claim.goal.is_zero():
        return directions[:0].T
    points = np.where(np.isin(np.arange(claim.size), list(claim.signs)), np.abs(points), points)
    positive = np.ones((len(directions), len(points)), dtype=bool)
    for fact in claim.facts:
        exponents, values = tabulated(fact.poly)
        heights = directions @ exponents.T
        leading = heights == heights.max(axis=1, initial=-(2**30), keepdims=True)
        if fact.kind == "==":
            positive &= leading.all(axis=1, keepdims=True)
        else:
            positive &= (leading * values) @ powers(exponents, points) > 0
    return directions[positive.any(axis=1)].T


def cliques(claim: ScalarClaim) -> tuple[tuple[int, ...], ...]:
    """The maximal cliques of a chordal graph that joins the variables of each term and fact.

    There are none if the largest would hold nearly all variables.
    """
    groups = [fact.variables for fact in claim.facts] + [
        {k for k, e in enumerate(m) if e} for poly in claim.polys[:2] for m in P.monomials(poly)
    ]
    found = correlative_cliques(claim.size, groups)
    return tuple(found) if max(map(len, found)) < claim.size - 2 else ()


def sign_symmetry(claim: ScalarClaim) -> SignSymmetry:
    """The changes of sign that keep the claim."""
    polys = [(claim.goal, False), (claim.unit, False)]
    polys += [(fact.poly, fact.kind == "==") for fact in claim.facts]
    found = []
    for poly, is_equation in polys:
        odd = ([k for k, e in enumerate(m) if e & 1] for m in poly.monoms())
        found += parities(odd, is_equation)
    return SignSymmetry(claim.size, found)
