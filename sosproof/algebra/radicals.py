"""Roots, norms and reciprocals as atoms.

Each is a symbol named after its argument, so it is one fixed real function wherever it occurs, and
needs no condition of freshness. Where it is undefined, its value is 0. The normal form knows
nothing else about it: the kernel's rules `sign` and `define` give its properties.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from hashlib import sha256
from itertools import islice, permutations
from math import gcd, prod

from sosproof import limits
from sosproof.algebra.atom import Entry, Index, Radical, Symbol
from sosproof.algebra.polynomial import Poly, common_denominator

RECIPROCAL, OPAQUE = -1, 1
_ORDERS = 120  # of the free indices, that are compared to find the canonical one


def reciprocal(poly: Poly) -> Poly:
    """`1/poly`, with its numbers and sizes divided out exactly."""
    if not poly:
        return poly
    if len(poly.terms) > 1:
        values = poly.terms.values()
        scale = Fraction(common_denominator(values), gcd(*(c.numerator for c in values)))
        return _radical(RECIPROCAL, poly * scale) * scale
    [(monomial, c)] = poly.terms.items()
    factors = (
        Poly.inverse_size(atom.entries[0].symbol.name)
        if atom.entries[0].symbol.kind == "size"
        else _radical(RECIPROCAL, Poly.of_atom(atom))
        for atom in monomial
    )
    return prod(factors, start=Poly.of(1 / c))


def root(poly: Poly, order: int) -> Poly:
    """The nonnegative root of an order from 2."""
    limits.require("exponent", order, "the order of a root")
    if (value := poly.constant) is not None:
        if value <= 0:
            return Poly()
        found = Fraction(*(integer_root(k, order) for k in value.as_integer_ratio()))
        if found**order == value:
            return Poly.of(found)
    return _radical(order, poly)


def opaque(poly: Poly) -> Poly:
    """`poly` as one atom, which keeps its powers short. With a `var` it stays as it is."""
    return _radical(OPAQUE, poly) if poly.atoms and not poly.degree else poly


def of_order(poly: Poly, order: int) -> Poly:
    if order == RECIPROCAL:
        return reciprocal(poly)
    return opaque(poly) if order == OPAQUE else root(poly, order)


def norm(poly: Poly, axes: Sequence[Index] = ()) -> Poly:
    """The square root of the sum of `poly^2` over `axes`. With no axes, that is `|poly|`."""
    if (value := poly.constant) is not None and (value == 0 or not axes):
        return Poly.of(abs(value))
    return _radical(2, poly, tuple(axes))


def integer_root(number: int, order: int) -> int:
    """The floor of a root, by Newton's method from above."""
    limits.spend(number.bit_length() ** 2 // 20_000)
    above = 1 << -(-number.bit_length() // order)
    while (
        above
        and (better := ((order - 1) * above + number // above ** (order - 1)) // order) < above
    ):
        above = better
    return above


def _radical(order: int, poly: Poly, axes: tuple[Index, ...] | None = None) -> Poly:
    free, inner = sorted(poly.free - set(axes or ())), axes or ()
    ways = []
    for indices in islice(permutations(free), _ORDERS):
        names = {i: Index(f"_{k}", i.sort) for k, i in enumerate((*indices, *inner))}
        for sign in (1,) if axes is None else (1, -1):
            terms = sorted((poly.rename(names) * sign).terms.items())
            exact = [(m, hex(c.numerator), hex(c.denominator)) for m, c in terms]
            ways.append((repr((order, axes is None, [*names.values()], exact)), indices, terms))
    key, indices, terms = max(ways)
    alike = dict.fromkeys(way[1] for way in ways if way[0] == key)
    symmetries = tuple(tuple(map(indices.index, other)) for other in alike)
    is_symmetric = len(free) == len(symmetries) == 2
    name = f"√{len(free)}:{sha256(key.encode()).hexdigest()}"
    summed = None if axes is None else tuple(index.sort for index in inner)
    radical = Radical(name, order, tuple(terms), summed, symmetries)
    shape = tuple(index.sort for index in indices)
    symbol = Symbol(name, shape, "var" if poly.degree else "param", is_symmetric, radical)
    return Poly.entry(symbol, *indices)


def argument(entry: Entry, avoid: Iterable[Index] = ()) -> tuple[Poly, tuple[Index, ...]]:
    """What a radical is taken of, at the indices of `entry`, and the axes of a norm."""
    if (radical := entry.symbol.radical) is None:
        raise ValueError(f"{entry.symbol.name} is no radical")
    first = max((len(i.name) for i in (*entry.indices, *avoid)), default=0)
    axes = tuple(Index("$" * (first + k), n) for k, n in enumerate(radical.axes or (), 1))
    names = {Index(f"_{k}", i.sort): i for k, i in enumerate((*entry.indices, *axes))}
    return Poly(radical.terms).rename(names), axes


def radicand(entry: Entry) -> Poly:
    """The t of `1/t` or of `t^(1/k)`. For a norm it is the sum of the squares."""
    poly, axes = argument(entry)
    is_norm = entry.symbol.radical is not None and entry.symbol.radical.axes is not None
    return (poly * poly).total(*axes) if is_norm else poly


def remade(radical: Radical, poly: Poly, axes: Sequence[Index] = ()) -> Poly:
    """The same function of another argument."""
    return of_order(poly, radical.order) if radical.axes is None else norm(poly, axes)


def as_radical(poly: Poly) -> tuple[Entry, Radical] | None:
    """The entry that `poly` is, if it is one radical and nothing more."""
    match list(poly.terms.items()):
        case [((atom,), 1)] if not atom.bound and (radical := atom.entries[0].symbol.radical):
            return atom.entries[0], radical
    return None


def generic(symbol: Symbol) -> Entry:
    """An entry of a family with a different index on each axis."""
    return Entry(symbol, tuple(Index(f"_{k}", sort) for k, sort in enumerate(symbol.shape)))


def nested(polys: Iterable[Poly]) -> tuple[list[Poly], list[Symbol]]:
    """`polys` with the radicands of all their radicals; and those radicals, inner ones first."""
    found: list[Poly] = []
    radicals: dict[Symbol, None] = {}

    def visit(poly: Poly) -> None:
        found.append(poly)
        for symbol in sorted(symbol for symbol in poly.symbols if symbol.radical):
            if symbol not in radicals:
                visit(radicand(generic(symbol)))
                radicals[symbol] = None

    for poly in polys:
        visit(poly)
    return found, list(radicals)


def symbols_of(*polys: Poly) -> set[Symbol]:
    """The symbols of `polys`, also those that stand inside a radical."""
    return {symbol for poly in nested(polys)[0] for symbol in poly.symbols}
