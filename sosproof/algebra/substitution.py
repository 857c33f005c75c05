"""Substituting polynomials for symbols, under every binder and inside every radical."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from math import prod
from typing import NamedTuple

import sosproof.algebra.radicals as radicals
from sosproof.algebra.atom import HIDDEN, Atom, Entry, Index, Symbol
from sosproof.algebra.opening import entry_poly, multiply_entries, open_monomial
from sosproof.algebra.polynomial import Poly


class Image(NamedTuple):
    """A polynomial, with the indices that stand for the axes of the symbol that it replaces."""

    formals: tuple[Index, ...]
    poly: Poly

    @staticmethod
    def of(symbol: Symbol) -> Image:
        entry = radicals.generic(symbol)
        return Image(entry.indices, entry_poly(entry))

    @property
    def free(self) -> frozenset[Index]:
        return self.poly.free - set(self.formals)

    @property
    def is_symmetric(self) -> bool:
        swaps = ({i: j, j: i} for i, j in zip(self.formals, self.formals[1:], strict=False))
        return all(self.poly.rename(swap) == self.poly for swap in swaps)


class Substituter:
    """All symbols are replaced at once, and no free index of an image is captured.

    A `param` is constant under pE, so its image stays outside, even if that has a `var`.
    """

    def __init__(self, images: Mapping[Symbol, Image]) -> None:
        self._images = images
        self._taken = {index for image in images.values() for index in image.free}
        self._atoms: dict[Atom, Poly] = {}

    def indices(self, indices: Iterable[Index]) -> tuple[Index, ...]:
        """What stands for these indices. A subclass may rename them, or split each into several."""
        return tuple(indices)

    def sorts(self, sort: str) -> tuple[str, ...]:
        return (sort,)

    def poly(self, poly: Poly) -> Poly:
        images = {atom: self._atom(atom) for atom in poly.atoms}
        if all(image.terms == {(atom,): 1} for atom, image in images.items()):
            return poly
        return Poly.sum(
            prod((images[a] for a in m), start=Poly.of(c)) for m, c in poly.terms.items()
        )

    def _atom(self, atom: Atom) -> Poly:
        if atom not in self._atoms:
            entries, opened = open_monomial((atom,), atom.free | self._taken)
            bound = self.indices(index for index in opened if index.sort != HIDDEN.sort)
            self._atoms[atom] = multiply_entries(entries, self._entry).average(*bound)
        return self._atoms[atom]

    def _entry(self, entry: Entry) -> Poly:
        symbol, indices, one = entry.symbol, self.indices(entry.indices), Poly.of(1)
        if symbol.kind == "size":
            return prod(map(Poly.size, self.sorts(symbol.name)), start=one)
        if symbol.kind == "inverse":
            return prod(map(Poly.inverse_size, self.sorts(symbol.name)), start=one)
        if symbol.kind == "delta":
            half = len(indices) // 2
            return prod(map(Poly.delta, indices[:half], indices[half:]), start=one)
        if symbol.radical is not None:
            poly, axes = radicals.argument(entry, self._taken)
            return radicals.remade(symbol.radical, self.poly(poly), self.indices(axes))
        if symbol not in self._images:
            return entry_poly(Entry(symbol, indices))
        formals, poly = self._images[symbol]
        return poly.rename(dict(zip(formals, indices, strict=True)))
