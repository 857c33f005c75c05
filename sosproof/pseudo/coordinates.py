"""An affine change of variables in which a system is sparser or better conditioned.

It keeps every degree, so the relaxation is the same. The new variables keep the old atoms.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import combinations

import numpy as np

from sosproof import limits
from sosproof.algebra import Atom, Monomial, Poly
from sosproof.exact.matrices import Indices
from sosproof.pseudo.constraints import Constraint
from sosproof.sos.monomials import as_poly
from sosproof.sos.quotient import Quotient
from sosproof.sos.rewriting import Rewriting
from sosproof.sos.scaling import log_scales, magnitude

Images = dict[Atom, Poly]
_WELL_SCALED = 2.5  # in powers of 2


class Space:
    """The polynomials of a relaxation: the user's variables, their `images`, and the quotient."""

    def __init__(self, atoms: Sequence[Atom], images: Images, quotient: Quotient) -> None:
        self.atoms, self.images, self.quotient = tuple(atoms), images, quotient
        self._change = Change(images, quotient.rewriting)

    @staticmethod
    def free(atoms: Sequence[Atom], degree: int) -> Space:
        return Space(atoms, {}, Quotient(atoms, [], degree))

    def inner(self, poly: Poly) -> Poly:
        """A polynomial of the user's, in the new variables."""
        return self._change(poly)


class Change:
    """Substitution. It rewrites as it multiplies, so that vanishing terms are never expanded."""

    def __init__(self, images: Images, rewriting: Rewriting | None = None) -> None:
        self._images, self._rewriting = images, rewriting or Rewriting([], [], 0, saturate=False)
        self._known: dict[Monomial, Poly] = {(): Poly.of(1)}

    def __call__(self, poly: Poly) -> Poly:
        if poly.atoms.isdisjoint(self._images):
            return poly
        return Poly((n, c * d) for m, c in poly.terms.items() for n, d in self._of(m).terms.items())

    def _of(self, monomial: Monomial) -> Poly:
        if monomial not in self._known:
            last = self._images.get(monomial[-1]) or as_poly(monomial[-1:])
            self._known[monomial] = self._rewriting.product(self._of(monomial[:-1]), last)
        return self._known[monomial]


def indicators(equalities: Sequence[Poly], most: int) -> tuple[Images, list[Poly]]:
    """Simplify the equalities around Boolean variables; return the images and the new equalities.

    - Where most of a set of Booleans are 1, count the zeros: w becomes 1 - u.
    - Where that leaves (1 - u)(x - y) == 0, x becomes (1 - u) y + t, with u t == t.
    - Where k of a set are 1, every product of k + 1 is 0. That is added if k + 1 <= `most`. For a
      pE of degree 2 (k + 1), it follows from positivity.
    """
    booleans = {atom for h in equalities if (atom := _boolean(h)) is not None}
    counts = [found for h in equalities if (found := _cardinality(h, booleans))]
    sparse = {atom for atoms, k in counts if 2 * k <= len(atoms) for atom in atoms}
    flipped: set[Atom] = set()
    for atoms, k in counts:
        if 2 * k > len(atoms) and sparse.isdisjoint(atoms):
            flipped.update(atoms)
    images = {atom: 1 - as_poly((atom,)) for atom in flipped}
    flip = Change(dict(images))
    rules, rest = [], []
    gated: Images = {}
    for h in map(flip, equalities):
        gate = _gate(h, booleans)
        if gate is not None and gate[1] not in gated:
            u, x = as_poly(gate[:1]), as_poly(gate[1:2])
            gated[gate[1]] = gate[2] * (1 - u) + x
            rules.append(u * x - x)
        else:
            rest.append(h)
    simplified = [*rules, *map(Change(gated), rest)]
    products = [p for h in simplified for p in _vanishing(h, booleans, most)]
    return images | gated, simplified + products


