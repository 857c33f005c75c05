"""The search for proofs that hold for every n and d."""

from sosproof import sdp
from sosproof.search.indexed.prover import attempts, bounds

__all__ = ["attempts", "bounds", "warm_up"]


def warm_up() -> None:
    """Load the solvers, so that no time limit pays for it."""
    sdp.warm_up()
