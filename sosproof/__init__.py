"""Exact sum-of-squares proofs for every n and d."""

__version__ = "0.1.0"
