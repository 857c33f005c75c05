"""An interior-point method on the dense Schur complement, in NumPy and LAPACK alone.

It is here for the shapes that sums of squares produce: blocks too large for a sparse factorisation
of the whole Newton system, or many small ones. tests/benchmarks/solvers.py compares it with the
libraries.
"""
