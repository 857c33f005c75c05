"""Checking a `.sos` file: its lemmas and imports, and the verdict on each `prove`."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

from sosproof import limits
from sosproof.certificate.witnesses import read_tables
from sosproof.claims import Certificate, Claim, Given
from sosproof.elaborate.problem import Meaning, Problem
from sosproof.errors import InputError, ProofError, SosproofError
from sosproof.kernel import rules
from sosproof.runtime.files import read_text
from sosproof.script import library
from sosproof.script.facts import CheckedLemma, Fact, ProofContext, Trace
from sosproof.script.proofs import Edit, Interpreter, StepSearch, formal_indices
from sosproof.syntax import slips
from sosproof.syntax import tree as s
from sosproof.syntax.parser import Parser


@dataclass
class Document:
    text: str
    claims: list[Claim] = field(default_factory=list)
    errors: list[ProofError] = field(default_factory=list)
    lemmas: dict[str, CheckedLemma] = field(default_factory=dict)
    edits: list[Edit] = field(default_factory=list)

    @property
    def notices(self) -> list[str]:
        found = ((claim.certificate or claim.problem).notices for claim in self.claims)
        return list(dict.fromkeys(chain(slips.in_comments(self.text), *found)))

    def completed(self) -> str:
        """The text, with the proofs that were found in place of `by search`. Comments stay."""
        text = self.text
        for start, stop, depth, lines in sorted(self.edits, reverse=True):
            comments = re.findall("#.*", text[start:stop])
            proof = "".join(f"\n{'  ' * depth}{line}" for line in (*comments, *lines))
            text = text[:start].rstrip(" ").removesuffix("\n") + proof + text[stop:]
        return text


class Loader:
    """Checks files, each import once. `search` answers the steps that are left to it."""

    def __init__(
        self, search: StepSearch | None = None, checked: dict[Path, Document] | None = None
    ) -> None:
        self._search = search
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
            items = Parser(text, source).file()
            self._items(items, ProofContext(), interpreter, document, "")
        if document.claims and isinstance(items[-1], s.Assertion) and items[-1].at.text == "given":
            raise items[-1].at.error("a claim uses only the hypotheses above it; move this one up")
        return document

    def _items(
        self,
        items: Iterable[s.Item],
        context: ProofContext,
        interpreter: Interpreter,
        document: Document,
        lemma: str,
    ) -> None:
        for item in items:
            try:
                if isinstance(item, s.Import):
                    self._import(item, context)
                elif isinstance(item, s.Lemma):
                    self._lemma(item, context, interpreter, document)
                elif isinstance(item, s.Assertion) and item.at.text == "given":
                    _give(item, context)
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
        name, context, before = node.at.text, ProofContext(outer), len(document.claims)
        self._items(node.items, context, interpreter, document, name)
        facts = dict(context.facts)
        if len(document.claims) == before + 1:
            facts[""] = facts[
                document.claims[-1].name.partition(".")[2] or _unnamed(document.claims[-1].line)
            ]
        lemma = CheckedLemma(name, dict(context.scope.symbols), facts, context.givens)
        outer.lemmas[name] = document.lemmas[name] = lemma


def _unnamed(line: int) -> str:
    return f"line.{line}"


def _give(node: s.Assertion, context: ProofContext) -> None:
    reading = context.scope.read(node)
    relations = reading.relations
    context.stated.append((node, reading))
    if node.label:
        context.require_new(node.label.at)
    for k, (link, relation) in enumerate(zip(node.links, relations, strict=True), 1):
        name = f"given.{len(context.givens) + 1}"
        fact = Fact(
            formal_indices(node, relation.poly, context), rules.hypothesis(relation), Trace()
        )
        context.facts[name] = fact
        if node.label:
            name = node.label.at.text + (f".{k}" if len(relations) > 1 else "")
            context.facts[name] = fact
        context.givens.append(Given(name, link, relation))


def _claim(node: s.Assertion, context: ProofContext, interpreter: Interpreter, lemma: str) -> Claim:
    scope, line = context.scope, node.at.line
    label = node.label.at.text if node.label else ""
    name = ".".join(filter(None, (lemma, label))) or f"line {line}"
    # The statements are fixed before any of the proof is read, so the proof cannot affect them.
    reading = scope.read(node)
    statements = context.statements(reading)
    tree = s.Question(tuple(scope.declarations), tuple(h for h, _ in context.stated), node)
    problem = Problem.of(tree, Meaning(scope.snapshot(), statements))
    goals, interpreter.pe = reading.relations, statements[0].pe
    if node.label:
        context.require_new(node.label.at)
    key, notes, trace = label or _unnamed(line), dict(node.notes), Trace()
    context.facts[key] = Fact((), None, trace)
    try:
        why = node.links[-1].why
        if isinstance(why, s.Counterexample):
            if any(link.why for link in node.links[:-1]):
                raise why.at.error("a claim has either reasons or a counterexample")
            certificate = _refute(problem, why)
            return Claim(
                name, line, notes, problem, "refuted", certificate, uses=tuple(context.givens)
            )
        theorems = interpreter.links(node, goals, context, trace, 0)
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
    context.facts[key] = interpreter.fact(node, theorems, context, Trace(claims={name}))
    trace = trace.whole()
    used = frozenset().union(*(theorem.hypotheses for theorem in theorems))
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


def _refute(problem: Problem, node: s.Counterexample) -> Certificate:
    if doubt := problem.doubt():
        raise doubt
    sorts = {*problem.scope.sorts, "pE"}
    if strangers := node.values.keys() - sorts - problem.scope.symbols.keys():
        raise node.at.error(f"'{min(strangers)}' is not a size, var or param of this claim")
    sizes = {name: value for name, value in node.values.items() if name in sorts}
    values = {name: value for name, value in node.values.items() if name not in sorts}
    try:
        witness = read_tables(sizes, values, problem.scope)
        return Certificate.of_witness(problem, witness)
    except SosproofError as error:
        raise node.at.locate(error) from None
