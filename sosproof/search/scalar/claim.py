"""A statement in the coordinates that suit the search, with the way back to the kernel's terms."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property

from sosproof.algebra import Atom, Poly
from sosproof.exact import polynomials as P
from sosproof.exact import rationals
from sosproof.exact.polynomials import Polynomial
from sosproof.kernel import Kind, Relation, Theorem, rules
from sosproof.kernel.steps import Add
from sosproof.search.reduction import Reduction
from sosproof.tactics import scale


@dataclass(frozen=True, eq=False)
class Chart:
    """Each variable of the search as a polynomial in the statement's atoms."""

    atoms: tuple[Atom, ...]
    coordinates: tuple[Polynomial, ...]

    def lift(self, poly: Polynomial) -> Poly:
        return P.to_poly(poly.compose(*self.coordinates, ctx=P.ring(len(self.atoms))), self.atoms)

    @cached_property
    def degrees(self) -> list[int]:
        """What each variable adds to the SoS degree: a `param` adds nothing."""
        return [self.lift(x).degree for x in P.ring(len(self.coordinates)).gens()]


@dataclass(frozen=True, eq=False)
class Premise:
    """`poly kind 0`, where the primitive `poly` lifts to `ratio` times what `proof()` proves."""

    poly: Polynomial
    kind: Kind
    proof: Callable[[], Theorem]
    ratio: Fraction

    @staticmethod
    def of(
        poly: Polynomial, kind: Kind, proof: Callable[[], Theorem], ratio: Fraction = Fraction(1)
    ) -> Premise:
        size = P.content(poly)
        if kind == "==" and poly.leading_coefficient() < 0:
            size = -size
        return Premise(poly / size, kind, cache(proof), ratio / rationals.fraction(size))

    @staticmethod
    def known(poly: Polynomial, theorem: Theorem) -> Premise:
        return Premise.of(poly, theorem.kind, lambda: theorem)

    @cached_property
    def degree(self) -> int:
        return P.degree(self.poly)

    @cached_property
    def text(self) -> str:
        return str(self.poly)

    @cached_property
    def variables(self) -> set[int]:
        return set(P.variables(self.poly))

    def theorem(self) -> Theorem:
        """The proof of exactly the lifted `poly`."""
        return scale(self.proof(), self.ratio)

    def times(self, factor: Poly) -> Theorem:
        """The multiple of an equality."""
        return rules.multiple(self.proof(), factor * self.ratio)


