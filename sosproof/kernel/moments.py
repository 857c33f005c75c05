"""The check of moments: against proofs of a degree, a claim about pE, or a sum of squares.

A linear functional L satisfies a PSD matrix W of polynomials at degree K if its localising matrix

    L(W[r,s] * a * b),  with a row (r, a) for each monomial a of degree at most (K - deg W)/2,

is positive semidefinite. An inequality is a W of side 1, an `sos` hypothesis is a Gram matrix in
its bound names, and a product of hypotheses is the Kronecker product. See docs/soundness.md.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import combinations, combinations_with_replacement, product
from math import comb
from typing import NamedTuple

from sosproof import limits
from sosproof.algebra import HIDDEN, Atom, Image, Monomial, Poly, Substituter, radicals, rational
from sosproof.errors import ProofError
from sosproof.kernel.expansion import Expansion, Witness, numbered
from sosproof.kernel.obligations import Obligation, discharge, holds, undecided
from sosproof.kernel.psd import is_psd
from sosproof.kernel.quantifiers import is_polynomial_in
from sosproof.kernel.signs import sign_of
from sosproof.kernel.statement import Relation, Statement, Universal
from sosproof.kernel.witness import hypothesis_obligations

MARGIN = Fraction(1, 10**20)  # by which a pE that refutes a claim meets its strict hypotheses


@dataclass(frozen=True)
class Moments:
    """A linear functional on polynomials in entries such as `x[1,2]`. A moment left out is 0.

    Unless it `refutes` the statement, it only rules out the proofs of its degree.
    """

    degree: int
    values: Mapping[Monomial, Fraction]
    at: Witness = field(default_factory=lambda: Witness({}, {}))  # the sizes and the other names
    refutes: bool = False

    def __call__(self, poly: Poly, times: Monomial = ()) -> Fraction:
        terms = ((tuple(sorted(m + times)), c) for m, c in poly.terms.items())
        return sum((c * rational(self.values.get(m, 0)) for m, c in terms), Fraction(0))

    def applied(self, poly: Poly, times: Monomial = ()) -> Poly:
        """The same for a polynomial whose coefficients have bound names or irrational roots."""

        def term(monomial: Monomial, c: Fraction) -> tuple[Monomial, Fraction]:
            moment = self.values.get(tuple(sorted(a for a in monomial + times if a.degree)), 0)
            return tuple(a for a in monomial if not a.degree), c * rational(moment)

        return Poly(term(monomial, c) for monomial, c in poly.terms.items())

    def are_in_bound_names(self, statement: Statement) -> bool:
        """Whether they are meant to refute an `sos` goal, and not as the statement's own pE."""
        return self.refutes and (statement.pe is None or HIDDEN.sort in self.at.sizes)


class Weight(NamedTuple):
    """PSD wherever the first `bound` scalars `numbered(k)` meet the conditions."""

    matrix: list[list[Poly]]
    degree: int
    bound: int = 0
    conditions: tuple[Relation, ...] = ()

    @staticmethod
    def of(hypothesis: Universal) -> Weight:
        poly = hypothesis.relation.poly
        if hypothesis.is_sos:
            return Weight(_gram(hypothesis), poly.degree)
        return Weight([[poly]], poly.degree, len(hypothesis.bound), hypothesis.conditions)

    def times(self, other: Weight) -> Weight:
        """The Kronecker product, in which each factor has bound names of its own."""
        size = (len(self.matrix) * len(other.matrix)) ** 2
        limits.require("terms", size, "the size of a product of matrix hypotheses")
        images = {
            numbered(k): Image((), Poly.entry(numbered(self.bound + k))) for k in range(other.bound)
        }
        moved = Substituter(images).poly if images else Poly.of
        rows = product(self.matrix, [list(map(moved, row)) for row in other.matrix])
        return Weight(
            [[a * b for a, b in product(*pair)] for pair in rows],
            self.degree + other.degree,
            self.bound + other.bound,
            (*self.conditions, *(Relation(moved(c.poly), c.kind) for c in other.conditions)),
        )


