"""Signs that need no search, and the rule that powers keep the order of nonnegative numbers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress

from sosproof.algebra import Monomial, Poly
from sosproof.errors import ProofError
from sosproof.exact import polynomials as P
from sosproof.exact import rationals
from sosproof.kernel import Relation, Theorem, rules
from sosproof.tactics import added, close, positive_size, power, product, scale


class Signs:
    """What some facts show at a glance about the sign of a polynomial."""

    def __init__(self, facts: Iterable[Theorem]) -> None:
        self._facts = [fact for fact in facts if fact.poly.atoms]
        self._known = sorted((f for f in self._facts if f.kind != "=="), key=lambda f: f.kind)
        self._found: dict[Poly, Theorem | None] = {}

    def nonnegative(self, poly: Poly) -> Theorem | None:
        """`poly > 0` if that is seen, or else `poly >= 0`."""
        if poly.constant is not None:
            return rules.constant(poly.constant) if poly.constant >= 0 else None
        if poly not in self._found:
            self._found[poly] = None  # a proof must not rest on itself
            self._found[poly] = self._strongest(poly)
        return self._found[poly]

    def positive(self, poly: Poly) -> Theorem | None:
        theorem = self.nonnegative(poly)
        return theorem if theorem and theorem.kind == ">" else None

    def sign(self, poly: Poly) -> int:
        """1 if `poly >= 0` is seen, -1 if `poly <= 0` is, and otherwise 0."""
        return 1 if self.nonnegative(poly) else -1 if self.nonnegative(-poly) else 0

    def sharpened(self, weak: Theorem) -> Theorem:
        """`p >= 0` and a fact `p != 0` give `p > 0`."""
        nonzero = weak.kind == ">=" and self._stated(weak.poly * weak.poly)
        if not nonzero or nonzero.kind != ">":
            return weak
        goal = Relation(weak.poly, ">")
        opposite = rules.multiply(weak, rules.assume(goal.negation()))
        return rules.absurd(rules.add(nonzero, opposite), goal)

    def _strongest(self, poly: Poly) -> Theorem | None:
        weak = None
        for method in (self._stated, self._termwise, self._by_factors, self._linear):
            if theorem := method(poly):
                if (theorem := self.sharpened(theorem)).kind == ">":
                    return theorem
                weak = weak or theorem
        return weak

    def _stated(self, poly: Poly) -> Theorem | None:
        """A multiple of a fact. The strict ones come first."""
        for fact in self._known:
            if fact.poly.terms.keys() == poly.terms.keys():
                ratio, *others = {c / fact.poly.terms[m] for m, c in poly.terms.items()}
                if ratio > 0 and not others:
                    return scale(fact, ratio)
        return None

    def _termwise(self, poly: Poly) -> Theorem | None:
        if min(poly.terms.values()) < 0:
            return None
        terms = []
        for monomial, c in poly.terms.items():
            if (theorem := self._monomial(monomial)) is None:
                return None
            terms.append(scale(theorem, c) if monomial else rules.constant(c))
        return added(terms)

    def _monomial(self, monomial: Monomial) -> Theorem | None:
        factors = []
        for atom, exponent in Counter(monomial).items():
            base, symbol = Poly.of_atom(atom), atom.entries[0].symbol
            sign = positive_size(symbol.name) if symbol.kind == "size" else self.nonnegative(base)
            if sign and (sign.kind == ">" or exponent % 2):
                factors.append(power(sign, exponent))
            elif exponent % 2 == 0:
                factors.append(
                    power(self._stated(base * base) or rules.square(base), exponent // 2)
                )
            else:
                return None
        return product(factors)

    def _by_factors(self, poly: Poly) -> Theorem | None:
        """A product of squares, of facts and of polynomials whose sign is seen."""
        if max(map(len, poly.terms)) < 2:
            return None
        atoms = sorted(poly.atoms)
        rest, parts = P.from_poly(poly, atoms), []
        for fact in self._known:
            if fact.kind == ">" and len(fact.poly.terms) > 1 and fact.poly.atoms <= poly.atoms:
                divisor = P.from_poly(fact.poly, atoms)
                while (division := divmod(rest, divisor))[1].is_zero():
                    rest = division[0]
                    parts.append(fact)
        number, factors = rest.factor()
        for factor, exponent in factors:
            base = P.to_poly(factor, atoms)
            if sign := self.nonnegative(base) or self.nonnegative(-base):
                number *= 1 if sign.poly == base else (-1) ** exponent
                parts.append(power(sign, exponent))
            elif exponent % 2 == 0:
                parts.append(power(self._stated(base * base) or rules.square(base), exponent // 2))
            else:
                return None
        return scale(product(parts), rationals.fraction(number)) if number > 0 else None

    def _linear(self, poly: Poly) -> Theorem | None:
        if max(map(len, poly.terms)) > 1:
            return None
        linear = [fact for fact in self._facts if max(map(len, fact.poly.terms)) == 1]
        if len(poly.terms) == 1 and not any(
            len(fact.poly.terms) > 1 and poly.atoms <= fact.poly.atoms for fact in linear
        ):
            return None
        weak = None
        with suppress(ProofError):
            weak = close(Relation(poly, ">="), linear)
            return weak if weak.kind == ">" else close(Relation(poly, ">"), linear)
        return weak


def raised(order: Theorem, smaller: Theorem, k: int) -> Theorem:
    """`a - b >= 0` and `b >= 0` give `a^k - b^k >= 0`, and likewise for `>` and `==`."""
    larger = rules.add(order, smaller)
    terms = (product([larger] * (k - 1 - j) + [smaller] * j) for j in range(k))
    return order if k == 1 else rules.multiply(order, rules.add(*terms))


def lowered(powers: Theorem, larger: Theorem, goal: Relation, k: int) -> Theorem:
    """`a^k - b^k >= 0` and `a >= 0` give the goal `a - b >= 0`, and likewise for `>`."""
    opposite = raised(rules.assume(goal.negation()), larger, k)
    return rules.absurd(rules.add(powers, opposite), goal)


def equal_roots(powers: Theorem, left: Theorem, right: Theorem, k: int) -> Theorem:
    """`a^k - b^k == 0`, `a >= 0` and `b >= 0` give `a - b == 0`."""
    difference = left.poly - right.poly
    above = lowered(powers, left, Relation(difference, ">="), k)
    return rules.antisymmetry(
        above, lowered(scale(powers, -1), right, Relation(-difference, ">="), k)
    )
