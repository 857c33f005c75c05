"""The numerical search for a counterexample: sweeps of multistart local search over growing sizes.

Each sweep adds two choices of sizes, and gives one round of `solving.LocalSearch` to those that
are due. A witness is then shrunk, by more rounds at the smaller sizes.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice, product

from sosproof import limits
from sosproof.kernel import Statement, Witness
from sosproof.search.counterexample.classes import ClassSearch
from sosproof.search.counterexample.floats import quietly
from sosproof.search.counterexample.grounding import (
    Grounding,
    Sizes,
    can_be_weighted,
    growing_sizes,
    sorts_of,
    work,
)
from sosproof.search.counterexample.integers import (
    at_small_sizes,
    large_patterns,
    small_integers,
    tidied,
)
from sosproof.search.counterexample.solving import LocalSearch
from sosproof.search.counterexample.system import Point, approximate, fractions, systems
from sosproof.search.outcomes import Cause, Note
from sosproof.search.scheduler import Budget, metered
from sosproof.search.settings import SETTINGS

Plan = tuple[Sizes, str | None]  # the sizes, and the sort whose positions stand for classes

_MOST_TERMS = 40_000
_SHARE = 15_000  # work for each sweep, past which a site with sizes waits for the others
_SHRINKING = 1_000_000  # work on a smaller witness, or half of what it took to find this one
_LARGEST_CLASSED = 2_000
_CHECKABLE = 300_000  # products that the kernel may need to check a counterexample


@dataclass(eq=False)
class _Site:
    """A layout, and a solver for each way in which the goal can fail there."""

    statement: Statement
    grounding: Grounding
    solvers: list[LocalSearch]
    work: int = 0  # of its rounds so far

    def round(self) -> Iterator[Witness | None]:
        for solver in self.solvers:
            before = self.work
            for point, spent in () if solver.is_exhausted else metered(quietly(solver.round())):
                self.work = before + spent
                yield self._witness(point) if point else None

    def is_due(self, sweep: int) -> bool:
        """Classes reach the most sizes for their cost, so the larger direct sites wait more."""
        if self.grounding.sizes and self.work > sweep * _SHARE:
            return False
        total = sum(size - 1 for size in self.grounding.sizes.values())
        return sweep % (1 + total // (4 if self.grounding.weighted else 2)) == 0

    def _witness(self, point: Point) -> Witness:
        cost = 10 * work(self.statement, self.grounding.sizes)  # fractions are slower than integers
        return self.grounding.witness(tidied(self.grounding, fractions(point), cost))


def search(
    statement: Statement, budget: Budget, sweeps: int | None = None, sizes: Sizes | None = None
) -> Iterator[Witness | Note | None]:
    """Sweep over ever more sites, or those of `sizes` alone, and shrink the first witness found."""
    sorts = sorts_of(statement)
    sites: list[_Site] = []
    upcoming = _sites(statement, _plans(statement) if sizes is None else [(sizes, None)])
    patterns = large_patterns(statement) if sizes is None else iter(())
    remark = None
    for sweep in range(sweeps or (SETTINGS.indexed_sweeps if sorts else SETTINGS.scalar_sweeps)):
        sites += islice(upcoming, 2)
        due = [site for site in sites if site.is_due(sweep) or site in sites[2 * sweep :]]
        for found in chain(*(site.round() for site in due), islice(patterns, 2)):
            yield found and _smallest(found, sites, budget)
        if remark is None and (remark := _numeric_remark(sites)):
            yield Note(Cause.NUMERIC, remark)
    if remark is None:
        yield Note(Cause.EXHAUSTED, _summary(statement, sites))


def short_search(
    statement: Statement, budget: Budget, sweeps: int, sizes: Sizes | None = None
) -> Iterator[Witness | None]:
    """Small integers and then a few sweeps, without the notes."""
    for step in chain(at_small_sizes(statement, sizes), search(statement, budget, sweeps, sizes)):
        yield step if isinstance(step, Witness) else None
        if budget.is_over():
            return


def first_witness(
    statement: Statement, budget: Budget, sweeps: int, sizes: Sizes | None = None
) -> Witness | None:
    return next(filter(None, short_search(statement, budget, sweeps, sizes)), None)


def is_affordable(statement: Statement, sizes: Sizes, weighted: str | None = None) -> bool:
    """Whether the statement is small enough, multiplied out. A scalar one already is that."""
    if not sizes:
        return True
    if work(statement, sizes) > _MOST_TERMS:
        return False
    grounding = Grounding(statement, sizes, weighted)
    return (
        grounding.unknowns <= SETTINGS.most_unknowns and grounding.expanded_terms() <= _MOST_TERMS
    )


def _sites(statement: Statement, plans: Iterable[Plan]) -> Iterator[_Site]:
    for sizes, weighted in plans:
        if not is_affordable(statement, sizes, weighted):
            continue
        grounding = Grounding(statement, sizes, weighted)
        if weighted is None:
            yield _Site(
                statement, grounding, [LocalSearch(system) for system in systems(grounding)]
            )
        elif (largest := _largest(statement, sizes, weighted)) > sizes[weighted]:
            yield _Site(
                statement,
                grounding,
                [ClassSearch(s, grounding, largest) for s in systems(grounding)],
            )


def _plans(statement: Statement) -> list[Plan]:
    """Small sizes, equal sizes, and one sort in a few classes: roughly the cheapest first."""
    sorts = sorts_of(statement)
    plans: list[Plan] = [(sizes, None) for sizes in islice(growing_sizes(sorts), 15)]
    equal = [dict.fromkeys(sorts, size) for size in range(2, 11)]
    plans += [(sizes, None) for sizes in equal if (sizes, None) not in plans]
    for sort, classes, others in product(sorts, (1, 2, 3, 4), (1, 2, 3)):
        plan = dict.fromkeys(sorts, others) | {sort: classes}, sort
        if plan not in plans and classes + others < 6 and can_be_weighted(statement, sort):
            plans.append(plan)
    return sorted(plans, key=lambda plan: sum(plan[0].values()) + (0.5 if plan[1] else 0))


def _largest(statement: Statement, sizes: Sizes, sort: str) -> int:
    """How far one size can grow before the kernel would take long over the witness."""
    most, size = min(_CHECKABLE, limits.current().evaluations), _LARGEST_CLASSED
    while size and work(statement, {**sizes, sort: size}) > most:
        size = size * 4 // 5
    return size


def _smallest(witness: Witness, sites: list[_Site], budget: Budget) -> Witness:
    """Give the sites that could beat `witness` a few more rounds, in half of what is left."""
    most = min((budget.work - budget.used) / 2, max(_SHRINKING, sum(s.work for s in sites) / 2))
    stop = budget.reserving(1 / 2).part(most=most)
    for site in sorted(sites, key=lambda site: sum(site.grounding.sizes.values())):
        grounding = site.grounding
        total = sum(grounding.sizes.values())
        room = sum(witness.sizes.values()) - total
        if room <= 0 or stop.is_over():
            break
        if grounding.weighted:
            largest = grounding.sizes[grounding.weighted] + room - 1
            site.solvers = [
                ClassSearch(system, grounding, largest) for system in systems(grounding)
            ]
        elif small := next(filter(None, small_integers(site.statement, grounding, turns=10)), None):
            return small
        rounds = 24 // total if grounding.weighted else max(1, 12 // total)
        for found in chain(*(site.round() for _ in range(rounds))):
            witness = found or witness
            if found or stop.is_over():
                break
    return witness


def _numeric_remark(sites: list[_Site]) -> str | None:
    seen = ((site, solver.unlifted) for site in sites for solver in site.solvers if solver.unlifted)
    site, point = next(seen, (None, []))
    if site is None:
        return None
    if site.grounding.sizes:
        place = "at " + ", ".join(f"{sort} = {size}" for sort, size in site.grounding.sizes.items())
    else:
        values = (round(approximate(value), 9) + 0.0 for value in point)
        pairs = zip(site.statement.symbols, values, strict=False)
        place = "near " + ", ".join(f"{symbol.name} = {value:.6g}" for symbol, value in pairs)
    return (
        f"numeric, not certified: the statement seems to fail {place}, but no counterexample in "
        "rational numbers was found; there may be only irrational ones"
    )


def _summary(statement: Statement, sites: list[_Site]) -> str:
    text = "no counterexample was found by sampling and local minimisation"
    direct = [site.grounding.sizes for site in sites if not site.grounding.weighted]
    if not direct:
        return "the statement is too large to search numerically for a counterexample"
    reach = ", ".join(f"{s} = {max(sizes[s] for sizes in direct)}" for s in sorts_of(statement))
    classed = ", nor with many copies of a few points" if len(direct) < len(sites) else ""
    return f"{text} at sizes up to {reach}{classed}" if reach else text
