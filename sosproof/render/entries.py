"""Polynomials in normal form as syntax trees, entry by entry."""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from itertools import count

from sosproof.algebra import HIDDEN, Atom, Entry, Image, Index, Monomial, Poly, Symbol, radicals
from sosproof.algebra.atom import Radical
from sosproof.algebra.opening import entry_poly
from sosproof.elaborate.scope import Scope
from sosproof.kernel import Relation
from sosproof.render.trees import raised
from sosproof.syntax import build
from sosproof.syntax import tree as s

_ONE = build.number(1)
_Fraction = tuple[list[s.Expression], list[s.Expression]]  # the factors above and below the line


class Unparser:
    """Names indices after those of `scope`; `invented` holds the ones that it had to add."""

    def __init__(self, scope: Scope | None = None, taken: Iterable[str] = ()) -> None:
        declared = list(scope.indices.values()) if scope else []
        self.invented: list[Index] = []
        self._free: set[str] = set()
        self._values: Container[str] = scope.values if scope else ()
        self._pool: list[Index] = declared
        self._names = {index: index.name for index in declared}
        self._taken = {*taken, *self._names.values(), *(scope.values if scope else ())}
        self._scalars: dict[Entry, s.Expression] = {}  # the radicals that no index enters
        self._monomials: dict[Monomial, _Fraction] = {}  # likewise

    def index(self, index: Index) -> str:
        """The name of a free index, the same each time."""
        if index not in self._names:
            if index.name.isalpha() and index.name not in self._taken:
                self._invent(index.name, index.sort)
                self._names[index] = index.name
            else:
                self._names[index] = self._unused(index.sort, set(self._names.values()))
        return self._names[index]

    def _invent(self, name: str, sort: str) -> str:
        self._taken.add(name)
        self._pool.append(Index(name, sort))
        self.invented.append(Index(name, sort))
        return name

    def _unused(self, sort: str, in_use: set[str]) -> str:
        for index in self._pool:
            if index.sort == sort and index.name not in in_use and "." not in index.name:
                return index.name
        letters = "abcefgh" if sort == "d" else "ijklmrst"
        names = (f"{letter}{k or ''}" for k in count() for letter in letters)
        return self._invent(next(name for name in names if name not in self._taken), sort)

    def declarations(self) -> list[s.Indices]:
        """`index` lines for the invented indices."""
        sorts = dict.fromkeys(index.sort for index in self.invented)
        return [build.indices((i.name for i in self.invented if i.sort == n), n) for n in sorts]

    def poly(self, poly: Poly) -> s.Expression:
        self._taken.update(symbol.name for symbol in poly.symbols)
        # A bound index with the name of a free one would be right, but would mislead.
        self._free = {self.index(index) for index in sorted(poly.free)}
        return self._sum(poly, {})

    def binding(self, symbol: Symbol, image: Image) -> s.Let:
        """`v[a] := ...`, for a bound symbol."""
        body, name = self.poly(image.poly), symbol.name.removesuffix("#")
        return s.Let(build.token(name), build.tokens(map(self.index, image.formals)), body)

    def _sum(self, poly: Poly, outer: Mapping[Index, str]) -> s.Expression:
        """`outer` has the names of the indices that are bound around it."""
        return build.add(self._term(c, monomial, outer) for monomial, c in in_printed_order(poly))

    def _divisor(self, poly: Poly, outer: Mapping[Index, str]) -> s.Expression:
        return self._sum(poly, outer)

    def relation(self, relation: Relation) -> s.Link:
        """With the negative terms on the right."""
        left = Poly((m, c) for m, c in relation.poly.terms.items() if c > 0)
        return build.link(self.poly(left), relation.kind, self.poly(left - relation.poly))

    def _term(self, c: Fraction, monomial: Monomial, outer: Mapping[Index, str]) -> s.Expression:
        if (parts := self._monomials.get(monomial)) is None:
            # A size times an average over it is written as the sum that it came from.
            sizes = Counter(a.entries[0].symbol.name for a in monomial if _is_size(a))
            factors = [self._atom(atom, sizes, outer) for atom in monomial if not _is_size(atom)]
            parts = _fraction([*map(build.name, sizes.elements()), *factors])
            if all(self._is_scalar(entry) for atom in monomial for entry in atom.entries):
                self._monomials[monomial] = parts
        node = reduce(build.quotient, parts[1], build.scaled(abs(c), parts[0]))
        return build.negative(node) if c < 0 else node

    def _is_scalar(self, entry: Entry) -> bool:
        """Whether it is written without an index, and so in the same way wherever it stands."""
        return entry in self._scalars if entry.symbol.radical else not entry.symbol.shape

    def _atom(self, atom: Atom, sizes: Counter[str], outer: Mapping[Index, str]) -> s.Expression:
        if not atom.bound and not atom.free:
            return self._entry(atom.entries[0], {})
        names = {index: outer.get(index) or self.index(index) for index in sorted(atom.free)}
        binders: dict[str, list[str]] = {"E": [], "sum": []}
        for index in atom.bound:
            if index.sort != HIDDEN.sort:
                names[index] = self._unused(
                    index.sort, {*names.values(), *outer.values(), *self._free}
                )
                binders["sum" if sizes[index.sort] else "E"].append(names[index])
                sizes[index.sort] = max(0, sizes[index.sort] - 1)
        node = product_of(Fraction(1), list(self._factors(atom, names)))
        for word, indices in binders.items():
            node = build.binder(word, indices, node) if indices else node
        return node

    def _factors(self, atom: Atom, names: Mapping[Index, str]) -> Iterator[s.Expression]:
        hidden = [index for index in atom.bound if index.sort == HIDDEN.sort]
        for index in hidden:
            inside = [self._entry(e, names) for e in atom.entries if index in e.slots]
            yield build.binder("pE", (), product_of(Fraction(1), inside))
        yield from (self._entry(e, names) for e in atom.entries if not set(hidden) & set(e.slots))

    def _entry(self, entry: Entry, names: Mapping[Index, str]) -> s.Expression:
        symbol, indices = entry.symbol, [names[index] for index in entry.indices]
        if symbol.kind == "inverse":
            return build.quotient(_ONE, build.name(symbol.name))
        if symbol.kind == "delta" and "delta" in self._values:
            return build.subscript(build.call("eye", build.name(symbol.shape[0])), indices)
        if symbol.radical is None:
            return build.name(symbol.name.removesuffix("#"), indices)
        if entry in self._scalars:
            return self._scalars[entry]
        node = self._radical(entry, symbol.radical, names)
        if not symbol.shape and not any(x.shape for x in radicals.symbols_of(entry_poly(entry))):
            self._scalars[entry] = node
        return node

    def _radical(self, entry: Entry, radical: Radical, names: Mapping[Index, str]) -> s.Expression:
        general, indices = radicals.generic(entry.symbol), [names[i] for i in entry.indices]
        if is_diagonal(entry):
            formals: dict[Index, str] = {}
            for index in general.indices:
                formals[index] = self._unused(index.sort, {*formals.values()})
            whole = build.binder("array", formals.values(), self._entry(general, formals))
            return build.subscript(whole, indices)
        poly, axes = radicals.argument(general)
        inner = dict(zip(general.indices, indices, strict=True))
        if radical.order == radicals.RECIPROCAL:
            return build.quotient(_ONE, self._divisor(poly, inner))
        if radical.order == radicals.OPAQUE:
            return build.call("opaque", self._sum(poly, inner))
        if radical.axes is None and radical.order > 2:
            return build.power(self._sum(poly, inner), Fraction(1, radical.order))
        if radical.axes is None:
            return build.call("sqrt", self._sum(poly, inner), taken=self._values)
        if not axes:
            return build.call("abs", self._sum(poly, inner), taken=self._values)
        for axis in axes:
            inner[axis] = self._unused(axis.sort, {*inner.values(), *names.values(), *self._free})
        array = build.binder("array", (inner[axis] for axis in axes), self._sum(poly, inner))
        return build.call("norm", array, taken=self._values)


