"""Refusing a relaxation that is too large, from an estimate made before it is built.

The estimates are on the low side. The solver checks the program again once its shape is known.
"""

from __future__ import annotations

from collections.abc import Sequence

from sosproof import limits, sdp
from sosproof.algebra import Monomial
from sosproof.pseudo.constraints import Constraint
from sosproof.sdp.shape import clique_sides, megabytes
from sosproof.sos import gram
from sosproof.sos.quotient import Quotient

# Bytes for an entry of a matrix, for each further term in it, and for one that is mostly 0.
_ENTRY, _TERM, _SPARSE_ENTRY = 300, 50, 16


def require_entries(quotient: Quotient, constraints: Sequence[Constraint], degree: int) -> None:
    """Refuse matrices whose entries could not even be listed."""
    lengths = {room: quotient.dimension(room) for room in {c.room(degree) for c in constraints}}
    sides = [c.side * lengths[c.room(degree)] for c in constraints]
    need = _SPARSE_ENTRY * max(sides) ** 2
    if not quotient.rewriting.has_zeros:
        terms = (
            sum(len(p.terms) for p in c.entries.values()) // len(c.entries) for c in constraints
        )
        need = sum(s * s * (_ENTRY + _TERM * (t - 1)) for s, t in zip(sides, terms, strict=True))
    _require(need // 10**6, f"a matrix of side {max(sides)}")


def require_blocks(
    constraints: Sequence[Constraint], bases: Sequence[Sequence[Sequence[Monomial]]]
) -> None:
    """The same for the blocks of a sparse relaxation."""
    sides = [c.side * len(b) for c, blocks in zip(constraints, bases, strict=True) for b in blocks]
    _require(_ENTRY * sum(side**2 for side in sides) // 10**6, f"a block of side {max(sides)}")


def require_solver(
    quotient: Quotient,
    constraints: Sequence[Constraint],
    bases: Sequence[Sequence[Sequence[Monomial]]],
    solver: str,
) -> None:
    """Refuse what the solver has no room for. The first constraint is the moment matrix."""
    rows = quotient.dimension(quotient.degree // 2 * 2)
    # A symmetry that splits the moment matrix in k blocks leaves about one moment in k.
    rows = max(rows // max(len(bases[0]), 1), min(rows, sum(map(len, bases[0]))))
    sides: list[int] = []
    for constraint, blocks in zip(constraints, bases, strict=True):
        if parameters := gram.dimension(constraint.kernel):
            spare = 2 * constraint.room(quotient.degree)
            rows += parameters * quotient.dimension(spare) // max(len(blocks), 1)
        width = constraint.side if parameters or all(constraint.entries.values()) else 1
        if not quotient.rewriting.has_zeros:
            sides += [width * len(basis) for basis in blocks]
    for pattern in map(quotient.pattern, bases[0]):
        sides += [] if pattern is None else clique_sides(pattern)
    what = f"about {rows} moments or more and a block of side {max(sides, default=0)}"
    _require(megabytes(sdp.Cone(blocks=tuple(sides)), rows, solver), what)


def _require(need: int, what: str) -> None:
    limits.require("sdp_megabytes", need, f"a relaxation with {what}, which needs about {need} MB,")
