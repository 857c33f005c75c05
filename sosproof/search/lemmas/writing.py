"""From the facts that the search has chosen to a written proof, and to the kernel's theorem."""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import suppress

from sosproof import limits
from sosproof.algebra import Poly
from sosproof.elaborate.scope import Scope
from sosproof.errors import SosproofError
from sosproof.kernel import Relation, Theorem, admit, rules
from sosproof.render import trees
from sosproof.render.polynomials import in_order
from sosproof.render.proofs import WrittenProof
from sosproof.script.facts import Fact, ProofContext, Trace
from sosproof.script.reasons import Reasons
from sosproof.search.lemmas.facts import Known
from sosproof.search.lemmas.quantities import Quantities
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.printer import text_of

_SHARE = 0.85  # of the limit on work; the rest is for reading the claim and the library


class Rejected(Exception):
    """The checker does not accept the step that states `fact`."""

    def __init__(self, fact: Known, error: SosproofError) -> None:
        super().__init__(error.message)
        self.fact = fact


class Writer:
    """Runs each step through the checker of written proofs, so its theorem is the kernel's."""

    def __init__(self, table: Quantities) -> None:
        self._table, self._notation = table, table.notation
        self._context = context = ProofContext()
        context.scope = Scope(self._notation.scope)
        self._equalities: dict[Theorem, s.Expression] = {}
        for name, formals, clause, _ in self._notation.hypotheses:
            context.give(clause, tuple(formals), name)
            theorem = context.facts[name].theorem
            if theorem and theorem.kind == "==" and not clause.bound:
                self._equalities[theorem] = build.name(name)
        self._theorems: dict[Known, Theorem] = {}
        self._reasons: dict[Known, list[s.Expression]] = {}
        self._links: dict[Known, s.Link] = {}

    def theorem(self, last: Known, goal: Relation | None = None) -> Theorem:
        """Check the steps that lead to `last`, which proves the `goal` if one is given."""
        with limits.raised(work=int(_SHARE * limits.current().work)), limits.bounded_work():
            for fact in last.behind():
                try:
                    self._check(fact, goal if fact is last else None, fact is last)
                except SosproofError as error:
                    raise Rejected(fact, error) from None
        return self._theorems[last]

    def instances(self, facts: Iterable[Known]) -> Iterator[Theorem]:
        """The theorem that the one reason of each fact gives, as it stands."""
        for fact in facts:
            with suppress(Rejected, SosproofError):
                for need in fact.needs:
                    self.theorem(need)
                yield Reasons(self._context, Trace()).theorem(fact.reasons[0])

    def degree(self, fact: Known) -> float:
        """That of a step which has been checked."""
        found = self._theorems[fact].degree if fact in self._theorems else 0
        return math.inf if found is None else found

    def _check(self, fact: Known, goal: Relation | None, is_last: bool) -> None:
        context = self._context
        if fact.lemma:
            context.lemmas[fact.lemma.lemma] = fact.lemma.checked()
        if fact in self._theorems or not (fact.label or is_last):
            return
        if goal is None:
            self._links[fact] = fact.link or self._table.link(fact.poly, fact.kind)
            goal = context.scope.relation(self._links[fact])
        if fact.is_supposed:
            theorem = rules.assume(goal)
        elif fact.supposed:
            theorem = rules.absurd(self._closed(fact, Relation(Poly(), ">")), goal)
        else:
            theorem = self._closed(fact, goal)
        if pe := self._notation.statement.pe:
            admit(theorem, pe)
        self._theorems[fact] = theorem
        context.facts[fact.label] = Fact(in_order(theorem.poly.free), theorem, Trace())

    def _closed(self, fact: Known, goal: Relation) -> Theorem:
        """Offer every equality, and cite those that the checker takes up."""
        reader = Reasons(self._context, Trace())
        nodes = list({text_of(node): node for node in fact.reasons}.values())
        reasons = reader.all(nodes)
        theorem = reader.close(goal, [*reasons, *self._equalities])
        used = {theorem, *(p for t in rules.postorder([theorem], set(reasons)) for p in t.premises)}
        offered = (*zip(reasons, nodes, strict=True), *self._equalities.items())
        self._reasons[fact] = list({t: node for t, node in offered if t in used}.values())
        return theorem

    def statement(self, fact: Known) -> str:
        """What a checked step says, in the claim's own names."""
        link = self._links[fact]
        left, right = (self._notation.spelled(side) for side in (link.left, link.right))
        return text_of(link._replace(left=left, right=right))

    def written(self, last: Known) -> WrittenProof:
        """The proof of a fact that `theorem` has checked, without the steps that it never uses."""
        used = set(rules.postorder([self._theorems[last]]))
        facts = [f for f in last.behind() if self._theorems.get(f) in used]
        cited = {part.at.text for f in facts for part in _parts(self._reasons.get(f, ()))}
        facts = [f for f in last.behind() if f in facts or (f.label and f.label in cited)]
        nodes = [node for fact in facts for node in self._nodes(fact)]
        declarations = self._notation.needed(nodes)
        lemmas = {part.at.text.partition(".")[0] for part in _parts(nodes)}
        templates = [f.lemma for f in last.behind() if f.lemma and f.lemma.lemma in lemmas]
        names = _Names(self._notation.new_name, self._context.lemmas, cited)
        head = [names.declaration(declaration) for declaration in declarations]
        items = (*head, *self._items(facts, names))
        why: s.By | s.Proof = s.Proof(build.token("proof"), items)
        if len(items) == 1 and isinstance(items[0], s.Finish) and not last.supposed:
            why = items[0].why
        imports = tuple(dict.fromkeys(template.source.name for template in templates))
        return WrittenProof(
            why, frozenset(t.lemma for t in templates), imports, self._context.scope.version[0]
        )

    def _nodes(self, fact: Known) -> list[s.Expression]:
        link = self._links.get(fact)
        return [*([link.left, link.right] if link else []), *self._reasons.get(fact, ())]

    def _items(self, facts: Sequence[Known], names: _Names) -> Iterator[s.Item]:
        """The last fact ends the block. What rests on a supposition stands in that one's block."""
        *steps, last = facts
        inner = {f.supposed: f for f in steps if f.supposed}
        owners = {
            fact: inner[supposed]
            for fact in steps
            for supposed in inner.keys() & set(fact.behind())
            if inner[supposed] not in fact.behind()
        }
        stated: set[tuple[str, int | None]] = set()
        for fact in sorted(steps, key=lambda f: last.supposed in f.behind()):
            if fact in owners:
                continue
            link = names.link(self._links[fact])
            said = text_of(link), self._theorems[fact].degree
            if said in stated and not names.label(fact.label):
                continue
            stated.add(said)
            if fact.supposed:
                block = [*(step for step in steps if owners.get(step) is fact), fact]
                items = tuple(self._items(block, names))
                link = link._replace(why=s.Proof(build.token("proof"), items))
            elif not fact.is_supposed:
                link = link._replace(why=self._by(fact, names) if self._reasons[fact] else None)
            keyword = "suppose" if fact.is_supposed else "have"
            yield build.assertion(keyword, [link], names.label(fact.label))
        word = "contradiction" if last.supposed else "show"
        yield s.Finish(build.token(word), self._by(last, names))

    def _by(self, fact: Known, names: _Names) -> s.By:
        reasons = tuple(map(names.expression, self._reasons[fact]))
        return s.By(build.token("by"), reasons or (build.number(0),))


