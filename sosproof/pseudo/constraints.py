"""The constraints that a user states, and the two forms to which they all come down."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import combinations, combinations_with_replacement, product

import numpy as np

from sosproof.algebra import Atom, Monomial, Poly
from sosproof.errors import InputError
from sosproof.exact.echelon import combine
from sosproof.exact.rationals import exact
from sosproof.forms import PSD, ForEvery
from sosproof.kernel import Relation
from sosproof.pseudo import putinar, reading
from sosproof.sos import Products, gram
from sosproof.sos.localising import Position
from sosproof.sos.monomials import monomials, times


@dataclass(frozen=True)
class OnAverage:
    """A constraint holds once pE is applied to it: `OnAverage(x >= 1)` is `pE(x) >= 1`."""

    constraint: object


@dataclass(frozen=True)
class Constraint:
    """A symmetric matrix, listed by its upper triangle, is positive semidefinite or zero.

    `degree` is the degree as stated, which reducing the entries does not lower. For a Gram matrix,
    any element of `kernel`, the kernel of the Gram map, may be added.
    """

    entries: Mapping[Position, Poly]
    degree: int
    is_equation: bool = False
    averaged: bool = False
    side: int = 1
    kernel: gram.Kernel = field(default_factory=dict)

    @property
    def poly(self) -> Poly:
        """The entry of a matrix of side 1."""
        return self.entries[0, 0]

    @property
    def atoms(self) -> set[Atom]:
        return {atom for poly in self.entries.values() for atom in poly.atoms}

    def mapped(self, change: Callable[[Poly], Poly]) -> Constraint:
        return replace(self, entries={at: change(poly) for at, poly in self.entries.items()})

    def normalised(self) -> Constraint:
        """Scaled so that the largest coefficient is 1."""
        sizes = (abs(c) for poly in self.entries.values() for c in poly.terms.values())
        scale = 1 / max(sizes, default=Fraction(1))
        return self if scale == 1 else self.mapped(lambda poly: poly * scale)

    def scalarisations(self) -> Iterator[Poly]:
        """The form p^T G p at each p = e_a and e_a ± e_b where the kernel cannot change it."""
        forms = [{(a, a): 1} for a in range(self.side)]
        for (a, b), sign in product(combinations(range(self.side), 2), (1, -1)):
            forms.append({(a, a): 1, (b, b): 1, (a, b): 2 * sign})
        for form in forms:
            moves = (
                (k, c * d) for at, c in form.items() for k, d in self.kernel.get(at, {}).items()
            )
            if not combine((k, exact(c)) for k, c in moves):
                yield Poly.sum(c * self.entries.get(at, Poly()) for at, c in form.items())

    def room(self, degree: int) -> int:
        """The degree of the multipliers that a pE of this degree applies to the constraint."""
        spare = degree - self.degree
        return min(spare, 0) if self.averaged else spare if self.is_equation else spare // 2


def scalar(poly: Poly, is_equation: bool = False, averaged: bool = False) -> Constraint:
    return Constraint({(0, 0): poly}, poly.degree, is_equation, averaged)


def read(given: object) -> list[Constraint]:
    """Read a constraint, or a collection of them. A strict inequality is read as a weak one."""
    return [constraint for item in reading.several(given) for constraint in _read(item)]


def _read(item: object) -> Iterator[Constraint]:
    if isinstance(item, Constraint):
        yield item
    elif isinstance(item, list | tuple):
        yield from read(item)
    elif isinstance(item, OnAverage):
        yield from (replace(constraint, averaged=True) for constraint in read(item.constraint))
    elif isinstance(item, PSD):
        yield _matrix(item.matrix)
    elif isinstance(item, ForEvery):
        yield from _for_every(item)
    elif isinstance(item, str) and (quantified := reading.quantified(item)):
        yield from _for_every(quantified)
    else:
        for relation in _weak(item):
            poly, averaged = reading.without_pe(relation.poly)
            yield scalar(poly, relation.kind == "==", averaged)


def _weak(items: object) -> list[Relation]:
    listed = [items] if isinstance(items, Relation) else reading.several(items)
    found = [relation for item in listed for relation in reading.relations(item)]
    if any(relation.kind == "!=" for relation in found):
        raise InputError("a pE cannot satisfy p != 0; add a variable r with r*p == 1")
    return found


def _for_every(item: ForEvery) -> Iterator[Constraint]:
    quantified, conditions = set(reading.unknowns(item.variables)), _weak(item.given)
    relations = _weak(item.relation)
    if not item.sos and not conditions and any(r.kind != "==" for r in relations):
        raise InputError(
            "a relaxation can impose 'for every v' only through an SoS proof in v, which asks for "
            "more; write ForEvery(v, ...) or 'sos v: ...'"
        )
    if not all(condition.poly.atoms <= quantified for condition in conditions):
        raise InputError("in a relaxation, the conditions of ForEvery hold its own variables only")
    for relation in relations:
        poly, averaged = reading.without_pe(relation.poly, quantified)
        is_equation = relation.kind == "=="
        if not conditions:
            yield from _eliminated(_coefficients(poly, quantified), is_equation, averaged)
            continue
        for signed in (poly, -poly) if is_equation else (poly,):
            side, entries, kernel, equations = putinar.certificates(
                _coefficients(signed, quantified), quantified, conditions
            )
            yield from (scalar(equation, True, averaged) for equation in equations if equation)
            if side:
                degree = max(entry.degree for entry in entries.values())
                yield Constraint(entries, degree, False, averaged, side, kernel)


def _matrix(matrix: object) -> Constraint:
    table = np.array(matrix.tolist() if hasattr(matrix, "tolist") else matrix, dtype=object)
    if table.ndim != 2 or len(table) != table.shape[1] or not table.size:
        raise InputError("PSD needs a square matrix, such as [[1, x], [x, y]]")
    polys = [[reading.polynomial(entry) for entry in row] for row in table]
    entries, kinds = {}, set()
    for i, j in combinations_with_replacement(range(len(table)), 2):
        if polys[i][j] != polys[j][i]:
            raise InputError(f"the matrix is not symmetric at row {i + 1}, column {j + 1}")
        entries[i, j], averaged = reading.without_pe(polys[i][j])
        if entries[i, j].degree:
            kinds.add(averaged)
    if len(kinds) > 1:
        raise InputError("a matrix holds either pE values or polynomials, not both")
    degree = max(poly.degree for poly in entries.values())
    return Constraint(entries, degree, averaged=True in kinds, side=len(table))


def _coefficients(poly: Poly, quantified: set[Atom]) -> dict[Monomial, Poly]:
    parts: dict[Monomial, list[tuple[Monomial, Fraction]]] = defaultdict(list)
    for monomial, c in poly.terms.items():
        outer = tuple(atom for atom in monomial if atom in quantified)
        parts[outer].append((tuple(atom for atom in monomial if atom not in quantified), c))
    return {outer: Poly(terms) for outer, terms in parts.items()}


def _eliminated(
    coefficients: Mapping[Monomial, Poly], is_equation: bool, averaged: bool
) -> Iterator[Constraint]:
    """Quantifier elimination: some Gram matrix, in the quantified variables, is PSD."""
    basis = [] if is_equation else gram_basis(list(coefficients))
    positions = Products.of(basis, times).positions()
    for outer, coefficient in coefficients.items():
        if outer not in positions:
            yield scalar(coefficient, True, averaged)
    entries: dict[Position, Poly] = {}
    for outer, places in positions.items():
        count = sum(1 if i == j else 2 for i, j in places)
        entries |= dict.fromkeys(places, coefficients.get(outer, Poly()) * Fraction(1, count))
    if basis:
        degree = max(entry.degree for entry in entries.values())
        yield Constraint(entries, degree, False, averaged, len(basis), gram.kernel(positions))


def gram_basis(support: Sequence[Monomial]) -> list[Monomial]:
    """The monomials whose diagonal entry is not forced to be 0."""
    lengths = [len(monomial) for monomial in support] or [0]
    atoms = {atom for monomial in support for atom in monomial}
    basis, present = monomials(atoms, max(lengths) // 2, (min(lengths) + 1) // 2), set(support)
    while True:
        places = Products.of(basis, times).positions()
        kept = [m for m in basis if times(m, m) in present or len(places[times(m, m)]) > 1]
        if kept == basis:
            return basis
        basis = kept
