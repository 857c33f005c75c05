"""Finding the header and the data rows among titles, notes and totals."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from sosproof.errors import InputError
from sosproof.robust.datafile.cells import (
    UNSAVED,
    UNSAVED_ADVICE,
    Cell,
    is_missing,
    is_number,
    is_text,
    is_whole,
    number,
)
from sosproof.robust.datafile.grid import Record

_SAMPLE = 400
_TOTAL = re.compile(r"(?:grand |sub-?)?totals?|sum|summe|gesamt", re.IGNORECASE)
_SUMMARY = re.compile(rf"(?:{_TOTAL.pattern}|mean|average|mittelwert)\b", re.IGNORECASE)
_STATISTIC = re.compile(
    r"sd|se|sem|std|st(?:d|andard)?\.? ?dev(?:\.|iation)?|var(?:iance)?|median|count|n"
    r"|min(?:imum)?|max(?:imum)?",
    re.IGNORECASE,
)
_UNIT = re.compile(
    r"\(.*\)|\[.*\]|[-–—:]+|[%$€£¥]|°[CF]?|[kcmµμn]?[mgslLVAWJN](?:/\w+)?[²³23]?"
    r"|[kM]?(?:Hz|Pa)|K|min|h|days?|years?|in|ft|lbs?"
)
_UNIT_NAME = re.compile(
    r"(?:in|per) .+|(?:kilo|centi|milli|micro)?(?:met(?:re|er)|gram|second|lit(?:re|er)|volt|watt"
    r"|amp(?:ere)?|joule|newton|pascal|minute|hour|week|month|degree|pound|dollar|euro|mile|kilo)s?"
    r"|percent|inches|feet|celsius|kelvin|hertz",
    re.IGNORECASE,
)
_SPOILT = re.compile(r"(?<![\w.])\d+[.,]\d|^[<>≤≥\d]")  # such as "about 1.5" or "<5"


class TableLayout(NamedTuple):
    """Rows of one width. `numeric` lists columns from 0. Without a header, `names` is None."""

    header_line: int | None
    names: list[str] | None
    rows: list[Record]
    numeric: list[int]
    notices: list[str]


def find_layout(
    lines: list[Record],
    separator: str,
    has_header: bool | None,
    skip_footer: int | None,
    wanted: Sequence[str],
) -> TableLayout:
    """Detect whatever is None. `wanted` are the names of the columns that the user asked for."""
    filled = [line for line in map(_trimmed, lines) if line.cells]
    filled = filled[: max(0, len(filled) - (skip_footer or 0))]
    sample = _sample(filled[bool(has_header) :] or filled)
    width = Counter(map(len, sample)).most_common(1)[0][0]
    numeric = _numeric_columns(sample, width)
    if not numeric:
        raise InputError(
            "no column holds mostly numbers; if cells are split wrongly, give --separator"
        )
    header, first = (0, 1) if has_header else (None, 0)
    if has_header is None:
        header, first = _find_header(filled, numeric, width, separator, wanted)
    top = first if header is None else header
    notices = [f"skipped the title, up to line {filled[top - 1].number}"] if top else []
    place, names = None, None
    titles: list[Cell] = []
    if header is not None:
        place, titles = filled[header].number, _uncommented(filled[header], separator).cells
        if has_header is None and any(map(is_number, titles)):
            notices.append(
                f"took line {place} as the header, although it holds numbers; "
                "if it is data, give --no-header"
            )
        names = [_name(cell) for cell in titles]
        if len(names) == width - 1 and names[0] and _has_row_labels(filled[first:]):
            names.insert(0, "")  # R leaves out the name of its row labels
        written = next(len(line.cells) for line in lines if line.number == place)
        if max(written, len(names)) <= numeric[-1]:
            raise InputError(
                f"line {place} names {written} columns, but the rows have {width} cells; name them "
                "all, skip a title with --skip-rows or, if commas are also the decimal mark, save "
                "the file with semicolons"
            )
        if len(names) > width:  # the last columns are mostly empty
            width = len(names)
            numeric = _numeric_columns(sample, width)
        names += [""] * (width - len(names))
    body = [line for line in filled[first:] if not line.is_comment and line.cells != titles]
    while header is not None and body and _is_subheader(body[0], numeric):
        del body[0]
    if skip_footer is None:
        body = body[: _footer(body, numeric, width)]
    if skipped := sorted({r.number for r in filled[first:]} - {r.number for r in body}):
        notices.append(f"skipped what is a note, a total or a second header: {listed(skipped)}")
    if totals := [line.number for line in body if _label(line, _TOTAL)]:
        notices.append(f"read {listed(totals)} as data, although labelled as a total")
    inside = range(filled[top].number, body[-1].number if body else 0)
    if any(line.number in inside and not _trimmed(line).cells for line in lines):
        notices.append("skipped empty rows, which row numbers do not count")
    return TableLayout(place, names, [_padded(line, width) for line in body], numeric, notices)


def listed(numbers: Sequence[int]) -> str:
    """Line numbers for a message."""
    more = f" and {len(numbers) - 8} more" if len(numbers) > 8 else ""
    return f"line{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:8]))}{more}"


def _sample(lines: list[Record]) -> list[list[Cell]]:
    """Lines that hold numbers, from all over the file."""
    if not lines:
        raise InputError("the file is empty")
    spread = (line.cells for line in lines[:: 1 + len(lines) // _SAMPLE] if not line.is_comment)
    if sample := [cells for cells in spread if any(map(is_number, cells))]:
        return sample
    if any(UNSAVED in line.cells for line in lines):
        raise InputError(f"the sheet has no numbers, only {UNSAVED_ADVICE}")
    if len(lines) == 1:
        raise InputError("there are no data rows: the file has one line, with no numbers")
    raise InputError(
        f"no column holds numbers; line {lines[-1].number} reads as {lines[-1].cells!r:.80}. "
        "If it is split wrongly, give --separator"
    )


def _is_row(line: Record, numeric: list[int]) -> bool:
    """Whether a line could be an observation, perhaps with all its values missing."""
    cells = _at(line, numeric)
    return any(map(is_number, cells)) or all(c != "" and is_missing(c) for c in cells)


def _trimmed(line: Record) -> Record:
    end = len(line.cells)
    while end and line.cells[end - 1] == "":
        end -= 1
    return line if end == len(line.cells) else line._replace(cells=line.cells[:end])


def _at(line: Record, columns: list[int]) -> list[Cell]:
    return [line.cells[k] if k < len(line.cells) else "" for k in columns]


def _name(cell: Cell) -> str:
    return f"{cell:g}" if isinstance(cell, float) else " ".join(cell.split())


def _numeric_columns(sample: list[list[Cell]], width: int) -> list[int]:
    columns = ([cells[k] for cells in sample if k < len(cells)] for k in range(width))
    return [k for k, c in enumerate(columns) if sum(map(is_number, c)) > sum(map(is_text, c))]


def _uncommented(line: Record, separator: str) -> Record:
    """A line without its "# ", since NumPy writes a header as a comment."""
    first, *rest = line.cells
    if first == "#" and separator == " ":
        return line._replace(cells=rest)
    return line._replace(cells=[str(first)[2:], *rest]) if str(first)[:2] == "# " else line


def _find_header(
    lines: list[Record], numeric: list[int], width: int, separator: str, wanted: Sequence[str]
) -> tuple[int | None, int]:
    """The positions of the header, if there is one, and of the first line of the body."""
    rows = [k for k, r in enumerate(lines[:_SAMPLE]) if not r.is_comment and _is_row(r, numeric)]
    first = min(rows, default=0)
    complete = next((k for k in rows if all(map(is_number, _at(lines[k], numeric)))), first)
    above = [_uncommented(line, separator) for line in lines[:complete]]
    counts = Counter(cell for line in above for cell in _at(line, numeric) if is_text(cell))
    asked, scores = {name.casefold() for name in wanted}, {}
    for k, line in enumerate(above):
        cells, is_comment = _at(line, numeric), line != lines[k]
        # Between spaces, a line with more words than there are columns is a title.
        widest = width if separator == " " else inf
        fits = (width if is_comment else min(2, width)) <= len(line.cells) <= widest
        if fits and any(map(is_text, cells)) and all(map(is_whole, filter(is_number, cells))):
            scores[k] = (
                sum(str(cell).casefold() in asked for cell in line.cells if is_text(cell)),
                sum(map(is_text, cells)),
                not _is_units(line.cells) and not any(_SPOILT.search(str(cell)) for cell in cells),
                len(line.cells) == width,
                all(counts[cell] < 2 for cell in cells),
                sum(cell != "" and not str(cell).endswith(":") for cell in line.cells),
                line.spaced == lines[complete].spaced,
                lines[complete].number - line.number == complete - k,  # no empty line between
                not is_comment,
            )
    top = max(scores.values(), default=None)
    best = [k for k in scores if scores[k] == top]
    header = best[-1] if best else first if _is_numbering(lines[first:], numeric) else None
    # Of two such lines in a row, the first is a title or the second a subheader. More are a
    # preamble, and in one column or between spaces any title looks like a header.
    if len(best) == 2 and width > 1 and separator != " " and not lines[best[0]].is_comment:
        upper, lower = (lines[k] for k in best)
        if lower.number == upper.number + 1 and not _is_title_above(upper.cells, lower.cells):
            header = best[0]
    first = first if header is None else header + 1
    if _may_be_names(lines[first:_SAMPLE], numeric, years_only=header is not None):
        place = lines[first].number
        as_header = f"--skip-rows {place - 1} --header" if first else "--header"
        as_data = "--no-header" if header is None else "--header"
        if top_line := lines[first if header is None else header].number - 1:
            as_data = f"--skip-rows {top_line} {as_data}"
        raise InputError(
            f"line {place} could be a header or a row of data, since its whole numbers are unlike "
            f"the rows below; give {as_header} for a header, or {as_data} for data"
        )
    return header, first


def _is_title_above(upper: list[Cell], lower: list[Cell]) -> bool:
    """A title has few commas and some real word, and the header below it is no line of units."""
    has_word = any(len(str(cell)) > 2 for cell in upper)
    units = [
        cell for cell in lower if _UNIT.fullmatch(str(cell)) or _UNIT_NAME.fullmatch(str(cell))
    ]
    return len(upper) <= 3 and has_word and len(units) < max(2, len(lower) - 1)


def _whole_first_row(rows: list[Record], numeric: list[int]) -> tuple[list[float], list[Cell]]:
    """The values of the first row, if they are all whole numbers, and the cells below them."""
    columns = [k for k in numeric if len(rows) > 1 and _at(rows[0], [k]) != [""]]
    if not columns or not all(map(is_whole, cells := _at(rows[0], columns))):
        return [], []
    return list(map(float, cells)), [c for line in rows[1:_SAMPLE] for c in _at(line, columns)]


def _may_be_names(rows: list[Record], numeric: list[int], years_only: bool) -> bool:
    """Whether the first row is a series of years or doses, above numbers of another kind."""
    cells, below = _whole_first_row(rows, numeric)
    if len(rows) < 4 or not cells or not (all(np.diff(cells) > 0) or all(np.diff(cells) < 0)):
        return False

    def is_year(cell: Cell) -> bool:
        return is_whole(cell) and 1800 <= float(cell) <= 2100

    if len(cells) > 1 and all(map(is_year, cells)):
        return 5 * sum(map(is_year, below)) < len(below)
    is_series = len(cells) > 2 or (is_text(rows[0].cells[0]) if cells[1:] else is_year(cells[0]))
    return is_series and not years_only and 20 * sum(map(is_whole, below)) < len(below)


def _is_units(cells: list[Cell]) -> bool:
    return any(cells) and all(
        c == "" or (not is_number(c) and _UNIT.fullmatch(str(c))) for c in cells
    )


def _is_subheader(line: Record, numeric: list[int]) -> bool:
    """Whether a line holds units, or distinct words and no label that would make it a row."""
    cells = _at(line, numeric)
    if _is_units(line.cells) or (_is_units(cells) and any(map(is_text, cells))):
        return True
    words = {
        cell for cell in cells if is_text(cell) and not re.search(r"^\W*\d|\d[.,]\d", str(cell))
    }
    return 1 < len(words) == len(cells) == sum(cell != "" for cell in line.cells)


def _is_numbering(rows: list[Record], numeric: list[int]) -> bool:
    """Whether the first row is like pandas' 0, 1, 2 or a run of years, above other numbers."""
    values, below = _whole_first_row(rows, numeric)
    if not values or any(np.diff(values) != 1) or (len(values) == 1 and values[0]):
        return False
    # Among integers, 0, 1, 2 is a header if such small values are rare, or if it tops an index.
    alike = is_whole if values[0] else lambda cell: number(cell, ".") in values
    is_indented = _at(rows[0], numeric)[0] == "" and len(values) == len(numeric) - 1
    tops_index = not values[0] and is_indented and _has_row_labels(rows[1:])
    return tops_index or 20 * sum(map(alike, below)) < len(below)


