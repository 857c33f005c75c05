"""Counterexamples to a statement that has hypotheses for every v.

Two searches propose candidates: the exchange method at small sizes, and the usual search with the
hypotheses taken at coordinates only, which reaches larger sizes. The prover then has to show that
the hypotheses hold at a candidate.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice, product
from math import prod

from sosproof.algebra import Image, Index, Poly, radicals
from sosproof.errors import ProofError
from sosproof.kernel import Relation, Statement, Witness, quantifiers
from sosproof.kernel.moments import expanded_hypotheses
from sosproof.kernel.witness import witness_obligations
from sosproof.search.counterexample.cuts import Entries, Exchange, proofs, some_goals, violation
from sosproof.search.counterexample.grounding import Sizes, growing_sizes, sorts_of, work
from sosproof.search.outcomes import Cause, Note
from sosproof.search.scheduler import Budget, Prover, Steps, Strategy, race
from sosproof.search.settings import SETTINGS

Refuter = Callable[[Statement, Budget], Iterator[Witness | Note | None]]

_ROUNDS = 20  # at one choice of sizes
_MOST_SWEEPS = 50
_DELAY = 20_000  # work between the starts at two choices
_SIZES = 15
_CANDIDATES = 12  # from the search at coordinates
_MOST_WORK = 3_000  # products in one evaluation


def search(
    statement: Statement, budget: Budget, refute: Refuter, prove: Prover | None
) -> Iterator[Witness | Note | None]:
    tried: set[str] = set()
    doubts: list[Witness] = []

    def certified(candidates: Iterator[Witness | None]) -> Steps[Witness | None]:
        for witness in candidates:
            yield None
            if witness is None or repr(witness) in tried:
                continue
            tried.add(repr(witness))
            try:
                obligations = witness_obligations(statement, witness)
            except ProofError:
                continue
            for obligation in obligations:
                if obligation.is_false or (yield from violation(obligation, budget)):
                    break
            else:
                if (found := (yield from proofs(obligations, prove, budget))) is not None:
                    return replace(witness, proofs=found)
                doubts.append(witness)
        return None

    def ways() -> Steps[None]:
        at_coordinates = certified(_at_coordinates(statement, budget, refute))
        strategies = [Strategy("the hypotheses at coordinates", at_coordinates, _DELAY, rate=1 / 3)]
        for k, sizes in enumerate(islice(growing_sizes(sorts_of(statement)), _SIZES)):
            steps, rate = (
                certified(_exchanged(statement, sizes, budget)),
                max(sizes.values(), default=1),
            )
            strategies.append(Strategy(f"cuts at {sizes}", steps, k * _DELAY, rate))
        yield (yield from race(strategies))

    yield from (step if isinstance(step, Witness | Note) else None for step in ways())
    text = "no counterexample was found at which the hypotheses hold for every v"
    if doubts:
        text = (
            "a counterexample seems to exist, but its hypotheses for every v were not proved there"
        )
    yield Note(Cause.NUMERIC if doubts else Cause.EXHAUSTED, text)


def is_small(statement: Statement, sizes: Sizes) -> bool:
    """Whether the statement is quick to multiply out, with its hypotheses for every v."""
    quantified = (
        relation for universal in statement.universals for relation in universal.relations
    )
    whole = replace(statement, hypotheses=(*statement.hypotheses, *quantified))
    entries = sum(prod(sizes[sort] for sort in symbol.shape) for symbol in statement.symbols)
    is_few = entries * sizes.get("pE", 1) <= SETTINGS.most_unknowns
    return not sizes or (is_few and work(whole, sizes) <= _MOST_WORK)


def _exchanged(statement: Statement, sizes: Sizes, budget: Budget) -> Iterator[Witness | None]:
    if not is_small(statement, sizes):
        return
    entries = Entries(statement.symbols, sizes)
    hypotheses = expanded_hypotheses(statement, expansion := entries.expansion())
    exchanges = [Exchange(hypotheses, goal) for goal in some_goals(statement, expansion)]
    efforts = dict.fromkeys(exchanges, 2)
    for _, exchange in product(range(_ROUNDS), exchanges):
        if efforts[exchange] < _MOST_SWEEPS:
            before = exchange.state
            values = yield from exchange.point(budget, efforts[exchange])
            yield None if values is None else entries.witness(values)
            if exchange.state == before:  # the same search again would end in the same way
                efforts[exchange] *= 3


def _at_coordinates(
    statement: Statement, budget: Budget, refute: Refuter
) -> Iterator[Witness | None]:
    """With one dimension, that is often all that a hypothesis says."""
    instances: list[Relation] = []
    for universal in statement.universals:
        ones, units = [], []
        for number, symbol in enumerate(universal.bound):
            axes = radicals.generic(symbol).indices
            place = (Poly.delta(i, Index(f"{i.name}.{number}", i.sort)) for i in axes)
            ones.append(Image(axes, Poly.of(1)))
            units.append(
                ones[-1] if symbol.symmetric else Image(axes, prod(place, start=Poly.of(1)))
            )
        if not universal.conditions:
            instances += (quantifiers.instantiated(universal, v)[1] for v in (ones, units))
    hypotheses = tuple(dict.fromkeys([*statement.hypotheses, *instances]))
    relaxed, count = replace(statement, hypotheses=hypotheses, universals=()), 0
    if relaxed.symbols != statement.symbols or relaxed.sorts != statement.sorts:
        return
    for step in refute(relaxed, budget):
        yield step if isinstance(step, Witness) else None
        if (count := count + isinstance(step, Witness)) == _CANDIDATES:
            return
