"""The permutations of the variables that keep a claim."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from itertools import islice
from typing import NamedTuple, TypeVar

from sosproof import limits
from sosproof.exact.polynomials import Exponents
from sosproof.search.scalar.claim import Premise, ScalarClaim

_Point = TypeVar("_Point", bound=Hashable)
_MOST_VARIABLES = 16
_CANDIDATES = 6  # tried for each image of a variable


class Permutation(NamedTuple):
    """Variable k takes the exponent of variable `sources[k]`; the facts are permuted with them."""

    sources: tuple[int, ...]
    inequalities: tuple[int, ...]
    equalities: tuple[tuple[int, int], ...]  # each one's image, and the sign that it gains

    def monomial(self, exponents: Exponents) -> Exponents:
        return tuple([exponents[k] for k in self.sources])

    def weight(self, factors: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted([self.inequalities[k] for k in factors]))


class Group(NamedTuple):
    generators: tuple[Permutation, ...] = ()
    order: int = 1

    def orbit(self, start: _Point, act: Callable[[Permutation, _Point], _Point]) -> list[_Point]:
        found, seen = [start], {start}
        for point in found:
            for generator in self.generators:
                if (image := act(generator, point)) not in seen:
                    seen.add(image)
                    found.append(image)
        return found


def permutations(claim: ScalarClaim) -> Group:
    """Permutations that keep the claim, found along a chain of stabilisers."""
    size, group = claim.size, Group()
    if size > _MOST_VARIABLES:
        return group
    limits.spend(size**2 * claim.pass_cost // 100)
    mix = sum((f.poly * (f.poly if f.kind == "==" else 1) for f in claim.facts), claim.unit)
    points = [
        [[5 if k == i else 11 if k == j else 2 for k in range(size)] for j in range(size)]
        for i in range(size)
    ]
    colours = [[(claim.goal(*point), mix(*point)) for point in row] for row in points]

    def extensions(images: list[int]) -> Iterator[list[int]]:
        i = len(images) - 1
        if any(colours[i][k] != colours[images[i]][j] for k, j in enumerate(images)):
            return
        if len(images) == size:
            yield images
        # Trying the inverse's image first, and then a fixed point, finds involutions.
        partner = images.index(i + 1) if i + 1 in images else i + 1
        for j in sorted(set(range(size)) - set(images), key=lambda j: j != partner):
            yield from extensions([*images, j])

    for i in reversed(range(size)):
        orbit = [i]
        for j in range(i + 1, size):
            candidates = islice(extensions([*range(i), j]), 0 if j in orbit else _CANDIDATES)
            if found := next(filter(None, (_checked(claim, c) for c in candidates)), None):
                group = group._replace(generators=(*group.generators, found))
                orbit = group.orbit(i, lambda g, k: g.sources[k])
        group = group._replace(order=group.order * len(orbit))
    return group


def _checked(claim: ScalarClaim, images: list[int]) -> Permutation | None:
    gens = [claim.ring.gen(k) for k in images]
    if any(poly.compose(*gens) != poly for poly in (claim.goal, claim.unit)):
        return None

    def matched(facts: list[Premise]) -> list[tuple[int, int]]:
        places = {claim.label(fact): k for k, fact in enumerate(facts)}
        moved = [Premise.of(fact.poly.compose(*gens), fact.kind, fact.proof) for fact in facts]
        return [(places[claim.label(fact)], int(fact.ratio)) for fact in moved]

    try:
        inequalities, equalities = matched(claim.inequalities), matched(claim.equalities)
    except KeyError:
        return None
    sources = tuple(map(images.index, range(claim.size)))
    return Permutation(sources, tuple(k for k, _ in inequalities), tuple(equalities))
