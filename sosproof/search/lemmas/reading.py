"""A syntax tree as a polynomial in quantities: the claim's own, or a lemma's at some terms."""

from __future__ import annotations

from abc import ABC, abstractmethod
from fractions import Fraction
from math import prod

from sosproof.algebra import Atom, Index, Monomial, Poly, radicals
from sosproof.elaborate.expressions import Elaborator
from sosproof.elaborate.scope import Scope
from sosproof.render import trees
from sosproof.search.lemmas.facts import Known
from sosproof.search.lemmas.quantities import ONE, Quantities
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.printer import text_of

_LONGEST_UNNAMED = 16  # characters of a term with an index, past which a `let` names it


class Reader(ABC):
    """Sums and products stay what they are. A bracket and a binder each become one term."""

    def __init__(self, table: Quantities, scope: Scope) -> None:
        self.table, self._scope = table, scope

    def value(self, node: s.Expression) -> Poly:
        match node:
            case s.Number():
                return Poly.of(node.value)
            case s.Sum(_, terms):
                return Poly.sum(self.value(t) * (1 if sign == "+" else -1) for sign, t in terms)
            case s.Product(_, factors) if all(sign != "@" for sign, _ in factors):
                values = (
                    self.factor(f, False) if sign == "*" else self.reciprocal(f)
                    for sign, f in factors
                )
                return prod(values, start=ONE)
            case s.Power(_, base, exponent):
                k = Elaborator(self._scope).number(exponent)
                if k < 0 or k.denominator > 1:
                    return self.root(node, k)
                if isinstance(base, s.Call) and base.function == "norm" and k % 2 == 0:
                    return self.inner(build.power(base, 2), *base.arguments * 2) ** (int(k) // 2)
                return self.factor(base, k > 1) ** int(k)
            case s.Binder(at, _, body) if at.text == "pE":
                return self.expectation(body)
            case s.Binder(at, (index,), body) if at.text in ("E", "sum"):
                return self.average(node, self._scope.indices[index.text])
            case s.Call(_, "inner", (left, right)):
                return self.inner(node, left, right)
        return self.leaf(node)

    def reciprocal(self, node: s.Expression) -> Poly:
        c = self.value(node).constant
        return Poly.of(1 / c) if c else self.leaf(build.quotient(build.number(1), node))

    def expectation(self, body: s.Expression) -> Poly:
        return self.table.bound("pE", None, self.value(body))

    def root(self, node: s.Power, k: Fraction) -> Poly:
        return self.leaf(node)

    @abstractmethod
    def factor(self, node: s.Expression, is_base: bool) -> Poly: ...

    @abstractmethod
    def average(self, node: s.Binder, index: Index) -> Poly: ...

    @abstractmethod
    def inner(self, node: s.Expression, left: s.Expression, right: s.Expression) -> Poly: ...

    @abstractmethod
    def leaf(self, node: s.Expression) -> Poly: ...


class ClaimReader(Reader):
    """Notes what is averaged over each index, and the radicand and order of each root."""

    def __init__(self, table: Quantities) -> None:
        super().__init__(table, table.notation.scope)
        self._notation = table.notation
        self.averaged: dict[Index, dict[Monomial, None]] = {}
        self.words: dict[Index, str] = {}
        self.roots: dict[Atom, tuple[Poly, int]] = {}

    def factor(self, node: s.Expression, is_base: bool) -> Poly:
        is_sum = isinstance(self._notation.body(node) or node, s.Sum)
        is_open = is_sum and self._notation.array(node).poly.free - self._notation.fixed
        if is_sum and not is_open:
            first = self.table.number(node) if is_base else None
            value = self.value(node)  # its averages are worth knowing in any case
            return value if first is None else first
        if is_open:
            return self._named(node)
        value = self.value(node)
        return self._named(node) if is_base and len(value.terms) > 1 else value

    def _named(self, node: s.Expression) -> Poly:
        before = len(self.table.of)
        value = self.table.number(node)
        self._abbreviate(value, before)
        return value

    def _abbreviate(self, value: Poly, before: int, alias: s.Expression | None = None) -> None:
        """Give a quantity that is new the user's own words, or a short name."""
        own = self.table.single(value)
        if own is None or own not in list(self.table.of.values())[before:]:
            return
        own.node = alias or own.node
        is_long = len(text_of(own.node)) > _LONGEST_UNNAMED
        if is_long and own.free - self._notation.fixed and not isinstance(own.node, s.Name):
            own.node = self._notation.abbreviation("", own.node)

    def average(self, node: s.Binder, index: Index) -> Poly:
        others = {i.name for i in self._notation.array(node).poly.free}
        usual = self._notation.indices(index.sort, others)[0]
        if self._notation.axes(node):
            return self.leaf(node)
        body = trees.swapped(node.body, index.name, usual.name)
        before, value = self._bound(node.at.text, usual, self.value(body))
        self._abbreviate(value, before)
        return value

    def _bound(self, word: str, index: Index, body: Poly) -> tuple[int, Poly]:
        before = len(self.table.of)
        for monomial in body.terms:
            inside = [atom for atom in monomial if index in self.table.of[atom].free]
            self.averaged.setdefault(index, {})[self.table.idempotent(inside)] = None
        self.words.setdefault(index, word)
        return before, self.table.bound(word, index, body)

    def inner(self, node: s.Expression, left: s.Expression, right: s.Expression) -> Poly:
        shape = self._notation.array(left).shape
        if len(shape) != 1:
            value = self._named(node)
            if isinstance(node, s.Power) and value.atoms:
                degree = self._notation.array(node).poly.degree
                own = self.table.single(value)
                sign = Known(value, (node,), degree=degree)
                self.table.note_sign(sign, is_evident=own is not None and own.node is node)
            return value
        used = trees.index_names(node)
        index = self._notation.indices(shape[0], used)[0]
        entries = (self.factor(trees.entry(side, [index.name]), True) for side in (left, right))
        body = prod(entries, start=ONE)
        before, value = self._bound("sum", index, body)
        is_square = isinstance(node, s.Call) and all(map(self._is_signed, value.atoms))
        plain = (
            build.power(build.call("norm", left), 2) if text_of(left) == text_of(right) else None
        )
        self._abbreviate(value, before, plain or (None if is_square else node))
        return value

    def _is_signed(self, atom: Atom) -> bool:
        return self.table.of[atom].sign is not None

    def root(self, node: s.Power, k: Fraction) -> Poly:
        if k < 0:
            return self.leaf(node)
        root = build.power(node.base, Fraction(1, k.denominator))
        return self._radical(root, self.value(node.base), k.denominator) ** k.numerator

    def _radical(self, node: s.Expression, radicand: Poly, order: int) -> Poly:
        value = self.table.number(node)
        poly = self._notation.array(node).poly
        if radicals.as_radical(poly) and (own := self.table.single(value)) and own.sign is None:
            degree = float("inf") if poly.degree else 0
            own.sign = Known(value, (node,), degree=degree)
            self.roots[min(value.atoms)] = radicand, order
            self.table.facts.append(Known(value**order - radicand, degree=degree, kind="=="))
        return value

    def leaf(self, node: s.Expression) -> Poly:
        match node:
            case s.Call(_, "sqrt", (inside,)):
                return self._radical(node, self.value(inside), 2)
            case s.Call(_, "abs", (inside,)) if not self._notation.axes(inside):
                return self._radical(node, self.factor(inside, True) ** 2, 2)
            case s.Call(_, "norm"):
                return self._radical(node, self.value(build.power(node, 2)), 2)
            case s.Name(at) if at.text in self._scope.sorts:
                return self.table.size(at.text)
        if (body := self._notation.body(node)) is None:
            return self._named(node)
        before = len(self.table.of)
        value = self.value(body)
        self._abbreviate(value, before, node)
        return value
