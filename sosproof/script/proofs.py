"""Written proofs: chains of steps, blocks, case splits, and steps left to the search."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from sosproof.algebra import Index, Poly
from sosproof.elaborate.scope import Reading, Scope
from sosproof.errors import ProofError, SosproofError
from sosproof.kernel import PseudoExpectations, Relation, Statement, Theorem, admit, conclude, rules
from sosproof.render.layout import justification
from sosproof.render.lines import ProofLine
from sosproof.render.polynomials import show
from sosproof.render.proofs import ProofWriter
from sosproof.script.facts import Fact, ProofContext, Trace, cite
from sosproof.script.reasons import Reasons, instantiate, is_word
from sosproof.syntax import tree as s
from sosproof.tactics import Leftover, Substitution, close, scale

StepSearch = Callable[[Statement, Scope], Theorem]  # raises ProofError if it finds no proof
_CONTRADICTION = Relation(Poly(), ">")


class Edit(NamedTuple):
    """Lines of proof to put in place of a `by search`."""

    start: int
    stop: int
    depth: int
    lines: Sequence[str]


def formal_indices(node: s.Assertion, poly: Poly, context: ProofContext) -> tuple[Index, ...]:
    """The indices after a fact's label or else its free ones, in the order they are written."""
    if node.label and node.label.indices:
        return context.scope.index_list(node.label.indices, distinct=True)
    names = (part for side in s.sides(node) for part in s.walk(side) if isinstance(part, s.Name))
    written = (context.scope.indices.get(token.text) for name in names for token in name.indices)
    return tuple(dict.fromkeys(index for index in written if index in poly.free))


