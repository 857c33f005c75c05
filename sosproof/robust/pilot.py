"""The pilot: a heuristic guess at the clean moments, which picks among a program's solutions.

The paper's guarantee holds for every solution, so nothing here needs to be trusted.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sosproof.robust import departures
from sosproof.robust.core import reweight
from sosproof.robust.program import Array, Frame, Rows

_FALSE_ALARMS = 0.01  # far points expected in a clean sample
_ROUNDS = 6


class Pilot(NamedTuple):
    """The guess, and the rows to replace in order to reach it.

    `spare` rows are not suspect, but can be moved to where points are missing. `far` counts the
    rows that no Gaussian explains, even those beyond the budget. `lost` is the share of the
    Gaussian that is missing from its tails.
    """

    frame: Frame
    outliers: Rows
    spare: Rows
    far: int
    lost: float = 0.0


def find_pilot(points: Array, budget: int, core: Frame, rng: np.random.Generator) -> Pilot:
    """Drop far points, thin crowds, the clearest first, and restore a tail that was cut off."""
    n, d = points.shape
    distances = core.distances(points)
    far = int(np.sum(departures.expected_beyond(distances, d) < _FALSE_ALARMS))
    kept = np.sort(np.argsort(-distances)[min(far, budget) :])
    spare = np.arange(0)
    if far > budget or budget == 0:
        return Pilot(Frame.of(points[kept]), np.setdiff1d(np.arange(n), kept), spare, far)
    view = _view(points[kept], budget / n, rng)
    for _ in range(_ROUNDS):
        left = budget - (n - len(kept))
        if left == 0:
            break
        core = reweight(points[kept], core, len(kept))
        crowd = _clearest_crowd(points[kept], left, core, view, rng)
        if len(crowd) == 0:
            break
        kept = np.delete(kept, crowd[:left])
        view = _view(points[kept], budget / n, rng)
    if view.lost:
        left = budget - (n - len(kept))
        order = np.argsort(points[kept] @ view.normal)
        spare = kept[order[((np.arange(left) + 0.5) * len(kept) / left).astype(int)]]
    return Pilot(view.frame, np.setdiff1d(np.arange(n), kept), spare, far, view.lost)


class _View(NamedTuple):
    """A fit to the points that allows for the share `lost` from their tails along `normal`."""

    frame: Frame
    normal: Array
    lost: float
    is_short: bool  # whether the points end too soon, even if no Gaussian fits what is left


def _view(points: Array, share: float, rng: np.random.Generator) -> _View:
    d, frame = points.shape[1], Frame.of(points)
    white = frame.whiten(points)
    direction = departures.shortest_direction(white, rng)
    along, normal = white @ direction, np.linalg.solve(frame.root.T, direction).astype(float)
    gap = departures.cut_tails(along, share, d)
    if gap is None:
        return _View(frame, normal, 0.0, departures.ends_early(along, d))
    stretch = np.eye(d) + (gap.deviation**2 - 1) * np.outer(direction, direction)
    return _View(frame.compose(gap.mean * direction, stretch), normal, gap.lost, True)


def _clearest_crowd(
    points: Array, budget: int, core: Frame, view: _View, rng: np.random.Generator
) -> Rows:
    """The surplus rows of a shell, a ball or a slab."""
    # Against a fit that ignores a lost tail, the rows beside the cut would look like a crowd.
    frame = view.frame if view.lost else core
    white, total = frame.whiten(points), len(points) / (1 - view.lost)
    finds = [
        departures.crowded_shell(np.sum(white**2, axis=1), points.shape[1]),
        departures.crowded_ball(white, total, budget, rng),
    ]
    if view.is_short:
        # The points taken from the tails went somewhere, and may show only in this projection.
        direction = frame.root.T @ view.normal
        along = white @ direction[:, None] / np.linalg.norm(direction)
        finds.append(departures.crowded_ball(along, total, budget, rng))
    return max(finds, key=lambda found: found.evidence).rows
