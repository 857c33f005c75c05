"""Choosing the columns of a file, and reading their numbers."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from sosproof.errors import InputError
from sosproof.robust.datafile.cells import (
    UNSAVED,
    UNSAVED_ADVICE,
    Cell,
    is_missing,
    is_whole,
    number,
    tidy,
)
from sosproof.robust.datafile.grid import Record, read_grid
from sosproof.robust.datafile.layout import TableLayout, find_layout, listed
from sosproof.robust.program import Array, Rows
from sosproof.runtime import files

_IDENTIFIER = re.compile(
    r"|#|(?i:unnamed: 0|row ?names?|index|idx|obs|case|nr\.?|no\.?|row(?:[ _]?(?:no|number))?"
    r"|(?:.*[ _.-])?id)|.*[a-z](?:Id|ID)"
)
_CLASS = re.compile(r"label|class|group|category|cluster|target|species|subject", re.IGNORECASE)
_DATE = re.compile(r"(?:.*[ _.-])?(?:date|datum|datetime|timestamp)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class DataTable:
    """`rows` numbers the rows of `values` as data rows of the file, from 1.

    `header_line` and `skipped_lines` count the file's lines from 1. Empty lines are not listed.
    """

    columns: tuple[str, ...]
    values: Array
    rows: Rows
    notices: tuple[str, ...]
    header_line: int | None = None
    skipped_lines: tuple[int, ...] = ()

    @property
    def summary(self) -> str:
        """What was read, in one line."""
        n, d = self.values.shape
        header = f"header on line {self.header_line}" if self.header_line else "no header line"
        names = ", ".join(self.columns[:8]) + ", ..." * (d > 8)
        return (
            f"read {n} row{'s' * (n != 1)} of {d} column{'s' * (d != 1)} ({names}); {header}; "
            f"skipped {listed(self.skipped_lines) if self.skipped_lines else 'no lines'}"
        )


def read_table(
    path: str | os.PathLike[str],
    columns: Sequence[str] | None = None,
    *,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    drop_missing: bool = False,
    header: bool | None = None,
    skip_rows: int = 0,
    skip_footer: int | None = None,
) -> DataTable:
    """Read the numeric columns of a CSV, TSV, xlsx or npy file.

    `columns` gives names, or positions from 1. `header` says whether the first line after the
    `skip_rows` skipped ones names the columns. `skip_footer` is the number of lines to leave out
    at the end. What is not given is detected, and the result says what was read. Where the file
    could mean two things, an InputError names the option to set.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"the decimal mark is '.' or ',', not {decimal!r}")
    if header is not None and not isinstance(header, bool):
        raise InputError(f"header is True, False or None, not {header!r}; see also skip_rows")
    for count in (skip_rows, skip_footer or 0):
        if not isinstance(count, Integral) or int(count) < 0:
            raise InputError(f"the number of lines to skip must be 0 or more, not {count!r}")
    columns = [columns] if isinstance(columns, str) else columns
    wanted = [] if columns is None else [tidy(str(name)) for name in columns]
    data = files.read_bytes(path)
    try:
        grid = read_grid(data, separator, encoding, sheet, decimal, skip_rows)
        if grid.lines and not grid.lines[0].number:
            if header is not None or skip_rows or skip_footer:
                raise InputError("an array has no header or lines to skip; leave out those options")
            header, skip_footer = True, 0
        layout = find_layout(grid.lines, grid.separator, header, skip_footer, wanted)
        notices = grid.notices + layout.notices
        if not layout.rows:
            raise InputError("there are no data rows")
        given = layout.names or [""] * len(layout.rows[0].cells)
        names = [name or f"column {k + 1}" for k, name in enumerate(given)]
        if columns is None:
            chosen = _data_columns(layout, names, notices)
        else:
            chosen = _named_columns(wanted, names)
        values = _numbers(layout.rows, {k: names[k] for k in chosen}, decimal, grid.separator)
        complete = _complete_rows(values, layout.rows, [names[k] for k in chosen], drop_missing)
    except InputError as error:
        raise type(error)(error.message, source=str(path)) from None
    if dropped := len(values) - len(complete):
        notices.append(f"dropped {dropped} of {len(values)} rows for missing values")
    for k in chosen:
        notices += _mixed_units(layout.rows, k, names[k])
    used = {layout.header_line, *(line.number for line in layout.rows)}
    filled = (line.number for line in grid.lines if any(cell != "" for cell in line.cells))
    return DataTable(
        tuple(names[k] for k in chosen),
        values[complete],
        complete + 1,
        tuple(notices),
        layout.header_line or None,
        (*range(1, skip_rows + 1), *(number for number in filled if number not in used)),
    )


