"""The rules of inference: the only way to make a `Theorem`. See docs/soundness.md."""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import assert_never

from sosproof import limits
from sosproof.algebra import Image, Index, Poly, Symbol, radicals, rational
from sosproof.errors import InputError, ProofError
from sosproof.kernel import quantifiers, steps
from sosproof.kernel.psd import is_psd
from sosproof.kernel.statement import Kind, PseudoExpectations, Relation, Statement, Universal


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
    step: steps.Step = field(repr=False)
    premises: tuple[Theorem, ...] = field(repr=False)

    def __init__(self, *_: object, **__: object) -> None:
        raise ProofError("only the rules of sosproof.kernel.rules make a Theorem")

    @property
    def relation(self) -> Relation:
        return Relation(self.poly, self.kind)


def _derive(step: steps.Step, premises: Sequence[Theorem], **values: object) -> Theorem:
    """Make a theorem that inherits from its premises whatever `values` does not set."""
    limits.spend(30 + sum(len(t.hypotheses) for t in premises) // 32)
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
    vars(theorem).update(inherited | values, step=step, premises=tuple(premises))
    return theorem


def _held(relation: Relation) -> dict[str, object]:
    poly = relation.poly
    degree = poly.degree if _is_polynomial(poly) else None
    if relation.kind == "!=":
        return {"poly": poly**2, "kind": ">", "degree": degree and 2 * degree}
    return {"poly": poly, "kind": relation.kind, "degree": degree}


def _is_polynomial(poly: Poly) -> bool:
    return not any(symbol.radical and symbol.kind == "var" for symbol in poly.symbols)


def _weight(relation: Relation) -> tuple[Relation, ...]:
    return (relation,) if relation.kind != "==" and relation.poly.degree else ()


def _weakest(theorems: Sequence[Theorem]) -> Kind:
    kinds = {theorem.kind for theorem in theorems}
    return kinds.pop() if len(kinds) == 1 else ">="


def _require_unfixed(theorem: Theorem, indices: Sequence[Index]) -> None:
    for index in indices:
        if any(index in assumption.poly.free for assumption in theorem.assumptions):
            raise ProofError(f"the index '{index.name}' is fixed by an open case or assumption")


def hypothesis(relation: Relation) -> Theorem:
    """A hypothesis. `conclude` checks that the statement has it."""
    values = _held(relation) | {"hypotheses": frozenset([relation]), "product": _weight(relation)}
    return _derive(steps.Hypothesis(relation), (), **values)


def constant(value: Fraction | int) -> Theorem:
    """`c > 0` for a positive number, and `0 == 0`."""
    value = rational(value)
    if value < 0:
        raise ProofError("a weight is negative")
    return _derive(steps.Constant(value), (), poly=Poly.of(value), kind=">" if value else "==")


def size(sort: str) -> Theorem:
    """`n - 1 >= 0`."""
    return _derive(steps.Size(sort), (), poly=Poly.size(sort) - 1, kind=">=")


def square(poly: Poly) -> Theorem:
    """`p^2 >= 0`."""
    return _derive(steps.Square(poly), (), poly=poly * poly, kind=">=", degree=2 * poly.degree)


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
    return _derive(steps.Gram(tuple(basis), rows), (), poly=poly, kind=">=", degree=degree)


def add(*theorems: Theorem) -> Theorem:
    """The sum: an equality if all terms are, and strict if one is."""
    kinds = {theorem.kind for theorem in theorems}
    kind = ">" if ">" in kinds else ">=" if ">=" in kinds else "=="
    return _derive(steps.Add(), theorems, poly=Poly.sum(t.poly for t in theorems), kind=kind)


def multiply(left: Theorem, right: Theorem) -> Theorem:
    """The product: an equality if one factor is, and strict if both are."""
    both = (left, right)
    length = sum(max(t.degree or 0, len(t.product)) for t in both)
    limits.require("exponent", length, "the degree of a product")
    return _derive(
        steps.Multiply(),
        both,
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
        steps.Multiple(poly), [equality], poly=equality.poly * poly, kind="==", degree=degree
    )


def antisymmetry(above: Theorem, below: Theorem) -> Theorem:
    """`p >= 0` and `-p >= 0` give `p == 0`."""
    if above.poly != -below.poly:
        raise ProofError("the two inequalities are not opposite")
    two_sided = not above.degree == below.degree == 0
    return _derive(
        steps.Antisymmetry(), (above, below), poly=above.poly, kind="==", two_sided=two_sided
    )


def rename(theorem: Theorem, names: Mapping[Index, Index]) -> Theorem:
    """Substitute indices for indices."""
    names = {old: new for old, new in names.items() if old != new}
    _require_unfixed(theorem, list(names))
    return _derive(
        steps.Rename(names), [theorem], poly=theorem.poly.rename(names), kind=theorem.kind
    )


def average(theorem: Theorem, index: Index) -> Theorem:
    """What holds for every i holds for the average over i."""
    _require_unfixed(theorem, [index])
    return _derive(
        steps.Average(index), [theorem], poly=theorem.poly.average(index), kind=theorem.kind
    )


def others(theorem: Theorem, index: Index) -> Theorem:
    """`p[i] >= 0` for every i gives `sum[j](p[j]) - p[i] >= 0`."""
    _require_unfixed(theorem, [index])
    poly = Poly.size(index.sort) * theorem.poly.average(index) - theorem.poly
    return _derive(steps.Others(index), [theorem], poly=poly, kind=">=")


def expect(theorem: Theorem) -> Theorem:
    """An SoS proof of `p >= 0` gives `pE(p) >= 0`, which is a fact of degree 0."""
    if theorem.degree is None:
        raise ProofError("this step holds over the reals only, so it does not pass to a pE")
    before = theorem.needs or PseudoExpectations(0, 0)
    return _derive(
        steps.Expect(),
        [theorem],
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
    return _derive(steps.Divide(quotient), both, poly=quotient, kind=theorem.kind, degree=degree)


def assume(relation: Relation) -> Theorem:
    """Suppose a relation. What follows is for the reals only if the relation has a `var`."""
    values = _held(relation) | {"degree": None if relation.poly.degree else 0}
    return _derive(steps.Assume(relation), (), **values, assumptions=frozenset([relation]))


def cases(relation: Relation, if_so: Theorem, if_not: Theorem) -> Theorem:
    """What follows from a relation and from its negation holds without either."""
    if if_so.poly != if_not.poly:
        raise ProofError("the two cases reach different conclusions")
    remaining = (if_so.assumptions - {relation}) | (if_not.assumptions - {relation.negation()})
    both = (if_so, if_not)
    return _derive(
        steps.Cases(relation), both, poly=if_so.poly, kind=_weakest(both), assumptions=remaining
    )


def absurd(theorem: Theorem, relation: Relation) -> Theorem:
    """A false fact about a number gives `relation`, and discharges its negation."""
    if not theorem.relation.is_absurd:
        raise ProofError("this is not a contradiction")
    values = _held(relation) | ({} if theorem.degree == 0 else {"degree": None})
    remaining = theorem.assumptions - {relation.negation()}
    return _derive(steps.Absurd(relation), [theorem], **values, assumptions=remaining)


def sign(root: Poly) -> Theorem:
    """A root, a norm or an absolute value is at least 0."""
    found = radicals.as_radical(root)
    if found is None or found[1].order < 2:
        raise ProofError("this is not a root, a norm or an absolute value")
    return _derive(steps.Sign(root), (), **_held(Relation(root, ">=")))


def domain(radical: Poly) -> Relation | None:
    """Where `radical` is defined; None for a norm or an opaque term, which always is."""
    if (found := radicals.as_radical(radical)) is None:
        raise ProofError("this is not a root, a norm or a reciprocal")
    kind: Kind = "!=" if found[1].order == radicals.RECIPROCAL else ">="
    is_total = found[1].axes is not None or found[1].order == radicals.OPAQUE
    return None if is_total else Relation(radicals.radicand(found[0]), kind)


def define(radical: Poly, *defined: Theorem) -> Theorem:
    """`t >= 0` gives `r^k == t` for its k-th root r, and `t != 0` gives `q*t == 1` for q = 1/t."""
    condition, found = domain(radical), radicals.as_radical(radical)
    if found is None or (condition and not any(implies(t, condition) for t in defined)):
        raise ProofError("nothing shows that the root or the quotient is defined")
    inside, order = radicals.radicand(found[0]), found[1].order
    poly = radical * inside - 1 if order == radicals.RECIPROCAL else radical**order - inside
    degree = 0 if not radical.degree and all(t.degree == 0 for t in defined) else None
    return _derive(steps.Define(radical), defined, poly=poly, kind="==", degree=degree)


def instantiate(universal: Universal, images: Sequence[Image], *met: Theorem) -> Theorem:
    """A hypothesis for every v, at one v. `conclude` checks that the statement has it."""
    conditions, relation = quantifiers.instantiated(universal, images)
    if len(met) != len(conditions) or not all(map(implies, met, conditions)):
        raise ProofError("the conditions of the hypothesis are not shown for this value")
    for theorem, condition in zip(met, universal.conditions, strict=True):
        _require_unfixed(theorem, sorted(condition.poly.free))
    general, values = universal.relation, _held(relation)
    most = max((image.poly.degree for image in images), default=0)
    degree = general.poly.degree * (2 if general.kind == "!=" else 1)
    if universal.is_sos and quantifiers.is_polynomial_in(general.poly, universal.bound):
        has_degree = True
        degree += most * quantifiers.degree_in(general.poly, universal.bound)
    else:
        has_degree = not most and not any(c.poly.degree for c in universal.conditions)
    polys = (general.poly, *(image.poly for image in images))
    has_degree &= all(t.degree == 0 for t in met) and all(map(_is_polynomial, polys))
    values |= {"degree": degree if has_degree else None, "product": _weight(general)}
    return _derive(steps.Instantiate(universal, tuple(images)), met, **values)


def apply(step: steps.Step, premises: Sequence[Theorem]) -> Theorem:
    """Run the rule that `step` names."""
    if step.arity not in (None, len(premises)):
        raise InputError(f"the rule '{step.name}' takes {step.arity} premises, not {len(premises)}")
    match step:
        case steps.Hypothesis(relation):
            return hypothesis(relation)
        case steps.Constant(value):
            return constant(value)
        case steps.Size(sort):
            return size(sort)
        case steps.Square(poly):
            return square(poly)
        case steps.Gram(basis, matrix):
            return gram(basis, matrix)
        case steps.Add():
            return add(*premises)
        case steps.Multiply():
            return multiply(*premises)
        case steps.Multiple(poly):
            return multiple(premises[0], poly)
        case steps.Antisymmetry():
            return antisymmetry(*premises)
        case steps.Rename(names):
            return rename(premises[0], names)
        case steps.Average(index):
            return average(premises[0], index)
        case steps.Others(index):
            return others(premises[0], index)
        case steps.Expect():
            return expect(premises[0])
        case steps.Divide(quotient):
            return divide(premises[0], premises[1], quotient)
        case steps.Assume(relation):
            return assume(relation)
        case steps.Cases(relation):
            return cases(relation, *premises)
        case steps.Absurd(relation):
            return absurd(premises[0], relation)
        case steps.Sign(poly):
            return sign(poly)
        case steps.Define(poly):
            return define(poly, *premises)
        case steps.Instantiate(universal, images):
            return instantiate(universal, images, *premises)
    assert_never(step)


def postorder(roots: Sequence[Theorem], known: Container[Theorem] = ()) -> Iterator[Theorem]:
    """Each step of the proofs once, after its premises, stopping at `known` ones."""
    seen: set[Theorem] = set()
    stack = [(root, False) for root in reversed(roots)]
    while stack:
        theorem, is_ready = stack.pop()
        if is_ready:
            yield theorem
        elif theorem not in seen and theorem not in known:
            seen.add(theorem)
            stack.append((theorem, True))
            stack.extend((premise, False) for premise in reversed(theorem.premises))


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
    used = list(postorder([theorem]))
    cited = {t.step.universal for t in used if isinstance(t.step, steps.Instantiate)}
    if not theorem.hypotheses <= set(statement.hypotheses) or not cited <= set(
        statement.universals
    ):
        raise ProofError("the proof uses a hypothesis that the statement does not have")
    admit(theorem, statement.pe)
    goal, degree = statement.goal.poly, theorem.degree
    if statement.pe is not None and goal.degree == 0 and degree != 0:
        raise ProofError("the goal is about pE alone, so the whole proof must pass through pE")
    if statement.sos_in and not all(_is_sos_in(t, statement.sos_in) for t in used):
        # A nonnegative quadratic is a sum of squares, but not uniformly in the `var`s.
        is_quadratic = quantifiers.degree_in(goal, statement.sos_in) <= 2
        if not is_quadratic or not quantifiers.is_polynomial_in(goal, statement.sos_in):
            raise ProofError(
                "the goal must be a sum of squares in its bound names, so the proof may not divide "
                "by them, split on them, take roots of them or use 'forall' at them"
            )
        degree = None if goal.degree else degree
    if degree is None or not _is_polynomial(goal):
        return None
    return degree if theorem.needs is None else max(degree, theorem.needs.degree)


def _is_sos_in(theorem: Theorem, symbols: Sequence[Symbol]) -> bool:
    """Whether the last step would keep its degree if these `param`s were `var`s."""
    match theorem.step:
        case steps.Assume() | steps.Sign() | steps.Define() | steps.Hypothesis():
            polys = [theorem.poly]
        case steps.Divide():
            polys = [theorem.premises[1].poly]
        case steps.Instantiate(universal, images) if not universal.is_sos:
            polys = [image.poly for image in images]
        case _:
            return True
    return radicals.symbols_of(*polys).isdisjoint(symbols)
