"""From a semidefinite system with integer data to an exact solution, also on the cone's boundary.

`facial_reduction` finds a face with an interior point, and `projection` rounds that point. `dsos`
looks first for a solution with few squares. Nothing here knows about polynomials.
"""

from __future__ import annotations

from collections.abc import Collection, Generator

from sosproof.sdp.rounding.dsos import dsos
from sosproof.sdp.rounding.facial_reduction import FacialReduction, reduced
from sosproof.sdp.rounding.projection import Exact
from sosproof.sdp.rounding.system import HomogeneousSystem


def rounded(
    system: HomogeneousSystem, deadline: float, short: bool, favoured: Collection[int]
) -> Generator[None, None, tuple[HomogeneousSystem, Exact] | None]:
    """A face of the system, and an exact solution on it. With `short`, DSOS is tried first."""
    if (start := reduced(system)) is None:
        return None
    if short:
        yield None
        if found := dsos(start, favoured, deadline):
            return found
    return (yield from FacialReduction(deadline).run(start))
