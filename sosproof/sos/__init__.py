"""The Gram program of a sum-of-squares certificate, for proofs, bounds and relaxations alike.

    target = sum over k of weight_k * (b_k^T X_k b_k) + multiples of the equalities,  X_k PSD

1. `bases` lists the monomials b_k, and reducers shrink or split that list.
2. `Products` turns a basis into a `LinearMatrix`, the localising matrix of its weight.
3. `GramProgram` holds those matrices. It is solved in floats, or exactly on either side.
"""

from sosproof.sos.localising import Form, LinearMatrix, Products
from sosproof.sos.optimum import maximise
from sosproof.sos.program import GramMatrix, GramProgram, Rounded

__all__ = ["Form", "GramMatrix", "GramProgram", "LinearMatrix", "Products", "Rounded", "maximise"]
