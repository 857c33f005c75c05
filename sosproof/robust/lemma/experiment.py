"""The settings of an experiment, its sample, and its result."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from math import comb
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sosproof import limits
from sosproof.errors import InputError
from sosproof.robust.adversaries import ATTACKS, corrupt
from sosproof.robust.inputs import as_matrix
from sosproof.robust.mcd import independent_columns
from sosproof.robust.program import Array, Gaussian, Rows

# The least degree at which each lemma's proof goes through.
DEGREES = {"generic": 4, "spectral": 8, "frobenius": 8}
TOLERANCE = 1e-6
AGREEMENT = 1e-4  # between the optima of two different programs
_FEWEST = 20  # points, for the covariance lemmas: their proofs need eps below 0.0527

Points = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Experiment:
    """n Gaussian points in dimension d, of which `attack` replaces `outliers`.

    `degree` is by default the least that the lemma needs. `repair` is that of Algorithm 2, and
    matters to the Frobenius lemma alone: "a" bounds the variance over pairs, "b" adds a bound on
    Sigma', and "c" keeps the algorithm as printed, at degree 12. `of_samples` makes an
    experiment on your own points.
    """

    n: int = 10
    d: int = 1
    outliers: int = 1
    degree: int | None = None
    attack: str = "worst"
    seed: int = 0
    lemma: str = "generic"
    repair: str = "a"
    solver: str = "auto"
    samples: tuple[Points, Points] | None = field(default=None, repr=False)  # clean, corrupted

    @classmethod
    def of_samples(cls, clean: ArrayLike, corrupted: ArrayLike, **options: Any) -> Experiment:
        """`outliers` is by default the number of rows in which the two samples differ."""
        x, y = as_matrix(clean, ()), as_matrix(corrupted, ())
        if x.shape != y.shape:
            raise InputError(
                "the clean and the corrupted sample must have the same rows and columns, but their "
                f"shapes are {x.shape} and {y.shape}"
            )
        if fixed := sorted({"n", "d", "attack", "seed"} & set(options)):
            raise InputError(f"the samples are given, so there is no {fixed[0]} to choose")
        changed = int(np.any(x != y, axis=1).sum())
        outliers = options.pop("outliers", max(changed, 1))
        if changed > outliers or 2 * changed >= len(x):
            most = (
                f"outliers = {outliers}"
                if changed > outliers
                else "the lemma, which needs under half"
            )
            raise InputError(
                f"the samples differ in {changed} of {len(x)} rows, too many for {most}; "
                "the unchanged rows must be in the same order, with the same digits"
            )
        if len(independent_columns(x)) < x.shape[1]:
            raise InputError("the clean sample has no spread in some direction, so it has no scale")
        samples = tuple(map(tuple, x.tolist())), tuple(map(tuple, y.tolist()))
        return cls(len(x), x.shape[1], outliers, samples=samples, **options)

    def __post_init__(self) -> None:
        choices = {"lemma": tuple(DEGREES), "attack": ATTACKS, "repair": ("a", "b", "c")}
        for name, allowed in choices.items():
            if (value := getattr(self, name)) not in allowed:
                raise InputError(f"there is no {name} {value!r}; choose from {', '.join(allowed)}")
        for name, least in {"n": 3, "d": 1, "outliers": 1, "seed": 0}.items():
            value = getattr(self, name)
            if not isinstance(value, Integral) or int(value) < least:
                raise InputError(
                    f"{name} must be a whole number of at least {least}, not {value!r}"
                )
        if 2 * self.outliers >= self.n:
            raise InputError(
                f"the lemma needs eps = outliers / n below 1/2, so {self.outliers} outliers need "
                f"n of at least {2 * self.outliers + 1}"
            )
        if self.d >= self.n:
            raise InputError(f"{self.n} points have no full covariance in dimension {self.d}")
        entries = (self.n * self.d) ** 2
        limits.require("terms", entries, f"the size of the sample's pairs, (n d)^2 = {entries},")
        degree, needed = self.pe_degree, self._least_degree
        if not isinstance(degree, Integral) or degree < needed or degree % 2:
            raise InputError(
                f"the {self.lemma} lemma needs an even degree of at least {needed}, not {degree}"
            )
        if self.lemma != "generic" and self.outliers != 1:
            raise InputError(
                f"the {self.lemma} lemma is tested with one outlier, where its relaxation splits "
                "exactly into n small ones; raise n to lower eps"
            )
        if self.lemma != "generic" and self.n < _FEWEST:
            raise InputError(
                f"the {self.lemma} lemma needs n of at least {_FEWEST}, and its bound says "
                "something from about n = 50"
            )

    @property
    def pe_degree(self) -> int:
        return self._least_degree if self.degree is None else self.degree

    @property
    def _least_degree(self) -> int:
        return 12 if (self.lemma, self.repair) == ("frobenius", "c") else DEGREES[self.lemma]

    @property
    def is_exact(self) -> bool:
        """Whether no pE can be worse than a true distribution, for the generic lemma.

        From degree 2k on, a pE can be conditioned on which k rows are replaced. What is left are
        first and second moments, which some distribution has too.
        """
        return self.pe_degree >= 2 * self.outliers

    @property
    def source(self) -> str:
        """Where the outliers come from."""
        return "given" if self.samples else self.attack

    @property
    def is_slow(self) -> bool:
        """Whether one run may take minutes, by a rough count of its moments."""
        each = comb(self.outliers * self.d + self.pe_degree, self.pe_degree)
        if self.lemma != "generic":
            return self.n * each**2 > 2_000_000
        # From three outliers on, the moment matrix is too dense to be cut into small cliques.
        most = 6000 if self.outliers < 3 else 2500
        return comb(self.n, self.outliers) * each > most or self.n * self.d > 250

    def draw(self) -> LemmaSample:
        """The sample, in the coordinates where the clean points have mean 0 and covariance I."""
        if self.samples:
            x, y = map(np.array, self.samples)
            clean, corrupted = map(Gaussian.of(x).whiten, (x, y))
            rows = np.flatnonzero(np.any(x != y, axis=1))
        else:
            rng = np.random.default_rng(self.seed)
            sample = rng.standard_normal((self.n, self.d))
            clean = Gaussian.of(sample).whiten(sample)
            corrupted, rows = corrupt(clean, self.outliers, self.attack, rng)
        shift = (corrupted - clean).sum(axis=0)
        length = np.linalg.norm(shift)
        direction = shift / length if length > 1e-9 else np.eye(self.d)[0]
        return LemmaSample(clean, corrupted, rows, self.outliers, direction)


class LemmaSample(NamedTuple):
    """The clean points have mean 0 and covariance I. `direction` is the one that is tested."""

    clean: Array
    corrupted: Array
    rows: Rows
    outliers: int
    direction: Array

    @property
    def untouched(self) -> Array:
        """The mask g: 1 where a point was left alone."""
        return np.isin(np.arange(len(self.clean)), self.rows, invert=True).astype(float)


class Inequality(NamedTuple):
    """`lhs <= rhs`, which `holds` up to the solver's accuracy. `statement` says what they are."""

    name: str
    lhs: float
    rhs: float
    holds: bool
    statement: str

    @property
    def ratio(self) -> float | None:
        return self.lhs / self.rhs if self.rhs > 0 else None