def _parts(nodes: Iterable[s.Expression]) -> Iterator[s.Expression]:
    return (part for node in nodes for part in trees.parts(node))


def _indexed_inside(node: s.Expression) -> s.Expression:
    """`pE(w[i])` for `pE(w)[i]`."""
    match node:
        case s.Subscript(_, s.Binder(at, _, s.Name() as name) as base, indices) if at.text == "pE":
            return base._replace(body=trees.entry(name, [index.text for index in indices]))
    return trees.mapped(node, _indexed_inside)


class _Names:
    """Proper names for the placeholders, in the order in which the proof meets them."""

    def __init__(
        self,
        new_name: Callable[[Sequence[str], Container[str]], str],
        taken: Iterable[str],
        cited: set[str],
    ) -> None:
        self._new_name, self._taken, self._cited = new_name, set(taken), cited
        self._names: dict[str, str] = {}

    def name(self, text: str) -> str:
        stem, mark, _ = text.partition("#")
        if mark and text not in self._names:
            self._names[text] = self._new_name([stem] if stem else "fgpqz", self._taken)
            self._taken.add(self._names[text])
        return self._names.get(text, text)

    def label(self, text: str) -> s.Name | None:
        return build.name(self.name(text)) if text in self._cited else None

    def expression(self, node: s.Expression) -> s.Expression:
        if isinstance(node, s.Name):
            return node._replace(at=node.at._replace(text=self.name(node.at.text)))
        match node := trees.mapped(node, self.expression):
            case s.Power(_, base, s.Number(_, k)) if trees.root_exponent(base):
                return trees.raised(base, int(k))
        return node

    def link(self, link: s.Link) -> s.Link:
        left, right = (self.expression(_indexed_inside(side)) for side in (link.left, link.right))
        return link._replace(left=left, right=right)

    def declaration(self, node: s.Indices | s.Let) -> s.Indices | s.Let:
        if isinstance(node, s.Indices):
            return node
        body = self.expression(node.body)
        return s.Let(build.token(self.name(node.at.text)), node.indices, body)
