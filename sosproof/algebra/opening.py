"""Opening a monomial's binders, so that its entries can be matched or replaced one by one."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable
from itertools import count
from math import prod

from sosproof.algebra.atom import HIDDEN, Entry, Index
from sosproof.algebra.polynomial import Monomial, Poly


def open_monomial(monomial: Monomial, avoid: Container[Index]) -> tuple[list[Entry], list[Index]]:
    """The entries, and the fresh free indices that stand for the bound ones, hidden ones too."""
    entries: list[Entry] = []
    opened: list[Index] = []
    for atom in monomial:
        names = {}
        for index in atom.bound:
            fresh = (Index(f"_{k}", index.sort) for k in count())
            names[index] = next(i for i in fresh if i not in avoid and i not in opened)
            opened.append(names[index])
        entries += (entry.renamed(names) for entry in atom.entries)
    return entries, opened


def hidden_index(entry: Entry) -> Index:
    """Which pE an opened entry lies in; `HIDDEN` for none."""
    return entry.slots[-1] if entry.symbol.kind == "var" else HIDDEN


def entry_poly(entry: Entry) -> Poly:
    return Poly.entry(entry.symbol, *entry.indices)


def multiply_entries(entries: Iterable[Entry], image: Callable[[Entry], Poly] = entry_poly) -> Poly:
    """The product of the entries' images, with each pE closed again."""
    groups: dict[Index, Poly] = {}
    for entry in entries:
        index = hidden_index(entry)
        groups[index] = groups[index] * image(entry) if index in groups else image(entry)
    closed = (poly if index == HIDDEN else poly.expectation() for index, poly in groups.items())
    return prod(closed, start=Poly.of(1))
