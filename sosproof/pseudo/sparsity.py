"""Sparse moment relaxations: correlative sparsity (Waki et al.), and with term sparsity CS-TSSOS.

Only some principal submatrices of M(y) and of each M(g y) must be PSD, and only the moments that
they hold exist. So the least pE of an objective can be lower than in the dense relaxation.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from sosproof import limits
from sosproof.algebra import Monomial, Poly
from sosproof.errors import InputError
from sosproof.pseudo import size
from sosproof.pseudo.constraints import Constraint
from sosproof.pseudo.coordinates import exponents
from sosproof.sos.monomials import monomials
from sosproof.sos.quotient import Quotient
from sosproof.sos.term_sparsity import (
    Localiser,
    Term,
    TermSparsity,
    clique_holding,
    correlative_cliques,
    shared_terms,
)

Bases = list[list[list[Monomial]]]  # for each constraint, the basis of each of its blocks


class Sparsity(NamedTuple):
    step: int  # of term sparsity; with 0 there is correlative sparsity alone

    @staticmethod
    def of(kind: object, step: object) -> Sparsity | None:
        if kind not in (None, "correlative", "term"):
            raise InputError(f"sparsity must be 'correlative', 'term' or None, not {kind!r}")
        if isinstance(step, bool) or not isinstance(step, int) or step < 1:
            raise InputError(f"step must be a positive integer, not {step!r}")
        if step > 1 and kind != "term":
            raise InputError("step counts the steps of term sparsity, so it needs sparsity='term'")
        return None if kind is None else Sparsity(step if kind == "term" else 0)

    def bases(self, quotient: Quotient, constraints: Sequence[Constraint], goal: Poly) -> Bases:
        """The first constraint is the moment matrix, which has blocks in every clique."""
        atoms, degree, rules = quotient.atoms, quotient.degree, quotient.rewriting.rules
        numbers = {atom: k for k, atom in enumerate(atoms)}

        def terms(polys: Iterable[Poly]) -> list[Term]:
            written = [m for poly in polys for m in poly.terms]
            normal = (quotient.rewriting.normal(m)[0] for m in written)
            return [tuple(numbers[a] for a in m) for m in dict.fromkeys([*written, *normal])]

        weights = [terms(c.entries.values()) for c in constraints]
        variables = [{k for term in weight for k in term} for weight in weights]
        rooms = [0 if c.averaged or c.is_equation else c.room(degree) for c in constraints]
        support = [*terms([goal, *quotient.equalities]), *(term for w in weights for term in w)]
        groups: list[Iterable[int]] = [
            own for own, room in zip(variables, rooms, strict=True) if room
        ]
        groups += ([numbers[a] for a in h.atoms] for h in quotient.equalities if h.degree < degree)
        cliques = correlative_cliques(len(atoms), [*support, *groups])
        holding = clique_holding(cliques)
        found: Bases = [[] for _ in constraints]
        places, localisers = [], []
        for number, (c, own, room) in enumerate(zip(constraints, variables, rooms, strict=True)):
            if c.is_equation:
                continue
            for clique in [()] if not room else [holding(own)] if own else cliques or [()]:
                among = [atoms[k] for k in clique]
                basis = [m for m in monomials(among, room) if quotient.rewriting.divisor(m) is None]
                limits.require("evaluations", len(basis) ** 2, f"a matrix of side {len(basis)}")
                table = exponents(basis, {atom: k for k, atom in enumerate(among)})
                places.append((number, basis))
                localisers.append(Localiser(weights[number], table, clique))
        blocks = [[np.arange(len(basis))] for _, basis in places]
        if self.step:
            squares = ((k, rules.get((atom, atom))) for k, atom in enumerate(atoms))
            folds = {k: 2 - len(r[0]) for k, r in squares if r and r[0] in ((), (atoms[k],))}
            steps = TermSparsity(len(atoms), support + shared_terms(cliques), folds).steps(
                localisers
            )
            [blocks] = deque(islice(steps, self.step), maxlen=1)
        for (number, basis), parts in zip(places, blocks, strict=True):
            found[number] += ([basis[k] for k in rows] for rows in parts)
        found = [list(map(list, dict.fromkeys(map(tuple, bases)))) for bases in found]
        size.require_blocks(constraints, found)
        return found
