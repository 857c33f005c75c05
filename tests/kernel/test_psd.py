import itertools
import math
import random
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sosproof.kernel import psd


def determinant(matrix, rows):
    def sign(order):
        return (-1) ** sum(a > b for a, b in itertools.combinations(order, 2))

    return sum(
        sign(order) * math.prod(matrix[r][c] for r, c in zip(rows, order, strict=True))
        for order in itertools.permutations(rows)
    )


def has_nonnegative_minors(matrix):
    sizes = range(1, len(matrix) + 1)
    subsets = (rows for k in sizes for rows in itertools.combinations(range(len(matrix)), k))
    return all(determinant(matrix, rows) >= 0 for rows in subsets)


def gram(rng, size, rank):
    vectors = [
        [Fraction(rng.randint(-3, 3), rng.randint(1, 3)) for _ in range(rank)] for _ in range(size)
    ]
    return [
        [sum((a * b for a, b in zip(u, v, strict=True)), Fraction(0)) for v in vectors]
        for u in vectors
    ]


@pytest.mark.parametrize(
    ("matrix", "expected"),
    [
        ([], True),
        ([[0]], True),
        ([[-1]], False),
        ([[0, 1], [1, 0]], False),
        ([[5, 1], [1, 0]], False),
        ([[1, 2], [2, 1]], False),
        ([[-1, 0], [0, 0]], False),
        ([[1, 0], [1, 1]], False),
        ([[1, 0]], False),
        ([[1, 0], [0]], False),
        ([[0, 0, 1], [0, 0, 0], [1, 0, 0]], False),
        ([[1, 1, 1], [1, 1, 1], [1, 1, 1]], True),
        ([[-1, 0], [0, 1]], False),
    ],
)
def test_small_cases(matrix, expected):
    assert psd.is_psd([[Fraction(c) for c in row] for row in matrix]) is expected


@settings(max_examples=300)
@given(st.randoms(use_true_random=True), st.sampled_from([0, 1, 30, 100]))
def test_agrees_with_principal_minors_on_the_boundary(rng, digits):
    size = rng.randint(1, 4)
    matrix = gram(rng, size, rng.randint(0, size))
    i, j = rng.randrange(size), rng.randrange(size)
    matrix[i][j] = matrix[j][i] = matrix[i][j] + Fraction(rng.randint(-1, 1), 10**digits)
    assert psd.is_psd(matrix) == has_nonnegative_minors(matrix)


@pytest.mark.parametrize("size", [2, 3, 4])
@pytest.mark.parametrize("digits", [0, 40, 100])
def test_a_singular_matrix_is_told_from_its_neighbours(size, digits):
    rng = random.Random(size + digits)
    for _ in range(3):
        matrix = gram(rng, size, size - 1)
        assert psd.is_psd(matrix)
        matrix[0][0] -= Fraction(1, 10**digits)
        assert psd.is_psd(matrix) == has_nonnegative_minors(matrix)


def test_a_definite_matrix_needs_no_exact_elimination(monkeypatch):
    monkeypatch.delattr(psd, "_has_nonnegative_pivots")
    assert psd.is_psd(gram(random.Random(0), 12, 16))
