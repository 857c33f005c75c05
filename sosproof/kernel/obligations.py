"""What evidence against a statement has to prove, because evaluating cannot decide it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from sosproof import limits
from sosproof.algebra import Image, Poly, Substituter, Symbol
from sosproof.errors import ProofError
from sosproof.kernel.psd import is_psd
from sosproof.kernel.rules import Theorem, conclude
from sosproof.kernel.signs import is_number, sign_of
from sosproof.kernel.statement import Relation, Statement, Universal


class Obligation(NamedTuple):
    """A statement in the scalar `var`s `v[1]`, `v[2]`, ..."""

    statement: Statement
    is_sos: bool  # its proof must have an SoS degree
    is_false: bool  # plainly, so that no proof need be sought

    def is_met_by(self, theorem: Theorem) -> bool:
        with suppress(ProofError):
            return conclude(self.statement, theorem) is not None or not self.is_sos
        return False


class Unproved(ProofError):
    """An obligation has no proof."""

    obligation: Obligation


def holds(relation: Relation) -> bool:
    """Decide a relation about a number."""
    return relation.holds_for(sign_of(relation.poly))


def undecided(claims: Iterable[Universal]) -> list[Obligation]:
    """Those that need a proof, among claims that have no unknown but their bound scalars."""
    found = []
    for claim in dict.fromkeys(claims):
        if not all(holds(c) for c in claim.conditions if is_number(c.poly)):
            continue
        if truth := _decided(claim.relation):
            continue
        as_vars = Substituter({v: Image((), Poly.entry(Symbol(v.name))) for v in claim.bound}).poly
        *given, goal = (Relation(as_vars(r.poly), r.kind) for r in claim.relations)
        statement = Statement(tuple(r for r in given if not is_number(r.poly)), goal)
        is_sos = claim.is_sos and goal.poly.degree > 2  # a nonnegative quadratic is one anyway
        found.append(Obligation(statement, is_sos, truth is False and not statement.hypotheses))
    return found


def _decided(relation: Relation) -> bool | None:
    """Whether it holds for all values, if it is about a number or a rational quadratic."""
    poly = relation.poly
    if is_number(poly):
        return holds(relation)
    is_quadratic = max(map(len, poly.terms)) <= 2 and not any(s.radical for s in poly.symbols)
    if relation.kind != ">=" or not is_quadratic:
        return None
    places = {atom: k for k, atom in enumerate(sorted(poly.atoms), 1)}
    limits.require("evaluations", len(places) ** 3 // 100, "the size of a quadratic form")
    matrix = [[Fraction(0)] * (len(places) + 1) for _ in range(len(places) + 1)]
    for monomial, c in poly.terms.items():
        i, j, *_ = *(places[atom] for atom in monomial), 0, 0
        matrix[i][j] += c
        matrix[j][i] += c
    return is_psd(matrix)


def discharge(obligations: Iterable[Obligation], proofs: Sequence[Theorem]) -> None:
    for obligation in obligations:
        limits.spend(len(proofs))
        if not any(map(obligation.is_met_by, proofs)):
            error = Unproved(
                "a hypothesis for every v is false here"
                if obligation.is_false
                else "nothing proves that the hypotheses hold here for every v"
            )
            error.obligation = obligation
            raise error
