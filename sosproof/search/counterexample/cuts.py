"""Hypotheses for every v, by the exchange method of semi-infinite programming.

`forall v: R(x, v)` is replaced by the cuts `R(x, v_k)` at a few points v_k. A candidate x that
meets them is then tested for every v, and a v at which it fails gives the next cut. A small
quadratic form needs none of this, since its principal minors decide it.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, cycle, islice, product
from random import Random

from sosproof.algebra import HIDDEN, Image, Poly, Substituter, Symbol, radicals
from sosproof.kernel import Relation, Statement, Theorem, Universal, Witness, rules
from sosproof.kernel.expansion import Expansion, entry_name
from sosproof.kernel.moments import Weight
from sosproof.kernel.obligations import Obligation, holds, undecided
from sosproof.kernel.quantifiers import degree_in, is_polynomial_in
from sosproof.kernel.signs import is_number
from sosproof.search.counterexample.grounding import Sizes, rounded
from sosproof.search.counterexample.sweeps import short_search
from sosproof.search.scheduler import Budget, ProofSearch, Prover, within
from sosproof.search.settings import SETTINGS
from sosproof.tactics.substitution import Substitution

Values = Mapping[Symbol, Fraction]
NEVER = Relation(Poly.of(-1), ">=")  # the goal against which any feasible point is a witness

_EXCHANGES = 12  # in one search for a point
_FIRST_CUTS = 24
_LARGEST_MINOR = 3
_GUESSES = [*(Fraction(1, d) for d in (2, 4, 1, 10, 3, -1)), Fraction(0), Fraction(2)]


class Entries:
    """A scalar `param` for each entry of the user's names, at each point of a distribution."""

    def __init__(self, symbols: Iterable[Symbol], sizes: Sizes) -> None:
        self.sizes = dict(sizes)
        self._scalars: dict[tuple[Symbol, tuple[int, ...]], Symbol] = {}
        for symbol in symbols:
            is_spread = symbol.kind == "var" and HIDDEN.sort in sizes
            axes = (*symbol.shape, *[HIDDEN.sort] * is_spread)
            for at in product(*(range(sizes[sort]) for sort in axes)):
                name = f"#{entry_name(symbol, at)}{at[len(symbol.shape) :]}"
                self._scalars[symbol, at] = Symbol(name, kind="param")
        self.unknowns = list(dict.fromkeys(self._scalars.values()))

    def expansion(self, expectation: Callable[[Poly], Poly] | None = None) -> Expansion:
        """Any other name becomes `var`s, as it does where the kernel checks moments."""

        def value(symbol: Symbol, at: tuple[int, ...]) -> Poly:
            found = self._scalars.get((symbol, at)) or self._scalars.get((symbol, at[:-1]))
            return Poly.entry(found or Symbol(entry_name(symbol, at)))

        return Expansion(self.sizes, value, expectation)

    def witness(self, values: Values) -> Witness:
        tables: dict[str, dict[tuple[int, ...], Fraction]] = {}
        for (symbol, at), scalar in self._scalars.items():
            tables.setdefault(symbol.name, {})[at] = values.get(scalar, Fraction(0))
        return Witness(self.sizes, tables)


def some_goals(statement: Statement, expansion: Expansion) -> list[Relation]:
    """The instances are alike up to relabelling, so take a few that differ in their length."""
    kinds: dict[tuple[int, int], Relation] = {}
    for goal in expansion.relations([statement.goal]):
        kinds.setdefault((len(goal.poly.atoms), len(goal.poly.terms)), goal)
    return [goal for _, goal in sorted(kinds.items(), reverse=True)][:4]


def substituted(claim: Universal, values: Mapping[Symbol, Fraction | Poly]) -> Universal:
    """With these values put in. A bound name that gets one is no longer bound."""
    image = Substituter({symbol: Image((), Poly.of(c)) for symbol, c in values.items()}).poly
    *conditions, relation = (Relation(image(r.poly), r.kind) for r in claim.relations)
    bound = tuple(v for v in claim.bound if v not in values)
    return Universal(bound, tuple(conditions), relation, claim.is_sos and bool(bound))


