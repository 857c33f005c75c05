"""Multistart local search on one system: sample, minimise, and round to an exact point."""

from __future__ import annotations

from collections.abc import Iterator
from random import Random

import numpy as np
from flint import fmpq

from sosproof.exact.rationals import simplest
from sosproof.search.counterexample.descent import (
    Minimum,
    Mode,
    assess,
    descend,
    embedded,
    is_polishable,
    polished,
)
from sosproof.search.counterexample.floats import Array, FloatSystem
from sosproof.search.counterexample.lifting import lift, snapped
from sosproof.search.counterexample.lines import along
from sosproof.search.counterexample.sampling import Sampler
from sosproof.search.counterexample.system import Point, PolySystem, approximate

_MODES: tuple[Mode, ...] = ("plain", "relative", "plain", "logarithmic", "plain")
_SAMPLE_TOLERANCES = (fmpq(1, 10**3), fmpq(1, 10**14), fmpq(0))


class LocalSearch:
    """Works on a system one round at a time, and remembers what it saw in floating point."""

    def __init__(self, system: PolySystem) -> None:
        self.system = system.branch()
        self.rng = Random(0)
        self.floats = FloatSystem(self.system)
        self.rounds = 0
        self.unlifted: Point | None = None  # looks like a solution, but gave no rational one
        self._sampler = Sampler(self.floats, np.random.default_rng(0))
        self._branches: dict[str, FloatSystem] = {}
        self._tried: set[bytes] = set()
        self._lifts = 0

    @property
    def is_exhausted(self) -> bool:
        most = 1 if not self.floats.size else 60 if self._sampler.is_discrete else np.inf
        return self.system.is_hopeless or self.rounds >= most

    def round(self) -> Iterator[Point | None]:
        """One generation of samples and one descent, with whatever they lead to."""
        if self.floats.size:
            yield from self._samples()
        minimum = self.minimum()
        yield None
        if minimum is None or not minimum.is_promising:
            return
        # A true statement that is tight brings every descent here, so the effort tails off.
        self._lifts += 1
        keen = minimum.is_negative or self.system.ties
        if keen or self._lifts < 8 or self._lifts % 4 == 0:
            yield from lift(minimum, self.rng, self._lifts % (2 if keen else 16) == 1)
        if self.unlifted is None and keen and self._lifts < 32 and _is_convincing(minimum):
            self.unlifted = minimum.point

    def low_point(self) -> Point | None:
        """The end of a descent on the objective itself, if floats take it to be feasible."""
        if self.floats.size and self._sampler.is_discrete:
            for _ in range(8):
                self._sampler.generation()
            minimum: Minimum | None = assess(self.floats, self._sampler.best())
        else:
            minimum = self.minimum("plain")
        return minimum.point if minimum and minimum.value < np.inf else None

    def minimum(self, mode: Mode | None = None) -> Minimum | None:
        """Descend from a new start, on the branch of the equalities that is nearest to it."""
        self.rounds += 1
        if not self.floats.size:
            return descend(self.floats, np.zeros(0))
        if self._sampler.is_discrete:
            return None
        floats, start = self.floats, self._sampler.start()
        if self.system.equalities:
            near = self.system.completed(embedded(floats, start))
            branch = self.system.branch(near)
            if branch.is_hopeless:
                return None
            key = str(branch)
            if key not in self._branches:
                self._branches[key] = FloatSystem(branch)
            floats = self._branches[key]
            start = floats.coordinates(near)
        mode = mode or _MODES[(self.rounds - 1) % len(_MODES)]
        radius = self.rng.choice((3, 30, 1e3, 1e6) if self.rounds > 2 else (30,))
        return descend(floats, start, mode, radius, self.rng.choice((0, 0, 1e-2, 1e-4)))

    def _samples(self) -> Iterator[Point | None]:
        sampler = self._sampler
        for _ in range(8 if sampler.is_discrete else 1):
            yield from self._exact(sampler.generation())
        if sampler.is_discrete:
            if self.rounds == 1:
                yield from self._exact((yield from sampler.enumerated()))
        elif self.system.equalities:
            # Some varieties have few rational points, and those tend to have small coordinates.
            for x in sampler.fresh(8):
                tolerance = fmpq(1, self.rng.choice((3, 10, 50)))
                yield snapped(self.system, embedded(self.floats, x), tolerance, self.rng)
        else:
            point = [simplest(v, abs(v) / 8) for v in embedded(self.floats, sampler.fresh(1)[0])]
            if self.rounds % 3 == 2:
                point = [value * fmpq(10) ** self.rng.randint(-40, 40) for value in point]
            yield along(self.system, point, self.rng.choice(self.floats.used))

    def _exact(self, samples: Array) -> Iterator[Point | None]:
        """The exact solutions that the samples stand for. A sample that recurs is tried once."""
        yield None
        for x in samples:
            if x.tobytes() not in self._tried:
                self._tried.add(x.tobytes())
                near = embedded(self.floats, x)
                for tolerance in _SAMPLE_TOLERANCES[: 1 if self._sampler.is_discrete else None]:
                    yield snapped(self.system, near, tolerance, self.rng)


def _is_convincing(minimum: Minimum) -> bool:
    """Whether floats alone would call this a solution, with no strict relation in doubt."""
    floats, x = minimum.floats, minimum.x
    strict = (floats.kinds == ">") | (floats.kinds == "!=")
    at = floats.at(x)
    missed = floats.shortfalls(at.values / at.magnitudes).max() > 1e-12
    if missed or (np.abs(floats.relative(x))[strict] < 1e-5).any():
        return False
    if minimum.value < -1e-6:
        return True
    # A tie needs more digits: far out, any value is small beside the terms that it comes from.
    if not floats.system.ties or np.abs(x).max(initial=0) > 1e3 or not is_polishable(floats):
        return False
    return approximate(floats.polys[0](*polished(minimum))) < 1e-30