def _has_row_labels(rows: list[Record]) -> bool:
    labels = [line.cells[0] for line in rows[:_SAMPLE]]
    return len(set(labels)) == len(labels) and all(is_whole(c) or is_text(c) for c in labels)


def _footer(lines: list[Record], numeric: list[int], width: int) -> int:
    """Where the notes and summary rows at the end begin."""
    end = len(lines)
    for k in reversed(range(end)):
        line = lines[k]
        cells = [cell for cell in line.cells if cell not in ("", UNSAVED)]
        if _is_summary(lines, k, numeric):
            end = k
        elif not cells or (width > 1 and len(line.cells) == 1 and is_text(cells[0])):
            end = k if end == k + 1 else end
        # "SD" or "Max" may name an observation, so such a row goes only below a total or a mean.
        elif not _label(line, _STATISTIC):
            break
    return end


def _is_summary(lines: list[Record], k: int, numeric: list[int]) -> bool:
    """Whether a row sums up those above it. Where its label and its numbers disagree, ask."""
    line = lines[k]
    place = next((j for j, cell in enumerate(line.cells) if _SUMMARY.match(str(cell))), None)
    if place is None:
        if k < max(5, len(lines) - 1) or not all(_agreement(lines, k, numeric, True) or [False]):
            return False
        doubt = "holds the sum of the rows above it"
    else:
        label, others = line.cells[place], [_at(row, [place])[0] for row in lines]
        # A label that other rows share is a category, such as the rating "average".
        if others.count(label) > 1 or sum(bool(_SUMMARY.match(str(c))) for c in others) > 6:
            return False
        is_bare = _label(line, _SUMMARY) and len(set(others[:k])) == k
        agree = _agreement(lines, k, numeric, False)
        if is_bare or _label(line, _TOTAL) or 2 * sum(agree) > len(agree) or not agree:
            return True
        doubt = f"is labelled '{label}', but is not the sum or the mean of the rows above it"
    raise InputError(
        f"line {line.number} {doubt}; give --skip-footer {len(lines) - k} to leave it out, "
        "or --skip-footer 0 to read it as data"
    )


