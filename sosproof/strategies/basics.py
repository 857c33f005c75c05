"""What the strategies share: small numbers, combinations of monomials, and argument checks."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from math import prod
from numbers import Integral
from typing import Any

from hypothesis import strategies as st

from sosproof.errors import InputError

# Mostly small integers: they make the ties and cancellations at which code goes wrong.
RATIONALS = st.builds(
    Fraction,
    st.integers(-3, 3) | st.integers(-12, 12),
    st.sampled_from((1, 1, 1, 1, 2, 2, 3, 4, 5, 10)),
)


def require_integer(name: str, value: object, least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r:.40}")
    return int(value)


def require_range(name: str, value: object, least: int = 1) -> range:
    """A number, or a pair of the least and the greatest."""
    low, high = value if isinstance(value, tuple | list) and len(value) == 2 else (value, value)
    first = require_integer(name, low, least)
    return range(first, require_integer(f"the upper end of {name}", high, first) + 1)


def combinations(
    generators: Sequence[Any],
    one: Any,
    max_degree: int,
    max_terms: int,
    coefficients: st.SearchStrategy[Any] = RATIONALS,
) -> st.SearchStrategy[Any]:
    """Polynomials in `generators`, in the ring of `one`."""
    monomials = st.lists(st.sampled_from(generators), max_size=max_degree)
    return st.lists(st.tuples(coefficients, monomials), max_size=max_terms).map(
        lambda terms: sum((prod(factors, start=one * c) for c, factors in terms), start=one * 0)
    )
