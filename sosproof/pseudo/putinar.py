"""Putinar's certificate as a linear matrix inequality in the coefficients of h.

    h = s_0 + sum of s_j * g_j + sum of q_k * e_k,   with each s_j a sum of squares,

shows that h >= 0 wherever all g_j >= 0 and all e_k == 0. The Gram matrices of the s_j are the
blocks of one matrix. Eliminating the q_k and solving for its entries leaves free parameters.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import combinations, combinations_with_replacement
from typing import Any, NamedTuple

from sosproof.algebra import Atom, Monomial, Poly
from sosproof.exact.echelon import Echelon
from sosproof.exact.rationals import exact, fraction
from sosproof.kernel import Relation
from sosproof.sos import gram
from sosproof.sos.localising import Position
from sosproof.sos.monomials import monomials, times

_COEFFICIENT, _ENTRY, _MULTIPLIER = range(3)  # the kinds of unknown; the last is eliminated first


class GramFamily(NamedTuple):
    """If all `equations` are 0, the certificates are `entries` plus any element of `kernel`."""

    side: int
    entries: dict[Position, Poly]
    kernel: gram.Kernel
    equations: list[Poly]


def certificates(
    coefficients: Mapping[Monomial, Poly], variables: set[Atom], conditions: Sequence[Relation]
) -> GramFamily:
    """Those of the least degree that holds h and the conditions. Products of two g_j count too."""
    degrees = [condition.poly.degree for condition in conditions]
    degree = max([*map(len, coefficients), *degrees])
    degree += degree % 2 * any(k % 2 == 0 for k in degrees)
    signs = [c.poly for c in conditions if c.kind != "=="]
    pairs = (g * h for g, h in combinations(signs, 2) if g.degree + h.degree <= degree)
    weights = [Poly.of(1), *signs, *pairs]
    basis = [
        (k, m)
        for k, g in enumerate(weights)
        for m in monomials(variables, (degree - g.degree) // 2)
    ]
    zeros = [c.poly for c in conditions if c.kind == "=="]
    multiples = [(e, m) for e in zeros for m in monomials(variables, degree - e.degree)]
    while True:  # a diagonal entry that is forced to be 0 would leave the program no interior
        found = _solved(coefficients, weights, basis, multiples)
        kept = [b for k, b in enumerate(basis) if found.entries[k, k] or (k, k) in found.kernel]
        if kept == basis:
            return found
        basis = kept


def _solved(
    coefficients: Mapping[Monomial, Poly],
    weights: Sequence[Poly],
    basis: Sequence[tuple[int, Monomial]],
    multiples: Sequence[tuple[Poly, Monomial]],
) -> GramFamily:
    pairs = combinations_with_replacement(range(len(basis)), 2)
    positions = [(i, j) for i, j in pairs if basis[i][0] == basis[j][0]]
    terms: list[tuple[tuple[int, Any], Poly, Monomial]] = [
        ((_ENTRY, (i, j)), weights[basis[i][0]] * (1 + (i != j)), times(basis[i][1], basis[j][1]))
        for i, j in positions
    ]
    terms += (((_MULTIPLIER, k), e, m) for k, (e, m) in enumerate(multiples))
    terms += (((_COEFFICIENT, m), Poly.of(-1), m) for m in coefficients)
    rows: defaultdict[Monomial, dict[tuple[int, Any], Any]] = defaultdict(dict)
    for unknown, poly, shift in terms:
        for monomial, c in poly.terms.items():
            rows[times(monomial, shift)][unknown] = exact(c)
    echelon = Echelon[tuple[int, Any]]()
    for row in rows.values():
        echelon.add(row)

    def fixed(form: Mapping[tuple[int, Any], Any]) -> Poly:
        return Poly.sum(
            coefficients[m] * fraction(c) for (kind, m), c in form.items() if kind == _COEFFICIENT
        )

    forms = {at: echelon.reduce({(_ENTRY, at): exact(1)}) for at in positions}
    numbers = {at: k for k, at in enumerate(positions)}
    kernel: dict[Position, dict[int, Fraction]] = {}
    for at, form in forms.items():
        if free := {numbers[k]: fraction(c) for (kind, k), c in form.items() if kind == _ENTRY}:
            kernel[at] = free
    solved = echelon.solved.items()
    equations = [coefficients[m] - fixed(row) for (kind, m), row in solved if kind == _COEFFICIENT]
    return GramFamily(
        len(basis), {at: fixed(form) for at, form in forms.items()}, kernel, equations
    )
