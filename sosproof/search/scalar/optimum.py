"""Bounds: the greatest b for which `goal - b * unit >= 0` is proved.

SoS relaxations approach it from below. Feasible points approach it from above: they say when to
stop, and suggest values on which the whole portfolio is tried.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from sosproof.algebra import Poly
from sosproof.errors import LimitError
from sosproof.exact import rationals
from sosproof.exact.rationals import between
from sosproof.kernel import Relation, Theorem
from sosproof.search import counterexample
from sosproof.search.counterexample.grounding import least_value
from sosproof.search.outcomes import Cause, LowerBound, Note
from sosproof.search.scalar.ansatz import Ansatz, Ansatzes
from sosproof.search.scalar.claim import ScalarClaim
from sosproof.search.scalar.decomposition import Decomposition
from sosproof.search.scalar.hierarchy import Context, levels
from sosproof.search.scalar.matching import Matching
from sosproof.search.scalar.presolve import polya_multiples, simplified
from sosproof.search.scalar.prover import ScalarProver
from sosproof.search.scalar.relevance import relevant
from sosproof.search.scalar.sparsity import cliques
from sosproof.search.scalar.trivial import refuted
from sosproof.search.scheduler import Budget, Steps, Strategy, race, until
from sosproof.search.settings import SECOND
from sosproof.sos import maximise
from sosproof.sos.optimum import credible

_CLOSE = Fraction(1, 10**4)
_HUGE = 10**15  # a value this far below the coefficients is taken for minus infinity
_WAIT = SECOND // 10  # before the other strategies join the relaxations
_REFUTER_TURNS = 20
_DESCENTS = 6
_PLATEAU = 3  # degrees without progress, after which a search with no feasible point ends


class Optimiser:
    def __init__(
        self, context: Context, poly: Poly, hypotheses: Sequence[Relation], unit: Poly
    ) -> None:
        self._context, self._poly, self._hypotheses, self._unit = context, poly, hypotheses, unit
        self._claim = ScalarClaim.of(poly, hypotheses, unit)
        sizes = [max(map(abs, p.terms.values()), default=Fraction(1)) for p in (poly, unit)]
        self._scale = sizes[0] / sizes[1]
        self._best: Fraction | None = None
        self._ceiling: Fraction | None = None  # the least ratio seen at a feasible point

    def run(self) -> Steps[None]:
        budget = patience = self._context.budget
        self._descend(budget.part(1 / 8, SECOND))
        abyss = self._minus(min(self._ceiling or 0, 0) - _HUGE * self._scale)
        if (yield from refuted(abyss.assuming(self._claim.unit, ">"), _REFUTER_TURNS, budget)):
            text = "it seems to be unbounded: a feasible point gives a value of a huge size"
            yield Note(Cause.UNBOUNDED, text)
            return
        targets = self._targets()
        for step in race(self._strategies(targets)):
            if isinstance(step, LowerBound):
                # The last digits are worth less waiting than the first.
                self._best = step.value
                patience = budget.part(1 / 20 if self._is_close() else 1 / 3)
            yield step if isinstance(step, LowerBound | Note) else self._context.news()
            is_vacuous = isinstance(step, Note) and step.cause is Cause.INFEASIBLE
            if is_vacuous or (targets and self._has(targets[0])) or patience.is_over():
                return
        yield self._context.news()

    def _strategies(self, targets: Sequence[Fraction]) -> Iterator[Strategy[None]]:
        yield Strategy("the dense relaxations", self._relax(is_sparse=False))
        yield Strategy("the sparse relaxations", self._relax(is_sparse=True))
        for k, b in enumerate(targets):
            yield Strategy("a proof of a guessed bound", self._aim(b), (1 + 4 * k) * _WAIT, 1 + k)
        if self._ceiling is None:
            yield Strategy("a contradiction in the hypotheses", self._contradict(), _WAIT, 3)

    def _has(self, bound: Fraction) -> bool:
        return self._best is not None and self._best >= bound

    def _size(self, value: Fraction) -> Fraction:
        return abs(value) + min(self._scale, Fraction(1)) / 10

    def _is_close(self) -> bool:
        return self._ceiling is not None and self._has(
            self._ceiling - _CLOSE * self._size(self._ceiling)
        )

    def _descend(self, budget: Budget) -> None:
        """Dinkelbach's method for the least `poly / unit`."""
        positive = [*self._hypotheses, Relation(self._unit, ">")]
        if self._claim.is_homogeneous and self._claim.degree:  # the ratio is constant on a ray
            gens = self._claim.ring.gens()
            positive += (self._claim.relation(1 + s * x, ">=") for x in gens for s in (1, -1))
        for _ in range(1 if self._unit.constant else _DESCENTS):
            shifted = self._poly - self._unit * (self._ceiling or 0)
            if (point := counterexample.minimiser(shifted, positive, budget)) is None:
                return
            ratio = least_value(self._poly, point) / least_value(self._unit, point)
            if self._ceiling is not None and ratio >= self._ceiling:
                return
            self._ceiling = ratio

    def _targets(self) -> list[Fraction]:
        """Simple numbers at or under the ceiling, the greatest first."""
        if (value := self._ceiling) is None:
            return []
        size = self._size(value)
        exact = [b for b in credible(value, size) if value - _CLOSE * size <= b <= value]
        below = (between(value - size / 10**d, value - size / 10**d / 2) for d in (6, 3, 1))
        return sorted({*exact[:1], *below}, reverse=True)

    def _minus(self, bound: Fraction) -> ScalarClaim:
        return self._claim.showing(self._claim.goal - rationals.exact(bound) * self._claim.unit)

    def _aim(self, bound: Fraction) -> Steps[None]:
        claim = self._minus(bound)
        if not (yield from refuted(claim, _REFUTER_TURNS, self._context.budget)):
            search = ScalarProver(self._context).prove(claim)
            if theorem := (yield from until(lambda: self._has(bound), search)):
                yield LowerBound(bound, theorem)

    def _contradict(self) -> Steps[None]:
        search = ScalarProver(self._context).prove(self._claim.contradiction)
        if (yield from until(lambda: self._best is not None, search)):
            yield Note(
                Cause.INFEASIBLE, "the hypotheses contradict each other, so every bound holds"
            )

    def _relax(self, is_sparse: bool) -> Steps[None]:
        claim, context = relevant(self._claim), self._context
        first, fruitful = simplified(claim), None
        if any(fact.poly.is_zero() for fact in first.problem.facts):  # 0 > 0
            return
        for reduction in polya_multiples(claim, first):
            parts = cliques(reduction.problem) if is_sparse else ()
            if is_sparse and not parts:
                continue
            ansatzes = Ansatzes(reduction.problem, context.limit)
            for level, ansatz in levels(context, ansatzes, cliques=parts):
                yield 3 * ansatz.cost
                context.reached = max(context.reached, level.degree)
                for bound, theorem in self._maximise(ansatzes, ansatz):
                    fruitful = level.degree
                    yield LowerBound(bound, reduction.restore(theorem))
                if self._ceiling is None and fruitful and level.degree >= fruitful + _PLATEAU:
                    return

    def _maximise(self, ansatzes: Ansatzes, ansatz: Ansatz) -> Iterator[tuple[Fraction, Theorem]]:
        claim, deadline = ansatzes.claim, self._context.budget.deadline
        matching = Matching(ansatzes, ansatz, None)
        columns = matching.column(claim.goal), matching.column(claim.unit)
        try:
            for bound, rounded in maximise(matching.program, *columns, deadline, self._best):
                if not self._has(bound):
                    yield bound, Decomposition.of(claim, ansatz, rounded).theorem(claim)
        except LimitError as error:
            self._context.obstacle = error.message
