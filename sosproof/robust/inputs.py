"""The data and the options of `estimate`, checked."""

from __future__ import annotations

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from sosproof.errors import InputError
from sosproof.robust.program import (
    Array,
    Engine,
    Objective,
    Repair,
)
from sosproof.robust.relaxation import DEGREES

_LARGEST = 1e100  # past this, sums of squares come near overflow
_CHOICES: dict[str, tuple[object, ...]] = {
    "algorithm": (1, 2, "both"),
    "engine": ("auto", *get_args(Engine)),
    "repair": get_args(Repair),
    "objective": get_args(Objective),
    "degree": DEGREES,
}


def as_matrix(points: ArrayLike, names: Sequence[str]) -> Array:
    try:
        if np.iscomplexobj(points):
            raise TypeError("they are complex")
        if hasattr(points, "columns") and hasattr(points, "isna"):
            points = _from_frame(points)
        # A masked entry is a missing value, not the number that lies under the mask.
        data: Array = np.ma.array(points, dtype=float, order="C", copy=True).filled(np.nan)
        data = np.asarray(data)
    except (TypeError, ValueError) as error:
        raise InputError(f"the data must be rows of real numbers: {error}") from None
    data = data[:, None] if data.ndim == 1 else data
    if data.ndim != 2 or data.shape[1] == 0:
        raise InputError(f"the data must have n rows and d columns, not the shape {data.shape}")
    n, d = data.shape
    if len(names) not in (0, d):
        raise InputError(f"there are {len(names)} names for {d} columns")
    labels = [f"'{name}'" for name in names] or range(1, d + 1)
    if n <= d:
        raise InputError(
            f"n = {n} is too small for d = {d}: a covariance needs more rows than columns "
            f"(n_samples={n}, n_features={d}). Each row is one observation"
        )
    for row, column in np.argwhere(~(np.abs(data) <= _LARGEST))[:1]:
        value = data[row, column]
        fault = "is missing (NaN)" if np.isnan(value) else f"is {value:g}, beyond {_LARGEST:g}"
        raise InputError(f"row {row + 1} (counting from 1), column {labels[column]} {fault}")
    for label, spread in zip(labels, np.ptp(data, axis=0), strict=True):
        if 0 < spread < 1 / _LARGEST:
            raise InputError(f"column {label} varies by less than {1 / _LARGEST:g}; rescale it")
    return data


def _from_frame(frame: Any) -> Array:
    """A pandas DataFrame's numbers, with NaN for each kind of missing value."""
    data = np.empty(frame.shape)
    for k, (name, column) in enumerate(frame.items()):
        try:
            if column.dtype.kind in "mM":  # these would be cast to counts of some unit
                raise TypeError
            data[:, k] = column.to_numpy(dtype=float, na_value=np.nan)
        except (TypeError, ValueError):
            raise TypeError(f"column '{name}' holds something else; leave it out") from None
    return data


def check_choices(**options: object) -> None:
    for name, value in options.items():
        if value not in (allowed := _CHOICES[name]) or isinstance(value, bool | float):
            raise InputError(f"the {name} is one of {', '.join(map(repr, allowed))}, not {value!r}")


def check_numbers(slack: Any, seed: Any, timeout: Any) -> None:
    if slack is not None and not (isinstance(slack, Real) and 0 <= float(slack) < math.inf):
        raise InputError(f"the slack must be a number of at least 0, not {slack!r}")
    if not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"the seed must be a whole number of at least 0, not {seed!r}")
    if not isinstance(timeout, Real) or not float(timeout) > 0:
        raise InputError(f"the timeout must be a positive number of seconds, not {timeout!r}")
