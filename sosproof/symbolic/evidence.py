"""A certificate's claim and evidence as SymPy objects."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import count
from typing import Any, NamedTuple

import sympy

from sosproof.algebra import Index, Poly
from sosproof.claims import Certificate
from sosproof.elaborate.scope import Scope
from sosproof.kernel import Theorem, steps
from sosproof.symbolic.writing import PE, named, number, summed, to_index, to_sympy
from sosproof.tactics import postorder, weighted_squares

_NOT_IDENTITIES = (steps.Cases, steps.Absurd, steps.Antisymmetry)


class Symbolic(NamedTuple):
    """Symbols have no assumptions, and indices count from 1."""

    goal: Any
    given: tuple[Any, ...]
    # Equal to the goal's larger side minus the smaller, and built from squares and hypotheses.
    decomposition: Any = None
    witness: Mapping[Any, Any] | None = None  # for `subs`


def of_certificate(certificate: Certificate) -> Symbolic:
    problem, theorems = certificate.problem, certificate.theorems
    goal, *given = (to_sympy(k, problem.scope) for k in (problem.claim, *problem.tree.given))
    # SymPy cancels x/x, so the domain is stated.
    domain = (condition.relation for condition in problem.domain)
    given += (sympy.Rel(to_sympy(r.poly), 0, r.kind, evaluate=False) for r in domain)
    claim = Symbolic(goal, tuple(given))
    if (witness := certificate.witness) is not None and "pE" not in witness.sizes:
        point = {sympy.Symbol(sort): sympy.Integer(n) for sort, n in witness.sizes.items()}
        for name, table in witness.values.items():
            point |= {named(name, [k + 1 for k in at]): number(c) for at, c in table.items()}
        return claim._replace(witness=point)
    if len(theorems) != 1 or theorems[0].poly != problem.statement.goal.poly:
        return claim
    if any(isinstance(t.step, _NOT_IDENTITIES) for t in postorder(theorems)):
        return claim
    spare = _spare_names(problem.scope, theorems[0])
    return claim._replace(decomposition=_identity(theorems[0], {}, spare))


def _spare_names(scope: Scope, theorem: Theorem) -> Iterator[str]:
    used = {index.name for step in postorder([theorem]) for index in step.poly.free}
    taken = {*used, *scope.values, *scope.indices}
    return (name for k in count(1) if (name := f"i{k}") not in taken)


def _identity(theorem: Theorem, names: Mapping[Index, Index], spare: Iterator[str]) -> Any:
    """`theorem.poly` with its indices renamed, in the shape of its proof."""

    def leaf(poly: Poly) -> Any:
        return to_sympy(poly.rename(names))

    def parts(moved: Mapping[Index, Index] = names) -> list[Any]:
        return [_identity(premise, moved, spare) for premise in theorem.premises]

    match step := theorem.step:
        case steps.Square(poly):
            return leaf(poly) ** 2
        case steps.Gram(basis, matrix):
            squares = weighted_squares(basis, matrix)
            return sympy.Add(*(number(weight) * leaf(poly) ** 2 for weight, poly in squares))
        case steps.Add():
            return sympy.Add(*parts())
        case steps.Multiply():
            return _product(*parts())
        case steps.Multiple(poly):
            return _product(leaf(poly), *parts())
        case steps.Divide():
            dividend, divisor = parts()
            return dividend / divisor
        case steps.Expect():
            return PE(*parts())
        case steps.Rename(moved):
            return parts({**names, **{old: names.get(new, new) for old, new in moved.items()}})[0]
        case steps.Average(index) | steps.Others(index):
            is_average = isinstance(step, steps.Average)
            is_captured = any(new == index != old for old, new in names.items())
            bound = Index(next(spare), index.sort) if is_captured else index
            total = summed(parts({**names, index: bound})[0], [to_index(bound)], is_average)
            return total if is_average else total - parts()[0]
    return leaf(theorem.poly)


def _product(left: Any, right: Any) -> Any:
    """SymPy would spread a number over a sum, and so hide a hypothesis among the other terms."""
    left, right = sorted((left, right), key=lambda factor: not factor.is_Number)
    return sympy.Mul(left, right, evaluate=not (left.is_Number and left != 1 and right.is_Add))
