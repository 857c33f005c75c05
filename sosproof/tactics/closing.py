"""Closing a step: its relation as a combination of its reasons."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from sosproof.algebra import Poly
from sosproof.errors import ProofError
from sosproof.kernel import Relation, Theorem, rules
from sosproof.tactics.derived import added, scale
from sosproof.tactics.rewriting import Rewriter
from sosproof.tactics.simplex import nonnegative_solution


class Leftover(ProofError):
    """The reasons do not add up to the goal; `poly` is the goal minus the reasons."""

    def __init__(self, poly: Poly) -> None:
        super().__init__("the step does not follow from its reasons")
        self.poly = poly


def close(goal: Relation, reasons: Sequence[Theorem] = ()) -> Theorem:
    """Prove `goal` from constant multiples of the reasons, modulo the equalities among them."""
    for reason in reasons:
        if rules.implies(reason, goal):
            return reason
    if goal.kind == "!=":
        for poly in (goal.poly, -goal.poly):
            try:
                return close(Relation(poly, ">"), reasons)
            except Leftover:
                continue
        return close(Relation(goal.poly**2, ">"), reasons)
    # The rewriter takes the first equality that fits, and the simplest ones reduce the furthest.
    equalities = sorted((r for r in reasons if r.kind == "=="), key=lambda r: r.poly.degree)
    inequalities = [reason for reason in reasons if reason.kind != "=="]
    if goal.kind == "==" and inequalities:
        above, below = (close(Relation(p, ">="), reasons) for p in (goal.poly, -goal.poly))
        return rules.antisymmetry(above, below)

    parts = [*inequalities, *([] if goal.kind == "==" else [rules.constant(1)])]
    for rewrites in ([], equalities) if equalities else ([],):
        rewriter = Rewriter(rewrites)
        terms = _combination(goal, parts, equalities, rewriter)
        if terms is not None:
            remainder, zero = rewriter.prove(goal.poly - Poly.sum(term.poly for term in terms))
            terms += [zero] if zero.premises else []
            if not remainder:
                return added(terms)
    raise Leftover(rewriter.reduce(goal.poly - Poly.sum(r.poly for r in inequalities)))


def _combination(
    goal: Relation, parts: list[Theorem], equalities: list[Theorem], rewriter: Rewriter
) -> list[Theorem] | None:
    """Multiples of the reasons whose sum has the remainder of the goal, and its strictness."""
    signed = [*((t, 1) for t in parts), *((t, sign) for t in equalities for sign in (1, -1))]
    columns = [rewriter.reduce(theorem.poly) * sign for theorem, sign in signed]
    target = rewriter.reduce(goal.poly)
    # The unknowns are the weights and t, in: sum of weight*column == (1 + t)*target. The scale is
    # free so that a strict goal can ask for a total weight of 1 on the strict reasons.
    size = len(columns) + 2
    rows = {m: {size - 2: -c, size: c} for m, c in target.terms.items()}
    for j, column in enumerate(columns):
        for m, c in column.terms.items():
            rows.setdefault(m, {})[j] = c
    strict = {j: Fraction(1) for j, (theorem, _) in enumerate(signed) if theorem.kind == ">"}
    strict |= {size - 1: Fraction(-1), size: Fraction(1)}
    solution = nonnegative_solution([*rows.values(), *[strict] * (goal.kind == ">")], size)
    if solution is None:
        return None
    *weights, t, _ = solution
    return [
        scale(theorem, sign * x / (1 + t))
        for (theorem, sign), x in zip(signed, weights, strict=True)
        if x
    ]
