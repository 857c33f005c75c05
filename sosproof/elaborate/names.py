"""The names in force: indices, sizes, families and abbreviations."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterable, Sequence
from copy import copy
from typing import NamedTuple, Self

from sosproof.algebra import Index, Poly, Symbol
from sosproof.syntax import tree as s
from sosproof.syntax.lexer import Token

_ADJECTIVES = (
    *("real", "positive", "negative", "nonnegative", "nonneg", "nonzero"),
    *("integer", "binary", "boolean", "psd", "symmetric"),
)


class Definition(NamedTuple):
    """A `let`, or a declared family, as a polynomial in its formal indices."""

    formals: tuple[Index, ...]
    poly: Poly
    body: s.Expression | None = None
    pe_degree: int | None = None  # the greatest degree inside a `pE` that its text has

    @staticmethod
    def of(symbol: Symbol) -> Definition:
        formals = tuple(Index(f"_{k}", sort) for k, sort in enumerate(symbol.shape))
        return Definition(formals, Poly.entry(symbol, *formals))


def match_indices(
    name: Token, formals: Sequence[Index], given: Sequence[Index]
) -> dict[Index, Index]:
    """Pair formal indices with those written after `name`."""
    wanted, found = (",".join(index.sort for index in side) for side in (formals, given))
    if wanted != found:
        takes = f"indices over [{wanted}]" if wanted else "no index"
        raise name.error(
            f"'{name.text}' takes {takes}, but has {f'[{found}]' if found else 'none'}"
        )
    return dict(zip(formals, given, strict=True))


class Namespace:
    """An inner namespace sees the names of those around it."""

    def __init__(self, outer: Namespace | None = None) -> None:
        self.indices: ChainMap[str, Index] = outer.indices.new_child() if outer else ChainMap()
        self.values: ChainMap[str, Definition] = outer.values.new_child() if outer else ChainMap()
        self.symbols: ChainMap[str, Symbol] = outer.symbols.new_child() if outer else ChainMap()
        self.undeclared: ChainMap[str, Token] = (
            outer.undeclared.new_child() if outer else ChainMap()
        )
        # In a proof, an unknown name is a slip and not a new `var`.
        self.is_closed: bool = outer.is_closed if outer else False
        self.used: set[str] = outer.used if outer else set()
        self.only_applied: dict[str, Token] = {}
        # Nodes whose reading is in doubt until all the names of the claim are known.
        self.doubtful: list[s.Number | s.Power | s.Name] = list(outer.doubtful) if outer else []
        self._numbered: dict[str, Token] = dict(outer._numbered) if outer else {}

    def snapshot(self) -> Self:
        """A copy that later declarations do not reach."""
        other = copy(self)
        for name, table in vars(self).items():
            if isinstance(table, ChainMap):
                setattr(other, name, ChainMap(dict(table)))
            elif isinstance(table, list | dict):
                setattr(other, name, table.copy())
        return other

    @property
    def sorts(self) -> list[str]:
        return [name for name, symbol in self.symbols.items() if symbol.kind == "size"]

    def require_new(self, name: Token, indexed: bool = False) -> None:
        if first := self.undeclared.get(name.text) or self._numbered.get(name.text):
            raise name.error(
                f"'{name.text}' is used as a var at {first.line}:{first.column}; declare it first"
            )
        if name.text in self.values or name.text in self.indices:
            raise name.error(f"'{name.text}' is already declared")
        if indexed and name.text in ("E", "sum"):
            raise name.error(f"{name.text}[ starts an average or a sum; choose another name")
        if name.text == "pE" or "." in name.text:
            raise name.error(f"'{name.text}' is a reserved name; choose another")

    def _add(self, symbol: Symbol) -> Definition:
        self.symbols[symbol.name] = symbol
        self.values[symbol.name] = definition = Definition.of(symbol)
        return definition

    def declare_size(self, sort: Token) -> None:
        if sort.kind != "name":
            raise sort.error("a size is a name such as n, since a statement is about every size")
        if self.symbols.get(sort.text) != Symbol(sort.text, kind="size"):
            if sort.text in self.indices:
                raise sort.error(
                    f"'{sort.text}' is an index; write its size, {self.indices[sort.text].sort}"
                )
            if sort.text == "values":
                raise sort.error("'values' is a reserved name for a size; choose another")
            self.require_new(sort)
            self._add(Symbol(sort.text, kind="size"))

    def declare_indices(self, names: Iterable[Token], sort: Token) -> None:
        self.declare_size(sort)
        for name in names:
            index = Index(name.text, sort.text)
            if self.indices.get(name.text) != index:
                self.require_new(name)
                self.indices[name.text] = index

    def declare_family(self, keyword: Token, family: s.Family) -> None:
        name, symmetric = family.at, bool(family.mark)
        if name.text in _ADJECTIVES:
            raise name.error(
                f"'{name.text}' cannot name a variable; 'symmetric' goes after its matrix, "
                "and any other property in a 'given'"
            )
        for sort in family.sizes:
            self.declare_size(sort)
        self.require_new(name, indexed=bool(family.sizes))
        shape = tuple(sort.text for sort in family.sizes)
        if symmetric and (len(shape) < 2 or len(set(shape)) > 1):
            raise name.error(
                f"'{name.text}' cannot be symmetric: that needs two or more axes of one size"
            )
        self._add(Symbol(name.text, shape, "var" if keyword.text == "var" else "param", symmetric))

    def index_list(self, tokens: Iterable[Token], distinct: bool = False) -> tuple[Index, ...]:
        found: list[Index] = []
        for token in tokens:
            if token.kind == "number":
                raise token.error("a declared family takes index names, since it has every size")
            if token.text not in self.indices:
                raise token.error(
                    f"the index '{token.text}' is not declared; add: index {token.text} : n"
                )
            if distinct and self.indices[token.text] in found:
                raise token.error(f"the index '{token.text}' is listed twice")
            found.append(self.indices[token.text])
        return tuple(found)

    def key(self, node: s.Name) -> tuple[str, s.Tokens]:
        """The name that `node` refers to, and its indices. `x[1]` is one scalar, with none."""
        name, indices = node.at.text, node.indices
        if indices and all(index.text.isdigit() for index in indices):
            numbered = f"{name}[{','.join(i.text.lstrip('0') or '0' for i in indices)}]"
            if name not in self.values or (numbered in self.values and name in self._numbered):
                return numbered, ()
        return name, indices

    def resolve(self, node: s.Name) -> tuple[Definition, s.Tokens]:
        """What `node` refers to, and its indices. An undeclared plain name is a scalar `var`."""
        name, indices = self.key(node)
        if name != node.at.text:
            self._numbered.setdefault(node.at.text, node.at)
        if name not in self.values:
            self._invent(name, node, bool(indices))
        if not node.applied or node.indices:
            self.only_applied.pop(name, None)
        self.used.add(name)
        return self.values[name], indices

    def _invent(self, name: str, node: s.Name, indexed: bool) -> None:
        if name in self.indices:
            raise node.at.error(f"the index '{name}' can only stand in square brackets")
        if self.is_closed or "." in name or name == "pE":
            raise node.at.error(f"'{name}' is not a known variable, abbreviation or fact")
        if indexed and node.applied:
            raise node.at.error(
                f"'{name}[...](...)' looks like an operator, but only E[i](...) and sum[i](...) "
                "run over an index; for a maximum, use a param that bounds every term"
            )
        if indexed:
            sorts = ",".join(index.sort for index in self.index_list(node.indices))
            raise node.at.error(f"'{name}' is not declared; add: var {name}[{sorts}]")
        stem, _, subscript = name.rpartition("_")
        if stem and all(letter in self.indices for letter in subscript or "_"):
            raise node.at.error(
                f"did you mean {stem}[{','.join(subscript)}] by '{name}'? Write the brackets, "
                f"or declare 'var {name}' if it is a variable of its own"
            )
        self._add(Symbol(name))
        if node.at.line or name == node.at.text:  # a program's `x[1]` is no slip
            self.undeclared[name] = node.at
        if node.applied and not node.indices:
            self.only_applied[name] = node.at
