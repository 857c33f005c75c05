"""From a Gram program with rational data to an exact solution, also on the boundary of the cone.

Nothing here knows about polynomials: a row is any hashable key.
"""

from sosproof.sdp.rounding.optimum import maximise
from sosproof.sdp.rounding.program import Gram, Program, Rounded

__all__ = ["Gram", "Program", "Rounded", "maximise"]
