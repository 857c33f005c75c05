"""A verdict as a whole `.sos` file, or as the lines of its proof."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count

from sosproof.algebra import Index
from sosproof.certificate.verdict import Verdict
from sosproof.kernel import Relation
from sosproof.render.certificates import show_witness, write_witness
from sosproof.render.layout import lines_of
from sosproof.render.lines import ProofLine
from sosproof.render.proofs import ProofWriter
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.parser import VERSION


class Script:
    """The claim with its hypotheses named, and its proof or counterexample."""

    def __init__(self, verdict: Verdict) -> None:
        problem, self._verdict = verdict.problem, verdict
        taken = {*problem.scope.values, *problem.scope.indices}
        names = (name for k in count(1) if (name := f"h{k}") not in taken)
        links = [link for node in problem.tree.given for link in node.links]
        facts: dict[Relation, tuple[str, Sequence[Index]]] = {}
        self.given: list[s.Assertion] = []
        for link, relation in zip(links, problem.statements[0].hypotheses, strict=True):
            facts[relation] = name, formals = next(names), sorted(relation.poly.free)
            label = build.name(name, (index.name for index in formals))
            self.given.append(build.assertion("given", [link], label))
        self.goals: list[s.Assertion] = []
        self._degrees: dict[int, int | None] = {}
        proofs = zip(problem.claim.links, problem.statements, verdict.theorems, strict=False)
        for link, statement, theorem in proofs:
            writer = ProofWriter(problem.scope, facts, (name for name, _ in facts.values()))
            why = writer.justify(statement.goal, theorem)
            is_identity = isinstance(why, s.By) and why.reasons == (build.number(0),)
            goal = build.assertion("prove", [link._replace(why=None if is_identity else why)])
            self.goals.append(goal)
            self._degrees |= writer.degrees | {id(goal): theorem.degree}

    def __str__(self) -> str:
        problem, witness = self._verdict.problem, self._verdict.witness
        if witness is None:
            lines = list(lines_of([*problem.tree.declarations, *self.given, *self.goals]))
        else:
            point = show_witness(write_witness(witness, problem.scope))
            lines = [str(problem), f"  counterexample {point}"]
        return "\n".join([f"version {VERSION}", *lines, ""])

    def lines(self) -> list[ProofLine]:
        return list(_lines(self.goals, 0, self._degrees))


def _lines(
    items: Iterable[s.Item], depth: int, degrees: Mapping[int, int | None]
) -> Iterator[ProofLine]:
    for item in items:
        match item:
            case s.Assertion(at, label, [link]):
                name = label.at.text if label else ""
                yield ProofLine(at, depth, at.text, name, link, link.why, degrees[id(item)])
                if isinstance(link.why, s.Proof):
                    yield from _lines(link.why.items, depth + 1, degrees)
            case s.Finish(at, why):
                yield ProofLine(at, depth, at.text, "", None, why, degrees[id(item)])
            case s.CaseSplit(_, condition, if_so, at, if_not):
                yield from (
                    *_lines([condition], depth, degrees),
                    *_lines(if_so, depth + 1, degrees),
                )
                yield ProofLine(at, depth, "otherwise", at.text, None, None, degrees[id(condition)])
                yield from _lines(if_not, depth + 1, degrees)
