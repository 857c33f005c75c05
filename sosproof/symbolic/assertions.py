"""Relations, matrix equalities, `PSD` and `ForEvery` as the assertions of a syntax tree."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, product
from math import prod
from typing import Any

import sympy
from sympy.core.relational import Relational

from sosproof import limits
from sosproof.errors import InputError
from sosproof.symbolic.blocks import Block
from sosproof.symbolic.expressions import Bindings, short
from sosproof.symbolic.inputs import Item, Semidefinite
from sosproof.symbolic.matrices import MatrixConverter, shape_of
from sosproof.symbolic.names import SIGNS, Names, sign
from sosproof.symbolic.ranges import Range, as_entry, different
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.printer import text_of

Free = Mapping[Any, Range]  # the free indices of one item


class Asserter(MatrixConverter):
    """Writes each item as a list of relations, under one quantifier if it has bound names."""

    def __init__(self, names: Names, any_float: bool = False) -> None:
        super().__init__(names, any_float)
        # Entries that must be equal for a matrix to be symmetric, with the names bound around them.
        self.mirrored: list[tuple[s.Expression, s.Expression, str, Sequence[s.Family]]] = []
        self.free: list[Any] = []  # the free indices of all items
        self._directions: list[str] = []  # of the quadratic forms of the current item

    def formula(self, item: Item, free: Free) -> s.Assertion | s.Expression:
        self.free += free
        if item.is_expression:
            if any(isinstance(bounds.size, int) and bounds.size != 1 for bounds in free.values()):
                raise InputError("the goal has a free index; put a number in its place")
            return self.expression(item.parts[0], next(_instances(item.parts[0], free)))
        before, self._directions = (dict(self.scalars), dict(self.families)), []
        first = len(self.mirrored)
        links, conditions = self._links(item.parts, free), self._links(item.conditions, free)
        if any(isinstance(part, Semidefinite) for part in item.conditions):
            raise InputError("a condition of ForEvery cannot be PSD; bind B, and write B.T*B")
        variables = self._without_indices(item, free)
        members, signs = self._bind(variables, (*links, *conditions), *before)
        if conditions and not members:
            raise InputError(
                "the relation of a ForEvery with conditions has none of its variables; "
                "state it by itself"
            )
        conditions += signs
        members += (s.Family(build.token(name)) for name in self._directions)
        if not members:
            return build.assertion("given", links)
        # `v[0]` cannot be bound under that name.
        fresh = {m.at.text: self.names.fresh(m.at.text) for m in members if "[" in m.at.text}
        members = [m._replace(at=build.token(fresh.get(m.at.text, m.at.text))) for m in members]
        links, conditions = (list(_renamed(tuple(part), fresh)) for part in (links, conditions))
        self.mirrored[first:] = ((a, b, at, members) for a, b, at, _ in self.mirrored[first:])
        bound = {member.at.text for member in members}
        is_sos = item.is_sos and not conditions and all(_may_be_sos(k, bound) for k in links)
        word = build.token("sos" if is_sos else "forall")
        quantifier = s.Quantifier(word, tuple(members), tuple(conditions))
        return build.assertion("given", links)._replace(quantifier=quantifier)

    def _without_indices(self, item: Item, free: Free) -> list[Any]:
        """The variables of a `ForEvery`, except the indices, which take every value anyway."""
        for index in (index for index in free if _has_free(item.conditions, index)):
            if index in item.variables:
                raise InputError(
                    f"'{index}' is an index, which cannot have a condition; "
                    "for different values write Implies(Ne(i, j), ...)"
                )
            if _has_free(item.parts, index):
                self.names.notices[
                    f"a condition of ForEvery is taken to hold at every value of '{index}', and "
                    "not just at its value in the relation; rename one of the two to confirm that"
                ] = None
        return [v for v in item.variables if isinstance(v, s.Family) or v not in free]

    def signs(self, scalars: Mapping[str, Any], families: Sequence[Any]) -> list[s.Link]:
        """What SymPy's assumptions say of these names."""
        names = self.names
        entries = {build.name(name): scalars[name] for name in scalars if name not in names.sizes}
        for family in families:
            if (shape := self.families.get(family)) is not None and sign(family):
                indices = names.spanning(bounds.size for bounds in shape)
                entries[build.name(names.of(family), indices)] = family
        signs = ((entry, SIGNS[sign(symbol)]) for entry, symbol in entries.items())
        return [build.link(entry, kind, build.number(0)) for entry, kind in signs if kind]

    def _links(self, parts: Sequence[Any], free: Free) -> list[s.Link]:
        pairs = ((part, at) for part in parts for at in _instances(part, free))
        return [link for part, at in pairs for link in self._relation(part, at)]

    def _relation(self, node: Any, at: Bindings) -> Iterator[s.Link]:
        match node:
            case s.Link():
                yield node
            case sympy.And():
                yield from (link for part in node.args for link in self._relation(part, at))
            case sympy.Implies(args=[premise, conclusion]):
                pairs = [(at[i], at[j], i, j) for i, j in different(premise)]
                if any(a != b and Range in (type(a), type(b)) for a, b, _, _ in pairs):
                    raise InputError(f"the indices of {premise} must run over the same range")
                if not any(isinstance(a, int) and a == b for a, b, _, _ in pairs):
                    distinct = tuple(
                        build.tokens(self.names.index(k, str(a.size)) for k in (i, j))
                        for a, _, i, j in pairs
                        if isinstance(a, Range)
                    )
                    for link in self._relation(conclusion, at):
                        yield link._replace(distinct=(*link.distinct, *distinct))
            case Semidefinite():
                yield self._semidefinite(node, at)
            case Relational() if any(shape_of(side) not in ((), (1, 1)) for side in node.args):
                yield from self._entrywise(node, at)
            case _:
                left, right = (self.expression(side, at) for side in node.args)
                yield build.link(left, node.rel_op, right)

    def _entrywise(self, node: Any, at: Bindings) -> Iterator[s.Link]:
        if node.rel_op != "==":
            raise InputError(
                f"'{node.rel_op}' compares scalars, but {short(node)} has matrices; "
                "write PSD(A - B) for the Loewner order, or compare the entries"
            )
        shape = shape_of(node.lhs) or shape_of(node.rhs)
        left, right = (
            self.matrix(sympy.ZeroMatrix(*shape) if side == 0 else side, at) for side in node.args
        )
        if left.shape != right.shape:
            raise InputError(
                f"{short(node.lhs)} is {left.description}, "
                f"but {short(node.rhs)} is {right.description}"
            )
        if node.rhs == 0 or isinstance(node.rhs, sympy.ZeroMatrix):
            right = right.mapped(lambda _: build.number(0))
        return (build.link(a, "==", b) for a, b in zip(left.flat(), right.flat(), strict=True))

    def _semidefinite(self, node: Semidefinite, at: Bindings) -> s.Link:
        """A matrix that is written out becomes its quadratic form, in names that are then bound."""

        def cell(a: int, b: int) -> s.Expression:
            entry = node.rows[a][b]
            return entry if isinstance(entry, s.Expression) else self.expression(entry, at)

        if node.rows:
            matrix = Block.of(len(node.rows), len(node.rows), cell)
        else:
            matrix = self.square(node.whole, at, "PSD")
        cells, zero = matrix.cells, build.number(0)
        if len(cells) == 1:
            return build.link(cells[0][0], ">>" if matrix.sizes else ">=", zero)
        while len(self._directions) < len(cells):
            self._directions.append(self.names.fresh(f"v{len(self._directions) + 1}"))
        v = list(map(build.name, self._directions))
        terms = [(1, row[a], [build.power(v[a], 2)]) for a, row in enumerate(cells)]
        for a, b in combinations(range(len(cells)), 2):
            if text_of(cells[a][b]) == text_of(cells[b][a]):
                terms.append((2, cells[a][b], [v[a], v[b]]))
            else:  # both are kept, since each may have a domain of its own
                terms += ((1, entry, [v[a], v[b]]) for entry in (cells[a][b], cells[b][a]))
                self.mirrored.append((cells[a][b], cells[b][a], f"row {a + 1}, column {b + 1}", ()))
        form = (
            Block.scalar(build.multiply(monomial)).scaled(entry).scaled(build.number(count))
            for count, entry, monomial in terms
            if entry != zero
        )
        return build.link(build.flat_sum(term.cells[0][0] for term in form), ">=", zero)

    def _bind(
        self,
        variables: Sequence[Any],
        links: Sequence[s.Link],
        scalars: Mapping[str, Any],
        families: Mapping[Any, Any],
    ) -> tuple[list[s.Family], list[s.Link]]:
        """The bound names, and their assumed signs. Only those met before the item stay free."""
        members: dict[str, s.Family] = {}
        for variable in variables:
            for member in self._members(variable, links):
                if members.setdefault(member.at.text, member) is not member:
                    raise InputError(f"ForEvery lists '{member.at.text}' twice")
        own = {name: self.scalars[name] for name in self.scalars if name in members}
        arrays = [family for family in self.families if self.names.of(family) in members]
        signs = self.signs(own, arrays)
        for name in own.keys() - scalars.keys():
            del self.scalars[name]
        for family in arrays:
            if self.families[family] is None:
                raise InputError(f"'{family.name}' is indexed by numbers; bind its entries")
            if (name := self.names.of(family)) in members and not members[name].sizes:
                sizes = build.tokens(str(bounds.size) for bounds in self.families[family] or ())
                members[name] = members[name]._replace(sizes=sizes)
            if family not in families:
                del self.families[family]
        return list(members.values()), signs

    def _members(self, variable: Any, links: Sequence[s.Link]) -> list[s.Family]:
        if isinstance(variable, s.Family):
            used = (n for n in _nodes(links) if isinstance(n, s.Name))
            if not any(variable.at.text in (n.at.text, text_of(n)) for n in used):
                notice = f"ForEvery binds '{variable.at.text}', which its relation does not have"
                self.names.notices[notice] = None
            return [variable]
        if isinstance(variable, sympy.IndexedBase):
            name = self.names.of(variable, "family")
            if variable.shape and all(isinstance(side, sympy.Symbol) for side in variable.shape):
                return [
                    s.Family(build.token(name), build.tokens(map(self.names.size, variable.shape)))
                ]
            used = (n for n in _nodes(links) if isinstance(n, s.Name) and n.at.text == name)
            texts = [name] if self.families.get(variable) else dict.fromkeys(map(text_of, used))
            return [s.Family(build.token(text)) for text in texts]
        if isinstance(variable, sympy.Symbol | sympy.MatrixSymbol) or as_entry(variable):
            whole = self.matrix(variable, {})
            sizes = build.tokens(whole.sizes)
            return [s.Family(build.token(text_of(cell)), sizes) for cell in whole.flat()]
        raise InputError(f"{short(variable)} is not a variable")


