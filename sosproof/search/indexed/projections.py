"""A statement about vectors as one about numbers, if it sees them only through inner products."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from math import prod

from sosproof.algebra import HIDDEN, Entry, Image, Index, Poly, Symbol
from sosproof.algebra.opening import entry_poly, hidden_index, multiply_entries, open_monomial
from sosproof.search.indexed.chains import sign_facts
from sosproof.search.indexed.reductions import Known, Restated, restated
from sosproof.search.indexed.setting import Setting
from sosproof.search.indexed.symmetry import generic
from sosproof.tactics import Substitution


def projected(setting: Setting) -> Restated | None:
    """The statement with `p[i]` for `sum[a](v[a]*x[i,a])`, and so for each sum over coordinates."""
    sums = _Sums(setting.rotated)
    goal = sums.named(setting.targets[0])
    if goal is None or not any(symbol.shape for symbol in sums.images):
        return None
    facts = (*setting.equalities, *setting.inequalities)
    known = [(poly, fact) for fact in facts if (poly := sums.named(fact.poly))]
    atoms = {atom for _, image in sums.images.values() for atom in image.atoms}
    known += [(poly, f) for f in sign_facts(setting, atoms) if (poly := sums.named(f.poly))]
    return restated(goal, [*known, *_agreements(setting, sums.images)], sums.images)


def _agreements(setting: Setting, images: dict[Symbol, Image]) -> Iterator[Known]:
    """Where a weight makes two vectors agree, their projections agree."""
    back = Substitution(images)
    for p, q in combinations(sorted(s for s in images if s.shape), 2):
        for w in sorted(s for s in setting.symbols if s.shape == p.shape == q.shape):
            for weight in (generic(w), 1 - generic(w)):
                poly = weight * (generic(p) - generic(q))
                if theorem := setting.total([], back.poly(poly)):
                    yield poly, theorem


class _Sums:
    """A new symbol for each sum over the `sorts` that depends on at most one other index."""

    def __init__(self, sorts: list[str]) -> None:
        self._sorts = sorts
        self._symbols: dict[Poly, Symbol] = {}
        self.images: dict[Symbol, Image] = {}

    def named(self, poly: Poly) -> Poly | None:
        """The polynomial in the new symbols, if it can be written in them."""
        if any(index.sort in self._sorts for index in poly.free):
            return None
        terms = []
        for monomial, c in poly.terms.items():
            entries, opened = open_monomial(monomial, poly.free)
            groups = [[entry] for entry in entries]
            for index in (i for i in opened if i.sort in self._sorts):
                size = [Entry(symbol, ()) for symbol in Poly.size(index.sort).symbols]
                if size not in groups:
                    return None
                groups.remove(size)
                linked = [g for g in groups if any(index in entry.indices for entry in g)]
                groups = [g for g in groups if g not in linked] + [[e for g in linked for e in g]]
            factors = [entry for group in groups if (entry := self._entry(group))]
            if len(factors) < len(groups):
                return None
            outer = (i for i in opened if i.sort not in (HIDDEN.sort, *self._sorts))
            terms.append(multiply_entries(factors).average(*outer) * c)
        return Poly.sum(terms)

    def _entry(self, group: list[Entry]) -> Entry | None:
        indices = {index for entry in group for index in entry.indices}
        summed = {index for index in indices if index.sort in self._sorts}
        if not summed:
            return group[0]
        others = [*indices - summed]
        hidden = {hidden_index(entry) for entry in group if entry.symbol.kind == "var"}
        if len(others) > 1 or len(hidden) > 1:
            return None
        formal = {index: Index("m0", index.sort) for index in others}
        image = prod(map(entry_poly, group), start=Poly.of(1)).average(*summed).rename(formal)
        image = prod((Poly.size(index.sort) for index in summed), start=image)
        shape = tuple(index.sort for index in others)
        new = Symbol(f"?{len(self._symbols)}", shape, "var" if hidden else "param")
        symbol = self._symbols.setdefault(image, new)
        self.images[symbol] = Image(tuple(formal.values()), image)
        return Entry(symbol, (*others, *hidden))