def _gram(hypothesis: Universal) -> list[list[Poly]]:
    """The Gram matrix in which the cells of a monomial share its coefficient equally."""
    poly, bound = hypothesis.relation.poly, set(hypothesis.bound)
    if not is_polynomial_in(poly, bound):
        raise ProofError("a sum of squares must be a polynomial in its bound names")
    atoms = {atom for atom in poly.atoms if atom.entries[0].symbol in bound}
    parts = {m: tuple(atom for atom in m if atom in atoms) for m in poly.terms}
    half = max(map(len, parts.values())) // 2
    cells: dict[tuple[Monomial, Monomial], list[tuple[Monomial, Fraction]]] = {}
    for monomial, part in parts.items():
        limits.require("evaluations", len(parts) << len(part), "the size of a Gram matrix")
        splits = {
            (tuple(part[k] for k in some), tuple(a for k, a in enumerate(part) if k not in some))
            for count in range(max(len(part) - half, 0), half + 1)
            for some in combinations(range(len(part)), count)
        }
        if not splits:
            raise ProofError("a polynomial of odd degree is not a sum of squares")
        rest = tuple(atom for atom in monomial if atom not in atoms)
        for cell in splits:
            cells.setdefault(cell, []).append((rest, poly.terms[monomial] / len(splits)))
    basis = sorted({row for row, _ in cells})
    limits.require("terms", len(basis) ** 2, "the size of a Gram matrix")
    return [[Poly(cells.get((a, b), ())) for b in basis] for a in basis]


def weights(factors: Sequence[Weight], degree: int, most: int) -> Iterator[Weight]:
    """The products of at most `most` factors within the degree, the empty one too.

    A factor that is one fixed polynomial need not be repeated, since its square is a square.
    """

    def extended(start: Weight, first: int, room: int) -> Iterator[Weight]:
        yield start
        for k, factor in enumerate(factors[first:] if room else (), first):
            if start.degree + factor.degree <= degree:
                is_single = len(factor.matrix) == 1 and not factor.bound
                yield from extended(start.times(factor), k + is_single, room - 1)

    return extended(Weight([[Poly.of(1)]], 0), 0, most)


def expanded_hypotheses(statement: Statement, expansion: Expansion) -> list[Universal]:
    """All instances of the hypotheses. A plain one is a universal that binds nothing."""
    plain = (Universal((), (), relation) for relation in expansion.relations(statement.hypotheses))
    return [*plain, *(u for each in statement.universals for u in expansion.universals(each))]


def expand(statement: Statement, at: Witness) -> tuple[list[Relation], list[Relation]]:
    """The instances of the plain hypotheses and of the goal, at these sizes and `param`s."""
    if statement.pe is not None:
        raise ProofError("a statement about pE does not expand into plain polynomials")
    expansion = _in_vars(statement, Moments(0, {}, at))
    return expansion.relations(statement.hypotheses), expansion.relations([statement.goal])


def _in_vars(statement: Statement, moments: Moments) -> Expansion:
    at = replace(moments.at, sizes={**moments.at.sizes, HIDDEN.sort: 1})
    unknown = {symbol for symbol in statement.symbols if symbol.kind == "var"}
    return replace(Expansion.at(at, unknown), expectation=moments.applied)


def check_moments(statement: Statement, moments: Moments) -> None:
    """Accept moments that refute the statement, or rule out its SoS proofs of their degree."""
    discharge(moment_obligations(statement, moments), moments.at.proofs)


def moment_obligations(statement: Statement, moments: Moments) -> list[Obligation]:
    """Check all that needs no proof, and return the rest."""
    if moments.degree < 0 or moments(Poly.of(1)) != 1:
        raise ProofError("a pseudo-expectation has a degree of at least 0 and gives 1 the value 1")
    if moments.are_in_bound_names(statement):
        return _against_squares(statement, moments)
    if statement.pe is not None:
        if not moments.refutes:
            raise ProofError("moments can refute a statement about pE, but rule out no degree")
        if moments.degree != statement.pe.degree:
            raise ProofError(f"the pseudo-expectation must have the degree {statement.pe.degree}")
        if statement.goal.poly.degree:
            raise ProofError("the goal has a var outside pE, so only a distribution can refute it")
    expansion = _in_vars(statement, moments)
    hypotheses, goals = (
        expanded_hypotheses(statement, expansion),
        expansion.relations([statement.goal]),
    )
    if moments.refutes:
        hypotheses = list(map(_with_margin, hypotheses))
    most = moments.degree if statement.pe is None else statement.pe.products
    obligations = undecided(_requirements(moments, hypotheses, goals, most))
    # A proof from strict hypotheses can be strict where this pE gives the value 0.
    given = (*statement.hypotheses, *(universal.relation for universal in statement.universals))
    ties_count = moments.refutes or all(r.kind in (">=", "==") or not r.poly.degree for r in given)
    if not any(_violates(moments, goal, ties_count) for goal in goals):
        raise ProofError("the pseudo-expectation does not violate the goal")
    return obligations


