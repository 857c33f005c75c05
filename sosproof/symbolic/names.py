"""The names that SymPy's symbols get in `.sos` text, and what their assumptions say."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from itertools import count
from typing import Any

import sympy

from sosproof.elaborate.problem import Problem
from sosproof.errors import InputError, LimitError
from sosproof.syntax import tree as s
from sosproof.syntax.lexer import NAME, tokenize
from sosproof.syntax.parser import Parser

# For each role, a problem in which a name must read as an ordinary one.
_TRIALS = {
    "": ("var {0}", "{0} >= 1 + {0}*{0}"),
    "family": ("index i_ : n_; var {0}[n_]", "{0}[i_] >= 0"),
    "size": ("index i_ : {0}", "{0} >= 0"),
}
SIGNS = {
    "real": "",
    "positive": "> 0",
    "nonnegative": ">= 0",
    "negative": "< 0",
    "nonpositive": "<= 0",
    "nonzero": "!= 0",
    "zero": "== 0",
}


class Names:
    """One name for each symbol. A name that the user's text has too means the same thing there."""

    def __init__(self, declare: Sequence[str], symbols: Iterable[Any], texts: Iterable[str]):
        self.shapes: dict[str, tuple[str, ...]] = {}  # of what the user declared
        self.sorts: dict[str, str] = {}  # of the indices, declared by the user or here
        self.sizes: set[str] = set()
        for number, text in enumerate(declare, 1):
            for line in Parser(text, f"declare {number}").declarations():
                self._note(line)
        self.sizes.update(self.sorts.values(), *self.shapes.values())
        self.in_text = {word for text in (*declare, *texts) for word in re.findall(NAME, text)}
        self.owners: dict[str, Any] = {}
        self._names: dict[Any, str] = {}
        self._taken = self.in_text | {symbol.name for symbol in symbols}
        self.indices: dict[tuple[Any, str], str] = {}
        self.not_indices: set[str] = set()  # names that stand for numbers somewhere
        self.notices: dict[str, None] = {}

    def _note(self, line: s.Declaration) -> None:
        match line:
            case s.Indices(_, names, sort):
                self.sorts |= {name.text: sort.text for name in names}
            case s.Families(_, members):
                self.shapes |= {m.at.text: tuple(i.text for i in m.sizes) for m in members}
            case s.Let(name, indices):
                self.shapes[name.text] = tuple(self.sorts.get(i.text, "") for i in indices)

    def of(self, symbol: Any, role: str = "") -> str:
        """The name of a scalar or, by `role`, of a family or a size."""
        if symbol not in self._names:
            name = symbol.name
            if isinstance(symbol, sympy.Dummy) or not _is_name(name, role):
                name = self._fresh(name, role)
            elif name in self.owners:
                first, second = (sympy.srepr(each) for each in (self.owners[name], symbol))
                raise InputError(
                    f"two different symbols are named '{name}': {first} and {second}; "
                    "use one of them throughout, or rename one"
                )
            self.owners[name], self._names[symbol] = symbol, name
        return self._names[symbol]

    def size(self, symbol: Any) -> str:
        """The name of a size, which takes every value from 1."""
        if not symbol.assumptions0.items() <= _consequences("integer", "positive").items():
            raise InputError(
                f"the size '{symbol.name}' takes every value from 1, which its assumptions rule "
                "out; keep only integer=True and positive=True"
            )
        self.sizes.add(name := self.of(symbol, "size"))
        if symbol.is_nonnegative and not symbol.is_positive:
            notice = f"the size '{name}' takes every value from 1, so {name} = 0 is left out"
            self.notices[f"{notice}; make it positive=True, and check that case by itself"] = None
        return name

    def index(self, symbol: Any, sort: str) -> str:
        """One SymPy index may run over several sizes, and gets a name for each."""
        if (symbol, sort) not in self.indices:
            name = symbol.name
            is_busy = name in {
                *self.not_indices,
                *self.owners,
                *self.shapes,
                *self.indices.values(),
            }
            if is_busy or self.sorts.get(name, sort) != sort or not _is_name(name, ""):
                name = self._fresh(name, "")
            self.indices[symbol, sort], self.sorts[name] = name, sort
        return self.indices[symbol, sort]

    def spanning(self, sorts: Iterable[object]) -> list[str]:
        """Distinct indices, one over each of `sorts`."""
        chosen: list[str] = []
        for sort in map(str, sorts):
            spare = [i for i in self.indices.values() if self.sorts[i] == sort and i not in chosen]
            chosen.append(spare[0] if spare else self.index(sympy.Dummy("j"), sort))
        return chosen

    def _fresh(self, name: str, role: str) -> str:
        plain = re.sub(r"[\\{}]", "", unicodedata.normalize("NFKC", name))
        stem = re.sub(r"\W+", "_", plain).strip("_")
        stem = next(text for text in (stem, f"v{stem}", "v") if _is_word(text))
        candidates = (f"{stem}_{k}" if k > 1 else stem for k in count(1))
        fresh = next(c for c in candidates if c not in self._taken and _is_name(c, role))
        self._taken.add(fresh)
        return fresh


def _is_word(text: str) -> bool:
    return bool(re.fullmatch(NAME, text)) and tokenize(text)[0].text == text


@lru_cache(maxsize=4096)
def _is_name(text: str, role: str) -> bool:
    """The language itself says which words it reserves."""
    if not _is_word(text) or text in ("by", "dividing"):  # which would join two lines
        return False
    declaration, goal = _TRIALS[role]
    try:
        return bool(Problem([declaration.format(text)], (), goal.format(text)).statements)
    except LimitError:
        raise
    except InputError:
        return False


@cache
def _consequences(*assumptions: str) -> dict[str, bool]:
    return dict(sympy.Symbol("x", **dict.fromkeys(assumptions, True)).assumptions0)


def sign(symbol: Any) -> str:
    """What the assumptions on an unknown add to its being real, such as `> 0`."""
    facts = {key: value for key, value in symbol.assumptions0.items() if value is not None}
    if facts.get("real", not facts.get("complex")) and facts.get("commutative", True):
        try:
            facts = sympy.Symbol("x", **facts | {"real": True}).assumptions0
        except ValueError:
            facts = {}
        for assumption, relation in SIGNS.items():
            if facts == _consequences("real", assumption):
                return relation
    if symbol.is_integer:
        raise InputError(
            f"'{symbol.name}' is an integer, but unknowns range over the reals, where the claim "
            "may fail; make it real=True, and give what you need of integers as hypotheses, "
            f"such as {symbol.name}*({symbol.name} - 1) >= 0"
        )
    raise InputError(
        f"the assumptions on '{symbol.name}' are not those of a real unknown; "
        "keep only real=True or a sign, such as positive=True"
    )


def require_whole_range(index: Any, first: int) -> None:
    """A free index stands for every value from `first`, so its assumptions may exclude none."""
    label = index.label if isinstance(index, sympy.Idx) else index
    signs = ["positive"] if first > 0 else ["nonnegative"] * (first == 0)
    if not label.assumptions0.items() <= _consequences("integer", *signs).items():
        raise InputError(
            f"the free index '{index}' takes every value from {first}, which its assumptions "
            "rule out; keep only integer=True"
        )
