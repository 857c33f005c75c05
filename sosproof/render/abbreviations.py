"""Shorter ways to write a polynomial: in the names that `let` has given, and in factors."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from math import gcd, lcm

from sosproof.algebra import Poly, Symbol
from sosproof.elaborate.scope import Scope
from sosproof.errors import LimitError
from sosproof.kernel import Relation, rules
from sosproof.tactics import Rewriter

_MOST_FACTORED = 60  # terms
_MOST_TERMS = 6  # of a definition: rewriting by a longer one seldom shortens anything


class Abbreviations:
    """Each name becomes a symbol, and its definition an equality to rewrite by."""

    def __init__(self, scope: Scope) -> None:
        self._rewriters: list[Rewriter] = []
        for name, (formals, poly, body, *_) in scope.values.items():
            if body is None or not poly.atoms or poly.free != set(formals):
                continue
            if len((folded := self.fold(poly)).terms) <= _MOST_TERMS:
                shape = tuple(index.sort for index in formals)
                symbol = Symbol(name, shape, "var" if poly.degree else "param")
                definition = Relation(folded - Poly.entry(symbol, *formals), "==")
                self._rewriters.append(Rewriter([rules.hypothesis(definition)]))

    def fold(self, poly: Poly) -> Poly:
        """The same polynomial, for printing only, with each name that makes it shorter."""
        for rewriter in self._rewriters:
            try:
                poly = min(poly, rewriter.reduce(poly), key=_length)
            except LimitError:
                continue
        return poly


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
    return sum(1 + sum(len(a.entries) + len(a.bound) for a in set(m)) for m in poly.terms)
