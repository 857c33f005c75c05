"""Hölder's inequality for any number of factors, as a sum of squares that needs no solver."""

from __future__ import annotations

from collections.abc import Container, Sequence
from fractions import Fraction
from math import prod

from sosproof.algebra import HIDDEN, Index, Poly
from sosproof.kernel import Relation, Theorem, rules
from sosproof.tactics import product, scale, total


def averaged(theorem: Theorem, indices: Sequence[Index], summed: Container[str]) -> Theorem:
    """The average over the `indices`: a sum for the `summed` sorts, and pE for the hidden one."""
    for index in reversed(indices):
        if index == HIDDEN:
            theorem = rules.expect(theorem)
        else:
            theorem = (total if index.sort in summed else rules.average)(theorem, index)
    return theorem


def holder(
    factors: Sequence[Poly | Theorem],
    weights: Sequence[Theorem],
    copies: Sequence[Sequence[Index]],
    summed: Container[str],
) -> Theorem:
    """`E(w*f1*...*fk)^k <= E(w*f1^k)*...*E(w*fk^k)`, where w is the product of the `weights`.

    The averages are over `copies[0]`, and there are k copies of those indices. For an odd k each
    factor is a theorem that says it is nonnegative. Give the factors different copies, in each
    cyclic order: the inequality is the average of AM-GM for these k products.
    """
    k = len(factors)
    names = [dict(zip(copies[0], copy, strict=True)) for copy in copies]
    orders = [list(zip(factors, names[s:] + names[:s], strict=True)) for s in range(k)]
    if k % 2:
        signed = [[rules.rename(f, n) for f, n in o if isinstance(f, Theorem)] for o in orders]
        core = _means(list(map(product, signed)))
    else:
        polys = [[f.rename(n) for f, n in o if isinstance(f, Poly)] for o in orders]
        ys = [prod(row, start=Poly.of(1)) for row in polys]
        halves = ys[: k // 2], ys[k // 2 :]
        left, right = (prod(half, start=Poly.of(1)) for half in halves)
        rest = [_means([rules.square(y) for y in half]) for half in halves if k > 2]
        core = scale(rules.add(rules.square(left - right), *rest), Fraction(1, 2))
    weighted = [rules.rename(weight, own) for own in names for weight in weights]
    return averaged(
        product([*weighted, core]), [index for copy in copies for index in copy], summed
    )


def _means(terms: Sequence[Theorem]) -> Theorem:
    """`z1*...*zm <= (z1^m + ... + zm^m)/m` for nonnegative terms, by induction on m."""
    *first, last = terms
    m = len(terms)
    parts = [rules.multiply(last, _means(first))] if m > 2 else []
    for z in first:
        square = rules.square(z.poly - last.poly)
        for t in range(m - 1):
            term = product([square, *[z] * t, *[last] * (m - 2 - t)])
            parts.append(scale(term, Fraction(t + 1, m * (m - 1))))
    return rules.add(*parts)


def pe_cauchy_schwarz(
    p: Poly, q: Poly, weights: Sequence[Theorem], indices: Sequence[Index], summed: Container[str]
) -> Theorem:
    """Hölder's inequality for two factors where a pE is among the averages, and has no copy."""

    def mean_square(poly: Poly) -> Theorem:
        return averaged(product([*weights, rules.square(poly)]), indices, summed)

    a, b, below, above = map(mean_square, (p, q, p + q, p - q))
    c = (below.poly - above.poly) * Fraction(1, 4)
    condition = Relation(a.poly + b.poly, ">")
    multiple = rules.add(mean_square(b.poly * p - c * q), mean_square(a.poly * q - c * p))
    if_so = rules.divide(multiple, rules.assume(condition), a.poly * b.poly - c * c)
    zero = rules.assume(condition.negation())
    vanishes = rules.multiply(rules.add(below, zero), rules.add(above, zero))
    if_not = rules.add(scale(vanishes, Fraction(1, 4)), rules.multiply(a, b))
    return rules.cases(condition, if_so, if_not)
