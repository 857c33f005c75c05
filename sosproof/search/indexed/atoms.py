"""The atoms that generate the monomial bases: subterms of the statement, and their averages."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice, permutations, product

from sosproof.algebra import HIDDEN, Atom, Entry, Index, Monomial
from sosproof.algebra.atom import bind, canonical, rename

_MOST_FREE = 4
_MOST_PRODUCTS = 3_000


def is_size(atom: Atom) -> bool:
    return atom.entries[0].symbol.kind == "size"


def without(monomial: Monomial, divisor: Iterable[Atom]) -> Monomial | None:
    """The quotient, if there is one."""
    rest = list(monomial)
    for atom in divisor:
        if atom not in rest:
            return None
        rest.remove(atom)
    return tuple(rest)


def data_length(atom: Atom) -> int:
    """The number of entries that the degree does not count: `param`s, and `var`s inside pE."""
    return 0 if is_size(atom) or atom.reduces else len(atom.entries) - atom.degree


def occurrences(atoms: Iterable[Atom]) -> Counter[Index]:
    """How often each index is used. Only within one atom does that make sense for bound ones."""
    return Counter(index for atom in atoms for entry in atom.entries for index in entry.indices)


def pieces(atoms: Iterable[Atom]) -> set[Atom]:
    """The atoms, and all they fall into when binders are taken off, up to the names of indices.

    The pieces of `E[i](sum[a](x[i,a]*v[a])^4)` include the projection `sum[a](x[i,a]*v[a])`, which
    the search can then treat as one variable.
    """
    found: set[Atom] = set()
    pending = {_pattern(atom) for atom in atoms if not is_size(atom) and not atom.reduces}
    while pending:
        found |= pending
        parts = {part for atom in pending for i in atom.bound for part in opened(atom, i)}
        pending = {_pattern(part) for part in parts if len(part.free) <= _MOST_FREE} - found
    return found


def instances(patterns: Iterable[Atom], indices: Sequence[Index]) -> set[Atom]:
    """The `patterns` with their free indices replaced by `indices`, in every way."""
    return {
        rename(atom, tuple(names.items()))
        for atom in patterns
        for names in assignments(atom.free, indices)
    }


def assignments(free: Iterable[Index], indices: Sequence[Index]) -> Iterator[dict[Index, Index]]:
    """Every way to replace the `free` indices by `indices` of the same sorts."""
    order = sorted(free)
    choices = [[index for index in indices if index.sort == old.sort] for old in order]
    return (dict(zip(order, images, strict=True)) for images in product(*choices))


def averages(
    patterns: set[Atom],
    sorts: Iterable[str],
    indices: Sequence[Index],
    fits: Callable[[Sequence[Atom], Index], bool],
) -> set[Atom]:
    """The averages over one index of the products that it holds together and that `fits` allows.

    They may have the `indices` free. Short products come first, in case there are too many.
    """
    found: set[Atom] = set()
    for sort in sorts:
        index = HIDDEN if sort == HIDDEN.sort else Index("?", sort)
        factors = sorted(a for a in instances(patterns, (*indices, index)) if a.mentions(index))
        products = islice(_products(factors, index, fits), _MOST_PRODUCTS)
        found.update(bind(atoms, frozenset([index])) for atoms in products)
    return found


def _products(
    factors: Sequence[Atom], index: Index, fits: Callable[[Sequence[Atom], Index], bool]
) -> Iterator[tuple[Atom, ...]]:
    level: list[tuple[Atom, ...]] = [()]
    while level:
        longer = []
        for atoms, factor in product(level, factors):
            if (not atoms or atoms[-1] <= factor) and fits(grown := (*atoms, factor), index):
                longer.append(grown)
                yield grown
        level = longer


def _pattern(atom: Atom) -> Atom:
    """One representative of the atoms that differ only in the names of their free indices."""
    return min(
        rename(atom, tuple((i, Index(f"?{k}", i.sort)) for k, i in enumerate(order)))
        for order in islice(permutations(sorted(atom.free)), 24)
    )


def opened(atom: Atom, index: Index, name: str = "?") -> list[Atom]:
    """The factors inside the binder of `index`, which takes the `name`."""
    names = {index: HIDDEN if index.sort == HIDDEN.sort else Index(name, index.sort)}
    parts: list[tuple[set[Index], list[Entry]]] = []
    for entry in (entry.renamed(names) for entry in atom.entries):
        links, members = {i for i in entry.slots if i.is_bound}, [entry]
        for part in [part for part in parts if part[0] & links]:
            parts.remove(part)
            links |= part[0]
            members += part[1]
        parts.append((links, members))
    return [canonical(tuple(sorted(members))) for _, members in parts]