def _agreement(lines: list[Record], k: int, numeric: list[int], strict: bool) -> list[bool]:
    """For each number in a row, whether it is its column's sum or, unless `strict`, its mean."""
    found = []
    for column in numeric:
        if is_number(cell := _at(lines[k], [column])[0]):
            mark = "," if "," in str(cell) and number(cell, ",") is not None else "."
            rows = (row for row in lines[:k] if strict or not _label(row, _SUMMARY))
            above = np.array([number(_at(row, [column])[0], mark) for row in rows], dtype=float)
            above, value = above[np.abs(above) < 1e100], number(cell, mark) or 0.0
            if len(above) == 0:
                continue
            gap, size = abs(value - above.sum()), np.abs(above)
            if strict:
                # A small sum could be met by chance, unless it is in decimals in several columns.
                is_telling = abs(value) > size.max() or (len(numeric) > 1 and not is_whole(cell))
                found.append(
                    gap <= 1e-4 * abs(value) and is_telling and np.count_nonzero(above) > 3
                )
                if not found[-1]:
                    break
            else:
                is_mean = abs(value - above.mean()) <= 0.05 * above.std()
                found.append(is_mean or (gap <= 0.05 * size.sum() and gap <= 0.1 * abs(value)))
    return list(map(bool, found))


def _label(line: Record, words: re.Pattern[str]) -> bool:
    return any(words.fullmatch(str(cell).rstrip(":")) for cell in line.cells)


def _padded(line: Record, width: int) -> Record:
    """A row of this width. Text past it is a remark beside the table."""
    if any(map(is_number, line.cells[width:])):
        raise InputError(
            f"line {line.number} has {len(line.cells)} cells where the others have {width}; "
            "remove the extra ones, or quote a cell that contains the separator"
        )
    return Record(line.number, line.cells[:width] + [""] * (width - len(line.cells)))
