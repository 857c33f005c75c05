"""Cancelling a factor from `L <= R`, by way of a contradiction.

Suppose that `L > R`. If `R >= 0` then `L > 0`, so it is enough to derive `L^k*(R - L) >= 0`. Where
L and R have roots, both are first raised to the power that clears them. The SoS degree is kept if
L and R have no `var`s, which is why a proof about pE cancels after it has taken pE.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice

from sosproof.algebra import Atom, Monomial, Poly
from sosproof.search.lemmas.facts import Known, combination, power, product
from sosproof.search.lemmas.knowledge import Knowledge
from sosproof.search.lemmas.quantities import ONE, term
from sosproof.syntax import build

Roots = Mapping[Atom, tuple[Poly, int]]
_MOST_CANCELLED = 3


def positives(knowledge: Knowledge, opposite: Known) -> list[Known]:
    """`L - R`, and then its products with what may be cancelled. Each is strictly positive."""
    table, factors = knowledge.table, list[Known]()
    large = Poly((m, c) for m, c in opposite.poly.terms.items() if c > 0)
    if large.atoms and (sign := knowledge.derive(large - opposite.poly)):
        positive = table.stated(replace(combination(large, [opposite, sign]), kind=">"), "positive")
        if len(large.terms) == 1:
            opposite, positive = _without_roots(knowledge, opposite, positive, sign)
        factors += (power(positive, k) for k in range(1, _MOST_CANCELLED + 1))
        factors += islice(_above(knowledge, positive), _MOST_CANCELLED)
    factors += islice(_floors(knowledge), _MOST_CANCELLED)
    return [opposite, *(product(opposite, factor) for factor in factors)]


def _above(knowledge: Knowledge, positive: Known) -> Iterator[Known]:
    """What is at least L is positive too, as `pE(norm(u)^2)` is when L is `norm(pE(u))^2`."""
    for fact in knowledge.instances:
        larger = fact.poly + positive.poly
        if len(larger.terms) == len(larger.atoms) == 1 and not (knowledge.expects and fact.degree):
            found = replace(combination(larger, [positive, fact]), kind=">")
            yield knowledge.table.stated(found, "positive")


def _floors(knowledge: Knowledge) -> Iterator[Known]:
    """The quantities that are known to be positive."""
    for fact in knowledge.facts:
        terms = fact.poly.terms
        is_floor = len(terms) == 2 and terms.get((), 0) < 0 and fact.kind != "=="
        is_positive = is_floor or (len(terms) == 1 and fact.kind == ">")
        if is_positive and terms[max(terms)] > 0 and not (knowledge.expects and fact.degree):
            found = replace(combination(term(max(terms)), [fact]), kind=">")
            yield knowledge.table.stated(found, "positive")


def _without_roots(
    knowledge: Knowledge, opposite: Known, positive: Known, sign: Known
) -> tuple[Known, Known]:
    """`L^k > R^k` and `L^k > 0`, from `L > R`, `L > 0` and `R >= 0`."""
    table, roots = knowledge.table, knowledge.reader.roots
    counts = ((roots[a][1], m.count(a)) for m in opposite.poly.terms for a in m if a in roots)
    k = math.lcm(*(order // math.gcd(order, count) for order, count in counts))
    if k == 1:
        return opposite, positive
    is_evident = len(sign.poly.terms) <= 1 and table.is_nonnegative(sign.poly)
    sides = (
        *positive.citation,
        *([table.node(sign.poly)] if is_evident else table.stated(sign, "sign").citation),
    )
    series = build.add(
        build.multiply(build.power(x, e) for x, e in zip(sides, (k - 1 - j, j), strict=True) if e)
        for j in range(k)
    )
    raised = Known(
        _cleared(positive.poly**k - sign.poly**k, roots),
        (build.multiply([*opposite.citation, series]),),
        (opposite, positive, sign),
        opposite.degree,
        kind=">",
    )
    larger = replace(power(positive, k), poly=_cleared(positive.poly**k, roots))
    return table.stated(raised, "raised"), table.stated(larger, "positive")


def _cleared(poly: Poly, roots: Roots) -> Poly:
    """With the radicand for each full power of a root."""

    def cleared(monomial: Monomial) -> Poly:
        result = ONE
        for atom in set(monomial):
            radicand, order = roots.get(atom, (ONE, len(monomial) + 1))
            whole, rest = divmod(monomial.count(atom), order)
            result *= radicand**whole * term([atom] * rest)
        return result

    return Poly.sum(cleared(monomial) * c for monomial, c in poly.terms.items())
