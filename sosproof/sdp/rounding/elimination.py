"""Exact elimination of free variables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from heapq import heapify, heappop, heappush
from math import lcm

from flint import fmpq

from sosproof import limits
from sosproof.exact.rationals import exact, fraction
from sosproof.sdp.rounding.integers import Matrix

Vector = dict[int, fmpq]


def _subtract(vector: Vector, factor: fmpq, other: Vector) -> None:
    limits.spend(2 + len(other))
    for key, value in other.items():
        vector[key] = vector.get(key, 0) - factor * value
        if not vector[key]:
            del vector[key]


class Echelon:
    """The span of sparse columns. Each kept column is 1 at its pivot, the last row it has."""

    def __init__(self, columns: Sequence[Mapping[int, Fraction | int]]) -> None:
        self._count = len(columns)
        self._columns: dict[int, Vector] = {}
        self._history: list[tuple[int, int, fmpq, Vector]] = []
        for k in sorted(range(len(columns)), key=lambda k: len(columns[k])):
            rest, used = self._reduce(columns[k])
            if rest:
                pivot = max(rest)
                self._columns[pivot] = {row: value / rest[pivot] for row, value in rest.items()}
                self._history.append((k, pivot, rest[pivot], used))

    def _reduce(self, column: Mapping[int, Fraction | int]) -> tuple[Vector, Vector]:
        rest = {row: exact(c) for row, c in column.items() if c}
        used: Vector = {}
        waiting = [-row for row in rest]
        heapify(waiting)
        while waiting:
            row = -heappop(waiting)
            if row in rest and row in self._columns:
                used[row] = rest[row]
                for new in self._columns[row].keys() - rest.keys():
                    heappush(waiting, -new)
                _subtract(rest, used[row], self._columns[row])
        return rest, used

    def quotient(self, height: int) -> Matrix:
        """Integer combinations of the rows that together vanish on the span and nowhere else."""
        images: list[Vector] = []
        for row in range(height):
            image: Vector = {} if row in self._columns else {row: fmpq(1)}
            for other, value in self._columns.get(row, {}).items():
                if other != row:
                    _subtract(image, value, images[other])
            images.append(image)
        scales = [1] * height
        for image in images:
            for row, value in image.items():
                scales[row] = lcm(scales[row], int(value.q))
        return Matrix.of(
            [row for image in images for row in image],
            [k for k, image in enumerate(images) for _ in image],
            [int((value * scales[row]).p) for image in images for row, value in image.items()],
        )

    def express(self, column: Mapping[int, Fraction | int]) -> list[Fraction] | None:
        """The weights of the original columns that add up to `column`, if there are any."""
        rest, used = self._reduce(column)
        if rest:
            return None
        weights = [Fraction(0)] * self._count
        for k, pivot, scale, earlier in reversed(self._history):
            if pivot in used:
                weight = used[pivot] / scale
                weights[k] = fraction(weight)
                _subtract(used, weight, earlier)
        return weights
