"""Written proofs: chains of steps, blocks, case splits, and steps left to the search."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from sosproof.algebra import Index, Poly
from sosproof.elaborate.relations import Clause, Reading
from sosproof.elaborate.scope import Scope, least_pe
from sosproof.errors import ProofError, SosproofError
from sosproof.kernel import (
    PseudoExpectations,
    Relation,
    Statement,
    Theorem,
    Universal,
    admit,
    conclude,
    rules,
)
from sosproof.render.layout import justification
from sosproof.render.lines import ProofLine
from sosproof.render.polynomials import in_order, show
from sosproof.render.proofs import ProofWriter, WrittenProof
from sosproof.script.facts import Fact, ProofContext, Trace, cite
from sosproof.script.hints import FailedStep
from sosproof.script.instances import instantiate
from sosproof.script.reasons import Reasons, is_word
from sosproof.syntax import tree as s
from sosproof.tactics import Leftover, scale, total

_CONTRADICTION = Relation(Poly(), ">")


class Wording(NamedTuple):
    """How a step and the facts that it may cite were written, and the names that are taken."""

    goal: Clause
    facts: Mapping[Relation | Universal, tuple[str, Sequence[Index]]]
    links: Mapping[str, s.Link]
    taken: frozenset[str]


# It raises ProofError if it finds no proof, and gives the text of one that it found as text.
StepSearch = Callable[[Statement, Scope, Wording], tuple[Theorem, WrittenProof | None]]


class Edit(NamedTuple):
    """Lines of proof to put in place of a `by search`."""

    start: int
    stop: int
    depth: int
    lines: Sequence[str]


def formal_indices(node: s.Assertion, poly: Poly, context: ProofContext) -> tuple[Index, ...]:
    """The indices after a fact's label or else its free ones, in the order they are written."""
    hidden = [index for index in in_order(poly.free) if "." in index.name]
    if node.label and node.label.indices:
        listed = context.scope.index_list(node.label.indices, distinct=True)
        return tuple(dict.fromkeys([*listed, *hidden]))
    parts = (part for side in s.sides(node) for part in s.walk(side))
    tokens = (t for part in parts if isinstance(part, s.Name | s.Subscript) for t in part.indices)
    written = (context.scope.indices.get(token.text) for token in tokens)
    return tuple(dict.fromkeys(index for index in (*written, *hidden) if index in poly.free))


def opened(
    node: s.Assertion, context: ProofContext, splits: bool = True, is_step: bool = False
) -> tuple[Reading, ProofContext]:
    """What a step or a goal says, and the context of its proof, where its bound names are known."""
    binds = node.quantifier or any(link.at.kind in (">>", "<<") for link in node.links)
    inner = ProofContext(context) if binds else context
    return inner.scope.read(node, is_given=False, splits=splits, is_step=is_step), inner


