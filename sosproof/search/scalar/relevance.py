"""Smaller sets of hypotheses, which make smaller programs and often more symmetric ones."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sosproof.exact import polynomials as P
from sosproof.search.hypotheses import linked_to
from sosproof.search.scalar.claim import Premise, ScalarClaim
from sosproof.sos.bases import powers, tabulated

_SAMPLES = 400
_MOST_LEFT_OUT = 12  # facts, of which each is left out in turn


def relevant(claim: ScalarClaim) -> ScalarClaim:
    """Drop the facts that can matter only by contradicting each other."""
    wanted = {*P.variables(claim.goal), *P.variables(claim.unit)}
    if not wanted:
        return claim
    facts = list(claim.facts)
    while idle := next(filter(None, (_met(facts, k) for k in _spare(facts, wanted))), None):
        facts = [fact for fact in facts if fact not in idle]
    linked = linked_to(wanted, facts, lambda fact: fact.variables)
    return claim.given(fact for fact in facts if fact in linked or not fact.variables)


def _spare(facts: list[Premise], wanted: set[int]) -> set[int]:
    return {k for fact in facts for k in fact.variables} - wanted


def _met(facts: list[Premise], variable: int) -> list[Premise]:
    """The facts about a variable, if some value of it meets them all whatever the others are."""
    own = [fact for fact in facts if variable in fact.variables]
    slopes = [fact.poly.derivative(variable) for fact in own]
    if not all(slope.is_constant() for slope in slopes):
        return []
    one_way = len({slope.leading_coefficient() > 0 for slope in slopes}) == 1
    return own if len(own) == 1 or (one_way and all(fact.kind != "==" for fact in own)) else []


def binding(claim: ScalarClaim) -> ScalarClaim:
    """Drop the nonlinear inequalities that hold at every point of a wide sample."""
    rng = np.random.default_rng(0)
    shape = _SAMPLES, claim.size
    points = rng.normal(size=shape) * 10 ** (
        rng.normal(size=shape) / 2 + rng.normal(size=(_SAMPLES, 1))
    )
    signed = list(claim.signs)
    points[:, signed] = np.abs(points[:, signed])

    def is_binding(fact: Premise) -> bool:
        if fact.kind == "==" or fact.degree < 2 or (fact.kind == ">" and claim.strict):
            return True
        exponents, values = tabulated(fact.poly)
        with np.errstate(all="ignore"):
            return not (values @ powers(exponents, points) > 0).all()

    return claim.given(filter(is_binding, claim.facts))


def subsets(claim: ScalarClaim) -> Iterator[ScalarClaim]:
    """Proper subsets of the facts that may be enough, each once."""
    facts = claim.facts
    choices = [
        (),
        tuple(fact for fact in facts if fact.degree == len(fact.poly) == 1),
        tuple(fact for fact in facts if P.is_homogeneous(fact.poly)),
        tuple(fact for fact in facts if fact.degree == 1),
    ]
    if len(facts) <= _MOST_LEFT_OUT:
        choices += (tuple(fact for fact in facts if fact is not out) for out in facts)
    return (claim.given(choice) for choice in dict.fromkeys(choices) if choice != facts)
