"""Facts, and the steps that make one from others. Every fact passes the kernel when it is made."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from numbers import Integral
from typing import Any

import sympy

from sosproof import tactics
from sosproof.calculus import instances
from sosproof.calculus.signs import Signs
from sosproof.calculus.steps import (
    Owners,
    Step,
    as_lemma,
    cited,
    declarations_of,
    names_in,
    size_of,
)
from sosproof.checking import listed
from sosproof.claims import Certificate
from sosproof.elaborate.expressions import Elaborator
from sosproof.errors import InputError
from sosproof.kernel import Theorem, rules
from sosproof.render import display
from sosproof.render.derivation import derivation
from sosproof.script.facts import ProofContext, Trace, cite
from sosproof.script.instances import at_values
from sosproof.script.reasons import Reasons
from sosproof.search.result import Result
from sosproof.symbolic.matrices import AsMatrix, shape_of
from sosproof.symbolic.writing import PE
from sosproof.syntax import build
from sosproof.syntax import tree as s

_TURNED = str.maketrans("<>", "><")
_WEAK = {"<": "<=", ">": ">="}


@dataclass(frozen=True, eq=False, repr=False)
class Fact:
    """A relation that follows from some hypotheses, for every value of its sizes and free indices.

    Facts can be added, and multiplied by each other or by an expression whose sign is evident.
    """

    certificate: Certificate
    _owners: Owners = field(default_factory=dict)

    @property
    def degree(self) -> int | None:
        """That of its SoS proof; None if it holds over the reals only."""
        return self.certificate.degree

    @property
    def statement(self) -> str:
        return self.certificate.problem.goal

    @property
    def given(self) -> tuple[str, ...]:
        return tuple(self.certificate.problem.given)

    @cached_property
    def result(self) -> Result:
        """The same as a result of `prove`, which has `proof` and `to_sympy()`."""
        return Result.of(self.certificate)

    @property
    def data(self) -> Mapping[str, Any] | None:
        """The certificate's JSON, which is what `check` reads."""
        return self.result.data

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the certificate: as text if the name ends in `.sos`, and otherwise as JSON."""
        self.result.save(path)

    def subs(self, values: Mapping[Any, object], using: object = ()) -> Fact:
        """Replace symbols, families such as `p[i]`, or free indices, all at once.

        The hypotheses change too, and those that the facts in `using` prove are dropped.
        """
        premises, tree = _facts(using), self.certificate.problem.tree
        step, replaced = _step(premises), {instances.pattern(key)[0] for key in values}
        step.own({name: owner for name, owner in self._owners.items() if name not in replaced})
        readings = zip(tree.given, self.certificate.problem.meaning.given, strict=True)
        kept = [
            h for h, reading in readings if reading.clauses[0].bound and not names_in(h) & replaced
        ]
        step.suppose(kept)
        for node in declarations_of(self.certificate.problem):
            if isinstance(node, s.Families) and not kept:
                node = node._replace(
                    members=tuple(m for m in node.members if m.at.text not in replaced)
                )
            step.declare([node] if kept or not isinstance(node, s.Let) else [])
        certificates = [premise.certificate for premise in premises]
        found = instances.instance(step, as_lemma(self.certificate), "", values, certificates)
        return Fact(found, step.owners)

    def __add__(self, other: object) -> Fact:
        """The sum of two facts, side by side; or an expression added to both sides."""
        if not isinstance(other, Fact):
            if type(other) is int and not other:  # as `sum` begins
                return self
            term = (step := _step([self])).expression(other)
            return self._mapped(step, lambda side: _plus(side, term), lambda t, _: t)
        first, second = _aligned([self, other])
        sides = _plus(first.left, second.left), _plus(first.right, second.right)
        return _combined([self, other], [first, second], *sides)

    __radd__ = __add__

    def __sub__(self, other: object) -> Fact:
        """Subtract an equality side by side, or an expression from both sides."""
        if isinstance(other, Fact):
            return self + other * -1
        term = build.negative((step := _step([self])).expression(other))
        return self._mapped(step, lambda side: _plus(side, term), lambda theorem, _: theorem)

    def __mul__(self, other: object) -> Fact:
        """Both sides times an expression; or, of two facts, the product of their slacks."""
        if isinstance(other, Fact):
            links, both = [self._link, other._link], (self.certificate, other.certificate)
            kinds = {link.at.kind for link in links}
            sign = "==" if "==" in kinds else ">" if kinds <= {"<", ">"} else ">="
            goal = build.link(build.multiply(map(_slack, links)), sign, build.number(0))
            return _concluded(
                _step([self, other]),
                build.assertion("goal", [goal]),
                lambda context: [rules.multiply(*(cited(each, context) for each in both))],
            )
        factor = (step := _step([self])).expression(other)
        is_positive = (step.context().scope.poly(factor).constant or 0) > 0

        def times(theorem: Theorem, context: ProofContext) -> Theorem:
            if theorem.kind == "==":
                return rules.multiple(theorem, context.scope.poly(factor))
            return rules.multiply(Signs(context).theorem(factor), theorem)

        return self._mapped(step, lambda side: _times(factor, side), times, is_positive)

    __rmul__ = __mul__

    def __truediv__(self, number: object) -> Fact:
        if not isinstance(number, Integral | sympy.Rational) or not number:
            raise InputError(f"a fact can be divided by a whole number or a Rational, not {number}")
        return self.__mul__(1 / sympy.Rational(number))

    def __repr__(self) -> str:
        return f"<Fact, {self.certificate.summary}: {self.statement}>"

    def __str__(self) -> str:
        lines = [
            *(f"given {h}" for h in self.given),
            *(f"notice: {n}" for n in self.certificate.notices),
        ]
        if pe := self.certificate.problem.statement.pe:
            lines.insert(
                0, f"pE degree {pe.degree}" + f" products {pe.products}" * (pe.products > 1)
            )
        return "\n  ".join([f"{self.certificate.summary}: {self.statement}", *lines])

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_latex_(self) -> str:
        *rows, last = derivation(replace(self.certificate, theorems=()))
        return display.of_derivations(
            [("", self.certificate.summary, [*rows, last._replace(note="")])]
        )

    @property
    def _link(self) -> s.Link:
        link = self.certificate.problem.claim.links[0]
        if link.at.kind == "!=":
            raise InputError("a fact with != has no sides to compare; cite it in deduce()")
        return link

    def _mapped(
        self,
        step: Step,
        side: Callable[[s.Expression], s.Expression],
        rule: Callable[[Theorem, ProofContext], Theorem],
        stays_strict: bool = True,
    ) -> Fact:
        """The fact with `side` applied to both of its sides, as `rule` justifies."""
        link, claim = self._link, self.certificate.problem.claim
        sign = link.at.kind if stays_strict else _WEAK.get(link.at.kind, link.at.kind)
        new = build.link(side(link.left), sign, side(link.right))._replace(distinct=link.distinct)
        return _concluded(
            step,
            claim._replace(links=(new,)),
            lambda context: [rule(cited(self.certificate, context), context)],
        )


def assume(relation: object, *, declare: Iterable[str] | str = ()) -> Fact:
    """A hypothesis. Every fact that is made from it lists it under `given`."""
    goal = (step := Step(declare)).relation(relation)
    step.suppose([goal])

    def hypotheses(context: ProofContext) -> Iterator[Theorem]:
        for given in context.givens:
            fact = context.facts[given.name]
            yield cite(
                at_values(fact, given.name, (), context) if fact.clause else fact, "", Trace()
            )

    return _concluded(step, goal, hypotheses)


def square(expression: object, *, declare: Iterable[str] | str = ()) -> Fact:
    """The fact `expression^2 >= 0`. For a vector or a matrix, the square is that of its norm."""
    root = (step := Step(declare)).expression(expression)
    if Elaborator(step.context().scope).array(root).shape:
        root = build.call("norm", root)
    squared = build.power(root, 2)
    goal = build.assertion("goal", [build.link(squared, ">=", build.number(0))])
    return _concluded(step, goal, lambda context: [Reasons(context, Trace()).theorem(squared)])


def deduce(relation: object, by: object = (), *, declare: Iterable[str] | str = ()) -> Fact:
    """`relation`, if its slack is a combination of the reasons; with none, if it is an identity.

    A reason is a fact, a proved result, or an expression whose sign is evident. An inequality gets
    a nonnegative number as its weight, and an equality any polynomial.
    """
    reasons = [lemma(r) if isinstance(r, Result) else r for r in _several(by)]
    premises = [reason for reason in reasons if isinstance(reason, Fact)]
    goal = (step := _step(premises, declare)).relation(relation)
    nodes = [step.expression(reason) for reason in reasons if not isinstance(reason, Fact)]

    def theorems(context: ProofContext) -> Iterator[Theorem]:
        yield from (cited(premise.certificate, context) for premise in premises)
        yield from map(Signs(context).theorem, nodes)

    return _concluded(step, goal, theorems)


def chain(*facts: Fact) -> Fact:
    """From a <= b, b == c, c <= d, ..., the relation between the first side and the last."""
    if not (premises := _facts(facts)):
        raise InputError("a chain needs at least one fact")
    links = _aligned(premises)
    return _combined(premises, links, links[0].left, links[-1].right)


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
        certificate = getattr(source, "certificate", None)
        if not isinstance(certificate, Certificate) or len(certificate.theorems) != 1:
            raise InputError(f"a lemma is a name, or a proof of one relation, not {source!r:.200}")
        if exponents or listed(declare):
            raise InputError("exponents and declare are for a lemma of the library")
        fact = source if isinstance(source, Fact) else Fact(certificate)
        return fact.subs(values or {}, using) if values or _facts(using) else fact
    name, _, member = source.partition(".")
    found, premises = instances.shipped(name), _facts(using)
    for key, value in exponents.items():
        if key not in found.exponents or not isinstance(value, Integral):
            known = ", ".join(found.exponents) or "none"
            raise InputError(f"{key}={value} is no whole exponent of {name}, which has {known}")
    if exponents and found.at_exponents:
        found = found.at_exponents({key: int(value) for key, value in exponents.items()})
    step, certificates = _step(premises, declare), [premise.certificate for premise in premises]
    return Fact(instances.instance(step, found, member, values or {}, certificates), step.owners)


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
        bound = list(map((step := _step([value])).index, indices))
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
        _step([value]),
        lambda side: _bound("pE", (), side),
        lambda theorem, _: rules.expect(theorem),
        stays_strict=value.certificate.theorems[0].degree == 0,
    )


def _strict(value: object) -> Any:
    try:
        return sympy.sympify(value, strict=True)
    except sympy.SympifyError:
        raise InputError(f"a SymPy expression or a fact is needed, not {value!r:.80}") from None


def _several(items: object) -> list[object]:
    return [items] if isinstance(items, sympy.Basic | sympy.MatrixBase) else listed(items)


def _facts(items: object) -> list[Fact]:
    found = _several(items)
    if strangers := [item for item in found if not isinstance(item, Fact | Result)]:
        raise InputError(f"a fact is needed here, not {strangers[0]!r:.80}; assume() makes one")
    return list(map(lemma, found))


def _step(premises: Sequence[Fact], declare: object = ()) -> Step:
    step = Step(declare)
    for premise in premises:
        step.include(premise.certificate.problem, premise._owners)
    return step


def _concluded(
    step: Step, goal: s.Assertion, argument: Callable[[ProofContext], Iterable[Theorem]]
) -> Fact:
    return Fact(step.conclude(goal, argument), step.owners)


def _aligned(facts: Sequence[Fact]) -> list[s.Link]:
    """Each inequality turned to run as the first one does."""
    links = [fact._link for fact in facts]
    way = next((link.at.kind[0] for link in links if link.at.kind != "=="), "=")
    return [
        link
        if link.at.kind[0] in (way, "=")
        else build.link(link.right, link.at.kind.translate(_TURNED), link.left)
        for link in links
    ]


def _combined(
    facts: Sequence[Fact], links: Sequence[s.Link], left: s.Expression, right: s.Expression
) -> Fact:
    """`left` against `right`, by the strongest sign that adding up the links can give."""
    signs = {link.at.kind for link in links}
    sign = next(each for each in ("<<", ">>", "<", ">", "<=", ">=", "==") if each in signs)
    quantifiers = (fact.certificate.problem.claim.quantifier for fact in facts)
    goal = build.assertion("goal", [build.link(left, sign, right)])
    return _concluded(
        _step(facts),
        goal._replace(quantifier=next(filter(None, quantifiers), None)),
        lambda context: [cited(fact.certificate, context) for fact in facts],
    )


def _is_zero(node: s.Expression) -> bool:
    return isinstance(node, s.Number) and not node.value


def _plus(*nodes: s.Expression) -> s.Expression:
    return build.add(node for node in nodes if not _is_zero(node))


def _slack(link: s.Link) -> s.Expression:
    small, large = (link.left, link.right) if link.at.kind[0] == "<" else (link.right, link.left)
    return large if _is_zero(small) else _plus(large, build.negative(small))


def _times(factor: s.Expression, side: s.Expression) -> s.Expression:
    factors = [side, factor] if isinstance(side, s.Number | s.Name) else [factor, side]
    return side if _is_zero(side) else build.multiply(factors)


def _bound(word: str, indices: Sequence[str], side: s.Expression) -> s.Expression:
    is_unchanged = _is_zero(side) or (isinstance(side, s.Number) and word != "sum")
    return side if is_unchanged else build.binder(word, indices, side)
