"""Bounds: the greatest b for which `goal - b * unit >= 0` is proved.

SoS relaxations approach it from below. Feasible points approach it from above: they say when to
stop, and suggest values on which the whole portfolio is tried.
"""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from fractions import Fraction

from sosproof.algebra import Evaluator, Poly
from sosproof.errors import LimitError
from sosproof.exact import rationals
from sosproof.kernel import Relation, Theorem
from sosproof.sdp.rounding import maximise
from sosproof.sdp.rounding.optimum import credible, simplest
from sosproof.sdp.rounding.steps import Steps, charged, finished
from sosproof.search import counterexample
from sosproof.search.scalar.ansatz import Ansatz, Ansatzes, Level
from sosproof.search.scalar.claim import Reduction, ScalarClaim
from sosproof.search.scalar.decomposition import Decomposition
from sosproof.search.scalar.hierarchy import Context, levels
from sosproof.search.scalar.matching import Matching
from sosproof.search.scalar.presolve import polya_multiples, simplified
from sosproof.search.scalar.prover import ScalarProver
from sosproof.search.scalar.race import Entrant, Search, race
from sosproof.search.scalar.relevance import relevant
from sosproof.search.scalar.sparsity import cliques
from sosproof.search.scalar.trivial import refuted

Bound = tuple[Fraction, Theorem]

_CLOSE = Fraction(1, 10**4)
_ABYSS = 10**15  # a value this far below the coefficients is taken for minus infinity
_INSTANT = 1e-9  # the cost of a step that only lets a new bound be passed on
_REFUTER_TURNS = 20
_DESCENTS = 6
_PLATEAU = 3  # degrees without progress, after which a search with no feasible point ends


