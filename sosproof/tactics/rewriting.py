"""Reduction by equalities, also under `E`, `sum` and `pE`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import permutations
from typing import NamedTuple

from sosproof import limits
from sosproof.algebra import HIDDEN, Entry, Index, Monomial, Poly, Symbol
from sosproof.algebra.opening import hidden_index, multiply_entries, open_monomial
from sosproof.kernel import Theorem, rules

_ROUNDS = 200  # an equality about pE can rewrite for ever


class _Oriented(NamedTuple):
    equality: Theorem
    pattern: list[Entry]  # the opened leading monomial
    bound: list[Index]
    fixed: dict[Index, Index]
    symbols: Counter[Symbol]


class _Place(NamedTuple):
    """Where an equality is used: `E[indices](factor * pE(inside * equality))`, or without pE."""

    equality: Theorem
    names: tuple[tuple[Index, Index], ...]
    inside: Poly | None
    indices: tuple[Index, ...]


class _Rewrite(NamedTuple):
    place: _Place
    factor: Poly
    zero: Poly  # what the use gives; the rewritten monomial has coefficient 1 in it


class Rewriter:
    """Replaces the leading term of each equality by its other terms, which never raises a degree.

    The equalities are not completed to a Gröbner basis, so a remainder may still be 0 modulo them.
    """

    def __init__(self, equalities: Iterable[Theorem]) -> None:
        # Each rule is filed under one of its symbols, with its place in the order.
        self._rules: dict[Symbol, list[tuple[int, _Oriented]]] = {}
        for place, rule in enumerate(filter(None, map(_orient, equalities))):
            self._rules.setdefault(rule.pattern[0].symbol, []).append((place, rule))
        self._steps: dict[Monomial, _Rewrite | None] = {}

    def reduce(self, poly: Poly, rounds: int = _ROUNDS) -> Poly:
        """The remainder of `poly`. A round rewrites each term once."""
        return self._run(poly, rounds)[0]

    def prove(self, poly: Poly) -> tuple[Poly, Theorem]:
        """The remainder, and the theorem `poly - remainder == 0`."""
        remainder, used = self._run(poly)
        factors: dict[_Place, list[Poly]] = {}
        for step, c in used:
            factors.setdefault(step.place, []).append(step.factor * c)
        sums = {place: Poly.sum(polys) for place, polys in factors.items()}
        return remainder, rules.add(*(_use(place, f) for place, f in sums.items() if f))

    def _run(
        self, poly: Poly, rounds: int = _ROUNDS
    ) -> tuple[Poly, list[tuple[_Rewrite, Fraction]]]:
        used: list[tuple[_Rewrite, Fraction]] = []
        for _ in range(rounds if self._rules else 0):
            steps = [(step, c) for m, c in poly.terms.items() if (step := self._step(m))]
            if not steps:
                break
            used += steps
            poly -= Poly((m, c * e) for step, c in steps for m, e in step.zero.terms.items())
        return poly, used

    def _step(self, monomial: Monomial) -> _Rewrite | None:
        if monomial not in self._steps:
            symbols = Counter(entry.symbol for atom in monomial for entry in atom.entries)
            filed = sorted(pair for symbol in symbols for pair in self._rules.get(symbol, ()))
            limits.spend(5 + symbols.total() + 5 * len(filed))
            fitting = (rule for _, rule in filed if rule.symbols <= symbols)
            steps = (step for rule in fitting for step in _rewrites(rule, monomial))
            self._steps[monomial] = next(steps, None)
        return self._steps[monomial]


def _weight(monomial: Monomial) -> tuple[object, ...]:
    every = [entry.symbol for atom in monomial for entry in atom.entries]
    symbols = [symbol for symbol in every if symbol.kind not in ("size", "delta")]
    return (
        sum(symbol.radical is not None for symbol in symbols),
        sum(atom.degree for atom in monomial),
        sum(symbol.kind == "var" for symbol in symbols),
        len(symbols),
        -sum(symbol.kind == "delta" for symbol in every),  # `for i != j` rewrites off the diagonal
        sorted(((len(symbol.shape), symbol) for symbol in symbols), reverse=True),
        -sum(len(atom.bound) for atom in monomial),
    )


def _orient(equality: Theorem) -> _Oriented | None:
    def key(monomial: Monomial) -> tuple[object, ...]:
        """`n*r` must lead `r`, or else `r == n*r + 1` would rewrite for ever."""
        sizes = sum(atom.entries[0].symbol.kind == "size" for atom in monomial)
        return _weight(monomial), sizes, monomial

    terms = sorted(equality.poly.terms, key=key, reverse=True)
    if not terms or not terms[0]:
        return None
    fixed = {i: i for assumption in equality.assumptions for i in assumption.poly.free}
    movable = equality.poly.free - fixed.keys()
    is_tied = len(terms) > 1 and _weight(terms[0]) == _weight(terms[1])
    if (is_tied and movable) or movable - {i for atom in terms[0] for i in atom.free}:
        return None
    pattern, bound = open_monomial(terms[0], equality.poly.free | fixed.keys())
    return _Oriented(equality, pattern, bound, fixed, Counter(entry.symbol for entry in pattern))


def _matches(
    pattern: list[Entry], entries: list[Entry], names: dict[Index, Index]
) -> Iterator[tuple[dict[Index, Index], list[Entry]]]:
    """Each way to find the pattern among the entries, with the entries that are left."""
    if not pattern:
        yield names, entries
        return
    first = pattern[0]
    limits.spend(10 + 2 * len(entries))
    for entry in dict.fromkeys(e for e in entries if e.symbol == first.symbol):
        rest = entries.copy()
        rest.remove(entry)
        for indices in permutations(entry.indices) if entry.symbol.symmetric else [entry.indices]:
            slots = (*indices, *entry.slots[len(indices) :])
            more = names.copy()
            if all(more.setdefault(i, j) == j for i, j in zip(first.slots, slots, strict=True)):
                yield from _matches(pattern[1:], rest, more)


def _rewrites(rule: _Oriented, monomial: Monomial) -> Iterator[_Rewrite]:
    avoid = {i for atom in monomial for i in atom.free} | rule.fixed.keys()
    entries, opened = open_monomial(monomial, avoid)
    for names, rest in _matches(rule.pattern, entries, rule.fixed):
        # An index that the equality binds must be bound here too, and used by nothing else.
        private = [names.pop(index) for index in rule.bound]
        shared = {*names.values(), *(index for entry in rest for index in entry.slots)}
        if len(set(private)) < len(private) or not set(private) <= set(opened) - shared:
            continue
        inside, hidden = None, names.pop(HIDDEN, HIDDEN)
        zero = rule.equality.poly.rename(names)
        if hidden != HIDDEN:
            if rule.equality.degree is None:
                continue
            beside = [entry for entry in rest if hidden_index(entry) == hidden]
            inside = multiply_entries(e._replace(slots=(*e.indices, HIDDEN)) for e in beside)
            rest = [entry for entry in rest if hidden_index(entry) != hidden]
            zero = (zero * inside).expectation()
        indices = tuple(i for i in opened if i in shared and i.sort != HIDDEN.sort)
        factor = multiply_entries(rest)
        zero = (zero * factor).average(*indices)
        if c := zero.terms.get(monomial):
            moved = tuple((i, j) for i, j in names.items() if i != j)
            yield _Rewrite(
                _Place(rule.equality, moved, inside, indices), factor * (1 / c), zero * (1 / c)
            )


def _use(place: _Place, factor: Poly) -> Theorem:
    theorem = rules.rename(place.equality, dict(place.names)) if place.names else place.equality
    if place.inside is not None:
        theorem = rules.expect(rules.multiple(theorem, place.inside))
    theorem = rules.multiple(theorem, factor)
    for index in reversed(place.indices):
        theorem = rules.average(theorem, index)
    return theorem
