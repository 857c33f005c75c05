"""Holding a checked file to a statement that someone else has fixed, as a teacher does.

Statements are compared in the kernel's normal form, up to positive multiples and the names of free
indices. The kernel then concludes again, with the fixed statement's goal and pE.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from sosproof.certificate.verdict import greatest_degree
from sosproof.claims import Certificate, Claim
from sosproof.elaborate.problem import Problem
from sosproof.errors import InputError, ProofError
from sosproof.kernel import Relation, Statement, Theorem, conclude, rules
from sosproof.render.polynomials import show
from sosproof.script.facts import renamings
from sosproof.tactics import scale


def degree_of_proof(claims: Sequence[Claim], wanted: Problem, most: int | None) -> int | None:
    """The degree at which the claims prove `wanted`. Raises ProofError if they do not."""
    if doubt := wanted.doubt():
        raise doubt
    proofs = [c.certificate for c in claims if c.certificate and c.certificate.verdict == "proved"]
    return greatest_degree([_best(proofs, each, wanted, most) for each in wanted.statements])


def _best(
    proofs: Sequence[Certificate], statement: Statement, wanted: Problem, most: int | None
) -> int | None:
    degrees: list[int | None] = []
    fault = ProofError(
        f"nothing here proves the goal {wanted.goal}; "
        "its names, and what is a var or a param, must be those of the statement"
    )
    for proof in proofs:
        for theorem in filter(None, (_as(t, statement.goal) for t in _conclusions(proof))):
            try:
                degrees.append(_concluded(proof.problem, statement, theorem))
            except ProofError as error:
                fault = error
    if not degrees:
        raise fault
    degree = min((d for d in degrees if d is not None), default=None)
    if most is not None and (degree is None or degree > most):
        found = "holds over the reals only" if degree is None else f"has degree {degree}"
        raise ProofError(f"the proof {found}, but one of degree at most {most} is asked for")
    return degree


def _conclusions(proof: Certificate) -> Iterator[Theorem]:
    """Each link of a chain, and what the chain says from end to end in either direction."""
    yield from proof.theorems
    for sign in (1, -1) if len(proof.theorems) > 1 else ():
        yield rules.add(*(scale(t, sign) if t.kind == "==" else t for t in proof.theorems))


def _as(theorem: Theorem, goal: Relation) -> Theorem | None:
    """The theorem, renamed and scaled so that it says `goal`; None if that cannot be done."""
    for renamed in renamings(theorem, sorted(theorem.poly.free), goal.poly):
        if rules.implies(renamed, goal):
            return renamed
        if goal.poly and renamed.poly.terms.keys() == goal.poly.terms.keys():
            monomial, c = next(iter(goal.poly.terms.items()))
            factor = c / renamed.poly.terms[monomial]
            if (factor > 0 or renamed.kind == "==") and rules.implies(
                scaled := scale(renamed, factor), goal
            ):
                return scaled
    return None


def _concluded(problem: Problem, wanted: Statement, theorem: Theorem) -> int | None:
    stated = problem.statements[0]  # all of them have the same hypotheses
    allowed = list(map(rules.hypothesis, wanted.hypotheses))
    for h in stated.hypotheses:
        # An equality would give an inequality too, whose products a pE need not satisfy.
        alike = (t for t in allowed if (t.kind == "==") == (h.kind == "=="))
        if not any(_as(t, h) for t in alike):
            raise ProofError(f"the proof assumes {show(h, problem.scope, 200)}, which is not given")
    for universal in stated.universals:
        if universal not in wanted.universals:
            names = ", ".join(symbol.name.removesuffix("#") for symbol in universal.bound)
            raise ProofError(f"the proof assumes something for every {names} that is not given")
    try:
        return conclude(replace(wanted, hypotheses=stated.hypotheses), theorem)
    except InputError as error:  # a hypothesis asks more of pE than the statement grants
        raise ProofError(error.message) from None
