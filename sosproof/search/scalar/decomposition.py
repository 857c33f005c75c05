"""From rounded Gram matrices to a theorem.

A program that was reduced by a permutation group G matches coefficients only over orbits. The
Reynolds operator, `Q -> mean of g.Q over G`, turns its solution into a true decomposition.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import prod
from typing import Any, NamedTuple

from flint import fmpq

from sosproof import limits
from sosproof.algebra import Poly
from sosproof.exact import echelon, rationals
from sosproof.exact.polynomials import Exponents, Polynomial
from sosproof.kernel import Theorem, rules
from sosproof.kernel.steps import Constant
from sosproof.search.scalar.ansatz import Ansatz, Factors, Role, Summand
from sosproof.search.scalar.claim import ScalarClaim
from sosproof.search.scalar.symmetry import Group, Permutation
from sosproof.sos import GramMatrix, Rounded
from sosproof.sos.monomials import as_poly, graded
from sosproof.tactics import added, scale

_LARGE = 20
_Entry = tuple[Factors, Exponents, Exponents]
_Multiple = tuple[int, Exponents, int]  # an equality, a monomial and a sign


class GramTerm(NamedTuple):
    """`weight` times the form `matrix` in the polynomials `basis`."""

    weight: Factors
    basis: Sequence[Polynomial]
    matrix: Sequence[Sequence[Fraction]]


@dataclass(frozen=True)
class Decomposition:
    """`denominator * goal = terms + multipliers . equalities`; an empty denominator means 1."""

    terms: Sequence[GramTerm]
    multipliers: Sequence[Polynomial] = ()
    denominator: Sequence[GramTerm] = ()

    @staticmethod
    def of(claim: ScalarClaim, ansatz: Ansatz, rounded: Rounded) -> Decomposition:
        parts: dict[Role, list[tuple[Summand, GramMatrix]]] = {
            "sum": [],
            "strict": [],
            "denominator": [],
        }
        for block, gram in zip(ansatz.blocks, rounded.grams, strict=True):
            if gram.vectors:
                parts[block.role].append((block, gram))
        group = ansatz.group
        terms = [
            term
            for part in (parts["strict"], parts["sum"])
            for term in (
                diagonal_terms(claim, part) if group.order == 1 else _averaged(claim, group, part)
            )
        ]
        denominator = _averaged(claim, group, parts["denominator"])
        return Decomposition(terms, _multipliers(claim, ansatz, rounded), denominator)

    def theorem(self, claim: ScalarClaim) -> Theorem:
        """The right side is not negative."""
        pairs = zip(claim.equalities, self.multipliers, strict=False)
        zeros = [fact.times(claim.chart.lift(q)) for fact, q in pairs if not q.is_zero()]
        return added([*summands(claim, self.terms), *zeros])


def summands(claim: ScalarClaim, terms: Iterable[GramTerm]) -> list[Theorem]:
    """Theorems that add up to the terms. Horner's rule saves the kernel most multiplications."""
    facts = claim.inequalities

    def gathered(leaves: list[tuple[Factors, Theorem]]) -> list[Theorem]:
        parts = [theorem for weight, theorem in leaves if not weight]
        if len(numbers := [t.step.value for t in parts if isinstance(t.step, Constant)]) > 1:
            parts = [
                rules.constant(sum(numbers)),
                *(t for t in parts if not isinstance(t.step, Constant)),
            ]
        for first in sorted({weight[0] for weight, _ in leaves if weight}):
            rest = added(gathered([(w[1:], t) for w, t in leaves if w[:1] == (first,)]))
            is_one = rest.step == Constant(Fraction(1))
            factor = facts[first].proof()
            parts.append(factor if is_one else rules.multiply(rest, factor))
        return parts

    return gathered(
        [(t.weight, _squares(claim, t, prod(facts[k].ratio for k in t.weight))) for t in terms]
    )


def _squares(claim: ScalarClaim, term: GramTerm, ratio: Fraction | int) -> Theorem:
    basis = [claim.chart.lift(poly) for poly in term.basis]
    if len(basis) > 1:
        return _gram(basis, [[c * ratio for c in row] for row in term.matrix])
    weight = term.matrix[0][0] * ratio
    if basis[0].constant is not None:
        return rules.constant(weight * basis[0].constant ** 2)
    return scale(rules.square(basis[0]), weight)


