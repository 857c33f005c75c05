"""Instances of lemmas at the terms of a claim.

A *moment* is a product of terms that the claim averages, without its weights. An instance is kept
if each of its averages is a weight times a divisor of a moment, and if it needs no new bracket.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import takewhile

from sosproof import limits
from sosproof.algebra import Index, Monomial, Poly, Symbol
from sosproof.search.indexed.atoms import without
from sosproof.search.lemmas.facts import Known
from sosproof.search.lemmas.library import Template
from sosproof.search.lemmas.quantities import Quantities, term
from sosproof.search.lemmas.reading import Reader
from sosproof.search.lemmas.terms import Terms
from sosproof.syntax import build
from sosproof.syntax import tree as s

_MOST_TUPLES = 1_500  # for one lemma


class _Unfit(Exception):
    """The instance would be about something that the claim has no use for."""


class _LemmaReader(Reader):
    """Where the claim has sums, an average is a sum times `per`, which stands for 1/n."""

    per = Poly.entry(Symbol("~", kind="param"))

    def __init__(self, template: Template, terms: Terms, index: Index | None) -> None:
        super().__init__(terms.table, template.scope)
        self._terms, self._index = terms, index
        self.images: dict[Symbol, Poly] = {}
        self.needs: list[Known] = []
        self.degree = 0

    def factor(self, node: s.Expression, is_base: bool) -> Poly:
        value = self.value(node)
        if len(value.terms) < 2 or not self._is_plain(value):
            return value
        found = self._terms.bracket(value)
        if is_base and (found is None or not found.atoms or found.atoms & value.atoms):
            raise _Unfit
        return value if found is None else found

    def _is_plain(self, value: Poly) -> bool:
        return value.atoms.isdisjoint(self.per.atoms)

    def average(self, node: s.Binder, index: Index) -> Poly:
        total = self._total(self.value(node.body))
        if self._terms.word(self._index) == node.at.text:
            return total
        if node.at.text == "sum":
            raise _Unfit
        return total * self.per

    def inner(self, node: s.Expression, left: s.Expression, right: s.Expression) -> Poly:
        if self._terms.word(self._index) != "sum":
            raise _Unfit
        return self._total(self.factor(left, True) * self.factor(right, True))

    def _total(self, body: Poly) -> Poly:
        index = self._index
        if index is None or not self._is_plain(body):
            raise _Unfit
        if not all(self._terms.admits(index, monomial) for monomial in body.terms):
            raise _Unfit
        return self.table.bound(self._terms.word(index), index, body)

    def expectation(self, body: s.Expression) -> Poly:
        terms = []
        for monomial, c in self.value(body).terms.items():
            inside = tuple(atom for atom in monomial if atom.degree)
            pe = self.table.notation.statement.pe
            if pe is None or self.table.degree(inside) > pe.degree:
                raise _Unfit
            outside = term(without(monomial, inside) or (), c)
            terms.append(outside * self.table.expectation(self.table.idempotent(inside)))
        return Poly.sum(terms)

    def leaf(self, node: s.Expression) -> Poly:
        name = node.at.text
        if not isinstance(node, s.Name) or name not in self._scope.values:
            raise _Unfit
        if body := self._scope.values[name].body:
            return self.value(body)
        if (symbol := self._scope.symbols[name]).kind != "size":
            return self.images[symbol]
        if self._index is None:
            raise _Unfit
        return self.table.size(self._index.sort)

    def slack(self, link: s.Link) -> Poly:
        difference = self.value(link.left) - self.value(link.right)
        return -difference if link.at.kind[0] == "<" else difference

    def condition(self, link: s.Link) -> list[Known]:
        """What shows a hypothesis of the lemma."""
        slack = self.slack(link)
        if not self._is_plain(slack) or link.at.kind not in ("==", "<=", ">="):
            raise _Unfit
        if link.at.kind == "==":
            if Poly((self.table.idempotent(m), c) for m, c in slack.terms.items()):
                raise _Unfit
            return []
        if found := self._terms.shown(slack):
            return [found]
        raise _Unfit


def instances(template: Template, terms: Terms) -> Iterator[Known]:
    has_families = template.has_families
    places: Sequence[Index | None] = [*terms.moments, *[None] * (not has_families)]
    for index in [None] if template.has_pe and not has_families else places:
        yield from _Matcher(template, terms, index).instances()


class _Matcher:
    """Gives the symbols values one by one, and tests each part once its symbols have theirs."""

    def __init__(self, template: Template, terms: Terms, index: Index | None) -> None:
        self._template, self._terms, self._index = template, terms, index
        self._table: Quantities = terms.table
        self._reader = _LemmaReader(template, terms, index)
        self._tuples = 0

    def _values(self, symbol: Symbol) -> list[Poly]:
        """The terms that fit the parts of the lemma which have no other symbol."""
        template, terms, index = self._template, self._terms, self._index
        if template.has_pe and not symbol.shape:
            values = terms.expected
        elif symbol.shape and index:
            values = terms.families(index)
        else:
            power = None if template.binders else template.degrees[symbol]
            values = terms.scalars(None if template.binders else index, power)
        found = []
        for value in values:
            self._reader.images = {symbol: value}
            if not (symbol.kind == "param" and value.degree) and self._fits(symbol):
                found.append(value)
        return found

    def _fits(self, last: Symbol) -> bool:
        images, index = self._reader.images, self._index
        for symbols in self._template.averaged if index else ():
            if last in symbols and all(symbol in images for symbol in symbols):
                monomial = sorted(atom for x in symbols for m in images[x].terms for atom in m)
                if index and not self._terms.admits(index, tuple(monomial)):
                    return False
        try:
            for used, link in self._template.conditions:
                if last in used and used <= images.keys():
                    self._reader.condition(link)
        except _Unfit:
            return False
        return True

    def instances(self) -> Iterator[Known]:
        values = list(takewhile(bool, map(self._values, self._template.symbols)))
        if values and not self._template.binders:  # such a lemma is even, as a rule
            values[0] = [value for value in values[0] if min(value.terms.values()) > 0]
        if len(values) == len(self._template.symbols):
            yield from self._extended({}, values)

    def _extended(
        self, images: Mapping[Symbol, Poly], values: Sequence[Sequence[Poly]]
    ) -> Iterator[Known]:
        if not values:
            self._reader.images = dict(images)
            with suppress(_Unfit):
                yield self._instance(images)
            return
        symbol = self._template.symbols[len(images)]
        for value in values[0]:
            if any(value.terms.keys() == other.terms.keys() for other in images.values()):
                continue
            self._tuples += 1
            if self._tuples > _MOST_TUPLES:
                return
            limits.spend(15)
            self._reader.images = more = {**images, symbol: value}
            if self._terms.go_together(more.values(), len(values) == 1) and self._fits(symbol):
                yield from self._extended(more, values[1:])

    def _instance(self, images: Mapping[Symbol, Poly]) -> Known:
        template, table, index = self._template, self._table, self._index
        limits.spend(300)
        needs = [fact for link in template.given for fact in self._reader.condition(link)]
        poly, sizes = self._without_fractions(self._reader.slack(template.link))
        if not self._terms.wants(poly, index, is_pointwise=not template.binders):
            raise _Unfit
        own = build.tokens([index.name] if index else [])
        bindings = [
            s.Let(build.token(symbol.name), own if symbol.shape else (), table.node(images[symbol]))
            for symbol in sorted(images)
        ]
        node = s.Instance(build.token(template.name), (*template.exponent, *bindings))
        reason = build.multiply([*table.factors(sizes), node])
        degree = 0 if template.has_pe else max(map(table.degree, poly.terms))
        degree = degree or int(not template.has_pe and any(v.degree for v in images.values()))
        products = max((fact.products for fact in needs), default=0)
        return Known(poly, (reason,), tuple(needs), degree, products, lemma=template)

    def _without_fractions(self, poly: Poly) -> tuple[Poly, Monomial]:
        [per] = self._reader.per.atoms
        most = max((monomial.count(per) for monomial in poly.terms), default=0)
        if not most or self._index is None:
            return poly, ()
        size = self._table.size(self._index.sort)
        if len(size.atoms) != 1 or size != term(size.atoms):
            raise _Unfit
        sizes = [*size.atoms]
        terms = (
            ((*(a for a in m if a != per), *sizes * (most - m.count(per))), c)
            for m, c in poly.terms.items()
        )
        return Poly(terms), tuple(sizes * most)
