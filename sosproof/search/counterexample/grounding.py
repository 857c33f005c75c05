"""A statement at fixed sizes, as arithmetic on numbered unknowns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import count, product
from math import comb, lcm, prod
from typing import Any, NamedTuple

from sosproof import limits
from sosproof.algebra import HIDDEN, Atom, Evaluator, Index, Poly, Symbol
from sosproof.kernel import Kind, Relation, Statement, Witness

Sizes = Mapping[str, int]
GroundTerms = list[
    tuple[int, tuple[int, ...]]
]  # an integer coefficient, and the numbers of its factors


class GroundRelation(NamedTuple):
    """A positive multiple of a relation, at one value of its free indices."""

    terms: GroundTerms
    kind: Kind


def satisfies(value: Any, kind: Kind) -> bool:
    """Whether `value kind 0`."""
    if kind == ">=" or kind == ">":
        return bool(value >= 0 if kind == ">=" else value > 0)
    return bool(value == 0) == (kind == "==")


def evaluate(terms: GroundTerms, values: Sequence[Any]) -> Any:
    """The value of `terms` in whatever ring the `values` are from."""
    total = 0
    for value, factors in terms:
        for k in factors:
            value = value * values[k]
        total = total + value
    return total


def least_value(poly: Poly, witness: Witness) -> Fraction:
    """The least value of `poly` at a point, over its free indices."""
    evaluator = Evaluator(witness.sizes, witness.lookup, Fraction)
    return min(value for _, value in evaluator.instances(poly))


def sorts_of(statement: Statement) -> list[str]:
    """The sizes that a counterexample must give."""
    return statement.sorts + ([] if statement.pe is None else [HIDDEN.sort])


def growing_sizes(sorts: Sequence[str]) -> Iterator[dict[str, int]]:
    """Every choice of sizes, by increasing total."""

    def splits(total: int, parts: int) -> Iterator[tuple[int, ...]]:
        if parts == 1:
            yield (total,)
            return
        for first in range(total - parts + 1, 0, -1):
            yield from ((first, *rest) for rest in splits(total - first, parts - 1))

    if not sorts:
        yield {}
        return
    for total in count(len(sorts)):
        for split in splits(total, len(sorts)):
            yield dict(zip(sorts, split, strict=True))


def work(statement: Statement, sizes: Sizes) -> int:
    """About how many products one evaluation of the statement takes at these sizes."""

    def ways(indices: Iterable[Index]) -> int:
        return prod(sizes.get(index.sort, 1) for index in indices)

    return sum(
        ways({HIDDEN, *r.poly.free})
        * (len(r.poly.terms) + sum(ways(atom.bound) for atom in r.poly.atoms))
        for r in statement.relations
    )


class Grounding:
    """Numbers the entries of a statement, and writes its relations in those unknowns.

    Each position of the sort `weighted` stands for a class of identical ones. The mass of each
    class and the true size are then unknowns too, so the cost does not grow with that size.
    The `extra` symbols get unknowns even if the statement does not have them.
    """

    def __init__(
        self,
        statement: Statement,
        sizes: Sizes,
        weighted: str | None = None,
        extra: Iterable[Symbol] = (),
    ) -> None:
        self.sizes, self.weighted = dict(sizes), weighted
        self._symbols = list(dict.fromkeys([*extra, *statement.symbols]))
        self._cells: dict[tuple[str, tuple[int, ...]], int] = {}
        for symbol in self._symbols:
            for position in product(*(range(sizes[sort]) for sort in self._axes(symbol))):
                self._cells.setdefault(self._key(symbol, position), len(self._cells))
        self.names = [name for name, _ in self._cells]
        entries = len(self._cells)
        self.masses = range(entries, entries + (sizes[weighted] if weighted else 0))
        self.true_size = self.masses.stop
        self.unknowns = self.true_size + 1 if weighted else entries
        self.atoms: list[GroundTerms] = []
        self._numbers: dict[tuple[Atom, tuple[int, ...]], tuple[int, Fraction | int]] = {}
        self.hypotheses = [
            self._instance(r, at) for r in statement.hypotheses for at in self._places(r)
        ]
        goal = statement.goal
        self.goals = [self._instance(goal, at) for at in self._places(goal) if _is_first(at)]
        every = (*self.atoms, *(terms for terms, _ in (*self.hypotheses, *self.goals)))
        self.terms = sum(map(len, every))
        limits.spend(50 + 6 * (self.terms + self.unknowns))

    def refutes(self, point: Sequence[Fraction | int]) -> bool:
        limits.spend(5 + self.terms // 2)
        atoms = [evaluate(terms, point) for terms in self.atoms]

        def hold(instances: list[GroundRelation]) -> bool:
            return all(satisfies(evaluate(terms, atoms), kind) for terms, kind in instances)

        return hold(self.hypotheses) and not hold(self.goals)

    def pattern(self, choose: Callable[[], int]) -> list[int]:
        """A point at which each name has one value on its diagonal, and one elsewhere."""
        keys = [(name, len(set(position)) <= 1) for name, position in self._cells]
        values = {key: choose() for key in dict.fromkeys(keys)}
        return [values[key] for key in keys]

    def expanded_terms(self) -> int:
        """A bound on the number of terms of the relations, once they are multiplied out."""
        return sum(
            prod(comb(len(self.atoms[k]) + e - 1, e) for k, e in Counter(factors).items())
            for instance in (*self.hypotheses, *self.goals)
            for _, factors in instance.terms
        )

    def witness(self, point: Sequence[Fraction | int]) -> Witness:
        """The witness at `point`, with every class repeated as often as its mass says."""
        classes = {sort: list(range(size)) for sort, size in self.sizes.items()}
        if self.weighted:
            counts = [int(point[k] * point[self.true_size]) for k in self.masses]
            classes[self.weighted] = [c for c, times in enumerate(counts) for _ in range(times)]
        values: dict[str, dict[tuple[int, ...], Fraction]] = {}
        for symbol in self._symbols:
            table = values[symbol.name] = {}
            for pairs in product(*(enumerate(classes[sort]) for sort in self._axes(symbol))):
                key = self._key(symbol, tuple(c for _, c in pairs))
                table[tuple(k for k, _ in pairs)] = Fraction(point[self._cells[key]])
        return Witness({sort: len(members) for sort, members in classes.items()}, values)

    def point(self, witness: Witness) -> list[Fraction]:
        """The unknowns at a witness of these sizes, with 0 for what it leaves out."""
        return [witness.values.get(name, {}).get(at, Fraction(0)) for name, at in self._cells]

    def _axes(self, symbol: Symbol) -> tuple[str, ...]:
        hidden = symbol.kind == "var" and HIDDEN.sort in self.sizes
        return (*symbol.shape, HIDDEN.sort) if hidden else symbol.shape

    def _key(self, symbol: Symbol, position: tuple[int, ...]) -> tuple[str, tuple[int, ...]]:
        if symbol.symmetric:
            axes = len(symbol.shape)
            position = (*sorted(position[:axes]), *position[axes:])
        return symbol.name, position[: len(self._axes(symbol))]

    def _assignments(self, indices: Sequence[Index]) -> Iterator[dict[Index, int]]:
        for values in product(*(range(self.sizes.get(index.sort, 1)) for index in indices)):
            yield dict(zip(indices, values, strict=True))

    def _places(self, relation: Relation) -> Iterator[dict[Index, int]]:
        hidden = [HIDDEN] if HIDDEN.sort in self.sizes and relation.poly.degree else []
        return self._assignments([*hidden, *sorted(relation.poly.free)])

    def _instance(self, relation: Relation, at: dict[Index, int]) -> GroundRelation:
        atoms = {atom: self._atom(atom, {HIDDEN: 0, **at}) for atom in sorted(relation.poly.atoms)}
        terms = []
        for monomial, c in relation.poly.terms.items():
            factor = prod([atoms[atom][1] for atom in monomial])
            terms.append((c if factor == 1 else c * factor, tuple([atoms[a][0] for a in monomial])))
        d = lcm(*(c.denominator for c, _ in terms))
        return GroundRelation(
            [(c.numerator * (d // c.denominator), m) for c, m in terms], relation.kind
        )

    def _atom(self, atom: Atom, at: dict[Index, int]) -> tuple[int, Fraction | int]:
        """The number of a sum of products, and what to multiply it by to get the atom."""
        key = atom, tuple(at[index] for index in (HIDDEN, *sorted(atom.free)))
        if key not in self._numbers:
            products = Counter(self._product(atom, at | i) for i in self._assignments(atom.bound))
            limits.spend(products.total() * (2 + len(atom.entries)))
            ways = prod(self.sizes[i.sort] for i in atom.bound if i.sort != self.weighted)
            factor = Fraction(1, ways) if ways > 1 else 1
            for symbol, _ in atom.entries:
                if symbol.kind == "size" and symbol.name != self.weighted:
                    factor *= self.sizes[symbol.name]
            self._numbers[key] = len(self.atoms), factor
            self.atoms.append([(times, factors) for factors, times in products.items()])
        return self._numbers[key]

    def _product(self, atom: Atom, at: dict[Index, int]) -> tuple[int, ...]:
        factors = [self.masses[at[i]] for i in atom.bound if i.sort == self.weighted]
        for symbol, slots in atom.entries:
            if symbol.kind != "size":
                factors.append(self._cells[self._key(symbol, tuple(at[i] for i in slots))])
            elif symbol.name == self.weighted:
                factors.append(self.true_size)
        return tuple(sorted(factors))


def _is_first(at: dict[Index, int]) -> bool:
    """Whether `at` is the least of the places that a relabelling of positions turns it into."""
    used: Counter[str] = Counter()
    for index, position in at.items():
        if position > used[index.sort]:
            return False
        used[index.sort] = max(used[index.sort], position + 1)
    return True