def product_of(number: Fraction, factors: Sequence[s.Expression]) -> s.Expression:
    """With equal factors as powers, and reciprocals as divisions."""
    above, below = _fraction(factors)
    return reduce(build.quotient, below, build.scaled(number, above))


def _fraction(factors: Sequence[s.Expression]) -> _Fraction:
    above: list[s.Expression] = []
    below: list[s.Expression] = []
    for node, k in Counter(factors).items():
        match node:
            case s.Product(_, [("*", s.Number(_, 1)), ("/", divisor)]):
                below += _power(divisor, k)
            case _:
                above += _power(node, k)
    return above, below


def _power(node: s.Expression, k: int) -> list[s.Expression]:
    if is_norm(node):  # whose even powers would be read back as polynomials
        return [node] * k
    match node:
        case s.Power(_, s.Call(_, "norm") as base, s.Number(_, 2)):
            return [build.power(base, 2 * k)]
    return [raised(node, k)]


def is_norm(node: s.Expression) -> bool:
    """Whether it is a norm or an absolute value, and nothing more."""
    if isinstance(node, s.Subscript) and isinstance(node.base, s.Binder):
        node = node.base.body
    return isinstance(node, s.Call) and node.function in ("norm", "abs")


def is_diagonal(entry: Entry) -> bool:
    """Whether it repeats an index. The root of `A[a,a]` is another atom than such an entry."""
    return len(set(entry.indices)) < len(entry.indices)


def _is_size(atom: Atom) -> bool:
    return atom.entries[0].symbol.kind == "size"


def in_printed_order(poly: Poly) -> list[tuple[Monomial, Fraction]]:
    return sorted(poly.terms.items(), key=lambda term: _order(term[0]))


def _order(monomial: Monomial) -> tuple[int, int, Monomial]:
    entries = sum(len(atom.entries) for atom in monomial if not _is_size(atom))
    return -sum(atom.degree for atom in monomial), -entries, monomial
