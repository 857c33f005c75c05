"""Polynomials and theorems as syntax trees, and those trees as LaTeX."""
