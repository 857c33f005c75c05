"""What a proof may cite: hypotheses, earlier steps, and instances of lemmas."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice, product
from typing import NamedTuple, Protocol

from sosproof.algebra import Image, Index, Poly, Symbol
from sosproof.claims import Given
from sosproof.elaborate.relations import Clause, Reading, psd
from sosproof.elaborate.scope import Scope
from sosproof.errors import ProofError
from sosproof.kernel import Relation, Statement, Theorem, rules
from sosproof.render.lines import ProofLine
from sosproof.render.polynomials import Unparser, in_order
from sosproof.syntax import build
from sosproof.syntax import tree as s
from sosproof.syntax.lexer import Token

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
    clause: Clause | None = None  # of a fact for every v, whose `theorem` is at a general v


class ProofContext:
    """A scope with its hypotheses, facts and lemmas."""

    def __init__(self, outer: ProofContext | None = None) -> None:
        self.scope: Scope = Scope(outer.scope if outer else None)
        self.givens: list[Given] = list(outer.givens) if outer else []
        self.stated: list[tuple[s.Assertion, Reading]] = list(outer.stated) if outer else []
        self.count: int = outer.count if outer else 0  # of the relations in `given` lines
        self.facts: ChainMap[str, Fact] = outer.facts.new_child() if outer else ChainMap()
        self.lemmas: ChainMap[str, CheckedLemma | Instantiated] = (
            outer.lemmas.new_child() if outer else ChainMap()
        )

    def require_new(self, name: Token) -> None:
        self.scope.require_new(name)
        if name.text in self.facts or name.text in self.lemmas:
            raise name.error(f"'{name.text}' already names a fact or a lemma")

    def snapshot(self) -> ProofContext:
        """A copy that later lines do not reach."""
        other = ProofContext(self)
        other.scope = self.scope.snapshot()
        other.facts, other.lemmas = ChainMap(dict(self.facts)), ChainMap(dict(self.lemmas))
        return other

    def give(
        self,
        clause: Clause,
        formals: tuple[Index, ...],
        *names: str,
        quantifier: s.Quantifier | None = None,
    ) -> None:
        """Add a hypothesis. The last of its names is the one to show."""
        if clause.bound:
            met = map(rules.hypothesis, clause.conditions)
            theorem = rules.instantiate(clause.universal, list(map(Image.of, clause.bound)), *met)
        else:
            theorem = rules.hypothesis(clause.relation)
        fact = Fact(formals, theorem, Trace(), clause if clause.bound else None)
        self.facts.update(dict.fromkeys(names, fact))
        self.givens.append(Given(names[-1], clause.link, clause.relation, quantifier))

    def give_implied(self, reading: Reading | None = None, is_goal: bool = False) -> None:
        """Add `P.psd` for each such matrix, `domain.1`, ..., and a goal's `with.1`, ..."""
        for symbol in self.scope.psd:
            if (name := f"{symbol.name}.psd") not in self.facts:
                link, form = build.link(build.name(symbol.name), ">>", build.number(0)), psd(symbol)
                self.give(Clause(link, form.relation, form.bound, (), form.bound), (), name)
        known = (
            [g.relation for g in self.givens if g.name.startswith("domain.")]
            if reading and reading.domain
            else []
        )
        for relation, link, _ in reading.domain if reading else ():
            if relation not in known:
                known.append(relation)
                self.give(
                    Clause(link, relation), in_order(relation.poly.free), f"domain.{len(known)}"
                )
        for k, relation in enumerate(
            reading.clauses[0].conditions if reading and is_goal else (), 1
        ):
            link = Unparser(self.scope).relation(relation)
            self.give(Clause(link, relation), in_order(relation.poly.free), f"with.{k}")

    def statements(self, goal: Reading) -> tuple[Statement, ...]:
        return self.scope.statements([reading for _, reading in self.stated], goal)

    def axioms(self, trace: Trace) -> list[Theorem]:
        """The equalities among the hypotheses."""
        names = (given.name for given in self.givens if given.relation.kind == "==")
        return [cite(self.facts[n], n, trace) for n in names if not self.facts[n].clause]

    def find(self, goal: Relation, trace: Trace) -> Theorem | None:
        """The best fact that says `goal`, up to the names of its indices."""
        found = [(rules.size(sort), Trace()) for sort in self.scope.sorts]
        for formals, theorem, behind, _ in self.facts.values():
            if theorem and (goal.kind == "!=" or len(theorem.poly.terms) == len(goal.poly.terms)):
                found += ((t, behind) for t in renamings(theorem, formals, goal.poly))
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


def renamings(theorem: Theorem, formals: Sequence[Index], like: Poly) -> Iterator[Theorem]:
    yield theorem
    fixed = {index for assumption in theorem.assumptions for index in assumption.poly.free}
    movable = [index for index in formals if index in theorem.poly.free - fixed]
    if movable and theorem.poly != like and theorem.poly.symbols == like.symbols:
        options = ([j for j in sorted(like.free) if j.sort == i.sort] for i in movable)
        for choice in islice(product(*options), _RENAMINGS):
            yield rules.rename(theorem, dict(zip(movable, choice, strict=True)))


class CheckedLemma(NamedTuple):
    """Its only `prove`, if it has just one, is the fact with the empty name."""

    name: str
    symbols: Mapping[str, Symbol]
    facts: Mapping[str, Fact]
    givens: Sequence[Given]
    bound: Collection[Symbol] = ()  # those of `symbols` that its goals bind
    exponents: Collection[str] = ()  # its `let`s of whole numbers, which a use may set
    at_exponents: Callable[[Mapping[str, int]], CheckedLemma] | None = None


class Instantiated(Protocol):
    """What `use` names."""

    def fact(self, name: str) -> Fact: ...
