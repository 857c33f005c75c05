"""Small rules that follow from the kernel's."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce

from sosproof import limits
from sosproof.algebra import Index, Poly
from sosproof.kernel import Theorem, rules


def scale(theorem: Theorem, factor: Fraction | int) -> Theorem:
    """Multiply by a number, which may be negative for an equality."""
    if factor == 1:
        return theorem
    if theorem.kind == "==":
        return rules.multiple(theorem, Poly.of(factor))
    return rules.multiply(rules.constant(factor), theorem)


def added(theorems: Sequence[Theorem]) -> Theorem:
    """Their sum, with no step for a single term."""
    return theorems[0] if len(theorems) == 1 else rules.add(*theorems)


def product(theorems: Sequence[Theorem]) -> Theorem:
    return reduce(rules.multiply, theorems) if theorems else rules.constant(1)


def power(theorem: Theorem, exponent: int) -> Theorem:
    """Raise to a power of at least 0."""
    limits.require("exponent", exponent, "an exponent")
    result = theorem if exponent else rules.constant(1)
    for _ in range(exponent - 1):
        result = rules.multiply(result, theorem)
    return result


def positive_size(sort: str) -> Theorem:
    """`n > 0`."""
    return rules.add(rules.size(sort), rules.constant(1))


def total(theorem: Theorem, index: Index) -> Theorem:
    """What holds for every i holds for the sum over i."""
    return rules.multiply(positive_size(index.sort), rules.average(theorem, index))


def weighted_squares(
    basis: Sequence[Poly], matrix: Sequence[Sequence[Fraction]]
) -> list[tuple[Fraction, Poly]]:
    """Pairs (c, p) whose terms `c*p^2` add up to `b^T Q b`, by the LDL factors of a PSD matrix."""
    rows = [list(row) for row in matrix]
    squares = []
    for k, row in enumerate(rows):
        if not row[k]:
            continue
        column = [c / row[k] for c in row]
        squares.append((row[k], Poly.sum(b * c for b, c in zip(basis, column, strict=True) if c)))
        for j in range(k + 1, len(rows)):
            if row[j]:
                rows[j] = [c - row[j] * e for c, e in zip(rows[j], column, strict=True)]
    return squares
