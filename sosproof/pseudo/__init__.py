"""Relaxations of polynomial systems, and the pseudo-expectations that solve them."""

from sosproof.forms import PSD, ForEvery
from sosproof.pseudo.constraints import OnAverage
from sosproof.pseudo.expectation import PseudoExpectation
from sosproof.pseudo.pictures import plot_moment_matrix, plot_weights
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
    "plot_moment_matrix",
    "plot_weights",
    "pseudo_expectation",
]
