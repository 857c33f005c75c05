"""The rational points that satisfy some hypotheses, reached by steps from one of them."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from itertools import count, product
from math import log
from random import Random

from flint import fmpq

from sosproof.algebra import Poly, Symbol
from sosproof.exact.echelon import Echelon, combine
from sosproof.exact.polynomials import Polynomial, variables
from sosproof.exact.rationals import exact, simplest
from sosproof.kernel import PseudoExpectations, Relation, Statement, Witness
from sosproof.search.counterexample.grounding import Grounding, Sizes, satisfies
from sosproof.search.counterexample.lifting import snapped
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
_ASCENT = 30  # moves for each direction, in search of a central point
_HALVINGS = 10  # of a move that leaves the region
_BITS = 64  # of a coordinate that a repair goes on with

Direction = dict[int, fmpq]


class Region:
    """The solutions at fixed sizes. Every step from `anchor`, a simple solution, gives one."""

    def __init__(self, grounding: Grounding, anchor: Witness) -> None:
        self.dimension = len(grounding.names)
        self._grounding = grounding
        self._origin = [exact(value) for value in grounding.point(anchor)]
        [system] = systems(grounding)
        self._system = system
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

        Each coordinate of the step counts in units of the anchor's order of magnitude. From a
        vertex, the repairs undo most of a step, and a walk from a central point takes its place.
        """
        rng, origin = Random(str(step)), self._origin
        if self._grounding.radicals:
            return self._shortened(step, rng)
        point = [v + exact(s) * _magnitude(v) for v, s in zip(origin, step, strict=True)]
        for repairs in count():
            if repairs < _REPAIRS:
                point = self._on_equalities(list(map(_shortened, point)) if repairs else point, rng)
            failing = next((k for k, c in enumerate(self._constraints) if _fails(c, point)), None)
            if failing is None:
                break
            across = self._across(failing, point, rng) if repairs < _REPAIRS // 3 else None
            point = across or self._retreated(failing, point, repairs, rng)
        if repairs and 3 * self._moved(point) < sum(bool(step[k]) for k in self._directions):
            point = max(point, self._walk(self._centre, step, rng), key=self._moved)
        return self._grounding.witness(fractions(point))

    def _moved(self, point: Point) -> int:
        return sum(value != start for value, start in zip(point, self._origin, strict=True))

    @cached_property
    def _directions(self) -> dict[int, Direction]:
        """A basis of the moves that keep the linear equalities, and leave the others alone."""
        echelon: Echelon[int] = Echelon()
        for (poly, kind), used in zip(self._constraints, self._variables, strict=True):
            if kind == "==" and poly.total_degree() == 1:
                echelon.add({k: poly.derivative(k)(*self._origin) for k in used})
            elif kind == "==":
                for k in used:
                    echelon.add({k: fmpq(1)})
        solved = echelon.solved
        return {
            k: {k: fmpq(1)} | {pivot: row[k] for pivot, row in solved.items() if k in row}
            for k in range(self.dimension)
            if k not in solved
        }

    @cached_property
    def _centre(self) -> Point:
        """A simple point near the analytic centre, by random ascent on a logarithmic barrier."""
        inequalities = [poly for poly, kind in self._constraints if kind in (">=", ">")]

        def barrier(point: Point) -> float:
            return sum(log(float(min(poly(*point), fmpq(1))) + 1e-30) for poly in inequalities)

        rng, best = Random(0), self._origin
        height, free = barrier(best), list(self._directions)
        for _ in range(_ASCENT * len(free)):
            point = self._along(best, rng.choice(free), fmpq(1, 2 ** rng.randrange(5)), rng)
            if (reached := barrier(point)) > height:
                best, height = point, reached
        for bits in range(1, 20):
            point = list(best)
            for k, direction in self._directions.items():
                point = _shifted(
                    point, direction, fmpq((best[k] * 2**bits).round(), 2**bits) - best[k]
                )
            is_feasible = not any(_fails(constraint, point) for constraint in self._constraints)
            if is_feasible and barrier(point) > height - len(free):
                return point
        return best

    def _walk(self, point: Point, step: Sequence[Fraction], rng: Random) -> Point:
        """Hit-and-run: move along each direction in turn, by as much of its step as is feasible."""
        for k in self._directions:
            point = self._along(point, k, exact(step[k]), rng) if step[k] else point
        return point

    def _along(self, point: Point, k: int, length: fmpq, rng: Random) -> Point:
        """Where the direction moves pivots, another one is mostly set against it."""
        direction = self._directions[k]
        if len(direction) > 1 and (j := rng.choice(list(self._directions))) != k:
            direction = combine(
                [*direction.items(), *((i, -c) for i, c in self._directions[j].items())]
            )
        touched = zip(self._constraints, self._variables, strict=True)
        bounds = [c for c, used in touched if c.kind != "==" and direction.keys() & used]
        for power, sign in product(range(_HALVINGS), (1, -1)):
            end = _shifted(point, direction, length * _magnitude(point[k]) * fmpq(sign, 2**power))
            if not any(_fails(bound, end) for bound in bounds):
                return end
        return point

    def _shortened(self, step: Sequence[Fraction], rng: Random) -> Witness:
        """With radicals, shorten the step until it can be rounded to a solution."""
        padded = [*map(exact, step), *[fmpq(0)] * len(self._grounding.radicals)]
        for k in range(_REPAIRS // 3):
            near = [v + s / 4**k for v, s in zip(self._origin, padded, strict=True)]
            if point := snapped(self._system, self._system.completed(near), fmpq(1, 10**6), rng):
                return self._grounding.witness(fractions(point))
        return self._grounding.witness(fractions(self._origin))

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


def _shortened(value: fmpq) -> fmpq:
    """Each projection onto a curved equality multiplies the length of the numbers."""
    return value if value.height_bits() <= _BITS else simplest(value, abs(value) / 1000)


def _shifted(point: Point, direction: Direction, length: fmpq) -> Point:
    return [v + length * direction[k] if k in direction else v for k, v in enumerate(point)]


def _onto(equalities: Sequence[Polynomial], point: Point, rng: Random) -> Point | None:
    return rational_point(equalities, point, lambda value: value, rng)


def _fails(constraint: SignCondition, point: Point) -> bool:
    return not satisfies(constraint.poly(*point), constraint.kind)


def _magnitude(value: fmpq) -> int:
    return int(10 ** (len(str(abs(value).floor())) - 1))
