"""Certificates: a problem with evidence that the kernel has passed, and its JSON file."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

from sosproof.certificate import steps, witnesses
from sosproof.certificate.jsontext import loads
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
from sosproof.render.polynomials import show
from sosproof.runtime.files import write_atomic

FORMAT, VERSION = "sosproof-certificate", 1
Verdict = Literal["proved", "refuted", "no-proof-at-degree"]
Evidence = TypeVar("Evidence", Witness, Moments)


@dataclass(frozen=True)
class Certificate:
    """Make one with an `of_` method or `from_json`: each puts the evidence through the kernel."""

    problem: Problem
    verdict: Verdict
    degree: int | None = None
    theorems: tuple[Theorem, ...] = ()  # one for each relation of the goal
    witness: Witness | None = None
    moments: Moments | None = None

    @staticmethod
    def of_proofs(problem: Problem, theorems: Sequence[Theorem]) -> Certificate:
        if len(theorems) != len(problem.statements):
            raise ProofError("there must be one conclusion for each relation of the goal")
        degrees = []
        for statement, theorem in zip(problem.statements, theorems, strict=True):
            if not rules.implies(theorem, statement.goal) and theorem.poly != statement.goal.poly:
                left = show(statement.goal.poly - theorem.poly, problem.scope, 300)
                raise ProofError(f"the proof does not end with the goal; left over: {left}")
            degrees.append(conclude(statement, theorem))
        return Certificate(problem, "proved", greatest_degree(degrees), tuple(theorems))

    @staticmethod
    def of_witness(problem: Problem, witness: Witness) -> Certificate:
        _against_one_goal(problem, check_witness, witness)
        return Certificate(problem, "refuted", witness=witness)

    @staticmethod
    def of_moments(problem: Problem, moments: Moments) -> Certificate:
        _against_one_goal(problem, check_moments, moments)
        return Certificate(problem, "no-proof-at-degree", moments.degree, moments=moments)

    @staticmethod
    def from_json(data: object) -> Certificate:
        """Raise InputError if `data` is unreadable, and ProofError if its evidence is wrong."""
        if not isinstance(data, dict) or data.get("format") != FORMAT:
            raise InputError(f'this is not a certificate: it lacks "format": "{FORMAT}"')
        require_version(data)
        problem = Problem.from_json(data)
        match data.get("verdict"):
            case "proved":
                found = Certificate.of_proofs(problem, steps.replay(problem, data.get("proof")))
            case "refuted":
                witness = witnesses.read_witness(data.get("witness"), problem.scope)
                found = Certificate.of_witness(problem, witness)
            case "no-proof-at-degree":
                moments = witnesses.read_moments(data.get("pseudo_expectation"), problem.scope)
                found = Certificate.of_moments(problem, moments)
            case _:
                raise InputError('"verdict" must be "proved", "refuted" or "no-proof-at-degree"')
        stated = data.get("degree", found.degree)
        if stated != found.degree or type(stated) is not type(found.degree):
            raise ProofError(
                f"the certificate states the degree {json.dumps(stated):.40}, "
                f"but its evidence has the degree {json.dumps(found.degree)}"
            )
        return found

    @staticmethod
    def loads(text: str, source: str = "") -> Certificate:
        return Certificate.from_json(loads(text, source))

    def to_json(self) -> dict[str, Any]:
        data = {"format": FORMAT, "version": VERSION, **self.problem.to_json()}
        data |= {"verdict": self.verdict, "degree": self.degree}
        if self.witness is not None:
            return data | {"witness": witnesses.write_witness(self.witness, self.problem.scope)}
        if self.moments is not None:
            moments = witnesses.write_moments(self.moments, self.problem.scope)
            return data | {"pseudo_expectation": moments}
        return data | {"proof": steps.write_proof(self.problem, self.theorems)}

    def save(self, path: str | os.PathLike[str]) -> None:
        save_json(self.to_json(), path)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(f"{self.verdict}: {self.problem.goal}")

    def _repr_latex_(self) -> str:
        from sosproof.script import display

        return display.of_certificate(self)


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


def save_json(data: object, path: str | os.PathLike[str]) -> None:
    """Write a certificate with one step to a line."""

    def layout(value: object, depth: int) -> str:
        pad = "\n" + "  " * (depth + 1)
        if isinstance(value, dict) and value and depth < 3:
            lines = (
                f"{json.dumps(key, ensure_ascii=False)}: {layout(item, depth + 1)}"
                for key, item in value.items()
            )
            return "{" + pad + f",{pad}".join(lines) + pad[:-2] + "}"
        if isinstance(value, list) and value and depth < 3 and not isinstance(value[0], int):
            return "[" + pad + f",{pad}".join(layout(item, 3) for item in value) + pad[:-2] + "]"
        return json.dumps(value, ensure_ascii=False)

    write_atomic(path, layout(data, 0) + "\n")


def _against_one_goal(
    problem: Problem, check: Callable[[Statement, Evidence], None], evidence: Evidence
) -> None:
    """A chain of relations fails as soon as one of them does."""
    *first, last = problem.statements
    for statement in first:
        try:
            return check(statement, evidence)
        except (ProofError, InputError):  # the evidence may lack a size that only this one has
            continue
    return check(last, evidence)
