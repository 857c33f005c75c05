"""A picture of an estimate: the points, the flagged rows, and the ellipses of two fits."""

from __future__ import annotations

import io
import os
import re
import warnings
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from scipy import special

from sosproof.errors import InputError
from sosproof.robust.program import Array, Rows, moments
from sosproof.robust.result import Estimate
from sosproof.runtime.files import write_atomic

_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
_COLUMNS = 5  # the most that are drawn
_LABELS = 15  # the most flagged rows that get their numbers
_POINTS = 20_000
_VIEW = 60  # in standard deviations; points past it are drawn just outside the others
_KEPT, _FLAGGED, _ROBUST, _SAMPLE = "#8a96a3", "#d55e00", "#0072b2", "#333333"


def image_format(path: str | os.PathLike[str]) -> str:
    suffix = Path(path).suffix.lower().removeprefix(".") or "png"
    if suffix not in _FORMATS:
        raise InputError(f"cannot draw a .{suffix} file; end its name in .png, .svg, .pdf or .jpg")
    return suffix


def save_plot(
    path: str | os.PathLike[str], points: Array, found: Estimate, names: Sequence[str], rows: Rows
) -> list[str]:
    """Draw each pair of the first few columns, and return any notices.

    `rows` are the numbers to print beside outliers.
    """
    image = io.BytesIO()
    # A control code is not valid in SVG, and a $ in a name is text.
    names = ["".join(c if c.isprintable() else ascii(c)[1:-1] for c in name) for name in names]
    style = rc_context({"text.parse_math": False, "text.usetex": False, "font.size": 9})
    with style, warnings.catch_warnings(record=True, action="always") as caught:
        draw(points, found, names, rows).savefig(image, format=image_format(path), dpi=130)
    write_atomic(path, image.getvalue())
    texts = (str(warning.message) for warning in caught or ())
    glyphs = "the plot's font lacks some letters of the column names, which may show as boxes"
    return sorted(
        {glyphs if re.search("Glyph|currently does not support", t) else t for t in texts}
    )


def draw(points: Array, found: Estimate, names: Sequence[str], rows: Rows) -> Figure:
    shown = min(points.shape[1], _COLUMNS)
    side = max(shown - 1, 1)
    figure = Figure(figsize=(4.2 + 2.2 * side, 3.2 + 2.2 * side), layout="constrained")
    grid = figure.add_gridspec(side, side)
    offsets, deviations = np.abs(points - found.mean), np.sqrt(np.diag(found.covariance))
    visible = np.where(offsets <= _VIEW * deviations, offsets, 0).max(axis=0)
    reach = np.where(deviations > 0, 1.3 * visible, np.inf)
    drawn = np.clip(points, found.mean - reach, found.mean + reach)
    hidden = " (may be out of view)" if np.any(drawn != points) else ""
    fits = (
        (found.mean, found.covariance, {"color": _ROBUST, "label": "estimate, 97.5%"}),
        (*moments(points), {"color": _SAMPLE, "ls": "--", "label": f"sample moments{hidden}"}),
    )
    panels: list[tuple[int | None, int]] = list(combinations(range(shown), 2))
    for a, b in panels or [(None, 0)]:
        axes: Any = figure.add_subplot(grid[max(b - 1, 0), a or 0])
        across = rows if a is None else drawn[:, a]
        beyond = np.any((drawn != points)[:, [a or 0, b] if a is not None else [b]], axis=1)
        _scatter(axes, np.column_stack([across, drawn[:, b]]), found.outliers, beyond, rows)
        for mean, covariance, style in fits:
            # The sample's ellipse can be enormous, so only the estimate's may widen the view.
            scale = {"scalex": mean is found.mean, "scaley": mean is found.mean}
            axes.plot(*_outline(mean, covariance, a, b, rows), lw=1.4, **style, **scale)
            axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
        axes.set(xlabel="row" if a is None else names[a], ylabel=names[b])
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(
        entries.values(), entries, loc="outside lower center", ncols=2 * side, frameon=False
    )
    part = f", first {shown} of {points.shape[1]} columns" if shown < points.shape[1] else ""
    figure.suptitle(f"{len(found.outliers)} of {len(points)} rows flagged{part}")
    return figure


def _scatter(axes: Any, places: Array, outliers: Rows, beyond: Any, rows: Rows) -> None:
    flagged = np.isin(np.arange(len(places)), outliers)
    kept = np.flatnonzero(~flagged & ~beyond)[:: 1 + len(places) // _POINTS]
    size = 14 if len(places) < 500 else 4
    axes.scatter(*places[kept].T, s=size, c=_KEPT, lw=0, label="kept", rasterized=size < 14)
    for chosen, colour, marker, label in (
        (flagged & ~beyond, _FLAGGED, "x", "flagged"),
        (flagged & beyond, _FLAGGED, "D", "flagged, farther than drawn"),
        (~flagged & beyond, _KEPT, "D", "kept, farther than drawn"),
    ):
        if chosen.any():
            axes.scatter(*places[chosen].T, s=22, c=colour, marker=marker, lw=1.1, label=label)
    extent = np.maximum(np.ptp(places, axis=0), 1e-300)
    axes.margins(0.08)
    for row in outliers if len(outliers) <= _LABELS else ():
        gaps = np.abs((places[outliers] - places[row]) / extent).max(axis=1)
        if np.sum(gaps < 0.04) == 1:  # a number in a heap could belong to any of its points
            offset = {"xytext": (4, 3), "textcoords": "offset points"}
            axes.annotate(str(rows[row]), places[row], color=_FLAGGED, fontsize=8, **offset)


def _outline(mean: Array, covariance: Array, a: int | None, b: int, rows: Rows) -> Array:
    """The curve around 97.5% of a Gaussian in two columns; in one, two lines across the rows."""
    if a is None:
        reach = np.sqrt(special.chdtri(1, 0.025) * covariance[b, b]) * np.array([1, 1, 0, -1, -1])
        return np.array([[rows[0], rows[-1], np.nan, rows[0], rows[-1]], mean[b] + reach])
    values, vectors = np.linalg.eigh(covariance[np.ix_([a, b], [a, b])])
    angles = np.linspace(0, 2 * np.pi, 200)
    radii = np.sqrt(special.chdtri(2, 0.025) * values.clip(0))
    return np.asarray(mean[[a, b], None] + (vectors * radii) @ [np.cos(angles), np.sin(angles)])
