"""The names that SymPy's symbols get in a statement, and what their assumptions say."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import cache
from itertools import count
from typing import Any

import sympy

from sosproof.elaborate.names import Namespace
from sosproof.errors import InputError
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.lexer import NAME, tokenize

SIGNS = {
    "": "",
    "positive": ">",
    "nonnegative": ">=",
    "negative": "<",
    "nonpositive": "<=",
    "nonzero": "!=",
    "zero": "==",
}


class Names:
    """One name for each symbol. A name that the user's text has too means the same thing there."""

    def __init__(
        self,
        declared: Iterable[s.Declaration],
        taken: Iterable[str],
        owners: Mapping[str, Any],
        indices: Mapping[str, Any],
    ) -> None:
        """The symbols in `owners` and `indices` have their names from an earlier reading."""
        self.shapes: dict[str, tuple[str, ...]] = {}  # of what the user declared
        self.sorts: dict[str, str] = {}  # of the indices, declared by the user or here
        self.abbreviations: set[str] = set()
        for line in declared:
            match line:
                case s.Indices(_, names, sort):
                    self.sorts |= {name.text: sort.text for name in names}
                case s.Families(_, members):
                    self.shapes |= {m.at.text: tuple(i.text for i in m.sizes) for m in members}
                case s.Let(name, formals):
                    self.abbreviations.add(name.text)
                    self.shapes[name.text] = tuple(self.sorts.get(i.text, "") for i in formals)
        self.sizes = set(self.sorts.values()).union(*self.shapes.values())
        self.owners = dict(owners)
        self._names = {symbol: name for name, symbol in owners.items()}
        self._taken = {*taken, *owners}
        renamed = (name for name in self.sorts if name in indices and indices[name].name != name)
        self.indices = {(indices[name], self.sorts[name]): name for name in renamed}
        self.not_indices: set[str] = set()  # names that stand for numbers somewhere
        self.notices: dict[str, None] = {}

    def of(self, symbol: Any, role: str = "") -> str:
        """The name of a scalar or, by `role`, of a family or a size."""
        if symbol not in self._names:
            name = symbol.name
            if isinstance(symbol, sympy.Dummy) or not _is_name(name, role):
                name = self.fresh(name, role)
            elif name in self.owners:
                raise namesakes(name, self.owners[name], symbol)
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
            tables = self.not_indices, self.owners, self.shapes, self.indices.values()
            is_busy = any(name in table for table in tables)
            if is_busy or self.sorts.get(name, sort) != sort or not _is_name(name, ""):
                name = self.fresh(name)
            self.indices[symbol, sort], self.sorts[name] = name, sort
            self._taken.add(name)
        return self.indices[symbol, sort]

    def spanning(self, sorts: Iterable[object]) -> list[str]:
        """Distinct indices, one over each of `sorts`."""
        chosen: list[str] = []
        for sort in map(str, sorts):
            spare = [i for i in self.indices.values() if self.sorts[i] == sort and i not in chosen]
            chosen.append(spare[0] if spare else self.index(sympy.Dummy("j"), sort))
        return chosen

    def fresh(self, name: str, role: str = "") -> str:
        plain = re.sub(r"[\\{}]", "", unicodedata.normalize("NFKC", name))
        stem = re.sub(r"\W+", "_", plain).strip("_")
        stem = next(text for text in (stem, f"v{stem}", "v") if _is_word(text))
        candidates = (f"{stem}_{k}" if k > 1 else stem for k in count(1))
        fresh = next(c for c in candidates if c not in self._taken and _is_name(c, role))
        self._taken.add(fresh)
        return fresh


def namesakes(name: str, first: Any, second: Any) -> InputError:
    return InputError(
        f"two different symbols are named '{name}': {sympy.srepr(first)} and "
        f"{sympy.srepr(second)}; use one of them throughout, or rename one"
    )


def _is_word(text: str) -> bool:
    return bool(re.fullmatch(NAME, text)) and tokenize(text)[0].text == text


def _is_name(text: str, role: str) -> bool:
    """The elaborator says which words it reserves."""
    if not _is_word(text) or text in ("by", "dividing"):  # which would join two lines
        return False
    trial, name = Namespace(), build.token(text)
    try:
        if role == "size":
            trial.declare_size(name)
        else:
            sizes = build.tokens([f"{text}_"] if role == "family" else [])
            trial.declare_family("var", s.Family(name, sizes))
    except InputError:
        return False
    return True


@cache
def _consequences(*assumptions: str) -> dict[str, bool]:
    return dict(sympy.Symbol("x", **dict.fromkeys(assumptions, True)).assumptions0)


def sign(symbol: Any) -> str:
    """What the assumptions on an unknown add to its being real, such as `positive`."""
    facts = {key: value for key, value in symbol.assumptions0.items() if value is not None}
    if facts.get("real", not facts.get("complex")) and facts.get("commutative", True):
        try:
            facts = sympy.Symbol("x", **facts | {"real": True}).assumptions0
        except ValueError:
            facts = {}
        for assumption in SIGNS:
            if facts == _consequences("real", assumption or "real"):
                return assumption
    if symbol.is_integer:
        raise InputError(
            f"'{symbol.name}' is an integer, but unknowns range over the reals, where the claim "
            "may fail; make it real=True, and give what you need of integers as hypotheses, "
            f"such as {symbol.name}*({symbol.name} - 1) >= 0; if it is a size, pass "
            f"declare='index i : {symbol.name}'"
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
