"""Presolve: eliminate linear equalities, drop redundant hypotheses, and choose coordinates."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from flint import fmpq

from sosproof import limits
from sosproof.exact import polynomials as P
from sosproof.exact.polynomials import Polynomial
from sosproof.kernel import rules
from sosproof.search.reduction import Reduction
from sosproof.search.scalar.claim import Premise, Reduced, ScalarClaim
from sosproof.search.scalar.coordinates import compacted, cone_coordinates, deflated, rescaled
from sosproof.tactics.simplex import nonnegative_solution

_MOST_EXTRA = 12
_MOST_LINEAR = 24  # facts, past which the exact test for redundant ones is too slow


def simplified(claim: ScalarClaim, rescale: bool = True, extra: int = 0) -> Reduced:
    """An equivalent claim. Its variables and facts come in an order that names do not affect.

    If a linear equality makes the goal homogeneous, it also raises its degree by `extra`.
    """
    limits.spend(claim.pass_cost // 3)
    claim = compacted(tidied(claim))
    reduction: Reduced = Reduction(claim)
    while linear := [fact for fact in claim.equalities if fact.degree == 1]:
        equality = min(linear, key=lambda f: (P.constant_term(f.poly) != 0, len(f.poly), f.text))
        # A variable that is solved for breaks the symmetry; a constant that is solved for does not.
        if len(linear) == 1 and len(equality.variables) > 2 and P.constant_term(equality.poly):
            reduction = reduction.then(homogenised(claim, equality, extra))
        else:
            reduction = reduction.then(eliminated(claim, equality, max(solvable(equality))))
        claim = tidied(reduction.problem)
    claim = tidied(cone_coordinates(_irredundant(claim)))
    return reduction.to(compacted(rescaled(claim) if rescale else claim))


def polya_multiples(claim: ScalarClaim, first: Reduced, rescale: bool = True) -> Iterator[Reduced]:
    """The simplified claim and, if `s == 1` made it homogeneous, its goal times s, s^2, ..."""
    yield first
    for extra in range(1, _MOST_EXTRA if claim.equalities and len(first.problem.facts) > 1 else 0):
        reduction = simplified(claim, rescale, extra)
        if reduction.problem.degree != first.problem.degree + extra:
            return
        yield reduction


def restatements(claim: ScalarClaim) -> Iterator[tuple[str, Reduced]]:
    """Reductions that may not pay, each with its name."""
    if (lower := deflated(claim)) is not None:
        yield "substituting u = x^k", Reduction(lower)
    if gauge := next((fact for fact in claim.equalities if can_homogenise(claim, fact)), None):
        yield "homogenisation", homogenised(claim, gauge)
    for equality in claim.equalities:
        if (variable := max(solvable(equality), default=None)) is not None:
            yield "eliminating a variable", eliminated(claim, equality, variable)
            return


def solvable(fact: Premise) -> Iterator[int]:
    """The variables that occur in one term only, which is linear."""
    return (k for k in fact.variables if fact.poly.derivative(k).is_constant())


def eliminated(claim: ScalarClaim, equality: Premise, variable: int) -> Reduced:
    images = list(claim.ring.gens())
    images[variable] -= equality.poly / equality.poly.derivative(variable)
    return claim.rewritten(equality, lambda poly, _: poly.compose(*images))


def can_homogenise(claim: ScalarClaim, equality: Premise) -> bool:
    """Whether the equality sets a form to a number, and its powers can level every polynomial."""
    number = P.constant_term(equality.poly)
    if not number or not equality.degree or not P.is_homogeneous(equality.poly - number):
        return False
    tops = [claim.degree, claim.degree, *(fact.degree for fact in claim.facts)]
    return all(
        (top - sum(m)) % equality.degree == 0
        for poly, top in zip(claim.polys, tops, strict=True)
        for m in P.monomials(poly)
    )


def homogenised(claim: ScalarClaim, equality: Premise, extra: int = 0) -> Reduced:
    """Fill up low terms with a form that the equality sets to 1, and keep only its sign."""
    number = P.constant_term(equality.poly)
    one = 1 - equality.poly / number

    def rewrite(poly: Polynomial, top: int) -> Polynomial:
        parts: dict[int, dict[P.Exponents, fmpq]] = {}
        for m, c in poly.terms():
            parts.setdefault((top - int(sum(m))) // equality.degree, {})[m] = c
        return sum((claim.ring.from_dict(part) * one**k for k, part in parts.items()), poly * 0)

    minus = claim.chart.lift(claim.ring.constant(-1 / number))
    sign = Premise.of(one, ">", lambda: rules.add(rules.constant(1), equality.times(minus)))
    result = claim.rewritten(equality, rewrite, extra)
    return result.to(result.problem.given((*result.problem.facts, sign)))


def is_evident(claim: ScalarClaim, poly: Polynomial) -> bool:
    """Whether each term is a square times variables that are not negative."""
    return all(c > 0 for c in poly.coeffs()) and all(
        e % 2 == 0 or k in claim.signs for m in P.monomials(poly) for k, e in enumerate(m)
    )


def tidied(claim: ScalarClaim) -> ScalarClaim:
    """Drop repeated and evident facts, and join opposite inequalities into an equality."""
    kept: dict[tuple[str, bool], Premise] = {}
    for fact in sorted(claim.facts, key=lambda fact: fact.kind != ">"):
        if not _is_idle(claim, fact):
            kept.setdefault((fact.text, fact.kind == "=="), fact)
    for key, fact in list(kept.items()):
        other = kept.get(opposite := (str(-fact.poly), False))
        if key in kept and other is not None and fact.kind == other.kind == ">=":
            del kept[key], kept[opposite]
            equality = _joined(fact, other)
            kept.setdefault((equality.text, True), equality)
    return claim.given(kept.values())


def _joined(above: Premise, below: Premise) -> Premise:
    return Premise.of(
        above.poly, "==", lambda: rules.antisymmetry(above.theorem(), below.theorem())
    )


def _is_idle(claim: ScalarClaim, fact: Premise) -> bool:
    if fact.poly.is_zero():
        return fact.kind != ">"
    if fact.kind == "==" or fact.degree == len(fact.poly) == 1:
        return False
    adds_strictness = claim.strict and fact.kind == ">" and not P.constant_term(fact.poly)
    return not adds_strictness and is_evident(claim, fact.poly)


def _irredundant(claim: ScalarClaim) -> ScalarClaim:
    """Drop the linear inequalities that are nonnegative combinations of the others and 1."""
    linear = [fact for fact in claim.inequalities if fact.degree == 1]
    if not 1 < len(linear) <= _MOST_LINEAR:
        return claim
    columns = {fact: P.terms(fact.poly) for fact in linear}
    origin = (0,) * claim.size
    for fact in sorted(linear, key=lambda fact: (-len(fact.poly), fact.text)):
        own = columns[fact]
        others = [column for other, column in columns.items() if other is not fact]
        others.append({origin: Fraction(1)})
        if not all(any(column.get(m, 0) * c > 0 for column in others) for m, c in own.items()):
            continue
        keys = sorted({m for column in others for m in column})
        rows = [{j: c[m] for j, c in enumerate((*others, own)) if m in c} for m in keys]
        weights = nonnegative_solution(rows, len(others))
        if weights is not None and (weights[-1] or not claim.strict or fact.kind != ">"):
            del columns[fact]
    return claim.given(fact for fact in claim.facts if fact in columns or fact not in linear)
