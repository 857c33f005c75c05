"""Scan statistics that detect added and removed points in a Gaussian sample.

A shell or a ball with c points, where a Gaussian has m < c, scores the Poisson log-likelihood ratio

    c log(c / m) - c + m,

minus a threshold for multiple testing, so that a positive score is significant. A missing tail is
found by fitting a truncated Gaussian along the direction in which the sample ends soonest.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from sosproof.robust.program import Array, Rows

_CENTRES = 400
_SUBSAMPLE = 3000
_TINY = 1e-300


class Excess(NamedTuple):
    """The rows of a region that are more than a Gaussian would put there."""

    evidence: float
    rows: Rows


class TruncatedFit(NamedTuple):
    """The mean and deviation along a direction, had its tails not lost the fraction `lost`."""

    lost: float
    mean: float
    deviation: float


NO_EXCESS = Excess(-np.inf, np.arange(0))


def expected_beyond(distances: Array, d: int) -> Array:
    """The expected number of clean points past each squared Mahalanobis distance."""
    n = len(distances)
    return np.asarray(n * special.fdtrc(d, n - d, distances * (n - d) / (d * (n + 1))))


def scan_shells(distances: Array, d: int) -> Excess:
    """The radius, in the outer tenth of a Gaussian, past which the surplus is clearest."""
    order = np.argsort(-distances)
    expected = expected_beyond(distances[order], d)
    expected = expected[expected <= len(distances) / 10]
    if len(expected) == 0:
        return NO_EXCESS
    counts = np.arange(1, len(expected) + 1)
    evidence = _surprise(counts, expected) - 6
    if evidence.max() <= 0:
        return NO_EXCESS
    # The most surprising radius cuts off the farthest few only. Go inwards while it still pays.
    surplus = counts - expected
    best = np.argmax(np.where(evidence > 0, surplus - 2 * np.sqrt(expected), -np.inf))
    return Excess(float(evidence.max()), order[: round(surplus[best])])


def scan_balls(white: Array, total: float, budget: int, rng: np.random.Generator) -> Excess:
    """The most surprising of the balls around sample points that hold up to 2 * budget points.

    They are compared with `total` points from N(0, I).
    """
    n, d = white.shape
    largest = min(2 * budget, n // 3)
    if largest < 6:
        return NO_EXCESS
    sizes = np.unique(np.geomspace(6, largest, 16).astype(int))
    lengths = np.einsum("ia,ia->i", white, white)
    best = NO_EXCESS
    centres = rng.permutation(n)[: min(_CENTRES, 40 * n // budget)]
    for batch in np.array_split(centres, 1 + len(centres) * n // 2_000_000):
        squares = lengths[batch, None] - 2 * white[batch] @ white.T + lengths
        near = np.sort(np.partition(squares, largest, axis=1)[:, : largest + 1], axis=1)
        # Open balls that reach the next point: rounded data then do not look like point masses.
        radii = near[:, sizes].clip(0)
        counts = np.array([np.searchsorted(*pair) for pair in zip(near, radii - 1e-9, strict=True)])
        expected = total * special.chndtr(radii, d, lengths[batch, None].clip(max=1e4))
        evidence = _surprise(counts - 1, expected) - np.log(n) - 4
        centre, size = np.unravel_index(np.argmax(evidence), evidence.shape)
        if evidence[centre, size] > max(best.evidence, 0):
            surplus = round(counts[centre, size] - expected[centre, size])
            best = Excess(float(evidence[centre, size]), np.argsort(squares[centre])[:surplus])
    return best


def shortest_direction(white: Array, rng: np.random.Generator) -> Array:
    """A unit vector along which the farthest point is, locally, as near as can be."""
    sample = white[rng.permutation(len(white))[:_SUBSAMPLE]]
    starts = sample[np.any(sample != 0, axis=1)][:24]
    directions = _descend(sample, starts, np.geomspace(1.5, 40, 40))
    best = directions[[np.argmin((sample @ directions.T).max(axis=0))]]
    return np.asarray(_descend(white, best, np.geomspace(10, 300, 40))[0])


def ends_early(along: Array, d: int) -> bool:
    """Whether standardised values stop short of where a Gaussian's would."""
    return bool(len(along) * special.ndtr(-along.max()) > _chance(d))


def cut_tails(along: Array, share: float, d: int) -> TruncatedFit | None:
    """Fit a Gaussian that lost up to this fraction from its two ends to standardised values.

    The result is None if a larger loss explains the values much better: they are then simply not
    Gaussian, as when they are uniform or skewed, and are best left as they are.
    """
    n = len(along)
    steps = np.concatenate([[0], np.geomspace(1e-3, 2, 160)])
    means, deviations = np.meshgrid(np.concatenate([-steps, steps]), 1 + steps)
    low, high = (special.ndtr((end - means) / deviations) for end in (along.min(), along.max()))
    gain = n * (0.5 - np.log(deviations * (high - low)) - (1 + means**2) / (2 * deviations**2))
    affordable = np.where(high - low >= 1 - share, gain, -np.inf)
    best = np.argmax(affordable)
    if affordable.flat[best] < max(_chance(d), 0.85 * gain.max() - 6):
        return None
    return TruncatedFit(
        *(float(values.flat[best]) for values in (1 - high + low, means, deviations))
    )


def _chance(d: int) -> float:
    """The evidence for a lost tail that the best direction of a clean sample rarely reaches."""
    return 4 + 3 * d


def _surprise(counts: Rows, expected: Array) -> Array:
    """The Poisson log-likelihood ratio of a count that is too high."""
    expected = np.maximum(expected, _TINY)
    high = np.maximum(counts, expected)
    return np.asarray(high * np.log(high / expected) - high + expected)


def _descend(white: Array, directions: Array, sharpness: Array) -> Array:
    """Gradient steps on the sphere against a soft maximum of the projections."""
    directions = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    for beta in sharpness:
        pull = special.softmax(beta * directions @ white.T, axis=1) @ white
        pull -= np.sum(pull * directions, axis=1, keepdims=True) * directions
        directions = directions - pull / (beta + 2)
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return np.asarray(directions)
