"""The user's claim at fixed sizes, from its syntax tree. NumPy says what the arrays mean."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from itertools import product
from math import prod
from operator import add
from typing import Any, NamedTuple

import numpy as np

from sosproof import limits
from sosproof.algebra import HIDDEN, Poly, Symbol, radicals
from sosproof.elaborate.problem import Problem
from sosproof.elaborate.relations import Clause, psd
from sosproof.export.ground.atoms import Atoms
from sosproof.export.ground.formulas import Position, Quantified, Quantifier
from sosproof.export.ground.terms import ONE, ZERO, Comparison, Term
from sosproof.kernel import Universal
from sosproof.kernel.expansion import entry_name
from sosproof.syntax import build
from sosproof.syntax import tree as s

_Array = Any  # a Term, or a NumPy array of them


class Where(NamedTuple):
    """The values of the indices, and of the bound names."""

    indices: Mapping[str, int]
    bound: Mapping[str, _Array] = {}

    def setting(self, names: Sequence[str], values: Sequence[int]) -> Where:
        return Where({**self.indices, **dict(zip(names, values, strict=False))}, self.bound)


class General(NamedTuple):
    """A hypothesis for every v, which the theorem has once for each value of its indices."""

    quantifier: Quantifier
    instances: list[tuple[Mapping[str, int], str, Comparison]]  # the indices, the name, the body


class GroundStatement:
    """Each entry is a variable of its own. `pE` is the average over the size "pE" of points."""

    def __init__(self, problem: Problem, size: Callable[[str], int], atoms: Atoms) -> None:
        self._scope, self.size, self.atoms = problem.scope, size, atoms
        self.entries: dict[str, tuple[Symbol, Position]] = {}
        self.quantified: dict[Universal, General] = {}
        self._open: Quantifier | None = None
        for node, reading in zip(problem.tree.given, problem.meaning.given, strict=True):
            for clause in reading.clauses:
                self._give(clause, node, reading.clauses)
        for symbol in self._scope.psd:
            if (form := psd(symbol)) in problem.statements[0].universals:
                link = build.link(build.name(symbol.name), ">>", build.number(0))
                self._give(Clause(link, form.relation, form.bound, (), form.bound), None, ())
        quantifier, clauses = problem.claim.quantifier, problem.meaning.goal.clauses
        for comparison in self._conditions(quantifier.conditions if quantifier else (), Where({})):
            atoms.suppose(comparison)
        self.goals = {
            c.written(atoms.dialect): c
            for clause in clauses
            for at in self._places(clause.link)
            for c in self._compare(clause, clauses, at)
        }

    def _give(self, clause: Clause, node: s.Assertion | None, siblings: Sequence[Clause]) -> None:
        if not clause.bound:
            for at in self._places(clause.link):
                for comparison in self._compare(clause, siblings, at):
                    self.atoms.suppose(comparison)
            return
        self._open = quantifier = Quantifier(self.atoms.names, self.atoms.dialect)

        def variable(symbol: Symbol, position: Position) -> Term:
            name = self.atoms.names.primed(entry_name(symbol, position).replace("#", ""))
            quantifier.entries.setdefault(name, (symbol, position))
            return quantifier.variable(name)

        def zero(symbol: Symbol, position: Position) -> Term:
            return ZERO

        bound = {
            x.name: self._table(x, variable if x in clause.bound else zero)
            for each in (*siblings, clause)
            for x in each.bound
        }
        if written := node and node.quantifier:
            # Only these hide a free name. The vector of a Loewner order is not in the text.
            bound |= {m.at.text: bound[f"{m.at.text}#"] for m in written.members}
            for condition in self._conditions(written.conditions, Where({}, bound)):
                quantifier.require(condition)
        # The quantifier ranges over the v at which the whole chain is defined, at all indices.
        bodies = [
            (each, at.indices, body)
            for each in siblings or [clause]
            for at in self._places(each.link)
            for body in self._compare(each, siblings, at._replace(bound=bound))
        ]
        self._open, self.quantified[clause.universal] = (
            None,
            General(
                quantifier,
                [
                    (at, self.atoms.hypothesis(Quantified(quantifier, body)), body)
                    for each, at, body in bodies
                    if each is clause
                ],
            ),
        )

    def _conditions(self, links: Sequence[s.Link], at: Where) -> list[Comparison]:
        """Each at all of its indices."""
        places = ((link, w._replace(bound=at.bound)) for link in links for w in self._places(link))
        found = (c for link, w in places for c in self._entrywise(link, w))
        return list({c.written(self.atoms.dialect): c for c in found}.values())

    def _places(self, link: s.Link) -> Iterator[Where]:
        free = dict.fromkeys([*_free(link.left), *_free(link.right)])
        free |= dict.fromkeys(token.text for tokens in link.distinct for token in tokens)
        sizes = [self.size(HIDDEN.sort), *(self.size(self._scope.indices[i].sort) for i in free)]
        limits.spend(20 * prod(sizes))
        return (Where({}).setting([HIDDEN.name, *free], at) for at in product(*map(range, sizes)))

    def _compare(self, clause: Clause, siblings: Sequence[Clause], at: Where) -> list[Comparison]:
        """The scalar relations of a clause at these indices, with those of its twin."""
        link, twins = clause.link, [c for c in siblings if c.link is clause.link]
        if link.at.kind in (">>", "<<") and _are_distinct(link.distinct, at):
            left, right = self._alike([link.left, link.right], at)
            vector = clause.bound[-1]
            v = at.bound.get(vector.name)
            v = self._table(vector, self.entry) if v is None else v
            return [Comparison(v @ left @ v, f"{link.at.kind[0]}=", v @ right @ v)]
        if len(twins) < 2 or not _are_distinct(link.distinct, at):
            return self._entrywise(link, at)
        small, large = (
            (link.left, link.right) if link.at.kind[0] == "<" else (link.right, link.left)
        )
        inside, bound = self._under_norm(small, at), self._array(large, at)
        if inside is None:
            raise self.atoms.unstated("this absolute value; write it as two inequalities")
        sign = "<" + link.at.kind[1:]
        if isinstance(inside, Term):
            return [Comparison(inside, sign, bound), Comparison(-inside, sign, bound)]
        return [Comparison(_squares(inside), sign, bound**2), Comparison(ZERO, sign, bound)]

    def _entrywise(self, link: s.Link, at: Where) -> list[Comparison]:
        if not _are_distinct(link.distinct, at):
            return []
        left, right = map(np.ravel, self._alike([link.left, link.right], at))
        return [Comparison(a, link.at.kind, b) for a, b in zip(left, right, strict=True)]

    def entry(self, symbol: Symbol, position: Position) -> Term:
        """The position of a `var` ends with the number of its point."""
        term = self.atoms.variable(self._entry_name(symbol, position))
        self.entries[term.text] = symbol, position
        return term

    def value(self, symbol: Symbol, position: Position) -> Poly:
        """What the statement does not mention may have any value, so it gets 0."""
        return self.atoms.variables.get(
            self.atoms.names[self._entry_name(symbol, position)], Poly()
        )

    def _entry_name(self, symbol: Symbol, position: Position) -> str:
        has_points = symbol.kind == "var" and self.size(HIDDEN.sort) > 1
        name = entry_name(symbol, position)
        return f"{name.removesuffix(']')} at{position[-1] + 1}" if has_points else name

    def _table(
        self,
        symbol: Symbol,
        entry: Callable[[Symbol, Position], Term],
        *first: int,
        last: Position = (),
    ) -> _Array:
        shape = [self.size(sort) for sort in symbol.shape[len(first) :]]
        limits.spend(20 * prod(shape))
        table = np.empty(shape, dtype=object)
        for at in np.ndindex(*shape):
            table[at] = entry(symbol, (*first, *at, *last))
        return table[()]

    def _alike(self, nodes: Sequence[s.Expression], at: Where) -> list[_Array]:
        return [a[()] for a in np.broadcast_arrays(*(np.array(self._array(n, at)) for n in nodes))]

    def _array(self, node: s.Expression, at: Where) -> _Array:
        match node:
            case s.Number(_, value):
                return Term.number(value)
            case s.Name():
                return self._name(node, at)
            case s.Sum(_, terms):
                first, *rest = self._alike([term for _, term in terms], at)
                total = -first if terms[0][0] == "-" else first
                for (sign, _), term in zip(terms[1:], rest, strict=True):
                    total = total + term if sign == "+" else total - term
                return total
            case s.Product(_, [(_, first), *factors]):
                result = self._array(first, at)
                for sign, factor in factors:
                    if sign == "/":
                        result = self._divided(result, factor, at)
                    else:
                        result = (np.dot if sign == "@" else np.multiply)(
                            result, self._array(factor, at)
                        )
                return result
            case s.Power(_, base, exponent):
                return self._power(base, self._array(exponent, at).poly.constant, at)
            case s.Binder():
                return self._binder(node, at)
            case s.Subscript(_, base, tokens):
                return self._array(base, at)[tuple(at.indices[token.text] for token in tokens)]
            case s.Call(_, function, arguments):
                return self._call(node, function, arguments, at)
        raise node.at.error("a polynomial is needed here")

    def _name(self, node: s.Name, at: Where) -> _Array:
        name, tokens = self._scope.key(node)
        given = tuple(at.indices.get(token.text, 0) for token in tokens)
        if name in at.bound:
            return at.bound[name][given] if given else at.bound[name]
        if self._scope.is_delta(node):
            return Term.number(int(given[0] == given[1]))
        formals, _, body, *_ = self._scope.values[name]
        if body is not None:
            listed = [index.name for index in formals if not index.name.startswith("$")]

            def value(position: Position) -> _Array:
                if len(position) < len(listed):
                    size = self.size(formals[len(position)].sort)
                    return np.array([value((*position, k)) for k in range(size)])
                whole = self._array(body, Where(at.indices).setting(listed, position))
                return whole[position[len(listed) :]] if position[len(listed) :] else whole

            return value(given)
        if (symbol := self._scope.symbols[name]).kind == "size":
            return Term.number(self.size(name))
        point = (at.indices[HIDDEN.name],) if symbol.kind == "var" else ()
        return self._table(symbol, self.entry, *given, last=point)

    def _binder(self, node: s.Binder, at: Where) -> _Array:
        indices = self._scope.index_list(node.indices) or (HIDDEN,)
        sizes, names = [self.size(index.sort) for index in indices], [i.name for i in indices]
        limits.spend(20 * prod(sizes))
        places = [at.setting(names, values) for values in product(*map(range, sizes))]
        values = [
            self._array(node.body, w)
            for w in places
            if _are_distinct([node.indices] * node.distinct, w)
        ]
        if node.at.text == "array":
            return np.array(values).reshape([*sizes, *np.shape(values[0])])
        total = reduce(add, values) if values else ZERO
        if node.at.text == "sum" or len(values) == 1:
            return total
        return _each(
            lambda t: t.over(Term.number(len(values)), Poly.of(Fraction(1, len(values)))), total
        )

    def _divided(self, dividend: _Array, node: s.Expression, at: Where) -> _Array:
        divisor, factors = self._array(node, at), self._factors(node, at)
        if self._open and self._open.binds(divisor):
            for factor in factors:  # one that has no bound name limits the whole claim
                if not self._open.binds(factor):
                    self.atoms.inverse(factor, [factor])
            inverse = self._open.radical(divisor, radicals.RECIPROCAL, factors).poly
        else:
            inverse = self.atoms.inverse(divisor, factors)
        return _each(lambda term: term.over(divisor, inverse), dividend)

    def _factors(self, node: s.Expression, at: Where) -> list[Term]:
        """Those of a denominator that the kernel divides by one at a time."""
        match node:
            case s.Product(_, factors) if all(sign == "*" for sign, _ in factors):
                return [term for _, factor in factors for term in self._factors(factor, at)]
            case s.Power(_, base, s.Number(_, k)) if k > 0 and k.denominator == 1:
                if not (isinstance(base, s.Call) and base.function in ("norm", "abs")):
                    return self._factors(base, at) * int(k)
        return [self._array(node, at)]

    def _root(self, inside: Term, order: int, squared: Sequence[Term] = ()) -> Term:
        if self._open and self._open.binds(inside):
            return self._open.radical(inside, order, squared)
        return self.atoms.root(inside, order, squared)

    def _power(self, node: s.Expression, k: Fraction, at: Where) -> _Array:
        if k < 0:
            positive = s.Power(node.at, node, build.number(-k))
            if k.denominator > 1:
                return (
                    self._divided(ONE, build.power(node, Fraction(1, k.denominator)), at)
                    ** -k.numerator
                )
            return self._divided(ONE, positive, at)
        if k.denominator == 1 and k % 2 == 0 and (inside := self._under_norm(node, at)) is not None:
            return _squares(inside) if k == 2 else _squares(inside) ** int(k // 2)
        base = self._array(node, at)
        if not isinstance(base, Term):
            return reduce(np.dot, [base] * int(k)) if k else self._identity(len(base))
        base = self._root(base, k.denominator) if k.denominator > 1 else base
        return base if k.numerator == 1 else base**k.numerator

    def _under_norm(self, node: s.Expression, at: Where) -> _Array | None:
        """The argument of a norm or an absolute value, which may have been given a name."""
        if isinstance(node, s.Name) and node.at.text not in at.bound:
            let = self._scope.values.get(node.at.text)
            if let and let.body:
                values = [at.indices[token.text] for token in node.indices]
                names = [index.name for index in let.formals]
                return self._under_norm(let.body, Where(at.indices).setting(names, values))
        if not isinstance(node, s.Call) or node.function not in ("norm", "abs"):
            return None
        inner = node.arguments[0]
        is_doubled = isinstance(inner, s.Call) and inner.at.text == node.at.text == "|"
        return self._under_norm(inner, at) if is_doubled else self._array(inner, at)

    def _call(
        self, node: s.Call, function: s.Function, arguments: Sequence[s.Expression], at: Where
    ) -> _Array:
        if function in ("abs", "norm"):
            return self._norm(self._under_norm(node, at))
        first, *rest = (
            self._alike(arguments, at)
            if function == "inner"
            else (self._array(a, at) for a in arguments)
        )
        match function:
            case "sqrt":
                return self._root(first, 2)
            case "min" | "max":
                for other in rest:
                    gap = self._norm(first - other)
                    twice = first + other + gap if function == "max" else first + other - gap
                    first = twice.over(Term.number(2), Poly.of(Fraction(1, 2)))
                return first
            case "eye":
                return self._identity(int(first.poly.constant))
            case "inner":
                return np.dot(first.ravel(), rest[0].ravel())
            case "outer":
                return np.outer(first, *rest)
            case "tr":
                return np.trace(first)
        return first.T if function == "transpose" else first

    def _norm(self, inside: _Array) -> Term:
        return self._root(_squares(inside), 2, list(np.ravel(inside)))

    def _identity(self, size: int) -> _Array:
        return np.where(np.eye(size, dtype=bool), np.array(ONE), np.array(ZERO))


def _each(function: Callable[[Term], Term], array: _Array) -> _Array:
    return np.frompyfunc(function, 1, 1)(array)


def _squares(array: _Array) -> Term:
    total: Term = reduce(add, (term**2 for term in np.ravel(array)))
    return total


def _are_distinct(lists: Sequence[s.Tokens], at: Where) -> bool:
    return all(len({at.indices[token.text] for token in tokens}) == len(tokens) for tokens in lists)


def _free(node: s.Expression) -> Iterator[str]:
    """The indices that the text leaves free, also those that cancel out."""
    match node:
        case s.Binder(_, tokens, body):
            yield from (name for name in _free(body) if all(name != t.text for t in tokens))
        case s.Sum(_, parts) | s.Product(_, parts):
            yield from (name for _, part in parts for name in _free(part))
        case s.Call(_, _, arguments):
            yield from (name for argument in arguments for name in _free(argument))
        case s.Power(_, base) | s.Subscript(_, base):
            yield from _free(base)
    if isinstance(node, s.Name | s.Subscript):
        yield from (token.text for token in node.indices if token.kind == "name")
