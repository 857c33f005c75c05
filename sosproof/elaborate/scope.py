"""What names mean, and so what polynomial an expression stands for."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import comb, prod
from typing import NamedTuple

from sosproof import limits
from sosproof.algebra import Atom, Index, Poly, Symbol, require_short
from sosproof.elaborate import lints
from sosproof.errors import InputError
from sosproof.kernel import PseudoExpectations, Relation, Statement
from sosproof.syntax import tree as s
from sosproof.syntax.lexer import Token

_NOT_POLYNOMIAL = (
    "dividing by an unknown is not polynomial; multiply the denominator out, "
    "or add a variable r with r*t == 1 and write r for 1/t"
)
_ADJECTIVES = (
    *("real", "positive", "negative", "nonnegative", "nonneg", "nonzero"),
    *("integer", "binary", "boolean", "psd", "symmetric"),
)


class Definition(NamedTuple):
    """A `let`, or a declared family, as a polynomial in its formal indices."""

    formals: tuple[Index, ...]
    poly: Poly
    body: s.Expression | None = None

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


class Scope:
    """The declarations in force. An inner scope sees those of the scopes around it."""

    def __init__(self, outer: Scope | None = None) -> None:
        self.indices: ChainMap[str, Index] = outer.indices.new_child() if outer else ChainMap()
        self.values: ChainMap[str, Definition] = outer.values.new_child() if outer else ChainMap()
        self.symbols: ChainMap[str, Symbol] = outer.symbols.new_child() if outer else ChainMap()
        self.undeclared: ChainMap[str, Token] = (
            outer.undeclared.new_child() if outer else ChainMap()
        )
        self.lines: list[str] = list(outer.lines) if outer else []
        self.pe: PseudoExpectations | None = outer.pe if outer else None
        # In a proof, an unknown name is a slip and not a new `var`.
        self.is_closed: bool = outer.is_closed if outer else False
        self._only_applied: dict[str, Token] = {}
        self._doubtful: list[s.Number | s.Power] = list(outer._doubtful) if outer else []
        self._numbered: dict[str, Token] = dict(outer._numbered) if outer else {}

    def snapshot(self) -> Scope:
        """A copy that later declarations do not reach."""
        copy = Scope(self)
        copy.indices, copy.values = ChainMap(dict(self.indices)), ChainMap(dict(self.values))
        copy.symbols, copy.undeclared = (
            ChainMap(dict(self.symbols)),
            ChainMap(dict(self.undeclared)),
        )
        return copy

    @property
    def sorts(self) -> list[str]:
        return [name for name, symbol in self.symbols.items() if symbol.kind == "size"]

    def declare(self, line: s.Line) -> None:
        match node := line.declaration:
            case s.Indices(_, names, sort):
                self._declare_size(sort)
                for name in names:
                    index = Index(name.text, sort.text)
                    if self.indices.get(name.text) != index:
                        self.require_new(name)
                        self.indices[name.text] = index
            case s.Families(keyword, members):
                for member, symmetric in members:
                    self._declare_family(keyword, member, symmetric)
            case s.Let(name):
                definition = self.definition(node)
                if loose := sorted(definition.poly.free - set(definition.formals)):
                    i = loose[0].name
                    raise name.error(
                        f"the index '{i}' is free here; write let {name.text}[{i}] = ..."
                    )
                self.require_new(name, indexed=bool(node.indices))
                self.values[name.text] = definition
            case s.Degree(at, degree, products):
                if self.pe is not None:
                    raise at.error("the degree of pE is already declared")
                self.pe = PseudoExpectations(degree, products)
        self.lines.append(line.text)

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

    def _declare_size(self, sort: Token) -> None:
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

    def _declare_family(self, keyword: Token, name: s.Name, symmetric: bool) -> None:
        if name.at.text in _ADJECTIVES:
            raise name.at.error(
                f"'{name.at.text}' cannot name a variable; 'symmetric' goes after its matrix, "
                "and any other property in a 'given'"
            )
        for sort in name.indices:
            self._declare_size(sort)
        self.require_new(name.at, indexed=bool(name.indices))
        shape = tuple(sort.text for sort in name.indices)
        if symmetric and (len(shape) < 2 or len(set(shape)) > 1):
            raise name.at.error(
                f"'{name.at.text}' cannot be symmetric: that needs two or more axes of one size"
            )
        self._add(
            Symbol(name.at.text, shape, "var" if keyword.text == "var" else "param", symmetric)
        )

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

    def definition(self, node: s.Let) -> Definition:
        return Definition(
            self.index_list(node.indices, distinct=True), self.poly(node.body), node.body
        )

    def relation(self, link: s.Link) -> Relation:
        left, right = self.poly(link.left), self.poly(link.right)
        match link.at.kind:
            case "<=" | "<":
                return Relation(right - left, ">" if link.at.kind == "<" else ">=")
            case ">=" | ">":
                return Relation(left - right, ">" if link.at.kind == ">" else ">=")
        return Relation(left - right, "==" if link.at.kind == "==" else "!=")

    def statement(self, hypotheses: Sequence[Relation], goal: Relation) -> Statement:
        """A pE of no declared degree has the least even one that covers the statement."""
        for name in self._only_applied.values():
            raise name.error(
                f"'{name.text}(...)' looks like a function, and only polynomials are allowed; "
                f"for a product write {name.text}*(...), and for an average E[i](...)"
            )
        if doubt := lints.about_reading(self._doubtful, self.values):
            raise doubt
        polys = [relation.poly for relation in (*hypotheses, goal)]
        inside = max((atom.moment_degree for poly in polys for atom in poly.atoms), default=0)
        degree = max(inside, *(poly.degree for poly in polys))
        implied = PseudoExpectations(degree + degree % 2) if inside else None
        return Statement(tuple(hypotheses), goal, self.pe or implied)

    def poly(self, node: s.Expression) -> Poly:
        try:
            match node:
                case s.Name():
                    return self._name(node)
                case s.Number(at, value):
                    if "e" in at.text.lower() and not self.is_closed:
                        self._doubtful.append(node)
                    return Poly.of(value)
                case s.Product(_, factors):
                    return self._product(factors)
                case s.Sum(_, terms):
                    return Poly.sum(
                        self.poly(t) if sign == "+" else -self.poly(t) for sign, t in terms
                    )
                case s.Power(_, base, exponent):
                    poly = self.poly(base)
                    is_bare = isinstance(base, s.Name) and not base.indices and not self.is_closed
                    if is_bare and len(base.at.text) > 1 and base.at.text in self.undeclared:
                        self._doubtful.append(node)
                    return _power(poly, self.exponent(exponent))
                case s.Binder(at, _, body) if at.text == "pE":
                    return self.poly(body).expectation()
                case s.Binder(at, tokens, body) if at.text != "others":
                    indices = self.index_list(tokens, distinct=True)
                    poly = self.poly(body).average(*indices)
                    for index in indices if at.text == "sum" else ():
                        poly *= Poly.size(index.sort)
                    return poly
            raise node.at.error(f"'{node.at.text}' gives a fact, but a polynomial is needed here")
        except InputError as error:
            raise node.at.locate(error) from None

    def exponent(self, node: s.Expression) -> int:
        value = node.value if isinstance(node, s.Number) else self.poly(node).constant
        if value is None:
            raise node.at.error("an exponent must be a whole number, not an unknown")
        if value.denominator != 1:
            raise node.at.error(
                "a fractional power is not a polynomial; for a root of t, "
                "add a variable r with r >= 0 and r^2 == t"
            )
        return value.numerator

    def _product(self, factors: Iterable[tuple[str, s.Expression]]) -> Poly:
        polys = [(operator, node.at, self.poly(node)) for operator, node in factors]
        result = _multiplied([poly for operator, _, poly in polys if operator == "*"])
        for _, at, divisor in (row for row in polys if row[0] == "/"):
            try:
                result = _quotient(result, divisor)
            except InputError as error:
                raise at.locate(error) from None
        return result

    def _name(self, node: s.Name) -> Poly:
        name, indices = node.at.text, node.indices
        if name not in self.values and indices and all(i.text.isdigit() for i in indices):
            self._numbered.setdefault(name, node.at)
            name, indices = f"{name}[{','.join(i.text.lstrip('0') or '0' for i in indices)}]", ()
        if name not in self.values:
            self._invent(name, node, bool(indices))
        if not node.applied:
            self._only_applied.pop(name, None)
        formals, poly, _ = self.values[name]
        names = match_indices(node.at, formals, self.index_list(indices))
        return poly.rename(names) if names else poly

    def _invent(self, name: str, node: s.Name, indexed: bool) -> None:
        """An undeclared plain name is a scalar `var`."""
        if name in self.indices:
            raise node.at.error(f"the index '{name}' can only stand in square brackets")
        if self.is_closed or "." in name or name == "pE":
            raise node.at.error(f"'{name}' is not a known variable, abbreviation or fact")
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
        self.undeclared[name] = node.at
        if node.applied:
            self._only_applied[name] = node.at


def _multiplied(factors: Sequence[Poly]) -> Poly:
    if len(factors) > 8:
        # Refused before the work. The estimate is from above, so it gets a wide margin.
        atoms = len({atom for poly in factors for atom in poly.atoms})
        degree = sum(max(map(len, poly.terms), default=0) for poly in factors)
        limits.require("exponent", degree, "the degree of a product")
        most = min(prod(len(poly.terms) for poly in factors), comb(atoms + degree, atoms))
        limits.require("terms", most // 100, "the number of terms of a product")
    return prod(factors[1:], start=factors[0])


def _power(base: Poly, exponent: int) -> Poly:
    value = base.constant
    if value is None:
        if exponent < 0:
            raise InputError(_NOT_POLYNOMIAL)
        return base**exponent
    if value == 0 and exponent < 0:
        raise InputError("division by zero")
    require_short(max(abs(value.numerator), value.denominator), abs(exponent))
    return Poly.of(value**exponent)


def _quotient(dividend: Poly, divisor: Poly) -> Poly:
    """Divide by a number, or by sizes that every term has, as in `sum[i](p[i])/n`."""
    if not divisor:
        raise InputError("division by zero")
    if len(divisor.terms) > 1 or any(symbol.kind != "size" for symbol in divisor.symbols):
        raise InputError(_NOT_POLYNOMIAL)
    [(sizes, scale)] = divisor.terms.items()
    terms: list[tuple[tuple[Atom, ...], Fraction]] = []
    for monomial, c in dividend.terms.items():
        atoms = list(monomial)
        for size in sizes:
            if size not in atoms:
                raise InputError("only a sum can be divided by its size; multiply the size out")
            atoms.remove(size)
        terms.append((tuple(atoms), c / scale))
    return Poly(terms)
