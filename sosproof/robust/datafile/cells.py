"""What one cell holds: a number, nothing, or text."""

from __future__ import annotations

import re
import unicodedata

Cell = str | float  # spreadsheets and arrays say which cells are numbers
UNSAVED = "#UNSAVED!"  # stands for a workbook's formula that has no saved value
UNSAVED_ADVICE = "formulas with no saved value; open and save the workbook in a spreadsheet program"

_MISSING = re.compile(
    r"|[-–—.?]+|[+-]?nan|n\.?[/ ]?[ad]\.?|null|none|nil|missing|<na>|\\n|#[a-z/0]+[!?]|#n/?[av]",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"[+-]?[0-9]+(?:([.,])([0-9]+))?(?:[eE][+-]?[0-9]+)?")
_INFINITE = re.compile(r"[+-]?(?:inf|infinity|∞)", re.IGNORECASE)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u202a\u202c\u2060\ufeff\x1a"))
_SPELLINGS = str.maketrans("−–’", "--'", "$€£¥₹")


def _numeral(mark: str, grouping: str) -> re.Pattern[str]:
    lakhs = rf"[1-9]\d?(?:[{grouping}]\d\d)+[{grouping}]\d{{3}}"
    grouped = rf"(?:[1-9]\d{{0,2}}(?:[{grouping} ']\d{{3}})+|{lakhs})(?:[{mark}]\d*)?"
    plain = rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+|[dD][+-]\d+)?"
    return re.compile(rf"[+-]?(?:{plain}|{grouped})")


_NUMERALS = {".": _numeral(".", ","), ",": _numeral(",", ".")}
_TO_PYTHON = {".": str.maketrans("dD", "ee", ", '"), ",": str.maketrans(",dD", ".ee", ". '")}


def tidy(text: str) -> str:
    """Drop padding and invisible marks, and compose accents."""
    if not text.isascii() or "\x1a" in text:
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return text.strip()


def is_missing(cell: Cell) -> bool:
    return cell != cell if isinstance(cell, float) else _MISSING.fullmatch(cell) is not None


def number(cell: Cell, mark: str) -> float | None:
    """The value of a cell where the decimal mark is `mark`, or None if it is not a number."""
    if isinstance(cell, float):
        return cell if cell == cell else None
    if plain := _PLAIN.fullmatch(cell):  # nearly every cell, so it goes first
        if plain[1] in (None, mark):
            return float(cell.replace(",", "."))
        if len(plain[2]) != 3:  # not thousands either
            return None
    if any(unicodedata.category(c) == "No" for c in cell):  # NFKC would turn 10² into 102
        return None
    text = unicodedata.normalize("NFKC", cell).translate(_SPELLINGS).strip()
    if _INFINITE.fullmatch(text):
        return float(text.replace("∞", "inf"))
    # Spreadsheets write '12 or ="12" for text, and accounts write (12) or 12- for -12.
    text = re.sub(r"""^'(.*?)'?$|^="(.*)"$""", r"\1\2", text)
    text = re.sub(r"^\((.*)\)$|^(.*\d)-$", r"-\1\2", text)
    text, percent = re.subn(r" ?%$", "", re.sub(r"^([+-]) +", r"\1", text).strip())
    if not _NUMERALS[mark].fullmatch(text):
        return None
    return float(text.translate(_TO_PYTHON[mark])) / (100 if percent else 1)


def is_number(cell: Cell) -> bool:
    return number(cell, ".") is not None or number(cell, ",") is not None


def is_text(cell: Cell) -> bool:
    return not is_number(cell) and not is_missing(cell)


def is_whole(cell: Cell) -> bool:
    """Whether a cell is written as an integer."""
    return cell.is_integer() if isinstance(cell, float) else bool(re.fullmatch(r"[+-]?\d+", cell))