def first_points(claim: Universal) -> list[list[Fraction]]:
    """Constant vectors, coordinate vectors, and their sums and differences."""
    size = len(claim.bound)
    points = [[c] * size for c in (1, 0, -1)]
    for count in (1, 2):
        for some in islice(combinations(range(size), count), _FIRST_CUTS):
            for c in (1, -1):
                points.append([c if k == some[-1] else int(k in some) for k in range(size)])
    return [list(map(Fraction, point)) for point in points[:_FIRST_CUTS]]


def cut(claim: Universal, point: Sequence[Fraction]) -> Universal | None:
    """The claim at one v, with the conditions that are still open; None if it says nothing."""
    padded = [*point, *[Fraction(0)] * len(claim.bound)]
    *conditions, relation = substituted(
        claim, dict(zip(claim.bound, padded, strict=False))
    ).relations
    if not all(holds(c) for c in conditions if is_number(c.poly)):
        return None
    if is_number(relation.poly) and holds(relation):
        return None
    return Universal((), tuple(c for c in conditions if not is_number(c.poly)), relation)


def violation(
    obligation: Obligation, budget: Budget, sweeps: int = 3
) -> Generator[None, None, list[Fraction] | None]:
    """Values of `v[1]`, `v[2]`, ... at which an obligation fails."""
    for found in short_search(obligation.statement, budget, sweeps):
        if found:
            places = {int(name[2:-1]) - 1: table[()] for name, table in found.values.items()}
            return [places.get(k, Fraction(0)) for k in range(max(places, default=0) + 1)]
        yield None
    return None


def proofs(
    obligations: Iterable[Obligation], prove: Prover | None, budget: Budget
) -> Generator[None, None, tuple[Theorem, ...] | None]:
    found = []
    for obligation in obligations:
        if prove is None or obligation.is_false:
            return None
        degree = obligation.statement.goal.poly.degree if obligation.is_sos else None
        part = budget.part(most=SETTINGS.obligation)
        search = within(part.work, _proof(obligation.statement, degree, part, prove))
        try:
            while True:
                next(search)
                yield None
        except StopIteration as end:
            if end.value is None:
                return None
            found.append(end.value)
    return tuple(found)


def _proof(statement: Statement, degree: int | None, budget: Budget, prove: Prover) -> ProofSearch:
    """A norm has become the root of a sum of squares, so first show that its roots are defined."""
    defined: dict[Relation, Theorem] = {}
    for symbol in radicals.nested(relation.poly for relation in statement.relations)[1]:
        domain = rules.domain(Poly.entry(symbol))
        if domain and domain not in statement.hypotheses and domain.poly.atoms:
            claim = Statement((), domain)
            if theorem := (yield from within(budget.work / 8, prove(claim, None, budget))):
                defined[domain] = theorem
    whole = replace(statement, hypotheses=(*statement.hypotheses, *defined))
    if (theorem := (yield from prove(whole, degree, budget))) is None or not defined:
        return theorem
    return Substitution({}, supply=lambda r: defined.get(r) or rules.hypothesis(r)).theorem(theorem)


