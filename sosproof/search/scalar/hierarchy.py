"""Climbing through the ansatzes of a claim, the cheapest first."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from heapq import heappop, heappush

from sosproof import limits
from sosproof.errors import LimitError
from sosproof.sdp.rounding.steps import Steps, charged
from sosproof.search.scalar.ansatz import Ansatz, Ansatzes, Clique, Level
from sosproof.search.scalar.claim import ScalarClaim
from sosproof.search.scalar.decomposition import Decomposition
from sosproof.search.scalar.matching import Matching
from sosproof.search.scalar.zeros import Zeros

_DEEPER, _CHEAP = 1.3, 0.03  # more products are taken at once if they cost no more than this
_LOWEST_RATE = 0.3  # most proofs have the degree of their goal, so that program goes early
_IDLE_DEGREES = 4  # that may add nothing before the climb ends


@dataclass
class Context:
    """What the searches for one statement share: their limits, and what they have learnt."""

    deadline: float
    limit: int | None = None  # on the SoS degree
    reached: int = 0  # the greatest degree tried
    obstacle: str = ""  # why a larger program was not tried
    solved: dict[object, Decomposition | None] = field(default_factory=dict)
    _zeros: dict[object, Zeros] = field(default_factory=dict)

    def zeros(self, claim: ScalarClaim) -> Zeros:
        if claim.key not in self._zeros:
            self._zeros[claim.key] = Zeros(claim)
        return self._zeros[claim.key]

    def report(self) -> str:
        """What was tried, for a search that found nothing."""
        tried = f"no proof was found up to degree {self.reached}"
        if self.limit is not None:
            tried = (
                f"no SoS proof of degree {self.limit} was found, so try a higher --degree or none"
            )
        return "; ".join(filter(None, (tried, self.obstacle)))

    def affords(self, level: Level, ansatz: Ansatz) -> bool:
        if ansatz.cost < 4 * (self.deadline - time.monotonic()):
            return True
        self.obstacle = f"degree {level.degree} needs more time, so try a longer --timeout"
        return False


def levels(
    context: Context,
    ansatzes: Ansatzes,
    divide: bool = False,
    cliques: tuple[Clique, ...] = (),
    squares: bool = True,
) -> Iterator[tuple[Level, Ansatz]]:
    """Ansatzes of growing degree and depth, none of them twice. `divide` adds denominators."""
    claim, most = ansatzes.claim, len(ansatzes.claim.inequalities)
    first = max(claim.degree + divide, 1 if claim.goal.is_zero() else 0)
    last = limits.current().exponent
    if not divide and not claim.goal.is_zero() and (claim.is_homogeneous or not claim.facts):
        last = first
    if ansatzes.limit is not None and all(claim.chart.degrees):
        last = min(last, ansatzes.limit)
    queue: list[tuple[float, Level, Ansatz]] = []
    seen: set[object] = set()

    def push(level: Level) -> None:
        if (ansatz := ansatzes.at(level)) is None:
            context.obstacle = f"degree {level.degree} has too many monomials or products to try"
        else:
            heappush(queue, (ansatz.cost, level, ansatz))

    def start(degree: int) -> None:
        if degree <= last:
            push(Level(degree, int(squares), degree - claim.degree if divide else None, cliques))

    start(first)
    started, fruitful = first, max([first, *(fact.degree for fact in claim.facts)])
    while queue:
        cost, level, ansatz = heappop(queue)
        if not context.affords(level, ansatz):
            return
        while level.factors < min(most, level.degree):
            deeper = level._replace(factors=level.factors + 1)
            if (larger := ansatzes.at(deeper)) is None:
                break
            if larger.cost > _DEEPER * cost + _CHEAP:
                heappush(queue, (larger.cost, deeper, larger))
                break
            level, ansatz = deeper, larger
        shape = ansatz.blocks, ansatz.multiples
        if shape not in seen and (ansatz.blocks or not divide):
            seen.add(shape)
            fruitful = max(fruitful, level.degree)
            yield level, ansatz
        if level.degree == started and started < fruitful + _IDLE_DEGREES:
            start(started := started + 1)


def decompose(
    context: Context, ansatzes: Ansatzes, level: Level, ansatz: Ansatz
) -> Steps[Decomposition | None]:
    """Solve one ansatz. Symmetric cases of a split come to the same claim, and are solved once."""
    claim = ansatzes.claim
    key = claim.key, level
    if key in context.solved:
        return context.solved[key]
    yield ansatz.overhead * (1 + (level.degree - claim.degree) / 2)
    context.reached = max(context.reached, level.degree)
    divides = level.denominator is not None
    role = "denominator" if divides else "strict"
    marked = [k for k, block in enumerate(ansatz.blocks) if block.role == role]
    if (divides or claim.strict) and not marked:
        return None
    matching = Matching(ansatzes, ansatz, context.zeros(claim))
    program, deadline = matching.program, context.deadline
    if divides or claim.goal.is_zero():
        # A denominator of the greatest rank has the fewest zeros.
        search = program.search({}, deadline, marked, short=not divides)
    else:
        search = program.search(matching.column(claim.goal), deadline, short=True, favoured=marked)
    try:
        is_lowest = level.degree <= claim.degree + 1 and not divides and claim.degree > 0
        rounded = yield from charged(search, _LOWEST_RATE if is_lowest else 1)
    except LimitError as error:
        context.obstacle, rounded = error.message, None
    found = None if rounded is None else Decomposition.of(claim, ansatz, rounded)
    context.solved[key] = found
    return found
