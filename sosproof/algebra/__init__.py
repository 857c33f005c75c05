"""Exact polynomials, plain and indexed, in a normal form that holds for every n and d."""

from sosproof.algebra.atom import HIDDEN, Atom, Entry, Index, Radical, Symbol
from sosproof.algebra.evaluation import Evaluator
from sosproof.algebra.polynomial import Monomial, Poly, common_denominator, rational, require_short
from sosproof.algebra.substitution import Image, Substituter

__all__ = [
    "HIDDEN",
    "Atom",
    "Entry",
    "Evaluator",
    "Image",
    "Index",
    "Monomial",
    "Poly",
    "Radical",
    "Substituter",
    "Symbol",
    "common_denominator",
    "rational",
    "require_short",
]
