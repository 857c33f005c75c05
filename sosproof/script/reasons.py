"""The reason after `by`: an expression in facts and squares, read as a theorem."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from math import prod

from sosproof.algebra import Poly
from sosproof.elaborate.names import match_indices
from sosproof.errors import ProofError, SosproofError
from sosproof.kernel import Relation, Theorem, admit, rules
from sosproof.render.polynomials import show
from sosproof.script.facts import LemmaInstance, ProofContext, Trace, cite
from sosproof.syntax import tree as s
from sosproof.tactics import Leftover, close, positive_size, power, scale, total


class _UnknownSign(ProofError):
    pass


class Reasons:
    """Reads reasons in one context, and notes in `trace` what they cite."""

    def __init__(self, context: ProofContext, trace: Trace) -> None:
        self._context, self._scope, self._trace = context, context.scope, trace

    def prove(self, goal: Relation, why: s.By | None) -> Theorem:
        """Prove `goal` by the reasons, or as an identity if there are none."""
        reasons = self.all(why.reasons if why else ())
        try:
            if why is None or why.divisor is None:
                return close(goal, reasons)
            divisor = self.theorem(why.divisor)
            multiple = close(Relation(goal.poly * divisor.poly, goal.kind), reasons)
            return rules.divide(multiple, divisor, goal.poly)
        except Leftover as error:
            raise ProofError(self._explain(goal, error.poly, why is not None)) from None

    def _explain(self, goal: Relation, left: Poly, has_reasons: bool) -> str:
        if not left and goal.kind in (">", "!="):
            return "the step is strict, but its reasons allow equality"
        text = show(left, self._scope, 400)
        if has_reasons:
            return f"the step does not follow from its reasons; left over: {text}"
        return f"the step is not an identity and gives no reason; left over: {text}"

    def all(self, nodes: Sequence[s.Expression]) -> list[Theorem]:
        theorems = []
        for node in nodes:
            if is_word(node, "axioms", self._context):
                theorems += self._context.axioms(self._trace)
            else:
                theorems.append(self.theorem(node))
        return theorems

    def theorem(self, node: s.Expression) -> Theorem:
        """That `node` is nonnegative, positive or zero. A fact stands for its slack."""
        was_closed, self._scope.is_closed = self._scope.is_closed, True
        try:
            return self._structure(node) if self._cites(node) else self._sign(node)
        except SosproofError as error:
            raise node.at.locate(error) from None
        finally:
            self._scope.is_closed = was_closed

    def _cites(self, node: s.Expression) -> bool:
        return any(
            self._is_fact(part.at.text)
            if isinstance(part, s.Name)
            else isinstance(part, s.Instance | s.Gram | s.Binder)
            and part.at.text not in ("E", "sum", "pE")
            for part in s.walk(node)
        )

    def _is_fact(self, name: str) -> bool:
        return name in self._context.facts or name.partition(".")[0] in self._context.lemmas

    def _sign(self, node: s.Expression) -> Theorem:
        """An expression with no fact in it: a sum of squares as written, or known to be >= 0."""
        if not isinstance(node, s.Name | s.Number):
            try:
                return self._structure(node)
            except _UnknownSign:
                pass
        poly = self._scope.poly(node)
        if poly.constant is not None:
            return rules.constant(poly.constant)
        if found := self._context.find(Relation(poly, ">="), self._trace):
            return found
        if isinstance(node, s.Name) and node.at.text in self._scope.sorts:
            return positive_size(node.at.text)
        if isinstance(node, s.Name) and node.at.text in self._scope.values:
            formals, _, body, _ = self._scope.values[node.at.text]
            if body is not None:
                names = match_indices(node.at, formals, self._scope.index_list(node.indices))
                try:
                    return rules.rename(self._sign(body), names) if names else self._sign(body)
                except _UnknownSign:
                    pass
        text = show(poly, self._scope, 200)
        raise node.at.locate(_UnknownSign(f"nothing shows that this is nonnegative: {text}"))

    def _structure(self, node: s.Expression) -> Theorem:
        match node:
            case s.Sum(_, terms):
                return rules.add(*(self._term(sign, term) for sign, term in terms))
            case s.Product(_, factors):
                return self._product(factors)
            case s.Power(_, base, exponent):
                k = self._scope.exponent(exponent)
                if k < 0:
                    raise _UnknownSign("a fact has no negative powers")
                if k % 2 == 0 and not self._cites(base):
                    root = self._scope.poly(base) ** (k // 2)
                    return rules.constant(root.constant**2) if root.constant else rules.square(root)
                return power(self.theorem(base), k)
            case s.Binder(at, _, body) if at.text == "pE":
                theorem = rules.expect(self.theorem(body))
                if self._scope.pe is not None:
                    admit(theorem, self._scope.pe)
                return theorem
            case s.Binder(at, tokens, body):
                indices = self._scope.index_list(tokens, distinct=True)
                if at.text == "others" and len(indices) != 1:
                    raise at.error("others takes one index")
                rule = {"E": rules.average, "sum": total, "others": rules.others}[at.text]
                return reduce(rule, reversed(indices), self.theorem(body))
            case s.Gram(_, basis, rows):
                matrix = [[self._number(entry) for entry in row] for row in rows]
                return rules.gram([self._scope.poly(b) for b in basis], matrix)
            case s.Name() | s.Instance():
                return self._fact(node)
        return rules.constant(node.value)

    def _number(self, node: s.Expression) -> Fraction:
        value = self._scope.poly(node).constant
        if value is None:
            raise node.at.error("a number is needed here")
        return value

    def _term(self, sign: str, node: s.Expression) -> Theorem:
        if sign == "+":
            return self.theorem(node)
        if self._cites(node) and (theorem := self.theorem(node)).kind == "==":
            return scale(theorem, -1)
        raise node.at.locate(
            _UnknownSign("a weight is negative: only an equality can be subtracted")
        )

    def _product(self, factors: Sequence[tuple[str, s.Expression]]) -> Theorem:
        number = Fraction(1)
        facts: list[Theorem] = []
        plain: list[s.Expression] = []
        for operator, node in factors:
            if operator == "*" and self._cites(node):
                facts.append(self.theorem(node))
            elif operator == "*":
                plain.append(node)
            elif divisor := self._scope.poly(node).constant:
                number /= divisor
            else:
                raise node.at.error("to divide by anything but a nonzero number, use 'dividing by'")
        if any(fact.kind == "==" for fact in facts):
            factor = prod(map(self._scope.poly, plain), start=Poly.of(number))
            return rules.multiple(reduce(rules.multiply, facts), factor)
        return scale(reduce(rules.multiply, [*map(self.theorem, plain), *facts]), number)

    def _fact(self, node: s.Name | s.Instance) -> Theorem:
        name, context = node.at.text, self._context
        if name in self._scope.values:
            raise node.at.error(f"'{name}' names both a fact and a variable; rename one")
        if isinstance(node, s.Name) and name in context.facts:
            fact = context.facts[name]
        else:
            head, _, member = name.partition(".")
            bindings = node.bindings if isinstance(node, s.Instance) else ()
            fact = instantiate(s.Instance(node.at._replace(text=head), bindings), context).fact(
                member
            )
        theorem = cite(fact, name, self._trace)
        if not node.indices:
            return theorem
        given = self._scope.index_list(node.indices)
        return rules.rename(theorem, match_indices(node.at, fact.formals, given))


def instantiate(node: s.Instance, context: ProofContext) -> LemmaInstance:
    lemma = context.lemmas.get(node.at.text)
    if lemma is None:
        raise node.at.error(f"there is no lemma '{node.at.text}'; a lemma comes before its uses")
    if not isinstance(lemma, LemmaInstance):
        return LemmaInstance(lemma, node.bindings, context)
    if node.bindings:
        raise node.at.error(f"'{node.at.text}' is already an instance, so it takes no arguments")
    return lemma


def is_word(node: s.Expression, word: str, context: ProofContext) -> bool:
    """Whether a reason is the built-in `word`, which the user's own names take precedence over."""
    is_taken = word in context.facts or word in context.scope.values or word in context.lemmas
    return isinstance(node, s.Name) and node.at.text == word and not is_taken
