"""A statement at fixed sizes, as arithmetic on numbered unknowns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from itertools import count, product
from math import comb, lcm, prod
from typing import Any, NamedTuple

from sosproof import limits
from sosproof.algebra import HIDDEN, Atom, Evaluator, Index, Poly, Symbol, radicals
from sosproof.errors import LimitError, ProofError
from sosproof.kernel import Kind, Relation, Statement, Witness, check_witness, rules
from sosproof.kernel.signs import sign_of

Sizes = Mapping[str, int]
GroundTerms = list[
    tuple[int, tuple[int, ...]]
]  # an integer coefficient, and the numbers of its factors

_BITS = 160  # of an irrational root
_TIE = Fraction(1, 2**100)  # relative to its terms, a value with such roots that counts as 0


class GroundRelation(NamedTuple):
    """A positive multiple of a relation, at one value of its free indices."""

    terms: GroundTerms
    kind: Kind


class GroundRadical(NamedTuple):
    """The unknown numbered `cell` is the root or the reciprocal of `terms / denominator`."""

    cell: int
    order: int
    terms: GroundTerms
    denominator: int
    atoms: int  # how many of the grounding's atoms it may depend on
    is_defined: bool  # by the hypotheses; otherwise it may have the value 0 for being undefined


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
    """The least value of `poly` at a point, over its free indices; rounded if irrational."""
    if not any(symbol.radical for symbol in poly.symbols):
        return min(v for _, v in Evaluator(witness.sizes, witness.lookup, Fraction).instances(poly))
    evaluator = Evaluator(witness.sizes, lambda s, at: Poly.of(witness.lookup(s, at)), Poly.of)
    least = min((value for _, value in evaluator.instances(poly)), key=rounded)
    simple = rounded(least).limit_denominator(10**15)
    return rounded(least) if sign_of(least - simple) else simple


def rounded(number: Poly) -> Fraction:
    """The value of a number, with its irrational roots rounded."""
    roots = {}
    for atom in number.atoms:
        [entry] = atom.entries
        order = entry.symbol.radical.order if entry.symbol.radical else radicals.OPAQUE
        roots[atom] = _radical(rounded(radicals.radicand(entry)), order)[0]
    return sum((c * prod(roots[a] for a in m) for m, c in number.terms.items()), Fraction(0))


def _radical(inside: Fraction, order: int) -> tuple[Fraction, bool]:
    """A root or a reciprocal, and whether that value is exact."""
    if order == radicals.OPAQUE or not inside:
        return inside, True
    if order == radicals.RECIPROCAL:
        return 1 / inside, True
    top, bottom = max(inside.numerator, 0), inside.denominator
    power = top * bottom ** (order - 1)
    limits.spend(15)
    if (root := radicals.integer_root(power, order)) ** order == power:
        return Fraction(root, bottom), True
    return Fraction(radicals.integer_root(power << _BITS * order, order), bottom << _BITS), False


def has_radicals(statement: Statement) -> bool:
    return bool(_nested(statement.relations)[1])


def can_be_weighted(statement: Statement, sort: str) -> bool:
    """Classes of identical positions cannot tell a delta's diagonal, and hold no 1/n."""
    symbols = radicals.symbols_of(*(relation.poly for relation in statement.relations))
    return not any(
        (s.kind == "delta" and sort in s.shape) or (s.kind == "inverse" and s.name == sort)
        for s in symbols
    )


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
        ways({HIDDEN, *poly.free}) * (len(poly.terms) + sum(ways(a.bound) for a in poly.atoms))
        for poly in _nested(statement.relations)[0]
    )


@lru_cache(maxsize=64)
def _nested(relations: tuple[Relation, ...]) -> tuple[list[Poly], list[Symbol]]:
    return radicals.nested(relation.poly for relation in relations)


