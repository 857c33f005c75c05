"""The rules of inference: the only way to make a `Theorem`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from sosproof import limits
from sosproof.algebra import Index, Poly, rational
from sosproof.errors import ProofError
from sosproof.kernel.psd import is_psd
from sosproof.kernel.statement import Kind, PseudoExpectations, Relation, Statement


@dataclass(frozen=True, eq=False, init=False)
class Theorem:
    """`poly kind 0` follows from the hypotheses and assumptions, at every value of its indices.

    A hypothesis holds for every value of its indices. An assumption holds for one value, so it
    fixes its indices until `cases` or `absurd` discharges it.
    """

    poly: Poly
    kind: Kind  # never "!=": `p != 0` is held as `p^2 > 0`
    degree: int | None  # of the SoS proof, before cancellation; None if it is for the reals only
    hypotheses: frozenset[Relation]
    assumptions: frozenset[Relation]
    product: tuple[Relation, ...]  # the longest product of inequalities in `var`s that it uses
    needs: PseudoExpectations | None  # what its uses of `expect` ask of pE
    two_sided: bool  # an equality that rests on two inequalities, whose multiples cost more
    rule: str
    premises: tuple[Theorem, ...] = field(repr=False)
    argument: Any = field(repr=False)

    def __init__(self, *_: object, **__: object) -> None:
        raise ProofError("only the rules of sosproof.kernel.rules make a Theorem")

    @property
    def relation(self) -> Relation:
        return Relation(self.poly, self.kind)


def _derive(rule: str, premises: Sequence[Theorem], argument: object, **values: object) -> Theorem:
    """Make a theorem that inherits from its premises whatever `values` does not set."""
    degrees = [t.degree for t in premises if t.degree is not None]
    needs = [t.needs for t in premises if t.needs is not None]
    theorem = object.__new__(Theorem)
    inherited = {
        "degree": max(degrees, default=0) if len(degrees) == len(premises) else None,
        "hypotheses": frozenset().union(*(t.hypotheses for t in premises)),
        "assumptions": frozenset().union(*(t.assumptions for t in premises)),
        "product": max((t.product for t in premises), key=len, default=()),
        "needs": PseudoExpectations(*map(max, zip(*needs, strict=True))) if needs else None,
        "two_sided": any(t.two_sided for t in premises),
    }
    vars(theorem).update(inherited | values, rule=rule, premises=tuple(premises), argument=argument)
    return theorem


def _held(relation: Relation) -> dict[str, object]:
    if relation.kind == "!=":
        return {"poly": relation.poly**2, "kind": ">", "degree": 2 * relation.poly.degree}
    return {"poly": relation.poly, "kind": relation.kind, "degree": relation.poly.degree}


def _weakest(theorems: Sequence[Theorem]) -> Kind:
    kinds = {theorem.kind for theorem in theorems}
    return kinds.pop() if len(kinds) == 1 else ">="


def _require_unfixed(theorem: Theorem, indices: Sequence[Index]) -> None:
    for index in indices:
        if any(index in assumption.poly.free for assumption in theorem.assumptions):
            raise ProofError(f"the index '{index.name}' is fixed by an open case or assumption")


def hypothesis(relation: Relation) -> Theorem:
    """A hypothesis. `conclude` checks that the statement has it."""
    weight = (relation,) if relation.kind != "==" and relation.poly.degree else ()
    values = _held(relation) | {"hypotheses": frozenset([relation]), "product": weight}
    return _derive("hypothesis", (), relation, **values)


def constant(value: Fraction | int) -> Theorem:
    """`c > 0` for a positive number, and `0 == 0`."""
    value = rational(value)
    if value < 0:
        raise ProofError("a weight is negative")
    return _derive("constant", (), value, poly=Poly.of(value), kind=">" if value else "==")


def size(sort: str) -> Theorem:
    """`n - 1 >= 0`."""
    return _derive("size", (), sort, poly=Poly.size(sort) - 1, kind=">=")


def square(poly: Poly) -> Theorem:
    """`p^2 >= 0`."""
    return _derive("square", (), poly, poly=poly * poly, kind=">=", degree=2 * poly.degree)


def gram(basis: Sequence[Poly], matrix: Sequence[Sequence[Fraction | int]]) -> Theorem:
    """`b^T Q b >= 0` for a positive semidefinite matrix Q."""
    rows = tuple(tuple(map(rational, row)) for row in matrix)
    if len(rows) != len(basis) or not is_psd(rows):
        raise ProofError("a Gram matrix must fit its basis and be symmetric positive semidefinite")
    images = (
        Poly((m, q * c) for q, b in zip(row, basis, strict=True) if q for m, c in b.terms.items())
        for row in rows
    )
    poly = Poly.sum(b * image for b, image in zip(basis, images, strict=True))
    degree = 2 * max((b.degree for b in basis), default=0)
    return _derive("gram", (), (tuple(basis), rows), poly=poly, kind=">=", degree=degree)


def add(*theorems: Theorem) -> Theorem:
    """The sum: an equality if all terms are, and strict if one is."""
    kinds = {theorem.kind for theorem in theorems}
    kind = ">" if ">" in kinds else ">=" if ">=" in kinds else "=="
    return _derive("add", theorems, None, poly=Poly.sum(t.poly for t in theorems), kind=kind)


def multiply(left: Theorem, right: Theorem) -> Theorem:
    """The product: an equality if one factor is, and strict if both are."""
    both = (left, right)
    length = sum(max(t.degree or 0, len(t.product)) for t in both)
    limits.require("exponent", length, "the degree of a product")
    return _derive(
        "multiply",
        both,
        None,
        poly=left.poly * right.poly,
        kind="==" if "==" in (left.kind, right.kind) else _weakest(both),
        degree=None if left.degree is None or right.degree is None else left.degree + right.degree,
        product=left.product + right.product,
    )


def multiple(equality: Theorem, poly: Poly) -> Theorem:
    """`h == 0` gives `q*h == 0`, for any polynomial q."""
    if equality.kind != "==":
        raise ProofError("only an equality can be multiplied by a factor of unknown sign")
    # To multiply two inequalities by q, write q as a difference of two squares.
    cost = poly.degree * (2 if equality.two_sided else 1)
    degree = None if equality.degree is None else equality.degree + cost
    return _derive(
        "multiple", [equality], poly, poly=equality.poly * poly, kind="==", degree=degree
    )


def antisymmetry(above: Theorem, below: Theorem) -> Theorem:
    """`p >= 0` and `-p >= 0` give `p == 0`."""
    if above.poly != -below.poly:
        raise ProofError("the two inequalities are not opposite")
    two_sided = not above.degree == below.degree == 0
    return _derive(
        "antisymmetry", (above, below), None, poly=above.poly, kind="==", two_sided=two_sided
    )


def rename(theorem: Theorem, names: Mapping[Index, Index]) -> Theorem:
    """Substitute indices for indices."""
    names = {old: new for old, new in names.items() if old != new}
    _require_unfixed(theorem, list(names))
    return _derive("rename", [theorem], names, poly=theorem.poly.rename(names), kind=theorem.kind)


def average(theorem: Theorem, index: Index) -> Theorem:
    """What holds for every i holds for the average over i."""
    _require_unfixed(theorem, [index])
    return _derive("average", [theorem], index, poly=theorem.poly.average(index), kind=theorem.kind)


def others(theorem: Theorem, index: Index) -> Theorem:
    """`p[i] >= 0` for every i gives `sum[j](p[j]) - p[i] >= 0`."""
    _require_unfixed(theorem, [index])
    poly = Poly.size(index.sort) * theorem.poly.average(index) - theorem.poly
    return _derive("others", [theorem], index, poly=poly, kind=">=")


def expect(theorem: Theorem) -> Theorem:
    """An SoS proof of `p >= 0` gives `pE(p) >= 0`, which is a fact of degree 0."""
    if theorem.degree is None:
        raise ProofError("this step holds over the reals only, so it does not pass to a pE")
    before = theorem.needs or PseudoExpectations(0, 0)
    return _derive(
        "expect",
        [theorem],
        None,
        poly=theorem.poly.expectation(),
        kind=">=" if theorem.kind == ">" and theorem.degree else theorem.kind,
        degree=0,
        product=(),
        two_sided=False,
        needs=PseudoExpectations(
            max(before.degree, theorem.degree), max(before.products, len(theorem.product))
        ),
    )


def divide(theorem: Theorem, divisor: Theorem, quotient: Poly) -> Theorem:
    """`q*p >= 0` and `q > 0` give `p >= 0`. It is for the reals only if q rests on a `var`."""
    if divisor.kind != ">":
        raise ProofError("a divisor must be strictly positive: it could vanish")
    if theorem.poly != divisor.poly * quotient:
        raise ProofError("the quotient times the divisor is not the dividend")
    degree = theorem.degree if divisor.degree == 0 else None
    both = (theorem, divisor)
    return _derive("divide", both, quotient, poly=quotient, kind=theorem.kind, degree=degree)


def assume(relation: Relation) -> Theorem:
    """Suppose a relation. What follows is for the reals only if the relation has a `var`."""
    values = _held(relation) | {"degree": None if relation.poly.degree else 0}
    return _derive("assume", (), relation, **values, assumptions=frozenset([relation]))


def cases(relation: Relation, if_so: Theorem, if_not: Theorem) -> Theorem:
    """What follows from a relation and from its negation holds without either."""
    if if_so.poly != if_not.poly:
        raise ProofError("the two cases reach different conclusions")
    remaining = (if_so.assumptions - {relation}) | (if_not.assumptions - {relation.negation()})
    both = (if_so, if_not)
    return _derive(
        "cases", both, relation, poly=if_so.poly, kind=_weakest(both), assumptions=remaining
    )


def absurd(theorem: Theorem, relation: Relation) -> Theorem:
    """A false fact about a number gives `relation`, and discharges its negation."""
    value = theorem.poly.constant
    if value is None or theorem.relation.holds_for(value):
        raise ProofError("this is not a contradiction")
    values = _held(relation) | ({} if theorem.degree == 0 else {"degree": None})
    remaining = theorem.assumptions - {relation.negation()}
    return _derive("absurd", [theorem], relation, **values, assumptions=remaining)


def implies(theorem: Theorem, goal: Relation) -> bool:
    """Whether the conclusion of `theorem` is `goal`, or is `goal` made stronger."""
    if goal.kind == "!=":
        p = goal.poly
        return theorem.kind == ">" and (theorem.poly in (p, -p) or theorem.poly == p * p)
    return theorem.poly == goal.poly and goal.kind in (">=", theorem.kind)


def admit(theorem: Theorem, pe: PseudoExpectations | None) -> None:
    """Refuse a theorem that asks more of pE than `pe` grants."""
    if theorem.needs is None:
        return
    if pe is None:
        raise ProofError("the proof uses a pE, but the statement has none")
    degree, products = theorem.needs
    if degree > pe.degree:
        raise ProofError(f"this step needs a pE of degree {degree}, but pE has degree {pe.degree}")
    if products > pe.products:
        raise ProofError(
            f"this step multiplies {products} inequality hypotheses, "
            f"but pE satisfies products of at most {pe.products}"
        )


def conclude(statement: Statement, theorem: Theorem) -> int | None:
    """Accept `theorem` as a proof of `statement`. Return its SoS degree, or None if real-only."""
    if not implies(theorem, statement.goal):
        raise ProofError("the proof does not end with the goal")
    if theorem.assumptions:
        raise ProofError("the proof rests on an assumption, or leaves a case out")
    if not theorem.hypotheses <= set(statement.hypotheses):
        raise ProofError("the proof uses a hypothesis that the statement does not have")
    admit(theorem, statement.pe)
    if statement.pe is not None and statement.goal.poly.degree == 0 and theorem.degree != 0:
        raise ProofError("the goal is about pE alone, so the whole proof must pass through pE")
    if theorem.degree is None or theorem.needs is None:
        return theorem.degree
    return max(theorem.degree, theorem.needs.degree)
