"""A claim as its author wrote it: its names, its hypotheses and its subterms."""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence
from functools import cached_property
from itertools import count
from typing import NamedTuple

from sosproof.algebra import Index, Poly
from sosproof.elaborate.arrays import Array
from sosproof.elaborate.expressions import Elaborator
from sosproof.elaborate.problem import Problem
from sosproof.elaborate.relations import Clause, psd
from sosproof.elaborate.scope import Scope
from sosproof.errors import InputError
from sosproof.kernel import Relation, Statement, Universal
from sosproof.render import trees
from sosproof.render.polynomials import Unparser, in_order
from sosproof.render.scripts import named_hypotheses
from sosproof.script.proofs import Wording
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.printer import text_of
from sosproof.tactics.distinct import off_diagonal, unguarded

_SPARE_INDICES = 4  # of each sort, beyond those that the claim declares


class Hypothesis(NamedTuple):
    name: str
    formals: Sequence[Index]
    clause: Clause
    conditions: Sequence[s.Link] = ()


class Notation:
    """`scope` extends the claim's own by the `declarations` that a proof may need."""

    def __init__(self, problem: Problem, statement: Statement, wording: Wording | None) -> None:
        self._wording = wording
        self.problem, self.statement = problem, statement
        self.scope = Scope(problem.scope)
        self.scope.version, self.scope.is_closed = [problem.version], True
        self.declarations: list[s.Indices | s.Let] = []
        self.fixed = statement.goal.poly.free
        self._arrays: dict[str, Array] = {}
        self._numbers = count()
        self.hypotheses = list(self._hypotheses())
        self._declare_indices()
        clauses = (c for c in problem.meaning.goal.clauses if c.relation == statement.goal)
        self.goal = (
            wording.goal if wording else next(clauses, None) or self._unwritten(statement.goal)
        )

    def _unwritten(self, relation: Relation) -> Clause:
        return Clause(Unparser(self.scope).relation(relation), relation)

    def _hypotheses(self) -> Iterator[Hypothesis]:
        problem, statement = self.problem, self.statement
        names = self._wording.facts if self._wording else named_hypotheses(problem)[1]
        written: dict[Relation | Universal, tuple[Clause, Sequence[s.Link]]] = {
            c.relation: (Clause(c.link, c.relation), ()) for c in problem.domain
        }
        for symbol in problem.scope.psd:
            link, form = build.link(build.name(symbol.name), ">>", build.number(0)), psd(symbol)
            written[form] = Clause(link, form.relation, form.bound, (), form.bound), ()
        for node, reading in zip(problem.tree.given, problem.meaning.given, strict=False):
            for c in reading.clauses:
                links = node.quantifier.conditions if node.quantifier else ()
                written[c.universal if c.bound else c.relation] = c, links
        keys: list[Relation | Universal] = [*statement.hypotheses, *statement.universals]
        for k, key in enumerate(dict.fromkeys(keys), 1):
            relation = key if isinstance(key, Relation) else key.relation
            clause, conditions = written.get(key) or (self._unwritten(relation), ())
            if isinstance(key, Universal) and not clause.bound:
                clause = Clause(clause.link, relation, key.bound, key.conditions)
                clause = clause._replace(sos_in=key.bound if key.is_sos else ())
            name, formals = names.get(key) or (f"given.{k}", in_order(relation.poly.free))
            if self._wording and name in self._wording.links:
                clause = clause._replace(link=self._wording.links[name])
            yield Hypothesis(name, formals, clause, conditions)

    def _declare_indices(self) -> None:
        for sort in self.statement.sorts:
            letters = "abceop" if sort == "d" else "ijklmrst"
            for _ in range(_SPARE_INDICES):
                self._declare(build.indices([self.new_name(letters)], sort))

    def _declare(self, node: s.Indices | s.Let) -> None:
        self.scope.declare(node)
        self.declarations.append(node)

    def new_name(self, letters: Sequence[str], taken: Container[str] = ()) -> str:
        names = (f"{x}{k + 1 if k or x == 'step' else ''}" for k in count() for x in letters)
        cited = {hypothesis.name.partition(".")[0] for hypothesis in self.hypotheses}
        cited |= self._wording.taken if self._wording else set()
        return next(n for n in names if self.scope.is_new(n) and n not in cited and n not in taken)

    def placeholder(self, stem: str) -> str:
        """A name that no text can spell. The writer gives it a proper one if it is used."""
        return f"{stem}#{next(self._numbers)}"

    def abbreviation(self, stem: str, node: s.Expression) -> s.Name:
        indices = [
            index.name for index in in_order(self.array(node).poly.free - {*self.axes(node)})
        ]
        name = build.name(self.placeholder(stem), indices)
        self._declare(s.Let(name.at, name.indices, node))
        return name

    def needed(self, nodes: Sequence[s.Expression]) -> list[s.Indices | s.Let]:
        """Those of the `declarations` that the nodes rest on, with one line for each sort."""
        lets, pending = list[s.Let](), list(nodes)
        for let in reversed(self.declarations):
            names = (part.at.text for node in pending for part in trees.parts(node))
            if isinstance(let, s.Let) and let.at.text in names:
                lets.insert(0, let)
                pending += (let.body, s.Name(let.at, let.indices))
        used = set[str]().union(*map(trees.index_names, pending))
        sorts: dict[str, list[str]] = {}
        for line in self.declarations:
            if isinstance(line, s.Indices) and line.names[0].text in used:
                sorts.setdefault(line.sort.text, []).append(line.names[0].text)
        return [*(build.indices(names, sort) for sort, names in sorts.items()), *lets]

    def spelled(self, node: s.Expression) -> s.Expression:
        """Without the abbreviations that the search has made."""
        if isinstance(node, s.Name) and "#" in node.at.text:
            return self.spelled(self.scope.values[node.at.text].body or node)
        if isinstance(node, s.Call) and node.function == "opaque":
            return self.spelled(node.arguments[0])
        return trees.mapped(node, self.spelled)

    def indices(self, sort: str, avoid: Container[str] = ()) -> list[Index]:
        """Those that a proof may average over. The first is the usual one."""
        declared = (i for i in self.scope.indices.values() if i.sort == sort and "." not in i.name)
        return [i for i in declared if i not in self.fixed and i.name not in avoid]

    def array(self, node: s.Expression) -> Array:
        if (text := text_of(node)) not in self._arrays:
            self._arrays[text] = Elaborator(self.scope).array(node)
        return self._arrays[text]

    def axes(self, node: s.Expression) -> tuple[Index, ...]:
        return self.array(node).axes

    def unparsed(self, poly: Poly) -> s.Expression:
        return Unparser(self.scope).poly(poly)

    def body(self, node: s.Expression) -> s.Expression | None:
        """What a name with at most one index abbreviates."""
        if not isinstance(node, s.Name) or (found := self.scope.values.get(node.at.text)) is None:
            return None
        listed = [index.name for index in found.formals if index.name in self.scope.indices]
        if found.body is None or len(listed) != len(node.indices) or len(listed) > 1:
            return None
        return trees.swapped(found.body, listed[0], node.indices[0].text) if listed else found.body

    def slack(self, link: s.Link, poly: Poly, vector: s.Expression | None = None) -> s.Expression:
        """A tree for `poly`, which is the difference of the link's sides wherever it can be."""
        sides = (link.right, link.left) if link.at.kind[0] == "<" else (link.left, link.right)
        try:
            node = trees.difference(*sides)
            if vector is not None:
                node = trees.quadratic_form(node, vector, lambda part: not self.axes(part))
            if self.array(node) == Array(poly):
                return node
        except InputError:
            pass
        return self.unparsed(poly)

    @cached_property
    def _deltas(self) -> list[Poly]:
        """The deltas that a goal `for i != j` makes 0, as the checker does for its reasons."""
        return unguarded(Relation(self.statement.goal.poly, ">="))[1]

    def without_deltas(self, poly: Poly) -> Poly:
        return off_diagonal(poly, self._deltas)

    def opposite(self) -> s.Link:
        """The negation of a goal with `<=` or `>=`."""
        link, goal = self.goal.link, self.statement.goal
        if link.at.kind in ("<=", ">=") and self.scope.relation(link) == goal:
            return build.link(link.left, ">" if link.at.kind == "<=" else "<", link.right)
        return Unparser(self.scope).relation(goal.negation())

    def subterms(self, link: s.Link) -> Iterator[s.Expression]:
        """Outer ones first, also within abbreviations. Those with a bound name are left out."""
        pending = [link.left, link.right]
        for root in pending:
            for node in s.walk(root):
                try:
                    self.array(node)
                except InputError:
                    continue
                yield node
                if (body := self.body(node)) and body not in pending:
                    pending.append(body)
