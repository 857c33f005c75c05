"""Clearing denominators, by pseudo-division.

With the definition `D*r^k - N == 0` and D > 0, write `D^m * goal = Q*(D*r^k - N) + rest`, where the
rest has a degree below k in r. It has the sign of the goal. For a reciprocal k is 1, so r is gone.
If D is only known not to vanish, m is made even.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from sosproof.algebra import Poly
from sosproof.exact import polynomials as P
from sosproof.kernel import Relation, Theorem, rules, steps
from sosproof.search.radicals.claim import Definition, RadicalClaim, Reduced
from sosproof.search.radicals.signs import Signs, lowered
from sosproof.search.reduction import Reduction
from sosproof.tactics import positive_size, power, product, scale


class _Division(NamedTuple):
    """`multiplier * poly == quotient * equation + rest`, where the multiplier is positive."""

    multiplier: Theorem | None
    quotient: Poly
    rest: Poly


class Divisor:
    """A definition whose denominator D has a proof of `D > 0` or of `D^2 > 0`."""

    def __init__(self, definition: Definition, positive: Theorem) -> None:
        self._definition, self._positive = definition, positive

    @staticmethod
    def of(definition: Definition, signs: Signs) -> Divisor | None:
        denominator = definition.denominator
        if not definition.order:
            return None
        if number := denominator.constant:
            monic = definition._replace(equation=scale(definition.equation, 1 / number))
            return Divisor(monic, rules.constant(1))
        if positive := signs.positive(denominator):
            return Divisor(definition, positive)
        if positive := signs.positive(-denominator):
            return Divisor(definition._replace(equation=scale(definition.equation, -1)), positive)
        positive = signs.positive(denominator * denominator)
        return Divisor(definition, positive) if positive else None

    def fact(self, fact: Theorem) -> Theorem:
        multiplier, quotient, _ = self._divided(fact.poly)
        if not quotient:
            return fact
        multiple = rules.multiply(multiplier, fact) if multiplier else fact
        return rules.add(multiple, rules.multiple(self._definition.equation, -quotient))

    def goal(self, goal: Relation) -> Reduction[Relation, Theorem]:
        multiplier, quotient, rest = self._divided(goal.poly)

        def restore(theorem: Theorem) -> Theorem:
            equation = rules.multiple(self._definition.equation, quotient)
            if multiplier and isinstance(theorem.step, steps.Divide):
                # A reader expects all the denominators to be cleared in one step.
                theorem, earlier = theorem.premises
                theorem = rules.add(theorem, rules.multiple(equation, earlier.poly))
                return rules.divide(theorem, rules.multiply(earlier, multiplier), goal.poly)
            theorem = rules.add(theorem, equation)
            return rules.divide(theorem, multiplier, goal.poly) if multiplier else theorem

        return Reduction(Relation(rest, goal.kind), restore) if quotient else Reduction(goal)

    def _divided(self, poly: Poly) -> _Division:
        atom, equation = self._definition
        if atom not in poly.atoms:
            return _Division(None, Poly(), poly)
        order, denominator = self._definition.order, self._definition.denominator
        quotient, rest, rounds = Poly(), poly, 0
        while (top := max((m.count(atom) for m in rest.terms), default=0)) >= order:
            part = Poly(
                (tuple(a for a in m if a != atom) + (atom,) * (m.count(atom) - order), c)
                for m, c in rest.terms.items()
                if m.count(atom) > top - order and m.count(atom) >= order
            )
            quotient, rest = (
                quotient * denominator + part,
                rest * denominator - part * equation.poly,
            )
            rounds += 1
        if not rounds or denominator.constant is not None:
            return _Division(None, quotient, rest)
        if self._positive.poly == denominator:
            return _Division(power(self._positive, rounds), quotient, rest)
        extra = denominator ** (rounds % 2)
        return _Division(power(self._positive, (rounds + 1) // 2), quotient * extra, rest * extra)


def eliminated(claim: RadicalClaim, definition: Definition) -> Reduced:
    """Reduce the whole claim by a definition, which is used up if its order is 1."""
    if (divisor := Divisor.of(definition, claim.signs)) is None:
        return Reduction(claim)
    goal = divisor.goal(claim.goal)
    given, known = (tuple(map(divisor.fact, facts)) for facts in (claim.given, claim.known))
    definitions = tuple(
        d if d is definition else d._replace(equation=divisor.fact(d.equation))
        for d in claim.definitions
        if definition.order > 1 or d.atom != definition.atom
    )
    given += tuple(d.equation for d in definitions if d.equation.poly and not d.order)
    kept = tuple(d for d in definitions if d.order)
    return goal.to(RadicalClaim(goal.problem, given, known, kept))


def cleared(claim: RadicalClaim) -> Reduced:
    """An equivalent claim with no reciprocals, in which no k-th root has an exponent from k."""
    reduction: Reduced = Reduction(claim)
    for atom in reversed(list(claim.defined)):
        if definition := reduction.problem.defined.get(atom):
            reduction = reduction.then(eliminated(reduction.problem, definition))
    return reduction.then(cancelled(reduction.problem.pruned()))


def remainder(claim: RadicalClaim, goal: Relation) -> Reduction[Relation, Theorem]:
    """`cleared` for one relation, which leaves the facts as they are."""
    reduction: Reduction[Relation, Theorem] = Reduction(goal)
    for definition in reversed(claim.definitions):
        if definition.atom in reduction.problem.poly.atoms and (
            divisor := Divisor.of(definition, claim.signs)
        ):
            reduction = reduction.then(divisor.goal(reduction.problem))
    return reduction


def reduced_fact(claim: RadicalClaim, fact: Theorem) -> Theorem:
    """`cleared` for one fact."""
    for definition in reversed(claim.definitions):
        if definition.atom in fact.poly.atoms and (divisor := Divisor.of(definition, claim.signs)):
            fact = divisor.fact(fact)
    return fact


def strict_signs(claim: RadicalClaim) -> list[Theorem]:
    """That a radical is positive if its radicand is, and the converse."""
    found: list[Theorem] = []
    for definition in claim.definitions:
        signs, k = claim.knowing(*found).signs, definition.order
        radical, bottom = Poly.of_atom(definition.atom), signs.positive(definition.denominator)
        if not bottom or not k:
            continue
        if positive := signs.positive(radical):
            if k > 1 and not signs.positive(definition.numerator):
                left = rules.multiply(bottom, power(positive, k))
                found.append(rules.add(left, scale(definition.equation, -1)))
        elif top := signs.positive(definition.numerator):
            theorem = rules.add(definition.equation, top)
            if theorem.poly != radical**k:
                theorem = rules.divide(theorem, bottom, radical**k)
            goal = Relation(radical, ">")
            found.append(theorem if k == 1 else lowered(theorem, rules.sign(radical), goal, k))
    return found


def cancelled(claim: RadicalClaim) -> Reduced:
    """Take the positive factors out of the goal, as denominators with a common factor leave."""
    atoms, parts = sorted(claim.goal.poly.atoms), []
    rest = P.from_poly(claim.goal.poly, atoms)
    factors = rest.factor()[1]
    for factor, exponent in factors if sum(e for _, e in factors) > 1 else ():
        for signed in (factor, -factor):
            if positive := claim.signs.positive(P.to_poly(signed, atoms)):
                rest /= signed**exponent
                parts.append(power(positive, exponent))
                break
    if not parts:
        return Reduction(claim)
    smaller = claim.showing(P.to_poly(rest, atoms))
    return Reduction(smaller, lambda theorem: rules.multiply(product(parts), theorem))


def without_inverse_sizes(claim: RadicalClaim) -> Reduced:
    """Multiply each relation by the sizes n for which it has 1/n."""

    def whole(facts: Iterable[Theorem]) -> tuple[Theorem, ...]:
        return tuple(product([*_sizes(fact.poly), fact]) for fact in facts)

    equations = whole(definition.equation for definition in claim.definitions)
    definitions = tuple(map(Definition, claim.defined, equations))
    result = replace(claim, given=whole(claim.given), known=whole(claim.known))
    result = replace(result, definitions=definitions)
    if not (sizes := _sizes(goal := claim.goal.poly)):
        return Reduction(result)
    size = product(sizes)
    return Reduction(result.showing(goal * size.poly), lambda t: rules.divide(t, size, goal))


def _sizes(poly: Poly) -> list[Theorem]:
    inverses = (atom for atom in sorted(poly.atoms) if atom.entries[0].symbol.kind == "inverse")
    return [
        positive_size(atom.entries[0].symbol.name)
        for atom in inverses
        for _ in range(max(monomial.count(atom) for monomial in poly.terms))
    ]
