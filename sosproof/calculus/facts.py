"""Facts and their arithmetic. Every fact passes the kernel when it is made."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral
from typing import Any

import sympy

from sosproof.calculus import instances
from sosproof.calculus.signs import Signs
from sosproof.calculus.steps import (
    Origins,
    Step,
    as_lemma,
    cited,
    declarations_of,
    names_in,
)
from sosproof.checking import listed
from sosproof.claims import Certificate
from sosproof.errors import InputError
from sosproof.kernel import Theorem, rules
from sosproof.render import display
from sosproof.render.derivation import derivation
from sosproof.script.facts import ProofContext
from sosproof.search.result import Result
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.printer import text_of

_TURNED = str.maketrans("<>", "><")
_WEAK = {"<": "<=", ">": ">="}


@dataclass(frozen=True, eq=False, repr=False)
class Fact:
    """A relation that follows from some hypotheses, for every value of its sizes and free indices.

    Facts can be added, and multiplied by each other or by an expression whose sign is evident.
    """

    certificate: Certificate
    _origins: Origins = field(default_factory=Origins)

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
        keyed = instances.patterns(values, self._origins.owners)
        premises, tree = facts_in(using), self.certificate.problem.tree
        step, replaced = step_from(premises), {pattern.name for pattern in keyed}
        step.own(self._origins.without(replaced))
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
        found = instances.instance(step, as_lemma(self.certificate), "", keyed, certificates)
        return Fact(found, step.origins)

    def __add__(self, other: object) -> Fact:
        """The sum of two facts, side by side; or an expression added to both sides."""
        if not isinstance(other, Fact):
            if type(other) is int and not other:  # as `sum` begins
                return self
            term = (step := step_from([self])).expression(other)
            return self._mapped(step, lambda side: _plus(side, term), lambda t, _: t)
        first, second = aligned([self, other])
        sides = _plus(first.left, second.left), _plus(first.right, second.right)
        return combined([self, other], [first, second], *sides)

    __radd__ = __add__

    def __sub__(self, other: object) -> Fact:
        """Subtract an equality side by side, or an expression from both sides."""
        if isinstance(other, Fact):
            return self + other * -1
        term = build.negative((step := step_from([self])).expression(other))
        return self._mapped(step, lambda side: _plus(side, term), lambda theorem, _: theorem)

    def __neg__(self) -> Fact:
        return self * -1

    def __rsub__(self, other: object) -> Fact:
        return -self + other

    def __mul__(self, other: object) -> Fact:
        """Both sides times an expression; or, of two facts, the product of their slacks."""
        if isinstance(other, Fact):
            links, both = [self._link, other._link], (self.certificate, other.certificate)
            kinds = {link.at.kind for link in links}
            sign = "==" if "==" in kinds else ">" if kinds <= {"<", ">"} else ">="
            goal = build.link(build.multiply(map(_slack, links)), sign, build.number(0))
            return concluded(
                step_from([self, other]),
                _where_all_hold([self, other], goal),
                lambda context: [rules.multiply(*(cited(each, context) for each in both))],
            )
        factor = (step := step_from([self])).expression(other)
        is_positive = (step.context().scope.poly(factor).constant or 0) > 0

        def times(theorem: Theorem, context: ProofContext) -> Theorem:
            if theorem.kind == "==":
                return rules.multiple(theorem, context.scope.poly(factor))
            return rules.multiply(Signs(context).theorem(factor), theorem)

        return self._mapped(step, lambda side: _times(factor, side), times, is_positive)

    __rmul__ = __mul__

    def __truediv__(self, divisor: object) -> Fact:
        if not isinstance(divisor, Integral | sympy.Expr) or not divisor:
            raise InputError(
                f"a fact can be divided by a whole number or a SymPy expression, not {divisor}"
            )
        return self.__mul__(sympy.S.One / divisor)

    def __repr__(self) -> str:
        return f"<Fact, {'; '.join(self._lines())}>"

    def __str__(self) -> str:
        return "\n  ".join([*self._lines(), *(f"notice: {n}" for n in self.certificate.notices)])

    def _lines(self) -> Iterator[str]:
        """The relation, and everything without which it could be false."""
        problem = self.certificate.problem
        yield f"{self.certificate.summary}: {self.statement}"
        for node in problem.tree.declarations:
            if isinstance(node, s.Families):
                members = tuple(m for m in node.members if m.mark or node.at.text == "param")
                yield from [text_of(node._replace(members=members))] if members else []
            elif isinstance(node, s.Let):
                yield text_of(node)
        if pe := problem.statement.pe:
            yield f"pE degree {pe.degree}" + f" products {pe.products}" * (pe.products > 1)
        yield from (f"given {h}" for h in self.given)
        conditions = (text_of(condition.link) for condition in problem.domain)
        yield from (f"defined where {text}" for text in conditions if text not in self.given)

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
        return concluded(
            step,
            claim._replace(links=(new,)),
            lambda context: [rule(cited(self.certificate, context), context)],
        )


def each_of(items: object) -> list[object]:
    return [items] if isinstance(items, sympy.Basic | sympy.MatrixBase) else listed(items)


def facts_in(items: object) -> list[Fact]:
    found = each_of(items)
    if strangers := [item for item in found if not isinstance(item, Fact | Result)]:
        raise InputError(f"a fact is needed here, not {strangers[0]!r:.80}; assume() makes one")
    return list(map(fact_of, found))


def fact_of(source: object) -> Fact:
    """A fact itself, or the fact that a result has proved."""
    certificate = getattr(source, "certificate", None)
    if not isinstance(certificate, Certificate) or len(certificate.theorems) != 1:
        raise InputError(f"a lemma is a name, or a proof of one relation, not {source!r:.200}")
    return source if isinstance(source, Fact) else Fact(certificate)


def step_from(premises: Sequence[Fact], declare: object = ()) -> Step:
    step = Step(declare)
    for premise in premises:
        step.own(premise._origins)
        step.include(premise.certificate.problem)
    return step


def concluded(
    step: Step, goal: s.Assertion, argument: Callable[[ProofContext], Iterable[Theorem]]
) -> Fact:
    return Fact(step.conclude(goal, argument), step.origins)


def aligned(facts: Sequence[Fact]) -> list[s.Link]:
    """Each inequality turned to run as the first one does."""
    links = [fact._link for fact in facts]
    way = next((link.at.kind[0] for link in links if link.at.kind != "=="), "=")
    return [
        link
        if link.at.kind[0] in (way, "=")
        else build.link(link.right, link.at.kind.translate(_TURNED), link.left)
        for link in links
    ]


def combined(
    facts: Sequence[Fact], links: Sequence[s.Link], left: s.Expression, right: s.Expression
) -> Fact:
    """`left` against `right`, by the strongest sign that adding up the links can give."""
    signs = {link.at.kind for link in links}
    sign = next(each for each in ("<<", ">>", "<", ">", "<=", ">=", "==") if each in signs)
    return concluded(
        step_from(facts),
        _where_all_hold(facts, build.link(left, sign, right)),
        lambda context: [cited(fact.certificate, context) for fact in facts],
    )


def _where_all_hold(facts: Sequence[Fact], link: s.Link) -> s.Assertion:
    """`link` under the quantifier of the facts, and for the indices that they keep apart."""
    claims = [fact.certificate.problem.claim for fact in facts]
    apart = {tuple(i.text for i in each): each for c in claims for each in c.links[0].distinct}
    goal = build.assertion("goal", [link._replace(distinct=tuple(apart.values()))])
    return goal._replace(quantifier=next((c.quantifier for c in claims if c.quantifier), None))


def is_zero(node: s.Expression) -> bool:
    return isinstance(node, s.Number) and not node.value


def _plus(*nodes: s.Expression) -> s.Expression:
    return build.add(node for node in nodes if not is_zero(node))


def _slack(link: s.Link) -> s.Expression:
    small, large = (link.left, link.right) if link.at.kind[0] == "<" else (link.right, link.left)
    return large if is_zero(small) else _plus(large, build.negative(small))


def _times(factor: s.Expression, side: s.Expression) -> s.Expression:
    match factor:
        case _ if is_zero(side):
            return side
        case s.Number(_, 1):
            return side
        case s.Sum(_, [("-", positive)]):
            return build.negative(_times(positive, side))
        case s.Product(_, [(_, s.Number(_, 1)), ("/", divisor)]):
            return build.quotient(side, divisor)
    return build.multiply([side, factor] if isinstance(side, s.Number | s.Name) else [factor, side])
