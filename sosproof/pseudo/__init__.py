"""Relaxations of polynomial systems, and the pseudo-expectations that solve them."""

from sosproof.forms import PSD, ForEvery
from sosproof.pseudo.constraints import OnAverage
from sosproof.pseudo.expectation import PseudoExpectation
from sosproof.pseudo.relaxation import Infeasible, Relaxation, Unbounded, pseudo_expectation
from sosproof.pseudo.violations import Violation

__all__ = [
    "PSD",
    "ForEvery",
    "Infeasible",
    "OnAverage",
    "PseudoExpectation",
    "Relaxation",
    "Unbounded",
    "Violation",
    "pseudo_expectation",
]
