"""A goal and its hypotheses, with everything that the search reads off their shape."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from itertools import count, islice

from sosproof.algebra import Atom, Index, Monomial, Poly, Symbol
from sosproof.kernel import PseudoExpectations, Relation, Theorem
from sosproof.search.indexed.atoms import data_length, is_size, pieces
from sosproof.search.indexed.equalities import completed
from sosproof.search.indexed.newton import NewtonPolytope
from sosproof.search.indexed.symmetry import IndexedSigns, balance, centring, is_rotated
from sosproof.tactics import Rewriter, added, scale

NormalForm = dict[Monomial, Fraction]

MOST_NAMES = 24


class Setting:
    """The task of writing a combination of the `targets` as squares times the `facts`.

    The free indices of the targets are `fixed`. A sort whose size occurs is `summed`; the others
    are `averaged`. A summed sort is `rotated` if the statement is invariant under its rotations.
    """

    def __init__(
        self, targets: Sequence[Poly], facts: Sequence[Theorem], pe: PseudoExpectations | None
    ) -> None:
        self.targets, self.pe = targets, pe
        self.equalities = [fact for fact in facts if fact.kind == "=="]
        self.rewriter = Rewriter(completed(self.equalities))
        self.inequalities = [fact for fact in facts if fact.kind != "=="]
        # An equality with no leading term, such as `p[i] == p[j]`, is used from both sides.
        unused = [fact for fact in self.equalities if self.rewriter.reduce(fact.poly)]
        self.inequalities += [scale(fact, sign) for fact in unused for sign in (1, -1)]
        self.polys = [*targets, *(fact.poly for fact in facts)]
        self.symbols = frozenset(symbol for poly in self.polys for symbol in poly.symbols)
        assumed = [relation.poly for fact in facts for relation in fact.assumptions]
        self.fixed = tuple(sorted({i for poly in (*targets, *assumed) for i in poly.free}))
        self.summed = sorted({s.name for s in self.symbols if s.kind in ("size", "inverse")})
        self.averaged = sorted({n for s in self.symbols for n in s.shape} - {*self.summed})
        self.rotated = [sort for sort in self.summed if is_rotated(sort, self.polys)]
        self.degree = max(poly.degree for poly in targets)
        if pe is not None:
            self.degree = max(
                (self.degree, *(a.moment_degree for poly in self.polys for a in poly.atoms))
            )
        monomials = [monomial for poly in self.polys for monomial in poly.terms]
        self.data_length = max((sum(map(data_length, m)) for m in monomials), default=0)
        self.centring = centring(self.polys, self.averaged)
        goals = [Relation(poly, ">=") for poly in targets]
        self.signs = IndexedSigns([*goals, *(fact.relation for fact in facts)])
        self._reduced: dict[Monomial, NormalForm] = {}

    def total(self, terms: Sequence[Theorem], goal: Poly) -> Theorem | None:
        """The theorem about `goal`, if the terms add up to it modulo the equalities."""
        remainder, zero = self.rewriter.prove(goal - Poly.sum(term.poly for term in terms))
        if remainder:
            return None
        terms = [*terms, zero] if zero.premises else terms
        return added(terms)

    def reduce(self, poly: Poly) -> Poly:
        """The normal form modulo the equalities, with the centred means set to 0."""
        return Poly(
            (m, c * e) for n, c in poly.terms.items() for m, e in self.normal_form(n).items()
        )

    def normal_form(self, monomial: Monomial) -> NormalForm:
        if monomial not in self._reduced:
            terms = self.rewriter.reduce(Poly({monomial: 1})).terms
            kept = {m: c for m, c in terms.items() if not any(map(self.centring.problem.kills, m))}
            self._reduced[monomial] = kept
        return self._reduced[monomial]

    def is_reduced(self, monomial: Monomial) -> bool:
        return self.normal_form(monomial) == {monomial: 1}

    @cached_property
    def pieces(self) -> set[Atom]:
        return pieces(atom for poly in self.polys for atom in poly.atoms | self.reduce(poly).atoms)

    @cached_property
    def closed_bounds(self) -> list[Poly]:
        """The inequalities with no index to range over."""
        return [fact.poly for fact in self.inequalities if fact.poly.free <= {*self.fixed}]

    @cached_property
    def moment_bounds(self) -> list[Poly]:
        """The hypotheses with no free index that bound a moment of degree 2 or more."""
        return [
            poly
            for poly in self.closed_bounds
            if any(max(atom.degree, atom.moment_degree) > 1 for atom in poly.atoms)
        ]

    @cached_property
    def strict_polytope(self) -> NewtonPolytope:
        """Curves that meet every hypothesis."""
        return self._polytopes(())

    @cached_property
    def loose_polytope(self) -> NewtonPolytope:
        """Curves that also leave the `moment_bounds` behind, and so rule out more monomials."""
        return self._polytopes(self.moment_bounds) if self.moment_bounds else self.strict_polytope

    def _polytopes(self, ignored: Sequence[Poly]) -> NewtonPolytope:
        polys = [fact.poly for fact in self.inequalities if fact.poly not in ignored]
        kept = [fact.relation for fact in self.equalities]
        kept += [Relation(self.reduce(poly), ">=") for poly in polys]
        return NewtonPolytope(self.symbols, kept, self.pe is not None)

    def averages(self, sort: str) -> int | None:
        """The number of averages over `sort` in each term of the goal, if that is a grading.

        The statement is then about all measures, not only those of mass 1, and so is a proof.
        """
        groups = [self.targets, *([poly] for poly in self.polys)]
        ranges = [self.excess(sort, polys) for polys in groups]
        return -ranges[0][0] if all(low == high for low, high in ranges) else None

    def scale(self, monomial: Monomial) -> Fraction:
        """A power of 2 near the size that the coefficients of the statement suggest."""
        entries = (entry for atom in monomial for entry in atom.entries)
        return Fraction(2) ** sum(self._exponents[entry.symbol] for entry in entries)

    @cached_property
    def _exponents(self) -> dict[Symbol, int]:
        return balance(self.polys)

    def excess(self, sort: str, polys: Sequence[Poly]) -> tuple[int, int]:
        """The least and greatest power of a size that is left once sums are written as sums."""
        powers = [
            sum(_excess(atom, sort) for atom in monomial) for p in polys for monomial in p.terms
        ]
        return min(powers, default=0), max(powers, default=0)

    @cached_property
    def indices(self) -> dict[str, list[Index]]:
        """New indices of each sort, with the names that a person would give them."""
        taken = {s.name for s in self.symbols} | {i.name for i in self.fixed}
        taken |= {*self.summed, *self.averaged}
        names = {}
        for sort in (*self.averaged, *self.summed):
            letters = "abcefg" if sort in self.summed and sort != "n" else "ijklmrst"
            unused = (f"{c}{k or ''}" for k in count() for c in letters)
            chosen = list(islice((name for name in unused if name not in taken), MOST_NAMES))
            names[sort] = [Index(name, sort) for name in chosen]
            taken.update(chosen)
        return names


def _excess(atom: Atom, sort: str) -> int:
    if is_size(atom):
        return int(atom.entries[0].symbol.name == sort)
    if atom.entries[0].symbol.kind == "inverse":
        return -int(atom.entries[0].symbol.name == sort)
    return -sum(index.sort == sort for index in atom.bound)
