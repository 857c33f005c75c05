"""Evidence against a statement: exact counterexamples, and pEs that rule out low-degree proofs.

Nothing here is trusted: the kernel checks whatever is found. Numerical libraries are imported only
once small integers have failed, so that easy counterexamples come at once.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from sosproof.algebra import Poly, Symbol, radicals
from sosproof.kernel import Moments, PseudoExpectations, Relation, Statement, Witness
from sosproof.search.counterexample.grounding import has_radicals, sorts_of
from sosproof.search.counterexample.integers import at_small_sizes, false_identity
from sosproof.search.hypotheses import linked_to
from sosproof.search.outcomes import Cause, Note
from sosproof.search.scheduler import Budget, Prover

__all__ = ["attempts", "dual_certificate", "minimiser", "refuting_moments", "warm_up"]

_SWEEPS_APART = 6


def warm_up() -> None:
    """Import the numerical search and run it once, since a library's first call is its slowest."""
    from sosproof.search.counterexample.sweeps import first_witness

    x, y = (Poly.entry(Symbol(name)) for name in "xy")
    on_circle = Statement((Relation(x**2 + y**2 - 1, "=="),), Relation(1 - x - y, ">="))
    first_witness(on_circle, Budget(), sweeps=1)


def attempts(
    statement: Statement, budget: Budget, prove: Prover | None = None
) -> Iterator[Witness | Note | None]:
    """Look for a counterexample, cheapest attempts first. Stop after the first one found.

    `prove` shows that the hypotheses for every v hold there, where the kernel cannot decide that.
    """
    steps = _in_parts(statement, budget)
    if statement.universals:
        yield None
        from sosproof.search.counterexample.universals import search

        steps = search(statement, budget, _in_parts, prove)
    for step in steps:
        yield step
        if isinstance(step, Witness):
            return


def dual_certificate(
    statement: Statement, degree: int, budget: Budget, prove: Prover | None = None
) -> Iterator[Moments | Note | float | None]:
    """Look for a rational pE that shows that no SoS proof of the statement has this degree."""
    yield None
    from sosproof.search.counterexample.moments import against_degree

    yield from against_degree(statement, degree, budget, prove)


def refuting_moments(
    statement: Statement, budget: Budget, prove: Prover | None = None
) -> Iterator[Moments | Note | float | None]:
    """Look for rational moments that refute a claim about pE, or a goal that has `sos`."""
    if (statement.pe and not statement.goal.poly.degree) or statement.sos_in:
        yield None
        from sosproof.search.counterexample.moments import against_claim

        yield from against_claim(statement, budget, prove)


def minimiser(
    poly: Poly, hypotheses: Sequence[Relation], budget: Budget, value: Fraction | None = None
) -> Witness | None:
    """An exact feasible point at which `poly` is low: at most `value`, if such a one is found."""
    from sosproof.search.counterexample.minima import low_point

    polys = radicals.nested([poly, *(r.poly for r in hypotheses)])[0]
    degree = max((atom.moment_degree for p in polys for atom in p.atoms), default=0)
    pe = PseudoExpectations(degree) if degree else None
    return low_point(Statement(tuple(hypotheses), Relation(poly, ">="), pe), value, budget)


def _in_parts(statement: Statement, budget: Budget) -> Iterator[Witness | Note | None]:
    """Satisfy the hypotheses that share no unknown with the goal apart from it, if that works."""
    linked = linked_to(_unknowns(statement.goal), statement.hypotheses, _unknowns)
    apart = tuple(h for h in statement.hypotheses if h not in linked)
    core = replace(statement, hypotheses=tuple(linked))
    if apart and core.symbols:
        for step in _attempts(core, budget):
            if isinstance(step, Witness):
                break
            yield step
        else:
            return
        from sosproof.search.counterexample.sweeps import short_search

        rest = Statement(apart, Relation(Poly.of(-1), ">="), statement.pe)
        sizes = {sort: step.sizes.get(sort, 1) for sort in sorts_of(rest)}
        for found in short_search(rest, budget, _SWEEPS_APART, sizes):
            yield found and Witness({**step.sizes, **sizes}, {**step.values, **found.values})
    yield from _attempts(statement, budget)


def _unknowns(relation: Relation) -> set[Symbol]:
    return {symbol for symbol in radicals.symbols_of(relation.poly) if symbol.is_unknown}


def _attempts(statement: Statement, budget: Budget) -> Iterator[Witness | Note | None]:
    goal = statement.goal
    if not goal.poly and goal.kind in (">=", "=="):
        return
    if goal.kind == "==" and not statement.hypotheses and not has_radicals(statement):
        yield from false_identity(statement)
        text = "the two sides differ, but only at sizes that are past the limit 'evaluations'"
        yield Note(Cause.LIMIT, text)
        return
    yield from at_small_sizes(statement)
    from sosproof.search.counterexample.sweeps import search

    yield from search(statement, budget)
