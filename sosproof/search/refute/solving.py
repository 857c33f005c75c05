"""The search for a solution of one system: sample, descend, lift."""

from __future__ import annotations

from collections.abc import Iterator
from random import Random

import numpy as np
from flint import fmpq

from sosproof.search.refute.descent import Minimum, Mode, descend, embedded
from sosproof.search.refute.floats import Floats
from sosproof.search.refute.lifting import lift, snapped
from sosproof.search.refute.sampling import Sampler
from sosproof.search.refute.system import Point, System

_MODES: tuple[Mode, ...] = ("plain", "relative", "plain", "logarithmic", "plain")


class Solver:
    """Works on a system one round at a time, and remembers what it saw in floating point."""

    def __init__(self, system: System) -> None:
        self.system = system.branch()
        self.rng = Random(0)
        self.floats = Floats(self.system)
        self.rounds = 0
        self.unlifted: Minimum | None = None  # looks like a solution, but gave no rational one
        self._sampler = Sampler(self.floats, np.random.default_rng(0))
        self._branches: dict[str, Floats] = {}
        self._lifts = 0

    @property
    def is_exhausted(self) -> bool:
        return self.system.is_hopeless or (self.rounds > 0 and not self.floats.size)

    def round(self) -> Iterator[Point | None]:
        """One generation of samples and one descent, with whatever they lead to."""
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
        if self._is_convincing(minimum):
            self.unlifted = minimum

    def minimum(self) -> Minimum | None:
        """Descend from a new start, on the branch of the equalities that is nearest to it."""
        self.rounds += 1
        if not self.floats.size:
            return descend(self.floats, np.zeros(0))
        if self._sampler.is_discrete:
            return None
        floats, start = self.floats, self._sampler.start()
        if self.system.equalities:
            near = embedded(floats, start)
            branch = self.system.branch(near)
            if branch.is_hopeless:
                return None
            key = str(branch)
            if key not in self._branches:
                self._branches[key] = Floats(branch)
            floats = self._branches[key]
            start = floats.coordinates(near)
        mode = _MODES[(self.rounds - 1) % len(_MODES)]
        radius = self.rng.choice((3, 30, 1e3, 1e6) if self.rounds > 2 else (30,))
        return descend(floats, start, mode, radius, self.rng.choice((0, 0, 1e-2, 1e-4)))

    def _samples(self) -> Iterator[Point | None]:
        if not self.floats.size:
            return
        for _ in range(8 if self._sampler.is_discrete else 1):
            for x in self._sampler.generation():
                near = embedded(self.floats, x)
                for tolerance in (fmpq(1, 10**3), fmpq(1, 10**14), fmpq(0)):
                    if point := snapped(self.system, near, tolerance, self.rng):
                        yield point
            yield None
        if self.system.equalities and not self._sampler.is_discrete:
            # Some varieties have few rational points, and those tend to have small coordinates.
            for x in self._sampler.fresh(8):
                tolerance = fmpq(1, self.rng.choice((3, 10, 50)))
                yield snapped(self.system, embedded(self.floats, x), tolerance, self.rng)

    def _is_convincing(self, minimum: Minimum) -> bool:
        """Whether floats alone would call this a solution, with no strict relation in doubt."""
        floats = minimum.floats
        relative = np.abs(floats.relative(minimum.x))
        strict = (floats.kinds == ">") | (floats.kinds == "!=")
        at = floats.at(minimum.x)
        missed = floats.shortfalls(at.values / at.magnitudes).max()
        low = minimum.value < -1e-6 or (self.system.ties and minimum.value < 1e-14)
        return bool(low and missed < 1e-12 and (relative[strict] > 1e-5).all())
