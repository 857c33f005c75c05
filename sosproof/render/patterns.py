"""Patterns in the kernel's steps that a written proof has a shorter way to say."""

from __future__ import annotations

from collections.abc import Container, Iterable, Sequence
from itertools import combinations

from sosproof.algebra import Index, Poly
from sosproof.elaborate.expressions import guarded
from sosproof.errors import SosproofError
from sosproof.kernel import Relation, Theorem, rules, steps
from sosproof.tactics import close, postorder
from sosproof.tactics.distinct import guard_of

_MOST_SPELLED = 8  # terms in the multiples of equalities that are written out


def signed_variable(relation: Relation) -> str:
    """The x of `x >= 0` or `x > 0`, which as a reason says more than the name of that fact."""
    if relation.kind in (">", ">=") and len(symbols := relation.poly.symbols) == 1:
        [x] = symbols
        if x.is_unknown and not x.shape and relation.poly == Poly.entry(x):
            return x.name.removesuffix("#")
    return ""


def undivided(theorem: Theorem) -> Theorem:
    """Without a last step that divides by 1."""
    if isinstance(theorem.step, steps.Divide):
        dividend, divisor = theorem.premises
        if divisor.poly == Poly.of(1) and dividend.degree == theorem.degree:
            return undivided(dividend)
    return theorem


def repeats(theorem: Theorem) -> bool:
    """Whether it is a product that has some hypothesis twice."""
    factors, pending = [], [theorem]
    while pending:
        if isinstance((part := pending.pop()).step, steps.Multiply):
            pending += part.premises
        else:
            factors.append(part.relation)
    return len(set(factors)) < len(factors)


def is_definition(theorem: Theorem) -> bool:
    """Whether it is a multiple of the equation that defines a root or a reciprocal."""
    if isinstance(theorem.step, steps.Multiple):
        return is_definition(*theorem.premises)
    return isinstance(theorem.step, steps.Define)


def conditions(theorem: Theorem) -> Sequence[Theorem] | None:
    """What shows a radical to be defined, if this is its equation, everywhere or `for i != j`."""
    if isinstance(theorem.step, steps.Define):
        return theorem.premises
    if not isinstance(theorem.step, steps.Cases) or theorem.assumptions:
        return None
    restated = theorem.premises[0].premises
    if not restated or not isinstance(restated[0].step, steps.Define):
        return None
    shown = [t.premises[0] for t in restated[0].premises if isinstance(t.step, steps.Add)]
    is_equation = theorem.relation == guarded(restated[0].relation, theorem.step.relation.poly)
    return shown if is_equation and shown and not shown[0].assumptions else None


def is_guarded(theorem: Theorem, indices: Sequence[Index]) -> bool:
    """Whether it is a fact times the square that is 1 at distinct indices and 0 elsewhere."""
    if not isinstance(theorem.step, steps.Multiply) or len({i.sort for i in indices}) != 1:
        return False
    guard = guard_of(Poly.delta(*pair) for pair in combinations(indices, 2))
    return len(indices) > 1 and theorem.premises[0].step == steps.Square(guard)


def summands(theorem: Theorem, named: Container[object]) -> list[Theorem]:
    if not isinstance(theorem.step, steps.Add) or theorem in named or is_size(theorem.poly):
        return [theorem]
    return [part for premise in theorem.premises for part in summands(premise, named)]


def is_bulky(summands: Sequence[Theorem]) -> bool:
    """Whether the equalities among them have many terms, or are used under a binder."""
    zeros = [theorem for theorem in summands if theorem.kind == "=="]
    is_bound = any(isinstance(t.step, steps.Average | steps.Expect) for t in postorder(zeros))
    return is_bound or sum(len(zero.poly.terms) for zero in zeros) > _MOST_SPELLED


def follows(theorem: Theorem, parts: Sequence[Theorem], equalities: Iterable[Theorem]) -> bool:
    """Whether the checker gets as much from the sum of the parts, by rewriting on its own."""
    reasons = [*([rules.add(*parts)] if parts else []), *equalities]
    try:
        found = close(theorem.relation, reasons)
    except SosproofError:
        return False
    return (found.degree, found.needs) == (theorem.degree, theorem.needs)


def is_lemma(theorem: Theorem) -> bool:
    """Whether it comes to a comparison of two terms, as Cauchy-Schwarz does."""
    return len(theorem.poly.terms) == 2 and any(binder(theorem, w)[0] for w in ("E", "sum"))


def binder(theorem: Theorem, word: str) -> tuple[list[Index], Theorem]:
    """The indices of the averages or sums that a proof ends with, and what they are taken of."""
    indices: list[Index] = []
    while True:
        is_product = word == "sum" and isinstance(theorem.step, steps.Multiply)
        size, average = theorem.premises if is_product else (None, theorem)
        if not isinstance(average.step, steps.Average) or (i := average.step.index) in indices:
            return indices, theorem
        has_size = size and size.kind == ">" and size.poly == Poly.size(i.sort)
        if word == "sum" and (not size or not has_size or size.hypotheses):
            return indices, theorem
        indices, [theorem] = [*indices, i], average.premises


def is_size(poly: Poly) -> bool:
    return any(poly == Poly.size(symbol.name) for symbol in poly.symbols)
