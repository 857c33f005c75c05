"""Text to tokens, with the symbols that people paste from papers read as they are meant."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple, TypeVar

from sosproof import limits
from sosproof.errors import InputError, SosproofError
from sosproof.syntax.numerals import NUMERAL

Error = TypeVar("Error", bound=SosproofError)

RELATIONS = (">=", ">", "<=", "<", "==", "!=", ">>", "<<")
OPENERS, CLOSERS = ("(", "[", "⟨", "|("), (")", "]", "⟩", ")|")
OPERAND_ENDS = ("name", "number", "superscript", ".T", *CLOSERS)
_SPELLINGS = {
    **dict.fromkeys("≥⩾≧", ">="),
    **dict.fromkeys("≤⩽≦", "<="),
    **dict.fromkeys("−–‐‑", "-"),
    **dict.fromkeys("·⋅×∗∙", "*"),
    **dict.fromkeys("÷⁄∕", "/"),
    **dict.fromkeys("⪰≽", ">>"),
    **dict.fromkeys("⪯≼", "<<"),
    **dict.fromkeys("\u2329\u3008", "⟨"),
    **dict.fromkeys("\u232a\u3009", "⟩"),
    **dict.fromkeys("|‖∥", "|"),
    **dict.fromkeys(("≠", "\u0338=", "=\u0338"), "!="),  # a PDF gives the stroke and the sign apart
    **{"=": "==", "**": "^", "≔": ":="},
}
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_LOWERED = str.maketrans(_RAISED, "0123456789-")
_NOT_LETTERS = f"{_RAISED}¼-¾⅐-⅟ⁱⁿ"
_WORD = rf"(?:[^\W{_NOT_LETTERS}]|[\u0300-\u0337\u0339-\u036f'′]|\u0338(?!\s*[=<>≤≥]))"
NAME = rf"[^\W\d{_NOT_LETTERS}]{_WORD}*"
_SIGNS = "".join(sign for sign in _SPELLINGS if len(sign) == 1)
_TOKEN = re.compile(
    rf"""(?P<space>(?:[^\S\n]|[\u200b\ufeff])+|\#[^\n]*)
      | (?P<newline>[\n;])
      | (?P<number>{NUMERAL})
      | (?P<name>{NAME}(?:\.{_WORD}+)*)
      | (?P<superscript>⁻?[{_RAISED[:-1]}]+)
      | (?P<string>"[^"\n]*")
      | (?P<operator>>>|<<|>=|<=|==|!=|:=|\u0338=|=\u0338|\*\*|\.T\b|[-+*/@^√<>⟨⟩()\[\],:{_SIGNS}])
      | (?P<other>.)""",
    re.VERBOSE,
)
# The characters of names that Unicode lists as ignorable by default.
_INVISIBLE = re.compile("[\u034f\u115f\u1160\u3164\uffa0]")
_JOINERS = {"+", "-", "*", "/", "@", "^", ",", ":=", "by", "dividing", "for", "with", *RELATIONS}
_ASSERTIONS = ("given", "have", "prove", "suppose", "case")
_HINTS = {
    "∀": "write forall v[d]: ...",
    "∃": "a claim is about all values; state it for a value, or refute its opposite",
    "{": "group with round brackets, as in x^(2*k), and index with square ones, as in x[i]",
    "\\$": "LaTeX is not read here; write >=, <=, *, a/b, sqrt(t), x[i] and sum[i](...)",
    "&∧": "give each hypothesis on its own, or separate them with commas",
    "⇒⟹→": "for an implication, give the hypothesis on its own",
    "∈": "write a range as 0 <= x <= 1, and declare a vector as in: var v[d]",
    "∑": "write sum[i](...)",
    "⊤†'′": "write A.T for a transpose",
    "≻≺": "the Loewner order is >> or <<, and has no strict form",
    "∣": "write | or abs(...)",
    "±": "state each sign on its own; for x = ±1 write x^2 == 1",
    "≲≳≈": "write an inequality with its constant; 'sosproof bound' finds the best C",
    "\u0338≮≯≰≱": "write != or the opposite relation",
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


def tokenize(text: str, source: str = "", is_file: bool = False) -> list[Token]:
    """A line goes on inside brackets, and before or after an operator or `by`.

    Where an operand is due, `<` and `|` open a bracket. In a file, each line starts with a keyword.
    """
    tokens: list[Token] = []
    brackets: list[str] = []
    line, line_start, stop, is_due = 1, 0, 0, True
    while match := _TOKEN.match(text, stop):
        kind, word, (start, stop) = match.lastgroup or "", match[0], match.span()
        if kind == "space":
            continue
        previous = tokens[-1].kind if tokens else "newline"
        # An indented `@ B` goes on with the line before, as any other operator does.
        is_operator = start > line_start and text[stop : stop + 1].isspace()
        if word == "@" and is_file and previous == "newline" and not is_operator:
            kind, word = "note", text[start : text.find("\n", start) % (len(text) + 1)]
            stop = start + len(word)
        elif kind == "operator":
            is_misspelt = text[start - 1 : start + 1] == "=<" and tokens[-1].text == "="
            kind, word = _operator(word, is_due and not is_misspelt, brackets)
            stop = start + len(word)
        elif kind == "superscript":
            word = word.translate(_LOWERED)
        elif kind == "name" and not word.isascii():
            word = unicodedata.normalize("NFC", word).replace("′", "'").replace("µ", "μ")
        token = Token(kind, word, line, start - line_start + 1, start, stop, source)
        _require_readable(token, len(brackets))
        is_joined = is_file and previous != "newline" and tokens[-1].line < line and not brackets
        if is_joined and word in ("given", "prove"):
            raise token.error(
                f"the line before this '{word}' has not ended; "
                f"finish it, or remove its last '{tokens[-1].text}'"
            )
        if kind == "name":
            is_keyword = is_file and previous == "newline" and word in _ASSERTIONS
            is_apart = not tokens or tokens[-1].stop < start
            is_due = is_keyword or (word in ("by", "with") and is_apart and not is_due)
        elif word != "\n":
            is_due = kind not in OPERAND_ENDS
        if word == "\n":
            line, line_start = line + 1, stop
        if kind == previous == "newline" or (word == "\n" and (brackets or previous in _JOINERS)):
            continue
        if (
            tokens
            and tokens[-1].text == "\n"
            and (kind in _JOINERS or word in _JOINERS)
            and kind != "⟨"
        ):
            tokens.pop()
        tokens.append(token)
    column = len(text) - line_start + 1
    limits.allow(len(tokens))
    return [*tokens, Token("end", "", line, column, len(text), len(text), source)]


def _operator(word: str, is_due: bool, brackets: list[str]) -> tuple[str, str]:
    """The kind of an operator and its text, which is cut short if it starts with a bracket."""
    kind, innermost = _SPELLINGS.get(word, word), brackets[-1] if brackets else ""
    if word[0] == "<" and is_due and word != "<=":
        kind, word = "⟨", "<"
    elif word[0] == ">" and not is_due and innermost == "<":
        kind, word = "⟩", ">"
    elif kind == "|":
        kind = ")|" if not is_due and innermost == word else "|("
    if kind in OPENERS:
        brackets.append(word)
    elif kind in CLOSERS and brackets:
        brackets.pop()
    return kind, word


def _require_readable(token: Token, depth: int) -> None:
    if token.kind == "other":
        hint = "".join(f": {text}" for signs, text in _HINTS.items() if token.text in signs)
        raise token.error(f"the character {token.text!r} has no meaning here{hint}")
    if token.kind == "name" and (hidden := _INVISIBLE.search(token.text)):
        raise token.error(f"this name has the invisible character U+{ord(hidden[0]):04X}")
    try:  # the parser checks this too, but only after all of the text has become tokens
        if token.kind in OPENERS:
            limits.require("nesting", depth, "the depth of nesting")
    except InputError as error:
        raise token.locate(error) from None
