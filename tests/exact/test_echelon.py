"""Elimination against SymPy's ranks, and against enumeration over GF(2)."""

from functools import reduce
from itertools import product
from operator import xor

import sympy
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

from sosproof.exact.echelon import BinarySpan, Echelon

VECTORS = st.lists(st.sampled_from([0, 0, 0, 1, -1, 2, 3]), min_size=5, max_size=5)


def sparse(vector):
    return {k: fmpq(c) for k, c in enumerate(vector) if c}


@given(st.lists(VECTORS, min_size=1, max_size=6), VECTORS)
def test_exactly_the_vectors_of_the_span_are_expressed(relations, vector):
    echelon = Echelon()
    for label, relation in enumerate(relations):
        echelon.add(sparse(relation), label)
    rank = sympy.Matrix(relations).rank()
    assert len(echelon.solved) == rank
    is_inside = sympy.Matrix([*relations, vector]).rank() == rank
    assert (echelon.express(sparse(vector)) is not None) == is_inside
    inside = [sum(n * r[k] for n, r in enumerate(relations, 1)) for k in range(5)]
    weights = echelon.express(sparse(inside))
    assert [sum(c * relations[n][k] for n, c in weights.items()) for k in range(5)] == inside


@given(st.lists(st.integers(0, 63), max_size=5), st.integers(0, 63))
def test_a_binary_vector_reduces_to_the_least_of_its_coset(vectors, bits):
    coset = (reduce(xor, chosen, bits) for chosen in product(*((0, v) for v in vectors)))
    assert BinarySpan(vectors).reduce(bits) == min(coset)
