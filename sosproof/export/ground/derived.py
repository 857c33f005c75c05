"""Small derived rules about scalar polynomials, roots and units."""

from __future__ import annotations

from sosproof.algebra import Atom, Poly, radicals
from sosproof.kernel import Relation, Theorem, rules
from sosproof.tactics import power, scale


def radicand(atom: Atom) -> Poly:
    return radicals.radicand(atom.entries[0])


def coefficients(poly: Poly, atom: Atom) -> list[Poly]:
    """Of the powers of `atom`, from the constant one to the highest."""
    terms = poly.terms.items()
    return [
        Poly((tuple(a for a in m if a != atom), c) for m, c in terms if m.count(atom) == k)
        for k in range(1 + max((m.count(atom) for m in poly.terms), default=0))
    ]


def nonzero_factor(factor: Poly, cofactor: Poly, unit: Theorem) -> Theorem:
    """`factor*cofactor - 1 == 0` gives `factor != 0`."""
    zero = rules.multiple(rules.assume(Relation(factor, "==")), cofactor)
    return rules.absurd(rules.add(zero, scale(unit, -1)), Relation(factor, "!="))


def ordered_bases(small: Poly, large: Theorem, order: int, gap: Theorem) -> Theorem:
    """`large >= 0` and `large^k - small^k >= 0` give `large - small >= 0`."""
    claim = Relation(large.poly - small, ">=")
    excess = rules.assume(claim.negation())
    positive = rules.add(excess, large)
    terms = (rules.multiply(power(positive, order - 1 - k), power(large, k)) for k in range(order))
    return rules.absurd(rules.add(rules.multiply(excess, rules.add(*terms)), gap), claim)


def completed_squares(quadratic: Poly) -> Theorem:
    """A polynomial of degree 2 that is nonnegative everywhere, as a sum of squares."""
    parts: list[Theorem] = []
    for atom in sorted(quadratic.atoms):
        match coefficients(quadratic, atom):
            case [_, linear, leading] if weight := leading.constant:
                base = Poly.of_atom(atom) + linear * (1 / (2 * weight))
                parts.append(scale(rules.square(base), weight))
                quadratic -= parts[-1].poly
    return rules.add(*parts, rules.constant(quadratic.constant or 0))
