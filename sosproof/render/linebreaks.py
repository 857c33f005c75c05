"""Breaking LaTeX mathematics into lines, at marks that say how deep in brackets each place is."""

from __future__ import annotations

import re

# A line may break at one of these marks. Each is written once for every bracket around it.
BREAK = "\x00"
TIMES = "\x01"  # a product whose sign shows only at the start of a line
_DEEPER = re.compile(f"{BREAK}+")


def deeper(marked: str) -> str:
    """The same text within one more bracket."""
    return _DEEPER.sub(lambda marks: marks[0] + BREAK, marked)


def unbroken(marked: str) -> str:
    return marked.replace(BREAK, "").replace(TIMES, "")


def width(math: str) -> float:
    """About how much room `math` takes, in digits."""
    text = re.sub(r"\\(?:[bB]ig[lr]|math\w+|text|tilde|hat|bar)|\\[,;!]|[\x00\x01 ]", "", math)
    text = re.sub(r"\\frac{(\d+)}{(\d+)}", lambda m: max(m.groups(), key=len) + "0", text)
    text = re.sub(r"\\(?:[lgn]e|sum|quad|succeq|preceq|in\b)", "+", text.replace(r"\qquad", "0000"))
    text = re.sub(r"\\[a-zA-Z]+", "x", text)
    small = sum(map(len, re.findall(r"[_^]{([^{}]*)}", text)))
    text = re.sub(r"[_^{}]", "", text)
    wide = sum(1.5 if c in "+-=<>" else 0.6 if c.isupper() or c in "mw" else 0.1 for c in text)
    return len(text) + wide - 0.25 * small - 0.1 * sum(map(str.isdigit, text))


def broken(marked: str, room: float) -> list[str]:
    """Lines of at most `room` digits, broken inside as few brackets as possible."""
    pieces = re.findall(f"({BREAK}*)([^{BREAK}]+)", marked)
    widths = [width(text) for _, text in pieces]
    lines, start = [], 0
    while start < len(pieces):
        stop, used = start + 1, widths[start]
        costs: dict[int, float] = {}
        while stop < len(pieces):
            costs[stop] = len(pieces[stop][0]) + 6 * (1 - used / room) ** 2
            if (used := used + widths[stop]) > room:
                stop = min(costs, key=costs.__getitem__)
                break
            stop += 1
        line = "".join(text for _, text in pieces[start:stop]).strip()
        lines.append(unbroken(re.sub(f"^{TIMES}", r"\\cdot ", line)))
        start = stop
    return lines