def rescaling(constraints: Sequence[Constraint], objective: Poly, fixed: set[Atom]) -> Images:
    """Move variables that are far from 0, or far from size 1, by what the coefficients suggest."""
    images: Images = {}
    scalars = [c for c in constraints if c.side == 1]
    for atom, (low, high) in _ranges(c.poly for c in scalars if not c.averaged).items():
        if atom not in fixed and 0 < high - low < abs(high + low) / 4:
            images[atom] = as_poly((atom,)) + Fraction((high + low) / 2)
    shift = Change(dict(images))
    groups = [[shift(p) for p in c.entries.values()] for c in constraints] + [[shift(objective)]]
    atoms = sorted({atom for group in groups for p in group for atom in p.atoms} - fixed)
    columns = {atom: k for k, atom in enumerate(atoms)}
    terms = ([term for poly in group for term in poly.terms.items()] for group in groups)
    tables = ((exponents([m for m, _ in t], columns), [c for _, c in t]) for t in terms)
    for atom, power in zip(atoms, log_scales(tables, len(atoms), alike=True).tolist(), strict=True):
        if abs(power) > _WELL_SCALED:
            x = as_poly((atom,))
            images[atom] = images.get(atom, x) + (Fraction(2) ** round(power) - 1) * x
    return images


def booleans_and_gated(equalities: Sequence[Poly]) -> set[Atom]:
    """The variables that `indicators` may change."""
    booleans = {atom for h in equalities if (atom := _boolean(h)) is not None}
    return booleans | {atom for h in equalities if h.atoms & booleans for atom in h.atoms}


def _boolean(h: Poly) -> Atom | None:
    if len(h.atoms) == 1 and len(h.terms) == 2:
        (x,) = h.atoms
        if (x,) in h.terms and h.terms.get((x, x)) == -h.terms[x,]:
            return x
    return None


def _cardinality(h: Poly, booleans: set[Atom]) -> tuple[list[Atom], int] | None:
    """The set and the k of an equality that says: exactly k of these Booleans are 1."""
    weights = {c for monomial, c in h.terms.items() if monomial}
    if h.degree != 1 or len(weights) != 1 or not h.atoms <= booleans:
        return None
    k = -h.terms.get((), Fraction(0)) / weights.pop()
    return (sorted(h.atoms), int(k)) if k.denominator == 1 and 0 <= k <= len(h.atoms) else None


def _gate(h: Poly, booleans: set[Atom]) -> tuple[Atom, Atom, Fraction] | None:
    """The u, x and y of an equality (1 - u)(x - y) == 0."""
    if h.degree != 2 or len(h.atoms) != 2 or len(h.atoms & booleans) != 1:
        return None
    (u,), (x,) = h.atoms & booleans, h.atoms - booleans
    if (x,) not in h.terms:
        return None
    y = -h.terms.get((), Fraction(0)) / h.terms[x,]
    return (u, x, y) if h == h.terms[x,] * (1 - as_poly((u,))) * (as_poly((x,)) - y) else None


def _vanishing(h: Poly, booleans: set[Atom], most: int) -> Iterator[Poly]:
    atoms, k = _cardinality(h, booleans) or ([], most)
    if k < most:
        what = f"the number of ways to choose {k + 1} of {len(atoms)} Boolean variables"
        limits.require("terms", math.comb(len(atoms), k + 1), what)
        yield from map(as_poly, combinations(atoms, k + 1))


def _ranges(polys: Iterable[Poly]) -> Mapping[Atom, tuple[float, float]]:
    """For each variable, the span of the roots of the constraints on it alone."""
    roots: dict[Atom, list[float]] = {}
    for poly in polys:
        if len(poly.atoms) == 1 and all(abs(magnitude(c)) < 300 for c in poly.terms.values()):
            (x,) = poly.atoms
            coefficients = [float(poly.terms.get((x,) * k, 0)) for k in range(poly.degree, -1, -1)]
            roots.setdefault(x, []).extend(np.roots(coefficients).real)
    return {x: (min(found), max(found)) for x, found in roots.items()}


def exponents(monomials: Sequence[Monomial], columns: Mapping[Atom, int]) -> Indices:
    """A row for each monomial. Atoms without a column are left out."""
    table = np.zeros((len(monomials), len(columns)), dtype=np.intp)
    for row, monomial in zip(table, monomials, strict=True):
        for atom in filter(columns.__contains__, monomial):
            row[columns[atom]] += 1
    return table
