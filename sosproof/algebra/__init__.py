"""Exact polynomials, plain and indexed, in a normal form that holds for every n and d."""

from sosproof.algebra.atom import HIDDEN, Atom, Entry, Index, Symbol
from sosproof.algebra.evaluation import Evaluator
from sosproof.algebra.polynomial import Monomial, Poly, common_denominator, rational, require_short

__all__ = [
    "HIDDEN",
    "Atom",
    "Entry",
    "Evaluator",
    "Index",
    "Monomial",
    "Poly",
    "Symbol",
    "common_denominator",
    "rational",
    "require_short",
]
