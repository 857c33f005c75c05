"""A statement at fixed sizes and values, where only the entries of some names stay unknown."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from sosproof.algebra import HIDDEN, Evaluator, Poly, Symbol, radicals, rational
from sosproof.errors import ProofError
from sosproof.kernel.rules import Theorem
from sosproof.kernel.statement import Relation, Universal

Table = Mapping[tuple[int, ...], Fraction]


@dataclass(frozen=True)
class Witness:
    """Sizes, and for each name a table from positions (counted from 0) to values.

    A scalar's position is `()`. With the size `"pE"`, the witness is the uniform distribution on
    that many points, and the position of a `var` ends with the number of the point.
    """

    sizes: Mapping[str, int]
    values: Mapping[str, Table]
    proofs: tuple[Theorem, ...] = ()  # of its obligations, in any order

    def lookup(self, symbol: Symbol, position: tuple[int, ...]) -> Fraction:
        if symbol.kind == "var" and "pE" not in self.sizes:
            position = position[:-1]
        table, axes = self.values.get(symbol.name, {}), len(symbol.shape)
        if position not in table:
            raise ProofError(f"the witness has no value for {entry_name(symbol, position)}")
        value = rational(table[position])
        if symbol.symmetric and value != table.get((*sorted(position[:axes]), *position[axes:])):
            raise ProofError(f"the value of '{symbol.name}' is not symmetric")
        return value


def entry_name(symbol: Symbol, position: tuple[int, ...]) -> str:
    """The name of an entry as a person counts: `x[1,2]`."""
    axes = position[: len(symbol.shape)]
    numbers = ",".join(str(k + 1) for k in (sorted(axes) if symbol.symmetric else axes))
    return f"{symbol.name}[{numbers}]" if numbers else symbol.name


def numbered(k: int) -> Symbol:
    """The entry of the bound names that has the place k, counted from 0."""
    return Symbol(f"v[{k + 1}]", kind="param")


@dataclass(frozen=True)
class Expansion:
    """`value` gives each entry of the user's names, as a number or a polynomial in scalars.

    With an `expectation`, that gives the values of pE. Otherwise pE averages over the points.
    """

    sizes: Mapping[str, int]
    value: Callable[[Symbol, tuple[int, ...]], Poly]
    expectation: Callable[[Poly], Poly] | None = None

    @staticmethod
    def at(witness: Witness, unknown: Collection[Symbol] = ()) -> Expansion:
        """The entries of the `unknown` names become scalar `var`s, named by `entry_name`."""

        def value(symbol: Symbol, position: tuple[int, ...]) -> Poly:
            if symbol in unknown:
                return Poly.entry(Symbol(entry_name(symbol, position)))
            return Poly.of(witness.lookup(symbol, position))

        return Expansion(witness.sizes, value)

    def relations(self, relations: Iterable[Relation]) -> list[Relation]:
        """Each at all values of its free indices, and at each point."""
        return _instances(self._evaluator({}), relations)

    def universals(self, universal: Universal) -> list[Universal]:
        """The same for a universal. Its bound names become the scalars `numbered(k)`."""
        is_one_point = self.expectation is None and self.sizes.get(HIDDEN.sort, 1) == 1
        if not is_one_point and any(condition.poly.degree for condition in universal.conditions):
            raise ProofError("a condition that has a var can be checked at a single point only")
        entries: dict[Symbol, dict[str, Symbol]] = {}
        bound: list[Symbol] = []
        evaluator = self._evaluator(entries)
        for symbol in universal.bound:
            table = entries.setdefault(symbol, {})
            indices = radicals.generic(symbol).indices
            for at in evaluator.assignments(indices, cost=20):
                if (name := entry_name(symbol, tuple(at[i] for i in indices))) not in table:
                    table[name] = numbered(len(bound))
                    bound.append(table[name])
        conditions = tuple(_instances(evaluator, universal.conditions))
        return [
            Universal(tuple(bound), conditions, relation, universal.is_sos)
            for relation in _instances(evaluator, [universal.relation])
        ]

    def _evaluator(self, bound: Mapping[Symbol, Mapping[str, Symbol]]) -> Evaluator[Poly]:
        def lookup(symbol: Symbol, position: tuple[int, ...]) -> Poly:
            if symbol in bound:
                return Poly.entry(bound[symbol][entry_name(symbol, position)])
            return self.value(symbol, position)

        return Evaluator(self.sizes, lookup, Poly.of, self.expectation)


def _instances(evaluator: Evaluator[Poly], relations: Iterable[Relation]) -> list[Relation]:
    found = (Relation(p, r.kind) for r in relations for _, p in evaluator.instances(r.poly))
    return list(dict.fromkeys(found))
