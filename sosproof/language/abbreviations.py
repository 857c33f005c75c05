"""Writing polynomials in the names that `let` has given to their parts."""

from __future__ import annotations

from sosproof.algebra import Poly, Symbol
from sosproof.errors import LimitError
from sosproof.kernel import Relation, rules
from sosproof.language.scope import Scope
from sosproof.tactics import Rewriter

_MOST_TERMS = 6  # of a definition: rewriting by a longer one seldom shortens anything


class Abbreviations:
    """Each name becomes a symbol, and its definition an equality to rewrite by."""

    def __init__(self, scope: Scope) -> None:
        self._rewriters: list[Rewriter] = []
        for name, (formals, poly, body) in scope.values.items():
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


def _length(poly: Poly) -> int:
    return sum(1 + sum(len(a.entries) + len(a.bound) for a in set(m)) for m in poly.terms)
