"""Chains of Hölder's inequality, for goals `low <= c*high` between two products of moments.

Each link bounds one factor: by Hölder's inequality, by a hypothesis, or by leaving out a weight
that is at most 1. Dijkstra's algorithm finds a path from `low` to `high` on monomials alone, and
only the links on that path are proved.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache, partial
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from sosproof import limits
from sosproof.algebra import HIDDEN, Atom, Index, Monomial, Poly
from sosproof.kernel import Relation, Theorem, rules
from sosproof.search.indexed.atoms import assignments, is_size, opened, without
from sosproof.search.indexed.holder import averaged, holder, pe_cauchy_schwarz
from sosproof.search.indexed.setting import MOST_NAMES, Setting
from sosproof.tactics import Leftover, close, positive_size, product, scale

_MOST_OPENED = 3  # binders taken off an atom
_MOST_PARTITIONS = 200
_MOST_STATES = 1_500
_MOST_POWER = 4  # of an atom, in the links that `moment_facts` offers


class _Link(NamedTuple):
    """`low <= c*high`, with a way to its theorem."""

    low: Monomial
    c: Fraction
    high: Monomial
    cost: int
    prove: Callable[[], Theorem]


_Bound = tuple[list[Monomial], Callable[[], Theorem]]  # the terms of some averages, and a proof
Chain = tuple[tuple[_Link, Fraction, Monomial], ...]  # each link, with what multiplies it


def chain(setting: Setting) -> Theorem | None:
    """The theorem that the target of `setting` is nonnegative, if a chain gives it."""
    [goal] = setting.targets
    moments = _Moments(setting)
    claim = moments.comparison(goal)
    if claim is None:
        return None
    unit, low, most, high = claim
    for c, path in moments.paths(low, high):
        if c == most or (c < most and moments.is_nonnegative(high)):
            terms = moments.terms(path, unit)
            terms += [scale(product(moments.signs(high)), (most - c) * unit)] if c < most else []
            return setting.total(terms, goal)
    return None


def best_chain(setting: Setting) -> tuple[Fraction, Theorem] | None:
    """For the targets `poly` and `unit`, the greatest b with a chain for `poly >= b*unit`."""
    poly, unit = setting.targets
    moments = _Moments(setting)
    claim = moments.comparison(poly + unit)
    if claim is None or [c < 0 for c in setting.reduce(poly).terms.values()] != [True]:
        return None
    weight, low, one, high = claim
    c, path = min(moments.paths(low, high), key=lambda found: found[0], default=(one, ()))
    theorem = setting.total(moments.terms(path, weight), poly + unit * (c / one))
    return None if theorem is None else (-c / one, theorem)


def moment_facts(setting: Setting) -> list[Theorem]:
    """The signs of the atoms in the targets, and the links that lead to no other atom."""
    uses = Counter(a for poly in setting.targets for a in poly.atoms if not is_size(a))
    return list(_Moments(setting).among(uses))


def sign_facts(setting: Setting, atoms: set[Atom]) -> list[Theorem]:
    """For those of the atoms that are plainly nonnegative, the theorems that say so."""
    moments = _Moments(setting)
    plain = (a for a in sorted(atoms) if not is_size(a) and moments.is_nonnegative((a,)))
    return [theorem for atom in plain for theorem in moments.signs((atom,))]


class _Moments:
    """What is known of the signs of atoms, and of the links between them.

    Here an atom stands for its sum over the `_summed` sorts, so that their sizes need no carrying.
    """

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._summed = [n for n in setting.summed if setting.excess(n, setting.polys)[0] >= 0]
        self._sign, self._links = cache(self._find_sign), cache(self._find_links)
        self._given = []
        for fact in setting.inequalities:
            claim = self.comparison(fact.poly) if fact.poly.free <= {*setting.fixed} else None
            if claim and claim[1]:
                self._given.append(_Link(*claim[1:], 1, partial(scale, fact, 1 / claim[0])))
        self._longest = max((len(a.entries) for p in setting.polys for a in p.atoms), default=0)
        self._pending: set[Atom] = set()

    def comparison(self, poly: Poly) -> tuple[Fraction, Monomial, Fraction, Monomial] | None:
        """The positive u and c, as (u, low, c, high), for which `poly` is `u*(c*high - low)`."""
        terms = sorted(self._setting.reduce(poly).terms.items(), key=lambda term: term[1])
        if len(terms) != 2 or terms[0][1] > 0 or terms[1][1] < 0:
            return None
        low, high = (without(monomial, self._sizes(monomial)) for monomial, _ in terms)
        if low is None or high is None:
            return None
        return -terms[0][1], low, terms[1][1] / -terms[0][1], high

    def terms(self, path: Chain, unit: Fraction) -> list[Theorem]:
        """The links of a chain, each times the factors that it leaves alone."""
        proofs = {link: self._prove(link) for link in dict.fromkeys(link for link, _, _ in path)}
        return [scale(product([proofs[k], *self.signs(rest)]), c * unit) for k, c, rest in path]

    def among(self, uses: Counter[Atom]) -> Iterator[Theorem]:
        """An atom whose only use is to be bounded by a hypothesis gives way to that bound."""
        bounds = {k.low[0]: k for k in self._given if len(k.low) == 1 == uses[k.low[0]]}
        for atom in sorted(uses.keys() - bounds.keys()):
            if sign := self._sign(atom):
                yield sign
            seen = set()
            powers = range(1, _MOST_POWER + 1)
            for link in (link for power in powers for link in self._links(atom, power)):
                if uses.keys() >= (high := frozenset(link.high)) and high not in seen:
                    seen.add(high)
                    yield rules.add(*self.terms(self._onward(link, bounds), Fraction(1)))

    def _onward(self, first: _Link, bounds: dict[Atom, _Link]) -> Chain:
        path: Chain = ((first, Fraction(1), ()),)
        c, monomial = first.c, first.high
        for link in (bounds[atom] for atom in first.high if atom in bounds):
            rest = without(monomial, link.low) or ()
            if self.is_nonnegative(rest):
                path += ((link, c, rest),)
                c, monomial = c * link.c, tuple(sorted(rest + link.high))
        return path

    def _prove(self, link: _Link) -> Theorem:
        """The theorem of a link, in its own terms by the equalities unless it is a hypothesis."""
        theorem = link.prove()
        claim = self._poly(link.high) * link.c - self._poly(link.low)
        return (link not in self._given and self._setting.total([theorem], claim)) or theorem

    def paths(self, start: Monomial, end: Monomial) -> Iterator[tuple[Fraction, Chain]]:
        """Chains that show `start <= c*end`, each with its c, the simplest first."""
        order = count()
        waiting: list[tuple[int, int, Fraction, Monomial, Chain]] = [
            (0, -1, Fraction(1), start, ())
        ]
        least: dict[Monomial, Fraction] = {}
        for _ in range(_MOST_STATES):
            while waiting and waiting[0][3] in least and least[waiting[0][3]] <= waiting[0][2]:
                heappop(waiting)
            if not waiting:
                return
            cost, _, c, monomial, path = heappop(waiting)
            limits.spend(100 + 30 * len(monomial))
            least[monomial] = c
            if monomial == end:
                yield c, path
            powers = Counter(monomial).items()
            own = (
                link for atom, n in powers for k in range(n) for link in self._links(atom, k + 1)
            )
            for link in (*self._given, *own):
                # Using a link again costs a reader nothing.
                e, current, longer = c, monomial, path
                while (rest := without(current, link.low)) is not None:
                    if len(longer) - len(path) == len(monomial) or not self.is_nonnegative(rest):
                        break
                    longer += ((link, e, rest),)
                    e, current = e * link.c, tuple(sorted(rest + link.high))
                    is_partial = without(current, link.low) is not None
                    price = cost + link.cost + 4 * is_partial
                    heappush(waiting, (price, next(order), e, current, longer))

    def is_nonnegative(self, monomial: Monomial) -> bool:
        return all(self._sign(atom) for atom, n in Counter(monomial).items() if n % 2)

    def signs(self, monomial: Monomial) -> list[Theorem]:
        """Theorems whose product says that the monomial is nonnegative, as it must plainly be."""
        powers = Counter(monomial).items()
        root = tuple(atom for atom, n in powers for _ in range(n // 2))
        odd = [sign for atom, n in powers if n % 2 and (sign := self._sign(atom))]
        return [*([rules.square(self._poly(root))] if root else []), *odd]

    def _sizes(self, monomial: Monomial) -> Monomial:
        sorts = (index.sort for atom in monomial for index in atom.bound)
        return tuple(size for n in sorts if n in self._summed for size in Poly.size(n).atoms)

    def _poly(self, monomial: Monomial) -> Poly:
        return self._setting.centring.restore(Poly({monomial + self._sizes(monomial): 1}))

    def _averaged(self, monomial: Monomial, indices: Sequence[Index]) -> Poly:
        poly = Poly({monomial + self._sizes(monomial): 1})
        for index in indices:
            poly = poly.expectation() if index == HIDDEN else poly.average(index)
            poly *= Poly.size(index.sort) if index.sort in self._summed else 1
        return self._setting.reduce(poly)

    def _find_sign(self, atom: Atom) -> Theorem | None:
        if is_size(atom):
            return positive_size(atom.entries[0].symbol.name)
        for indices, factors in self._openings(atom, 1):
            if self.is_nonnegative(factors):
                return averaged(product(self.signs(factors)), indices, self._summed)
        if theorem := self._pointwise(atom, self._poly((atom,))):
            return theorem
        self._pending.add(atom)
        for link in self._given:
            is_bound = link.high == (atom,) and self._pending.isdisjoint(link.low)
            if is_bound and self.is_nonnegative(link.low):
                return scale(rules.add(link.prove(), product(self.signs(link.low))), 1 / link.c)
        return None

    def _pointwise(self, atom: Atom, poly: Poly) -> Theorem | None:
        """`poly >= 0` from the hypotheses about this atom alone."""
        facts = [
            rules.rename(fact, names)
            for fact in (*self._setting.inequalities, *self._setting.equalities)
            if len(fact.poly.atoms) == 1
            for names in assignments(fact.poly.free, sorted(atom.free))
            if fact.poly.rename(names).atoms == {atom}
        ]
        try:
            return close(Relation(poly, ">="), [*facts, rules.square(poly)]) if facts else None
        except Leftover:
            return None

    def _openings(self, atom: Atom, depth: int) -> Iterator[tuple[tuple[Index, ...], Monomial]]:
        """The ways to write the atom as an average over at most `depth` indices of a product."""
        level: list[tuple[tuple[Index, ...], Monomial]] = [((), (atom,))]
        for _ in range(depth):
            deeper: dict[tuple[tuple[Index, ...], Monomial], None] = {}
            for indices, factors in level:
                for k, factor in enumerate(factors):
                    for bound in factor.bound if factors.count(factor) == 1 else ():
                        if index := self._fresh(bound.sort, factors):
                            inside = (*factors[:k], *factors[k + 1 :])
                            inside += tuple(opened(factor, bound, index.name))
                            deeper[(*indices, index), tuple(sorted(inside))] = None
            level = list(deeper)
            yield from level

    def _fresh(self, sort: str, factors: Monomial) -> Index | None:
        if sort == HIDDEN.sort:
            return None if any(atom.degree for atom in factors) else HIDDEN
        used = {index for atom in factors for index in atom.free} - {*self._setting.fixed}
        unused = (index for index in self._setting.indices[sort] if index not in used)
        return next(unused) if len(used) < _MOST_OPENED else None

    def _find_links(self, atom: Atom, power: int) -> list[_Link]:
        low = (atom,) * power
        links: dict[Monomial, _Link] = {}
        for indices, factors in self._openings(atom, _MOST_OPENED):
            if power > 1:
                ways = [*self._splits(indices, factors, power)]
            else:
                ways = [*self._drops(indices, factors), *self._inner(indices, factors)]
            for insides, prove in ways:
                bound = Poly.of(1)
                for inside in insides:
                    bound *= self._averaged(inside, indices)
                if claim := self.comparison(bound - Poly({low + self._sizes(low): 1})):
                    _, _, c, high = claim
                    is_short = all(len(a.entries) <= self._longest + 1 for a in high)
                    if claim[0] == 1 and claim[1] == low and is_short and atom not in high:
                        links.setdefault(high, _Link(low, c, high, power**2, prove))
        return list(links.values())

    def _drops(self, indices: tuple[Index, ...], factors: Monomial) -> Iterator[_Bound]:
        for k, factor in enumerate(factors):
            rest = factors[:k] + factors[k + 1 :]
            below = self._pointwise(factor, 1 - self._poly((factor,)))
            if below and self.is_nonnegative(rest):
                yield (
                    [rest],
                    partial(averaged, product([below, *self.signs(rest)]), indices, self._summed),
                )

    def _inner(self, indices: tuple[Index, ...], factors: Monomial) -> Iterator[_Bound]:
        """Cauchy-Schwarz under the binders, for a factor that is a squared average itself."""
        for factor in dict.fromkeys(factors):
            rest = without(factors, (factor, factor))
            if rest is not None and self.is_nonnegative(rest):
                for link in self._links(factor, 2):
                    if link.c == 1:
                        yield [rest + link.high], partial(self._under, link, rest, indices)

    def _under(self, link: _Link, rest: Monomial, indices: Sequence[Index]) -> Theorem:
        return averaged(product([self._prove(link), *self.signs(rest)]), indices, self._summed)

    def _splits(
        self, indices: tuple[Index, ...], factors: Monomial, power: int
    ) -> Iterator[_Bound]:
        if power * len(indices) > MOST_NAMES - _MOST_OPENED or (HIDDEN in indices and power > 2):
            return
        for weight in [(), *((atom,) for atom in dict.fromkeys(factors) if self._sign(atom))]:
            for groups in _partitions(without(factors, weight) or (), power):
                if power % 2 == 0 or all(map(self.is_nonnegative, groups)):
                    prove = partial(self._holder, indices, weight, groups)
                    yield [weight + group * power for group in groups], prove

    def _holder(
        self, indices: tuple[Index, ...], weight: Monomial, groups: Sequence[Monomial]
    ) -> Theorem:
        weights, polys = self.signs(weight), [self._poly(group) for group in groups]
        if HIDDEN in indices:
            return pe_cauchy_schwarz(polys[0], polys[1], weights, indices, self._summed)
        names = self._setting.indices
        taken = {*indices, *(i for group in (weight, *groups) for a in group for i in a.free)}
        unused = {sort: (i for i in names[sort] if i not in taken) for sort in names}
        copies = [indices, *([next(unused[i.sort]) for i in indices] for _ in groups[1:])]
        if len(groups) % 2:
            return holder(
                [product(self.signs(group)) for group in groups], weights, copies, self._summed
            )
        return holder(polys, weights, copies, self._summed)


def _partitions(monomial: Monomial, parts: int) -> list[tuple[Monomial, ...]]:
    """Ways to write the monomial as a product of this many factors, of which some may be 1."""
    level: list[tuple[Monomial, ...]] = [((),) * parts]
    for atom in monomial:
        grown = {
            tuple(sorted((*groups[:k], (*groups[k], atom), *groups[k + 1 :]), reverse=True))
            for groups in level
            for k in range(parts)
        }
        level = sorted(grown, key=lambda groups: (max(map(len, groups)), groups))[:_MOST_PARTITIONS]
    return level
