"""Counterexamples in small integers. This needs the standard library alone, and so starts fast."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import count, islice, product
from math import gcd, isqrt, lcm, log10
from random import Random

from sosproof import limits
from sosproof.kernel import Statement, Witness
from sosproof.search.counterexample.grounding import Grounding, Sizes, growing_sizes, sorts_of, work

_SMALL = (0, 1, -1, 2, -2, 3, -3)
_PARTS = (Fraction(1, 2), Fraction(1, 3), Fraction(2, 3), Fraction(3, 2))
_TURN = 1_000  # products in one attempt, which then takes about half a millisecond
_LARGEST_PATTERN = 60_000  # products in one evaluation
_TIDYING = 200_000  # products spent on making a counterexample simpler


def false_identity(statement: Statement) -> Iterator[Witness | None]:
    """The counterexample of least total size to `p == 0`, for a nonzero p and no hypotheses."""
    rng = Random(0)
    for sizes in growing_sizes(sorts_of(statement)):
        cost = work(statement, sizes)
        if cost > limits.current().evaluations:
            return
        grounding = Grounding(statement, sizes)
        # A nonzero polynomial all but never vanishes at a point with such large coordinates.
        if grounding.refutes([rng.getrandbits(62) for _ in range(grounding.unknowns)]):
            for height in count(2):
                values = _SMALL[:height] if height <= len(_SMALL) else range(-height, height)
                for _ in range(4):
                    point = rng.choices(values, k=grounding.unknowns)
                    if grounding.refutes(point):
                        yield grounding.witness(tidied(grounding, point, cost))
                        return
        yield None


def at_small_sizes(statement: Statement, sizes: Sizes | None = None) -> Iterator[Witness | None]:
    """A short attempt at each of the smallest sizes, or at `sizes`."""
    for at in islice(growing_sizes(sorts_of(statement)), 6) if sizes is None else [sizes]:
        if not at or work(statement, at) < 5 * _TURN:
            yield from small_integers(statement, Grounding(statement, at))


def large_patterns(statement: Statement) -> Iterator[Witness | None]:
    """Identity matrices and the like at equal, growing sizes: classes cannot express those."""
    sorts, rng = sorts_of(statement), Random(0)
    if len(sorts) < 2 and all(len(symbol.shape) < 2 for symbol in statement.symbols):
        return
    for size in range(2, 65):
        sizes = dict.fromkeys(sorts, size)
        if work(statement, sizes) > _LARGEST_PATTERN:
            return
        grounding = Grounding(statement, sizes)
        points = (tuple(grounding.pattern(lambda: rng.choice((0, 0, 1, 1, -1)))) for _ in range(24))
        point = next(filter(grounding.refutes, dict.fromkeys(points)), None)
        yield None if point is None else grounding.witness(point)


def small_integers(
    statement: Statement, grounding: Grounding, turns: int = 4
) -> Iterator[Witness | None]:
    """Try as many small integer points as fit in a few short turns."""
    cost, padding = work(statement, grounding.sizes), [0] * len(grounding.radicals)
    points = ([*point, *padding][: grounding.unknowns] for point in _points(grounding))
    for _ in range(turns):
        point = next(filter(grounding.refutes, islice(points, 1 + _TURN // (cost + 8))), None)
        yield None if point is None else grounding.witness(tidied(grounding, point, cost))


def tidied(
    grounding: Grounding, point: Sequence[Fraction | int], cost: int
) -> list[Fraction | int]:
    """Replace coordinates by simpler numbers for as long as the point stays a counterexample."""
    best, trials = list(point), _TIDYING // (cost + 8)
    changed = True
    while changed:
        changed = False
        whole = _primitive(best[: len(grounding.names)]) + best[len(grounding.names) :]
        if whole != best and grounding.refutes(whole):
            best = whole
        for places in _moves(best, grounding.names):
            if any(best[k] != best[places[0]] for k in places):
                continue
            for value in _simpler(best[places[0]], best[: len(grounding.names)]):
                trials -= 1
                if trials < 0:
                    return best
                limits.spend(20 + cost)  # fractions are slower than integers
                trial = [value if k in places else old for k, old in enumerate(best)]
                if grounding.refutes(trial):
                    best, changed = trial, True
                    break
    return best


def _moves(point: Sequence[Fraction | int], names: Sequence[str]) -> list[tuple[int, ...]]:
    """The places to change together: those with one value, minus those of one name, and each alone.

    Equalities often tie such places, so that none of them can change by itself.
    """
    moves = []
    for value in dict.fromkeys(point[: len(names)]):
        alike = [k for k in range(len(names)) if point[k] == value]
        spared = dict.fromkeys([None, *(names[k] for k in alike)])
        moves += [tuple(k for k in alike if names[k] != name) for name in spared]
    return [*dict.fromkeys([*filter(None, moves), *((k,) for k in range(len(names)))])]


def _primitive(point: Sequence[Fraction | int]) -> list[Fraction | int]:
    """The multiple of `point` in coprime integers, if those are short."""
    scale = Fraction(lcm(*(v.denominator for v in point)), gcd(*(v.numerator for v in point)) or 1)
    scaled = [int(value * scale) for value in point]
    return list(scaled if all(abs(value) < 1000 for value in scaled) else point)


def _simpler(value: Fraction | int, others: Sequence[Fraction | int]) -> list[Fraction | int]:
    def height(v: Fraction | int) -> tuple[int, bool]:
        return abs(v.numerator) + v.denominator, v < 0

    nearby = [Fraction(value).limit_denominator(d) for d in (1, 2, 4, 10, 100, 10**4, 10**6)]
    top, bottom, sign = abs(value.numerator), value.denominator, 1 if value > 0 else -1
    rounder = [Fraction(isqrt(top), isqrt(bottom))]
    if 1 in (top, bottom):  # a bisection towards the threshold past which it is a counterexample
        rounder += [Fraction(top - (top >> k), bottom - (bottom >> k)) for k in range(1, 12)]
    rounder += [Fraction(10) ** round(log10(top or 1) - log10(bottom)), *_PARTS]
    candidates = {*_SMALL, value // 2, *(sign * v for v in rounder), *nearby, *others}
    return sorted(
        (v for v in candidates if height(v) < height(value)), key=lambda v: (height(v), v)
    )


def _points(grounding: Grounding) -> Iterator[Sequence[int]]:
    """Constant points and patterns, whole grids while they are small, then random grid points."""
    unknowns, rng = len(grounding.names), Random(0)
    yield from ([value] * unknowns for value in _SMALL[:3])
    if max(grounding.sizes.values(), default=1) > 2:
        yield from (grounding.pattern(lambda: rng.randrange(2)) for _ in range(8))
    for height in range(2, len(_SMALL) + 1):
        if height**unknowns > 130:
            break
        newest = _SMALL[height - 1]
        yield from (p for p in product(_SMALL[:height], repeat=unknowns) if newest in p)
    else:
        return
    while True:
        yield rng.choices(_SMALL[: rng.choice((2, 3, 3, 5, 7))], k=unknowns)