def _mixed_units(rows: list[Record], k: int, name: str) -> list[str]:
    """A notice if only some cells of a column are percentages, or if its currencies differ."""
    cells = [str(line.cells[k]) for line in rows]
    signs = set("%$€£¥₹").intersection("".join(cells))
    for sign in sorted(signs) if len(signs) > 1 or "%" in signs else ():
        marked = next(cell for cell in cells if sign in cell)
        for row, cell in enumerate(cells):
            if sign not in cell and (number(cell, ".") or number(cell, ",")):
                effect = "only percentages are divided by 100" if "%" in signs else "not converted"
                place = _place(rows, row, name)
                return [f"{place}: '{cell}' has no {sign}, unlike '{marked}' ({effect})"]
    return []


def _data_columns(layout: TableLayout, names: list[str], notices: list[str]) -> list[int]:
    chosen: list[int] = []
    leading = True
    for k, name in enumerate(names):
        cells = [line.cells[k] for line in layout.rows]
        title = None if layout.names is None else layout.names[k]
        if all(map(is_missing, cells)):
            if UNSAVED in cells:
                notices.append(f"skipped '{name}', which holds {UNSAVED_ADVICE}")
            elif title:
                notices.append(f"skipped '{name}', which is empty")
            continue
        if k not in layout.numeric:
            example = next(cell for cell in cells if not is_missing(cell))
            notices.append(f"skipped '{name}', which holds labels such as {example!r:.30}")
        elif (chosen or k != layout.numeric[-1]) and (
            _numbers_rows(cells, title, leading)
            or (k == layout.numeric[0] and _starts_shuffled(layout))
        ):
            notices.append(f"skipped '{name}', which numbers the rows; --columns can select it")
        elif (chosen or k != layout.numeric[-1]) and _DATE.fullmatch(name):
            notices.append(f"skipped '{name}', which is named as a date; --columns can select it")
        else:
            if _CLASS.fullmatch(name) and all(map(is_whole, cells)):
                notices.append(f"read '{name}' as data; if it holds labels, give --columns")
            chosen.append(k)
            leading = False
    if not chosen:
        raise InputError("no column holds only numbers; choose some with --columns")
    return chosen


def _integers(cells: list[Cell]) -> Array | None:
    """The values of a column written as 7, 7.0 or 7. throughout."""
    wholes = (is_whole(cell) or re.fullmatch(r"\d+(?:\.|[.,]0{1,2})", str(cell)) for cell in cells)
    if len(cells) < 3 or not all(wholes):
        return None
    return np.array([number(str(cell).replace(",", "."), ".") for cell in cells], dtype=float)


def _starts_shuffled(layout: TableLayout) -> bool:
    """Whether the first numbers count the rows out of order. Two such columns are ranks."""

    def counts(k: int) -> bool:
        values = _integers([line.cells[k] for line in layout.rows])
        if values is None or len(values) < 10:
            return False
        return bool(values.min() in (0, 1) and np.all(np.diff(np.sort(values)) == 1))

    return counts(layout.numeric[0]) and not any(map(counts, layout.numeric[1:]))


def _numbers_rows(cells: list[Cell], title: str | None, leading: bool) -> bool:
    """Whether a column counts up by one, or holds integers and is named as an identifier."""
    if (values := _integers(cells)) is None:
        return False
    if np.all(np.diff(values) == 1) and (leading or values[0] in (0, 1)):
        return True
    named = title is not None and (leading or title != "") and bool(_IDENTIFIER.fullmatch(title))
    # An id may repeat, as in repeated measurements. "case" or "index" may then be a quantity.
    return named and (len(set(values)) == len(values) or str(title).lower().endswith("id"))


