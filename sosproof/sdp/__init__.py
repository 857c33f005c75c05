"""Semidefinite programs: one conic form, and an adapter for each solver."""

from sosproof.sdp.dispatch import solve, warm_up
from sosproof.sdp.problem import Cone, ConicProgram
from sosproof.sdp.sdpa import to_sdpa
from sosproof.sdp.shape import INTERIOR, require_memory
from sosproof.sdp.solution import ConicSolution

__all__ = [
    "INTERIOR",
    "Cone",
    "ConicProgram",
    "ConicSolution",
    "require_memory",
    "solve",
    "to_sdpa",
    "warm_up",
]
