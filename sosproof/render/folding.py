"""Polynomials and relations in the notation of a statement, as briefly as can be found.

A polynomial is tried whole and in groups of like terms. Each is written in the statement's
abbreviations, and then term by term, in factors, or under one `E` or `pE`. The shortest text wins.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from fractions import Fraction
from itertools import count
from math import prod

from sosproof import limits
from sosproof.algebra import HIDDEN, Atom, Image, Index, Monomial, Poly, Symbol, radicals
from sosproof.algebra.opening import entry_poly, hidden_index, multiply_entries, open_monomial
from sosproof.elaborate.scope import Scope
from sosproof.errors import LimitError
from sosproof.kernel import Relation
from sosproof.render.abbreviations import factorings
from sosproof.render.arrays import ArrayUnparser, Axes, constant
from sosproof.render.contractions import IndexNames, binder
from sosproof.render.entries import in_printed_order
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.printer import text_of
from sosproof.tactics.distinct import unguarded

_MOST_TERMS, _FEW_TERMS = 1000, 4  # of a polynomial that is folded, and once the work has run out
# In the units of `limits.spend`. What is not folded by then is written term by term.
_WORK, _TOTAL_WORK = 1_000_000, 3_000_000  # for one polynomial, and for all of a proof


class Folder(ArrayUnparser):
    """What it writes reads back as the same polynomial. Text of version 1 is not folded."""

    def __init__(self, scope: Scope, taken: Iterable[str] = ()) -> None:
        super().__init__(scope, taken)
        self._folds, self._until = scope.version[0] > 1, 0
        self._last = limits.spent() + _TOTAL_WORK
        self._letters: dict[Index, str] = {}

    @contextmanager
    def renaming(self, indices: Sequence[Index] | None) -> Iterator[list[str]]:
        """The names under a binder, where `d.1` gets a letter. None suspends all such names."""
        before = self._letters
        self._letters = {} if indices is None else dict(before)
        for index in indices or ():
            if "." in index.name:
                self._letters[index] = super().index(index._replace(name=f"{index.name}'"))
        yield list(map(self.index, indices or ()))
        self._letters = before

    def index(self, index: Index) -> str:
        return self._letters.get(index) or super().index(index)

    def poly(self, poly: Poly) -> s.Expression:
        self._until = min(limits.spent() + _WORK, self._last)
        return super().poly(poly)

    def array(self, poly: Poly, axes: Sequence[Index]) -> s.Expression | None:
        """The array with `poly` as its entry at `axes`, if it can be written with no such index."""
        is_usual = all(axis.sort in self._usage.axes for axis in axes)
        if not (self.has_arrays and poly and is_usual and 0 < len(axes) <= 2):
            return None
        self._until = min(limits.spent() + _WORK, self._last)
        self._free = {self.index(index) for index in sorted(poly.free - set(axes))}
        node = self._array(poly, {}, tuple(axes))
        if any(isinstance(part, s.Binder) and part.at.text == "array" for part in s.walk(node)):
            return None
        return node

    def entries(self, poly: Poly) -> s.Expression | None:
        """The array of which `poly` is the entry at `d.1`, `d.2`."""
        axes = sorted((i for i in poly.free if "." in i.name), key=lambda i: i.name[::-1])
        is_general = all(i.name == f"{i.sort}.{k}" for k, i in enumerate(axes, 1))
        return self.array(poly, axes) if is_general else None

    def abbreviate(self, polys: Iterable[Poly]) -> list[s.Let]:
        """Name each `opaque` term that has no name, since it stands for text that recurs."""
        lets = []
        for symbol in radicals.nested(polys)[1] if self._folds else ():
            general = radicals.generic(symbol)
            poly, formals = entry_poly(general), general.indices
            is_opaque = symbol.radical is not None and symbol.radical.order == radicals.OPAQUE
            if is_opaque and self.abbreviations.fold(poly) == poly:
                name = next(name for k in count(1) if (name := f"u{k}") not in self._taken)
                self._taken.add(name)
                lets.append(self.binding(Symbol(name), Image(formals, poly)))
                self.abbreviations.define(name, formals, poly)
        return lets

    def binding(self, symbol: Symbol, image: Image) -> s.Let:
        if node := self.array(image.poly, image.formals):
            return s.Let(build.token(symbol.name.removesuffix("#")), (), node)
        return super().binding(symbol, image)

    def relation(self, relation: Relation) -> s.Link:
        if not self._folds:
            return super().relation(Relation(self.abbreviations.fold(relation.poly), relation.kind))
        inner, deltas = unguarded(relation)
        pairs = [sorted(delta.free) for delta in deltas]
        poly, kind = inner.poly, inner.kind
        general = self.entries(poly) if kind == "==" else None
        terms = _signed(general or self.poly(poly))
        if len(terms) == 1 and self.has_arrays and not general:  # as in 0 >= s*(s - t)
            grouped = self._grouped(self.abbreviations.fold(poly), {}, ())
            terms = grouped if len({sign for sign, _ in grouped}) == 2 else terms
        left, right = (build.add(t for sign, t in terms if sign == side) for side in "+-")
        distinct = tuple(build.tokens(map(self.index, pair)) for pair in pairs)
        return build.link(left, kind, right)._replace(distinct=distinct)

    def _sum(self, poly: Poly, outer: IndexNames) -> s.Expression:
        if self.has_arrays:
            return self._array(poly, outer, ())
        return super()._sum(self.abbreviations.fold(poly) if self._folds else poly, outer)

    def _divisor(self, poly: Poly, outer: IndexNames) -> s.Expression:
        """A product or a power would be divided by factor by factor, and so be another atom."""
        node = self._sum(poly, outer)
        match node:
            case s.Product(_, factors) if all(sign == "*" for sign, _ in factors):
                pass
            case s.Power(_, base) if not (isinstance(base, s.Call) and base.function == "norm"):
                pass
            case _:
                return node
        return self._terms(poly, outer) if self.has_arrays else super()._sum(poly, outer)

    def _array(self, poly: Poly, outer: IndexNames, axes: Axes) -> s.Expression:
        if len(poly.terms) > (_MOST_TERMS if limits.spent() < self._until else _FEW_TERMS):
            return self._terms(poly, outer, axes)
        poly = self.abbreviations.fold(poly) or poly
        is_grouped = 1 < len(self._groups(poly)) < len(poly.terms)
        ways = [_sum_of(self._grouped(poly, outer, axes))] if is_grouped else []
        return min([*ways, self._whole(poly, outer, axes)], key=_length)

    def _grouped(self, poly: Poly, outer: IndexNames, axes: Axes) -> list[tuple[str, s.Expression]]:
        return [t for group in self._groups(poly) for t in _signed(self._whole(group, outer, axes))]

    def _groups(self, poly: Poly) -> list[Poly]:
        """Terms are alike if they have the same scalars and as many arrays."""
        groups = defaultdict[object, list[tuple[Monomial, Fraction]]](list)
        for monomial, c in in_printed_order(poly):
            symbols = [e.symbol for atom in monomial for e in atom.entries]
            symbols = [symbol for symbol in symbols if symbol.kind not in ("size", "inverse")]
            scalars = sorted(one.name for one in symbols if self._usage.axes.isdisjoint(one.shape))
            groups[tuple(scalars), len(symbols)].append((monomial, c))
        return list(map(Poly, groups.values()))

    def _whole(self, poly: Poly, outer: IndexNames, axes: Axes) -> s.Expression:
        ways = []
        if len(poly.terms) > 1 and limits.spent() < self._until:
            with suppress(LimitError):
                if inside := _inside_pe(poly):
                    ways.append(_under("pE", "", self._array(inside, outer, axes)))
                poly = self.abbreviations.shifted(poly, self._until) or poly
                ways += self._factored(poly, outer, axes)
                ways += self._averaged(poly, outer, axes)
                ways += () if axes else self._paired(poly, outer)
        return min([self._terms(poly, outer, axes), *ways], key=_length)

    def _factored(self, poly: Poly, outer: IndexNames, axes: Axes) -> Iterator[s.Expression]:
        if len(poly.terms) < 2:
            return
        unit, factors = list(factorings(poly))[-1]
        sums = [(factor, k) for factor, k in factors if len(factor.terms) > 1]
        rest = prod((f**k for f, k in factors if len(f.terms) == 1), start=Poly.of(1))
        if sum(k for _, k in factors) < 2:
            return
        parts = []
        for factor, k in sums:
            for sort in self._lacking(factor).elements():
                factor, rest = factor * Poly.size(sort), rest * Poly.inverse_size(sort) ** k
            if factor.terms.keys() == poly.terms.keys():
                return
            own = tuple(axis for axis in axes if axis in factor.free)
            terms = _signed(self._array(factor, outer, own))
            is_mixed = len({sign for sign, _ in terms}) == 2
            if (unit < 0) if is_mixed and k % 2 else terms[0][0] == "-":
                terms, unit = [("+-"[sign == "+"], t) for sign, t in terms], unit * (-1) ** k
                terms.sort(key=lambda term: term[0])
            parts += [constant(_sum_of(terms), own)] * k
        [(monomial, c)] = rest.terms.items()
        if (first := self._operands(monomial, axes)) is not None:
            arrays = sorted(
                (p for p in (*first, *parts) if p.axes), key=lambda p: axes.index(p.axes[0])
            )
            scalars = [p for p in (*first, *parts) if not p.axes]
            if node := self._product([*scalars, *arrays], unit * c, outer, axes):
                yield node

    def _paired(self, poly: Poly, outer: IndexNames) -> Iterator[s.Expression]:
        """As one inner product, if each term is an inner product with the same vector."""
        if len(poly.terms) < 2 or any(sum(not _size_name(a) for a in m) != 1 for m in poly.terms):
            return
        for symbol in sorted(one for one in poly.symbols if len(one.shape) == 1):
            axis = Index(f"^{len(outer)}", sort := symbol.shape[0])
            parts = [(_cofactor(m, symbol, axis), c) for m, c in poly.terms.items()]
            if sort in self._usage.axes and all(part for part, _ in parts):
                other = Poly.sum(part * c for part, c in parts) * Poly.inverse_size(sort)
                vectors = (
                    self._array(p, outer, (axis,)) for p in (other, Poly.entry(symbol, axis))
                )
                yield build.call("inner", *vectors)

    def _lacking(self, poly: Poly) -> Counter[str]:
        """The sizes by which to multiply, so that the averages of every term are contractions."""
        most = Counter[str]()
        for monomial in poly.terms:
            needed = Counter(edge.sort for atom in monomial for edge in self.edges(atom))
            most |= needed - Counter(map(_size_name, monomial))
        return most

    def _averaged(self, poly: Poly, outer: IndexNames, axes: Axes) -> Iterator[s.Expression]:
        """Under one `E` or `sum`, if each term has at most one of that size."""
        spots = {
            m: [i.sort for a in m for i in a.bound if i not in self.edges(a)] for m in poly.terms
        }
        for sort in sorted({sort for sorts in spots.values() for sort in sorts} - {HIDDEN.sort}):
            counts = [sorts.count(sort) for sorts in spots.values()]
            if (
                max(counts) > 1
                or sum(counts) < 2
                or (
                    sort in self._usage.axes
                    and any(i.sort == sort for atom in poly.atoms for i in self.edges(atom))
                )
            ):
                continue
            index, name = Index(f"^{len(outer)}", sort), self._fresh(sort, outer)
            body = Poly.sum(_opened(m, index) * c for m, c in poly.terms.items())
            is_sum = all(sort in map(_size_name, monomial) for monomial in poly.terms)
            body = body * Poly.inverse_size(sort) if is_sum else body
            node = self._array(body, {**outer, index: name}, axes)
            yield _under("sum" if is_sum else "E", name, node)


def _size_name(atom: Atom) -> str:
    symbol = atom.entries[0].symbol
    return symbol.name if symbol.kind == "size" else ""


def _opened(monomial: Monomial, index: Index) -> Poly:
    """The term with `index` free in the place of its bound index of that size."""
    entries, opened = open_monomial(monomial, {i for atom in monomial for i in atom.free})
    names = {i: index for i in opened if i.sort == index.sort}
    rest = (i for i in opened if i not in names and i.sort != HIDDEN.sort)
    return multiply_entries(entry.renamed(names) for entry in entries).average(*rest)


def _cofactor(monomial: Monomial, vector: Symbol, axis: Index) -> Poly:
    """The q for which the term is `E[axis](q*vector[axis])`, or 0 if there is none."""
    entries, opened = open_monomial(monomial, {i for atom in monomial for i in atom.free})
    match [entry for entry in entries if entry.symbol == vector]:
        case [entry] if entry.indices[0] in opened and hidden_index(entry) == HIDDEN:
            entries.remove(entry)
            names = {entry.indices[0]: axis}
            rest = (i for i in opened if i not in names and i.sort != HIDDEN.sort)
            return multiply_entries(other.renamed(names) for other in entries).average(*rest)
    return Poly()


def _inside_pe(poly: Poly) -> Poly | None:
    """The q of pE(q), if there is one."""
    counts = [sum(i.sort == HIDDEN.sort for atom in m for i in atom.bound) for m in poly.terms]
    if poly.degree or max(counts) != 1:
        return None
    return Poly.sum(_opened(monomial, HIDDEN) * c for monomial, c in poly.terms.items())


def _under(word: str, index: str, body: s.Expression) -> s.Expression:
    """With the sign and the number of a single term in front."""
    terms, number = _signed(body), []
    if len(terms) > 1:
        terms = [("+", body)]
    [(sign, node)] = terms
    match node:
        case s.Product(_, factors):
            k = next((k for k, (_, f) in enumerate(factors) if not isinstance(f, s.Number)), 0)
            if k and factors[k][0] == "*":
                number = [node._replace(factors=factors[:k])]
                rest = factors[k:]
                node = node._replace(factors=rest) if rest[1:] else rest[0][1]
    node = build.multiply(
        [*number, binder(word, index, node) if index else build.binder(word, (), node)]
    )
    return build.negative(node) if sign == "-" else node


def _signed(node: s.Expression | None) -> list[tuple[str, s.Expression]]:
    """The terms of a sum that a program has made. One from the user's text is one term."""
    if isinstance(node, s.Sum) and not node.at.line:
        return list(node.terms)
    return [("+", node)] if node else []


def _sum_of(terms: Sequence[tuple[str, s.Expression]]) -> s.Expression:
    return build.add(term if sign == "+" else build.negative(term) for sign, term in terms)


def _length(node: s.Expression) -> int:
    return len(text_of(node))
