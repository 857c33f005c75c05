"""A goal as a nonnegative combination of facts times monomials, by linear programming.

    goal = sum of c * m * f,   c >= 0,  m a monomial that is nonnegative,  f a fact or a square.

As in Handelman's certificates no Gram matrix is needed. The products are chosen from the goal
outwards: each must cancel a term of the goal, or a term that an earlier product has brought in.
Floating point only selects the products. The checker of written proofs finds the exact c.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from fractions import Fraction
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from sosproof import limits
from sosproof.algebra import Atom, Monomial, Poly
from sosproof.search.indexed.atoms import without
from sosproof.search.lemmas.facts import Known, product
from sosproof.search.lemmas.quantities import Quantities, term
from sosproof.syntax import build

Terms = list[tuple[Monomial, float]]
_RATIOS = [Fraction(*r) for r in ((1, 1), (1, 2), (2, 3), (1, 3), (3, 4), (1, 5), (1, 10))]
_MOST_OMITTED = 6
_TOLERANCE = 1e-10


class Product(NamedTuple):
    """A column of the program. If `is_expected`, the product stands inside a pE."""

    fact: Known
    multiplier: Monomial
    is_expected: bool


class Solution(NamedTuple):
    """The `facts` add up to the mixture of the goals that has these `weights`."""

    weights: list[float]
    facts: list[Known]
    products: list[Product]

    @property
    def length(self) -> int:
        """About how long its text is."""
        steps = {step for fact in self.facts for step in fact.behind() if step.label}
        cited = sum(bool(fact.citation) for fact in self.facts)
        return cited + sum(3 if step.lemma else 1 for step in steps)


def _floats(poly: Poly) -> Terms:
    return [(monomial, float(c)) for monomial, c in poly.terms.items()]


class Combiner:
    """`most_degree` bounds the SoS degree of a product. With `expects`, the goal is about pE."""

    def __init__(
        self,
        table: Quantities,
        facts: Iterable[Known],
        most_degree: float,
        expects: bool,
        is_linear: bool = False,
        has_squares: bool = True,
    ) -> None:
        self._is_linear = is_linear
        self._table, self._most_degree, self._expects = table, most_degree, expects
        facts, self._has_squares = list(facts), has_squares
        self._pivots: dict[Atom | None, list[tuple[Known, Monomial, int]]] = defaultdict(list)
        self._floors: dict[Atom, Known] = {}
        self._squared: set[Monomial] = set()
        for fact in facts:
            terms = fact.poly.terms
            for monomial, c in terms.items():
                sign = 0 if fact.kind == "==" else 1 if c > 0 else -1
                for atom in dict.fromkeys(monomial) or [None]:
                    self._pivots[atom].append((fact, monomial, sign))
                if len(monomial) == 1 and len(terms) == 2 and terms.get((), 0) < 0 < sign:
                    self._floors[monomial[0]] = fact
                if (
                    (sign < 0 or table.notation.fixed)
                    and len(monomial) > 1
                    and len(set(monomial)) == 1
                ):
                    self._squared |= {monomial[:k] for k in range(1, len(monomial) // 2 + 1)}
        self._longest = max((len(m) for f in facts for m in f.poly.terms), default=0)
        self._derived: dict[object, list[Known]] = {}
        self._terms: dict[Known, Terms] = {}
        self._lifted: dict[Monomial, Terms] = {}
        self.columns: dict[Product, tuple[Terms, float]] = {}
        self._waiting: list[tuple[float, int, Monomial, int]] = []
        self._seen: set[tuple[Monomial, int]] = set()
        self._numbers = count()

    def aim(self, goals: Sequence[Poly]) -> None:
        """The earlier goals are the likelier."""
        self._longest = max([self._longest, *(len(m) for goal in goals for m in goal.terms)])
        for k, goal in enumerate(goals):
            for monomial, c in goal.terms.items():
                self._push(max(k - 1, 0), monomial, 1 if c > 0 else -1)

    def _push(self, cost: float, monomial: Monomial, sign: int) -> None:
        if (monomial, sign) not in self._seen and len(monomial) <= 2 * self._longest:
            limits.spend(10)
            is_spare = sign > 0 and self._table.signs(monomial) is not None
            cost += max(len(set(monomial)) - 2, 0) / 2 + is_spare
            heappush(self._waiting, (cost, next(self._numbers), monomial, sign))

    def grow(self, size: int) -> bool:
        """Add products until there are `size`. False if there were none left to add."""
        before = len(self.columns)
        while self._waiting and len(self.columns) < size:
            cost, _, monomial, sign = heappop(self._waiting)
            if (monomial, sign) not in self._seen:
                self._seen.add((monomial, sign))
                for view, turn in self._views(monomial):
                    for fact, multiplier, step in self._moves(view, sign * turn):
                        self._add(fact, multiplier, monomial, sign, cost + step)
        return len(self.columns) > before

    def _views(self, monomial: Monomial) -> Iterator[tuple[Monomial, int]]:
        """The monomial, and those of which it is the pE."""
        yield monomial, 1
        for atom in dict.fromkeys(monomial) if self._expects else ():
            for inside in self._table.of[atom].expects:
                [c] = self._table.expectation(inside).terms.values()
                rest = without(monomial, [atom]) or ()
                yield tuple(sorted(rest + inside)), 1 if c > 0 else -1

    def _moves(self, monomial: Monomial, sign: int) -> Iterator[tuple[Known, Monomial, float]]:
        """The products that have this term with this sign, each with the cost of trying it."""
        for atom in (*dict.fromkeys(monomial), None):
            limits.spend(2 * len(self._pivots.get(atom, ())))
            for fact, pivot, own in self._pivots.get(atom, ()):
                if own == -sign or (self._is_linear and pivot != monomial):
                    continue
                cost = 0.7 + len(fact.poly.terms) * 0.15 + (not own) * len(monomial) / 4
                if (rest := without(monomial, pivot)) is None:
                    yield from self._bridged(fact, pivot, monomial) if own < 0 else ()
                    continue
                yield fact, rest, cost + 2 * (bool(monomial) and not pivot) + len(rest) / 8
                k = min((monomial.count(a) // pivot.count(a) for a in pivot), default=0)
                for power in self._power(fact, pivot, k) if k > 1 else ():
                    yield power, without(monomial, pivot * k) or (), cost
        yield from (
            self._squares(monomial, sign) if self._has_squares and not self._is_linear else ()
        )

    def _bridged(
        self, fact: Known, pivot: Monomial, monomial: Monomial
    ) -> Iterator[tuple[Known, Monomial, float]]:
        """From `c <= x`, a bound on `x^k*m` is one on m."""
        for atom in sorted(self._floors.keys() & set(pivot)):
            k = pivot.count(atom) - monomial.count(atom)
            if k > 0 and without(monomial + (atom,) * k, pivot) is not None:
                floor = self._floors[atom]
                for power in self._power(floor, (), k) if k > 1 else [floor]:
                    yield power, monomial, 0.3

    def _cached(self, key: object, make: Callable[[], list[Known]]) -> list[Known]:
        if key not in self._derived:
            self._derived[key] = make()
        return self._derived[key]

    def _power(self, fact: Known, pivot: Monomial, k: int) -> list[Known]:
        """From `x <= y` follows `x^k <= y^k`, if both are nonnegative."""
        return self._cached(
            (fact, k, pivot * (fact.kind == "==")), lambda: self._raised(fact, pivot, k)
        )

    def _raised(self, fact: Known, pivot: Monomial, k: int) -> list[Known]:
        table, poly = self._table, fact.poly
        if fact.kind == "==":
            x = term(pivot, poly.terms[pivot])
            is_short = len(poly.terms) <= 3 and not fact.citation
            return [Known(x**k - (x - poly) ** k, degree=k * fact.degree, kind="==")] * is_short
        y = Poly((m, c) for m, c in poly.terms.items() if c > 0)
        if len(poly.terms) != 2 or len(y.terms) != 1:
            return []
        unit = 1 / max(y.terms.values()) if y.atoms else -1 / min(poly.terms.values())
        series = Poly.sum((y * unit) ** j * ((y - poly) * unit) ** (k - 1 - j) for j in range(k))
        signs = [sign for monomial in series.terms if (sign := table.nonnegative(monomial))]
        if len(signs) < len(series.terms):
            return []
        ratio = min((abs(c * unit) for c in poly.terms.values()), key=lambda c: c == 1)
        powers = {ratio**j: build.power(build.number(ratio), j) for j in range(2, k) if ratio != 1}
        node = build.add(
            build.multiply([powers[c], *nodes]) if c in powers else build.scaled(c, nodes)
            for c, sign in zip(series.terms.values(), signs, strict=True)
            for nodes in [sign.reasons * bool(sign.poly.atoms)]
        )
        cost = max(sign.degree for sign in signs), max(sign.products for sign in signs)
        return [product(fact, Known(series, (node,), tuple(signs), *cost))]

    def _squares(self, monomial: Monomial, sign: int) -> Iterator[tuple[Known, Monomial, float]]:
        """AM-GM bounds `x*y` by the squares, where some fact bounds a power of x."""
        if sign > 0 and self._table.signs(monomial) is not None:
            return
        for x in (
            x
            for atom in dict.fromkeys(monomial)
            for k in (1, 2)
            if (x := (atom,) * k) in self._squared
        ):
            if (rest := without(monomial, x)) is None:
                continue
            for y in [(), *((atom,) * len(x) for atom in dict.fromkeys(rest) if atom != x[0])]:
                if (left := without(rest, y)) is not None and self._table.signs(left) is not None:
                    squares = self._cached((x, y, sign), lambda: self._binomials(x, y, sign))  # noqa: B023
                    yield from ((square, left, 2 + (not y)) for square in squares)

    def _binomials(self, x: Monomial, y: Monomial, sign: int) -> list[Known]:
        table, degree = self._table, 2 * max(map(self._table.degree, (x, y)))
        ratios = dict.fromkeys(c for ratio in _RATIOS for c in (ratio, 1 / ratio))
        bases = (term(x, c.denominator) + term(y, sign * c.numerator) for c in ratios)
        return [Known(b * b, (build.power(table.node(b), 2),), degree=degree) for b in bases]

    def _add(self, fact: Known, multiplier: Monomial, at: Monomial, sign: int, cost: float) -> None:
        table = self._table
        signs = [] if fact.kind == "==" else table.signs(multiplier)
        if signs is None:
            return
        degree = fact.degree + table.degree(multiplier)
        degree += sum(s.degree - table.degree(*s.poly.terms) for s in signs)
        is_expected, pe = self._expects and degree > 0, table.notation.statement.pe
        products = fact.products + sum(s.products for s in signs)
        is_past_pe = is_expected and pe and (degree > pe.degree or products > pe.products)
        if fact.citation and (degree > self._most_degree or is_past_pe):
            return
        column = Product(fact, multiplier, is_expected)
        if column not in self.columns:
            if fact not in self._terms:
                self._terms[fact] = _floats(fact.poly)
            terms = [(tuple(sorted(m + multiplier)), c) for m, c in self._terms[fact]]
            limits.spend(12 * len(terms))
            if is_expected:
                terms = [(n, c * e) for m, c in terms for n, e in self._expectation(m)]
            self.columns[column] = terms, cost if fact.citation else 0.01
        terms = self.columns[column][0]
        turn = next((sign * c for m, c in terms if m == at), 0)
        for m, c in terms if turn else ():
            if m != at:
                self._push(cost, m, -1 if c * turn > 0 else 1)

    def _expectation(self, monomial: Monomial) -> Terms:
        if monomial not in self._lifted:
            inside = tuple(atom for atom in monomial if atom.degree)
            value = self._table.expectation(self._table.idempotent(inside))
            self._lifted[monomial] = _floats(value * term(without(monomial, inside) or ()))
        return self._lifted[monomial]

    def shortest(self, goals: Sequence[Poly], banned: Set[Known]) -> Solution | None:
        """A solution, without the supposition if possible, and then without each of its lemmas."""
        supposed = {
            f
            for f in self._terms
            if f.kind == ">" and f.label and any(g.is_supposed for g in f.behind())
        }
        if best := self.solve(goals, banned | supposed):
            banned = banned | supposed
        elif supposed:
            best = self.solve(goals, banned)
        tried: set[Known] = set()
        while best is not None and len(tried) < _MOST_OMITTED:
            used = (
                f for p in best.products for f in (p.fact, *p.fact.needs) if f.lemma and f.label
            )
            if (fact := next((f for f in used if f not in tried), None)) is None:
                break
            tried.add(fact)
            other = self.solve(goals, banned | {fact})
            if other is not None and other.length <= best.length:
                best, banned = other, banned | {fact}
        return best

    def solve(
        self, goals: Sequence[Poly], banned: Set[Known] = frozenset(), unit: Poly | None = None
    ) -> Solution | None:
        """Weights for the goals that add up to 1, and the products whose sum is that mixture.

        With a `unit`, the greatest multiple of it is taken from the goal, and is the last weight.
        """
        unfit = {fact for fact in self._terms if banned and not banned.isdisjoint(fact.behind())}
        products = [column for column in self.columns if column.fact not in unfit]
        targets = [_floats(-goal) for goal in goals] + ([_floats(unit)] if unit else [])
        columns = [*targets, *(self.columns[column][0] for column in products)]
        rows: dict[Monomial, int] = {}
        entries = [
            (c, rows.setdefault(m, len(rows)), j) for j, ts in enumerate(columns) for m, c in ts
        ]
        spare = [m for m in rows if self._is_spare(m)]
        entries += ((1, rows[m], j) for j, m in enumerate(spare, len(columns)))
        entries += ((1, len(rows), j) for j in range(len(goals)))
        values, i, j = zip(*entries, strict=True)
        free = [False] * len(goals) + [True] * bool(unit) + [p.fact.kind == "==" for p in products]
        costs = [0.0] * len(targets) + [self.columns[p][1] for p in products]
        lower = np.where([*free, *[False] * len(spare)], -np.inf, 0)
        objective = np.where(lower < 0, 0, [*costs, *[0.01] * len(spare)])
        if unit:
            objective = objective * 1e-6 - (np.arange(len(lower)) == len(goals))
        limits.spend(2_500 + 6 * len(entries))
        matrix = sparse.csc_array((values, (i, j)), shape=(len(rows) + 1, len(lower)))
        found = optimize.linprog(
            objective,
            A_eq=matrix,
            b_eq=np.arange(len(rows) + 1) == len(rows),
            bounds=np.column_stack([lower, np.full(len(lower), np.inf)]),
            method="highs-ds",
            options={"primal_feasibility_tolerance": _TOLERANCE, "maxiter": 3_000},
        )
        limits.spend(found.nit * (20 + len(entries) // 200))
        if found.status != 0:
            return None
        # A long chain of products can shrink a term below the tolerance without cancelling it.
        x = np.where(np.abs(found.x) > _TOLERANCE * 1e-3, found.x, 0)
        if np.any((np.abs(matrix @ x) > 1e-3 * (abs(matrix) @ np.abs(x)))[:-1] & (unit is None)):
            return None
        is_used = x[len(targets) :] != 0
        chosen = [p for p, used in zip(products, is_used, strict=False) if used]
        facts = [self._fact(column) for column in chosen]
        left = (m for m, used in zip(spare, is_used[len(products) :], strict=True) if used and m)
        facts += filter(None, map(self._table.nonnegative, left))
        weights = list(map(float, x[: len(targets)]))
        return Solution(weights, facts, chosen)

    def _is_spare(self, monomial: Monomial) -> bool:
        signs = self._table.signs(monomial)
        return signs is not None and all(sign.degree <= self._most_degree for sign in signs)

    def _fact(self, column: Product) -> Known:
        fact = self._table.times(column.fact, column.multiplier) or column.fact
        return self._table.under("pE", None, fact, Poly()) if column.is_expected else fact
