"""The witness engine: moment matching, then iterative filtering.

It finds actual points x' that satisfy the constraints, which are a pE of every degree. The pilot's
outliers are replaced so that x' has the pilot's mean and covariance. While (4) fails, the rows with
the largest <z z^T - Sigma', P>^2, for the most violated P, are replaced too.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from math import ceil, floor, log10

import numpy as np

from sosproof.robust.kurtosis import need
from sosproof.robust.pilot import Pilot
from sosproof.robust.program import Array, Gaussian, RobustProgram, Rows, Stage

# Room for the rounding that an exact certificate does.
_MARGIN = 1e-6


def solve(points: Array, program: RobustProgram, pilot: Pilot, rng: np.random.Generator) -> Stage:
    """Replace rows so as to reach the pilot's moments, and trim further until (4) holds.

    If it never does, the solution is the one that needs the least slack, and says how much.
    """
    tried = []
    for slack, replaced, outliers in _candidates(points, program, pilot, rng):
        tried.append((slack + _MARGIN * (2 + abs(slack)), replaced, outliers))
        if tried[-1][0] <= program.slack:
            break
    slack, replaced, outliers = min(tried, key=lambda candidate: candidate[0])
    if slack > program.slack:
        program = replace(program, slack=round_up(slack))
    # Kept rows are copied and (4) holds with room to spare, so nothing is violated.
    return Stage("witness", program, Gaussian.of(replaced), outliers, points=replaced)


def round_up(value: float) -> float:
    """The least number of three digits that is not below a positive value."""
    exponent = floor(log10(value)) - 2
    return float(f"{ceil(value / 10.0**exponent)}e{exponent}")


def _candidates(
    points: Array, program: RobustProgram, pilot: Pilot, rng: np.random.Generator
) -> Iterator[tuple[float, Array, Rows]]:
    outliers, spare, target = pilot.outliers, pilot.spare, pilot.fit
    step = 0
    while True:
        replaced = replace_rows(points, np.union1d(outliers, spare), target, rng)
        found = need(replaced, program)
        yield found.slack, replaced, outliers
        left = program.budget - len(outliers)
        if left == 0 and step > 0:
            return
        step = max(1, 2 * step, program.budget // 256)
        order = np.argsort(-found.scores)
        outliers = np.union1d(outliers, order[~np.isin(order, outliers)][: min(step, left)])
        spare, target = spare[:0], Gaussian.of(np.delete(points, outliers, axis=0))


def replace_rows(points: Array, rows: Rows, target: Gaussian, rng: np.random.Generator) -> Array:
    """Move these rows so that all the points have the target's moments, or nearly.

    Along each of their axes the moved rows take two opposite values, in the proportions that give
    the mean. That adds the least kurtosis.
    """
    (n, d), count = points.shape, len(rows)
    if count == 0:
        return points
    kept = target.whiten(np.delete(points, rows, axis=0))
    mean = -kept.sum(axis=0) / count
    second = (n * np.eye(d) - kept.T @ kept) / count
    squares, axes = np.linalg.eigh(second)
    lean = (mean @ axes / np.sqrt(squares.clip(1e-12))).clip(-1, 1)
    negative = np.rint(count * (1 - lean) / 2).clip(1, count - 1)
    signs = rng.permuted(np.where(np.arange(count)[:, None] < negative, -1.0, 1.0), axis=0)
    signs += 0.01 * rng.standard_normal(signs.shape)  # a few rows of signs are often dependent
    left, _, right = np.linalg.svd(signs - signs.mean(axis=0), full_matrices=False)
    standard = np.sqrt(count) * left[:, : count - 1] @ right[: count - 1] @ axes.T
    values, vectors = np.linalg.eigh(second - np.outer(mean, mean))
    replaced = points.copy()
    replaced[rows] = target.colour(mean + standard @ vectors * np.sqrt(values.clip(0)) @ vectors.T)
    return replaced
