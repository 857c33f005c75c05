"""Symmetry reduction (Gatermann and Parrilo) for signs, rotations, scaling and translations.

If a group keeps the statement, the average of a certificate over the group is a certificate too,
so the search may ask for an invariant one.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import chain, combinations, islice
from typing import NamedTuple

from sosproof.algebra import HIDDEN, Atom, Entry, Image, Index, Monomial, Poly, Symbol
from sosproof.algebra.opening import multiply_entries, open_monomial
from sosproof.exact.echelon import BinarySpan
from sosproof.kernel import Relation
from sosproof.search.indexed.atoms import is_size, occurrences
from sosproof.search.reduction import Reduction
from sosproof.sos.scaling import log_scales
from sosproof.tactics import Substitution

_MOST_SUBSETS = 64


class IndexedSigns:
    """The changes of sign of some symbols: everywhere, or at one value of an index.

    A parity is a bit for each symbol. A proof needs only the terms whose parities are sums of
    those in the statement, so monomials of different `signature` never share a square.
    """

    def __init__(self, relations: Sequence[Relation]) -> None:
        symbols = sorted({s for r in relations for s in r.poly.symbols if _is_value(s)})
        self._bits = {symbol: 1 << k for k, symbol in enumerate(symbols)}
        self._spans: dict[str | None, BinarySpan] = defaultdict(BinarySpan)
        for relation in relations:
            for monomial in relation.poly.terms:
                # Both sides of an equality may change sign together.
                base = next(iter(relation.poly.terms)) if relation.kind == "==" else ()
                for index in (None, *relation.poly.free):
                    self._span(index).add(self._parity(monomial + base, index))
            for atom in relation.poly.atoms:
                for index in atom.bound:
                    self._span(index).add(self._parity((atom,), index))

    def signature(self, monomial: Monomial, indices: Iterable[Index]) -> tuple[int, ...]:
        return tuple(self._span(i).reduce(self._parity(monomial, i)) for i in (None, *indices))

    def allows(self, atom: Atom) -> bool:
        """Whether no change of sign at single values of an index alters `atom`."""
        return not any(self._span(i).reduce(self._parity((atom,), i)) for i in atom.bound)

    def _parity(self, monomial: Monomial, index: Index | None) -> int:
        parity = 0
        for symbol, slots in (entry for atom in monomial for entry in atom.entries):
            if index is None or slots.count(index) % 2:
                parity ^= self._bits.get(symbol, 0)
        return parity

    def _span(self, index: Index | None) -> BinarySpan:
        return self._spans[index and index.sort]


def _is_value(symbol: Symbol) -> bool:
    """Sizes, their reciprocals and deltas have no sign to change."""
    return symbol.kind in ("var", "param")


def is_rotated(sort: str, polys: Iterable[Poly]) -> bool:
    """Whether indices of this sort come in pairs only, as in inner products and traces."""
    uses = [(i, n) for p in polys for a in p.atoms for i, n in occurrences([a]).items()]
    return all(n == 2 or not index.is_bound for index, n in uses if index.sort == sort)


def balance(polys: Sequence[Poly]) -> dict[Symbol, int]:
    """For each symbol an exponent e, such that at the values 2^e each relation has like terms."""
    symbols = sorted({symbol for poly in polys for symbol in poly.symbols})
    tables = []
    for poly in polys:
        counts = (
            Counter(e.symbol for a in m if not is_size(a) for e in a.entries) for m in poly.terms
        )
        tables.append(([[count[s] for s in symbols] for count in counts], [*poly.terms.values()]))
    exponents = log_scales(tables, len(symbols), alike=True)
    # Small corrections would only put needless powers of 2 into the proof.
    return {s: round(e) if abs(e) > 2.5 else 0 for s, e in zip(symbols, exponents, strict=True)}


class ZeroMeans(NamedTuple):
    """The symbols whose mean over their first index is taken to be 0, and those whose pE is."""

    centred: set[Symbol]
    unbiased: set[Symbol]

    def kills(self, atom: Atom) -> bool:
        """Whether `atom` vanishes, because a factor is a mean or a pE that is assumed to be 0."""
        if not any(self) or not atom.bound:
            return False
        uses = Counter(index for entry in atom.entries for index in entry.slots)
        lone = {index for index in atom.bound if uses[index] == 1}
        return any(
            (symbol in self.centred and slots[0] in lone)
            or (symbol in self.unbiased and slots[-1] in lone)
            for symbol, slots in atom.entries
        )


def centring(polys: Sequence[Poly], sorts: Iterable[str]) -> Reduction[ZeroMeans, Poly]:
    """If the statement is invariant under p -> p + c, assume E[p] = 0; likewise pE(p) = 0.

    The search drops the terms with that mean. The way back puts p - E[p] for p in the basis of each
    square, which turns the identity that was found into one that holds without the assumption.
    """
    zeros, shifts, sorts = ZeroMeans(set(), set()), [], set(sorts)
    left = sorted({s for poly in polys for s in poly.symbols if s.is_unknown})
    for pivot in sorted(left, key=lambda symbol: symbol.kind != "param"):
        is_free = pivot in left and pivot.shape and pivot.shape[0] in sorts - {*pivot.shape[1:]}
        if is_free and (moved := _moving_with(pivot, left, polys)):
            left = [symbol for symbol in left if symbol not in moved]
            zeros.centred.add(pivot)
            shifts.append(_shift(moved))
    inside = {s for p in polys for a in p.atoms if a.moment_degree for s, _ in a.entries}
    for symbol in sorted(s for s in inside if s.kind == "var"):
        direction = symbol._replace(name="?", kind="param")
        if not any(derivative(poly, symbol, direction) for poly in polys):
            zeros.unbiased.add(symbol)
            shifts.append(replacing(symbol, generic(symbol) - generic(symbol).expectation()))
    return Reduction(zeros, lambda poly: reduce(lambda p, shift: shift.poly(p), shifts, poly))


def _moving_with(pivot: Symbol, symbols: Sequence[Symbol], polys: Sequence[Poly]) -> list[Symbol]:
    """The fewest symbols, with the pivot first, whose common translation changes no polynomial."""
    # Subtracting the mean of a `var` from a `param` would raise degrees.
    mates = [
        symbol
        for symbol in symbols
        if symbol != pivot
        and symbol.shape in (pivot.shape, pivot.shape[1:])
        and not symbol.symmetric
        and (symbol.kind == "var" or pivot.kind == "param")
    ]
    direction = Symbol("?", pivot.shape[1:], pivot.kind)
    slopes = {s: [derivative(p, s, direction) for p in polys] for s in (pivot, *mates)}
    subsets = chain.from_iterable(combinations(mates, k) for k in range(len(mates) + 1))
    for moved in ([pivot, *subset] for subset in islice(subsets, _MOST_SUBSETS)):
        if not any(map(Poly.sum, zip(*(slopes[symbol] for symbol in moved), strict=True))):
            return moved
    return []


def derivative(poly: Poly, symbol: Symbol, direction: Symbol) -> Poly:
    """How `poly` starts to change when `direction` is added to `symbol`, along its last axes."""
    skipped = len(symbol.shape) - len(direction.shape)
    slopes = {}
    for atom in poly.atoms:
        entries, opened = open_monomial((atom,), atom.free)
        terms = []
        for k, entry in enumerate(entries):
            if entry.symbol == symbol:
                slots = entry.slots if direction.kind == "var" else entry.indices
                moved = Entry(direction, slots[skipped:])
                terms.append(multiply_entries([*entries[:k], moved, *entries[k + 1 :]]))
        slopes[atom] = Poly.sum(terms).average(*(i for i in opened if i.sort != HIDDEN.sort))
    return Poly(
        (monomial[:k] + monomial[k + 1 :] + factor, c * e)
        for monomial, c in poly.terms.items()
        for k, atom in enumerate(monomial)
        for factor, e in slopes[atom].terms.items()
    )


def generic(symbol: Symbol) -> Poly:
    """An entry of the symbol, in the indices that `replacing` expects."""
    return Poly.entry(symbol, *_axes(symbol))


def replacing(symbol: Symbol, image: Poly) -> Substitution:
    return Substitution({symbol: Image(tuple(_axes(symbol)), image)})


def _axes(symbol: Symbol) -> list[Index]:
    return [Index(f"m{k}", sort) for k, sort in enumerate(symbol.shape)]


def _shift(moved: Sequence[Symbol]) -> Substitution:
    """Subtract the mean of the first symbol from all."""
    axes = _axes(moved[0])
    mean = generic(moved[0]).average(axes[0])
    images = {}
    for symbol in moved:
        own = axes[len(axes) - len(symbol.shape) :]
        images[symbol] = Image(tuple(own), Poly.entry(symbol, *own) - mean)
    return Substitution(images)
