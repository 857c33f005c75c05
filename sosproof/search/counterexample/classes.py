"""Large counterexamples that are blow-ups of a few points.

With k classes of identical points and masses t, `E[i](f(p[i])) = t_1*f(p_1) + ... + t_k*f(p_k)`.
The masses are unknowns, and are then rounded to multiples of 1/n.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator
from itertools import product
from math import ceil, floor, lcm

from flint import fmpq

from sosproof.exact.rationals import simplest
from sosproof.search.counterexample.descent import Minimum
from sosproof.search.counterexample.grounding import Grounding
from sosproof.search.counterexample.lifting import lift, settle
from sosproof.search.counterexample.solving import LocalSearch
from sosproof.search.counterexample.system import Point, PolySystem, SignCondition, approximate

_EVERY_SIZE = 24  # up to here, no size is passed over


class ClassSearch(LocalSearch):
    """Lets the masses of the classes vary freely, then looks for the least size that fits them."""

    def __init__(self, system: PolySystem, grounding: Grounding, largest: int) -> None:
        self._whole, self._grounding, self._largest = system, grounding, largest
        gens = system.ring.gens()
        masses, size = [gens[k] for k in grounding.masses], gens[grounding.true_size]
        limits = [SignCondition(sum(masses, system.ring.constant(-1)), "==")]
        limits += [SignCondition(mass - fmpq(1, largest), ">=") for mass in masses]
        limits += [SignCondition(1 - mass, ">=") for mass in masses]
        if grounding.true_size in system.used:
            limits += [
                SignCondition(size - len(masses), ">="),
                SignCondition(1 - size / largest, ">="),
            ]
            limits += [SignCondition(size * mass - 1, ">=") for mass in masses]
        super().__init__(system.given(limits))
        self._scans = 0

    def round(self) -> Iterator[Point | None]:
        if self.floats.size:
            self._sampler.generation()
        minimum = self.minimum()
        yield None
        if minimum is None or not minimum.is_promising:
            return
        # Scanning the sizes is costly, so after a few failures it is done less and less often.
        if minimum.is_negative or self.system.ties:
            self._scans += 1
            if self._scans < 4 or self._scans.bit_count() == 1:
                yield from self._scan(minimum)

    def _scan(self, minimum: Minimum) -> Iterator[Point | None]:
        near = minimum.point
        failed = 0
        for size in self._sizes(near):
            point = yield from self._at(size, near)
            if point is None:
                failed = size
                continue
            while size - failed > 1 and size > _EVERY_SIZE:
                middle = (size + failed) // 2
                smaller = yield from self._at(middle, point)
                if smaller:
                    size, point = middle, smaller
                else:
                    failed = middle
            yield point
            return

    def _sizes(self, near: Point) -> list[int]:
        """Every small size, a ladder of larger ones, and those that fit the masses exactly."""
        masses = [near[k] for k in self._grounding.masses]
        sizes = {*range(_EVERY_SIZE + 1), self._largest}
        sizes |= {round(_EVERY_SIZE * 1.5**k) for k in range(12)}
        sizes.add(round(approximate(near[self._grounding.true_size])))
        for digits in range(2, 8):
            denominators = [int(simplest(mass, fmpq(1, 10**digits)).q) for mass in masses]
            sizes |= {*denominators, lcm(*denominators)}
        return sorted(size for size in sizes if len(masses) <= size <= self._largest)

    def _at(self, size: int, near: Point) -> Generator[None, None, Point | None]:
        """A solution of this size, with the masses of `near` rounded up or down."""
        grounding = self._grounding
        ideal = [approximate(near[k]) * size for k in grounding.masses]
        choices = [sorted({max(1, floor(m + 1e-6)), max(1, ceil(m - 1e-6))}) for m in ideal]
        most = ideal.index(max(ideal))
        for others in product(*choices[:most], *choices[most + 1 :]):
            counts = [*others[:most], size - sum(others), *others[most:]]
            if counts[most] < 1:
                continue
            values = {k: fmpq(m, size) for k, m in zip(grounding.masses, counts, strict=True)}
            minimum = settle(self._whole.fixed(values | {grounding.true_size: fmpq(size)}), near)
            yield None
            if minimum and (minimum.is_negative or (minimum.is_promising and self.system.ties)):
                for point in lift(minimum, self.rng):
                    if point:
                        return point
                    yield None
        return None
