"""Best-first enumeration of the truncations of the flag-algebra hierarchy.

The cost of a truncation is `(Gram entries + 600) * penalty`. The penalty grows with each step away
from the first truncation, so that of two programs of one size the simpler is tried first.
"""

from __future__ import annotations

from collections.abc import Iterator
from heapq import heappop, heappush
from typing import NamedTuple

from sosproof.algebra import HIDDEN, Poly
from sosproof.errors import LimitError
from sosproof.search.indexed.bases import Bases, TooLarge, Truncation
from sosproof.search.indexed.flags import FlagBlock, FlagType
from sosproof.search.indexed.setting import Setting
from sosproof.search.settings import SETTINGS

_LEAST_COST = 600  # what setting up any attempt costs, in Gram entries
# One step along each field of a truncation, and the factor by which it raises an attempt's cost:
# squared for the second step along the same field, and so on.
_STEPS = Truncation(
    degree=2, data=2, points=1, coordinates=1, products=1, averages=1, leniency=1, nested=1
)
_PENALTIES = (1.4, 1.8, 1.4, 1.15, 1.6, 1.5, 2.5, 2.0)


class Attempt(NamedTuple):
    """`cost` grows along the hierarchy. There are no `blocks` if there is nothing new to try."""

    cost: float
    level: Truncation
    blocks: list[FlagBlock]


def hierarchy(setting: Setting, degree: int | None) -> Iterator[Attempt]:
    """Attempts of SoS degree at most `degree`, none of which is part of an earlier one."""
    bases = Bases(setting)
    first, last = _extremes(setting, degree)
    tried: list[dict[FlagType, list[set[Poly]]]] = []
    seen = {first}
    # An attempt waits first under the cost of the one it extends, and then under its own.
    waiting: list[tuple[float, Truncation, float, list[FlagBlock] | None]] = [(0, first, 1, None)]
    while waiting:
        cost, level, penalty, blocks = heappop(waiting)
        if blocks is None:
            try:
                blocks = bases.blocks(level)
            except (TooLarge, LimitError):
                continue
            entries = sum(len(block.basis) ** 2 + 5 for block in blocks)
            if entries <= SETTINGS.most_entries:
                heappush(waiting, ((entries + _LEAST_COST) * penalty, level, penalty, blocks))
            yield Attempt(cost, level, [])
            continue
        if not any(_is_within(blocks, earlier) for earlier in tried):
            tried.append({})
            for block in blocks:
                tried[-1].setdefault(block.flag, []).append(set(block.basis))
            yield Attempt(cost, level, blocks)
        for k, (step, factor) in enumerate(zip(_STEPS, _PENALTIES, strict=True)):
            more = factor ** (1 + (level[k] - first[k]) // step)
            further = level._replace(**{Truncation._fields[k]: min(level[k] + step, last[k])})
            if further not in seen:
                seen.add(further)
                heappush(waiting, (cost * more, further, penalty * more, None))


def _extremes(setting: Setting, degree: int | None) -> tuple[Truncation, Truncation]:
    """The first truncation, and the greatest value of each field."""
    least = max(setting.degree + setting.degree % 2, 2)
    most = max(least, *(poly.degree for poly in setting.polys)) + 6
    most = most if degree is None else degree
    if setting.pe is not None and not any(poly.degree for poly in setting.targets):
        most = min(most, setting.pe.degree)
    data = setting.data_length + setting.data_length % 2
    points = 3 if setting.averaged else 0
    monomials = (monomial for poly in setting.targets for monomial in poly.terms)
    nested = any(sum(i.sort == HIDDEN.sort for a in m for i in a.bound) > 1 for m in monomials)
    first = Truncation(min(least, most), data, min(points, 1), 0, 1, 0, 0, int(nested))
    return first, Truncation(
        degree=most,
        data=data + 4 * bool(data or setting.pe),
        points=points,
        coordinates=4 if setting.summed else 0,
        products=4 if setting.inequalities or setting.summed else 1,
        averages=2,
        leniency=2,
        nested=int(setting.pe is not None),
    )


def _is_within(blocks: list[FlagBlock], earlier: dict[FlagType, list[set[Poly]]]) -> bool:
    return all(
        any(basis.issuperset(block.basis) for basis in earlier.get(block.flag, ()))
        for block in blocks
    )
