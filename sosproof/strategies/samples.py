"""Gaussian samples in which an adversary has replaced some rows."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from numbers import Real

import numpy as np
from hypothesis import strategies as st

from sosproof.errors import InputError
from sosproof.robust.adversaries import ATTACKS, corrupt
from sosproof.robust.program import Array, Rows
from sosproof.strategies.basics import RATIONALS, require_range

_ATTACKS = (*(attack for attack in ATTACKS if attack != "none"), "arbitrary")
_FARTHEST = 10**6  # in standard deviations


@dataclass(frozen=True, eq=False)
class Sample:
    """`points` is `clean`, drawn from N(mean, covariance), with the rows `outliers` replaced."""

    points: Array
    clean: Array = field(repr=False)
    outliers: Rows
    mean: Array
    covariance: Array
    attack: str


def corrupted_samples(
    n: int | tuple[int, int] = (20, 100),
    d: int | tuple[int, int] = (1, 3),
    eps: float = 0.1,
    *,
    attacks: Iterable[str] | str = _ATTACKS,
) -> st.SearchStrategy[Sample]:
    """Samples of n points in d dimensions, of which at most eps*n were replaced.

    Shrinks to a clean sample from N(0, I), of the least size and dimension.
    """
    sizes, dimensions = require_range("n", n), require_range("d", d)
    if not isinstance(eps, Real) or not 0 <= eps < 1:
        raise InputError(f"eps must be a fraction from 0 to below 1, such as 0.1, not {eps!r:.40}")
    names = [attacks] if isinstance(attacks, str) else list(attacks)
    if not names or not set(names) <= set(_ATTACKS):
        raise InputError(f"attacks must be some of {', '.join(_ATTACKS)}, not {names!r:.60}")

    @st.composite
    def samples(draw: st.DrawFn) -> Sample:
        size, width = (draw(st.integers(span[0], span[-1])) for span in (sizes, dimensions))
        most = min(size - 1, math.floor(eps * size + 1e-9))
        count = draw(st.integers(0, most) | st.integers(most, most))
        attack, rng = draw(st.sampled_from(names)), np.random.default_rng(draw(st.integers(0)))
        clean = rng.standard_normal((size, width))
        if attack == "arbitrary":
            points, rows = clean.copy(), np.sort(rng.permutation(size)[:count])
            values = st.floats(-_FARTHEST, _FARTHEST, allow_subnormal=False)
            places = draw(st.lists(st.tuples(*[values] * width), min_size=1, max_size=4))
            points[rows] = np.resize(places, (count, width))
        else:
            points, rows = corrupt(clean, count, attack, rng)
        mean, root = np.array([float(draw(RATIONALS)) for _ in range(width)]), np.eye(width)
        for row in range(width):
            root[row, :row] = [float(draw(RATIONALS)) for _ in range(row)]
            root[row] *= 2.0 ** draw(st.integers(-4, 4))
        images = (table @ root.T + mean for table in (points, clean))
        return Sample(next(images), next(images), rows, mean, root @ root.T, attack)

    return samples()
