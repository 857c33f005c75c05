"""The rational points that satisfy some hypotheses, reached by steps from one of them."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import count
from random import Random

from flint import fmpq

from sosproof.algebra import Poly, Symbol
from sosproof.exact.polynomials import Polynomial, variables
from sosproof.exact.rationals import exact
from sosproof.kernel import PseudoExpectations, Relation, Statement, Witness
from sosproof.search.counterexample.grounding import Grounding, Sizes, satisfies
from sosproof.search.counterexample.sweeps import first_witness
from sosproof.search.counterexample.system import (
    Point,
    SignCondition,
    fractions,
    systems,
)
from sosproof.search.counterexample.varieties import rational_point
from sosproof.search.hypotheses import components
from sosproof.search.scheduler import Budget

_SWEEPS = 6
_REPAIRS = 24  # after these, the variables of a failing constraint go back to the anchor


class Region:
    """The solutions at fixed sizes. Every step from `anchor`, a simple solution, gives one."""

    def __init__(self, grounding: Grounding, anchor: Witness) -> None:
        self.dimension = grounding.unknowns
        self._grounding = grounding
        self._origin = [exact(value) for value in grounding.point(anchor)]
        [system] = systems(grounding)
        self._constraints, self._groups = (
            system.constraints,
            components(system.equalities, variables),
        )
        self._variables = [variables(poly) for poly, _ in system.constraints]

    @staticmethod
    def of(
        hypotheses: tuple[Relation, ...],
        sizes: Sizes,
        symbols: Sequence[Symbol],
        pe: PseudoExpectations | None = None,
    ) -> Region | None:
        """Where the hypotheses hold, in these symbols; None if a short search finds no point."""
        wanted = Statement(hypotheses, Relation(Poly.of(-1), ">="), pe)
        anchor = first_witness(wanted, Budget(), _SWEEPS, sizes)
        return None if anchor is None else Region(Grounding(wanted, sizes, extra=symbols), anchor)

    def after(self, step: Sequence[Fraction]) -> Witness:
        """Take the step and move onto the equalities. Repair each constraint that then fails.

        Each coordinate of the step counts in units of the anchor's order of magnitude.
        """
        rng, origin = Random(str(step)), self._origin
        point = [v + exact(s) * _magnitude(v) for v, s in zip(origin, step, strict=True)]
        for repairs in count():
            if repairs < _REPAIRS:
                point = self._on_equalities(point, rng)
            failing = next((k for k, c in enumerate(self._constraints) if _fails(c, point)), None)
            if failing is None:
                break
            across = self._across(failing, point, rng) if repairs < _REPAIRS // 3 else None
            point = across or self._retreated(failing, point, repairs, rng)
        return self._grounding.witness(fractions(point))

    def _across(self, failing: int, point: Point, rng: Random) -> Point | None:
        """Half of the time, a point on the boundary of an inequality or the mirror image in it."""
        poly, kind = self._constraints[failing]
        edge = None if kind in ("==", "!=") or rng.random() < 0.5 else _onto([poly], point, rng)
        if edge is None or (kind == ">=" and rng.random() < 0.5):
            return edge
        return [2 * e - v for e, v in zip(edge, point, strict=True)]

    def _retreated(self, failing: int, point: Point, repairs: int, rng: Random) -> Point:
        """The point with some variables of a constraint moved towards the anchor."""
        moved = [k for k in self._variables[failing] if point[k] != self._origin[k]]
        if repairs >= _REPAIRS:
            kept = dict.fromkeys(moved, fmpq(0))
        elif self._constraints[failing].kind == "==" or rng.random() < 0.3:
            kept = dict.fromkeys(rng.sample(moved, (len(moved) + 2) // 3), fmpq(0))
        else:
            kept = dict.fromkeys(moved, fmpq(1, 2 + repairs))
        pairs = enumerate(zip(self._origin, point, strict=True))
        return [start + kept.get(k, 1) * (value - start) for k, (start, value) in pairs]

    def _on_equalities(self, point: Point, rng: Random) -> Point:
        for _, group in self._groups:
            if any(poly(*point) for poly in group):
                point = _onto(group, point, rng) or point
        return point


def _onto(equalities: Sequence[Polynomial], point: Point, rng: Random) -> Point | None:
    return rational_point(equalities, point, lambda value: value, rng)


def _fails(constraint: SignCondition, point: Point) -> bool:
    return not satisfies(constraint.poly(*point), constraint.kind)


def _magnitude(value: fmpq) -> int:
    return int(10 ** (len(str(abs(value).floor())) - 1))
