"""Hölder's inequality for two averages whose terms differ only on a small set."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from math import prod

from sosproof.algebra import Image, Poly, Symbol
from sosproof.kernel import Theorem, rules
from sosproof.search.indexed.atoms import opened
from sosproof.search.indexed.chains import chain
from sosproof.search.indexed.setting import Setting
from sosproof.tactics import Substitution, scale


def without_mask(setting: Setting) -> Iterator[list[Theorem]]:
    """Facts with no mask in them, which may be enough for the goal.

    Let u be Boolean with `E[i](u[i]) <= g`, and let e vanish where u does. Then
    `E[i](e[i])^k <= g^(k-1)*E[i](e[i]^k)`, and that often is all that a proof needs of u.
    """
    [goal] = setting.targets
    for small, symbol, gamma in _masks(setting):
        index = setting.indices[symbol.shape[0]][0]
        u = Poly.entry(symbol, index)
        mass = setting.total([small, rules.average(rules.square(u), index)], gamma)
        if mass is None or symbol in goal.symbols:
            continue
        lemmas = [
            lemma
            for e, k in _differences(setting, u)
            if k % 2 == 0 and (lemma := _lemma(setting, small, symbol, gamma, e, k))
        ]
        if lemmas:
            facts = (*setting.equalities, *setting.inequalities)
            others = [fact for fact in facts if symbol not in fact.poly.symbols]
            yield [*lemmas, *others, *[mass] * bool(gamma.atoms)]


def masked_parts(setting: Setting) -> Iterator[Theorem]:
    """The equalities `E[i](e[i]) == E[i](u[i]*e[i])`, for the same u and e."""
    for _, symbol, _ in _masks(setting):
        index = setting.indices[symbol.shape[0]][0]
        u = Poly.entry(symbol, index)
        for e, _ in _differences(setting, u):
            if theorem := setting.total([], (e - u * e).average(index)):
                yield theorem


def _masks(setting: Setting) -> Iterator[tuple[Theorem, Symbol, Poly]]:
    """Each fact `g - E[i](u[i]) >= 0`, with its u and its g."""
    for fact in setting.inequalities:
        for monomial, c in fact.poly.terms.items() if not fact.poly.free else ():
            entries = [entry for atom in monomial for entry in atom.entries]
            if c < 0 and len(entries) == 1 and len(entries[0].indices) == 1:
                small = scale(fact, -1 / c)
                yield small, entries[0].symbol, small.poly + Poly({monomial: 1})


def _differences(setting: Setting, u: Poly) -> Iterator[tuple[Poly, int]]:
    """Each (f - g, k), 0 where u is, such that the goal has the k-th powers of both averages."""
    [goal], [index] = setting.targets, u.free
    powers: dict[Poly, int] = {}
    for atom in sorted(goal.atoms):
        own = [bound for bound in atom.bound if bound.sort == index.sort]
        k = max(monomial.count(atom) for monomial in goal.terms)
        if len(own) == 1 and not atom.free:
            sums = [i.sort for i in atom.bound if i != own[0] and i.sort in setting.summed]
            inside = Poly({tuple(opened(atom, own[0], index.name)): 1})
            powers[prod(map(Poly.size, sums), start=inside)] = k
    for (f, k), (g, other) in combinations(powers.items(), 2):
        if k == other and not setting.rewriter.reduce((1 - u) * (f - g)):
            yield f - g, k


def _lemma(
    setting: Setting, small: Theorem, mask: Symbol, gamma: Poly, e: Poly, k: int
) -> Theorem | None:
    """Proved with one variable in place of e, which is then put in."""
    [index] = e.free
    symbol = Symbol("?", mask.shape)
    z, u = Poly.entry(symbol, index), Poly.entry(mask, index)
    facts = [small, *(fact for fact in setting.equalities if fact.poly.symbols == {mask})]
    claim = gamma ** (k - 1) * (z**k).average(index) - (u * z).average(index) ** k
    theorem = chain(Setting([claim], facts, None))
    if theorem is None:
        return None
    instance = Substitution({symbol: Image((index,), e)}).theorem(theorem)
    return setting.total(
        [instance], gamma ** (k - 1) * (e**k).average(index) - e.average(index) ** k
    )
