"""Bounds: the greatest b for which `goal - b * unit >= 0` is proved.

SoS relaxations approach it from below. Feasible points approach it from above: they say when to
stop, and suggest values on which the whole portfolio is tried.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import takewhile

from sosproof.algebra import Poly
from sosproof.errors import LimitError
from sosproof.exact import rationals
from sosproof.exact.rationals import between
from sosproof.kernel import Relation, Theorem, Witness
from sosproof.search import counterexample
from sosproof.search.counterexample.grounding import least_value
from sosproof.search.outcomes import Cause, LowerBound, Note
from sosproof.search.scalar.ansatz import Ansatz, Ansatzes
from sosproof.search.scalar.claim import Reduced, ScalarClaim
from sosproof.search.scalar.coordinates import around_roots
from sosproof.search.scalar.decomposition import Decomposition
from sosproof.search.scalar.hierarchy import Context, levels
from sosproof.search.scalar.local_minima import LocalMinima, LowPoint
from sosproof.search.scalar.matching import Matching
from sosproof.search.scalar.presolve import polya_multiples, simplified
from sosproof.search.scalar.prover import ScalarProver
from sosproof.search.scalar.relevance import relevant
from sosproof.search.scalar.sparse import SparseClaim, is_huge, is_large
from sosproof.search.scalar.sparse_hierarchy import Means, Solved, lower_bounds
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
_HIGH_DEGREE = 4  # from which scaling by powers of 10 can be too coarse
_PLATEAU = 3  # degrees without progress, after which a search with no feasible point ends
_STARTS = ((0, 0.1), (1, 0.1), (-1, 0.1), (0, 0.3), (0, 1), (0, 3))  # of descents: centre, spread
_NOISE = 1e-3  # which moves a start off a saddle point
_UNBOUNDED = Note(
    Cause.UNBOUNDED, "it seems to be unbounded: a feasible point gives a value of a huge size"
)


class Optimiser:
    def __init__(
        self, context: Context, poly: Poly, hypotheses: Sequence[Relation], unit: Poly
    ) -> None:
        self._context, self._poly, self._hypotheses, self._unit = context, poly, hypotheses, unit
        sizes = [max(map(abs, p.terms.values()), default=Fraction(1)) for p in (poly, unit)]
        self._scale = sizes[0] / sizes[1]
        self._best: Fraction | None = None
        self._ceiling: Fraction | None = None  # the least ratio seen at a feasible point
        self._is_large = unit == Poly.of(1) and is_large(poly, hypotheses)
        self._is_huge = self._is_large and is_huge(poly, hypotheses)

    @cached_property
    def _claim(self) -> ScalarClaim:
        return ScalarClaim.of(self._poly, self._hypotheses, self._unit)

    def run(self) -> Steps[None]:
        """Reports bounds, notes and, in many variables, each lower point as a `Witness`."""
        patience = self._context.budget
        for step in self._both() if self._is_large else self._dense():
            if isinstance(step, LowerBound):
                if self._has(step.value):
                    continue
                self._best = step.value
            if isinstance(step, LowerBound | Witness) and self._best is not None:
                patience = self._context.budget.part(self._patience())
            is_report = isinstance(step, LowerBound | Note | Witness)
            yield step if is_report else self._context.reached and self._context.news()
            is_final = isinstance(step, Note) and step.cause in (Cause.INFEASIBLE, Cause.UNBOUNDED)
            # In very many variables the sparse hierarchy runs alone, and it ends by itself.
            if is_final or self._is_done() or (patience.is_over() and not self._is_huge):
                return
        yield self._context.news()

    def _patience(self) -> float:
        """The last digits are worth less waiting than the first, unless they may be exact."""
        may_be_exact = self._is_large and self._exact_targets()
        return 1 / 20 if self._is_close() and not may_be_exact else 1 / 3

    def _is_done(self) -> bool:
        return self._is_close() and self._has(self._targets()[0])

    def _both(self) -> Steps[None]:
        claim = SparseClaim(self._poly, self._hypotheses)
        minima = LocalMinima(claim, self._poly, self._hypotheses)
        yield from self._lower(minima.near(*_STARTS[0]))
        # The first relaxation gives the first bound, so no step of a dense method may hold it up.
        sparse = self._sparse(claim, minima)
        first = (step for step in takewhile(lambda step: not isinstance(step, Solved), sparse))
        restarts: Strategy[None] = Strategy("more local minima", self._restarts(minima), rate=4)
        yield from race([Strategy("the first sparse relaxation", first), restarts])
        ways: list[Strategy[None]] = [Strategy("term sparsity", sparse, rate=2)]
        if not self._is_huge:
            ways.append(Strategy("the dense methods", self._dense()))
        yield from race(ways)
        if self._is_huge and self._best is None:
            self._is_huge = False
            yield from self._dense()

    def _sparse(self, claim: SparseClaim, minima: LocalMinima) -> Steps[None]:
        for step in lower_bounds(self._context, claim, self._is_close):
            if isinstance(step, Means):
                yield from self._lower(minima.near(step.point, _NOISE))
            else:
                yield step

    def _restarts(self, minima: LocalMinima) -> Steps[None]:
        for centre, spread in _STARTS[1:]:
            if not self._is_close():
                yield from self._lower(minima.near(centre, spread))
                yield None

    def _lower(self, found: LowPoint | None) -> Iterator[Witness | Note]:
        if found and (self._ceiling is None or found.value < self._ceiling):
            self._ceiling = found.value
            yield _UNBOUNDED if found.is_far and self._best is None else found.point

    def _dense(self) -> Steps[None]:
        budget = self._context.budget
        if self._ceiling is None:
            self._descend(budget.part(1 / 8, SECOND))
        if self._best is None and (yield from self._seems_unbounded()):
            yield _UNBOUNDED
        else:
            yield from race(self._strategies(self._targets()))

    def _seems_unbounded(self) -> Steps[bool]:
        """Whether some point gives a huge value, even beside those at the size of the roots."""
        polys = self._poly, self._unit, *(h.poly for h in self._hypotheses)
        sizes = [[abs(c) for c in poly.terms.values()] for poly in polys if poly]
        roots = max(max(own) / min(own) for own in sizes) ** self._claim.degree
        for depth in dict.fromkeys([_HUGE, _HUGE * math.ceil(min(roots, Fraction(_HUGE**12)))]):
            abyss = self._minus(2 * min(self._ceiling or 0, 0) - depth * self._scale)
            search = abyss.assuming(self._claim.unit, ">")
            if not (yield from refuted(search, _REFUTER_TURNS, self._context.budget)):
                return False
        return True

    def _strategies(self, targets: Sequence[Fraction]) -> Iterator[Strategy[None]]:
        yield Strategy("the dense relaxations", self._relax(is_sparse=False))
        yield Strategy("the sparse relaxations", self._relax(is_sparse=True))
        yield Strategy("the relaxations at the scale of the roots", self._rescale(), _WAIT)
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
        below = (between(value - size / 10**d, value - size / 10**d / 2) for d in (6, 3, 1))
        return sorted({*self._exact_targets()[:1], *below}, reverse=True)

    def _exact_targets(self) -> list[Fraction]:
        if (value := self._ceiling) is None:
            return []
        size = self._size(value)
        return [b for b in credible(value, size) if value - _CLOSE * size <= b <= value]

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

    def _rescale(self) -> Steps[None]:
        if self._claim.degree >= _HIGH_DEGREE and self._unit.constant:
            first = simplified(relevant(self._claim), rescale=False)
            if (moved := around_roots(first.problem)) is not first.problem:
                yield from self._climb([first.to(moved)], is_sparse=False)

    def _relax(self, is_sparse: bool) -> Steps[None]:
        first = simplified(claim := relevant(self._claim))
        yield from self._climb(polya_multiples(claim, first), is_sparse)

    def _climb(self, reductions: Iterable[Reduced], is_sparse: bool) -> Steps[None]:
        context, fruitful = self._context, None
        for reduction in reductions:
            if any(fact.poly.is_zero() for fact in reduction.problem.facts):  # 0 > 0
                return
            parts = cliques(reduction.problem) if is_sparse else ()
            if is_sparse and not parts:
                return
            ansatzes, ansatz = Ansatzes(reduction.problem, context.limit), None
            for level, ansatz in levels(context, ansatzes, cliques=parts):
                yield 3 * ansatz.cost
                context.reached = max(context.reached, level.degree)
                for bound, theorem in self._maximise(ansatzes, ansatz):
                    fruitful = level.degree
                    yield LowerBound(bound, reduction.restore(theorem))
                if self._ceiling is None and fruitful and level.degree >= fruitful + _PLATEAU:
                    return
            if ansatz is None:  # the next multiple is larger still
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
