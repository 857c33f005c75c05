"""A pseudo-expectation, in floating point or in exact rationals."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sosproof import limits
from sosproof.algebra import Monomial, Poly
from sosproof.errors import InputError
from sosproof.pseudo import certification, conditioning, display, reading, sources, violations
from sosproof.pseudo.constraints import Constraint, read
from sosproof.pseudo.coordinates import Space
from sosproof.pseudo.extraction import PointMass, point_masses
from sosproof.pseudo.functionals import (
    SQUARES,
    ExactFunctional,
    Functional,
    MissingMoment,
    Points,
    Pulled,
    Weighted,
    localising,
    violation,
)
from sosproof.runtime.arguments import require_timeout
from sosproof.sdp.problem import Array
from sosproof.sos.monomials import as_poly, products

_NEGLIGIBLE = 1e-6  # a mass or an eigenvalue, relative to 1, that a solver's error can explain


def require_degree(degree: object) -> int:
    if isinstance(degree, bool) or not isinstance(degree, Integral) or int(degree) < 0:
        raise InputError(f"the degree must be a whole number such as 2 or 4, not {degree!r}")
    limits.require("exponent", int(degree), "the degree")
    return int(degree)


class PseudoExpectation:
    """A linear functional on the polynomials up to `degree`. Call it on SymPy objects or text.

    One comes from `pseudo_expectation`, `Relaxation.solve` or a `from_` method. If it `is_exact`,
    its values are `Fraction`s, and otherwise floats.
    """

    def __init__(
        self,
        functional: Functional,
        space: Space,
        degree: int,
        constraints: Sequence[Constraint] = (),
        report: display.SolverReport | display.ExactReport | None = None,
        origin: certification.Origin | None = None,
    ) -> None:
        self._inner, self._space, self._degree = functional, space, degree
        self._outer = Pulled(functional, space) if space.images else functional
        self._exact = functional if isinstance(functional, ExactFunctional) else None
        self._constraints, self._report, self._origin = tuple(constraints), report, origin

    @classmethod
    def from_distribution(
        cls,
        variables: object,
        points: ArrayLike,
        weights: ArrayLike | None = None,
        degree: int = 4,
        *,
        exact: bool = False,
    ) -> PseudoExpectation:
        """The expectation under a distribution on the rows of `points`, by default uniform."""
        atoms, degree = reading.unknowns(variables), require_degree(degree)
        functional = sources.distribution(atoms, points, weights, degree, exact)
        return cls(functional, Space.free(atoms, degree), degree)

    @classmethod
    def from_moments(cls, moments: Mapping[Any, Any], *, exact: bool = False) -> PseudoExpectation:
        """From the value of every monomial up to some degree. `satisfies` says if it is valid."""
        functional, atoms, degree = sources.table(moments, exact)
        return cls(functional, Space.free(atoms, degree), degree)

    @classmethod
    def from_subsets(
        cls,
        variables: object,
        formula: Callable[[frozenset[int]], object],
        degree: int,
        *,
        signs: bool = False,
    ) -> PseudoExpectation:
        """An exact functional modulo x^2 = x, or x^2 = 1 with `signs`. `check` says if it is a pE.

        `formula(S)` is the value of the product of the variables at the positions S, from 0.
        """
        atoms, degree = reading.unknowns(variables), require_degree(degree)
        functional, cube = sources.subsets(atoms, formula, degree, signs)
        return cls(functional, Space(atoms, {}, functional.quotient), degree, cube)

    @classmethod
    def from_result(cls, result: object) -> PseudoExpectation:
        """The exact pE behind a result of `prove`, such as one with `no-proof-at-degree`."""
        functional, constraints = sources.evidence(result)
        quotient = functional.quotient
        space = Space(reading.in_reading_order(quotient.atoms), {}, quotient)
        return cls(functional, space, quotient.degree, constraints)

    @property
    def is_exact(self) -> bool:
        return self._exact is not None

    @property
    def degree(self) -> int:
        return self._degree

    @property
    def variables(self) -> tuple[str, ...]:
        """The names, in the order of `mean`, `covariance` and `sample`."""
        return tuple(map(reading.name, self._space.atoms))

    @property
    def value(self) -> Any:
        """The pE of the objective, if there was one."""
        return None if self._report is None else self._report.value

    @property
    def bound(self) -> Fraction | None:
        """After `certify`: an exact number that no solution of the relaxation improves on."""
        return self._report.bound if isinstance(self._report, display.ExactReport) else None

    @property
    def status(self) -> str | None:
        """The solver's "optimal" or "inaccurate"; after `certify`, "optimal" or "feasible"."""
        return None if self._report is None else self._report.status

    @property
    def solver(self) -> str | None:
        return None if self._report is None else self._report.solver

    @cached_property
    def residual(self) -> float:
        """The worst violation of positivity or of a constraint, recomputed from the moments.

        It is taken in the reduced basis, with each constraint's largest coefficient scaled to 1.
        """
        if isinstance(self._report, display.SolverReport):
            return self._report.residual
        kept = [c for c in self._constraints if not c.is_equation and c.degree <= self.degree]
        inner = [c.mapped(self._space.inner).normalised() for c in kept]
        return violation(self._inner, self._space.quotient, [SQUARES, *inner], self.degree)

    @cached_property
    def least_eigenvalue(self) -> float:
        """That of the moment matrix in the reduced basis."""
        if isinstance(self._report, display.SolverReport):
            return self._report.least_eigenvalue
        return float(self._spectrum[0])

    @cached_property
    def _spectrum(self) -> Array:
        quotient = self._space.quotient
        basis = quotient.basis(self.degree // 2)
        matrix = localising(self._inner, quotient, Poly.of(1), basis)
        return np.asarray(np.linalg.eigvalsh(matrix), dtype=float)

    def __call__(self, expression: Any) -> Any:
        """The value of a polynomial as a number, or of a list or matrix of them as an array."""
        if isinstance(expression, list | tuple | np.ndarray):
            return np.array([self(item) for item in expression], object if self._exact else float)
        if getattr(expression, "is_Matrix", False):
            return self(expression.tolist())
        return self._value(self._read(expression))

    def _value(self, poly: Poly) -> Any:
        return self._exact.exactly(poly) if self._exact else self._outer(poly)

    def monomials(self, degree: int | None = None) -> list[str]:
        """Those up to `degree`; by default the rows of `moment_matrix()`."""
        return list(map(reading.label, self._monomials(self._half(degree))))

    def moments(self, degree: int | None = None) -> dict[str, Any]:
        """The value of each monomial up to `degree`."""
        basis = self._monomials(self._within(self.degree if degree is None else degree))
        return {reading.label(m): self._value(as_poly(m)) for m in basis}

    def moment_matrix(self, degree: int | None = None, weight: object = 1) -> Array:
        """pE(weight * a * b), for a and b in `monomials(degree)`."""
        poly = self._read(weight)
        half = (self.degree - poly.degree) // 2 if degree is None else require_degree(degree)
        self._within(2 * half + poly.degree)
        if self._exact:
            return np.asarray(self._exact.localising(poly, self._monomials(half)))
        quotient = Space.free(self._space.atoms, self.degree).quotient
        return localising(self._outer, quotient, poly, self._monomials(half))

    @property
    def mean(self) -> Array:
        self._within(1)
        return np.array([self._value(as_poly((atom,))) for atom in self._space.atoms])

    @property
    def covariance(self) -> Array:
        return np.asarray(self.moment_matrix(1)[1:, 1:] - np.outer(self.mean, self.mean))

    def tau(self, given: object = None) -> float:
        """The least tau for which positivity and the constraints hold tau-approximately.

        That is |pE(p g)| <= tau |p| for g == 0, and pE(p^2 g) >= -tau |p|^2 for g >= 0, for every
        p that fits in the degree. No reduction is used. `given` defaults to the system solved.
        """
        constraints = self._given(given)
        quotient = Space.free(self._space.atoms, self.degree).quotient
        self._monomials(self.degree)  # refuses at once a check that is too large
        return violation(self._outer, quotient, [SQUARES, *constraints], self.degree)

    def satisfies(self, given: object = None, tau: float | None = None) -> bool:
        """Whether `check` passes, for an exact pE; otherwise, whether `tau()` is at most 1e-6."""
        if tau is not None or not self._exact:
            return self.tau(given) <= (_NEGLIGIBLE if tau is None else tau)
        try:
            self.check(given)
        except violations.Violation:
            return False
        return True

    def check(self, given: object = None) -> PseudoExpectation:
        """Check positivity and the constraints exactly. Return this pE, or raise `Violation`."""
        if not self._exact:
            raise InputError("this pE is in floating point; call certify() first, or satisfies()")
        violations.check(self._exact, self._given(given))
        return self

    def certify(self, timeout: float = limits.TIMEOUT) -> PseudoExpectation:
        """An exact pE near this one that satisfies its constraints, with an exact `bound`.

        `bound` is None if none was found. Raises `SolverError` if no such pE was found.
        """
        deadline, space = time.monotonic() + require_timeout(timeout), self._space
        if self._exact:
            return self.check()
        if self._origin is None:
            found = certification.of_table(self._outer, space, self.degree, self._constraints)
        else:
            found = certification.of_solution(self._origin, space, self.degree, deadline)
        space = Space(space.atoms, {}, found.functional.quotient)
        report = display.ExactReport(found.value, found.bound, self.solver)
        return PseudoExpectation(found.functional, space, self.degree, self._constraints, report)

    def _given(self, given: object) -> Sequence[Constraint]:
        if given is None:
            return self._constraints
        constraints = read(given)
        for poly in (poly for constraint in constraints for poly in constraint.entries.values()):
            self._read(poly)
        return constraints

    def reweight(self, weight: object) -> PseudoExpectation:
        """The functional p -> pE(weight * p) / pE(weight), whose degree falls by the weight's.

        The weight must be nonnegative under this pE, as a sum of squares is.
        """
        poly = self._read(weight)
        kept = [constraint for constraint in self._constraints if not constraint.averaged]
        degree = self.degree - poly.degree
        if self._exact:
            weighted = sources.reweighted(self._exact, poly)
            space = Space(self._space.atoms, {}, weighted.quotient)
            return PseudoExpectation(weighted, space, degree, kept)
        inner = self._space.inner(poly)
        size = sum(abs(float(c) * self._inner.moment(m)) for m, c in inner.terms.items())
        scale = float(max(map(abs, inner.terms.values()), default=0)) if self._report else 0.0
        if self._inner(inner) <= max(_NEGLIGIBLE * scale, 1e-12 * size):
            raise InputError(f"the weight has the value {self(poly):.3g}, which is not positive")
        result = PseudoExpectation(Weighted(self._inner, inner), self._space, degree, kept)
        if result._spectrum[0] < -math.sqrt(_NEGLIGIBLE) * result._spectrum[-1]:
            raise InputError(sources.NEGATIVE_WEIGHT)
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
        if self._exact:
            q = conditioning.exact_indicator(powers)
        else:
            q = conditioning.indicator(powers, zero, _NEGLIGIBLE)
        if q is None:
            raise InputError(
                f"at degree {self.degree}, this event has no indicator: an expression of degree d "
                "that takes k values needs degree 2*d*k. Raise the degree, or use reweight"
            )
        weight = Poly.sum(c * h**k for k, c in enumerate(q)) ** 2
        if self(weight) <= (0 if self._exact else _NEGLIGIBLE):
            raise InputError("the event has probability 0 under this pE")
        return self.reweight(weight)

    def sample(self, count: int = 1, seed: int | np.random.Generator | None = None) -> Array:
        """Gaussian rounding: rows drawn from the Gaussian with this mean and covariance."""
        if isinstance(count, bool) or not isinstance(count, Integral) or count < 0:
            raise InputError(f"the number of samples must be a whole number, not {count!r}")
        values, vectors = np.linalg.eigh(self.covariance.astype(float))
        noise = np.random.default_rng(seed).standard_normal((count, len(values)))
        return np.asarray(self.mean.astype(float) + (noise * np.sqrt(values.clip(0))) @ vectors.T)

    def atoms(self, tolerance: float = 1e-4) -> list[PointMass]:
        """The points of a true distribution with these low moments, the heaviest first.

        An eigenvalue below `tolerance` times the largest counts as 0. Every point is checked
        against the constraints. Raises `SolverError` if the moments are not flat.
        """
        return point_masses(self._inner, self._space, self.degree, self._constraints, tolerance)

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
        kind = "exact pseudo-expectation" if self._exact else "pseudo-expectation"
        return f"{kind} of degree {self.degree} in {count} variable{'s' * (count != 1)}"

    def _overview(self) -> display.Overview:
        lines = [self._heading(), *(self._report.lines() if self._report else ())]
        columns = {}
        with suppress(MissingMoment):
            if self.degree:
                columns["mean"] = self.mean
            if self.degree > 1:
                squares = [self._outer.moment((atom, atom)) for atom in self._space.atoms]
                columns["variance"] = squares - columns["mean"] ** 2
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
