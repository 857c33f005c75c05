"""Which sizes get the numerical search, and in what order."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, product

from sosproof import limits
from sosproof.kernel import Statement, Witness
from sosproof.search.refute.classes import ClassSolver
from sosproof.search.refute.descent import embedded
from sosproof.search.refute.integers import glance, tidied
from sosproof.search.refute.layout import Layout, Sizes, growing_sizes, sorts_of, work
from sosproof.search.refute.solving import Solver
from sosproof.search.refute.system import Point, approximate, fractions, systems

_ROUNDS = 400  # for a plain statement; an indexed one spreads three times as many over its sizes
_MOST_UNKNOWNS = 100
_MOST_TERMS = 40_000
_LARGEST_CLASSED = 2_000
_CHECKABLE = 300_000  # products that the kernel may need to check a counterexample


@dataclass
class _Site:
    """A layout, and a solver for each way in which the goal can fail there."""

    statement: Statement
    layout: Layout
    solvers: list[Solver]

    def round(self) -> Iterator[Witness | None]:
        for solver in self.solvers:
            if not solver.is_exhausted:
                yield from ((point and self._witness(point)) or None for point in solver.round())

    def _witness(self, point: Point) -> Witness:
        cost = 10 * work(self.statement, self.layout.sizes)  # fractions are slower than integers
        return self.layout.witness(tidied(self.layout, fractions(point), cost))


def search(statement: Statement, deadline: float) -> Iterator[Witness | str | None]:
    """Give rounds to ever more sites, the small ones most, and shrink the first witness found."""
    sites: list[_Site] = []
    upcoming = _sites(statement)
    spent, budget = 0, _ROUNDS * (3 if sorts_of(statement) else 1)
    remark = None
    for sweep in range(1, budget):
        sites += islice(upcoming, 2)
        for rank, site in enumerate(sites):
            if (sweep - rank // 2 - 1) % (1 + rank // 6):
                continue
            spent += 1
            for witness in site.round():
                yield witness and _smallest(witness, sites, deadline)
            if remark is None and (remark := _numeric_remark(site)):
                yield remark
        exhausted = all(solver.is_exhausted for site in sites for solver in site.solvers)
        if spent >= budget or (exhausted and len(sites) < 2 * sweep):
            break
    yield remark or _summary(statement, sites)


def _sites(statement: Statement) -> Iterator[_Site]:
    for sizes, weighted in _plans(sorts_of(statement)):
        if sizes and work(statement, sizes) > _MOST_TERMS:
            continue
        layout = Layout(statement, sizes, weighted)
        if sizes and (layout.unknowns > _MOST_UNKNOWNS or layout.expanded_terms() > _MOST_TERMS):
            continue
        if weighted is None:
            yield _Site(statement, layout, [Solver(system) for system in systems(layout)])
        elif (largest := _largest(statement, sizes, weighted)) > sizes[weighted]:
            solvers: list[Solver] = [ClassSolver(s, layout, largest) for s in systems(layout)]
            yield _Site(statement, layout, solvers)


def _plans(sorts: list[str]) -> list[tuple[Sizes, str | None]]:
    """Small sizes, equal sizes, and one sort in a few classes: roughly the cheapest first."""
    plans: list[tuple[Sizes, str | None]] = [(s, None) for s in islice(growing_sizes(sorts), 15)]
    equal = [dict.fromkeys(sorts, size) for size in range(2, 11)]
    plans += [(sizes, None) for sizes in equal if (sizes, None) not in plans]
    for sort, classes, others in product(sorts, (1, 2, 3, 4), (1, 2, 3)):
        plan = dict.fromkeys(sorts, others) | {sort: classes}, sort
        if plan not in plans and classes + others < 6:
            plans.append(plan)
    return sorted(plans, key=lambda plan: sum(plan[0].values()) + (1.5 if plan[1] else 0))


def _largest(statement: Statement, sizes: Sizes, sort: str) -> int:
    """How far one size can grow before the kernel would take long over the witness."""
    most, size = min(_CHECKABLE, limits.current().evaluations), _LARGEST_CLASSED
    while size and work(statement, {**sizes, sort: size}) > most:
        size = size * 4 // 5
    return size


def _smallest(witness: Witness, sites: list[_Site], deadline: float) -> Witness:
    """Give the sites that could beat `witness` a few more rounds, time permitting."""
    stop = (time.monotonic() + deadline) / 2
    for site in sorted(sites, key=lambda site: sum(site.layout.sizes.values())):
        layout = site.layout
        room = sum(witness.sizes.values()) - sum(layout.sizes.values())
        if room <= 0:
            break
        for solver in site.solvers:
            if isinstance(solver, ClassSolver) and layout.weighted:
                solver.largest = min(solver.largest, layout.sizes[layout.weighted] + room - 1)
        if not layout.weighted and (small := glance(site.statement, layout, effort=10)):
            return small
        for found in (found for _ in range(4) for found in site.round()):
            if found:
                witness = found
            if found or time.monotonic() > stop:
                break
        if time.monotonic() > stop:
            break
    return witness


def _numeric_remark(site: _Site) -> str | None:
    minimum = next((solver.unlifted for solver in site.solvers if solver.unlifted), None)
    if minimum is None:
        return None
    point = minimum.floats.system.restored(embedded(minimum.floats, minimum.x))
    if site.layout.sizes:
        place = "at " + ", ".join(f"{sort} = {size}" for sort, size in site.layout.sizes.items())
    else:
        pairs = zip(site.statement.symbols, point, strict=False)
        place = "near " + ", ".join(f"{s.name} = {approximate(v):.6g}" for s, v in pairs)
    return (
        f"numeric, not certified: the statement seems to fail {place}, but no counterexample in "
        "rational numbers was found; there may be only irrational ones"
    )


def _summary(statement: Statement, sites: list[_Site]) -> str:
    text = "no counterexample was found by sampling and local minimisation"
    direct = [site.layout.sizes for site in sites if not site.layout.weighted]
    if not direct:
        return "the statement is too large to search numerically for a counterexample"
    reach = ", ".join(f"{s} = {max(sizes[s] for sizes in direct)}" for s in sorts_of(statement))
    classed = ", nor with many copies of a few points" if len(direct) < len(sites) else ""
    return f"{text} at sizes up to {reach}{classed}" if reach else text
