"""What a search reports. Callers act on types and on `Cause`, and never on the text of a note."""

from __future__ import annotations

from contextlib import suppress
from enum import Enum, auto
from fractions import Fraction
from typing import NamedTuple

from sosproof.errors import SosproofError
from sosproof.kernel import Moments, Statement, Theorem, Witness, conclude


class Cause(Enum):
    EXHAUSTED = auto()  # the method has tried all that it can
    LIMIT = auto()  # the next attempt is past a limit of size or memory
    FAILURE = auto()  # the method raised an error, or the kernel rejected what it found
    NUMERIC = auto()  # floating point suggests a counterexample, but no exact one was found
    UNBOUNDED = auto()  # a feasible point suggests that there is no bound
    DERIVED = auto()  # facts that were proved on the way
    INFEASIBLE = auto()  # the hypotheses contradict each other


class Note(NamedTuple):
    """Why a method has no answer, with a sentence for the user."""

    cause: Cause
    text: str


class LowerBound(NamedTuple):
    """`theorem` proves `poly - value*unit >= 0`. The feasible `point` has the least value found."""

    value: Fraction
    theorem: Theorem
    point: Witness | None = None
    is_attained: bool = False  # at `point`, so that no greater value is a bound


class Proofs(NamedTuple):
    """A theorem for each statement that was asked about."""

    theorems: tuple[Theorem, ...]


class Unknown(NamedTuple):
    """No answer yet, with the latest note of each method that works on an open statement."""

    notes: tuple[Note, ...] = ()


Decision = Proofs | Witness | Moments | Unknown


def is_acceptable(statement: Statement, theorem: Theorem, degree: int | None) -> bool:
    """Whether the kernel takes the theorem as a proof, of at most `degree` if that is given."""
    with suppress(SosproofError):
        found = conclude(statement, theorem)
        return degree is None or (found is not None and found <= degree)
    return False
