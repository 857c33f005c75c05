"""Telling the header and the data rows from titles, notes and totals."""

from __future__ import annotations

import re
from collections import Counter
from math import inf
from typing import NamedTuple

from sosproof.errors import InputError
from sosproof.robust.datafile.cells import Cell, is_missing, is_number, is_text, is_whole, number
from sosproof.robust.datafile.grid import Line

_SAMPLE = 400
_FOOTER = 4  # lines
_SUMMARY = re.compile(r"(?:grand )?totals?|sum|summe|mean|average|gesamt|mittelwert", re.IGNORECASE)
_STATISTIC = re.compile(
    r"sd|se|sem|std|st(?:d|andard)?\.? ?dev(?:\.|iation)?|var(?:iance)?|median|count|n"
    r"|min(?:imum)?|max(?:imum)?",
    re.IGNORECASE,
)
_UNIT = re.compile(
    r"\(.*\)|\[.*\]|[-–—:]+|[%$€£¥]|°[CF]?|[kcmµμn]?[mgslLVAWJN](?:/\w+)?[²³23]?"
    r"|[kM]?(?:Hz|Pa)|K|min|h|days?|years?|in|ft|lbs?"
)
_DECIMAL = re.compile(r"(?<![\w.])\d+[.,]\d")


class Layout(NamedTuple):
    """Rows of one width. `names` is None without a header; `numeric` lists columns from 0."""

    names: list[str] | None
    rows: list[Line]
    numeric: list[int]
    notices: list[str]


def find_layout(lines: list[Line], separator: str) -> Layout:
    filled = [line for line in map(_trimmed, lines) if line.cells]
    sample = _sample(filled)
    width = Counter(map(len, sample)).most_common(1)[0][0]
    numeric = _numeric_columns(sample, width)
    if not numeric:
        raise InputError(
            "no column holds mostly numbers; if cells are split wrongly, give --separator"
        )
    rowlike = [k for k, line in enumerate(filled[:_SAMPLE]) if _is_row(line, numeric)] or [0]
    complete = (k for k in rowlike if all(map(is_number, _at(filled[k], numeric))))
    # Between spaces, a line with more words than there are columns is a title.
    widest = width if separator == " " else None
    first = rowlike[0]
    header = _header(filled[: next(complete, first)], numeric, width, widest)
    if header is None and _is_numbering(filled[first:], numeric):
        header = first
    top = first if header is None else header
    notices = [f"skipped the title, up to line {filled[top - 1].number}"] if top else []
    names = None
    titles: list[Cell] = []
    if header is not None:
        (place, titles), first = filled[header], header + 1
        if any(map(is_number, titles)):
            notices.append(f"took line {place} as the header, although it holds numbers")
        names = [_name(cell) for cell in titles]
        if len(names) == width - 1 and names[0] and _has_row_labels(filled[first:]):
            names.insert(0, "")  # R leaves out the name of its row labels
        written = next(len(line.cells) for line in lines if line.number == place)
        if max(written, len(names)) <= numeric[-1]:
            raise InputError(
                f"line {place} names {written} columns, but the rows have {width} cells; name them "
                "all or, if commas are also the decimal mark, save the file with semicolons"
            )
        if len(names) > width:  # the last columns are mostly empty
            width = len(names)
            numeric = _numeric_columns(sample, width)
        names += [""] * (width - len(names))
    rows = _data_rows(filled[first:], titles, width, notices)
    inside = range(filled[top].number, rows[-1].number if rows else 0)
    if any(line.number in inside and not _trimmed(line).cells for line in lines):
        notices.append("skipped empty rows, which row numbers do not count")
    return Layout(names, rows, numeric, notices)


def _sample(lines: list[Line]) -> list[list[Cell]]:
    """Lines that hold numbers, from all over the file."""
    if not lines:
        raise InputError("the file is empty")
    spread = (line.cells for line in lines[:: 1 + len(lines) // _SAMPLE])
    if sample := [cells for cells in spread if any(map(is_number, cells))]:
        return sample
    if len(lines) == 1:
        raise InputError("there are no data rows: the file has one line, with no numbers")
    raise InputError(
        f"no column holds numbers; line {lines[-1].number} reads as {lines[-1].cells!r:.80}. "
        "If it is split wrongly, give --separator"
    )


def _is_row(line: Line, numeric: list[int]) -> bool:
    """Whether a line could be an observation, perhaps with all its values missing."""
    cells = _at(line, numeric)
    return any(map(is_number, cells)) or all(c != "" and is_missing(c) for c in cells)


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


def _header(above: list[Line], numeric: list[int], width: int, widest: int | None) -> int | None:
    """Of the lines above the first complete row, the last that names the most columns.

    A line of units, or of spoilt numbers such as "about 1.5", counts only if there is no other.
    """
    scores = {}
    for k, line in enumerate(above):
        cells = _at(line, numeric)
        if any(is_number(cell) and not is_whole(cell) for cell in cells):
            continue
        if any(map(is_text, cells)) and min(2, width) <= len(line.cells) <= (widest or inf):
            doubtful = _is_units(line) or any(_DECIMAL.search(str(cell)) for cell in cells)
            scores[k] = sum(map(is_text, cells)), not doubtful, len(line.cells) == width, k
    return max(scores, key=scores.__getitem__, default=None)


def _is_units(line: Line) -> bool:
    return all(not is_number(c) and _UNIT.fullmatch(str(c)) for c in line.cells if c != "")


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
    # Among integers, 0, 1, 2 is a header if such small values are rare, or if it tops an index.
    alike = is_whole if values[0] else lambda cell: number(cell, ".") in values
    tops_index = not values[0] and columns == numeric[1:] and _has_row_labels(rows[1:])
    return tops_index or 20 * sum(map(alike, below)) < len(below)


def _has_row_labels(rows: list[Line]) -> bool:
    labels = [line.cells[0] for line in rows[:_SAMPLE]]
    return len(set(labels)) == len(labels) and all(is_whole(c) or is_text(c) for c in labels)


def _data_rows(lines: list[Line], header: list[Cell], width: int, notices: list[str]) -> list[Line]:
    """Drop what is plainly not an observation. Anything doubtful stays, to be reported."""
    end = len(lines)
    # A word such as "average" that other rows have too is a label.
    labels = {cell for line in lines[: len(lines) - _FOOTER] for cell in line.cells}
    # "SD" or "Max" may name an observation, so such a row goes only if it follows a total or mean.
    for k in reversed(range(end)):
        if _is_labelled(lines[k], _SUMMARY, labels):
            end = k
        elif width > 1 and len(lines[k].cells) == 1 and is_text(lines[k].cells[0]):
            end = k if end == k + 1 else end
        elif not _is_labelled(lines[k], _STATISTIC, labels):
            break
    rows: list[Line] = []
    skipped = [line.number for line in lines[end:]]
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


def _is_labelled(line: Line, words: re.Pattern[str], labels: set[Cell]) -> bool:
    return any(words.fullmatch(str(c).rstrip(":")) and c not in labels for c in line.cells)
