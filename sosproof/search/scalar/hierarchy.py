"""The Lasserre hierarchy of a claim: its ansatzes by degree and by products, the cheapest first.

Each degree starts with a Putinar certificate, and adds longer products of the inequalities up to
a Schmüdgen certificate. See `ansatz` for the identity that is sought.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from heapq import heappop, heappush

from sosproof import limits
from sosproof.errors import LimitError
from sosproof.search.outcomes import Cause, Note
from sosproof.search.scalar.ansatz import Ansatz, Ansatzes, Clique, Level
from sosproof.search.scalar.claim import ScalarClaim
from sosproof.search.scalar.decomposition import Decomposition
from sosproof.search.scalar.matching import Matching
from sosproof.search.scalar.zeros import Zeros
from sosproof.search.scheduler import Budget, Steps, forecast

_DEEPER, _CHEAP = 1.3, 30_000  # more products are taken at once if they cost no more than this
_LOWEST_RATE = 0.3  # most proofs have the degree of their goal, so that program goes early
_OPTIMISM = 4  # facial reduction often makes a program this much cheaper than its forecast
_IDLE_DEGREES = 4  # that may add nothing before the climb ends


@dataclass
class Context:
    """What the searches for one statement share: their limits, and what they have learnt."""

    budget: Budget
    limit: int | None = None  # on the SoS degree
    reached: int = 0  # the greatest degree tried
    obstacle: str = ""  # why a larger program was not tried
    solved: dict[object, Decomposition | None] = field(default_factory=dict)
    _zeros: dict[object, Zeros] = field(default_factory=dict)
    _told: str = ""

    def zeros(self, claim: ScalarClaim) -> Zeros:
        if claim.key not in self._zeros:
            self._zeros[claim.key] = Zeros(claim)
        return self._zeros[claim.key]

    def news(self) -> Note | None:
        """What was tried without success, if that has changed since the last call."""
        tried = f"no proof was found up to degree {self.reached}"
        if self.limit is not None:
            tried = (
                f"no SoS proof of degree {self.limit} was found, so try a higher --degree or none"
            )
        told, self._told = self._told, "; ".join(filter(None, (tried, self.obstacle)))
        return None if told == self._told else Note(Cause.EXHAUSTED, self._told)

    def affords(self, level: Level, ansatz: Ansatz) -> bool:
        if ansatz.cost < _OPTIMISM * self.budget.work:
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
    """Ansatzes of growing degree and products, none of them twice. `divide` adds denominators."""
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
    program, deadline = matching.program, context.budget.deadline
    if divides or claim.goal.is_zero():
        # A denominator of the greatest rank has the fewest zeros.
        search = program.search({}, deadline, marked, short=not divides)
    else:
        search = program.search(matching.column(claim.goal), deadline, short=True, favoured=marked)
    try:
        is_lowest = level.degree <= claim.degree + 1 and not divides and claim.degree > 0
        cost = (ansatz.cost - ansatz.overhead) * (_LOWEST_RATE if is_lowest else 1) / 2
        # The first step is a linear program, unless there is a denominator.
        rounded = yield from forecast([cost] if divides else [cost / 5, cost], search)
    except LimitError as error:
        context.obstacle, rounded = error.message, None
    found = None if rounded is None else Decomposition.of(claim, ansatz, rounded)
    context.solved[key] = found
    return found
