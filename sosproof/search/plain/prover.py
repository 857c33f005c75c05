"""The portfolio: every way to prove a claim, and what each is charged."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from sosproof.kernel import Kind, Relation, Theorem, rules
from sosproof.search.plain import polynomials as P
from sosproof.search.plain.ansatz import Clique, Shapes
from sosproof.search.plain.claim import Claim, Reduction
from sosproof.search.plain.decomposition import Decomposition, Term
from sosproof.search.plain.hierarchy import Effort, decompose, levels
from sosproof.search.plain.presolve import is_evident, simplified
from sosproof.search.plain.race import Entrant, Search, race
from sosproof.search.plain.sparsity import cliques

_PRESOLVE = 0.003  # seconds


class Prover:
    def __init__(self, effort: Effort) -> None:
        self.effort = effort

    def relation(self, claim: Claim, kind: Kind) -> Search:
        return self.prove(claim.showing(claim.goal, kind == ">"))

    def prove(self, claim: Claim) -> Search:
        reduction = simplified(Reduction(claim))
        theorem = yield from self._direct(reduction.claim)
        return theorem and reduction.restore(theorem)

    def _direct(self, claim: Claim) -> Search:
        shapes = Shapes(claim, self.effort.limit)
        for level, ansatz in levels(shapes):
            if found := (yield from decompose(self.effort, shapes, level, ansatz)):
                theorem = found.theorem(claim)
                if theorem.kind == ">" or not claim.strict:
                    return theorem
        return None
