"""Rational pseudo-expectations against a statement, by the moment side of the Gram program.

If y(1) = 1, the localising matrix of every product of hypotheses is PSD, and y(goal) < 0, then
applying y to a supposed proof gives a contradiction. The same y refutes a claim about pE, or that
the goal is a sum of squares in its bound names.

The program is linear in y only once the `param`s are fixed, along with the values of pE that are
multiplied together. `Exchange` chooses those. Where no y fits its choice, the Gram side gives a
linear inequality that the choice violates, as in Benders decomposition.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from math import comb, prod
from random import Random

from sosproof.algebra import HIDDEN, Monomial, Poly, Symbol, radicals
from sosproof.errors import LimitError, ProofError
from sosproof.kernel import Moments, Relation, Statement, Universal
from sosproof.kernel.moments import expanded_hypotheses, moment_obligations
from sosproof.kernel.obligations import Obligation
from sosproof.kernel.quantifiers import degree_in
from sosproof.search.counterexample.cuts import (
    NEVER,
    Entries,
    Exchange,
    Values,
    cut,
    first_points,
    proofs,
    some_goals,
    substituted,
    unknowns_of,
    violation,
)
from sosproof.search.counterexample.grounding import Sizes, growing_sizes, sorts_of
from sosproof.search.counterexample.relaxation import MomentProgram
from sosproof.search.counterexample.universals import is_small
from sosproof.search.outcomes import Cause, Note
from sosproof.search.scheduler import Budget, Prover, Steps, Strategy, race

_SIZES = 12  # choices of sizes for an indexed statement
_LARGEST_SIDE = 70  # of a moment matrix at those sizes
_ROUNDS = 40  # choices of the fixed values at one size, of which a degree gets a tenth
_CUTS = 16  # values of v that are added for one choice


def against_degree(
    statement: Statement, degree: int, budget: Budget, prove: Prover | None
) -> Iterator[Moments | Note | float | None]:
    """Moments that rule out every proof of a degree."""
    if statement.pe is not None:
        yield Note(Cause.EXHAUSTED, "a statement about pE has no pseudo-expectation witness")
        return
    steps = _search(statement, Moments(degree, {}), budget, prove)
    yield from _reported(steps, f"pseudo-expectation of degree {degree}")


def against_claim(
    statement: Statement, budget: Budget, prove: Prover | None
) -> Iterator[Moments | Note | float | None]:
    """Moments that refute a claim about pE, or an `sos` goal."""
    ways = []
    if statement.pe is not None and not statement.goal.poly.degree:
        kind = Moments(statement.pe.degree, {}, refutes=True)
        ways.append(Strategy("moments of pE", _search(statement, kind, budget, prove)))
    if (degree := degree_in(statement.goal.poly, statement.sos_in)) > 2:
        kind = Moments(degree + degree % 2, {}, refutes=True)
        steps = _search(statement, kind, budget, prove, statement.sos_in)
        ways.append(Strategy("moments in the bound names", steps))
    yield from _reported(race(ways), "pseudo-expectation")


def _reported(steps: Steps[Moments | None], what: str) -> Iterator[Moments | Note | float | None]:
    try:
        while True:
            step = next(steps)
            yield step if isinstance(step, int | float | Note) else None
    except LimitError as error:
        yield Note(Cause.LIMIT, f"no {what} was sought to the end: {error.message}")
    except StopIteration as end:
        text = f"no rational {what} that violates the goal was found"
        yield end.value or Note(Cause.EXHAUSTED, text)


def _search(
    statement: Statement,
    kind: Moments,
    budget: Budget,
    prove: Prover | None,
    bound: Sequence[Symbol] = (),
) -> Steps[Moments | None]:
    """Moments like `kind`, in the `bound` names or else the `var`s, at growing sizes."""
    inner = bound or [symbol for symbol in statement.symbols if symbol.kind == "var"]
    relations = (*statement.relations, *(r for u in statement.universals for r in u.relations))
    if not bound and any(s.radical and s.kind == "var" for r in relations for s in r.poly.symbols):
        return None
    upcoming = islice(growing_sizes(sorts_of(statement) if bound else statement.sorts), _SIZES)
    rounds, sites = _ROUNDS if kind.refutes else _ROUNDS // 10, list[_Site]()
    for _ in range(_SIZES + rounds):
        for sizes in islice(upcoming, 1):
            count = sum(_entries(symbol, sizes) for symbol in inner)
            side = comb(count + kind.degree // 2, count)
            if is_small(statement, sizes) and (
                side <= _LARGEST_SIDE or not (sizes or kind.refutes)
            ):
                sites += _sites(statement, kind, sizes, inner)
        for site in sites:
            is_due = site.attempts < (rounds if site.has_choices else 1)
            if is_due and (found := (yield from site.attempt(budget, prove))):
                return found
    return None


def _entries(symbol: Symbol, sizes: Sizes) -> int:
    axes = [sizes[sort] for sort in symbol.shape]
    return comb(axes[0] + len(axes) - 1, len(axes)) if symbol.symmetric else prod(axes)


def _sites(
    statement: Statement, kind: Moments, sizes: Sizes, inner: Sequence[Symbol]
) -> Iterator[_Site]:
    """One for each way in which the goal can fail."""
    entries = Entries((s for s in statement.symbols if s not in inner), sizes)
    means: dict[Symbol, Monomial] = {}

    def expectation(poly: Poly) -> Poly:
        [monomial] = poly.terms
        means[symbol := Symbol(f"#pE{monomial}", kind="param")] = monomial
        return Poly.entry(symbol)

    expansion = entries.expansion(None if HIDDEN.sort in sizes else expectation)
    hypotheses = expanded_hypotheses(statement, expansion)
    for goal in some_goals(statement, expansion):
        for sign in (1, -1) if goal.kind == "==" else (1,):
            wanted = Relation(sign * goal.poly, ">=" if goal.kind == "==" else goal.kind)
            yield _Site(statement, kind, entries, means, hypotheses, wanted)


class _Site:
    """The search at one choice of sizes. `means` names the values of pE."""

    def __init__(
        self,
        statement: Statement,
        kind: Moments,
        entries: Entries,
        means: dict[Symbol, Monomial],
        hypotheses: Sequence[Universal],
        goal: Relation,
    ) -> None:
        self._statement, self._kind, self._entries, self._means = statement, kind, entries, means
        self._goal = Universal((), (), goal)
        self._pinned = _nonlinear([*hypotheses, self._goal], set(means))
        self._fixed = [*entries.unknowns, *sorted(self._pinned)]

        def is_outer(claim: Universal) -> bool:
            return unknowns_of(claim) <= set(self._fixed)

        self._inner = [h for h in hypotheses if not is_outer(h)]
        self._is_outer_goal = is_outer(self._goal)
        outer = list(filter(is_outer, hypotheses))
        self._exchange = Exchange(outer, goal if self._is_outer_goal else NEVER)
        self._points: list[list[Fraction]] = []  # the values of v that have been needed
        self._rng, self._seen = Random(0), set[str]()
        self.has_choices, self.attempts = bool(self._fixed), 0

    def attempt(self, budget: Budget, prove: Prover | None) -> Steps[Moments | None]:
        values = yield from self._choice(budget)
        if values is None or repr(values) in self._seen:
            return None
        self._seen.add(repr(values))
        at = self._entries.witness(values)
        for _ in range(_CUTS):
            program, known = self._program(values), len(self._points)
            yield program.cost
            for table in program.solutions(budget.deadline):
                moments = replace(self._kind, values=table, at=at)
                try:
                    obligations = moment_obligations(self._statement, moments)
                except ProofError:
                    continue
                if (yield from self._excluded(obligations, budget)):
                    continue
                found = yield from proofs(obligations, prove, budget)
                return None if found is None else replace(moments, at=replace(at, proofs=found))
            if not program.is_feasible:
                self._separate(program, budget)
            if not program.is_feasible or known == len(self._points):
                break
        return None

    def _choice(self, budget: Budget) -> Generator[None, None, Values | None]:
        """The simplest values first, and then some on the boundary and some at random."""
        rng, self.attempts = self._rng, self.attempts + 1

        def number() -> Fraction:
            d = rng.choice((1, 1, 2, 4, 10)[: 1 + self.attempts // 2])
            return Fraction(rng.randint(-2 * d, 2 * d), d)

        spare = {s: number() if self.attempts > 1 else Fraction(1) for s in self._fixed}
        for tries in range(6):
            share = 0 if self.attempts == 1 or (self._pinned and tries == 0) else 0.7**tries
            edges = [Relation(h.poly, "==") for h in self._exchange.facts if h.kind == ">="]
            tight = [edge for edge in edges if self.attempts % 2 == 0 and rng.random() < share]
            loose = () if tight else self._entries.unknowns
            pins = {symbol: number() for symbol in loose if rng.random() < share}
            values = yield from self._exchange.point(budget, 1 if pins else 3, pins, tight)
            if values is not None:
                return {symbol: values.get(symbol, spare[symbol]) for symbol in self._fixed}
            if not pins and not tight:
                break
        return None

    def _program(self, values: Values) -> MomentProgram:
        pe, degree = self._statement.pe, self._kind.degree
        program = MomentProgram(degree, pe.products if pe else degree)
        means = {s: Poly({m: 1}) for s, m in self._means.items() if s not in values}
        for hypothesis in self._inner:
            claim = substituted(hypothesis, values)
            instances: Sequence[Universal | None] = [claim]
            if claim.bound and not claim.is_sos:
                instances = [cut(claim, v) for v in (*first_points(claim), *self._points)]
            for instance in dict.fromkeys(filter(None, instances)):
                if not instance.conditions:
                    on_average = not instance.relation.poly.degree
                    program.add(substituted(instance, means), on_average)
        program.pins = {self._means[symbol]: values[symbol] for symbol in sorted(self._pinned)}
        if not self._is_outer_goal:
            program.goal = substituted(self._goal, {**values, **means}).relation
        return program

    def _excluded(
        self, obligations: Sequence[Obligation], budget: Budget
    ) -> Generator[None, None, bool]:
        """Remember a v at which the moments fail, if one is found."""
        for obligation in obligations:
            if v := (yield from violation(obligation, budget)):
                lengths = {len(h.bound) for h in self._inner if h.bound and not h.is_sos}
                # In a product, the values for the second hypothesis follow those for the first.
                starts = {0, *lengths} if len(v) > 2 * min(lengths, default=len(v)) else {0}
                new = (v[k : k + max(lengths, default=0)] for k in sorted(starts))
                self._points += [p for p in new if p and p not in self._points]
                return True
        return False

    def _separate(self, program: MomentProgram, budget: Budget) -> None:
        if self._pinned and (found := program.separation(budget.deadline)):
            means = {self._means[symbol]: Poly.entry(symbol) for symbol in self._pinned}
            terms = (means.get(m, Poly.of(1)) * c for m, c in found.terms.items())
            self._exchange.facts.append(Relation(Poly.sum(terms), ">="))


def _nonlinear(claims: Sequence[Universal], means: set[Symbol]) -> set[Symbol]:
    """The values of pE that must be fixed for the claims to be linear in the moments."""
    found: set[Symbol] = set()
    for claim in claims:
        poly = claim.relation.poly
        counts = (sum(a.entries[0].symbol in means for a in m) for m in poly.terms)
        others = (*radicals.nested([poly])[0][1:], *(c.poly for c in claim.conditions))
        if poly.degree or max(counts, default=0) > 1 or means & radicals.symbols_of(*others):
            found |= means & unknowns_of(claim)
    return found