class Exchange:
    """Looks for values of scalars that satisfy `hypotheses` and violate `goal`."""

    def __init__(self, hypotheses: Sequence[Universal], goal: Relation) -> None:
        self._goal, self._rng = goal, Random(0)
        self._universals = [h for h in hypotheses if h.bound or h.conditions]
        self.facts = [h.relation for h in hypotheses if not (h.bound or h.conditions)]
        self._cuts: dict[Universal, Fraction] = {}  # each with the depth of its violation
        for claim in self._universals:
            if (minors := _minors(claim)) is not None:
                self.facts += (Relation(minor, ">=") for minor in minors)
                continue
            cuts = (cut(claim, point) for point in first_points(claim))
            self._cuts |= dict.fromkeys(filter(None, cuts), Fraction(0))
        conditions = (Universal(u.bound, u.conditions, NEVER) for u in self._universals)
        self._guesses = cycle(_GUESSES)
        self._varied = 0  # the number of searches that made a random choice
        self._limiting = sorted({symbol for claim in conditions for symbol in unknowns_of(claim)})

    @property
    def state(self) -> tuple[int, int]:
        """It changes whenever another search could give another point."""
        return len(self._cuts), self._varied

    def point(
        self,
        budget: Budget,
        sweeps: int,
        pins: Values | None = None,
        extra: Sequence[Relation] = (),
    ) -> Generator[None, None, Values | None]:
        """A point at which no v was found to fail. It leaves out what may have any value."""
        # Which cuts apply depends on the unknowns in the conditions, so those are fixed first.
        fixed = dict(pins or {})
        if self._limiting:
            guesses = dict.fromkeys(self._limiting[:2], next(self._guesses)) | fixed
            if (first := (yield from self._candidate(extra, guesses, budget, 1))) is None:
                first = yield from self._candidate(extra, fixed, budget, sweeps)
            if first is None:
                return None
            fixed |= {symbol: first.get(symbol, Fraction(0)) for symbol in self._limiting}
        # Cuts approach from outside, so some searches overshoot them to land inside.
        overshoot = self._rng.choice((0, Fraction(1, 4), 1)) if any(self._cuts.values()) else 0
        self._varied += bool(overshoot) + bool(self._limiting)
        for _ in range(_EXCHANGES):
            wanted = list(extra)
            for claim, depth in self._cuts.items():
                if not claim.conditions or cut(substituted(claim, fixed), ()):
                    poly, kind = claim.relation.poly, claim.relation.kind
                    wanted.append(Relation(poly - overshoot * depth * (kind[0] == ">"), kind))
            values = yield from self._candidate(wanted, fixed, budget, sweeps)
            if values is None or not (yield from self._excluded(values, budget)):
                return values
        return None

    def _candidate(
        self, extra: Sequence[Relation], fixed: Values, budget: Budget, sweeps: int
    ) -> Generator[None, None, dict[Symbol, Fraction] | None]:
        claim = Universal((), (*self.facts, *extra), self._goal)
        *given, goal = (substituted(claim, fixed) if fixed else claim).relations
        if any(relation.is_absurd for relation in (*given, goal.negation())):
            return None
        for found in short_search(Statement(tuple(dict.fromkeys(given)), goal), budget, sweeps):
            if found:
                return {Symbol(k, kind="param"): at[()] for k, at in found.values.items()} | {
                    **fixed
                }
            yield None
        return None

    def _excluded(
        self, values: dict[Symbol, Fraction], budget: Budget
    ) -> Generator[None, None, bool]:
        """Add a cut that the point violates, if one is found."""
        for claim in self._universals:
            for symbol in unknowns_of(claim):
                values.setdefault(symbol, Fraction(0))
            for obligation in undecided([substituted(claim, values)]):
                if (v := (yield from violation(obligation, budget))) and (new := cut(claim, v)):
                    depth = abs(rounded(substituted(new, values).relation.poly))
                    self._cuts[new] = depth.limit_denominator(1000)
                    return True
        return False


def unknowns_of(claim: Universal) -> set[Symbol]:
    symbols = radicals.symbols_of(*(relation.poly for relation in claim.relations))
    return {symbol for symbol in symbols if symbol.is_unknown} - set(claim.bound)


def _minors(claim: Universal) -> list[Poly] | None:
    """The principal minors that decide a small quadratic with no conditions."""
    poly = claim.relation.poly
    if claim.conditions or claim.relation.kind != ">=" or degree_in(poly, claim.bound) != 2:
        return None
    if not is_polynomial_in(poly, claim.bound) or len(claim.bound) > _LARGEST_MINOR:
        return None
    matrix = Weight.of(Universal(claim.bound, (), claim.relation, is_sos=True)).matrix
    if len(matrix) > _LARGEST_MINOR or len(poly.terms) > 40:
        return None

    def minor(rows: Sequence[int], columns: Sequence[int]) -> Poly:
        terms = (
            matrix[rows[0]][j] * minor(rows[1:], [*columns[:k], *columns[k + 1 :]]) * (-1) ** k
            for k, j in enumerate(columns)
        )
        return Poly.sum(terms) if rows else Poly.of(1)

    return [minor(some, some) for some in _subsets(len(matrix))]


def _subsets(size: int) -> Iterator[tuple[int, ...]]:
    return (some for count in range(size) for some in combinations(range(size), count + 1))