class Optimum(NamedTuple):
    """The largest `quantity` over pEs and over true distributions, and the lemma's bound on it."""

    name: str
    quantity: str
    pe: float
    distribution: float
    bound: float

    @property
    def inequality(self) -> Inequality:
        return at_most(self.name, f"the largest {self.quantity} <= its bound", self.pe, self.bound)

    @property
    def excess(self) -> float:
        """By how much a pE beats every distribution; 0 if they agree to the solver's accuracy."""
        gap = self.pe - self.distribution
        return gap if abs(gap) > AGREEMENT * max(1.0, abs(self.pe)) else 0.0


def at_most(name: str, statement: str, lhs: float, rhs: float) -> Inequality:
    holds = lhs <= rhs + TOLERANCE * max(1.0, abs(rhs))
    return Inequality(name, float(lhs), float(rhs), bool(holds), statement)


@dataclass(frozen=True)
class Run:
    """Both sides of each inequality, on one pseudo-expectation. All of it is numeric.

    For the generic lemma, `optima` has each conclusion on the pE that is worst for it.
    """

    experiment: Experiment
    residual: float
    constants: Mapping[str, float]
    inequalities: tuple[Inequality, ...]
    notes: tuple[str, ...] = ()
    seconds: float = 0.0
    optima: tuple[Optimum, ...] = ()

    @property
    def degree(self) -> int:
        return self.experiment.pe_degree

    @property
    def holds(self) -> bool:
        return not self.violated

    @property
    def violated(self) -> list[str]:
        rows = (*self.inequalities, *(optimum.inequality for optimum in self.optima))
        return list(dict.fromkeys(row.name for row in rows if not row.holds))

    def to_json(self) -> dict[str, object]:
        return {
            **{key: value for key, value in asdict(self.experiment).items() if key != "samples"},
            "attack": self.experiment.source,
            "degree": self.degree,
            "residual": self.residual,
            "holds": self.holds,
            "constants": dict(self.constants),
            "inequalities": [{**row._asdict(), "ratio": row.ratio} for row in self.inequalities],
            "optima": [
                {**row._asdict(), "ratio": row.inequality.ratio, "holds": row.inequality.holds}
                for row in self.optima
            ],
            "notes": list(self.notes),
            "seconds": round(self.seconds, 3),
        }
