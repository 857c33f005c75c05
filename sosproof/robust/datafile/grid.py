"""From the bytes of a text file, a workbook or an array to lines of cells."""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from itertools import islice
from operator import gt
from typing import Any, NamedTuple

import numpy as np

from sosproof import limits
from sosproof.errors import InputError
from sosproof.robust.datafile.cells import UNSAVED, Cell, is_number, tidy
from sosproof.runtime import files

_SEPARATORS = ("\t", ";", "|", ",", " ")  # the rarer a character is inside cells, the earlier
_NAMED = {"tab": "\t", "\\t": "\t", "space": " "}
_SNIFFED = 300
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"\x1f\x8b": "compressed",
    b"PAR1": "a Parquet file",
    b"%PDF": "a PDF",
}


class Record(NamedTuple):
    """The cells of one line. `number` counts from 1, as an editor does, and is 0 in an array."""

    number: int
    cells: list[Cell]
    spaced: bool = False  # whether a space follows a comma, as in prose

    @property
    def is_comment(self) -> bool:
        first = str(self.cells[0])
        return first.startswith("#") and not re.match(r"#\w", first)


class Grid(NamedTuple):
    """`separator` is empty for a workbook, an array or a single column."""

    lines: list[Record]
    separator: str
    notices: list[str]


def read_grid(
    data: bytes,
    separator: str | None,
    encoding: str | None,
    sheet: str | None,
    decimal: str | None,
    skip_rows: int,
) -> Grid:
    """The format is told by the content, since names are often wrong."""
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, sheet, skip_rows)
    if sheet is not None:
        raise InputError("this is not an xlsx workbook, so it has no sheets; leave out --sheet")
    if data.startswith(b"\x93NUMPY"):
        return Grid(_array(data), "", [])
    for signature, kind in _UNREADABLE.items():
        if data.startswith(signature):
            raise InputError(f"the file is {kind}; save it as CSV, TSV, xlsx or npy")
    text, notices = _decode(data, encoding)
    if declared := re.match(r'"?sep=(.)"?[ \t]*(?=\n)', text, re.IGNORECASE):
        text, separator = text[declared.end() :], separator or declared[1]
    above = text.split("\n", min(skip_rows, len(text)))
    text = "\n" * (len(above) - 1) + (above[-1] if len(above) > skip_rows else "")
    sniffed = separator is None
    separator = _sniff(text.lstrip("\n"), decimal) if separator is None else separator
    separator = _NAMED.get(separator, separator)
    if len(separator) != 1 or separator in '"\r\n':
        raise InputError(f"the separator must be one character, tab or space, not {separator!r}")
    lines = _split(text, separator)
    if sniffed and separator == "," and _looks_split(lines):
        notices.append(
            "read every comma as a separator, although every second column looks like decimals; "
            "if commas are also the decimal mark, save the file with semicolons"
        )
    return Grid(lines, separator if separator in text else "", notices)


def _looks_split(lines: list[Record]) -> bool:
    """Whether the lines are like 1,05,2,5: pairs of integers, with leading zeros in the second."""
    rows = [",".join(map(str, line.cells)) for line in lines[:_SNIFFED] if any(line.cells)]
    pair = r"[+-]?(?:0|[1-9]\d*),\d+"
    paired = all(re.fullmatch(rf"{pair}(?:,{pair})+", row) for row in rows)
    return paired and any(re.search(r",0\d|-0,", row) for row in rows)


