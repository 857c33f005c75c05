"""Hypothesis strategies for polynomials, proofs, feasible points, samples and pEs."""

from sosproof.strategies.expectations import distributions, pseudo_expectations
from sosproof.strategies.expressions import indexed_expressions, polynomials, sos_polynomials
from sosproof.strategies.falsification import falsify
from sosproof.strategies.proofs import certificates
from sosproof.strategies.samples import Sample, corrupted_samples
from sosproof.strategies.solutions import Point, points

__all__ = [
    "Point",
    "Sample",
    "certificates",
    "corrupted_samples",
    "distributions",
    "falsify",
    "indexed_expressions",
    "points",
    "polynomials",
    "pseudo_expectations",
    "sos_polynomials",
]
