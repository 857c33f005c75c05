"""Text to tokens, with the symbols that people paste from papers read as they are meant."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple, TypeVar

from sosproof import limits
from sosproof.errors import InputError, SosproofError
from sosproof.syntax.numerals import NUMERAL

Error = TypeVar("Error", bound=SosproofError)

RELATIONS = (">=", ">", "<=", "<", "==", "!=")
_SPELLINGS = {
    **dict.fromkeys("≥⩾≧", ">="),
    **dict.fromkeys("≤⩽≦", "<="),
    **dict.fromkeys("−–‐‑", "-"),
    **dict.fromkeys("·⋅×∗∙", "*"),
    **dict.fromkeys("÷⁄∕", "/"),
    **{"≠": "!=", "=": "==", "**": "^", "≔": ":="},
}
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_LOWERED = str.maketrans(_RAISED, "0123456789-")
_NOT_LETTERS = f"{_RAISED}¼-¾⅐-⅟ⁱⁿ"
_WORD = rf"(?:[^\W{_NOT_LETTERS}]|[\u0300-\u036f'′])"
NAME = rf"[^\W\d{_NOT_LETTERS}]{_WORD}*"
_SIGNS = "".join(sign for sign in _SPELLINGS if len(sign) == 1)
_TOKEN = re.compile(
    rf"""(?P<space>(?:[^\S\n]|[\u200b\ufeff])+|\#[^\n]*)
      | (?P<newline>[\n;])
      | (?P<number>{NUMERAL})
      | (?P<name>{NAME}(?:\.{_WORD}+)*)
      | (?P<superscript>⁻?[{_RAISED[:-1]}]+)
      | (?P<string>"[^"\n]*")
      | (?P<note>@[^\n]*)
      | (?P<operator>>=|<=|==|!=|:=|\*\*|[-+*/^<>()\[\],:{_SIGNS}])
      | (?P<other>.)""",
    re.VERBOSE,
)
# The characters of names that Unicode lists as ignorable by default.
_INVISIBLE = re.compile("[\u034f\u115f\u1160\u3164\uffa0]")
_JOINERS = {"+", "-", "*", "/", "^", ",", ":=", "by", "dividing", *RELATIONS}
_HINTS = {
    "|": "for |t|, add a variable r with r >= 0 and r^2 == t^2",
    "√": "for a root of t, add a variable r with r >= 0 and r^2 == t",
    "{": "group with round brackets",
    "\\": "LaTeX is not read here; write >=, <= and *",
    "&": "give each hypothesis on its own, or separate them with commas",
}


class Token(NamedTuple):
    kind: str  # a group name of the pattern above, an operator's plain spelling, or "end"
    text: str
    line: int  # 0 for a token that a program made
    column: int
    start: int
    stop: int
    source: str

    def error(self, message: str) -> InputError:
        return self.locate(InputError(message))

    def notice(self, message: str) -> str:
        return str(self.error(message))

    def locate(self, error: Error) -> Error:
        """Point `error` here, unless it already has a place."""
        if error.line is None and self.line:
            error.line, error.column, error.source = self.line, self.column, self.source
        return error

    def describe(self) -> str:
        ends = {"newline": "the end of the line", "end": "the end of the text"}
        return ends[self.kind] if self.text in ("\n", "") else f"'{self.text:.40}'"


def _require_shallow(token: Token, depth: int) -> None:
    """The parser checks this too, but only after all of the text has become tokens."""
    try:
        limits.require("nesting", depth, "the depth of nesting")
    except InputError as error:
        raise token.locate(error) from None


def tokenize(text: str, source: str = "") -> list[Token]:
    """A line goes on inside brackets, and before or after an operator or `by`."""
    tokens: list[Token] = []
    line, line_start, depth = 1, 0, 0
    for match in _TOKEN.finditer(text):
        kind, word = match.lastgroup or "", match[0]
        if kind == "space":
            continue
        if kind == "operator":
            kind = _SPELLINGS.get(word, word)
            depth += (kind in ("(", "[")) - (kind in (")", "]"))
        elif kind == "superscript":
            word = word.translate(_LOWERED)
        elif kind == "name" and not word.isascii():
            word = unicodedata.normalize("NFC", word).replace("′", "'").replace("µ", "μ")
        token = Token(kind, word, line, match.start() - line_start + 1, *match.span(), source)
        if kind == "other":
            hint = f": {_HINTS[word]}" if word in _HINTS else ""
            raise token.error(f"the character {word!r} has no meaning here{hint}")
        if kind == "name" and (hidden := _INVISIBLE.search(word)):
            raise token.error(f"this name has the invisible character U+{ord(hidden[0]):04X}")
        if kind in ("(", "["):
            _require_shallow(token, depth)
        if word == "\n":
            line, line_start = line + 1, match.end()
        previous = tokens[-1].kind if tokens else "newline"
        if kind == previous == "newline" or (word == "\n" and (depth > 0 or previous in _JOINERS)):
            continue
        if tokens and tokens[-1].text == "\n" and (kind in _JOINERS or word in _JOINERS):
            tokens.pop()
        tokens.append(token)
    column = len(text) - line_start + 1
    limits.allow(len(tokens))
    return [*tokens, Token("end", "", line, column, len(text), len(text), source)]