@dataclass(frozen=True, eq=False)
class ScalarClaim:
    """The facts imply `goal >= 0` or, if `strict`, `goal > 0`. So `0 > 0` asks for a contradiction.

    When a bound is wanted, the claim is about `goal - b * unit`. Otherwise `unit` is 0.
    """

    chart: Chart
    facts: tuple[Premise, ...]
    goal: Polynomial
    unit: Polynomial
    strict: bool = False

    @staticmethod
    def of(goal: Poly, hypotheses: Sequence[Relation], unit: Poly | None = None) -> ScalarClaim:
        theorems = [rules.hypothesis(h) for h in hypotheses]
        polys = [goal, unit or Poly(), *(theorem.poly for theorem in theorems)]
        atoms = tuple(sorted({atom for poly in polys for atom in poly.atoms}))
        context = P.ring(len(atoms))
        images = [P.from_poly(poly, atoms) for poly in polys]
        facts = tuple(map(Premise.known, images[2:], theorems))
        return ScalarClaim(Chart(atoms, context.gens()), facts, images[0], images[1])

    @property
    def ring(self) -> P.Ring:
        return self.goal.context()

    @property
    def size(self) -> int:
        return len(self.chart.coordinates)

    @cached_property
    def inequalities(self) -> list[Premise]:
        return [fact for fact in self.facts if fact.kind != "=="]

    @cached_property
    def equalities(self) -> list[Premise]:
        return [fact for fact in self.facts if fact.kind == "=="]

    @cached_property
    def polys(self) -> list[Polynomial]:
        return [self.goal, self.unit, *(fact.poly for fact in self.facts)]

    @cached_property
    def degree(self) -> int:
        return max(P.degree(self.goal), P.degree(self.unit))

    @property
    def pass_cost(self) -> int:
        """A guess at the work of one pass over the claim."""
        return 5_000 + 50 * sum(map(len, self.polys))

    @property
    def conclusion(self) -> Relation:
        return self.relation(self.goal, ">" if self.strict else ">=")

    @cached_property
    def is_homogeneous(self) -> bool:
        is_level = self.unit.is_zero() or P.degree(self.unit) == P.degree(self.goal)
        return is_level and all(map(P.is_homogeneous, self.polys))

    @cached_property
    def signs(self) -> dict[int, int]:
        """For each variable that an inequality says is not negative, that inequality's position."""
        return {
            min(fact.variables): k
            for k, fact in enumerate(self.inequalities)
            if fact.degree == len(fact.poly) == 1 and fact.poly.leading_coefficient() > 0
        }

    @cached_property
    def key(self) -> tuple[object, ...]:
        """Equal for two claims that the same decompositions prove."""
        facts = tuple(self.label(fact) for fact in self.facts)
        return self.size, str(self.goal), str(self.unit), self.strict, facts

    def label(self, fact: Premise) -> tuple[str, Kind]:
        """What matters about a fact: its strictness does only if the goal is strict."""
        return fact.text, ">=" if fact.kind == ">" and not self.strict else fact.kind

    def given(self, facts: Iterable[Premise]) -> ScalarClaim:
        return replace(self, facts=tuple(facts))

    def showing(self, goal: Polynomial, strict: bool = False) -> ScalarClaim:
        return replace(self, goal=goal, unit=self.ring.constant(0), strict=strict)

    @property
    def contradiction(self) -> ScalarClaim:
        return self.showing(self.ring.constant(0), strict=True)

    def assuming(self, poly: Polynomial, kind: Kind) -> ScalarClaim:
        theorem = rules.assume(self.relation(poly, kind))
        return self.given((*self.facts, Premise.known(poly**2 if kind == "!=" else poly, theorem)))

    def relation(self, poly: Polynomial, kind: Kind) -> Relation:
        return Relation(self.chart.lift(poly), kind)

    def moved(self, old: Sequence[Polynomial], new: Sequence[Polynomial]) -> ScalarClaim:
        """Change variables: `old` has the old ones in terms of the new, and `new` the reverse."""
        return self.mapped(lambda poly: poly.compose(*old, ctx=P.ring(len(new))), new)

    def mapped(
        self, image: Callable[[Polynomial], Polynomial], new: Sequence[Polynomial]
    ) -> ScalarClaim:
        """The claim in the variables `new`, in which `image` writes a polynomial."""
        base = P.ring(len(self.chart.atoms))
        chart = Chart(
            self.chart.atoms, tuple(x.compose(*self.chart.coordinates, ctx=base) for x in new)
        )
        facts = tuple(Premise.of(image(f.poly), f.kind, f.proof, f.ratio) for f in self.facts)
        return ScalarClaim(chart, facts, image(self.goal), image(self.unit), self.strict)

    def rewritten(
        self, equality: Premise, rewrite: Callable[[Polynomial, int], Polynomial], extra: int = 0
    ) -> Reduced:
        """Use up an equality. `rewrite(poly, degree)` must add a multiple of it to `poly`."""

        def zero(difference: Polynomial) -> Theorem:
            return equality.times(self.chart.lift(difference / equality.poly))

        def image(fact: Premise) -> Premise:
            poly = rewrite(fact.poly, fact.degree)
            if poly == fact.poly:
                return fact
            change = (poly - fact.poly) / rationals.exact(fact.ratio)
            return Premise.of(
                poly, fact.kind, lambda: rules.add(fact.proof(), zero(change)), fact.ratio
            )

        goal, unit = (rewrite(poly, self.degree + extra) for poly in (self.goal, self.unit))

        def restore(theorem: Theorem) -> Theorem:
            difference = self.goal - goal
            if not unit.is_zero():  # the theorem is about `goal - b * unit`, and shows which b
                monomial, c = next(iter(self.chart.lift(unit).terms.items()))
                b = (self.chart.lift(goal) - theorem.poly).terms.get(monomial, 0) / c
                difference -= rationals.exact(b) * (self.unit - unit)
            if difference.is_zero():
                return theorem
            parts = theorem.premises if isinstance(theorem.step, Add) else [theorem]
            return rules.add(*parts, zero(difference))

        facts = tuple(image(fact) for fact in self.facts if fact is not equality)
        return Reduction(replace(self, facts=facts, goal=goal, unit=unit), restore)


Reduced = Reduction[ScalarClaim, Theorem]
