"""Vectors, matrices and other arrays, each held as the polynomial of its general entry."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from sosproof.algebra import Index, Poly


def axes_of(shape: Sequence[str], first: int = 0) -> tuple[Index, ...]:
    """The indices of the general entry. No text can name them, so they capture nothing."""
    return tuple(Index(f"${k}", sort) for k, sort in enumerate(shape, first))


class Array(NamedTuple):
    """`poly` is the entry at `axes_of(shape)`. A scalar has no shape."""

    poly: Poly
    shape: tuple[str, ...] = ()

    @staticmethod
    def over(poly: Poly, indices: Sequence[Index]) -> Array:
        """The array whose entry at `indices` is `poly`."""
        shape = tuple(index.sort for index in indices)
        return Array(renamed(poly, indices, axes_of(shape)), shape)

    @property
    def axes(self) -> tuple[Index, ...]:
        return axes_of(self.shape)

    @property
    def is_square(self) -> bool:
        return len(self.shape) == 2 and self.shape[0] == self.shape[1]

    def at(self, indices: Sequence[Index]) -> Poly:
        return renamed(self.poly, self.axes, indices)

    def transposed(self) -> Array:
        return Array.over(self.poly, self.axes[::-1])

    def outer(self, other: Array) -> Array:
        later = axes_of(other.shape, len(self.shape))
        return Array(self.poly * other.at(later), self.shape + other.shape)

    def times(self, other: Array) -> Array:
        """The matrix product, which sums over the last axis of this and the first of `other`."""
        later = axes_of(other.shape, len(self.shape) - 1)
        poly = (self.poly * other.at(later)).total(later[0])
        return Array.over(poly, (*self.axes[:-1], *later[1:]))

    def trace(self) -> Poly:
        return self.at([self.axes[0]] * 2).total(self.axes[0])

    def describe(self) -> str:
        return f"has the shape [{','.join(self.shape)}]" if self.shape else "is a scalar"


def identity(sort: str) -> Array:
    return Array(Poly.delta(*axes_of((sort, sort))), (sort, sort))


def renamed(poly: Poly, old: Sequence[Index], new: Sequence[Index]) -> Poly:
    names = {i: j for i, j in zip(old, new, strict=True) if i != j}
    return poly.rename(names) if names else poly
