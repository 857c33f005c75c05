"""Polynomials in atoms, with rational coefficients."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cached_property
from itertools import takewhile
from math import comb, lcm, prod

from sosproof import limits
from sosproof.algebra.atom import (
    HIDDEN,
    Atom,
    Entry,
    Index,
    Symbol,
    bind,
    canonical,
    delta,
    of_size,
    reduced,
    rename,
)
from sosproof.errors import InputError

Monomial = tuple[Atom, ...]  # sorted, with an atom repeated for its power


def rational(value: object) -> Fraction:
    """Return `value` as a fraction of Python integers, which cannot overflow. Refuse a float."""
    if type(value) is Fraction and type(value.numerator) is type(value.denominator) is int:
        return value
    if not isinstance(value, numbers.Rational):
        raise InputError(f"{value!r} is not an exact rational number")
    return Fraction(int(value.numerator), int(value.denominator))


def require_short(number: int, power: int = 1) -> None:
    """Refuse a computation that would reach `number ** power`."""
    limits.require("digits", number.bit_length() * power * 3 // 10, "the length of a number")


def common_denominator(values: Iterable[Fraction]) -> int:
    d = 1
    for denominator in {value.denominator for value in values}:
        require_short(d := lcm(d, denominator))
    return d


def _product_work(pairs: int, degree: int) -> int:
    return 10 + pairs * (8 + degree) // 16


def _require_free(index: Index) -> None:
    if index.is_bound or index.sort == HIDDEN.sort:
        raise InputError(f"the index '{index.name} : {index.sort}' has a reserved name")


class Poly:
    """A polynomial in normal form: equal ones are equal for all sizes and values. Immutable."""

    def __init__(
        self,
        terms: Mapping[Monomial, Fraction | int] | Iterable[tuple[Monomial, Fraction | int]] = (),
    ) -> None:
        """Collect like terms. The atoms of a monomial may come in any order."""
        total: dict[Monomial, Fraction] = {}
        work = 12
        for atoms, value in terms.items() if isinstance(terms, Mapping) else terms:
            monomial, c = tuple(sorted(atoms)), rational(value)
            if monomial and monomial[0].reduces:
                monomial = reduced(monomial)
            if monomial in total:
                c += total[monomial]
                require_short(c.denominator)
            total[monomial] = c
            work += 3 + len(monomial) // 8
        limits.spend(work)
        limits.require("terms", len(total), "the number of terms")
        self.terms: Mapping[Monomial, Fraction] = {m: c for m, c in total.items() if c}

    @staticmethod
    def of(value: Poly | Fraction | int) -> Poly:
        return value if isinstance(value, Poly) else Poly([((), value)])

    @staticmethod
    def of_atom(atom: Atom) -> Poly:
        return Poly([((atom,), 1)])

    @staticmethod
    def entry(symbol: Symbol, *indices: Index) -> Poly:
        """The polynomial `symbol[indices]`."""
        for index in indices:
            _require_free(index)
        sorts = tuple(index.sort for index in indices)
        if sorts != symbol.shape:
            raise InputError(
                f"'{symbol.name}' is indexed by [{','.join(symbol.shape)}], "
                f"but is given indices over [{','.join(sorts)}]"
            )
        if symbol.symmetric and len(set(sorts)) != 1:
            raise InputError(f"'{symbol.name}' cannot be symmetric: its axes need one size")
        slots = (*indices, HIDDEN) if symbol.kind == "var" else indices
        return Poly([((canonical((Entry(symbol, slots),)),), 1)])

    @staticmethod
    def size(sort: str) -> Poly:
        """The number of values that an index of this sort takes."""
        return Poly.entry(Symbol(sort, kind="size"))

    @staticmethod
    def inverse_size(sort: str) -> Poly:
        return Poly.entry(Symbol(sort, kind="inverse"))

    @staticmethod
    def delta(first: Index, second: Index) -> Poly:
        """Kronecker's delta."""
        _require_free(first)
        _require_free(second)
        if first.sort != second.sort:
            raise InputError(
                f"'{first.name}' runs over {first.sort}, but '{second.name}' over {second.sort}"
            )
        return Poly([((delta(first, second),), 1)])

    @staticmethod
    def sum(polys: Iterable[Poly]) -> Poly:
        return Poly(term for poly in polys for term in poly.terms.items())

    @cached_property
    def atoms(self) -> frozenset[Atom]:
        return frozenset(atom for monomial in self.terms for atom in monomial)

    @cached_property
    def degree(self) -> int:
        """The degree in the `var`s outside pE."""
        return max((sum(atom.degree for atom in monomial) for monomial in self.terms), default=0)

    @cached_property
    def free(self) -> frozenset[Index]:
        return frozenset(index for atom in self.atoms for index in atom.free)

    @cached_property
    def symbols(self) -> frozenset[Symbol]:
        return frozenset(entry.symbol for atom in self.atoms for entry in atom.entries)

    @property
    def constant(self) -> Fraction | None:
        """The value of a constant polynomial; None for any other."""
        return None if self.atoms else self.terms.get((), Fraction(0))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Poly) and self.terms == other.terms

    def __hash__(self) -> int:
        return hash(frozenset(self.terms))

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __repr__(self) -> str:
        return f"<Poly with {len(self.terms)} terms, of degree {self.degree}>"

    def __add__(self, other: Poly | Fraction | int) -> Poly:
        return Poly.sum((self, Poly.of(other)))

    def __neg__(self) -> Poly:
        return Poly((monomial, -c) for monomial, c in self.terms.items())

    def __sub__(self, other: Poly | Fraction | int) -> Poly:
        return self + -other

    def __rsub__(self, other: Fraction | int) -> Poly:
        return -self + other

    def __mul__(self, other: Poly | Fraction | int) -> Poly:
        other = Poly.of(other)
        limits.require("products", len(self.terms) * len(other.terms), "the size of a product")
        limits.require("exponent", self._length + other._length, "the degree of a product")
        # Integers in the inner loop are several times faster than fractions.
        (left, d), (right, e) = self._integral, other._integral
        limits.spend(_product_work(len(left) * len(right), self._length + other._length))
        total: dict[Monomial, int] = {}
        most = limits.current().terms
        for m, a in left:
            for n, b in right:
                key = tuple(sorted(m + n))
                total[key] = total.get(key, 0) + a * b
            if len(total) > most:
                limits.require("terms", len(total), "the number of terms")
        return Poly((monomial, Fraction(c, d * e)) for monomial, c in total.items())

    __radd__ = __add__
    __rmul__ = __mul__

    def __pow__(self, exponent: int) -> Poly:
        if exponent < 0:
            raise InputError("a polynomial has no negative powers")
        limits.require("exponent", exponent, "an exponent")
        degree, atoms = exponent * self._length, len(self.atoms)
        limits.require("exponent", degree, "the degree of a power")
        most = (
            min(comb(len(self.terms) + exponent - 1, exponent), comb(atoms + degree, atoms))
            if self
            else 1
        )
        limits.require("terms", most, "the number of terms of a power")
        limits.require("products", most * len(self.terms) * exponent // 8, "the size of a power")
        if exponent > 8:
            limits.foresee(_product_work(most * len(self.terms) * exponent // 8, degree))
        power = self if exponent else Poly.of(1)
        for _ in range(exponent - 1):
            power *= self
        return power

    @cached_property
    def _length(self) -> int:
        return max(map(len, self.terms), default=0)

    @cached_property
    def _integral(self) -> tuple[list[tuple[Monomial, int]], int]:
        """The terms over their common denominator."""
        d = common_denominator(self.terms.values())
        terms = [(m, c.numerator * (d // c.denominator)) for m, c in self.terms.items()]
        require_short(max((abs(c) for _, c in terms), default=0))
        return terms, d

    def rename(self, names: Mapping[Index, Index]) -> Poly:
        """Replace free indices, all at once. Nothing is captured: bound ones have other names."""
        for old, new in names.items():
            _require_free(old)
            _require_free(new)
            if old.sort != new.sort:
                raise InputError(f"'{new.name}' runs over {new.sort}, but {old.sort} is needed")
        pairs = tuple(names.items())
        limits.spend(4 * len(self.atoms))
        images = {a: rename(a, pairs) if a.free & names.keys() else a for a in self.atoms}
        return Poly((tuple(images[a] for a in m), c) for m, c in self.terms.items())

    def average(self, *indices: Index) -> Poly:
        """`E[indices](self)`."""
        for index in indices:
            _require_free(index)
        return self._bound(frozenset(indices)) if indices else self

    def total(self, *indices: Index) -> Poly:
        """`sum[indices](self)`."""
        return prod((Poly.size(index.sort) for index in indices), start=self.average(*indices))

    def expectation(self) -> Poly:
        """`pE(self)`."""
        return self._bound(frozenset([HIDDEN]))

    def _bound(self, indices: frozenset[Index]) -> Poly:
        limits.spend(10 * len(self.terms) * len(indices))
        return Poly((_averaged(monomial, indices), c) for monomial, c in self.terms.items())


def _averaged(monomial: Monomial, indices: frozenset[Index]) -> Monomial:
    for atom in takewhile(lambda atom: atom.reduces, monomial):
        for index in sorted(atom.free & indices):  # E[i](delta[i,j]*p[i]) == p[j]/n
            pairs = ((index, min(atom.free - {index})),)
            rest = [*(rename(a, pairs) for a in monomial), of_size(index.sort, "inverse")]
            return _averaged(reduced(tuple(sorted(rest))), indices - {index})
    outside: list[Atom] = []
    groups: list[tuple[frozenset[Index], list[Atom]]] = []  # that the indices hold together
    for atom in monomial:
        if used := frozenset(index for index in indices if atom.mentions(index)):
            joined = [group for group in groups if group[0] & used]
            groups = [group for group in groups if not group[0] & used]
            members = [*(a for _, atoms in joined for a in atoms), atom]
            groups.append((used.union(*(held for held, _ in joined)), members))
        else:
            outside.append(atom)
    return (*outside, *(bind(tuple(sorted(atoms)), held) for held, atoms in groups))
