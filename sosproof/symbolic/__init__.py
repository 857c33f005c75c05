"""SymPy in and out. Both ways lead through the syntax tree."""

from sosproof.symbolic.reading import to_poly, to_problem, to_reading
from sosproof.symbolic.writing import to_sympy

__all__ = ["to_poly", "to_problem", "to_reading", "to_sympy"]
