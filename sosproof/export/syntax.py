"""Identifiers, numerals and lists for a proof assistant. Coq's words are reserved by default."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from fractions import Fraction

from sosproof.syntax.numerals import show_rational

_KEYWORDS = """
as at by cofix else end exists exists2 fix for forall fun if IF in let match mod Prop return Set
SProp then Type using where with Axiom CoFixpoint Definition Fixpoint Hypothesis Parameter Theorem
Variable Eval Inline
"""
# What the generated text refers to where a user's name is in scope.
_NEEDED = """
R INR nat sum average SoS expr list concat absurdity basis givens steps goals Var Sum Average Size
Given Goal Step Fact Constant Square Times Multiple Antisymmetry Divide Cases Suppose Block Total
Weighted Rows Pairs Evaluate Ordered sqrt Rabs IZR_lt eq_refl conj True have
"""
RESERVED = frozenset((_KEYWORDS + _NEEDED).split())
_LONGEST_LIST = 200  # Coq recurses once for each item of a list, or term of a sum


class Identifiers:
    """One ASCII identifier for each name: the name itself wherever Coq allows it."""

    def __init__(self, names: Iterable[str] = (), reserved: Collection[str] = RESERVED) -> None:
        self._known = {name: name for name in names if _spelled(name) == name not in reserved}
        self._taken = {*reserved, *self._known}
        self._counts = Counter[str]()

    def numbered(self, stem: str) -> str:
        self._counts[stem] += 1
        identifier = self.fresh(f"{stem}{self._counts[stem]}")
        return self._known.setdefault(identifier, identifier)

    def primed(self, name: str) -> str:
        """For a bound name, which stays apart from a free one that is spelled alike."""
        if (key := f"{name}#") not in self._known:
            self._known[key] = identifier = self.fresh(f"{_spelled(name)}'")
            self._known[identifier] = identifier
        return self._known[key]

    def __getitem__(self, name: str) -> str:
        if name not in self._known:
            self._known[name] = self.fresh(name)
        return self._known[name]

    def fresh(self, name: str) -> str:
        identifier = _spelled(name)
        while identifier in self._taken:
            identifier += "_"
        self._taken.add(identifier)
        return identifier


def _spelled(name: str) -> str:
    def letter(match: re.Match[str]) -> str:
        words = unicodedata.name(match[0], "").split()
        if len(words) == 4 and words[0] == "GREEK" and words[3].isalpha():
            word = words[3].replace("LAMDA", "LAMBDA")
            return word.capitalize() if words[1] == "CAPITAL" else word.lower()
        return f"u{ord(match[0]):04x}"

    text = re.sub(r"[^\x00-\x7f]", letter, unicodedata.normalize("NFKC", name))
    text = re.sub(r"[^\w']", "_", text.removesuffix("]"))
    return text if text[:1].isalpha() else f"v{text}"


def sign(kind: str) -> str:
    return {"==": "=", "!=": "<>"}.get(kind, kind)


def integer(value: int) -> str:
    """Coq reads a long number much faster in hexadecimal."""
    return str(value) if abs(value) < 10**6 else hex(value)


def fraction(value: Fraction) -> str:
    """A number of the claim or the counterexample, in decimal."""
    text = show_rational(value).replace("/", " / ")
    return text if text.isdigit() else f"({text})"


def listed(items: Sequence[str], separator: str = "; ") -> str:
    if len(items) <= _LONGEST_LIST:
        return f"[{separator.join(items)}]"
    return f"(concat {listed([listed(part, separator) for part in _parts(items)], separator)})"


def added(terms: Sequence[str], longest: int = _LONGEST_LIST) -> str:
    if len(terms) <= longest:
        return " + ".join(terms).replace("+ -", "- ") or "0"
    return added([f"({added(part)})" for part in _parts(terms, longest)], longest)


def _parts(items: Sequence[str], longest: int = _LONGEST_LIST) -> list[Sequence[str]]:
    return [items[k : k + longest] for k in range(0, len(items), longest)]
