"""Choosing the blocks: their types, their hypotheses, and the monomials of their squares."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, combinations, combinations_with_replacement, permutations, product
from typing import NamedTuple

import numpy as np

from sosproof.algebra import HIDDEN, Atom, Index, Monomial, Poly
from sosproof.kernel import rules
from sosproof.search.indexed.blocks import Block, Frame, Instance, Pairs
from sosproof.search.indexed.growth import Curves, Orders, fitting
from sosproof.search.indexed.setting import Setting
from sosproof.search.indexed.vocabulary import (
    assignments,
    averages,
    data_length,
    instances,
    occurrences,
)

_MOST_ATOMS = 1_500
_MOST_VISITS = 12_000
_MOST_FRAMES = 600


class Reach(NamedTuple):
    """How far one attempt looks. Raising a field only adds to what can be proved."""

    degree: int  # in the `var`s
    data: int  # the degree in `param`s and in `var`s inside pE
    points: int  # indices of the averaged sorts in a type
    coordinates: int  # indices of the summed sorts in a type
    products: int  # hypotheses in one product
    words: int  # 0: pieces of the statement; 1: their averages; 2: also those with free indices
    slack: int  # 0: pruned by every curve; 1: only where no proof is lost; 2: by degree alone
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
        self._blocks: dict[tuple[object, ...], list[Block]] = {}
        self._words: dict[tuple[object, ...], list[Atom]] = {}

    def blocks(self, reach: Reach) -> list[Block]:
        blocks: list[Block] = []
        for number, frame in enumerate(self._frames(reach)):
            if number == _MOST_FRAMES:
                raise TooLarge
            if not frame.weight:
                continue
            facts = [fact for fact, _ in frame.factors]
            degree = (reach.degree - sum(fact.degree or fact.poly.degree for fact in facts)) // 2
            data = (reach.data - max(sum(map(data_length, m)) for m in frame.weight.terms)) // 2
            if not reach.nested and any(atom.moment_degree for atom in frame.weight.atoms):
                degree = 0 if not frame.weight.degree else -1
            if min(degree, data) >= 0:
                limits = Reach(degree, data, 0, 0, 0, reach.words, reach.slack, reach.nested)
                if (frame, limits) not in self._blocks:
                    self._blocks[frame, limits] = list(self._fill(frame, limits))
                blocks += self._blocks[frame, limits]
        return blocks

    def _frames(self, reach: Reach) -> Iterator[Frame]:
        setting = self._setting
        # An index that is averaged and not used does nothing, so the largest types are enough.
        points = combinations_with_replacement(setting.averaged, reach.points)
        coordinates = chain.from_iterable(
            combinations_with_replacement(setting.summed, k) for k in range(reach.coordinates + 1)
        )
        bare = setting.pe is None or any(poly.degree for poly in setting.targets)
        expected = [False] * bare + [True] * (setting.pe is not None)
        for first, second in product(points, coordinates):
            sorts = first + second
            indices = tuple(setting.indices[n][sorts[:k].count(n)] for k, n in enumerate(sorts))
            for factors in self._products(indices, reach.products):
                for apart, inside in product(self._aparts(indices, reach.slack), expected):
                    count = sum(len(fact.product) for fact, _ in factors)
                    if not inside or (setting.pe and count <= setting.pe.products):
                        yield Frame(indices, factors, (), apart, inside)

    def _products(self, indices: tuple[Index, ...], most: int) -> Iterator[tuple[Instance, ...]]:
        """Products of hypotheses, one for each that differs by more than the names of `indices`."""
        choices: list[Instance] = []
        for fact in self._facts:
            free = fact.poly.free - {i for r in fact.assumptions for i in r.poly.free}
            for names in assignments(free, (*self._setting.fixed, *indices)):
                choices.append((fact, tuple(names.items())))
        renamings = [
            dict(zip(indices, images, strict=True))
            for images in permutations(indices)
            if all(i.sort == j.sort for i, j in zip(indices, images, strict=True))
        ]
        seen: set[frozenset[Instance]] = set()
        for k in range(most + 1):
            for factors in combinations(choices, k):
                if frozenset(factors) not in seen:
                    seen.update(_renamed(factors, names) for names in renamings)
                    yield factors

    def _aparts(self, indices: tuple[Index, ...], slack: int) -> list[Pairs]:
        """A sum may leave out one value of an index, which rotations would mix with the rest."""
        choices: list[Pairs] = [()]
        for sort, (low, high) in self._range.items():
            own = [index for index in indices if index.sort == sort]
            fixed = [index for index in self._setting.fixed if index.sort == sort]
            if own and (low < high or fixed or sort not in self._rotated(slack)):
                choices += [((own[0], own[1]),)] if len(own) == 2 else []
                choices += [tuple((kept, index) for index in own) for kept in fixed]
        return choices

    def _rotated(self, slack: int) -> list[str]:
        """The sorts whose indices come in pairs in the proof, as they do in the statement."""
        free = {index.sort for poly in self._setting.polys for index in poly.free}
        return [sort for sort in self._setting.rotated if not slack and sort not in free]

    def _fill(self, frame: Frame, limits: Reach) -> Iterator[Block]:
        setting = self._setting
        groups: dict[tuple[tuple[str, ...], tuple[int, ...]], list[Monomial]] = {}
        for sizes, monomial in self._monomials(frame, limits):
            signature = setting.signs.signature(monomial, frame.indices)
            groups.setdefault((sizes, signature), []).append(monomial)
        bases = [
            (sizes, [Poly({m: 1 / setting.scale(m)}) for m in sorted(group, key=_simplest)])
            for (sizes, _), group in sorted(groups.items())
        ]
        for sort in sorted({index.sort for index in frame.indices}):
            own = [index for index in frame.indices if index.sort == sort]
            for i, j in zip(own[::2], own[1::2], strict=False):
                if _renamed(frame.factors, {i: j, j: i}) == frozenset(frame.factors):
                    bases = list(_split(bases, {i: j, j: i}))
        for sizes, basis in bases:
            yield Block(replace(frame, sizes=sizes), tuple(basis))

    def _monomials(self, frame: Frame, limits: Reach) -> Iterator[tuple[tuple[str, ...], Monomial]]:
        """The monomials of the squares, each with the sizes that multiply its square."""
        setting = self._setting
        axes = (HIDDEN, *setting.fixed, *frame.indices)
        atoms = self._vocabulary(axes[1:], limits)
        curves = self._curves(limits.slack)
        sizes = {n: _join([c.spread(c.size(n), axes) for c, _ in curves]) for n in setting.summed}
        room = _join([self._room(c, most, frame, axes) for c, most in curves])
        # An atom comes with the sizes that turn its averages into sums.
        loads = [
            sum(
                (sizes[i.sort] for i in atom.bound if i.sort in sizes),
                _join([c.spread(c.of([(atom,)], axes), axes) for c, _ in curves]),
            )
            for atom in atoms
        ]
        # The powers of each size that may stand before the square, if it uses no index.
        powers = {}
        for sort, (low, high) in self._range.items():
            least, most = setting.excess(sort, [frame.weight])
            powers[sort] = range(low - least - limits.slack, high - most + limits.slack + 1)
        once = self._used_once(frame, limits.slack)
        spare = {
            sort: count + setting.excess(sort, [frame.weight])[1]
            for sort in setting.averaged
            if not limits.slack and (count := setting.averages(sort)) is not None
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
        caps = [limits.degree, limits.data, *(s for _ in once for s in (1, -1)), *spare.values()]
        lowest = sum((sizes[n] * r.start for n, r in powers.items()), np.zeros_like(room))
        table = np.zeros((len(atoms), len(caps) + len(room)), np.float32)
        for row, own, load in zip(table, counts, loads, strict=True):
            row[:] = np.concatenate([own, load])
        found = fitting(
            table,
            [len(atom.entries) for atom in atoms],
            _join([np.array(caps), (room - lowest) / 2]),
            limits.degree + limits.data,
            _MOST_VISITS,
        )
        if found is None:
            raise TooLarge
        for chosen in found:
            monomial = tuple(atoms[k] for k in chosen)
            used = {i for atom in monomial for i in atom.free} | frame.weight.free
            used = (used | {*chain(*frame.apart)}) & set(frame.indices)
            named = [*used, *(i for atom in monomial * 2 for i in atom.bound)]
            if not self._is_whole(frame, used) or any(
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
                    sized = _sized(monomial, exponents, frame)
                    if sized and setting.is_reduced(sized[1]):
                        yield sized

    def _is_whole(self, frame: Frame, used: set[Index]) -> bool:
        """Smaller types hold the monomials that use fewer summed indices, unless sizes abound."""
        return all(
            index in used or self._range[index.sort][0] < self._range[index.sort][1]
            for index in frame.indices
            if index.sort in self._range
        )

    def _used_once(self, frame: Frame, slack: int) -> list[Index]:
        """The indices that each monomial has exactly once, as an entry of a tensor does."""
        once = []
        for sort in self._rotated(slack):
            own = [index for index in frame.indices if index.sort == sort]
            low, high = self._range[sort]
            # With a spare size, one index may also run along a diagonal.
            once += own if len(own) > 1 or low == high else []
        return once

    def _curves(self, slack: int) -> list[tuple[Curves, list[Monomial]]]:
        """Families of curves, each with the terms that no square may outgrow on it."""
        setting = self._setting
        if slack == 2:
            return []
        polys = [*setting.targets, *(setting.closed_bounds if slack else setting.moment_bounds)]
        terms = [monomial for poly in polys for monomial in setting.reduce(poly).terms]
        return [(setting.strict_curves if slack else setting.loose_curves, terms)]

    def _room(
        self, curves: Curves, most: list[Monomial], frame: Frame, axes: tuple[Index, ...]
    ) -> Orders:
        """The order that a square may have, on each curve and each choice of classes."""
        bound = (*frame.indices, *[HIDDEN] * frame.expected)
        weight = self._setting.reduce(frame.weight)
        taken = sum((curves.share(i, axes) for i in bound), curves.of(weight.terms, axes))
        allowed = curves.of(most, axes)
        allowed = allowed.max(axis=0, keepdims=True) if frame.expected else allowed
        with np.errstate(invalid="ignore"):
            room = np.where(taken == -np.inf, np.inf, allowed - taken)
        return curves.spread(room, axes)

    def _vocabulary(self, indices: tuple[Index, ...], limits: Reach) -> list[Atom]:
        key = indices, limits
        if key not in self._words:
            setting = self._setting
            rotated = self._rotated(limits.slack)
            longest = max(len(atom.entries) for atom in setting.pieces) if setting.pieces else 0

            def fits(atoms: Sequence[Atom], index: Index) -> bool:
                degree, data = sum(a.degree for a in atoms), sum(map(data_length, atoms))
                if index == HIDDEN:
                    degree, data = 0, degree + data
                return (
                    degree <= limits.degree
                    and data <= limits.data
                    and (limits.words > 1 or degree + data <= longest)
                    and (index.sort not in rotated or occurrences(atoms)[index] <= 2)
                )

            def is_usable(atom: Atom) -> bool:
                uses = occurrences([atom])
                return (
                    atom.degree <= limits.degree
                    and data_length(atom) <= limits.data
                    and (bool(limits.nested) or not atom.moment_degree)
                    and all(uses[i] == 2 for i in atom.bound if i.sort in rotated)
                    and setting.signs.allows(atom)
                    and setting.is_reduced((atom,))
                )

            atoms = instances(setting.pieces, indices)
            if limits.words:
                sorts = [*setting.averaged, *setting.summed, *[HIDDEN.sort] * bool(setting.pe)]
                free = indices if limits.words > 1 else setting.fixed
                atoms |= averages(setting.pieces, sorts, free, fits)
            self._words[key] = sorted(filter(is_usable, atoms), key=lambda a: (len(a.entries), a))
        if len(self._words[key]) > _MOST_ATOMS:
            raise TooLarge
        return self._words[key]


def _join(parts: Sequence[Orders]) -> Orders:
    return np.concatenate([np.zeros(0), *parts], dtype=np.float32)


def _simplest(monomial: Monomial) -> tuple[object, ...]:
    """Monomials with free indices come first, so that they lead the squares that are printed."""
    return sum(len(a.bound) for a in monomial), -sum(a.degree for a in monomial), monomial


def _renamed(factors: Sequence[Instance], names: dict[Index, Index]) -> frozenset[Instance]:
    return frozenset(
        (fact, tuple((i, names.get(j, j)) for i, j in pairs)) for fact, pairs in factors
    )


def _sized(
    monomial: Monomial, exponents: dict[str, int], frame: Frame
) -> tuple[tuple[str, ...], Monomial] | None:
    """Share out powers of the sizes: pairs go inside the square, and an odd one before it."""
    before, inside = [], list(monomial)
    for sort, exponent in exponents.items():
        pairs, odd = divmod(exponent - sum(i.sort == sort for i, _ in frame.apart), 2)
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
