"""Seeded samples, and constraint (4) evaluated straight from its definition."""

import numpy as np

from sosproof.robust.adversaries import corrupt

# Each is an algorithm with a repair.
FORMS = [(1, "none"), (2, "none"), (2, "a"), (2, "b")]


def gaussian(n, d, seed=0):
    return np.random.default_rng(seed).standard_normal((n, d))


def attacked(n, d, count, attack="far", seed=0, distance=None):
    return corrupt(gaussian(n, d, seed), count, attack, seed, distance)


def covariance(points):
    return np.atleast_2d(np.cov(points.T, bias=True))


def least_slack(points, algorithm, repair):
    """The slack that points in the plane need, with the v or the P on a fine grid."""
    centred, sigma = points - points.mean(axis=0), covariance(points)
    angles = np.linspace(0, np.pi, 120)
    if algorithm == 1:
        along = centred @ np.array([np.cos(angles), np.sin(angles)])
        variances = along.var(axis=0)
        return np.max(np.mean((along**2 - variances) ** 2, axis=0) / variances**2) - 2
    if repair == "a":
        centred = (points[:, None] - points).reshape(-1, 2) / np.sqrt(2)
    gaps = (centred[:, :, None] * centred[:, None] - sigma).reshape(-1, 4)
    s, t = (grid.ravel() for grid in np.meshgrid(angles, angles))
    off = np.cos(s) / np.sqrt(2)
    matrices = np.array([np.sin(s) * np.cos(t), off, off, np.sin(s) * np.sin(t)])  # of norm 1
    slack = np.max(np.sum(matrices * (gaps.T @ gaps @ matrices), axis=0)) / len(gaps) - 2
    return max(slack, np.linalg.norm(sigma, 2) - 1) if repair == "b" else slack
