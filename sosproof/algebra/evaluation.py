"""The value of a polynomial at given sizes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from itertools import product
from math import prod
from operator import mul
from typing import Generic, TypeVar

from sosproof import limits
from sosproof.algebra.atom import HIDDEN, Atom, Entry, Index, Radical, Symbol
from sosproof.algebra.opening import hidden_index
from sosproof.algebra.polynomial import Poly, require_short
from sosproof.algebra.radicals import OPAQUE, argument, generic, radicand, remade
from sosproof.errors import InputError

Value = TypeVar("Value", Fraction, Poly)


class Evaluator(Generic[Value]):
    """Evaluates to numbers or, to expand a statement at fixed sizes, to plain polynomials.

    `lookup(symbol, positions)` gives an entry. Positions count from 0, and those of a `var` end
    with the hidden index, which runs over the `sizes["pE"]` points of a uniform distribution.
    An `expectation` is applied to each product of `var`s inside a pE, for a pE that is not one.
    """

    def __init__(
        self,
        sizes: Mapping[str, int],
        lookup: Callable[[Symbol, tuple[int, ...]], Value],
        lift: Callable[[Fraction], Value],
        expectation: Callable[[Value], Value] | None = None,
    ) -> None:
        self._sizes = {HIDDEN.sort: 1, **sizes}
        self._lookup: Callable[[Symbol, tuple[int, ...]], Value] = lookup
        self._lift: Callable[[Fraction], Value] = lift
        self._expectation: Callable[[Value], Value] | None = expectation
        self._known: dict[object, Value] = {}
        self._work = 0

    def size(self, sort: str) -> int:
        size = self._sizes.get(sort)
        if type(size) is not int or size < 1:
            raise InputError(f"the size '{sort}' must be given as a positive integer")
        return size

    def assignments(self, indices: Iterable[Index], cost: int = 1) -> Iterator[dict[Index, int]]:
        """Every way to give values to `indices`."""
        order = sorted(indices)
        sizes = [self.size(index.sort) for index in order]
        self._work += prod(sizes) * cost
        limits.require("evaluations", self._work, "the work of evaluating at these sizes")
        return (dict(zip(order, values, strict=True)) for values in product(*map(range, sizes)))

    def instances(self, poly: Poly) -> Iterator[tuple[dict[Index, int], Value]]:
        """The value of `poly` at every value of its free indices, the hidden one included."""
        indices = {HIDDEN, *poly.free} if poly.degree else poly.free
        for at in self.assignments(indices, len(poly.terms) or 1):
            yield at, self.value(poly, at)

    def value(self, poly: Poly, at: Mapping[Index, int]) -> Value:
        atoms = {atom: self._atom(atom, {HIDDEN: 0, **at}) for atom in poly.atoms}
        return self._sum(
            [prod((atoms[a] for a in m), start=self._lift(c)) for m, c in poly.terms.items()]
        )

    def _atom(self, atom: Atom, at: dict[Index, int]) -> Value:
        # With the values put in, `E[i](x[i,1]*x[i,2])` and `E[i](x[i,2]*x[i,1])` share one key.
        factors = Counter((s, tuple(at.get(i, i) for i in slots)) for s, slots in atom.entries)
        key = frozenset(factors.items())
        if key not in self._known:
            values = [self._product(atom, at | inner) for inner in self.assignments(atom.bound)]
            self._known[key] = self._sum(values) * Fraction(1, len(values))
        return self._known[key]

    def _product(self, atom: Atom, at: dict[Index, int]) -> Value:
        if self._expectation is None or not atom.moment_degree:
            return reduce(mul, (self._entry(entry, at) for entry in atom.entries))
        groups = {HIDDEN: self._lift(Fraction(1))}
        for entry in atom.entries:
            index, value = hidden_index(entry), self._entry(entry, at)
            groups[index] = groups[index] * value if index in groups else value
        outside = groups.pop(HIDDEN)
        return reduce(mul, map(self._expectation, groups.values()), outside)

    def _entry(self, entry: Entry, at: dict[Index, int]) -> Value:
        symbol, position = entry.symbol, tuple(at[index] for index in entry.slots)
        if symbol.is_unknown:
            return self._lookup(symbol, position)
        if symbol.kind == "delta":
            return self._lift(Fraction(position[0] == position[1]))
        if symbol.radical is None:
            return self._lift(
                Fraction(self.size(symbol.name)) ** (1 if symbol.kind == "size" else -1)
            )
        if (symbol, position) not in self._known:
            entry = generic(symbol)
            # An absolute value stays one. A norm becomes the root of its sum of squares.
            radical = replace(symbol.radical, axes=None) if symbol.radical.axes else symbol.radical
            poly = radicand(entry) if radical.axes is None else argument(entry)[0]
            inside = self.value(poly, dict(zip((*entry.slots, HIDDEN), position, strict=False)))
            self._known[symbol, position] = self._radical(inside, radical)
        return self._known[symbol, position]

    def _radical(self, inside: Value, radical: Radical) -> Value:
        """As a polynomial, an irrational value is an atom. As a fraction, it is refused."""
        found = Poly.of(inside) if radical.order == OPAQUE else remade(radical, Poly.of(inside))
        if isinstance(inside, Poly):
            return found
        if found.constant is None:
            raise InputError("a root is irrational at these values")
        return found.constant

    def _sum(self, values: list[Value]) -> Value:
        # Adding in halves keeps a long sum of polynomials from taking quadratic time.
        if len(values) < 2:
            return values[0] if values else self._lift(Fraction(0))
        total = self._sum(values[::2]) + self._sum(values[1::2])
        if isinstance(total, Fraction):
            require_short(total.denominator)
        return total
