"""A problem: the `declare`, `given` and `goal` text, its syntax tree, and what that means."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from sosproof import limits
from sosproof.elaborate import binders, inference, lints
from sosproof.elaborate.names import Condition, Finding
from sosproof.elaborate.relations import Reading
from sosproof.elaborate.scope import Scope, domain_of
from sosproof.errors import InputError
from sosproof.kernel import Statement
from sosproof.syntax import tree as s
from sosproof.syntax.parser import parse_assertion, parse_question
from sosproof.syntax.printer import text_of

KEYS = ("id", "declare", "given", "goal", "degree_limit")  # those of a problem that are read


class Meaning(NamedTuple):
    scope: Scope
    given: tuple[Reading, ...]
    goal: Reading
    statements: tuple[Statement, ...]


@dataclass(frozen=True)
class Problem:
    """Text is kept as written, so that a certificate states the user's own claim."""

    declare: Sequence[str] = ()
    given: Sequence[str] = ()
    goal: str = ""
    remarks: Sequence[str] = field(default=(), compare=False, repr=False)  # its maker's notices

    @staticmethod
    def of(tree: s.Question, meaning: Meaning | None = None) -> Problem:
        """Whoever has elaborated the tree already gives its `meaning` too."""
        declare, given = tuple(map(text_of, tree.declarations)), tuple(map(text_of, tree.given))
        problem = Problem(declare, given, text_of(tree.goal), tuple(_notices_in(tree)))
        vars(problem).update(written=tree, tree=tree, **({"meaning": meaning} if meaning else {}))
        return problem

    @staticmethod
    def from_json(data: object) -> Problem:
        """Read the three keys of a JSON object. Another key that looks meant gets a notice."""
        if not isinstance(data, Mapping):
            raise InputError('a problem is a JSON object, such as {"goal": "x^2 >= 0"}')
        if not isinstance(data.get("goal"), str):
            raise InputError('"goal" must be a string, such as "x^2 >= 0"')
        declare, given, goal = _lines(data, "declare"), _lines(data, "given"), data["goal"]
        remarks = (*lints.about_keys(data), *lints.about_escapes([*declare, *given, goal]))
        return Problem(declare, given, goal, remarks)

    def changed(
        self,
        before: Sequence[s.Declaration] = (),
        after: Sequence[s.Declaration] = (),
        goal: s.Assertion | None = None,
    ) -> Problem:
        """The problem with more declarations, or with another goal."""
        declarations, given, old, notices = self.tree
        notices = (*self.remarks, *notices)
        return Problem.of(s.Question((*before, *declarations, *after), given, goal or old, notices))

    def to_json(self) -> dict[str, object]:
        return {"declare": list(self.declare), "given": list(self.given), "goal": self.goal}

    def __str__(self) -> str:
        """The lines of a `.sos` file, printed from the parse."""
        declarations, given, goal, _ = self.tree
        lines = [*map(text_of, declarations), *(f"given {text_of(h)}" for h in given)]
        return "\n".join([*lines, f"prove {text_of(goal)}"])

    @cached_property
    def written(self) -> s.Question:
        """The tree of the text alone, without the declarations that are inferred."""
        return parse_question(self.declare, self.given, self.goal)

    @cached_property
    def tree(self) -> s.Question:
        declarations, given, goal, notices = self.written
        missing = inference.inferred([*declarations, *given, goal])
        return s.Question(
            (*missing, *declarations), given, goal, (*notices, *inference.notice(missing))
        )

    @property
    def claim(self) -> s.Assertion:
        """The goal's tree, which must be a relation and not a bare expression."""
        goal = self.tree.goal
        return goal if isinstance(goal, s.Assertion) else parse_assertion("goal", self.goal, "goal")

    @cached_property
    def meaning(self) -> Meaning:
        with limits.bounded_work():
            limits.allow(sum(map(len, (*self.declare, *self.given, self.goal))) // 2)
            scope = Scope.of(self.tree.declarations)
            given = tuple(scope.read(hypothesis, is_given=True) for hypothesis in self.tree.given)
            goal = scope.read(self.claim, is_given=False)
            return Meaning(scope, given, goal, scope.statements(given, goal))

    @property
    def version(self) -> int:
        """The least version of the formats that can state it."""
        is_inferred = len(self.tree.declarations) > len(self.written.declarations)
        return max(self.scope.version[0], 2 if is_inferred else 1)

    @property
    def domain(self) -> list[Condition]:
        """The conditions under which its roots and quotients are defined."""
        return domain_of([*self.meaning.given, self.meaning.goal])

    @property
    def scope(self) -> Scope:
        """Every name of the text, also one that cancels out."""
        return self.meaning.scope

    @property
    def statements(self) -> tuple[Statement, ...]:
        """One statement for each relation of the goal: `0 <= x <= 1` has two."""
        return self.meaning.statements

    @property
    def statement(self) -> Statement:
        if len(self.statements) > 1:
            raise InputError("the goal must be one relation here, not a chain")
        return self.statements[0]

    def doubt(self) -> InputError | None:
        """Why a counterexample would mislead, as with an undeclared `xy` beside `x` and `y`."""
        plain = (token for name, token in self.scope.undeclared.items() if name == token.text)
        return next(filter(None, (lints.about_name(t, self.scope.values) for t in plain)), None)

    def require_clear(self) -> None:
        """Refuse to search if either verdict would mislead, as with `xᵢ` beside an index i."""
        for at, message, is_question in self._findings:
            if is_question:
                raise at.error(message)

    @cached_property
    def _findings(self) -> list[Finding]:
        scope = self.scope
        return [*lints.questions(scope), *binders.findings(self.tree, scope), *scope.remarks]

    @cached_property
    def notices(self) -> tuple[str, ...]:
        """Each place where the text may not mean what its author meant."""
        first = {finding.message: finding.at for finding in reversed(self._findings)}
        found = [at.notice(message) for message, at in reversed(first.items())]
        found += lints.notices(self.scope, self.tree.declarations, (*self.tree.given, self.claim))
        found += self._past_the_degree()
        return tuple(dict.fromkeys([*self.remarks, *_notices_in(self.tree), *found]))

    def _past_the_degree(self) -> Iterator[str]:
        pe = self.statements[0].pe
        for clause in (c for reading in self.meaning.given for c in reading.clauses):
            factor = 2 if clause.relation.kind == "!=" else 1  # `p != 0` is held as `p^2 > 0`
            if pe and (degree := factor * clause.relation.poly.degree) > pe.degree:
                yield clause.link.at.notice(
                    f"this hypothesis has degree {degree}, so it says nothing about a pE of "
                    f"degree {pe.degree}"
                )


def _notices_in(tree: s.Question) -> Iterable[str]:
    nodes = (*tree.declarations, *tree.given, tree.goal, tree)
    holders = (node for node in nodes if isinstance(node, s.Let | s.Assertion | s.Question))
    return (notice for node in holders for notice in node.notices)


def _lines(data: Mapping[str, object], key: str) -> tuple[str, ...]:
    value = data.get(key)
    lines = [] if value is None else [value] if isinstance(value, str) else value
    if not isinstance(lines, list | tuple) or not all(isinstance(line, str) for line in lines):
        raise InputError(f'"{key}" must be a list of strings')
    return tuple(lines)
