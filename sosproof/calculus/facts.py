"""Facts and their arithmetic. Every fact passes the kernel when it is made."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral, Rational
from typing import Any, TypeGuard

import sympy

from sosproof import tactics
from sosproof.algebra import Poly
from sosproof.calculus import instances, sides
from sosproof.calculus.signs import Signs
from sosproof.calculus.sources import Source
from sosproof.calculus.steps import Step, as_lemma, cited, declarations_of
from sosproof.checking import listed
from sosproof.claims import Certificate
from sosproof.errors import InputError, ProofError
from sosproof.kernel import Theorem, rules
from sosproof.render import display
from sosproof.render.derivation import derivation
from sosproof.script.facts import ProofContext
from sosproof.search.result import Result
from sosproof.symbolic.origins import Origins
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.printer import text_of


@dataclass(frozen=True, eq=False, repr=False)
class Fact:
    """A relation that follows from some hypotheses, for every value of its sizes and free indices.

    Facts can be added, and multiplied by each other or by an expression whose sign is evident.
    """

    certificate: Certificate
    _origins: Origins = field(default_factory=Origins)

    def __post_init__(self) -> None:
        if not _is_proof(self.certificate):
            raise InputError("a Fact needs a proof of one relation; lemma(result) makes one")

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
        premises, problem = facts_in(using), self.certificate.problem
        step, replaced = step_from(premises), {pattern.name for pattern in keyed}
        step.own(self._origins.without(replaced))
        for node in declarations_of(problem):
            if isinstance(node, s.Families):
                kept = tuple(m for m in node.members if m.at.text not in replaced)
                node = node._replace(members=kept)
            step.declare([] if isinstance(node, s.Let) else [node])
        source = Source(as_lemma(self.certificate), "", problem)
        certificates = [premise.certificate for premise in premises]
        return Fact(instances.instance(step, source, keyed, certificates), step.origins)

    def __add__(self, other: object) -> Fact:
        """The sum of two facts, side by side; or an expression added to both sides."""
        if not isinstance(other, Fact):
            if type(other) is int and not other:  # as `sum` begins
                return self
            term = (step := step_from([self])).expression(other)
            return self._mapped(step, lambda side: sides.plus(side, term), lambda t, _: t)
        first, second = sides.aligned([self._link, other._link])
        left, right = sides.plus(first.left, second.left), sides.plus(first.right, second.right)
        return combined([self, other], [first, second], left, right)

    __radd__ = __add__

    def __sub__(self, other: object) -> Fact:
        """Add the negative of a fact, or subtract an expression from both sides."""
        if isinstance(other, Fact):
            return self + -other
        term = build.negative((step := step_from([self])).expression(other))
        return self._mapped(step, lambda side: sides.plus(side, term), lambda theorem, _: theorem)

    def __neg__(self) -> Fact:
        return self * -1

    def __rsub__(self, other: object) -> Fact:
        return -self + other

    def __mul__(self, other: object) -> Fact:
        """Both sides times an expression; or, of two facts, the product of their slacks."""
        if isinstance(other, Fact):
            links, both = [self._link, other._link], (self.certificate, other.certificate)
            if all(map(sides.is_loewner, links)):
                raise InputError("two facts in the Loewner order cannot be multiplied")
            return concluded(
                step_from([self, other]),
                _where_all_hold([self, other], sides.product(*links)),
                lambda context: [rules.multiply(*(cited(each, context) for each in both))],
            )
        factor = (step := step_from([self])).expression(other)
        number, sign = step.context().scope.poly(factor).constant or 0, self._link.at.kind

        def times(theorem: Theorem, context: ProofContext) -> Theorem:
            if theorem.kind == "==":
                return rules.multiple(theorem, context.scope.poly(factor))
            if number:
                return tactics.scale(theorem, max(number, -number))
            remedy = "prove that it is, and multiply by that fact"
            return rules.multiply(_nonnegative(factor, context, remedy), theorem)

        sign = sign if number > 0 else sides.mirrored(sign) if number else sides.weak(sign)
        return self._mapped(step, lambda side: sides.times(factor, side), times, sign)

    __rmul__ = __mul__

    def __truediv__(self, divisor: object) -> Fact:
        if not isinstance(divisor, Rational | sympy.Expr) or not divisor:
            raise InputError(
                f"a fact can be divided by a rational number or a SymPy expression, not {divisor}"
            )
        return self.__mul__(sympy.S.One / divisor)

    def __pow__(self, exponent: object) -> Fact:
        """Both sides to a whole power. The smaller side of an inequality must be nonnegative."""
        if not isinstance(exponent, Integral) or (k := int(exponent)) < 1:
            raise InputError(f"a fact can be raised to a whole power from 1, not {exponent}")
        step, (small, large) = step_from([self]), sides.ordered(self._link)
        if sides.is_loewner(self._link):
            raise InputError("a power does not keep the Loewner order")

        def power(theorem: Theorem, context: ProofContext) -> Theorem:
            # b^k - a^k is (b - a) times the sum of a^m * b^(k-1-m).
            if theorem.kind == "==":
                a, b = map(context.scope.poly, (small, large))
                return rules.multiple(theorem, Poly.sum(a**m * b ** (k - 1 - m) for m in range(k)))
            low = _nonnegative(small, context, "prove that it is, and use lemma('power_monotone')")
            high = rules.add(low, theorem)
            terms = (
                rules.multiply(tactics.power(low, m), tactics.power(high, k - 1 - m))
                for m in range(k)
            )
            return rules.multiply(theorem, rules.add(*terms))

        return self._mapped(step, lambda side: sides.power(side, k), power) if k > 1 else self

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
        sign: str = "",
    ) -> Fact:
        """The fact with `side` applied to both sides, and perhaps another sign, by `rule`."""
        link, claim = self._link, self.certificate.problem.claim
        new = build.link(side(link.left), sign or link.at.kind, side(link.right))
        return concluded(
            step,
            claim._replace(links=(new._replace(distinct=link.distinct),)),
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
    if isinstance(source, Fact):
        return source
    if not _is_proof(certificate := getattr(source, "certificate", None)):
        raise InputError(f"a lemma is a name, or a proof of one relation, not {source!r:.200}")
    return Fact(certificate)


def _is_proof(value: object) -> TypeGuard[Certificate]:
    return isinstance(value, Certificate) and value.verdict == "proved" and len(value.theorems) == 1


def _nonnegative(node: s.Expression, context: ProofContext, remedy: str) -> Theorem:
    try:
        return Signs(context).theorem(node)
    except ProofError as error:
        raise ProofError(f"{error.message}; {remedy}") from None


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
    quantifiers = (claim.quantifier for claim in claims if claim.quantifier)
    return goal._replace(quantifier=max(quantifiers, key=lambda q: len(q.conditions), default=None))
