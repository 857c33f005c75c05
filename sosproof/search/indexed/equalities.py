"""Completion of the equalities by their critical pairs, as in Buchberger's algorithm."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain, combinations, islice, product

from sosproof.algebra import HIDDEN, Index, Poly
from sosproof.algebra.opening import multiply_entries, open_monomial
from sosproof.kernel import Theorem, rules
from sosproof.tactics import Rewriter, scale

_MOST_NEW = 12
_MOST_OVERLAPS = 200  # for one pair of equalities


def completed(equalities: Sequence[Theorem]) -> list[Theorem]:
    """The equalities and some that follow, as in Buchberger's algorithm but also under binders.

    From `w*p == w` and `w*u == u`, the two ways to rewrite `w*p*u` give `u*p == u`. The process
    need not end, so it is cut short.
    """
    known = list(equalities)
    rewriter = Rewriter(known)
    for k, first in enumerate(known):
        pairs = (pair for second in known[: k + 1] for pair in ((first, second), (second, first)))
        for theorem in chain.from_iterable(
            islice(_overlaps(*pair), _MOST_OVERLAPS) for pair in dict.fromkeys(pairs)
        ):
            remainder, zero = rewriter.prove(theorem.poly)
            if remainder and _leading(new := rules.add(theorem, scale(zero, -1))):
                known.append(new)
                rewriter = Rewriter(known)
                if len(known) == len(equalities) + _MOST_NEW:
                    return known
    return known


def _leading(equality: Theorem) -> list[Poly]:
    """The terms that rewriting by `equality` replaces; none if it has no leading term."""
    rewriter = Rewriter([equality])
    terms = (Poly({monomial: 1}) for monomial in equality.poly.terms)
    return [term for term in terms if rewriter.reduce(term) != term]


def _overlaps(equality: Theorem, other: Theorem) -> Iterator[Theorem]:
    """The multiples of `equality` in which part of its leading term completes that of `other`."""
    own = sorted(equality.poly.free)
    symbols = {symbol for term in _leading(equality) for symbol in term.symbols}
    if not symbols:
        return
    yield equality
    for term in _leading(other):
        apart = {index: Index(f"{index.name}_", index.sort) for index in term.free}
        (monomial,) = term.rename(apart).terms
        entries, opened = open_monomial(monomial, own)
        for count in range(1, len(entries) + 1):
            for shared in dict.fromkeys(combinations(entries, count)):
                if any(e.symbol not in symbols for e in shared) or all(
                    e.symbol.kind == "size" for e in shared
                ):
                    continue
                rest = entries.copy()
                for entry in shared:
                    rest.remove(entry)
                moved = sorted({index for entry in shared for index in entry.indices})
                for images in product(*([j for j in own if j.sort == i.sort] for i in moved)):
                    names = dict(zip(moved, images, strict=True))
                    theorem = rules.multiple(equality, multiply_entries(rest).rename(names))
                    for index in opened:
                        if index.sort != HIDDEN.sort:
                            theorem = rules.average(theorem, names.get(index, index))
                    yield theorem
