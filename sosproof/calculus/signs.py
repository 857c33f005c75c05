"""The sign of an expression, read off its form: squares, hypotheses, sums, products and averages.

SymPy flattens sums and products, so a hypothesis need not survive as a subexpression. The terms of
a sum that have a sign of their own are therefore only candidates, and a linear program weighs them
together with the hypotheses. The squares inside hypotheses are candidates too, since SymPy makes
`w` of `w**2 - (w**2 - w)`.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import reduce
from itertools import islice, product
from math import prod

from sosproof.algebra import Poly
from sosproof.elaborate.expressions import Elaborator
from sosproof.errors import ProofError, SosproofError
from sosproof.kernel import Kind, Relation, Theorem, rules
from sosproof.render.polynomials import show
from sosproof.script.facts import ProofContext, Trace
from sosproof.script.reasons import Reasons
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.printer import text_of
from sosproof.tactics import Leftover, close, total

_RENAMINGS = 64  # of one hypothesis
_SINGLES = 8  # equalities that are tried alone


class Signs:
    """Finds theorems of the form `sign * expression >= 0`, or `== 0`, in one context."""

    def __init__(self, context: ProofContext) -> None:
        self._scope, self._reasons = context.scope, Reasons(context, Trace())
        facts = (context.facts[given.name] for given in context.givens)
        self._given = [fact.theorem for fact in facts if fact.theorem and not fact.clause]
        self._squares: list[Theorem] = []
        for link in (given.link for given in context.givens if given.relation.poly.degree > 1):
            for node in (*s.walk(link.left), *s.walk(link.right)):
                with suppress(SosproofError):
                    self._squares += (
                        [self._reasons.theorem(node)] if isinstance(node, s.Power) else []
                    )

    def theorem(self, node: s.Expression, kind: Kind = ">=") -> Theorem:
        """That `node` is nonnegative or, by `kind`, positive or zero. Raises ProofError."""
        poly = self._scope.poly(node)
        parts = list(self._parts(node, 1))
        try:
            return self._closed(Relation(poly, kind), parts)
        except Leftover:
            rest = poly - Poly.sum(part.poly for part in parts)
        if kind == ">" and not rest:
            raise ProofError("the goal is strict, but its proof allows equality")
        text = show(rest, self._scope, 300) if parts and rest else f"{text_of(node):.300}"
        raise ProofError(
            f"nothing shows that this is {'0' if kind == '==' else 'nonnegative'}: {text}"
        )

    def zero(self, poly: Poly) -> Theorem:
        """That `poly` is 0 modulo the equalities. Raises Leftover.

        They need not be a Gröbner basis, so rewriting by a few may succeed where all of them fail.
        """
        goal, equalities = Relation(poly, "=="), self._hypotheses(poly, equalities=True)
        binomials = [theorem for theorem in equalities if len(theorem.poly.terms) <= 2]
        singles = [[theorem] for theorem in equalities[:_SINGLES]]
        for some in [binomials, *singles] if len(equalities) > 1 else []:
            with suppress(Leftover):
                return close(goal, some)
        return self._reasons.close(goal, equalities)

    def _closed(self, goal: Relation, parts: Sequence[Theorem]) -> Theorem:
        if rules.implies(whole := parts[0] if len(parts) == 1 else rules.add(*parts), goal):
            return whole
        zeros = [part for part in parts if part.kind == "=="]
        zeros += self._hypotheses(goal.poly, equalities=True)
        if goal.kind == "==":
            return self._reasons.close(goal, zeros)
        hypotheses = self._hypotheses(goal.poly, equalities=False)
        if zeros and goal.kind != ">":
            with suppress(Leftover):
                return close(Relation(goal.poly, "=="), zeros)
        if (
            parts and goal.kind != ">"
        ):  # mostly each term has the weight 1, and the program is small
            with suppress(Leftover):
                return rules.add(whole, close(Relation(goal.poly - whole.poly, ">="), hypotheses))
        return self._reasons.close(goal, [*parts, *hypotheses, *_renamed(self._squares, goal.poly)])

    def _hypotheses(self, like: Poly, equalities: bool) -> list[Theorem]:
        return _renamed([t for t in self._given if t.kind == "==" or not equalities], like)

    def _signed(self, node: s.Expression, sign: int) -> Theorem | None:
        with suppress(ProofError):
            goal = Relation(self._scope.poly(node) * sign, ">=")
            return self._closed(goal, list(self._parts(node, sign)))
        return None

    def _parts(self, node: s.Expression, sign: int) -> Iterator[Theorem]:
        """A theorem for each term of `sign * node` whose form shows its sign."""
        match node:
            case s.Sum(_, terms):
                for operator, term in terms:
                    yield from self._parts(term, sign if operator == "+" else -sign)
            case s.Binder(at, tokens, body, False) if at.text in ("E", "sum", "pE"):
                if (inner := self._signed(body, sign)) and at.text == "pE":
                    yield rules.expect(inner)
                elif inner:
                    rule = rules.average if at.text == "E" else total
                    yield reduce(rule, reversed(self._scope.index_list(tokens)), inner)
            case s.Product(_, factors) if all(operator != "@" for operator, _ in factors):
                yield from self._product([*self._factors(factors)], sign)
            case s.Power() if len(pieces := [*self._factors([("*", node)])]) > 1:
                yield from self._product(pieces, sign)
            case _ if sign > 0:
                with suppress(ProofError):
                    yield self._reasons.theorem(node)

    def _factors(self, factors: Sequence[tuple[str, s.Expression]]) -> Iterator[s.Expression]:
        """An odd power gives its base and a square, and a divisor its reciprocal."""
        for operator, node in factors:
            k = Elaborator(self._scope).number(node.exponent) if isinstance(node, s.Power) else 0
            if operator == "/":
                yield build.power(node, -1)
            elif isinstance(node, s.Power) and k > 1 and k % 2 == 1:
                yield from (node.base, build.power(node.base, k - 1))
            else:
                yield node

    def _product(self, factors: Sequence[s.Expression], sign: int) -> Iterator[Theorem]:
        """The factors that have no sign of their own may together be a hypothesis."""
        polys = list(map(self._scope.poly, factors))
        known, unknown, left = [], Poly.of(1), sign
        for k, factor in enumerate(factors):
            theorem = self._signed(factor, 1) or self._signed(factor, -1)
            if theorem is None:
                unknown *= polys[k]
            elif theorem.kind == "==":
                yield rules.multiple(theorem, prod(polys[:k] + polys[k + 1 :], start=Poly.of(sign)))
                return
            else:
                known.append(theorem)
                left *= 1 if theorem.poly == polys[k] else -1
        with suppress(ProofError):
            if unknown * left != Poly.of(1):
                known.append(self._closed(Relation(unknown * left, ">="), []))
            yield reduce(rules.multiply, known)


def _renamed(theorems: Sequence[Theorem], like: Poly) -> list[Theorem]:
    """Each theorem at all choices among the free indices of `like`."""
    found = []
    for theorem in theorems:
        free = sorted(theorem.poly.free)
        options = ([j for j in sorted(like.free) if j.sort == i.sort] or [i] for i in free)
        for choice in islice(product(*options), _RENAMINGS):
            names = {i: j for i, j in zip(free, choice, strict=True) if i != j}
            found.append(rules.rename(theorem, names) if names else theorem)
    return found