class Grounding:
    """Numbers the entries of a statement, and writes its relations in those unknowns.

    Each position of the sort `weighted` stands for a class of identical ones. The mass of each
    class and the true size are then unknowns too, so the cost does not grow with that size.
    The `extra` symbols get unknowns even if the statement does not have them.
    Each entry of a radical is an unknown too, after the user's own. Universals are left out.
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
        self._statement = replace(statement, universals=()) if statement.universals else statement
        self._cells: dict[tuple[str, tuple[int, ...]], int] = {}
        roots = _nested(statement.relations)[1]
        for symbol in (*self._symbols, *roots):
            for position in product(*(range(sizes[sort]) for sort in self._axes(symbol))):
                self._cells.setdefault(self._key(symbol, position), len(self._cells))
        self.names = [name for name, _ in self._cells if all(name != s.name for s in roots)]
        entries = len(self._cells)
        self.masses = range(entries, entries + (sizes[weighted] if weighted else 0))
        self.true_size = self.masses.stop
        self.unknowns = self.true_size + 1 if weighted else entries
        self.atoms: list[GroundTerms] = []
        self._numbers: dict[tuple[Atom, tuple[int, ...]], tuple[int, Fraction | int]] = {}
        self.radicals = [found for symbol in roots for found in self._entries(symbol)]
        self.hypotheses = [
            self._instance(r, at) for r in statement.hypotheses for at in self._places(r)
        ]
        goal = statement.goal
        self.goals = [self._instance(goal, at) for at in self._places(goal) if _is_first(at)]
        every = (*self.atoms, *(terms for terms, _ in (*self.hypotheses, *self.goals)))
        self.terms = sum(map(len, every)) + sum(8 + len(r.terms) for r in self.radicals)
        limits.spend(50 + 6 * (self.terms + self.unknowns))

    def refutes(self, point: Sequence[Fraction | int]) -> bool:
        limits.spend(5 + self.terms // 2)
        _, atoms, is_exact = self._evaluated(point)

        def hold(instances: list[GroundRelation]) -> bool:
            return all(satisfies(_value(t, atoms, is_exact), kind) for t, kind in instances)

        if not hold(self.hypotheses) or hold(self.goals):
            return False
        try:
            if not is_exact:
                check_witness(self._statement, self.witness(point))
        except (ProofError, LimitError):
            return False
        return True

    def completed(self, point: Sequence[Fraction | int]) -> list[Fraction | int]:
        """`point` with the values that its radicals have, rounded if they are irrational."""
        return self._evaluated(point)[0]

    def _evaluated(
        self, point: Sequence[Fraction | int]
    ) -> tuple[list[Fraction | int], list[Fraction | int], bool]:
        """The completed point, the atoms there, and whether those values are exact."""
        whole, atoms, is_exact = list(point), list[Fraction | int](), True
        for cell, order, terms, denominator, needed, _ in self.radicals:
            limits.spend(20 + 4 * len(terms))
            atoms += [evaluate(terms, whole) for terms in self.atoms[len(atoms) : needed]]
            inside = Fraction(_value(terms, atoms, is_exact), denominator)
            whole[cell], is_rational = _radical(inside, order)
            is_exact &= is_rational
        atoms += [evaluate(terms, whole) for terms in self.atoms[len(atoms) :]]
        return whole, atoms, is_exact

    def pattern(self, choose: Callable[[], int]) -> list[int]:
        """A point at which each name has one value on its diagonal, and one elsewhere."""
        keys = [(name, len(set(position)) <= 1) for name, position in self._cells]
        values = {key: choose() for key in dict.fromkeys(keys)}
        return [values[key] for key in keys]

    def expanded_terms(self) -> int:
        """A bound on the number of terms of the relations, once they are multiplied out."""
        relations = (*self.hypotheses, *self.goals)
        return sum(
            prod(comb(len(self.atoms[k]) + e - 1, e) for k, e in Counter(factors).items())
            for terms in (*(r.terms for r in self.radicals), *(r.terms for r in relations))
            for _, factors in terms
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

    def _entries(self, symbol: Symbol) -> Iterator[GroundRadical]:
        entry, seen = radicals.generic(symbol), set()
        inside, order = radicals.radicand(entry), symbol.radical.order if symbol.radical else 0
        domain = rules.domain(Poly.entry(symbol, *entry.indices))
        is_defined = domain is None or not inside.atoms
        is_defined |= any(domain and _is_like(h, domain) for h in self._statement.hypotheses)
        for at in self._assignments([*entry.indices, HIDDEN][: len(self._axes(symbol))]):
            if (cell := self._cells[self._key(symbol, tuple(at.values()))]) not in seen:
                seen.add(cell)
                terms, d = self._integral(inside, at)
                yield GroundRadical(cell, order, terms, d, len(self.atoms), is_defined)

    def _instance(self, relation: Relation, at: dict[Index, int]) -> GroundRelation:
        return GroundRelation(self._integral(relation.poly, at)[0], relation.kind)

    def _integral(self, poly: Poly, at: dict[Index, int]) -> tuple[GroundTerms, int]:
        """The terms of `poly` over their common denominator."""
        atoms = {atom: self._atom(atom, {HIDDEN: 0, **at}) for atom in sorted(poly.atoms)}
        terms = []
        for monomial, c in poly.terms.items():
            factor = prod([atoms[atom][1] for atom in monomial])
            terms.append((c if factor == 1 else c * factor, tuple([atoms[a][0] for a in monomial])))
        d = lcm(*(c.denominator for c, _ in terms))
        return [(c.numerator * (d // c.denominator), m) for c, m in terms if c], d

    def _atom(self, atom: Atom, at: dict[Index, int]) -> tuple[int, Fraction | int]:
        """The number of a sum of products, and what to multiply it by to get the atom."""
        key = atom, tuple(at[index] for index in (HIDDEN, *sorted(atom.free)))
        if key not in self._numbers:
            products = Counter(self._product(atom, at | i) for i in self._assignments(atom.bound))
            limits.spend(products.total() * (2 + len(atom.entries)))
            ways = prod(self.sizes[i.sort] for i in atom.bound if i.sort != self.weighted)
            factor = Fraction(1, ways) if ways > 1 else 1
            for symbol, slots in atom.entries:
                if symbol.kind == "size" and symbol.name != self.weighted:
                    factor *= self.sizes[symbol.name]
                elif symbol.kind == "inverse":
                    factor *= Fraction(1, self.sizes[symbol.name])
                elif symbol.kind == "delta":
                    factor *= at[slots[0]] == at[slots[1]]
            self._numbers[key] = len(self.atoms), factor
            self.atoms.append([(times, factors) for factors, times in products.items()])
        return self._numbers[key]

    def _product(self, atom: Atom, at: dict[Index, int]) -> tuple[int, ...]:
        factors = [self.masses[at[i]] for i in atom.bound if i.sort == self.weighted]
        for symbol, slots in atom.entries:
            if symbol.kind in ("var", "param"):
                factors.append(self._cells[self._key(symbol, tuple(at[i] for i in slots))])
            elif symbol.kind == "size" and symbol.name == self.weighted:
                factors.append(self.true_size)
        return tuple(sorted(factors))


def _value(terms: GroundTerms, atoms: Sequence[Fraction | int], is_exact: bool) -> Fraction | int:
    value: Fraction | int = evaluate(terms, atoms)
    if is_exact:
        return value
    limits.spend(sum(10 + 8 * len(factors) for _, factors in terms))
    size = evaluate([(abs(c), factors) for c, factors in terms], [abs(a) for a in atoms])
    return value if abs(value) > _TIE * size else 0


def _is_like(hypothesis: Relation, domain: Relation) -> bool:
    """Whether the hypothesis is that condition, up to a factor and the names of its indices."""
    given, wanted = hypothesis.poly, domain.poly
    if hypothesis.kind != domain.kind or len(given.terms) != len(wanted.terms):
        return False
    if hypothesis.kind == "!=" and len(given.terms) == 1:
        return given.symbols >= wanted.symbols
    return given.symbols == wanted.symbols


def _is_first(at: dict[Index, int]) -> bool:
    """Whether `at` is the least of the places that a relabelling of positions turns it into."""
    used: Counter[str] = Counter()
    for index, position in at.items():
        if position > used[index.sort]:
            return False
        used[index.sort] = max(used[index.sort], position + 1)
    return True
