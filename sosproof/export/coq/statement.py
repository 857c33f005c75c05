"""The user's claim in Coq, from its syntax tree: nothing is expanded or moved across a sign."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import comb, prod
from typing import NamedTuple

from sosproof.algebra import HIDDEN, Evaluator, Index, Poly, Symbol
from sosproof.elaborate.problem import Problem
from sosproof.export.sizes import DEFAULT_SIZE
from sosproof.export.syntax import Identifiers, fraction, sign
from sosproof.syntax import tree as s

_SUM, _PRODUCT, _POWER, _CALL, _ATOM = range(5)
# Each mark stands for a function on reals, or for the same on the checker's expressions.
_SPELLINGS = {"<sum>": ("sum", "Sum"), "<E>": ("average", "Average"), "<size>": ("INR", "Size")}


@dataclass(frozen=True)
class CoqFormula:
    """One text, to be read over the reals or as the checker's syntax, and its free indices."""

    text: str
    free: tuple[Index, ...]

    def written(self, for_checker: bool) -> str:
        text = self.text
        for mark, spellings in _SPELLINGS.items():
            text = text.replace(mark, spellings[for_checker])
        return text


class Swap(NamedTuple):
    """The hypothesis that a symmetric family keeps its value when two neighbouring indices swap."""

    symbol: Symbol
    place: int


