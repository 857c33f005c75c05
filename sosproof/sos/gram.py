"""The Gram matrices of one polynomial: all Q with p = b^T Q b, for a basis b of monomials.

They are an affine space, whose direction is the kernel of the Gram map Q -> b^T Q b. A claim
"p(v) >= 0 for every v" has an SoS proof exactly when that space holds a PSD matrix.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from sosproof import sdp
from sosproof.errors import SolverError
from sosproof.sdp.problem import Array
from sosproof.sos.localising import LinearMatrix, Position
from sosproof.sos.program import GramProgram

Kernel = Mapping[Position, Mapping[int, Fraction]]  # each entry is linear in free parameters


def kernel(positions: Mapping[Any, Sequence[Position]]) -> Kernel:
    """The general K with b^T K b = 0, given the positions of each product of two monomials.

    Each parameter moves weight from a product's first position to one of its others.
    """
    entries: dict[Position, dict[int, Fraction]] = defaultdict(dict)
    moves = ((first, other) for first, *others in positions.values() for other in others)
    for parameter, move in enumerate(moves):
        for (i, j), sign in zip(move, (-1, 1), strict=True):
            entries[i, j][parameter] = Fraction(sign, 1 if i == j else 2)
    return dict(entries)


def dimension(matrices: Kernel) -> int:
    return len({parameter for form in matrices.values() for parameter in form})


def most_definite(matrix: Array, free: LinearMatrix, tolerance: float) -> tuple[Array, Array]:
    """The `matrix + free(y)` whose least eigenvalue is greatest, and the dual solution.

    The dual solution is PSD, has trace 1, and lies in the eigenspace of that eigenvalue.
    """
    diagonal, program = np.arange(free.side), GramProgram()
    i, j = np.r_[free.i, diagonal], np.r_[free.j, diagonal]
    which = np.r_[free.which, np.full(free.side, len(free.forms))]
    program.block(LinearMatrix(free.side, i, j, which, [*free.forms, {"trace": 1}]))
    solution = sdp.solve(program.conic({"trace": 1}, [matrix]), tolerance=tolerance)
    if not solution.usable:
        raise SolverError(f"could not search for a Gram matrix: {solution.message}")
    return solution.slacks[0] + solution.dual_objective * np.eye(free.side), solution.grams[0]
