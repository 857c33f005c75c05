"""Goals of high degree that bound one product of moments by another, proved as a person would.

Each link of the chain bounds one factor: by Hölder's inequality, by a hypothesis, or by leaving out
a weight that is at most 1. The links are planned on monomials, and only those used are proved.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache, partial
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from sosproof.algebra import HIDDEN, Atom, Index, Monomial, Poly
from sosproof.kernel import Relation, Theorem, rules
from sosproof.search.indexed.holder import averaged, holder, pe_cauchy_schwarz, product
from sosproof.search.indexed.setting import MOST_NAMES, Setting
from sosproof.search.indexed.vocabulary import assignments, is_size, opened
from sosproof.tactics import Leftover, close, positive_size, scale

_MOST_OPENED = 3  # binders taken off an atom
_MOST_PARTITIONS = 200
_MOST_STATES = 1_500


class _Link(NamedTuple):
    """`low <= c*high`, with a way to its theorem."""

    low: Monomial
    c: Fraction
    high: Monomial
    cost: int
    prove: Callable[[], Theorem]


Path = tuple[tuple[_Link, Fraction, Monomial], ...]  # each link, with what multiplies it


def chain(setting: Setting) -> Theorem | None:
    """The theorem that the target of `setting` is nonnegative, if a chain gives it."""
    [goal] = setting.targets
    sides = _sides(setting.reduce(goal))
    if sides is None:
        return None
    low, most, high = sides
    unit = -setting.reduce(goal).terms[low]
    moments = _Moments(setting)
    for c, path in moments.paths(low, high):
        if c == most or (c < most and moments.is_nonnegative(high)):
            proofs = {link: link.prove() for link in dict.fromkeys(link for link, _, _ in path)}
            terms = [scale(product([proofs[k], *moments.signs(m)]), e * unit) for k, e, m in path]
            terms += [scale(product(moments.signs(high)), (most - c) * unit)] if c < most else []
            return setting.total(terms, goal)
    return None


def _sides(poly: Poly) -> tuple[Monomial, Fraction, Monomial] | None:
    """The (low, c, high) for which `poly >= 0` says `low <= c*high`."""
    terms = sorted(poly.terms.items(), key=lambda term: term[1])
    if len(terms) != 2 or terms[0][1] > 0 or terms[1][1] < 0:
        return None
    (low, below), (high, above) = terms
    return low, above / -below, high


class _Moments:
    """What is known of the signs of atoms, and of the links between them."""

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._sign, self._links = cache(self._find_sign), cache(self._find_links)
        self._given = []
        for fact in setting.inequalities:
            poly = setting.reduce(fact.poly)
            if poly.free <= {*setting.fixed} and (sides := _sides(poly)) and sides[0]:
                prove = partial(scale, fact, -1 / poly.terms[sides[0]])
                self._given.append(_Link(*sides, 1, prove))
        self._longest = max(len(atom.entries) for poly in setting.polys for atom in poly.atoms)
        self._pending: set[Atom] = set()

    def paths(self, start: Monomial, end: Monomial) -> Iterator[tuple[Fraction, Path]]:
        """Chains that show `start <= c*end`, each with its c, the simplest first."""
        order = count()
        waiting: list[tuple[int, int, Fraction, Monomial, Path]] = [(0, -1, Fraction(1), start, ())]
        least: dict[Monomial, Fraction] = {}
        for _ in range(_MOST_STATES):
            while waiting and waiting[0][3] in least and least[waiting[0][3]] <= waiting[0][2]:
                heappop(waiting)
            if not waiting:
                return
            cost, _, c, monomial, path = heappop(waiting)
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
                while (rest := _quotient(current, link.low)) is not None:
                    if len(longer) - len(path) == len(monomial) or not self.is_nonnegative(rest):
                        break
                    longer += ((link, e, rest),)
                    e, current = e * link.c, tuple(sorted(rest + link.high))
                    is_partial = _quotient(current, link.low) is not None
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

    def _poly(self, monomial: Sequence[Atom]) -> Poly:
        return self._setting.centring.restore(Poly({tuple(monomial): 1}))

    def _find_sign(self, atom: Atom) -> Theorem | None:
        if is_size(atom):
            return positive_size(atom.entries[0].symbol.name)
        for indices, factors in self._openings(atom, 1):
            if self.is_nonnegative(factors):
                return averaged(product(self.signs(factors)), indices)
        if theorem := self._pointwise(atom, self._poly([atom])):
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
            deeper = {}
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
        links: dict[Monomial, _Link] = {}
        for indices, factors in self._openings(atom, _MOST_OPENED):
            ways = (
                self._splits(indices, factors, power)
                if power > 1
                else self._drops(indices, factors)
            )
            for insides, prove in ways:
                bound = Poly.of(1)
                for inside in insides:
                    bound *= self._setting.reduce(_bound(inside, indices))
                for high, c in bound.terms.items() if len(bound.terms) == 1 else ():
                    is_short = all(len(a.entries) <= self._longest + 1 for a in high)
                    if c > 0 and is_short and atom not in high:
                        links.setdefault(high, _Link((atom,) * power, c, high, power**2, prove))
        return list(links.values())

    def _drops(
        self, indices: tuple[Index, ...], factors: Monomial
    ) -> Iterator[tuple[list[Monomial], Callable[[], Theorem]]]:
        for k, factor in enumerate(factors):
            rest = factors[:k] + factors[k + 1 :]
            below = self._pointwise(factor, 1 - self._poly([factor]))
            if below and self.is_nonnegative(rest):
                yield [rest], partial(averaged, product([below, *self.signs(rest)]), indices)

    def _splits(
        self, indices: tuple[Index, ...], factors: Monomial, power: int
    ) -> Iterator[tuple[list[Monomial], Callable[[], Theorem]]]:
        if power * len(indices) > MOST_NAMES - _MOST_OPENED or (HIDDEN in indices and power > 2):
            return
        for weight in [(), *((atom,) for atom in dict.fromkeys(factors) if self._sign(atom))]:
            for groups in _partitions(_quotient(factors, weight) or (), power):
                if power % 2 == 0 or all(map(self.is_nonnegative, groups)):
                    prove = partial(self._holder, indices, weight, groups)
                    yield [weight + group * power for group in groups], prove

    def _holder(
        self, indices: tuple[Index, ...], weight: Monomial, groups: Sequence[Monomial]
    ) -> Theorem:
        weights, polys = self.signs(weight), [self._poly(group) for group in groups]
        if HIDDEN in indices:
            return pe_cauchy_schwarz(polys[0], polys[1], weights, indices)
        names = self._setting.indices
        unused = {sort: (i for i in names[sort] if i not in indices) for sort in names}
        copies = [indices, *([next(unused[i.sort]) for i in indices] for _ in groups[1:])]
        if len(groups) % 2:
            return holder([product(self.signs(group)) for group in groups], weights, copies)
        return holder(polys, weights, copies)


def _bound(monomial: Monomial, indices: Sequence[Index]) -> Poly:
    poly = Poly({monomial: 1})
    for index in indices:
        poly = poly.expectation() if index == HIDDEN else poly.average(index)
    return poly


def _quotient(monomial: Monomial, divisor: Monomial) -> Monomial | None:
    rest = list(monomial)
    for atom in divisor:
        if atom not in rest:
            return None
        rest.remove(atom)
    return tuple(rest)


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