class Interpreter:
    """Turns the text of a proof into kernel steps."""

    def __init__(self, search: StepSearch | None, edits: list[Edit]) -> None:
        self._search, self._edits = search, edits
        self.pe: PseudoExpectations | None = None  # of the claim whose proof is being read

    def item(self, item: s.Item, context: ProofContext, trace: Trace, depth: int) -> Theorem | None:
        """Run a declaration, a `use` or a `have`, and return the theorem of a `have`."""
        if isinstance(item, s.Declaration):
            context.scope.declare(item)
            if depth and isinstance(item, s.Let):
                trace.steps.add(ProofLine(item.at, depth, "let", "", item, None, 0))
        elif isinstance(item, s.Use):
            instance = instantiate(item.instance, context)
            context.require_new(item.at)
            context.lemmas[item.at.text] = instance
        elif isinstance(item, s.Assertion):
            own = Trace()
            try:
                reading = context.scope.read(item)
                theorems = self.links(item, reading.relations, context, own, depth)
                if reading.pe_degree is not None and not depth:
                    _require_true_of_pe(reading, theorems, context)
                fact = self.fact(item, theorems, context, own)
            except ProofError:
                _record(item, Fact((), None, own), context)
                raise
            _record(item, fact, context)
            trace.include(own)
            return fact.theorem
        return None

    def links(
        self,
        node: s.Assertion,
        goals: Sequence[Relation],
        context: ProofContext,
        trace: Trace,
        depth: int,
    ) -> list[Theorem]:
        """Prove each link of a chain."""
        theorems: list[Theorem] = []
        for link, goal in zip(node.links, goals, strict=True):
            why = link.why
            try:
                if isinstance(why, s.Counterexample):
                    raise why.at.error("a counterexample goes at the end of a 'prove'")
                if isinstance(why, s.Proof):
                    theorem = self._block(why.items, goal, ProofContext(context), trace, depth + 1)
                elif why is not None and is_word(why.reasons[0], "search", context):
                    theorem = self._searched(goal, why, context, trace, depth)
                else:
                    theorem = Reasons(context, trace).prove(goal, why)
                if context.scope.pe is not None:
                    admit(theorem, context.scope.pe)
            except SosproofError as error:
                raise link.at.locate(error) from None
            label = node.label.at.text if node.label else ""
            at, head = (link.at, ("", "")) if theorems else (node.at, (node.at.text, label))
            trace.steps.add(ProofLine(at, depth, *head, link, why, theorem.degree))
            theorems.append(theorem)
        return theorems

    def fact(
        self, node: s.Assertion, theorems: Sequence[Theorem], context: ProofContext, trace: Trace
    ) -> Fact:
        """What a chain says from end to end."""
        signs = [link.at.kind for link in node.links]
        rising = "<=" in signs or "<" in signs
        if rising and (">=" in signs or ">" in signs):
            raise node.at.error("a chain must run one way: it has both <= and >=")
        turned = [
            scale(t, -1) if rising and sign == "==" else t
            for t, sign in zip(theorems, signs, strict=True)
        ]
        theorem = turned[0] if len(turned) == 1 else rules.add(*turned)
        if signs == ["!="]:
            theorem = _squared(theorem, context.scope.relation(node.links[0]))
        return Fact(formal_indices(node, theorem.poly, context), theorem, trace)

    def _block(
        self,
        items: Sequence[s.Item],
        goal: Relation,
        context: ProofContext,
        trace: Trace,
        depth: int,
    ) -> Theorem:
        context.scope.is_closed = True
        last: Theorem | None = None
        for item in items:
            try:
                if isinstance(item, s.CaseSplit):
                    return self._cases(item, goal, context, trace, depth)
                if isinstance(item, s.Finish):
                    if item is not items[-1]:
                        raise item.at.error(f"'{item.at.text}' must be the last step of its proof")
                    return self._finish(item, goal, context, trace, depth)
                if isinstance(item, s.Assertion) and item.at.text == "suppose":
                    if _suppose(item, context, trace, depth) != goal.negation():
                        opposite = show(goal.negation(), context.scope, 200)
                        raise ProofError(
                            f"only the opposite of the goal can be supposed: {opposite}"
                        )
                else:
                    last = self.item(item, context, trace, depth) or last
            except SosproofError as error:
                raise item.at.locate(error) from None
        try:
            return close(goal, [last] if last else [])
        except Leftover as error:
            left = show(error.poly, context.scope, 400)
            raise ProofError(
                f"the last step of the proof is not its goal; left over: {left}"
            ) from None

    def _finish(
        self, node: s.Finish, goal: Relation, context: ProofContext, trace: Trace, depth: int
    ) -> Theorem:
        if is_word(node.why.reasons[0], "search", context):
            raise node.why.at.error("the search needs a stated step: write 'have ... by search'")
        reasons = Reasons(context, trace)
        if node.at.text == "show":
            theorem = reasons.prove(goal, node.why)
        else:
            theorem = rules.absurd(reasons.prove(_CONTRADICTION, node.why), goal)
        trace.steps.add(ProofLine(node.at, depth, node.at.text, "", None, node.why, theorem.degree))
        return theorem

    def _cases(
        self, node: s.CaseSplit, goal: Relation, context: ProofContext, trace: Trace, depth: int
    ) -> Theorem:
        if_so, if_not = ProofContext(context), ProofContext(context)
        condition = _suppose(node.condition, if_so, trace, depth)
        at, opposite = node.otherwise, rules.assume(condition.negation())
        label = "" if at.text == "otherwise" else at.text
        if label:
            if_not.require_new(at)
        if_not.facts[label or f"line.{at.line}"] = Fact((), opposite, Trace())
        trace.steps.add(ProofLine(at, depth, "otherwise", label, None, None, opposite.degree))
        first = self._block(node.if_so, goal, if_so, trace, depth + 1)
        second = self._block(node.if_not, goal, if_not, trace, depth + 1)
        return rules.cases(condition, _squared(first, goal), _squared(second, goal))

    def _searched(
        self, goal: Relation, why: s.By, context: ProofContext, trace: Trace, depth: int
    ) -> Theorem:
        """Search from the listed facts, or from the hypotheses, and keep the text of the proof."""
        if self._search is None:
            raise ProofError(
                "this step is left to the search; 'sosproof prove' on this file stores its proof"
            )
        names = [node.at.text for node in why.reasons[1:]] or [g.name for g in context.givens]
        for node in why.reasons[1:]:
            if not isinstance(node, s.Name) or node.indices or node.at.text not in context.facts:
                raise node.at.error(
                    "after 'search', list the names of hypotheses and earlier steps"
                )
        facts = {cite(context.facts[name], name, trace).relation: name for name in names}
        given, wanted = Reading.of(*facts), Reading.of(goal)
        [statement] = context.scope.statements([given], wanted)
        found = self._search(
            replace(statement, pe=statement.pe or (None if depth else self.pe)), context.scope
        )
        cited = {relation: (name, context.facts[name].formals) for relation, name in facts.items()}
        writer = ProofWriter(context.scope, cited, [*context.facts, *context.lemmas])
        lines = justification(writer.justify(goal, found))
        self._edits.append(Edit(why.at.start, why.at.stop, depth + 1, lines))
        return Substitution(
            {}, supply=lambda r: cite(context.facts[facts[r]], facts[r], trace)
        ).theorem(found)


def _require_true_of_pe(
    reading: Reading, theorems: Sequence[Theorem], context: ProofContext
) -> None:
    """A step about pE that stands outside any proof is held to the standard of a claim."""
    for statement, theorem in zip(context.statements(reading), theorems, strict=True):
        if any(atom.moment_degree for atom in statement.goal.poly.atoms):
            conclude(statement, theorem if statement.goal.poly.degree else rules.expect(theorem))


def _squared(theorem: Theorem, goal: Relation) -> Theorem:
    """For `p != 0`, always `p^2 > 0`, whichever sign was shown."""
    if goal.kind != "!=" or theorem.poly == goal.poly**2:
        return theorem
    return rules.multiply(theorem, theorem)


def _record(node: s.Assertion, fact: Fact, context: ProofContext) -> None:
    if node.label:
        context.require_new(node.label.at)
    context.facts[node.label.at.text if node.label else f"line.{node.at.line}"] = fact


def _suppose(node: s.Assertion, context: ProofContext, trace: Trace, depth: int) -> Relation:
    if len(node.links) > 1:
        raise node.at.error(f"'{node.at.text}' takes one relation")
    relation = context.scope.relation(node.links[0])
    theorem, at = rules.assume(relation), node.at
    _record(node, Fact(formal_indices(node, relation.poly, context), theorem, Trace()), context)
    label = node.label.at.text if node.label else ""
    trace.steps.add(ProofLine(at, depth, at.text, label, node.links[0], None, theorem.degree))
    return relation
