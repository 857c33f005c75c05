"""The result of `estimate`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from sosproof.errors import InputError
from sosproof.robust.program import Array, Engine, Residuals, Rows, Stage

if TYPE_CHECKING:
    from sosproof.claims import Certificate
    from sosproof.pseudo import PseudoExpectation


@dataclass(frozen=True, eq=False)
class Estimate:
    """A mean and a covariance, with how they were found. Rows count from 0.

    `budget` is eps * n rounded down. `covered` says whether a theorem of the paper applies to the
    output if the clean rows are Gaussian, and `coverage` says why. `distances` are squared
    Mahalanobis distances. With two stages, `slack` and `residuals` are the larger of the two.
    """

    mean: Array
    covariance: Array
    outliers: Rows
    engine: Engine
    algorithm: Literal[1, 2, "both"]
    degree: int | None
    budget: int
    slack: float
    residuals: Residuals
    covered: bool
    coverage: str
    warnings: tuple[str, ...]
    notices: tuple[str, ...]
    distances: Array = field(repr=False)
    _data: Array = field(repr=False)  # what the programs ran on
    _stages: tuple[Stage, ...] = field(repr=False)
    weights: Array | None = field(default=None, repr=False)  # pE w_i, from the sos engine

    @property
    def witness(self) -> Array | None:
        """The points x' of the last stage, if the witness engine ran."""
        return self._stages[-1].points

    @property
    def pseudo_expectation(self) -> PseudoExpectation | None:
        """The pE of the last stage, if the full or the sos engine ran.

        Under `sos`, its variables are `u[i]` = 1 - w_i and `t[i,a]` = u_i x'_i, whitened. Under
        `full`, they are the coordinates `x[i,a]` of the replaced rows, whitened; every other x'_i
        is y_i and every w_i is a constant, so (1) to (3) hold exactly. Indices count from 1.
        """
        return self._stages[-1].pseudo_expectation

    def certificate(self) -> Certificate:
        """The witness in exact arithmetic, passed by the kernel. `save` writes it to a file."""
        from sosproof.robust.certificate import certify  # loads the parser and the kernel

        if any(stage.points is None for stage in self._stages):
            raise InputError(
                f"the {self.engine} engine's output is numerical, and only a witness can be saved "
                "as a certificate; choose the witness engine"
            )
        return certify(self._data, self._stages)
