"""Atoms: the variables of the normal form.

An atom is one entry, such as `x[i,a]`, or the average of a product of entries that its bound
indices hold together, such as `E[i](x[i,a]*x[i,b])`. Averaging is the only binder. A sum is a size
times an average, and `pE` is an average over the hidden index that every `var` carries. A delta
stands only between free indices, since averaging over one of them removes it.

Soundness needs only that bound indices are renamed one to one. That the renaming is canonical is
what lets equal expressions be recognised.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from typing import Literal, NamedTuple

from sosproof import limits


@dataclass(frozen=True)
class Radical:
    """The meaning of a symbol that is a root, a norm or a reciprocal. See `radicals`."""

    name: str  # a digest of the other fields
    order: int = field(compare=False)  # k for a k-th root, -1 for a reciprocal, 1 for `opaque`
    terms: tuple[tuple[tuple[Atom, ...], Fraction], ...] = field(compare=False, repr=False)
    axes: tuple[str, ...] | None = field(compare=False)  # the sizes that a norm sums over
    symmetries: tuple[tuple[int, ...], ...] = field(compare=False)  # orders that keep its value


class Symbol(NamedTuple):
    """A family of real numbers, with one axis for each size named in `shape`.

    The kinds "size" and "inverse" are n and 1/n for the size `name`, and "delta" is Kronecker's.
    """

    name: str
    shape: tuple[str, ...] = ()
    kind: Literal["var", "param", "size", "inverse", "delta"] = "var"
    symmetric: bool = False
    radical: Radical | None = None

    @property
    def is_unknown(self) -> bool:
        """Whether a witness has to give its value."""
        return self.kind in ("var", "param") and self.radical is None


class Index(NamedTuple):
    """An index over 1..`sort`. Names that start with `#` are kept for bound indices."""

    name: str
    sort: str

    @property
    def is_bound(self) -> bool:
        return self.name.startswith("#")


HIDDEN = Index("pE", "pE")


class Entry(NamedTuple):
    """One member of a family. For a `var`, the last of the `slots` is the hidden index."""

    symbol: Symbol
    slots: tuple[Index, ...]

    @property
    def indices(self) -> tuple[Index, ...]:
        return self.slots[: len(self.symbol.shape)]

    def renamed(self, names: Mapping[Index, Index]) -> Entry:
        slots = [names.get(index, index) for index in self.slots]
        axes = len(self.symbol.shape)
        if self.symbol.symmetric:
            slots[:axes] = sorted(slots[:axes])
        elif self.symbol.radical:
            slots[:axes] = min(
                [slots[k] for k in order] for order in self.symbol.radical.symmetries
            )
        return Entry(self.symbol, tuple(slots))


Entries = tuple[Entry, ...]


class Atom(str):
    """An atom, equal to another when their entries are.

    It is a string, the `repr` of its entries, so that monomials sort and hash at native speed.
    """

    entries: Entries
    free: frozenset[Index]
    bound: tuple[Index, ...]
    reduces: bool  # a delta or a 1/n, which sorts first so that `reduced` is seldom needed
    degree: int  # the number of `var`s outside pE
    moment_degree: int  # the greatest number of `var`s inside one pE

    def __new__(cls, entries: Entries) -> Atom:
        reduces = entries[0].symbol.kind in ("inverse", "delta")
        text = repr([(*e.symbol[:4], *map(tuple, e.slots)) for e in entries])
        atom = super().__new__(cls, "!" * reduces + text)
        atom.reduces = reduces
        uses = Counter(index for entry in entries for index in entry.slots)
        atom.entries = entries
        atom.degree = uses.pop(HIDDEN, 0)
        atom.free = frozenset(index for index in uses if not index.is_bound)
        atom.bound = tuple(sorted(uses.keys() - atom.free))
        atom.moment_degree = max((uses[i] for i in atom.bound if i.sort == HIDDEN.sort), default=0)
        return atom

    def __reduce__(self) -> tuple[type[Atom], tuple[Entries]]:
        return Atom, (self.entries,)

    def mentions(self, index: Index) -> bool:
        return self.degree > 0 if index == HIDDEN else index in self.free


def _renamed(entries: Iterable[Entry], names: Mapping[Index, Index]) -> Entries:
    return tuple(sorted(entry.renamed(names) for entry in entries))


@lru_cache(maxsize=1 << 16)
def rename(atom: Atom, pairs: tuple[tuple[Index, Index], ...]) -> Atom:
    """Replace free indices by free indices, all at once."""
    return canonical(_renamed(atom.entries, dict(pairs)))


def delta(first: Index, second: Index) -> Atom:
    symbol = Symbol("delta", (first.sort, second.sort), "delta", symmetric=True)
    return canonical((Entry(symbol, tuple(sorted((first, second)))),))


def of_size(sort: str, kind: Literal["size", "inverse"]) -> Atom:
    return canonical((Entry(Symbol(sort, kind=kind), ()),))


@lru_cache(maxsize=1 << 16)
def reduced(atoms: tuple[Atom, ...]) -> tuple[Atom, ...]:
    """Cancel n with 1/n, and write the least of the indices that deltas make equal for them all."""
    least: dict[Index, Index] = {}
    rest = [atom for atom in atoms if not atom.reduces]
    for atom in atoms[: len(atoms) - len(rest)]:
        [(symbol, slots)] = atom.entries
        if symbol.kind == "delta":
            low, high = sorted(least.get(index, index) for index in slots)
            least = {i: low if j == high else j for i, j in least.items()} | {high: low}
        elif (size := of_size(symbol.name, "size")) in rest:
            rest.remove(size)
        else:
            rest.append(atom)
    pairs = tuple(sorted((i, j) for i, j in least.items() if i != j))
    return tuple(sorted([*(rename(atom, pairs) for atom in rest), *(delta(*p) for p in pairs)]))


@lru_cache(maxsize=1 << 16)
def bind(atoms: tuple[Atom, ...], indices: frozenset[Index]) -> Atom:
    """Average the product of `atoms` over `indices`, which hold all of them together."""
    count = len(indices) + sum(len(atom.bound) for atom in atoms)
    limits.require("bound_indices", count, f"a term with {count} linked bound indices")
    entries: list[Entry] = []
    shared = {index: Index(f"#-{k}", index.sort) for k, index in enumerate(sorted(indices))}
    for k, atom in enumerate(atoms):
        apart = {b: Index(f"{b.name}.{k}", b.sort) for b in atom.bound}
        entries += _renamed(atom.entries, apart | shared)
    return canonical(tuple(sorted(entries)))


@lru_cache(maxsize=1 << 16)
def canonical(entries: Entries) -> Atom:
    """Name the bound indices by colour refinement, breaking ties towards the least result."""
    bound = {index for entry in entries for index in entry.slots if index.is_bound}
    return Atom(_label(entries, [sorted(bound)] if bound else [], exhaustive=True))


def _label(entries: Entries, cells: list[list[Index]], exhaustive: bool) -> Entries:
    if any(len(cell) > 3 for cell in cells):  # small cases are charged by the caller
        limits.spend(3 * len(entries) * sum(map(len, cells)))
    cells = _refine(entries, cells)
    k = next((k for k, cell in enumerate(cells) if len(cell) > 1), None)
    if k is None:
        return _renamed(entries, _colours(cells))
    choices = [
        [*cells[:k], [chosen], [i for i in cells[k] if i != chosen], *cells[k + 1 :]]
        for chosen in cells[k]
    ]
    if not exhaustive:
        return _label(entries, choices[0], exhaustive=False)
    # Choices that reach one labelling differ by a symmetry, so one of them is enough.
    distinct = {_label(entries, choice, exhaustive=False): choice for choice in choices}
    return min(_label(entries, choice, exhaustive=True) for choice in distinct.values())


def _colours(cells: list[list[Index]]) -> dict[Index, Index]:
    return {index: Index(f"#{k}", index.sort) for k, cell in enumerate(cells) for index in cell}


def _refine(entries: Entries, cells: list[list[Index]]) -> list[list[Index]]:
    """Split cells of bound indices until the members of each have neighbours of like colours."""
    while any(len(cell) > 1 for cell in cells):
        colours = _colours(cells)
        views: dict[tuple[int, Entries], list[Index]] = {}
        for k, cell in enumerate(cells):
            for index in cell:
                near = (entry for entry in entries if index in entry.slots)
                view = _renamed(near, colours | {index: Index("#", index.sort)})
                views.setdefault((k, view), []).append(index)
        if len(views) == len(cells):
            break
        cells = [views[key] for key in sorted(views)]
    return cells
