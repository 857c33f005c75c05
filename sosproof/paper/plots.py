"""Small SVG plots. Their colours come from the page's style sheet, so they follow its theme."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from html import escape
from math import log

from sosproof.paper.evidence import Measurement, Point

_TOP, _BOTTOM = 14, 92
_PANELS = (34, 176), (214, 286)  # against eps, and against n


def _svg(width: int, height: int, label: str, parts: Sequence[str]) -> str:
    head = f'<svg viewBox="0 0 {width} {height}" role="img" aria-label="{escape(label)}">'
    return head + "".join(parts) + "</svg>"


def _text(x: float, y: float, text: str, kind: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" class="{kind}">{escape(text)}</text>'


def _line(kind: str, *points: tuple[float, float]) -> str:
    path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    return f'<polyline class="{kind}" points="{path}"/>'


def _dot(x: float, y: float, hint: str, radius: float = 3) -> str:
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius}"><title>{escape(hint)}</title></circle>'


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
    return _svg(304, 124, f"The measured constant, at most {found.constant:.2f}", parts)


def tightness(ratios: Mapping[str, Sequence[float]]) -> str:
    """One row for each inequality, with a dot at lhs/rhs for each instance. At 1 it is tight."""
    left, right, step = 72, 340, 17
    bottom = step * len(ratios) + 6

    def place(ratio: float) -> float:
        return left + (right - left) * ratio

    parts = []
    for tick in (0, 0.25, 0.5, 0.75, 1):
        parts.append(
            _line("limit" if tick == 1 else "axis", (place(tick), 2), (place(tick), bottom))
        )
        parts.append(_text(place(tick), bottom + 13, f"{tick:g}"))
    for row, (name, values) in enumerate(ratios.items()):
        y = step * row + 12
        parts.append(_text(left - 10, y + 3, name, "end"))
        parts.append(_line("range", (place(min(values)), y), (place(max(values)), y)))
        parts += (_dot(place(value), y, f"{name}: {value:.3f}", 3.5) for value in values)
    parts.append(_text((left + right) / 2, bottom + 27, "left side / right side"))
    return _svg(356, bottom + 33, "How near each inequality comes to equality", parts)