def _has_free(parts: Sequence[Any], index: Any) -> bool:
    return bool(Item(parts).objects.has_free(index))


def _instances(part: Any, free: Free) -> Iterator[Bindings]:
    """Once for each value of the free indices of `part` that run between numbers."""
    counted = {
        i: range(r.first, r.first + r.size)
        for i, r in free.items()
        if type(r.size) is int and _has_free([part], i)
    }
    limits.require("terms", prod(map(len, counted.values())), "the number of relations")
    for values in product(*counted.values()):
        yield {**free, **dict(zip(counted, values, strict=True))}


def _nodes(links: Sequence[s.Link]) -> Iterator[s.Expression]:
    return (node for link in links for side in (link.left, link.right) for node in s.walk(side))


def _may_be_sos(link: s.Link, bound: set[str]) -> bool:
    """Whether it is a weak inequality with no root, quotient or absolute value of a bound name."""
    inside: list[s.Expression] = []
    squared: set[int] = set()
    for node in _nodes([link]):
        match node:
            case s.Power(_, base, s.Number(_, k)) if k.denominator == 1:
                if isinstance(base, s.Call) and base.function in ("abs", "norm") and k % 2 == 0:
                    squared.add(id(base))
            case s.Power(_, base, s.Product() | s.Sum() | s.Number()):
                inside.append(base)
            case s.Product(_, factors):
                inside += (factor for operator, factor in factors if operator == "/")
            case s.Call(_, "sqrt" | "abs" | "norm" | "min" | "max") if id(node) not in squared:
                inside += node.arguments
    names = {n.at.text for part in inside for n in s.walk(part) if isinstance(n, s.Name)}
    return link.at.kind in (">=", "<=", ">>", "<<") and names.isdisjoint(bound)


def _renamed(node: Any, names: Mapping[str, str]) -> Any:
    """The tree with other names for some scalars."""
    if isinstance(node, s.Name):
        return build.name(names[text]) if (text := text_of(node)) in names else node
    if not names or not isinstance(node, tuple):
        return node
    parts = (_renamed(part, names) for part in node)
    return type(node)(*parts) if hasattr(node, "_fields") else tuple(parts)
