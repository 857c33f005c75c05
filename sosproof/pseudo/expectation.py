"""A pseudo-expectation, in floating point."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sosproof import limits
from sosproof.algebra import Monomial, Poly
from sosproof.errors import InputError, SolverError
from sosproof.pseudo import display, reading
from sosproof.pseudo.constraints import Constraint, read
from sosproof.pseudo.coordinates import Space
from sosproof.pseudo.extraction import flat_distributions
from sosproof.pseudo.functionals import (
    SQUARES,
    Functional,
    Points,
    Pulled,
    Weighted,
    localising,
    violation,
)
from sosproof.sdp.problem import Array
from sosproof.sos.monomials import as_poly, products

_NEGLIGIBLE = 1e-6  # a mass or an eigenvalue, relative to 1, that a solver's error can explain


class SolverReport(NamedTuple):
    """What is known of a pseudo-expectation that a solver found."""

    value: float | None
    residual: float
    least_eigenvalue: float
    status: str
    solver: str

    def lines(self) -> list[str]:
        quality = f"residual {self.residual:.1e}, least eigenvalue {self.least_eigenvalue:.1e}"
        objective = [] if self.value is None else [f"objective {self.value:.7g}"]
        return [*objective, f"numeric ({self.solver}, {self.status}): {quality}"]


class PointMass(NamedTuple):
    """An atom of a distribution."""

    weight: float
    point: dict[str, float]


def require_degree(degree: object) -> int:
    if isinstance(degree, bool) or not isinstance(degree, Integral) or int(degree) < 0:
        raise InputError(f"the degree must be a whole number such as 2 or 4, not {degree!r}")
    limits.require("exponent", int(degree), "the degree")
    return int(degree)


class PseudoExpectation:
    """A linear functional on the polynomials up to `degree`. Call it on SymPy objects or text.

    One comes from `pseudo_expectation`, `Relaxation.solve`, `from_distribution` or `from_moments`.
    """

    def __init__(
        self,
        functional: Functional,
        space: Space,
        degree: int,
        constraints: Sequence[Constraint] = (),
        report: SolverReport | None = None,
    ) -> None:
        self._inner, self._space, self._degree = functional, space, degree
        self._outer = Pulled(functional, space) if space.images else functional
        self._constraints, self._report = tuple(constraints), report

    @classmethod
    def from_distribution(
        cls, variables: object, points: ArrayLike, weights: ArrayLike | None = None, degree: int = 4
    ) -> PseudoExpectation:
        """The expectation under a distribution on the rows of `points`, by default uniform."""
        atoms, degree = reading.unknowns(variables), require_degree(degree)
        try:
            table = np.array(points, dtype=float)
            masses = np.ones(len(table)) if weights is None else np.array(weights, dtype=float)
        except (TypeError, ValueError):
            raise InputError("the points and the weights must be arrays of numbers") from None
        table = table[:, None] if table.ndim == 1 and len(atoms) == 1 else table
        if masses.ndim != 1 or table.shape != (len(masses), len(atoms)):
            raise InputError(
                f"{len(atoms)} variables and {masses.size} weights need points of shape "
                f"({masses.size}, {len(atoms)}), not {table.shape}"
            )
        if not (np.isfinite(table).all() and (masses >= 0).all() and 0 < masses.sum() < np.inf):
            raise InputError("the points must be finite, and the weights nonnegative and not all 0")
        return cls(Points(atoms, table, masses / masses.sum()), Space.free(atoms, degree), degree)

    @classmethod
    def from_moments(cls, moments: Mapping[Any, float]) -> PseudoExpectation:
        """From the value of every monomial up to some degree. `satisfies` says if it is valid."""
        table: dict[Monomial, float] = {(): 1.0}
        for key, value in moments.items():
            poly = reading.without_pe(reading.polynomial(key))[0]
            if list(poly.terms.values()) != [1] or not math.isfinite(value):
                raise InputError(f"a moment is a monomial and a finite number, not {key}: {value}")
            table[next(iter(poly.terms))] = float(value)
        if not math.isclose(table[()], 1):
            raise InputError(f"a pseudo-expectation gives 1 the value 1, not {table[()]}")
        atoms = reading.in_reading_order({atom for monomial in table for atom in monomial})
        degree = max(map(len, table))
        result = cls(Functional(table), Space.free(atoms, degree), degree)
        result.moments()  # names the first one that is missing
        return result

    @property
    def degree(self) -> int:
        return self._degree

    @property
    def variables(self) -> tuple[str, ...]:
        """The names, in the order of `mean`, `covariance` and `sample`."""
        return tuple(map(reading.name, self._space.atoms))

    @property
    def value(self) -> float | None:
        """The pE of the objective, if there was one."""
        return None if self._report is None else self._report.value

    @property
    def status(self) -> str | None:
        """Whether the solver got to "optimal" or only to "inaccurate"; None if none ran."""
        return None if self._report is None else self._report.status

    @property
    def solver(self) -> str | None:
        return None if self._report is None else self._report.solver

    @cached_property
    def residual(self) -> float:
        """The worst violation of positivity or of a constraint, recomputed from the moments.

        It is taken in the reduced basis, with each constraint's largest coefficient scaled to 1.
        """
        if self._report is not None:
            return self._report.residual
        kept = [c for c in self._constraints if not c.is_equation and c.degree <= self.degree]
        inner = [c.mapped(self._space.inner).normalised() for c in kept]
        return violation(self._inner, self._space.quotient, [SQUARES, *inner], self.degree)

    @cached_property
    def least_eigenvalue(self) -> float:
        """That of the moment matrix in the reduced basis."""
        if self._report is not None:
            return self._report.least_eigenvalue
        return float(self._spectrum[0])

    @cached_property
    def _spectrum(self) -> Array:
        quotient = self._space.quotient
        basis = quotient.basis(self.degree // 2)
        matrix = localising(self._inner, quotient, Poly.of(1), basis)
        return np.asarray(np.linalg.eigvalsh(matrix), dtype=float)

    def __call__(self, expression: Any) -> Any:
        """The value of a polynomial as a float, or of a list or matrix of them as an array."""
        if isinstance(expression, list | tuple | np.ndarray):
            return np.array([self(item) for item in expression], dtype=float)
        if getattr(expression, "is_Matrix", False):
            return self(expression.tolist())
        return self._outer(self._read(expression))

    def monomials(self, degree: int | None = None) -> list[str]:
        """Those up to `degree`; by default the rows of `moment_matrix()`."""
        return list(map(reading.label, self._monomials(self._half(degree))))

    def moments(self, degree: int | None = None) -> dict[str, float]:
        """The value of each monomial up to `degree`."""
        basis = self._monomials(self._within(self.degree if degree is None else degree))
        return {reading.label(m): self._outer.moment(tuple(sorted(m))) for m in basis}

    def moment_matrix(self, degree: int | None = None, weight: object = 1) -> Array:
        """pE(weight * a * b), for a and b in `monomials(degree)`."""
        poly = self._read(weight)
        half = (self.degree - poly.degree) // 2 if degree is None else require_degree(degree)
        self._within(2 * half + poly.degree)
        quotient = Space.free(self._space.atoms, self.degree).quotient
        return localising(self._outer, quotient, poly, self._monomials(half))

    @property
    def mean(self) -> Array:
        self._within(1)
        return np.array([self._outer.moment((atom,)) for atom in self._space.atoms])

    @property
    def covariance(self) -> Array:
        return np.asarray(self.moment_matrix(1)[1:, 1:] - np.outer(self.mean, self.mean))

    def tau(self, given: object = None) -> float:
        """The least tau for which positivity and the constraints hold tau-approximately.

        That is |pE(p g)| <= tau |p| for g == 0, and pE(p^2 g) >= -tau |p|^2 for g >= 0, for every
        p that fits in the degree. No reduction is used. `given` defaults to the system solved.
        """
        constraints = self._constraints if given is None else read(given)
        for constraint in () if given is None else constraints:
            for poly in constraint.entries.values():
                self._read(poly)
        quotient = Space.free(self._space.atoms, self.degree).quotient
        self._monomials(self.degree)  # refuses at once a check that is too large
        return violation(self._outer, quotient, [SQUARES, *constraints], self.degree)

    def satisfies(self, given: object = None, tau: float = 1e-6) -> bool:
        return self.tau(given) <= tau

    def reweight(self, weight: object) -> PseudoExpectation:
        """The functional p -> pE(weight * p) / pE(weight), whose degree falls by the weight's.

        The weight must be nonnegative under this pE, as a sum of squares is.
        """
        poly = self._read(weight)
        inner = self._space.inner(poly)
        size = sum(abs(float(c) * self._inner.moment(m)) for m, c in inner.terms.items())
        scale = float(max(map(abs, inner.terms.values()), default=0)) if self._report else 0.0
        if self._inner(inner) <= max(_NEGLIGIBLE * scale, 1e-12 * size):
            raise InputError(f"the weight has the value {self(poly):.3g}, which is not positive")
        kept = [constraint for constraint in self._constraints if not constraint.averaged]
        degree = self.degree - poly.degree
        result = PseudoExpectation(Weighted(self._inner, inner), self._space, degree, kept)
        if result._spectrum[0] < -math.sqrt(_NEGLIGIBLE) * result._spectrum[-1]:
            raise InputError("the weight is not nonnegative under this pE; use a sum of squares")
        return result

    def condition(self, event: object) -> PseudoExpectation:
        """Condition on an equality such as `Eq(x, 1)`, whose sides differ by one of a few values.

        This reweights by the square of the event's indicator: for a Boolean x, by x^2.
        """
        found = reading.relations(event)
        if len(found) != 1 or found[0].kind != "==":
            raise InputError("an event is one equality, such as x == 1 or Eq(x, 1)")
        h = self._read(found[0].poly)
        most = self.degree // (2 * max(h.degree, 1))
        powers = [self(h**k) for k in range(2 * most + 1)]
        zero = _NEGLIGIBLE**1.5
        if isinstance(self._inner, Points):  # no solver's error, so small values are real
            zero = 1e-14 * sum(abs(self(Poly([term]))) for term in (h * h).terms.items())
        # The indicator is the least q with q(0) = 1 for which h q(h) vanishes under this pE.
        for size in range(1, most + 1):
            hankel = np.array([powers[2 + k : 2 + k + size] for k in range(size)])
            rest = np.linalg.lstsq(hankel[1:, 1:], -hankel[1:, 0])[0] if size > 1 else []
            q = np.r_[1.0, rest]
            if q @ hankel @ q <= (_NEGLIGIBLE * hankel[0, 0] if size > 1 else zero):
                indicator = Poly.sum(Fraction(c) * h**k for k, c in enumerate(q))
                if self(indicator**2) <= _NEGLIGIBLE:
                    raise InputError("the event has probability 0 under this pE")
                return self.reweight(indicator**2)
        raise InputError(
            f"at degree {self.degree}, this event has no indicator: an expression of degree d that "
            "takes k values needs degree 2*d*k. Raise the degree, or use reweight"
        )

    def sample(self, count: int = 1, seed: int | np.random.Generator | None = None) -> Array:
        """Gaussian rounding: rows drawn from the Gaussian with this mean and covariance."""
        if isinstance(count, bool) or not isinstance(count, Integral) or count < 0:
            raise InputError(f"the number of samples must be a whole number, not {count!r}")
        values, vectors = np.linalg.eigh(self.covariance)
        noise = np.random.default_rng(seed).standard_normal((count, len(values)))
        return np.asarray(self.mean + (noise * np.sqrt(values.clip(0))) @ vectors.T)

    def atoms(self, tolerance: float = 1e-4) -> list[PointMass]:
        """The points of a true distribution with these low moments, the heaviest first.

        An eigenvalue below `tolerance` times the largest counts as 0. Every point is checked
        against the constraints. Raises `SolverError` if the moments are not flat.
        """
        space = self._space
        pointwise = [c.normalised() for c in self._constraints if not c.averaged]
        free = Space.free(space.atoms, 0).quotient
        for weights, points in flat_distributions(self._inner, space, self.degree, tolerance):
            masses = [Points(space.atoms, point[None], np.ones(1)) for point in points]
            errors = (violation(mass, free, [c], c.degree) for mass in masses for c in pointwise)
            if all(error <= math.sqrt(tolerance) for error in errors):
                rows = sorted(zip(weights.tolist(), points.tolist(), strict=True), reverse=True)
                return [PointMass(w, dict(zip(self.variables, p, strict=True))) for w, p in rows]
        raise SolverError(
            f"the moments of degree {self.degree} are not those of a few feasible points; raise "
            "the degree, or add a small generic term to the objective to single out one optimum"
        )

    def __repr__(self) -> str:
        return f"<{self._heading()}>"

    def __str__(self) -> str:
        return display.text(self._overview())

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_latex_(self) -> str:
        return display.latex(self._overview())

    def _heading(self) -> str:
        count = len(self.variables)
        return f"pseudo-expectation of degree {self.degree} in {count} variable{'s' * (count != 1)}"

    def _overview(self) -> display.Overview:
        lines = [self._heading(), *(self._report.lines() if self._report else ())]
        columns = {"mean": self.mean} if self.degree else {}
        if self.degree > 1:
            columns["variance"] = self.covariance.diagonal()
        digits = 6 if self._report else 15  # past these, a solver's output is noise
        return display.Overview(lines, self.variables, columns, digits)

    def _read(self, expression: object) -> Poly:
        """A polynomial that this pE can be applied to, with any pE inside it evaluated."""
        poly = reading.polynomial(expression)
        values = {
            atom: Fraction(self(as_poly(reading.inside(atom))))
            for atom in poly.atoms
            if atom.moment_degree
        }
        if strangers := poly.atoms.difference(self._space.atoms, values):
            raise InputError(
                f"this pE has no variable '{reading.name(min(strangers))}'; "
                "name it in a constraint or under variables="
            )
        self._within(poly.degree)
        if not values:
            return poly
        return Poly(
            (tuple(a for a in m if a not in values), c * math.prod(values.get(a, 1) for a in m))
            for m, c in poly.terms.items()
        )

    def _within(self, degree: int) -> int:
        if require_degree(degree) > self.degree:
            raise InputError(f"this needs degree {degree}, but the pE has degree {self.degree}")
        return degree

    def _half(self, degree: int | None) -> int:
        return self.degree // 2 if degree is None else require_degree(degree)

    def _monomials(self, degree: int) -> list[Monomial]:
        """In the order of `variables`, so a monomial's atoms need not be sorted."""
        return products(self._space.atoms, degree)
