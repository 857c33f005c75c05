"""Shorter ways to write a polynomial: in the names that `let` has given, and in factors."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cache, partial
from math import gcd, lcm
from typing import NamedTuple

from sosproof import limits
from sosproof.algebra import Entry, Image, Index, Poly, Symbol, radicals
from sosproof.algebra.opening import entry_poly
from sosproof.algebra.substitution import Substituter
from sosproof.elaborate.expressions import Elaborator
from sosproof.elaborate.scope import Scope
from sosproof.errors import InputError, LimitError
from sosproof.kernel import Relation, rules
from sosproof.render.trees import free_indices
from sosproof.syntax import tree as s
from sosproof.syntax.printer import text_of
from sosproof.tactics import Rewriter

_MOST_FACTORED = 60  # terms
_MOST_TERMS = 6  # of a definition: rewriting by a longer one seldom shortens anything
_MOST_PHRASES = 24
_MOST_ROUNDS = 8


class Phrase(NamedTuple):
    """Text that has no name, and the indices that are free in it."""

    node: s.Expression
    formals: Sequence[str]


class Abbreviations:
    """Each name or phrase becomes a symbol, and its definition an equality to rewrite by.

    The results are the same polynomial, but for printing only.
    """

    def __init__(self, scope: Scope, phrases: Iterable[s.Expression] = ()) -> None:
        self.phrases: dict[Symbol, Phrase] = {}
        self._is_new = scope.version[0] > 1
        self._rules = _Rules(is_thorough=not self._is_new)
        known = set[Poly]()
        for name, (formals, poly, body, *_) in scope.values.items():
            if body is not None and poly.free == set(formals):
                self.define(name, formals, poly)
                known.add(poly)
        closed = Scope(scope)
        closed.is_closed = True
        for node in list(phrases)[:_MOST_PHRASES]:
            with suppress(InputError):  # it has a name that was bound where it stood
                value, names = Elaborator(closed).array(node), free_indices(node)
                formals = (*(scope.indices[name] for name in names), *value.axes)
                if value.poly.free == set(formals) and value.poly not in known:
                    known |= {value.poly, -value.poly}
                    if symbol := self.define(f"({text_of(node)})", formals, value.poly):
                        self.phrases[symbol] = Phrase(node, names)

    def define(self, name: str, formals: Sequence[Index], poly: Poly) -> Symbol | None:
        found = radicals.as_radical(poly)
        if not poly.atoms or (found and found[1].axes is not None):  # a norm's square is no power
            return None
        folded, shape = self.fold(poly), tuple(index.sort for index in formals)
        if len(folded.terms) > _MOST_TERMS and not self._is_new:
            return None
        is_square = self._is_new and len(shape) == 2 and shape[0] == shape[1] and name[0] != "("
        is_symmetric = is_square and Image(tuple(formals), poly).is_symmetric
        symbol = Symbol(name, shape, "var" if poly.degree else "param", is_symmetric)
        self._rules.add(folded - Poly.entry(symbol, *formals), symbol)
        return symbol

    def fold(self, poly: Poly) -> Poly:
        """With each name that makes it shorter."""
        return self._rules.reduce(poly)

    def shifted(self, poly: Poly, until: int) -> Poly:
        """After each change of variables, such as from x[i] to x[i] - mx, that makes it shorter.

        No change is tried once `limits.spent()` is past `until`.
        """
        current = self._rules
        while True:
            ways = [
                (after().reduce(change.poly(poly)), after())
                for symbols, change, after in current.changes()
                if symbols & poly.symbols and limits.spent() < until
            ]
            best, after = min([(poly, current), *ways], key=lambda way: _length(way[0]))
            if best is poly:
                return poly
            poly, current = best, after


class _Change(NamedTuple):
    symbols: set[Symbol]  # the old variable and the new one
    substituter: Substituter
    rules: Callable[[], _Rules]  # those that hold afterwards


class _Rules:
    """Polynomials that are 0, each with the symbol that it defines."""

    def __init__(self, is_thorough: bool = False) -> None:
        self._is_thorough = is_thorough
        self._zeros: list[tuple[Poly, Symbol, Rewriter]] = []
        self._changes: list[_Change] | None = None

    def add(self, zero: Poly, symbol: Symbol) -> None:
        if zero:
            equalities = [rules.hypothesis(Relation(zero, "=="))]
            is_short = len(zero.terms) <= _MOST_TERMS + 1 or symbol.name[0] == "("
            self._zeros.append((zero, symbol, Rewriter(equalities * is_short)))

    def reduce(self, poly: Poly) -> Poly:
        for _, _, rewriter in self._zeros:
            with suppress(LimitError):
                poly = min(self._rounds(poly, rewriter), key=_length)
        return poly

    def _rounds(self, poly: Poly, rewriter: Rewriter) -> Iterator[Poly]:
        yield poly
        if self._is_thorough:
            yield rewriter.reduce(poly)
            return
        # With sums and changed variables, a rule may run for ever, or swell what it rewrites.
        most = 2 * len(poly.terms) + _MOST_TERMS
        for _ in range(_MOST_ROUNDS):
            before, poly = poly, rewriter.reduce(poly, rounds=1)
            if poly is before or len(poly.terms) > most:
                return
            yield poly

    def changes(self) -> list[_Change]:
        """Each way to solve a definition for an array in it."""
        if self._changes is None:
            self._changes = [
                _Change({entry.symbol, symbol}, change, cache(partial(self._after, change)))
                for zero, symbol, _ in self._zeros
                if symbol.shape and len(zero.terms) > 2
                for entry, image in _solutions(zero)
                if entry.symbol != symbol and entry.symbol.name[0] != "("
                for change in [_Outside({entry.symbol: image})]
            ]
        return self._changes

    def _after(self, change: Substituter) -> _Rules:
        after = _Rules()
        for zero, symbol, _ in self._zeros:
            after.add(change.poly(zero), symbol)
        return after


class _Outside(Substituter):
    """Leaves radicals alone, since another argument would make another atom."""

    def _entry(self, entry: Entry) -> Poly:
        return entry_poly(entry) if entry.symbol.radical else super()._entry(entry)


def _solutions(zero: Poly) -> Iterator[tuple[Entry, Image]]:
    """The families that stand alone in one term, with every index, and in no other term."""
    for monomial, c in zero.terms.items():
        if len(monomial) == 1 and not monomial[0].bound:
            [entry], rest = monomial[0].entries, Poly([(monomial, c)]) - zero
            is_general = sorted(entry.indices) == sorted(zero.free)
            if is_general and entry.symbol.is_unknown and entry.symbol not in rest.symbols:
                yield entry, Image(entry.indices, rest * (1 / c))


def factorings(poly: Poly) -> Iterator[tuple[Fraction, list[tuple[Poly, int]]]]:
    """Ways to write a polynomial that is not constant as a number times powers."""
    from sosproof.exact.polynomials import from_poly, to_poly  # FLINT is slow to load

    values = poly.terms.values()
    unit = Fraction(gcd(*(c.numerator for c in values)), lcm(*(c.denominator for c in values)))
    whole, atoms = poly * (1 / unit), sorted(poly.atoms)
    yield Fraction(1), [(poly, 1)]
    yield unit, [(whole, 1)]
    if len(poly.terms) <= _MOST_FACTORED and max(map(abs, whole.terms.values())) < 2**20:
        # Over the integers, python-flint overflows when it sorts factors with large coefficients.
        sign, factors = from_poly(whole, atoms).factor()
        yield unit * int(sign), [(to_poly(factor, atoms), int(k)) for factor, k in factors]


def _length(poly: Poly) -> int:
    atoms = (atom for monomial in poly.terms for atom in set(monomial))
    return len(poly.terms) + sum(len(a.bound) + sum(map(_entry_length, a.entries)) for a in atoms)


def _entry_length(entry: Entry) -> int:
    if radical := entry.symbol.radical:
        return 1 + sum(1 + len(monomial) for monomial, _ in radical.terms)
    return 1 + entry.symbol.name.startswith("(")
