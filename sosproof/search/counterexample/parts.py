"""Hypotheses that share no unknown with the goal are satisfied apart from it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

from sosproof.algebra import Poly, Symbol
from sosproof.kernel import Relation, Statement, Witness
from sosproof.search.counterexample.grounding import sorts_of

Search = Callable[[Statement], Iterator[Witness | str | None]]

_SWEEPS = 6


def in_parts(
    statement: Statement, search: Search, deadline: float
) -> Iterator[Witness | str | None]:
    """Search without the unrelated hypotheses, and with them if they rule out what is found."""
    core, rest = _split(statement)
    if not rest.hypotheses or not core.symbols:
        yield from search(statement)
        return
    for step in search(core):
        if isinstance(step, Witness):
            yield from _extended(step, rest, deadline)
            yield from search(statement)
            return
        yield step


def _split(statement: Statement) -> tuple[Statement, Statement]:
    """The goal with the hypotheses that reach it, and the claim that the others have no point."""

    def unknowns(relation: Relation) -> set[Symbol]:
        return {symbol for symbol in relation.poly.symbols if symbol.kind != "size"}

    reached, others = unknowns(statement.goal), [(h, unknowns(h)) for h in statement.hypotheses]
    while linked := [used for _, used in others if used & reached]:
        others = [(h, used) for h, used in others if not used & reached]
        reached = reached.union(*linked)
    apart = tuple(h for h, _ in others)
    core = replace(statement, hypotheses=tuple(h for h in statement.hypotheses if h not in apart))
    return core, Statement(apart, Relation(Poly.of(-1), ">="), statement.pe)


def _extended(witness: Witness, rest: Statement, deadline: float) -> Iterator[Witness | None]:
    from sosproof.search.counterexample.sweeps import short_search

    sizes = {sort: witness.sizes.get(sort, 1) for sort in sorts_of(rest)}
    for found in short_search(rest, deadline, _SWEEPS, sizes):
        yield found and Witness({**witness.sizes, **sizes}, {**witness.values, **found.values})
