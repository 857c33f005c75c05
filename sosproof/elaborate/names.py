"""The names in force: indices, sizes, families and abbreviations."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from itertools import count
from typing import Literal, NamedTuple, Self

from sosproof.algebra import Index, Poly, Symbol
from sosproof.errors import InputError
from sosproof.kernel import Relation
from sosproof.syntax import tree as s
from sosproof.syntax.expressions import FUNCTIONS
from sosproof.syntax.lexer import Token

_ADJECTIVES = (
    *("real", "positive", "negative", "nonnegative", "nonneg", "nonzero"),
    *("integer", "binary", "boolean", "psd", "symmetric"),
)


class Condition(NamedTuple):
    """That a root or a quotient is defined: as a relation, and in the user's own terms."""

    relation: Relation
    link: s.Link
    closed: frozenset[Index] = frozenset()  # the indices that binders around it have bound


class Finding(NamedTuple):
    """A place where text may not mean what its author meant.

    The search refuses a question. `check` gives it as a notice, so that saved files stay valid.
    """

    at: Token
    message: str
    is_question: bool = False


class Definition(NamedTuple):
    """A `let`, or a declared family, as a polynomial in its formal indices."""

    formals: tuple[Index, ...]
    poly: Poly
    body: s.Expression | None = None
    pe_degree: int | None = None  # the greatest degree inside a `pE` that its text has
    domain: tuple[Condition, ...] = ()

    @staticmethod
    def of(symbol: Symbol) -> Definition:
        formals = tuple(Index(f"_{k}", sort) for k, sort in enumerate(symbol.shape))
        return Definition(formals, Poly.entry(symbol, *formals))


def match_indices(
    name: Token, formals: Sequence[Index], given: Sequence[Index]
) -> dict[Index, Index]:
    """Pair the indices written after `name` with the first of its formal indices."""
    if [index.sort for index in formals[: len(given)]] != [index.sort for index in given]:
        wanted, found = (",".join(index.sort for index in side) for side in (formals, given))
        takes = f"indices over [{wanted}]" if wanted else "no index"
        raise name.error(f"'{name.text}' takes {takes}, but has [{found}]")
    return dict(zip(formals, given, strict=False))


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
        self.psd: list[Symbol] = list(outer.psd) if outer else []
        self.version: list[int] = (
            outer.version if outer else [1]
        )  # of the format that the text needs
        self.only_applied: dict[str, Token] = dict(outer.only_applied) if outer else {}
        self.remarks: list[Finding] = list(outer.remarks) if outer else []
        self.hidden: list[Symbol] = []  # those whose names a hypothesis binds while it is read
        # Nodes whose reading is in doubt until all the names of the claim are known.
        self.doubtful: list[s.Number | s.Power | s.Name] = list(outer.doubtful) if outer else []
        self._numbered: dict[str, Token] = dict(outer._numbered) if outer else {}

    def snapshot(self) -> Self:
        """A copy that later declarations do not reach."""
        other = copy(self)
        for name, table in vars(self).items():
            if isinstance(table, ChainMap):
                setattr(other, name, ChainMap(dict(table)))
            elif isinstance(table, list | dict) and name != "version":
                setattr(other, name, table.copy())
        return other

    @property
    def sorts(self) -> list[str]:
        return [name for name, symbol in self.symbols.items() if symbol.kind == "size"]

    def needs_version(self, version: int) -> None:
        self.version[0] = max(self.version[0], version)

    def remark(self, at: Token, message: str, is_question: bool = False) -> None:
        """Note a finding, if it is about a statement that someone typed."""
        if at.line and not self.is_closed:
            self.remarks.append(Finding(at, message, is_question))

    def is_new(self, name: str) -> bool:
        return all(name not in table for table in (self.values, self.indices, self._numbered))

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

    def declare_family(self, kind: Literal["var", "param"], family: s.Family) -> Symbol:
        symbol = self._symbol(kind, family, family.at.text)
        self.require_new(family.at, indexed=bool(family.sizes))
        self._add(symbol)
        if family.mark == "psd":
            self.needs_version(2)
            self.psd.append(symbol)
        return symbol

    def _symbol(self, kind: Literal["var", "param"], family: s.Family, name: str) -> Symbol:
        if family.at.text in _ADJECTIVES:
            raise family.at.error(
                f"'{family.at.text}' cannot name a variable; 'symmetric' or 'psd' goes after its "
                "matrix, and any other property in a 'given'"
            )
        for sort in family.sizes:
            self.declare_size(sort)
        shape = tuple(sort.text for sort in family.sizes)
        most = 2 if family.mark == "psd" else len(shape)
        if family.mark and not (2 <= len(shape) <= most and len(set(shape)) == 1):
            raise family.at.error(
                f"'{family.at.text}' cannot be {family.mark}: that needs two axes of one size"
            )
        return Symbol(name, shape, kind, bool(family.mark))

    @contextmanager
    def bound(self, family: s.Family, is_given: bool) -> Iterator[Symbol]:
        """Bind a name. That of a goal stays declared; that of a hypothesis ends with the block."""
        self.needs_version(2)
        if (name := family.at.text) in self.indices or name in self.sorts:
            raise family.at.error(
                f"'{name}' is an index or a size, and a claim is about every value of it already"
            )
        if not is_given:
            if not self.is_new(name):
                raise family.at.error(
                    f"'{name}' is already declared or in use above, so a goal cannot bind it; "
                    "choose another name, and write out any abbreviation that should depend on it"
                )
            yield self.declare_family("param", family)
            return
        # No text can spell this symbol's name, so it is apart from everything else.
        symbol, shadowed = self._symbol("param", family, f"{name}#"), self.values.maps[0].get(name)
        self.values[name], before = Definition.of(symbol), self.hidden
        self.hidden = [*before, *filter(None, [self.symbols.get(name)])]
        yield symbol
        self.hidden = before
        del self.values[name]
        self.values.update({name: shadowed} if shadowed else {})

    def entry_indices(self, shape: Sequence[str], poly: Poly) -> tuple[Index, ...]:
        """The indices `d.1`, `d.2`, ... at which an equality of arrays is stated."""
        indices = tuple(Index(f"{sort}.{k}", sort) for k, sort in enumerate(shape, 1))
        if not poly.free.isdisjoint(indices):
            raise InputError(f"the index '{indices[0].name}' is kept for the entries of an array")
        self.indices.maps[-1].update({index.name: index for index in indices})
        return indices

    def moved(self, condition: Condition, names: Mapping[Index, Index]) -> Condition:
        """Rename the open indices of a condition. Its closed ones make way for the new names."""
        relation, link, closed = condition
        taken, clashing = {*relation.poly.free, *names.values()}, closed & {*names.values()}
        names = {i: j for i, j in names.items() if i not in closed}
        for index in sorted(clashing):
            fresh = (Index(f"{index.sort}.{k}", index.sort) for k in count(1))
            taken.add(new := next(i for i in fresh if i not in taken))
            names[index] = self.indices.maps[-1][new.name] = new
        poly, closed = relation.poly.rename(names), frozenset(names.get(i, i) for i in closed)
        return Condition(Relation(poly, relation.kind), link, closed)

    def is_delta(self, node: s.Name) -> bool:
        name, indices = node.at.text, node.indices
        is_free = name not in self.values or name in self.undeclared
        return name in ("delta", "δ") and is_free and [i.kind for i in indices] == ["name"] * 2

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
        if name in FUNCTIONS and node.applied and name.lower() in ("sqrt", "abs", "min", "max"):
            raise node.at.error(
                f"'{name}' is both a function and a variable here; rename the variable"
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