class Translation:
    """With `points`, each `var` has a last index for the points of a uniform distribution."""

    def __init__(self, problem: Problem, sizes: Mapping[str, int], points: bool) -> None:
        self._scope, self._sizes, self._points = problem.scope, sizes, points
        self.names = Identifiers([*self._scope.values, *self._scope.indices])
        self._hidden = self.names.fresh("s"), self.names.fresh("points")
        self.sorts: dict[str, None] = {}
        self.symbols: dict[Symbol, None] = {}
        self.lets: dict[str, CoqFormula] = {}
        self.has_pe = False
        self._spare: list[str] = []
        given = [link for node in problem.tree.given for link in node.links]
        self.hypotheses = [self._relation(link) for link in given]
        self.goals = [self._relation(k) for k in problem.claim.links]
        self.swaps = [
            Swap(symbol, place)
            for symbol in self.symbols
            for place in range(len(symbol.shape) - 1 if symbol.symmetric else 0)
        ]

    def size(self, sort: str) -> int:
        return self._sizes.get(sort, 1 if sort == HIDDEN.sort else DEFAULT_SIZE)

    def size_name(self, sort: str) -> str:
        self.sorts[sort] = None
        return self._hidden[1] if sort == HIDDEN.sort else self.names[sort]

    def index_name(self, index: Index) -> str:
        return self._hidden[0] if index == HIDDEN else self.names[index.name]

    def spare(self, count: int) -> list[str]:
        """Index names that the claim does not use."""
        self._spare += (self.names.fresh(f"i{k + 1}") for k in range(len(self._spare), count))
        return self._spare[:count]

    def axes(self, symbol: Symbol) -> tuple[str, ...]:
        return (*symbol.shape, *[HIDDEN.sort] * (self._points and symbol.kind == "var"))

    def positions(self, sorts: Iterable[str]) -> Iterator[tuple[int, ...]]:
        """Counted from 0, as the kernel does; Coq's text counts from 1."""
        return product(*(range(self.size(sort)) for sort in sorts))

    def canonical(self, symbol: Symbol, position: tuple[int, ...]) -> tuple[int, ...]:
        """The position that stands for this one: sorted, if the family is symmetric."""
        k = len(symbol.shape) if symbol.symmetric else 0
        return (*sorted(position[:k]), *position[k : len(self.axes(symbol))])

    def evaluator(self, polys: Iterable[Poly]) -> Evaluator[Poly]:
        """Expands `polys` at these sizes, in scalars that are named by their Coq text."""
        sorts = {n for poly in polys for s in poly.symbols for n in (s.name, *s.shape)}
        return Evaluator({n: self.size(n) for n in (HIDDEN.sort, *sorts)}, self._entry, Poly.of)

    def _entry(self, symbol: Symbol, position: tuple[int, ...]) -> Poly:
        """A symbol of the proof that the claim does not have may be 0."""
        if symbol not in self.symbols:
            return Poly()
        numbers = (str(k + 1) for k in self.canonical(symbol, position))
        return Poly.entry(Symbol(" ".join([self.names[symbol.name], *numbers])))

    def count(self, indices: Iterable[Index]) -> int:
        return prod(self.size(index.sort) for index in indices)

    def terms(self, poly: Poly) -> int:
        """A bound on the number of terms of one instance of `poly`, found without expanding it."""
        return sum(
            prod(comb(self.count(a.bound) + k - 1, k) for a, k in Counter(monomial).items())
            for monomial in poly.terms
        )

    def quantified(self, formula: CoqFormula) -> str:
        ranges = [(self.index_name(index), self.size_name(index.sort)) for index in formula.free]
        return for_all(ranges, formula.written(for_checker=False))

    def _relation(self, link: s.Link) -> CoqFormula:
        free: dict[Index, None] = {}
        left, right = (self._expression(side, free) for side in (link.left, link.right))
        return CoqFormula(f"{left} {sign(link.at.kind)} {right}", tuple(free))

    def _expression(self, node: s.Expression, free: dict[Index, None], level: int = _SUM) -> str:
        text, binding = self._written(node, free)
        return text if binding >= level else f"({text})"

    def _written(self, node: s.Expression, free: dict[Index, None]) -> tuple[str, int]:
        match node:
            case s.Number(_, value):
                return fraction(value), _ATOM
            case s.Name():
                words = self._name(node, free)
                return " ".join(words), _CALL if len(words) > 1 else _ATOM
            case s.Sum(_, [(lead, first), *rest]):
                # Coq's minus sign binds tighter than a product, and may join a numeral.
                head = self._expression(first, free, _CALL if lead == "-" else _PRODUCT)
                tail = (f" {op} {self._expression(t, free, _PRODUCT)}" for op, t in rest)
                return ("- " if lead == "-" else "") + head + "".join(tail), _SUM
            case s.Product(_, factors):
                words = [w for op, f in factors for w in (op, self._expression(f, free, _POWER))]
                return " ".join(words[1:]), _PRODUCT
            case s.Power(_, base, exponent):
                k = self._scope.exponent(exponent)
                text = f"{self._expression(base, free, _CALL)} ^ {abs(k)}"
                return (text, _POWER) if k >= 0 else (f"1 / {text}", _PRODUCT)
            case s.Binder(at, tokens, body):
                inner: dict[Index, None] = {}
                text = self._expression(body, inner)
                self.has_pe |= not tokens
                bound = self._scope.index_list(tokens) or (HIDDEN,)
                free |= {index: None for index in inner if index not in bound}
                for index in reversed(bound):
                    binder = "<sum>" if at.text == "sum" else "<E>"
                    size, name = self.size_name(index.sort), self.index_name(index)
                    text = f"{binder} {size} (fun {name} => {text})"
                return text, _CALL
        raise node.at.error("a polynomial is needed here")

    def _name(self, node: s.Name, free: dict[Index, None]) -> list[str]:
        name, tokens = self._scope.key(node)
        indices = list(self._scope.index_list(tokens))
        formals, _, body, *_ = self._scope.values[name]
        if body is not None:
            if name not in self.lets:
                self.lets[name] = self._let(formals, body)
            indices += self.lets[name].free[len(formals) :]
        elif (symbol := self._scope.symbols[name]).kind == "size":
            return ["<size>", self.size_name(name)]
        else:
            self.symbols[symbol] = None
            indices += [HIDDEN] * (len(self.axes(symbol)) - len(indices))
        self.sorts |= dict.fromkeys(index.sort for index in indices)
        free |= dict.fromkeys(indices)
        return [self.names[name], *map(self.index_name, indices)]

    def _let(self, formals: Sequence[Index], body: s.Expression) -> CoqFormula:
        free: dict[Index, None] = {}
        text = self._expression(body, free)
        # An index that is not listed has cancelled out, so any value will do.
        for index in sorted(free.keys() - {*formals, HIDDEN}):
            text = f"let {self.index_name(index)} := 1%nat in {text}"
        return CoqFormula(text, (*formals, *[HIDDEN] * (HIDDEN in free)))


def for_all(ranges: Sequence[tuple[str, str]], body: str) -> str:
    """`body` for each index from 1 to its size."""
    return "".join(f"forall {i}, (1 <= {i} <= {size})%nat -> " for i, size in ranges) + body
