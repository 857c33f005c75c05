"""Pictures of a pseudo-expectation. Matplotlib is loaded on first use."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from sosproof.errors import InputError
from sosproof.pseudo import reading
from sosproof.pseudo.expectation import PseudoExpectation

_MOST_LABELS, _MOST_NUMBERS = 30, 10  # the greatest sides that have room for them


def plot_moment_matrix(pe: PseudoExpectation, degree: int | None = None, ax: Any = None) -> Any:
    """Draw `pe.moment_matrix(degree)`, with 0 in white. Return the Matplotlib axes.

    The row of a power is left out where it repeats an earlier one, as that of x^2 does for a bit.
    """
    matrix, labels = pe.moment_matrix(degree).astype(float), pe.monomials(degree)
    repeats = (
        np.isclose(matrix[:k], row, atol=1e-7).all(axis=1).any() for k, row in enumerate(matrix)
    )
    kept = [k for k, repeat in enumerate(repeats) if not (repeat and "^" in labels[k])]
    matrix, labels = matrix[np.ix_(kept, kept)], [labels[k] for k in kept]
    ax, top = _axes(ax), np.abs(matrix).max()
    image = ax.imshow(matrix, cmap="RdBu", vmin=-top, vmax=top)
    ax.figure.colorbar(image, ax=ax, label="pE(row · column)")
    if len(labels) <= _MOST_LABELS:
        ax.set_xticks(range(len(labels)), labels, rotation=90 if max(map(len, labels)) > 2 else 0)
        ax.set_yticks(range(len(labels)), labels)
    for (i, j), value in np.ndenumerate(matrix) if len(labels) <= _MOST_NUMBERS else ():
        colour = "white" if abs(value) > top / 2 else "black"
        text = f"{round(value, 6) + 0.0:.2g}" if abs(value) < 10 else f"{value:.0f}"
        ax.text(j, i, text, ha="center", va="center", color=colour, fontsize=8)
    return ax


def plot_weights(
    pe: PseudoExpectation, weights: object, marked: Iterable[int] = (), ax: Any = None
) -> Any:
    """Draw a bar for the pE of each of `weights`, those at the positions `marked` in orange."""
    items = weights.split() if isinstance(weights, str) else reading.several(weights)
    values, chosen = pe(items).astype(float), set(marked)
    if not chosen <= set(range(len(items))):
        raise InputError(f"marked holds positions from 0 to {len(items) - 1}, not {sorted(chosen)}")
    ax = _axes(ax)
    ax.bar(
        range(len(items)), values, color=["C1" if k in chosen else "C0" for k in range(len(items))]
    )
    ax.set(
        xlabel="i", ylabel="pE($w_i$)", ylim=(values.min(initial=0), 1.05 * values.max(initial=1))
    )
    ax.plot(sorted(chosen), values[sorted(chosen)], "oC1", clip_on=False, zorder=3)  # even at 0
    ax.locator_params(axis="x", integer=True)
    return ax


def _axes(ax: Any) -> Any:
    from matplotlib import pyplot

    return pyplot.subplots()[1] if ax is None else ax