def _decode(data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    notices = []
    if encoding is not None:
        try:
            data = data.decode(encoding).encode()
        except (LookupError, UnicodeError) as error:
            raise InputError(f"the file cannot be read as {encoding}: {error}") from None
    try:
        text = files.decode(data)
    except InputError:
        # Digits and separators are the same in all code pages, so a wrong guess harms only names.
        text = data.decode(errors="replace")
        mostly_utf8 = 2 * text.count("\ufffd") < len(text) - len(text.encode("ascii", "ignore"))
        text = files.decode((text if mostly_utf8 else data.decode("cp1252", "replace")).encode())
        guess = "UTF-8 with a few stray bytes" if mostly_utf8 else "Windows-1252"
        notices.append(f"read the file as {guess}; if names look wrong, give --encoding")
    if (place := text.rstrip("\0").find("\0")) >= 0:
        line = text.count("\n", 0, place) + 1
        raise InputError(
            f"line {line} holds a NUL byte, so the file is damaged, or is not text, "
            "an xlsx workbook or an npy array"
        )
    if re.match(r'\s*(?:\{\s*"|\[\s*[\[{]|<[?!a-z]+[ >])', text, re.IGNORECASE):
        raise InputError("the file is JSON, HTML or XML; save it as CSV, TSV, xlsx or npy")
    return re.sub(r"(?m)^```\w*$", "", text.rstrip("\0")), notices  # a fence, if it was pasted


def _split(text: str, separator: str, count: int | None = None) -> list[Record]:
    rows = text.split("\n", -1 if count is None else 2 * count)
    if separator == " ":
        rows = [row.replace("\t", " ").strip() for row in rows]
    reader = csv.reader((row + "\n" for row in rows), delimiter=separator, skipinitialspace=True)
    lines: list[Record] = []
    start = 0
    try:
        for cells in islice(reader, count):
            spanned = rows[start : reader.line_num]
            if count is None and len(spanned) > 1 and _swallows_rows(spanned, cells, separator):
                raise csv.Error(f"a quoted cell runs on to line {reader.line_num}, over other rows")
            lines.append(Record(start + 1, list(map(tidy, cells)), ", " in rows[start]))
            start = reader.line_num
    except csv.Error as error:
        if count is None:
            raise InputError(
                f'line {start + 1}: {error}; close the quotation mark, or write a lone " as """"'
            ) from None
    return lines


def _swallows_rows(spanned: list[str], cells: list[str], separator: str) -> bool:
    """Whether several lines of one CSV record would each be a row without their quotes."""
    wanted, rows = max(2, sum(map(is_number, cells))), 0
    for line in spanned:
        pieces = line.replace('"', "").split(separator)
        numbers = sum(is_number(tidy(piece)) for piece in pieces)
        rows += numbers >= (1 if len(pieces) >= len(cells) else wanted)
    return rows > 1


def _sniff(text: str, decimal: str | None) -> str:
    """The separator that gives most lines one width, and some column of numbers."""
    fits = {separator: _fit(_split(text, separator, _SNIFFED)) for separator in _SEPARATORS}
    rare = (s for s in _SEPARATORS[:3] if fits[s][0] and not all(map(gt, fits[","], fits[s])))
    best = next(rare, max(", ", key=fits.__getitem__))
    sample = text.split("\n", _SNIFFED)[:_SNIFFED]
    lines = [line.strip() for line in sample if line.strip()]
    if not fits[best][0]:
        return "," if any("," in line and not is_number(line) for line in lines[1:]) else ";"
    # Without a header to count the columns, 1,5, 2,25 would pass for four integers.
    spaced = (re.fullmatch(r"[+-]?\d+,\d+(, +[+-]?\d+,\d+)+", line) for line in lines)
    if best == "," and all(spaced):
        raise InputError(
            f"in '{lines[0]:.40}' commas seem to be both the separator and the mark inside "
            "numbers; save the file with semicolons, or give --separator , if all separate"
        )
    lone = [re.fullmatch(r"[+-]?\d+(,\d+([eE][+-]?\d+)?)?", line) for line in lines]
    first = next((k for k, match in enumerate(lone) if match), None)  # below any title and header
    if best == "," and first is not None and all(lone[first:]):
        if decimal is not None:
            return ";" if decimal == "," else ","
        one_name = len(_split(lines[max(first - 1, 0)], ",")[0].cells) == 1
        if one_name or any(re.search(r",0\d", line) for line in lines):
            example = next(line for line in reversed(lines) if "," in line)
            raise InputError(
                f"'{example}' could be one number with a decimal comma or two numbers; "
                "give --decimal , for one, or --separator , for two"
            )
    return best


def _fit(lines: list[Record]) -> tuple[int, float]:
    """How many lines have the commonest width, and the share of numbers in them; 0 if unfit."""
    rows = [line.cells for line in lines if any(line.cells) and not line.is_comment]
    widths = Counter(len(row) for row in reversed(rows) if any(map(is_number, row)))
    if not widths:
        return 0, 0.0
    width, count = widths.most_common(1)[0]
    cells = [str(cell) for row in rows if len(row) == width for cell in row]
    cut_short = sum(cell.endswith((",", ";")) for cell in cells)  # by a space after the separator
    if width < 2 or 3 * count < len(rows) or 2 * cut_short > count:
        return 0, 0.0
    return len(cells) // width, sum(map(is_number, cells)) / len(cells)


def _workbook(data: bytes, sheet: str | None, skip_rows: int) -> Grid:
    import openpyxl  # slow to import, and needed for this format alone

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            limits.require("file_bytes", unpacked // 4, "the unpacked size of the workbook")
            has_formulas = any(
                re.search(rb"[<:]f[ >]", archive.read(m)) for m in archive.infolist()
            )
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            source = has_formulas and openpyxl.load_workbook(io.BytesIO(data), read_only=True)
            sheets = {
                page.title: _sheet(page, source and source[page.title])[skip_rows:]
                for page in book.worksheets
                if page.title == sheet or (sheet is None and page.sheet_state == "visible")
            }
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in many ways
        raise InputError(
            f"the file is a zip archive but not a readable xlsx workbook ({error}); "
            "save it as CSV, TSV, xlsx or npy"
        ) from None
    if not sheets:
        raise InputError(
            f"there is no sheet {sheet!r}; the sheets are {', '.join(book.sheetnames)}"
        )
    tables = [
        name
        for name, lines in sheets.items()
        if sum(any(map(is_number, line.cells)) for line in lines[:_SNIFFED]) > 2
    ] or list(sheets)
    notices = [f"read the sheet '{tables[0]}'; --sheet chooses among {', '.join(tables)}"]
    return Grid(sheets[tables[0]], "", notices if len(tables) > 1 else [])


def _sheet(page: Any, formulas: Any) -> list[Record]:
    """The saved values. openpyxl gives the formulas only in a second copy of the sheet."""
    page.reset_dimensions()  # some programs write wrong ones
    rows = list(page.iter_rows())
    lines = [Record(k, [_cell(cell.value) for cell in row]) for k, row in enumerate(rows, 1)]
    if formulas:
        formulas.reset_dimensions()
        for cell in (cell for row in formulas.iter_rows() for cell in row if cell.data_type == "f"):
            saved = rows[cell.row - 1][cell.column - 1]
            if saved.value is None and saved.data_type == "n":
                lines[cell.row - 1].cells[cell.column - 1] = UNSAVED
    return lines


def _array(data: bytes) -> list[Record]:
    try:
        array = np.load(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # a damaged header fails in many ways
        raise InputError(f"cannot read the array ({error}); save an array of numbers") from None
    if array.dtype.names and array.ndim == 1:
        names = list(array.dtype.names)
        # tolist would give dates and durations as counts of nanoseconds.
        kinds = [
            (name, "U40" if array[name].dtype.kind in "mM" else array.dtype[name]) for name in names
        ]
        array = array.astype(kinds)
    elif array.ndim in (1, 2) and array.size and array.dtype.kind in "fiu":
        array = array.reshape(len(array), -1).astype(float)
        names = [f"column {k + 1}" for k in range(array.shape[1])]
    else:
        raise InputError(
            f"the array has shape {array.shape} and type {array.dtype}; "
            "it must hold real numbers, with a row for each observation"
        )
    return [Record(0, list(map(_cell, row))) for row in (names, *array.tolist())]


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else tidy(str(value))