class Optimiser:
    def __init__(
        self, context: Context, poly: Poly, hypotheses: Sequence[Relation], unit: Poly
    ) -> None:
        self._effort, self._poly, self._hypotheses, self._unit = context, poly, hypotheses, unit
        self._claim = ScalarClaim.of(poly, hypotheses, unit)
        sizes = [max(map(abs, p.terms.values()), default=Fraction(1)) for p in (poly, unit)]
        self._scale = sizes[0] / sizes[1]
        self._is_vacuous = False
        self._found: list[Bound] = []
        self._ceiling: Fraction | None = None  # the least ratio seen at a feasible point

    def run(self) -> Iterator[Bound | str | None]:
        context, start = self._effort, time.monotonic()
        allowed, told, improved = context.deadline - start, 0, start
        self._descend(start + min(allowed / 8, 1))
        abyss = self._less(min(self._ceiling or 0, 0) - _ABYSS * self._scale)
        if finished(
            refuted(abyss.assuming(self._claim.unit, ">"), _REFUTER_TURNS, context.deadline)
        ):
            yield "it seems to be unbounded: a feasible point gives a value of a huge size"
            return
        targets = self._targets()
        entrants = [Entrant(self._relax(is_sparse)) for is_sparse in (False, True)]
        entrants += (Entrant(self._aim(b), 0.1 + 0.4 * k, 1 + k) for k, b in enumerate(targets))
        if self._ceiling is None:
            entrants.append(Entrant(self._contradict(), 0.1, 3))
        for _ in race(entrants):
            if len(self._found) > told:
                told, improved = len(self._found), time.monotonic()
                yield self._found[-1]
            # The last digits are worth less waiting than the first.
            patience = allowed / (20 if self._is_close() else 3) if self._found else allowed
            is_done = bool(targets) and self._has(targets[0])
            if is_done or time.monotonic() > min(context.deadline, improved + patience):
                break
            yield None
        yield from self._found[told:][-1:]
        vacuous = "the hypotheses contradict each other, so every bound holds"
        yield vacuous if self._is_vacuous else context.report()

    def _has(self, bound: Fraction) -> bool:
        return bool(self._found) and self._found[-1][0] >= bound

    def _size(self, value: Fraction) -> Fraction:
        return abs(value) + min(self._scale, Fraction(1)) / 10

    def _is_close(self) -> bool:
        return self._ceiling is not None and self._has(
            self._ceiling - _CLOSE * self._size(self._ceiling)
        )

    def _descend(self, deadline: float) -> None:
        """Dinkelbach's method for the least `poly / unit`."""
        positive = [*self._hypotheses, Relation(self._unit, ">")]
        if (
            self._claim.is_homogeneous and self._claim.degree
        ):  # the ratio is the same all along a ray
            gens = self._claim.ring.gens()
            positive += (self._claim.relation(1 + s * x, ">=") for x in gens for s in (1, -1))
        for _ in range(1 if self._unit.constant else _DESCENTS):
            shifted = self._poly - self._unit * (self._ceiling or 0)
            if (point := counterexample.minimiser(shifted, positive, deadline)) is None:
                return
            evaluator = Evaluator(point.sizes, point.lookup, Fraction)
            [(_, top)], [(_, bottom)] = map(evaluator.instances, (self._poly, self._unit))
            if self._ceiling is not None and top / bottom >= self._ceiling:
                return
            self._ceiling = top / bottom

    def _targets(self) -> list[Fraction]:
        """Simple numbers at or under the ceiling, the greatest first."""
        if (value := self._ceiling) is None:
            return []
        size = self._size(value)
        exact = [b for b in credible(value, size) if value - _CLOSE * size <= b <= value]
        below = (simplest(value - size / 10**d, value - size / 10**d / 2) for d in (6, 3, 1))
        return sorted({*exact[:1], *below}, reverse=True)

    def _less(self, bound: Fraction) -> ScalarClaim:
        return self._claim.showing(self._claim.goal - rationals.exact(bound) * self._claim.unit)

    def _aim(self, bound: Fraction) -> Search:
        claim, context = self._less(bound), self._effort
        if not (yield from refuted(claim, _REFUTER_TURNS, context.deadline)):
            search = charged(ScalarProver(context).prove(claim), stop=lambda: self._has(bound))
            if theorem := (yield from search):
                self._found.append((bound, theorem))
                yield _INSTANT
        return None

    def _contradict(self) -> Search:
        """Ends the race if the hypotheses have no solution."""
        search = ScalarProver(self._effort).prove(self._claim.contradiction)
        theorem = yield from charged(search, stop=lambda: bool(self._found))
        self._is_vacuous = theorem is not None
        return theorem

    def _relax(self, is_sparse: bool) -> Search:
        claim, context = relevant(self._claim), self._effort
        first, fruitful = simplified(Reduction(claim)), None
        if any(fact.poly.is_zero() for fact in first.claim.facts):  # 0 > 0
            return None
        for reduction in polya_multiples(claim, first):
            ansatzes = Ansatzes(reduction.claim, context.limit)
            parts = cliques(reduction.claim) if is_sparse else ()
            for level, ansatz in (
                levels(context, ansatzes, cliques=parts) if parts or not is_sparse else ()
            ):
                if (yield from self._improve(reduction, ansatzes, level, ansatz)):
                    fruitful = level.degree
                elif self._ceiling is None and fruitful and level.degree >= fruitful + _PLATEAU:
                    return None
        return None

    def _improve(
        self, reduction: Reduction, ansatzes: Ansatzes, level: Level, ansatz: Ansatz
    ) -> Steps[bool]:
        yield 3 * ansatz.cost
        claim, context, count = ansatzes.claim, self._effort, len(self._found)
        context.reached = max(context.reached, level.degree)
        matching = Matching(ansatzes, ansatz, None)
        columns = matching.column(claim.goal), matching.column(claim.unit)
        above = self._found[-1][0] if self._found else None
        try:
            for bound, rounded in maximise(matching.program, *columns, context.deadline, above):
                if not self._has(bound):
                    theorem = Decomposition.of(claim, ansatz, rounded).theorem(claim)
                    self._found.append((bound, reduction.restore(theorem, bound)))
                    yield _INSTANT
        except LimitError as error:
            context.obstacle = error.message
        return len(self._found) > count