def _gram(basis: list[Poly], matrix: list[list[Fraction]]) -> Theorem:
    """A large basis of shifted monomials is far quicker to check once it is multiplied out."""
    monomials = sorted({m for poly in basis for m in poly.terms}, key=graded)
    if len(monomials) == len(basis) > _LARGE and any(len(poly.terms) > 1 for poly in basis):
        change = echelon.matrix([[poly.terms.get(m, 0) for m in monomials] for poly in basis])
        rows = (change.transpose() * echelon.matrix(matrix) * change).tolist()
        basis, matrix = (
            list(map(as_poly, monomials)),
            [list(map(rationals.fraction, r)) for r in rows],
        )
    return rules.gram(basis, matrix)


def _combination(
    claim: ScalarClaim, basis: Sequence[Exponents], vector: Iterable[Any]
) -> Polynomial:
    return claim.ring.from_dict({m: c for m, c in zip(basis, vector, strict=True) if c})


def diagonal_terms(claim: ScalarClaim, parts: list[tuple[Summand, GramMatrix]]) -> list[GramTerm]:
    """A term for each block along the diagonal of each matrix."""
    terms = []
    for block, gram in parts:
        basis, start = [_combination(claim, block.basis, v) for v in gram.vectors], 0
        for end in range(1, len(basis) + 1):
            if not any(any(row[end:]) for row in gram.matrix[start:end]):
                matrix = [row[start:end] for row in gram.matrix[start:end]]
                terms.append(GramTerm(block.weight, basis[start:end], matrix))
                start = end
    return terms


def _averaged(
    claim: ScalarClaim, group: Group, parts: list[tuple[Summand, GramMatrix]]
) -> list[GramTerm]:
    """The mean over the group, with bases in echelon form: a constant comes last, if at all."""
    entries: dict[_Entry, Any] = {}
    for block, gram in parts:
        limits.spend(len(block.basis) ** 2 * min(group.order, 12))
        numerators, d = gram.integral()
        for i, a in enumerate(block.basis):
            for b, n in zip(block.basis[i:], numerators[i, i:], strict=True):
                if n:
                    key = block.weight, min(a, b), max(a, b)
                    entries[key] = entries.get(key, 0) + fmpq(n, d)
    averaged: dict[Factors, dict[Exponents, dict[Exponents, Any]]] = {}
    while entries:
        orbit = group.orbit(next(iter(entries)), _moved_entry)
        if mean := sum(entries.pop(key, 0) for key in orbit) / len(orbit):
            for weight, a, b in orbit:
                rows = averaged.setdefault(weight, {})
                rows.setdefault(a, {})[b] = rows.setdefault(b, {})[a] = mean
    return [term for weight, rows in averaged.items() for term in _factored(claim, weight, rows)]


def _moved_entry(g: Permutation, entry: _Entry) -> _Entry:
    a, b = g.monomial(entry[1]), g.monomial(entry[2])
    return (g.weight(entry[0]), a, b) if a < b else (g.weight(entry[0]), b, a)


def _factored(
    claim: ScalarClaim, weight: Factors, rows: dict[Exponents, dict[Exponents, Any]]
) -> Iterable[GramTerm]:
    """A term of full rank for each connected part of a sparse PSD matrix."""
    while rows:
        basis = [next(iter(rows))]
        for monomial in basis:
            basis += rows[monomial].keys() - set(basis)
        basis.sort(key=lambda m: (-sum(m), m))
        dense = [[row.get(b, 0) for b in basis] for row in map(rows.pop, basis)]
        vectors, pivots = echelon.row_echelon(dense)
        matrix = [[rationals.fraction(fmpq(dense[i][j])) for j in pivots] for i in pivots]
        yield GramTerm(weight, [_combination(claim, basis, vector) for vector in vectors], matrix)


def _multipliers(claim: ScalarClaim, ansatz: Ansatz, rounded: Rounded) -> list[Polynomial]:
    def act(g: Permutation, multiple: _Multiple) -> _Multiple:
        image, sign = g.equalities[multiple[0]]
        return image, g.monomial(multiple[1]), sign * multiple[2]

    found: list[dict[Exponents, Any]] = [{} for _ in claim.equalities]
    for (k, monomial), value in zip(ansatz.multiples, rounded.free, strict=True):
        orbit = ansatz.group.orbit((k, monomial, 1), act) if value else []
        for image, m, sign in orbit:
            found[image][m] = found[image].get(m, 0) + rationals.exact(sign * value / len(orbit))
    return [claim.ring.from_dict(terms) for terms in found]
