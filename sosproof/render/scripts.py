"""A verdict as a whole `.sos` file, or as the lines of its proof."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count

from sosproof.algebra import Index
from sosproof.certificate.verdict import Verdict, greatest_degree
from sosproof.elaborate.problem import Problem
from sosproof.elaborate.relations import psd
from sosproof.kernel import Relation, Theorem, Universal
from sosproof.render.certificates import (
    show_moments,
    show_witness,
    version_of,
    write_moments,
    write_witness,
)
from sosproof.render.layout import lines_of
from sosproof.render.lines import ProofLine
from sosproof.render.polynomials import in_order
from sosproof.render.proofs import ProofWriter, WrittenProof
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.lexer import NAME

Citations = dict[Relation | Universal, tuple[str, Sequence[Index]]]
_RESERVED = ("given", "domain", "with", "line")  # as in `domain.1`


def named_hypotheses(
    problem: Problem, labels: Sequence[str] = ()
) -> tuple[list[s.Assertion], Citations]:
    """The `given` lines, and the name by which a written proof cites each hypothesis.

    A line keeps its own label or, if `labels` are given, its entry there. Others get h1, h2, ...
    """
    given, goals = [], problem.meaning.goal.clauses
    taken = {*problem.scope.values, *problem.scope.indices, *_RESERVED}
    own = []
    for label in labels or labels_of(problem):
        own.append("" if label in taken or "." in label else label)
        taken.add(label)
    names = (name for k in count(1) if (name := f"h{k}") not in taken)
    implied = [(c.relation, f"domain.{k}") for k, c in enumerate(problem.domain, 1)]
    implied += ((r, f"with.{k}") for k, r in enumerate(goals[0].conditions if goals else (), 1))
    facts: Citations = {
        relation: (name, in_order(relation.poly.free)) for relation, name in implied
    }
    facts |= {psd(symbol): (f"{symbol.name}.psd", ()) for symbol in problem.scope.psd}
    for node, reading, label in zip(problem.tree.given, problem.meaning.given, own, strict=True):
        # The links of a quantifier share its conditions, so they stay on one line.
        for links in [node.links] if node.quantifier or label else [(k,) for k in node.links]:
            clauses = [c for c in reading.clauses if any(c.link is link for link in links)]
            name = label or next(names)
            formals = in_order({i for c in clauses for i in c.relation.poly.free})
            listed = [index.name for index in formals if "." not in index.name]
            for k, clause in enumerate(clauses, 1):
                key = clause.universal if clause.bound else clause.relation
                free = formals if listed[1:] else in_order(clause.relation.poly.free)
                facts[key] = f"{name}.{k}" if clauses[1:] else name, free
            # The label lists the indices only where their order matters.
            line = build.assertion("given", links, build.name(name, listed if listed[1:] else ()))
            given.append(line._replace(quantifier=node.quantifier))
    return given, facts


def labels_of(problem: Problem) -> tuple[str, ...]:
    """The label of each `given` line, or "". A certificate lacks those of a `.sos` file."""
    return tuple(node.label.at.text if node.label else "" for node in problem.tree.given)


class Script:
    """The claim with its hypotheses named, and its proof or counterexample.

    `written` has the proofs that were found as text. The others are told from the kernel's steps.
    """

    def __init__(
        self,
        verdict: Verdict,
        written: Mapping[Theorem, WrittenProof] | None = None,
        labels: Sequence[str] = (),
    ) -> None:
        problem, self._verdict = verdict.problem, verdict
        self._written = {t: p for t, p in (written or {}).items() if t in verdict.theorems}
        given, facts = named_hypotheses(problem, labels)
        taken = [name.partition(".")[0] for name, _ in facts.values()]
        self._degrees: dict[int, int | None] = {}
        goal = problem.meaning.goal
        links = []
        for link in problem.claim.links if verdict.theorems else ():
            pairs = zip(goal.clauses, verdict.theorems, strict=True)
            proofs = [
                (clause.relation, theorem) for clause, theorem in pairs if clause.link is link
            ]
            writer = ProofWriter(problem.scope, facts, taken, self._written)
            why = writer.justify(proofs)
            if isinstance(why, s.By) and goal.domain and len(problem.claim.links) > 1:
                why = s.Proof(why.at, (finish := s.Finish(build.token("show"), why),))
                self._degrees[id(finish)] = proofs[0][1].degree
            is_identity = isinstance(why, s.By) and why.reasons == (build.number(0),)
            links.append(link._replace(why=None if is_identity else why))
            degree = greatest_degree([theorem.degree for _, theorem in proofs])
            self._degrees |= writer.degrees | {id(links[-1]): degree}
        # The links share one domain, so with a domain they stay in one claim.
        groups = [links] if goal.domain and links else [[link] for link in links]
        head = build.assertion("prove", [])._replace(quantifier=problem.claim.quantifier)
        self.goals = [head._replace(links=tuple(group)) for group in groups]
        self._proofs = list(lines_of(self.goals))
        words = re.findall(NAME, " ".join(self._proofs))
        shown = {*(labels or labels_of(problem)), *(word.partition(".")[0] for word in words)}
        self.given = [
            h if h.label and h.label.at.text in shown else h._replace(label=None) for h in given
        ]

    def __str__(self) -> str:
        problem, witness = self._verdict.problem, self._verdict.witness
        if witness is not None:
            point = show_witness(write_witness(witness, problem.scope))
            lines = [str(problem), f"  counterexample {point}"]
        elif (moments := self._verdict.moments) is not None:
            table = show_moments(write_moments(moments, problem.scope))
            lines = [str(problem), f"  counterexample {table}"]
        else:
            lines = [*lines_of([*problem.tree.declarations, *self.given]), *self._proofs]
        version = max([version_of(self._verdict), *(p.version for p in self._written.values())])
        imports = dict.fromkeys(name for p in self._written.values() for name in p.imports)
        return "\n".join([f"version {version}", *(f'import "{n}"' for n in imports), *lines, ""])

    def lines(self) -> list[ProofLine]:
        return list(_lines(self.goals, 0, self._degrees))


def _lines(
    items: Iterable[s.Item], depth: int, degrees: Mapping[int, int | None]
) -> Iterator[ProofLine]:
    for item in items:
        match item:
            case s.Assertion(at, label, links):
                for k, link in enumerate(links):
                    is_later = k and link.left is links[k - 1].right
                    head = ("", "") if is_later else (at.text, label.at.text if label else "")
                    degree = degrees[id(link)]
                    yield ProofLine(at, depth, *head, link, link.why, degree, item.quantifier)
                    if isinstance(link.why, s.Proof):
                        yield from _lines(link.why.items, depth + 1, degrees)
            case s.Let(at):
                yield ProofLine(at, depth, "let", "", item, None, 0)
            case s.Finish(at, why):
                yield ProofLine(at, depth, at.text, "", None, why, degrees[id(item)])
            case s.CaseSplit(_, condition, if_so, at, if_not):
                yield from (
                    *_lines([condition], depth, degrees),
                    *_lines(if_so, depth + 1, degrees),
                )
                yield ProofLine(
                    at, depth, "otherwise", at.text, None, None, degrees[id(condition.links[0])]
                )
                yield from _lines(if_not, depth + 1, degrees)
