"""A proof as a table: one line for each step, with its degree."""

from __future__ import annotations

from dataclasses import dataclass, field

from sosproof.syntax import tree as s
from sosproof.syntax.lexer import Token
from sosproof.syntax.printer import text_of


@dataclass(frozen=True, order=True)
class ProofLine:
    at: Token = field(compare=False)
    place: tuple[int, int] = field(init=False)  # the line and the column, which order the steps
    depth: int
    keyword: str  # empty for a later link of a chain
    label: str
    node: s.Link | s.Let | None = field(compare=False)  # what it states
    why: s.By | s.Proof | s.Counterexample | None = field(compare=False)
    degree: int | None = field(compare=False)  # None if it holds over the reals only
    quantifier: s.Quantifier | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "place", (self.at.line, self.at.column))

    @property
    def relation(self) -> str:
        if not isinstance(self.node, s.Link):
            return text_of(self.node).removeprefix("let ") if self.node else ""
        if not self.keyword:
            return text_of(self.node).removeprefix(f"{text_of(self.node.left)} ")
        return text_of(s.Assertion(self.at, None, (self.node,), quantifier=self.quantifier))

    @property
    def reason(self) -> str:
        is_identity = self.why is None and self.keyword in ("have", "prove", "")
        return text_of(self.why) if isinstance(self.why, s.By) else "expanding" * is_identity

    @property
    def indent(self) -> int:
        return self.depth + (not self.keyword)

    @property
    def shown_degree(self) -> str:
        return "real" if self.degree is None else str(self.degree)

    def to_json(self) -> dict[str, object]:
        keys = ("depth", "keyword", "label", "relation", "reason", "degree")
        return {"line": self.at.line, "column": self.at.column} | {
            k: getattr(self, k) for k in keys
        }