class Interpreter:
    """Turns the text of a proof into kernel steps."""

    def __init__(self, search: StepSearch | None, edits: list[Edit]) -> None:
        self._search, self._edits = search, edits
        self.pe: PseudoExpectations | None = None  # of the claim whose proof is being read

    def item(self, item: s.Item, context: ProofContext, trace: Trace, depth: int) -> Theorem | None:
        """Run a declaration, a `use` or a `have`, and return the theorem of a `have`."""
        if isinstance(item, s.Declaration):
            context.scope.declare(item)
            context.give_implied()
            if depth and isinstance(item, s.Let):
                trace.steps.add(ProofLine(item.at, depth, "let", "", item, None, 0))
        elif isinstance(item, s.Use):
            instance = instantiate(item.instance, context)
            context.require_new(item.at)
            context.lemmas[item.at.text] = instance
        elif isinstance(item, s.Assertion):
            own = Trace()
            try:
                reading, inner = opened(
                    item, context, splits=len(item.links) == 1, is_step=depth > 0
                )
                if reading.clauses[0].conditions:
                    inner.give_implied(reading._replace(domain=()), is_goal=True)
                theorems = self.links(item, reading.clauses, inner, own, depth)
                if reading.pe_degree is not None and not depth:
                    _require_true_of_pe(reading, theorems, inner)
                facts = self.facts(item, reading.clauses, theorems, inner, own)
            except ProofError:
                record(item, [Fact((), None, own)], context)
                raise
            record(item, facts, context)
            trace.include(own)
            return facts[0].theorem
        return None

    def links(
        self,
        node: s.Assertion,
        clauses: Sequence[Clause],
        context: ProofContext,
        trace: Trace,
        depth: int,
    ) -> list[Theorem]:
        """Prove each link of a chain."""
        theorems: list[Theorem] = []
        for clause in clauses:
            link, why = clause.link, clause.link.why
            try:
                if isinstance(why, s.Counterexample):
                    raise why.at.error("a counterexample goes at the end of a 'prove'")
                if isinstance(why, s.By) and is_word(why.reasons[0], "search", context):
                    parts = [other for other in clauses if other.link is link]
                    if clause is parts[0]:
                        found = self._searched(parts, why, context, depth)
                    theorem = self._justified(clause.relation, found, context, trace, depth)
                else:
                    theorem = self._justified(clause.relation, why, context, trace, depth)
                if context.scope.pe is not None:
                    admit(theorem, context.scope.pe)
            except SosproofError as error:
                if isinstance(error, FailedStep) and error.link is None:
                    error.link = link
                raise link.at.locate(error) from None
            label = node.label.at.text if node.label else ""
            at, head = node.at, (node.at.text, label)
            if link is not clauses[0].link:
                is_chained = any(link.left is other.right for other in node.links)
                at, head = link.at, ("" if is_chained else node.at.text, "")
            trace.steps.add(ProofLine(at, depth, *head, link, why, theorem.degree, node.quantifier))
            theorems.append(theorem)
        return theorems

    def _justified(
        self,
        goal: Relation,
        why: s.By | s.Proof | None,
        context: ProofContext,
        trace: Trace,
        depth: int,
    ) -> Theorem:
        if isinstance(why, s.Proof):
            return self._block(why.items, goal, ProofContext(context), trace, depth + 1)
        return Reasons(context, trace).prove(goal, why)

    def facts(
        self,
        node: s.Assertion,
        clauses: Sequence[Clause],
        theorems: Sequence[Theorem],
        context: ProofContext,
        trace: Trace,
    ) -> list[Fact]:
        """What a chain says from end to end, or else what each of its relations says."""
        pairs = [(c, _squared(t, c.relation)) for c, t in zip(clauses, theorems, strict=True)]
        if len(pairs) > 1 and all(a.link.right is b.link.left for a, b in pairwise(clauses)):
            pairs = [_joined(node, pairs)]
        return [
            Fact(formal_indices(node, t.poly, context), t, trace, clause if clause.bound else None)
            for clause, t in pairs
        ]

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
            return Reasons(context, trace).close(goal, [last] if last else [])
        except Leftover as error:
            if found := context.find(goal, trace):
                return found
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
        self, clauses: Sequence[Clause], why: s.By, context: ProofContext, depth: int
    ) -> s.By | s.Proof:
        """Search from the listed facts, or from the hypotheses, and keep the text of the proof."""
        if self._search is None:
            raise ProofError(
                "this step is left to the search; 'sosproof prove' on this file stores its proof"
            )
        for node in why.reasons[1:]:
            if not isinstance(node, s.Name) or node.indices or node.at.text not in context.facts:
                raise node.at.error(
                    "after 'search', list the names of hypotheses and earlier steps"
                )
        names = [node.at.text for node in why.reasons[1:]] or [g.name for g in context.givens]
        names += (g.name for g in context.givens if g.name.startswith(("domain.", "with.")))
        known: dict[Relation | Universal, tuple[str, Sequence[Index]]] = {}
        for name in names:
            fact = context.facts[name]
            theorem = cite(fact, name, Trace())
            known[fact.clause.universal if fact.clause else theorem.relation] = name, fact.formals
        hypotheses = tuple(h for h in known if isinstance(h, Relation))
        universals = tuple(h for h in known if isinstance(h, Universal))
        taken, links = (
            frozenset([*context.facts, *context.lemmas]),
            {g.name: g.link for g in context.givens},
        )
        proofs, written = [], {}
        for clause in clauses:
            relations = (*hypotheses, clause.relation, *(u.relation for u in universals))
            pe = context.scope.pe or least_pe(relations) or (None if depth else self.pe)
            statement = Statement(hypotheses, clause.relation, pe, universals, clause.sos_in)
            wording = Wording(clause, known, links, taken)
            theorem, text = self._search(statement, context.scope, wording)
            proofs.append((clause.relation, theorem))
            if text and text.lemmas <= context.lemmas.keys():
                written[theorem] = text
        found = ProofWriter(context.scope, known, taken, written).justify(proofs)
        self._edits.append(Edit(why.at.start, why.at.stop, depth + 1, justification(found)))
        return found


def _joined(node: s.Assertion, pairs: Sequence[tuple[Clause, Theorem]]) -> tuple[Clause, Theorem]:
    signs = [clause.link.at.kind[0] for clause, _ in pairs]
    if "<" in signs and ">" in signs:
        raise node.at.error("a chain must run one way: it has both <= and >=")
    widest = max((clause for clause, _ in pairs), key=lambda clause: len(clause.bound))
    parts = []
    for (clause, theorem), sign in zip(pairs, signs, strict=True):
        if clause.bound != widest.bound:  # an equality of matrices, in a chain of the Loewner order
            [sort] = widest.bound[-1].shape
            for index in (Index(f"{sort}.1", sort), Index(f"{sort}.2", sort)):
                theorem = total(rules.multiple(theorem, Poly.entry(widest.bound[-1], index)), index)
        parts.append(scale(theorem, -1) if "<" in signs and sign == "=" else theorem)
    whole = rules.add(*parts)
    kind = widest.relation.kind if widest.sos_in else whole.kind
    return widest._replace(relation=Relation(whole.poly, kind)), whole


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


def record(node: s.Assertion, facts: Sequence[Fact], context: ProofContext) -> None:
    """The label names the first fact. If there are several, `label.2` names the second."""
    if node.label:
        context.require_new(node.label.at)
    name = node.label.at.text if node.label else unnamed(node.at.line)
    context.facts[name] = facts[0]
    context.facts.update({f"{name}.{k}": fact for k, fact in enumerate(facts, 1) if facts[1:]})


def unnamed(line: int) -> str:
    return f"line.{line}"


def _suppose(node: s.Assertion, context: ProofContext, trace: Trace, depth: int) -> Relation:
    if len(node.links) > 1 or node.quantifier:
        raise node.at.error(f"'{node.at.text}' takes one relation")
    relation = context.scope.relation(node.links[0])
    theorem, at = rules.assume(relation), node.at
    record(node, [Fact(formal_indices(node, relation.poly, context), theorem, Trace())], context)
    label = node.label.at.text if node.label else ""
    trace.steps.add(ProofLine(at, depth, at.text, label, node.links[0], None, theorem.degree))
    return relation
