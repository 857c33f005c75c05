"""CS-TSSOS (Wang, Magron, Lasserre and Mai): Putinar certificates in many variables.

    goal - b = sum over cliques I of (sigma_I + sum of sigma_Ij * g_j) + sum of p_j * h_j

Each sigma has only the variables of one clique of correlative sparsity, and term sparsity splits
its Gram matrix further. A `ScalarClaim` stores an exponent for every variable in every term, so
this search keeps its own monomials, and its time grows with the number of blocks alone.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

from sosproof import limits
from sosproof.algebra import Poly
from sosproof.kernel import Relation, Theorem, rules
from sosproof.search.settings import SETTINGS
from sosproof.sos import GramProgram, Products, Rounded
from sosproof.sos.bases import exponents_between
from sosproof.sos.monomials import times, without
from sosproof.sos.scaling import sparse_log_scales
from sosproof.sos.term_sparsity import (
    Localiser,
    Term,
    TermSparsity,
    clique_holding,
    correlative_cliques,
    shared_terms,
)
from sosproof.tactics import added

Terms = dict[Term, Fraction]

_MANY_VARIABLES, _FEW_VARIABLES, _LONG_BASIS = 20, 8, 100
_LONGEST_BASIS = 2_000  # of one clique, before term sparsity
_MOST_MULTIPLES = 500_000  # terms in all multiples of the equalities
_ALL_PAIRS = 70  # bounded variables, past which only neighbours are multiplied
_WORTH_SCALING = 3  # bits


def is_large(goal: Poly, hypotheses: Sequence[Relation]) -> bool:
    """Whether the sparse search is worth starting."""
    size, half = _count_variables(goal, hypotheses), (goal.degree + 1) // 2
    is_long = size >= _FEW_VARIABLES and math.comb(size + half, half) > _LONG_BASIS
    return bool(goal.atoms) and (size >= _MANY_VARIABLES or is_long)


def is_huge(goal: Poly, hypotheses: Sequence[Relation]) -> bool:
    """Whether the dense methods, whose every step is cubic in the variables, must wait."""
    return bool(goal.atoms) and _count_variables(goal, hypotheses) > SETTINGS.most_dense


def _count_variables(goal: Poly, hypotheses: Sequence[Relation]) -> int:
    return len(goal.atoms.union(*(h.poly.atoms for h in hypotheses)))


class Constraint(NamedTuple):
    """A hypothesis, or a product of two. `terms` is `ratio` times what `theorem` is about."""

    terms: Terms
    theorem: Theorem
    ratio: Fraction

    @property
    def degree(self) -> int:
        return max(map(len, self.terms))

    @property
    def variables(self) -> set[int]:
        return {k for term in self.terms for k in term}


class SparseClaim:
    """A goal and hypotheses in numbered variables: variable k is `atoms[k] / scales[k]`."""

    def __init__(self, goal: Poly, hypotheses: Sequence[Relation]) -> None:
        theorems = [rules.hypothesis(h) for h in hypotheses if h.poly.atoms and h.kind != "!="]
        polys = [goal - goal.terms.get((), 0), *(theorem.poly for theorem in theorems)]
        self.atoms = sorted(goal.atoms.union(*(h.poly.atoms for h in hypotheses)))
        self._numbers = {atom: k for k, atom in enumerate(self.atoms)}
        self.scales = [Fraction(1)] * len(self.atoms)
        shifts = sparse_log_scales(list(map(self.terms, polys)), len(self.atoms))
        self.scales = [
            Fraction(2) ** round(s) if abs(s) > _WORTH_SCALING else Fraction(1) for s in shifts
        ]
        self.constant, self.goal = goal.terms.get((), Fraction(0)), self.terms(polys[0])
        self.inequalities = [self.constraint(t) for t in theorems if t.kind != "=="]
        self.equalities = [self.constraint(t) for t in theorems if t.kind == "=="]

    def terms(self, poly: Poly) -> Terms:
        limits.spend(10 * len(poly.terms))
        numbered = ((tuple(self._numbers[a] for a in m), c) for m, c in poly.terms.items())
        return {term: c * self._scale(term) for term, c in numbered}

    def constraint(self, theorem: Theorem) -> Constraint:
        terms = self.terms(theorem.poly)
        ratio = 1 / max(map(abs, terms.values()))
        return Constraint({term: c * ratio for term, c in terms.items()}, theorem, ratio)

    def lift(self, terms: Terms) -> Poly:
        return Poly((tuple(self.atoms[k] for k in m), c / self._scale(m)) for m, c in terms.items())

    def _scale(self, term: Term) -> Fraction | int:
        total: Fraction | int = 1
        for k in term:
            if self.scales[k] != 1:
                total *= self.scales[k]
        return total


class Block(NamedTuple):
    """A sum of squares over `basis`, times the inequality numbered `weight` if there is one."""

    weight: int | None
    basis: tuple[Term, ...]


class SparseRelaxation:
    """The relaxations of one even degree, which differ in their step of term sparsity."""

    def __init__(self, claim: SparseClaim, degree: int) -> None:
        self.claim, self.degree = claim, degree
        self.inequalities = [g for g in claim.inequalities if g.degree <= degree]
        self.inequalities += self._products_of_bounds()
        self.equalities = [h for h in claim.equalities if h.degree <= degree]
        # With x^2 == 1 or x^2 == x, a basis needs no higher power of x than the first.
        self._folds = {
            min(h.variables): 2 - min(map(len, h.terms))
            for h in self.equalities
            if h.degree == len(h.terms) == 2 and len(h.variables) == 1
        }

    def ansatzes(self, work: float = math.inf) -> Iterator[list[Block]]:
        """The blocks of each step, and last without term sparsity, if the cliques are small.

        There are none if it would take much of `work` even to compare the monomials of each basis.
        """
        claim, constraints = self.claim, [*self.inequalities, *self.equalities]
        support = [*claim.goal, *(term for g in constraints for term in g.terms)]
        groups = [*support, *(g.variables for g in constraints if self._room(g))]
        cliques = correlative_cliques(len(claim.atoms), groups)
        if sum(self._length(len(c)) ** 2 for c in cliques) > self._length(len(claim.atoms)) ** 2:
            cliques = [tuple(range(len(claim.atoms)))]
        lengths = [self._length(len(clique)) for clique in cliques]
        if max(lengths) > _LONGEST_BASIS or sum(length**2 for length in lengths) / 4 > work:
            return
        weights: list[int | None] = [None] * len(cliques)
        localisers = [self._localiser([()], clique, self.degree // 2) for clique in cliques]
        scalars, holding = [], clique_holding(cliques)
        for number, g in enumerate(self.inequalities):
            if half := self._room(g) // 2:
                weights.append(number)
                localisers.append(self._localiser(list(g.terms), holding(g.variables), half))
            else:
                scalars.append(Block(number, ((),)))
        bases = [[tuple(np.repeat(among, row).tolist()) for row in t] for _, t, among in localisers]

        def blocks(rows: Sequence[Sequence[Sequence[int]]]) -> list[Block]:
            found = (
                Block(weight, tuple(basis[k] for k in part))
                for weight, basis, parts in zip(weights, bases, rows, strict=True)
                for part in parts
            )
            return [*dict.fromkeys(found), *scalars]

        support += shared_terms(cliques)
        for rows in TermSparsity(len(claim.atoms), support, self._folds).steps(localisers):
            yield blocks([[part.tolist() for part in parts] for parts in rows])
        yield blocks([[range(len(basis))] for basis in bases])

    def weight(self, block: Block) -> Terms:
        return {(): Fraction(1)} if block.weight is None else self.inequalities[block.weight].terms

    def _length(self, variables: int) -> int:
        return math.comb(variables + self.degree // 2, variables)

    def _room(self, g: Constraint) -> int:
        """The degree of its multiplier. A constraint too wide for a clique gets a constant."""
        room = self.degree - g.degree if self._length(len(g.variables)) <= _LONGEST_BASIS else 0
        return room if g.theorem.kind == "==" else room // 2 * 2

    def _localiser(self, weight: list[Term], clique: tuple[int, ...], half: int) -> Localiser:
        table = exponents_between(len(clique), tuple(range(len(clique))), 0, half)
        limits.spend(10 * len(table))
        folded = [k in self._folds for k in clique]
        return Localiser(weight, table[(table[:, folded] < 2).all(axis=1)], clique)

    def _products_of_bounds(self) -> Iterator[Constraint]:
        """The two ends of each interval and, at degree 2, the products of Sherali and Adams."""
        ends = defaultdict(list)
        for g in self.claim.inequalities:
            if g.degree == len(g.variables) == 1:
                ends[min(g.variables)].append(g)
        pairs = [pair for own in ends.values() for pair in combinations(own, 2)]
        if self.degree == 2:
            linear = [
                g for g in (*self.claim.inequalities, *self.claim.equalities) if g.degree == 1
            ]
            wide = [g for g in linear if 1 < len(g.variables) <= _ALL_PAIRS]
            groups = (
                [ends]
                if len(ends) <= _ALL_PAIRS
                else [*self.claim.goal, *(g.variables for g in wide)]
            )
            for i, j in dict.fromkeys(p for own in groups for p in combinations(sorted({*own}), 2)):
                pairs += product(ends.get(i, ()), ends.get(j, ()))
            for g in (g for g in wide if g.theorem.kind != "=="):
                pairs += ((g, end) for k in sorted(g.variables) for end in ends.get(k, ()))
        return (self.claim.constraint(rules.multiply(f.theorem, g.theorem)) for f, g in pairs)

    def multiples(self, rows: Iterable[Any]) -> dict[tuple[int, Term], Terms]:
        """The multiples of the equalities that the division algorithm uses on these monomials."""
        leads, found, size = defaultdict(list), {}, 0
        for number, h in enumerate(self.equalities):
            lead = max(h.terms, key=lambda term: (len(term), term))
            leads[lead[-1]].append((number, lead, self._room(h)))
        waiting = list(dict.fromkeys([*rows, *self.claim.goal])) if leads else []
        seen = set(waiting)
        for row in waiting:
            for number, lead, room in (entry for k in set(row) for entry in leads.get(k, ())):
                factor = without(row, lead)
                if len(factor) == len(row) - len(lead) <= room and size < _MOST_MULTIPLES:
                    found[number, factor] = form = _shifted(self.equalities[number].terms, factor)
                    size += len(form)
                    waiting += (term for term in form if term not in seen)
                    seen.update(form)
        limits.spend(5 * len(waiting) + 10 * size)
        return found


class SparseProgram:
    """The Gram program of some blocks. A row's key is its monomial."""

    def __init__(self, relaxation: SparseRelaxation, blocks: Sequence[Block]) -> None:
        self._relaxation, self._blocks = relaxation, blocks
        self.gram = GramProgram(
            Products.of(block.basis, times).matrix(partial(_shifted, relaxation.weight(block)))
            for block in blocks
        )
        self._multiples = relaxation.multiples(self.gram.rows)
        for form in self._multiples.values():
            self.gram.free(form)

    def summands(self, rounded: Rounded) -> list[Theorem]:
        """Theorems that add up to what the solution stands for."""
        relaxation, lift = self._relaxation, self._relaxation.claim.lift
        squares = defaultdict(list)
        for (weight, basis), gram in zip(self._blocks, rounded.grams, strict=True):
            if gram.vectors:
                ratio = 1 if weight is None else relaxation.inequalities[weight].ratio
                rows = (
                    {m: Fraction(c) for m, c in zip(basis, v, strict=True) if c}
                    for v in gram.vectors
                )
                matrix = (
                    gram.matrix if ratio == 1 else [[c * ratio for c in r] for r in gram.matrix]
                )
                squares[weight].append(rules.gram(list(map(lift, rows)), matrix))
        found = squares.pop(None, [])
        for number, g in enumerate(relaxation.inequalities):
            if number in squares:
                found.append(rules.multiply(added(squares[number]), g.theorem))
        factors: dict[int, Terms] = defaultdict(dict)
        for (number, term), value in zip(self._multiples, rounded.free, strict=True):
            if value:
                factors[number][term] = value * relaxation.equalities[number].ratio
        equalities = relaxation.equalities
        return found + [rules.multiple(equalities[k].theorem, lift(q)) for k, q in factors.items()]


def _shifted(terms: Terms, factor: Term) -> Terms:
    return {times(term, factor): c for term, c in terms.items()}
