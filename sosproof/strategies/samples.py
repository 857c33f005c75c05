"""Gaussian samples in which an adversary has replaced some rows."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
from hypothesis import strategies as st

from sosproof.errors import InputError
from sosproof.robust.adversaries import ATTACKS, corrupt
from sosproof.robust.program import Array, Rows
from sosproof.strategies.basics import RATIONALS, require_range

_ATTACKS = (*(attack for attack in ATTACKS if attack != "none"), "arbitrary")
_FARTHEST = 10**6  # in standard deviations
# Powers of ten. Data far from 0, or in very large or small units, breaks careless numerics.
_SHIFTS, _UNITS = st.sampled_from((0, 0, 0, 3, 6, 8)), st.sampled_from((0, 0, 0, 0, 3, -3, 8, -8))


@dataclass(frozen=True, eq=False)
class Sample:
    """`points` is `clean`, drawn from N(mean, covariance), with the rows `outliers` replaced."""

    points: Array
    clean: Array = field(repr=False)
    outliers: Rows
    mean: Array
    covariance: Array
    attack: str
    _recipe: Mapping[str, Any] = field(default_factory=dict, repr=False)

    @staticmethod
    def of(
        n: int,
        mean: Sequence[float],
        root: Sequence[Sequence[float]],
        attack: str,
        count: int,
        seed: int,
        places: Sequence[Sequence[float]] = (),
    ) -> Sample:
        """The sample with the covariance `root @ root.T` and `count` outliers, from a seed.

        The attack "arbitrary" puts the outliers at `places`, in standard coordinates.
        """
        recipe = {
            "n": n,
            "mean": mean,
            "root": root,
            "attack": attack,
            "count": count,
            "seed": seed,
        }
        rng, centre, factor = (
            np.random.default_rng(seed),
            np.array(mean, float),
            np.array(root, float),
        )
        clean = rng.standard_normal((n, len(centre)))
        if attack == "arbitrary":
            recipe["places"] = places
            points, rows = clean.copy(), np.sort(rng.permutation(n)[:count])
            points[rows] = np.resize(places, (count, len(centre)))
        else:
            points, rows = corrupt(clean, count, attack, rng)
        points, clean = (table @ factor.T + centre for table in (points, clean))
        return Sample(points, clean, rows, centre, factor @ factor.T, attack, recipe)

    def __repr__(self) -> str:
        if not self._recipe:
            return f"<Sample of shape {self.points.shape}, attacked by {self.attack!r}>"
        return f"Sample.of({', '.join(f'{k}={v!r}' for k, v in self._recipe.items())})"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))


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
        attack, seed, places = draw(st.sampled_from(names)), draw(st.integers(0, 2**32)), []
        if attack == "arbitrary":
            values = st.floats(-_FARTHEST, _FARTHEST, allow_subnormal=False)
            places = draw(st.lists(st.tuples(*[values] * width), min_size=1, max_size=4))
        mean, root, shift, unit = [], [], 10.0 ** draw(_SHIFTS), 10.0 ** draw(_UNITS)
        for row in range(width):
            scale = unit * 2.0 ** draw(st.integers(-4, 4))
            mean.append(float(draw(RATIONALS)) * shift * unit)
            below = [float(draw(RATIONALS)) * scale for _ in range(row)]
            root.append([*below, scale, *[0.0] * (width - row - 1)])
        return Sample.of(size, mean, root, attack, count, seed, places)

    return samples()
