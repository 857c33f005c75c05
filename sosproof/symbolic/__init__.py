"""SymPy in and out. On the way in it becomes `.sos` text, which is what a certificate states."""

from sosproof.symbolic.reading import to_poly, to_problem, to_relations
from sosproof.symbolic.writing import to_sympy

__all__ = ["to_poly", "to_problem", "to_relations", "to_sympy"]
