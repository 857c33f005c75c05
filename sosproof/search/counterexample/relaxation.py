"""The moment relaxation of hypotheses at fixed sizes, solved exactly."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, partial
from itertools import combinations_with_replacement, islice, product
from math import comb, prod

from sosproof.algebra import Atom, Monomial, Poly
from sosproof.errors import LimitError
from sosproof.exact.rationals import fraction
from sosproof.kernel import Moments, Relation, Universal
from sosproof.kernel.moments import Weight, weights
from sosproof.kernel.signs import is_number
from sosproof.search.counterexample.grounding import rounded
from sosproof.sos import GramProgram
from sosproof.sos.localising import Form, LinearMatrix
from sosproof.sos.monomials import graded, monomials, times
from sosproof.sos.quotient import Quotient

_MOST_PRODUCTS = 3_000
_BISECTIONS = 6
_GRIDS = (1, 2, 4, 12, 100, 10**4)  # the denominators that shorter moments are rounded to


@dataclass
class MomentProgram:
    """Moments of a degree that satisfy products of some hypotheses, and violate the goal."""

    degree: int
    products: int
    goal: Relation | None = None
    pins: Mapping[Monomial, Fraction] = field(default_factory=dict)  # moments of a given value
    is_feasible: bool = False  # known once `solutions` has run
    _given: list[tuple[Universal, bool]] = field(default_factory=list)

    def add(self, hypothesis: Universal, on_average: bool) -> None:
        """One that holds `on_average` is not multiplied by anything."""
        poly, kind = hypothesis.relation.poly, hypothesis.relation.kind
        if kind != "!=" and 0 < poly.degree <= self.degree:
            relation = Relation(_rational(poly), kind)
            self._given.append((replace(hypothesis, relation=relation), on_average))

    @property
    def cost(self) -> float:
        """A forecast of the work."""
        count = len(self._quotient.atoms)
        return 10_000 + comb(count + self.degree // 2, count) ** 4 / 2

    def solutions(self, deadline: float) -> Iterator[dict[Monomial, Fraction]]:
        """A solution, after ever finer roundings of it, which may well be none."""
        zeros, blocks = self._constraints
        program = self._program([self._quotient.form(Poly.of(1)), *zeros], blocks)
        if (free := program.moments([1, *[0] * len(zeros)], deadline)) is None:
            return
        self.is_feasible = True
        for grid in _GRIDS:
            coarse = {key: Fraction(round(value * grid), grid) for key, value in free.items()}
            if coarse != free:
                yield self._table(coarse)
        yield self._table(free)

    def separation(self, deadline: float) -> Poly | None:
        """A polynomial that all moments without the pins make nonnegative, and the pins do not.

        It is taken close to the boundary, by bisection towards feasible moments, so it cuts deep.
        """
        *_, centre = None, *replace(self, pins={}).solutions(deadline)
        best, inside, outside = None, Fraction(0), Fraction(2)
        for _ in range(_BISECTIONS if centre else 0):
            middle, start = (inside + outside) / 2, centre or {}
            pins = {m: middle * c + (1 - middle) * start.get(m, 0) for m, c in self.pins.items()}
            program = self._program(*replace(self, pins=pins)._constraints)
            if found := program.solve(self._quotient.form(Poly.of(-1)), deadline):
                terms = zip(pins.items(), found.free, strict=False)
                best, outside = Poly.sum((c - Poly({m: 1})) * t for (m, c), t in terms) - 1, middle
            elif best is None:
                break
            else:
                inside = middle
        return best

    @staticmethod
    def _program(forms: Sequence[Form], blocks: Sequence[LinearMatrix]) -> GramProgram:
        program = GramProgram()
        for form in forms:
            program.free(form)
        for block in blocks:
            program.block(block)
        return program

    @cached_property
    def _quotient(self) -> Quotient:
        polys = [h.relation.poly for h, _ in self._given] + [p for p, _ in self._wanted]
        atoms = {atom for poly in polys for atom in poly.atoms if atom.degree}
        exact = (h.relation for h, on_average in self._given if not on_average)
        equalities = [relation.poly for relation in exact if relation.kind == "=="]
        return Quotient(atoms.union(*self.pins), equalities, self.degree)

    @cached_property
    def _wanted(self) -> list[tuple[Poly, int]]:
        """`p != 0` fails as p and p^2 get the value 0; the other goals as p gets a negative one."""
        if self.goal is None:
            return []
        poly = _rational(self.goal.poly)
        return [(poly, 0), (poly**2, 0)] if self.goal.kind == "!=" else [(poly, -1)]

    @cached_property
    def _constraints(self) -> tuple[list[Form], list[LinearMatrix]]:
        """The forms that vanish, with the pins first, and the matrices that are PSD."""
        zeros = [Poly({m: 1}) - value for m, value in self.pins.items()]
        factors, averaged = list[Weight](), list[Weight]()
        for hypothesis, on_average in self._given:
            if hypothesis.relation.kind != "==":
                (averaged if on_average else factors).append(Weight.of(hypothesis))
            elif on_average:
                zeros.append(hypothesis.relation.poly)
        for poly, value in self._wanted:
            if poly.degree <= self.degree and value:
                averaged.append(Weight([[-poly]], poly.degree))
            elif poly.degree <= self.degree:
                zeros.append(poly)
        chosen = list(islice(weights(factors, self.degree, self.products), _MOST_PRODUCTS + 1))
        if len(chosen) > _MOST_PRODUCTS:
            raise LimitError(f"the hypotheses have more than {_MOST_PRODUCTS} products")
        blocks = [self._localising(w, (self.degree - w.degree) // 2) for w in chosen]
        blocks += (self._localising(weight, 0) for weight in averaged)
        return list(map(self._quotient.form, zeros)), blocks

    def _localising(self, weight: Weight, degree: int) -> LinearMatrix:
        quotient, basis = self._quotient, self._quotient.basis(degree) if degree else [()]
        if len(weight.matrix) == 1:
            return quotient.products(basis).matrix(partial(quotient.form, weight.matrix[0][0]))
        rows = list(enumerate(product(range(len(weight.matrix)), basis)))
        cells = {
            (i, j): quotient.form(weight.matrix[r][s], times(a, b))
            for (i, (r, a)), (j, (s, b)) in combinations_with_replacement(rows, 2)
        }
        return LinearMatrix.of(len(rows), cells)

    def _table(self, free: Mapping[Monomial, Fraction]) -> dict[Monomial, Fraction]:
        values, quotient = {}, self._quotient
        for m in monomials(quotient.atoms, self.degree):
            terms = quotient.coordinates([(m, 1)]).items()
            values[m] = sum((fraction(c) * free.get(k, 0) for k, c in terms), Fraction(0))
        for poly, value in self._wanted:
            if poly.degree > self.degree:
                # Nothing constrains a moment past the degree, so one of them settles the matter.
                top = max(poly.terms, key=graded)
                values[top] = (value - Moments(self.degree, values)(poly)) / poly.terms[top]
        return {m: value for m, value in values.items() if value}


def _rational(poly: Poly) -> Poly:
    """With each irrational root of a number rounded."""

    def image(atom: Atom) -> Poly:
        factor = Poly.of_atom(atom)
        return Poly.of(rounded(factor).limit_denominator(10**6)) if is_number(factor) else factor

    if not any(symbol.radical for symbol in poly.symbols):
        return poly
    return Poly.sum(prod(map(image, m), start=Poly.of(c)) for m, c in poly.terms.items())
