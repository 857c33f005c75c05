"""A system of polynomial constraints with an objective to push below zero, held exactly."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeAlias

from flint import fmpq, fmpq_poly

from sosproof import limits
from sosproof.algebra import radicals
from sosproof.exact import polynomials as P
from sosproof.exact.polynomials import Polynomial, variables
from sosproof.exact.rationals import exact, fraction
from sosproof.kernel import Kind
from sosproof.search.counterexample.grounding import (
    Grounding,
    GroundRadical,
    GroundTerms,
    evaluate,
    satisfies,
)

Point: TypeAlias = list[fmpq]

_LONGEST_SUBSTITUTION = 20_000  # terms that solving an equality for a variable may produce


class SignCondition(NamedTuple):
    poly: Polynomial
    kind: Kind


def fractions(point: Point) -> list[Fraction]:
    return list(map(fraction, point))


def approximate(value: fmpq) -> float:
    """The nearest float, or a huge one where that would overflow."""
    try:
        return int(value.p) / int(value.q)
    except OverflowError:
        return 1e300 if value > 0 else -1e300


def root(linear: Polynomial) -> fmpq:
    """The zero of a polynomial of degree 1 in one variable."""
    slope, *constant = linear.coeffs()
    return -sum(constant) / slope


def univariate(poly: Polynomial, k: int) -> fmpq_poly:
    coefficients = {int(monomial[k]): c for monomial, c in poly.terms()}
    return fmpq_poly([coefficients.get(e, 0) for e in range(max(coefficients, default=0) + 1)])


def normalised(poly: Polynomial) -> Polynomial:
    """The positive multiple of `poly` whose largest coefficient is 1 or -1."""
    return poly / max(map(abs, poly.coeffs())) if poly else poly


def nearest_factor(poly: Polynomial, point: Point) -> Polynomial:
    """The irreducible factor whose zero set seems closest to `point`."""

    def distance(factor: Polynomial) -> tuple[bool, fmpq]:
        used = variables(factor)
        slope = sum(abs(factor.derivative(k)(*point)) for k in used)
        irrational = len(used) == 1 and factor.total_degree() > 1
        return irrational, abs(factor(*point)) / (slope + fmpq(1, 10**30))

    if poly.total_degree() < 2:
        return poly
    limits.spend(60 + 10 * len(poly))
    factors = [factor for factor, _ in poly.factor()[1]]
    return factors[0] if len(factors) == 1 else min(factors, key=distance)


@dataclass(frozen=True, eq=False)
class PolySystem:
    """Wanted: a point that meets the constraints, with objective < 0, or <= 0 if `ties` count.

    The variables in `solved` have been substituted away, in that order. If the `grounding` has
    radicals, each is a variable that constraints define, and the grounding judges a point.
    """

    objective: Polynomial
    ties: bool
    constraints: tuple[SignCondition, ...]
    solved: tuple[tuple[int, Polynomial], ...] = ()
    grounding: Grounding | None = field(default=None, repr=False)

    @property
    def ring(self) -> P.Ring:
        return self.objective.context()

    @cached_property
    def used(self) -> list[int]:
        """The variables that still occur."""
        polys = (self.objective, *(c.poly for c in self.constraints))
        return sorted({k for poly in polys for k in variables(poly)})

    @cached_property
    def equalities(self) -> list[Polynomial]:
        return [c.poly for c in self.constraints if c.kind == "=="]

    @cached_property
    def roots(self) -> set[int]:
        """The variables that may be irrational at a solution."""
        return {r.cell for r in self.grounding.radicals if r.order > 1} if self.grounding else set()

    @cached_property
    def is_hopeless(self) -> bool:
        """Whether a constraint or the objective is a constant of the wrong sign."""
        wanted = SignCondition(-self.objective, ">=" if self.ties else ">")
        return any(
            poly.is_constant() and not satisfies(poly.leading_coefficient(), kind)
            for poly, kind in (*self.constraints, wanted)
        )

    @cached_property
    def terms(self) -> int:
        return len(self.objective) + sum(len(c.poly) for c in self.constraints)

    def accepts(self, point: Point) -> bool:
        limits.spend(10 + 4 * len(point) + self.terms // 2)
        return satisfies(-self.objective(*point), ">=" if self.ties else ">") and all(
            satisfies(poly(*point), kind) for poly, kind in self.constraints
        )

    def restored(self, point: Point) -> Point:
        """`point` with the values of the solved variables filled in."""
        point = list(point)
        for k, value in reversed(self.solved):
            point[k] = value(*point)
        return point

    def is_tied_to_roots(self, equalities: Sequence[Polynomial]) -> bool:
        """Whether more equalities have a root than it takes to define the roots."""
        tied = sum(not self.roots.isdisjoint(variables(poly)) for poly in equalities)
        return self.ties or tied > len(self.roots.intersection(self.used))

    def completed(self, point: Point) -> Point:
        """`point` restored, with the values that its radicals have."""
        if self.grounding is None:
            return point
        return list(map(exact, self.grounding.completed(fractions(self.restored(point)))))

    def given(self, constraints: Iterable[SignCondition]) -> PolySystem:
        return replace(self, constraints=(*self.constraints, *constraints))

    def fixed(self, values: Mapping[int, fmpq]) -> PolySystem:
        return self._substituted({k: self.ring.constant(value) for k, value in values.items()})

    def branch(self, point: Point | None = None) -> PolySystem:
        """Solve the equalities for variables where that keeps everything polynomial.

        With a point, an equality that factors is first replaced by the factor nearest to it.
        """
        system = self
        while not system.is_hopeless:
            if point is not None:
                constraints = tuple(
                    SignCondition(nearest_factor(poly, point) if kind == "==" else poly, kind)
                    for poly, kind in system.constraints
                )
                system = replace(system, constraints=constraints)
            solutions = system._solutions()
            if not solutions:
                break
            system = system._substituted(solutions)
        return system

    def _solutions(self) -> dict[int, Polynomial]:
        """Values for all variables that an equality pins down, or else for one variable."""
        gens, pinned = self.ring.gens(), {}
        options = []
        for poly in self.equalities:
            # An unknown that is solved in terms of a root would be irrational along with it.
            for k in sorted(self.roots.intersection(variables(poly))) or variables(poly):
                slope = poly.derivative(k)
                if slope.is_constant():
                    value = gens[k] - poly / slope.leading_coefficient()
                    options.append((value.total_degree(), len(value), -k, value))
                    if value.is_constant():
                        pinned[k] = value
        if pinned or not options:
            return pinned
        _, length, negated, value = min(options, key=lambda option: option[:3])
        polys = (self.objective, *(c.poly for c in self.constraints))
        growth = sum(len(p) * length ** min(max(int(p.degrees()[-negated]), 0), 3) for p in polys)
        return {-negated: value} if growth <= _LONGEST_SUBSTITUTION else {}

    def _substituted(self, values: Mapping[int, Polynomial]) -> PolySystem:
        limits.spend(30 * (1 + len(self.constraints)) + 5 * self.terms)
        images = [values.get(k, gen) for k, gen in enumerate(self.ring.gens())]
        numbers = {k: v.leading_coefficient() for k, v in values.items() if v.is_constant()}

        def image(poly: Polynomial) -> Polynomial:
            return P.at(poly, numbers) if len(numbers) == len(values) else poly.compose(*images)

        constraints = _tidy([SignCondition(image(poly), kind) for poly, kind in self.constraints])
        solved = (*self.solved, *values.items())
        return replace(
            self, objective=image(self.objective), constraints=constraints, solved=solved
        )


def _tidy(constraints: Sequence[SignCondition]) -> tuple[SignCondition, ...]:
    """Drop what is repeated or plainly true, and join opposite inequalities into an equality."""
    kept: dict[tuple[str, Kind], SignCondition] = {}
    for poly, kind in constraints:
        if poly.is_constant() and satisfies(poly.leading_coefficient(), kind):
            continue
        poly = normalised(poly)
        if kind == ">=" and (str(-poly), kind) in kept:
            del kept[str(-poly), kind]
            kind = "=="
        if kind == "==" and poly.leading_coefficient() < 0:
            poly = -poly
        kept[str(poly), kind] = SignCondition(poly, kind)
    return tuple(kept[key] for key in sorted(kept))


def systems(grounding: Grounding, keep_all: bool = False) -> list[PolySystem]:
    """One system for each way in which the goal can fail, by default without the hopeless ones."""
    ring = P.ring(grounding.unknowns)
    zero, gens = ring.constant(0), ring.gens()
    atoms = [evaluate(terms, gens) for terms in grounding.atoms]

    def expanded(terms: GroundTerms) -> Polynomial:
        # Adding in halves keeps a long sum from taking quadratic time.
        if len(terms) > 64:
            return expanded(terms[::2]) + expanded(terms[1::2])
        total: Polynomial = zero + evaluate(terms, atoms)
        return total

    given = [SignCondition(expanded(terms), kind) for terms, kind in grounding.hypotheses]
    for radical in grounding.radicals:
        given += _defining(radical, gens[radical.cell], expanded(radical.terms))
    found = []
    for terms, kind in grounding.goals:
        goal = expanded(terms)
        if kind == "!=":
            found.append(PolySystem(zero, True, _tidy([*given, SignCondition(goal, "==")])))
        else:
            signs = (1, -1) if kind == "==" else (1,)
            found += [PolySystem(sign * goal, kind == ">", _tidy(given)) for sign in signs]
    limits.spend(sum(100 + 8 * system.terms for system in found))
    found = [system for system in found if keep_all or not system.is_hopeless]
    return [replace(s, grounding=grounding) for s in found] if grounding.radicals else found


def _defining(radical: GroundRadical, r: Polynomial, terms: Polynomial) -> list[SignCondition]:
    """`r*t == 1`, or `r^k == t` and `r >= 0`. Where it may be undefined, `r == 0` is a branch."""
    t, k = terms / radical.denominator, radical.order
    excess = r * t - 1 if k == radicals.RECIPROCAL else r**k - t
    sign = [SignCondition(r, ">=")] * (k > 1)
    if radical.is_defined:
        return [SignCondition(excess, "=="), *sign]
    if k == radicals.RECIPROCAL:
        return [SignCondition(factor * excess, "==") for factor in (r, t)]
    return [SignCondition(r * excess, "=="), SignCondition(excess, ">="), *sign]
