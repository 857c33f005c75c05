"""Raising both sides to a power: `L >= 0` and `L^k >= R^k` give `L >= R`.

The terms of the goal are grouped by their roots, and the groups are put on two sides so that the
k-th powers have fewer roots than the goal.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from itertools import product
from math import gcd, lcm
from typing import NamedTuple

from sosproof.algebra import Monomial, Poly, radicals
from sosproof.exact import polynomials as P
from sosproof.exact import rationals
from sosproof.kernel import Theorem, rules
from sosproof.search.radicals.claim import Definition, RadicalClaim
from sosproof.search.radicals.clearing import cleared, reduced_fact
from sosproof.search.radicals.signs import lowered, raised
from sosproof.search.scheduler import ProofSearch

Prove = Callable[[RadicalClaim], ProofSearch]

_MOST_GROUPS = 4
_MOST_TERMS = 3_000  # a rough bound on those of a power, past which no search would end


class Sides(NamedTuple):
    larger: Poly
    smaller: Poly
    exponent: int


def grouped(claim: RadicalClaim, poly: Poly) -> dict[Monomial, Poly]:
    """The coefficient of each product of defined radicals."""
    defined, groups = claim.defined, dict[Monomial, dict[Monomial, Fraction]]()
    for monomial, c in poly.terms.items():
        key = tuple(atom for atom in monomial if atom in defined)
        groups.setdefault(key, {})[tuple(a for a in monomial if a not in defined)] = c
    return {key: Poly(groups[key]) for key in sorted(groups)}


def order_of(claim: RadicalClaim, monomials: Iterable[Monomial]) -> int:
    """The least power in which none of the products has a root."""
    orders = ((claim.defined[atom].order, m.count(atom)) for m in monomials for atom in m)
    return lcm(*(k // gcd(k, exponent) for k, exponent in orders))


def _side(keys: list[Monomial]) -> int:
    """How many products of roots are left in the square of a side."""
    return len(keys) * (len(keys) - 1) // 2


def sides(claim: RadicalClaim) -> Iterator[Sides]:
    """Each way to write the goal as `L - R` that respects the signs and loses a root."""
    groups = grouped(claim, claim.goal.poly)
    count = len(groups.keys() - {()})
    if not count or len(groups) > _MOST_GROUPS:
        return
    k = order_of(claim, groups)
    signs = [claim.signs.sign(c) for c in groups.values()]
    found = []
    for choice in product(*([sign] if sign else [1, -1] for sign in signs)):
        keys = [[m for m, s in zip(groups, choice, strict=True) if s == side] for side in (1, -1)]
        left = sum(_side(side) for side in keys)
        if not keys[0] or not keys[1] or left >= count or (left and k > 2):
            continue
        larger, smaller = (Poly.sum(groups[m] * Poly({m: 1}) for m in side) for side in keys)
        if max(len(larger.terms), len(smaller.terms)) * k**2 < _MOST_TERMS:
            found.append((left, Sides(larger, -smaller, k)))
    yield from (way for _, way in sorted(found, key=lambda pair: pair[0]))


def by_powers(claim: RadicalClaim, way: Sides, prove: Prove) -> ProofSearch:
    larger, smaller, k = way
    sign = claim.signs.nonnegative(larger) or (yield from prove(claim.showing(larger, ">=")))
    if sign is None:
        return None
    powers = claim.showing(larger**k - smaller**k)
    if not claim.signs.nonnegative(smaller) and not claim.goal.poly.free:
        # The goal can fail only where R > L >= 0.
        powers = powers.assuming(rules.add(rules.assume(claim.goal.negation()), sign))
    theorem = yield from cleared(powers).solved(prove)
    return theorem and lowered(theorem, sign, claim.goal, k)


def raised_hypotheses(claim: RadicalClaim) -> Iterator[Theorem]:
    """What a hypothesis `L >= R` with one term on each side says without its roots."""
    for fact in claim.given:
        groups = grouped(claim, fact.poly)
        if len(groups) != 2:
            continue
        k = order_of(claim, groups)
        for key, c in groups.items():
            if smaller := claim.signs.nonnegative(-c * Poly({key: 1})):
                yield reduced_fact(claim, raised(fact, smaller, k))
                if key and () in groups:
                    yield rules.add(fact, smaller)
                break


def exact_root(poly: Poly, order: int) -> Poly | None:
    """A polynomial whose power of this order is `poly`."""
    if not poly:
        return poly
    atoms = sorted(poly.atoms)
    number, factors = P.from_poly(poly, atoms).factor_squarefree()
    scale = radicals.root(Poly.of(rationals.fraction(number)), order)
    if not scale.constant or any(exponent % order for _, exponent in factors):
        return None
    root = P.product(P.ring(len(atoms)), (f ** (exponent // order) for f, exponent in factors))
    return scale * P.to_poly(root, atoms)


def square_root(definition: Definition) -> Poly | None:
    """The t of a root that is `|t|`."""
    if definition.order != 2 or definition.denominator != Poly.of(1):
        return None
    return exact_root(definition.numerator, 2)
