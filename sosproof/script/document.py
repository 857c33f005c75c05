"""Checking a `.sos` file: its lemmas and imports, and the verdict on each `prove`."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from pathlib import Path

from sosproof import limits
from sosproof.claims import Certificate, Claim
from sosproof.elaborate import inference
from sosproof.elaborate.problem import Meaning, Problem
from sosproof.errors import InputError, ProofError, SosproofError
from sosproof.kernel import rules, steps
from sosproof.runtime.files import read_text
from sosproof.script import library
from sosproof.script.counterexamples import refute
from sosproof.script.facts import CheckedLemma, Fact, ProofContext, Trace
from sosproof.script.hints import FailedStep
from sosproof.script.proofs import (
    Edit,
    Interpreter,
    StepSearch,
    formal_indices,
    opened,
    record,
    unnamed,
)
from sosproof.syntax import slips
from sosproof.syntax import tree as s
from sosproof.syntax.parser import parse_file
from sosproof.syntax.values import require_used, with_values

_MOST_HINTS = 3


@dataclass
class Document:
    text: str
    claims: list[Claim] = field(default_factory=list)
    errors: list[ProofError] = field(default_factory=list)
    lemmas: dict[str, CheckedLemma] = field(default_factory=dict)
    edits: list[Edit] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # the notices that belong to no one claim

    @property
    def notices(self) -> list[str]:
        found = ((claim.certificate or claim.problem).notices for claim in self.claims)
        return list(dict.fromkeys(chain(self.remarks, *found)))

    def completed(self) -> str:
        """The text, with the proofs that were found in place of `by search`. Comments stay."""
        text = self.text
        for start, stop, depth, lines in sorted(
            {e.start: e for e in self.edits}.values(), reverse=True
        ):
            comments = re.findall("#.*", text[start:stop])
            proof = "".join(f"\n{'  ' * depth}{line}" for line in (*comments, *lines))
            text = text[:start].rstrip(" ").removesuffix("\n") + proof + text[stop:]
        return text


class Loader:
    """Checks files, each import once. `search` answers the steps that are left to it.

    `values` are for the `let`s of these names in the file that is asked for, not in its imports.
    """

    def __init__(
        self,
        search: StepSearch | None = None,
        checked: dict[Path, Document] | None = None,
        values: Mapping[str, int] | None = None,
    ) -> None:
        self._search, self._values = search, values
        self._documents = {} if checked is None else checked
        self._open: list[Path] = []

    def file(self, path: str | os.PathLike[str], text: str | None = None) -> Document:
        """Check a file. Give its `text` if that is already read, since a pipe reads only once."""
        key = Path(path).resolve()
        if key in self._open:
            cycle = " -> ".join(p.name for p in (*self._open[self._open.index(key) :], key))
            raise InputError(f"the imports are circular: {cycle}")
        if key not in self._documents:
            limits.require("nesting", len(self._open), "the depth of imports")
            self._open.append(key)
            try:
                text = read_text(path) if text is None else text
                self._documents[key] = self.text(text, str(path))
            finally:
                self._open.pop()
        return self._documents[key]

    def text(self, text: str, source: str = "") -> Document:
        """Check `text`. Unreadable text raises InputError; a wrong proof goes into `errors`."""
        document = Document(text)
        # Only the file that was asked for can store what the search finds.
        interpreter = Interpreter(self._search if len(self._open) <= 1 else None, document.edits)
        with limits.bounded_work():
            items = parse_file(text, source)
            if self._values and len(self._open) <= 1:
                require_used(self._values, text)
                inference.require_no_size(self._values, items)
                items = tuple(with_values(items, self._values))
            missing = inference.inferred(items)
            document.remarks += (*slips.in_comments(text), *inference.notice(missing))
            items = (*missing, *items)
            self._items(items, ProofContext(), interpreter, document, "")
        if document.claims and isinstance(items[-1], s.Assertion) and items[-1].at.text == "given":
            raise items[-1].at.error("a claim uses only the hypotheses above it; move this one up")
        return document

    def advise(self, document: Document) -> None:
        """Say what would close each of the first few steps that failed."""
        failed = [error for error in document.errors if isinstance(error, FailedStep)]
        with limits.unbounded_work():
            for error in failed[:_MOST_HINTS]:
                error.advise(self.file(library.directory() / "basics.sos").lemmas)

    def _items(
        self,
        items: Sequence[s.Item],
        context: ProofContext,
        interpreter: Interpreter,
        document: Document,
        lemma: str,
    ) -> None:
        document.remarks += _after_the_last_claim(items)
        for item in items:
            try:
                if isinstance(item, s.Import):
                    self._import(item, context)
                elif isinstance(item, s.Lemma):
                    self._lemma(item, context, interpreter, document)
                elif isinstance(item, s.Assertion) and item.at.text == "given":
                    give(item, context)
                elif isinstance(item, s.Assertion) and item.at.text == "prove":
                    document.claims.append(claim := _claim(item, context, interpreter, lemma))
                    document.errors += [claim.error] if claim.error else []
                else:
                    interpreter.item(item, context, Trace(), 0)
            except ProofError as error:
                document.errors.append(item.at.locate(error))
            except SosproofError as error:
                raise item.at.locate(error) from None

    def _import(self, node: s.Import, context: ProofContext) -> None:
        name = node.at.text[1:-1]
        name += "" if name.endswith(".sos") else ".sos"
        places = (Path(node.at.source).parent / name, library.directory() / name)
        path = next((place for place in places if os.path.isfile(place)), None)
        if path is None:
            raise node.at.error(f"there is no file {name} beside this one or among those shipped")
        for key, lemma in self.file(path).lemmas.items():
            if context.lemmas.get(key) is not lemma:
                context.require_new(node.at._replace(text=key))
                context.lemmas[key] = lemma

    def _lemma(
        self, node: s.Lemma, outer: ProofContext, interpreter: Interpreter, document: Document
    ) -> None:
        outer.require_new(node.at)
        lets = (item for item in node.items if isinstance(item, s.Let) and not item.indices)
        header = CheckedLemma(node.at.text, {}, {}, ())
        inner = outer
        if exponents := [let.at.text for let in lets if isinstance(let.body, s.Number)]:
            # The lemma may cite itself at other exponents, which is a proof by induction.
            inner = outer.snapshot()
            at_exponents = partial(self._at_exponents, node, inner, {})
            header = header._replace(exponents=exponents, at_exponents=at_exponents)
            inner.lemmas[header.name] = header
        lemma = self._checked(node, inner, interpreter, document)
        lemma = lemma._replace(exponents=header.exponents, at_exponents=header.at_exponents)
        outer.lemmas[lemma.name] = document.lemmas[lemma.name] = lemma

    def _checked(
        self, node: s.Lemma, outer: ProofContext, interpreter: Interpreter, document: Document
    ) -> CheckedLemma:
        name, context, before = node.at.text, ProofContext(outer), len(document.claims)
        self._items(node.items, context, interpreter, document, name)
        facts, claims = dict(context.facts), document.claims[before:]
        if len(claims) == 1:
            facts[""] = facts[claims[0].name.partition(".")[2] or unnamed(claims[0].line)]
        bound = [symbol for c in claims for symbol in c.problem.meaning.goal.clauses[-1].bound]
        symbols = {symbol.name: symbol for symbol in bound} | dict(context.scope.symbols)
        return CheckedLemma(name, symbols, facts, context.givens, bound)

    def _at_exponents(
        self,
        node: s.Lemma,
        outer: ProofContext,
        known: dict[str, CheckedLemma],
        values: Mapping[str, int],
    ) -> CheckedLemma:
        """Check the lemma's proof again, with other values for its `let`s of numbers."""
        if (key := ", ".join(f"{k} = {values[k]}" for k in sorted(values))) not in known:
            items = tuple(with_values(node.items, values))
            scratch = Document("")
            known[key] = self._checked(
                node._replace(items=items), outer, Interpreter(None, []), scratch
            )
            for error in scratch.errors:
                del known[key]
                raise ProofError(f"the proof of {node.at.text} fails at {key}: {error.message}")
        return known[key]


