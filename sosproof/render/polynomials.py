"""Polynomials as text that the parser reads back."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import count

from sosproof.algebra import HIDDEN, Atom, Entry, Index, Monomial, Poly
from sosproof.elaborate.scope import Scope
from sosproof.kernel import Relation
from sosproof.syntax.numerals import show_rational


class Printer:
    """Names indices after those of `scope`; `invented` holds the ones that it had to add."""

    def __init__(self, scope: Scope | None = None, taken: Iterable[str] = ()) -> None:
        declared = list(scope.indices.values()) if scope else []
        self.invented: list[Index] = []
        self._free: set[str] = set()
        self._pool: list[Index] = declared
        self._names = {index: index.name for index in declared}
        self._taken = {*taken, *self._names.values(), *(scope.values if scope else ())}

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
            if index.sort == sort and index.name not in in_use:
                return index.name
        letters = "abcefgh" if sort == "d" else "ijklmrst"
        names = (f"{letter}{k or ''}" for k in count() for letter in letters)
        return self._invent(next(name for name in names if name not in self._taken), sort)

    def declarations(self) -> list[str]:
        """`index` lines for the invented indices."""
        sorts = dict.fromkeys(index.sort for index in self.invented)
        return [
            f"index {' '.join(i.name for i in self.invented if i.sort == n)} : {n}" for n in sorts
        ]

    def poly(self, poly: Poly) -> str:
        self._taken.update(symbol.name for symbol in poly.symbols)
        # A bound index with the name of a free one would be right, but would mislead.
        self._free = {self.index(index) for index in sorted(poly.free)}
        text = []
        for monomial, c in sorted(poly.terms.items(), key=lambda term: _order(term[0])):
            factors = self._monomial(monomial)
            number = [] if abs(c) == 1 and factors else [show_rational(abs(c))]
            text += [" - " if c < 0 else " + ", "*".join(number + factors)]
        return ("-" if text[0] == " - " else "") + "".join(text[1:]) if text else "0"

    def relation(self, relation: Relation) -> str:
        """With the negative terms on the right."""
        left = Poly((m, c) for m, c in relation.poly.terms.items() if c > 0)
        return f"{self.poly(left)} {relation.kind} {self.poly(left - relation.poly)}"

    def _monomial(self, monomial: Monomial) -> list[str]:
        # A size times an average over it is written as the sum that it came from.
        sizes = Counter(a.entries[0].symbol.name for a in monomial if _is_size(a))
        factors = [self._atom(atom, sizes) for atom in monomial if not _is_size(atom)]
        return _powers([*sizes.elements(), *factors])

    def _atom(self, atom: Atom, sizes: Counter[str]) -> str:
        names = {index: self.index(index) for index in sorted(atom.free)}
        binders: dict[str, list[str]] = {"sum": [], "E": []}
        for index in atom.bound:
            if index.sort != HIDDEN.sort:
                names[index] = self._unused(index.sort, {*names.values(), *self._free})
                binders["sum" if sizes[index.sort] else "E"].append(names[index])
                sizes[index.sort] = max(0, sizes[index.sort] - 1)
        text = "*".join(_powers(_factors(atom, names)))
        for binder in ("E", "sum"):
            if binders[binder]:
                text = f"{binder}[{','.join(binders[binder])}]({text})"
        return text


def _is_size(atom: Atom) -> bool:
    return atom.entries[0].symbol.kind == "size"


def _order(monomial: Monomial) -> tuple[int, int, Monomial]:
    entries = sum(len(atom.entries) for atom in monomial if not _is_size(atom))
    return -sum(atom.degree for atom in monomial), -entries, monomial


def _powers(factors: Iterable[str]) -> list[str]:
    return [text if k == 1 else f"{text}^{k}" for text, k in Counter(factors).items()]


def _factors(atom: Atom, names: dict[Index, str]) -> Iterator[str]:
    def show(entry: Entry) -> str:
        indices = ",".join(names[index] for index in entry.indices)
        return f"{entry.symbol.name}[{indices}]" if indices else entry.symbol.name

    hidden = [index for index in atom.bound if index.sort == HIDDEN.sort]
    for index in hidden:
        yield f"pE({'*'.join(_powers(show(e) for e in atom.entries if index in e.slots))})"
    yield from (show(e) for e in atom.entries if not set(hidden) & set(e.slots))


def show(value: Poly | Relation, scope: Scope | None = None, most: int | None = None) -> str:
    """A polynomial or relation as text, cut after about `most` characters."""
    printer = Printer(scope)
    poly = value if isinstance(value, Poly) else value.poly
    for index in sorted(poly.free):
        printer.index(index)
    text = printer.poly(value) if isinstance(value, Poly) else printer.relation(value)
    if most is None or len(text) <= most:
        return text
    return f"{text[:most].rsplit(' ', 1)[0]} ... ({len(poly.terms)} terms)"
