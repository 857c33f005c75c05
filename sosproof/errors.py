"""The exceptions that sosproof raises on purpose."""

from __future__ import annotations


class SosproofError(Exception):
    """Base class. `line` and `column` count from 1 and point into `source`, where known."""

    def __init__(
        self, message: str, line: int | None = None, column: int | None = None, source: str = ""
    ) -> None:
        super().__init__(message)
        self.message, self.line, self.column, self.source = message, line, column, source

    def __str__(self) -> str:
        position = "" if self.line is None else f"{self.line}:{self.column}"
        place = ":".join(part for part in (self.source, position) if part)
        return f"{place}: {self.message}" if place else self.message


class InputError(SosproofError, ValueError):
    """A statement, file or argument that cannot be read."""


class LimitError(InputError):
    """The input is past one of the limits in `sosproof.limits`."""


class OutOfTime(LimitError):
    """The time limit ran out before the input was read."""


class ProofError(SosproofError):
    """A step, proof or witness that does not establish what it claims."""


class SolverError(SosproofError, RuntimeError):
    """A numerical computation ended without a usable answer."""
