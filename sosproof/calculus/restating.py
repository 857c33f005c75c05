"""The text of a lemma with values in place of its names, so that an instance keeps its shape.

This only proposes text, against which the kernel then checks the instance.
"""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from copy import copy
from itertools import chain, count

from sosproof.calculus import sides
from sosproof.calculus.steps import Step
from sosproof.elaborate.expressions import Elaborator
from sosproof.elaborate.scope import Scope
from sosproof.render import trees
from sosproof.syntax import build
from sosproof.syntax import tree as s

# For each index or size of the lemma, those of the instance: `p[i,j] :=` makes a pair of one.
Targets = Mapping[str, Sequence[str]]


class Restater:
    """Writes out the lemma's abbreviations, and declares in `step` the indices that it binds."""

    def __init__(
        self,
        declarations: Sequence[s.Declaration],
        values: Sequence[s.Let],
        sorts: Targets,
        step: Step,
    ) -> None:
        self._scope, self._sorts, self._step = Scope.of(declarations), sorts, step
        self._lets = {let.at.text: let for let in declarations if isinstance(let, s.Let)}
        self._values = {let.at.text: let for let in values}
        self._preferred: list[str] = []  # the indices of the values in the current assertion
        self._mentioned = {name for let in values for name in _names(let.body)}
        self._free = {
            index
            for let in values
            for index in trees.free_indices(let.body)
            if index not in (formal.text for formal in let.indices)
        }

    def hypotheses(self, node: s.Assertion, free: Targets) -> list[s.Assertion]:
        """One for each link of `node`; none if its quantifier would capture a name of a value."""
        members = node.quantifier.members if node.quantifier else ()
        if (bound := {member.at.text for member in members}) & self._mentioned:
            return []
        inner = copy(self)
        inner._values = {name: let for name, let in self._values.items() if name not in bound}
        return inner._assertions(node, free, ())

    def goals(self, node: s.Assertion, free: Targets) -> list[s.Assertion]:
        """A bound name is no longer bound if it has a value, or if a value mentions it."""
        found = self._assertions(node, free, self._values.keys() | self._mentioned)
        if "v" not in self._values or "v" in self._scope.values:
            return found
        return [each._replace(links=tuple(map(self._at_vector, each.links))) for each in found]

    def _assertions(
        self, node: s.Assertion, free: Targets, unbound: Container[str]
    ) -> list[s.Assertion]:
        names = {name for side in s.sides(node) for name in _names(side)}
        used = (let for k, let in self._values.items() if k in names or names & self._lets.keys())
        self._preferred = [index.text for let in used for index in let.indices]
        at: dict[str, Sequence[str]] = {}
        for name in dict.fromkeys(i for side in s.sides(node) for i in trees.free_indices(side)):
            at[name] = self._indices_for(name, at, free.get(name, ()))
        if quantifier := node.quantifier:
            members = tuple(
                m._replace(sizes=build.tokens(chain(*(self._sort(k.text) for k in m.sizes))))
                for m in quantifier.members
                if m.at.text not in unbound
            )
            conditions = tuple(self._link(condition, at) for condition in quantifier.conditions)
            quantifier = s.Quantifier(quantifier.at, members, conditions) if members else None
        return [
            build.assertion("given", [self._link(link, at)])._replace(quantifier=quantifier)
            for link in node.links
        ]

    def _at_vector(self, link: s.Link) -> s.Link:
        """The Loewner order at the value of its vector v."""
        if not sides.is_loewner(link):
            return link
        v, elaborator = self._applied(self._values["v"], []), Elaborator(self._step.context().scope)
        left, right = (
            trees.quadratic_form(side, v, lambda node: not elaborator.array(node).shape)
            for side in (link.left, link.right)
        )
        return build.link(left, f"{link.at.kind[0]}=", right)._replace(distinct=link.distinct)

    def _link(self, link: s.Link, at: Targets) -> s.Link:
        left, right = (self._expression(side, at) for side in (link.left, link.right))
        distinct = tuple(build.tokens(_targets(indices, at)) for indices in link.distinct)
        return build.link(left, link.at.kind, right)._replace(distinct=distinct)

    def _expression(self, node: s.Expression, at: Targets) -> s.Expression:
        if self._is_exponent(node):
            return build.number(Elaborator(self._scope).number(node))
        match node:
            case s.Name():
                return self._name(node, _targets(node.indices, at))
            case s.Power(_, base, exponent):
                k = Elaborator(self._scope).number(exponent)
                return sides.power(self._expression(base, at), k)
            case s.Binder(_, indices, body):
                inner = {k: v for k, v in at.items() if k not in (i.text for i in indices)}
                for index in indices:
                    inner[index.text] = self._indices_for(index.text, inner)
                bound = build.tokens(_targets(indices, inner))
                return node._replace(indices=bound, body=self._expression(body, inner))
            case s.Subscript(_, base, indices):
                return trees.entry(self._expression(base, at), _targets(indices, at))
            case s.Product(_, factors):
                (_, first), *rest = ((sign, self._expression(f, at)) for sign, f in factors)
                if all(sign == "*" for sign, _ in rest):
                    found = [first, *(factor for _, factor in rest)]
                    return build.multiply(f for f in found if f != build.number(1))
                return node._replace(factors=(("*", first), *rest))
        return trees.mapped(node, lambda child: self._expression(child, at))

    def _is_exponent(self, node: s.Expression) -> bool:
        """Whether it is arithmetic on `let`s of numbers, such as 2^(2*k - 1)."""
        parts = list(s.walk(node))
        parts += (
            p for part in parts[:] if isinstance(part, s.Power) for p in s.walk(part.exponent)
        )
        lets = [self._lets.get(part.at.text) for part in parts if isinstance(part, s.Name)]
        return bool(lets) and all(let and isinstance(let.body, s.Number) for let in lets)

    def _name(self, node: s.Name, indices: Sequence[str]) -> s.Expression:
        name = node.at.text
        if any(map(str.isdigit, indices)):
            name, indices = f"{name}[{','.join(indices)}]", []
        if value := self._values.get(name):
            return self._applied(value, indices)
        if let := self._lets.get(name):
            at = {formal.text: [i] for formal, i in zip(let.indices, indices, strict=False)}
            body = let.body
            if rest := let.indices[len(indices) :]:
                body = build.binder("array", (formal.text for formal in rest), body)
            return trees.entry(self._expression(body, at), indices[len(let.indices) :])
        if name in self._scope.sorts:
            return build.multiply(map(build.name, self._sort(name)))
        return build.name(name, indices)

    def _applied(self, value: s.Let, indices: Sequence[str]) -> s.Expression:
        def fresh(name: str, at: Mapping[str, str]) -> str:
            taken = {new for old, new in at.items() if old != name}
            return (
                self._index(self._step.index(name).sort, [name], taken) if name in taken else name
            )

        body, formals = value.body, [formal.text for formal in value.indices]
        if rest := formals[len(indices) :]:
            body = build.binder("array", rest, body)
        moved = trees.moved(body, dict(zip(formals, indices, strict=False)), fresh)
        return trees.entry(moved, indices[len(formals) :])

    def _sort(self, sort: str) -> Sequence[str]:
        return self._sorts.get(sort, [sort])

    def _indices_for(self, name: str, at: Targets, wanted: Sequence[str] = ()) -> list[str]:
        """The `wanted` indices, if they are to be had, and else ones that capture nothing."""
        found: list[str] = []
        for sort in self._sort(self._scope.indices[name].sort):
            if wanted and self._step.offers_index(wanted[len(found)], sort):
                found.append(wanted[len(found)])
            else:
                taken = {*chain(*at.values()), *found}
                found.append(self._index(sort, [*self._preferred, name], taken))
        return found

    def _index(self, sort: str, preferred: Sequence[str], taken: Container[str]) -> str:
        names = chain(preferred, "ijkl", (f"{preferred[-1]}{k}" for k in count(1)))
        spare = (name for name in names if name not in taken and name not in self._free)
        return next(name for name in spare if self._step.offers_index(name, sort))


def _names(node: s.Expression) -> set[str]:
    return {part.at.text for part in s.walk(node) if isinstance(part, s.Name)}


def _targets(indices: s.Tokens, at: Targets) -> list[str]:
    return [new for index in indices for new in at.get(index.text, [index.text])]
