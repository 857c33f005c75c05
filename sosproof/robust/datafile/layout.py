"""Telling the header and the data rows from titles, notes and totals."""

from __future__ import annotations

import re
from collections import Counter
from typing import NamedTuple

from sosproof.errors import InputError
from sosproof.robust.datafile.cells import Cell, is_missing, is_number, is_text, is_whole, number
from sosproof.robust.datafile.grid import Line

_SAMPLE = 400
_SUMMARY = re.compile(r"(?:grand )?totals?|sum|summe|mean|average|gesamt", re.IGNORECASE)
_UNIT = re.compile(r"|\(.*\)|\[.*\]")


class Layout(NamedTuple):
    """Rows of one width. `names` is None without a header; `numeric` lists columns from 0."""

    names: list[str] | None
    rows: list[Line]
    numeric: list[int]
    notices: list[str]


def find_layout(lines: list[Line]) -> Layout:
    filled = [line for line in map(_trimmed, lines) if line.cells]
    if not filled:
        raise InputError("the file is empty")
    sample = [line.cells for line in filled[:: 1 + len(filled) // _SAMPLE]]
    sample = [cells for cells in sample if any(map(is_number, cells))]
    if not sample:
        raise InputError(
            f"no column holds numbers; line {filled[-1].number} reads as {filled[-1].cells!r:.80}. "
            "If it is split wrongly, give --separator"
        )
    width = Counter(map(len, sample)).most_common(1)[0][0]
    numeric = _numeric_columns(sample, width)
    start = next(
        (k for k, line in enumerate(filled) if all(map(is_number, _at(line, numeric)))),
        next(k for k, line in enumerate(filled) if any(map(is_number, line.cells))),
    )
    notices = []
    header = _header(filled[:start], numeric, width)
    if header is None and _is_numbering(filled[start:], numeric):
        header = start
        notices.append(
            f"took the consecutive integers of line {filled[start].number} as the header"
        )
    if header is None:
        names = None
        first = next(k for k, line in enumerate(filled) if any(map(is_number, _at(line, numeric))))
    else:
        names, first = [_name(cell) for cell in filled[header].cells], header + 1
        if len(names) == width - 1 and names[0] and _has_row_labels(filled[first:]):
            names.insert(0, "")  # R leaves out the name of its row labels
        if len(names) > width:  # the last columns are mostly empty
            width = len(names)
            numeric = _numeric_columns(sample, width)
        names += [""] * (width - len(names))
    if above := first if header is None else header:
        notices.append(f"skipped the title, up to line {filled[above - 1].number}")
    rows = _data_rows(
        filled[first:], [] if header is None else filled[header].cells, width, notices
    )
    if rows and any(
        rows[0].number < x.number < rows[-1].number and not _trimmed(x).cells for x in lines
    ):
        notices.append("skipped empty rows, which row numbers do not count")
    return Layout(names, rows, numeric, notices)


def _trimmed(line: Line) -> Line:
    end = len(line.cells)
    while end and line.cells[end - 1] == "":
        end -= 1
    return line if end == len(line.cells) else Line(line.number, line.cells[:end])


def _at(line: Line, columns: list[int]) -> list[Cell]:
    return [line.cells[k] if k < len(line.cells) else "" for k in columns]


def _name(cell: Cell) -> str:
    return f"{cell:g}" if isinstance(cell, float) else " ".join(cell.split())


def _numeric_columns(sample: list[list[Cell]], width: int) -> list[int]:
    columns = ([cells[k] for cells in sample if k < len(cells)] for k in range(width))
    return [k for k, c in enumerate(columns) if sum(map(is_number, c)) > sum(map(is_text, c))]


def _header(above: list[Line], numeric: list[int], width: int) -> int | None:
    """Of the lines above the first complete row, the last that names the most columns."""
    scores = {}
    for k, line in enumerate(above):
        cells = _at(line, numeric)
        if any(is_number(cell) and not is_whole(cell) for cell in cells) or _is_units(line):
            continue
        if any(map(is_text, cells)) and (len(line.cells) > 1 or width == 1):
            scores[k] = sum(map(is_text, cells)), len(line.cells) == width, k
    return max(scores, key=scores.__getitem__, default=None)


def _is_units(line: Line) -> bool:
    return all(is_text(c) and _UNIT.fullmatch(str(c)) for c in line.cells if c != "")


def _is_numbering(rows: list[Line], numeric: list[int]) -> bool:
    """Whether the first row is like pandas' 0, 1, 2 or a run of years, above other numbers."""
    if len(rows) < 2:
        return False
    columns = [k for k in numeric if _at(rows[0], [k]) != [""]]
    cells = _at(rows[0], columns)
    if not cells or not all(map(is_whole, cells)):
        return False
    values = [number(cell, ".") or 0 for cell in cells]
    if values != [values[0] + k for k in range(len(values))] or (len(values) == 1 and values[0]):
        return False
    below = [cell for line in rows[1:_SAMPLE] for cell in _at(line, columns)]
    return 20 * sum(map(is_whole, below)) < len(below)


def _has_row_labels(rows: list[Line]) -> bool:
    labels = [line.cells[0] for line in rows[:_SAMPLE]]
    return len(set(labels)) == len(labels) and all(is_whole(c) or is_text(c) for c in labels)


def _data_rows(lines: list[Line], header: list[Cell], width: int, notices: list[str]) -> list[Line]:
    """Drop what is plainly not an observation. Anything doubtful stays, to be reported."""
    end = len(lines)
    while end and _is_footer(lines[end - 1], width):
        end -= 1
    rows, skipped = [], [line.number for line in lines[end:]]
    for line in lines[:end]:
        first = str(line.cells[0])
        comment = first.startswith("#") and not re.match(r"#\w", first) and not is_missing(first)
        if comment or line.cells == header or (not rows and _is_units(line)):
            skipped.append(line.number)
        elif len(line.cells) > width and not any(map(is_number, line.cells[width:])):
            rows.append(Line(line.number, line.cells[:width]))  # a remark beside the table
        elif len(line.cells) > width:
            raise InputError(
                f"line {line.number} has {len(line.cells)} cells where the others have {width}; "
                "remove the extra ones, or quote a cell that contains the separator"
            )
        else:
            rows.append(Line(line.number, line.cells + [""] * (width - len(line.cells))))
    if skipped:
        shown = ", ".join(map(str, sorted(skipped)[:8])) + (", ..." if len(skipped) > 8 else "")
        notices.append(f"skipped what is a note, a total or a second header: line {shown}")
    return rows


def _is_footer(line: Line, width: int) -> bool:
    if any(_SUMMARY.fullmatch(str(cell).rstrip(":")) for cell in line.cells):
        return True
    return width > 1 and len(line.cells) == 1 and is_text(line.cells[0])
