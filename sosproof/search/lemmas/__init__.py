"""The search by lemmas, which reasons as a paper does and writes its proof in named steps."""

from sosproof.search.lemmas import library
from sosproof.search.lemmas.prover import LemmaProver

__all__ = ["LemmaProver", "warm_up"]


def warm_up() -> None:
    """Read the statements of the library, so that no time limit pays for it."""
    library.tiers(None)
