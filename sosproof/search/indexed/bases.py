"""The monomial bases of a flag-algebra certificate, for one truncation of the hierarchy.

A certificate is `goal = sum over flag types T of E[indices of T](w_T * m_T' Q_T m_T)`, where w_T is
a product of hypotheses, Q_T is PSD, and m_T is the basis chosen here. A monomial m is kept if

    2*deg(m) + deg(w_T) <= degree,  and  2*ord(m) + ord(w_T) + ord(fraction) <= ord(goal)

along every sampled curve (see `newton`), and if its powers of the sizes match the statement's.
Symmetries then split each basis. docs/every-n.md derives each of these rules.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, combinations, combinations_with_replacement, permutations, product
from typing import NamedTuple

import numpy as np

from sosproof import limits
from sosproof.algebra import HIDDEN, Atom, Index, Monomial, Poly
from sosproof.kernel import rules
from sosproof.search.indexed.atoms import assignments, averages, data_length, instances, occurrences
from sosproof.search.indexed.flags import FlagBlock, FlagType, Pairs, RenamedFact
from sosproof.search.indexed.newton import NewtonPolytope, Orders, fitting
from sosproof.search.indexed.setting import Setting

_MOST_ATOMS = 1_500
_MOST_VISITS = 12_000
_MOST_TYPES = 600


class Truncation(NamedTuple):
    """One level of the hierarchy. Raising a field only adds to what can be proved."""

    degree: int  # in the `var`s
    data: int  # the degree in `param`s and in `var`s inside pE
    points: int  # indices of the averaged sorts in a flag type
    coordinates: int  # indices of the summed sorts in a flag type
    products: int  # hypotheses in one product
    averages: int  # atoms: 0, subterms of the statement; 1, their averages; 2, with free indices
    leniency: int  # pruning: 0, by the goal's Newton polytope; 1, by a larger one; 2, by degree
    nested: int  # 0: the proof is linear in pE; 1: values of pE stand inside squares


class TooLarge(Exception):
    """A basis that is not worth listing."""


class Bases:
    """The blocks for one `Setting`, remembered from one attempt to the next."""

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._facts = list(setting.inequalities)
        if setting.pe is not None:
            self._facts += [rules.expect(fact) for fact in self._facts if fact.degree]
        self._range = {sort: setting.excess(sort, setting.polys) for sort in setting.summed}
        self._facts += [rules.size(n) for n, (low, high) in self._range.items() if low < high]
        self._blocks: dict[tuple[object, ...], list[FlagBlock]] = {}
        self._atoms: dict[tuple[object, ...], list[Atom]] = {}

    def blocks(self, level: Truncation) -> list[FlagBlock]:
        blocks: list[FlagBlock] = []
        for number, flag in enumerate(self._flag_types(level)):
            if number == _MOST_TYPES:
                raise TooLarge
            limits.spend(40)
            if not flag.weight:
                continue
            facts = [fact for fact, _ in flag.factors]
            degree = (level.degree - sum(fact.degree or fact.poly.degree for fact in facts)) // 2
            data = (level.data - max(sum(map(data_length, m)) for m in flag.weight.terms)) // 2
            if not level.nested and any(atom.moment_degree for atom in flag.weight.atoms):
                degree = 0 if not flag.weight.degree else -1
            if min(degree, data) >= 0:
                within = Truncation(
                    degree, data, 0, 0, 0, level.averages, level.leniency, level.nested
                )
                if (flag, within) not in self._blocks:
                    self._blocks[flag, within] = list(self._fill(flag, within))
                blocks += self._blocks[flag, within]
        return blocks

    def _flag_types(self, level: Truncation) -> Iterator[FlagType]:
        setting = self._setting
        # An index that is averaged and not used does nothing, so the largest types are enough.
        points = combinations_with_replacement(setting.averaged, level.points)
        coordinates = chain.from_iterable(
            combinations_with_replacement(setting.summed, k) for k in range(level.coordinates + 1)
        )
        bare = setting.pe is None or any(poly.degree for poly in setting.targets)
        expected = [False] * bare + [True] * (setting.pe is not None)
        for first, second in product(points, coordinates):
            sorts = first + second
            indices = tuple(setting.indices[n][sorts[:k].count(n)] for k, n in enumerate(sorts))
            for factors in self._products(indices, level.products):
                for apart, inside in product(self._aparts(indices, level.leniency), expected):
                    count = sum(len(fact.product) for fact, _ in factors)
                    if not inside or (setting.pe and count <= setting.pe.products):
                        yield FlagType(indices, factors, (), apart, inside)

    def _products(self, indices: tuple[Index, ...], most: int) -> Iterator[tuple[RenamedFact, ...]]:
        """Products of hypotheses, one for each that differs by more than the names of `indices`."""
        choices: list[RenamedFact] = []
        for fact in self._facts:
            free = fact.poly.free - {i for r in fact.assumptions for i in r.poly.free}
            for names in assignments(free, (*self._setting.fixed, *indices)):
                choices.append((fact, tuple(names.items())))
        renamings = [
            dict(zip(indices, images, strict=True))
            for images in permutations(indices)
            if all(i.sort == j.sort for i, j in zip(indices, images, strict=True))
        ]
        seen: set[frozenset[RenamedFact]] = set()
        for k in range(most + 1):
            for factors in combinations(choices, k):
                if frozenset(factors) not in seen:
                    seen.update(_renamed(factors, names) for names in renamings)
                    yield factors

    def _aparts(self, indices: tuple[Index, ...], leniency: int) -> list[Pairs]:
        """A sum may leave out one value of an index, which rotations would mix with the rest."""
        choices: list[Pairs] = [()]
        for sort, (low, high) in self._range.items():
            own = [index for index in indices if index.sort == sort]
            fixed = [index for index in self._setting.fixed if index.sort == sort]
            if own and (low < high or fixed or sort not in self._rotated(leniency)):
                choices += [((own[0], own[1]),)] if len(own) == 2 else []
                choices += [tuple((kept, index) for index in own) for kept in fixed]
        return choices

    def _rotated(self, leniency: int) -> list[str]:
        """The sorts whose indices come in pairs in the proof, as they do in the statement."""
        free = {index.sort for poly in self._setting.polys for index in poly.free}
        return [sort for sort in self._setting.rotated if not leniency and sort not in free]

    def _fill(self, flag: FlagType, within: Truncation) -> Iterator[FlagBlock]:
        setting = self._setting
        groups: dict[tuple[tuple[str, ...], tuple[int, ...]], list[Monomial]] = {}
        for sizes, monomial in self._monomials(flag, within):
            signature = setting.signs.signature(monomial, flag.indices)
            groups.setdefault((sizes, signature), []).append(monomial)
        bases = [
            (sizes, [Poly({m: 1 / setting.scale(m)}) for m in sorted(group, key=_simplest)])
            for (sizes, _), group in sorted(groups.items())
        ]
        for sort in sorted({index.sort for index in flag.indices}):
            own = [index for index in flag.indices if index.sort == sort]
            for i, j in zip(own[::2], own[1::2], strict=False):
                if _renamed(flag.factors, {i: j, j: i}) == frozenset(flag.factors):
                    bases = list(_split(bases, {i: j, j: i}))
        for sizes, basis in bases:
            yield FlagBlock(replace(flag, sizes=sizes), tuple(basis))

    def _monomials(
        self, flag: FlagType, within: Truncation
    ) -> Iterator[tuple[tuple[str, ...], Monomial]]:
        """The monomials of the squares, each with the sizes that multiply its square."""
        setting = self._setting
        axes = (HIDDEN, *setting.fixed, *flag.indices)
        atoms = self._generators(axes[1:], within)
        limits.spend(300 + 40 * len(atoms))
        polytopes = self._polytopes(within.leniency)
        sizes = {
            n: _join([c.spread(c.size(n), axes) for c, _ in polytopes]) for n in setting.summed
        }
        room = _join([self._room(c, most, flag, axes) for c, most in polytopes])
        # An atom comes with the sizes that turn its averages into sums.
        loads = [
            sum(
                (sizes[i.sort] for i in atom.bound if i.sort in sizes),
                _join([c.spread(c.of([(atom,)], axes), axes) for c, _ in polytopes]),
            )
            for atom in atoms
        ]
        # The powers of each size that may stand before the square, if it uses no index.
        powers = {}
        for sort, (low, high) in self._range.items():
            least, most = setting.excess(sort, [flag.weight])
            powers[sort] = range(low - least - within.leniency, high - most + within.leniency + 1)
        once = self._used_once(flag, within.leniency)
        spare = {
            sort: count + setting.excess(sort, [flag.weight])[1]
            for sort in setting.averaged
            if not within.leniency and (count := setting.averages(sort)) is not None
        }
        counts = [
            [
                a.degree,
                data_length(a),
                *(s * occurrences([a])[i] for i in once for s in (1, -1)),
                *(2 * sum(i.sort == sort for i in a.bound) for sort in spare),
            ]
            for a in atoms
        ]
        caps = [within.degree, within.data, *(s for _ in once for s in (1, -1)), *spare.values()]
        lowest = sum((sizes[n] * r.start for n, r in powers.items()), np.zeros_like(room))
        table = np.zeros((len(atoms), len(caps) + len(room)), np.float32)
        for row, own, load in zip(table, counts, loads, strict=True):
            row[:] = np.concatenate([own, load])
        found = fitting(
            table,
            [len(atom.entries) for atom in atoms],
            _join([np.array(caps), (room - lowest) / 2]),
            within.degree + within.data,
            _MOST_VISITS,
        )
        if found is None:
            raise TooLarge
        for chosen in found:
            limits.spend(40)
            monomial = tuple(atoms[k] for k in chosen)
            used = {i for atom in monomial for i in atom.free} | flag.weight.free
            used = (used | {*chain(*flag.apart)}) & set(flag.indices)
            named = [*used, *(i for atom in monomial * 2 for i in atom.bound)]
            if not self._is_whole(flag, used) or any(
                sum(i.sort == sort for i in named) > most for sort, most in spare.items()
            ):
                continue
            load = 2 * sum((loads[k] for k in chosen), np.zeros_like(room))
            for extra in product(*powers.values()):
                exponents = {
                    sort: power + sum(i.sort == sort for i in used)
                    for sort, power in zip(powers, extra, strict=True)
                }
                if (sum((sizes[n] * e for n, e in exponents.items()), load) <= room).all():
                    sized = _sized(monomial, exponents, flag)
                    if sized and setting.is_reduced(sized[1]):
                        yield sized

    def _is_whole(self, flag: FlagType, used: set[Index]) -> bool:
        """Smaller types hold the monomials that use fewer summed indices, unless sizes abound."""
        return all(
            index in used or self._range[index.sort][0] < self._range[index.sort][1]
            for index in flag.indices
            if index.sort in self._range
        )

    def _used_once(self, flag: FlagType, leniency: int) -> list[Index]:
        """The indices that each monomial has exactly once, as an entry of a tensor does."""
        once = []
        for sort in self._rotated(leniency):
            own = [index for index in flag.indices if index.sort == sort]
            low, high = self._range[sort]
            # With a spare size, one index may also run along a diagonal.
            once += own if len(own) > 1 or low == high else []
        return once

    def _polytopes(self, leniency: int) -> list[tuple[NewtonPolytope, list[Monomial]]]:
        """Families of curves, each with the terms that no square may outgrow on it."""
        setting = self._setting
        if leniency == 2:
            return []
        polys = [*setting.targets, *(setting.closed_bounds if leniency else setting.moment_bounds)]
        terms = [monomial for poly in polys for monomial in setting.reduce(poly).terms]
        return [(setting.strict_polytope if leniency else setting.loose_polytope, terms)]

    def _room(
        self,
        polytopes: NewtonPolytope,
        most: list[Monomial],
        flag: FlagType,
        axes: tuple[Index, ...],
    ) -> Orders:
        """The order that a square may have, on each curve and each choice of classes."""
        bound = (*flag.indices, *[HIDDEN] * flag.expected)
        weight = self._setting.reduce(flag.weight)
        taken = sum((polytopes.fraction(i, axes) for i in bound), polytopes.of(weight.terms, axes))
        allowed = polytopes.of(most, axes)
        allowed = allowed.max(axis=0, keepdims=True) if flag.expected else allowed
        with np.errstate(invalid="ignore"):
            room = np.where(taken == -np.inf, np.inf, allowed - taken)
        return polytopes.spread(room, axes)

    def _generators(self, indices: tuple[Index, ...], within: Truncation) -> list[Atom]:
        key = indices, within
        if key not in self._atoms:
            setting = self._setting
            rotated = self._rotated(within.leniency)
            longest = max(len(atom.entries) for atom in setting.pieces) if setting.pieces else 0

            def fits(atoms: Sequence[Atom], index: Index) -> bool:
                degree, data = sum(a.degree for a in atoms), sum(map(data_length, atoms))
                if index == HIDDEN:
                    degree, data = 0, degree + data
                return (
                    degree <= within.degree
                    and data <= within.data
                    and (within.averages > 1 or degree + data <= longest)
                    and (index.sort not in rotated or occurrences(atoms)[index] <= 2)
                )

            def is_usable(atom: Atom) -> bool:
                uses = occurrences([atom])
                return (
                    atom.degree <= within.degree
                    and data_length(atom) <= within.data
                    and (bool(within.nested) or not atom.moment_degree)
                    and all(uses[i] == 2 for i in atom.bound if i.sort in rotated)
                    and setting.signs.allows(atom)
                    and setting.is_reduced((atom,))
                )

            atoms = instances(setting.pieces, indices)
            if within.averages:
                sorts = [*setting.averaged, *setting.summed, *[HIDDEN.sort] * bool(setting.pe)]
                free = indices if within.averages > 1 else setting.fixed
                atoms |= averages(setting.pieces, sorts, free, fits)
            self._atoms[key] = sorted(filter(is_usable, atoms), key=lambda a: (len(a.entries), a))
        if len(self._atoms[key]) > _MOST_ATOMS:
            raise TooLarge
        return self._atoms[key]


def _join(parts: Sequence[Orders]) -> Orders:
    return np.concatenate([np.zeros(0), *parts], dtype=np.float32)


def _simplest(monomial: Monomial) -> tuple[object, ...]:
    """Monomials with free indices come first, so that they lead the squares that are printed."""
    return sum(len(a.bound) for a in monomial), -sum(a.degree for a in monomial), monomial


def _renamed(factors: Sequence[RenamedFact], names: dict[Index, Index]) -> frozenset[RenamedFact]:
    return frozenset(
        (fact, tuple((i, names.get(j, j)) for i, j in pairs)) for fact, pairs in factors
    )


def _sized(
    monomial: Monomial, exponents: dict[str, int], flag: FlagType
) -> tuple[tuple[str, ...], Monomial] | None:
    """Distribute powers of the sizes: pairs go inside the square, and an odd one before it."""
    before, inside = [], list(monomial)
    for sort, exponent in exponents.items():
        pairs, odd = divmod(exponent - sum(i.sort == sort for i, _ in flag.apart), 2)
        pairs += sum(index.sort == sort for atom in monomial for index in atom.bound)
        if pairs < 0:
            return None
        before += [sort] * odd
        inside += [*Poly.size(sort).atoms] * pairs
    return tuple(before), tuple(sorted(inside))


def _split(
    bases: Sequence[tuple[tuple[str, ...], list[Poly]]], swap: dict[Index, Index]
) -> Iterator[tuple[tuple[str, ...], list[Poly]]]:
    """Use that swapping two indices changes no average.

    Of two bases that it exchanges, one is enough. One that it keeps falls into an even and an odd
    part, whose products average to 0.
    """
    mirrored: set[tuple[tuple[str, ...], frozenset[Monomial]]] = set()
    for sizes, basis in bases:
        if (sizes, frozenset(basis[0].terms)) in mirrored:
            continue
        images = [poly.rename(swap) for poly in basis]
        position = {frozenset(poly.terms): k for k, poly in enumerate(basis)}
        if position.keys().isdisjoint(frozenset(image.terms) for image in images):
            mirrored.update((sizes, frozenset(image.terms)) for image in images)
            yield sizes, basis
            continue
        for sign in (1, -1):
            part = []
            for k, (poly, image) in enumerate(zip(basis, images, strict=True)):
                twin = position.get(frozenset(image.terms), len(basis))
                if twin > k:
                    part.append(poly + image * sign)
                elif twin == k and poly == image * sign:
                    part.append(poly)
            if part:
                yield sizes, part
