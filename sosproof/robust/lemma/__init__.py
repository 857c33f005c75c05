"""Numerical tests of the paper's estimation lemmas, on the pE that is worst for each."""

from sosproof.robust.lemma.experiment import Experiment, Inequality, Run
from sosproof.robust.lemma.runner import run

__all__ = ["Experiment", "Inequality", "Run", "run"]
