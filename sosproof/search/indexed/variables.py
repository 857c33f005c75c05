"""Linear changes of variables that make a statement shorter, and leave degrees as they are."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import permutations

from sosproof.algebra import HIDDEN, Poly, Symbol
from sosproof.algebra.opening import entry_poly, open_monomial
from sosproof.errors import LimitError
from sosproof.kernel import Relation, rules
from sosproof.search.indexed.reductions import Restated, Subgoal
from sosproof.search.indexed.symmetry import derivative, generic, replacing
from sosproof.search.reduction import Reduction
from sosproof.tactics import Rewriter


def shortened(subgoal: Subgoal) -> Restated:
    """The statement in new variables, which keep the old names.

    If two symbols occur only as `p - q` or only as `p + q`, that is one variable. A weight w gives
    way to `1 - w` if it is near 1, since the Newton polytope misses that `1 - E[i](w[i])` is small.
    """
    reduction: Restated = Reduction(subgoal)
    while merge := next(_merges(subgoal), None):
        kept, dropped, sign = merge
        subgoal = _mapped(subgoal, partial(_without, symbol=dropped))
        inverse = replacing(kept, generic(kept) + generic(dropped) * sign)
        reduction = reduction.then(Reduction(subgoal, inverse.theorem))
    for symbol in sorted({s for h in subgoal.hypotheses for s in _weight(h.poly)}):
        swap = replacing(symbol, 1 - generic(symbol))
        with suppress(LimitError):
            swapped = _mapped(reduction.problem, swap.poly)
            if _length(symbol, swapped) < _length(symbol, reduction.problem):
                reduction = reduction.then(Reduction(swapped, swap.theorem))
    return reduction


def _mapped(subgoal: Subgoal, image: Callable[[Poly], Poly]) -> Subgoal:
    hypotheses = [Relation(image(h.poly), h.kind) for h in subgoal.hypotheses]
    return Subgoal(image(subgoal.goal), hypotheses, image(subgoal.unit))


def _merges(subgoal: Subgoal) -> Iterator[tuple[Symbol, Symbol, int]]:
    """Each (p, q, sign) such that the statement depends only on `p + sign*q`."""
    polys = [subgoal.goal, subgoal.unit, *(h.poly for h in subgoal.hypotheses)]
    symbols = sorted({s for poly in polys for s in poly.symbols if s.is_unknown})
    for p, q in permutations(symbols, 2):
        if (p.shape, p.symmetric) == (q.shape, q.symmetric) and (q.kind, p) < (p.kind, q):
            direction = q._replace(name="?")
            signs = {-1, 1}
            for poly in sorted(polys, key=lambda poly: len(poly.terms)):
                if signs:
                    first, second = (derivative(poly, s, direction) for s in (p, q))
                    signs = {sign for sign in signs if first * sign == second}
            yield from ((p, q, sign) for sign in signs)


def without_pe(poly: Poly) -> Poly:
    """The polynomial with each `pE(p)` replaced by p."""
    terms = []
    for monomial, c in poly.terms.items():
        entries, opened = open_monomial(monomial, poly.free)
        term = Poly.of(c)
        for entry in entries:
            term *= entry_poly(entry)
        terms.append(term.average(*(index for index in opened if index.sort != HIDDEN.sort)))
    return Poly.sum(terms)


def _weight(poly: Poly) -> frozenset[Symbol]:
    """The symbol of a polynomial in one entry that vanishes at 1, as `w^2 - w` and `1 - w` do."""
    is_plain = len(poly.atoms) == 1 and all(a.free and not a.bound for a in poly.atoms)
    return poly.symbols if is_plain and not sum(poly.terms.values()) else frozenset()


def _length(weight: Symbol, subgoal: Subgoal) -> tuple[int, int]:
    """The number of terms outside the rewriting rules, and then that of lower bounds."""
    goal, hypotheses, unit = subgoal
    closed = [h for h in hypotheses if h.kind == "==" and not h.poly.free]
    # With `E[i](p[i]) == 0`, the average of `w*p` is as short in `1 - w` as in w.
    rewriter = Rewriter(rules.hypothesis(h) for h in closed if weight not in h.poly.symbols)
    polys = [h.poly for h in hypotheses if h.kind != "==" or not h.poly.free]
    lower = sum(poly.terms.get((), 0) < 0 for poly in polys)
    return sum(len(rewriter.reduce(poly).terms) for poly in (goal, unit, *polys)), lower


def _without(poly: Poly, symbol: Symbol) -> Poly:
    gone = {a for a in poly.atoms if any(entry.symbol == symbol for entry in a.entries)}
    return Poly((m, c) for m, c in poly.terms.items() if gone.isdisjoint(m))
