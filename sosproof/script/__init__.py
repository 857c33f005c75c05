"""The interpreter of `.sos` files: written proofs, lemmas and imports."""
