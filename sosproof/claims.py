"""What users hold: views of a `Verdict` that can also write and typeset themselves.

Writing and typesetting are loaded on first use, so that checking a certificate loads neither.
"""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

from sosproof.certificate.verdict import Judgement, Verdict
from sosproof.elaborate.problem import Problem
from sosproof.errors import ProofError
from sosproof.kernel import Relation, Theorem, rules
from sosproof.runtime.files import write_atomic
from sosproof.syntax import tree as s
from sosproof.syntax.printer import text_of

if TYPE_CHECKING:
    from sosproof.render.derivation import AlignRow
    from sosproof.render.lines import ProofLine


@dataclass(frozen=True)
class Certificate(Verdict):
    """A verdict with its evidence, which can be saved as JSON."""

    # The same proof as a `.sos` file that cites lemmas. It is no evidence until it is checked.
    text: str = field(default="", compare=False, repr=False)

    @classmethod
    def from_json(cls, data: object) -> Self:
        found = super().from_json(data)
        lines = data.get("text") if isinstance(data, dict) else None
        if isinstance(lines, list) and all(isinstance(line, str) for line in lines):
            return replace(found, text="".join(f"{line}\n" for line in lines))
        return found

    @classmethod
    def of_proofs(cls, problem: Problem, theorems: Sequence[Theorem]) -> Self:
        """The kernel's verdict, with what is left over if a proof misses its goal."""
        for statement, theorem in zip(problem.statements, theorems, strict=False):
            goal = statement.goal
            if not rules.implies(theorem, goal) and theorem.poly != goal.poly:
                from sosproof.render.polynomials import show

                left = show(goal.poly - theorem.poly, problem.scope, 300)
                raise ProofError(f"the proof does not end with the goal; left over: {left}")
        return super().of_proofs(problem, theorems)

    def to_json(self) -> dict[str, Any]:
        from sosproof.render import certificates

        return certificates.to_json(self) | ({"text": self.text.splitlines()} if self.text else {})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the certificate, once it has been read back and checked again."""
        from sosproof.render import certificates

        text = certificates.dumps(self.to_json())
        Verdict.loads(text)
        write_atomic(path, text)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(f"{self.verdict}: {text_of(self.problem.claim)}")

    def _repr_latex_(self) -> str:
        from sosproof.render import display

        return display.of_verdict(self)


class Given(NamedTuple):
    """One relation among the hypotheses, with the name that proofs cite it by."""

    name: str
    link: s.Link
    relation: Relation
    quantifier: s.Quantifier | None = None

    @property
    def text(self) -> str:
        return text_of(s.Assertion(self.link.at, None, (self.link,), quantifier=self.quantifier))


@dataclass(frozen=True)
class Claim:
    """One `prove`, or a certificate. It is `open` if it has no proof and is not an identity."""

    name: str
    line: int
    notes: Mapping[str, str]  # from the `@key value` lines above it
    problem: Problem
    status: Judgement | Literal["open", "rejected"]
    certificate: Certificate | None = None
    error: ProofError | None = None
    steps: tuple[ProofLine, ...] = ()
    uses: tuple[Given, ...] = ()  # the hypotheses that the proof needs; all, for a counterexample
    rests_on: tuple[str, ...] = ()  # the claims that it cites

    @property
    def label(self) -> str:
        """Its name, if the user gave it one."""
        return "" if self.name == f"line {self.line}" else self.name

    @property
    def summary(self) -> str:
        return self.certificate.summary if self.certificate else self.status

    def derivation(self) -> list[AlignRow]:
        """The claim and its evidence as rows of LaTeX."""
        from sosproof.render.derivation import derivation

        labels = {given.link: given.name for given in self.uses}
        return derivation(self.certificate, self.steps, labels) if self.certificate else []
