"""Proofs as Python objects: facts that the kernel has checked, and the steps between them."""

from sosproof.calculus.facts import Fact
from sosproof.calculus.inference import E, assume, chain, deduce, lemma, pE, square, total

__all__ = ["E", "Fact", "assume", "chain", "deduce", "lemma", "pE", "square", "total"]
