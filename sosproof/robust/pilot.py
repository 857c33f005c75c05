"""The pilot estimate: an MCD fit refined by scan statistics.

Rows whose Mahalanobis distance r has n P(R > r) < 0.01 under the fit are removed first. Then
overdense regions are thinned, and a truncated tail is restored. The pilot only chooses among a
program's solutions. The paper's guarantee holds for all of them, so nothing here is trusted.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sosproof.robust import scans
from sosproof.robust.mcd import reweight
from sosproof.robust.program import Array, Gaussian, Rows

_FALSE_ALARMS = 0.01  # far points expected in a clean sample
_ROUNDS = 6


class Pilot(NamedTuple):
    """The guess, and the rows to replace in order to reach it.

    `spare` rows are not suspect, but can be moved to where points are missing. `far` counts the
    rows that no Gaussian explains, even those beyond the budget. `lost` is the fraction of the
    Gaussian that is missing from its tails.
    """

    fit: Gaussian
    outliers: Rows
    spare: Rows
    far: int
    lost: float = 0.0


def find_pilot(points: Array, budget: int, mcd: Gaussian, rng: np.random.Generator) -> Pilot:
    """Drop far points, thin overdense regions in order of significance, and restore a tail."""
    n, d = points.shape
    if d == 0:  # an exact fit
        return Pilot(mcd, np.arange(0), np.arange(0), 0)
    distances = mcd.distances(points)
    far = int(np.sum(scans.expected_beyond(distances, d) < _FALSE_ALARMS))
    kept = np.sort(np.argsort(-distances)[min(far, budget) :])
    spare = np.arange(0)
    if far > budget or budget == 0:
        return Pilot(Gaussian.of(points[kept]), np.setdiff1d(np.arange(n), kept), spare, far)
    tails = _fit_tails(points[kept], budget / n, rng)
    for _ in range(_ROUNDS):
        left = budget - (n - len(kept))
        if left == 0:
            break
        mcd = reweight(points[kept], mcd, len(kept))
        surplus = _densest_region(points[kept], left, mcd, tails, rng)
        if len(surplus) == 0:
            break
        kept = np.delete(kept, surplus[:left])
        tails = _fit_tails(points[kept], budget / n, rng)
    if tails.lost:
        left = budget - (n - len(kept))
        order = np.argsort(points[kept] @ tails.normal)
        spare = kept[order[((np.arange(left) + 0.5) * len(kept) / left).astype(int)]]
    return Pilot(tails.fit, np.setdiff1d(np.arange(n), kept), spare, far, tails.lost)


class _TailFit(NamedTuple):
    """A fit to the points that allows for the fraction `lost` from their tails along `normal`."""

    fit: Gaussian
    normal: Array
    lost: float
    is_short: bool  # whether the points end too soon, even if no Gaussian fits what is left


def _fit_tails(points: Array, share: float, rng: np.random.Generator) -> _TailFit:
    d, fit = points.shape[1], Gaussian.of(points)
    white = fit.whiten(points)
    direction = scans.shortest_direction(white, rng)
    along, normal = white @ direction, np.linalg.solve(fit.root.T, direction).astype(float)
    gap = scans.cut_tails(along, share, d)
    if gap is None:
        return _TailFit(fit, normal, 0.0, scans.ends_early(along, d))
    stretch = np.eye(d) + (gap.deviation**2 - 1) * np.outer(direction, direction)
    return _TailFit(fit.compose(gap.mean * direction, stretch), normal, gap.lost, True)


def _densest_region(
    points: Array, budget: int, mcd: Gaussian, tails: _TailFit, rng: np.random.Generator
) -> Rows:
    """The surplus rows of a shell, a ball or a slab."""
    # Against a fit that ignores a lost tail, the rows beside the cut would look overdense.
    fit = tails.fit if tails.lost else mcd
    white, total = fit.whiten(points), len(points) / (1 - tails.lost)
    finds = [
        scans.scan_shells(np.sum(white**2, axis=1), points.shape[1]),
        scans.scan_balls(white, total, budget, rng),
    ]
    if tails.is_short:
        # The points taken from the tails went somewhere, and may show only in this projection.
        direction = fit.root.T @ tails.normal
        along = white @ direction[:, None] / np.linalg.norm(direction)
        finds.append(scans.scan_balls(along, total, budget, rng))
    return max(finds, key=lambda found: found.evidence).rows
