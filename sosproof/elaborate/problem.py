"""A problem: the `declare`, `given` and `goal` text, and the statements that it means."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from sosproof.elaborate import lints
from sosproof.elaborate.scope import Scope
from sosproof.errors import InputError
from sosproof.kernel import Relation, Statement
from sosproof.syntax import tree as s
from sosproof.syntax.parser import Parser, parse_assertion


class _Meaning(NamedTuple):
    scope: Scope
    statements: tuple[Statement, ...]


@dataclass(frozen=True)
class Problem:
    """Text is kept as written, so that a certificate shows the user's own claim."""

    declare: Sequence[str] = ()
    given: Sequence[str] = ()
    goal: str = ""

    @staticmethod
    def from_json(data: object) -> Problem:
        """Read the three keys of a JSON object, and ignore the others."""
        if not isinstance(data, Mapping):
            raise InputError('a problem is a JSON object, such as {"goal": "x^2 >= 0"}')
        if not isinstance(data.get("goal"), str):
            raise InputError('"goal" must be a string, such as "x^2 >= 0"')
        return Problem(_lines(data, "declare"), _lines(data, "given"), data["goal"])

    def to_json(self) -> dict[str, object]:
        return {"declare": list(self.declare), "given": list(self.given), "goal": self.goal}

    def __str__(self) -> str:
        return "\n".join([*self.declare, *(f"given {h}" for h in self.given), f"prove {self.goal}"])

    def __reduce__(self) -> tuple[type[Problem], tuple[object, ...]]:
        return Problem, (self.declare, self.given, self.goal)

    def context(self) -> tuple[Scope, list[Relation]]:
        """A new scope with the declarations, and the hypotheses."""
        scope = Scope()
        for number, text in enumerate(self.declare, 1):
            for line in Parser(text, f"declare {number}").declarations():
                if isinstance(line, s.Line):
                    scope.declare(line)
        chains = [parse_assertion("given", h, f"given {k}") for k, h in enumerate(self.given, 1)]
        return scope, [scope.relation(link) for chain in chains for link in chain.links]

    @cached_property
    def _meaning(self) -> _Meaning:
        scope, hypotheses = self.context()
        chain = parse_assertion("goal", self.goal, "goal")
        goals = [scope.relation(link) for link in chain.links]
        return _Meaning(scope, tuple(scope.statement(hypotheses, goal) for goal in goals))

    def adopt(self, scope: Scope, statements: Sequence[Statement]) -> None:
        """Take the meaning from a reader of the same text, instead of reading it again."""
        vars(self)["_meaning"] = _Meaning(scope.snapshot(), tuple(statements))

    @property
    def scope(self) -> Scope:
        """Every name of the text, also one that cancels out."""
        return self._meaning.scope

    @property
    def statements(self) -> tuple[Statement, ...]:
        """One statement for each relation of the goal: `0 <= x <= 1` has two."""
        return self._meaning.statements

    @property
    def statement(self) -> Statement:
        if len(self.statements) > 1:
            raise InputError("the goal must be one relation here, not a chain")
        return self.statements[0]

    def doubt(self) -> InputError | None:
        """Why the text may not mean what it says: an undeclared `xy` beside `x` and `y`."""
        found = (lints.about_name(t, self.scope.values) for t in self.scope.undeclared.values())
        return next(filter(None, found), None)


def _lines(data: Mapping[str, object], key: str) -> tuple[str, ...]:
    value = data.get(key)
    lines = [] if value is None else [value] if isinstance(value, str) else value
    if not isinstance(lines, list | tuple) or not all(isinstance(line, str) for line in lines):
        raise InputError(f'"{key}" must be a list of strings')
    return tuple(lines)
