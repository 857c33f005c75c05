"""What a proof may cite: hypotheses, earlier steps, and instances of lemmas."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice, product
from typing import NamedTuple

from sosproof.algebra import Index, Poly, Symbol
from sosproof.claims import Given
from sosproof.elaborate.names import Definition
from sosproof.elaborate.scope import Reading, Scope
from sosproof.errors import InputError, ProofError
from sosproof.kernel import Relation, Statement, Theorem, rules
from sosproof.render.lines import ProofLine
from sosproof.render.polynomials import show
from sosproof.syntax import tree as s
from sosproof.syntax.lexer import Token
from sosproof.tactics import Leftover, Substitution, close

_RENAMINGS = 256  # how many are tried when a fact is looked up by what it says


@dataclass(eq=False)
class Trace:
    """The steps of a fact, the names of the claims that they cite, and the traces behind them."""

    steps: set[ProofLine] = field(default_factory=set)
    claims: set[str] = field(default_factory=set)
    behind: set[Trace] = field(default_factory=set)

    def include(self, other: Trace) -> None:
        self.behind.add(other)  # a copy would make a long proof take quadratic memory

    def whole(self) -> Trace:
        """One trace with everything that is behind this one."""
        found, waiting, seen = Trace(), [self], {self}
        while waiting:
            trace = waiting.pop()
            found.steps |= trace.steps
            found.claims |= trace.claims
            waiting += trace.behind - seen
            seen |= trace.behind
        return found


class Fact(NamedTuple):
    formals: tuple[Index, ...]
    theorem: Theorem | None  # None if its proof was rejected or is missing
    trace: Trace


class ProofContext:
    """A scope with its hypotheses, facts and lemmas."""

    def __init__(self, outer: ProofContext | None = None) -> None:
        self.scope: Scope = Scope(outer.scope if outer else None)
        self.givens: list[Given] = list(outer.givens) if outer else []
        self.stated: list[tuple[s.Assertion, Reading]] = list(outer.stated) if outer else []
        self.facts: ChainMap[str, Fact] = outer.facts.new_child() if outer else ChainMap()
        self.lemmas: ChainMap[str, CheckedLemma | LemmaInstance] = (
            outer.lemmas.new_child() if outer else ChainMap()
        )

    def require_new(self, name: Token) -> None:
        self.scope.require_new(name)
        if name.text in self.facts or name.text in self.lemmas:
            raise name.error(f"'{name.text}' already names a fact or a lemma")

    def statements(self, goal: Reading) -> tuple[Statement, ...]:
        return self.scope.statements([reading for _, reading in self.stated], goal)

    def axioms(self, trace: Trace) -> list[Theorem]:
        """The equalities among the hypotheses."""
        names = (given.name for given in self.givens if given.relation.kind == "==")
        return [cite(self.facts[name], name, trace) for name in names]

    def find(self, goal: Relation, trace: Trace) -> Theorem | None:
        """The best fact that says `goal`, up to the names of its indices."""
        found = [(rules.size(sort), Trace()) for sort in self.scope.sorts]
        for formals, theorem, behind in self.facts.values():
            if theorem and (goal.kind == "!=" or len(theorem.poly.terms) == len(goal.poly.terms)):
                found += ((t, behind) for t in _renamings(theorem, formals, goal.poly))
        found = [pair for pair in found if rules.implies(pair[0], goal)]
        if not found:
            return None
        theorem, behind = min(found, key=lambda pair: _cost(pair[0]))
        trace.include(behind)
        return theorem


def cite(fact: Fact, name: str, trace: Trace) -> Theorem:
    if fact.theorem is None:
        raise ProofError(f"this step cites '{name}', which is not proved")
    trace.include(fact.trace)
    return fact.theorem


def _cost(theorem: Theorem) -> tuple[bool, int, bool]:
    return theorem.degree is None, theorem.degree or 0, theorem.kind != ">"


def _renamings(theorem: Theorem, formals: Sequence[Index], like: Poly) -> Iterator[Theorem]:
    yield theorem
    fixed = {index for assumption in theorem.assumptions for index in assumption.poly.free}
    movable = [index for index in formals if index in theorem.poly.free - fixed]
    if movable and theorem.poly != like and theorem.poly.symbols == like.symbols:
        options = ([j for j in sorted(like.free) if j.sort == i.sort] for i in movable)
        for choice in islice(product(*options), _RENAMINGS):
            yield rules.rename(theorem, dict(zip(movable, choice, strict=True)))


class CheckedLemma(NamedTuple):
    """A checked lemma. Its only `prove`, if it has just one, is the fact with the empty name."""

    name: str
    symbols: Mapping[str, Symbol]
    facts: Mapping[str, Fact]
    givens: Sequence[Given]


class LemmaInstance:
    """A lemma with polynomials for its symbols. Each of its facts is replayed when first cited."""

    def __init__(
        self, lemma: CheckedLemma, bindings: Sequence[s.Let], context: ProofContext
    ) -> None:
        self.lemma, self._context = lemma, context
        self._sorts: dict[str, tuple[str, ...]] = {}
        self._images: dict[Symbol, tuple[Sequence[Index], Poly]] = {}
        self._unbound: dict[Symbol, str] = {}
        self._trace = Trace()
        families = {name: sym for name, sym in lemma.symbols.items() if sym.kind != "size"}
        for binding in bindings:
            if binding.at.text not in families:
                left = ", ".join(families) or "none"
                raise binding.at.error(
                    f"{lemma.name} has no '{binding.at.text}' left to set; it has {left}"
                )
            try:
                self._bind(families.pop(binding.at.text), context.scope.definition(binding))
            except InputError as error:
                raise binding.at.locate(error) from None
        # Any other symbol stands for whatever has its name here.
        for name, symbol in families.items():
            try:
                if name not in context.scope.values:
                    raise InputError(f"say what '{name}' stands for: {lemma.name}({name} := ...)")
                self._bind(symbol, context.scope.values[name])
            except InputError as error:
                self._unbound[symbol] = error.message
        for symbol in self._unbound:
            sorts = [part for n in symbol.shape for part in self._sorts.get(n, (n,))]
            self._images[symbol] = [Index(f"_{k}", n) for k, n in enumerate(sorts)], Poly()
        self._substitution = Substitution(self._images, self._sorts, self._supply)

    def _bind(self, symbol: Symbol, definition: Definition) -> None:
        formals, poly = definition.formals, definition.poly
        what = f"'{symbol.name}' of {self.lemma.name}"
        if symbol.kind == "param" and poly.degree:
            raise InputError(f"{what} is a param, so it cannot stand for an expression in vars")
        axes = self._axes(symbol, formals)
        sorts = dict(self._sorts)
        parts = [tuple(index.sort for index in axis) for axis in axes]
        fits = all(
            p and sorts.setdefault(n, p) == p for n, p in zip(symbol.shape, parts, strict=True)
        )
        if not fits or sum(map(len, axes)) != len(formals):
            raise InputError(f"the indices given to {what} do not fit {self._shape(symbol)}")
        for first, second in zip(axes, axes[1:] if symbol.symmetric else [], strict=False):
            if poly.rename(dict(zip(first + second, second + first, strict=True))) != poly:
                raise InputError(f"{what} is symmetric, but what it stands for is not")
        self._sorts, self._images[symbol] = sorts, (formals, poly)

    def _shape(self, symbol: Symbol) -> str:
        """The axes of a symbol, with what earlier symbols have made of their sizes."""
        notes = [
            f", where '{next(s.name for s in self._images if n in s.shape)}' "
            f"has made {n} stand for [{','.join(parts)}]"
            for n, parts in self._sorts.items()
            if n in symbol.shape and parts != (n,)
        ]
        return f"[{','.join(symbol.shape)}]{''.join(notes)}"

    def _axes(self, symbol: Symbol, formals: tuple[Index, ...]) -> list[tuple[Index, ...]]:
        """Share the indices out among the axes: `x[i,j] :=` makes the one axis of x a pair."""
        known = [len(self._sorts[n]) for n in symbol.shape if n in self._sorts]
        share = (len(formals) - sum(known)) // max(1, len(symbol.shape) - len(known))
        indices = iter(formals)
        widths = (len(self._sorts[n]) if n in self._sorts else max(share, 0) for n in symbol.shape)
        return [tuple(islice(indices, width)) for width in widths]

    def fact(self, name: str) -> Fact:
        if name not in self.lemma.facts:
            names = ", ".join(key for key in self.lemma.facts if key and "." not in key)
            raise InputError(f"name one of the facts of {self.lemma.name}: {names}")
        formals, theorem, behind = self.lemma.facts[name]
        if theorem is None:
            return Fact(formals, None, behind)
        for poly in (theorem.poly, *(relation.poly for relation in theorem.hypotheses)):
            for symbol in sorted(poly.symbols & self._unbound.keys()):
                raise InputError(self._unbound[symbol])
        theorem = self._substitution.theorem(theorem)
        trace = Trace(claims=behind.whole().claims, behind=set(self._trace.behind))
        return Fact(self._substitution.indices(formals), theorem, trace)

    def _supply(self, needed: Relation) -> Theorem:
        context = self._context
        try:
            return context.find(needed, self._trace) or close(needed, context.axioms(self._trace))
        except Leftover:
            givens = self.lemma.givens
            given = next(g for g in givens if self._substitution.relation(g.relation) == needed)
            raise ProofError(
                f"{self.lemma.name} needs its hypothesis {given.name} ({given.text}), which here "
                f"reads {show(needed, context.scope, 300)}; state that in a 'have' first"
            ) from None
