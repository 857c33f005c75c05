"""The reason after `by`: an expression in facts and squares, read as a theorem."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import reduce
from math import prod

from sosproof.algebra import Poly, radicals
from sosproof.elaborate.expressions import Elaborator
from sosproof.elaborate.names import match_indices
from sosproof.errors import ProofError, SosproofError
from sosproof.kernel import Relation, Theorem, admit, rules
from sosproof.render.polynomials import show
from sosproof.script.facts import ProofContext, Trace, cite
from sosproof.script.hints import FailedStep
from sosproof.script.instances import at_values, instantiate
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.lexer import Token
from sosproof.tactics import Leftover, close, power, product, scale, total
from sosproof.tactics.distinct import guard_of, unguarded
from sosproof.tactics.radicals import nonnegative, properties, squared_norm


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
                return self.close(goal, reasons)
            divisor = self.theorem(why.divisor)
            multiple = self.close(Relation(goal.poly * divisor.poly, goal.kind), reasons)
            return rules.divide(multiple, divisor, goal.poly)
        except Leftover as error:
            message = self._explain(goal, error.poly, why is not None)
            if why is not None and why.divisor is not None:
                raise ProofError(message) from None
            raise FailedStep(message, goal, reasons, error.poly, self._context) from None

    def close(self, goal: Relation, reasons: Sequence[Theorem]) -> Theorem:
        """`close`, with what roots, quotients and distinct indices mean if that is needed."""
        try:
            return close(goal, reasons)
        except Leftover:
            implied = list(self._implied(goal, reasons))
            if goal.kind == "==" and all(reason.kind == "==" for reason in reasons):
                implied = [theorem for theorem in implied if theorem.kind == "=="]
            if not implied:
                raise
        return close(goal, [*reasons, *implied])

    def _implied(self, goal: Relation, reasons: Sequence[Theorem]) -> Iterator[Theorem]:
        yield from properties([goal.poly, *(reason.poly for reason in reasons)], self._find)
        for monomial in goal.poly.terms:
            if monomial and not any(e.symbol.is_unknown for a in monomial for e in a.entries):
                with suppress(ProofError):
                    yield nonnegative(Poly({monomial: 1}), self._find)
        # A goal `for i != j` is a multiple of 1 - delta[i,j], so its reasons may be too.
        if deltas := unguarded(Relation(goal.poly, ">="))[1]:
            guard = rules.square(guard_of(deltas))
            yield from (rules.multiply(guard, reason) for reason in (*reasons, rules.constant(1)))

    def _find(self, relation: Relation) -> Theorem | None:
        return self._context.find(relation, self._trace)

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
            and part.at.text not in ("E", "sum", "pE", "array")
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
        is_size = len(poly.terms) == 1 and all(symbol.kind == "size" for symbol in poly.symbols)
        # A size is positive, whatever a fact such as the domain of sqrt(n) says of it.
        if not is_size and (found := self._find(Relation(poly, ">="))):
            return found
        if not any(symbol.is_unknown for symbol in poly.symbols):
            with suppress(ProofError):
                return nonnegative(poly, self._find)
        if isinstance(node, s.Name) and node.at.text in self._scope.values:
            formals, _, body, *_ = self._scope.values[node.at.text]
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
                return self._power(base, Elaborator(self._scope).number(exponent))
            case s.Binder(at, _, body) if at.text == "pE":
                theorem = rules.expect(self.theorem(body))
                if self._scope.pe is not None:
                    admit(theorem, self._scope.pe)
                return theorem
            case s.Call(_, "transpose", [s.Name(at)]) if self._is_fact(at.text):
                return self._fact(s.Name(at._replace(text=f"{at.text}.T")))
            case s.Call() | s.Subscript() | s.Binder(Token(text="array")):
                raise _UnknownSign("a fact cannot stand here")
            case s.Binder(at, tokens, body, distinct):
                indices = self._scope.index_list(tokens, distinct=True)
                if at.text == "others" and len(indices) != 1:
                    raise at.error("others takes one index")
                rule = {"E": rules.average, "sum": total, "others": rules.others}[at.text]
                theorem = self.theorem(body)
                if distinct:
                    with Elaborator(self._scope).different([tokens]) as guard:
                        theorem = rules.multiply(rules.square(guard), theorem)
                return reduce(rule, reversed(indices), theorem)
            case s.Gram(_, basis, rows):
                matrix = [[self._number(entry) for entry in row] for row in rows]
                return rules.gram([self._scope.poly(b) for b in basis], matrix)
            case s.Name() | s.Instance():
                return self._fact(node)
        return rules.constant(node.value)

    def _power(self, base: s.Expression, exponent: Fraction) -> Theorem:
        if exponent < 0 or exponent.denominator > 1:
            raise _UnknownSign("a fact has only whole powers from 0")
        if (k := exponent.numerator) % 2 or self._cites(base):
            return power(self.theorem(base), k)
        poly = self._scope.poly(base)
        if (found := radicals.as_radical(poly)) and found[1].axes is not None:
            if k % 4:
                return power(squared_norm(poly), k // 2)
            poly, k = radicals.radicand(found[0]), k // 2
        root = poly ** (k // 2)
        return rules.constant(root.constant**2) if root.constant else rules.square(root)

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
        if self._is_zero(factors[0][1]):
            return rules.constant(0)  # the rest is not read, which ends an induction
        number = Fraction(1)
        facts: list[Theorem] = []
        plain: list[s.Expression] = []
        for operator, node in factors:
            if operator == "@":
                raise _UnknownSign("put brackets around a matrix product that multiplies a fact")
            if operator == "*" and self._cites(node):
                facts.append(self.theorem(node))
            elif operator == "*":
                plain.append(node)
            elif self._cites(node):
                raise node.at.error("to divide by a fact, use 'dividing by'")
            elif divisor := self._scope.poly(node).constant:
                number /= divisor
            else:
                plain.append(s.Power(node.at, node, build.number(-1)))
        if any(fact.kind == "==" for fact in facts):
            factor = prod(map(self._scope.poly, plain), start=Poly.of(number))
            return rules.multiple(product(facts), factor)
        return scale(product([*map(self.theorem, plain), *facts]), number)

    def _is_zero(self, node: s.Expression) -> bool:
        """Whether it is made of numbers and of `let`s of numbers, and comes to 0."""
        values = [self._scope.values.get(n.at.text) for n in s.walk(node) if isinstance(n, s.Name)]
        is_number = all(value and value.body and not value.poly.atoms for value in values)
        return bool(values) and is_number and not Elaborator(self._scope).array(node).poly

    def _fact(self, node: s.Name | s.Instance) -> Theorem:
        name, context = node.at.text, self._context
        if name in self._scope.values:
            raise node.at.error(f"'{name}' names both a fact and a variable; rename one")
        bindings = node.bindings if isinstance(node, s.Instance) else ()
        if (fact := context.facts.get(name)) is None or (bindings and not fact.clause):
            head, _, member = name.partition(".")
            lemma = instantiate(s.Instance(node.at._replace(text=head), bindings), context)
            fact = lemma.fact(member)
        elif fact.clause:
            fact = at_values(fact, name, bindings, context)
        theorem = cite(fact, name, self._trace)
        if not node.indices:
            return theorem
        given = self._scope.index_list(node.indices)
        return rules.rename(theorem, match_indices(node.at, fact.formals, given))


def is_word(node: s.Expression, word: str, context: ProofContext) -> bool:
    """Whether a reason is the built-in `word`, which the user's own names take precedence over."""
    is_taken = word in context.facts or word in context.scope.values or word in context.lemmas
    return isinstance(node, s.Name) and node.at.text == word and not is_taken
