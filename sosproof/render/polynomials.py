"""Polynomials in normal form as syntax trees."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import count

from sosproof.algebra import HIDDEN, Atom, Entry, Index, Monomial, Poly
from sosproof.elaborate.scope import Scope
from sosproof.kernel import Relation
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.printer import text_of


class Unparser:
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

    def declarations(self) -> list[s.Indices]:
        """`index` lines for the invented indices."""
        sorts = dict.fromkeys(index.sort for index in self.invented)
        return [build.indices((i.name for i in self.invented if i.sort == n), n) for n in sorts]

    def poly(self, poly: Poly) -> s.Expression:
        self._taken.update(symbol.name for symbol in poly.symbols)
        # A bound index with the name of a free one would be right, but would mislead.
        self._free = {self.index(index) for index in sorted(poly.free)}
        terms = sorted(poly.terms.items(), key=lambda term: _order(term[0]))
        return build.add(build.scaled(c, self._monomial(monomial)) for monomial, c in terms)

    def relation(self, relation: Relation) -> s.Link:
        """With the negative terms on the right."""
        left = Poly((m, c) for m, c in relation.poly.terms.items() if c > 0)
        return build.link(self.poly(left), relation.kind, self.poly(left - relation.poly))

    def _monomial(self, monomial: Monomial) -> list[s.Expression]:
        # A size times an average over it is written as the sum that it came from.
        sizes = Counter(a.entries[0].symbol.name for a in monomial if _is_size(a))
        factors = [self._atom(atom, sizes) for atom in monomial if not _is_size(atom)]
        return _powers([*map(build.name, sizes.elements()), *factors])

    def _atom(self, atom: Atom, sizes: Counter[str]) -> s.Expression:
        names = {index: self.index(index) for index in sorted(atom.free)}
        binders: dict[str, list[str]] = {"E": [], "sum": []}
        for index in atom.bound:
            if index.sort != HIDDEN.sort:
                names[index] = self._unused(index.sort, {*names.values(), *self._free})
                binders["sum" if sizes[index.sort] else "E"].append(names[index])
                sizes[index.sort] = max(0, sizes[index.sort] - 1)
        node = build.multiply(_powers(_factors(atom, names)))
        for word, indices in binders.items():
            node = build.binder(word, indices, node) if indices else node
        return node


def _is_size(atom: Atom) -> bool:
    return atom.entries[0].symbol.kind == "size"


def _order(monomial: Monomial) -> tuple[int, int, Monomial]:
    entries = sum(len(atom.entries) for atom in monomial if not _is_size(atom))
    return -sum(atom.degree for atom in monomial), -entries, monomial


def _powers(factors: Iterable[s.Expression]) -> list[s.Expression]:
    return [build.power(node, k) for node, k in Counter(factors).items()]


def _factors(atom: Atom, names: dict[Index, str]) -> Iterator[s.Expression]:
    def entry(entry: Entry) -> s.Expression:
        return build.name(entry.symbol.name, (names[index] for index in entry.indices))

    hidden = [index for index in atom.bound if index.sort == HIDDEN.sort]
    for index in hidden:
        inside = _powers(entry(e) for e in atom.entries if index in e.slots)
        yield build.binder("pE", (), build.multiply(inside))
    yield from (entry(e) for e in atom.entries if not set(hidden) & set(e.slots))


def unparse(value: Poly | Relation, scope: Scope | None = None) -> s.Expression | s.Link:
    unparser = Unparser(scope)
    for index in sorted((value if isinstance(value, Poly) else value.poly).free):
        unparser.index(index)
    return unparser.poly(value) if isinstance(value, Poly) else unparser.relation(value)


def question(given: Iterable[Relation], goal: Relation, scope: Scope) -> s.Question:
    """A problem with these relations, each with 0 on its right, in the names of `scope`."""

    def assertion(keyword: str, relation: Relation) -> s.Assertion:
        link = build.link(unparser.poly(relation.poly), relation.kind, build.number(0))
        return build.assertion(keyword, [link])

    unparser = Unparser(scope)
    hypotheses = tuple(assertion("given", h) for h in given)
    claim = assertion("goal", goal)
    # Declaring a name settles any doubt about it. Those like `x[1]` cannot be declared.
    names = [(name, ()) for name in scope.undeclared if "[" not in name]
    declarations = [*[build.families("var", names)] * bool(names), *scope.declarations]
    return s.Question((*declarations, *unparser.declarations()), hypotheses, claim)


def show(value: Poly | Relation, scope: Scope | None = None, most: int | None = None) -> str:
    """A polynomial or relation as text, cut after about `most` characters."""
    text, poly = text_of(unparse(value, scope)), value if isinstance(value, Poly) else value.poly
    if most is None or len(text) <= most:
        return text
    return f"{text[:most].rsplit(' ', 1)[0]} ... ({len(poly.terms)} terms)"
