"""Syntax trees and polynomials as SymPy objects."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import combinations, count
from typing import Any

import sympy

from sosproof.algebra import Index, Poly
from sosproof.elaborate.expressions import Elaborator
from sosproof.elaborate.names import Definition
from sosproof.elaborate.scope import Scope
from sosproof.errors import InputError
from sosproof.forms import ForEvery
from sosproof.render.polynomials import Unparser
from sosproof.render.shapes import Shapes
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.printer import text_of

PE = sympy.Function("pE")
_FUNCTIONS = {"sqrt": sympy.sqrt, "abs": sympy.Abs, "min": sympy.Min, "max": sympy.Max}
_Moved = Mapping[str, Any]  # the indices that stand for others, as inside an abbreviation


def to_sympy(value: Poly | s.Assertion | s.Link | s.Expression, scope: Scope | None = None) -> Any:
    """An index becomes an `Idx` over 1..n, and an average a `Sum` divided by n.

    A tree keeps its shape, with each `let` of `scope` and each array written out in entries.
    A chain becomes an `And`, and a quantifier or the Loewner order a `ForEvery`.
    """
    scope = Scope(scope)
    if isinstance(value, Poly):
        tree = (unparser := Unparser()).poly(value)
        scope.indices.update({index.name: index for index in unparser.invented})
        return _Writer(scope).entry(tree, {unparser.index(i): to_index(i) for i in value.free}, ())
    writer = _Writer(scope)
    if isinstance(value, s.Link):
        return writer.assertion(build.assertion("given", [value]))
    if isinstance(value, s.Assertion):
        return writer.assertion(value)
    return writer.entry(value, {}, writer.general(writer.shape(value)))


def number(value: Fraction) -> Any:
    return sympy.Rational(value.numerator, value.denominator)


def to_index(index: Index) -> Any:
    return sympy.Idx(index.name, (1, sympy.Symbol(index.sort)))


def named(name: str, indices: list[Any]) -> Any:
    """A scalar or an entry. The scalar `x[1,2]` is an entry too."""
    if numbered := re.fullmatch(r"(.+)\[([0-9]+(?:,[0-9]+)*)\]", name):
        name, indices = numbered[1], list(map(int, numbered[2].split(",")))
    return sympy.IndexedBase(name)[tuple(indices)] if indices else sympy.Symbol(name)


def summed(body: Any, indices: list[Any], is_average: bool) -> Any:
    total = sympy.Sum(body, *((index, 1, index.upper) for index in reversed(indices)))
    return total / sympy.Mul(*(index.upper for index in indices)) if is_average else total


def _pairs(lists: Iterable[Sequence[Any]]) -> list[tuple[Any, Any]]:
    return [pair for indices in lists for pair in combinations(indices, 2)]


class _Writer:
    def __init__(self, scope: Scope) -> None:
        self.scope, self._shapes = scope, Shapes(scope)
        self.shape = self._shapes.of
        self._vectors: dict[str, Any] = {}  # of the Loewner order, for each size

    def assertion(self, node: s.Assertion) -> Any:
        word, members, conditions = node.quantifier or s.Quantifier(build.token("sos"), ())
        self._shapes.bind(members)
        for member in members:  # which hides an abbreviation of that name
            self.scope.values[member.at.text] = Definition((), Poly())
        relation = sympy.And(*map(self._link, node.links))
        if not members and not self._vectors:
            return relation
        variables = [*map(self._variable, members), *self._vectors.values()]
        return ForEvery(
            tuple(variables), relation, tuple(map(self._link, conditions)), word.text == "sos"
        )

    def _variable(self, member: s.Family) -> Any:
        if member.mark:  # which no SymPy object can carry
            return text_of(s.Families(build.token(""), (member,))).strip()
        return (sympy.IndexedBase if member.sizes else sympy.Symbol)(member.at.text)

    def _link(self, node: s.Link) -> Any:
        kind, shape = node.at.kind, self.shape(node.left) or self.shape(node.right)
        axes = self._fresh(shape, {}) if kind in (">>", "<<") else self.general(shape)
        sides = [self.entry(side, {}, axes) for side in (node.left, node.right)]
        if kind in (">>", "<<"):
            taken = {*self.scope.indices, *self.scope.values, *map(str, self._vectors.values())}
            name = next(name for k in count() if (name := f"v{k or ''}") not in taken)
            v = self._vectors.setdefault(shape[0], sympy.IndexedBase(name))
            forms = (v[axes[0]] * side * v[axes[1]] for side in sides)
            kind, sides = f"{kind[0]}=", [summed(f, axes, False) if f != 0 else f for f in forms]
        relation = sympy.Rel(*sides, kind, evaluate=False)
        pairs = _pairs(self._indices(tokens, {}) for tokens in node.distinct)
        premise = sympy.And(*(sympy.Ne(*pair) for pair in pairs))
        return sympy.Implies(premise, relation, evaluate=False) if pairs else relation

    @staticmethod
    def general(shape: Sequence[str]) -> list[Any]:
        """The indices at which the kernel states an equality of arrays."""
        return [to_index(Index(f"{sort}.{k}", sort)) for k, sort in enumerate(shape, 1)]

    def entry(self, node: s.Expression, at: _Moved, axes: Sequence[Any]) -> Any:
        """The entry of an array at `axes`, or a scalar."""
        match node:
            case s.Number(_, value):
                return number(value)
            case s.Name():
                return self._name(node, at, axes)
            case s.Sum(_, terms):
                return sympy.Add(*(int(f"{sign}1") * self.entry(t, at, axes) for sign, t in terms))
            case s.Product():
                return self._product(node, at, axes)
            case s.Power(_, base, exponent):
                k = Elaborator(self.scope).number(exponent)
                if not axes:
                    return self.entry(base, at, ()) ** number(k)
                if not k:
                    return sympy.KroneckerDelta(*axes)
                return self.entry(build.matrix_product([base] * int(k)), at, axes)
            case s.Binder():
                return self._binder(node, at, axes)
            case s.Subscript(_, base, tokens):
                return self.entry(base, at, [*self._indices(tokens, at), *axes])
            case s.Call():
                return self._call(node, at, axes)
            case s.Instance() | s.Gram():
                raise InputError(f"'{node.at.text}' gives a fact, which SymPy cannot hold")

    def _indices(self, tokens: s.Tokens, at: _Moved) -> list[Any]:
        return [at.get(i.name) or to_index(i) for i in self.scope.index_list(tokens)]

    def _fresh(self, shape: Sequence[str], at: _Moved, axes: Sequence[Any] = ()) -> list[Any]:
        taken = {*self.scope.indices, *self.scope.values, *map(str, (*at.values(), *axes))}
        numbers = count(1)
        return [
            to_index(Index(next(n for k in numbers if (n := f"{sort}_{k}") not in taken), sort))
            for sort in shape
        ]

    def _name(self, node: s.Name, at: _Moved, axes: Sequence[Any]) -> Any:
        if not all(token.text in self.scope.indices for token in node.indices):
            return named(text_of(node), [])  # a scalar such as `x[1]`
        indices = [*self._indices(node.indices, at), *axes]
        if self.scope.is_delta(node):
            return sympy.KroneckerDelta(*indices)
        if (let := self.scope.values.get(node.at.text)) is None or let.body is None:
            return named(node.at.text, indices)
        listed = [formal.name for formal in let.formals if formal.name in self.scope.indices]
        return self.entry(
            let.body, dict(zip(listed, indices, strict=False)), indices[len(listed) :]
        )

    def _product(self, node: s.Product, at: _Moved, axes: Sequence[Any]) -> Any:
        last = max((k for k, (sign, _) in enumerate(node.factors) if sign == "@"), default=0)
        parts, factors = [], node.factors[last + 1 if last else 0 :]
        if last:
            left, right = node._replace(factors=node.factors[:last]), node.factors[last][1]
            *outer, inner = self.shape(left)
            [a], split = self._fresh([inner], at, axes), len(outer)
            rest = split + len(self.shape(right)) - 1
            term = self.entry(left, at, [*axes[:split], a])
            parts.append(summed(term * self.entry(right, at, [a, *axes[split:rest]]), [a], False))
        for sign, factor in factors:  # of which one at most is an array
            value = self.entry(factor, at, axes if axes and self.shape(factor) else ())
            parts.append(1 / value if sign == "/" else value)
        return sympy.Mul(*parts)

    def _binder(self, node: s.Binder, at: _Moved, axes: Sequence[Any]) -> Any:
        if node.at.text == "pE":
            return PE(self.entry(node.body, at, axes))
        inner, own = dict(at), self.scope.index_list(node.indices)
        for k, index in enumerate(own):
            others = [*axes, *(i for formal, i in inner.items() if formal != index.name)]
            if node.at.text == "array":
                inner[index.name] = axes[k]
            elif index.name in map(str, others):
                [inner[index.name]] = self._fresh([index.sort], inner, axes)
            else:
                inner[index.name] = to_index(index)
        indices = [inner[index.name] for index in own]
        body = self.entry(node.body, inner, axes[len(own) :] if node.at.text == "array" else axes)
        if node.distinct:
            if any(
                not (k.exp.is_Integer and k.exp > 0) and k.has(*indices)
                for k in body.atoms(sympy.Pow)
            ):
                raise InputError(
                    "SymPy has no sum over distinct indices, and a product with 1 - delta would be "
                    f"undefined where a root or quotient in {text_of(node):.60} is"
                )
            body *= sympy.Mul(*(1 - sympy.KroneckerDelta(*pair) for pair in _pairs([indices])))
        return body if node.at.text == "array" else summed(body, indices, node.at.text == "E")

    def _call(self, node: s.Call, at: _Moved, axes: Sequence[Any]) -> Any:
        first, last = node.arguments[0], node.arguments[-1]
        match node.function:
            case "abs" if isinstance(first, s.Call) and first.at.text == node.at.text == "|":
                return self._call(first._replace(function="norm"), at, axes)  # ||u||
            case "sqrt" | "abs" | "min" | "max":
                parts = (self.entry(part, at, ()) for part in node.arguments)
                return _FUNCTIONS[node.function](*parts)
            case "inner" | "norm":
                inner = self._fresh(self.shape(first) or self.shape(last), at)
                term = self.entry(first, at, inner) * self.entry(last, at, inner)
                total = summed(term, inner, False) if inner else term
                return sympy.sqrt(total) if node.function == "norm" else total
            case "tr":
                inner = self._fresh(self.shape(first)[:1], at)
                return summed(self.entry(first, at, inner * 2), inner, False)
            case "outer":
                return self.entry(first, at, axes[:1]) * self.entry(last, at, axes[1:])
            case "eye":
                return sympy.KroneckerDelta(*axes)
            case "transpose":
                return self.entry(first, at, axes[::-1])
            case "opaque":
                return self.entry(first, at, axes)
