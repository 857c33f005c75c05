"""The basis reducers, the chordal cliques and the scaling, against their definitions."""

from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sosproof.sdp.chordal import cliques
from sosproof.sos import bases
from sosproof.sos.scaling import log_scales


def test_reducers_compose_on_motzkins_polynomial():
    support = np.array([[4, 2], [2, 4], [2, 2], [0, 0]])
    directions = np.array(list(product(range(-2, 3), repeat=2))).T
    newton = bases.polytope(directions, (support @ directions).max(axis=0) / 2)
    table = bases.exponents_between(2, (0, 1), 0, 3)

    def blocks(*reducers):
        return [table[rows].tolist() for rows in bases.reduced(table, *reducers)]

    assert blocks(newton) == [[[0, 0], [1, 1], [2, 1], [1, 2]]]
    assert blocks(newton, bases.SignSymmetry(2, [0b11])) == [[[0, 0], [1, 1]], [[2, 1], [1, 2]]]
    standard = bases.standard_monomials([np.array([2, 0])])
    assert blocks(bases.SignSymmetry(2, []), standard, newton) == [[[0, 0]], [[1, 2]], [[1, 1]]]


@given(st.lists(st.sets(st.integers(0, 3)), max_size=3), st.booleans())
def test_two_monomials_share_a_block_if_no_symmetry_tells_them_apart(terms, is_equation):
    def is_symmetry(signs):
        values = {np.prod([signs[k] for k in odd]) for odd in terms}
        return len(values) < 2 if is_equation else values <= {1}

    group = np.array(list(filter(is_symmetry, product((1, -1), repeat=4))))
    table = bases.exponents_between(4, (0, 1, 2, 3), 0, 2)
    expected = {}
    for row, monomial in enumerate(table):
        expected.setdefault(tuple((group**monomial).prod(axis=1)), []).append(row)
    found = bases.reduced(table, bases.SignSymmetry(4, bases.parities(terms, is_equation)))
    assert [rows.tolist() for rows in found] == list(expected.values())


@given(st.sets(st.sampled_from(list(combinations(range(7), 2)))))
def test_the_cliques_are_maximal_and_their_graph_is_a_chordal_extension(edges):
    near = [{v for edge in edges if k in edge for v in edge} for k in range(7)]
    found = list(map(set, cliques(near)))
    joined = {pair for clique in found for pair in combinations(sorted(clique), 2)}
    assert edges <= joined and set().union(*found) == set(range(7))
    assert not any(a <= b or b <= a for a, b in combinations(found, 2))
    left = list(range(7))
    while left:  # a graph is chordal if one can keep removing a vertex whose neighbours are joined
        around = {k: [v for v in left if (min(k, v), max(k, v)) in joined] for k in left}
        left.remove(next(k for k in left if set(combinations(around[k], 2)) <= joined))


@pytest.mark.parametrize("alike", [False, True])
def test_scaling_recovers_the_units_of_the_variables(alike):
    exponents = [[2, 0, 0], [0, 2, 0], [0, 0, 0]]
    scales = log_scales([(exponents, [Fraction(1, 4**600), 4**5, -1])], 3, alike)
    assert scales.tolist() == [600, -5, 0]
