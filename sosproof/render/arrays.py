"""Polynomials term by term in vectors and matrices, and in the phrases of a statement."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction

from sosproof.algebra import HIDDEN, Atom, Entry, Index, Monomial, Poly, radicals
from sosproof.elaborate.scope import Scope
from sosproof.errors import InputError
from sosproof.render import contractions
from sosproof.render.abbreviations import Abbreviations
from sosproof.render.contractions import IndexNames, Operand
from sosproof.render.entries import Unparser, in_printed_order, is_diagonal
from sosproof.render.phrases import Usage
from sosproof.render.trees import moved
from sosproof.syntax import build
from sosproof.syntax import tree as s

Axes = tuple[Index, ...]
_FUNCTIONS = {"norm", "tr", "outer", "eye", "array"}


class ArrayUnparser(Unparser):
    """`axes` are the free indices that a result leaves out, so that it is an array."""

    def __init__(self, scope: Scope, taken: Iterable[str] = ()) -> None:
        super().__init__(scope, taken)
        self._usage, self._sorts = Usage(scope), {n: i.sort for n, i in scope.indices.items()}
        self.abbreviations = Abbreviations(scope, self._usage.phrases.values())
        self.has_arrays = bool(self._usage.axes) and self._taken.isdisjoint(_FUNCTIONS)
        closed = Scope(scope)
        closed.is_closed = True
        for node in self._usage.radicals.values():
            with suppress(InputError):  # it has a name that was bound where it stood
                if found := radicals.as_radical(closed.poly(node)):
                    self._scalars.setdefault(found[0], node)

    def _array(self, poly: Poly, outer: IndexNames, axes: Axes) -> s.Expression:
        """How the arguments of radicals are written."""
        return self._terms(poly, outer, axes)

    def _terms(self, poly: Poly, outer: IndexNames, axes: Axes = ()) -> s.Expression:
        terms = in_printed_order(poly)
        first = next((k for k, (_, c) in enumerate(terms) if c > 0), 0)
        terms[: first + 1] = terms[first : first + 1] + terms[:first]
        return build.add(self._folded(c, monomial, outer, axes) for monomial, c in terms)

    def _fresh(self, sort: str, names: IndexNames) -> str:
        return self._unused(sort, {*names.values(), *self._free})

    def _folded(
        self, c: Fraction, monomial: Monomial, outer: IndexNames, axes: Axes
    ) -> s.Expression:
        parts = self._operands(monomial, axes)
        if parts is not None and (node := self._product(parts, c, outer, axes)):
            return node
        names = dict(outer)
        for axis in axes:
            names[axis] = self._fresh(axis.sort, names)
        node = build.binder(
            "array", map(names.__getitem__, axes), self._folded(abs(c), monomial, names, ())
        )
        return build.negative(node) if c < 0 else node

    @staticmethod
    def _product(
        parts: Sequence[Operand], c: Fraction, outer: IndexNames, axes: Axes
    ) -> s.Expression | None:
        whole = contractions.multiplied(parts, c)
        if whole is None or sorted(whole.axes) != sorted(axes):
            return None
        return whole.write(outer, whole.axes != axes)

    def edges(self, atom: Atom) -> list[Index]:
        """The bound indices that an inner product or a matrix product could stand for."""
        uses = Counter(index for entry in atom.entries for index in entry.slots)
        return [i for i in atom.bound if uses[i] == 2 and i.sort in self._usage.axes]

    def _operands(self, monomial: Monomial, axes: Axes) -> list[Operand] | None:
        sizes = Counter[str]()  # the power of each, which may be negative
        atoms: list[Atom] = []
        for atom in monomial:
            if (symbol := atom.entries[0].symbol).kind in ("size", "inverse"):
                sizes[symbol.name] += 1 if symbol.kind == "size" else -1
            else:
                atoms.append(atom)
        parts: list[Operand] = []
        for atom in sorted(
            atoms, key=lambda atom: (not _is_reciprocal(atom), not self.edges(atom))
        ):
            edges = self._affordable(self.edges(atom), sizes)
            found = self._network(atom, edges, axes, sizes)
            if (found := found or self._network(atom, [], axes, sizes)) is None:
                return None
            parts += found
        for sort, k in sizes.items():
            size = build.name(sort) if k > 0 else build.quotient(build.number(1), build.name(sort))
            parts[:0] = [constant(size)] * abs(k)
        return parts

    def _affordable(self, edges: Iterable[Index], sizes: Counter[str]) -> list[Index]:
        """A contraction takes a factor d. An author who never averages over d reads `/d` better."""
        left = sizes.copy()
        kept = []
        for edge in edges:
            if left[edge.sort] > 0 or edge.sort not in self._usage.averaged:
                left[edge.sort] -= 1
                kept.append(edge)
        return kept

    def _network(
        self, atom: Atom, edges: Sequence[Index], axes: Axes, sizes: Counter[str]
    ) -> list[Operand] | None:
        """The sizes that its sums need are taken out of `sizes`."""
        if _is_reciprocal(atom) and atom.free.isdisjoint(axes) and not is_diagonal(atom.entries[0]):
            return [self._reciprocal(atom.entries[0], sizes)]
        loose = {*edges, *axes}
        while misfit := next((e for e in atom.entries if not self._fits(e, loose)), None):
            if not (named := [i for i in misfit.indices if i in loose and i not in axes]):
                return None
            loose.remove(named[0])
        left = sizes.copy()
        left.subtract(index.sort for index in loose.difference(axes))
        binders = {}
        for index in (index for index in atom.bound if index not in loose):
            binders[index] = (
                "pE" if index.sort == HIDDEN.sort else "sum" if left[index.sort] > 0 else "E"
            )
            left[index.sort] -= binders[index] == "sum"
        uses = Counter(index for entry in atom.entries for index in entry.slots)
        if any(uses[axis] > 1 for axis in axes):
            return None
        parts = [self._operand(entry, loose) for entry in atom.entries]
        if (found := contractions.contracted(parts, binders, self._fresh)) is not None:
            sizes.clear()
            sizes.update(left)
        return found

    def _fits(self, entry: Entry, loose: set[Index]) -> bool:
        """Whether the entry can be written with these indices left out."""
        symbol, count = entry.symbol, sum(index in loose for index in entry.indices)
        if symbol.radical and symbol.radical.order != radicals.OPAQUE:
            return not count
        phrase = self.abbreviations.phrases.get(symbol)
        first = len(phrase.formals) if phrase else 0
        is_trailing = all(index in loose for index in entry.indices[len(symbol.shape) - count :])
        is_whole = count <= min(2, len(symbol.shape) - first)
        return is_whole and (is_trailing or (len(symbol.shape), first) == (2, 0))

    def _operand(self, entry: Entry, loose: set[Index]) -> Operand:
        symbol = entry.symbol
        axes = tuple(index for index in entry.indices if index in loose)
        named = [index for index in entry.indices if index not in loose]
        is_column = len(axes) == 1 and entry.indices[-1] not in loose

        def write(outer: IndexNames, is_transposed: bool) -> s.Expression:
            names = {index: outer.get(index) or self.index(index) for index in named}
            if not axes:
                return self._entry(entry, {**outer, **names})
            is_turned = not symbol.symmetric and (is_column or (is_transposed and len(axes) == 2))
            given = [names[index] for index in named]
            if is_turned and is_column:
                return _indexed(build.call("transpose", self._family(entry, [])), given)
            node = self._family(entry, given)
            return build.call("transpose", node) if is_turned else node

        hidden = frozenset(entry.slots[len(symbol.shape) :])
        return Operand(((write, False),), axes, frozenset(named), hidden)

    def _family(self, entry: Entry, indices: Sequence[str]) -> s.Expression:
        """The symbol of `entry` with its first indices."""
        symbol = entry.symbol
        if symbol.kind == "delta":
            return _indexed(build.call("eye", build.name(symbol.shape[0])), indices)
        if symbol.radical:
            general = radicals.generic(symbol)
            names = dict(zip(general.indices, indices, strict=False))
            poly, axes = radicals.argument(general)[0], general.indices[len(indices) :]
            return build.call("opaque", self._array(poly, names, axes))
        if phrase := self.abbreviations.phrases.get(symbol):

            def fresh(name: str, names: Mapping[str, str]) -> str:
                return self._unused(self._sorts[name], {*names.values(), *indices, *self._free})

            node = moved(phrase.node, dict(zip(phrase.formals, indices, strict=False)), fresh)
            return _indexed(node, indices[len(phrase.formals) :])
        return build.name(symbol.name.removesuffix("#"), indices)

    def _entry(self, entry: Entry, names: IndexNames) -> s.Expression:
        if entry.symbol in self.abbreviations.phrases:
            return self._family(entry, [names[index] for index in entry.indices])
        radical = entry.symbol.radical
        if self.has_arrays and radical and radical.axes and not is_diagonal(entry):
            general = radicals.generic(entry.symbol)
            poly, axes = radicals.argument(general)
            inner = {i: names[j] for i, j in zip(general.indices, entry.indices, strict=True)}
            return build.call("norm", self._array(poly, inner, axes))
        return super()._entry(entry, names)

    def _reciprocal(self, entry: Entry, sizes: Counter[str]) -> Operand:
        """The reciprocal of a sum over d is 1/d times that of an average."""
        general = radicals.generic(entry.symbol)
        poly = radicals.argument(general)[0]
        for atom in poly.atoms if len(poly.terms) == 1 else ():
            for index in sorted(atom.bound, key=lambda index: index not in self.edges(atom)):
                if sizes[index.sort] < 0:
                    sizes[index.sort] += 1
                    poly *= Poly.size(index.sort)

        def write(outer: IndexNames, _: bool) -> s.Expression:
            names = [outer.get(index) or self.index(index) for index in entry.indices]
            inner = dict(zip(general.indices, names, strict=True))
            return build.quotient(build.number(1), self._divisor(poly, inner))

        return Operand(
            ((write, False),),
            (),
            frozenset(entry.indices),
            frozenset(entry.slots[len(entry.indices) :]),
        )


def constant(node: s.Expression, axes: Axes = ()) -> Operand:
    """Text that is already written. A matrix must have its axes in the order that is wanted."""
    return Operand(((lambda *_: node, False),), axes)


def _indexed(node: s.Expression, indices: Sequence[str]) -> s.Expression:
    return build.subscript(node, indices) if indices else node


def _is_reciprocal(atom: Atom) -> bool:
    radical = atom.entries[0].symbol.radical
    return not atom.bound and radical is not None and radical.order == radicals.RECIPROCAL