def _named_columns(wanted: Sequence[str], names: list[str]) -> list[int]:
    chosen = []
    for name in wanted:
        found = [k for k, other in enumerate(names) if other == name]
        found = found or [k for k, other in enumerate(names) if other.casefold() == name.casefold()]
        found = found or [k for k in range(len(names)) if str(k + 1) == name]
        if not found:
            raise InputError(
                f"there is no column '{name}'; the columns are {', '.join(names):.400}"
            )
        if len(found) > 1:
            places = " or ".join(str(k + 1) for k in found)
            raise InputError(f"several columns are called '{name}'; give its position, {places}")
        if found[0] in chosen:
            raise InputError(f"the column '{name}' is selected twice")
        chosen += found
    if not chosen:
        raise InputError("select at least one column")
    return chosen


def _numbers(
    rows: list[Record], names: dict[int, str], decimal: str | None, separator: str
) -> Array:
    """The values, NaN where missing. Cells such as 1.5 or 0,25 show which the decimal mark is."""
    readings = {
        k: {
            mark: np.array([number(line.cells[k], mark) for line in rows], dtype=float)
            for mark in decimal or ".,"
        }
        for k in names
    }
    shown: dict[int, dict[str, int]] = {k: {} for k in names}
    for k, reading in readings.items():
        unread = np.all([np.isnan(values) for values in reading.values()], axis=0)
        for row in np.flatnonzero(unread):
            if not is_missing(rows[row].cells[k]):
                message = (
                    f"{_place(rows, row, names[k])}: {rows[row].cells[k]!r:.40} is not a number"
                )
                if row == 0 and (line := rows[0].number):
                    message += f"; if that line is the header, give --skip-rows {line - 1} --header"
                raise InputError(message)
        for mark, other in () if decimal else (".,", ",."):
            for row in np.flatnonzero(~unread & np.isnan(reading[other]))[:1]:
                shown[k][mark] = row
    in_file = {mark for marks in shown.values() for mark in marks}
    # 1.234 is a decimal, except beside semicolons or where the file suggests otherwise.
    usual = separator != ";" and not in_file and not any(map(_looks_grouped, readings.values()))
    columns = []
    for k, reading in readings.items():
        if len(shown[k]) == 2:
            first, second = sorted(shown[k].values())
            raise InputError(
                f"{_place(rows, second, names[k])}: '{rows[second].cells[k]}' has another decimal "
                f"mark than '{rows[first].cells[k]}' in row {first + 1}; use one throughout"
            )
        marks = sorted(shown[k] or in_file or reading, reverse=True)
        columns.append(reading[marks[0]])
        one, another = reading[marks[0]], reading[marks[-1]]
        differ = np.flatnonzero((one < another) | (one > another))  # NaN is neither
        for row in differ:
            if not usual or "," in str(rows[row].cells[k]):
                raise InputError(
                    f"{_place(rows, row, names[k])}: '{rows[row].cells[k]}' could be "
                    f"{reading['.'][row]:g} or {reading[','][row]:g}; "
                    "give --decimal . or --decimal ,"
                )
    return np.column_stack(columns)


def _looks_grouped(reading: dict[str, Array]) -> bool:
    """Whether a column is like 1.069, 739, 1.181, whose sizes agree if the point groups digits."""
    if len(reading) < 2:
        return False
    sizes, is_plain = np.abs(reading["."]), reading["."] == reading[","]
    dotted, plain = sizes[~is_plain & (sizes > 0)], sizes[is_plain]
    return bool(len(dotted) and np.any((plain > 10 * np.median(dotted)) & (plain < 1000)))


def _complete_rows(values: Array, rows: list[Record], names: list[str], drop_missing: bool) -> Rows:
    for row, column in np.argwhere(np.isinf(values))[:1]:
        raise InputError(f"{_place(rows, row, names[column])}: the value is infinite")
    gaps = np.argwhere(np.isnan(values))
    if len(gaps) and not drop_missing:
        places = "; ".join(_place(rows, row, names[column]) for row, column in gaps[:3])
        more = f"; and {len(gaps) - 3} more" if len(gaps) > 3 else ""
        if any(rows[row].cells.count(UNSAVED) for row, _ in gaps[:3]):
            more += f", where there are {UNSAVED_ADVICE}"
        raise InputError(
            f"missing value in {places}{more}. Fill in, leave out the column with --columns, "
            "or drop such rows with --drop-missing"
        )
    return np.flatnonzero(~np.isnan(values).any(axis=1))


def _place(rows: list[Record], row: int | np.intp, name: str) -> str:
    line = f" (line {rows[row].number})" if rows[row].number else ""
    column = name if re.fullmatch(r"column \d+", name) else f"column '{name}'"
    return f"row {row + 1}{line}, {column}"
