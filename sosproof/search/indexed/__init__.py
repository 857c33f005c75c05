"""The search for proofs that hold for every n and d."""

from sosproof.search.indexed.prover import attempts, bounds

__all__ = ["attempts", "bounds"]