def _after_the_last_claim(items: Sequence[s.Item]) -> Iterator[str]:
    """A line says nothing about the claims above it."""
    keywords = [item.at.text if isinstance(item, s.Assertion | s.Degree) else "" for item in items]
    for item, keyword in zip(reversed(items), reversed(keywords), strict=True):
        if keyword in ("prove", "have") or isinstance(item, s.Lemma):
            return
        if keyword and "prove" in keywords:
            yield item.at.notice("no claim follows this line, so it has no effect; move it up")


def give(node: s.Assertion, context: ProofContext) -> None:
    """Add a `given` line to the context."""
    reading = context.scope.read(node, is_given=True)
    context.stated.append((node, reading))
    if node.label:
        context.require_new(node.label.at)
    for k, clause in enumerate(reading.clauses, 1):
        context.count += 1
        suffix = f".{k}" if len(reading.clauses) > 1 else ""
        names = [f"given.{context.count}", *([node.label.at.text + suffix] if node.label else [])]
        formals = formal_indices(node, clause.relation.poly, context)
        context.give(clause, formals, *names, quantifier=node.quantifier)
    context.give_implied(reading)


def _claim(node: s.Assertion, context: ProofContext, interpreter: Interpreter, lemma: str) -> Claim:
    line, label = node.at.line, node.label.at.text if node.label else ""
    name = ".".join(filter(None, (lemma, label))) or f"line {line}"
    # The statements are fixed before any of the proof is read, so the proof cannot affect them.
    reading, inner = opened(node, context)
    scope, statements = inner.scope, inner.statements(reading)
    given, readings = tuple(h for h, _ in context.stated), tuple(r for _, r in context.stated)
    meaning = Meaning(scope.snapshot(), readings, reading, statements)
    problem = Problem.of(s.Question(tuple(scope.declarations), given, node), meaning)
    if node.label:
        context.require_new(node.label.at)
    for first, rest in node.notes:
        if getattr(scope.values.get(re.split(r"\W", first or rest)[0]), "formals", ()):
            message = f"'@{first} {rest}' above this line is read as a note, and not as a product"
            meaning.scope.remark(node.at, f"{message}; end the line before it with the @")
    key, notes, trace = label or unnamed(line), dict(node.notes), Trace()
    context.facts[key] = Fact((), None, trace)
    inner = ProofContext(inner)
    inner.give_implied(reading, is_goal=True)
    goals, interpreter.pe = reading.relations, statements[0].pe
    try:
        why = node.links[-1].why
        if isinstance(why, s.Counterexample):
            if any(link.why for link in node.links[:-1]):
                raise why.at.error("a claim has either reasons or a counterexample")
            certificate = refute(problem, why, context)
            return Claim(
                name, line, notes, problem, "refuted", certificate, uses=tuple(context.givens)
            )
        theorems = interpreter.links(node, reading.clauses, inner, trace, 0)
        for k, statement in enumerate(statements):
            if statement.pe and statement.goal.poly.degree == 0 and theorems[k].degree != 0:
                theorems[k] = rules.expect(theorems[k])
        certificate = Certificate.of_proofs(problem, theorems)
    except ProofError as error:
        is_open = all(link.why is None for link in node.links)
        if is_open:
            error = ProofError(
                "this claim has no proof; write one, or add 'by search' and run 'sosproof prove'"
                if any(goal.kind != "==" for goal in goals)
                else error.message
            )
        return Claim(
            name,
            line,
            notes,
            problem,
            "open" if is_open else "rejected",
            error=node.at.locate(error),
        )
    finally:
        interpreter.pe = None
    del context.facts[key]
    facts = interpreter.facts(node, reading.clauses, theorems, inner, Trace(claims={name}))
    record(node, facts, context)
    trace = trace.whole()
    used = {relation for theorem in theorems for relation in theorem.hypotheses}
    taken = (t.step for t in rules.postorder(theorems))
    used |= {step.universal.relation for step in taken if isinstance(step, steps.Instantiate)}
    return Claim(
        name,
        line,
        notes,
        problem,
        "proved",
        certificate,
        steps=tuple(sorted(trace.steps)),
        uses=tuple(given for given in context.givens if given.relation in used),
        rests_on=tuple(sorted(trace.claims)),
    )
