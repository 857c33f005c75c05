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
    rows that no Gaussian explains, even those beyond the budget.
    """

    frame: Frame
    outliers: Rows
    spare: Rows
    far: int


def find_pilot(points: Array, budget: int, core: Frame, rng: np.random.Generator) -> Pilot:
    """Drop far points, then crowds, and then restore a tail that was cut off."""
    n, d = points.shape
    distances = core.distances(points)
    far = int(np.sum(departures.expected_beyond(distances, d) < _FALSE_ALARMS))
    kept = np.sort(np.argsort(-distances)[min(far, budget) :])
    spare = np.arange(0)
    if far > budget or budget == 0:
        return Pilot(Frame.of(points[kept]), np.setdiff1d(np.arange(n), kept), spare, far)
    kept = kept[_uncrowded(points[kept], budget - far, core, rng)]
    frame = Frame.of(points[kept])
    white = frame.whiten(points[kept])
    direction = departures.shortest_direction(white, rng)
    if departures.cut_tails(white @ direction, budget, d).evidence > 0:
        # The points taken from the tails went somewhere, and may show only in this projection.
        left = budget - (n - len(kept))
        pile = departures.crowded_ball(white @ direction[:, None], left, rng).rows[:left]
        kept, along = np.delete(kept, pile), np.delete(white @ direction, pile)
        frame, direction = _carry(direction, frame, Frame.of(points[kept]))
        along = (along - along.mean()) / along.std()
        gap = departures.cut_tails(along, budget, d)
        stretch = np.eye(d) + (gap.deviation**2 - 1) * np.outer(direction, direction)
        frame = frame.compose(gap.mean * direction, stretch)
        left -= len(pile)
        spare = kept[np.argsort(along)[((np.arange(left) + 0.5) * len(kept) / left).astype(int)]]
    return Pilot(frame, np.setdiff1d(np.arange(n), kept), spare, far)


def _uncrowded(points: Array, budget: int, core: Frame, rng: np.random.Generator) -> Rows:
    """The rows that stay when crowded shells and balls are thinned, the clearest first."""
    n, d = points.shape
    kept = np.arange(n)
    for _ in range(_ROUNDS):
        left = budget - (n - len(kept))
        if left == 0:
            break
        core = reweight(points[kept], core, len(kept))
        white = core.whiten(points[kept])
        excess = max(
            departures.crowded_shell(np.sum(white**2, axis=1), d),
            departures.crowded_ball(white, left, rng),
            key=lambda found: found.evidence,
        )
        if len(excess.rows) == 0:
            break
        kept = np.delete(kept, excess.rows[:left])
    return kept


def _carry(direction: Array, old: Frame, new: Frame) -> tuple[Frame, Array]:
    """The new frame, and the unit vector that measures there what `direction` did in the old."""
    carried = new.root.T @ np.linalg.solve(old.root.T, direction)
    return new, carried / np.linalg.norm(carried)
