"""Newton refinement of an exposing matrix to about 100 digits, to find its rational face.

Floats show a face only if its integer basis is short. Where a solution X and an exposing matrix S
have ranks that add up to the side, Newton's method on `A(X) = 0` and `X S = 0` gives any precision.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg

from sosproof import limits
from sosproof.exact.lattice import lll
from sosproof.exact.matrices import (
    Floats,
    Indices,
    Integers,
    dot,
    identity,
    nearest,
    scaled,
)
from sosproof.sdp.rounding.numeric import Centre, matrices
from sosproof.sdp.rounding.system import HomogeneousSystem

MOST_UNKNOWNS = 900
_POINT = 400  # the binary places of the fixed-point numbers
_WANTED = 340  # the bits to which the equations must hold
_FRESH = 6  # steps with a new Jacobian
_STEPS = 40


def refined_face(
    system: HomogeneousSystem, exponents: Indices, found: Centre
) -> list[Integers | None] | None:
    """For each block, the integer vectors that S annihilates. None if nothing is gained."""
    exposing = _refined(system, exponents, found)
    if exposing is None:
        return None
    parts = np.split(exponents, system.starts[1:-1])
    spans = [_annihilated(s, own) for s, own in zip(matrices(system, exposing), parts, strict=True)]
    return spans if any(span is not None for span in spans) else None


def _refined(system: HomogeneousSystem, exponents: Indices, found: Centre) -> Integers | None:
    """S, with a value for each column. It is `A^T y`, and the unknowns are X and y."""
    rows, columns, values = system.matrix
    floats, row_shifts = system.floats(exponents)
    first, second = system.pairs
    shifts = (exponents[first] + exponents[second])[columns] + row_shifts[rows] + _POINT
    fixed = values << np.maximum(shifts, 0).astype(object) >> np.maximum(-shifts, 0).astype(object)
    a, halves = np.zeros((system.height, len(first))), (first != second).astype(int)
    a[rows, columns] = floats
    adjoint = np.ldexp(a, -halves).T
    weights = np.linalg.lstsq(adjoint, found.exposing / np.abs(found.exposing).max())[0]
    x, y = (nearest(v * 2.0**_POINT) for v in (found.point / np.abs(found.point).max(), weights))
    best = np.inf
    for step in range(_STEPS):
        limits.spend(200 + 2 * len(values) + sum(side**3 for side in system.sides) // 3)
        s, image = np.zeros(len(x), dtype=object), np.zeros(len(y), dtype=object)
        np.add.at(s, columns, fixed * y[rows])
        np.add.at(image, rows, fixed * x[columns])
        s >>= (_POINT + halves).astype(object)
        pairs = zip(matrices(system, x), matrices(system, s), strict=True)
        residual = scaled(np.concatenate([image, *(dot(*p).ravel() for p in pairs)]), -2 * _POINT)
        size = np.abs(residual).max()
        if size < 2.0**-_WANTED:
            return s
        if size > best / (4 if step > 1 else 0.1):
            break
        best = size
        if step < _FRESH:  # Levenberg and Marquardt's step, since the solution is not unique
            jacobian = _jacobian(system, a, adjoint, scaled(x, -_POINT), scaled(s, -_POINT))
            limits.spend(jacobian.shape[1] ** 2 * sum(jacobian.shape) // 5000)
            damping = max(size**0.75, 1e-10) * np.eye(jacobian.shape[1])
            q, r = linalg.qr(np.vstack([jacobian, damping]), mode="economic")
        move = nearest(linalg.solve_triangular(r, residual @ q[: len(residual)]) * 2.0**_POINT)
        x, y = x - move[: len(x)], y - move[len(x) :]
    return None


def _jacobian(
    system: HomogeneousSystem, a: Floats, adjoint: Floats, x: Floats, s: Floats
) -> Floats:
    parts = [np.hstack([a, np.zeros((len(a), len(a)))])]
    columns = np.arange(len(x))
    for places, left, right in zip(*(matrices(system, v) for v in (columns, x, s)), strict=True):
        side = len(places)
        by_x = np.zeros((side, side, len(x)))
        for i, row in enumerate(places):
            by_x[i][:, row] = right
        by_y = np.tensordot(left, adjoint[places], axes=1)
        parts.append(np.concatenate([by_x, by_y], axis=2).reshape(side * side, -1))
    return np.vstack(parts)


def _annihilated(exposing: Integers, exponents: Indices) -> Integers | None:
    """Any other short vector of the reduced basis has an image that is 2^60 times as long."""
    side, top = len(exposing), exponents.max()
    images = exposing << (top - exponents).astype(object)[:, None]
    noise = _POINT - _WANTED + int(np.ptp(exponents)) + 30
    lattice = np.hstack([identity(side), images >> (noise + 60)])
    basis = lll(lattice)
    inside = np.abs(dot(basis, images)).max(axis=1) <= np.abs(basis).max(axis=1) << noise
    return None if inside.all() else np.asarray(basis[inside])
