"""The one `Verdict`: a problem with evidence that the kernel has passed."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self, TypeVar

from sosproof.certificate import witnesses
from sosproof.certificate.jsontext import loads
from sosproof.certificate.replay import replay
from sosproof.elaborate.problem import Problem
from sosproof.errors import InputError, ProofError
from sosproof.kernel import (
    Moments,
    Statement,
    Theorem,
    Witness,
    check_moments,
    check_witness,
    conclude,
    rules,
)

FORMAT, VERSION = "sosproof-certificate", 2
Judgement = Literal["proved", "refuted", "no-proof-at-degree"]
CONTRADICTORY = "the hypotheses are contradictory: no real values satisfy them all"
Against = TypeVar("Against", Witness, Moments)


@dataclass(frozen=True)
class Verdict:
    """Make one with an `of_` method or `from_json`: each puts the evidence through the kernel."""

    problem: Problem
    verdict: Judgement
    degree: int | None = None
    theorems: tuple[Theorem, ...] = ()  # one for each relation of the goal
    witness: Witness | None = None
    moments: Moments | None = None

    @classmethod
    def of_proofs(cls, problem: Problem, theorems: Sequence[Theorem]) -> Self:
        if len(theorems) != len(problem.statements):
            raise ProofError("there must be one conclusion for each relation of the goal")
        degrees = list(map(conclude, problem.statements, theorems))
        return cls(problem, "proved", greatest_degree(degrees), tuple(theorems))

    @classmethod
    def of_witness(cls, problem: Problem, witness: Witness) -> Self:
        _against_one_goal(problem, check_witness, witness)
        return cls(problem, "refuted", witness=witness)

    @classmethod
    def of_moments(cls, problem: Problem, moments: Moments) -> Self:
        _against_one_goal(problem, check_moments, moments)
        if moments.refutes:
            # The kernel holds such a hypothesis as `forall`, which asks less of a pE than the text.
            clauses = (clause for reading in problem.meaning.given for clause in reading.clauses)
            is_weaker = any(
                c.sos_in not in ((), c.bound) and c.relation.poly.degree for c in clauses
            )
            if is_weaker and not moments.are_in_bound_names(problem.statements[0]):
                raise ProofError("moments are not checked against the Loewner order under 'forall'")
            return cls(problem, "refuted", moments=moments)
        return cls(problem, "no-proof-at-degree", moments.degree, moments=moments)

    @classmethod
    def from_json(cls, data: object) -> Self:
        """Raise InputError if `data` is unreadable, and ProofError if its evidence is wrong."""
        if not isinstance(data, dict) or data.get("format") != FORMAT:
            raise InputError(f'this is not a certificate: it lacks "format": "{FORMAT}"')
        require_version(data)
        problem = Problem.from_json(data)
        # Version 1 has no obligations and no moments that refute, and ignores keys that it lacks.
        is_new = data["version"] > 1
        obligations = data.get("obligations") if is_new else None
        match verdict := data.get("verdict"):
            case "proved":
                theorems = replay(data.get("proof"), problem.statements[0], problem.scope)
                found = cls.of_proofs(problem, theorems)
            case "refuted" if "witness" in data or "pseudo_expectation" not in data or not is_new:
                witness = witnesses.read_witness(data.get("witness"), problem.scope)
                proofs = witnesses.read_proofs(obligations)
                found = cls.of_witness(problem, replace(witness, proofs=proofs))
            case "refuted" | "no-proof-at-degree":
                moments = witnesses.read_moments(data.get("pseudo_expectation"), problem.scope)
                at = replace(moments.at, proofs=witnesses.read_proofs(obligations))
                moments = replace(moments, at=at, refutes=verdict == "refuted")
                found = cls.of_moments(problem, moments)
            case _:
                raise InputError('"verdict" must be "proved", "refuted" or "no-proof-at-degree"')
        stated = data.get("degree", found.degree)
        if stated != found.degree or type(stated) is not type(found.degree):
            raise ProofError(
                f"the certificate states the degree {json.dumps(stated):.40}, "
                f"but its evidence has the degree {json.dumps(found.degree)}"
            )
        return found

    @classmethod
    def loads(cls, text: str, source: str = "") -> Self:
        return cls.from_json(loads(text, source))

    def is_within(self, degree: int | None) -> bool:
        """Whether this answers a question that asks for an SoS proof of at most `degree`."""
        if degree is None or self.verdict == "refuted":
            return True
        if self.verdict == "proved":
            return self.degree is not None and self.degree <= degree
        return self.degree == degree

    @property
    def obligations(self) -> tuple[Theorem, ...]:
        """The proofs that the hypotheses for every v hold at the witness or for the moments."""
        at = self.witness if self.moments is None else self.moments.at
        return () if at is None else at.proofs

    @property
    def products(self) -> int:
        """The most inequality hypotheses that the proof multiplies together outside pE."""
        return max((len(theorem.product) for theorem in self.theorems), default=0)

    @property
    def notices(self) -> tuple[str, ...]:
        facts = (theorem for theorem in rules.postorder(self.theorems) if not theorem.assumptions)
        is_vacuous = any(theorem.relation.is_absurd for theorem in facts)
        return (*self.problem.notices, *[CONTRADICTORY] * is_vacuous)

    @property
    def summary(self) -> str:
        if self.verdict != "proved":
            return "refuted" if self.verdict == "refuted" else f"no proof at degree {self.degree}"
        return "proved over the reals" if self.degree is None else f"proved at degree {self.degree}"


def greatest_degree(degrees: Sequence[int | None]) -> int | None:
    """The degree of several proofs together: None if one holds over the reals only."""
    return None if None in degrees else max(d or 0 for d in degrees)


def require_version(data: Mapping[str, object]) -> None:
    version = data.get("version")
    if type(version) is not int or version < 1:
        raise InputError('the certificate\'s "version" must be a positive integer')
    if version > VERSION:
        raise InputError(
            f"this certificate has format version {version}, and this sosproof reads up to "
            f"version {VERSION}; upgrade sosproof"
        )


def _against_one_goal(
    problem: Problem, check: Callable[[Statement, Against], None], evidence: Against
) -> None:
    """A chain of relations fails as soon as one of them does."""
    *first, last = problem.statements
    for statement in first:
        try:
            return check(statement, evidence)
        except (ProofError, InputError):  # the evidence may lack a size that only this one has
            continue
    return check(last, evidence)
