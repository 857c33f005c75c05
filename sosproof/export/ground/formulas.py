"""Quantified formulas about scalars, and the substitution of values for their variables."""

from __future__ import annotations

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

from sosproof.algebra import Atom, Poly, Symbol, radicals
from sosproof.export.ground.terms import ATOM, WORD, ZERO, Comparison, Dialect, Term
from sosproof.export.syntax import Identifiers

Position = tuple[int, ...]


class Radical(NamedTuple):
    """A root that is a variable, or the reciprocal of a denominator."""

    term: Term
    order: int
    inside: Term
    parts: Sequence[Term]  # the entries under a norm, or the factors of a denominator

    @property
    def definition(self) -> list[Comparison]:
        if self.order == radicals.RECIPROCAL:
            return [Comparison(self.inside, "!=", ZERO)]
        return [
            Comparison(self.term, ">=", ZERO),
            Comparison(self.term**self.order, "==", self.inside),
        ]


class Values:
    """Terms that stand for variables and radicals."""

    def __init__(self, outer: Values | None = None) -> None:
        self._texts: dict[str, str] = dict(outer._texts) if outer else {}
        self._polys: dict[Atom, Poly] = dict(outer._polys) if outer else {}

    def set(self, unknown: Term, value: Term) -> None:
        self._texts[unknown.text] = value.at(ATOM)
        self._polys[min(unknown.poly.atoms)] = value.poly

    def text(self, text: str) -> str:
        return WORD.sub(lambda word: self._texts.get(word[0], word[0]), text)

    def term(self, term: Term) -> Term:
        products = (
            prod((self._polys.get(a, Poly.of_atom(a)) for a in monomial), start=Poly.of(c))
            for monomial, c in term.poly.terms.items()
        )
        return Term(self.text(term.text), term.level, Poly.sum(products))

    def comparison(self, comparison: Comparison) -> Comparison:
        return Comparison(self.term(comparison.left), comparison.sign, self.term(comparison.right))

    def radical(self, radical: Radical) -> Radical:
        parts = list(map(self.term, radical.parts))
        return radical._replace(inside=self.term(radical.inside), parts=parts)


class Quantifier:
    """`forall v with C`. A root that depends on v is bound too, and its definition joins C."""

    def __init__(self, names: Identifiers, dialect: Dialect) -> None:
        self._names, self._dialect = names, dialect
        self.variables: dict[str, Term] = {}
        self.entries: dict[str, tuple[Symbol, Position]] = {}  # the variables that are no roots
        self.radicals: dict[tuple[str, int], Radical] = {}
        self.premises: dict[str, Comparison] = {}

    def variable(self, name: str) -> Term:
        return self.variables.setdefault(name, Term(name, ATOM, Poly.entry(Symbol(name))))

    def binds(self, term: Term) -> bool:
        return not self.variables.keys().isdisjoint(WORD.findall(term.text))

    def require(self, comparison: Comparison) -> None:
        self.premises.setdefault(comparison.written(self._dialect), comparison)

    def radical(self, inside: Term, order: int, parts: Sequence[Term]) -> Term:
        if (inside.text, order) not in self.radicals:
            if order == radicals.RECIPROCAL:
                poly = Poly.entry(Symbol(self._names.numbered("w")))
                term = Term(self._dialect.inverse.format(inside.text), ATOM, poly)
            else:
                term = self.variable(self._names.numbered("r"))
            self.radicals[inside.text, order] = radical = Radical(term, order, inside, parts)
            for comparison in radical.definition:
                self.require(comparison)
        return self.radicals[inside.text, order].term


class Quantified(NamedTuple):
    quantifier: Quantifier
    body: Comparison

    def written(self, dialect: Dialect, values: Values | None = None) -> str:
        parts = [*self.quantifier.premises.values(), self.body]
        texts = ((values.comparison(c) if values else c).written(dialect) for c in parts)
        binders = " ".join(self.quantifier.variables)
        return f"({dialect.forall.format(binders, dialect.arrow.join(texts))})"
