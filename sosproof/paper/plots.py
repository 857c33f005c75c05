"""Small SVG plots. Their colours come from the page's style sheet, so they follow its theme."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from math import log

from sosproof.paper.evidence import Measurement, Point

_TOP, _BOTTOM = 14, 92
_PANELS = (34, 176), (214, 286)  # against eps, and against n


def _text(x: float, y: float, text: str, kind: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" class="{kind}">{escape(text)}</text>'


def _line(kind: str, *points: tuple[float, float]) -> str:
    path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    return f'<polyline class="{kind}" points="{path}"/>'


def _dot(x: float, y: float, hint: str) -> str:
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="3"><title>{escape(hint)}</title></circle>'


def constants(found: Measurement) -> str:
    """The constant as eps falls, and as n grows at one eps, below its ceiling."""
    top = max(found.ceiling, found.constant)

    def height(value: float) -> float:
        return _BOTTOM - (_BOTTOM - _TOP) * value / top

    def panel(points: Sequence[Point], labels: list[str], ends: tuple[int, int], name: str) -> str:
        (left, right), first, last = ends, log(points[0].n), log(points[-1].n)
        xs = [left + (right - left) * (log(p.n) - first) / (last - first) for p in points]
        ys = [height(p.constant) for p in points]
        hints = (f"ε = {p.eps:.3g}, n = {p.n}: C = {p.constant:.2f}" for p in points)
        limit = height(found.ceiling)
        return "".join(
            [
                _line("axis", (left - 8, _BOTTOM), (right + 8, _BOTTOM)),
                _line("limit", (left - 8, limit), (right + 8, limit)),
                _line("curve", *zip(xs, ys, strict=True)),
                *map(_dot, xs, ys, hints),
                *(_text(x, _BOTTOM + 13, label) for x, label in zip(xs, labels, strict=True)),
                _text((left + right) / 2, _BOTTOM + 27, name),
            ]
        )

    by_eps, by_n = found.against_eps, found.against_n
    parts = [
        *(_text(21, height(value) + 3, f"{value:g}", "end") for value in (0, found.ceiling)),
        panel(by_eps, [f"1/{1 / p.eps:.0f}" for p in by_eps], _PANELS[0], "ε, with n = (d/ε)²"),
        panel(by_n, [str(p.n) for p in by_n], _PANELS[1], f"n, at ε = 1/{1 / by_n[0].eps:.0f}"),
    ]
    label = f"The measured constant, at most {found.constant:.2f}"
    return f'<svg viewBox="0 0 304 124" role="img" aria-label="{label}">{"".join(parts)}</svg>'


def strip(ratios: Sequence[float]) -> str:
    """Dots on a scale from 0 to 1, as wide as the room that it is given."""

    def line(kind: str, *ends: str) -> str:
        return '<line class="{}" x1="{}" x2="{}" y1="{}" y2="{}"/>'.format(kind, *ends)

    places = [f"{ratio:.1%}" for ratio in sorted(ratios)]
    parts = [
        *(line("axis", f"{x}%", f"{x}%", "0", "100%") for x in (0, 25, 50, 75)),
        line("limit", "100%", "100%", "0", "100%"),
        line("range", places[0], places[-1], "50%", "50%"),
        *(f'<circle cx="{x}" cy="50%" r="4"><title>{x}</title></circle>' for x in places),
    ]
    label = f"from {places[0]} to {places[-1]} of the bound"
    return f'<svg class="strip" role="img" aria-label="{label}">{"".join(parts)}</svg>'
