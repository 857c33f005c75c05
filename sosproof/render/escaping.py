"""Names and other text of the user's in LaTeX: Greek letters, subscripts, and never a command."""

from __future__ import annotations

import re
import unicodedata

_LOWER = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi - pi rho varsigma "
    "sigma tau upsilon varphi chi psi omega epsilon phi vartheta ell"
)
_UPPER = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
_LETTERS = {
    letter: f"\\{word}"
    for letter, word in zip(
        "αβγδεζηθικλμνξοπρςστυφχψωϵϕϑℓΓΔΘΛΞΠΣΥΦΨΩ", f"{_LOWER} {_UPPER}".split(), strict=True
    )
    if word != "-"
}
_WORDS = {command[1:]: command for command in _LETTERS.values()} | {"eps": r"\varepsilon"}
_ACCENTS = {
    "\u0302": "hat",
    "\u0303": "tilde",
    "\u0304": "bar",
    "\u0301": "acute",
    "\u0308": "ddot",
}


def literal(text: str) -> str:
    """Any text as upright mathematics, in which no character is a command."""
    parts = (
        rf"\mathrm{{{part}}}" if part.isascii() and part.isalnum() else _character(part)
        for part in re.findall(r"[A-Za-z0-9]+|.[\u0300-\u036f]*", text, re.DOTALL)
    )
    return "".join(parts)


def _character(text: str) -> str:
    first, *marks = list(unicodedata.normalize("NFD", text))
    if first.isascii() and (first.isalnum() or first in ".,-()[]/"):
        shown = first
    else:
        signs = {"_": r"\_", "'": r"{}^{\prime}", " ": r"\;"}
        shown = signs.get(first) or f"{{{_LETTERS.get(first) or _code(first)}}}"
    for mark in marks:
        shown = rf"\{_ACCENTS[mark]}{{{shown}}}" if mark in _ACCENTS else shown + _code(mark)
    return shown


def _code(character: str) -> str:
    return rf"\mathtt{{u{ord(character):04X}}}"


def name_parts(name: str) -> tuple[str, list[str], int]:
    """`mu_1'` as its letter, its subscripts and its number of primes."""
    bare = name.rstrip("'")
    plain = re.sub("[₀-₉]", lambda digit: str(unicodedata.digit(digit[0])), bare)
    match = re.fullmatch(r"([^\d_.]+)(?:_?([0-9]+)|_([^_.]+))?", plain)
    if match is None or (match[3] and len(match[1]) > 1 and match[1] not in _WORDS):
        return literal(name), [], 0
    below = [_word(part) for part in match.groups()[1:] if part]
    return _word(match[1]), below, len(name) - len(bare)


def _word(text: str) -> str:
    if text in _WORDS or text in _LETTERS:
        return _WORDS.get(text) or _LETTERS[text]
    return text if re.fullmatch("[A-Za-z]|[0-9]+", text) else literal(text)
