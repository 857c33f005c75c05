"""Bounds with radicals: the greatest b for which `goal - b*unit >= 0` is proved.

The reductions keep b linear, so the relaxations for polynomials serve. Beside them, the whole
portfolio is tried on the values that feasible points suggest.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from sosproof.algebra import Image, Poly, Symbol, radicals
from sosproof.exact.rationals import between
from sosproof.kernel import Relation, Statement, Theorem, Witness, rules
from sosproof.search.outcomes import LowerBound
from sosproof.search.radicals.claim import RadicalClaim, coefficient
from sosproof.search.radicals.clearing import cleared, without_inverse_sizes
from sosproof.search.radicals.naming import named
from sosproof.search.radicals.powers import grouped, order_of, raised_hypotheses
from sosproof.search.radicals.prover import RadicalProver
from sosproof.search.radicals.signs import lowered
from sosproof.search.scalar.optimum import Optimiser
from sosproof.search.scheduler import Steps, Strategy, race, until
from sosproof.search.settings import SECOND
from sosproof.tactics import Substitution, power, scale

# The bounds for a statement with no radicals, and a unit.
Relax = Callable[[Statement, Poly], Steps[None]]

_BOUND = Symbol("bound#", kind="param")
_DIGITS = 10**8  # of an irrational bound
_WAIT = SECOND // 5


def with_unknown_bound(goal: Relation, unit: Poly) -> Relation:
    return Relation(goal.poly - Poly.entry(_BOUND) * unit, ">=")


def bounds(prover: RadicalProver, claim: RadicalClaim, unit: Poly, relax: Relax) -> Steps[None]:
    """The claim must define the radicals of `unit` too."""
    claim = yield from prover.signed(claim)
    roots = [definition for definition in claim.definitions if definition.order > 1]
    ways: list[Strategy[None]] = []
    if roots and prover.is_free(claim):
        ways.append(Strategy("bounds on a power", _by_powers(prover, claim, unit, relax)))
        ways.append(Strategy("guessed bounds", _Guesses(prover, claim, unit).run(), _WAIT, 0.5))
    relaxed = _relaxed(prover, claim, unit, relax)
    ways.append(Strategy("bounds with no radicals", relaxed, 2 * _WAIT * bool(ways), 4))
    best: LowerBound | None = None
    patience = budget = prover.context.budget
    for step in race(ways):
        if isinstance(step, LowerBound) and (best is None or step.value > best.value):
            # One method alone ends by itself. Of several, the others get a while to do better.
            best, patience = step, budget.part(1 / 10) if roots else budget
        yield step
        if patience.is_over():
            return


def _relaxed(prover: RadicalProver, claim: RadicalClaim, unit: Poly, relax: Relax) -> Steps[None]:
    """Reduce the claim with a `param` for b, and put each value in on the way back."""
    [b] = Poly.entry(_BOUND).atoms
    reduction = cleared(replace(claim, goal=with_unknown_bound(claim.goal, unit)))
    reduction = reduction.then(without_inverse_sizes(reduction.problem))
    reduced = reduction.problem
    if (lean := reduced.assuming(*raised_hypotheses(reduced))).given != reduced.given:
        reduced = lean.lean()
    naming = named(reduced, prover.source)
    goal, slope = (coefficient(naming.problem.goal.poly, b, k) for k in (0, 1))
    template = reduction.restore(rules.hypothesis(reduced.goal))

    def restored(value: Fraction, theorem: Theorem) -> Theorem:
        proof, wanted = naming.restore(theorem), Image((), Poly.of(value))

        def supply(relation: Relation) -> Theorem:
            return proof if relation.poly == proof.poly else rules.hypothesis(relation)

        return Substitution({_BOUND: wanted}, supply=supply).theorem(template)

    for step in relax(replace(naming.problem, goal=Relation(goal, ">=")), -slope) if slope else ():
        if isinstance(step, LowerBound):
            yield LowerBound(step.value, restored(step.value, step.theorem))
        elif not isinstance(step, Witness):  # which would be in the new symbols
            yield step


def _by_powers(prover: RadicalProver, claim: RadicalClaim, unit: Poly, relax: Relax) -> Steps[None]:
    """With one root at most on each side, the best b is a root of the best bound on the powers."""
    goal, signs = claim.goal.poly, claim.signs
    groups, sign = [*grouped(claim, goal), *grouped(claim, unit)], signs.sign(goal)
    size, weight = signs.nonnegative(goal * sign), signs.nonnegative(unit)
    if len(groups) != 2 or not sign or not size or not weight:
        return
    if (k := order_of(claim, groups)) == 1:
        return
    for step in _relaxed(prover, claim.showing(size.poly**k * sign), unit**k, relax):
        if isinstance(step, LowerBound):
            if step.value * sign < 0:
                continue
            b = _root_below(step.value, k)
            slack = step.value - sign * abs(b) ** k
            powers = rules.add(step.theorem, *[scale(power(weight, k), slack)] * bool(slack))
            larger = size if sign > 0 else scale(weight, -b)
            step = LowerBound(b, lowered(powers, larger, Relation(goal - unit * b, ">="), k))
        yield step


def _root_below(value: Fraction, k: int) -> Fraction:
    """The root of this sign if it is rational, and otherwise a simple number just below it."""
    sign, size = (1 if value >= 0 else -1), abs(value)
    if (exact := radicals.root(Poly.of(size), k).constant) is not None:
        return sign * exact
    unit = size.denominator * _DIGITS
    floor = Fraction(radicals.integer_root(int(size * unit**k), k), unit)
    gap = floor / _DIGITS
    return between(floor - gap, floor) if sign > 0 else -between(floor + gap, floor + 2 * gap)


class _Guesses(Optimiser):
    """The targets of the scalar optimiser, with the prover for radicals and no relaxations."""

    def __init__(self, prover: RadicalProver, claim: RadicalClaim, unit: Poly) -> None:
        super().__init__(prover.context, claim.goal.poly, prover.source.hypotheses, unit)
        self._prover, self._radical_claim = prover, claim

    def _strategies(self, targets: Sequence[Fraction]) -> Iterator[Strategy[None]]:
        for k, b in enumerate(targets):
            yield Strategy("a proof of a guessed bound", self._aim(b), 2 * k * _WAIT, 1 + k)

    def _aim(self, bound: Fraction) -> Steps[None]:
        search = self._prover.prove(self._radical_claim.showing(self._poly - self._unit * bound))
        if theorem := (yield from until(lambda: self._has(bound), search)):
            yield LowerBound(bound, theorem)