def _against_squares(statement: Statement, moments: Moments) -> list[Obligation]:
    """Where the hypotheses hold, L is nonnegative on squares and negative on the goal."""
    if not statement.sos_in:
        raise ProofError("moments refute only a claim about pE, or one that has 'sos' in its goal")
    others = {
        k: v for k, v in moments.at.values.items() if k not in {s.name for s in statement.sos_in}
    }
    at = replace(moments.at, values=others)
    obligations = hypothesis_obligations(statement, at)
    goals = Expansion.at(at, statement.sos_in).relations([statement.goal])
    obligations += undecided(_requirements(moments, [], goals, 0))
    if not any(
        g.poly.degree <= moments.degree and sign_of(moments.applied(g.poly)) < 0 for g in goals
    ):
        raise ProofError("the moments do not give the goal a negative value within their degree")
    return obligations


def _with_margin(hypothesis: Universal) -> Universal:
    """A pE that satisfies `g >= MARGIN` satisfies `g > 0`, however that is read."""
    poly, kind = hypothesis.relation.poly, hypothesis.relation.kind
    if kind in (">=", "==") or not poly.degree:
        return hypothesis
    return replace(hypothesis, relation=Relation((poly if kind == ">" else poly**2) - MARGIN, ">="))


def _requirements(
    moments: Moments, hypotheses: Sequence[Universal], goals: Sequence[Relation], most: int
) -> Iterator[Universal]:
    """Check that the moments satisfy the hypotheses. Yield what has bound names or roots."""
    polys = [r.poly for r in (*(h.relation for h in hypotheses), *goals)]
    if any(s.radical and s.kind == "var" for s in radicals.symbols_of(*polys)):
        raise ProofError("moments are defined on polynomials only, and not on a root of a var")
    # An entry that stands only inside pE has left the polynomials, but a pE must be one in it too.
    monomials = [*(poly.atoms for poly in polys), *(moments.values if moments.refutes else ())]
    atoms = sorted({atom for monomial in monomials for atom in monomial if atom.degree})
    factors = []
    for h in hypotheses:
        poly, kind = h.relation.poly, h.relation.kind
        if not poly.degree:
            if not h.bound and not h.conditions and not holds(h.relation):
                raise ProofError("a hypothesis fails at these sizes and parameters")
            yield h
        elif kind == "==":
            for m in _monomials(atoms, moments.degree - poly.degree):
                if h.conditions or not _is_rational(poly):
                    yield replace(h, relation=Relation(moments.applied(poly, m), "=="))
                elif moments(poly, m):
                    raise ProofError("the pseudo-expectation violates an equality")
        elif kind != "!=" and poly.degree <= moments.degree:
            factors.append(Weight.of(h))
    work = 0
    for weight in weights(factors, moments.degree, most):
        basis = _monomials(atoms, (moments.degree - weight.degree) // 2)
        cells = [cell for row in weight.matrix for cell in row]
        work += sum(len(cell.terms) or 1 for cell in cells) * len(basis) ** 2
        work += (len(weight.matrix) * len(basis)) ** 3 // 100
        limits.require("evaluations", work, "the size of the moment matrices")
        rows = [[(c, a + b) for c in row for b in basis] for row in weight.matrix for a in basis]
        if weight.conditions or not all(map(_is_rational, cells)):
            yield _as_form([[moments.applied(*entry) for entry in row] for row in rows], weight)
        elif not is_psd([[moments(*entry) for entry in row] for row in rows]):
            raise ProofError("a moment matrix is not positive semidefinite")


def _is_rational(poly: Poly) -> bool:
    return all(atom.degree for atom in poly.atoms)


def _as_form(matrix: Sequence[Sequence[Poly]], weight: Weight) -> Universal:
    """That the matrix is PSD. By scaling and continuity, the vectors that start with 1 suffice."""
    bound = tuple(map(numbered, range(weight.bound + len(matrix) - 1)))
    z = [Poly.of(1), *map(Poly.entry, bound[weight.bound :])]
    form = Poly.sum(z[i] * z[j] * c for i, row in enumerate(matrix) for j, c in enumerate(row))
    return Universal(bound, weight.conditions, Relation(form, ">="))


def _violates(moments: Moments, goal: Relation, ties_count: bool) -> bool:
    value = sign_of(moments.applied(goal.poly))
    if goal.kind == "!=":
        return ties_count and value == sign_of(moments.applied(goal.poly**2)) == 0
    return not goal.holds_for(value) and (ties_count or value != 0)


def _monomials(atoms: list[Atom], degree: int) -> list[Monomial]:
    limits.require("exponent", degree, "the degree")
    limits.require("terms", comb(len(atoms) + max(degree, 0), len(atoms)), "the number of moments")
    return [m for k in range(degree + 1) for m in combinations_with_replacement(atoms, k)]
