"""The ways to make a fact: from a hypothesis, a square or a lemma, and from other facts."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import reduce
from itertools import pairwise
from operator import add
from typing import Any

import sympy

from sosproof import tactics
from sosproof.calculus import instances, sides
from sosproof.calculus.facts import (
    Fact,
    combined,
    concluded,
    each_of,
    fact_of,
    facts_in,
    step_from,
)
from sosproof.calculus.signs import Signs
from sosproof.calculus.sources import shipped
from sosproof.calculus.steps import Step, cited, size_of
from sosproof.checking import listed
from sosproof.elaborate.expressions import Elaborator
from sosproof.errors import InputError, ProofError
from sosproof.kernel import Theorem, rules
from sosproof.script.facts import ProofContext, Trace, cite
from sosproof.script.instances import at_values
from sosproof.script.reasons import Reasons
from sosproof.search.result import Result
from sosproof.symbolic.matrices import AsMatrix, shape_of
from sosproof.symbolic.writing import PE
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.printer import text_of


def assume(relation: object, *, declare: Iterable[str] | str = ()) -> Fact:
    """A hypothesis. Every fact that is made from it lists it under `given`."""
    goal = (step := Step(declare)).relation(relation)
    step.suppose([goal])

    def hypotheses(context: ProofContext) -> Iterator[Theorem]:
        for given in context.givens:
            if given.name.endswith(".psd"):  # of a declaration, and not of this relation
                continue
            fact = context.facts[given.name]
            yield cite(
                at_values(fact, given.name, (), context) if fact.clause else fact, "", Trace()
            )

    return concluded(step, goal, hypotheses)


def square(expression: object, *, declare: Iterable[str] | str = ()) -> Fact:
    """The fact `expression^2 >= 0`. For a vector or a matrix, the square is that of its norm."""
    if isinstance(expression, sympy.MatrixBase | sympy.MatrixExpr):
        rows, columns = sympy.Tuple(*expression.shape)
        if rows.is_Integer and columns.is_Integer and rows * columns > 1:
            entries = (expression[a, b] for a in range(rows) for b in range(columns))
            return reduce(add, (square(entry, declare=declare) for entry in entries))
    root = (step := Step(declare)).expression(expression)
    if Elaborator(step.context().scope).array(root).shape:
        root = build.call("norm", root)
    squared = build.power(root, 2)
    goal = build.assertion("goal", [build.link(squared, ">=", build.number(0))])
    return concluded(step, goal, lambda context: [Reasons(context, Trace()).theorem(squared)])


def deduce(relation: object, by: object = (), *, declare: Iterable[str] | str = ()) -> Fact:
    """`relation`, if its slack is a combination of the reasons; with none, if it is an identity.

    A reason is a fact, a proved result, or an expression whose sign is evident. An inequality gets
    a nonnegative number as its weight, and an equality any polynomial.
    """
    reasons = [fact_of(r) if isinstance(r, Result) else r for r in each_of(by)]
    premises = [reason for reason in reasons if isinstance(reason, Fact)]
    goal = (step := step_from(premises, declare)).relation(relation)
    nodes = [step.expression(reason) for reason in reasons if not isinstance(reason, Fact)]

    def theorems(context: ProofContext) -> Iterator[Theorem]:
        yield from (cited(premise.certificate, context) for premise in premises)
        yield from map(Signs(context).theorem, nodes)

    return concluded(step, goal, theorems)


def chain(*facts: Fact) -> Fact:
    """From a <= b, b == c, c <= d, ..., the relation between the first side and the last."""
    if not (premises := facts_in([fact for each in facts for fact in each_of(each)])):
        raise InputError("a chain needs at least one fact")
    links = sides.aligned([premise._link for premise in premises])
    try:
        return combined(premises, links, links[0].left, links[-1].right)
    except ProofError:
        for k, (first, second) in enumerate(pairwise(links), 1):
            ends = text_of(first.right), text_of(second.left)
            try:
                combined(premises[k - 1 : k + 1], [first, second], first.left, second.right)
            except ProofError:
                raise ProofError(
                    f"fact {k} of the chain ends with {ends[0]:.200}, but the next begins with "
                    f"{ends[1]:.200}"
                ) from None
        raise


def lemma(
    source: object,
    values: Mapping[Any, object] | None = None,
    using: object = (),
    *,
    declare: Iterable[str] | str = (),
    **exponents: int,
) -> Fact:
    """A lemma of the library by name, or a proved `Result`, at `values` as in `Fact.subs`."""
    if not isinstance(source, str):
        fact = fact_of(source)
        if exponents or listed(declare):
            raise InputError("exponents and declare are for a lemma of the library")
        return fact.subs(values or {}, using) if values or facts_in(using) else fact
    found, premises = shipped(source, exponents), facts_in(using)
    step, certificates = step_from(premises, declare), [premise.certificate for premise in premises]
    keyed = instances.patterns(values or {}, {})
    return Fact(instances.instance(step, found, keyed, certificates), step.origins)


def E(value: Any, *indices: Any) -> Any:
    """The average over each `Idx` of an expression, of a matrix, or of both sides of a fact."""
    return _over("E", value, indices)


def total(value: Any, *indices: Any) -> Any:
    """The sum, where `E` is the average."""
    return _over("sum", value, indices)


def _over(word: str, value: Any, indices: Sequence[Any]) -> Any:
    if not indices:
        raise InputError("name the indices to run over, as in E(p[i], i)")
    if isinstance(value, Fact):
        bound = list(map((step := step_from([value])).index, indices))
        if value._link.distinct:
            raise InputError(
                "this fact holds for different indices only, so it cannot be summed as it stands; "
                "deduce it with the factor 1 - KroneckerDelta(i, j) first"
            )
        rule = rules.average if word == "E" else tactics.total
        return value._mapped(
            step,
            lambda side: _bound(word, [index.name for index in bound], side),
            lambda theorem, _: reduce(rule, reversed(bound), theorem),
        )
    if not all(isinstance(i, sympy.Idx) and size_of(i) is not None for i in indices):
        raise InputError("give the indices their ranges, as in Idx('i', (1, n))")
    if shape_of(value := _strict(value)) and indices[1:]:
        value, indices = _over(word, value, indices[1:]), indices[:1]
    summed = sympy.Sum(value, *((i, i.lower, i.upper) for i in reversed(indices)))
    summed /= sympy.Mul(*map(size_of, indices)) if word == "E" else 1
    return AsMatrix(summed) if shape_of(summed) else summed


def pE(value: Any) -> Any:
    """The pseudo-expectation of an expression, of a matrix, or of both sides of a fact."""
    if not isinstance(value, Fact):
        return AsMatrix(applied) if shape_of(applied := PE(_strict(value))) else applied
    return value._mapped(
        step_from([value]),
        lambda side: _bound("pE", (), side),
        lambda theorem, _: rules.expect(theorem),
        sides.weak(value._link.at.kind) if value.degree != 0 else "",
    )


def _strict(value: object) -> Any:
    with suppress(sympy.SympifyError):
        if isinstance(node := sympy.sympify(value, strict=True), sympy.Expr):
            return node
    raise InputError(
        f"a SymPy expression or a fact is needed, not {value!r:.80}; "
        "assume() makes a fact of a relation"
    )


def _bound(word: str, indices: Sequence[str], side: s.Expression) -> s.Expression:
    is_unchanged = s.is_zero(side) or (isinstance(side, s.Number) and word != "sum")
    return side if is_unchanged else build.binder(word, indices, side)
