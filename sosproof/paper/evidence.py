"""What one check found. These values cross from the worker processes, so they are plain data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from decimal import Context
from fractions import Fraction
from math import log10
from typing import Any, Literal

from sosproof.render.lines import ProofLine

ClaimStatus = Literal["proved", "refuted", "checked", "sampled", "cited", "failed"]

# From the strongest status to the weakest. A counterexample is as certain as a proof.
MEANINGS: dict[ClaimStatus, str] = {
    "proved": "has an exact proof, for all n and d",
    "refuted": "false as printed, with an exact counterexample",
    "checked": "true in each case that was tried",
    "sampled": "probabilistic, and tested on seeded random samples",
    "cited": "a known result, which is not checked here",
    "failed": "a check did not give the expected result",
}

Severity = Literal["gap", "slip", "misprint"]

SEVERITIES: dict[Severity, str] = {
    "gap": "needs a new argument",
    "slip": "needs a line or two",
    "misprint": "is a constant, a symbol or an obvious hypothesis",
}


def weakness(status: ClaimStatus) -> int:
    return list(MEANINGS).index(status)


@dataclass(frozen=True)
class Sides:
    """The exact values of the two sides of a goal at a counterexample, `at` its free indices."""

    left: str
    right: str
    at: str = ""

    @property
    def sentence(self) -> str:
        start = f"At {self.at}, the" if self.at else "The"
        return f"{start} left side is {_about(self.left)} and the right side {_about(self.right)}."


def _about(fraction: str) -> str:
    """With decimals too, if it is hard to compare."""
    value = Fraction(fraction)
    if value.denominator < 10:
        return fraction
    decimal = Context(prec=5).divide(value.numerator, value.denominator)
    return f"{decimal:g}" if Fraction(decimal) == value else f"{fraction} ≈ {decimal:g}"


@dataclass(frozen=True)
class Proof:
    """One `prove` of a `.sos` file, with its steps or its counterexample."""

    source: str  # file:line
    title: str
    note: str
    declare: tuple[str, ...]
    given: tuple[tuple[str, str], ...]  # the name, if any, and text of each hypothesis used
    goal: str
    degree: int | None
    steps: tuple[ProofLine, ...]
    counterexample: str
    is_identity: bool  # it holds with no hypothesis, by the normal form alone
    sides: Sides | None = None


def describe(proofs: Sequence[Proof]) -> str:
    """How some claims were proved, in a few words."""
    if all(proof.is_identity for proof in proofs):
        return "identity"
    if any(proof.degree is None for proof in proofs):
        return "over the reals"
    degrees = sorted({proof.degree for proof in proofs if proof.degree}) or [0]
    return f"degree{'s' * (len(degrees) > 1)} {', '.join(map(str, degrees))}"


@dataclass(frozen=True)
class MeasuredPoint:
    """A quantity averaged over `samples` draws, and the same divided by its claimed rate."""

    eps: float
    n: int
    samples: int
    value: float
    constant: float
    d: int = 2


@dataclass(frozen=True)
class TailPoint:
    """A Gaussian tail integral, the same divided by the claimed rate, and its value on a sample."""

    eps: float
    exact: float
    constant: float
    sampled: float | None


@dataclass(frozen=True)
class Control:
    """A false claim, and the criterion by which the same check rejected it."""

    name: str
    fault: str


@dataclass(frozen=True)
class Measurement:
    """`quantity` <= `ceiling` * `rate`, both in LaTeX, measured as eps falls and n and d grow.

    `growth` is the exponent with which the constant grows in 1/eps. `method` says on what
    samples, and how any maximum was taken.
    """

    quantity: str
    rate: str
    ceiling: float
    against_eps: tuple[MeasuredPoint, ...]
    against_n: tuple[MeasuredPoint, ...]
    growth: float
    method: str
    against_d: tuple[MeasuredPoint, ...] = ()
    tail: tuple[TailPoint, ...] = ()
    controls: tuple[Control, ...] = ()

    @property
    def points(self) -> list[MeasuredPoint]:
        return list(dict.fromkeys(self.against_eps + self.against_n + self.against_d))

    @property
    def constant(self) -> float:
        return max(point.constant for point in self.points)

    @property
    def remarks(self) -> list[str]:
        """What the tail integral and the controls showed."""
        found = [
            f"It rejects {control.name}: {control.fault}."
            for control in self.controls
            if control.fault
        ]
        if self.tail:
            off = max(abs(p.sampled / p.exact - 1) for p in self.tail if p.sampled is not None)
            least, most = min(p.eps for p in self.tail), max(p.constant for p in self.tail)
            found.insert(
                0,
                f"The sample's tail is within {off:.1%} of the exact Gaussian integral, whose own "
                rf"constant is at most {most:.2f} down to $\eps = 10^{{{log10(least):.0f}}}$.",
            )
        return found

    @property
    def description(self) -> str:
        return (
            rf"${self.quantity}$ against $C\,{self.rate}$, with $C \le {self.ceiling:g}$ allowed. "
            rf"The fitted $C$ goes like $(1/\eps)^{{{self.growth:z.2f}}}$."
        )


@dataclass(frozen=True)
class InequalityValue:
    """Both sides of `lhs <= rhs` on one solved instance."""

    instance: str
    name: str
    statement: str
    lhs: float
    rhs: float


@dataclass(frozen=True)
class Evidence:
    """`tolerance` is 0 for instances in exact arithmetic."""

    status: ClaimStatus
    summary: str
    instances: int | None = None
    tolerance: float | None = None
    proof: Proof | None = None
    measurement: Measurement | None = None
    bounds: tuple[InequalityValue, ...] = ()

    def tightness(self) -> dict[tuple[str, str], list[float]]:
        """By name and statement, lhs/rhs on each instance where both are positive."""
        ratios: dict[tuple[str, str], list[float]] = {}
        for bound in self.bounds:
            if bound.rhs > 0 and bound.lhs >= 0:
                ratios.setdefault((bound.name, bound.statement), []).append(bound.lhs / bound.rhs)
        return ratios

    def to_json(self) -> dict[str, Any]:
        data = {key: value for key, value in asdict(self).items() if value not in (None, ())}
        if self.proof:
            data["proof"]["given"] = [{"name": n, "relation": r} for n, r in self.proof.given]
            data["proof"]["steps"] = [step.to_json() for step in self.proof.steps]
        if self.measurement:
            data["measurement"]["constant"] = self.measurement.constant
        return data
