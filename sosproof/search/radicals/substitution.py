"""Roots that are polynomials after all, and the substitution x = t^k that makes them so."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from sosproof.algebra import Atom, Poly, radicals
from sosproof.kernel import Relation, Theorem, rules
from sosproof.search.radicals.claim import Definition, RadicalClaim, Reduced
from sosproof.search.radicals.clearing import eliminated
from sosproof.search.radicals.powers import exact_root
from sosproof.search.radicals.signs import equal_roots, lowered
from sosproof.search.reduction import Reduction
from sosproof.tactics import power, scale


def simplified(claim: RadicalClaim) -> Reduced:
    """Take the roots of perfect powers whose sign is seen, such as `|t|` for t >= 0."""
    reduction: Reduced = Reduction(claim)
    for atom in claim.defined:
        claim = reduction.problem
        if atom in claim.defined and (lower := _lowered_order(claim, claim.defined[atom])):
            definitions = tuple(lower if d.atom == atom else d for d in claim.definitions)
            reduction = reduction.to(claim := replace(claim, definitions=definitions))
            if lower.order == 1:
                reduction = reduction.then(eliminated(claim, lower))
    return reduction


def _lowered_order(claim: RadicalClaim, definition: Definition) -> Definition | None:
    order, root = definition.order, Poly.of_atom(definition.atom)
    if order < 2 or definition.denominator != Poly.of(1):
        return None
    for k in (k for k in range(order, 1, -1) if order % k == 0):
        if (base := exact_root(definition.numerator, k)) is not None:
            right = claim.signs.nonnegative(base) or (k % 2 == 0 and claim.signs.nonnegative(-base))
            if right:
                left = power(rules.sign(root), order // k)
                return Definition(definition.atom, equal_roots(definition.equation, left, right, k))
    return None


def substituted(claim: RadicalClaim) -> Reduced | None:
    """Make the roots of variables the unknowns; failing that, the roots of linear forms."""
    claim = _with_roots_of_factors(claim)
    roots = [d for d in claim.definitions if d.order > 1]
    chosen = [d for d in roots if _variable(claim, d) and len(d.numerator.terms) == 1]
    if not chosen and not all(_variable(claim, d) for d in roots if d.numerator.atoms):
        return None
    reduction: Reduced = Reduction(claim)
    for atom, _ in chosen or roots:
        definition = reduction.problem.defined.get(atom)
        if definition and (variable := _variable(reduction.problem, definition)):
            solved = Definition(variable, definition.equation)
            reduction = reduction.then(eliminated(reduction.problem, solved))
    if (result := reduction.problem) is claim:
        return None
    return reduction.to(replace(result, given=tuple(_ordered(result))))


def _variable(claim: RadicalClaim, definition: Definition) -> Atom | None:
    """An unknown that the equation of a root can be solved for."""
    poly = definition.equation.poly
    if not poly.atoms.isdisjoint(claim.defined.keys() - {definition.atom}):
        return None
    for atom in sorted(poly.atoms):
        is_linear = [m for m in poly.terms if atom in m] == [(atom,)]
        if is_linear and atom.entries[0].symbol.is_unknown:
            return atom
    return None


def _with_roots_of_factors(claim: RadicalClaim) -> RadicalClaim:
    """Give each variable under a root of a monomial a root of its own, if there are several."""
    roots = [d for d in claim.definitions if d.order > 1 and len(d.numerator.terms) == 1]
    roots = [d for d in roots if d.numerator.atoms and d.denominator.constant]
    if len(roots) < 2:
        return claim
    order, own = min(d.order for d in roots), {_variable(claim, d) for d in roots}
    for atom in sorted({a for d in roots for a in d.numerator.atoms} - own):
        sign = claim.signs.nonnegative(Poly.of_atom(atom))
        if sign and atom.entries[0].symbol.is_unknown:
            root = radicals.root(sign.poly, order)
            definition = Definition(min(root.atoms), rules.define(root, sign))
            claim = replace(claim, definitions=(definition, *claim.definitions))
            claim = claim.knowing(rules.sign(root))
    return claim


def _ordered(claim: RadicalClaim) -> Iterator[Theorem]:
    """What is given, with `s >= t` for `s^k >= t^k`, and `s > 0` for `s^k > 0`."""
    for fact in claim.given:
        terms = sorted(fact.poly.terms.items(), key=lambda term: -term[1])
        k, size = (len(terms[0][0]), terms[0][1]) if terms else (0, 0)
        if k > 1 and size > 0 and len(terms) <= 2 and fact.kind != "==":
            larger, *smaller = (Poly({m[:1]: 1}) for m, _ in terms)
            other = Poly.sum(smaller)
            is_power = fact.poly == (larger**k - other**k) * size
            if is_power and (sign := claim.signs.nonnegative(larger)):
                goal = Relation(larger - other, fact.kind)
                fact = lowered(scale(fact, 1 / terms[0][1]), sign, goal, k)
        yield fact
