from fractions import Fraction

import pytest
from matplotlib.figure import Figure

from sosproof import InputError
from sosproof.pseudo import PseudoExpectation, plot_moment_matrix, plot_weights

COINS = PseudoExpectation.from_subsets("a b", lambda S: Fraction(1, 2 ** len(S) * 2 ** (1 in S)), 4)


def test_the_moment_matrix_of_bits_has_no_row_for_a_square():
    axes = plot_moment_matrix(COINS, ax=Figure().subplots())
    assert [label.get_text() for label in axes.get_yticklabels()] == ["1", "a", "b", "a*b"]
    assert axes.images[0].get_array()[0].tolist() == [1, 1 / 2, 1 / 4, 1 / 8]


def test_a_bar_for_each_weight():
    first, second = plot_weights(COINS, ["a", "1 - b"], [1], ax=Figure().subplots()).patches
    assert (first.get_height(), second.get_height()) == (1 / 2, 3 / 4)
    assert first.get_facecolor() != second.get_facecolor()
    with pytest.raises(InputError, match="from 0 to 1"):
        plot_weights(COINS, "a b", [2])
